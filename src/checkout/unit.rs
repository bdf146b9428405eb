//! A unit: files that are applied together, and that a fault or a doubt reaches together.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;

use super::shown;
use crate::document::{Broken, Diagnostic, Document, Outline, Refusal, Unread};
use crate::doubt::Code;
use crate::files::{Digest, relative};
use crate::policy::{Invalid, quote};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum UnitKind {
    /// A Terraform root, with all that it reads.
    Root,
    /// The manifests of one directory.
    Manifests,
    /// A data set of a Fabric factory.
    Factory,
    /// One policy, export, plan or state.
    Document,
}

#[derive(Debug, Clone)]
pub(super) struct Unit {
    pub kind: UnitKind,
    /// Its directory or its one file, from the top of the checkout.
    pub path: PathBuf,
    /// The same, as the user would write it.
    pub shown: PathBuf,
    /// The directory from which the names of its files start, in the form that their paths have.
    pub home: PathBuf,
    /// Every path that it rests on, whether that exists or not.
    pub files: BTreeSet<PathBuf>,
    /// The directories in which every name counts.
    pub listed: BTreeSet<PathBuf>,
    /// Of what else it rests on, such as the variables that were given.
    pub settings: Digest,
    /// Those of its files that could be read.
    pub documents: Vec<Document>,
    /// The faults in files that may hold an audit config. The unit is broken if it has any.
    pub faults: Vec<Diagnostic>,
    /// The first fault of each part that holds none, and so is skipped.
    pub skipped: Vec<Diagnostic>,
    pub outline: Outline,
}

impl Unit {
    pub fn add_document(&mut self, mut document: Document, file: &Path) {
        document.set_file(&shown(file));
        for omission in &mut document.update.omissions {
            let key =
                format!("{}:{}", self.path.join(relative(&self.shown, file)).display(), omission.message);
            omission.message = format!("in {}, {}", quote(&shown(file)), omission.message);
            self.outline.unread.push(Unread::omitted(key, Digest::of_file(file), omission));
        }
        self.documents.push(document);
    }

    pub fn add_faults(&mut self, refusal: Refusal, matters: bool) {
        if matters {
            self.faults.extend(refusal.faults);
        } else if let Some(first) = refusal.faults.into_iter().next() {
            let what = Invalid::new(format!("{}; skipped, since no audit config is in it", first.message));
            self.skipped.push(Diagnostic {
                file: first.file,
                line: first.line,
                ..Diagnostic::warning(Code::UnitSkipped, what)
            });
        }
    }

    /// Its path from the top of the checkout, for a message.
    pub fn name(&self) -> Arc<str> {
        if self.path.as_os_str().is_empty() { ".".into() } else { shown(&self.path) }
    }

    pub fn broken(&self) -> Option<Broken> {
        let name = if self.shown.as_os_str().is_empty() { ".".into() } else { shown(&self.shown) };
        let pattern = match (self.kind, self.faults.first()?.file.as_deref()) {
            (UnitKind::Root, _) if !self.path.as_os_str().is_empty() => self.path.clone(),
            (_, Some(file)) => self.path.join(relative(&self.shown, Path::new(file))).components().collect(),
            (_, None) => self.path.clone(),
        };
        Some(Broken { name, pattern, faults: self.faults.clone() })
    }

    /// Equal for two units whose files are the same, wherever each lies. `known` has the digests of files so far.
    pub fn fingerprint(&self, known: &mut HashMap<PathBuf, Digest>) -> Digest {
        let mut parts = Vec::new();
        for file in &self.files {
            let digest = *known.entry(file.clone()).or_insert_with(|| Digest::of_file(file));
            if digest != Digest::default() {
                parts.push((relative(&self.home, file), digest));
            }
        }
        for directory in &self.listed {
            let entries = std::fs::read_dir(directory).into_iter().flatten().flatten();
            let names: BTreeSet<_> =
                entries.map(|entry| entry.file_name()).filter(|name| name != ".git").collect();
            parts.push((relative(&self.home, directory), Digest::of(names)));
        }
        parts.sort();
        Digest::of((self.kind, self.settings, self.faults.len(), self.skipped.len(), parts))
    }
}
