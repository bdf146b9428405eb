//! Whether a file that lies in a directory, and that was refused, is any of our business.

use super::{Shape, claims, config_connector, fabric, log_entry};
use crate::document::Glance;
use crate::document::kinds::Role;
use crate::document::syntax::Node;
use crate::policy::{ResourceKind, nearest};

/// Whether a record is plainly of one of our shapes, and does not merely share a key with one.
pub(in crate::document) fn is_meant_for_us(record: &Node) -> bool {
    let is_policy = |node: &Node| {
        node.has_any(&["auditConfigs"]) && !node.get("auditConfigs").is_some_and(|it| it.has_any(&["type"]))
            || node.has_any(&["bindings"]) && node.has_any(&["etag"])
    };
    let is_manifest = |node: &Node| {
        let version = node.str_at("apiVersion").unwrap_or_default();
        ["iam.cnrm.", "resourcemanager.cnrm.", "cloudplatform.gcp.", "apiextensions.crossplane."]
            .iter()
            .any(|group| version.starts_with(group))
    };
    match Shape::of(record) {
        Some(Shape::Assets) => {
            let first = record.get("assets").and_then(|assets| assets.items().first()).unwrap_or(record);
            first.str_at("assetType").is_some_and(|kind| kind.contains(".googleapis.com/"))
                && !first.has_any(&["project", "folders"])
        }
        Some(Shape::Terraform) => record.has_any(&["terraformVersion"]),
        Some(Shape::ConfigConnector) => {
            is_manifest(record)
                || record.get("items").is_some_and(|list| list.items().iter().any(is_manifest))
        }
        Some(Shape::LogEntries) => log_entry::sets_policy(record),
        Some(Shape::Policy) => is_policy(record) || record.stray_line("").is_some(),
        Some(Shape::Ancestors | Shape::Request) => record.get("policy").is_some_and(is_policy),
        Some(Shape::AuditConfigs) => {
            record.has_any(&["auditLogConfigs"]) || claims::holds_audit_config(record)
        }
        Some(Shape::Fabric) => fabric::names_a_log_type(record),
        Some(Shape::Snapshot | Shape::Pulumi) => true,
        Some(Shape::Routing) => false,
        Some(Shape::Directory) | None => {
            let is_slip = |(key, value): &(Box<str>, Node)| {
                nearest(key, ["auditConfigs"]).is_some() && claims::holds_audit_config(value)
            };
            record.entries().iter().any(is_slip)
        }
    }
}

/// Whether a record of ours is of a kind that gives policies. Most manifests give only a place, or nothing.
pub(in crate::document) fn may_give_policy(record: &Node) -> bool {
    let sets_configs = |manifest: &Node| {
        let target = manifest.get("spec").and_then(|spec| spec.get("resourceRef")?.str_at("kind"));
        let kind = manifest.str_at("kind").unwrap_or_default();
        match config_connector::role(kind) {
            Some(Role::Policy) => target.is_none_or(|kind| ResourceKind::from_singular(kind).is_some()),
            // Crossplane's kinds end as Config Connector's does.
            _ => kind.ends_with("IAMAuditConfig"),
        }
    };
    match Shape::of(record) {
        Some(Shape::ConfigConnector) => config_connector::manifests(record).iter().any(sets_configs),
        _ => true,
    }
}

impl Glance {
    /// Whether a record is of a shape that may give routing by itself. A log-based metric and a log view have a `name`
    /// and a `filter` as an exclusion has, so that must lie in a list of exclusions, or have its full name.
    pub(in crate::document) fn is_of_routing(record: &Node) -> bool {
        match Shape::of(record) {
            Some(Shape::Routing) => {
                record.str_at("name").is_none_or(|name| name.contains("/exclusions/"))
                    || record.has_any(&["destination", "writerIdentity"])
                    || !record.has_any(&["filter"])
            }
            Some(Shape::ConfigConnector) => {
                !only_describes(record) && config_connector::holds_routing(record)
            }
            Some(Shape::Assets | Shape::Terraform | Shape::Pulumi) => is_meant_for_us(record),
            _ => false,
        }
    }

    /// Whether a text that cannot be parsed has a manifest of a sink, an exclusion or a log bucket in it.
    pub(crate) fn has_routing_manifest(text: &str) -> bool {
        config_connector::has_routing_manifest(text)
    }
}

/// Whether a record is a schema, a check, a requirement or a log entry. It may name an audit config, but sets none.
pub(in crate::document) fn only_describes(record: &Node) -> bool {
    const KINDS: [&str; 5] = [
        "CustomResourceDefinition",
        "CompositeResourceDefinition",
        "ConstraintTemplate",
        "BlueprintMetadata",
        "ClusterRole",
    ];
    let is_constraint =
        record.str_at("apiVersion").is_some_and(|group| group.starts_with("constraints.gatekeeper.sh/"));
    let is_schema = record.has_any(&["openapi", "swagger", "discoveryVersion"])
        || record.str_at("$schema").is_some_and(|schema| schema.contains("json-schema.org"))
        || record.get("properties").is_some_and(|all| all.entries().iter().all(|(_, it)| it.is_map()));
    let is_requirements = record.has_any(&["require", "allow"]) && record.entries().len() <= 2;
    record.str_at("kind").is_some_and(|kind| KINDS.contains(&kind))
        || is_constraint
        || is_schema
        || is_requirements
        || log_entry::is_log(record)
}

/// Whether a record that is none of ours has an audit config in it. A log only tells of one.
pub(in crate::document) fn may_set_audit_config(record: &Node) -> bool {
    !log_entry::is_log(record) && (claims::holds_audit_config(record) || holds_fabric_logs(record))
}

fn holds_fabric_logs(node: &Node) -> bool {
    let mut inside = node.items().iter().chain(node.entries().iter().map(|(_, value)| value));
    fabric::names_a_log_type(node) || inside.any(holds_fabric_logs)
}
