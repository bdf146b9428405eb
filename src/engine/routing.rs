//! One resource's sinks, exclusions and buckets, as the fold of all that is said about them.

use std::hash::{Hash, Hasher};
use std::sync::{Arc, LazyLock, OnceLock};

use serde::Serialize;

use super::Snapshot;
use super::hash::StableHash;
use crate::policy::{
    DEFAULT, Omission, Pool, ResourceName, RoutingItem, RoutingKey, RoutingView, Settings, Sink, Site,
};

/// All resources with equal routing share one of these, so its address tells routings apart.
#[derive(Debug, Serialize)]
pub(crate) struct Routing {
    pub view: RoutingView,
    /// In the order of their keys.
    pub items: Box<[Arc<RoutingItem>]>,
    /// The ID of a project that is otherwise known only by its number.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub project: Option<ResourceName>,
    #[serde(skip)]
    digest: OnceLock<u128>,
    #[cfg(feature = "routing")]
    #[serde(skip)]
    pub(super) outlets: OnceLock<Box<[Arc<super::route::Outlet>]>>,
}

impl PartialEq for Routing {
    fn eq(&self, other: &Self) -> bool {
        (self.view, &self.items, &self.project) == (other.view, &other.items, &other.project)
    }
}

impl Eq for Routing {}

/// Equal items are one allocation, so their addresses will do.
impl Hash for Routing {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.view, &self.project).hash(state);
        self.items.iter().for_each(|item| Arc::as_ptr(item).hash(state));
    }
}

impl Routing {
    pub(super) fn shared(
        view: RoutingView,
        items: Box<[Arc<RoutingItem>]>,
        project: Option<ResourceName>,
    ) -> Arc<Self> {
        static ROUTINGS: LazyLock<Pool<Routing>> = LazyLock::new(Pool::default);
        ROUTINGS.share(Self {
            view,
            items,
            project,
            digest: OnceLock::new(),
            #[cfg(feature = "routing")]
            outlets: OnceLock::new(),
        })
    }

    /// Whether any document gives it, and it does not only follow from a policy that a tool manages.
    pub fn is_given(&self) -> bool {
        self.view == RoutingView::Whole || !self.items.is_empty()
    }

    pub fn item(&self, key: &RoutingKey) -> Option<&Arc<RoutingItem>> {
        self.items.get(self.items.binary_search_by_key(key, |item| item.key()).ok()?)
    }

    pub fn sink(&self, name: &str) -> Option<&Sink> {
        self.items.iter().find_map(|item| match &**item {
            RoutingItem::Sink(sink) if *sink.name == *name => Some(sink),
            _ => None,
        })
    }

    pub fn settings(&self) -> Option<&Settings> {
        match &**self.item(&RoutingKey::Settings)? {
            RoutingItem::Settings(settings) => Some(settings),
            _ => None,
        }
    }

    /// Whether its `_Default` sink is not loaded, and is taken to be as Google made it.
    pub fn assumes_default_sink(&self) -> bool {
        self.view == RoutingView::Parts && self.sink(DEFAULT).is_none()
    }

    /// Its share of the revision, for the resource with this name.
    pub(super) fn digest(&self, name: &ResourceName) -> u128 {
        if !self.is_given() {
            return 0;
        }
        let own = self.digest.get_or_init(|| {
            StableHash::default().part(serde_json::to_vec(self).unwrap_or_default()).finish()
        });
        StableHash::default().part(name.as_str()).part(own.to_le_bytes()).finish()
    }
}

impl Snapshot {
    /// Whether any sink, exclusion or bucket is loaded.
    pub(crate) fn has_routing(&self) -> bool {
        self.routed > 0
    }

    /// The name under which a project is known, where `name` is its number.
    pub(crate) fn usual_name<'a>(&'a self, name: &'a ResourceName) -> &'a ResourceName {
        if name.is_project_number() {
            self.get(name.as_str()).map_or(name, |resource| &resource.name)
        } else {
            name
        }
    }

    pub(crate) fn routing(&self, name: &ResourceName) -> Option<&Arc<Routing>> {
        self.routings.get(self.usual_name(name))
    }

    /// Each resource that has routing, in no order.
    pub(crate) fn routings(&self) -> impl Iterator<Item = (&ResourceName, &Arc<Routing>)> {
        self.routings.iter()
    }

    /// The routing that the documents are known to leave out.
    pub(crate) fn routing_omissions(&self) -> &[Omission] {
        &self.routing_omissions
    }

    /// Where an item is written, or the exclusion of this name in it. An exclusion of `_Default` may stand apart.
    pub(crate) fn routing_site(
        &self,
        owner: &ResourceName,
        key: &RoutingKey,
        exclusion: Option<&Arc<str>>,
    ) -> Site {
        let apart = exclusion.filter(|_| matches!(key, RoutingKey::Sink(name) if &**name == DEFAULT));
        let apart = apart.map(|name| RoutingKey::Exclusion(Arc::clone(name)));
        let statements = self.ledger.about(self.usual_name(owner));
        for wanted in apart.iter().chain([key]) {
            for entry in statements.iter().rev().map(|said| &said.entry) {
                let Some(part) = entry.routing_parts().iter().rfind(|part| part.item.key() == *wanted) else {
                    continue;
                };
                let place = match &*part.item {
                    RoutingItem::Sink(sink) => {
                        sink.exclusions.iter().position(|own| Some(&own.name) == exclusion)
                    }
                    _ => None,
                };
                let line = place.and_then(|place| part.exclusion_lines.get(place).copied()).or(part.line);
                return Site { line: line.or(entry.site.line), ..entry.site.clone() };
            }
        }
        Site::default()
    }
}
