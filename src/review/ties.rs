//! How a resource outside a part of the hierarchy may yet belong to it, by a parent or an ID that no
//! document gives.

use foldhash::HashSet;

use super::region::Region;
use super::tree::{Node, Tree};
use crate::doubt::Code;
use crate::policy::ResourceKind;

#[derive(Debug, Clone, Copy)]
pub(super) struct Tie {
    pub gap: Gap,
    /// It may lie at or under one of the part's tops.
    pub may_lie_inside: bool,
    /// It may be a resource of the part, or an ancestor of one, under another name.
    pub may_be_twin: bool,
}

/// What is not known.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Gap {
    Parent,
    Id,
}

impl Gap {
    pub fn code(self) -> Code {
        match self {
            Self::Parent => Code::AncestorMissing,
            Self::Id => Code::ValueUnknown,
        }
    }

    pub fn reason(self) -> &'static str {
        match self {
            Self::Parent => "since the hierarchy between them is not loaded",
            Self::Id => "since its ID is not known and the requirement may be about it",
        }
    }
}

/// The ties to one part of the hierarchy, which is a region of whole subtrees.
#[derive(Default)]
pub(super) struct Ties<'t, 'a> {
    /// The part's nodes whose parents are not in it.
    pub tops: Vec<&'t Node<'a>>,
    by_position: Vec<Option<Tie>>,
}

/// Where a resource stands and what it is, which its twin would share.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Seat {
    parent: Option<usize>,
    kind: ResourceKind,
}

impl Seat {
    fn of(node: &Node<'_>) -> Self {
        Self { parent: node.parent, kind: kind_of(node) }
    }
}

fn kind_of(node: &Node<'_>) -> ResourceKind {
    if node.is_project() { ResourceKind::Project } else { node.resource.name.kind() }
}

/// The names that a resource is known by.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Naming {
    Unknown,
    OnlyId,
    OnlyNumber,
    Complete,
}

impl Naming {
    fn of(node: &Node<'_>) -> Self {
        let name = &node.resource.name;
        match name.kind() {
            _ if name.is_stand_in() => Self::Unknown,
            ResourceKind::Unnamed => Self::Unknown,
            ResourceKind::Project if name.is_project_number() => Self::OnlyNumber,
            ResourceKind::Project if node.resource.number.is_none() => Self::OnlyId,
            _ => Self::Complete,
        }
    }
}

/// The seats and the kinds of some resources.
#[derive(Default)]
struct Seats {
    seats: HashSet<Seat>,
    kinds: HashSet<ResourceKind>,
}

impl Seats {
    fn add(&mut self, node: &Node<'_>) {
        self.seats.insert(Seat::of(node));
        self.kinds.insert(kind_of(node));
    }
}

impl<'a> Tree<'a> {
    /// Whether the node's chain ends short of an organization, so that any folder may be above it.
    fn is_unplaced(&self, node: &Node<'a>) -> bool {
        let Some(root) = self.nodes().get(node.root).map(|root| root.resource) else { return false };
        match &root.parent {
            Some(missing) => missing.kind() != ResourceKind::Organization || missing.is_stand_in(),
            None => !matches!(root.name.kind(), ResourceKind::Organization | ResourceKind::BillingAccount),
        }
    }
}

impl<'t, 'a> Ties<'t, 'a> {
    pub fn to(part: &Region, tree: &'t Tree<'a>) -> Self {
        if *part == tree.whole() {
            return Self::default();
        }
        let tops: Vec<_> = part.ranges().iter().flat_map(|range| tree.tops(range.clone())).collect();
        let containers = Roots::of(tops.iter().filter(|top| top.is_container()));
        let unplaced = Roots::of(tops.iter().filter(|top| tree.is_unplaced(top)));
        let (mut inside, mut above) = (Seats::default(), Seats::default());
        let mut namings = HashSet::default();
        for node in tree.nodes_in(part) {
            inside.add(node);
            namings.insert(Naming::of(node));
        }
        let mut ancestors = HashSet::default();
        for top in &tops {
            tree.chain(top)
                .skip(1)
                .take_while(|level| ancestors.insert(level.position))
                .for_each(|level| above.add(level));
        }

        let mut by_position: Vec<Option<Tie>> = Vec::with_capacity(tree.nodes().len());
        for node in tree.nodes() {
            if part.contains(node.position) {
                by_position.push(None);
                continue;
            }
            let parents_tie = node.parent.and_then(|parent| *by_position.get(parent)?);
            let may_have_other_name = match Naming::of(node) {
                Naming::Unknown => !ancestors.contains(&node.position),
                Naming::OnlyId => node.parent.is_none() && namings.contains(&Naming::OnlyNumber),
                Naming::OnlyNumber => node.parent.is_none() && namings.contains(&Naming::OnlyId),
                Naming::Complete => false,
            };
            let may_be_one_of = |others: &Seats| match (node.parent, parents_tie) {
                _ if !may_have_other_name => false,
                (Some(_), None) => others.seats.contains(&Seat::of(node)),
                _ => others.kinds.contains(&kind_of(node)),
            };
            let may_hang_below = tree.is_unplaced(node) && containers.has_other_than(node.root);
            let may_stand_above = node.is_container() && unplaced.has_other_than(node.root);
            let may_lie_inside =
                may_hang_below || may_be_one_of(&inside) || parents_tie.is_some_and(|tie| tie.may_lie_inside);
            let may_be_twin = may_be_one_of(&inside) || may_be_one_of(&above);
            let gap = if may_hang_below || may_stand_above { Gap::Parent } else { Gap::Id };
            let is_tied = may_lie_inside || may_be_twin || may_stand_above;
            by_position.push(is_tied.then_some(Tie { gap, may_lie_inside, may_be_twin }));
        }
        Self { tops, by_position }
    }

    pub fn of(&self, node: &Node<'_>) -> Option<Tie> {
        *self.by_position.get(node.position)?
    }
}

/// The roots of some nodes. The nodes are in order, so the first and the last show whether all have one root.
struct Roots([Option<usize>; 2]);

impl Roots {
    fn of<'n>(nodes: impl DoubleEndedIterator<Item = &'n &'n Node<'n>>) -> Self {
        let mut roots = nodes.map(|node| node.root);
        Self([roots.next(), roots.next_back()])
    }

    fn has_other_than(&self, root: usize) -> bool {
        self.0.iter().flatten().any(|own| *own != root)
    }
}
