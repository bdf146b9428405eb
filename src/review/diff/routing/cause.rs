//! The edit behind a shift.

use std::sync::Arc;

use super::origins::Origin;
use super::shifts::Shift;
use super::{Class, States};
use crate::engine::Snapshot;
use crate::engine::route::{Hindrance, Obstacle, Routes, SinkAt};
use crate::policy::{DEFAULT, Exclusion, ResourceName, RoutingKey, Sink, Site};

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct Cause {
    pub owner: ResourceName,
    pub edit: Edit,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) enum Edit {
    /// Of the sink, or of just one of its exclusions.
    Sink {
        name: Arc<str>,
        exclusion: Option<Arc<str>>,
    },
    Bucket(RoutingKey),
    Settings,
    Move,
}

/// The lowest level at or above the resource whose parent has changed.
pub(super) fn moved_level(States { old, new }: States<'_>, origin: &Origin) -> Option<ResourceName> {
    if origin.old.parent != origin.new.parent {
        return Some(origin.new.name.clone());
    }
    let mut levels = new.chain(new.get(origin.new.parent.as_ref()?.as_str())?);
    let moved =
        levels.find(|level| old.get(level.name.as_str()).is_some_and(|was| was.parent != level.parent))?;
    Some(moved.name.clone())
}

/// The edit of a sink, if there is one.
fn of_sink(States { old, new }: States<'_>, sink: &SinkAt) -> Option<Cause> {
    let in_state = |state: &Snapshot| state.home(&sink.owner).sinks().find(|own| own.name() == sink.name());
    let (before, after) = (in_state(old), in_state(new));
    let [before, after] = [&before, &after].map(|sink| sink.as_ref().map(|sink| &sink.outlet.sink));
    let exclusion = match before.zip(after) {
        _ if before == after => return None,
        Some((before, after)) => only_edited_exclusion(before, after),
        None => None,
    };
    Some(Cause { owner: sink.owner.clone(), edit: Edit::Sink { name: Arc::clone(sink.name()), exclusion } })
}

fn only_edited_exclusion(before: &Sink, after: &Sink) -> Option<Arc<str>> {
    let is_edited = |it: &&Exclusion| !before.exclusions.contains(it) || !after.exclusions.contains(it);
    let mut edited = after.exclusions.iter().chain(&before.exclusions).filter(is_edited).map(|it| &it.name);
    let is_else_same = Sink { exclusions: after.exclusions.clone(), ..before.clone() } == *after;
    edited.next().filter(|first| is_else_same && edited.all(|other| other == *first)).cloned()
}

fn interceptors(routes: &Routes) -> impl Iterator<Item = &SinkAt> {
    let intercepts = |it: &&Hindrance| it.obstacle == Obstacle::Interception;
    routes.hindrances.iter().filter(intercepts).map(|it| &it.sink)
}

impl Cause {
    pub fn of(states: States<'_>, class: &Class<'_>, shift: &Shift<'_>) -> Self {
        if let Some((owner, key)) = shift.edited.and_then(|stop| stop.bucket()) {
            return Self { owner: owner.clone(), edit: Edit::Bucket(key.clone()) };
        }
        let delivery = shift.delivery;
        let without = if shift.is_gain() { &class.before } else { &class.after };
        let mut sinks = delivery.via.iter().chain([&delivery.sink]).chain(interceptors(without));
        let moved = || Some(Self { owner: moved_level(states, class.first)?, edit: Edit::Move });
        let settings = || {
            let of_level = |state: &Snapshot, name| state.routing(name).and_then(|it| it.settings().cloned());
            let levels: Vec<_> = states.new.above(&class.first.new).map(|level| level.name).collect();
            let owner =
                levels.iter().find(|name| of_level(states.old, name) != of_level(states.new, name))?;
            Some(Self { owner: owner.clone(), edit: Edit::Settings })
                .filter(|_| &**delivery.sink.name() == DEFAULT)
        };
        sinks.find_map(|sink| of_sink(states, sink)).or_else(moved).or_else(settings).unwrap_or_else(|| {
            Self {
                owner: delivery.sink.owner.clone(),
                edit: Edit::Sink { name: Arc::clone(delivery.sink.name()), exclusion: None },
            }
        })
    }

    /// The same, for a resource that routes like `first`.
    pub fn for_member(&self, first: &Origin, member: &Origin) -> Self {
        let is_own = self.owner == first.old.name || self.owner == first.new.name;
        Self { owner: if is_own { &member.new.name } else { &self.owner }.clone(), edit: self.edit.clone() }
    }

    /// Where it is written, or was written if it is now gone.
    pub fn site(&self, States { old, new }: States<'_>) -> Site {
        let (key, exclusion) = match &self.edit {
            Edit::Sink { name, exclusion } => (RoutingKey::Sink(Arc::clone(name)), exclusion.as_ref()),
            Edit::Bucket(key) => (key.clone(), None),
            Edit::Settings => (RoutingKey::Settings, None),
            Edit::Move => {
                return new.get(self.owner.as_str()).map(|it| it.site_of_place()).unwrap_or_default();
            }
        };
        let sites = [new, old].map(|state| state.routing_site(&self.owner, &key, exclusion));
        sites.into_iter().find(|site| site.file.is_some() || site.address.is_some()).unwrap_or_default()
    }
}
