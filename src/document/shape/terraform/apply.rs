//! What the provider does when a plan is applied. A write replaces every entry of its service, and a
//! delete removes every entry of its service, whoever had set it. Terraform orders the two steps of
//! one replacement, and is taken to order nothing else.

use std::collections::BTreeMap;

use super::instances::Action;
use crate::document::diagnostic::Diagnostics;
use crate::document::shape::claims::{self, Claim, Owned};
use crate::doubt::Code;
use crate::policy::{AuditPolicy, Entry, Invalid, PolicyBuilder, Race, ResourceName, quote};

/// An `…_iam_audit_config` or `…_iam_policy` resource, on both sides of a plan.
pub(super) struct Managed {
    pub action: Action,
    pub before: Option<Claim>,
    pub after: Option<Claim>,
}

pub(super) struct Apply<'a> {
    /// What the plan leaves in force without writing it.
    standing: Vec<&'a Claim>,
    deletes: Vec<&'a Claim>,
    /// What an update in place gives up by changing its `service`. The provider seems to leave the old
    /// service on, so the removal is assumed and is not certain.
    renamed: Vec<&'a Claim>,
    writes: Vec<&'a Claim>,
    /// Each delete that may come after a write which it undoes, with one such write.
    races: Vec<Overlap<'a>>,
}

struct Overlap<'a> {
    delete: &'a Claim,
    other: &'a Claim,
}

/// Claims by their target and by what they own.
#[derive(Default)]
struct Index<'a>(BTreeMap<&'a ResourceName, BTreeMap<&'a Owned, &'a Claim>>);

impl<'a> Index<'a> {
    fn new(claims: &[&'a Claim]) -> Self {
        let mut index = Self::default();
        for claim in claims {
            index.0.entry(&claim.target).or_default().insert(&claim.owned, claim);
        }
        index
    }

    /// The claims that own any of what `claim` owns.
    fn overlapping(&self, claim: &Claim) -> Vec<&'a Claim> {
        let Some(owners) = self.0.get(&claim.target) else { return Vec::new() };
        match &claim.owned {
            Owned::Everything => owners.values().copied().collect(),
            Owned::Unknown => Vec::new(),
            service => [service, &Owned::Everything]
                .into_iter()
                .filter_map(|owned| owners.get(owned).copied())
                .collect(),
        }
    }
}

impl<'a> Apply<'a> {
    pub fn new(managed: &'a [Managed], diagnostics: &mut Diagnostics) -> Self {
        let mut apply = Self::sorted(managed);
        let (written, standing) = (Index::new(&apply.writes), Index::new(&apply.standing));
        apply
            .renamed
            .retain(|old| written.overlapping(old).is_empty() && standing.overlapping(old).is_empty());
        for &delete in &apply.deletes {
            apply
                .races
                .extend(written.overlapping(delete).into_iter().map(|other| Overlap { delete, other }));
            for other in standing.overlapping(delete) {
                let what = format!(
                    "the change to {} also removes what {} set on {}",
                    quote(&delete.owner),
                    quote(&other.owner),
                    quote(other.target.as_str())
                );
                diagnostics.warn_all(
                    Code::Overwritten,
                    Invalid::new(what).advise("apply a second time to restore it"),
                );
            }
        }
        for Overlap { delete, other } in &apply.races {
            let what = format!(
                "deleting {} may remove what {} writes, since Terraform does not order the two",
                quote(&delete.owner),
                quote(&other.owner)
            );
            diagnostics.warn_all(
                Code::OrderUnknown,
                Invalid::new(what).advise("use a `moved` block, or apply a second time"),
            );
        }
        apply
    }

    /// Sorts each resource's claims by what the apply does with them.
    fn sorted(managed: &'a [Managed]) -> Self {
        let mut apply = Self {
            standing: Vec::new(),
            deletes: Vec::new(),
            renamed: Vec::new(),
            writes: Vec::new(),
            races: Vec::new(),
        };
        for Managed { action, before, after } in managed {
            let (before, after) = (before.as_ref(), after.as_ref());
            let is_same_key = before
                .zip(after)
                .is_some_and(|(old, new)| (&old.target, &old.owned) == (&new.target, &new.owned));
            match action {
                Action::Keep | Action::Forget => apply.standing.extend(after),
                Action::Delete => apply.deletes.extend(before),
                Action::Write | Action::DeleteThenCreate | Action::CreateThenForget if is_same_key => {
                    apply.writes.extend(after)
                }
                // The delete comes last, and takes away what has just been created.
                Action::CreateThenDelete if is_same_key => apply.deletes.extend(before),
                Action::Write => {
                    apply.renamed.extend(before);
                    apply.writes.extend(after);
                }
                Action::DeleteThenCreate | Action::CreateThenDelete => {
                    apply.deletes.extend(before);
                    apply.writes.extend(after);
                }
                Action::CreateThenForget => {
                    apply.standing.extend(before);
                    apply.writes.extend(after);
                }
            }
        }
        apply
    }

    /// What Terraform manages once the plan is applied. What depends on the order is disputed.
    pub fn result(&self) -> Vec<Entry> {
        let mut state = State::default();
        state.set_all(&self.standing, Claim::clone);
        self.run(&mut state, Claim::clone);
        let mut entries = state.entries();
        for Overlap { delete, other } in &self.races {
            entries.push(may_be_absent(other, &delete.owned));
        }
        entries.extend(self.renamed.iter().map(|old| may_be_absent(old, &old.owned)));
        entries
    }

    /// Only what the plan writes and removes, with the removals first.
    pub fn changes(&self) -> Vec<Entry> {
        let mut state = State::default();
        self.run(&mut state, |write| match write.owned {
            // A config whose service is unknown may overwrite that of any service.
            Owned::Unknown => Claim { policy: AuditPolicy::anything(), ..write.clone() },
            _ => write.clone(),
        });
        state.entries()
    }

    pub fn races(&self) -> Vec<Race> {
        let race = |Overlap { delete, other }: &Overlap<'_>| Race {
            deleted: delete.owner.clone(),
            written: other.owner.clone(),
            removal: delete.removed().entry(),
        };
        self.races.iter().map(race).collect()
    }

    fn run(&self, state: &mut State, written: impl Fn(&Claim) -> Claim) {
        state.set_all(&self.deletes, Claim::removed);
        state.set_all(&self.renamed, Claim::removed);
        state.set_all(&self.writes, written);
    }
}

/// Says that the configs of `claim` which lie within `owned` may or may not be there.
fn may_be_absent(claim: &Claim, owned: &Owned) -> Entry {
    let mut builder = PolicyBuilder::default();
    let configs = match owned.service() {
        Some(service) => claim.policy.config(service.as_str()).map(std::slice::from_ref).unwrap_or_default(),
        None => claim.policy.configs(),
    };
    for config in configs {
        builder.dispute(&config.service, &[Some(config), None]);
    }
    super::doubt(&claim.target, builder.finish(), &claim.site)
}

/// The claims that were set last, by target and by what they own.
#[derive(Default)]
struct State(BTreeMap<ResourceName, BTreeMap<Owned, Vec<Claim>>>);

impl State {
    /// One round of steps. It replaces the earlier rounds, while its own claims stand side by side.
    fn set_all(&mut self, claims: &[&Claim], content: impl Fn(&Claim) -> Claim) {
        for claim in claims {
            let owners = self.0.entry(claim.target.clone()).or_default();
            match claim.owned {
                Owned::Everything => owners.clear(),
                Owned::Service(_) => drop(owners.remove(&claim.owned)),
                Owned::Unknown => {}
            }
        }
        for claim in claims {
            self.0
                .entry(claim.target.clone())
                .or_default()
                .entry(claim.owned.clone())
                .or_default()
                .push(content(claim));
        }
    }

    fn entries(&self) -> Vec<Entry> {
        claims::entries(self.0.values().flat_map(BTreeMap::values).flatten())
    }
}
