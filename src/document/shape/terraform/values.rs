//! The attributes of one instance, on one side of a plan.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;

use super::instances::Instance;
use super::planned;
use super::references::References;
use crate::document::configs::{Configs, read_logs};
use crate::document::kinds::Role;
use crate::document::reader::Reader;
use crate::document::shape::claims::{Claim, Owned};
use crate::document::syntax::{self, Node};
use crate::doubt::Code;
use crate::policy::{
    AuditPolicy, Entry, Invalid, ParentWrite, PolicyBuilder, PolicyWrite, ResourceKind, ResourceName, Site,
    Unplaced, has_placeholder, quote,
};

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
    /// What it may inherit, if the plan does not say where it will be.
    pub unknown_above: Option<AuditPolicy>,
    pub display_name: Option<Arc<str>>,
    pub site: Site,
}

impl Container {
    pub fn doubt(&self) -> Option<Entry> {
        Some(super::doubt(&self.name, self.unknown_above.clone()?, &self.site))
    }

    pub fn entry(&self) -> Entry {
        Entry {
            number: self.number.clone(),
            parent: ParentWrite::if_known(self.parent.clone()),
            display_name: self.display_name.clone(),
            site: self.site.clone(),
            ..Entry::new(self.name.clone(), PolicyWrite::Parts(Vec::new()))
        }
    }
}

/// What Terraform manages on one side of a plan.
#[derive(Default)]
pub(super) struct Read {
    pub containers: BTreeMap<ResourceName, Container>,
    /// By the index of their instances.
    pub claims: HashMap<usize, Claim>,
    pub unplaced: Vec<Unplaced>,
}

pub(super) struct Values<'a, 'r, 'n> {
    reader: &'a mut Reader<'r>,
    configs: &'a mut Configs,
    references: &'a References<'a, 'n>,
    side: Side,
    /// The ID of each project number.
    ids: HashMap<ResourceName, ResourceName>,
}

impl<'n> Instance<'n> {
    pub fn values(&self, side: Side) -> Option<&'n Node> {
        if side == Side::After { self.after } else { self.before }
    }

    /// An unused attribute is `""` in a state and null in a plan.
    pub fn attribute(&self, side: Side, name: &str) -> Option<&'n Node> {
        self.values(side)?.get(name).filter(|value| value.as_str() != Some(""))
    }

    pub fn awaits(&self, side: Side, name: &str) -> bool {
        side == Side::After && self.is_unknown(name)
    }

    fn site(&self) -> Site {
        Site { file: self.file(), line: Some(self.node.line), address: Some(self.address.as_str().into()) }
    }

    /// Stands for a resource whose ID is not known until apply.
    pub fn stand_in(&self) -> Option<ResourceName> {
        let address = self.address.replace(|c: char| c == '/' || c.is_whitespace() || c.is_control(), "_");
        ResourceName::of_kind(self.kind, &format!("({address})")).ok()
    }
}

impl<'a, 'r, 'n> Values<'a, 'r, 'n> {
    pub fn new(
        reader: &'a mut Reader<'r>,
        configs: &'a mut Configs,
        references: &'a References<'a, 'n>,
        side: Side,
    ) -> Self {
        Self { reader, configs, references, side, ids: HashMap::default() }
    }

    pub fn read_all(mut self, instances: &[Instance<'n>]) -> Read {
        let mut read = Read::default();
        // The containers go first, since they tell the ID that a project number stands for.
        for instance in instances.iter().filter(|instance| instance.role == Role::Container) {
            if let Some(container) = self.container(instance) {
                read.containers.insert(container.name.clone(), container);
            }
        }
        for (index, instance) in
            instances.iter().enumerate().filter(|(_, instance)| instance.role != Role::Container)
        {
            if let Some(claim) = self.claim(instance, &mut read.unplaced) {
                read.claims.insert(index, claim);
            }
        }
        self.reader.diagnostics.set_file(None);
        read
    }

    fn container(&mut self, instance: &Instance<'n>) -> Option<Container> {
        instance.values(self.side)?;
        self.reader.diagnostics.set_file(instance.file());
        let name = self.container_name(instance)?;
        let number = instance
            .attribute(self.side, "number")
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
            attributes.iter().find_map(|(attribute, kind)| self.named_by(instance, attribute, *kind));
        let parent =
            parent.filter(|parent| self.reader.checked(instance.node, name.check_parent(parent)).is_some());
        let parent_unknown =
            parent.is_none() && attributes.iter().any(|(attribute, _)| instance.awaits(self.side, attribute));
        if parent_unknown {
            self.warn_unknown(instance, "its parent");
        }
        let unknown_above = parent_unknown.then(|| instance.explained(AuditPolicy::anything()));
        let title = if instance.kind == ResourceKind::Project { "name" } else { "displayName" };
        let display_name = instance.attribute(self.side, title).and_then(Node::as_str).map(Into::into);
        Some(Container { name, number, parent, unknown_above, display_name, site: instance.site() })
    }

    fn container_name(&mut self, instance: &Instance<'n>) -> Option<ResourceName> {
        let attributes: &[_] =
            if instance.kind == ResourceKind::Project { &["projectId"] } else { &["name", "folderId", "id"] };
        match attributes.iter().find_map(|attribute| instance.attribute(self.side, attribute)) {
            Some(name) => self.reader.resource(name, Some(instance.kind)),
            None => instance.stand_in(),
        }
    }

    /// The resource that an attribute names, or refers to if its value is unknown.
    pub fn named_by(
        &mut self,
        instance: &Instance<'n>,
        attribute: &str,
        kind: Option<ResourceKind>,
    ) -> Option<ResourceName> {
        if let Some(name) = instance.attribute(self.side, attribute) {
            return self.reader.resource(name, kind);
        }
        let referred = instance
            .awaits(self.side, attribute)
            .then(|| self.references.resolve(instance, attribute))
            .flatten();
        self.container_name(
            referred.filter(|referred| referred.kind == kind.unwrap_or(ResourceKind::Folder))?,
        )
    }

    /// What an audit config or a policy resource owns. One whose target is unknown joins `unplaced`.
    fn claim(&mut self, instance: &Instance<'n>, unplaced: &mut Vec<Unplaced>) -> Option<Claim> {
        let values = instance.values(self.side)?;
        self.reader.diagnostics.set_file(instance.file());
        let attribute = match instance.kind {
            ResourceKind::Project => "project",
            ResourceKind::Folder => "folder",
            ResourceKind::BillingAccount => "billingAccountId",
            _ => "orgId",
        };
        let named = self.named_by(instance, attribute, Some(instance.kind));
        let target_unknown = named.is_none() && instance.awaits(self.side, attribute);
        if named.is_none() && !target_unknown && instance.attribute(self.side, attribute).is_none() {
            self.reader.missing(
                values,
                attribute,
                Invalid::new(format!("{} does not name its {attribute}", quote(&instance.address))),
            );
        }
        let (owned, policy) = match instance.role {
            Role::Policy => (Owned::Everything, self.policy(instance, values)),
            _ => self.audit_config(instance, values),
        };
        let (owned, policy) = match instance.may_be_absent() {
            true => (Owned::Unknown, instance.explained(planned::perhaps(&policy))),
            false => (owned, instance.explained(policy)),
        };
        if target_unknown {
            self.warn_unknown(instance, "its target");
        } else if !policy.pending().is_empty() && self.side == Side::After {
            self.warn_unknown(instance, "a part of its audit config");
        }
        let target =
            named.map(|name| self.ids.get(&name).cloned().unwrap_or(name)).or_else(|| instance.stand_in())?;
        if target_unknown {
            let (address, service) = (instance.address.clone(), owned.service().cloned());
            unplaced.push(Unplaced { address, stand_in: target.clone(), service, policy: policy.clone() });
        }
        Some(Claim { owner: instance.address.clone(), site: instance.site(), target, owned, policy })
    }

    fn audit_config(&mut self, instance: &Instance<'n>, values: &Node) -> (Owned, AuditPolicy) {
        let mut builder = PolicyBuilder::default();
        let named =
            if instance.awaits(self.side, "service") { None } else { self.reader.require(values, "service") };
        let service = named.and_then(|name| self.configs.service(self.reader, name));
        self.reader.no_strays(values, &["auditLogConfig"], "audit_log_config");
        let logs = self.reader.list_at(values, "auditLogConfig");
        if instance.awaits(self.side, "auditLogConfig") {
            builder.leave_open(service.as_ref(), None, true);
        } else if logs.is_empty() {
            let what = Invalid::new(format!(
                "{} has no `audit_log_config`, so it enables nothing",
                quote(&instance.address)
            ));
            if self.side == Side::Before || values.str_at("etag").is_some() || instance.may_have_no_logs() {
                self.reader.warn(Code::EmptyAuditConfig, values, || what);
            } else {
                self.reader.missing(values, "audit_log_config", what);
            }
        }
        let unknown = instance
            .unknown
            .filter(|_| self.side == Side::After)
            .and_then(|unknown| unknown.get("auditLogConfig"));
        read_logs(self.reader, logs, unknown, service.as_ref(), &mut builder);
        (
            service
                .filter(|service| !has_placeholder(service.as_str()))
                .map_or(Owned::Unknown, Owned::Service),
            builder.finish(),
        )
    }

    /// `policy_data` is a whole IAM policy, as JSON in a string.
    fn policy(&mut self, instance: &Instance<'n>, values: &Node) -> AuditPolicy {
        if instance.awaits(self.side, "policyData") {
            return AuditPolicy::anything();
        }
        if let Some(policy) = instance.planned.and(values.get("policyData")).filter(|policy| policy.is_map())
        {
            let unknown = instance.unknown.and_then(|unknown| unknown.get("policyData"));
            return planned::partly_known_policy(self.reader, self.configs, policy, unknown);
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
        let message = || instance.what_is_unknown(what);
        self.reader.warn(Code::ValueUnknown, instance.node, message);
    }
}
