//! Writing the state as a snapshot document. `document::shape::snapshot` reads it.

use std::borrow::Cow;
use std::io::{self, Write};
use std::sync::Arc;

use foldhash::HashSet;
use indexmap::IndexMap;
use serde::{Serialize, Serializer};

use super::values::StoredPending;
use crate::engine::{Resource, Routing, Snapshot};
use crate::policy::{AuditConfig, AuditPolicy, Cause, Groups, Omission, PolicyBuilder, ResourceName, View};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum SnapshotVersion {
    /// Release 0.1 refuses unknown keys, so nothing may ever be added to this version.
    One = 1,
    /// It adds display names, views, the causes of unknown values, and omissions.
    Two = 2,
    /// It adds routing.
    Three = 3,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct SnapshotFile<'a> {
    /// First, so that a reader knows the format before it streams the resources.
    format_version: u32,
    revision: Cow<'a, str>,
    resources: Resources<'a>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    routing: Vec<RoutingGroup<'a>>,
    #[serde(skip_serializing_if = "Groups::is_empty")]
    groups: &'a Groups,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    omissions: &'a [Omission],
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    routing_omissions: &'a [Omission],
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    supplies_none: bool,
}

/// The resources that have one routing, which is written once for all of them.
#[derive(Serialize)]
struct RoutingGroup<'a> {
    resources: Vec<&'a ResourceName>,
    #[serde(flatten)]
    routing: &'a Routing,
}

impl<'a> RoutingGroup<'a> {
    /// That a tool manages a resource goes without saying where its view shows it.
    fn all(snapshot: &'a Snapshot) -> Vec<Self> {
        let is_shown =
            |name: &ResourceName| snapshot.get(name.as_str()).is_some_and(|own| own.view.is_managed());
        let mut by_name: Vec<_> =
            snapshot.routings().filter(|(name, it)| it.is_given() || !is_shown(name)).collect();
        by_name.sort_unstable_by_key(|(name, _)| *name);
        let mut groups = IndexMap::new();
        for (name, routing) in by_name {
            groups
                .entry(Arc::as_ptr(routing))
                .or_insert(Self { resources: Vec::new(), routing })
                .resources
                .push(name);
        }
        groups.into_values().collect()
    }
}

struct Resources<'a> {
    by_name: Vec<&'a Resource>,
    version: SnapshotVersion,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct ResourceEntry<'a> {
    name: &'a ResourceName,
    #[serde(skip_serializing_if = "Option::is_none")]
    number: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    parent: Option<&'a ResourceName>,
    #[serde(skip_serializing_if = "Option::is_none")]
    audit_configs: Option<Cow<'a, [AuditConfig]>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pending: Vec<StoredPending>,
    #[serde(skip_serializing_if = "Option::is_none")]
    display_name: Option<&'a str>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    deleted: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    view: Option<View>,
}

impl<'a> SnapshotFile<'a> {
    pub fn new(snapshot: &'a Snapshot, version: SnapshotVersion) -> Self {
        let mut by_name: Vec<&Resource> = snapshot.resources().collect();
        by_name.sort_unstable_by_key(|resource| &resource.name);
        let (is_detailed, has_routing) = (version >= SnapshotVersion::Two, version >= SnapshotVersion::Three);
        Self {
            format_version: version as u32,
            revision: if has_routing {
                snapshot.revision().into()
            } else {
                snapshot.revision_of_policies().into()
            },
            routing: if has_routing { RoutingGroup::all(snapshot) } else { Vec::new() },
            routing_omissions: if has_routing { snapshot.routing_omissions() } else { &[] },
            resources: Resources { by_name, version },
            groups: snapshot.groups(),
            omissions: if is_detailed { snapshot.omissions() } else { &[] },
            supplies_none: is_detailed && snapshot.sources_supply_none(),
        }
    }
}

impl Serialize for Resources<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.by_name.iter().map(|resource| ResourceEntry::new(resource, self.version)))
    }
}

impl<'a> ResourceEntry<'a> {
    fn new(resource: &'a Resource, version: SnapshotVersion) -> Self {
        let pending = resource.policy().map(AuditPolicy::pending).unwrap_or_default();
        let mut entry = Self {
            name: &resource.name,
            number: resource.number.as_ref().map(ResourceName::id),
            parent: resource.parent.as_ref(),
            audit_configs: resource.policy().map(|policy| policy.configs().into()),
            pending: Vec::new(),
            display_name: None,
            deleted: false,
            view: None,
        };
        match version {
            SnapshotVersion::One => {
                entry.pending = pending.iter().map(StoredPending::without_cause).collect();
                entry.pending.dedup();
                entry.audit_configs = resource.policy().map(without_disputed_exemptions);
            }
            SnapshotVersion::Two | SnapshotVersion::Three => {
                entry.pending = pending.iter().map(StoredPending::new).collect();
                entry.display_name = resource.display_name.as_deref();
                entry.deleted = resource.deleted;
                entry.view = Some(resource.view).filter(|view| *view != View::Stated);
            }
        }
        entry
    }
}

/// A reader of version 1 is certain of any exemption that is listed, so a disputed one is only `pending`.
fn without_disputed_exemptions(policy: &AuditPolicy) -> Cow<'_, [AuditConfig]> {
    let mut disputed = HashSet::default();
    for pending in policy.pending() {
        if let Cause::Disputed(Some(member)) = &pending.cause {
            disputed.insert((&pending.service, pending.log_type, member));
        }
    }
    if disputed.is_empty() {
        return policy.configs().into();
    }
    let mut agreed = PolicyBuilder::default();
    for AuditConfig { service, logs } in policy.configs() {
        for (log_type, members) in logs.iter() {
            let members = members.iter().filter(|member| !disputed.contains(&(service, log_type, member)));
            agreed.enable(service, log_type, members.cloned());
        }
    }
    agreed.finish().configs().to_vec().into()
}

/// In version 1, equal revisions are equal bytes.
pub(crate) fn write_snapshot(
    output: impl Write,
    snapshot: &Snapshot,
    version: SnapshotVersion,
) -> io::Result<()> {
    Ok(serde_json::to_writer(output, &SnapshotFile::new(snapshot, version))?)
}
