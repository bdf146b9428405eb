//! Terraform and Config Connector resources each own one service of a target, or its whole policy.
//! Two owners overwrite each other at every apply, so they must agree.

use std::collections::BTreeMap;

use crate::document::diagnostic::{Diagnostic, Diagnostics};
use crate::policy::{AuditPolicy, Invalid, Owned, PolicyBuilder, ResourceName, quote};

#[derive(Debug, Clone)]
pub(super) struct Claim {
    /// The Terraform address, or the Kubernetes kind and name.
    pub owner: String,
    pub line: u32,
    pub target: ResourceName,
    pub owned: Owned,
    pub policy: AuditPolicy,
}

pub(super) fn refuse_clashes<'c>(claims: impl IntoIterator<Item = &'c Claim>, diagnostics: &mut Diagnostics) {
    let mut known: Vec<_> = claims.into_iter().filter(|claim| claim.owned != Owned::Unknown).collect();
    // Whole policies first, so that each service's owner finds the one it is inside.
    known.sort_by_key(|claim| claim.owned != Owned::Everything);
    let mut first_owners: BTreeMap<(&ResourceName, &Owned), &Claim> = BTreeMap::new();
    for claim in known {
        let rivals = [&Owned::Everything, &claim.owned]
            .map(|owned| first_owners.get(&(&claim.target, owned)).copied());
        let differs = |rival: &&Claim| match &claim.owned {
            Owned::Service(service) => {
                rival.policy.config(service.as_str()) != claim.policy.config(service.as_str())
            }
            _ => rival.policy != claim.policy,
        };
        if let Some(rival) = rivals.into_iter().flatten().find(differs) {
            let part = match &claim.owned {
                Owned::Service(service) => format!("the audit config of {}", quote(service.as_str())),
                _ => "the policy".to_owned(),
            };
            let what = format!(
                "{} and {} both own {part} on {}, with different content",
                quote(&rival.owner),
                quote(&claim.owner),
                quote(claim.target.as_str())
            );
            let what =
                Invalid::new(what).advise("each apply overwrites the other; join them into one resource");
            diagnostics.push_fault(Diagnostic::fault(what).at(&claim.owner, Some(claim.line)));
        }
        first_owners.entry((&claim.target, &claim.owned)).or_insert(claim);
    }
}

/// Each target's policy.
pub(super) fn by_target<'c>(
    claims: impl IntoIterator<Item = &'c Claim>,
) -> BTreeMap<ResourceName, AuditPolicy> {
    let mut builders: BTreeMap<ResourceName, PolicyBuilder> = BTreeMap::new();
    for claim in claims {
        builders.entry(claim.target.clone()).or_default().include(&claim.policy, |_| true);
    }
    builders.into_iter().map(|(target, builder)| (target, builder.finish())).collect()
}

pub(super) fn warn_partial_view(tool: &str, diagnostics: &mut Diagnostics) {
    let what = Invalid::new(format!(
        "{tool} shows only the audit configs that it manages; others, and those of ancestors, may exist"
    ));
    diagnostics.warn_all("partial_view", what);
}
