//! Modules that a root calls. Terragrunt and Atmos may apply such a module as a root too, with inputs of their own.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::checkout::marks::statements;
use crate::document::Root;
use crate::files::{clean, is_source_file, relative};

struct Module {
    shown: PathBuf,
    source: String,
}

/// The called modules whose source has one of the `words`, each as a root. None is evaluated as one, so every variable
/// counts as used, and none as deciding.
pub(super) fn called_by(roots: &[Root], words: &[&str]) -> Vec<Root> {
    let of_roots: BTreeSet<_> = roots.iter().map(|root| root.directory.as_path()).collect();
    let (mut modules, mut seen) = (BTreeMap::<&Path, Module>::new(), BTreeSet::new());
    for root in roots.iter().filter(|root| root.matters) {
        for file in root.files.iter().filter(|file| is_source_file(file) && seen.insert(*file)) {
            let Some(directory) = file.parent().filter(|it| !of_roots.contains(it)) else { continue };
            let shown = clean(&root.shown.join(relative(&root.directory, directory)));
            let module = modules.entry(directory).or_insert(Module { shown, source: String::new() });
            module.source.push_str(&statements(file));
        }
    }
    let mut callers: BTreeMap<PathBuf, Vec<&Path>> = BTreeMap::new();
    let mut waiting = Vec::new();
    for (directory, Module { source, .. }) in &modules {
        for path in source.split('"').filter(|text| text.starts_with("./") || text.starts_with("../")) {
            callers.entry(clean(&directory.join(path))).or_default().push(directory);
        }
        waiting.extend(words.iter().any(|word| source.contains(word)).then_some(*directory));
    }
    let mut found = Vec::new();
    while let Some(directory) = waiting.pop() {
        let Some(Module { shown, source }) = modules.remove(directory) else { continue };
        let names =
            source.split("var.").skip(1).filter_map(|rest| rest.split(|c| !super::is_in_name(c)).next());
        found.push(Root { shown, used_variables: names.map(str::to_owned).collect(), ..Root::default() });
        waiting.extend(callers.remove(directory).unwrap_or_default());
    }
    found.retain(|module| !module.used_variables.is_empty());
    found
}
