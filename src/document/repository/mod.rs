//! Files that are read together: those below a directory, or Terraform source that is named file by file.

mod kustomize;
mod survey;

use std::collections::BTreeSet;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Serialize;

use super::diagnostic::{Diagnostic, Diagnostics, Refusal};
use super::join::join;
use super::layout::{Listing, file_name, is_read_unasked, is_source_file};
use super::{Document, Options, read_directory, read_policies, terraform_source};
use crate::doubt::Code;
use crate::policy::{Invalid, Omission, OmissionKind, quote};
pub(crate) use survey::may_be_ours;
use survey::{Marks, Verdict};

/// How the files below a directory were dealt with. Hidden and ignored ones are not counted.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub(crate) struct FileCounts {
    pub read: usize,
    pub skipped: usize,
}

pub(crate) struct Found {
    pub document: Document,
    /// The paths that the document rests on, whether they exist or not.
    pub used: BTreeSet<PathBuf>,
}

/// Reads each listing as one document. `progress` is called for each file.
pub(crate) fn read_listings(
    listings: &[Listing],
    options: &Options,
    progress: &(dyn Fn() + Sync),
) -> Result<Vec<Found>, Refusal> {
    let mut faults = Diagnostics::default();
    let mut unreadable = None;
    let evaluated = terraform_source::read_listings(listings, options, progress).unwrap_or_else(|refusal| {
        unreadable = refusal.io;
        refusal.faults.into_iter().for_each(|fault| faults.push_fault(fault));
        listings.iter().map(|_| Default::default()).collect()
    });
    let mut found = Vec::new();
    for (listing, source) in listings.iter().zip(evaluated) {
        let mut reading = Reading {
            documents: source.documents,
            used: source.touched,
            seen: source.data_files,
            manifests: Vec::new(),
            read: 0,
        };
        for file in &listing.files {
            if let Err(refusal) = reading.add(file, options, progress) {
                unreadable = unreadable.or(refusal.io);
                refusal.in_file(&shown(file)).faults.into_iter().for_each(|fault| faults.push_fault(fault));
            }
        }
        reading.documents.extend(kustomize::doubts(&listing.files, &reading.manifests, options)?);
        reading.documents.extend(
            listing.outside.iter().map(|link| not_read(link, "is a link that leads out of the repository")),
        );
        let mut document = join(reading.documents);
        document.checkout = Some(source.checkout);
        if listing.directory.is_some() {
            document.files =
                Some(FileCounts { read: reading.read, skipped: listing.files.len() - reading.read });
        }
        found.push(Found { document, used: reading.used });
    }
    if faults.has_faults() {
        Err(Refusal { faults: faults.into_faults(), io: unreadable })
    } else {
        Ok(found)
    }
}

/// Reads the group directories among the files, as one.
pub(crate) fn read_group_listing(listing: &Listing, options: &Options) -> Result<Found, Refusal> {
    let (mut documents, mut used) = (Vec::new(), BTreeSet::new());
    for file in listing.files.iter().filter(|file| may_be_ours(file) && !is_source_file(file)) {
        let read = || match survey::lists_groups(file, options)? {
            true => read_directory(open(file)?, options).map(Some),
            false => Ok(None),
        };
        if let Some(mut document) = read().map_err(|refusal| refusal.in_file(&shown(file)))? {
            document.set_file(&shown(file));
            documents.push(document);
            used.insert(file.clone());
        }
    }
    if documents.is_empty() {
        return Err(Invalid::new("the directory holds no file that lists `groups`").into());
    }
    Ok(Found { document: join(documents), used })
}

struct Reading {
    documents: Vec<Document>,
    used: BTreeSet<PathBuf>,
    /// The real paths of the files that are accounted for, so that a link does not repeat one, and
    /// what source has read as its data is not read again as a document.
    seen: BTreeSet<PathBuf>,
    /// The files that gave audit configs which a tool manages.
    manifests: Vec<PathBuf>,
    read: usize,
}

impl Reading {
    fn add(&mut self, file: &Path, options: &Options, progress: &dyn Fn()) -> Result<(), Refusal> {
        if is_source_file(file) || is_read_unasked(file_name(file)) {
            self.read += 1;
            return Ok(());
        }
        if !may_be_ours(file) || kustomize::is_kustomization(file) {
            return Ok(());
        }
        progress();
        if !self.seen.insert(file.canonicalize().map_err(|error| cannot_read(&error))?) {
            self.read += 1;
            return Ok(());
        }
        let Some(mut document) = read_if_ours(file, options)? else { return Ok(()) };
        document.set_file(&shown(file));
        self.read +=
            usize::from(!document.update.entries.is_empty() || !document.update.declarations.is_empty());
        self.used.insert(file.to_owned());
        if document.update.entries.iter().any(|entry| entry.policy.is_managed() && entry.policy.is_given()) {
            self.manifests.push(file.to_owned());
        }
        self.documents.push(document);
        Ok(())
    }
}

fn read_if_ours(file: &Path, options: &Options) -> Result<Option<Document>, Refusal> {
    let marks = Marks::find(file)?;
    if file_name(file) == "terragrunt.hcl" {
        return Ok(marks
            .speaks_of_logs
            .then(|| not_read(file, "seems to configure audit logs, but Terragrunt is not read")));
    }
    if !marks.is_worth_parsing() {
        return Ok(None);
    }
    let options = Options {
        file: Some(shown(file)),
        is_fabric: marks.is_fabric,
        or_directory: false,
        ..options.clone()
    };
    let refusal = match read_policies(open(file)?, &options) {
        Ok(document) => {
            return Ok(Some(document).filter(|document| !document.is_bare() || marks.suits_a_policy()));
        }
        Err(refusal) if refusal.io.is_some() => return Err(refusal),
        Err(refusal) => refusal,
    };
    match survey::judge(file, &marks, &options)? {
        Verdict::Ours => Err(refusal),
        Verdict::Template => {
            Ok(Some(not_read(file, "seems to hold an audit config, but is a template that must be rendered")))
        }
        Verdict::HoldsConfig => {
            Ok(Some(not_read(file, "seems to hold an audit config, but its kind is not read")))
        }
        Verdict::Foreign => Ok(None),
    }
}

/// A document that says only that a file was left out.
fn not_read(file: &Path, why: &str) -> Document {
    let message = format!("{} {why}", quote(&shown(file)));
    let mut document = Document::of_kind(super::Kind::Managed, Default::default());
    let what = Invalid::new(message.clone())
        .advise("if it does not matter, have git ignore it or list it in `.ignore`");
    document.warnings.push(Diagnostic::warning(Code::KindNotRead, what));
    document.update.omissions.push(Omission::new(OmissionKind::KindNotRead, message));
    document.set_file(&shown(file));
    document
}

fn shown(file: &Path) -> Arc<str> {
    file.to_string_lossy().into()
}

fn open(file: &Path) -> Result<File, Refusal> {
    File::open(file).map_err(|error| cannot_read(&error))
}

fn cannot_read(error: &std::io::Error) -> Refusal {
    Refusal { io: Some(error.kind()), ..Invalid::new(format!("cannot read the file: {error}")).into() }
}
