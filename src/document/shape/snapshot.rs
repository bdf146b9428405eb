//! The product's own snapshot, which is also its stored format. `docs/operations.md` describes it,
//! and `store::format` writes it.

use super::directory::read_groups;
use crate::document::configs::Configs;
use crate::document::reader::Reader;
use crate::document::syntax::{Node, Value, is_key};
use crate::document::{Document, Stamp};
use crate::policy::{
    Entry, Invalid, LogType, Origin, ParentWrite, PolicyBuilder, PolicyWrite, Provenance, ResourceKind,
    Service, Supplier, quote,
};

pub(crate) const FORMAT_VERSION: u32 = 1;

/// Terraform also has a `format_version`, but that is a string with a dot in it.
fn version(entries: &[(Box<str>, Node)]) -> Option<&Node> {
    let (_, version) = entries.iter().find(|(key, _)| is_key(key, "formatVersion"))?;
    (!matches!(&version.value, Value::Text(text) if text.contains('.'))).then_some(version)
}

pub(super) fn is_snapshot(entries: &[(Box<str>, Node)]) -> bool {
    version(entries).is_some()
}

pub(super) fn is_current(entries: &[(Box<str>, Node)]) -> bool {
    version(entries).and_then(Node::as_str).is_some_and(|text| text.parse() == Ok(f64::from(FORMAT_VERSION)))
}

/// `entries` holds the resources that were streamed.
pub(super) fn read(
    reader: &mut Reader<'_>,
    configs: &mut Configs,
    snapshot: &Node,
    mut entries: Vec<Entry>,
    stored: bool,
) -> Document {
    if let Some(other) = version(snapshot.entries()).filter(|_| !is_current(snapshot.entries())) {
        let what = format!(
            "the snapshot has format version {}, and this release reads version {FORMAT_VERSION}",
            quote(other.as_str().unwrap_or_default())
        );
        reader.fault(other, Invalid::new(what).advise("a newer shouldlog wrote it; upgrade this one"));
        return Document::default();
    }
    reader.only_keys(
        snapshot,
        &["formatVersion", "revision", "resources", "groups"],
        &["groupsOrigin", "sources"],
    );
    for resource in reader.require(snapshot, "resources").map(|list| reader.list(list)).unwrap_or_default() {
        entries.extend(entry(reader, configs, resource, stored));
    }
    let digests = snapshot.get("sources").map(Node::entries).unwrap_or_default().iter();
    let stamp = Stamp {
        revision: snapshot.str_at("revision").map(str::to_owned),
        groups_origin: origin(snapshot, "groupsOrigin"),
        sources: digests
            .filter_map(|(source, digest)| Some((source.as_ref().into(), digest.as_str()?.to_owned())))
            .collect(),
    };
    let mut document = Document { stamp: Some(stamp), ..entries.into() };
    document.update.groups = reader.get(snapshot, "groups").map(|groups| read_groups(reader, groups));
    document
}

pub(super) fn entry(
    reader: &mut Reader<'_>,
    configs: &mut Configs,
    resource: &Node,
    stored: bool,
) -> Option<Entry> {
    reader.object(resource)?;
    reader.only_keys(resource, &["name", "number", "parent", "auditConfigs", "pending"], &["provenance"]);
    let mut builder = PolicyBuilder::default();
    for config in reader.list_at(resource, "auditConfigs") {
        configs.config(reader, config, true, &[], &mut builder);
    }
    for pending in reader.list_at(resource, "pending") {
        let service = reader.checked(pending, Service::parse(pending.str_at("service").unwrap_or_default()));
        let log_type =
            reader.checked(pending, LogType::in_policy(pending.str_at("logType").unwrap_or_default()));
        builder.leave_open(service.as_ref(), log_type, pending.get("mayExempt").is_none_or(Node::is_true));
    }
    let loaded = resource.has_any(&["auditConfigs"]);
    let name = reader.require(resource, "name").and_then(|name| reader.resource(name, None))?;
    let number = reader
        .get(resource, "number")
        .and_then(|number| reader.resource(number, Some(ResourceKind::Project)));
    if number.as_ref().is_some_and(|number| {
        !number.is_project_number() || name.kind() != ResourceKind::Project || name.is_project_number()
    }) {
        reader.fault(
            resource,
            Invalid::new("`number` holds digits, and goes only with a project named by its ID"),
        );
    }
    Some(Entry {
        number,
        parent: ParentWrite::Set(
            reader.get(resource, "parent").and_then(|parent| reader.resource(parent, None)),
        ),
        link_only: !loaded,
        provenance: resource.get("provenance").filter(|_| stored).map(|node| Box::new(provenance(node))),
        ..Entry::new(name, if loaded { PolicyWrite::Replace(builder.finish()) } else { PolicyWrite::Keep })
    })
}

fn origin(object: &Node, key: &str) -> Origin {
    object.str_at(key).unwrap_or_default().into()
}

fn provenance(node: &Node) -> Provenance {
    let flag = |object: &Node, key: &str| object.get(key).is_some_and(Node::is_true);
    let suppliers = node.get("suppliers").map(Node::items).unwrap_or_default().iter();
    Provenance {
        origin: origin(node, "origin"),
        written: node.str_at("written").and_then(|number| number.parse().ok()).unwrap_or_default(),
        partial: flag(node, "partial"),
        suppliers: suppliers
            .map(|supplier| Supplier { origin: origin(supplier, "origin"), policy: flag(supplier, "policy") })
            .collect(),
    }
}
