//! Sinks, exclusions and log buckets, as documents give them.
//!
//! Snapshots and stored state hold these types as they serialise, and the revision is a hash of that. So a field
//! may be added only if it is left out while it has its default.

use std::sync::{Arc, LazyLock};

use serde::{Deserialize, Serialize};

use super::{Destination, Pool, Reference, ResourceName};

/// The name of the sink, and of the bucket, that keep Admin Activity whatever else is set.
pub(crate) const REQUIRED: &str = "_Required";
/// The name of the sink, and of the bucket, that a new resource has for all other logs.
pub(crate) const DEFAULT: &str = "_Default";

/// A value that a document does not give.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Unknown {
    /// A clause that says what is unknown and why, such as "the filter of `x` is known only after apply".
    #[serde(rename = "unknown")]
    pub what: Arc<str>,
    /// A digest of all that the value follows from. Two unknown values are the same if this and `what` are.
    pub source: u64,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum Maybe<T> {
    Known(T),
    Unknown(Unknown),
}

impl<T> Maybe<T> {
    pub fn known(&self) -> Option<&T> {
        match self {
            Self::Known(value) => Some(value),
            Self::Unknown(_) => None,
        }
    }

    pub fn map<U>(&self, change: impl FnOnce(&T) -> U) -> Maybe<U> {
        match self {
            Self::Known(value) => Maybe::Known(change(value)),
            Self::Unknown(unknown) => Maybe::Unknown(unknown.clone()),
        }
    }

    pub fn unknown(&self) -> Option<&Unknown> {
        match self {
            Self::Known(_) => None,
            Self::Unknown(unknown) => Some(unknown),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Sink {
    pub name: Arc<str>,
    pub destination: Maybe<Destination>,
    /// An empty one matches every entry. It need not be valid.
    pub filter: Maybe<Arc<str>>,
    pub exclusions: Box<[Exclusion]>,
    /// Whether it exists and is not disabled.
    pub enabled: Maybe<bool>,
    pub include_children: Maybe<bool>,
    pub intercept_children: Maybe<bool>,
}

impl Sink {
    /// An enabled sink for its own resource's entries, with no exclusion.
    pub fn new(name: &str, destination: Maybe<Destination>, filter: Maybe<Arc<str>>) -> Self {
        Self {
            name: name.into(),
            destination,
            filter,
            exclusions: Box::default(),
            enabled: Maybe::Known(true),
            include_children: Maybe::Known(false),
            intercept_children: Maybe::Known(false),
        }
    }

    /// `_Required`, or else `_Default`, as Google makes it.
    pub fn built_in(name: &str) -> Self {
        let logs = ["activity", "system_event", "access_transparency"].map(|log| {
            ["cloud", "external"].map(|host| format!("LOG_ID(\"{host}audit.googleapis.com/{log}\")"))
        });
        let filter = match name {
            REQUIRED => logs.as_flattened().join(" OR "),
            _ => format!("NOT {}", logs.as_flattened().join(" AND NOT ")),
        };
        let bucket = Destination::Bucket { parent: None, location: "global".into(), id: name.into() };
        Self::new(name, Maybe::Known(bucket), Maybe::Known(filter.into()))
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Exclusion {
    pub name: Arc<str>,
    pub filter: Maybe<Arc<str>>,
    /// Whether it exists and is not disabled.
    pub enabled: Maybe<bool>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Bucket {
    pub location: Arc<str>,
    pub id: Arc<str>,
    pub retention_days: Maybe<u32>,
    pub locked: Maybe<bool>,
    /// It still takes entries, and is purged with them within a week.
    pub deleted: bool,
    /// The name by which a manifest of a sink may refer to it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub object: Option<Reference>,
}

impl Bucket {
    /// The retention of a bucket that is made with none, or with 0.
    pub const USUAL_DAYS: u32 = 30;

    pub fn key(&self) -> RoutingKey {
        RoutingKey::bucket(&self.location, &self.id)
    }
}

/// What a folder or an organization sets for the resources that are made below it.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Settings {
    /// Whether it may disable or change their `_Default` sink.
    pub changes_default_sink: bool,
    pub storage_location: Option<Arc<str>>,
}

/// One thing that a document says of a resource's routing.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum RoutingItem {
    Sink(Sink),
    /// One of the `_Default` sink that is managed apart from it.
    Exclusion(Exclusion),
    Bucket(Bucket),
    Settings(Settings),
    /// Something that may add to this resource's routing or replace some of it, and is not known.
    Unread(Unknown),
    /// A plan deletes it.
    Removed(RoutingKey),
}

/// Of two items of one resource with the same key, the later replaces the earlier.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum RoutingKey {
    Sink(Arc<str>),
    Exclusion(Arc<str>),
    Bucket { location: Option<Arc<str>>, id: Arc<str> },
    Settings,
    Unread(Arc<str>),
}

impl RoutingKey {
    /// Whether it is of a sink or a bucket that every resource has.
    pub fn is_built_in(&self) -> bool {
        matches!(self, Self::Sink(name) | Self::Bucket { id: name, .. } if [REQUIRED, DEFAULT].contains(&&**name))
    }

    /// A resource has one of each built-in bucket, wherever that lies.
    pub fn bucket(location: &Arc<str>, id: &Arc<str>) -> Self {
        let location = Some(Arc::clone(location)).filter(|_| ![REQUIRED, DEFAULT].contains(&&**id));
        Self::Bucket { location, id: Arc::clone(id) }
    }
}

impl RoutingItem {
    pub fn key(&self) -> RoutingKey {
        match self {
            Self::Sink(sink) => RoutingKey::Sink(Arc::clone(&sink.name)),
            Self::Exclusion(exclusion) => RoutingKey::Exclusion(Arc::clone(&exclusion.name)),
            Self::Bucket(bucket) => bucket.key(),
            Self::Settings(_) => RoutingKey::Settings,
            Self::Unread(unknown) => RoutingKey::Unread(Arc::clone(&unknown.what)),
            Self::Removed(key) => key.clone(),
        }
    }

    pub fn bucket(&self) -> Option<&Bucket> {
        if let Self::Bucket(bucket) = self { Some(bucket) } else { None }
    }

    /// The one copy that all equal items share, since most projects have the same.
    pub fn shared(self) -> Arc<Self> {
        static ITEMS: LazyLock<Pool<RoutingItem>> = LazyLock::new(Pool::default);
        ITEMS.share(self)
    }
}

/// How much of a resource's routing is known. The greatest that any document gives counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum RoutingView {
    /// Some items, as Google has them. Nothing follows about the others.
    Some,
    /// What a tool manages. The rest is taken to be as Google made it.
    Parts,
    /// All of its sinks, with their exclusions. They replace those of earlier documents.
    Whole,
}

/// What one document says of one resource's routing. The file is that of its entry.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct RoutingWrite {
    pub view: RoutingView,
    pub parts: Box<[RoutingPart]>,
    /// The ID of a project that the document names by its number, as its `_Required` sink shows it.
    pub project: Option<ResourceName>,
}

impl RoutingWrite {
    /// Most projects have only Google's own sinks and buckets. They share one of these, and so have only the line
    /// of their entry.
    pub fn shared(self: Arc<Self>) -> Arc<Self> {
        static WRITES: LazyLock<Pool<RoutingWrite>> = LazyLock::new(Pool::default);
        let is_plain = |part: &RoutingPart| part.item.key().is_built_in() && part.exclusion_lines.is_empty();
        if self.view == RoutingView::Parts || self.project.is_some() || !self.parts.iter().all(is_plain) {
            return self;
        }
        let mut write = Arc::unwrap_or_clone(self);
        write.parts.iter_mut().for_each(|part| part.line = None);
        WRITES.share(write)
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct RoutingPart {
    pub item: Arc<RoutingItem>,
    pub line: Option<u32>,
    /// For a sink, the line of each of its exclusions, if those are known.
    pub exclusion_lines: Box<[u32]>,
}

impl RoutingPart {
    pub fn new(item: RoutingItem, line: Option<u32>) -> Self {
        Self { item: item.shared(), line, exclusion_lines: Box::default() }
    }
}
