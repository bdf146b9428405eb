//! The group directory: `{"groups": {SET: [MEMBER, …]}}`.

use std::collections::BTreeMap;

use super::refuse_empty;
use crate::document::configs::read_member;
use crate::document::diagnostic::Diagnostics;
use crate::document::reader::Reader;
use crate::document::syntax::{Node, Sink};
use crate::policy::{Groups, Invalid, Member, QueryMember};

#[derive(Default)]
pub(crate) struct Directory(Option<Groups>);

impl Sink for Directory {
    type Output = Groups;

    fn record(&mut self, record: Node, path: String, diagnostics: &mut Diagnostics) -> bool {
        let reader = &mut Reader::new(&record, &path, diagnostics);
        if self.0.is_some() {
            reader.fault(
                &record,
                Invalid::new("a second directory follows the first").advise("join them under one `groups`"),
            );
        } else if reader.object(&record).is_some() {
            reader.only_keys(&record, &["groups"], &[]);
            self.0 = reader.require(&record, "groups").map(|groups| read_groups(reader, groups));
        }
        false
    }

    fn finish(self, diagnostics: &mut Diagnostics) -> Groups {
        self.0.unwrap_or_else(|| {
            refuse_empty(diagnostics, "to list no sets, send `{\"groups\": {}}`");
            Groups::new()
        })
    }
}

pub(super) fn read_groups(reader: &mut Reader<'_>, groups: &Node) -> Groups {
    let entries = reader.object(groups).map(Node::entries).unwrap_or_default();
    let keys: Vec<_> = entries.iter().map(|(key, list)| reader.checked(list, as_set(key))).collect();
    let mut sets: BTreeMap<Member, Vec<Member>> =
        keys.iter().flatten().map(|set| (set.clone(), Vec::new())).collect();
    for (set, (_, list)) in keys.iter().zip(entries) {
        // A bare address that is also a key is that group, and not a user.
        let nested = |member: &Node| {
            as_set(member.as_str().filter(|text| !text.contains(':'))?)
                .ok()
                .filter(|set| sets.contains_key(set))
        };
        // Null is not taken for an empty list: that would make a file that was cut off look complete.
        let members: Vec<_> = reader
            .list(list)
            .iter()
            .filter_map(|member| nested(member).or_else(|| read_member(reader, member)))
            .collect();
        if let Some(known) = set.as_ref().and_then(|set| sets.get_mut(set)) {
            known.extend(members);
        }
    }
    sets.into_iter().map(|(set, members)| (set, Member::sorted(members))).collect()
}

fn as_set(text: &str) -> Result<Member, Invalid> {
    Ok(QueryMember::in_document(text)?.into_set()?.into_listed())
}
