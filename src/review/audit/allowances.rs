//! Matching exemptions against the allowances of a requirements file.

use foldhash::HashMap;
use jiff::Timestamp;

use super::scope::{CannotAudit, Scopes};
use crate::document::Diagnostic;
use crate::doubt::Code;
use crate::policy::{Invalid, LogType, Member, quote};
use crate::requirement::Allowance;
use crate::review::region::Region;
use crate::review::tree::Tree;

/// An exemption as one requirement sees it.
pub(super) struct Exemption<'e> {
    pub member: &'e Member,
    pub log_type: LogType,
    /// The name of the entry that holds it.
    pub entry_service: &'e str,
    /// The service that the requirement is about. An allowance for this service covers an exemption
    /// under `allServices` too, as far as this requirement goes.
    pub required_service: &'e str,
}

struct InForce<'a> {
    allowance: &'a Allowance,
    region: Region,
    used: bool,
}

#[derive(Default)]
pub(super) struct Allowances<'a> {
    /// By what follows the member's prefix, so that a bare address finds every kind.
    in_force: HashMap<&'a str, Vec<InForce<'a>>>,
    expired: Vec<Diagnostic>,
}

impl<'a> Allowances<'a> {
    pub fn new(listed: &'a [Allowance], scopes: &Scopes<'_, '_>) -> Result<Self, CannotAudit> {
        let (mut allowances, now) = (Self::default(), Timestamp::now());
        for allowance in listed {
            let region = scopes.under_any(&allowance.under, &describe(allowance))?;
            if let Some(end) = allowance.until.filter(|end| end.has_passed(now)) {
                let what = Invalid::new(format!("{} ended on {end}", describe(allowance)))
                    .advise("remove the exemption and the allowance, or set a later `until`");
                allowances
                    .expired
                    .push(Diagnostic::warning(Code::AllowanceExpired, what).at("", allowance.line));
            } else {
                let same_value = allowances.in_force.entry(allowance.member.value()).or_default();
                same_value.push(InForce { allowance, region, used: false });
            }
        }
        Ok(allowances)
    }

    /// The part of `reach` in which the exemption is allowed.
    pub fn allow(&mut self, exemption: &Exemption<'_>, reach: &Region, tree: &Tree<'_>) -> Region {
        let mut allowed = Vec::new();
        for candidate in self.in_force.get_mut(exemption.member.value()).into_iter().flatten() {
            let Allowance { member, service, types, .. } = candidate.allowance;
            let fits_service = service
                .as_deref()
                .is_none_or(|name| name == exemption.entry_service || name == exemption.required_service);
            if fits_service && member.is(exemption.member) && types.contains(exemption.log_type) {
                let common = reach.intersection(&candidate.region);
                candidate.used |= tree.leaves_in(&common) > 0;
                allowed.extend_from_slice(common.ranges());
            }
        }
        allowed.into_iter().collect()
    }

    /// In the order of the file. Only an audit of everything can tell that an allowance is unused.
    pub fn into_warnings(self, everything_was_audited: bool) -> Vec<Diagnostic> {
        let mut warnings = self.expired;
        for InForce { allowance, used, .. } in self.in_force.into_values().flatten() {
            if everything_was_audited && !used {
                let what = Invalid::new(format!("{} matches no finding", describe(allowance)))
                    .advise("remove it, or check its member and what narrows it");
                warnings.push(Diagnostic::warning(Code::AllowanceUnused, what).at("", allowance.line));
            }
        }
        warnings.sort_by(|a, b| (a.line, &a.message).cmp(&(b.line, &b.message)));
        warnings
    }
}

fn describe(allowance: &Allowance) -> String {
    format!("the allowance for {}", quote(allowance.member.as_str()))
}
