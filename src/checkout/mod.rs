//! A directory as a set of units. Each of its files ends as read by a unit, known not to matter, or a doubt.
//!
//! `walk` lists the files. Terraform's roots take theirs first, and `survey` gives each of the others its fate.
//! `factories`, `kustomize` and `feeders` then deal with files that have a meaning only beside others. `assemble` makes
//! one document of the units, and `compare` holds those of two checkouts against each other.

mod assemble;
mod blocks;
mod compare;
mod factories;
mod feeders;
mod kustomize;
mod marks;
mod masking;
mod pairing;
mod survey;
mod unit;
mod walk;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashSet;

pub(crate) use compare::compare;
pub(crate) use marks::is_inert;
pub(crate) use walk::{Exclusions, Listing, list};

use crate::document::{
    self, Diagnostic, Document, FileCounts, Glance, OnDisk, Options, Outline, Refusal, Root, Source, Unread,
};
use crate::doubt::{Code, Remark};
use crate::files::{Digest, Variable, clean, file_name, is_read_unasked, is_source_file, is_variables_name};
use crate::policy::{Invalid, Omission, OmissionKind, quote};
use survey::Fate;
use unit::{Unit, UnitKind};

#[derive(Debug, Default)]
pub(crate) struct Checkout {
    /// As the user would write it.
    directory: PathBuf,
    units: Vec<Unit>,
    /// The files that belong to no unit, and that may hold or decide an audit config.
    unread: Vec<Unread>,
    /// The warnings and omissions about those files, and about the checkout as a whole.
    remarks: Document,
    /// Each kustomization with each path in it that leads to an audit config.
    kustomized: BTreeSet<kustomize::Listed>,
    /// `None` for files that were named one by one.
    counts: Option<FileCounts>,
    /// The variables that its roots declare or use, if it has any source.
    pub variables: Option<BTreeSet<String>>,
    /// The paths that it rests on besides those of its units, whether they exist or not.
    touched: BTreeSet<PathBuf>,
}

impl Checkout {
    /// `label` tells its unknown names from those of another checkout. `progress` is called for each file.
    pub fn read(
        listing: &Listing,
        label: &Path,
        options: &Options,
        progress: &(dyn Fn() + Sync),
    ) -> Result<Self, Refusal> {
        let mut reading = Reading {
            listing,
            label,
            options,
            paths: listing.files.iter().map(PathBuf::as_path).collect(),
            checkout: Self { directory: listing.directory.clone(), ..Self::default() },
            others: BTreeSet::new(),
            templates: Vec::new(),
            unread_hcl: BTreeSet::new(),
            watched_for_routing: BTreeSet::new(),
        };
        if !listing.are_named {
            reading.checkout.counts = Some(FileCounts { read: 0, skipped: listing.files.len() });
        }
        let (roots, routing) = reading.read_roots(progress)?;
        reading.read_other_files(&roots, progress);
        reading.read_kustomizations();
        reading.find_feeders(&roots);
        reading.find_routing_feeders(&routing);
        reading.watch_inactive_routing(&routing);
        for link in &listing.outside {
            // Two checkouts that lead to one place have the same there.
            reading.omit(
                link,
                "is a link that leads out of the repository",
                Digest::of(link.canonicalize().ok()),
            );
        }
        roots.into_iter().zip(routing).for_each(|(root, routing)| reading.add_root(root, routing));
        reading.checkout.touched.append(&mut reading.watched_for_routing);
        reading.checkout.units.sort_by(|a, b| (&a.path, a.kind).cmp(&(&b.path, b.kind)));
        Ok(reading.checkout)
    }

    /// Whether nothing of ours is in it, so that it is most likely the wrong directory.
    pub fn is_empty(&self) -> bool {
        self.units.is_empty() && self.remarks.update.omissions.is_empty() && !self.remarks.may_be_empty
    }

    pub fn unused_variables(&self, options: &Options) -> Vec<Diagnostic> {
        self.variables.iter().flat_map(|declared| document::unused_variables(options, declared)).collect()
    }

    /// Every path that the result rests on, whether it exists or not.
    pub fn used(&self) -> BTreeSet<PathBuf> {
        let of_units = self.units.iter().flat_map(|unit| unit.files.iter().chain(&unit.listed));
        of_units.chain(&self.touched).cloned().collect()
    }
}

struct Reading<'r> {
    listing: &'r Listing,
    label: &'r Path,
    options: &'r Options,
    /// The files of the listing.
    paths: HashSet<&'r Path>,
    checkout: Checkout,
    /// The files that no unit has read, and that may give a variable to one.
    others: BTreeSet<PathBuf>,
    /// Those of them that are templates of audit configs.
    templates: Vec<PathBuf>,
    /// Those of them that are Terragrunt's, and configure audit logs.
    unread_hcl: BTreeSet<PathBuf>,
    /// The files whose change is a doubt about what is kept.
    watched_for_routing: BTreeSet<PathBuf>,
}

impl Reading<'_> {
    /// A path from the top of the checkout.
    fn inside(&self, path: &Path) -> PathBuf {
        clean(path.strip_prefix(&self.listing.directory).unwrap_or(path))
    }

    fn unit(&self, kind: UnitKind, path: &Path) -> Unit {
        let (files, listed, settings, documents, faults, skipped) = Default::default();
        let (path, shown, home, outline) =
            (self.inside(path), path.to_owned(), path.to_owned(), Outline::default());
        Unit { kind, path, shown, home, files, listed, settings, documents, faults, skipped, outline }
    }

    fn count_as_read(&mut self, files: usize) {
        if let Some(counts) = &mut self.checkout.counts {
            *counts = FileCounts { read: counts.read + files, skipped: counts.skipped.saturating_sub(files) };
        }
    }

    /// Gives the roots as they are evaluated for audit configs, and then for routing.
    fn read_roots(&mut self, progress: &(dyn Fn() + Sync)) -> Result<(Vec<Root>, Vec<Root>), Refusal> {
        let Listing { directory, files, are_named, exclusions, .. } = self.listing;
        if !files.iter().any(|file| is_source_file(file)) {
            return Ok(Default::default());
        }
        let is_excluded = &|path: &Path| exclusions.cover(directory, path, false);
        let source = OnDisk { directory, files, are_named: *are_named, label: self.label, is_excluded };
        let evaluated = document::evaluate(Source::Disk(source), self.options, progress)?;
        (self.checkout.variables, self.checkout.touched) = (Some(evaluated.variables), evaluated.touched);
        Ok((evaluated.roots, evaluated.routing))
    }

    /// Routing with no instance is in neither checkout's document, but is in force wherever the variables are others.
    fn watch_inactive_routing(&mut self, roots: &[Root]) {
        for block in document::distinct(roots.iter().flat_map(|root| &root.outline.declared)) {
            let Some(warning) = &block.inactive else { continue };
            let message = format!("{} on one side at least, and it has changed", warning.in_words());
            let (key, if_changed) = (block.key.clone(), Remark::new(Code::ConfigInactive, message));
            self.checkout.unread.push(Unread { key, digest: block.digest, if_changed, is_of_routing: true });
        }
    }

    fn add_root(&mut self, mut root: Root, mut routing: Root) {
        routing.add_routing_to(&mut root.document);
        root.outline.unread.append(&mut routing.outline.unread);
        root.files.append(&mut routing.files);
        root.listed.append(&mut routing.listed);
        let variables = self.options.variables.iter().map(|variable| match variable {
            Variable::File(file) => Digest::of_file(file),
            value => Digest::of(value),
        });
        let named = self.listing.files.iter().filter(|_| self.listing.are_named).map(|file| file_name(file));
        let mut unit = Unit {
            home: root.directory,
            files: root.files,
            listed: root.listed,
            settings: Digest::of((variables.collect::<Vec<_>>(), named.collect::<Vec<_>>())),
            ..self.unit(UnitKind::Root, &root.shown)
        };
        if root.faults.is_empty() {
            (unit.documents, unit.outline) = (vec![root.document], root.outline);
        } else {
            // What the user names is meant to be read.
            unit.add_faults(
                Refusal { faults: root.faults, io: None },
                root.matters || self.listing.are_named,
            );
        }
        if let Some(why) = routing.why_unread().filter(|_| unit.faults.is_empty()) {
            let name = if unit.shown.as_os_str().is_empty() { Path::new(".") } else { &unit.shown };
            self.omit_routing(name, &why, unit.fingerprint(&mut Default::default()));
            self.watched_for_routing.remove(name);
        }
        self.checkout.units.push(unit);
    }

    fn read_other_files(&mut self, roots: &[Root], progress: &dyn Fn()) {
        // A link does not repeat a file, and what source has read as its data is not read again as a document.
        let sound = roots.iter().filter(|root| root.faults.is_empty());
        let mut seen: HashSet<PathBuf> = sound.flat_map(|root| &root.data_files).cloned().collect();
        let (mut units, mut of_factories) = (BTreeMap::new(), Vec::new());
        for file in &self.listing.files {
            let name = file_name(file);
            if is_inert(file)
                || kustomize::is_kustomization(file)
                || is_variables_name(name) && !is_read_unasked(name)
            {
                continue;
            }
            if is_source_file(file)
                || is_read_unasked(name)
                || !seen.insert(file.canonicalize().unwrap_or(file.clone()))
            {
                self.count_as_read(1);
                continue;
            }
            progress();
            for fate in survey::fates(file, &self.inside(file), self.options) {
                match fate {
                    Fate::Read(document) => {
                        let (kind, path) = match file.parent() {
                            Some(directory) if document.is_of_manifests => (UnitKind::Manifests, directory),
                            _ => (UnitKind::Document, file.as_path()),
                        };
                        let unit = units.entry((kind, path)).or_insert_with(|| self.unit(kind, path));
                        unit.files.insert(file.clone());
                        unit.add_document(*document, file);
                        self.count_as_read(1);
                    }
                    // It stands alone, so that it hides none of the manifests beside it.
                    Fate::Broken { refusal, matters } => {
                        let mut unit = self.unit(UnitKind::Document, file);
                        unit.files.insert(file.clone());
                        unit.add_faults(refusal.in_file(&shown(file)), matters);
                        self.checkout.units.push(unit);
                    }
                    Fate::OfFactory => of_factories.push(file.clone()),
                    Fate::Unread(why) => {
                        self.omit(file, why, Digest::of_file(file));
                        self.templates.extend((why == survey::IS_A_TEMPLATE).then(|| file.clone()));
                        self.unread_hcl.extend(marks::is_hcl(file).then(|| file.clone()));
                        self.others.insert(file.clone());
                    }
                    Fate::Names => {
                        self.watch(file, "names an audit config");
                        self.others.insert(file.clone());
                    }
                    Fate::UnreadRouting(why) => {
                        self.omit_routing(file, &why, Digest::of_file(file));
                        self.others.insert(file.clone());
                    }
                    Fate::NamesRouting => {
                        self.watch_routing(
                            file,
                            "names a log sink, an exclusion or a log bucket",
                            Digest::of_file(file),
                        );
                        self.others.insert(file.clone());
                    }
                    Fate::Other => drop(self.others.insert(file.clone())),
                    Fate::OtherManifest => self.checkout.remarks.may_be_empty = true,
                    Fate::Inert => {}
                }
            }
        }
        self.checkout.units.extend(units.into_values());
        self.read_factories(&of_factories);
    }

    /// Records a file that leaves no result certain. `why` completes "FILE …".
    fn omit(&mut self, file: &Path, why: &str, digest: Digest) {
        self.watch_for(file, why, digest);
        self.add_omission(file, why);
    }

    fn add_omission(&mut self, file: &Path, why: &str) -> Omission {
        let omission = Omission::new(OmissionKind::KindNotRead, format!("{} {why}", quote(&shown(file))));
        let what = Invalid::new(omission.message.clone())
            .advise("if it does not matter, leave it out with `--exclude`");
        let remarks = &mut self.checkout.remarks;
        remarks
            .warnings
            .push(Diagnostic { file: Some(shown(file)), ..Diagnostic::warning(Code::KindNotRead, what) });
        remarks.update.omissions.push(omission.clone());
        omission
    }

    /// Records a file that is a doubt only if it changes. `why` completes "FILE …".
    fn watch(&mut self, file: &Path, why: &str) {
        self.watch_for(file, why, Digest::of_file(file));
    }

    /// As [`Self::omit`], for a file that can change only what is kept.
    fn omit_routing(&mut self, file: &Path, why: &str, digest: Digest) {
        self.watch_routing(file, why, digest);
        self.add_routing_omission(file, why);
    }

    fn add_routing_omission(&mut self, file: &Path, why: &str) {
        let omission =
            Omission::of_routing(OmissionKind::KindNotRead, format!("{} {why}", quote(&shown(file))));
        let warning = Diagnostic::warning(Code::RoutingNotRead, Invalid::new(omission.message.clone()));
        self.checkout.remarks.warnings.push(Diagnostic { file: Some(shown(file)), ..warning });
        self.checkout.remarks.update.omissions.push(omission);
    }

    fn watch_routing(&mut self, file: &Path, why: &str, digest: Digest) {
        self.checkout.unread.push(Unread { is_of_routing: true, ..self.unread(file, why, digest) });
        self.watched_for_routing.insert(file.to_owned());
    }

    fn watch_for(&mut self, file: &Path, why: &str, digest: Digest) {
        self.checkout.unread.push(self.unread(file, why, digest));
        self.checkout.touched.insert(file.to_owned());
    }

    fn unread(&self, file: &Path, why: &str, digest: Digest) -> Unread {
        let key = self.inside(file).to_string_lossy().into_owned();
        let name = if key.is_empty() { "." } else { &key };
        let if_changed = Remark::new(Code::KindNotRead, format!("{} has changed, and it {why}", quote(name)));
        Unread { key, digest, if_changed, is_of_routing: false }
    }
}

/// Reads the group directories among the files as one, and says which files those are.
pub(crate) fn read_groups(
    listing: &Listing,
    options: &Options,
) -> Result<(Document, BTreeSet<PathBuf>), Refusal> {
    let (mut documents, mut used) = (Vec::new(), BTreeSet::new());
    for file in listing.files.iter().filter(|file| marks::may_be_document(file) && !is_source_file(file)) {
        // A file that cannot be parsed counts, so that its fault is reported.
        let read = || match Glance::at(open(file)?, options)? {
            glance if glance.lists_groups || !glance.is_whole && marks::has_data_name(file) => {
                document::read_directory(open(file)?, options).map(Some)
            }
            _ => Ok(None),
        };
        let is_wanted = !is_variables_name(file_name(file)) && (file.exists() || marks::has_data_name(file));
        if is_wanted && let Some(mut document) = read().map_err(|refusal| refusal.in_file(&shown(file)))? {
            document.set_file(&shown(file));
            documents.push(document);
            used.insert(file.clone());
        }
    }
    if documents.is_empty() {
        return Err(Invalid::new("the directory holds no file that lists `groups`").into());
    }
    Ok((document::join(documents), used))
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
