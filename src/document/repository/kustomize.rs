//! Kustomize is not run, so manifests are read as they are written. This says where that may not be what is applied.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;
use std::path::{Path, PathBuf};

use super::{cannot_read, not_read, open, shown};
use crate::document::decode::Text;
use crate::document::diagnostic::{Diagnostic, Refusal};
use crate::document::layout::file_name;
use crate::document::{Document, Kind, Options};
use crate::doubt::Code;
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

/// Documents that hold only warnings and omissions. `manifests` are the files that gave a tool's audit configs.
pub(super) fn doubts(
    files: &[PathBuf],
    manifests: &[PathBuf],
    options: &Options,
) -> Result<Vec<Document>, Refusal> {
    let mut doubts = Vec::new();
    let mut words_by_directory: BTreeMap<&Path, BTreeSet<String>> = BTreeMap::new();
    for file in files.iter().filter(|file| is_kustomization(file)) {
        let words = words_of(file, options).map_err(|refusal| refusal.in_file(&shown(file)))?;
        if PATCHED_WORDS.iter().any(|word| words.contains(*word)) {
            doubts.push(not_read(file, "seems to patch an audit config, but Kustomize is not run"));
        }
        words_by_directory.insert(file.parent().unwrap_or(file), words);
    }
    let mut is_kustomized = false;
    for manifest in manifests {
        let above = manifest.ancestors().skip(1);
        let kustomizations: Vec<_> =
            above.filter_map(|directory| words_by_directory.get(directory)).collect();
        is_kustomized |= !kustomizations.is_empty();
        let is_beside_one =
            manifest.parent().is_some_and(|directory| words_by_directory.contains_key(directory));
        if is_beside_one && !kustomizations.iter().any(|words| words.contains(file_name(manifest))) {
            doubts.push(not_read(
                manifest,
                "is not listed in the kustomization beside it, so it may not be applied",
            ));
        }
    }
    if is_kustomized {
        let what = Invalid::new("Kustomize is not run, so each manifest counts as it is written, whatever the overlays take or change")
            .advise("to check one overlay, pipe `kustomize build` of it in as `-`");
        let mut document = Document::of_kind(Kind::Managed, Default::default());
        document.warnings.push(Diagnostic::warning(Code::KustomizeNotRun, what));
        doubts.push(document);
    }
    Ok(doubts)
}

/// The keys, kinds and parts of paths in a file, less its comments. A patch is a string, so the YAML is not parsed.
fn words_of(file: &Path, options: &Options) -> Result<BTreeSet<String>, Refusal> {
    let (mut input, mut bytes) = (open(file)?, Vec::new());
    Text::open(&mut input, options.max_size)?
        .reader()
        .read_to_end(&mut bytes)
        .map_err(|error| cannot_read(&error))?;
    let text = String::from_utf8_lossy(&bytes);
    let lines = text.lines().filter_map(|line| line.split('#').next());
    let is_separator = |c: char| c.is_whitespace() || "/:,[]{}\"'".contains(c);
    let mut words = BTreeSet::new();
    for word in lines.flat_map(|line| line.split(is_separator)) {
        // A replacement's field path is written with dots, and so is a file's name.
        words.extend(word.split('.').chain([word]).map(str::to_owned));
    }
    Ok(words)
}
