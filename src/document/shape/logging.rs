//! Sinks, exclusions, log buckets and settings, as gcloud and the Logging API print them.

use std::sync::Arc;

use indexmap::IndexMap;
use smallvec::SmallVec;

use crate::document::diagnostic::{Diagnostic, Diagnostics};
use crate::document::kinds::Role;
use crate::document::reader::Reader;
use crate::document::syntax::{Node, is_key};
use crate::document::{Document, Options};
use crate::doubt::Code;
use crate::policy::{
    Bucket, Destination, Entry, Exclusion, GOOGLE_SUFFIX, Invalid, Maybe, ParentWrite, REQUIRED,
    ResourceName, RoutingItem, RoutingPart, RoutingView, RoutingWrite, Settings, Sink, Site, quote,
};

/// The keys under which a reply has its list.
const LISTS: [&str; 3] = ["sinks", "buckets", "exclusions"];
const SINK_KEYS: [&str; 6] =
    ["destination", "filter", "exclusions", "disabled", "includeChildren", "interceptChildren"];
const EXCLUSION_KEYS: [&str; 6] = ["name", "filter", "description", "disabled", "createTime", "updateTime"];
/// `gcloud logging sinks list` prints this for a sink with no filter.
const NO_FILTER: &str = "(empty filter)";

fn role_of(object: &Node) -> Option<Role> {
    let name = object.str_at("name")?;
    let has_destination = object.str_at("destination").is_some_and(|it| it.contains(GOOGLE_SUFFIX));
    let has_only =
        |keys: &[&str]| object.entries().iter().all(|(key, _)| keys.iter().any(|own| is_key(key, own)));
    match () {
        () if has_destination || object.has_any(&["writerIdentity"]) => Some(Role::Sink),
        () if Destination::bucket(name).is_some() => Some(Role::Bucket),
        () if name.ends_with("/settings") && parent_in(name, "/settings").is_some() => Some(Role::Settings),
        // A log view has the keys of an exclusion.
        () if name.contains("/views/") => None,
        () if object.has_any(&["filter"]) && has_only(&EXCLUSION_KEYS) => Some(Role::Exclusion),
        () => None,
    }
}

/// The objects of a reply, or the record itself.
fn objects(record: &Node) -> &[Node] {
    let list = LISTS.iter().find_map(|key| record.get(key)).filter(|_| !record.has_any(&["name"]));
    list.map_or(std::slice::from_ref(record), Node::items)
}

pub(super) fn is_routing(record: &Node) -> bool {
    objects(record).first().and_then(role_of).is_some()
}

/// The resource with which a full name starts, if `marker` follows that.
pub(super) fn parent_in(name: &str, marker: &str) -> Option<ResourceName> {
    name.split_once(marker)
        .filter(|(parent, _)| parent.contains('/'))
        .and_then(|(it, _)| ResourceName::parse(it).ok())
}

fn last_segment(name: &str) -> &str {
    name.rsplit('/').next().unwrap_or(name)
}

fn flag(reader: &mut Reader<'_>, object: &Node, key: &str) -> bool {
    reader.get(object, key).and_then(|node| reader.flag(node)) == Some(true)
}

fn filter(reader: &mut Reader<'_>, object: &Node) -> Maybe<Arc<str>> {
    let text = reader.get(object, "filter").and_then(|node| reader.text(node));
    Maybe::Known(text.filter(|text| *text != NO_FILTER).unwrap_or_default().into())
}

fn exclusion(reader: &mut Reader<'_>, object: &Node) -> Option<Exclusion> {
    let name = reader
        .object(object)
        .and_then(|object| reader.require(object, "name"))
        .and_then(|it| reader.text(it))?;
    reader.require(object, "filter")?;
    reader.no_near_miss(object, &EXCLUSION_KEYS, "disabled");
    let enabled = Maybe::Known(!flag(reader, object, "disabled"));
    Some(Exclusion { name: last_segment(name).into(), filter: filter(reader, object), enabled })
}

fn sink(reader: &mut Reader<'_>, object: &Node, name: &str) -> Option<RoutingPart> {
    SINK_KEYS.iter().for_each(|key| reader.no_near_miss(object, &SINK_KEYS, key));
    let node = reader.require(object, "destination")?;
    let destination =
        reader.text(node).map(Destination::parse).and_then(|parsed| reader.checked(node, parsed))?;
    let listed = reader.list_at(object, "exclusions");
    let sink = Sink {
        exclusions: listed.iter().filter_map(|node| exclusion(reader, node)).collect(),
        enabled: Maybe::Known(!flag(reader, object, "disabled")),
        include_children: Maybe::Known(flag(reader, object, "includeChildren")),
        intercept_children: Maybe::Known(flag(reader, object, "interceptChildren")),
        ..Sink::new(last_segment(name), Maybe::Known(destination), filter(reader, object))
    };
    let exclusion_lines = listed.iter().map(|node| node.line).collect();
    Some(RoutingPart { exclusion_lines, ..RoutingPart::new(RoutingItem::Sink(sink), Some(object.line)) })
}

fn bucket(reader: &mut Reader<'_>, object: &Node, name: &str) -> Option<Bucket> {
    let Destination::Bucket { location, id, .. } = Destination::bucket(name)? else { return None };
    reader.no_near_miss(object, &["retentionDays"], "retentionDays");
    let days = match reader.get(object, "retentionDays") {
        None => 0,
        Some(node) => {
            // Cloud Asset has every number as a double.
            let days = node.as_str().and_then(|text| text.strip_suffix(".0").unwrap_or(text).parse().ok());
            reader.checked(node, days.ok_or_else(|| Invalid::new("expected a whole number of days")))?
        }
    };
    Some(Bucket {
        location,
        id,
        retention_days: Maybe::Known(if days == 0 { Bucket::USUAL_DAYS } else { days }),
        locked: Maybe::Known(flag(reader, object, "locked")),
        deleted: matches!(object.str_at("lifecycleState"), Some("DELETE_REQUESTED" | "2")),
        object: None,
    })
}

/// Reads an object whose name is `name`, which for a bucket is its full one. A fault is reported.
pub(super) fn part(reader: &mut Reader<'_>, object: &Node, role: Role, name: &str) -> Option<RoutingPart> {
    let item = match role {
        Role::Sink => return sink(reader, object, name),
        Role::Exclusion => RoutingItem::Exclusion(exclusion(reader, object)?),
        Role::Bucket => RoutingItem::Bucket(bucket(reader, object, name)?),
        _ => {
            let config = object.get("defaultSinkConfig");
            let is_changed =
                |config: &Node| config.str_at("filter").is_some() || config.get("exclusions").is_some();
            RoutingItem::Settings(Settings {
                changes_default_sink: flag(reader, object, "disableDefaultSink")
                    || config.is_some_and(is_changed),
                storage_location: object.str_at("storageLocation").map(Into::into),
            })
        }
    };
    Some(RoutingPart::new(item, Some(object.line)))
}

#[cfg(feature = "gcp")]
impl RoutingItem {
    /// Reads one sink or log bucket of a reply from Google.
    pub(crate) fn from_google(json: &str) -> Result<Self, Invalid> {
        let (object, mut found) = (crate::document::syntax::parse_embedded(json)?, Diagnostics::default());
        let name = object.str_at("name").ok_or_else(|| Invalid::new("it has no name"))?;
        let role = if Destination::bucket(name).is_some() { Role::Bucket } else { Role::Sink };
        let part = part(&mut Reader::new(&object, "", &mut found), &object, role, name);
        match (part, found.into_faults().first()) {
            (Some(part), None) => Ok(Arc::unwrap_or_clone(part.item)),
            (_, Some(fault)) => Err(Invalid::new(format!("in {}, {}", quote(name), fault.message))),
            (None, None) => Err(Invalid::new(format!("{} is not valid", quote(name)))),
        }
    }
}

/// What is listed of one resource.
#[derive(Default)]
pub(super) struct Listed {
    /// Most resources have two, and a list of its own for each would leave the heap full of holes.
    parts: SmallVec<[RoutingPart; 2]>,
    /// The resource's name in the destination of its `_Required` sink, which nobody can change.
    own_name: Option<ResourceName>,
}

impl Listed {
    pub fn add(&mut self, part: RoutingPart) {
        let mut unseen = self.parts.len();
        if let RoutingItem::Sink(Sink {
            name,
            destination: Maybe::Known(Destination::Bucket { parent, .. }),
            ..
        }) = &*part.item
            && &**name == REQUIRED
            && self.own_name.is_none()
        {
            (self.own_name, unseen) = (parent.clone(), 0);
        }
        self.parts.push(part);
        let Some(own_name) = &self.own_name else { return };
        for part in self.parts.iter_mut().skip(unseen) {
            if let RoutingItem::Sink(mut sink) = (*part.item).clone()
                && let Maybe::Known(destination) = sink.destination
            {
                sink.destination = Maybe::Known(destination.seen_from(own_name));
                part.item = RoutingItem::Sink(sink).shared();
            }
        }
    }

    /// `view` is what the list shows if it has no `_Required`, or lacks some of its pages.
    pub fn into_entry(self, name: ResourceName, view: RoutingView, has_all_pages: bool) -> Entry {
        // `_Required` by itself is the output of `describe`.
        let is_whole = self.own_name.is_some() && self.parts.len() > 1 && has_all_pages;
        let site = Site { line: self.parts.first().and_then(|part| part.line), ..Site::default() };
        let mut entry = Entry::of_routing(
            name,
            if is_whole { RoutingView::Whole } else { view },
            self.parts.into_vec(),
            site,
        );
        if let Some(routing) = entry.routing.as_mut().map(Arc::make_mut) {
            routing.project =
                self.own_name.filter(|own| *own != entry.name && entry.name.is_project_number());
        }
        Entry { routing: entry.routing.map(RoutingWrite::shared), ..entry }
    }
}

/// The lists of one document.
#[derive(Default)]
pub(super) struct Lists {
    by_resource: IndexMap<ResourceName, Listed>,
    /// The objects of the current list that do not name their resource.
    unplaced: Vec<RoutingPart>,
    /// The resources that the others of that list name.
    named: Vec<ResourceName>,
    /// The objects of earlier lists in which nothing named a resource.
    bare: Listed,
    has_next_page: bool,
}

impl Lists {
    pub fn record(&mut self, reader: &mut Reader<'_>, record: &Node, path: &str) {
        let is_reply = objects(record).first().is_none_or(|first| !std::ptr::eq(first, record));
        if path.ends_with("[0]") && !self.has_next_page {
            self.end_list(reader.diagnostics);
        }
        for object in objects(record) {
            self.object(reader, object);
        }
        if is_reply {
            self.has_next_page = record.str_at("nextPageToken").is_some();
            if !self.has_next_page {
                self.end_list(reader.diagnostics);
            }
        }
    }

    fn object(&mut self, reader: &mut Reader<'_>, object: &Node) {
        let Some((role, name)) = role_of(object).zip(object.str_at("name")) else {
            let what = Invalid::new("this is no sink, exclusion or log bucket, as the first of its list is");
            return reader.fault(object, what.advise("a sink has a `name` and a `destination`"));
        };
        let Some(part) = part(reader, object, role, name) else { return };
        let full_name = object.str_at("resourceName").unwrap_or(name);
        let mut parent = ["/sinks/", "/locations/", "/exclusions/", "/settings"]
            .iter()
            .find_map(|it| parent_in(full_name, it));
        if name == REQUIRED {
            let bucket = object.str_at("destination").and_then(|it| it.split_once('/'));
            parent = parent.or_else(|| parent_in(bucket?.1, "/locations/"));
        }
        match parent {
            Some(parent) => {
                self.named.extend(
                    (role == Role::Sink && self.named.last() != Some(&parent)).then(|| parent.clone()),
                );
                self.by_resource.entry(parent).or_default().add(part);
            }
            None => self.unplaced.push(part),
        }
    }

    fn end_list(&mut self, diagnostics: &mut Diagnostics) {
        let listed = match std::mem::take(&mut self.named).as_slice() {
            [only] => self.by_resource.entry(only.clone()).or_default(),
            [one, other, ..] if !self.unplaced.is_empty() => {
                let (one, other) = (quote(one.as_str()), quote(other.as_str()));
                let what = format!(
                    "the list joins the sinks of {one} and {other}, and not all of them say whose they are"
                );
                let what = Invalid::new(what)
                    .advise("keep each resource's list apart, or give each sink its `resourceName`");
                let line = self.unplaced.drain(..).next().and_then(|part| part.line);
                return diagnostics.push_fault(Diagnostic::fault(what).at("", line));
            }
            _ => &mut self.bare,
        };
        self.unplaced.drain(..).for_each(|part| listed.add(part));
    }

    pub fn finish(mut self, options: &Options, diagnostics: &mut Diagnostics) -> Document {
        self.end_list(diagnostics);
        if self.has_next_page {
            let what = Invalid::new("the list has a `nextPageToken`, so some sinks or buckets are missing");
            diagnostics
                .warn_all(Code::RoutingNotRead, what.advise("use `gcloud logging`, which fetches them all"));
        }
        let entry =
            |(name, listed): (_, Listed)| listed.into_entry(name, RoutingView::Some, !self.has_next_page);
        let mut entries: Vec<_> = self.by_resource.into_iter().map(entry).collect();
        let given = options.resource.as_ref().or(options.default_resource.as_ref());
        if !self.bare.parts.is_empty() {
            entries.push(entry((given.cloned().unwrap_or_else(ResourceName::unnamed), self.bare)));
        }
        match entries.as_mut_slice() {
            [only] if options.resource.as_ref().is_none_or(|name| *name == only.name) => {
                only.parent = ParentWrite::if_known(options.parent.clone());
            }
            _ if options.resource.is_some() || options.parent.is_some() => {
                super::warn_parameters_ignored(diagnostics)
            }
            _ => {}
        }
        entries.into()
    }
}
