//! `LoggingLogSink`, `LoggingLogExclusion` and `LoggingLogBucket`. Nothing here refuses a document.

use foldhash::HashMap;

use super::fields::Fields;
use super::places::{self, Target, namespace};
use crate::document::diagnostic::Diagnostics;
use crate::document::kinds::Role;
use crate::document::reader::Reader;
use crate::document::shape::recognise::only_describes;
use crate::document::syntax::{Node, Value};
use crate::doubt::Code;
use crate::policy::{
    Bucket, Destination, Entry, Exclusion, Invalid, Maybe, Omission, OmissionKind, Reference, References,
    RoutingItem, RoutingPart, RoutingView, Sink, Site, Update, has_placeholder, quote,
};

const GROUP: &str = "logging.cnrm.cloud.google.com/";
/// The groups of Crossplane's providers start so. Their kinds are not read.
const CROSSPLANE_GROUP: &str = "logging.gcp.";
const CROSSPLANE_KINDS: [&str; 5] = ["Sink", "Exclusion", "Bucket", "BucketConfig", "Settings"];

/// The keys of the three kinds' `spec`.
const KEYS: [&str; 17] = [
    "billingAccountRef",
    "folderRef",
    "organizationRef",
    "projectRef",
    "resourceID",
    "description",
    "destination",
    "filter",
    "exclusions",
    "disabled",
    "includeChildren",
    "uniqueWriterIdentity",
    "bigqueryOptions",
    "location",
    "retentionDays",
    "locked",
    "enableAnalytics",
];

/// A kind of object that a sink may refer to.
struct Store {
    key: &'static str,
    kind: &'static str,
    service: &'static str,
    /// What comes before its ID, if it lies in a project.
    collection: Option<&'static str>,
}

const LOG_BUCKET: &str = "LoggingLogBucket";
const STORES: [Store; 4] = [
    Store { key: "loggingLogBucketRef", kind: LOG_BUCKET, service: "logging", collection: None },
    Store { key: "storageBucketRef", kind: "StorageBucket", service: "storage", collection: None },
    Store {
        key: "bigQueryDatasetRef",
        kind: "BigQueryDataset",
        service: "bigquery",
        collection: Some("datasets"),
    },
    Store { key: "pubSubTopicRef", kind: "PubSubTopic", service: "pubsub", collection: Some("topics") },
];

/// The manifests of one document, by their kind, namespace and name.
pub(super) struct Objects<'n>(HashMap<[&'n str; 3], &'n Node>);

impl<'n> Objects<'n> {
    pub fn new(manifests: impl Iterator<Item = &'n Node>) -> Self {
        let keyed = |it: &'n Node| Some(([it.str_at("kind")?, namespace(it), places::name(it)?], it));
        Self(manifests.filter_map(keyed).collect())
    }
}

fn role(manifest: &Node) -> Option<Role> {
    manifest.str_at("apiVersion").filter(|version| version.starts_with(GROUP))?;
    super::role(manifest.str_at("kind")?).filter(|role| role.is_routing())
}

fn is_routing_kind(version: &str, kind: &str) -> bool {
    version.contains(GROUP) && super::role(kind).is_some_and(Role::is_routing)
        || version.contains(CROSSPLANE_GROUP) && CROSSPLANE_KINDS.iter().any(|end| kind.ends_with(end))
}

/// Whether a text has a manifest of routing in it, of Config Connector or of Crossplane.
pub(in crate::document) fn has_routing_manifest(text: &str) -> bool {
    let mut version = "";
    text.lines().filter_map(|line| line.split_once([':', '='])).any(|(key, value)| {
        let word = value.split('#').next().unwrap_or_default().trim_matches([' ', '"', '\'', ',']);
        match key.trim_matches([' ', '-', '"']) {
            "apiVersion" => version = word,
            "kind" => return is_routing_kind(version, word),
            _ => {}
        }
        false
    })
}

/// Whether it is such a manifest, or has one in what it applies. A reference to one has no `spec`.
pub(in crate::document::shape) fn holds_routing(node: &Node) -> bool {
    let mut applied = node.entries().iter().filter(|(key, _)| !matches!(&**key, "metadata" | "status"));
    let named = node.str_at("apiVersion").zip(node.str_at("kind"));
    named.is_some_and(|(version, kind)| is_routing_kind(version, kind) && node.has_any(&["spec"]))
        || node.as_str().is_some_and(has_routing_manifest)
        || node.items().iter().any(holds_routing)
        || applied.any(|(_, value)| holds_routing(value))
}

/// Adds the routing that the manifest gives, or an omission if it has some that is not read.
pub(super) fn read(reader: &mut Reader<'_>, manifest: &Node, objects: &Objects<'_>, update: &mut Update) {
    let why = match role(manifest) {
        Some(role) => {
            match entry(&mut reader.reporting_to(&mut Diagnostics::default()), manifest, role, objects) {
                Some(entry) => {
                    let is_open = has_placeholder(entry.name.as_str())
                        || id(manifest).is_some_and(|id| id.starts_with(['$', '{']) && id.ends_with('}'));
                    update.entries.push(entry);
                    match is_open {
                        true => {
                            "has a template variable for its parent or its ID, so it may change the routing of any resource"
                        }
                        false => return,
                    }
                }
                None => "has no `spec`, or no valid name or parent, so it is not read",
            }
        }
        None if !only_describes(manifest) && holds_routing(manifest) => {
            "seems to route logs, but that kind is not read"
        }
        None => return,
    };
    let message = format!("a {} {why}", quote(manifest.str_at("kind").unwrap_or_default()));
    let omission = Omission::of_routing(OmissionKind::KindNotRead, message.clone());
    if update.omissions.last() != Some(&omission) {
        update.omissions.push(omission);
    }
    reader.warn(Code::RoutingNotRead, manifest, || Invalid::new(message));
}

fn id(manifest: &Node) -> Option<&str> {
    manifest.get("spec").and_then(|spec| spec.str_at("resourceID")).or(places::name(manifest))
}

fn entry(reader: &mut Reader<'_>, manifest: &Node, role: Role, objects: &Objects<'_>) -> Option<Entry> {
    let (spec, id) = (manifest.get("spec").filter(|spec| spec.is_map())?, id(manifest)?);
    let Target { name, reference } = places::owner(reader, manifest, spec)?;
    let noun = match role {
        Role::Sink => "sink",
        Role::Exclusion => "exclusion",
        _ => "log bucket",
    };
    let fields = Fields::new(spec, noun, id);
    let part = match role {
        _ if places::local_mark(manifest).is_some() => {
            fields.unread("is marked `local-config`, so kpt and Kustomize would not apply it")
        }
        Role::Sink => {
            sink(manifest, &fields, id, objects).unwrap_or_else(|| fields.unread("has no destination"))
        }
        Role::Exclusion => RoutingPart::new(RoutingItem::Exclusion(exclusion(spec, id)), None),
        _ => {
            let bucket = Bucket {
                locked: fields.flag("locked", false),
                object: places::name(manifest)
                    .map(|name| Reference::new(LOG_BUCKET, namespace(manifest), name)),
                ..fields.bucket(spec.str_at("location").unwrap_or("global"), id, "retentionDays")
            };
            RoutingPart::new(RoutingItem::Bucket(bucket), None)
        }
    };
    let parts =
        [RoutingPart { line: Some(manifest.line), ..part }].into_iter().chain(fields.stray_key(&KEYS));
    let references = reference.map(|name| Box::new(References { name: Some(name), parent: None }));
    Some(Entry {
        references,
        ..Entry::of_routing(name, RoutingView::Parts, parts.collect(), Site::at_line(manifest.line))
    })
}

fn exclusion(object: &Node, name: &str) -> Exclusion {
    let fields = Fields::new(object, "exclusion", name);
    Exclusion {
        name: name.into(),
        filter: fields.required_filter(object.get("filter")),
        enabled: fields.enabled(),
    }
}

fn sink(manifest: &Node, fields: &Fields<'_>, id: &str, objects: &Objects<'_>) -> Option<RoutingPart> {
    let listed = match fields.object.get("exclusions") {
        None => &[],
        Some(Node { value: Value::List(items), .. }) => &**items,
        Some(_) => return Some(fields.unread("has `exclusions` that are no list")),
    };
    let sink = Sink {
        exclusions: listed.iter().map(|it| exclusion(it, it.str_at("name").unwrap_or_default())).collect(),
        enabled: fields.enabled(),
        include_children: fields.flag("includeChildren", false),
        ..Sink::new(id, destination(manifest, fields, objects)?, fields.filter())
    };
    let exclusion_lines = listed.iter().map(|node| node.line).collect();
    Some(RoutingPart { exclusion_lines, ..RoutingPart::new(RoutingItem::Sink(sink), None) })
}

fn destination(manifest: &Node, fields: &Fields<'_>, objects: &Objects<'_>) -> Option<Maybe<Destination>> {
    let written = fields.object.get("destination")?;
    let Some((store, reference)) = STORES.iter().find_map(|store| Some((store, written.get(store.key)?)))
    else {
        return Some(fields.destination(written, ""));
    };
    let node = places::given(reference, "external").or(places::given(reference, "name"))?;
    let (name, host) = (node.as_str().unwrap_or_default(), format!("{}.googleapis.com/", store.service));
    let namespace = reference.str_at("namespace").unwrap_or(namespace(manifest));
    let path = match name.trim_start_matches('/').strip_prefix(&host) {
        Some(path) => path.to_owned(),
        None if name.is_empty() || name.contains('/') || has_placeholder(name) => name.to_owned(),
        // Until kpt has set an `external`, packages have only the name of the bucket's manifest there.
        None if store.kind == LOG_BUCKET => {
            return Some(Maybe::Known(Destination::BucketObject(Reference::new(
                LOG_BUCKET, namespace, name,
            ))));
        }
        None => {
            let object = objects.0.get(&[store.kind, namespace, name]).copied();
            let id = object.and_then(id).unwrap_or(name);
            match (store.collection, object.and_then(places::project_id)) {
                (None, _) => id.to_owned(),
                (Some(collection), Some(project)) => format!("projects/{project}/{collection}/{id}"),
                (Some(collection), None) => format!("projects/(namespace:{namespace})/{collection}/{id}"),
            }
        }
    };
    Some(fields.destination(node, &(host + &path)))
}
