//! The whole state at one revision. It never changes: a write builds the next one beside it.

use std::sync::{Arc, OnceLock};

use foldhash::HashSet;
use foldhash::fast::RandomState;
use imbl::GenericHashMap;
use imbl::shared_ptr::DefaultSharedPtr;

use super::directory::Directory;
use super::hash::StableHash;
use super::naming::DisplayNames;
pub(super) use super::resource::Resource;
use super::routing::Routing;
use super::state::Ledger;
use crate::policy::{AuditPolicy, Groups, Invalid, Omission, ResourceName, Service, quote};

/// A persistent map: a copy shares all but the changed path with the original.
pub(super) type SharedMap<K, V> = GenericHashMap<K, V, RandomState, DefaultSharedPtr>;

/// Why a query has no resource to be answered for.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Unanswerable {
    NothingLoaded,
    NotLoaded { name: String, place_known: bool },
    Ambiguous,
    SharedName { name: String, candidates: String },
}

impl Unanswerable {
    pub fn explain(&self) -> Invalid {
        match self {
            Self::NothingLoaded => {
                Invalid::new("no policy is loaded").advise("load one with `POST /policy` or `--policy`")
            }
            Self::NotLoaded { name, place_known: false } => {
                Invalid::new(format!("the resource {} is not loaded", quote(name)))
            }
            Self::NotLoaded { name, place_known: true } => {
                Invalid::new(format!("the resource {} is not loaded", quote(name)))
                    .advise("its place in the hierarchy is known; load its IAM policy too")
            }
            Self::Ambiguous => Invalid::new("several resources are loaded and none is the default")
                .advise("pass `resource`, or set `--default-resource`"),
            Self::SharedName { name, candidates } => {
                Invalid::new(format!("several resources are called {}: {candidates}", quote(name)))
                    .advise("pass the full name of one")
            }
        }
    }
}

/// Policies, their hierarchy and the group directory at one revision. Cloning is cheap.
#[derive(Debug, Clone)]
pub struct Snapshot {
    /// A project with both an ID and a number is here under each.
    resources: SharedMap<ResourceName, Arc<Resource>>,
    /// How many policies name each service.
    services: SharedMap<Service, usize>,
    pub(super) display_names: DisplayNames,
    pub(super) directory: Arc<Directory>,
    /// What each writer says. All the rest follows from it.
    pub(super) ledger: Ledger,
    pub(super) omissions: Arc<[Omission]>,
    /// By each resource's usual name. It need not be among `resources`.
    pub(super) routings: SharedMap<ResourceName, Arc<Routing>>,
    pub(super) routing_omissions: Arc<[Omission]>,
    /// How many resources have routing that a document gives.
    pub(super) routed: usize,
    /// The sum of the digests of that routing.
    routing_sum: u128,
    #[cfg(feature = "routing")]
    pub(super) for_router: Arc<super::route::Prepared>,
    loaded: usize,
    /// How many folders and organizations are known.
    pub(super) containers: usize,
    /// How many resources the documents disagree about. With none, no answer has to look for one.
    pub(super) clashing: usize,
    /// The sum of the resources' digests: no order of writing changes it, and one write adjusts it.
    digest_sum: u128,
    /// What a query with no resource is about.
    implied: Option<Arc<Resource>>,
    revision: Arc<str>,
    detailed_revision: OnceLock<Arc<str>>,
}

impl Default for Snapshot {
    fn default() -> Self {
        let empty = Self {
            resources: SharedMap::default(),
            services: SharedMap::default(),
            display_names: DisplayNames::default(),
            directory: Arc::default(),
            ledger: Ledger::default(),
            omissions: Arc::default(),
            routings: SharedMap::default(),
            routing_omissions: Arc::default(),
            routed: 0,
            routing_sum: 0,
            #[cfg(feature = "routing")]
            for_router: Arc::default(),
            loaded: 0,
            containers: 0,
            clashing: 0,
            digest_sum: 0,
            implied: None,
            revision: Arc::default(),
            detailed_revision: OnceLock::new(),
        };
        empty.sealed()
    }
}

impl Snapshot {
    /// A hash of the normalised state. Equal state has an equal revision on every machine.
    pub fn revision(&self) -> &str {
        &self.revision
    }

    /// The revision that the state would have with no routing, which is all that older replicas are given.
    pub(crate) fn revision_of_policies(&self) -> String {
        self.revision_with(None)
    }

    fn revision_with(&self, routing: Option<u128>) -> String {
        let mut hash = StableHash::default();
        for part in [self.digest_sum, self.directory.digest].into_iter().chain(routing) {
            hash.part(part.to_le_bytes());
        }
        format!("{:016x}", hash.finish() >> 64)
    }

    /// How many resources have a policy.
    pub(crate) fn loaded(&self) -> usize {
        self.loaded
    }

    pub(crate) fn groups(&self) -> &Groups {
        &self.directory.groups
    }

    /// What the loaded documents are known to leave out.
    pub(crate) fn omissions(&self) -> &[Omission] {
        &self.omissions
    }

    /// The revision, with a hash of what it leaves out: display names, views and omissions. The
    /// first call costs time in proportion to the state.
    pub(crate) fn detailed_revision(&self) -> &str {
        self.detailed_revision.get_or_init(|| {
            let mut hash = StableHash::default();
            hash.part(
                self.resources().map(Resource::details_digest).fold(0, u128::wrapping_add).to_le_bytes(),
            );
            let assumed = self.routings().filter(|(name, routing)| {
                !routing.is_given() && !self.get(name.as_str()).is_some_and(|own| own.view.is_managed())
            });
            let assumed = assumed.map(|(name, _)| StableHash::default().part(name.as_str()).finish());
            if let Some(sum) = assumed.reduce(u128::wrapping_add) {
                hash.part(sum.to_le_bytes());
            }
            hash.part([u8::from(self.sources_supply_none())]);
            for omission in self.omissions().iter().chain(self.routing_omissions()) {
                hash.part(&omission.message);
            }
            format!("{}-{:016x}", self.revision, hash.finish() >> 64).into()
        })
    }

    /// By normal name, ID or number, whether or not its policy is loaded.
    pub(crate) fn get(&self, name: &str) -> Option<&Resource> {
        self.resources.get(name).map(Arc::as_ref)
    }

    /// Each resource once, in no order.
    pub(crate) fn resources(&self) -> impl Iterator<Item = &Resource> {
        self.resources
            .iter()
            .filter(|(key, resource)| **key == resource.name)
            .map(|(_, resource)| resource.as_ref())
    }

    /// The loaded resource that a query names, as [`Self::find`] reads it, or implies by naming none.
    pub(crate) fn resolve(&self, name: Option<&str>) -> Result<&Resource, Unanswerable> {
        if self.loaded == 0 {
            return Err(Unanswerable::NothingLoaded);
        }
        let Some(name) = name else { return self.implied.as_deref().ok_or(Unanswerable::Ambiguous) };
        match self.find(name)? {
            resource if resource.is_loaded() => Ok(resource),
            place => Err(Unanswerable::NotLoaded { name: place.name.to_string(), place_known: true }),
        }
    }

    /// The resource, then each known ancestor up to the root.
    pub(crate) fn chain<'a>(&'a self, resource: &'a Resource) -> impl Iterator<Item = &'a Resource> {
        std::iter::successors(Some(resource), |child| self.get(child.parent.as_ref()?.as_str()))
    }

    /// The nearest ancestor whose policy is not loaded.
    pub(crate) fn missing_ancestor<'a>(&'a self, resource: &'a Resource) -> Option<&'a ResourceName> {
        let mut parents = self.chain(resource).filter_map(|level| level.parent.as_ref());
        parents.find(|parent| !self.get(parent.as_str()).is_some_and(Resource::is_loaded))
    }

    /// The loaded resources that have no loaded descendant, by name.
    pub(crate) fn leaves(&self) -> Vec<&Resource> {
        let mut inner = HashSet::default();
        for resource in self.resources().filter(|resource| resource.is_loaded()) {
            let mut parents = self.chain(resource).filter_map(|level| level.parent.as_ref());
            while parents.next().is_some_and(|parent| inner.insert(parent)) {}
        }
        let mut leaves: Vec<_> =
            self.resources().filter(|r| r.is_loaded() && !inner.contains(&r.name)).collect();
        leaves.sort_unstable_by_key(|resource| &resource.name);
        leaves
    }

    pub(super) fn names_service(&self, service: &str) -> bool {
        self.services.contains_key(service)
    }

    /// Adds a resource that is not there. One about which nothing is known is not kept.
    pub(super) fn insert(&mut self, resource: Resource) {
        if !resource.is_loaded() && resource.parent.is_none() && resource.number.is_none() {
            return;
        }
        self.digest_sum = self.digest_sum.wrapping_add(resource.digest());
        self.loaded += usize::from(resource.is_loaded());
        self.clashing += usize::from(!resource.clashes.is_empty());
        self.containers += usize::from(resource.name.kind().can_be_parent());
        for config in resource.policy().map(AuditPolicy::configs).unwrap_or_default() {
            *self.services.entry(config.service.clone()).or_insert(0) += 1;
        }
        self.display_names.insert(&resource);
        let resource = Arc::new(resource);
        if let Some(number) = &resource.number {
            self.resources.insert(number.clone(), Arc::clone(&resource));
        }
        self.resources.insert(resource.name.clone(), resource);
    }

    pub(super) fn remove(&mut self, name: &ResourceName) {
        let Some(resource) = self.resources.get(name).cloned() else { return };
        for key in resource.names() {
            self.resources.remove(key);
        }
        self.display_names.remove(&resource);
        self.digest_sum = self.digest_sum.wrapping_sub(resource.digest());
        self.loaded -= usize::from(resource.is_loaded());
        self.clashing -= usize::from(!resource.clashes.is_empty());
        self.containers -= usize::from(resource.name.kind().can_be_parent());
        for config in resource.policy().map(AuditPolicy::configs).unwrap_or_default() {
            match self.services.get_mut(&config.service) {
                Some(count) if *count > 1 => *count -= 1,
                _ => drop(self.services.remove(&config.service)),
            }
        }
    }

    pub(super) fn set_routing(&mut self, name: &ResourceName, routing: Option<Arc<Routing>>) {
        let earlier = match routing {
            Some(routing) => {
                self.routed += usize::from(routing.is_given());
                self.routing_sum = self.routing_sum.wrapping_add(routing.digest(name));
                self.routings.insert(name.clone(), routing)
            }
            None if self.routings.contains_key(name) => self.routings.remove(name),
            None => None,
        };
        if let Some(earlier) = earlier {
            self.routed -= usize::from(earlier.is_given());
            self.routing_sum = self.routing_sum.wrapping_sub(earlier.digest(name));
        }
    }

    /// Works out what depends on the whole state, after the last change of a write.
    pub(super) fn sealed(mut self) -> Self {
        self.revision = self.revision_with(self.has_routing().then_some(self.routing_sum)).into();
        #[cfg(feature = "routing")]
        {
            self.for_router = Arc::default();
        }
        self.detailed_revision = OnceLock::new();
        self.implied = self.implied_name().and_then(|name| self.resources.get(name)).cloned();
        self
    }

    fn implied_name(&self) -> Option<&ResourceName> {
        if let Some(unnamed) =
            self.get(ResourceName::unnamed().as_str()).filter(|resource| resource.is_loaded())
        {
            return Some(&unnamed.name);
        }
        // Two projects are two leaves, which spares a large hierarchy the full search.
        let mut childless = self.resources().filter(|r| r.is_loaded() && !r.name.kind().can_be_parent());
        if childless.nth(1).is_some() {
            return None;
        }
        match self.leaves().as_slice() {
            [only] => Some(&only.name),
            _ => None,
        }
    }
}
