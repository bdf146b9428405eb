//! Migrating format version 1, which kept one merged policy for each resource, and who wrote it last.
//!
//! The contributions made here fold to exactly the stored state. A source's is only as much as the
//! file shows, so it is marked `migrated` until that source has been read again.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Deserialize;

use super::values::{StoredConfig, StoredGroups, StoredPending, StoredPolicy, Verbatim, restore_groups};
use super::{Stored, damaged};
use crate::engine::{Contribution, Snapshot, Statement, Writer};
use crate::policy::{Entry, Invalid, Origin, ParentWrite, PolicyWrite, ResourceName, View};
use crate::store::Applied;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct File {
    revision: Option<String>,
    resources: Vec<StoredResource>,
    #[serde(default)]
    groups: StoredGroups,
    #[serde(default)]
    groups_origin: Origin,
    /// The digest of the content last applied from each source.
    #[serde(default)]
    sources: BTreeMap<Origin, String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct StoredResource {
    name: Verbatim<ResourceName>,
    number: Option<String>,
    parent: Option<Verbatim<ResourceName>>,
    audit_configs: Option<Vec<StoredConfig>>,
    #[serde(default)]
    pending: Vec<StoredPending>,
    /// A saved `GET /snapshot` has none, and so counts as pushed.
    #[serde(default)]
    provenance: Provenance,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Provenance {
    /// The last writer of the policy, or of the parent if there is no policy.
    origin: Origin,
    written: u64,
    /// Whether Terraform or Config Connector gave the policy.
    partial: bool,
    suppliers: Vec<Supplier>,
}

#[derive(Deserialize)]
struct Supplier {
    origin: Origin,
    /// False if it gave only the parent or the number.
    #[serde(default)]
    policy: bool,
}

#[derive(Default)]
struct Writers(Vec<Contribution<'static>>);

impl Writers {
    fn named(&mut self, origin: &Origin) -> Option<&mut Contribution<'static>> {
        let writer = match origin.as_ref() {
            "" | Writer::PUSHES => Writer::Pushes,
            _ => Writer::Source { rank: self.0.len(), origin: origin.clone() },
        };
        let known = self.0.iter().position(|known| known.writer.name() == writer.name());
        let at = known.unwrap_or_else(|| {
            self.0.push(Contribution::empty(writer));
            self.0.len() - 1
        });
        self.0.get_mut(at)
    }

    fn add(&mut self, origin: &Origin, order: u64, entry: Entry) {
        if let Some(contribution) = self.named(origin) {
            contribution.statements.push(Arc::new(Statement {
                writer: contribution.writer.clone(),
                order,
                entry,
            }));
        }
    }
}

impl File {
    pub fn migrate(self) -> Result<Stored, Invalid> {
        let mut writers = Writers::default();
        for origin in self.sources.keys() {
            writers.named(origin);
        }
        for resource in self.resources {
            resource.migrate(&mut writers);
        }
        // A pushed directory stands over a source's even if it is empty.
        if !(self.groups.is_empty() && self.groups_origin.is_empty())
            && let Some(contribution) = writers.named(&self.groups_origin)
        {
            contribution.groups = Some(Cow::Owned(restore_groups(self.groups)));
        }
        let Writers(contributions) = writers;
        if self.revision.as_deref() != Some(Snapshot::restored(contributions.clone())?.revision()) {
            return Err(damaged("revision"));
        }
        let mut stored = Stored { contributions, ..Stored::default() };
        for contribution in &stored.contributions {
            if let Writer::Source { origin, .. } = &contribution.writer {
                let digest = self.sources.get(origin).cloned().unwrap_or_default();
                stored
                    .sources
                    .insert(origin.clone(), Applied { digest, migrated: true, ..Applied::default() });
            }
        }
        Ok(stored)
    }
}

impl StoredResource {
    fn migrate(self, writers: &mut Writers) {
        let Provenance { origin, written, partial, suppliers } = self.provenance;
        let place = Entry {
            number: self.number.map(|digits| ResourceName::stored(&format!("projects/{digits}"))),
            parent: ParentWrite::if_known(self.parent.map(|parent| parent.0)),
            link_only: self.audit_configs.is_none(),
            ..Entry::new(self.name.0, PolicyWrite::Keep)
        };
        // A policy of parts had replaced the whole of what came before, so it still does.
        let view = if partial { View::Parts } else { View::Stated };
        let policy = match self.audit_configs {
            Some(audit_configs) => {
                PolicyWrite::whole(StoredPolicy { audit_configs, pending: self.pending }.restore(), view)
            }
            None => PolicyWrite::Keep,
        };
        // The file keeps neither who gave the place, nor a policy that a later one replaced. Each
        // supplier is therefore taken to have given what is there. A push that was replaced has ended.
        for supplier in suppliers.iter().filter(|supplier| supplier.origin != origin) {
            let has_policy = supplier.policy && &*supplier.origin != Writer::PUSHES;
            let policy = if has_policy { policy.clone() } else { PolicyWrite::Keep };
            writers.add(&supplier.origin, written, Entry { policy, ..place.clone() });
        }
        writers.add(&origin, written, Entry { policy, ..place });
    }
}
