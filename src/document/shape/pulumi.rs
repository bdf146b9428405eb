//! `pulumi stack export`. Pulumi's `gcp` package wraps Terraform's provider, so its resources are read
//! as those of a Terraform state.

use super::claims::{self, holds_audit_config};
use super::terraform::{add_secrets, read_planned};
use crate::document::Document;
use crate::document::configs::Configs;
use crate::document::planned::{Mirrored, Planned};
use crate::document::reader::Reader;
use crate::document::syntax::{self, Node};
use crate::doubt::Code;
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

pub(super) fn read(reader: &mut Reader<'_>, configs: &mut Configs, record: &Node) -> Document {
    let Some(deployment) = deployment(record) else { return Document::default() };
    for operation in reader.list_at(deployment, "pendingOperations") {
        if operation.get("resource").and_then(|resource| terraform_type(resource.str_at("type")?)).is_some() {
            let what = Invalid::new(
                "an update that bears on audit configs was interrupted, so the stack is not whole",
            );
            reader.fault(operation, what.advise("run `pulumi refresh`, and export the stack again"));
        }
    }
    let (mut resources, mut omissions, mut secrets) = (Vec::new(), Vec::new(), Secrets::default());
    for resource in reader.list_at(deployment, "resources") {
        let token = resource.str_at("type").unwrap_or_default();
        // The first is the old half of a replacement, and the second is deleted already.
        if ["delete", "pendingReplacement"].iter().any(|flag| resource.get(flag).is_some_and(Node::is_true)) {
            continue;
        }
        if let Some(resource_type) = terraform_type(token) {
            resources.push(planned(resource, resource_type, &mut secrets));
        } else if resource.get("custom").is_some_and(Node::is_true) && holds_audit_config(resource) {
            let what = claims::kind_not_read(token, &mut omissions);
            reader.warn(Code::PartialView, resource, || what);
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
