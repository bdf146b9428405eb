//! An answer reduced to one of four words, and counts of those.

use std::ops::AddAssign;

use foldhash::HashMap;
use serde::Serialize;

use crate::doubt::{Code, Doubts, Remark};
use crate::engine::{Caveat, Decision, Query, Resource, Snapshot};
use crate::policy::quote;
use crate::review::Tree;

/// How a call fares on one resource.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub(crate) enum Standing {
    /// It is certainly logged.
    Logged,
    /// It is logged unless the caller is one of those who are exempt, and nothing else is in doubt.
    Exempted,
    /// It is certainly not logged.
    Off,
    /// The answer is not certain, or the policy is not loaded.
    Unknown,
}

impl Standing {
    fn of(decision: &Decision<'_>, query: &Query<'_>) -> Self {
        match (decision.certain(), decision.logged()) {
            (true, true) => Self::Logged,
            (true, false) => Self::Off,
            (false, true) if decision.caveats().all(|caveat| only_says_some_are_exempt(caveat, query)) => {
                Self::Exempted
            }
            (false, _) => Self::Unknown,
        }
    }
}

fn only_says_some_are_exempt(caveat: Caveat, query: &Query<'_>) -> bool {
    caveat == Caveat::MemberMissing && !query.names_member()
}

/// How many resources have each [`Standing`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema), schema(as = StandingCounts))]
pub(crate) struct Counts {
    /// Certainly logged.
    pub logged: usize,
    /// Logged, except for the members who are exempt.
    pub exempted: usize,
    /// Certainly not logged.
    pub off: usize,
    /// Not certain, or not loaded.
    pub unknown: usize,
}

impl Counts {
    pub(super) fn one(standing: Standing) -> Self {
        let of = |wanted| usize::from(standing == wanted);
        Self {
            logged: of(Standing::Logged),
            exempted: of(Standing::Exempted),
            off: of(Standing::Off),
            unknown: of(Standing::Unknown),
        }
    }

    pub fn total(&self) -> usize {
        self.logged + self.exempted + self.off + self.unknown
    }
}

impl AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.logged += other.logged;
        self.exempted += other.exempted;
        self.off += other.off;
        self.unknown += other.unknown;
    }
}

fn on(resource: &Resource, caveat: &Remark) -> Remark {
    Remark::new(caveat.code, format!("on {}, {}", quote(&resource.label()), caveat.message))
}

/// Says why a standing is unknown. The first cause of each kind stands for the rest.
fn add_caveats(doubts: &mut Doubts, decision: &Decision<'_>, query: &Query<'_>, resource: &Resource) {
    for caveat in decision.caveats().filter(|caveat| !only_says_some_are_exempt(*caveat, query)) {
        if !doubts.has(caveat.code()) {
            let explained = decision.explain().caveats;
            let described = explained.iter().filter(|remark| remark.code == caveat.code());
            described.for_each(|remark| doubts.add_caveat(on(resource, remark)));
        }
    }
}

/// The standing of the call on each node of the tree, as `decide` gives it.
pub(super) fn standings(
    snapshot: &Snapshot,
    tree: &Tree<'_>,
    query: &Query<'_>,
    doubts: &mut Doubts,
) -> Vec<Standing> {
    // Siblings with equal policies answer alike, so one decision serves them all.
    let mut decided = HashMap::default();
    let mut standings = Vec::with_capacity(tree.nodes().len());
    for resource in tree.nodes().iter().map(|node| node.resource) {
        let Some(policy) = resource.policy_digest() else {
            standings.push(Standing::Unknown);
            continue;
        };
        let likeness = (resource.parent.as_ref(), policy, resource.is_partly_seen());
        standings.push(*decided.entry(likeness).or_insert_with(|| {
            let decision = snapshot.decide_at(resource, query);
            add_caveats(doubts, &decision, query, resource);
            Standing::of(&decision, query)
        }));
    }
    standings
}

/// `allServices` can be on while the entry of one service exempts somebody, or may. A resource that
/// has or inherits such an entry does not log everything, so its standing is lowered.
pub(super) fn lower_for_single_services(
    snapshot: &Snapshot,
    tree: &Tree<'_>,
    query: &Query<'_>,
    standings: &mut [Standing],
    doubts: &mut Doubts,
) {
    let best_possible = |level| best_for_every_service(snapshot, level, query);
    let mut limits: Vec<Standing> = Vec::with_capacity(standings.len());
    for (node, standing) in tree.nodes().iter().zip(standings) {
        let limit = match node.parent.and_then(|parent| limits.get(parent)) {
            Some(&inherited) => inherited.max(best_possible(node.resource)),
            None => snapshot.chain(node.resource).map(best_possible).max().unwrap_or(Standing::Logged),
        };
        limits.push(limit);
        if matches!(standing, Standing::Logged | Standing::Exempted) && limit > *standing {
            *standing = limit;
            if limit == Standing::Unknown && !doubts.has(Code::ValueUnknown) {
                doubts.add(on(node.resource, &Remark::value_unknown()));
            }
        }
    }
}

/// The best standing that a level's own entries leave possible at and below it.
fn best_for_every_service(snapshot: &Snapshot, level: &Resource, query: &Query<'_>) -> Standing {
    let (Some(policy), Some(log_type)) = (level.policy(), query.checked_types().single()) else {
        return Standing::Logged;
    };
    if policy.pending().iter().any(|pending| pending.may_exempt && pending.log_type == log_type) {
        return Standing::Unknown;
    }
    for config in policy.configs().iter().filter(|config| !config.service.is_all()) {
        if config.logs.get(log_type).is_some_and(|members| !members.is_empty()) {
            let call = query.redirected(config.service.as_str(), log_type);
            let decision = snapshot.decide_at(level, &call);
            let may_be_exempt = |caveat| {
                matches!(caveat, Caveat::MemberMissing | Caveat::MembershipUnknown | Caveat::ValueUnknown)
            };
            if !decision.logged() || decision.caveats().any(may_be_exempt) {
                return Standing::Exempted;
            }
        }
    }
    Standing::Logged
}
