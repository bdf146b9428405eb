//! Building the next snapshot from the last one and an update, all or nothing.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::directory::Directory;
use super::resolution::Resolution;
use super::snapshot::{Resource, Snapshot};
use crate::policy::{
    AuditPolicy, Entry, Invalid, Origin, ParentWrite, PolicyWrite, Provenance, ResourceName, Supplier,
    Update, quote,
};

/// Google allows ten levels of folders; this only keeps a chain's walk short.
const DEEPEST_CHAIN: usize = 1000;

/// What happens to the resources that an update does not name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum WriteMode {
    /// They stay.
    Merge,
    /// They go.
    Prune,
    /// Those that only this origin had supplied go.
    Resupply,
}

impl Snapshot {
    pub(crate) fn updated(&self, update: Update, origin: &Origin, mode: WriteMode) -> Result<Self, Invalid> {
        let mut write =
            Write { old: self, next: self.clone(), origin, partial: update.partial, number: self.writes + 1 };
        write.next.writes = write.number;
        match mode {
            WriteMode::Merge => {}
            WriteMode::Prune => write.prune(&update.entries),
            WriteMode::Resupply => write.withdraw(),
        }
        let moved: Vec<_> = update.entries.iter().filter_map(|entry| entry.parent.name().cloned()).collect();
        for mut entry in update.entries {
            // A document that is the whole truth has no reason to defer to an earlier policy.
            if let (PolicyWrite::Fill(policy), WriteMode::Prune) = (&entry.policy, mode) {
                entry.policy = PolicyWrite::Replace(policy.clone());
            }
            write.put(entry)?;
        }
        let mut next = write.next;
        if let Some(groups) = update.groups {
            next.directory = Arc::new(Directory::new(groups, origin.clone()));
        }
        next.check_ancestry(&moved)?;
        Ok(next.sealed())
    }

    /// Without one resource. Its children keep naming it, and so have a missing ancestor.
    pub(crate) fn without(&self, name: &ResourceName) -> Self {
        let mut next = self.clone();
        next.remove(name);
        next.sealed()
    }

    /// Any new cycle passes through a parent that the write named. Each level is walked once.
    fn check_ancestry(&self, parents: &[ResourceName]) -> Result<(), Invalid> {
        let mut depths: HashMap<&ResourceName, Option<usize>> = HashMap::default();
        for start in parents.iter().filter_map(|parent| self.get(parent.as_str())) {
            let (mut path, mut depth) = (Vec::new(), 0);
            for level in self.chain(start) {
                match depths.get(&level.name) {
                    Some(Some(known)) => {
                        depth = *known;
                        break;
                    }
                    Some(None) => {
                        return Err(Invalid::new(format!(
                            "parent cycle: {} would be its own ancestor",
                            quote(level.name.as_str())
                        )));
                    }
                    None => depths.insert(&level.name, None),
                };
                path.push(&level.name);
            }
            if depth + path.len() > DEEPEST_CHAIN {
                return Err(Invalid::new(format!(
                    "{} has more than {DEEPEST_CHAIN} ancestors",
                    quote(start.name.as_str())
                )));
            }
            depths.extend(path.into_iter().rev().zip((depth + 1..).map(Some)));
        }
        Ok(())
    }
}

struct Write<'a> {
    old: &'a Snapshot,
    next: Snapshot,
    origin: &'a Origin,
    partial: bool,
    number: u64,
}

impl Write<'_> {
    fn prune(&mut self, entries: &[Entry]) {
        let named = entries.iter().filter(|entry| !entry.link_only);
        let names = named.flat_map(Entry::names);
        let kept: HashSet<_> =
            names.filter_map(|name| self.old.get(name.as_str())).map(|resource| &resource.name).collect();
        for resource in self.old.resources().filter(|resource| !kept.contains(&resource.name)) {
            self.next.remove(&resource.name);
        }
    }

    /// Takes back what the origin had supplied. The update then supplies again what it still names.
    fn withdraw(&mut self) {
        let own = |supplier: &Supplier| supplier.origin == *self.origin;
        for supplied in self.old.resources().filter(|resource| resource.provenance.suppliers.iter().any(own))
        {
            let Some(mut resource) = self.next.remove(&supplied.name) else { continue };
            resource.provenance.suppliers.retain(|supplier| !own(supplier));
            if !resource.provenance.suppliers.iter().any(|supplier| supplier.policy) {
                resource.resolution = None;
            }
            if !resource.provenance.suppliers.is_empty() {
                self.next.insert(resource);
            }
        }
        if self.old.directory.origin == *self.origin {
            self.next.directory = Arc::default();
        }
    }

    fn put(&mut self, entry: Entry) -> Result<(), Invalid> {
        let mut resource = self.take(&entry);
        if let ParentWrite::Set(parent) = entry.parent {
            parent.iter().try_for_each(|parent| resource.name.check_parent(parent))?;
            resource.parent = parent;
        }
        let written_now = resource.provenance.written == self.number;
        let policy = match (entry.policy, resource.policy()) {
            (PolicyWrite::Keep, _) => None,
            // One document can name a project by its ID in one place and its number in another.
            (PolicyWrite::Replace(policy) | PolicyWrite::Fill(policy), Some(own)) if written_now => {
                Some(own.union(&policy))
            }
            (PolicyWrite::Fill(_), Some(_)) if !(resource.provenance.partial && self.partial) => None,
            (PolicyWrite::Replace(policy) | PolicyWrite::Fill(policy), _) => Some(policy),
        };
        let provenance = &mut resource.provenance;
        supply(provenance, Supplier { origin: self.origin.clone(), policy: policy.is_some() });
        if policy.is_some() {
            (provenance.written, provenance.partial) = (self.number, self.partial);
        }
        if policy.is_some() || resource.resolution.is_none() {
            provenance.origin = self.origin.clone();
        }
        if let Some(policy) = policy {
            resource.resolution = Some(self.resolve(&resource.name, policy));
        }
        if let Some(stored) = entry.provenance {
            self.next.writes = self.next.writes.max(stored.written);
            resource.provenance = *stored;
        }
        self.next.insert(resource);
        Ok(())
    }

    /// The cache for a policy: the one already built if the policy is unchanged.
    fn resolve(&self, name: &ResourceName, policy: AuditPolicy) -> Arc<Resolution> {
        match self.old.get(name.as_str()).and_then(|resource| resource.resolution.as_ref()) {
            Some(built) if built.policy == policy => Arc::clone(built),
            _ => Arc::new(Resolution::new(policy)),
        }
    }

    /// Removes and returns what is known about the entry's resource, under its ID and its number.
    fn take(&mut self, entry: &Entry) -> Resource {
        let blank = || Resource {
            name: entry.name.clone(),
            number: None,
            parent: None,
            resolution: None,
            provenance: Provenance::default(),
        };
        let mut resource = self.next.remove(&entry.name).unwrap_or_else(blank);
        let Some(number) = &entry.number else { return resource };
        resource.number = Some(number.clone());
        match self.next.remove(number) {
            Some(twin) if twin.name == *number => self.join(resource, twin),
            Some(former_holder) => {
                self.next.insert(Resource { number: None, ..former_holder });
                resource
            }
            None => resource,
        }
    }

    /// Two records turn out to be one project: the later write wins.
    fn join(&self, by_id: Resource, by_number: Resource) -> Resource {
        let (name, number) = (by_id.name.clone(), by_id.number.clone());
        let age = |resource: &Resource| (resource.is_loaded(), resource.provenance.written);
        let (mut later, earlier) =
            if age(&by_number) > age(&by_id) { (by_number, by_id) } else { (by_id, by_number) };
        if let (Some(a), Some(b), true) = (later.policy(), earlier.policy(), age(&later) == age(&earlier)) {
            later.resolution = Some(self.resolve(&name, a.union(b)));
        }
        for supplier in earlier.provenance.suppliers {
            supply(&mut later.provenance, supplier);
        }
        Resource { name, number, parent: later.parent.or(earlier.parent), ..later }
    }
}

fn supply(provenance: &mut Provenance, supplier: Supplier) {
    match provenance.suppliers.iter_mut().find(|known| known.origin == supplier.origin) {
        Some(known) => known.policy |= supplier.policy,
        None => provenance.suppliers.push(supplier),
    }
}
