//! A directory or a file of Terraform source, either of which rests on many files. Each poll lists the
//! directory afresh and compares the signatures of the files, so it reads nothing while nothing changes.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::SystemTime;

use sha2::{Digest, Sha256};

use super::file::{SETTLE, SETTLE_TRIES, Signature};
use super::{Content, Context, FetchError, Received, Version, emptied, hex};
use crate::checkout::{self, Checkout, Listing};
use crate::document::{self, Document, Options, Refusal};
use crate::files::{file_name, is_source_file, is_variables_name};
use crate::policy::Invalid;
use crate::store::Files;

/// Whether a path is read here, and not as one stream of bytes.
pub(crate) fn has_many_files(path: &Path, content: Content) -> bool {
    path.is_dir() || content == Content::Policies && is_source_file(path) && path.is_file()
}

/// The signature of each path that a source rests on, or `None` where there is nothing.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Signatures {
    listed: Vec<(PathBuf, Option<Signature>)>,
    /// Variables, modules and data files, which the listing need not have.
    used: Vec<(PathBuf, Option<Signature>)>,
    /// The source and variables beside those. Terraform reads a new one even if it is hidden or git ignores it.
    beside: BTreeSet<PathBuf>,
}

impl Signatures {
    fn take<'a>(listing: &Listing, used: impl Iterator<Item = &'a PathBuf>) -> Self {
        let sign = |path: &PathBuf| (path.clone(), fs::metadata(path).ok().as_ref().map(Signature::from));
        let listed = listing
            .files
            .iter()
            .filter(|file| !checkout::is_inert(file))
            .chain(&listing.outside)
            .chain(&listing.hidden_scripts);
        let used: Vec<_> = used.map(sign).collect();
        let source = used.iter().map(|(path, _)| path).filter(|path| is_source_file(path));
        let mut beside = BTreeSet::new();
        for module in source.filter_map(|file| file.parent()).collect::<BTreeSet<_>>() {
            let files = fs::read_dir(Path::new(".").join(module)).into_iter().flatten().flatten();
            let files = files.map(|entry| entry.path());
            beside.extend(files.filter(|file| is_source_file(file) || is_variables_name(file_name(file))));
        }
        Self { listed: listed.map(sign).collect(), used, beside }
    }

    fn used(&self) -> impl Iterator<Item = &PathBuf> {
        self.used.iter().map(|(path, _)| path)
    }
}

fn list(path: &Path, context: &Context) -> Result<Listing, Refusal> {
    checkout::list(path, &context.left_out, &context.exclusions)
}

/// Reads paths once, for a command. No two give one name to different unknown resources, and files of source that
/// share a directory are one module. The document of such files comes at the place of the first, and the others have
/// `None`.
pub(crate) fn read_together(paths: &[PathBuf], context: &Context) -> Result<Vec<Option<Document>>, Refusal> {
    let (mut listings, mut has_document) = (Vec::<Listing>::new(), Vec::new());
    let mut modules = foldhash::HashMap::default();
    for path in paths {
        let listing = list(path, context)?;
        let place = if listing.are_named {
            *modules.entry(path.parent()).or_insert(listings.len())
        } else {
            listings.len()
        };
        has_document.push(place == listings.len());
        match listings.get_mut(place) {
            Some(module) => module.files.push(path.clone()),
            None => listings.push(listing),
        }
    }
    let (mut documents, mut variables) = (Vec::new(), None);
    for listing in &listings {
        let label = if listings.len() > 1 { listing.directory.as_path() } else { Path::new("") };
        let mut checkout = read_listing(listing, label, &context.options, context)?;
        refuse_empty(listing, &checkout)?;
        if let Some(own) = &mut checkout.variables {
            variables.get_or_insert_with(BTreeSet::new).append(own);
        }
        documents.push(checkout.into_document());
    }
    if let Some((first, variables)) = documents.first_mut().zip(variables) {
        first.warnings.extend(document::unused_variables(&context.options, &variables));
    }
    let mut documents = documents.into_iter();
    Ok(has_document.into_iter().map(|has| if has { documents.next() } else { None }).collect())
}

/// Reads one side of a comparison, under its own variables.
pub(crate) fn read_checkout(path: &Path, options: &Options, context: &Context) -> Result<Checkout, Refusal> {
    let listing = list(path, context)?;
    let checkout = read_listing(&listing, Path::new(""), options, context)?;
    refuse_empty(&listing, &checkout)?;
    Ok(checkout)
}

fn read_listing(
    listing: &Listing,
    label: &Path,
    options: &Options,
    context: &Context,
) -> Result<Checkout, Refusal> {
    let count = || {
        context.progress.files.fetch_add(1, Ordering::Relaxed);
    };
    Checkout::read(listing, label, options, &count)
}

struct Found {
    document: Document,
    /// The paths that the document rests on, whether they exist or not.
    used: BTreeSet<PathBuf>,
}

fn read(
    listing: &Listing,
    content: Content,
    may_be_empty: bool,
    context: &Context,
) -> Result<Found, Refusal> {
    match content {
        Content::Groups => {
            checkout::read_groups(listing, &context.options).map(|(document, used)| Found { document, used })
        }
        Content::Requirements => Err(Invalid::new("requirements are read from one file")
            .advise("name that file, and not its directory")
            .into()),
        Content::Policies => {
            let checkout = read_listing(listing, Path::new(""), &context.options, context)?;
            if !may_be_empty {
                refuse_empty(listing, &checkout)?;
            }
            let (used, unused) = (checkout.used(), checkout.unused_variables(&context.options));
            let mut document = checkout.into_document();
            document.warnings.extend(unused);
            Ok(Found { document, used })
        }
    }
}

/// Reads a path once, for a command.
pub(super) fn read_once(path: &Path, content: Content, context: &Context) -> Result<Received, Refusal> {
    let Found { document, .. } = read(&list(path, context)?, content, false, context)?;
    Ok(Received { document, digest: String::new(), files: None, version: Version::Unknown })
}

/// Reads a path unless it is still at `known`, which is `None` the first time. `named` has the files that
/// the last good document named. This blocks.
pub(super) fn poll(
    path: &Path,
    content: Content,
    known: Option<&Version>,
    named: &Files,
    context: &Context,
) -> Result<Option<Received>, FetchError> {
    let last = match known {
        Some(Version::Files(last)) => Arc::clone(last),
        _ => Arc::default(),
    };
    let survey = || list(path, context).map(|listing| (Signatures::take(&listing, last.used()), listing));
    let (mut before, mut listing) = survey()?;
    if matches!(known, Some(Version::Files(_))) && before == *last {
        return Ok(None);
    }
    // A checkout changes many files one after another, and no state in between was ever meant.
    let mut tries = 0..SETTLE_TRIES;
    while known.is_some() {
        tries.next().ok_or_else(|| busy("its files are still being written"))?;
        std::thread::sleep(SETTLE);
        let earlier = before;
        (before, listing) = survey()?;
        if before == earlier {
            break;
        }
    }
    let began = SystemTime::now();
    // Once it has been served, a directory whose last file is removed supplies nothing.
    let Found { mut document, used } = read(&listing, content, known.is_some(), context)?;
    // A service takes all of a directory or keeps what it has.
    if let Some(refusal) = document.refusal() {
        return Err(refusal.into());
    }
    let files = emptied::named_files(&document, &used);
    emptied::refuse(named.difference(&files), &document, &listing, &context.options)?;
    document.cap_warnings();
    let digest =
        digest(&used, context).map_err(|error| busy(&format!("a file cannot be read again: {error}")))?;
    let after = Signatures::take(&list(path, context)?, used.iter());
    if after.listed != before.listed {
        return Err(busy("its files changed while they were read").into());
    }
    // Timestamps are coarse: a signature taken just after a write may survive the next one.
    let beside = after.beside.iter().filter_map(|file| fs::metadata(file).ok().as_ref().map(Signature::from));
    let signatures = after.listed.iter().chain(&after.used).filter_map(|(_, signature)| *signature);
    let is_recent = signatures.chain(beside).any(|signature| signature.changed_after(began - SETTLE));
    let version = if is_recent { Version::Unknown } else { Version::Files(Arc::new(after)) };
    Ok(Some(Received { document, digest, files: Some(files), version }))
}

/// Of the files that were used, and of the settings that bear on what they mean.
fn digest(used: &BTreeSet<PathBuf>, context: &Context) -> io::Result<String> {
    let mut hash = Sha256::new();
    let mut buffer = vec![0; 1 << 16];
    for path in used.iter().filter(|path| path.is_file()) {
        hash.update(path.file_name().unwrap_or_default().as_encoded_bytes());
        let mut file = File::open(path)?;
        while let count @ 1.. = file.read(&mut buffer)? {
            hash.update(buffer.get(..count).unwrap_or_default());
        }
    }
    hash.update(super::settings_of(&context.options));
    hash.update(context.exclusions.patterns().join("\0"));
    Ok(hex(&hash.finalize()))
}

/// Source and manifests that have no audit config left are a source all the same. A directory with
/// nothing of ours in it is most likely the wrong one.
fn refuse_empty(listing: &Listing, checkout: &Checkout) -> Result<(), Refusal> {
    if !checkout.is_empty() {
        return Ok(());
    }
    let name = if listing.directory.as_os_str().is_empty() { Path::new(".") } else { &listing.directory };
    let what =
        Invalid::new(format!("the directory holds no policy; files looked at: {}", listing.files.len()))
            .advise("check that it is the right one; hidden files, and those that git ignores, are left out");
    Err(Refusal { io: Some(io::ErrorKind::NotFound), ..what.into() }.in_file(&name.to_string_lossy().into()))
}

fn busy(why: &str) -> Refusal {
    Refusal {
        io: Some(io::ErrorKind::Other),
        ..Invalid::new(format!("cannot read the directory: {why}")).into()
    }
}
