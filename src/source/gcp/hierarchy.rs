//! A resource with all that is above and below it, from Resource Manager v3.

use std::collections::BTreeMap;

use futures_util::{StreamExt, TryStreamExt, stream};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::api::{Api, Call, CallError, Client, or_denied};
use super::{CONCURRENT_CALLS, assets};
use crate::document::{Diagnostic, FORMAT_VERSION};
use crate::policy::{Invalid, ResourceKind, ResourceName};

/// A resource as the snapshot format has it.
#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Node {
    pub name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub number: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parent: Option<String>,
    /// Left out if the policy may not be read, so that it is missing and not empty.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub audit_configs: Option<Vec<Box<RawValue>>>,
}

impl Node {
    /// `name` is Google's own, which for a project holds its number.
    pub fn new(name: &str, project_id: Option<&str>, parent: Option<String>) -> Self {
        let parent = parent.filter(|parent| !parent.is_empty());
        match project_id.map(|id| format!("projects/{id}")).filter(|by_id| by_id != name) {
            Some(by_id) => Self { name: by_id, number: Some(name.to_owned()), parent, audit_configs: None },
            None => Self { name: name.to_owned(), parent, ..Self::default() },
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
}

/// The document's reader checks the configs, so they pass through as they are.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Policy {
    #[serde(default)]
    pub audit_configs: Vec<Box<RawValue>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Listed {
    name: String,
    project_id: Option<String>,
    parent: Option<String>,
}

struct Walk<'a> {
    client: &'a Client,
    nodes: Nodes,
    warnings: Vec<Diagnostic>,
}

pub(super) async fn fetch(
    client: &Client,
    root: &ResourceName,
) -> Result<(SnapshotDocument, Vec<Diagnostic>), CallError> {
    let mut walk = Walk { client, nodes: Nodes::new(), warnings: Vec::new() };
    let from_assets = if root.kind() == ResourceKind::Project {
        None
    } else {
        Some(or_denied(assets::fetch(client, root).await)?)
    };
    let root = match from_assets {
        Some(Ok(nodes)) if nodes.contains_key(root.as_str()) => {
            walk.nodes = nodes;
            walk.warn(
                "may_lag",
                "this hierarchy is read from Cloud Asset, which can lag minutes or hours behind a change"
                    .to_owned(),
            );
            root.to_string()
        }
        other => {
            let cause =
                other.map(|listed| listed.err().unwrap_or_else(|| "Cloud Asset does not list it".to_owned()));
            cause.into_iter().for_each(|cause| {
                walk.warn(
                    "listed_directly",
                    format!(
                        "the hierarchy is listed through Resource Manager, which takes more calls: {cause}"
                    ),
                )
            });
            // A missing folder or organization may have an empty policy, so `get` must confirm it.
            let name = walk.add(get(client, root.as_str()).await?);
            walk.descend(&name).await?;
            name
        }
    };
    walk.ascend(&root).await?;
    walk.read_policies(&root).await?;
    Ok((
        SnapshotDocument { format_version: FORMAT_VERSION, resources: walk.nodes.into_values().collect() },
        walk.warnings,
    ))
}

fn permission(name: &str, verb: &str) -> String {
    format!("`resourcemanager.{}.{verb}`", name.split('/').next().unwrap_or_default())
}

async fn get(client: &Client, name: &str) -> Result<Listed, CallError> {
    client
        .read(&Call {
            api: Api::ResourceManager,
            path: &format!("v3/{name}"),
            query: Vec::new(),
            needs: &permission(name, "get"),
        })
        .await
}

async fn policy(client: &Client, name: String) -> Result<(String, Result<Policy, String>), CallError> {
    let (path, needs) = (format!("v3/{name}:getIamPolicy"), permission(&name, "getIamPolicy"));
    Ok((
        name,
        or_denied(
            client
                .read(&Call { api: Api::ResourceManager, path: &path, query: Vec::new(), needs: &needs })
                .await,
        )?,
    ))
}

async fn children(
    client: &Client,
    parent: String,
    collection: &str,
) -> Result<Result<Vec<Listed>, String>, CallError> {
    let needs = format!("{} on `{parent}`", permission(collection, "list"));
    or_denied(
        client
            .list(&Call {
                api: Api::ResourceManager,
                path: &format!("v3/{collection}"),
                query: vec![("parent", &parent)],
                needs: &needs,
            })
            .await,
    )
}

impl Walk<'_> {
    fn warn(&mut self, code: &'static str, message: String) {
        self.warnings.push(Diagnostic::warning(code, Invalid::new(message)));
    }

    fn add(&mut self, listed: Listed) -> String {
        self.nodes.insert(
            listed.name.clone(),
            Node::new(&listed.name, listed.project_id.as_deref(), listed.parent),
        );
        listed.name
    }

    async fn descend(&mut self, root: &str) -> Result<(), CallError> {
        let mut level: Vec<String> =
            Vec::from_iter((!root.starts_with("projects/")).then(|| root.to_owned()));
        while !level.is_empty() {
            let (client, at_root) = (self.client, level == [root]);
            let calls: Vec<_> = level
                .drain(..)
                .flat_map(|parent| {
                    ["folders", "projects"].map(|collection| children(client, parent.clone(), collection))
                })
                .collect();
            for listed in stream::iter(calls).buffered(CONCURRENT_CALLS).try_collect::<Vec<_>>().await? {
                match listed {
                    Err(cause) if at_root => return Err(CallError::Denied(cause)),
                    Err(cause) => {
                        self.warn("not_readable", format!("a folder's children are left out: {cause}"))
                    }
                    Ok(children) => {
                        let unseen: Vec<_> = children
                            .into_iter()
                            .filter(|child| !self.nodes.contains_key(&child.name))
                            .collect();
                        level.extend(
                            unseen
                                .into_iter()
                                .map(|child| self.add(child))
                                .filter(|name| name.starts_with("folders/")),
                        );
                    }
                }
            }
        }
        Ok(())
    }

    /// Follows `parent` afresh at each fetch, so that a moved project gets its new ancestors.
    async fn ascend(&mut self, root: &str) -> Result<(), CallError> {
        let mut below = root.to_owned();
        while let Some(name) = self
            .nodes
            .get(&below)
            .and_then(|node| node.parent.clone())
            .filter(|name| !self.nodes.contains_key(name))
        {
            let listed = if name.starts_with("folders/") {
                or_denied(get(self.client, &name).await)?
            } else {
                Ok(Listed { name, project_id: None, parent: None })
            };
            match listed {
                Ok(listed) => below = self.add(listed),
                // With its parent unknown, loading its policy would make it pass for the root.
                Err(cause) => {
                    self.warn("ancestor_missing", format!("a folder and all above it are missing: {cause}"));
                    break;
                }
            }
        }
        Ok(())
    }

    async fn read_policies(&mut self, root: &str) -> Result<(), CallError> {
        let unread = self.nodes.iter().filter(|(_, node)| node.audit_configs.is_none());
        let calls: Vec<_> = unread.map(|(name, _)| policy(self.client, name.clone())).collect();
        for (name, read) in stream::iter(calls).buffered(CONCURRENT_CALLS).try_collect::<Vec<_>>().await? {
            match read {
                Ok(policy) => self
                    .nodes
                    .get_mut(&name)
                    .into_iter()
                    .zip([policy])
                    .for_each(|(node, policy)| node.audit_configs = Some(policy.audit_configs)),
                Err(cause) if name == root => return Err(CallError::Denied(cause)),
                Err(cause) => self.warn(
                    if name.starts_with("projects/") { "not_readable" } else { "ancestor_missing" },
                    format!("a policy is missing: {cause}"),
                ),
            }
        }
        Ok(())
    }
}
