//! The ways that the entries of one resource may take, each with its condition.

use std::fmt;
use std::sync::Arc;

use super::{Outlet, Stop, Storage};
use crate::doubt::Remark;
use crate::filter::Condition;
use crate::policy::{REQUIRED, ResourceName, RoutingKey};

/// A sink of a certain resource. It prints as its full name.
#[derive(Debug, Clone)]
pub(crate) struct SinkAt {
    pub owner: ResourceName,
    pub outlet: Arc<Outlet>,
}

impl SinkAt {
    pub fn name(&self) -> &Arc<str> {
        &self.outlet.sink.name
    }

    pub fn key(&self) -> RoutingKey {
        RoutingKey::Sink(Arc::clone(self.name()))
    }

    pub fn is(&self, other: &Self) -> bool {
        self.name() == other.name() && self.owner == other.owner
    }
}

impl fmt::Display for SinkAt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/sinks/{}", self.owner, self.name())
    }
}

/// A copy of the entry.
#[derive(Debug, Clone)]
pub(crate) struct Delivery {
    pub sink: SinkAt,
    /// The sink that sent the entry on to the project of `sink`.
    pub via: Option<SinkAt>,
    pub stop: Stop,
    pub when: Condition,
}

/// Why an entry does not go on at a sink.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Obstacle {
    Disabled,
    Exclusion(Arc<str>),
    /// The filter of `_Default` was changed to leave it out.
    Filter,
    /// The sink takes it, and so keeps it from the sinks below.
    Interception,
}

#[derive(Debug, Clone)]
pub(crate) struct Hindrance {
    pub sink: SinkAt,
    pub obstacle: Obstacle,
    pub when: Condition,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Routes {
    pub deliveries: Vec<Delivery>,
    pub hindrances: Vec<Hindrance>,
    /// Where sinks that are not loaded keep the entry.
    pub unseen: Vec<Condition>,
    /// Why there may be sinks that no document shows, though nothing is marked as missing.
    pub partial_view: Option<Remark>,
}

impl Routes {
    pub fn conditions(&self) -> impl Iterator<Item = &Condition> {
        let deliveries = self.deliveries.iter().map(|delivery| &delivery.when);
        deliveries.chain(self.hindrances.iter().map(|hindrance| &hindrance.when)).chain(&self.unseen)
    }

    /// The same routes with each condition changed, less those that are then never taken.
    pub fn map(&self, mut change: impl FnMut(&Condition) -> Condition) -> Self {
        let mut left = |when: &Condition| Some(change(when)).filter(|left| *left != Condition::Never);
        Self {
            deliveries: self
                .deliveries
                .iter()
                .filter_map(|it| Some(Delivery { when: left(&it.when)?, ..it.clone() }))
                .collect(),
            hindrances: self
                .hindrances
                .iter()
                .filter_map(|it| Some(Hindrance { when: left(&it.when)?, ..it.clone() }))
                .collect(),
            unseen: self.unseen.iter().filter_map(left).collect(),
            partial_view: self.partial_view.clone(),
        }
    }

    /// Where a copy reaches a destination that `is_wanted` accepts.
    pub fn reach(&self, is_wanted: impl Fn(&Stop) -> bool) -> Condition {
        Condition::any(self.deliveries.iter().filter(|it| is_wanted(&it.stop)).map(|it| it.when.clone()))
    }

    pub fn kept(&self) -> Condition {
        Condition::any([self.reach(|_| true)].into_iter().chain(self.unseen.iter().cloned()))
    }

    /// As [`Self::kept`], without the buckets that are being deleted.
    pub fn lasts(&self) -> Condition {
        Condition::any([self.reach(|stop| !stop.is_deleted())].into_iter().chain(self.unseen.iter().cloned()))
    }

    /// Where a log bucket is known to keep the entry for so many days or more.
    pub fn kept_for(&self, days: u32) -> Condition {
        self.reach(|stop| stop.days() >= Some(days))
    }

    /// The known retentions of the buckets that a copy may reach, the longest first.
    pub fn retentions(&self) -> Vec<u32> {
        let mut all: Vec<_> = self.deliveries.iter().filter_map(|delivery| delivery.stop.days()).collect();
        all.sort_unstable_by(|a, b| b.cmp(a));
        all.dedup();
        all
    }

    /// The copies that reach a destination which is known to be final.
    pub fn copies(&self) -> impl Iterator<Item = &Delivery> {
        self.deliveries.iter().filter(|delivery| delivery.stop.storage != Storage::Unseen)
    }

    /// Where `_Required` keeps the entry, which nothing that is loaded or missing can change.
    pub fn in_required(&self) -> Condition {
        let required = self.deliveries.iter().find(|it| &**it.sink.name() == REQUIRED);
        required.map_or(Condition::Never, |it| it.when.clone())
    }
}
