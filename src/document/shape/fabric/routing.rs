//! The sinks, exclusions, log buckets and settings in a factory's file. Nothing here refuses one.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{DataSet, Position, own_name};
use crate::document::Options;
use crate::document::diagnostic::Diagnostics;
use crate::document::reader::Reader;
use crate::document::shape::config_connector::Fields;
use crate::document::syntax::Node;
use crate::policy::{
    Bucket, Destination, Entry, Exclusion, Maybe, ResourceKind, ResourceName, RoutingItem, RoutingPart,
    RoutingView, Settings, Sink, Site, quote,
};

/// A project has these, and a folder or an organization has `logging`.
const PROJECT_KEYS: [&str; 3] = ["loggingSinks", "loggingExclusions", "logBuckets"];
const SINK_KEYS: [&str; 11] = [
    "destination",
    "type",
    "filter",
    "exclusions",
    "disabled",
    "includeChildren",
    "interceptChildren",
    "description",
    "iam",
    "bqPartitionedTable",
    "uniqueWriter",
];

/// Other products have `logging.sinks` too, but theirs have no `destination`.
pub(in crate::document) fn has_routing(record: &Node) -> bool {
    let is_googles = |logging: &Node| {
        let sinks = logging.get("sinks").map(Node::entries).unwrap_or_default();
        logging.has_any(&["disableDefaultSink", "storageLocation"])
            || sinks.iter().any(|(_, sink)| sink.has_any(&["destination"]))
    };
    PROJECT_KEYS.iter().any(|key| record.get(key).is_some_and(Node::is_map))
        || record.get("logging").is_some_and(is_googles)
}

/// What each placeholder of a data set stands for, such as `$log_buckets:logs/audit`.
#[derive(Default)]
pub(in crate::document) struct Context(BTreeMap<String, String>);

impl Context {
    pub fn of_defaults(defaults: Option<&Node>) -> Self {
        let mut meanings = BTreeMap::new();
        for (kind, values) in defaults.and_then(|it| it.get("context")).map(Node::entries).unwrap_or_default()
        {
            for (key, value) in values.entries() {
                meanings.extend(value.as_str().map(|value| (format!("${kind}:{key}"), value.to_owned())));
            }
        }
        Self(meanings)
    }

    /// The placeholders of a file's project and of its log buckets. They go by the file's name.
    pub fn of_project(record: &Node, options: &Options, set: &DataSet<'_>) -> Self {
        let (position, mut meanings) = (Position::new(options.file.as_deref(), record), BTreeMap::new());
        let project =
            name(record, &position, options, Some(set)).filter(|it| it.kind() == ResourceKind::Project);
        let Some((project, key)) = project.zip(position.stem) else { return Self::default() };
        meanings.insert(format!("$project_ids:{key}"), project.id().to_owned());
        let buckets = inherited(record, "logBuckets", Some(set)).map(|(buckets, _)| buckets.entries());
        for (id, settings) in buckets.unwrap_or_default() {
            let Bucket { location, .. } = bucket(id, settings, Some(set));
            meanings.insert(
                format!("$log_buckets:{key}/{id}"),
                format!("{project}/locations/{location}/buckets/{id}"),
            );
        }
        Self(meanings)
    }

    pub fn extend(&mut self, other: Self) {
        self.0.extend(other.0);
    }
}

fn resolve<'t>(text: &'t str, set: Option<&'t DataSet<'_>>) -> &'t str {
    set.and_then(|set| set.context.0.get(text)).map_or(text, String::as_str)
}

fn name(record: &Node, at: &Position, options: &Options, set: Option<&DataSet<'_>>) -> Option<ResourceName> {
    let qualifier = set.map_or("", |set| set.qualifier);
    own_name(&mut Reader::new(record, "", &mut Diagnostics::default()), record, at, qualifier, options)
}

/// A key of the file's own replaces the whole of its template's, which comes with the template's path.
fn inherited<'n>(
    record: &'n Node,
    key: &str,
    set: Option<&DataSet<'n>>,
) -> Option<(&'n Node, Option<Arc<str>>)> {
    match set.and_then(|set| set.template.as_ref()) {
        Some((template, file)) if !record.has_any(&[key]) => {
            Some((template.get(key)?, Some(Arc::clone(file))))
        }
        _ => Some((record.get(key)?, None)),
    }
}

/// `None` if the file names no valid resource.
pub(super) fn entries(record: &Node, options: &Options, set: Option<&DataSet<'_>>) -> Option<Vec<Entry>> {
    let position = Position::new(options.file.as_deref(), record);
    let owner = name(record, &position, options, set)?;
    let mut entries = Vec::new();
    let mut add = |parts: Vec<RoutingPart>, file| {
        if let Some(line) = parts.first().map(|part| part.line) {
            let site = Site { file, line, address: None };
            entries.push(Entry::of_routing(owner.clone(), RoutingView::Parts, parts, site));
        }
    };
    let sinks = |all: &Node| each(all, "sinks", |name, node| sink(name, node, position.kind, set));
    let is_project = owner.kind() == ResourceKind::Project;
    let ignored = match is_project {
        true => record.get("logging"),
        false => PROJECT_KEYS.iter().find_map(|key| record.get(key)),
    };
    if let Some(ignored) = ignored {
        let why = "has routing under a key that today's factory ignores at that level";
        add(vec![Fields::new(ignored, "resource", owner.id()).unread(why)], None);
    }
    if let Some(logging) = record.get("logging").filter(|_| !is_project) {
        add(
            logging.get("sinks").map(sinks).into_iter().flatten().chain(settings(logging, set)).collect(),
            None,
        );
    }
    if !is_project {
        return Some(entries);
    }
    for key in PROJECT_KEYS {
        let Some((all, file)) = inherited(record, key, set) else { continue };
        let part = |item, node: &Node| vec![RoutingPart::new(item, Some(node.line))];
        let parts = match key {
            "loggingSinks" => sinks(all),
            "logBuckets" => {
                each(all, "log_buckets", |id, node| part(RoutingItem::Bucket(bucket(id, node, set)), node))
            }
            _ => each(all, "exclusions", |name, node| {
                part(RoutingItem::Exclusion(exclusion(name, node)), node)
            }),
        };
        add(parts, file);
    }
    if let Some(named) =
        record.get("projectTemplate").filter(|_| set.is_none_or(|set| set.template.is_none()))
    {
        let template = Fields::new(named, "template", named.as_str().unwrap_or_default());
        add(vec![template.unread("is not found, and may have sinks or exclusions")], None);
    }
    Some(entries)
}

fn each(all: &Node, key: &str, read: impl Fn(&str, &Node) -> Vec<RoutingPart>) -> Vec<RoutingPart> {
    match all.is_map() {
        true => all.entries().iter().flat_map(|(name, node)| read(name, node)).collect(),
        false => vec![Fields::new(all, "value of", key).unread("is no object")],
    }
}

fn exclusion(name: &str, filter: &Node) -> Exclusion {
    let filter = Fields::new(filter, "exclusion", name).required_filter(Some(filter));
    Exclusion { name: name.into(), filter, enabled: Maybe::Known(true) }
}

fn sink(name: &str, node: &Node, level: ResourceKind, set: Option<&DataSet<'_>>) -> Vec<RoutingPart> {
    let fields = Fields::new(node, "sink", name);
    let (Some(written), listed) = (node.get("destination"), node.get("exclusions")) else {
        return vec![fields.unread("has no destination")];
    };
    if listed.is_some_and(|listed| !listed.is_map()) {
        return vec![fields.unread("has `exclusions` that are no object")];
    }
    let path = resolve(written.as_str().unwrap_or_default(), set);
    let destination = match node.str_at("type").unwrap_or("logging") {
        _ if path.starts_with('$') => Maybe::Unknown(
            fields.unknown(written, &format!("goes to {}, which Fabric fills in", quote(path))),
        ),
        "project" => fields.destination(written, &format!("logging.googleapis.com/projects/{path}")),
        "logging" if Destination::bucket(path).is_none() => fields.destination(written, ""),
        service => fields.destination(written, &format!("{service}.googleapis.com/{path}")),
    };
    let listed = listed.map(Node::entries).unwrap_or_default();
    let mut sink = Sink {
        exclusions: listed.iter().map(|(name, filter)| exclusion(name, filter)).collect(),
        enabled: fields.enabled(),
        ..Sink::new(name, destination, fields.filter())
    };
    if level.can_be_parent() {
        sink.include_children = fields.flag("includeChildren", true);
        sink.intercept_children = fields.flag("interceptChildren", false);
    }
    let exclusion_lines = listed.iter().map(|(_, filter)| filter.line).collect();
    let part = RoutingPart { exclusion_lines, ..RoutingPart::new(RoutingItem::Sink(sink), Some(node.line)) };
    [part].into_iter().chain(fields.stray_key(&SINK_KEYS)).collect()
}

fn bucket(id: &str, node: &Node, set: Option<&DataSet<'_>>) -> Bucket {
    let of_set = |key: &str| set?.projects?.get(key)?.get("locations")?.str_at("logging");
    let location = of_set("overrides").or(node.str_at("location")).or_else(|| of_set("defaults"));
    Fields::new(node, "log bucket", id).bucket(resolve(location.unwrap_or("global"), set), id, "retention")
}

fn settings(logging: &Node, set: Option<&DataSet<'_>>) -> Option<RoutingPart> {
    let line = logging.get("disableDefaultSink").or(logging.get("storageLocation"))?.line;
    let disables = Fields::new(logging, "value of", "logging").flag("disableDefaultSink", false);
    let settings = Settings {
        changes_default_sink: disables != Maybe::Known(false),
        storage_location: logging.str_at("storageLocation").map(|location| resolve(location, set).into()),
    };
    Some(RoutingPart::new(RoutingItem::Settings(settings), Some(line)))
}
