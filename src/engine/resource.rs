//! One organization, folder, project or billing account, as the fold of all that is said about it.

use std::sync::Arc;

use smallvec::SmallVec;

use super::hash::StableHash;
use super::resolution::Resolution;
use super::state::{Clash, Statement};
use crate::policy::{AuditPolicy, Part, PolicyWrite, ResourceName, Service, Site, View};

#[derive(Debug, Clone)]
pub(crate) struct Resource {
    /// A project goes by its ID once that is known.
    pub name: ResourceName,
    pub number: Option<ResourceName>,
    pub parent: Option<ResourceName>,
    pub display_name: Option<Arc<str>>,
    /// It is in the state `DELETE_REQUESTED`.
    pub deleted: bool,
    pub view: View,
    /// Where one document's policy or part displaced another's.
    pub clashes: Box<[Clash]>,
    /// `None` where only its place in the hierarchy is known.
    pub(super) resolution: Option<Arc<Resolution>>,
    /// All that it was folded from, in order.
    pub(super) statements: SmallVec<[Arc<Statement>; 2]>,
}

impl Resource {
    /// One of which nothing is known but its name.
    pub(super) fn unloaded(name: ResourceName) -> Self {
        let (number, parent, display_name, deleted, view, clashes, resolution, statements) =
            Default::default();
        Self { name, number, parent, display_name, deleted, view, clashes, resolution, statements }
    }

    /// Its name, and its number if it has both.
    pub fn names(&self) -> impl Iterator<Item = &ResourceName> {
        std::iter::once(&self.name).chain(&self.number)
    }

    pub fn policy(&self) -> Option<&AuditPolicy> {
        self.resolution.as_deref().map(|resolution| &resolution.policy)
    }

    pub fn is_loaded(&self) -> bool {
        self.resolution.is_some()
    }

    /// Equal for equal policies.
    pub fn policy_digest(&self) -> Option<u128> {
        self.resolution.as_deref().map(|resolution| resolution.digest)
    }

    /// Whether both policies are made of the very same statements, so that a value which is unknown
    /// in one is the same value in the other.
    pub fn has_policy_of(&self, other: &Self) -> bool {
        fn given(resource: &Resource) -> impl Iterator<Item = *const Statement> {
            resource.statements.iter().filter(|said| said.entry.policy.is_given()).map(Arc::as_ptr)
        }
        given(self).eq(given(other))
    }

    /// The parts that any writer gives it.
    pub fn parts(&self) -> impl Iterator<Item = &Part> {
        self.statements.iter().flat_map(|said| match &said.entry.policy {
            PolicyWrite::Parts(parts) => parts.as_slice(),
            _ => &[],
        })
    }

    /// The last writer of its policy, or else of its place: `api`, or the name of a source.
    pub fn origin(&self) -> &str {
        let mut latest_first = self.statements.iter().rev();
        let writer = latest_first.find(|said| said.entry.policy.is_given()).or(self.statements.last());
        writer.map_or("", |said| said.writer.name())
    }

    /// Where the service's config is written. For a service with none, that is where its whole
    /// policy is written, or else any other of its configs, or else its place.
    pub fn site(&self, service: &str) -> Site {
        if let Some(site) = self.site_of_owner(service) {
            return site;
        }
        let any_part = self.statements.iter().rev().find_map(|said| match &said.entry.policy {
            PolicyWrite::Parts(parts) => parts.first(),
            _ => None,
        });
        any_part.map_or_else(|| self.site_of_place(), |part| part.site.clone())
    }

    /// Where the part or the whole policy that decides the service's config is written.
    pub fn site_of_owner(&self, service: &str) -> Option<Site> {
        let wanted = Service::order(service);
        for said in self.statements.iter().rev() {
            match &said.entry.policy {
                PolicyWrite::Parts(parts) => {
                    let found = parts.binary_search_by_key(&Some(wanted), |part| {
                        part.owns.service().map(|owned| Service::order(owned.as_str()))
                    });
                    if let Some(part) = found.ok().and_then(|at| parts.get(at)) {
                        return Some(part.site.clone());
                    }
                }
                PolicyWrite::Whole(whole) => {
                    let found =
                        whole.lines.binary_search_by_key(&wanted, |own| Service::order(own.service.as_str()));
                    let line = found.ok().and_then(|at| whole.lines.get(at)).map(|own| own.line);
                    return Some(Site { line: line.or(said.entry.site.line), ..said.entry.site.clone() });
                }
                PolicyWrite::Keep | PolicyWrite::Empty(_) => {}
            }
        }
        None
    }

    /// Where its parent is given.
    pub fn site_of_place(&self) -> Site {
        let placing = self.statements.iter().rev().find(|said| said.entry.gives_parent());
        placing.or(self.statements.last()).map(|said| said.entry.site.clone()).unwrap_or_default()
    }

    /// Its share of the revision. Stored state of format 1 is checked by it, so it must not change.
    pub(super) fn digest(&self) -> u128 {
        let mut hash = StableHash::default();
        for name in [Some(&self.name), self.number.as_ref(), self.parent.as_ref()] {
            hash.part(name.map_or("", ResourceName::as_str));
        }
        if let Some(policy) = self.policy_digest() {
            hash.part(policy.to_le_bytes());
        }
        hash.finish()
    }

    pub(super) fn details_digest(&self) -> u128 {
        StableHash::default()
            .part(self.name.as_str())
            .part(self.display_name.as_deref().unwrap_or_default())
            .part([u8::from(self.deleted), self.view as u8])
            .finish()
    }
}
