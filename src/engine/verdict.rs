//! The rule, for the types of a call that audit configs decide. `docs/decisions.md` has it as a table.

use serde::Serialize;

use super::caveat::{Caveat, Caveats};
use super::facts::{Chain, Evidence};
use super::query::Scope;
use crate::catalog::{self, BIGQUERY};
use crate::policy::{LogType, LogTypes};

/// Why a call is or is not logged.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Reason {
    /// Google logs it with no audit config.
    AlwaysOn,
    /// An audit config enables it.
    Enabled,
    /// An audit config exempts the member.
    Exempted,
    /// No audit config enables it.
    NotEnabled,
    /// Google never audits the method.
    NotAudited,
}

impl Reason {
    pub(crate) const ALL: [Self; 5] =
        [Self::AlwaysOn, Self::Enabled, Self::Exempted, Self::NotEnabled, Self::NotAudited];

    /// The code as answers spell it, such as `not_enabled`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::AlwaysOn => "always_on",
            Self::Enabled => "enabled",
            Self::Exempted => "exempted",
            Self::NotEnabled => "not_enabled",
            Self::NotAudited => "not_audited",
        }
    }

    pub(crate) fn is_logged(self) -> bool {
        matches!(self, Self::AlwaysOn | Self::Enabled)
    }
}

/// A Data Access call, with its names settled.
#[derive(Debug, Clone, Copy)]
pub(super) struct Call<'a> {
    pub service: &'a str,
    /// The entries that count for it.
    pub scope: Scope<'a>,
    pub types: LogTypes,
    pub is_method: bool,
}

impl Call<'_> {
    fn is_always_on(&self, log_type: LogType) -> bool {
        // BigQuery's audited methods are logged whichever type they check.
        catalog::is_always_on(self.service, log_type) || self.is_method && self.service == BIGQUERY
    }
}

/// What the rule says of a call, and what could still flip that.
#[derive(Debug, Clone, Copy)]
pub(super) struct Verdict<'a> {
    pub reason: Reason,
    pub caveats: Caveats,
    pub evidence: Evidence<'a>,
}

impl<'a> Verdict<'a> {
    pub fn certain(reason: Reason) -> Self {
        Self { reason, caveats: Caveats::default(), evidence: Evidence::default() }
    }

    /// A call that checks several types is logged if any one of them is.
    pub fn of_call(chain: &Chain<'a, '_>, call: &Call<'_>) -> Self {
        let mut verdict: Option<Self> = None;
        for log_type in call.types.iter() {
            let of_type = Self::of_type(chain, call, log_type);
            verdict = Some(verdict.map_or(of_type, |earlier| earlier.or(of_type)));
        }
        verdict.unwrap_or(Self::certain(Reason::NotEnabled))
    }

    fn of_type(chain: &Chain<'a, '_>, call: &Call<'_>, log_type: LogType) -> Self {
        let facts = chain.facts(&call.scope, log_type);
        let always_on = call.is_always_on(log_type);
        let mut evidence = facts.evidence;
        let reason = match (evidence.exempt, always_on, facts.enabled) {
            (true, _, _) => Reason::Exempted,
            (false, true, _) => Reason::AlwaysOn,
            (false, false, true) => Reason::Enabled,
            (false, false, false) => Reason::NotEnabled,
        };

        let mut caveats = Caveats::default();
        match reason {
            Reason::Exempted | Reason::NotAudited => {
                caveats.add_if(Caveat::Undocumented, always_on);
                caveats.add_if(Caveat::ValueUnknown, !facts.surely_exempt);
                // No config that is missing can take an exemption away.
                evidence =
                    Evidence { exempt: true, is_disputed: evidence.is_disputed, ..Evidence::default() };
            }
            // Anything that may exempt the caller, or turn the type off, could stop the log.
            Reason::AlwaysOn | Reason::Enabled => {
                caveats.add_if(Caveat::MembershipUnknown, evidence.possible_exemption.is_some());
                caveats.add_if(Caveat::MemberMissing, facts.exempts_unnamed_caller);
                caveats.add_if(Caveat::ValueUnknown, facts.may_exempt || evidence.templated_set.is_some());
                caveats.add_if(Caveat::ValueUnknown, !always_on && !facts.surely_enabled);
            }
            // Anything that may enable the type could start it.
            Reason::NotEnabled => {
                caveats.add_if(Caveat::Undocumented, call.service == BIGQUERY);
                caveats.add_if(Caveat::ValueUnknown, facts.may_enable);
            }
        }
        // Configs that are not loaded may do either.
        caveats.add_if(Caveat::AncestorMissing, evidence.missing_ancestor.is_some());
        caveats.add_if(Caveat::ValueUnknown, evidence.omission.is_some());
        caveats.add_if(Caveat::PartialView, evidence.is_partly_seen && chain.is_strict);
        caveats.add_if(Caveat::NotLoaded, chain.snapshot.awaits_source() && !facts.outranks_awaited);
        Self { reason, caveats, evidence }
    }

    /// Joins the verdicts on two types of one call.
    fn or(self, other: Self) -> Self {
        let other_leads = match (self.is_logged(), other.is_logged()) {
            (true, _) => false,
            (false, true) => true,
            // An exemption says more about why a call is not logged than a type that is off.
            (false, false) => other.reason == Reason::Exempted,
        };
        let (mut leading, following) = if other_leads { (other, self) } else { (self, other) };
        leading.evidence.exempt |= following.evidence.exempt;
        if leading.is_logged() == following.is_logged() {
            leading.caveats.add_all(following.caveats);
            leading.evidence.add(following.evidence);
        } else {
            leading.caveats.add(Caveat::TypeVaries);
        }
        leading
    }

    pub fn is_logged(&self) -> bool {
        self.reason.is_logged()
    }

    /// Whether another reading of the question gives the opposite answer, or one that is less sure.
    pub fn is_contradicted_by(&self, other: &Verdict<'_>) -> bool {
        self.is_logged() != other.is_logged() || !self.caveats.contains_all(other.caveats)
    }
}
