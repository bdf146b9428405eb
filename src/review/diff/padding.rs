//! Making two states comparable where a tool names a resource's routing only while it manages some.

use std::borrow::Cow;

use crate::engine::Snapshot;
use crate::policy::{Entry, RoutingPart, RoutingView, Site, Update};

/// The state, taking as Google made it the routing that a tool manages only in the other. Unless `shows_parts`
/// says that this state would name such routing, that holds only where the tool changes none.
pub(super) fn of_routing<'s>(state: &'s Snapshot, other: &Snapshot, shows_parts: bool) -> Cow<'s, Snapshot> {
    let mut entries = Vec::new();
    for (name, routing) in other.routings().filter(|(_, routing)| routing.view == RoutingView::Parts) {
        let is_needed = shows_parts || !routing.is_given() && state.get(name.as_str()).is_some();
        if is_needed && state.routing(name).map(|own| own.view) < Some(RoutingView::Parts) {
            entries.push(Entry::of_routing(name.clone(), RoutingView::Parts, Vec::new(), Site::default()));
        }
    }
    with_entries(state, entries)
}

/// The new state with the built-in sinks and buckets that a tool stops managing. Those stay as they were last set.
pub(super) fn with_forgotten<'s>(new: &'s Snapshot, old: &Snapshot) -> Cow<'s, Snapshot> {
    let mut entries = Vec::new();
    for (name, before) in old.routings() {
        let Some(after) = new.routing(name).filter(|after| after.view == RoutingView::Parts) else {
            continue;
        };
        let gone =
            before.items.iter().filter(|item| item.key().is_built_in() && after.item(&item.key()).is_none());
        let parts: Vec<_> = gone.map(|item| RoutingPart::new((**item).clone(), None)).collect();
        if !parts.is_empty() {
            entries.push(Entry::of_routing(name.clone(), RoutingView::Parts, parts, Site::default()));
        }
    }
    with_entries(new, entries)
}

fn with_entries(state: &Snapshot, entries: Vec<Entry>) -> Cow<'_, Snapshot> {
    if entries.is_empty() {
        return Cow::Borrowed(state);
    }
    // Only a parent can be refused, and these give none.
    state.with_proposal(Update { entries, ..Update::default() }).map_or(Cow::Borrowed(state), Cow::Owned)
}
