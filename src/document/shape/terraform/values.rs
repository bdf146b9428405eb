//! The attributes of one instance, on one side of a plan.

use foldhash::HashMap;

use super::instances::{Instance, Role};
use super::references::References;
use crate::document::configs::{Configs, read_logs};
use crate::document::reader::Reader;
use crate::document::shape::claims::Claim;
use crate::document::syntax::{self, Node};
use crate::policy::{AuditPolicy, Invalid, Owned, PolicyBuilder, ResourceKind, ResourceName, quote};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Before,
    After,
}

/// A project or folder that Terraform manages.
pub(super) struct Container {
    pub name: ResourceName,
    pub number: Option<ResourceName>,
    pub parent: Option<ResourceName>,
    /// The plan does not say where it will be.
    pub parent_unknown: bool,
}

pub(super) struct Values<'a, 'r, 'n> {
    pub reader: &'a mut Reader<'r>,
    pub configs: &'a mut Configs,
    pub references: &'a References<'a, 'n>,
    /// The ID of each project number.
    pub ids: HashMap<ResourceName, ResourceName>,
}

impl<'n> Instance<'n> {
    fn values(&self, side: Side) -> Option<&'n Node> {
        if side == Side::After { self.after } else { self.before }
    }

    /// An unused attribute is `""` in a state and null in a plan.
    fn attribute(&self, side: Side, name: &str) -> Option<&'n Node> {
        self.values(side)?.get(name).filter(|value| value.as_str() != Some(""))
    }

    fn awaits(&self, side: Side, name: &str) -> bool {
        side == Side::After && self.is_unknown(name)
    }

    /// Stands for a resource whose ID is not known until apply.
    fn stand_in(&self) -> Option<ResourceName> {
        let address = self.address.replace(|c: char| c == '/' || c.is_whitespace() || c.is_control(), "_");
        ResourceName::of_kind(self.kind, &format!("({address})")).ok()
    }
}

impl<'n> Values<'_, '_, 'n> {
    pub fn container(&mut self, instance: &Instance<'n>, side: Side) -> Option<Container> {
        instance.values(side)?;
        let name = self.container_name(instance, side)?;
        let number = instance
            .attribute(side, "number")
            .and_then(|number| self.reader.resource(number, Some(ResourceKind::Project)));
        let number = number.filter(|number| number.is_project_number() && !name.is_project_number());
        self.ids.extend(number.clone().map(|number| (number, name.clone())));
        let attributes: &[_] = match instance.kind {
            ResourceKind::Project => {
                &[("folderId", Some(ResourceKind::Folder)), ("orgId", Some(ResourceKind::Organization))]
            }
            _ => &[("parent", None)],
        };
        let parent =
            attributes.iter().find_map(|(attribute, kind)| self.named_by(instance, side, attribute, *kind));
        let parent =
            parent.filter(|parent| self.reader.checked(instance.node, name.check_parent(parent)).is_some());
        let parent_unknown =
            parent.is_none() && attributes.iter().any(|(attribute, _)| instance.awaits(side, attribute));
        if parent_unknown {
            self.warn_unknown(instance, "its parent");
        }
        Some(Container { name, number, parent, parent_unknown })
    }

    fn container_name(&mut self, instance: &Instance<'n>, side: Side) -> Option<ResourceName> {
        let attributes: &[_] =
            if instance.kind == ResourceKind::Project { &["projectId"] } else { &["name", "folderId", "id"] };
        match attributes.iter().find_map(|attribute| instance.attribute(side, attribute)) {
            Some(name) => self.reader.resource(name, Some(instance.kind)),
            None => instance.stand_in(),
        }
    }

    /// The resource that an attribute names, or refers to if its value is unknown.
    fn named_by(
        &mut self,
        instance: &Instance<'n>,
        side: Side,
        attribute: &str,
        kind: Option<ResourceKind>,
    ) -> Option<ResourceName> {
        if let Some(name) = instance.attribute(side, attribute) {
            return self.reader.resource(name, kind);
        }
        let referred =
            instance.awaits(side, attribute).then(|| self.references.resolve(instance, attribute)).flatten();
        self.container_name(
            referred.filter(|referred| referred.kind == kind.unwrap_or(ResourceKind::Folder))?,
            side,
        )
    }

    /// What an audit config or a policy resource owns, and whether its target is unknown.
    pub fn claim(&mut self, instance: &Instance<'n>, side: Side) -> Option<(Claim, bool)> {
        let values = instance.values(side)?;
        let attribute = match instance.kind {
            ResourceKind::Project => "project",
            ResourceKind::Folder => "folder",
            _ => "orgId",
        };
        let named = self.named_by(instance, side, attribute, Some(instance.kind));
        let target_unknown = named.is_none() && instance.awaits(side, attribute);
        if named.is_none() && !target_unknown && instance.attribute(side, attribute).is_none() {
            self.reader.missing(
                values,
                attribute,
                Invalid::new(format!("{} does not name its {attribute}", quote(&instance.address))),
            );
        }
        let (owned, policy) = match instance.role {
            Role::Policy => (Owned::Everything, self.policy(instance, side, values)),
            _ => self.audit_config(instance, side, values),
        };
        if target_unknown {
            self.warn_unknown(instance, "its target");
        } else if !policy.pending().is_empty() && side == Side::After {
            self.warn_unknown(instance, "a part of its audit config");
        }
        let target =
            named.map(|name| self.ids.get(&name).cloned().unwrap_or(name)).or_else(|| instance.stand_in())?;
        Some((
            Claim { owner: instance.address.clone(), line: instance.node.line, target, owned, policy },
            target_unknown,
        ))
    }

    fn audit_config(&mut self, instance: &Instance<'n>, side: Side, values: &Node) -> (Owned, AuditPolicy) {
        let mut builder = PolicyBuilder::default();
        let named =
            if instance.awaits(side, "service") { None } else { self.reader.require(values, "service") };
        let service = named.and_then(|name| self.configs.service(self.reader, name));
        self.reader.no_strays(values, &["auditLogConfig"], "audit_log_config");
        let logs = self.reader.list_at(values, "auditLogConfig");
        if instance.awaits(side, "auditLogConfig") {
            builder.leave_open(service.as_ref(), None, true);
        } else if logs.is_empty() {
            let what = Invalid::new(format!(
                "{} has no `audit_log_config`, so it enables nothing",
                quote(&instance.address)
            ));
            if side == Side::Before || values.str_at("etag").is_some() {
                self.reader.warn("empty_audit_config", values, || what);
            } else {
                self.reader.missing(values, "audit_log_config", what);
            }
        }
        let unknown = instance
            .unknown
            .filter(|_| side == Side::After)
            .and_then(|unknown| unknown.get("auditLogConfig"));
        read_logs(self.reader, logs, unknown, service.as_ref(), &mut builder);
        (service.map_or(Owned::Unknown, Owned::Service), builder.finish())
    }

    /// `policy_data` is a whole IAM policy, as JSON in a string.
    fn policy(&mut self, instance: &Instance<'n>, side: Side, values: &Node) -> AuditPolicy {
        if instance.awaits(side, "policyData") {
            return anything();
        }
        let parsed = self.reader.require(values, "policyData").and_then(|holder| {
            let json = self.reader.text(holder)?;
            Some((holder, self.reader.checked(holder, syntax::parse_embedded(json))?))
        });
        let stored = values.str_at("etag").is_some();
        parsed
            .map(|(holder, root)| {
                self.reader.embedded(holder, &root, |reader| self.configs.policy(reader, &root, stored))
            })
            .unwrap_or_default()
    }

    fn warn_unknown(&mut self, instance: &Instance<'_>, what: &str) {
        let message =
            || Invalid::new(format!("{} leaves {what} to be known after apply", quote(&instance.address)));
        self.reader.warn("value_unknown", instance.node, message);
    }
}

/// A policy about which nothing is known.
pub(super) fn anything() -> AuditPolicy {
    let mut builder = PolicyBuilder::default();
    builder.leave_open(None, None, true);
    builder.finish()
}
