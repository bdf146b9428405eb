//! What a document asks to change: the meeting point of the readers and the engine.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::Serialize;
use smallvec::SmallVec;

use super::{AuditPolicy, Member, ResourceName, Service};

/// Each listed set with all its direct members, in order.
pub(crate) type Groups = BTreeMap<Member, Box<[Member]>>;

#[derive(Debug, Clone, Default)]
pub(crate) struct Update {
    pub entries: Vec<Entry>,
    /// A directory that replaces the current one.
    pub groups: Option<Groups>,
    /// The document shows only the configs that one tool manages.
    pub partial: bool,
}

impl Update {
    /// Adds, with nothing enabled, the resources that only `other` names.
    pub fn name_all_of(&mut self, other: &Self) {
        let named: BTreeSet<_> = self.entries.iter().flat_map(Entry::names).cloned().collect();
        let absent = other.entries.iter().filter(|entry| entry.names().all(|name| !named.contains(name)));
        self.entries.extend(
            absent
                .map(|entry| Entry { policy: PolicyWrite::Replace(AuditPolicy::default()), ..entry.clone() }),
        );
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Entry {
    pub name: ResourceName,
    /// `projects/NUMBER`, where `name` has the ID and the document shows both.
    pub number: Option<ResourceName>,
    pub parent: ParentWrite,
    pub policy: PolicyWrite,
    /// Only a link in another resource's ancestry: the document does not name it for its own sake.
    pub link_only: bool,
    /// The policy came from Google, as an `etag` or an export shows, so there may be ancestors above it.
    pub from_google: bool,
    /// Present in stored state only.
    pub provenance: Option<Box<Provenance>>,
}

impl Entry {
    /// Its name, and its number if it has both.
    pub fn names(&self) -> impl Iterator<Item = &ResourceName> {
        std::iter::once(&self.name).chain(&self.number)
    }

    pub fn new(name: ResourceName, policy: PolicyWrite) -> Self {
        Self {
            name,
            number: None,
            parent: ParentWrite::Keep,
            policy,
            link_only: false,
            from_google: false,
            provenance: None,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum ParentWrite {
    Keep,
    Set(Option<ResourceName>),
}

impl ParentWrite {
    pub fn name(&self) -> Option<&ResourceName> {
        match self {
            Self::Keep => None,
            Self::Set(parent) => parent.as_ref(),
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) enum PolicyWrite {
    /// The document says nothing about the policy.
    Keep,
    /// Stands in until a policy is loaded, and never displaces one that Google gave.
    Fill(AuditPolicy),
    Replace(AuditPolicy),
}

/// What applying a Terraform plan does, so that it can be laid over the real policies.
#[derive(Debug, Clone, Default)]
pub(crate) struct Plan {
    /// The state that the plan starts from.
    pub before: Vec<Entry>,
    /// In the order in which they take effect.
    pub steps: Vec<Step>,
    /// Resources that get a new parent.
    pub moves: Vec<(ResourceName, ResourceName)>,
}

#[derive(Debug, Clone)]
pub(crate) struct Step {
    pub target: ResourceName,
    pub clears: Owned,
    pub adds: AuditPolicy,
}

/// The part of a policy that one Terraform or Config Connector resource writes.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Owned {
    Everything,
    Service(Service),
    /// A service that is not known yet.
    Unknown,
}

impl Owned {
    pub fn includes(&self, service: &Service) -> bool {
        matches!(self, Self::Everything) || matches!(self, Self::Service(own) if own == service)
    }
}

/// Who wrote: `api`, or the name of a source.
pub(crate) type Origin = Arc<str>;

/// Where a resource came from. It is stored, but it is not part of the revision.
#[derive(Debug, Clone, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Provenance {
    /// The last writer of the policy, or of the parent if there is no policy.
    pub origin: Origin,
    /// The number of that write, which settles the policy when an ID and a number are joined.
    pub written: u64,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub partial: bool,
    pub suppliers: SmallVec<[Supplier; 1]>,
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Supplier {
    pub origin: Origin,
    /// False if it gave only the parent or the number.
    pub policy: bool,
}
