//! Collecting what a resource and its ancestors say about one log type and one caller.

use super::caller::{Caller, PossibleExemption};
use super::query::Scope;
use super::resolution::ServiceEntry;
use super::{Resource, Snapshot};
use crate::policy::{LogType, Member, Omission, ResourceName};

/// What an explanation needs from the search that led to a verdict.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Evidence<'a> {
    /// Whether some exemption covers the caller.
    pub exempt: bool,
    pub possible_exemption: Option<PossibleExemption<'a>>,
    /// An exempted set whose members the directory gives through a template variable.
    pub templated_set: Option<&'a Member>,
    /// The nearest ancestor whose policy is not loaded.
    pub missing_ancestor: Option<&'a ResourceName>,
    /// Whether the documents that own an entry disagree about it.
    pub is_disputed: bool,
    /// Something that the documents left out, and that may hold audit configs.
    pub omission: Option<&'a Omission>,
    /// Whether audit configs that no document shows may apply, and could change the verdict.
    pub is_partly_seen: bool,
}

impl Evidence<'_> {
    /// Fills in what this lacks.
    pub fn add(&mut self, other: Self) {
        self.exempt |= other.exempt;
        self.possible_exemption = self.possible_exemption.or(other.possible_exemption);
        self.templated_set = self.templated_set.or(other.templated_set);
        self.missing_ancestor = self.missing_ancestor.or(other.missing_ancestor);
        self.is_disputed |= other.is_disputed;
        self.omission = self.omission.or(other.omission);
        self.is_partly_seen |= other.is_partly_seen;
    }
}

#[derive(Debug, Default)]
pub(super) struct Facts<'a> {
    pub enabled: bool,
    /// Whether an entry enables the type on which all the documents that own it agree.
    pub surely_enabled: bool,
    /// Whether an exemption covers the caller on which they agree.
    pub surely_exempt: bool,
    /// Whether somebody is exempt, while the query does not say who calls.
    pub exempts_unnamed_caller: bool,
    /// Whether a value that is unknown or disputed may enable the type.
    pub may_enable: bool,
    /// Whether such a value may exempt the caller.
    pub may_exempt: bool,
    /// Whether the resource itself exempts the caller, in a policy that no awaited source can replace.
    pub outranks_awaited: bool,
    pub evidence: Evidence<'a>,
}

/// A resource with its ancestors, and the caller who is asked about there.
pub(super) struct Chain<'a, 'c> {
    pub snapshot: &'a Snapshot,
    pub resource: &'a Resource,
    pub caller: &'c Caller<'a>,
    /// Whether a partial view makes an answer uncertain.
    pub is_strict: bool,
}

impl<'a> Chain<'a, '_> {
    pub fn facts(&self, scope: &Scope<'_>, log_type: LogType) -> Facts<'a> {
        let mut facts = Facts::default();
        let mut top = self.resource;
        for level in self.snapshot.chain(self.resource) {
            top = level;
            facts.evidence.is_partly_seen |= level.is_partly_seen();
            let Some(resolution) = &level.resolution else {
                facts.evidence.missing_ancestor.get_or_insert(&level.name);
                continue;
            };
            for entry in resolution.entries(scope).into_iter().flatten() {
                self.read_entry(entry, log_type, &mut facts);
            }
            if facts.surely_exempt && std::ptr::eq(level, self.resource) {
                facts.outranks_awaited = self.snapshot.outranks_awaited(level);
            }
        }
        // A parent that the top of the chain still names is not loaded.
        facts.evidence.missing_ancestor = facts.evidence.missing_ancestor.or(top.parent.as_ref());
        facts.evidence.omission = self.snapshot.omission_of_configs();
        facts
    }

    fn read_entry(&self, entry: &'a ServiceEntry, log_type: LogType, facts: &mut Facts<'a>) {
        let unsettled = entry.unsettled(log_type);
        let is_disputed = unsettled.is_some_and(|unsettled| unsettled.is_disputed);
        let dispute = unsettled.and_then(|unsettled| unsettled.exemptions.as_ref());
        if entry.enabled.contains(log_type) {
            facts.enabled = true;
            facts.surely_enabled |= !is_disputed;
        }
        if let Some(unsettled) = unsettled {
            facts.may_enable |= unsettled.may_enable || is_disputed;
            facts.may_exempt |= unsettled.may_exempt;
            facts.evidence.is_disputed |= is_disputed || dispute.is_some();
        }
        if facts.surely_exempt {
            return;
        }
        if let Some(exemptions) = entry.exemptions(log_type) {
            let coverage = self.caller.coverage(exemptions);
            let evidence = &mut facts.evidence;
            evidence.exempt |= coverage.exempt;
            evidence.possible_exemption = evidence.possible_exemption.or(coverage.possible);
            evidence.templated_set = evidence.templated_set.or(coverage.templated_set);
            facts.surely_exempt =
                coverage.exempt && dispute.is_none_or(|dispute| self.caller.coverage(&dispute.agreed).exempt);
            facts.exempts_unnamed_caller |= !coverage.exempt && self.caller.is_unnamed();
        }
        if let Some(dispute) = dispute {
            facts.may_exempt |=
                self.caller.is_unnamed() || !self.caller.coverage(&dispute.disputed).is_none();
        }
    }
}
