//! Cloud Asset Inventory: an export or a list, read one asset at a time.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::asset_routing::RoutingAssets;
use super::policy::whole;
use crate::document::configs::Configs;
use crate::document::diagnostic::Diagnostics;
use crate::document::kinds::Tool;
use crate::document::reader::Reader;
use crate::document::syntax::Node;
use crate::document::{Document, Kind};
use crate::doubt::Code;
use crate::policy::{
    AuditPolicy, Entry, Invalid, Omission, OmissionKind, Owns, ParentWrite, Part, PolicyWrite, ResourceKind,
    ResourceName, Site, Update, View, nearest, quote,
};

const ASSET_KEYS: [&str; 7] =
    ["name", "assetType", "iamPolicy", "ancestors", "resource", "updateTime", "assetExceptions"];

#[derive(Default)]
pub(super) struct Export {
    entries: Vec<Entry>,
    /// What is said of a resource that already has its entry.
    further: Vec<Entry>,
    positions: HashMap<ResourceName, usize>,
    /// The ID that a RESOURCE line gives each project number.
    ids: HashMap<ResourceName, ResourceName>,
    /// The ID that only an `ancestors` list suggests for a number; `None` once two disagree.
    likely_ids: HashMap<ResourceName, Option<ResourceName>>,
    /// The last page of a list has a successor that is not here.
    more_pages: bool,
    routing: RoutingAssets,
}

impl Export {
    /// An asset, or a page of them whose `assets` were streamed.
    pub fn record(&mut self, reader: &mut Reader<'_>, configs: &mut Configs, record: &Node) {
        if record.has_any(&["assets"]) {
            reader.list_at(record, "assets");
            self.more_pages = record.str_at("nextPageToken").is_some();
        } else {
            self.asset(reader, configs, record);
        }
    }

    pub fn asset(&mut self, reader: &mut Reader<'_>, configs: &mut Configs, asset: &Node) {
        let kind = asset.str_at("assetType").and_then(|name| Tool::CloudAsset.kind(name));
        if let Some(kind) = kind.filter(|kind| kind.role.is_routing()) {
            return self.routing.add(reader, asset, kind.role);
        }
        let Some((name, at)) = reader
            .object(asset)
            .and_then(|asset| identify(reader, asset))
            .map(|name| (name.clone(), self.position(name)))
        else {
            return;
        };
        reader.no_strays(asset, &ASSET_KEYS, "iamPolicy");
        if asset.has_any(&["ancestryPath"])
            && !asset.get("iamPolicy").is_some_and(|policy| policy.has_any(&["auditConfigs"]))
        {
            reader.warn(Code::PartialView, asset, || {
                Invalid::new("assets converted from a Terraform plan never hold audit configs")
                    .advise("load `terraform show -json` of the plan itself")
            });
        }
        if let Some(entry) = self.entries.get_mut(at) {
            entry.link_only = false;
            entry.site.line.get_or_insert(asset.line);
        }
        if let Some(node) = reader.get(asset, "iamPolicy") {
            let policy = whole(configs.policy(reader, node, true), View::FromGoogle, node, asset.line);
            self.add_policy(reader, asset, at, policy);
        }
        if asset.get("assetExceptions").is_some_and(|list| list.is_map() || !list.items().is_empty()) {
            reader.warn(Code::ValueUnknown, asset, || {
                let name = quote(name.as_str());
                Invalid::new(format!(
                    "Cloud Asset reports an exception for {name}, so answers under it are not certain"
                ))
                .advise("load its policy from `get-iam-policy` after the export")
            });
            let site = Site::at_line(asset.line);
            let unknown = Part { owns: Owns::Nothing, policy: AuditPolicy::anything(), site };
            self.further.push(Entry::new(name.clone(), PolicyWrite::Parts(vec![unknown])));
        }
        self.read_ancestors(reader, asset, &name);
        if let Some(resource) = reader.get(asset, "resource") {
            self.read_resource(reader, resource, &name);
        }
    }

    fn add_policy(&mut self, reader: &mut Reader<'_>, asset: &Node, at: usize, policy: PolicyWrite) {
        let Some(entry) = self.entries.get_mut(at) else { return };
        let site = Site::at_line(asset.line);
        if entry.policy.is_given() {
            reader.warn(Code::DuplicateEntry, asset, || {
                let name = quote(entry.name.as_str());
                Invalid::new(format!("{name} has more than one policy; they are joined by union"))
            });
            self.further.push(Entry { site, ..Entry::new(entry.name.clone(), policy) });
        } else {
            (entry.policy, entry.site) = (policy, site);
        }
    }

    /// `ancestors` runs up to the root, and may or may not begin with the asset itself.
    fn read_ancestors(&mut self, reader: &mut Reader<'_>, asset: &Node, name: &ResourceName) {
        // With the key misspelt, the resource would pass for a root.
        reader.no_near_miss(asset, &ASSET_KEYS, "ancestors");
        let mut child = name.clone();
        for node in reader.list_at(asset, "ancestors") {
            let known = node
                .as_str()
                .and_then(|text| self.positions.get_key_value(text))
                .map(|(name, _)| name.clone());
            let Some(ancestor) = known.or_else(|| reader.resource(node, None)) else { return };
            let is_itself = child == *name
                && (ancestor == *name
                    || ancestor.kind() == name.kind() && name.kind() != ResourceKind::Folder);
            if !is_itself {
                child = self.link(reader, node, child, ancestor);
            } else if ancestor.is_project_number() && !name.is_project_number() {
                let id = self.likely_ids.entry(ancestor).or_insert_with(|| Some(name.clone()));
                id.take_if(|id| id != name);
            }
        }
    }

    fn read_resource(&mut self, reader: &mut Reader<'_>, resource: &Node, name: &ResourceName) {
        let data = resource.get("data");
        let in_data = |key: &str| data?.get(key).filter(|value| value.as_str() != Some(""));
        if let Some(node) =
            resource.get("parent").filter(|parent| parent.as_str() != Some("")).or_else(|| in_data("parent"))
        {
            // Resource Manager v1 writes a parent as `{type, id}`.
            let kind = node.str_at("type").and_then(ResourceKind::from_singular);
            if let Some(parent) = reader.resource(node.get("id").unwrap_or(node), kind) {
                self.link(reader, node, name.clone(), parent);
            }
        }
        let text = |key: &str| in_data(key).and_then(Node::as_str);
        let at = self.position(name.clone());
        if let Some(entry) = self.entries.get_mut(at) {
            // Resource Manager v1 calls a project's display name `name`.
            let in_name =
                text("name").filter(|text| name.kind() == ResourceKind::Project && !text.contains('/'));
            entry.display_name = text("displayName").or(in_name).map(Into::into);
            entry.deleted =
                text("lifecycleState").or(text("state")).map(|state| state.starts_with("DELETE_"));
        }
        if name.kind() != ResourceKind::Project {
            return;
        }
        let mut project = |key: &str| reader.resource(in_data(key)?, Some(ResourceKind::Project));
        let (id, number) = (
            project("projectId").unwrap_or_else(|| name.clone()),
            project("projectNumber").unwrap_or_else(|| name.clone()),
        );
        if number.is_project_number()
            && !id.is_project_number()
            && let Some(other) = self.ids.insert(number.clone(), id.clone()).filter(|other| *other != id)
        {
            reader.fault(
                resource,
                Invalid::new(format!(
                    "{} is the number of both {} and {}",
                    quote(number.id()),
                    quote(other.as_str()),
                    quote(id.as_str())
                )),
            );
        }
    }

    /// Records that `parent` is above `child`, and returns the parent.
    fn link(
        &mut self,
        reader: &mut Reader<'_>,
        at: &Node,
        child: ResourceName,
        parent: ResourceName,
    ) -> ResourceName {
        let (position, above) = (self.position(child), self.position(parent.clone()));
        // One copy of a folder's name serves all its children.
        let parent = self.entries.get(above).map_or(parent, |entry| entry.name.clone());
        if let Some(entry) = self.entries.get_mut(position) {
            match entry.parent.name() {
                Some(known) if *known == parent => {}
                Some(known) => {
                    let what = format!(
                        "{} has two parents, {} and {}",
                        quote(entry.name.as_str()),
                        quote(known.as_str()),
                        quote(parent.as_str())
                    );
                    reader.fault(
                        at,
                        Invalid::new(what).advise("export again; do not join exports from different times"),
                    );
                }
                None if reader.checked(at, entry.name.check_parent(&parent)).is_some() => {
                    entry.parent = ParentWrite::Set(Some(parent.clone()))
                }
                None => {}
            }
        }
        parent
    }

    fn position(&mut self, name: ResourceName) -> usize {
        *self.positions.entry(name).or_insert_with_key(|name| {
            self.entries.push(Entry { link_only: true, ..Entry::new(name.clone(), PolicyWrite::Keep) });
            self.entries.len() - 1
        })
    }

    pub fn finish(mut self, diagnostics: &mut Diagnostics) -> Document {
        let mut omissions = Vec::new();
        if self.more_pages {
            let what = "a list of assets has further pages, whose resources are not loaded";
            omissions.push(Omission::new(OmissionKind::NotLoaded, what));
            diagnostics.warn_all(
                Code::PartialView,
                Invalid::new("the list has a `nextPageToken`, so pages are missing")
                    .advise("use `gcloud asset list`, which fetches them all"),
            );
        } else {
            self.fill_gaps();
        }
        if !self.entries.is_empty()
            && self.entries.iter().all(|entry| matches!(entry.policy, PolicyWrite::Keep))
        {
            diagnostics.warn_all(Code::PartialView, lacks_policies());
        }
        let likely = self.likely_ids.into_iter().filter_map(|(number, id)| Some((number, id?)));
        let ids: BTreeMap<_, _> = likely.chain(self.ids).collect();
        for (number, id) in ids {
            for name in [&number, &id] {
                if let Some(entry) = self.positions.get(name).and_then(|at| self.entries.get_mut(*at)) {
                    (entry.name, entry.number) = (id.clone(), Some(number.clone()));
                }
            }
        }
        self.routing.add_to(&mut self.entries, &self.positions, !self.more_pages);
        self.entries.append(&mut self.further);
        Document::of_kind(Kind::Policies, Update { entries: self.entries, omissions, ..Update::default() })
    }

    /// An export covers all that is below its scope, and has no line for a resource with no policy.
    fn fill_gaps(&mut self) {
        let mut children: HashMap<usize, Vec<usize>> = HashMap::default();
        for (at, entry) in
            self.entries.iter().enumerate().filter(|(_, entry)| matches!(entry.policy, PolicyWrite::Keep))
        {
            if let Some(parent) = entry.parent.name().and_then(|parent| self.positions.get(parent)) {
                children.entry(*parent).or_default().push(at);
            }
        }
        // Only an ancestor of a policy line may lose its policy: a RESOURCE line erases none.
        let above = |at: &usize| self.positions.get(self.entries.get(*at)?.parent.name()?).copied();
        let mut above_a_policy = HashSet::default();
        for (at, _) in self.entries.iter().enumerate().filter(|(_, entry)| entry.policy.is_given()) {
            let mut ancestors = std::iter::successors(above(&at), above);
            while ancestors.next().is_some_and(|ancestor| above_a_policy.insert(ancestor)) {}
        }
        let has_line = |at: &usize| self.entries.get(*at).is_some_and(|entry| entry.policy.is_given());
        let mut covered: Vec<usize> = children.keys().copied().filter(has_line).collect();
        while let Some(parent) = covered.pop() {
            for at in children.remove(&parent).unwrap_or_default() {
                if let Some(entry) = self.entries.get_mut(at) {
                    entry.policy = match entry.link_only && above_a_policy.contains(&at) {
                        true => PolicyWrite::whole(AuditPolicy::default(), View::FromGoogle),
                        false => PolicyWrite::Empty(View::FromGoogle),
                    };
                    entry.link_only = false;
                }
                covered.push(at);
            }
        }
    }
}

pub(crate) fn lacks_policies() -> Invalid {
    Invalid::new("the export holds no IAM policy, so it gives only parents and project IDs")
        .advise("load the export of `--content-type=iam-policy` too")
}

/// The asset's name, if it is of a type that carries audit configs. The type decides, not the name.
fn identify(reader: &mut Reader<'_>, asset: &Node) -> Option<ResourceName> {
    let type_node = reader.require(asset, "assetType")?;
    let asset_type = reader.text(type_node)?;
    let Some(kind) = Tool::CloudAsset.kind(asset_type).and_then(|kind| kind.on) else {
        let has_configs = asset.get("iamPolicy").is_some_and(|policy| policy.has_any(&["auditConfigs"]));
        if let Some(likely) =
            has_configs.then(|| nearest(asset_type, Tool::CloudAsset.kinds().map(|(name, _)| name))).flatten()
        {
            reader.fault(
                type_node,
                Invalid::new(format!("{} is not an asset type", quote(asset_type))).suggest(Some(likely)),
            );
        }
        return None;
    };
    if asset.has_any(&["policy"]) {
        let what = Invalid::new("this is a search result, which is not known to hold audit configs");
        reader.fault(asset, what.advise("use `gcloud asset list --content-type=iam-policy`"));
        return None;
    }
    reader.require(asset, "name").and_then(|name| reader.resource(name, Some(kind)))
}
