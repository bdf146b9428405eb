//! Changing what writers say, and building the next snapshot from that, all or nothing.

use std::sync::Arc;

use foldhash::HashSet;
use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::fold::fold;
use super::fold_routing::fold_routing;
use super::ledger::{Common, Ledger, Statements};
use super::{Contribution, Statement, Writer, ancestry};
use crate::engine::directory::Directory;
use crate::engine::snapshot::Snapshot;
use crate::policy::{
    Declaration, Declarations, Groups, Invalid, Omission, OmissionKind, ResourceName, Update,
};

#[derive(Clone)]
pub(crate) struct Write<'a> {
    pub(super) old: &'a Snapshot,
    pub(super) ledger: Ledger,
    /// The names whose statements have changed. Any order gives the same result, but the document's own
    /// follows the statements as they lie in memory, which is faster for a large one.
    pub(super) touched: IndexSet<ResourceName, RandomState>,
    /// Whether declarations have changed since references were last followed.
    redeclared: bool,
}

impl Snapshot {
    pub(crate) fn write(&self) -> Write<'_> {
        Write { old: self, ledger: self.ledger.clone(), touched: IndexSet::default(), redeclared: false }
    }

    /// The state as it would be with a change laid over it.
    pub(crate) fn with_proposal(&self, update: Update) -> Result<Self, Invalid> {
        let mut write = self.write();
        write.ledger.last_write += 1;
        write.supply(Writer::Proposal(write.ledger.last_write), update);
        write.finish()
    }

    /// The state that was stored. The limit on a chain's length is not applied, so that it opens.
    pub(crate) fn restored(contributions: Vec<Contribution<'_>>) -> Result<Self, Invalid> {
        let empty = Self::default();
        let mut write = empty.write();
        for contribution in contributions {
            let Contribution { writer, statements, groups, declarations, omissions, hidden } = contribution;
            let directory = groups.map(|groups| write.directory(groups.into_owned()));
            write.set_common(writer, Common { directory, declarations: declarations.into(), omissions });
            write.ledger.hidden.extend(hidden.into_iter().map(|name| (name, ())));
            for said in statements {
                write.ledger.last_write = write.ledger.last_write.max(said.order);
                write.add(said);
            }
        }
        write.fold_touched().map(|(snapshot, _)| snapshot.sealed())
    }
}

impl Write<'_> {
    /// Replaces all that a writer says.
    pub fn supply(&mut self, writer: Writer, update: Update) {
        let Update { entries, groups, declarations, omissions } = update;
        if self.ledger.writers.contains_key(&writer) {
            for name in self.ledger.names_with(|said| said.writer == writer) {
                self.take(&name, |said| said.writer == writer);
            }
        }
        let directory = groups.map(|groups| self.directory(groups));
        self.set_common(writer.clone(), Common { directory, declarations: declarations.into(), omissions });
        for mut entry in entries {
            entry.name = self.ledger.shared_name(entry.name);
            self.add(Arc::new(Statement { writer: writer.clone(), order: entry.document.into(), entry }));
        }
    }

    /// Marks the state as incomplete until each of these sources has said something.
    pub fn await_sources(&mut self, sources: Vec<Writer>) {
        self.ledger.awaited = sources;
        self.ledger.awaited.sort_unstable();
    }

    /// The state that these writers would give with no others beside them.
    pub fn alone(&self, writers: &[Writer]) -> Result<Snapshot, Invalid> {
        let mut contributions = self.ledger.contributions();
        contributions.retain(|contribution| writers.contains(&contribution.writer));
        Snapshot::restored(contributions)
    }

    pub fn finish(self) -> Result<Snapshot, Invalid> {
        let (next, placed) = self.fold_touched()?;
        ancestry::refuse_long_chains(&next, &placed)?;
        Ok(next.sealed())
    }

    pub(super) fn add(&mut self, said: Arc<Statement>) {
        if !said.entry.says_nothing() {
            let name = self.ledger.declared.name_of(&said.entry).clone();
            self.touched.insert(name.clone());
            self.ledger.add(name, said);
        }
    }

    pub(super) fn take(&mut self, name: &ResourceName, is_taken: impl Fn(&Statement) -> bool) -> Statements {
        let taken = self.ledger.take(name, is_taken);
        for said in &taken {
            self.touched.insert(name.clone());
            self.touched.extend(said.entry.number.clone());
        }
        taken
    }

    /// The index of a directory, which is built only if the current one differs.
    pub(super) fn directory(&self, groups: Groups) -> Arc<Directory> {
        if self.old.directory.groups == groups {
            Arc::clone(&self.old.directory)
        } else {
            Arc::new(Directory::new(groups))
        }
    }

    pub(super) fn set_common(&mut self, writer: Writer, common: Common) {
        let earlier: &[Declaration] =
            self.ledger.writers.get(&writer).map_or(&[], |common| &common.declarations);
        self.redeclared |= *earlier != *common.declarations;
        self.ledger.writers.insert(writer, common);
    }

    /// Files each statement with a reference under the name that it now stands for.
    pub(super) fn follow_references(&mut self) {
        if !std::mem::take(&mut self.redeclared) {
            return;
        }
        let all = self.ledger.writers.values().flat_map(|common| common.declarations.iter());
        self.ledger.declared = Arc::new(Declarations::new(all));
        let refers = |said: &Statement| said.entry.references.is_some();
        let names = self.ledger.names_with(refers);
        let referring: Vec<_> = names.iter().flat_map(|name| self.take(name, refers)).collect();
        for said in referring {
            self.add(said);
        }
    }

    /// The next snapshot, and the folders and organizations that are new in it or have moved.
    fn fold_touched(mut self) -> Result<(Snapshot, HashSet<ResourceName>), Invalid> {
        self.follow_references();
        let Self { old, mut ledger, mut touched, .. } = self;
        // A change to an ID reaches its numbers, and through those any other ID that has them.
        let mut followed = 0;
        for _ in 0..2 {
            let reached = touched.iter().skip(followed).flat_map(|name| ledger.other_names(name));
            let reached: Vec<_> = reached.cloned().collect();
            followed = touched.len();
            touched.extend(reached);
        }
        let mut next = old.clone();
        for name in &touched {
            next.remove(name);
            next.set_routing(name, None);
        }
        let mut placed = HashSet::default();
        for name in &touched {
            let is_hidden = ledger.hidden.contains_key(name);
            if is_hidden && !ledger.under(name).iter().any(|said| said.writer.is_source()) {
                ledger.hidden.remove(name);
            }
            if ledger.owner(name).is_some() {
                continue;
            }
            let last = old.get(name.as_str());
            let statements = ledger.about(name);
            next.set_routing(name, fold_routing(name, &statements));
            let resource = fold(&ledger, name, statements, last)?;
            if name.kind().can_be_parent() && last.is_none_or(|last| last.parent != resource.parent) {
                placed.insert(name.clone());
            }
            next.insert(resource);
        }
        ancestry::refuse_cycles(&next, &placed)?;

        let writers = ledger.writers.values();
        next.directory =
            writers.clone().rev().find_map(|common| common.directory.clone()).unwrap_or_default();
        let mut omissions: Vec<_> = writers.flat_map(|common| common.omissions.iter().cloned()).collect();
        ledger.awaited.retain(|source| !ledger.writers.contains_key(source));
        if !ledger.awaited.is_empty() {
            omissions.push(Omission::new(OmissionKind::NotLoaded, Snapshot::AWAITS_SOURCE));
            omissions.push(Omission::of_routing(OmissionKind::NotLoaded, Snapshot::AWAITS_SOURCE));
        }
        omissions.sort_unstable();
        omissions.dedup();
        let (of_routing, others): (Vec<_>, Vec<_>) = omissions.into_iter().partition(|it| it.is_of_routing);
        (next.omissions, next.routing_omissions) = (others.into(), of_routing.into());
        next.ledger = ledger;
        Ok((next, placed))
    }
}
