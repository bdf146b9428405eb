//! A folder's or an organization's subtree from Cloud Asset, at two calls for each 1,000 resources.

use std::collections::BTreeSet;

use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};

use super::api::{Api, Call, Client};
use super::failure::CallError;
use super::nodes::{Described, Node, Nodes, Policy, is_deleted};
use crate::policy::ResourceName;

const ASSET_TYPES: [&str; 3] = [
    "cloudresourcemanager.googleapis.com/Organization",
    "cloudresourcemanager.googleapis.com/Folder",
    "cloudresourcemanager.googleapis.com/Project",
];

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Asset {
    name: String,
    #[serde(default)]
    ancestors: Vec<String>,
    iam_policy: Option<Policy>,
    #[serde(default)]
    resource: Resource,
    /// Any exception means that the content is not whole: today's only kind is truncation.
    #[serde(default)]
    asset_exceptions: Vec<IgnoredAny>,
}

#[derive(Default, Deserialize)]
struct Resource {
    parent: Option<String>,
    #[serde(default)]
    data: Data,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Data {
    project_id: Option<String>,
    display_name: Option<String>,
    /// Projects come in the form of Resource Manager v1, where this is the display name.
    name: Option<String>,
    #[serde(alias = "state")]
    lifecycle_state: Option<String>,
}

fn relative(full_name: &str) -> String {
    full_name.trim_start_matches("//cloudresourcemanager.googleapis.com/").to_owned()
}

impl Asset {
    fn node(&self) -> Node {
        let name = relative(&self.name);
        let above =
            self.ancestors.iter().find(|ancestor| **ancestor != name && !ancestor.starts_with("projects/"));
        let parent = above.cloned().or_else(|| self.resource.parent.as_deref().map(relative));
        let data = &self.resource.data;
        let display_name = if name.starts_with("projects/") {
            data.display_name.clone().or_else(|| data.name.clone().filter(|given| *given != name))
        } else {
            data.display_name.clone()
        };
        Described { name, project_id: data.project_id.clone(), parent, display_name, state: None }.into()
    }
}

/// What Cloud Asset has. Resource Manager must fill in the rest.
#[derive(Default)]
pub(super) struct Subtree {
    /// A node has no policy if Cloud Asset has none for it, or one that is not whole.
    pub nodes: Nodes,
    /// The nodes whose ID or parent may be missing.
    pub incomplete: BTreeSet<String>,
}

pub(super) async fn fetch(client: &Client, root: &ResourceName) -> Result<Subtree, CallError> {
    // Only RESOURCE content has the projects' IDs, and the folders that have no policy.
    let policies: Vec<Asset> =
        list(client, root, &ASSET_TYPES, "IAM_POLICY", "`cloudasset.assets.listIamPolicy`").await?;
    let resources: Vec<Asset> = resources(client, root, &ASSET_TYPES).await?;
    let mut subtree = Subtree::default();
    for asset in policies {
        let (name, mut node) = (relative(&asset.name), asset.node());
        if asset.asset_exceptions.is_empty() {
            node.audit_configs = asset.iam_policy.map(|policy| policy.audit_configs);
        }
        subtree.nodes.insert(name, node);
    }
    for asset in resources {
        let (name, mut node) = (relative(&asset.name), asset.node());
        let with_policy = subtree.nodes.remove(&name);
        if is_deleted(asset.resource.data.lifecycle_state.as_deref()) {
            continue;
        }
        if asset.asset_exceptions.is_empty() {
            node.audit_configs = with_policy.and_then(|node| node.audit_configs);
        } else {
            subtree.incomplete.insert(name.clone());
        }
        subtree.nodes.insert(name, node);
    }
    // All that is in a subtree has a parent, but for an organization.
    for (name, node) in &subtree.nodes {
        if node.parent.is_none() && !name.starts_with("organizations/") {
            subtree.incomplete.insert(name.clone());
        }
    }
    Ok(subtree)
}

/// The assets of these types at and below `root`, each with the resource as its own API has it.
pub(super) async fn resources<T: DeserializeOwned>(
    client: &Client,
    root: &ResourceName,
    types: &[&str],
) -> Result<Vec<T>, CallError> {
    list(client, root, types, "RESOURCE", "`cloudasset.assets.listResource`").await
}

async fn list<T: DeserializeOwned>(
    client: &Client,
    root: &ResourceName,
    types: &[&str],
    content: &str,
    needs: &str,
) -> Result<Vec<T>, CallError> {
    let query = [("contentType", content), ("pageSize", "1000")]
        .into_iter()
        .chain(types.iter().map(|name| ("assetTypes", *name)))
        .collect();
    client.list(&Call { api: Api::Asset, path: &format!("v1/{root}/assets"), query, needs }).await
}
