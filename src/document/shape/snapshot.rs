//! The product's own snapshot. `docs/operations.md` describes it, and `store::format` writes it.

use std::sync::Arc;

use serde::Deserialize;

use super::directory::read_groups;
use super::policy::whole;
use crate::document::configs::{Configs, read_member};
use crate::document::reader::Reader;
use crate::document::syntax::{Node, Value, is_key};
use crate::document::{Document, Kind};
use crate::doubt::Code;
use crate::policy::{
    Cause, Entry, Invalid, LogType, Omission, OmissionKind, ParentWrite, Pending, PolicyBuilder, PolicyWrite,
    ResourceKind, ResourceName, RoutingItem, RoutingPart, RoutingView, RoutingWrite, Service, Site, Update,
    View, printable, quote,
};

/// The newest version. Every earlier one is read too.
pub(crate) const FORMAT_VERSION: u32 = 3;

/// The lists that stored state adds to a snapshot. They have no meaning in a document.
pub(super) const STORED_LISTS: [&str; 3] = ["writers", "statements", "routingItems"];

/// Terraform also has a `format_version`, but that is a string with a dot in it.
fn version(entries: &[(Box<str>, Node)]) -> Option<&Node> {
    let (_, version) = entries.iter().find(|(key, _)| is_key(key, "formatVersion"))?;
    (!matches!(&version.value, Value::Text(text) if text.contains('.'))).then_some(version)
}

pub(super) fn is_snapshot(entries: &[(Box<str>, Node)]) -> bool {
    version(entries).is_some()
}

pub(super) fn is_readable(entries: &[(Box<str>, Node)]) -> bool {
    let number = version(entries).and_then(Node::as_str).and_then(|text| text.parse::<f64>().ok());
    (1..=FORMAT_VERSION).any(|known| number == Some(f64::from(known)))
}

/// `entries` holds the resources that were streamed.
pub(super) fn read(
    reader: &mut Reader<'_>,
    configs: &mut Configs,
    snapshot: &Node,
    mut entries: Vec<Entry>,
) -> Document {
    if let Some(other) = version(snapshot.entries()).filter(|_| !is_readable(snapshot.entries())) {
        let what = format!(
            "the snapshot has format version {}, and this release reads up to version {FORMAT_VERSION}",
            quote(other.as_str().unwrap_or_default())
        );
        reader.fault(other, Invalid::new(what).advise("a newer shouldlog wrote it; upgrade this one"));
        return Document::default();
    }
    let tolerated = [
        &["omissions", "routing", "routingOmissions", "suppliesNone", "groupsOrigin", "sources", "checksum"]
            [..],
        &STORED_LISTS,
    ]
    .concat();
    reader.only_keys(snapshot, &["formatVersion", "revision", "resources", "groups"], &tolerated);
    for resource in reader.require(snapshot, "resources").map(|list| reader.list(list)).unwrap_or_default() {
        entries.extend(entry(reader, configs, resource));
    }
    for group in reader.list_at(snapshot, "routing") {
        entries.extend(routing(reader, group));
    }
    let of_routing = reader
        .list_at(snapshot, "routingOmissions")
        .iter()
        .map(|it| Omission { is_of_routing: true, ..omission(it) });
    let update = Update {
        entries,
        groups: reader.get(snapshot, "groups").map(|groups| read_groups(reader, groups)),
        omissions: reader.list_at(snapshot, "omissions").iter().map(omission).chain(of_routing).collect(),
        ..Update::default()
    };
    let may_be_empty = snapshot.get("suppliesNone").is_some_and(Node::is_true);
    Document { may_be_empty, ..Document::of_kind(Kind::Snapshot, update) }
}

/// An entry for each of the resources that have one routing.
fn routing(reader: &mut Reader<'_>, group: &Node) -> Vec<Entry> {
    #[derive(Deserialize)]
    struct Group {
        resources: Vec<String>,
        view: RoutingView,
        items: Vec<RoutingItem>,
        project: Option<ResourceName>,
    }
    let read = Group::deserialize(group.to_json()).map_err(|error| {
        Invalid::new(format!("the routing is not valid: {}", printable(&error.to_string())))
    });
    let Some(Group { resources, view, items, project }) = reader.checked(group, read) else {
        return Vec::new();
    };
    let parts = items.into_iter().map(|item| RoutingPart::new(item, None)).collect();
    let write = Arc::new(RoutingWrite { view, parts, project });
    let names = resources.iter().filter_map(|name| reader.checked(group, ResourceName::parse(name)));
    let entry = |name| Entry { routing: Some(Arc::clone(&write)), ..Entry::new(name, PolicyWrite::Keep) };
    names.map(entry).collect()
}

/// One of a kind that this release does not know is taken as the worst kind.
fn omission(node: &Node) -> Omission {
    let kind =
        OmissionKind::ALL.into_iter().find(|kind| node.str_at("code") == Some(Code::from(*kind).as_str()));
    let message = node.str_at("message").unwrap_or("the snapshot leaves something out");
    Omission::new(kind.unwrap_or(OmissionKind::KindNotRead), message)
}

pub(super) fn entry(reader: &mut Reader<'_>, configs: &mut Configs, resource: &Node) -> Option<Entry> {
    reader.object(resource)?;
    let tolerated = ["displayName", "deleted", "view", "provenance"];
    reader.only_keys(resource, &["name", "number", "parent", "auditConfigs", "pending"], &tolerated);
    let mut builder = PolicyBuilder::default();
    for config in reader.list_at(resource, "auditConfigs") {
        configs.config(reader, config, true, &[], &mut builder);
    }
    for node in reader.list_at(resource, "pending") {
        if let Some(pending) = pending(reader, node) {
            builder.add_pending(pending);
        }
    }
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
    let is_loaded = resource.has_any(&["auditConfigs"]);
    let policy = match is_loaded {
        true => whole(builder.finish(), view(reader, resource), resource, resource.line),
        false => PolicyWrite::Keep,
    };
    Some(Entry {
        number,
        parent: ParentWrite::Set(
            reader.get(resource, "parent").and_then(|parent| reader.resource(parent, None)),
        ),
        display_name: resource.str_at("displayName").map(Into::into),
        deleted: resource.get("deleted").map(Node::is_true),
        link_only: !is_loaded,
        site: Site::at_line(resource.line),
        ..Entry::new(name, policy)
    })
}

fn pending(reader: &mut Reader<'_>, node: &Node) -> Option<Pending> {
    let service = reader.checked(node, Service::parse(node.str_at("service").unwrap_or_default()));
    let log_type = reader.checked(node, LogType::in_policy(node.str_at("logType").unwrap_or_default()));
    let cause = match node.str_at("expression") {
        _ if node.get("disputed").is_some_and(Node::is_true) => {
            Cause::Disputed(node.get("member").and_then(|member| read_member(reader, member)))
        }
        Some(text) => Cause::Expression(text.into()),
        None => Cause::Unknown,
    };
    Some(Pending {
        service: service?,
        log_type: log_type?,
        may_exempt: node.get("mayExempt").is_none_or(Node::is_true),
        cause,
    })
}

fn view(reader: &mut Reader<'_>, resource: &Node) -> View {
    let Some(node) = resource.get("view") else { return View::Stated };
    match node.as_str() {
        Some("stated") => View::Stated,
        Some("fromGoogle") => View::FromGoogle,
        Some("managed") => View::Managed,
        Some("parts") => View::Parts,
        _ => {
            reader.fault(
                node,
                Invalid::new("the view is not known").advise("use `fromGoogle`, `managed` or `parts`"),
            );
            View::Parts
        }
    }
}
