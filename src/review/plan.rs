//! Laying a Terraform plan over the real policies, service by service, as applying it would.

use std::collections::{BTreeMap, BTreeSet};

use super::diff::{Change, Diff, diff};
use crate::engine::{Remark, Resource, Snapshot, WriteMode};
use crate::policy::{
    AuditPolicy, Entry, Invalid, ParentWrite, Plan, PolicyBuilder, PolicyWrite, ResourceName, Update, quote,
};

/// What the plan changes. `base` wins over the plan's own idea of the present.
pub(crate) fn diff_plan(base: &Snapshot, plan: &Plan) -> Result<Diff, Invalid> {
    let stops = |diff: &Diff| diff.changes().iter().any(Change::stops_logging);
    let mut result = applied_to(&present(base, plan, |_, _| PolicyWrite::Keep)?, plan)?;
    if base.loaded() == 0 {
        return Ok(result);
    }
    if let Some(name) = outside_base(base, plan) {
        let advice = "if the base names projects by number, add the RESOURCE export as another `--base`";
        let message = format!(
            "{} is not in the base, so only what the plan shows of it counts; {advice}",
            quote(name.as_str())
        );
        result.caveats.push(Remark::new("not_loaded", message));
    }
    if !stops(&result) && stops(&applied_to(&present(base, plan, as_the_plan_saw_it)?, plan)?) {
        let message =
            "the base and the plan disagree about the present, and if the plan is right, logging stops";
        result.caveats.push(Remark::new("base_differs", message));
    }
    Ok(result)
}

/// The base, with what only the plan knows. `reconcile` gets a policy that both have, the base's first.
fn present(
    base: &Snapshot,
    plan: &Plan,
    reconcile: fn(&AuditPolicy, &AuditPolicy) -> PolicyWrite,
) -> Result<Snapshot, Invalid> {
    let entries = plan.before.iter().map(|entry| {
        let (known, mut entry) = (in_base(base, entry), entry.clone());
        if let (Some(real), PolicyWrite::Replace(seen) | PolicyWrite::Fill(seen)) =
            (known.and_then(Resource::policy), &entry.policy)
        {
            entry.policy = reconcile(real, seen);
        }
        if known.is_some_and(|resource| resource.parent.is_some()) {
            entry.parent = ParentWrite::Keep;
        }
        entry
    });
    write(base, entries.collect())
}

fn as_the_plan_saw_it(real: &AuditPolicy, seen: &AuditPolicy) -> PolicyWrite {
    let mut builder = PolicyBuilder::default();
    builder.include(real, |service| seen.config(service.as_str()).is_none());
    builder.include(seen, |_| true);
    PolicyWrite::Replace(builder.finish())
}

fn applied_to(before: &Snapshot, plan: &Plan) -> Result<Diff, Invalid> {
    let mut policies: BTreeMap<&ResourceName, AuditPolicy> = BTreeMap::new();
    for (step, target) in plan.steps.iter().filter_map(|step| Some((step, before.get(step.target.as_str())?)))
    {
        let policy =
            policies.entry(&target.name).or_insert_with(|| target.policy().cloned().unwrap_or_default());
        let mut builder = PolicyBuilder::default();
        builder.include(policy, |service| !step.clears.includes(service));
        builder.include(&step.adds, |_| true);
        *policy = builder.finish();
    }
    let written =
        policies.into_iter().map(|(name, policy)| Entry::new(name.clone(), PolicyWrite::Replace(policy)));
    let moved = plan.moves.iter().map(|(name, parent)| Entry {
        parent: ParentWrite::Set(Some(parent.clone())),
        ..Entry::new(name.clone(), PolicyWrite::Keep)
    });
    Ok(diff(before, &write(before, written.chain(moved).collect())?))
}

/// A resource that the plan changes, and that neither it nor the base can place.
fn outside_base<'a>(base: &Snapshot, plan: &'a Plan) -> Option<&'a ResourceName> {
    let changed: BTreeSet<_> = plan.steps.iter().map(|step| &step.target).collect();
    let is_outside = |entry: &&Entry| {
        !in_base(base, entry).is_some_and(Resource::is_loaded) && entry.parent.name().is_none()
    };
    plan.before.iter().filter(is_outside).map(|entry| &entry.name).find(|name| changed.contains(name))
}

fn in_base<'a>(base: &'a Snapshot, entry: &Entry) -> Option<&'a Resource> {
    entry.names().find_map(|name| base.get(name.as_str()))
}

fn write(snapshot: &Snapshot, entries: Vec<Entry>) -> Result<Snapshot, Invalid> {
    snapshot.updated(Update { entries, ..Update::default() }, &"plan".into(), WriteMode::Merge)
}
