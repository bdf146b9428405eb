//! What each writer says, indexed by the resource that it is about.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use smallvec::SmallVec;

use super::{Contribution, Statement, Writer};
use crate::engine::directory::Directory;
use crate::engine::snapshot::{Resource, SharedMap, Snapshot};
use crate::policy::{Declaration, Declarations, Omission, PolicyWrite, Reference, ResourceName};

pub(in crate::engine) type Statements = SmallVec<[Arc<Statement>; 2]>;

/// What a writer says that is about no one resource.
#[derive(Debug, Clone, Default)]
pub(super) struct Common {
    pub directory: Option<Arc<Directory>>,
    pub declarations: Arc<[Declaration]>,
    pub omissions: Vec<Omission>,
}

/// Cloning is cheap.
#[derive(Debug, Clone, Default)]
pub(in crate::engine) struct Ledger {
    /// By the name that each statement uses, which for a project may be its ID or its number.
    statements: SharedMap<ResourceName, Statements>,
    /// For each project number, the ID of each statement that gives it.
    claimants: SharedMap<ResourceName, SmallVec<[ResourceName; 1]>>,
    /// The names under which the sources' statements do not count.
    pub(super) hidden: SharedMap<ResourceName, ()>,
    pub(super) writers: BTreeMap<Writer, Common>,
    /// The sources of policies that have been neither read nor restored, in order.
    pub(super) awaited: Vec<Writer>,
    pub(super) declared: Arc<Declarations>,
    /// The number of the last push or proposal.
    pub(super) last_write: u64,
}

impl Ledger {
    /// The copy of the name that is held already, if there is one.
    pub(super) fn shared_name(&self, name: ResourceName) -> ResourceName {
        self.statements.get_key_value(&name).map_or(name, |(held, _)| held.clone())
    }

    pub(super) fn add(&mut self, name: ResourceName, statement: Arc<Statement>) {
        if let Some(number) = &statement.entry.number {
            self.claimants.entry(number.clone()).or_default().push(name.clone());
        }
        self.statements.entry(name).or_default().push(statement);
    }

    /// Removes and returns the statements under a name that `is_taken` accepts.
    pub(super) fn take(&mut self, name: &ResourceName, is_taken: impl Fn(&Statement) -> bool) -> Statements {
        let (taken, kept): (Statements, Statements) =
            self.under(name).iter().cloned().partition(|said| is_taken(said));
        match (taken.is_empty(), kept.is_empty()) {
            (true, _) => {}
            (false, true) => drop(self.statements.remove(name)),
            (false, false) => drop(self.statements.insert(name.clone(), kept)),
        }
        for number in taken.iter().filter_map(|said| said.entry.number.as_ref()) {
            let Some(ids) = self.claimants.get_mut(number) else { continue };
            if let Some(at) = ids.iter().position(|id| id == name) {
                ids.swap_remove(at);
            }
            if ids.is_empty() {
                self.claimants.remove(number);
            }
        }
        taken
    }

    /// The statements under a name, hidden or not.
    pub(super) fn under(&self, name: &ResourceName) -> &[Arc<Statement>] {
        self.statements.get(name).map(SmallVec::as_slice).unwrap_or_default()
    }

    /// The names that have a statement which `is_wanted` accepts. They are sorted, since the order in
    /// which statements are filed again decides which of them counts.
    pub(super) fn names_with(&self, is_wanted: impl Fn(&Statement) -> bool) -> Vec<ResourceName> {
        let wanted = self.statements.iter().filter(|(_, all)| all.iter().any(|said| is_wanted(said)));
        let mut names: Vec<_> = wanted.map(|(name, _)| name.clone()).collect();
        names.sort_unstable();
        names
    }

    /// The statements under a name that count.
    pub(super) fn in_force(&self, name: &ResourceName) -> impl Iterator<Item = &Arc<Statement>> + use<'_> {
        let hidden = self.hidden.contains_key(name);
        self.under(name).iter().filter(move |said| !(hidden && said.writer.is_source()))
    }

    /// The statements under both of a project's names, in the order in which they count.
    pub fn about(&self, name: &ResourceName) -> Statements {
        let names = std::iter::once(name).chain(self.number(name));
        let mut statements: Statements = names.flat_map(|name| self.in_force(name)).cloned().collect();
        let is_parts = |said: &Statement| matches!(said.entry.policy, PolicyWrite::Parts(_));
        statements.sort_by(|a, b| (&a.writer, a.order, is_parts(a)).cmp(&(&b.writer, b.order, is_parts(b))));

        // A push replaces the earlier one when it arrives. Two are left only where they went to an ID and
        // a number that have since turned out to be one project.
        let is_pushed_policy =
            |said: &Statement| said.writer == Writer::Pushes && said.entry.policy.is_given();
        let last_push = statements.iter().filter(|said| is_pushed_policy(said)).map(|said| said.order).max();
        for said in &mut statements {
            if is_pushed_policy(said) && Some(said.order) != last_push {
                Arc::make_mut(said).entry.policy = PolicyWrite::Keep;
            }
        }
        statements
    }

    /// The numbers that any statement gives an ID, or the IDs that any gives a number.
    pub(super) fn other_names(&self, name: &ResourceName) -> impl Iterator<Item = &ResourceName> + use<'_> {
        let numbers = self.under(name).iter().filter_map(|said| said.entry.number.as_ref());
        numbers.chain(self.claimants.get(name).into_iter().flatten())
    }

    /// The last statement that gives an ID a number.
    fn numbering(&self, id: &ResourceName) -> Option<&Statement> {
        let numbering = self.in_force(id).filter(|said| said.entry.number.is_some());
        numbering.max_by_key(|said| (&said.writer, said.order)).map(Arc::as_ref)
    }

    /// The ID that a project number belongs to. If several IDs have that number, the last said counts.
    pub(super) fn owner(&self, number: &ResourceName) -> Option<&ResourceName> {
        let claims = self.claimants.get(number)?.iter().filter_map(|id| {
            let said = self.numbering(id).filter(|said| said.entry.number.as_ref() == Some(number))?;
            Some((&said.writer, said.order, id))
        });
        claims.max().map(|(.., id)| id)
    }

    pub(super) fn number(&self, id: &ResourceName) -> Option<&ResourceName> {
        let number = self.numbering(id)?.entry.number.as_ref()?;
        (self.owner(number) == Some(id)).then_some(number)
    }

    /// All that each writer says, in an order that depends on nothing else.
    pub(super) fn contributions(&self) -> Vec<Contribution<'_>> {
        let mut by_writer: BTreeMap<&Writer, Contribution<'_>> = BTreeMap::new();
        for (writer, common) in &self.writers {
            let contribution = Contribution {
                groups: common.directory.as_ref().map(|directory| Cow::Borrowed(&directory.groups)),
                declarations: common.declarations.to_vec(),
                omissions: common.omissions.clone(),
                ..Contribution::empty(writer.clone())
            };
            by_writer.insert(writer, contribution);
        }
        let mut by_name: Vec<_> = self.statements.iter().collect();
        by_name.sort_unstable_by_key(|(name, _)| *name);
        for said in by_name.into_iter().flat_map(|(_, statements)| statements) {
            if let Some(contribution) = by_writer.get_mut(&said.writer) {
                contribution.statements.push(Arc::clone(said));
            }
        }
        if let Some(pushes) = by_writer.get_mut(&Writer::Pushes) {
            pushes.hidden = self.hidden.keys().cloned().collect();
            pushes.hidden.sort_unstable();
        }
        by_writer.into_values().collect()
    }
}

impl Snapshot {
    /// Anyone may read this, so it names no source.
    pub(crate) const AWAITS_SOURCE: &str = "a source of policies has not been read yet: see `/status`";

    pub(crate) fn contributions(&self) -> Vec<Contribution<'_>> {
        self.ledger.contributions()
    }

    pub(crate) fn awaits_source(&self) -> bool {
        !self.ledger.awaited.is_empty()
    }

    /// Whether all of a resource's policy comes from sources that count after the awaited ones.
    pub(in crate::engine) fn outranks_awaited(&self, resource: &Resource) -> bool {
        let Some(awaited) = self.ledger.awaited.last() else { return true };
        let mut given = resource.statements.iter().filter(|said| said.entry.policy.is_given());
        given.all(|said| said.writer.is_source() && said.writer > *awaited)
    }

    pub(crate) fn has_policy_from(&self, writer: &Writer) -> bool {
        let mut statements = self.ledger.statements.values().flatten();
        statements.any(|said| said.writer == *writer && said.entry.policy.is_given())
    }

    /// The rank of a source that comes after all that have contributed.
    pub(crate) fn next_rank(&self) -> usize {
        let last = self.ledger.writers.keys().rev().find_map(|writer| match writer {
            Writer::Source { rank, .. } => Some(*rank),
            Writer::Pushes | Writer::Proposal(_) => None,
        });
        last.map_or(0, |rank| rank + 1)
    }

    /// Whether there is no resource because the sources say so, and not because none has been read.
    pub(crate) fn sources_supply_none(&self) -> bool {
        let gives_policies =
            |(writer, common): (&Writer, &Common)| writer.is_source() && common.directory.is_none();
        let mut statements = self.ledger.statements.values().flatten();
        statements.all(|said| said.entry.gives_only_routing())
            && self.ledger.writers.iter().any(gives_policies)
    }

    /// The resource that a reference stands for, if any document declares it.
    pub(crate) fn declared(&self, reference: &Reference) -> Option<&ResourceName> {
        self.ledger.declared.get(reference)
    }
}
