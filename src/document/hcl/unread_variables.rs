//! Files of variables that Terraform reads only when it is told to, such as `envs/prod.tfvars`.
//!
//! Which of them applies is decided outside the repository, so none is applied. But one that sets a
//! variable on which an audit config rests could change the result, and must not pass in silence.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use super::roots::{DraftRoot, Warning};
use crate::document::checkout::UnreadVariable;
use crate::document::layout::{file_name, is_read_unasked, is_variables_name, real_path};
use crate::doubt::Code;
use crate::policy::quote;
use crate::terraform::disk::clean;
use crate::terraform::fault::Fault;
use crate::terraform::loader::{Loader, place_of};
use crate::terraform::value::digest;
use crate::terraform::variables::{Given, parse_file};

/// Gives `roots` their warnings, and returns what the files set. `listed` are the files of variables that
/// were found below `base`.
pub(super) fn find(
    roots: &mut [DraftRoot],
    base: &Path,
    listed: &[PathBuf],
    given: &[Given<'_>],
    loader: &mut Loader<'_>,
) -> Vec<UnreadVariable> {
    // Whoever names one file has said which of them applies.
    if given.iter().any(|given| matches!(given, Given::File(_))) {
        return Vec::new();
    }
    let is_overridden = |variable: &str| {
        given.iter().any(|given| matches!(given, Given::Value { name, .. } if *name == variable))
    };
    let used_anywhere: HashSet<String> =
        roots.iter().flat_map(|root| &root.used_variables).cloned().collect();
    let positions: HashMap<PathBuf, usize> =
        roots.iter().enumerate().map(|(at, root)| (root.shown.clone(), at)).collect();

    let mut unread = Vec::new();
    for file in candidates(roots, listed, loader) {
        let mut directories = file.ancestors().skip(1);
        let is_beside_a_root = file.parent().is_some_and(|parent| positions.contains_key(parent));
        if is_beside_a_root && is_read_unasked(file_name(&file)) {
            continue;
        }
        // A file belongs to the nearest root at or above it. With none there, it may be for any root.
        let owner = directories.find_map(|directory| positions.get(directory).copied());
        let Some(root) = roots.get_mut(owner.unwrap_or_default()) else { continue };
        let used = if owner.is_some() { &root.used_variables } else { &used_anywhere };
        if used.is_empty() {
            continue;
        }
        let relative = clean(file.strip_prefix(base).unwrap_or(&file));
        let text = real_path(&file).ok().and_then(|path| loader.disk.read(&path).ok());
        let Some(body) = text.as_deref().and_then(|text| parse_file(text, &file).ok()) else {
            let what =
                Fault::new("the file of variables cannot be read, and may set any of them", place_of(&file));
            root.warnings.push(Warning { code: Code::VarFileNotRead, what });
            unread.push(UnreadVariable { file: relative, name: None, value: digest([text]) });
            continue;
        };
        for setting in &body.attributes {
            if !used.contains(&*setting.name) || is_overridden(&setting.name) {
                continue;
            }
            let what =
                format!("{} is set, but Terraform reads this file only when told to", quote(&setting.name));
            let what =
                Fault::new(what, setting.place.clone()).advise("give it with `--var-file` if it applies");
            root.warnings.push(Warning { code: Code::VarFileNotRead, what });
            unread.push(UnreadVariable {
                file: relative.clone(),
                name: Some(setting.name.to_string()),
                // An expression holds no positions, so this does not change with the layout of the file.
                value: digest([format!("{:?}", setting.value)]),
            });
        }
    }
    unread
}

/// The listed files, and those beside a root, which git is often told to ignore.
fn candidates(roots: &[DraftRoot], listed: &[PathBuf], loader: &mut Loader<'_>) -> BTreeSet<PathBuf> {
    let mut files: BTreeSet<PathBuf> = listed.iter().cloned().collect();
    for root in roots.iter().filter(|root| !root.used_variables.is_empty()) {
        let names =
            real_path(&root.shown).ok().and_then(|path| loader.disk.list(&path).ok()).unwrap_or_default();
        let names = names.iter().filter(|name| is_variables_name(name) && !name.starts_with('.'));
        files.extend(names.map(|name| root.shown.join(name)));
    }
    files
}
