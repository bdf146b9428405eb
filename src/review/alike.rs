//! The resources of a tree in classes that route alike, so that a review follows the sinks once for each.

use std::ops::Range;

use indexmap::IndexMap;

use super::tree::{Node, Tree};
use crate::engine::route::{Home, Likenesses};

pub(super) struct Class<'t, 'a> {
    pub first: &'t Node<'a>,
    pub home: Home,
    /// The positions of its resources, in runs of siblings.
    pub runs: Vec<Range<usize>>,
}

pub(super) fn classes<'t, 'a>(
    tree: &'t Tree<'a>,
    is_wanted: impl Fn(&Node<'a>) -> bool,
) -> Vec<Class<'t, 'a>> {
    let mut all = Vec::new();
    for nodes in tree.nodes().chunk_by(|a, b| std::ptr::eq(a.subject.snapshot, b.subject.snapshot)) {
        let Some(snapshot) = nodes.first().map(|node| node.subject.snapshot) else { continue };
        let mut likenesses = Likenesses::new(snapshot);
        let mut classes: IndexMap<_, Class<'t, 'a>, foldhash::fast::RandomState> = IndexMap::default();
        for node in nodes.iter().filter(|node| is_wanted(node)) {
            let home = snapshot.home(&node.resource.name);
            let class =
                classes.entry(likenesses.of(&home)).or_insert(Class { first: node, home, runs: Vec::new() });
            let is_sibling =
                |run: &Range<usize>| tree.nodes().get(run.start).is_some_and(|it| it.parent == node.parent);
            match class.runs.last_mut() {
                Some(run) if run.end == node.position && is_sibling(run) => run.end += 1,
                _ => class.runs.push(node.position..node.position + 1),
            }
        }
        all.extend(classes.into_values());
    }
    all
}
