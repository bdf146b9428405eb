//! One list of resource instances from any of Terraform's three layouts: a plan, `show -json` of a
//! state, and a raw state file.

use std::collections::BTreeMap;

use foldhash::HashSet;

use crate::document::kinds::{Role, Tool};
use crate::document::planned::Planned;
use crate::document::reader::Reader;
use crate::document::shape::claims::{
    holds_audit_config, holds_routing, kind_not_read, omit_routing, routing_not_read,
};
use crate::document::syntax::{Node, Value};
use crate::doubt::Code;
use crate::policy::{Invalid, Omission, ResourceKind};

/// What applying the plan does to an instance.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Action {
    Keep,
    /// It leaves the state, and stays in force.
    Forget,
    /// It is created, or updated in place.
    Write,
    Delete,
    DeleteThenCreate,
    CreateThenDelete,
    CreateThenForget,
}

/// Says of a role whether the resources that have it are asked for.
pub(super) type Wanted = fn(Role) -> bool;

pub(super) fn bears_on_configs(role: Role) -> bool {
    matches!(role, Role::Container | Role::AuditConfig | Role::Policy)
}

/// What a Terraform resource type is to us, and the kind of resource that it is about.
pub(super) fn classify(terraform_type: &str, wanted: Wanted) -> Option<(Role, ResourceKind)> {
    let kind = Tool::Terraform.kind(terraform_type).filter(|kind| wanted(kind.role))?;
    Some((kind.role, kind.on.unwrap_or(ResourceKind::Project)))
}

fn hides_config(terraform_type: &str, resource: &Node) -> bool {
    classify(terraform_type, bears_on_configs).is_none()
        && (terraform_type.ends_with("_iam_audit_config") || holds_audit_config(resource))
}

fn hides_routing(terraform_type: &str, resource: &Node) -> bool {
    !terraform_type.starts_with("google_") && holds_routing(resource)
}

/// Whether a list item is a Terraform resource that has no bearing on audit configs or routing.
pub(crate) fn is_other_resource(item: &Node) -> bool {
    // What a sink sends to is needed only while a plan does not show its ID.
    let is_new = || {
        let unknown = item.get("change").and_then(|change| change.get("afterUnknown")?.get("id"));
        unknown.is_some() || item.has_any(&["expressions"])
    };
    match (item.str_at("mode"), item.str_at("type")) {
        (Some("data"), Some(_)) => true,
        (Some("managed"), Some(name)) => {
            let is_read =
                Tool::Terraform.kind(name).is_some_and(|it| it.role != Role::Destination || is_new());
            !is_read && !hides_config(name, item) && !hides_routing(name, item)
        }
        _ => false,
    }
}

#[derive(Debug, Clone)]
pub(super) struct Instance<'n> {
    /// In full, with module and index.
    pub address: String,
    /// The address of the module instance; empty at the root.
    pub module: &'n str,
    pub terraform_type: &'n str,
    pub role: Role,
    pub kind: ResourceKind,
    pub node: &'n Node,
    pub before: Option<&'n Node>,
    pub after: Option<&'n Node>,
    /// A mirror of `after`, true where a value is not known until apply.
    pub unknown: Option<&'n Node>,
    /// Mirrors of `before` and `after`, true where a value is sensitive.
    pub before_sensitive: Option<&'n Node>,
    pub after_sensitive: Option<&'n Node>,
    pub action: Action,
    /// Present if it was worked out from source or from a Pulumi stack.
    pub planned: Option<&'n Planned>,
}

impl<'n> Instance<'n> {
    /// With no values yet. `holder` has the index key, which a raw state keeps on each instance.
    fn new(resource: &'n Node, module: &'n str, holder: &'n Node, wanted: Wanted) -> Option<Self> {
        let terraform_type = resource.str_at("type")?;
        let (role, kind) = classify(terraform_type, wanted)?;
        let mut address = resource.str_at("address").map_or_else(
            || format!("{terraform_type}.{}", resource.str_at("name").unwrap_or_default()),
            str::to_owned,
        );
        // Terraform 0.12 leaves the module and the index out of an address in a state.
        if !module.is_empty() && !address.starts_with("module.") {
            address = format!("{module}.{address}");
        }
        match holder.get("index").or_else(|| holder.get("indexKey")).map(|index| &index.value) {
            Some(Value::Number(index)) if !address.ends_with(']') => address = format!("{address}[{index}]"),
            Some(Value::Text(key)) if !address.ends_with(']') => address = format!("{address}[{key:?}]"),
            _ => {}
        }
        Some(Self {
            address,
            module,
            terraform_type,
            role,
            kind,
            node: resource,
            before: None,
            after: None,
            unknown: None,
            before_sensitive: None,
            after_sensitive: holder.get("sensitiveValues").or_else(|| holder.get("sensitiveAttributes")),
            action: Action::Keep,
            planned: None,
        })
    }

    fn unchanged(self, values: Option<&'n Node>) -> Self {
        Self { before: values, after: values, ..self }
    }

    pub fn is_unknown(&self, attribute: &str) -> bool {
        self.unknown
            .is_some_and(|unknown| unknown.is_true() || unknown.get(attribute).is_some_and(Node::is_true))
    }
}

pub(super) fn is_plan(root: &Node) -> bool {
    root.has_any(&["plannedValues", "resourceChanges"])
}

/// Reports each resource that holds an audit config or routing, and is of a kind that is not read.
pub(super) fn report_unread(reader: &mut Reader<'_>, node: &Node, omissions: &mut Vec<Omission>) {
    match node.str_at("type").filter(|_| node.str_at("mode") == Some("managed")) {
        Some(name) => {
            if hides_config(name, node) {
                let what = kind_not_read(name, omissions);
                reader.warn(Code::PartialView, node, || what);
            } else if hides_routing(name, node) {
                omit_routing(routing_not_read(name), omissions, reader.diagnostics);
            }
        }
        None => {
            let children =
                node.entries().iter().filter(|(key, _)| &**key != "variables").map(|(_, value)| value);
            children.chain(node.items()).for_each(|child| report_unread(reader, child, omissions));
        }
    }
}

pub(super) fn collect<'n>(reader: &mut Reader<'_>, root: &'n Node, wanted: Wanted) -> Vec<Instance<'n>> {
    if is_plan(root) {
        return of_plan(reader, root, wanted);
    }
    if root.has_any(&["modules"]) {
        reader.fault(
            root,
            Invalid::new("the state file is from before Terraform 0.12")
                .advise("run `terraform show -json` with a newer Terraform"),
        );
    }
    let mut instances = of_values(reader, root.get("values"), &HashSet::default(), wanted);
    for resource in reader.list_at(root, "resources").iter().filter(|resource| resource.is_map()) {
        if resource.str_at("type").is_some_and(|name| classify(name, wanted).is_none()) {
            continue;
        }
        reader.require(resource, "instances");
        for holder in
            reader.list_at(resource, "instances").iter().filter(|holder| holder.get("deposed").is_none())
        {
            let instance =
                Instance::new(resource, resource.str_at("module").unwrap_or_default(), holder, wanted);
            instances
                .extend(instance.map(|instance| instance.unchanged(reader.require(holder, "attributes"))));
        }
    }
    instances
}

/// Walks `root_module` and its `child_modules`, passing over the addresses in `listed`. Terraform
/// leaves a forgotten resource among the planned ones, with no values.
fn of_values<'n>(
    reader: &mut Reader<'_>,
    values: Option<&'n Node>,
    listed: &HashSet<String>,
    wanted: Wanted,
) -> Vec<Instance<'n>> {
    let mut modules: Vec<_> = values.and_then(|values| values.get("rootModule")).into_iter().collect();
    let mut instances = Vec::new();
    while let Some(module) = modules.pop() {
        for resource in
            reader.list_at(module, "resources").iter().filter(|resource| resource.get("deposedKey").is_none())
        {
            let instance =
                Instance::new(resource, module.str_at("address").unwrap_or_default(), resource, wanted);
            if let Some(instance) = instance.filter(|instance| !listed.contains(&instance.address)) {
                instances.push(instance.unchanged(reader.require(resource, "values")));
            }
        }
        modules.extend(reader.list_at(module, "childModules").iter().rev());
    }
    instances
}

fn of_plan<'n>(reader: &mut Reader<'_>, root: &'n Node, wanted: Wanted) -> Vec<Instance<'n>> {
    if let Some(errored) = root.get("errored").filter(|errored| errored.is_true()) {
        reader.fault(
            errored,
            Invalid::new("the plan ended in an error, so it is not whole")
                .advise("fix the error and plan again"),
        );
    }
    for deferred in reader.list_at(root, "deferredChanges") {
        if deferred
            .get("resourceChange")
            .and_then(|change| classify(change.str_at("type")?, wanted))
            .is_some()
        {
            reader.fault(
                deferred,
                Invalid::new("the plan defers a change that bears on audit configs, so it is not whole")
                    .advise("apply what it waits for, and plan again"),
            );
        }
    }
    let mut instances: Vec<_> = reader
        .list_at(root, "resourceChanges")
        .iter()
        .filter_map(|resource| of_change(reader, resource, wanted))
        .collect();
    let moved_from =
        instances.iter().filter_map(|instance| instance.node.str_at("previousAddress")).map(str::to_owned);
    let listed: HashSet<String> =
        instances.iter().map(|instance| instance.address.clone()).chain(moved_from).collect();

    // `resource_changes` says the most. The two states add what a plan made with `-target` leaves
    // out of it. A plan that changes nothing, as one made with `-refresh-only`, has neither that list
    // nor planned resources. Where only the list is absent, the states' difference stands in for it.
    let planned_module = root.get("plannedValues").and_then(|values| values.get("rootModule"));
    let has_planned = planned_module.is_some_and(|module| module.has_any(&["resources", "childModules"]));
    let states_decide = has_planned && !root.has_any(&["resourceChanges"]);
    let prior =
        of_values(reader, root.get("priorState").and_then(|state| state.get("values")), &listed, wanted);
    let mut prior: BTreeMap<_, _> =
        prior.into_iter().map(|instance| (instance.address.clone(), instance)).collect();
    for mut planned in of_values(reader, root.get("plannedValues"), &listed, wanted) {
        let earlier = prior.remove(&planned.address);
        if states_decide {
            planned.before = earlier.as_ref().and_then(|instance| instance.before);
            planned.before_sensitive = earlier.and_then(|instance| instance.after_sensitive);
            planned.action = Action::Write;
        }
        instances.push(planned);
    }
    for mut left_over in prior.into_values() {
        if states_decide {
            left_over.after = None;
            left_over.before_sensitive = left_over.after_sensitive;
            left_over.action = Action::Delete;
        }
        instances.push(left_over);
    }
    instances
}

fn of_change<'n>(reader: &mut Reader<'_>, resource: &'n Node, wanted: Wanted) -> Option<Instance<'n>> {
    let instance =
        Instance::new(resource, resource.str_at("moduleAddress").unwrap_or_default(), resource, wanted)?;
    let change = reader.require(resource, "change")?;
    let actions = reader.require(change, "actions")?;
    let action = match actions.items().iter().filter_map(Node::as_str).collect::<Vec<_>>().as_slice() {
        ["no-op" | "read"] => Action::Keep,
        ["forget"] => Action::Forget,
        ["create" | "update"] => Action::Write,
        ["delete"] => Action::Delete,
        ["delete", "create"] => Action::DeleteThenCreate,
        ["create", "delete"] => Action::CreateThenDelete,
        ["create", "forget"] | ["forget", "create"] => Action::CreateThenForget,
        _ => {
            let what = Invalid::new("these actions are not ones that Terraform is known to plan");
            reader.fault(actions, what.advise("a newer shouldlog may know them"));
            return None;
        }
    };
    let before = change.get("before");
    let instance = Instance {
        action,
        before,
        before_sensitive: change.get("beforeSensitive"),
        after_sensitive: change.get("afterSensitive"),
        ..instance
    };
    Some(match action {
        Action::Keep | Action::Forget => instance.unchanged(change.get("after").or(before)),
        Action::Delete => Instance { before: reader.require(change, "before"), ..instance },
        _ => Instance {
            after: reader.require(change, "after"),
            unknown: change.get("afterUnknown"),
            ..instance
        },
    })
}
