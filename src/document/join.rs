//! Several documents as those of one source.

use std::collections::BTreeMap;

use foldhash::HashSet;

use crate::document::diagnostic::Diagnostics;
use crate::document::{Document, Kind};
use crate::doubt::Code;
use crate::policy::{Member, ResourceKind, ResourceName};

pub(super) fn join(mut documents: Vec<Document>) -> Document {
    if documents.len() == 1 {
        return documents.pop().unwrap_or_default();
    }
    // A whole policy replaces what came before, so what tools manage goes last, whatever its path.
    documents.sort_by_key(|document| document.kind == Kind::Managed);
    name_bare_policies(&mut documents);
    let all_are = |kind| !documents.is_empty() && documents.iter().all(|document| document.kind == kind);
    let kind =
        [Kind::Managed, Kind::Directory].into_iter().find(|kind| all_are(*kind)).unwrap_or(Kind::Policies);
    let mut joined = Document::of_kind(kind, Default::default());
    let (mut warnings, mut said) = (Diagnostics::default(), HashSet::default());
    let mut groups: BTreeMap<Member, Vec<Member>> = BTreeMap::new();
    for (number, mut document) in (0..).zip(documents) {
        for entry in &mut document.update.entries {
            entry.document = number;
        }
        joined.update.entries.append(&mut document.update.entries);
        joined.update.declarations.append(&mut document.update.declarations);
        joined.update.omissions.append(&mut document.update.omissions);
        joined.secrets.extend(&document.secrets);
        joined.may_be_empty |= document.may_be_empty;
        if let Some(listed) = document.update.groups {
            joined.update.groups.get_or_insert_default();
            for (group, members) in listed {
                groups.entry(group).or_default().extend(members);
            }
        }
        for mut warning in document.warnings {
            // What holds for a whole kind of document is said once.
            if warning.code == Code::PartialView && warning.line.is_none() {
                warning.file = None;
            }
            if said.insert((warning.file.clone(), warning.line, warning.message.clone())) {
                warnings.warn(warning.code, || warning);
            }
        }
    }
    if let Some(all) = &mut joined.update.groups {
        all.extend(groups.into_iter().map(|(group, members)| (group, Member::sorted(members))));
    }
    joined.update.omissions.sort();
    joined.update.omissions.dedup();
    Document { warnings: warnings.into_warnings(), ..joined }
}

/// Policies that name no resource would replace one another, so each is named by its file, less the
/// directories that they all share.
fn name_bare_policies(documents: &mut [Document]) {
    let bare = documents.iter_mut().filter(|document| document.is_bare());
    let mut entries: Vec<_> = bare.flat_map(|document| &mut document.update.entries).collect();
    let files: Vec<_> = entries.iter().map(|entry| entry.site.file.clone().unwrap_or_default()).collect();
    let [first, _, ..] = files.as_slice() else { return };
    let mut shared = first.trim_end_matches(|c| c != '/');
    while !files.iter().all(|file| file.starts_with(shared)) {
        shared = shared.strip_suffix('/').unwrap_or_default().trim_end_matches(|c| c != '/');
    }
    for (entry, file) in entries.iter_mut().zip(&files) {
        entry.name = ResourceName::stand_in(ResourceKind::Project, file.strip_prefix(shared).unwrap_or(file));
    }
}
