//! What the router works out once for a snapshot, and only when it is first needed.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use foldhash::{HashMap, HashSet};

use super::Fate;
use crate::engine::Snapshot;
use crate::policy::{Bucket, Destination, Maybe, Reference, ResourceKind, ResourceName, RoutingItem};

/// How many bytes of questions and of their answers' JSON are kept. Past that, all are dropped.
const MOST_KEPT_BYTES: usize = 8 << 20;

#[derive(Debug, Default)]
pub(in crate::engine) struct Prepared {
    index: OnceLock<Index>,
    fates: Mutex<Fates>,
}

#[derive(Debug, Default)]
struct Index {
    /// The buckets that manifests make, each with its resource.
    objects: HashMap<Reference, (ResourceName, Bucket)>,
    /// The number of each project whose ID only its sinks show.
    numbers: HashMap<ResourceName, ResourceName>,
    /// The resources whose settings may change the `_Default` sink of those below, by name.
    changers: Vec<ResourceName>,
    /// The projects that are a destination or hold one, and are not the sink's own.
    destinations: HashSet<ResourceName>,
    only_routed: Option<ResourceName>,
}

/// A chain may have hundreds of sinks, and a sidecar is asked about the same few calls again and again.
#[derive(Debug, Default)]
struct Fates {
    by_question: HashMap<Box<str>, Arc<Fate>>,
    bytes: usize,
}

impl Index {
    fn of(snapshot: &Snapshot) -> Self {
        let (mut index, mut with_sinks, mut given) = (Self::default(), Vec::new(), Vec::new());
        for (name, routing) in snapshot.routings().filter(|(_, routing)| routing.is_given()) {
            index.numbers.extend(routing.project.clone().map(|id| (id, name.clone())));
            given.push(name);
            for item in &routing.items {
                match &**item {
                    RoutingItem::Bucket(bucket @ Bucket { object: Some(object), .. }) => {
                        let known =
                            index.objects.entry(object.clone()).or_insert((name.clone(), bucket.clone()));
                        // Of two manifests with one name, the choice must not depend on the order of a map.
                        if *name < known.0 {
                            *known = (name.clone(), bucket.clone());
                        }
                        index.destinations.insert(name.clone());
                    }
                    RoutingItem::Settings(settings) if settings.changes_default_sink => {
                        index.changers.push(name.clone())
                    }
                    RoutingItem::Sink(sink) => {
                        if let Maybe::Known(
                            Destination::Project(other) | Destination::Bucket { parent: Some(other), .. },
                        ) = &sink.destination
                        {
                            index.destinations.insert(snapshot.usual_name(other).clone());
                        }
                        with_sinks.push(name);
                    }
                    RoutingItem::Exclusion(_) => with_sinks.push(name),
                    _ => {}
                }
            }
        }
        let numbered: Vec<_> =
            index.destinations.iter().filter_map(|id| index.numbers.get(id)).cloned().collect();
        index.destinations.extend(numbered);
        index.changers.sort_unstable();
        with_sinks.dedup();
        if let ([only], _) | ([], [only]) = (with_sinks.as_slice(), given.as_slice()) {
            index.only_routed = Some((*only).clone());
        }
        index
    }
}

impl Snapshot {
    fn index(&self) -> &Index {
        self.for_router.index.get_or_init(|| Index::of(self))
    }

    pub(super) fn bucket_object(&self, object: &Reference) -> Option<&(ResourceName, Bucket)> {
        self.index().objects.get(object)
    }

    /// The number under which the routing of a project with this ID is known.
    pub(super) fn numbered(&self, id: &ResourceName) -> Option<&ResourceName> {
        if id.kind() == ResourceKind::Project { self.index().numbers.get(id) } else { None }
    }

    pub(super) fn default_sink_changers(&self) -> &[ResourceName] {
        &self.index().changers
    }

    /// The one resource that has sinks, or else the one that has any routing.
    pub(super) fn only_routed(&self) -> Option<&ResourceName> {
        self.index().only_routed.as_ref()
    }

    /// Whether a sink of another resource names this project, so that its routing is like no other's.
    pub(crate) fn is_destination(&self, project: &ResourceName) -> bool {
        self.index().destinations.contains(project)
    }

    /// The answer to the first of these questions that has one.
    pub(super) fn known_fate(&self, questions: [&str; 2]) -> Option<Arc<Fate>> {
        let fates = self.for_router.fates.lock().unwrap_or_else(PoisonError::into_inner);
        questions.into_iter().find_map(|question| fates.by_question.get(question)).cloned()
    }

    pub(super) fn remember_fate(&self, question: &str, fate: &Arc<Fate>) {
        let bytes = question.len() + fate.json().len();
        let mut fates = self.for_router.fates.lock().unwrap_or_else(PoisonError::into_inner);
        if fates.bytes + bytes > MOST_KEPT_BYTES {
            *fates = Fates::default();
        }
        fates.bytes += bytes;
        fates.by_question.insert(question.into(), Arc::clone(fate));
    }
}
