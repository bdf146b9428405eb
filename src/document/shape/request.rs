//! A `SetIamPolicy` request: `{policy, updateMask}`, with `resource` where a log quotes it.

use super::policy;
use crate::document::configs::Configs;
use crate::document::reader::Reader;
use crate::document::syntax::{Node, is_key};
use crate::document::{Document, Options};
use crate::doubt::Code;
use crate::engine::LEFT_OUT_OF_MASK;
use crate::policy::{AuditPolicy, Cause, Invalid, PolicyBuilder, PolicyWrite};

pub(super) fn read(
    reader: &mut Reader<'_>,
    configs: &mut Configs,
    request: &Node,
    options: &Options,
) -> Document {
    reader.only_keys(request, &["policy", "updateMask", "resource"], &["@type"]);
    let Some(body) = reader.require(request, "policy") else { return Document::default() };
    if body.is_map() && !policy::is_policy(body) {
        reader.fault(
            body,
            Invalid::new("`policy` has none of `auditConfigs`, `bindings` and `etag`")
                .advise("to enable nothing, give it `\"auditConfigs\": []`"),
        );
    }
    let mask = reader.get(request, "updateMask");
    let is_ignored = !mask.is_some_and(names_audit_configs);
    if is_ignored {
        reader.warn(Code::MaskOmitsAuditConfigs, mask.unwrap_or(request), || {
            Invalid::new("`updateMask` does not name `auditConfigs`, so Google would leave them as they are")
                .advise("send `\"updateMask\": \"auditConfigs,etag\"`")
        });
    }
    let named = || reader.get(request, "resource").and_then(|name| reader.resource(name, None));
    let options = Options { resource: options.resource.clone().or_else(named), ..options.clone() };
    let mut document = policy::read(reader, configs, body, &options);
    for entry in &mut document.update.entries {
        if is_ignored && let PolicyWrite::Whole(whole) = &mut entry.policy {
            whole.policy = in_doubt(&whole.policy);
        }
    }
    document
}

/// The resource keeps the audit configs that it had. Those may lack any of the request's, and hold any others.
fn in_doubt(sent: &AuditPolicy) -> AuditPolicy {
    let mut builder = PolicyBuilder::default();
    builder.include(sent, |_| true);
    builder.leave_open_for(&Cause::Expression(LEFT_OUT_OF_MASK.into()), None, None, true);
    for config in sent.configs() {
        builder.dispute(&config.service, &[Some(config), None]);
    }
    builder.finish()
}

/// A mask is a comma-separated string in JSON, and `{paths: […]}` in text form.
fn names_audit_configs(mask: &Node) -> bool {
    let paths = mask.get("paths").unwrap_or(mask).items().iter().chain([mask]).filter_map(Node::as_str);
    paths
        .flat_map(|paths| paths.split(','))
        .any(|path| path.trim() == "*" || is_key(path.trim(), "auditConfigs"))
}
