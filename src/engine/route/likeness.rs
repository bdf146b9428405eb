//! Which resources route alike, so that a review does its work once for all of them.

use std::sync::Arc;

use foldhash::HashMap;
use indexmap::{IndexMap, IndexSet};
use smallvec::SmallVec;

use super::Home;
use crate::engine::Snapshot;
use crate::filter::{Condition, Datum, Test, Truth};
use crate::policy::{AuditLog, ResourceKind, ResourceName, RoutingItem, RoutingView};

/// Resources with equal likenesses have the same routes, but for the names of their own sinks and buckets.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Likeness {
    chain: usize,
    /// Of each test that reads the resource's name, in each log.
    truths: Vec<Truth>,
}

/// The sinks that see a resource's entries.
#[derive(PartialEq, Eq, Hash)]
struct Chain {
    /// The nearest ancestor that bears on them, or else the highest.
    above: Option<ResourceName>,
    kind: ResourceKind,
    view: Option<RoutingView>,
    /// Equal items are one allocation.
    items: SmallVec<[*const RoutingItem; 6]>,
    /// The resource's name, if others' routing refers to it.
    name: Option<ResourceName>,
}

pub(crate) struct Likenesses<'s> {
    snapshot: &'s Snapshot,
    /// [`Chain::above`] for the children of each resource.
    above: HashMap<ResourceName, Option<ResourceName>>,
    /// Each with its tests that read the resource's name.
    chains: IndexMap<Chain, Vec<Arc<Test>>, foldhash::fast::RandomState>,
}

impl Home {
    /// Whether it may have a sink or a setting that acts on the resources below it.
    pub fn bears_on_children(&self) -> bool {
        let is_plain = |item: &Arc<RoutingItem>| match &**item {
            RoutingItem::Sink(sink) => sink.include_children.known() == Some(&false),
            RoutingItem::Settings(_) | RoutingItem::Unread(_) => false,
            _ => true,
        };
        self.name.kind().can_be_parent()
            && !self
                .routing
                .as_ref()
                .is_some_and(|it| it.view == RoutingView::Whole && it.items.iter().all(is_plain))
    }
}

impl<'s> Likenesses<'s> {
    pub fn new(snapshot: &'s Snapshot) -> Self {
        Self { snapshot, above: HashMap::default(), chains: IndexMap::default() }
    }

    pub fn of(&mut self, origin: &Home) -> Likeness {
        let snapshot = self.snapshot;
        let nearest = || {
            let mut levels = snapshot.above(origin);
            levels.find(|level| level.bears_on_children() || level.parent.is_none()).map(|level| level.name)
        };
        let routing = origin.routing.as_deref();
        let is_named = snapshot.is_destination(&origin.name) || origin.bears_on_children();
        let chain = self.chains.entry(Chain {
            above: origin
                .parent
                .clone()
                .and_then(|parent| self.above.entry(parent).or_insert_with(nearest).clone()),
            kind: origin.name.kind(),
            view: routing.map(|routing| routing.view),
            items: routing.iter().flat_map(|routing| &routing.items).map(Arc::as_ptr).collect(),
            name: is_named.then(|| origin.name.clone()),
        });
        let index = chain.index();
        let tests = chain.or_insert_with(|| tests_of_the_name(snapshot, origin));
        let mut truths = Vec::new();
        for log in AuditLog::ALL.into_iter().filter(|_| !tests.is_empty()) {
            let entry = Datum::only(&["logName"], origin.log_name(log));
            truths.extend(tests.iter().map(|test| test.on(&entry)));
        }
        Likeness { chain: index, truths }
    }
}

fn tests_of_the_name(snapshot: &Snapshot, origin: &Home) -> Vec<Arc<Test>> {
    let mut tests = IndexSet::new();
    snapshot.route(origin, &mut |filter| {
        let of_log_name = Condition::tests_of([filter]).into_iter().filter(|test| test.may_read_origin());
        tests.extend(of_log_name.cloned());
        filter.clone()
    });
    let unnamed =
        Home { name: ResourceName::stand_in(origin.name.kind(), "any"), parent: None, routing: None };
    let entries = AuditLog::ALL.map(|log| Datum::only(&["logName"], unnamed.log_name(log)));
    tests.into_iter().filter(|test| entries.iter().any(|entry| test.on(entry) == Truth::Open)).collect()
}
