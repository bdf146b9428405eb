//! Kustomize is not run, so manifests are read as they are written. This says where that may not be what is applied.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::unit::UnitKind;
use super::{Reading, marks};
use crate::document::{Diagnostic, Unread};
use crate::doubt::Code;
use crate::files::{Digest, clean, file_name};
use crate::policy::Invalid;

/// A kustomization names one of these only to patch it or to replace something in it.
const PATCHED_WORDS: [&str; 5] = [
    "auditConfigs",
    "IAMAuditConfig",
    "ProjectIAMAuditConfig",
    "OrganizationIAMAuditConfig",
    "auditLogConfigs",
];

pub(super) fn is_kustomization(file: &Path) -> bool {
    matches!(file_name(file), "kustomization.yaml" | "kustomization.yml" | "Kustomization")
}

/// A path that a kustomization lists, and that leads to an audit config. Both start at the top of the checkout.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Listed {
    pub kustomization: PathBuf,
    pub path: PathBuf,
}

impl Reading<'_> {
    pub(super) fn read_kustomizations(&mut self) {
        let mut listers: BTreeMap<PathBuf, Vec<&Path>> = BTreeMap::new();
        let mut directories = BTreeSet::new();
        for file in self.listing.files.iter().filter(|file| is_kustomization(file)) {
            // A patch is a string, so the YAML is not parsed.
            let (text, directory) = (marks::statements(file), file.parent().unwrap_or(file));
            let lines = text.lines().filter_map(|line| line.split(" #").next());
            for word in
                lines.flat_map(|line| line.split(|c: char| c.is_whitespace() || ":,[]{}\"'".contains(c)))
            {
                listers.entry(clean(&directory.join(word))).or_default().push(file);
            }
            if text.split(|c: char| !c.is_alphanumeric()).any(|word| PATCHED_WORDS.contains(&word)) {
                self.block(
                    file,
                    "seems to patch an audit config, but Kustomize is not run",
                    Digest::of_file(file),
                );
            }
            directories.insert(directory);
            self.checkout.touched.insert(file.clone());
        }

        let manifests = self.manifests_with_configs();
        for manifest in &manifests {
            if manifest.parent().is_some_and(|it| directories.contains(it))
                && !listers.contains_key(&clean(manifest))
            {
                self.block(
                    manifest,
                    "is not listed in the kustomization beside it, so it may not be applied",
                    Digest::default(),
                );
            }
        }
        if manifests.iter().any(|manifest| manifest.ancestors().any(|above| directories.contains(above))) {
            let what = Invalid::new("Kustomize is not run, so each manifest counts as it is written, whatever the overlays take or change")
                .advise("to check one overlay, pipe `kustomize build` of it in as `-`");
            self.checkout.remarks.warnings.push(Diagnostic::warning(Code::KustomizeNotRun, what));
        }

        let mut waiting = manifests;
        while let Some(path) = waiting.pop() {
            for file in listers.remove(&clean(&path)).unwrap_or_default() {
                let directory = file.parent().unwrap_or(file);
                if directory != path {
                    let listed = Listed { kustomization: self.inside(file), path: self.inside(&path) };
                    self.checkout.kustomized.insert(listed);
                    waiting.push(directory.to_owned());
                }
            }
        }
    }

    fn manifests_with_configs(&self) -> Vec<PathBuf> {
        let units = self.checkout.units.iter().filter(|unit| unit.kind == UnitKind::Manifests);
        let entries = units.flat_map(|unit| &unit.documents).flat_map(|document| &document.update.entries);
        let files =
            entries.filter(|entry| entry.policy.is_given()).filter_map(|entry| entry.site.file.as_deref());
        files.map(PathBuf::from).collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// Records a doubt about manifests that are read, so that a change to it cannot be compared.
    fn block(&mut self, file: &Path, why: &str, digest: Digest) {
        let (key, omission) = (self.inside(file).display().to_string(), self.add_omission(file, why));
        self.checkout.unread.push(Unread::omitted(key, digest, &omission));
    }
}
