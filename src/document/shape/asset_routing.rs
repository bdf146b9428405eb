//! The sinks, log buckets and settings among the lines of a Cloud Asset export.
//!
//! An export is mostly loaded for its policies, so a fault here only leaves a resource's routing unknown.

use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;

use super::logging::{self, Listed, parent_in};
use crate::document::diagnostic::Diagnostics;
use crate::document::kinds::Role;
use crate::document::reader::Reader;
use crate::document::syntax::Node;
use crate::policy::{
    Entry, ParentWrite, PolicyWrite, ResourceName, RoutingItem, RoutingPart, RoutingView, Unknown, quote,
};

#[derive(Default)]
pub(super) struct RoutingAssets {
    by_resource: IndexMap<ResourceName, Listed>,
    /// The parents that the `ancestors` of these assets show.
    parents: IndexMap<ResourceName, ResourceName>,
    /// The assets were converted from a Terraform plan.
    is_managed: bool,
}

impl RoutingAssets {
    pub fn add(&mut self, reader: &mut Reader<'_>, asset: &Node, role: Role) {
        let name = asset.str_at("name").and_then(|name| name.strip_prefix("//")?.split_once('/'));
        let name = name.map_or("", |(_, name)| name);
        // A bucket may also lie under an access policy, where no sink of the hierarchy sends anything.
        let parent =
            ["/sinks/", "/locations/", "/settings"].iter().find_map(|marker| parent_in(name, marker));
        // The lines of an export of policies have no data.
        let Some((parent, data)) = parent.zip(asset.get("resource").and_then(|it| it.get("data"))) else {
            return;
        };
        self.is_managed |= asset.has_any(&["ancestryPath"]);
        let mut found = Diagnostics::default();
        let part = logging::part(&mut reader.reporting_to(&mut found), data, role, name);
        let part = match (part, found.into_faults().first()) {
            (Some(part), None) => RoutingPart { line: Some(asset.line), ..part },
            (_, fault) => {
                let why = fault.map_or("its name is not valid", |fault| &fault.message);
                let what = format!("the asset {} cannot be read: {why}", quote(name)).into();
                RoutingPart::new(RoutingItem::Unread(Unknown { what, source: 0 }), Some(asset.line))
            }
        };
        if !self.by_resource.contains_key(&parent) {
            self.add_ancestors(&parent, asset);
        }
        self.by_resource.entry(parent).or_default().add(part);
    }

    fn add_ancestors(&mut self, resource: &ResourceName, asset: &Node) {
        let listed = asset.get("ancestors").map(Node::items).unwrap_or_default().iter();
        let mut child = resource.clone();
        for parent in listed.filter_map(|node| ResourceName::parse(node.as_str()?).ok()) {
            // The list starts with the resource itself.
            if child.check_parent(&parent).is_ok() {
                self.parents.entry(child).or_insert_with(|| parent.clone());
                child = parent;
            }
        }
    }

    /// Adds to the entries of the export, which are at `positions` by the names that its lines have.
    pub fn add_to(
        self,
        entries: &mut Vec<Entry>,
        positions: &HashMap<ResourceName, usize>,
        has_all_pages: bool,
    ) {
        let view = if self.is_managed { RoutingView::Parts } else { RoutingView::Some };
        let mut apart = Vec::new();
        for (name, listed) in self.by_resource {
            let given = listed.into_entry(name, view, has_all_pages);
            match positions.get(&given.name).and_then(|at| entries.get_mut(*at)) {
                Some(entry) if entry.routing.is_none() => entry.routing = given.routing,
                _ => apart.push(given),
            }
        }
        let placed: HashSet<_> =
            entries.iter().filter(|it| it.gives_parent()).flat_map(Entry::names).collect();
        for (child, parent) in self.parents.into_iter().filter(|(child, _)| !placed.contains(child)) {
            let parent = ParentWrite::Set(Some(parent));
            apart.push(Entry { parent, link_only: true, ..Entry::new(child, PolicyWrite::Keep) });
        }
        entries.append(&mut apart);
    }
}
