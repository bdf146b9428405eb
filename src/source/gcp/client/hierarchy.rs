//! A resource with all that is above and below it, from Resource Manager v3 and Cloud Asset.

use std::collections::BTreeSet;

use super::api::{Api, Call, Client};
use super::failure::{CallError, or_denied};
use super::nodes::{Described, Nodes, Policy, SnapshotDocument, is_deleted};
use super::{assets, each, routing};
use crate::document::Diagnostic;
use crate::doubt::Code;
use crate::policy::{Invalid, ResourceKind, ResourceName};

struct Walk<'a> {
    client: &'a Client,
    nodes: Nodes,
    /// The folders whose children could not be listed.
    unlisted: BTreeSet<String>,
    is_from_assets: bool,
    warnings: Vec<Diagnostic>,
}

/// Whatever may not be read is in the document as a resource with no policy, or as an omission.
/// It is never there as an empty policy.
pub(super) async fn fetch(
    client: &Client,
    scope: &ResourceName,
    reads_routing: bool,
) -> Result<(SnapshotDocument, Vec<Diagnostic>), CallError> {
    let mut walk = Walk {
        client,
        nodes: Nodes::new(),
        unlisted: BTreeSet::new(),
        is_from_assets: false,
        warnings: Vec::new(),
    };
    let root = if scope.kind() == ResourceKind::Project {
        walk.add(get(client, scope.as_str()).await?)
    } else {
        walk.read_subtree(scope).await?;
        scope.to_string()
    };
    walk.ascend(&root).await?;
    walk.read_policies(&root).await?;
    let routing = if reads_routing {
        routing::fetch(client, &walk.nodes, walk.is_from_assets.then_some(scope), &mut walk.warnings).await?
    } else {
        Vec::new()
    };
    Ok((SnapshotDocument::new(walk.nodes, routing, &walk.unlisted), walk.warnings))
}

fn permission(name: &str, verb: &str) -> String {
    format!("`resourcemanager.{}.{verb}`", name.split('/').next().unwrap_or_default())
}

async fn get(client: &Client, name: &str) -> Result<Described, CallError> {
    let (path, needs) = (format!("v3/{name}"), permission(name, "get"));
    client.read(&Call { api: Api::ResourceManager, path: &path, query: Vec::new(), needs: &needs }).await
}

async fn policy(client: &Client, name: &str) -> Result<Policy, CallError> {
    let (path, needs) = (format!("v3/{name}:getIamPolicy"), permission(name, "getIamPolicy"));
    client.read(&Call { api: Api::ResourceManager, path: &path, query: Vec::new(), needs: &needs }).await
}

async fn children(client: &Client, parent: &str, collection: &str) -> Result<Vec<Described>, CallError> {
    let (path, needs) =
        (format!("v3/{collection}"), format!("{} on `{parent}`", permission(collection, "list")));
    let query = vec![("parent", parent)];
    client.list(&Call { api: Api::ResourceManager, path: &path, query, needs: &needs }).await
}

impl Walk<'_> {
    fn warn(&mut self, code: Code, message: String) {
        self.warnings.push(Diagnostic::warning(code, Invalid::new(message)));
    }

    /// Returns Google's name for it.
    fn add(&mut self, described: Described) -> String {
        let name = described.name.clone();
        self.nodes.insert(name.clone(), described.into());
        name
    }

    async fn read_subtree(&mut self, root: &ResourceName) -> Result<(), CallError> {
        let cause = match or_denied(assets::fetch(self.client, root).await)? {
            Ok(subtree) if subtree.nodes.contains_key(root.as_str()) => {
                (self.nodes, self.is_from_assets) = (subtree.nodes, true);
                let lag =
                    "this hierarchy is read from Cloud Asset, which can lag minutes or hours behind a change";
                self.warn(Code::MayLag, lag.to_owned());
                return self.describe_again(subtree.incomplete.into_iter().collect()).await;
            }
            Ok(_) => "Cloud Asset does not list it".to_owned(),
            Err(denial) => denial.cause,
        };
        self.warn(
            Code::ListedDirectly,
            format!("the hierarchy is listed through Resource Manager, which takes more calls: {cause}"),
        );
        // A missing folder or organization may have an empty policy, so `get` must confirm it.
        let root = self.add(get(self.client, root.as_str()).await?);
        self.descend(&root).await
    }

    /// Asks Resource Manager for the resources that Cloud Asset describes only in part.
    async fn describe_again(&mut self, names: Vec<String>) -> Result<(), CallError> {
        let replies = each(names.iter().map(|name| get(self.client, name)).collect()).await?;
        for (name, reply) in names.iter().zip(replies) {
            let has_place = name.starts_with("organizations/")
                || self.nodes.get(name).is_some_and(|node| node.parent.is_some());
            match reply {
                Ok(described) if is_deleted(described.state.as_deref()) => drop(self.nodes.remove(name)),
                Ok(described) => drop(self.add(described)),
                Err(denial) if has_place => self.warn(
                    Code::NotReadable,
                    format!("Cloud Asset describes `{name}` only in part: {}", denial.cause),
                ),
                // With no parent it would pass for a root, which inherits nothing.
                Err(denial) => return Err(CallError::Denied(denial)),
            }
        }
        Ok(())
    }

    async fn descend(&mut self, root: &str) -> Result<(), CallError> {
        let mut level = vec![root.to_owned()];
        while !level.is_empty() {
            let parents = std::mem::take(&mut level);
            let lists: Vec<_> =
                parents.iter().flat_map(|parent| [(parent, "folders"), (parent, "projects")]).collect();
            let calls = lists.iter().map(|(parent, collection)| children(self.client, parent, collection));
            let replies = each(calls.collect()).await?;
            for ((parent, _), reply) in lists.into_iter().zip(replies) {
                match reply {
                    Ok(children) => level.extend(self.add_children(children)),
                    Err(denial) if parent == root => return Err(CallError::Denied(denial)),
                    Err(denial) => {
                        self.warn(
                            Code::NotReadable,
                            format!("a folder's children are left out: {}", denial.cause),
                        );
                        self.unlisted.insert(parent.clone());
                    }
                }
            }
        }
        Ok(())
    }

    /// Returns the folders among them that had not been seen.
    fn add_children(&mut self, children: Vec<Described>) -> Vec<String> {
        let mut folders = Vec::new();
        for child in children {
            if self.nodes.contains_key(&child.name) {
                continue;
            }
            let name = self.add(child);
            if name.starts_with("folders/") {
                folders.push(name);
            }
        }
        folders
    }

    /// Follows `parent` afresh at each fetch, so that a moved project gets its new ancestors.
    async fn ascend(&mut self, root: &str) -> Result<(), CallError> {
        let mut below = root.to_owned();
        while let Some(name) = self.nodes.get(&below).and_then(|node| node.parent.clone()) {
            if self.nodes.contains_key(&name) {
                break;
            }
            let described = if name.starts_with("folders/") {
                or_denied(get(self.client, &name).await)?
            } else {
                Ok(Described { name, ..Described::default() })
            };
            match described {
                Ok(described) => below = self.add(described),
                // With its parent unknown, loading its policy would make it pass for the root.
                Err(denial) => {
                    let message = format!("a folder and all above it are missing: {}", denial.cause);
                    self.warn(Code::AncestorMissing, message);
                    break;
                }
            }
        }
        Ok(())
    }

    async fn read_policies(&mut self, root: &str) -> Result<(), CallError> {
        let unread = self.nodes.iter().filter(|(_, node)| node.audit_configs.is_none());
        let names: Vec<String> = unread.map(|(name, _)| name.clone()).collect();
        let replies = each(names.iter().map(|name| policy(self.client, name)).collect()).await?;
        for (name, reply) in names.iter().zip(replies) {
            match reply {
                Ok(policy) => {
                    if let Some(node) = self.nodes.get_mut(name) {
                        node.audit_configs = Some(policy.audit_configs);
                    }
                }
                Err(denial) if name == root => return Err(CallError::Denied(denial)),
                Err(denial) => {
                    let code =
                        if name.starts_with("projects/") { Code::NotReadable } else { Code::AncestorMissing };
                    self.warn(code, format!("a policy is missing: {}", denial.cause));
                }
            }
        }
        Ok(())
    }
}
