//! Laying a Terraform plan over the real policies, service by service, as applying it would.

use std::collections::BTreeMap;

use crate::engine::{Resource, Snapshot, WriteMode};
use crate::policy::{
    AuditPolicy, Entry, Invalid, ParentWrite, Plan, PolicyBuilder, PolicyWrite, ResourceName, Update,
};

/// The state before and after the plan. `base` wins over the plan's own idea of the present.
pub(crate) fn lay_over(base: &Snapshot, plan: &Plan) -> Result<(Snapshot, Snapshot), Invalid> {
    let present = plan.before.iter().map(|entry| {
        let (known, mut entry) = (in_base(base, entry), entry.clone());
        if known.is_some_and(Resource::is_loaded) {
            entry.policy = PolicyWrite::Keep;
        }
        if known.is_some_and(|resource| resource.parent.is_some()) {
            entry.parent = ParentWrite::Keep;
        }
        entry
    });
    let before = write(base, present.collect())?;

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
    let after = write(&before, written.chain(moved).collect())?;
    Ok((before, after))
}

/// The plan's resources that the base has neither loaded nor a place for.
pub(crate) fn outside_base<'a>(base: &'a Snapshot, plan: &'a Plan) -> impl Iterator<Item = &'a ResourceName> {
    plan.before
        .iter()
        .filter(|entry| in_base(base, entry).is_none() && entry.parent.name().is_none())
        .map(|entry| &entry.name)
}

fn in_base<'a>(base: &'a Snapshot, entry: &Entry) -> Option<&'a Resource> {
    [Some(&entry.name), entry.number.as_ref()].into_iter().flatten().find_map(|name| base.get(name.as_str()))
}

fn write(snapshot: &Snapshot, entries: Vec<Entry>) -> Result<Snapshot, Invalid> {
    snapshot.updated(Update { entries, ..Update::default() }, &"plan".into(), WriteMode::Merge)
}
