//! What each writer says, as format version 2 stores it. These types are the format: a field may be
//! added to them only with a new version, unless it is optional and a release that ignores it loses no answer.

use std::borrow::Cow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Stored;
use super::values::{StoredGroups, StoredPolicy, Verbatim, restore_groups, store_groups};
use crate::engine::{Contribution, Statement, Writer};
use crate::policy::{
    Declaration, Entry, Omission, OmissionKind, Origin, Owns, ParentWrite, Part, PolicyWrite, Reference,
    References, ResourceName, Service, Site, View,
};
use crate::store::{Applied, Files, Sources};

type Name = Verbatim<ResourceName>;

#[derive(Serialize, Deserialize)]
pub(super) struct Contributions {
    /// In the order in which they are folded.
    writers: Vec<StoredWriter>,
    statements: Vec<StoredStatement>,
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
        let (mut writers, mut statements) = (Vec::new(), Vec::new());
        for (index, contribution) in contributions.into_iter().enumerate() {
            statements.extend(contribution.statements.iter().map(|said| StoredStatement::new(index, said)));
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
        Self { writers, statements }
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
        for said in self.statements {
            if let Some(contribution) = stored.contributions.get_mut(said.writer) {
                contribution.statements.push(Arc::new(said.restore(contribution.writer.clone())));
            }
        }
        stored
    }
}

/// Files and lines are not stored, since each source is read again after a start.
impl StoredStatement {
    fn new(writer: usize, said: &Statement) -> Self {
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
            display_name: entry.display_name.clone(),
            deleted: entry.deleted,
            link_only: entry.link_only,
            references: entry.references.clone(),
            address: entry.site.address.clone(),
        }
    }

    fn restore(self, writer: Writer) -> Statement {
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
