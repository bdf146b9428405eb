//! Lists of sinks and of log buckets, from Cloud Logging v2 or from Cloud Asset.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::value::RawValue;

use super::api::{Api, Call, Client};
use super::assets;
use super::failure::CallError;
use crate::policy::{DEFAULT, REQUIRED, ResourceName, RoutingItem, Unknown, quote};

const ASSET_TYPES: [&str; 2] = ["logging.googleapis.com/LogSink", "logging.googleapis.com/LogBucket"];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Collection {
    Sinks,
    Buckets,
}

/// Names the sinks, or the log buckets, of one resource.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct List {
    pub owner: ResourceName,
    pub collection: Collection,
}

pub(super) type Lists = BTreeMap<List, Vec<RoutingItem>>;

impl fmt::Display for List {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = match self.collection {
            Collection::Sinks => "sinks",
            Collection::Buckets => "log buckets",
        };
        write!(f, "the {what} of {}", quote(self.owner.as_str()))
    }
}

/// An object that cannot be read is in the list as an unknown one, so that it does not fail the policies.
pub(super) async fn list(client: &Client, list: &List) -> Result<Vec<RoutingItem>, CallError> {
    let (path, needs) = match list.collection {
        Collection::Sinks => (format!("v2/{}/sinks", list.owner), "`logging.sinks.list`"),
        Collection::Buckets => (format!("v2/{}/locations/-/buckets", list.owner), "`logging.buckets.list`"),
    };
    let objects: Vec<Box<RawValue>> =
        client.list(&Call { api: Api::Logging, path: &path, query: Vec::new(), needs }).await?;
    let item = |object: &RawValue| {
        RoutingItem::from_google(object.get()).unwrap_or_else(|why| {
            let what = format!("one of {list} cannot be read: {}", why.message).into();
            RoutingItem::Unread(Unknown { what, source: 0 })
        })
    };
    Ok(objects.iter().map(|object| item(object)).collect())
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct RawAsset {
    name: String,
    resource: Option<Resource>,
    #[serde(default)]
    asset_exceptions: Vec<IgnoredAny>,
}

#[derive(Deserialize)]
struct Resource {
    data: Option<Box<RawValue>>,
}

/// It is read as its page arrives, so that the text of a large organization is never held at once.
#[derive(Deserialize)]
#[serde(from = "RawAsset")]
struct Asset {
    /// `None` for a bucket that lies outside the hierarchy, as under an access policy.
    list: Option<List>,
    /// `None` if it is cut short or cannot be read.
    item: Option<RoutingItem>,
}

impl From<RawAsset> for Asset {
    fn from(RawAsset { name, resource, asset_exceptions }: RawAsset) -> Self {
        let name = name.trim_start_matches("//logging.googleapis.com/");
        let list = |marker, collection| {
            Some(List { owner: ResourceName::parse(name.split_once(marker)?.0).ok()?, collection })
        };
        let data = resource.and_then(|resource| resource.data).filter(|_| asset_exceptions.is_empty());
        Self {
            list: list("/sinks/", Collection::Sinks).or_else(|| list("/locations/", Collection::Buckets)),
            item: data.and_then(|data| RoutingItem::from_google(data.get()).ok()),
        }
    }
}

/// The lists at and below `scope` that Cloud Asset has whole. It names projects by their numbers.
pub(super) async fn from_assets(client: &Client, scope: &ResourceName) -> Result<Lists, CallError> {
    let (mut lists, mut incomplete) = (Lists::new(), BTreeSet::new());
    for asset in assets::resources(client, scope, &ASSET_TYPES).await? {
        match asset {
            Asset { list: Some(list), item: Some(item) } => lists.entry(list).or_default().push(item),
            Asset { list, .. } => incomplete.extend(list),
        }
    }
    // Every resource has both built-in sinks and both built-in buckets, so a list that lacks one is not whole.
    let has = |items: &[RoutingItem], name: &str| {
        items.iter().any(|item| match item {
            RoutingItem::Sink(sink) => *sink.name == *name,
            RoutingItem::Bucket(bucket) => *bucket.id == *name,
            _ => false,
        })
    };
    lists.retain(|list, items| !incomplete.contains(list) && has(items, REQUIRED) && has(items, DEFAULT));
    Ok(lists)
}
