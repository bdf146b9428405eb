//! Kustomize is not run, so manifests are read as they are written. This says where that may not be what is applied.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::blocks;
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

const NAMES: [&str; 3] = ["kustomization.yaml", "kustomization.yml", "Kustomization"];
/// The keys under which a kustomization lists edits of the objects that it selects.
const PATCH_KEYS: [&str; 5] =
    ["patches", "patchesJson6902", "patchesStrategicMerge", "replacements", "transformers"];
/// The keys that rename every object, and so may give a config another target.
const NAMING_KEYS: [&str; 3] = ["namespace", "namePrefix", "nameSuffix"];

pub(super) fn is_kustomization(file: &Path) -> bool {
    NAMES.contains(&file_name(file))
}

/// A path that a kustomization lists, and that leads to an audit config. Both start at the top of the checkout.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Listed {
    pub kustomization: PathBuf,
    pub path: PathBuf,
    /// Of what the kustomization and its components may do to that config.
    pub edits: Digest,
}

/// What one kustomization may do to the audit configs that it is given.
#[derive(Default)]
struct Edits {
    file: PathBuf,
    /// Its entries under [`NAMING_KEYS`].
    naming: Vec<String>,
    /// Its patches that may select a config.
    patches: Vec<String>,
    /// The files that those patches name.
    patch_files: Vec<PathBuf>,
    /// The kustomizations of its components.
    components: Vec<PathBuf>,
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    let lines = text.lines().filter_map(|line| line.split(" #").next());
    lines
        .flat_map(|line| line.split(|c: char| c.is_whitespace() || ":,[]{}\"'".contains(c)))
        .filter(|it| !it.is_empty())
}

/// The word after each use of a key.
fn values<'t>(text: &'t str, key: &'t str) -> impl Iterator<Item = &'t str> {
    words(text).zip(words(text).skip(1)).filter(move |(word, _)| *word == key).map(|(_, value)| value)
}

fn names_a_config(text: &str) -> bool {
    text.split(|c: char| !c.is_alphanumeric()).any(|word| PATCHED_WORDS.contains(&word))
}

/// Whether a patch may select an audit config that has one of the `names`. One with no target selects what it describes.
fn may_select(patch: &str, names: &BTreeSet<String>) -> bool {
    let is_pattern = |word: &str| word.contains(['*', '+', '?', '|', '(', '^', '$']);
    let allows = |target: &str, key: &str, fits: &dyn Fn(&str) -> bool| {
        values(target, key).next().is_none() || values(target, key).any(|it| is_pattern(it) || fits(it))
    };
    let mut targets = blocks::find(patch, |line| matches!(blocks::key(line), "target" | "select"));
    if targets.is_empty() && words(patch).any(|word| matches!(word, "kind" | "target")) {
        targets.push(patch);
    }
    targets.into_iter().any(|target| {
        allows(target, "kind", &|kind| kind == "IAMPolicy" || PATCHED_WORDS.contains(&kind))
            && allows(target, "name", &|name| names.contains(name))
    })
}

/// The edits of each kustomization, by its clean path.
type Kustomizations = BTreeMap<PathBuf, Edits>;

/// Those of a kustomization and its components, at any depth, that may edit a config.
fn with_components<'k>(file: &Path, all: &'k Kustomizations) -> Vec<&'k Edits> {
    let (mut found, mut seen) = (Vec::new(), BTreeSet::new());
    let mut waiting = Vec::from_iter(all.get(&clean(file)));
    while let Some(edits) = waiting.pop() {
        if seen.insert(&edits.file) {
            waiting.extend(edits.components.iter().filter_map(|path| all.get(path)));
            found.push(edits);
        }
    }
    found.retain(|edits| !edits.naming.is_empty() || !edits.patches.is_empty());
    found
}

impl Reading<'_> {
    pub(super) fn read_kustomizations(&mut self) {
        let mut listers: BTreeMap<PathBuf, Vec<&Path>> = BTreeMap::new();
        let mut directories = BTreeSet::new();
        for file in self.listing.files.iter().filter(|file| is_kustomization(file)) {
            // A patch is a string, so the YAML is not parsed.
            let (text, directory) = (marks::statements(file), file.parent().unwrap_or(file));
            for word in words(&text) {
                listers.entry(clean(&directory.join(word))).or_default().push(file);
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

        let edits = self.read_edits(&manifests);
        let (mut waiting, mut applied) = (manifests, BTreeSet::new());
        while let Some(path) = waiting.pop() {
            for file in listers.remove(&clean(&path)).unwrap_or_default() {
                let directory = file.parent().unwrap_or(file);
                if directory != path {
                    let parts = with_components(file, &edits);
                    let edits = Digest::of(Vec::from_iter(parts.iter().map(|it| (&it.naming, &it.patches))));
                    applied.extend(parts.into_iter().map(|it| &it.file));
                    let listed = Listed { kustomization: self.inside(file), path: self.inside(&path), edits };
                    self.checkout.kustomized.insert(listed);
                    waiting.push(directory.to_owned());
                }
            }
        }
        for Edits { file, patches, patch_files, .. } in edits.values() {
            let why = "seems to patch an audit config, but Kustomize is not run";
            if patches.iter().any(|patch| names_a_config(patch)) {
                self.block(file, why, Digest::of(patches));
            } else if applied.contains(file) && !patches.is_empty() {
                self.omit(file, why, Digest::of(patches));
            } else {
                continue;
            }
            patch_files.iter().for_each(|patch| self.watch(patch, why));
        }
    }

    fn read_edits(&self, manifests: &[PathBuf]) -> Kustomizations {
        let mut names = BTreeSet::new();
        for manifest in manifests {
            names.extend(values(&marks::statements(manifest), "name").map(str::to_owned));
        }
        let files: BTreeMap<_, _> = self.listing.files.iter().map(|file| (clean(file), file)).collect();
        let mut all = Kustomizations::new();
        for (path, file) in files.iter().filter(|(path, _)| is_kustomization(path)) {
            let (text, directory) = (blocks::read(file), path.parent().unwrap_or(path));
            let mut edits = Edits { file: (*file).clone(), ..Edits::default() };
            for entry in blocks::entries(&text) {
                let key = blocks::key(entry);
                if NAMING_KEYS.contains(&key) {
                    edits.naming.push(words(entry).collect::<Vec<_>>().join(" "));
                } else if key == "components" {
                    let paths =
                        words(entry).flat_map(|word| NAMES.map(|name| directory.join(word).join(name)));
                    edits.components.extend(paths.map(|path| clean(&path)));
                }
                for item in blocks::items(entry) {
                    let named = words(item).filter_map(|word| files.get(&clean(&directory.join(word))));
                    let named: Vec<_> =
                        named.filter(|_| PATCH_KEYS.contains(&key)).map(|it| (*it).clone()).collect();
                    let patch = named.iter().fold(item.to_owned(), |patch, file| patch + &blocks::read(file));
                    if names_a_config(&patch) || PATCH_KEYS.contains(&key) && may_select(&patch, &names) {
                        edits.patches.push(if blocks::has_alias(item) { &text } else { item }.to_owned());
                        edits.patch_files.extend(named);
                    }
                }
            }
            all.insert(path.clone(), edits);
        }
        all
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
        let (key, omission) =
            (format!("{}:{why}", self.inside(file).display()), self.add_omission(file, why));
        self.checkout.unread.push(Unread::omitted(key, digest, &omission));
    }
}
