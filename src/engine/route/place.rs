//! Where an entry starts and where it ends, as a snapshot knows them.

use std::borrow::Cow;
use std::sync::Arc;

use super::SinkAt;
use crate::engine::{Resource, Routing, Snapshot, Unanswerable};
use crate::policy::{
    Bucket, DEFAULT, Destination, Maybe, REQUIRED, ResourceKind, ResourceName, RoutingKey, RoutingView,
};

const REQUIRED_DAYS: u32 = 400;

/// A resource that entries belong to, or pass through.
#[derive(Debug, Clone)]
pub(crate) struct Home {
    pub name: ResourceName,
    pub parent: Option<ResourceName>,
    pub routing: Option<Arc<Routing>>,
}

impl Home {
    /// A project that no document names, with its sinks as Google made them.
    pub fn below(parent: &ResourceName) -> Self {
        Self {
            name: ResourceName::stand_in(ResourceKind::Project, "any"),
            parent: Some(parent.clone()),
            routing: Some(Routing::shared(RoutingView::Parts, Box::default(), None)),
        }
    }

    /// Its name as entries and destinations have it, which for a project is by its ID if that is known.
    pub fn name_in_logs(&self) -> &ResourceName {
        self.routing.as_ref().and_then(|routing| routing.project.as_ref()).unwrap_or(&self.name)
    }

    /// Its sinks, without `_Required`.
    pub fn sinks(&self) -> impl Iterator<Item = SinkAt> {
        let outlets = self.routing.iter().flat_map(|routing| routing.outlets());
        outlets.map(|outlet| SinkAt { owner: self.name.clone(), outlet: Arc::clone(outlet) })
    }

    pub fn has_known_id(&self) -> bool {
        let name = self.name_in_logs();
        name.kind() != ResourceKind::Unnamed && !name.is_project_number() && !name.is_stand_in()
    }
}

/// A destination from which an entry goes no further.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Stop {
    /// As Google writes it.
    pub name: Arc<str>,
    pub storage: Storage,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Storage {
    Bucket {
        owner: ResourceName,
        key: RoutingKey,
        /// `None` if the bucket is not loaded.
        days: Option<Maybe<u32>>,
        locked: Option<bool>,
    },
    /// Cloud Storage, BigQuery or Pub/Sub, or a destination that is not known.
    Elsewhere,
    /// A project whose sinks are not all loaded.
    Unseen,
}

impl Stop {
    pub fn days(&self) -> Option<u32> {
        match &self.storage {
            Storage::Bucket { days, .. } => days.as_ref()?.known().copied(),
            Storage::Elsewhere | Storage::Unseen => None,
        }
    }

    /// Whether it is the same destination, which two states may spell differently.
    pub fn is(&self, other: &Self) -> bool {
        self.name == other.name || self.bucket().is_some() && self.bucket() == other.bucket()
    }

    /// The owner and the key of a log bucket.
    pub fn bucket(&self) -> Option<(&ResourceName, &RoutingKey)> {
        match &self.storage {
            Storage::Bucket { owner, key, .. } => Some((owner, key)),
            Storage::Elsewhere | Storage::Unseen => None,
        }
    }

    /// The name of the log bucket that is to `owner` what this one is to its own.
    pub fn name_under(&self, owner: &ResourceName) -> String {
        let rest = self.name.split_once("/locations/").map_or("", |(_, rest)| rest);
        format!("logging.googleapis.com/{owner}/locations/{rest}")
    }

    /// Whether no part of its name stands in for what is not known.
    pub fn is_named(&self) -> bool {
        !self.name.contains('(')
    }

    pub fn is_deleted(&self) -> bool {
        self.days() == Some(0)
    }

    pub fn is_locked(&self) -> bool {
        matches!(self.storage, Storage::Bucket { locked: Some(true), .. })
    }
}

impl Snapshot {
    /// The resource with this name. If the only policy is unnamed and one resource has sinks, they are the same.
    pub(crate) fn home(&self, name: &ResourceName) -> Home {
        let name = self.usual_name(name);
        let parent_of =
            |name: &ResourceName| self.get(name.as_str()).and_then(|resource| resource.parent.clone());
        let routed = match self.routing(name) {
            Some(routing) if routing.is_given() => name,
            _ if name.kind() == ResourceKind::Unnamed && self.loaded() == 1 => {
                self.only_routed().unwrap_or(name)
            }
            _ => self.numbered(name).unwrap_or(name),
        };
        let parent = parent_of(routed).or_else(|| parent_of(name));
        Home { name: routed.clone(), parent, routing: self.routing(routed).cloned() }
    }

    /// The known ancestors of a resource, the nearest first.
    pub(crate) fn above<'s>(&'s self, home: &Home) -> impl Iterator<Item = Home> + use<'s> {
        let level = |name: &ResourceName| Home {
            name: name.clone(),
            parent: self.get(name.as_str()).and_then(|resource| resource.parent.clone()),
            routing: self.routing(name).cloned(),
        };
        std::iter::successors(home.parent.as_ref().map(level), move |child| child.parent.as_ref().map(level))
    }

    /// As [`Self::resolve`], but a resource whose policy is not loaded will do if it is known at all.
    pub(crate) fn resolve_for_routing(&self, given: Option<&str>) -> Result<Cow<'_, Resource>, Unanswerable> {
        let why = match self.resolve(given) {
            Ok(resource) => return Ok(Cow::Borrowed(resource)),
            Err(why) => why,
        };
        let name = match given {
            Some(given) if let Ok(place) = self.find(given) => Some(place.name.clone()),
            Some(given) => ResourceName::parse(given)
                .ok()
                .map(|name| self.home(&name))
                .and_then(|home| home.routing.and(Some(home.name))),
            None if self.loaded() == 0 && self.has_routing() => {
                Some(self.only_routed().ok_or(Unanswerable::Ambiguous)?.clone())
            }
            None => None,
        };
        let name =
            name.ok_or(match given.filter(|_| why == Unanswerable::NothingLoaded && self.has_routing()) {
                Some(given) => Unanswerable::NotLoaded { name: given.to_owned(), place_known: false },
                None => why,
            })?;
        let unnamed =
            self.get(ResourceName::unnamed().as_str()).filter(|it| self.home(&it.name).name == name);
        Ok(unnamed
            .or(self.get(name.as_str()))
            .map_or_else(|| Cow::Owned(Resource::unloaded(name)), Cow::Borrowed))
    }

    /// Where a sink of `owner` sends its entries, which is no project.
    pub(crate) fn stop(&self, owner: &Home, destination: &Destination) -> Stop {
        let (holder, location, id) = match destination {
            Destination::Bucket { parent: None, location, id } => (Cow::Borrowed(owner), location, id),
            Destination::Bucket { parent: Some(parent), location, id } => {
                (Cow::Owned(self.home(parent)), location, id)
            }
            Destination::BucketObject(object) if let Some((parent, bucket)) = self.bucket_object(object) => {
                (Cow::Owned(self.home(parent)), &bucket.location, &bucket.id)
            }
            _ => return Stop { name: destination.written(&owner.name).into(), storage: Storage::Elsewhere },
        };
        let key = RoutingKey::bucket(location, id);
        let loaded = holder.routing.as_ref().and_then(|routing| routing.item(&key)?.bucket());
        let is_as_made = holder.routing.as_ref().is_some_and(|routing| routing.view == RoutingView::Parts);
        let days = match (&**id, holder.name.kind(), loaded) {
            (REQUIRED, ..) => Some(Maybe::Known(REQUIRED_DAYS)),
            (DEFAULT, ResourceKind::Folder | ResourceKind::Organization, _) => {
                Some(Maybe::Known(Bucket::USUAL_DAYS))
            }
            (.., Some(bucket)) if bucket.deleted => Some(Maybe::Known(0)),
            (.., Some(bucket)) => Some(bucket.retention_days.clone()),
            // Google does not say how long a billing account keeps its entries.
            (DEFAULT, kind, None) if is_as_made && kind != ResourceKind::BillingAccount => {
                Some(Maybe::Known(Bucket::USUAL_DAYS))
            }
            _ => None,
        };
        let locked = if &**id == REQUIRED {
            Some(true)
        } else if let Some(bucket) = loaded {
            bucket.locked.known().copied()
        } else {
            // A bucket that is taken as Google made it has no lock.
            days.is_some().then_some(false)
        };
        let location = loaded.map_or(location, |bucket| &bucket.location).clone();
        let name =
            Destination::Bucket { parent: None, location, id: Arc::clone(id) }.written(holder.name_in_logs());
        Stop { name: name.into(), storage: Storage::Bucket { owner: holder.name.clone(), key, days, locked } }
    }

    /// The destination of a built-in sink that is taken as Google made it.
    pub(super) fn built_in_bucket(&self, owner: &Home, id: &str) -> Destination {
        let listed = owner.routing.as_ref().and_then(|routing| routing.sink(id)?.destination.known());
        let location = match listed {
            Some(Destination::Bucket { location, .. }) => Some(Arc::clone(location)),
            _ => self.above(owner).find_map(|level| level.routing?.settings()?.storage_location.clone()),
        };
        Destination::Bucket {
            parent: None,
            location: location.unwrap_or_else(|| "global".into()),
            id: id.into(),
        }
    }

    /// A folder or an organization whose settings may have changed the `_Default` sink of this resource.
    pub(super) fn changer_of_default_sink(&self, home: &Home) -> Option<&ResourceName> {
        let changers = self.default_sink_changers();
        if changers.is_empty() {
            return None;
        }
        let mut levels: Vec<_> = self.above(home).map(|level| level.name).collect();
        let is_rooted = levels.last().unwrap_or(&home.name).kind() == ResourceKind::Organization;
        let above = changers.iter().find(|changer| levels.contains(changer));
        levels.push(home.name.clone());
        // Where the top of the chain is not known, any that is not in it may lie above.
        above.or_else(|| changers.iter().find(|changer| !is_rooted && !levels.contains(changer)))
    }
}
