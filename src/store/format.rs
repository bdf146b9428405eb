//! Writing a snapshot, and restoring one from disk. `document::shape::snapshot` reads the format.

use std::io::{self, Read, Write};

use serde::Serialize;

use super::Digests;
use crate::document::{self, FORMAT_VERSION, Options, Refusal};
use crate::engine::{Resource, Snapshot, WriteMode};
use crate::policy::{AuditConfig, AuditPolicy, Groups, Invalid, Origin, Pending, Provenance, ResourceName};

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct SnapshotFile<'a> {
    /// First, so that a reader knows the format before it streams the resources.
    format_version: u32,
    revision: &'a str,
    resources: Vec<ResourceEntry<'a>>,
    #[serde(skip_serializing_if = "Groups::is_empty")]
    groups: &'a Groups,
    #[serde(skip_serializing_if = "Option::is_none")]
    groups_origin: Option<&'a Origin>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sources: Option<&'a Digests>,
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
    audit_configs: Option<&'a [AuditConfig]>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    pending: &'a [Pending],
    #[serde(skip_serializing_if = "Option::is_none")]
    provenance: Option<&'a Provenance>,
}

/// With `stored`, it also says where each part came from. Without, equal revisions are equal bytes.
pub(crate) fn write_snapshot(
    output: impl Write,
    snapshot: &Snapshot,
    stored: Option<&Digests>,
) -> io::Result<()> {
    let mut resources: Vec<&Resource> = snapshot.resources().collect();
    resources.sort_unstable_by_key(|resource| &resource.name);
    let entries = resources.into_iter().map(|resource| ResourceEntry {
        name: &resource.name,
        number: resource.number.as_ref().map(ResourceName::id),
        parent: resource.parent.as_ref(),
        audit_configs: resource.policy().map(AuditPolicy::configs),
        pending: resource.policy().map(AuditPolicy::pending).unwrap_or_default(),
        provenance: stored.map(|_| &resource.provenance),
    });
    let file = SnapshotFile {
        format_version: FORMAT_VERSION,
        revision: snapshot.revision(),
        resources: entries.collect(),
        groups: snapshot.groups(),
        groups_origin: stored.map(|_| snapshot.groups_origin()),
        sources: stored,
    };
    Ok(serde_json::to_writer(output, &file)?)
}

/// The revision doubles as a checksum: damage that still parses does not pass for the state.
pub(super) fn restore(input: impl Read) -> Result<(Snapshot, Digests), Refusal> {
    let document =
        document::read_policies(input, &Options { max_size: u64::MAX, stored: true, ..Options::default() })?;
    let stamp = document.stamp.ok_or_else(|| Invalid::new("it is not a snapshot"))?;
    let snapshot = Snapshot::default().updated(document.update, &stamp.groups_origin, WriteMode::Merge)?;
    if stamp.revision.as_deref() != Some(snapshot.revision()) {
        return Err(Invalid::new(
            "its content does not match its `revision`, so it is damaged or was edited",
        )
        .into());
    }
    Ok((snapshot, stamp.sources))
}
