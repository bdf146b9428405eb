//! Resources that were worked out from Terraform source or a Pulumi stack, read as those of a state are.

use std::sync::Arc;

use super::instances::{Action, Instance, Wanted, bears_on_configs, classify};
use super::references::References;
use crate::document::Document;
use crate::document::configs::{Configs, read_logs};
use crate::document::diagnostic::Diagnostics;
use crate::document::kinds::Role;
use crate::document::planned::Planned;
use crate::document::reader::Reader;
use crate::document::shape::claims;
use crate::document::syntax::{Node, Value};
use crate::policy::{AuditPolicy, Invalid, PolicyBuilder, Secrets, quote};

pub(in crate::document) fn read_planned(
    tool: &str,
    resources: &[Planned],
    secrets: &Secrets,
    configs: &mut Configs,
    diagnostics: &mut Diagnostics,
) -> Document {
    // With all values under their addresses, the path of a fault starts with its resource.
    let by_address = resources
        .iter()
        .map(|resource| (resource.address.as_str().into(), resource.attributes.value.clone()));
    let root = Node { value: Value::Map(by_address.collect()), line: 1, open_ended: false };
    let of_role = |wanted: Wanted| -> Vec<_> {
        let pairs = resources.iter().zip(root.entries());
        pairs.filter_map(|(resource, (_, values))| Instance::planned(resource, values, wanted)).collect()
    };
    let instances = of_role(bears_on_configs);
    let references = References::to_containers(&root, &instances);
    let mut found = Diagnostics::default();
    let mut document = super::read_instances(
        &mut Reader::new(&root, "", &mut found),
        configs,
        &references,
        &instances,
        false,
    );
    super::sensitive::report(found, secrets, diagnostics);
    claims::warn_partial_view(tool, diagnostics);
    document.secrets = secrets.clone();
    super::routing::add(&root, configs, &references, &of_role(Role::is_routing), &[], &mut document);
    document
}

/// Past this many sensitive strings, every name is taken to hold one.
#[cfg(feature = "hcl")]
const MOST_SENSITIVE: usize = 1000;

/// The names in `resources` that hold one of the sensitive strings, alone or as a part.
#[cfg(feature = "hcl")]
pub(in crate::document) fn secrets_among(resources: &[Planned], sensitive: &[String]) -> Secrets {
    fn add(secrets: &mut Secrets, key: &str, node: &Node, sensitive: &[String]) {
        node.entries().iter().for_each(|(key, value)| add(secrets, key, value, sensitive));
        node.items().iter().for_each(|item| add(secrets, key, item, sensitive));
        let holds_one = |text: &str| {
            sensitive.len() > MOST_SENSITIVE || sensitive.iter().any(|secret| text.contains(secret))
        };
        if node.as_str().is_some_and(holds_one) {
            super::add_secrets(secrets, key, node);
        }
    }
    let mut secrets = Secrets::default();
    for resource in resources.iter().filter(|_| !sensitive.is_empty()) {
        add(&mut secrets, "", &resource.attributes.value, sensitive);
    }
    secrets
}

impl<'n> Instance<'n> {
    /// `values` is a copy of the resource's values, in the tree in which the paths of faults are found.
    fn planned(resource: &'n Planned, values: &'n Node, wanted: Wanted) -> Option<Self> {
        let (role, kind) = classify(&resource.resource_type, wanted)?;
        Some(Self {
            address: resource.address.clone(),
            module: "",
            terraform_type: &resource.resource_type,
            role,
            kind,
            node: values,
            before: None,
            after: Some(values),
            unknown: Some(&resource.attributes.unknown),
            before_sensitive: None,
            after_sensitive: resource.sensitive.as_ref(),
            action: Action::Keep,
            planned: Some(resource),
        })
    }

    pub(super) fn file(&self) -> Option<Arc<str>> {
        self.planned?.file.clone()
    }

    pub(super) fn may_be_absent(&self) -> bool {
        self.planned.is_some_and(|planned| planned.may_be_absent)
    }

    /// Whether it has no log block only as things stand, so that the source is not at fault.
    pub(super) fn may_have_no_logs(&self) -> bool {
        self.planned.is_some_and(|planned| planned.may_be_absent || planned.has_dynamic_logs)
    }

    /// Ties the unknown values of a policy to their source, so that `diff` can tell whether they changed.
    pub(super) fn explained(&self, policy: AuditPolicy) -> AuditPolicy {
        match self.planned {
            Some(Planned { provenance: Some(digest), depends_on, .. }) => {
                let first = depends_on.first().map_or("", String::as_str);
                policy.unknown_for(&format!("{first}~{digest:016x}"))
            }
            _ => policy,
        }
    }

    /// `part` is what is unknown, such as "its parent".
    pub(super) fn what_is_unknown(&self, part: &str) -> Invalid {
        let address = quote(&self.address);
        match self.planned.map(|planned| planned.depends_on.as_slice()) {
            None => Invalid::new(format!("{address} leaves {part} to be known after apply")),
            Some([]) => Invalid::new(format!("{address} has {part} as a secret"))
                .advise("export the stack with `--show-secrets`"),
            Some(names) => {
                let part = if self.may_be_absent() { "whether it exists" } else { part };
                let names: Vec<_> = names.iter().take(3).map(|name| quote(name)).collect();
                Invalid::new(format!(
                    "for {address}, {part} depends on {}, which the source does not give",
                    names.join(" and ")
                ))
                .advise("set variables with `--var` or `--var-file`, or load a plan")
            }
        }
    }
}

/// What a resource that may not exist could enable and exempt.
pub(super) fn perhaps(policy: &AuditPolicy) -> AuditPolicy {
    let mut builder = PolicyBuilder::default();
    for config in policy.configs() {
        for (log_type, members) in config.logs.iter() {
            builder.leave_open(Some(&config.service), Some(log_type), !members.is_empty());
        }
    }
    for pending in policy.pending() {
        builder.add_pending(pending.clone());
    }
    builder.finish()
}

/// Reads a policy, with the mirror that marks its unknown parts.
pub(super) fn partly_known_policy(
    reader: &mut Reader<'_>,
    configs: &mut Configs,
    policy: &Node,
    unknown: Option<&Node>,
) -> AuditPolicy {
    let mut builder = PolicyBuilder::default();
    reader.only_keys(policy, &["auditConfigs"], &[]);
    let marks = unknown.and_then(|unknown| unknown.get("auditConfigs"));
    if marks.is_some_and(Node::is_true) {
        return AuditPolicy::anything();
    }
    for (config, marks) in
        reader.list_at(policy, "auditConfigs").iter().zip(marks.map(Node::items).unwrap_or_default())
    {
        let is_unknown = |key| marks.is_true() || marks.get(key).is_some_and(Node::is_true);
        reader.only_keys(config, &["service", "auditLogConfigs"], &[]);
        let name = if is_unknown("service") { None } else { reader.require(config, "service") };
        let service = name.and_then(|name| configs.service(reader, name));
        if is_unknown("auditLogConfigs") {
            builder.leave_open(service.as_ref(), None, true);
        }
        let logs = reader.list_at(config, "auditLogConfigs");
        read_logs(reader, logs, marks.get("auditLogConfigs"), service.as_ref(), &mut builder);
    }
    builder.finish()
}
