//! The names of projects, folders and organizations whose IDs are unknown.
//!
//! Such a resource is named by its expression, as in `projects/(var.project)`. The same expression in
//! two roots is two resources, so there each name starts with its root: `projects/(prod:var.project)`.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::plan::{Argument, Draft};
use crate::policy::{ResourceKind, ResourceName};
use crate::terraform::unknown::Form;
use crate::terraform::value::Value;

/// The kind of the resource that an argument names, if it names one.
fn kind_of(argument: &Argument) -> Option<ResourceKind> {
    match argument.name {
        "project" | "project_id" => Some(ResourceKind::Project),
        "org_id" => Some(ResourceKind::Organization),
        "billing_account_id" => Some(ResourceKind::BillingAccount),
        "parent" if argument.value.known_start().starts_with("organizations/") => {
            Some(ResourceKind::Organization)
        }
        "folder" | "folder_id" | "parent" => Some(ResourceKind::Folder),
        _ => None,
    }
}

/// A resource that is known only by an expression.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct StandIn {
    kind: ResourceKind,
    expression: String,
}

impl StandIn {
    /// Its name where only one root has it.
    pub fn plain_name(&self) -> String {
        ResourceName::stand_in(self.kind, &self.expression).to_string()
    }
}

/// What an argument that names a resource comes to.
pub(super) enum Named {
    Known(Value),
    Unknown(StandIn),
}

pub(super) fn named_by(argument: &Argument) -> Option<Named> {
    let kind = kind_of(argument)?;
    let collection = &format!("{}/", kind.collection());
    let mut id = argument.value.without_prefix(collection);
    while let Some(Form::Digits { of_project: Some(project) }) = id.form() {
        id = project.without_prefix(collection);
    }
    Some(match id {
        Value::Unknown(unknown) => Named::Unknown(StandIn { kind, expression: unknown.name().to_owned() }),
        _ if argument.value.is_known() => Named::Known(argument.value.clone()),
        known => Named::Known(known),
    })
}

impl Draft {
    pub fn is_container(&self) -> bool {
        matches!(self.instance.block.label(0), "google_project" | "google_folder")
    }

    /// Whether an argument says where a project or a folder is, and not what it is.
    pub fn is_parent(&self, argument: &Argument) -> bool {
        self.is_container() && matches!(argument.name, "folder_id" | "org_id" | "parent")
    }

    /// The name of a `google_folder`, which Google assigns.
    pub fn new_folder(&self) -> Option<StandIn> {
        (self.instance.block.label(0) == "google_folder")
            .then(|| StandIn { kind: ResourceKind::Folder, expression: self.instance.address.clone() })
    }
}

/// The stand-ins that a root's resources create or configure.
pub(super) fn stand_ins(drafts: &[Draft]) -> HashSet<StandIn> {
    let mut found = HashSet::default();
    for draft in drafts {
        found.extend(draft.new_folder());
        for argument in draft.arguments.iter().filter(|argument| !draft.is_parent(argument)) {
            if let Some(Named::Unknown(stand_in)) = named_by(argument) {
                found.insert(stand_in);
            }
        }
    }
    found
}

/// The stand-ins that more than one root has, and those whose names are in `also`.
pub(super) fn shared<'a>(
    roots: impl Iterator<Item = &'a HashSet<StandIn>>,
    also: &BTreeSet<String>,
) -> HashSet<&'a StandIn> {
    let mut counts: HashMap<&StandIn, usize> = HashMap::default();
    for stand_in in roots.flatten() {
        *counts.entry(stand_in).or_default() += 1;
    }
    counts
        .into_iter()
        .filter(|(stand_in, count)| *count > 1 || also.contains(&stand_in.plain_name()))
        .map(|(stand_in, _)| stand_in)
        .collect()
}

/// Spells the stand-ins of one root.
pub(super) struct Namer<'a> {
    pub root: &'a str,
    pub own: &'a HashSet<StandIn>,
    pub shared: &'a HashSet<&'a StandIn>,
}

impl Namer<'_> {
    pub fn name(&self, stand_in: &StandIn) -> String {
        let root = if self.shared.contains(stand_in) { format!("{}:", self.root) } else { String::new() };
        ResourceName::stand_in(stand_in.kind, &format!("{root}{}", stand_in.expression)).to_string()
    }
}
