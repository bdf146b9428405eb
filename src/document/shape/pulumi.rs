//! `pulumi stack export`. Pulumi's `gcp` package wraps Terraform's provider, so its resources are read
//! as those of a Terraform state.

use super::claims::{self, holds_audit_config, holds_routing};
use super::terraform::{add_secrets, read_planned};
use crate::document::Document;
use crate::document::configs::Configs;
use crate::document::kinds::{Kind, Tool};
use crate::document::planned::{Mirrored, Planned, node, routing};
use crate::document::reader::Reader;
use crate::document::syntax::{self, Node, Value, is_key};
use crate::doubt::Code;
use crate::files::Digest;
use crate::policy::{Invalid, Secrets};

/// The key that marks a secret, in place of which there is then an object.
const SECRET_MARK: &str = "4dabf18193072939515e22adb298388d";
/// What a value that was not known yet is saved as.
const UNKNOWN: &str = "04da6b54-80e4-46f7-96ec-b56ff0331ba9";

const ATTRIBUTES: [&str; 14] = [
    "project",
    "folder",
    "orgId",
    "billingAccountId",
    "service",
    "auditLogConfigs",
    "policyData",
    "etag",
    "projectId",
    "number",
    "folderId",
    "parent",
    "name",
    "displayName",
];

/// An export has `deployment`, and the file of a self-managed backend has `checkpoint`.
pub(super) fn deployment(record: &Node) -> Option<&Node> {
    let deployment = record.get("deployment").or_else(|| record.get("checkpoint")?.get("latest"))?;
    (record.has_any(&["version"]) && deployment.has_any(&["manifest", "resources"])).then_some(deployment)
}

/// The Terraform type behind a type such as `gcp:projects/iAMAuditConfig:IAMAuditConfig`.
fn terraform_type(token: &str) -> Option<String> {
    let (module, rest) = token.strip_prefix("gcp:")?.split_once('/')?;
    let level = match module {
        "projects" => "project",
        "folder" => "folder",
        "organizations" => "organization",
        "billing" => "billing_account",
        _ => return None,
    };
    match (level, rest.rsplit(':').next()?.to_ascii_lowercase().as_str()) {
        ("organization", container @ ("project" | "folder")) => Some(format!("google_{container}")),
        ("billing_account", "accountiampolicy") | (_, "iampolicy") => {
            Some(format!("google_{level}_iam_policy"))
        }
        (_, "iamauditconfig") => Some(format!("google_{level}_iam_audit_config")),
        _ => None,
    }
}

/// The same for a type such as `gcp:logging/projectSink:ProjectSink`.
fn routing_type(token: &str) -> Option<(&'static str, Kind)> {
    let (name, _) = token.strip_prefix("gcp:logging/")?.split_once(':')?;
    let is_meant = |own: &str| own.strip_prefix("google_logging_").is_some_and(|own| is_key(own, name));
    Tool::Terraform.kinds().find(|(own, _)| is_meant(own))
}

/// The native provider has these under `google-native:logging/v2:`.
fn is_native_routing(token: &str) -> bool {
    token.starts_with("google-native:logging/")
        && ["Sink", "Exclusion", "Bucket"].iter().any(|ending| token.ends_with(ending))
}

pub(super) fn read(reader: &mut Reader<'_>, configs: &mut Configs, record: &Node) -> Document {
    let Some(deployment) = deployment(record) else { return Document::default() };
    let (mut resources, mut omissions, mut secrets) = (Vec::new(), Vec::new(), Secrets::default());
    for operation in reader.list_at(deployment, "pendingOperations") {
        let token =
            operation.get("resource").and_then(|resource| resource.str_at("type")).unwrap_or_default();
        if routing_type(token).is_some() {
            let what = "an update of a sink, an exclusion or a log bucket was interrupted".to_owned();
            claims::omit_routing(what, &mut omissions, reader.diagnostics);
        } else if terraform_type(token).is_some() {
            let what = Invalid::new(
                "an update that bears on audit configs was interrupted, so the stack is not whole",
            );
            reader.fault(operation, what.advise("run `pulumi refresh`, and export the stack again"));
        }
    }
    for resource in reader.list_at(deployment, "resources") {
        let token = resource.str_at("type").unwrap_or_default();
        // The first is the old half of a replacement, and the second is deleted already.
        if ["delete", "pendingReplacement"].iter().any(|flag| resource.get(flag).is_some_and(Node::is_true)) {
            continue;
        }
        let is_custom = resource.get("custom").is_some_and(Node::is_true);
        if let Some(resource_type) = terraform_type(token) {
            resources.push(planned(resource, resource_type, &mut secrets));
        } else if is_custom && holds_audit_config(resource) {
            let what = claims::kind_not_read(token, &mut omissions);
            reader.warn(Code::PartialView, resource, || what);
        }
        if let Some((resource_type, kind)) = routing_type(token) {
            resources.push(routed(resource, resource_type, kind));
        } else if is_native_routing(token)
            || is_custom && !token.starts_with("gcp:") && holds_routing(resource)
        {
            claims::omit_routing(claims::routing_not_read(token), &mut omissions, reader.diagnostics);
        }
    }
    let mut document = read_planned("Pulumi", &resources, &secrets, configs, reader.diagnostics);
    document.update.omissions = omissions;
    document
}

fn planned(resource: &Node, resource_type: String, secrets: &mut Secrets) -> Planned {
    let mut attributes = Vec::new();
    for name in ATTRIBUTES {
        // The outputs are what the provider found, and the inputs what the program asked for.
        let Some(value) = ["outputs", "inputs"].into_iter().find_map(|side| resource.get(side)?.get(name))
        else {
            continue;
        };
        let name = if name == "auditLogConfigs" { "auditLogConfig" } else { name };
        attributes.push((name, Mirrored::copy(value, &mut |inner| unwrapped(name, inner, secrets))));
    }
    with_attributes(resource, resource_type, attributes)
}

fn routed(resource: &Node, resource_type: &str, kind: Kind) -> Planned {
    let find = |name: &str| {
        let mut all =
            ["outputs", "inputs"].into_iter().filter_map(|side| resource.get(side)).flat_map(Node::entries);
        all.find(|(key, value)| is_key(name, key) && !value.is_null()).map(|(_, value)| value)
    };
    let (target, _) = routing::target(kind, |name| find(name).is_some());
    let (mut attributes, mut sensitive) = (Vec::new(), Vec::new());
    for name in routing::arguments(kind.role).iter().copied().chain([target, "exclusions"]) {
        let Some(value) = find(name) else { continue };
        let mut is_secret = false;
        let copy = Mirrored::copy(value, &mut |inner| {
            is_secret |= inner.get(SECRET_MARK).is_some();
            unwrapped(name, inner, &mut Secrets::default())
        });
        attributes.push((name, copy));
        sensitive.push((name.into(), node(Value::Bool(is_secret), value.line)));
    }
    let written = ["outputs", "inputs"].map(|side| resource.get(side).map(|it| it.to_json().to_string()));
    Planned {
        sensitive: Some(node(Value::Map(sensitive.into()), resource.line)),
        provenance: Some(Digest::of(written).short()),
        ..with_attributes(resource, resource_type.to_owned(), attributes)
    }
}

fn with_attributes(resource: &Node, resource_type: String, attributes: Vec<(&str, Mirrored)>) -> Planned {
    let urn = resource.str_at("urn").unwrap_or_default();
    Planned {
        // What follows the stack, the project and the types of the parents.
        address: urn
            .splitn(3, "::")
            .last()
            .and_then(|rest| rest.rsplit('$').next())
            .unwrap_or(urn)
            .to_owned(),
        resource_type,
        file: None,
        attributes: Mirrored::map(attributes, resource.line),
        sensitive: None,
        may_be_absent: false,
        has_dynamic_logs: false,
        depends_on: Vec::new(),
        provenance: None,
    }
}

/// A secret is unknown, unless the stack was exported with `--show-secrets`.
fn unwrapped(attribute: &str, value: &Node, secrets: &mut Secrets) -> Option<Mirrored> {
    if value.as_str() == Some(UNKNOWN) {
        return Some(Mirrored::unknown(value.line));
    }
    value.get(SECRET_MARK)?;
    let holder = value
        .str_at("plaintext")
        .and_then(|json| syntax::parse_embedded(&format!("{{\"value\": {json}}}")).ok());
    let Some(shown) = holder.as_ref().and_then(|holder| holder.entry("value")) else {
        return Some(Mirrored::unknown(value.line));
    };
    // Inside the log configs, only members can be names.
    add_secrets(secrets, if attribute == "auditLogConfig" { "exemptedMembers" } else { attribute }, shown);
    Some(Mirrored::copy(shown, &mut |inner| Some(Mirrored::text(inner.as_str()?, value.line))))
}
