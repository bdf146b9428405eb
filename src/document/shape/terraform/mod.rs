//! Terraform plans and states. A plan loads as it would be after apply.

mod apply;
mod instances;
mod planned;
mod references;
mod routing;
mod routing_apply;
mod sensitive;
mod values;

use std::collections::{BTreeMap, BTreeSet};

pub(super) use instances::is_other_resource;
pub(in crate::document) use planned::read_planned;
#[cfg(feature = "hcl")]
pub(in crate::document) use planned::secrets_among;
pub(super) use sensitive::add_all as add_secrets;

use super::claims::{self, Claim};
use crate::document::configs::Configs;
use crate::document::diagnostic::Diagnostics;
use crate::document::kinds::Role;
use crate::document::reader::Reader;
use crate::document::syntax::Node;
use crate::document::{Document, Kind};
use crate::policy::{
    AuditPolicy, Entry, Owns, Part, Plan, PolicyBuilder, PolicyWrite, ResourceKind, ResourceName, Site,
    Unplaced, Update,
};
use apply::{Apply, Managed};
use instances::{Action, Instance};
use references::References;
use values::{Container, Side, Values};

/// Past this many services whose target is unknown, they count as any service. Each is noted on every
/// resource of its kind, so the cost would otherwise be their product.
const MOST_UNPLACED_SERVICES: usize = 16;

pub(super) fn read(reader: &mut Reader<'_>, configs: &mut Configs, root: &Node) -> Document {
    let mut omissions = Vec::new();
    instances::report_unread(reader, root, &mut omissions);
    let instances = instances::collect(reader, root, instances::bears_on_configs);
    let secrets = sensitive::collect(&instances);
    let references = References::to_containers(root, &instances);
    let mut found = Diagnostics::default();
    let mut document = read_instances(
        &mut reader.reporting_to(&mut found),
        configs,
        &references,
        &instances,
        instances::is_plan(root),
    );
    claims::warn_partial_view("Terraform", &mut found);
    sensitive::report(found, &secrets, reader.diagnostics);
    document.update.omissions = omissions;
    document.secrets = secrets;
    routing::read(reader, configs, root, &references, &mut document);
    document
}

fn read_instances<'n>(
    reader: &mut Reader<'_>,
    configs: &mut Configs,
    references: &References<'_, 'n>,
    instances: &[Instance<'n>],
    is_plan: bool,
) -> Document {
    let after = Values::new(reader, configs, references, Side::After).read_all(instances);
    // What is wrong before the plan is no reason to refuse it: the plan may be the repair.
    let ignored = &mut Diagnostics::default();
    let earlier = if is_plan { instances } else { &[] };
    let mut before =
        Values::new(&mut reader.reporting_to(ignored), configs, references, Side::Before).read_all(earlier);

    let mut managed = Vec::new();
    let mut after_claims = after.claims;
    for (index, instance) in
        instances.iter().enumerate().filter(|(_, instance)| instance.role != Role::Container)
    {
        managed.push(Managed {
            action: instance.action,
            before: before.claims.remove(&index),
            after: after_claims.remove(&index),
        });
    }
    let owners = managed.iter().filter(|resource| resource.action != Action::Forget);
    claims::refuse_clashes(owners.filter_map(|resource| resource.after.as_ref()), reader.diagnostics);

    let apply = Apply::new(&managed, reader.diagnostics);
    let mut entries: Vec<Entry> = after.containers.values().map(Container::entry).collect();
    entries.extend(apply.result());
    entries.extend(after.containers.values().filter_map(Container::doubt));
    entries.extend(doubts_from(&after.unplaced, &entries));

    let mut document = Document::of_kind(Kind::Managed, Update { entries, ..Update::default() });
    if is_plan {
        let mut plan = Plan {
            changes: apply.changes(),
            races: apply.races(),
            unplaced: after.unplaced,
            ..Plan::default()
        };
        add_places(&mut plan, &before.containers, &after.containers);
        plan.before.extend(claims::entries(managed.iter().filter_map(|resource| resource.before.as_ref())));
        let targets = managed.iter().filter_map(|resource| resource.after.as_ref());
        plan.before.extend(
            targets.map(|claim: &Claim| Entry::new(claim.target.clone(), PolicyWrite::Parts(Vec::new()))),
        );
        document.plan = Some(plan);
    }
    document
}

fn add_places(
    plan: &mut Plan,
    before: &BTreeMap<ResourceName, Container>,
    after: &BTreeMap<ResourceName, Container>,
) {
    plan.before.extend(before.values().map(Container::entry));
    plan.destroyed.extend(before.keys().filter(|name| !after.contains_key(*name)).cloned());
    for now in after.values() {
        let Some(then) = before.get(&now.name) else {
            plan.before.push(now.entry());
            plan.created.push(now.name.clone());
            continue;
        };
        if let Some(doubt) = now.doubt() {
            plan.changes.push(doubt);
        } else if now.parent != then.parent {
            plan.changes.push(now.entry());
        }
    }
}

/// An entry that adds values which are not known, and replaces nothing.
fn doubt(name: &ResourceName, policy: AuditPolicy, site: &Site) -> Entry {
    let part = Part { owns: Owns::Nothing, policy, site: site.clone() };
    Entry { site: site.clone(), ..Entry::new(name.clone(), PolicyWrite::Parts(vec![part])) }
}

/// A config whose target is unknown could turn out to be on any other resource of that kind.
fn doubts_from(unplaced: &[Unplaced], entries: &[Entry]) -> Vec<Entry> {
    let mut by_kind: BTreeMap<ResourceKind, Vec<&Unplaced>> = BTreeMap::new();
    for write in unplaced {
        by_kind.entry(write.stand_in.kind()).or_default().push(write);
    }
    let mut doubts = Vec::new();
    for (kind, writes) in by_kind {
        let services: BTreeSet<_> = writes.iter().map(|write| write.service.as_ref()).collect();
        let mut builder = PolicyBuilder::default();
        for service in &services {
            builder.leave_open(service.filter(|_| services.len() <= MOST_UNPLACED_SERVICES), None, true);
        }
        let policy = builder.finish();
        let is_only_write = |name: &ResourceName| writes.iter().all(|write| write.stand_in == *name);
        let names: BTreeMap<_, _> = entries.iter().map(|entry| (&entry.name, &entry.site)).collect();
        let others = names.into_iter().filter(|(name, _)| name.kind() == kind && !is_only_write(name));
        doubts.extend(others.map(|(name, site)| doubt(name, policy.clone(), site)));
    }
    doubts
}
