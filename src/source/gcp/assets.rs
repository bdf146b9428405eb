//! A folder's or an organization's subtree from Cloud Asset, at two calls for each 1,000 resources.

use serde::Deserialize;

use super::api::{Api, Call, CallError, Client};
use super::hierarchy::{Node, Nodes, Policy};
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
    #[serde(alias = "state")]
    lifecycle_state: Option<String>,
}

impl Asset {
    fn node(&self) -> (String, Node) {
        let relative =
            |full: &str| full.trim_start_matches("//cloudresourcemanager.googleapis.com/").to_owned();
        let name = relative(&self.name);
        let above =
            self.ancestors.iter().find(|ancestor| **ancestor != name && !ancestor.starts_with("projects/"));
        let parent = above.cloned().or_else(|| self.resource.parent.as_deref().map(relative));
        let node = Node::new(&name, self.resource.data.project_id.as_deref(), parent);
        (name, node)
    }
}

/// A project that has no policy here yet is left for Resource Manager to fill in.
pub(super) async fn fetch(client: &Client, root: &ResourceName) -> Result<Nodes, CallError> {
    // Only RESOURCE content has the projects' IDs, and the folders that have no policy.
    let policies = list(client, root, "IAM_POLICY", "`cloudasset.assets.listIamPolicy`").await?;
    let resources = list(client, root, "RESOURCE", "`cloudasset.assets.listResource`").await?;
    let mut nodes: Nodes = policies.iter().chain(&resources).map(Asset::node).collect();
    for (name, node) in &mut nodes {
        node.audit_configs = (!name.starts_with("projects/")).then(Vec::new);
    }
    for asset in policies {
        if let Some(node) = nodes.get_mut(&asset.node().0) {
            node.audit_configs =
                Some(asset.iam_policy.map(|policy| policy.audit_configs).unwrap_or_default());
        }
    }
    for deleted in resources
        .iter()
        .filter(|asset| asset.resource.data.lifecycle_state.as_deref() == Some("DELETE_REQUESTED"))
    {
        nodes.remove(&deleted.node().0);
    }
    Ok(nodes)
}

async fn list(
    client: &Client,
    root: &ResourceName,
    content: &str,
    needs: &str,
) -> Result<Vec<Asset>, CallError> {
    let query = [("contentType", content), ("pageSize", "1000")]
        .into_iter()
        .chain(ASSET_TYPES.map(|name| ("assetTypes", name)))
        .collect();
    client.list(&Call { api: Api::Asset, path: &format!("v1/{root}/assets"), query, needs }).await
}
