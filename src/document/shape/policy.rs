//! A bare IAM policy, one `AuditConfig`, or a list of them. None of these names its resource.

use super::Record;
use crate::document::configs::{Configs, warn_over_limit};
use crate::document::diagnostic::Diagnostics;
use crate::document::reader::Reader;
use crate::document::syntax::Node;
use crate::document::{Document, Options};
use crate::policy::{AuditPolicy, Entry, ParentWrite, PolicyBuilder, PolicyWrite, ResourceName};

/// A null `etag` or `bindings` is unset, and shows nothing.
pub(super) fn is_policy(record: &Node) -> bool {
    record.has_any(&["auditConfigs"]) || record.get("bindings").or_else(|| record.get("etag")).is_some()
}

pub(super) fn read(
    reader: &mut Reader<'_>,
    configs: &mut Configs,
    policy: &Node,
    options: &Options,
) -> Document {
    place(configs.policy(reader, policy, false), policy.str_at("etag").is_some(), options)
}

pub(super) fn read_configs(
    records: &[Record],
    configs: &mut Configs,
    options: &Options,
    diagnostics: &mut Diagnostics,
) -> Document {
    let mut builder = PolicyBuilder::default();
    for record in records {
        configs.config(&mut record.reader(diagnostics), &record.node, false, &[], &mut builder);
    }
    let policy = builder.finish();
    if let Some(first) = records.first() {
        warn_over_limit(&mut first.reader(diagnostics), &first.node, &policy);
    }
    place(policy, false, options)
}

fn place(policy: AuditPolicy, from_google: bool, options: &Options) -> Document {
    let name = options
        .resource
        .as_ref()
        .or(options.default_resource.as_ref())
        .cloned()
        .unwrap_or_else(ResourceName::unnamed);
    let parent = options.parent.clone().map_or(ParentWrite::Keep, |parent| ParentWrite::Set(Some(parent)));
    vec![Entry { parent, from_google, ..Entry::new(name, PolicyWrite::Replace(policy)) }].into()
}
