//! Files of variables that Terraform reads only when it is told to, such as `envs/prod.tfvars`.
//!
//! Which of them applies is decided outside the repository, so none is applied. But one that sets a
//! variable on which an audit config or routing rests could change the result, and must not pass in silence.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::kinds::Subject;
use super::warning;
use crate::document::outline::Unread;
use crate::document::terraform_source::{OnDisk, Root};
use crate::doubt::{Code, Remark};
use crate::files::{Digest, clean, file_name, is_in_tests, is_read_unasked, is_variables_name, real_path};
use crate::policy::quote;
use crate::terraform::fault::Fault;
use crate::terraform::loader::{Loader, place_of};
use crate::terraform::variables::{Given, parse_file};

/// Gives the roots their warnings, and notes in their outlines what the files set.
pub(super) fn find(
    roots: &mut [Root],
    subject: Subject,
    found: OnDisk<'_>,
    given: &[Given<'_>],
    loader: &mut Loader<'_>,
) {
    // Whoever names one file has said which of them applies.
    if given.iter().any(|given| matches!(given, Given::File { .. })) {
        return;
    }
    let is_overridden = |variable: &str| {
        given.iter().any(|given| matches!(given, Given::Value { name, .. } if *name == variable))
    };
    let positions: HashMap<PathBuf, usize> = roots.iter().map(|root| root.shown.clone()).zip(0..).collect();
    let mut users: BTreeMap<String, Vec<usize>> = BTreeMap::new();
    for (position, root) in roots.iter().enumerate() {
        root.used_variables.iter().for_each(|name| users.entry(name.clone()).or_default().push(position));
    }
    let directories: Vec<_> = roots.iter().map(|root| root.shown.clone()).collect();

    for file in candidates(roots, found, loader) {
        let is_beside_a_root = file.parent().is_some_and(|parent| positions.contains_key(parent));
        if is_beside_a_root && is_read_unasked(file_name(&file)) {
            continue;
        }
        let relative = clean(file.strip_prefix(found.directory).unwrap_or(&file));
        // A file is for the nearest root at or above it, or for one below that. With none there, it may be for any
        // root. A file among tests is for the nearest alone.
        let owner = file.ancestors().skip(1).find_map(|directory| positions.get_key_value(directory));
        let is_in_reach = |user: &usize| {
            let is_below = |above: &Path| directories.get(*user).is_some_and(|it| it.starts_with(above));
            !is_in_tests(&relative) && owner.is_none_or(|(above, _)| is_below(above))
        };
        let user_of = |name: &str| {
            let users = users.get(name)?;
            let own = owner.map(|(_, position)| *position).filter(|position| users.contains(position));
            own.or_else(|| users.iter().copied().find(is_in_reach))
        };
        let Some(first_user) = users.keys().find_map(|name| user_of(name)) else { continue };
        let text = real_path(&file).ok().and_then(|path| loader.disk.read(&path).ok());
        let Some(body) = text.as_deref().and_then(|text| parse_file(text, &file).ok()) else {
            let is_used = |word: &str| user_of(word).is_some();
            let may_set_one = match &text {
                Some(text) => text.split(|c: char| !c.is_alphanumeric() && !"_-".contains(c)).any(is_used),
                None => file.exists(),
            };
            let what =
                Fault::new("the file of variables cannot be read, and may set any of them", place_of(&file));
            add(
                roots.get_mut(first_user).filter(|_| may_set_one),
                subject,
                &relative,
                "something",
                Digest::of(text),
                what,
            );
            continue;
        };
        for setting in body.attributes.iter().filter(|setting| !is_overridden(&setting.name)) {
            let user = user_of(&setting.name).and_then(|position| roots.get_mut(position));
            let name = quote(&setting.name);
            let what = Fault::new(
                format!("{name} is set, but Terraform reads this file only when told to"),
                setting.place.clone(),
            );
            // An expression holds no positions, so this does not change with the layout of the file.
            let digest = Digest::of(format!("{name}{:?}", setting.value));
            add(
                user,
                subject,
                &relative,
                &name,
                digest,
                what.advise("give it with `--var-file` if it applies"),
            );
        }
    }
}

fn add(root: Option<&mut Root>, subject: Subject, file: &Path, name: &str, digest: Digest, what: Fault) {
    let Some(root) = root else { return };
    let file = quote(&file.to_string_lossy());
    let change = format!("{name} changes in {file}, which was not applied; compare it with `--var-file`");
    let if_changed = Remark::new(Code::VarFileNotRead, change);
    let is_of_routing = subject == Subject::Routing;
    root.outline.unread.push(Unread { is_of_routing, key: format!("{file}:{name}"), digest, if_changed });
    let code = if is_of_routing { Code::RoutingNotRead } else { Code::VarFileNotRead };
    root.document.warnings.push(warning(code, what));
}

/// The listed files, and those beside a root, which git is often told to ignore.
fn candidates(roots: &[Root], found: OnDisk<'_>, loader: &mut Loader<'_>) -> BTreeSet<PathBuf> {
    let mut files: BTreeSet<PathBuf> = found.files.iter().cloned().collect();
    for root in roots.iter().filter(|root| !root.used_variables.is_empty()) {
        let names = loader.disk.names(&root.directory).unwrap_or_default();
        files.extend(names.iter().filter(|name| !name.starts_with('.')).map(|name| root.shown.join(name)));
    }
    files.retain(|file| is_variables_name(file_name(file)) && !(found.is_excluded)(file));
    files
}
