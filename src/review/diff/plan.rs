//! Laying a Terraform plan, or any tool's parts, over the real policies, as applying it would.

use std::collections::{BTreeMap, BTreeSet};

use super::{Compared, Turnover, diff_policies, padding};
use crate::document::{Document, Kind};
use crate::doubt::{Code, Remark};
use crate::engine::{Resource, Snapshot};
use crate::load;
use crate::policy::{
    AuditPolicy, Entry, Invalid, LogType, Omission, ParentWrite, Plan, PolicyWrite, Race, ResourceKind,
    ResourceName, Service, Update, View, quote,
};

/// Whose idea of the present counts, where the base and the plan both have a resource's policy.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Trust {
    Base,
    Plan,
}

/// What a command calls the policies that a document is laid over.
#[derive(Clone, Copy)]
pub(crate) struct BaseName {
    pub noun: &'static str,
    pub flag: &'static str,
}

/// What applying the document to `base` changes. With an empty base, a plan is compared with the
/// state that it starts from.
pub(crate) fn diff_over(base: &Snapshot, document: Document) -> Result<Compared, Invalid> {
    diff_over_named(base, BaseName { noun: "the base", flag: "--base" }, document)
}

pub(crate) fn diff_over_named(
    base: &Snapshot,
    name: BaseName,
    document: Document,
) -> Result<Compared, Invalid> {
    let omissions = document.update.omissions.clone();
    let plan = document.plan.unwrap_or_else(|| Plan::writing(document.update));
    let mut compared = apply(present(base, &plan, Trust::Base, omissions)?, &plan)?;
    let mut caveats = Vec::new();
    caveats.extend(race(&compared.new, &plan)?);
    caveats.extend(unplaced_write(&compared.old, &plan));
    if base.loaded() > 0 {
        caveats.extend(outside_base(base, name, &plan));
        let has_own_view = plan.before.iter().any(|entry| entry.policy.is_given());
        if has_own_view
            && !compared.diff.stops_logging()
            && apply(present(base, &plan, Trust::Plan, Vec::new())?, &plan)?.diff.stops_logging()
        {
            let message = format!(
                "{} and the plan disagree about the present, and if the plan is right, logging stops",
                name.noun
            );
            caveats.push(Remark::new(Code::BaseDiffers, message));
        }
    }
    compared.diff.doubts.extend(caveats);
    Ok(compared)
}

fn apply(before: Snapshot, plan: &Plan) -> Result<Compared, Invalid> {
    let after = before.with_proposal(Update { entries: plan.changes.clone(), ..Update::default() })?;
    let before = padding::of_routing(&before, &after, true).into_owned();
    let [created, destroyed] = [&plan.created, &plan.destroyed].map(|names| names.iter().cloned().collect());
    Ok(Compared { turnover: Turnover { created, destroyed }, ..Compared::new(before, after) })
}

/// The base, with what only the plan knows.
fn present(
    base: &Snapshot,
    plan: &Plan,
    trust: Trust,
    omissions: Vec<Omission>,
) -> Result<Snapshot, Invalid> {
    let created: BTreeSet<&ResourceName> = plan.created.iter().collect();
    let twins = twins_in(base, plan);
    let mut entries = plan.before.clone();
    for entry in &mut entries {
        let twin = twins.get(&entry.name);
        if twin.is_some_and(|resource| resource.parent.is_some()) {
            entry.parent = ParentWrite::Keep;
        }
        match twin.filter(|resource| resource.is_loaded()) {
            Some(resource) if trust == Trust::Base && resource.view != View::Parts => {
                entry.policy = PolicyWrite::Keep
            }
            // A new project or folder has no audit config that anybody else could have set.
            None if base.loaded() > 0 && created.contains(&entry.name) => {
                entry.policy = PolicyWrite::Empty(View::FromGoogle);
            }
            _ => {}
        }
    }
    let document = Document::of_kind(Kind::Managed, Update { entries, omissions, ..Update::default() });
    Ok(load::add_sources(base, [("the plan's prior state".into(), document)])?.0)
}

/// The base's record of each resource that the plan names. It may know a project by its number alone.
fn twins_in<'a>(base: &'a Snapshot, plan: &'a Plan) -> BTreeMap<&'a ResourceName, &'a Resource> {
    let twin =
        |entry: &'a Entry| Some((&entry.name, entry.names().find_map(|name| base.get(name.as_str()))?));
    plan.before.iter().filter_map(twin).collect()
}

/// Says so if logs are lost when the deletes come after the writes that they overlap. That order
/// enables the least, while the intended one exempts the most, so no other order loses more.
fn race(intended: &Snapshot, plan: &Plan) -> Result<Option<Remark>, Invalid> {
    let Some(first) = plan.races.first() else { return Ok(None) };
    let mut removals: Vec<Entry> = plan.races.iter().map(|race| race.removal.clone()).collect();
    removals.dedup_by(|a, b| a.site == b.site && a.name == b.name);
    let deletes_last = intended.with_proposal(Update { entries: removals, ..Update::default() })?;
    Ok(diff_policies(intended, &deletes_last)
        .stops_logging()
        .then(|| order_unknown(first, plan.races.len() - 1)))
}

pub(super) fn order_unknown(race: &Race, others: usize) -> Remark {
    order_unknown_of(&race.deleted, &race.written, others)
}

pub(crate) fn order_unknown_of(deleted: &str, written: &str, others: usize) -> Remark {
    let others = if others > 0 { format!(" ({others} more pairs are like it)") } else { String::new() };
    let message = format!(
        "{} is deleted while {} writes the same service, and logging stops if Terraform runs the delete last{others}; use a `moved` block",
        quote(deleted),
        quote(written)
    );
    Remark::new(Code::OrderUnknown, message)
}

/// A write whose target is unknown stops logs if it lands on a resource that enables more.
fn unplaced_write(before: &Snapshot, plan: &Plan) -> Option<Remark> {
    if plan.unplaced.is_empty() {
        return None;
    }
    let mut enabled: BTreeMap<(ResourceKind, &Service), BTreeSet<LogType>> = BTreeMap::new();
    for resource in before.resources() {
        for config in resource.policy().map(AuditPolicy::configs).unwrap_or_default() {
            let types = config.logs.iter().map(|(log_type, _)| log_type);
            enabled.entry((resource.name.kind(), &config.service)).or_default().extend(types);
        }
    }
    // A write that owns no known service may replace any, and is not certain for that reason already.
    let write = plan.unplaced.iter().find(|write| {
        let Some(service) = &write.service else { return false };
        let mut types = enabled.get(&(write.stand_in.kind(), service)).into_iter().flatten();
        types.any(|log_type| write.policy.exempted(service.as_str(), *log_type).is_none())
    })?;
    let message = format!(
        "the target of {} is known only after apply, and it may replace an audit config that enables more",
        quote(&write.address)
    );
    Some(Remark::new(Code::ValueUnknown, message))
}

/// A resource whose policy the plan changes, that exists already, and that the base lacks.
fn outside_base(base: &Snapshot, BaseName { noun, flag }: BaseName, plan: &Plan) -> Option<Remark> {
    let mut accounted: BTreeSet<&ResourceName> = plan.created.iter().collect();
    accounted.extend(plan.unplaced.iter().map(|write| &write.stand_in));
    accounted
        .extend(twins_in(base, plan).into_iter().filter(|(_, twin)| twin.is_loaded()).map(|(name, _)| name));
    let outside =
        plan.changes.iter().find(|entry| entry.policy.is_given() && !accounted.contains(&entry.name))?;
    let message = format!(
        "{} is not in {noun}, so only what the plan shows of it counts; if {noun} names projects by number, add the RESOURCE export as another `{flag}`",
        quote(outside.name.as_str())
    );
    Some(Remark::new(Code::NotLoaded, message))
}
