//! The sinks and log buckets of a hierarchy, and of the projects that its sinks point to.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use indexmap::IndexMap;
use serde::Serialize;

use super::api::Client;
use super::each;
use super::failure::{CallError, or_denied};
use super::logging::{self, Collection, List, Lists};
use super::nodes::Nodes;
use crate::document::Diagnostic;
use crate::doubt::Code;
use crate::policy::{
    Destination, Invalid, Maybe, REQUIRED, ResourceKind, ResourceName, RoutingItem, RoutingView,
};

/// The resources that have one routing, as the snapshot format has them.
#[derive(Serialize)]
pub(super) struct Group {
    resources: Vec<ResourceName>,
    #[serde(flatten)]
    routing: Routing,
}

#[derive(PartialEq, Eq, Hash, Serialize)]
struct Routing {
    view: RoutingView,
    items: Vec<Arc<RoutingItem>>,
    /// The ID of a project that is otherwise known only by its number.
    #[serde(skip_serializing_if = "Option::is_none")]
    project: Option<ResourceName>,
}

struct Survey<'a> {
    client: &'a Client,
    /// The name that the document has for each project of the hierarchy, by its number.
    ids: BTreeMap<ResourceName, ResourceName>,
    lists: Lists,
    denied: BTreeSet<List>,
    warnings: &'a mut Vec<Diagnostic>,
}

/// `asset_scope` is the root of the subtree, if that was read from Cloud Asset. A list that may not be read is left
/// out of the groups, and is never there as an empty one.
pub(super) async fn fetch(
    client: &Client,
    nodes: &Nodes,
    asset_scope: Option<&ResourceName>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<Group>, CallError> {
    let mut survey =
        Survey { client, ids: BTreeMap::new(), lists: Lists::new(), denied: BTreeSet::new(), warnings };
    let mut wanted = BTreeSet::new();
    for node in nodes.values() {
        let Ok(owner) = ResourceName::parse(&node.name) else { continue };
        let number = node.number.as_deref().and_then(|number| ResourceName::parse(number).ok());
        survey.ids.extend(number.map(|number| (number, owner.clone())));
        // The buckets of a folder or an organization cannot be changed.
        if owner.kind() == ResourceKind::Project {
            wanted.insert(List { owner: owner.clone(), collection: Collection::Buckets });
        }
        wanted.insert(List { owner, collection: Collection::Sinks });
    }
    if let Some(scope) = asset_scope {
        survey.take_assets(scope, &wanted).await?;
    }
    survey.read(wanted).await?;
    // An entry that is sent to a project goes through its sinks, which cannot send it on to a third.
    let hops = [Collection::Sinks, Collection::Buckets].map(|it| survey.of_destinations(it, project_sent_to));
    survey.read(hops.into_iter().flatten().collect()).await?;
    survey.read(survey.of_destinations(Collection::Buckets, holder_of_buckets)).await?;
    Ok(groups(survey.lists))
}

fn project_sent_to(destination: &Destination) -> Option<&ResourceName> {
    match destination {
        Destination::Project(project) => Some(project),
        _ => None,
    }
}

fn holder_of_buckets(destination: &Destination) -> Option<&ResourceName> {
    match destination {
        Destination::Bucket { parent, .. } => parent.as_ref(),
        _ => None,
    }
}

impl Survey<'_> {
    fn warn(&mut self, code: Code, message: String) {
        self.warnings.push(Diagnostic::warning(code, Invalid::new(message)));
    }

    fn list_of(&self, owner: &ResourceName, collection: Collection) -> List {
        List { owner: self.ids.get(owner).unwrap_or(owner).clone(), collection }
    }

    async fn take_assets(&mut self, scope: &ResourceName, wanted: &BTreeSet<List>) -> Result<(), CallError> {
        match or_denied(logging::from_assets(self.client, scope).await)? {
            Ok(lists) => {
                for (list, items) in lists {
                    let list = self.list_of(&list.owner, list.collection);
                    if wanted.contains(&list) {
                        self.lists.insert(list, items);
                    }
                }
            }
            Err(denial) => self.warn(
                Code::ListedDirectly,
                format!("routing is listed through Cloud Logging, which takes more calls: {}", denial.cause),
            ),
        }
        Ok(())
    }

    /// Asks the Logging API for those of the lists that are neither read nor denied yet.
    async fn read(&mut self, mut wanted: BTreeSet<List>) -> Result<(), CallError> {
        wanted.retain(|list| !self.lists.contains_key(list) && !self.denied.contains(list));
        let replies = each(wanted.iter().map(|list| logging::list(self.client, list)).collect()).await?;
        for (list, reply) in wanted.into_iter().zip(replies) {
            match reply {
                Ok(items) => {
                    for item in &items {
                        if let RoutingItem::Unread(unread) = item {
                            self.warn(Code::RoutingNotRead, unread.what.to_string());
                        }
                    }
                    self.lists.insert(list, items);
                }
                Err(denial) => {
                    self.warn(Code::RoutingNotRead, format!("{list} are not loaded: {}", denial.cause));
                    self.denied.insert(list);
                }
            }
        }
        Ok(())
    }

    /// The lists of the projects that `project_in` finds in the destinations of the sinks that are read so far.
    fn of_destinations(
        &self,
        collection: Collection,
        project_in: fn(&Destination) -> Option<&ResourceName>,
    ) -> BTreeSet<List> {
        let projects = self.lists.values().flatten().filter_map(|item| match item {
            RoutingItem::Sink(sink) => project_in(sink.destination.known()?),
            _ => None,
        });
        projects.filter(|name| is_project(name)).map(|name| self.list_of(name, collection)).collect()
    }
}

/// Whether Google could have a project of this name. Any other must not become a part of a URL.
fn is_project(name: &ResourceName) -> bool {
    name.kind() == ResourceKind::Project
        && name.id().starts_with(|c: char| c.is_ascii_alphanumeric())
        && name.id().chars().all(|c| c.is_ascii_alphanumeric() || "-.:".contains(c))
}

/// The name that a resource has in the destination of its `_Required` sink, which nobody can change.
fn own_name(items: &[RoutingItem]) -> Option<ResourceName> {
    items.iter().find_map(|item| match item {
        RoutingItem::Sink(sink) if &*sink.name == REQUIRED => {
            holder_of_buckets(sink.destination.known()?).cloned()
        }
        _ => None,
    })
}

/// Most projects have the same routing, which is written once for all of them.
fn groups(lists: Lists) -> Vec<Group> {
    let mut by_owner = BTreeMap::new();
    for (List { owner, collection }, items) in lists {
        let own_name = own_name(&items).unwrap_or_else(|| owner.clone());
        let project = Some(own_name.clone()).filter(|name| *name != owner && owner.is_project_number());
        let routing = by_owner.entry(owner).or_insert(Routing {
            view: RoutingView::Some,
            items: Vec::new(),
            project: None,
        });
        if collection == Collection::Sinks {
            (routing.view, routing.project) = (RoutingView::Whole, project);
        }
        for mut item in items {
            if let RoutingItem::Sink(sink) = &mut item
                && let Maybe::Known(destination) = &mut sink.destination
            {
                *destination = destination.clone().seen_from(&own_name);
            }
            routing.items.push(item.shared());
        }
    }
    let mut groups = IndexMap::<_, Vec<_>>::new();
    for (owner, mut routing) in by_owner {
        routing.items.sort_by_key(|item| item.key());
        groups.entry(routing).or_default().push(owner);
    }
    groups.into_iter().map(|(routing, resources)| Group { resources, routing }).collect()
}
