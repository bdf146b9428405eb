//! Finding the causes for which a requirement fails. The work is done once for each run of leaves
//! that answer alike and once for each exemption, never once for each finding.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use foldhash::HashSet;
use indexmap::IndexSet;

use super::allowances::{Allowances, Exemption};
use super::finding::{FindingCode, ToChange};
use crate::doubt::Doubts;
use crate::engine::{Decision, Query, Reason};
use crate::policy::{self, AuditPolicy, LogType, Member, Service, Site};
use crate::requirement::Call;
use crate::review::region::Region;
use crate::review::tree::{Node, Tree};

/// Why a requirement fails. The order of the fields is the order of a resource's findings.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Cause<'a> {
    /// The requirement's place in the audit's list.
    pub requirement: usize,
    pub code: FindingCode,
    /// The position of the level that holds the exemption, or at which to enable the type.
    pub source: usize,
    /// For a finding of `keep`, its place in [`Results::to_change`].
    pub to_change: Option<usize>,
    /// As [`Service::order`] gives it.
    pub service: (bool, &'a str),
    pub log_type: Option<LogType>,
    pub member: Option<&'a str>,
}

impl<'a> Cause<'a> {
    pub fn service(&self) -> &'a str {
        self.service.1
    }
}

/// Where a cause has its findings. Several calls of one requirement may each add to it.
#[derive(Debug, Default)]
pub(super) struct Reach {
    pub open: Vec<Range<usize>>,
    pub allowed: Vec<Range<usize>>,
    /// Where the answer behind the finding is not certain.
    pub uncertain: Vec<Range<usize>>,
    /// Where an entry is kept under a condition, with that condition.
    pub conditions: Vec<(Range<usize>, Arc<str>)>,
    /// Where the sink or the bucket to change is written.
    pub site: Option<Site>,
}

/// What the checks of all requirements add to.
#[derive(Default)]
pub(super) struct Results<'a> {
    pub causes: BTreeMap<Cause<'a>, Reach>,
    pub to_change: IndexSet<Arc<ToChange>>,
    pub doubts: Doubts,
    pub allowances: Allowances<'a>,
}

/// One call of one requirement, on the region where that holds.
pub(super) struct Check<'c, 'a> {
    pub tree: &'c Tree<'a>,
    pub scope: &'c Region,
    pub requirement: usize,
    pub call: &'a Call,
    pub query: Query<'a>,
}

/// The members that one entry of one level exempts from one type.
pub(super) struct Exempting<'c, 'a> {
    pub level: &'c Node<'a>,
    pub service: &'a str,
    pub log_type: LogType,
    pub members: &'a [Member],
}

pub(super) fn decide<'q>(node: &Node<'q>, query: &'q Query<'q>) -> Decision<'q> {
    node.subject.snapshot.decide_at(node.resource, query)
}

impl<'a> Check<'_, 'a> {
    pub fn run(&self, results: &mut Results<'a>) {
        if !self.find_what_is_off(results) && !self.query.is_about_every_service() {
            self.note_levels_that_are_off(&mut results.doubts);
        }
        for entry in self.tree.nodes().iter().flat_map(|level| self.exempting(level)) {
            self.find_exempted(&entry, results);
        }
    }

    /// Whether a level's entry for this service and type counts for the call.
    pub fn reads(&self, level: &Node<'_>, service: &str, log_type: LogType) -> bool {
        self.query.checked_types().contains(log_type)
            && (self.query.is_about_every_service() || decide(level, &self.query).reads_entry(service))
    }

    /// The level's own exemptions that count for the call.
    pub fn exempting<'n>(&self, level: &'n Node<'a>) -> impl Iterator<Item = Exempting<'n, 'a>> {
        let configs = level.resource.policy().map(AuditPolicy::configs).unwrap_or_default();
        let entries = configs.iter().flat_map(move |config| {
            let service = config.service.as_str();
            config.logs.iter().map(move |(log_type, members)| Exempting { level, service, log_type, members })
        });
        entries.filter(|entry| {
            !entry.members.is_empty() && self.reads(entry.level, entry.service, entry.log_type)
        })
    }

    pub fn exemption<'e>(&'e self, entry: &Exempting<'_, 'e>, member: &'e Member) -> Exemption<'e> {
        let required_service = self.query.called_service();
        Exemption { member, log_type: entry.log_type, entry_service: entry.service, required_service }
    }

    /// Some services, such as Access Context Manager, are called on an organization and never on a project.
    fn note_levels_that_are_off(&self, doubts: &mut Doubts) {
        let mut levels =
            self.tree.nodes_in(self.scope).filter(|node| node.resource.is_loaded() && !node.is_leaf());
        if let Some(level) = levels.find(|level| decide(level, &self.query).reason() == Reason::NotEnabled) {
            doubts.add_unchecked_level(&self.query, level);
        }
    }

    /// Returns whether the call is off on any leaf.
    fn find_what_is_off(&self, results: &mut Results<'a>) -> bool {
        let mut is_off = false;
        for (index, (run, leaf)) in self.tree.runs_in(self.scope).enumerate() {
            let decision = decide(leaf, &self.query);
            if self.query.is_about_every_service() {
                results.doubts.add_gaps(leaf);
            } else if index == 0 {
                results.doubts.add_notes(&decision);
            }
            results.doubts.add_those_of(&decision, leaf);
            let (code, log_types) = match decision.reason() {
                Reason::NotEnabled => {
                    (FindingCode::TypeNotEnabled, self.query.checked_types().iter().map(Some).collect())
                }
                Reason::NotAudited => (FindingCode::NotAudited, vec![None]),
                Reason::AlwaysOn | Reason::Enabled | Reason::Exempted => continue,
            };
            is_off = true;
            for (source, leaves) in self.sources_of(run, leaf) {
                for &log_type in &log_types {
                    let service = Service::order(self.call.entry_service(&decision));
                    let requirement = self.requirement;
                    let cause =
                        Cause { requirement, code, source, to_change: None, service, log_type, member: None };
                    let reach = results.causes.entry(cause).or_default();
                    reach.open.push(leaves.clone());
                    if !decision.certain() {
                        reach.uncertain.push(leaves.clone());
                    }
                }
            }
        }
        is_off
    }

    /// The highest level at which enabling a type reaches only what requires it, with the leaves of
    /// the run that it serves. It must be loaded, or nobody could say what a change there would replace.
    pub fn sources_of(&self, run: Range<usize>, leaf: &Node<'a>) -> Vec<(usize, Range<usize>)> {
        let within_scope =
            self.tree.chain(leaf).skip(1).take_while(|level| self.scope.covers(&level.subtree()));
        match within_scope.filter(|level| level.resource.is_loaded()).last() {
            Some(level) => vec![(level.position, run)],
            None => run.map(|position| (position, position..position + 1)).collect(),
        }
    }

    fn find_exempted(&self, entry: &Exempting<'_, 'a>, results: &mut Results<'a>) {
        let below = Region::of(entry.level.subtree()).intersection(self.scope);
        if self.tree.leaves_in(&below) == 0 {
            return;
        }
        let that_matter = self.members_that_matter(entry, &mut results.doubts);
        if self.query.names_set() {
            for other in entry.members.iter().filter(|member| !that_matter.contains(member)) {
                let allowed = results.allowances.allow(&self.exemption(entry, other), &below, self.tree);
                if self.tree.leaves_in(&below.without(&allowed)) > 0 {
                    results.doubts.add_possible_member(other, entry.level);
                }
            }
        }
        for member in that_matter {
            let allowed = results.allowances.allow(&self.exemption(entry, member), &below, self.tree);
            let (unlogged, uncertain) = if self.query.checked_types().single().is_none() {
                self.where_no_type_logs(member, &below, &allowed, &mut results.doubts)
            } else if self.is_certainly_exempt(member, entry) {
                (below.clone(), Region::default())
            } else {
                (below.clone(), below.clone())
            };
            let cause = Cause {
                requirement: self.requirement,
                code: FindingCode::MemberExempted,
                source: entry.level.position,
                to_change: None,
                service: Service::order(entry.service),
                log_type: Some(entry.log_type),
                member: Some(member.as_str()),
            };
            let reach = results.causes.entry(cause).or_default();
            reach.open.extend_from_slice(unlogged.without(&allowed).ranges());
            reach.allowed.extend_from_slice(unlogged.intersection(&allowed).ranges());
            reach.uncertain.extend_from_slice(uncertain.ranges());
        }
    }

    /// All the entry's members, or those that cover the member whom the requirement names.
    pub fn members_that_matter(&self, entry: &Exempting<'_, 'a>, doubts: &mut Doubts) -> Vec<&'a Member> {
        if !self.query.names_member() {
            return entry.members.iter().collect();
        }
        let redirected =
            self.query.is_about_every_service().then(|| self.query.redirected(entry.service, entry.log_type));
        let decision = decide(entry.level, redirected.as_ref().unwrap_or(&self.query));
        if redirected.is_some() {
            doubts.add_those_of(&decision, entry.level);
        }
        let cited = decision.explain().exempted_by;
        let from_entry = cited
            .iter()
            .filter(|source| source.resource == entry.level.name() && source.service == entry.service);
        let covering: HashSet<&str> = from_entry.filter_map(|source| source.member).collect();
        entry.members.iter().filter(|member| covering.contains(member.as_str())).collect()
    }

    fn is_certainly_exempt(&self, member: &'a Member, entry: &Exempting<'_, 'a>) -> bool {
        if !self.query.is_about_every_service() {
            return decide(entry.level, &self.query.or_made_by(member)).certain();
        }
        // The entry itself is the finding, and it stands unless two documents disagree about it.
        let pending = entry.level.resource.policy().map(AuditPolicy::pending).unwrap_or_default();
        !pending.iter().any(|open| {
            (open.service.as_str(), open.log_type) == (entry.service, entry.log_type)
                && matches!(&open.cause, policy::Cause::Disputed(Some(disputed)) if disputed == member)
        })
    }

    /// A method that may check several types is logged while any of them is, so an exemption from
    /// one decides nothing by itself. Returns where the call is not logged, and where that is not certain.
    fn where_no_type_logs(
        &self,
        member: &'a Member,
        below: &Region,
        allowed: &Region,
        doubts: &mut Doubts,
    ) -> (Region, Region) {
        let query = self.query.or_made_by(member);
        let (mut unlogged, mut uncertain) = (Vec::new(), Vec::new());
        for (run, leaf) in self.tree.runs_in(below) {
            let decision = decide(leaf, &query);
            if !decision.logged() {
                uncertain.extend(Some(run.clone()).filter(|_| !decision.certain()));
                unlogged.push(run);
            } else if !allowed.covers(&run) {
                doubts.add_those_of(&decision, leaf);
            }
        }
        (unlogged.into_iter().collect(), uncertain.into_iter().collect())
    }
}
