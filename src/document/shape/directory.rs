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
    let mut sets: BTreeMap<Member, Vec<Member>> = BTreeMap::new();
    for (key, list) in reader.object(groups).map(Node::entries).unwrap_or_default() {
        let set = reader.checked(list, QueryMember::in_document(key).and_then(QueryMember::into_set));
        // Null is not taken for an empty list: that would make a file that was cut off look complete.
        let members: Vec<_> =
            reader.list(list).iter().filter_map(|member| read_member(reader, member)).collect();
        if let Some(set) = set {
            sets.entry(set.into_listed()).or_default().extend(members);
        }
    }
    sets.into_iter().map(|(set, members)| (set, Member::sorted(members))).collect()
}
