//! Following each entry through the sinks, by the filters themselves.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;

use super::flows::{Destination, Dropper, Flows};
use super::loss::Loss;
use super::ways::{Dropped, Ways};
use crate::doubt::{Code, Doubts, Remark};
use crate::engine::Snapshot;
use crate::engine::route::{Home, Likeness, Likenesses, Obstacle, Outlet};
use crate::entries::{AuditLog, Call, Volume};
use crate::filter::{Condition, Datum, Selection};
use crate::policy::{ResourceKind, ResourceName, quote};

/// One side of a replay.
struct State<'s> {
    snapshot: &'s Snapshot,
    likenesses: Likenesses<'s>,
}

/// The entries of one log of one resource.
struct Origin {
    log: Option<AuditLog>,
    ways: usize,
    /// The places in [`Flows`] of each of the ways' destinations, and of each of their hindrances.
    destinations: Vec<usize>,
    droppers: Vec<usize>,
}

/// By the resource's name in entries.
#[derive(Default)]
struct Origins(HashMap<Box<str>, Vec<Origin>>);

impl Origins {
    fn of(&self, resource: &str, log: Option<AuditLog>) -> Option<&Origin> {
        self.0.get(resource)?.iter().find(|origin| origin.log == log)
    }
}

/// What resources have in common if they share their [`Ways`].
#[derive(PartialEq, Eq, Hash)]
struct Class {
    likenesses: Vec<Likeness>,
    /// `None` where the name of the log is tested on each entry.
    log: Option<AuditLog>,
}

pub(super) struct Follower<'s> {
    /// The present, and then the proposal if there is one.
    states: Vec<State<'s>>,
    origins: Origins,
    /// Each with the names, in each state, of the resource for which it was worked out.
    ways: IndexMap<Class, (Ways, Vec<ResourceName>), foldhash::fast::RandomState>,
    flows: Flows,
    /// Why an entry may be dropped, or may have destinations that are not counted.
    doubts: Doubts,
}

/// The fields that any filter of these states reads.
pub(super) fn selection<'s>(states: impl Iterator<Item = &'s Snapshot>) -> Selection {
    let (mut selection, mut seen) = (Selection::default(), HashSet::default());
    let routings =
        states.flat_map(Snapshot::routings).filter(|(_, routing)| seen.insert(Arc::as_ptr(routing)));
    let outlets = routings.flat_map(|(_, routing)| routing.outlets()).chain([Outlet::required()]);
    outlets.flat_map(|outlet| outlet.conditions()).for_each(|condition| selection.add(condition));
    selection
}

/// The call's log, if the entry names it as Google does. Tests of that name can then be decided once.
fn usual_log(call: &Call<'_>, entry: &Datum<'_>) -> Option<AuditLog> {
    let (Datum::Object(members) | Datum::Partial(members)) = entry else { return None };
    let Some((_, Datum::Text(name))) = members.iter().find(|(key, _)| key == "logName") else { return None };
    let log = name.strip_prefix(&*call.resource)?.strip_prefix("/logs/cloudaudit.googleapis.com%2F")?;
    call.log.filter(|own| own.as_str() == log)
}

/// Says so if the proposal routes for a resource that entries may know under another name.
fn unplaced(before: &Snapshot, after: &Snapshot) -> Option<Remark> {
    let is_unplaced =
        |name: &ResourceName| !after.home(name).has_known_id() && name.kind() != ResourceKind::Unnamed;
    let edited = after
        .routings()
        .filter(|(name, routing)| routing.is_given() && before.routing(name) != Some(routing));
    let first = edited.map(|(name, _)| name).filter(|name| is_unplaced(name)).min()?;
    let message = format!(
        "the proposal changes the routing of {}, which entries may know by another name",
        quote(first.as_str())
    );
    Some(Remark::new(Code::ValueUnknown, message))
}

/// What a row says of its entries.
pub(super) fn entry_of_row<'c>(call: &'c Call<'_>) -> Datum<'c> {
    let text = |text: &'c str| if text.is_empty() { Datum::Unknown } else { Datum::text(text) };
    let log_name =
        call.log.map(|log| format!("{}/logs/cloudaudit.googleapis.com%2F{}", call.resource, log.as_str()));
    let payload =
        vec![("serviceName".into(), text(&call.service)), ("methodName".into(), text(&call.method))];
    Datum::Partial(vec![
        ("logName".into(), log_name.map_or(Datum::Unknown, Datum::text)),
        ("protoPayload".into(), Datum::Partial(payload)),
    ])
}

impl<'s> Follower<'s> {
    pub fn new(before: &'s Snapshot, after: Option<&'s Snapshot>) -> Self {
        let state = |snapshot| State { snapshot, likenesses: Likenesses::new(snapshot) };
        let mut doubts = Doubts::default();
        doubts.extend(after.into_iter().flat_map(Snapshot::routing_omissions).map(Remark::from));
        doubts.extend(after.and_then(|after| unplaced(before, after)));
        Self {
            states: std::iter::once(before).chain(after).map(state).collect(),
            origins: Origins::default(),
            ways: IndexMap::default(),
            flows: Flows::new(after.is_some()),
            doubts,
        }
    }

    /// `loss` says whether the entry would still be written.
    pub fn follow(&mut self, call: &Call<'_>, entry: &Datum<'_>, volume: Volume, loss: Option<Loss>) {
        let log = usual_log(call, entry);
        if self.origins.of(&call.resource, log).is_none() && !self.add_origin(&call.resource, log) {
            self.flows.undecided.add(volume);
            if !self.doubts.caveats().has(Code::NotLoaded) {
                let resource =
                    if call.resource.is_empty() { "some entries".into() } else { quote(&call.resource) };
                self.doubts
                    .add(Remark::new(Code::NotLoaded, format!("the sinks of {resource} are not loaded")));
            }
            return;
        }
        let Some(origin) = self.origins.of(&call.resource, log) else { return };
        let Some(outcome) =
            self.ways.get_index_mut(origin.ways).and_then(|(_, (ways, _))| ways.outcome(entry))
        else {
            return;
        };
        let is_written = loss != Some(Loss::Lost);
        self.flows.add(outcome, &origin.destinations, volume, is_written);
        if let Some(doubt) = outcome.undecided.as_ref().filter(|doubt| !self.doubts.has(doubt.code)) {
            self.doubts.add_note(doubt.clone());
        }
        match &outcome.dropped {
            Dropped::Yes(cause) if is_written => {
                self.flows.add_dropped(cause.and_then(|at| origin.droppers.get(at).copied()), volume)
            }
            Dropped::Maybe(doubts) if is_written => {
                self.flows.add_may_be_dropped(volume);
                doubts.iter().for_each(|doubt| self.doubts.add_first_caveat(doubt));
            }
            _ => {}
        }
    }

    /// The resource in each state. One list of sinks that names no resource routes every entry.
    fn homes(&self, resource: &str) -> Option<Vec<Home>> {
        let is_known = |(state, home): (&State<'_>, &Home)| {
            home.routing.is_some() || state.snapshot.get(home.name.as_str()).is_some()
        };
        let homes = |name: &ResourceName| {
            let homes: Vec<_> = self.states.iter().map(|state| state.snapshot.home(name)).collect();
            self.states.iter().zip(&homes).any(is_known).then_some(homes)
        };
        let is_bare_list = |homes: &Vec<Home>| {
            homes.iter().all(|home| home.name.kind() == ResourceKind::Unnamed && home.routing.is_some())
        };
        let named = ResourceName::parse(resource).ok().and_then(|name| homes(&name));
        named.or_else(|| homes(&ResourceName::unnamed()).filter(is_bare_list))
    }

    /// Returns false for a resource that no state knows.
    fn add_origin(&mut self, resource: &str, log: Option<AuditLog>) -> bool {
        let Some(homes) = self.homes(resource) else { return false };
        let is_so_named = |home: &Home| home.has_known_id() && home.name_in_logs().as_str() == resource;
        let likenesses =
            self.states.iter_mut().zip(&homes).map(|(state, home)| state.likenesses.of(home)).collect();
        let class = Class { likenesses, log: log.filter(|_| homes.iter().all(is_so_named)) };
        let known = class.log.zip(homes.first()).map_or(Datum::Unknown, |(log, home)| home.log_name(log));
        let known = Datum::only(&["logName"], known);
        let ways = self.ways.entry(class);
        let index = ways.index();
        let (ways, first) = ways.or_insert_with(|| {
            let route = |(state, home): (&State<'_>, &Home)| {
                state.snapshot.route(home, &mut |filter: &Condition| filter.on(&known))
            };
            let mut sides = self.states.iter().zip(&homes).map(route);
            let ways = Ways::new(sides.next().unwrap_or_default(), sides.next());
            (ways, homes.iter().map(|home| home.name.clone()).collect())
        });
        let own = |owner: &ResourceName| homes.last().filter(|_| first.contains(owner));
        let mut origin = Origin { log, ways: index, destinations: Vec::new(), droppers: Vec::new() };
        for stop in &ways.stops {
            let holder = stop.bucket().map(|(owner, _)| own(owner).map_or(owner, Home::name_in_logs));
            let name = match stop.bucket().and_then(|(owner, _)| own(owner)) {
                Some(home) => stop.name_under(home.name_in_logs()),
                None => stop.name.to_string(),
            };
            origin.destinations.push(self.flows.place_of(Destination::new(
                name,
                holder.cloned(),
                ways.days(stop),
            )));
        }
        for hindrance in ways.hindrances() {
            let owner = own(&hindrance.sink.owner).map_or(&hindrance.sink.owner, |home| &home.name);
            let exclusion = if let Obstacle::Exclusion(name) = &hindrance.obstacle {
                Some(name.to_string())
            } else {
                None
            };
            origin.droppers.push(self.flows.place_of_dropper(Dropper {
                sink: format!("{owner}/sinks/{}", hindrance.sink.name()),
                exclusion,
            }));
        }
        self.origins.0.entry(resource.into()).or_default().push(origin);
        true
    }

    pub fn finish(mut self) -> (Flows, Doubts) {
        self.flows.is_certain = self.doubts.is_certain();
        (self.flows, self.doubts)
    }
}
