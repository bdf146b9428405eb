//! Where routes meet what a requirement says under `keep`.

use crate::doubt::{Code, Remark};
use crate::engine::Snapshot;
use crate::engine::route::{Routes, SinkAt, Stop, Storage};
use crate::filter::{Condition, Doubt};
use crate::policy::{Destination, Maybe, ResourceName, quote};
use crate::requirement::Keep;

/// A `keep`, with its destination as one state knows it.
pub(super) struct Demand<'a> {
    snapshot: &'a Snapshot,
    pub keep: &'a Keep,
    to: Option<To>,
}

enum To {
    Stop(Stop),
    /// Any destination of this project's sinks.
    Project(ResourceName),
}

fn doubt(code: Code, message: String) -> Condition {
    Doubt { remark: Remark::new(code, message), source: 0, presumed: Some(false) }.into()
}

impl<'a> Demand<'a> {
    pub fn new(keep: &'a Keep, snapshot: &'a Snapshot) -> Self {
        let to = keep.to.as_ref().map(|to| match to {
            Destination::Project(project) => To::Project(snapshot.home(project).name),
            _ => To::Stop(snapshot.stop(&snapshot.home(&ResourceName::unnamed()), to)),
        });
        Self { snapshot, keep, to }
    }

    /// Where an entry is kept as required.
    pub fn met(&self, routes: &Routes) -> Condition {
        self.reached_by(routes, |sink, stop| self.is_met_at(sink, stop))
    }

    /// Where it is kept in the required place, for however long.
    pub fn kept(&self, routes: &Routes) -> Condition {
        self.reached_by(routes, |sink, stop| self.is_the_place(sink, stop))
    }

    fn reached_by(&self, routes: &Routes, fits: impl Fn(&SinkAt, &Stop) -> Condition) -> Condition {
        let copies =
            routes.deliveries.iter().map(|it| Condition::all([fits(&it.sink, &it.stop), it.when.clone()]));
        Condition::any(copies.chain(routes.unseen.iter().cloned()))
    }

    pub fn is_the_place(&self, sink: &SinkAt, stop: &Stop) -> Condition {
        match &self.to {
            _ if stop.is_deleted() => Condition::Never,
            None => Condition::Always,
            // The way there rests on a doubt already.
            _ if stop.storage == Storage::Unseen => Condition::Always,
            Some(To::Stop(wanted)) if wanted.is(stop) => Condition::Always,
            Some(To::Project(project)) if sink.owner == *project => Condition::Always,
            Some(_) if !stop.is_named() => doubt(
                Code::ValueUnknown,
                format!("{} may be the destination that is required", quote(&stop.name)),
            ),
            Some(_) => Condition::Never,
        }
    }

    pub fn is_met_at(&self, sink: &SinkAt, stop: &Stop) -> Condition {
        let (days, locked) = match &stop.storage {
            Storage::Bucket { locked, .. } => (stop.days(), *locked),
            Storage::Elsewhere => (None, None),
            Storage::Unseen => return Condition::Always,
        };
        let holds = |is_so: Option<bool>| match is_so {
            Some(true) => Condition::Always,
            Some(false) => Condition::Never,
            None => doubt(
                Code::RetentionUnknown,
                format!("it is not known how {} keeps its entries", quote(&stop.name)),
            ),
        };
        Condition::all([
            self.is_the_place(sink, stop),
            holds(self.keep.days.map_or(Some(true), |least| days.map(|days| days >= least))),
            holds(if self.keep.locked { locked } else { Some(true) }),
        ])
    }

    /// Whether what the sink takes is kept as required or, with `for_any_time`, in the required place.
    pub fn is_served_by(&self, sink: &SinkAt, for_any_time: bool) -> bool {
        let is_final = |sink: &SinkAt, destination: &Destination| {
            let stop = self.snapshot.stop(&self.snapshot.home(&sink.owner), destination);
            let fits =
                if for_any_time { self.is_the_place(sink, &stop) } else { self.is_met_at(sink, &stop) };
            fits == Condition::Always && !matches!(destination, Destination::Project(_))
        };
        match &sink.outlet.sink.destination {
            Maybe::Known(Destination::Project(project)) => self.snapshot.home(project).sinks().any(|next| {
                next.outlet.sink.destination.known().is_some_and(|destination| is_final(&next, destination))
            }),
            Maybe::Known(destination) => is_final(sink, destination),
            Maybe::Unknown(_) => false,
        }
    }
}
