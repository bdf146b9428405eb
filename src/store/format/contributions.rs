//! What each writer says, as format versions 2 and 3 store it. These types are the format: a field may be
//! added to them only with a new version, unless it is optional and a release that ignores it loses no answer.

use std::borrow::Cow;
use std::sync::Arc;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::Stored;
use super::values::{StoredGroups, StoredPolicy, Verbatim, restore_groups, store_groups};
use crate::engine::{Contribution, Statement, Writer};
use crate::policy::{
    Declaration, Entry, Omission, OmissionKind, Origin, Owns, ParentWrite, Part, PolicyWrite, Reference,
    References, ResourceName, RoutingItem, RoutingPart, RoutingView, RoutingWrite, Service, Site, View,
};
use crate::store::{Applied, Files, Sources};

type Name = Verbatim<ResourceName>;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Contributions {
    /// In the order in which they are folded.
    writers: Vec<StoredWriter>,
    statements: Vec<StoredStatement>,
    /// Each sink, exclusion and bucket once, however many statements have it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    routing_items: Vec<Arc<RoutingItem>>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct StoredWriter {
    /// The pushes have none.
    #[serde(skip_serializing_if = "Option::is_none")]
    source: Option<Origin>,
    #[serde(skip_serializing_if = "Option::is_none")]
    digest: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    files: Option<Files>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    gives_none: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    migrated: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    groups: Option<StoredGroups>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    declarations: Vec<StoredDeclaration>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    omissions: Vec<StoredOmission>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    hidden: Vec<Name>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct StoredDeclaration {
    reference: Reference,
    name: Name,
    #[serde(skip_serializing_if = "Option::is_none")]
    if_shared: Option<Name>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct StoredOmission {
    code: OmissionKind,
    message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pushed_with: Option<Name>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    routing: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct StoredStatement {
    /// Its writer's place in `writers`.
    writer: usize,
    order: u64,
    name: Name,
    #[serde(skip_serializing_if = "Option::is_none")]
    number: Option<Name>,
    #[serde(skip_serializing_if = "Option::is_none")]
    parent: Option<Name>,
    /// It says that the resource has no parent.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    root: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    policy: Option<StoredWrite>,
    #[serde(skip_serializing_if = "Option::is_none")]
    routing: Option<StoredRouting>,
    #[serde(skip_serializing_if = "Option::is_none")]
    display_name: Option<Arc<str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    deleted: Option<bool>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    link_only: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    references: Option<Box<References>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    address: Option<Arc<str>>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
enum StoredWrite {
    Empty { view: View },
    Whole { view: View, policy: StoredPolicy },
    Parts(Vec<StoredPart>),
}

#[derive(Serialize, Deserialize)]
struct StoredRouting {
    view: RoutingView,
    /// Places in `routingItems`.
    items: Vec<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    project: Option<ResourceName>,
}

/// The items so far, by their addresses, which are equal for equal ones.
type ItemTable = IndexMap<*const RoutingItem, Arc<RoutingItem>>;

impl StoredRouting {
    fn new(write: &RoutingWrite, table: &mut ItemTable) -> Self {
        let place = |part: &RoutingPart| table.insert_full(Arc::as_ptr(&part.item), Arc::clone(&part.item)).0;
        Self {
            view: write.view,
            items: write.parts.iter().map(place).collect(),
            project: write.project.clone(),
        }
    }

    fn restore(self, table: &[RoutingPart]) -> Arc<RoutingWrite> {
        let parts = self.items.into_iter().filter_map(|place| table.get(place).cloned()).collect();
        Arc::new(RoutingWrite { view: self.view, parts, project: self.project }).shared()
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct StoredPart {
    #[serde(skip_serializing_if = "Option::is_none")]
    service: Option<Verbatim<Service>>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    unknown_service: bool,
    policy: StoredPolicy,
    #[serde(skip_serializing_if = "Option::is_none")]
    address: Option<Arc<str>>,
}

impl Contributions {
    pub fn new(contributions: Vec<Contribution<'_>>, sources: &Sources) -> Self {
        let (mut writers, mut statements, mut items) = (Vec::new(), Vec::new(), ItemTable::new());
        for (index, contribution) in contributions.into_iter().enumerate() {
            statements.extend(
                contribution.statements.iter().map(|said| StoredStatement::new(index, said, &mut items)),
            );
            let source = match contribution.writer {
                Writer::Source { origin, .. } => Some(origin),
                Writer::Pushes | Writer::Proposal(_) => None,
            };
            let applied = source.as_ref().and_then(|origin| sources.get(origin));
            let declarations = contribution.declarations.into_iter().map(|declaration| StoredDeclaration {
                reference: declaration.reference,
                name: Verbatim(declaration.name),
                if_shared: declaration.if_shared.map(Verbatim),
            });
            let omissions = contribution.omissions.into_iter().map(|omission| StoredOmission {
                code: omission.kind,
                message: omission.message,
                pushed_with: omission.pushed_with.map(Verbatim),
                routing: omission.is_of_routing,
            });
            writers.push(StoredWriter {
                source,
                digest: applied.map(|applied| applied.digest.clone()),
                files: applied.and_then(|applied| applied.files.clone()),
                gives_none: applied.is_some_and(|applied| applied.gives_none),
                migrated: applied.is_some_and(|applied| applied.migrated),
                groups: contribution.groups.as_deref().map(store_groups),
                declarations: declarations.collect(),
                omissions: omissions.collect(),
                hidden: contribution.hidden.into_iter().map(Verbatim).collect(),
            });
        }
        Self { writers, statements, routing_items: items.into_values().collect() }
    }

    pub fn into_stored(self) -> Stored {
        let mut stored = Stored::default();
        for (rank, writer) in self.writers.into_iter().enumerate() {
            if let Some(origin) = &writer.source {
                let applied = Applied {
                    digest: writer.digest.unwrap_or_default(),
                    files: writer.files,
                    gives_none: writer.gives_none,
                    migrated: writer.migrated,
                    is_read: false,
                };
                stored.sources.insert(origin.clone(), applied);
            }
            let declarations = writer.declarations.into_iter().map(|declaration| Declaration {
                reference: declaration.reference,
                name: declaration.name.0,
                if_shared: declaration.if_shared.map(|name| name.0),
            });
            let omissions = writer.omissions.into_iter().map(|omission| Omission {
                pushed_with: omission.pushed_with.map(|name| name.0),
                is_of_routing: omission.routing,
                ..Omission::new(omission.code, omission.message)
            });
            stored.contributions.push(Contribution {
                writer: writer.source.map_or(Writer::Pushes, |origin| Writer::Source { rank, origin }),
                statements: Vec::new(),
                groups: writer.groups.map(|groups| Cow::Owned(restore_groups(groups))),
                declarations: declarations.collect(),
                omissions: omissions.collect(),
                hidden: writer.hidden.into_iter().map(|name| name.0).collect(),
            });
        }
        let items: Vec<_> = self
            .routing_items
            .into_iter()
            .map(|it| RoutingPart::new(Arc::unwrap_or_clone(it), None))
            .collect();
        for said in self.statements {
            if let Some(contribution) = stored.contributions.get_mut(said.writer) {
                contribution.statements.push(Arc::new(said.restore(contribution.writer.clone(), &items)));
            }
        }
        stored
    }
}

/// Files and lines are not stored, since each source is read again after a start.
impl StoredStatement {
    fn new(writer: usize, said: &Statement, items: &mut ItemTable) -> Self {
        let entry = &said.entry;
        let part = |part: &Part| StoredPart {
            service: part.owns.service().cloned().map(Verbatim),
            unknown_service: part.owns == Owns::UnknownService,
            policy: StoredPolicy::new(&part.policy),
            address: part.site.address.clone(),
        };
        let policy = match &entry.policy {
            PolicyWrite::Keep => None,
            PolicyWrite::Empty(view) => Some(StoredWrite::Empty { view: *view }),
            PolicyWrite::Whole(whole) => {
                Some(StoredWrite::Whole { view: whole.view, policy: StoredPolicy::new(&whole.policy) })
            }
            PolicyWrite::Parts(parts) => Some(StoredWrite::Parts(parts.iter().map(part).collect())),
        };
        Self {
            writer,
            order: said.order,
            name: Verbatim(entry.name.clone()),
            number: entry.number.clone().map(Verbatim),
            parent: entry.parent.name().cloned().map(Verbatim),
            root: entry.parent == ParentWrite::Set(None),
            policy,
            routing: entry.routing.as_ref().map(|write| StoredRouting::new(write, items)),
            display_name: entry.display_name.clone(),
            deleted: entry.deleted,
            link_only: entry.link_only,
            references: entry.references.clone(),
            address: entry.site.address.clone(),
        }
    }

    fn restore(self, writer: Writer, items: &[RoutingPart]) -> Statement {
        let part = |part: StoredPart| Part {
            owns: match part.service {
                Some(service) => Owns::Service(service.0),
                None if part.unknown_service => Owns::UnknownService,
                None => Owns::Nothing,
            },
            policy: part.policy.restore(),
            site: Site { address: part.address, ..Site::default() },
        };
        let policy = match self.policy {
            None => PolicyWrite::Keep,
            Some(StoredWrite::Empty { view }) => PolicyWrite::Empty(view),
            Some(StoredWrite::Whole { view, policy }) => PolicyWrite::whole(policy.restore(), view),
            Some(StoredWrite::Parts(parts)) => PolicyWrite::parts(parts.into_iter().map(part).collect()),
        };
        let parent = match self.parent {
            None if self.root => ParentWrite::Set(None),
            parent => ParentWrite::if_known(parent.map(|parent| parent.0)),
        };
        let entry = Entry {
            number: self.number.map(|number| number.0),
            parent,
            routing: self.routing.map(|routing| routing.restore(items)),
            display_name: self.display_name,
            deleted: self.deleted,
            link_only: self.link_only,
            references: self.references,
            site: Site { address: self.address, ..Site::default() },
            ..Entry::new(self.name.0, policy)
        };
        Statement { writer, order: self.order, entry }
    }
}
