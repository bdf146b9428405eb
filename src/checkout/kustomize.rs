//! Kustomize is not run, so manifests are read as they are written. This says where that may not be what is applied.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::blocks;
use super::unit::UnitKind;
use super::{Reading, marks};
use crate::document::{Diagnostic, Unread};
use crate::doubt::Code;
use crate::files::{Digest, clean, file_name, relative};
use crate::policy::{Entry, Invalid, RoutingView};

/// What a patch may be about.
struct Subject {
    /// A kustomization names one of these only to patch it or to replace something in it.
    words: &'static [&'static str],
    /// A patch may also select it by one of these kinds.
    kinds: &'static [&'static str],
}

const CONFIGS: Subject = Subject {
    words: &[
        "auditConfigs",
        "IAMAuditConfig",
        "ProjectIAMAuditConfig",
        "OrganizationIAMAuditConfig",
        "auditLogConfigs",
    ],
    kinds: &["IAMPolicy"],
};
const ROUTING: Subject =
    Subject { words: &["LoggingLogSink", "LoggingLogExclusion", "LoggingLogBucket"], kinds: &[] };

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

fn names_subject(text: &str, subject: &Subject) -> bool {
    text.split(|c: char| !c.is_alphanumeric()).any(|word| subject.words.contains(&word))
}

/// Whether a patch may select a manifest that has one of the `names`. One with no target selects what it describes.
fn may_select(patch: &str, subject: &Subject, names: &BTreeSet<String>) -> bool {
    let is_pattern = |word: &str| word.contains(['*', '+', '?', '|', '(', '^', '$']);
    let allows = |target: &str, key: &str, fits: &dyn Fn(&str) -> bool| {
        values(target, key).next().is_none() || values(target, key).any(|it| is_pattern(it) || fits(it))
    };
    let mut targets = blocks::find(patch, |line| matches!(blocks::key(line), "target" | "select"));
    if targets.is_empty() && words(patch).any(|word| matches!(word, "kind" | "target")) {
        targets.push(patch);
    }
    targets.into_iter().any(|target| {
        allows(target, "kind", &|kind| subject.kinds.contains(&kind) || subject.words.contains(&kind))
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

/// The kustomizations that list each clean path.
type Listers<'f> = BTreeMap<PathBuf, Vec<&'f Path>>;

/// Each kustomization with each path in it that leads to one of the manifests, at any depth.
fn leading_to<'f>(manifests: &[PathBuf], mut listers: Listers<'f>) -> Vec<(&'f Path, PathBuf)> {
    let (mut waiting, mut found) = (manifests.to_vec(), Vec::new());
    while let Some(path) = waiting.pop() {
        for file in listers.remove(&clean(&path)).unwrap_or_default() {
            let directory = file.parent().unwrap_or(file);
            if directory != path {
                found.push((file, path.clone()));
                waiting.push(directory.to_owned());
            }
        }
    }
    found
}

const NOT_LISTED: &str = "is not listed in the kustomization beside it, so it may not be applied";

impl Reading<'_> {
    pub(super) fn read_kustomizations(&mut self) {
        let mut listers = Listers::new();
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

        let is_unlisted = |manifest: &&PathBuf| {
            manifest.parent().is_some_and(|it| directories.contains(it))
                && !listers.contains_key(&clean(manifest))
        };
        let routed = self.files_with(|_, entry| {
            entry.site.address.is_none()
                && entry.routing.as_ref().is_some_and(|it| it.view == RoutingView::Parts)
        });
        for manifest in routed.iter().filter(is_unlisted) {
            self.omit_routing(manifest, NOT_LISTED, Digest::default());
        }
        if !routed.is_empty() && !directories.is_empty() {
            self.doubt_edits_of_routing(&routed, listers.clone());
        }

        let manifests = self.files_with(|kind, entry| kind == UnitKind::Manifests && entry.policy.is_given());
        for manifest in manifests.iter().filter(is_unlisted) {
            self.block(manifest, NOT_LISTED, Digest::default());
        }
        if manifests.iter().any(|manifest| manifest.ancestors().any(|above| directories.contains(above))) {
            let what = Invalid::new("Kustomize is not run, so each manifest counts as it is written, whatever the overlays take or change")
                .advise("to check one overlay, pipe `kustomize build` of it in as `-`");
            self.checkout.remarks.warnings.push(Diagnostic::warning(Code::KustomizeNotRun, what));
        }

        let (edits, mut applied) = (self.read_edits(&manifests, &CONFIGS), BTreeSet::new());
        for (file, path) in leading_to(&manifests, listers) {
            let parts = with_components(file, &edits);
            let edits = Digest::of(Vec::from_iter(parts.iter().map(|it| (&it.naming, &it.patches))));
            applied.extend(parts.into_iter().map(|it| &it.file));
            let listed = Listed { kustomization: self.inside(file), path: self.inside(&path), edits };
            self.checkout.kustomized.insert(listed);
        }
        for Edits { file, patches, patch_files, .. } in edits.values() {
            let why = "seems to patch an audit config, but Kustomize is not run";
            if patches.iter().any(|patch| names_subject(patch, &CONFIGS)) {
                self.block(file, why, Digest::of(patches));
            } else if applied.contains(file) && !patches.is_empty() {
                self.omit(file, why, Digest::of(patches));
            } else {
                continue;
            }
            patch_files.iter().for_each(|patch| self.watch(patch, why));
        }
    }

    /// A patch leaves routing in doubt. Other edits do so when they change, as does what an overlay takes.
    fn doubt_edits_of_routing(&mut self, manifests: &[PathBuf], listers: Listers<'_>) {
        let edits = self.read_edits(manifests, &ROUTING);
        let mut taken: BTreeMap<&Path, BTreeSet<PathBuf>> = BTreeMap::new();
        for (file, path) in leading_to(manifests, listers) {
            // A manifest beside it is either listed, or is a doubt itself.
            let is_beside = path.parent() == file.parent() && path.is_file();
            let directory = file.parent().unwrap_or(file);
            taken.entry(file).or_default().extend((!is_beside).then(|| relative(directory, &path)));
        }
        for (file, paths) in taken {
            let parts = with_components(file, &edits);
            let describe = |it: &&Edits| {
                let files = Vec::from_iter(it.patch_files.iter().map(|file| Digest::of_file(file)));
                Digest::of((&it.naming, &it.patches, files))
            };
            let digest = Digest::of((&paths, Vec::from_iter(parts.iter().map(describe))));
            if parts.iter().any(|it| !it.patches.is_empty()) {
                self.omit_routing(file, "seems to patch what routes logs, but Kustomize is not run", digest);
            } else if !parts.is_empty() || !paths.is_empty() {
                self.watch_routing(
                    file,
                    "takes or renames what routes logs, but Kustomize is not run",
                    digest,
                );
            }
        }
    }

    fn read_edits(&self, manifests: &[PathBuf], subject: &Subject) -> Kustomizations {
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
                    if names_subject(&patch, subject)
                        || PATCH_KEYS.contains(&key) && may_select(&patch, subject, &names)
                    {
                        edits.patches.push(if blocks::has_alias(item) { &text } else { item }.to_owned());
                        edits.patch_files.extend(named);
                    }
                }
            }
            all.insert(path.clone(), edits);
        }
        all
    }

    fn files_with(&self, is_wanted: impl Fn(UnitKind, &Entry) -> bool) -> Vec<PathBuf> {
        let entries =
            self.checkout.units.iter().filter(|unit| unit.kind != UnitKind::Factory).flat_map(|unit| {
                let entries = unit.documents.iter().flat_map(|document| &document.update.entries);
                entries.filter(|entry| is_wanted(unit.kind, entry))
            });
        let files = entries.filter_map(|entry| entry.site.file.as_deref());
        files.map(PathBuf::from).collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// Records a doubt about manifests that are read, so that a change to it cannot be compared.
    fn block(&mut self, file: &Path, why: &str, digest: Digest) {
        let (key, omission) =
            (format!("{}:{why}", self.inside(file).display()), self.add_omission(file, why));
        self.checkout.unread.push(Unread::omitted(key, digest, &omission));
    }
}
