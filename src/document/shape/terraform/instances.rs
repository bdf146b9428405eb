//! One list of resource instances from any of Terraform's three layouts: a plan, `show -json` of a
//! state, and a raw state file.

use std::collections::BTreeMap;

use foldhash::HashSet;

use crate::document::reader::Reader;
use crate::document::syntax::{Node, Value};
use crate::policy::{Invalid, ResourceKind};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    AuditConfig,
    Policy,
    /// A `google_project` or `google_folder`, which gives a parent.
    Container,
}

/// What a Terraform resource type is to us, and the kind of resource that it is about.
pub(super) fn classify(terraform_type: &str) -> Option<(Role, ResourceKind)> {
    let name = terraform_type.strip_prefix("google_")?;
    let (word, role) = match name.split_once('_') {
        Some((word, "iam_audit_config")) => (word, Role::AuditConfig),
        Some((word, "iam_policy")) => (word, Role::Policy),
        None if matches!(name, "project" | "folder") => (name, Role::Container),
        _ => return None,
    };
    Some((role, ResourceKind::from_singular(word)?))
}

/// Whether a list item is a Terraform resource that has no bearing on audit configs.
pub(crate) fn is_other_resource(item: &Node) -> bool {
    matches!((item.str_at("mode"), item.str_at("type")), (Some(mode), Some(name)) if mode == "data" || mode == "managed" && classify(name).is_none())
}

#[derive(Debug, Clone)]
pub(super) struct Instance<'n> {
    /// In full, with module and index.
    pub address: String,
    /// The address of the module instance; empty at the root.
    pub module: &'n str,
    pub role: Role,
    pub kind: ResourceKind,
    pub node: &'n Node,
    pub before: Option<&'n Node>,
    pub after: Option<&'n Node>,
    /// A mirror of `after`, true where a value is not known until apply.
    pub unknown: Option<&'n Node>,
    /// Whether applying the plan writes or deletes it.
    pub changes: bool,
}

impl<'n> Instance<'n> {
    /// With no values yet. `holder` has the index key, which a raw state keeps on each instance.
    fn new(resource: &'n Node, module: &'n str, holder: &'n Node) -> Option<Self> {
        let terraform_type = resource.str_at("type")?;
        let (role, kind) = classify(terraform_type)?;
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
            role,
            kind,
            node: resource,
            before: None,
            after: None,
            unknown: None,
            changes: false,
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

pub(super) fn collect<'n>(reader: &mut Reader<'_>, root: &'n Node) -> Vec<Instance<'n>> {
    if is_plan(root) {
        return of_plan(reader, root);
    }
    if root.has_any(&["modules"]) {
        reader.fault(
            root,
            Invalid::new("the state file is from before Terraform 0.12")
                .advise("run `terraform show -json` with a newer Terraform"),
        );
    }
    let mut instances = of_values(reader, root.get("values"));
    for resource in reader.list_at(root, "resources").iter().filter(|resource| resource.is_map()) {
        reader.require(resource, "instances");
        for holder in
            reader.list_at(resource, "instances").iter().filter(|holder| holder.get("deposed").is_none())
        {
            let instance = Instance::new(resource, resource.str_at("module").unwrap_or_default(), holder);
            instances
                .extend(instance.map(|instance| instance.unchanged(reader.require(holder, "attributes"))));
        }
    }
    instances
}

/// Walks `root_module` and its `child_modules`.
fn of_values<'n>(reader: &mut Reader<'_>, values: Option<&'n Node>) -> Vec<Instance<'n>> {
    let mut modules: Vec<_> = values.and_then(|values| values.get("rootModule")).into_iter().collect();
    let mut instances = Vec::new();
    while let Some(module) = modules.pop() {
        for resource in
            reader.list_at(module, "resources").iter().filter(|resource| resource.get("deposedKey").is_none())
        {
            let instance = Instance::new(resource, module.str_at("address").unwrap_or_default(), resource);
            instances.extend(instance.map(|instance| instance.unchanged(reader.require(resource, "values"))));
        }
        modules.extend(reader.list_at(module, "childModules").iter().rev());
    }
    instances
}

fn of_plan<'n>(reader: &mut Reader<'_>, root: &'n Node) -> Vec<Instance<'n>> {
    if let Some(errored) = root.get("errored").filter(|errored| errored.is_true()) {
        reader.fault(
            errored,
            Invalid::new("the plan ended in an error, so it is not whole")
                .advise("fix the error and plan again"),
        );
    }
    for deferred in reader.list_at(root, "deferredChanges") {
        if deferred.get("resourceChange").and_then(|change| classify(change.str_at("type")?)).is_some() {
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
        .filter_map(|resource| of_change(reader, resource))
        .collect();
    let moved_from =
        instances.iter().filter_map(|instance| instance.node.str_at("previousAddress")).map(str::to_owned);
    let listed: HashSet<String> =
        instances.iter().map(|instance| instance.address.clone()).chain(moved_from).collect();

    // `resource_changes` says the most. The two states add what a plan made with `-target` leaves
    // out of it; where it is absent altogether, their difference stands in for it.
    let has_changes = root.has_any(&["resourceChanges"]);
    let mut unlisted = |values| {
        of_values(reader, values)
            .into_iter()
            .filter(|instance| !listed.contains(&instance.address))
            .collect::<Vec<_>>()
    };
    let prior = unlisted(root.get("priorState").and_then(|state| state.get("values")));
    let mut prior: BTreeMap<_, _> =
        prior.into_iter().map(|instance| (instance.address.clone(), instance)).collect();
    for planned in unlisted(root.get("plannedValues")) {
        let before = prior.remove(&planned.address).and_then(|instance| instance.before);
        instances.push(if has_changes { planned } else { Instance { before, changes: true, ..planned } });
    }
    instances.extend(prior.into_values().map(|instance| {
        if has_changes { instance } else { Instance { after: None, changes: true, ..instance } }
    }));
    instances
}

fn of_change<'n>(reader: &mut Reader<'_>, resource: &'n Node) -> Option<Instance<'n>> {
    let instance = Instance::new(resource, resource.str_at("moduleAddress").unwrap_or_default(), resource)?;
    let change = reader.require(resource, "change")?;
    let actions: Vec<_> =
        reader.require(change, "actions")?.items().iter().filter_map(Node::as_str).collect();
    let (before, after) = (change.get("before"), change.get("after"));
    Some(match actions.as_slice() {
        // A forgotten resource leaves the state, and stays in force.
        ["no-op" | "read" | "forget"] => instance.unchanged(after.or(before)),
        ["delete"] => Instance { before, changes: true, ..instance },
        _ => Instance {
            before,
            after: reader.require(change, "after"),
            unknown: change.get("afterUnknown"),
            changes: true,
            ..instance
        },
    })
}
