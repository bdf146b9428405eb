//! The one index of the hierarchy. It is flattened depth first, so that what lies under a resource is
//! one range of positions, and the leaves in any range are counted with one subtraction.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::ops::{AddAssign, Range};
use std::sync::OnceLock;

use foldhash::HashMap;

use super::region::Region;
use crate::engine::{Resource, Snapshot};
use crate::policy::{ResourceKind, ResourceName, Secrets};

/// One state to audit. There are several only where bare policies are each checked by themselves.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Subject<'a> {
    pub snapshot: &'a Snapshot,
    /// What tells its bare policy from those of the other subjects, which have the same name.
    pub label: Option<&'a str>,
    /// The values that the result must not show.
    pub secrets: Option<&'a Secrets>,
}

impl<'a> Subject<'a> {
    pub fn of(snapshot: &'a Snapshot) -> Self {
        Self { snapshot, label: None, secrets: None }
    }

    /// A name from a document, as the result may show it.
    pub(super) fn shown<'n>(&self, name: &'n str) -> &'n str {
        self.secrets.map_or(name, |secrets| secrets.shown(name))
    }

    /// A name that is made of several from documents.
    pub(super) fn shown_message<'n>(&self, text: &'n str) -> Cow<'n, str> {
        self.secrets.map_or(text.into(), |secrets| secrets.shown_message(text))
    }

    pub(super) fn shown_filter<'n>(&self, filter: &'n str) -> &'n str {
        self.secrets.map_or(filter, |secrets| secrets.shown_filter(filter))
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Node<'a> {
    pub resource: &'a Resource,
    pub subject: Subject<'a>,
    pub position: usize,
    pub parent: Option<usize>,
    /// The position of its highest ancestor in the tree, or its own.
    pub(super) root: usize,
    /// The position after its last descendant.
    end: usize,
    pub has_loaded_descendant: bool,
    /// It is being deleted and has nothing below it, so nothing is required of it.
    is_left_out: bool,
}

impl<'a> Node<'a> {
    /// A leaf is a loaded resource with none loaded below it. Only leaves have findings.
    pub fn is_leaf(&self) -> bool {
        self.resource.is_loaded() && !self.has_loaded_descendant && !self.is_left_out
    }

    /// The policy that came with no name counts as a project. A billing account does not.
    pub fn is_project(&self) -> bool {
        matches!(self.resource.name.kind(), ResourceKind::Project | ResourceKind::Unnamed)
    }

    pub fn is_container(&self) -> bool {
        self.resource.name.kind().can_be_parent()
    }

    pub fn subtree(&self) -> Range<usize> {
        self.position..self.end
    }

    pub fn name(&self) -> &'a str {
        self.resource.name.as_str()
    }

    pub fn shown_name(&self) -> &'a str {
        self.subject.shown(self.name())
    }

    pub fn label(&self) -> Option<&'a str> {
        self.subject.label.filter(|_| self.resource.name.kind() == ResourceKind::Unnamed)
    }

    /// A project's display name is often its ID, so it is hidden where that is.
    pub fn display_name(&self) -> Option<&'a str> {
        let own = self.resource.display_name.as_deref().filter(|_| self.shown_name() == self.name());
        self.label().or(own.map(|name| self.subject.shown(name)))
    }

    /// Whether every query has the same answer on both.
    fn answers_like(&self, other: &Self) -> bool {
        std::ptr::eq(self.subject.snapshot, other.subject.snapshot)
            && self.resource.parent == other.resource.parent
            && self.resource.policy_digest() == other.resource.policy_digest()
    }
}

#[derive(Debug, Default)]
pub(crate) struct Tree<'a> {
    nodes: Vec<Node<'a>>,
    /// How many leaves come before each position, and before the end.
    leaves_before: Vec<usize>,
    /// The leaves, in ranges of siblings that answer alike. One decision stands for a whole run.
    runs: Vec<Range<usize>>,
    /// The positions of the resources of each name, built only if one is looked up.
    by_name: OnceLock<HashMap<ResourceName, Vec<usize>>>,
}

impl<'a> Tree<'a> {
    pub fn new(subjects: &[Subject<'a>]) -> Self {
        Self::build(subjects, None)
    }

    /// `top` and all that lies below it or, with no `top`, every resource.
    pub fn below(snapshot: &'a Snapshot, top: Option<&'a Resource>) -> Self {
        Self::build(&[Subject::of(snapshot)], top)
    }

    fn build(subjects: &[Subject<'a>], top: Option<&'a Resource>) -> Self {
        let mut tree = Self::default();
        for subject in subjects {
            tree.append(*subject, top);
        }
        tree.measure_subtrees();
        tree.count_leaves();
        tree
    }

    fn append(&mut self, subject: Subject<'a>, top: Option<&'a Resource>) {
        let mut children: HashMap<Option<&str>, Vec<&Resource>> = HashMap::default();
        if top.is_none_or(|top| top.name.kind().can_be_parent()) {
            for resource in subject.snapshot.resources() {
                let parent = resource.parent.as_ref().and_then(|name| subject.snapshot.get(name.as_str()));
                children.entry(parent.map(|parent| parent.name.as_str())).or_default().push(resource);
            }
        }
        // Equal policies become neighbours, and so one run. The order is reversed for the stack.
        let mut take_children = |parent| {
            let mut siblings = children.remove(&parent).unwrap_or_default();
            siblings
                .sort_by_cached_key(|resource| Reverse((resource.policy_digest(), resource.name.as_str())));
            siblings
        };
        let roots = top.map_or_else(|| take_children(None), |top| vec![top]);
        let mut waiting: Vec<_> = roots.into_iter().map(|root| (root, None)).collect();
        while let Some((resource, parent)) = waiting.pop() {
            let below = take_children(Some(resource.name.as_str()));
            let position = self.nodes.len();
            self.nodes.push(Node {
                resource,
                subject,
                position,
                parent,
                root: parent
                    .and_then(|parent| self.nodes.get(parent))
                    .map_or(position, |parent: &Node<'_>| parent.root),
                end: position + 1,
                has_loaded_descendant: false,
                is_left_out: resource.deleted && below.is_empty(),
            });
            waiting.extend(below.into_iter().map(|child| (child, Some(position))));
        }
    }

    /// Children come after their parents, so one pass from the end settles every node.
    fn measure_subtrees(&mut self) {
        for position in (0..self.nodes.len()).rev() {
            let Some(child) = self.nodes.get(position).copied() else { continue };
            let Some(parent) = child.parent.and_then(|parent| self.nodes.get_mut(parent)) else { continue };
            parent.end = parent.end.max(child.end);
            parent.has_loaded_descendant |= child.has_loaded_descendant || child.is_leaf();
        }
    }

    fn count_leaves(&mut self) {
        let mut leaves = 0;
        let mut previous_leaf: Option<&Node<'_>> = None;
        for node in &self.nodes {
            self.leaves_before.push(leaves);
            if node.is_leaf() {
                leaves += 1;
                match self.runs.last_mut() {
                    Some(run) if previous_leaf.is_some_and(|leaf| leaf.answers_like(node)) => run.end += 1,
                    _ => self.runs.push(node.position..node.position + 1),
                }
            }
            previous_leaf = Some(node).filter(|node| node.is_leaf());
        }
        self.leaves_before.push(leaves);
    }

    /// The resources that would be in the region if they were not being deleted.
    pub(super) fn deleted_in(&self, region: &Region) -> impl Iterator<Item = &Node<'a>> {
        region.positions().filter_map(|position| self.nodes.get(position)).filter(|node| node.is_left_out)
    }

    pub(super) fn whole(&self) -> Region {
        Region::of(0..self.nodes.len())
    }

    pub fn nodes(&self) -> &[Node<'a>] {
        &self.nodes
    }

    pub(super) fn nodes_in(&self, region: &Region) -> impl Iterator<Item = &Node<'a>> {
        region.positions().filter_map(|position| self.nodes.get(position)).filter(|node| !node.is_left_out)
    }

    /// The nodes that have no parent in the tree.
    pub fn roots(&self) -> impl Iterator<Item = &Node<'a>> + Clone {
        self.tops(0..self.nodes.len())
    }

    pub fn children(&self, node: &Node<'a>) -> impl Iterator<Item = &Node<'a>> + Clone + use<'_, 'a> {
        self.tops(node.position + 1..node.end)
    }

    /// The nodes in a range of whole subtrees that are below no other in it.
    pub(super) fn tops(&self, range: Range<usize>) -> impl Iterator<Item = &Node<'a>> + Clone {
        let nodes = std::iter::successors(self.nodes.get(range.start), |node| self.nodes.get(node.end));
        nodes.take_while(move |node| node.position < range.end)
    }

    /// For each node, the sum of its own value and those of all below it.
    pub fn totals<T: Copy + AddAssign>(&self, own: impl Fn(&Node<'a>) -> T) -> Vec<T> {
        let mut totals: Vec<T> = self.nodes.iter().map(own).collect();
        for node in self.nodes.iter().rev() {
            if let Some(&below) = totals.get(node.position)
                && let Some(above) = node.parent.and_then(|parent| totals.get_mut(parent))
            {
                *above += below;
            }
        }
        totals
    }

    /// The node, then each ancestor up to the root.
    pub fn chain<'t>(&'t self, node: &'t Node<'a>) -> impl Iterator<Item = &'t Node<'a>> {
        std::iter::successors(Some(node), |child| self.nodes.get(child.parent?))
    }

    /// The nodes of the resource with this normal name: one for each subject that has it.
    pub fn named(&self, name: &str) -> impl Iterator<Item = &Node<'a>> {
        let by_name = self.by_name.get_or_init(|| {
            let mut by_name: HashMap<_, Vec<_>> = HashMap::default();
            for node in self.nodes.iter().filter(|node| !node.is_left_out) {
                by_name.entry(node.resource.name.clone()).or_default().push(node.position);
            }
            by_name
        });
        by_name.get(name).into_iter().flatten().filter_map(|position| self.nodes.get(*position))
    }

    pub(super) fn leaves_in(&self, region: &Region) -> usize {
        let before = |position: usize| self.leaves_before.get(position).copied().unwrap_or_default();
        region.ranges().iter().map(|range| before(range.end) - before(range.start)).sum()
    }

    /// The runs of leaves in a region, cut to it, each with its first leaf.
    pub(super) fn runs_in(&self, region: &Region) -> impl Iterator<Item = (Range<usize>, &Node<'a>)> {
        region.ranges().iter().flat_map(move |bounds| {
            let first = self.runs.partition_point(|run| run.end <= bounds.start);
            let runs = self.runs.iter().skip(first).take_while(move |run| run.start < bounds.end);
            runs.filter_map(move |run| {
                let cut = run.start.max(bounds.start)..run.end.min(bounds.end);
                self.nodes.get(cut.start).map(|leaf| (cut, leaf))
            })
        })
    }
}
