//! What a change does to the entries that are kept. Resources that route alike on both sides are compared once.

mod cause;
mod change;
mod destinations;
mod gate;
mod origins;
mod shifts;

use std::hash::Hash;

use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;
use serde::{Serialize, Serializer};

pub(crate) use change::{RoutingChange, RoutingKind};

use super::{Turnover, padding};
use crate::catalog;
use crate::doubt::Doubts;
#[cfg(feature = "server")]
use crate::doubt::Remark;
use crate::engine::route::{Example, Guess, Routes, Search};
use crate::engine::{Query, Snapshot};
use crate::filter::Condition;
use crate::policy::{ALL_SERVICES, AuditLog, LogType, ResourceName, Secrets};
use crate::requirement::Requirement;
use cause::Cause;
use change::{Key, Sighting};
use gate::Rule;
use origins::Origin;
use shifts::Shift;

/// The part of a diff that is about routing.
#[derive(Debug, Clone, Default, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
pub(crate) struct RoutingDiff {
    /// Absent if neither side has any routing.
    #[serde(rename = "routingChanges", skip_serializing_if = "Option::is_none")]
    pub changes: Option<Vec<RoutingChange>>,
    /// Why a change to what is kept may be missing. Under `--kept`, these are among the `caveats`.
    #[serde(
        rename = "routingCaveats",
        skip_serializing_if = "Doubts::is_certain",
        serialize_with = "caveats"
    )]
    #[cfg_attr(feature = "server", schema(value_type = Vec<Remark>, required = false))]
    pub doubts: Doubts,
    /// Why a change may break a requirement.
    #[serde(skip)]
    pub of_requirements: Doubts,
}

fn caveats<S: Serializer>(doubts: &Doubts, serializer: S) -> Result<S::Ok, S::Error> {
    doubts.caveats().serialize(serializer)
}

impl RoutingDiff {
    pub fn changes(&self) -> &[RoutingChange] {
        self.changes.as_deref().unwrap_or_default()
    }

    /// Hands over the doubts that bear on a gate: on every loss if `is_kept`, and otherwise on the requirements.
    pub fn take_doubts(&mut self, is_kept: bool) -> Doubts {
        let mut doubts = std::mem::take(&mut self.doubts);
        doubts.absorb(&self.of_requirements);
        for change in self.changes.get_or_insert_default().iter().filter(|it| is_kept && it.is_loss()) {
            change.doubts.caveats().each().for_each(|caveat| doubts.add_caveat(caveat));
        }
        doubts
    }

    pub fn hide(&mut self, secrets: &Secrets) {
        self.changes.iter_mut().flatten().for_each(|change| change.hide(secrets));
        self.doubts.hide(secrets);
    }
}

/// The two states.
#[derive(Clone, Copy)]
struct States<'s> {
    old: &'s Snapshot,
    new: &'s Snapshot,
}

/// Resources that route alike on both sides, with the routes of the first.
struct Class<'c> {
    first: &'c Origin,
    members: &'c [Origin],
    before: Routes,
    after: Routes,
}

struct Found {
    change: RoutingChange,
    /// One resource may reach a destination in several ways.
    counted: HashSet<ResourceName>,
}

struct Comparison<'s> {
    states: States<'s>,
    rules: Vec<Rule<'s>>,
    losses: Search<'static>,
    gains: Search<'static>,
    found: IndexMap<Key, Found>,
    doubts: Doubts,
    of_requirements: Doubts,
}

/// The changes, those that lose the most first, and why there may be more. Each says which of the
/// requirements it breaks.
pub(crate) fn compare(
    old: &Snapshot,
    new: &Snapshot,
    turnover: &Turnover,
    required: &[&Requirement],
) -> RoutingDiff {
    let is_routed = |state: &Snapshot| state.has_routing() || !state.routing_omissions().is_empty();
    if !is_routed(old) && !is_routed(new) {
        return RoutingDiff::default();
    }
    let (old, new) = (padding::of_routing(old, new, false), padding::of_routing(new, old, false));
    let states = States { old: &old, new: &new };
    let queries = gate::queries(required);
    let mut comparison = Comparison {
        states,
        rules: gate::rules(&queries, states),
        losses: Search::among_all(),
        gains: Search::among_all(),
        found: IndexMap::new(),
        doubts: Doubts::default(),
        of_requirements: Doubts::default(),
    };
    for omission in old.routing_omissions().iter().chain(new.routing_omissions()) {
        comparison.doubts.add(omission.into());
    }
    let (mut reached, mut is_all_seen) = (HashSet::default(), true);
    for members in origins::classes(states, turnover, &mut comparison.doubts) {
        let Some(first) = members.first() else { continue };
        let before = old.route(&first.old, &mut Condition::clone);
        let after = new.route(&first.new, &mut Condition::clone);
        is_all_seen &= destinations::sees_all(&before);
        for (owner, key) in before.deliveries.iter().filter_map(|delivery| delivery.stop.bucket()) {
            let owners = if *owner == first.old.name {
                members.iter().map(|it| &it.old.name).collect()
            } else {
                vec![owner]
            };
            reached.extend(owners.into_iter().map(|owner| (owner.clone(), key.clone())));
        }
        comparison.compare(&Class { first, members: &members, before, after });
    }
    if !is_all_seen {
        comparison.doubts.extend(destinations::weakened_unreached(states, turnover, &reached));
    }
    comparison.doubts.extend(destinations::destroyed(states.new, turnover));
    if comparison.losses.rests_on_observed {
        comparison.doubts.add(Guess::remark());
    }
    let mut changes: Vec<_> = comparison.found.into_values().map(|found| found.change).collect();
    changes.sort_by(|a, b| (a.kind, &a.resource, &a.sink).cmp(&(b.kind, &b.resource, &b.sink)));
    RoutingDiff {
        changes: Some(changes),
        doubts: comparison.doubts,
        of_requirements: comparison.of_requirements,
    }
}

impl Comparison<'_> {
    fn compare(&mut self, class: &Class<'_>) {
        let shifts = shifts::of(&class.before, &class.after);
        for (gap, when) in shifts::gaps(&class.before, &class.after) {
            if !self.doubts.caveats().has(gap.code) && self.was_written_in(class, &when) {
                self.doubts.add_caveat(gap);
            }
        }
        for shift in &shifts {
            self.add(class, shift);
        }
        if !shifts.is_empty() {
            class.after.partial_view.clone().into_iter().for_each(|note| self.doubts.add_first(note));
        }
    }

    /// Whether any resource of the class may have written such an entry. They route alike, but their policies differ.
    fn was_written_in(&mut self, class: &Class<'_>, when: &Condition) -> bool {
        let (old, mut tried) = (self.states.old, HashSet::default());
        class.members.iter().map(|member| &member.old.name).any(|name| {
            tried.insert(policies_of(old, name))
                && self.losses.find(when, &class.first.old, |it| is_written(old, name, it)).is_some()
        })
    }

    fn add(&mut self, class: &Class<'_>, shift: &Shift<'_>) {
        let (search, state) = match shift.is_gain() {
            true => (&mut self.gains, self.states.new),
            false => (&mut self.losses, self.states.old),
        };
        if search.find(&shift.when, &class.first.old, |_| true).is_none() {
            return;
        }
        let cause = Cause::of(self.states, class, shift);
        let verdicts: Vec<_> = self.rules.iter_mut().map(|rule| rule.judge(class, shift)).collect();
        let mut examples = HashMap::default();
        for member in class.members {
            let name = &member.side(shift.is_gain()).name;
            let find = || search.find(&shift.when, &class.first.old, |it| is_written(state, name, it));
            let Some(example) = examples.entry(policies_of(state, name)).or_insert_with(find) else {
                continue;
            };
            let broken = gate::broken_on(member, &self.rules, &verdicts, &mut self.of_requirements);
            if !shift.is_shown && broken.is_empty() {
                continue;
            }
            let seen = Sighting {
                shift,
                first: class.first,
                member,
                cause: cause.for_member(class.first, member),
                example,
            };
            let describe = || RoutingChange::new(self.states, &seen, written_type(state, name, example));
            let found = self
                .found
                .entry(seen.key())
                .or_insert_with(|| Found { change: describe(), counted: HashSet::default() });
            if example.is_certain() && !found.change.certain {
                found.change.take_witness(describe());
            }
            found.counted.extend(Some(name.clone()).filter(|_| !member.is_imagined));
            found.change.affects = found.counted.len().max(1);
            found.change.add_broken(broken);
        }
    }
}

/// Resources for which this is equal write the same Data Access entries.
fn policies_of(state: &Snapshot, origin: &ResourceName) -> impl Hash + Eq {
    state.get(origin.as_str()).map(|it| (&it.parent, it.policy_digest(), it.is_partly_seen()))
}

fn is_written(state: &Snapshot, origin: &ResourceName, example: &Example<'_>) -> bool {
    example.log != AuditLog::DataAccess || written_type(state, origin, example).is_some()
}

/// A type of the example's Data Access that the resource's policies may have written.
fn written_type(state: &Snapshot, origin: &ResourceName, example: &Example<'_>) -> Option<LogType> {
    // Reads make the best examples.
    let types = [LogType::DataRead, LogType::DataWrite, LogType::AdminRead];
    let mut types = types.into_iter().filter(|log_type| example.types.contains(*log_type));
    let Some(resource) =
        state.get(origin.as_str()).filter(|it| it.is_loaded() && state.partly_seen(it).is_none())
    else {
        return types.next();
    };
    let services = match example.service {
        Some(service) => vec![service],
        None => {
            let unlisted =
                state.services_in_chain(resource).into_iter().filter(|name| !catalog::is_known(name));
            unlisted.chain([ALL_SERVICES]).collect()
        }
    };
    let may_be_logged = |service: &str, log_type| {
        let query = Query::probe(service, log_type, None);
        let decision = state.decide_at(resource, &query);
        decision.logged() || !decision.certain()
    };
    types.find(|log_type| services.iter().any(|service| may_be_logged(service, *log_type)))
}
