//! What the provider does to sinks, exclusions and log buckets when a plan is applied.

use foldhash::HashSet;

use super::instances::Action;
use crate::document::planned::routing::{Routing, Setting};
use crate::policy::{
    Bucket, DEFAULT, Entry, Plan, REQUIRED, ResourceName, RoutingItem, RoutingKey, RoutingView,
};

/// A routing resource, on both sides of a plan.
pub(super) struct Managed {
    pub action: Action,
    pub before: Option<Setting>,
    pub after: Option<Setting>,
}

fn key_of(setting: &Setting) -> (&ResourceName, RoutingKey) {
    (&setting.target, setting.part.item.key())
}

/// What destroying a resource leaves. Settings and Google's own sinks and buckets are only forgotten.
fn removal(setting: &Setting) -> Option<Setting> {
    let is_built_in = |name: &str| [DEFAULT, REQUIRED].contains(&name);
    Some(setting.with(match &*setting.part.item {
        RoutingItem::Sink(sink) if is_built_in(&sink.name) => return None,
        RoutingItem::Bucket(bucket) if is_built_in(&bucket.id) => return None,
        RoutingItem::Settings(_) => return None,
        RoutingItem::Bucket(bucket) => RoutingItem::Bucket(Bucket { deleted: true, ..bucket.clone() }),
        other => RoutingItem::Removed(other.key()),
    }))
}

/// Each resource's settings, by what the apply does with them.
#[derive(Default)]
struct Steps<'m> {
    standing: Vec<&'m Setting>,
    /// They leave the state, and stay as they were last set.
    forgotten: Vec<&'m Setting>,
    destroyed: Vec<&'m Setting>,
    written: Vec<&'m Setting>,
}

impl<'m> Steps<'m> {
    fn of(managed: &'m [Managed]) -> Self {
        let mut steps = Self::default();
        for Managed { action, before, after } in managed {
            let is_same_key = before.as_ref().map(key_of) == after.as_ref().map(key_of);
            match action {
                Action::Keep => steps.standing.extend(after),
                Action::Forget => steps.forgotten.extend(after),
                // The delete comes last, and takes away what has just been created.
                Action::CreateThenDelete if is_same_key && before.as_ref().and_then(removal).is_some() => {
                    steps.destroyed.extend(before)
                }
                Action::CreateThenForget => {
                    steps.forgotten.extend(before);
                    steps.written.extend(after);
                }
                _ => {
                    steps.destroyed.extend(before);
                    steps.written.extend(after);
                }
            }
        }
        steps
    }
}

/// Adds to the plan what is there before it and what it changes. Returns the entries of the state after it.
pub(super) fn apply(managed: &[Managed], routing: &Routing<'_>, plan: &mut Plan) -> Vec<Entry> {
    let Steps { mut standing, mut forgotten, destroyed, written } = Steps::of(managed);
    let mut owned: HashSet<_> = written.iter().copied().map(key_of).collect();
    let mut removals = Vec::new();
    for setting in destroyed.into_iter().filter(|setting| !owned.contains(&key_of(setting))) {
        match removal(setting) {
            Some(removal) => removals.push(removal),
            None => forgotten.push(setting),
        }
    }
    // A write of `_Default` sends its whole list of exclusions, which replaces those that stand apart from it.
    for setting in standing.iter().chain(&forgotten) {
        if matches!(*setting.part.item, RoutingItem::Exclusion(_))
            && owned.contains(&(&setting.target, RoutingKey::Sink(DEFAULT.into())))
        {
            removals.extend(removal(setting));
        }
    }
    owned.extend(standing.iter().copied().map(key_of));
    standing.extend(forgotten.into_iter().filter(|setting| !owned.contains(&key_of(setting))));
    let removed: HashSet<_> = removals.iter().map(key_of).collect();
    standing.retain(|setting| !removed.contains(&key_of(setting)));

    let doubts = routing.doubts_from_unplaced(&written, &[standing.as_slice(), &written].concat());
    let changes: Vec<_> = removals.iter().chain(written).chain(&doubts).collect();
    let before: Vec<_> = managed.iter().filter_map(|resource| resource.before.as_ref()).collect();
    let mut targets: HashSet<_> = before.iter().map(|setting| &setting.target).collect();
    plan.before.extend(before.into_iter().map(Setting::entry));
    for Setting { target, site, .. } in changes.iter().filter(|setting| targets.insert(&setting.target)) {
        plan.before.push(Entry::of_routing(target.clone(), RoutingView::Parts, Vec::new(), site.clone()));
    }
    plan.changes.extend(changes.iter().copied().map(Setting::entry));
    standing.into_iter().chain(changes).map(Setting::entry).collect()
}
