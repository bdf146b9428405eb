//! Terraform plans and states. A plan loads as it would be after apply.

mod instances;
mod references;
mod values;

use std::collections::BTreeMap;

pub(super) use instances::is_other_resource;

use super::claims::{self, Claim};
use crate::document::Document;
use crate::document::configs::Configs;
use crate::document::diagnostic::Diagnostics;
use crate::document::reader::Reader;
use crate::document::syntax::Node;
use crate::policy::{
    AuditPolicy, Entry, Invalid, Owned, ParentWrite, Plan, PolicyBuilder, PolicyWrite, ResourceName, Step,
    quote,
};
use instances::{Instance, Role};
use references::References;
use values::{Container, Side, Values, anything};

/// What Terraform manages on one side of a plan.
#[derive(Default)]
struct View {
    containers: BTreeMap<ResourceName, Container>,
    /// Each with whether applying the plan writes or deletes it.
    claims: Vec<(Claim, bool)>,
    /// What may come about through values that are unknown, by the resource it may come about on.
    doubts: BTreeMap<ResourceName, AuditPolicy>,
}

pub(super) fn read(reader: &mut Reader<'_>, configs: &mut Configs, root: &Node) -> Document {
    let instances = instances::collect(reader, root);
    let references = References::new(root, &instances);
    let mut after = view(
        Values { reader, configs, references: &references, ids: Default::default() },
        &instances,
        Side::After,
    );
    claims::refuse_clashes(after.claims.iter().map(|(claim, _)| claim), reader.diagnostics);
    claims::warn_partial_view("Terraform", reader.diagnostics);
    let mut document = Document::default();
    document.update.partial = true;
    if !instances::is_plan(root) {
        document.update.entries = entries(&after, &View::default());
        return document;
    }
    // What is wrong before the plan is no reason to refuse it: the plan may be the repair.
    let ignored = &mut Diagnostics::default();
    let reader_of_before = &mut Reader::new(root, "", ignored);
    let before = view(
        Values { reader: reader_of_before, configs, references: &references, ids: Default::default() },
        &instances,
        Side::Before,
    );
    let removals = removals(&before, &mut after, reader.diagnostics);
    let writes = after.claims.iter().filter(|(_, changes)| *changes).map(|(claim, _)| Step {
        target: claim.target.clone(),
        clears: claim.owned.clone(),
        // A config whose service is unknown may overwrite that of any service.
        adds: if claim.owned == Owned::Unknown { anything() } else { claim.policy.clone() },
    });
    let doubts = after.doubts.iter().map(|(target, adds)| Step {
        target: target.clone(),
        clears: Owned::Unknown,
        adds: adds.clone(),
    });
    let moved = after
        .containers
        .values()
        .filter(|now| before.containers.get(&now.name).is_some_and(|then| then.parent != now.parent));
    document.plan = Some(Plan {
        before: entries(&before, &after),
        steps: removals.into_iter().chain(writes).chain(doubts).collect(),
        moves: moved
            .filter_map(|container| Some((container.name.clone(), container.parent.clone()?)))
            .collect(),
    });
    document.update.entries = entries(&after, &View { claims: before.claims, ..View::default() });
    document
}

fn view<'n>(mut values: Values<'_, '_, 'n>, instances: &[Instance<'n>], side: Side) -> View {
    let (containers, owners): (Vec<_>, Vec<_>) =
        instances.iter().partition(|instance| instance.role == Role::Container);
    let mut view = View::default();
    for container in containers.into_iter().filter_map(|instance| values.container(instance, side)) {
        if container.parent_unknown {
            view.doubts.insert(container.name.clone(), anything());
        }
        view.containers.insert(container.name.clone(), container);
    }
    // A config whose target is unknown could turn out to be on any resource of that kind.
    let mut adrift: BTreeMap<&str, PolicyBuilder> = BTreeMap::new();
    for instance in owners {
        let Some((claim, target_unknown)) = values.claim(instance, side) else { continue };
        if target_unknown {
            let service = if let Owned::Service(service) = &claim.owned { Some(service) } else { None };
            adrift.entry(instance.kind.collection()).or_default().leave_open(service, None, true);
        }
        view.claims.push((claim, instance.changes));
    }
    for (collection, doubt) in adrift.into_iter().map(|(collection, builder)| (collection, builder.finish()))
    {
        let names = view.containers.keys().chain(view.claims.iter().map(|(claim, _)| &claim.target));
        for name in names.filter(|name| name.kind().collection() == collection) {
            let known = view.doubts.entry(name.clone()).or_default();
            *known = known.union(&doubt);
        }
    }
    view
}

/// The steps that take away what changed resources had owned. Deleting a resource removes every
/// entry of its service, so it also undoes another owner that the plan leaves untouched.
fn removals(before: &View, after: &mut View, diagnostics: &mut Diagnostics) -> Vec<Step> {
    let removed: BTreeMap<_, _> = before
        .claims
        .iter()
        .filter(|(_, changes)| *changes)
        .map(|(claim, _)| ((&claim.target, &claim.owned), claim))
        .collect();
    for (claim, _) in after.claims.iter_mut().filter(|(_, changes)| !changes) {
        let Some(rival) = [&claim.owned, &Owned::Everything]
            .into_iter()
            .find_map(|owned| removed.get(&(&claim.target, owned)).copied())
        else {
            continue;
        };
        let what = format!(
            "the change to {} also removes what {} set on {}",
            quote(&rival.owner),
            quote(&claim.owner),
            quote(claim.target.as_str())
        );
        diagnostics.warn_all("overwritten", Invalid::new(what).advise("apply a second time to restore it"));
        claim.policy = AuditPolicy::default();
    }
    removed
        .into_keys()
        .map(|(target, owned)| Step {
            target: target.clone(),
            clears: owned.clone(),
            adds: AuditPolicy::default(),
        })
        .collect()
}

/// The resources of `view`, and with nothing enabled those that only `other` names.
fn entries(view: &View, other: &View) -> Vec<Entry> {
    let mut policies = claims::by_target(view.claims.iter().map(|(claim, _)| claim));
    for (claim, _) in &other.claims {
        policies.entry(claim.target.clone()).or_default();
    }
    let names: std::collections::BTreeSet<_> =
        policies.keys().chain(view.containers.keys()).chain(other.containers.keys()).cloned().collect();
    let entry = |name: ResourceName| {
        let doubt = view.doubts.get(&name).cloned().unwrap_or_default();
        let policy = policies.remove(&name).map_or_else(
            || PolicyWrite::Fill(doubt.clone()),
            |policy| PolicyWrite::Replace(policy.union(&doubt)),
        );
        let container = view.containers.get(&name).or_else(|| other.containers.get(&name));
        let parent = container
            .and_then(|container| container.parent.clone())
            .map_or(ParentWrite::Keep, |parent| ParentWrite::Set(Some(parent)));
        Entry {
            number: container.and_then(|container| container.number.clone()),
            parent,
            ..Entry::new(name, policy)
        }
    };
    names.into_iter().map(entry).collect()
}
