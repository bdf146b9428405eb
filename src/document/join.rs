//! Several documents as those of one source.

use std::collections::BTreeMap;

use foldhash::HashSet;

use crate::document::{Document, Kind};
use crate::doubt::Code;
use crate::policy::Member;

pub(crate) fn join(mut documents: Vec<Document>) -> Document {
    if documents.len() == 1 {
        return documents.pop().unwrap_or_default();
    }
    // A whole policy replaces what came before, so what tools manage goes last, whatever its path.
    documents.sort_by_key(|document| document.kind == Kind::Managed);
    let all_are = |kind| !documents.is_empty() && documents.iter().all(|document| document.kind == kind);
    let kind =
        [Kind::Managed, Kind::Directory].into_iter().find(|kind| all_are(*kind)).unwrap_or(Kind::Policies);
    let mut joined = Document::of_kind(kind, Default::default());
    let mut said = HashSet::default();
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
                joined.warnings.push(warning);
            }
        }
    }
    if let Some(all) = &mut joined.update.groups {
        all.extend(groups.into_iter().map(|(group, members)| (group, Member::sorted(members))));
    }
    joined.update.omissions.sort();
    joined.update.omissions.dedup();
    joined
}
