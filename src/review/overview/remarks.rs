//! What is missing from a part of the hierarchy, and what is assumed about it. The first cause of
//! each kind stands for the rest.

use crate::doubt::{Code, Doubts, Remark};
use crate::engine::{Resource, Snapshot};
use crate::policy::quote;
use crate::review::Tree;

impl<'a> Tree<'a> {
    /// The resources that `matter`, and the roots, since what is above a root is not in the tree.
    fn roots_and(&self, matter: fn(&Resource) -> bool) -> impl Iterator<Item = &'a Resource> {
        let nodes = self.nodes().iter().filter(move |node| node.parent.is_none() || matter(node.resource));
        nodes.map(|node| node.resource)
    }

    /// The policies that are not loaded, and whatever a document left out, which may be whole projects.
    pub(super) fn what_is_not_loaded(&self, snapshot: &Snapshot) -> Vec<Remark> {
        let resources = self.nodes().iter().map(|node| node.resource);
        let missing: Vec<_> =
            resources.filter(|resource| !resource.is_loaded() && !resource.deleted).collect();
        let mut caveats = Vec::new();
        if let Some(first) = missing.iter().min_by_key(|resource| &resource.name) {
            let first = quote(&first.label());
            let message = match missing.len() {
                1 => format!("the policy of {first} is not loaded"),
                all => format!("the policies of {all} resources are not loaded, such as that of {first}"),
            };
            caveats.push(Remark::new(Code::NotLoaded, message));
        }
        caveats.extend(snapshot.omissions().iter().map(Remark::from));
        caveats
    }

    /// All that is unknown or assumed, whichever call it may matter to.
    pub fn doubts(&self, snapshot: &Snapshot) -> Doubts {
        let has_unknown_value =
            |it: &Resource| it.policy().is_some_and(|policy| !policy.pending().is_empty());
        let mut doubts = Doubts::default();
        doubts.extend(self.what_is_not_loaded(snapshot));
        for gap in self.roots_and(has_unknown_value).flat_map(|resource| snapshot.gaps(resource)) {
            doubts.add_first(gap);
        }
        doubts.extend(self.assumptions(snapshot));
        doubts
    }

    pub(super) fn assumptions(&self, snapshot: &Snapshot) -> Vec<Remark> {
        let partial = self.roots_and(Resource::is_partly_seen).find_map(|it| snapshot.partial_view(it));
        let overwritten = self.roots_and(|it| !it.clashes.is_empty()).find_map(|it| snapshot.overwritten(it));
        partial.into_iter().chain(overwritten).collect()
    }
}
