//! The resources that a fetch has found, in the form of the snapshot document that it yields.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::routing::Group;
use crate::document::FORMAT_VERSION;
use crate::doubt::Code;

/// A resource as the snapshot format has it.
#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Node {
    pub name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub number: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parent: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub display_name: Option<String>,
    /// Left out if the policy may not be read, so that it is missing and not empty.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub audit_configs: Option<Vec<Box<RawValue>>>,
}

/// A project, a folder or an organization, as Resource Manager describes it.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Described {
    /// Google's own name, which for a project holds its number.
    pub name: String,
    pub project_id: Option<String>,
    pub parent: Option<String>,
    pub display_name: Option<String>,
    pub state: Option<String>,
}

/// Whether a project or a folder in this state is on its way out. No list of children has those.
pub(super) fn is_deleted(state: Option<&str>) -> bool {
    state == Some("DELETE_REQUESTED")
}

impl From<Described> for Node {
    fn from(Described { name, project_id, parent, display_name, .. }: Described) -> Self {
        let by_id = project_id.map(|id| format!("projects/{id}")).filter(|by_id| *by_id != name);
        Self {
            number: by_id.is_some().then(|| name.clone()),
            name: by_id.unwrap_or(name),
            parent: parent.filter(|parent| !parent.is_empty()),
            display_name,
            audit_configs: None,
        }
    }
}

/// By Google's name.
pub(super) type Nodes = BTreeMap<String, Node>;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct SnapshotDocument {
    format_version: u32,
    resources: Vec<Node>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    routing: Vec<Group>,
    omissions: Vec<Unlisted>,
}

/// Says that resources are missing which the document cannot name, so that no audit of it is clean.
#[derive(Serialize)]
struct Unlisted {
    code: Code,
    message: String,
}

impl SnapshotDocument {
    /// `unlisted` has the folders whose children could not be listed.
    pub fn new(nodes: Nodes, routing: Vec<Group>, unlisted: &BTreeSet<String>) -> Self {
        let omission = unlisted.first().map(|first| Unlisted {
            code: Code::NotLoaded,
            message: format!(
                "the children of `{first}` could not be listed, so they are not loaded ({} such in all)",
                unlisted.len()
            ),
        });
        Self {
            format_version: FORMAT_VERSION,
            resources: nodes.into_values().collect(),
            routing,
            omissions: omission.into_iter().collect(),
        }
    }
}

/// The document's reader checks the configs, so they pass through as they are.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Policy {
    #[serde(default)]
    pub audit_configs: Vec<Box<RawValue>>,
}
