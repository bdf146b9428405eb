//! The names of projects, folders and organizations whose IDs are unknown.
//!
//! Such a resource is named by its expression, as in `projects/(var.project)`. The same expression in two roots
//! is two resources, so a root below the directory that is read puts its path first: `projects/(prod:var.project)`.

use foldhash::HashSet;

use super::plan::{Argument, Draft};
use crate::files::Digest;
use crate::policy::{ResourceKind, ResourceName};
use crate::terraform::unknown::Form;
use crate::terraform::value::Value;

/// The longest expression with a function call in it that a name spells out.
const LONGEST_SPELT: usize = 40;

/// The kind of the resource that an argument names, if it names one.
fn kind_of(argument: &Argument) -> Option<ResourceKind> {
    match argument.name {
        "project" | "project_id" => Some(ResourceKind::Project),
        "org_id" | "organization" => Some(ResourceKind::Organization),
        "billing_account_id" | "billing_account" => Some(ResourceKind::BillingAccount),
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
    /// A part that is too involved to read goes by its first reference. A digest then tells the whole from others.
    pub fn of(kind: ResourceKind, id: &Value) -> Self {
        let mut spelling = String::new();
        for piece in id.pieces() {
            match piece {
                Value::Text(text) => spelling.push_str(text),
                hole if id.pieces().len() == 1 => spelling.push_str(readable(&hole.label())),
                hole => spelling.push_str(&format!("${{{}}}", readable(&hole.label()))),
            }
        }
        if spelling != id.label() {
            spelling.push_str(&format!("~{:06x}", Digest::of(id.label()).short() & 0xff_ffff));
        }
        Self { kind, expression: spelling }
    }
}

pub(super) fn readable(expression: &str) -> &str {
    let is_reference = !expression.contains(['(', '{', '?', '~']);
    if is_reference || expression.len() <= LONGEST_SPELT && !expression.contains(['"', '{', '?']) {
        return expression;
    }
    let mut words = expression.split(|c: char| !c.is_alphanumeric() && !"._-".contains(c));
    words.find(|word| word.starts_with(char::is_alphabetic) && word.contains('.')).unwrap_or("expression")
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
        Value::Unknown(_) => Named::Unknown(StandIn::of(kind, &id)),
        _ if argument.value.is_known() => Named::Known(argument.value.clone()),
        known => Named::Known(known),
    })
}

impl Draft {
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

/// Spells the stand-ins of one root.
pub(super) struct Namer {
    /// The root's path with a colon after it, or nothing.
    pub qualifier: String,
    pub own: HashSet<StandIn>,
}

impl Namer {
    pub fn name(&self, stand_in: &StandIn) -> String {
        ResourceName::stand_in(stand_in.kind, &format!("{}{}", self.qualifier, stand_in.expression))
            .to_string()
    }
}
