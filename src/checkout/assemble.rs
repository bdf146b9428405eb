//! The units of a checkout as one document.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::Checkout;
use super::survey::gives_only_routing;
use super::unit::Unit;
use crate::document::{self, Document, Kind};
use crate::policy::{
    Bucket, Destination, Maybe, Omission, ParentWrite, Reference, ResourceKind, ResourceName, RoutingItem,
    Sink,
};

/// Stands for a unit's own files, which are nearer to it than any directory below it. No directory has this name.
const OWN: &str = "\0";

impl Checkout {
    /// A broken unit is named in it, and gives what could be read of it.
    pub fn into_document(self) -> Document {
        let by_file = self.bare_policies() > 1;
        let Self { units, mut remarks, counts, .. } = self;
        let broken = units.iter().filter_map(Unit::broken).collect();
        remarks
            .warnings
            .extend(document::inactive_warnings(units.iter().flat_map(|unit| &unit.outline.declared)));
        remarks.warnings.extend(units.iter().flat_map(|unit| &unit.skipped).cloned());
        Document { files: counts, broken, ..join(units, remarks, by_file) }
    }

    pub(super) fn bare_policies(&self) -> usize {
        self.units.iter().flat_map(|unit| &unit.documents).filter(|document| document.is_bare()).count()
    }
}

/// Policies that name no resource would replace one another, so with `by_file` each is named by its path.
pub(super) fn join(mut units: Vec<Unit>, remarks: Document, by_file: bool) -> Document {
    prefer_nearest_declarations(&mut units);
    prefer_nearest_buckets(&mut units);
    let mut documents = Vec::new();
    for unit in units {
        for mut document in unit.documents {
            if by_file && document.is_bare() {
                let name = ResourceName::stand_in(ResourceKind::Project, &unit.path.to_string_lossy());
                document.update.entries.iter_mut().for_each(|entry| entry.name = name.clone());
                document.kind = Kind::Policies;
            }
            documents.push(document);
        }
    }
    // With nothing else, what is skipped or not read is what a tool manages there.
    let has_unread = remarks.update.omissions.iter().any(Omission::may_hide_configs);
    let is_managed = |document: &Document| document.kind == Kind::Managed;
    let manages_only_routing = documents.iter().any(is_managed) && documents.iter().all(gives_only_routing);
    if documents.is_empty() || manages_only_routing || has_unread || remarks.may_be_empty {
        documents.push(Document::of_kind(Kind::Managed, Default::default()));
    }
    // A list of sinks is no whole policy, so it leaves the kind as it is.
    let stays_managed = documents.iter().any(is_managed)
        && documents.iter().all(|document| is_managed(document) || gives_only_routing(document));
    let mut joined = document::join(documents);
    if stays_managed {
        joined.kind = Kind::Managed;
    }
    joined.warnings.extend(remarks.warnings);
    joined.update.omissions.extend(remarks.update.omissions);
    joined
}

/// Two environments may each have a manifest of one name for another project. A reference then means the one that lies
/// nearest to it in the tree.
pub(super) fn prefer_nearest_declarations(units: &mut [Unit]) {
    let mut nearest: HashMap<(Reference, PathBuf), ResourceName> = HashMap::default();
    let mut contested = HashSet::default();
    for unit in &*units {
        for declared in unit.documents.iter().flat_map(|document| &document.update.declarations) {
            nearest.insert((declared.reference.clone(), unit.path.join(OWN)), declared.name.clone());
            for above in unit.path.ancestors() {
                let first = nearest
                    .entry((declared.reference.clone(), above.to_owned()))
                    .or_insert(declared.name.clone());
                if *first != declared.name {
                    contested.insert(declared.reference.clone());
                }
            }
        }
    }
    for unit in units.iter_mut().filter(|_| !contested.is_empty()) {
        let own = unit.path.join(OWN);
        let settle = |reference: &mut Option<Reference>| {
            let reference = reference.take_if(|reference| contested.contains(reference))?;
            own.ancestors()
                .find_map(|above: &Path| nearest.get(&(reference.clone(), above.to_owned())).cloned())
        };
        for entry in unit.documents.iter_mut().flat_map(|document| &mut document.update.entries) {
            let Some(references) = &mut entry.references else { continue };
            if let Some(name) = settle(&mut references.name) {
                entry.name = name;
            }
            if let Some(parent) = settle(&mut references.parent) {
                entry.parent = ParentWrite::Set(Some(parent));
            }
        }
    }
}

/// The same goes for the manifests of log buckets. Each of several with one name is named by its unit too.
fn prefer_nearest_buckets(units: &mut [Unit]) {
    let mut homes: HashMap<Reference, Vec<PathBuf>> = HashMap::default();
    for unit in &*units {
        let entries = unit.documents.iter().flat_map(|document| &document.update.entries);
        for part in entries.flat_map(|entry| entry.routing_parts()) {
            if let RoutingItem::Bucket(bucket) = &*part.item
                && let Some(object) = &bucket.object
            {
                homes.entry(object.clone()).or_default().push(unit.path.clone());
            }
        }
    }
    homes.retain(|_, homes| homes.len() > 1);
    for Unit { path, documents, .. } in units.iter_mut().filter(|_| !homes.is_empty()) {
        let nearness = |home: &&PathBuf| {
            let shared = home.iter().zip(path.iter()).take_while(|(a, b)| a == b).count();
            (shared, std::cmp::Reverse(home.iter().count()))
        };
        let entries = documents.iter_mut().flat_map(|document| &mut document.update.entries);
        for part in
            entries.filter_map(|entry| entry.routing.as_mut()).flat_map(|it| &mut Arc::make_mut(it).parts)
        {
            let mut item = (*part.item).clone();
            let object = match &mut item {
                RoutingItem::Bucket(Bucket { object: Some(object), .. })
                | RoutingItem::Sink(Sink {
                    destination: Maybe::Known(Destination::BucketObject(object)),
                    ..
                }) => object,
                _ => continue,
            };
            if let Some(home) = homes.get(object).and_then(|homes| homes.iter().max_by_key(nearness)) {
                *object = Reference::new("units", &home.to_string_lossy(), &object.to_string());
                part.item = item.shared();
            }
        }
    }
}
