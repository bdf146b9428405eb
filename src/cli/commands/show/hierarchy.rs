//! What `show` says of many resources: the tree as text, or every resource as JSON.

use std::io::{self, Write};

use serde::Serialize;

use super::entries::Entries;
use super::tree::Drawing;
use crate::doubt::{Code, Doubts};
use crate::engine::{Query, Resource, Snapshot};
use crate::review::Tree;

pub(super) struct Hierarchy<'a> {
    snapshot: &'a Snapshot,
    tree: Tree<'a>,
    /// Only the entries that count for this call are shown.
    only: Option<&'a Query<'a>>,
    pub doubts: Doubts,
}

#[derive(Serialize)]
struct Json<'a> {
    resources: Vec<Entries<'a>>,
    #[serde(flatten)]
    doubts: &'a Doubts,
    revision: &'a str,
}

impl<'a> Hierarchy<'a> {
    /// `top` and what lies below it, or else everything.
    pub fn new(snapshot: &'a Snapshot, top: Option<&'a Resource>, only: Option<&'a Query<'a>>) -> Self {
        let tree = Tree::below(snapshot, top);
        let mut doubts = tree.doubts(snapshot);
        if let Some((call, anywhere)) = only.zip(tree.nodes().first()) {
            let notes = snapshot.decide_at(anywhere.resource, call).explain().notes;
            doubts.extend(
                notes
                    .into_iter()
                    .filter(|note| matches!(note.code, Code::ServiceAlias | Code::UnknownService)),
            );
        }
        Self { snapshot, tree, only, doubts }
    }

    pub fn has_several_levels(&self) -> bool {
        self.tree.nodes().len() > 1
    }

    fn entries_of(&self, resource: &'a Resource) -> Entries<'a> {
        let decision = self.only.map(|call| self.snapshot.decide_at(resource, call));
        Entries::of(resource, |service| decision.is_none_or(|decision| decision.reads_entry(service)))
    }

    pub fn write(&self, out: &mut dyn Write, is_whole: bool) -> io::Result<()> {
        Drawing::new(&self.tree, |resource| self.entries_of(resource), is_whole).write(out)
    }

    pub fn as_json(&self) -> impl Serialize {
        let mut resources: Vec<_> =
            self.tree.nodes().iter().map(|node| self.entries_of(node.resource)).collect();
        resources.sort_unstable_by_key(|entries| entries.name);
        Json { resources, doubts: &self.doubts, revision: self.snapshot.revision() }
    }
}
