//! Pushes and deletions: what each replaces, and how long it stands over the sources.

use std::mem::{Discriminant, discriminant};
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::declarations::references_in;
use super::write::Write;
use super::{Statement, Writer};
use crate::policy::{
    AuditPolicy, Declaration, Declarations, Entry, Omission, ParentWrite, PolicyWrite, ResourceName,
    RoutingItem, RoutingKey, RoutingView, RoutingWrite, Update, View,
};

/// The facts that a newer document gives a resource, and that the earlier pushes therefore lose.
#[derive(Default)]
struct Newer {
    policy: bool,
    /// It loads the resource without giving it a policy.
    loads: bool,
    parent: bool,
    number: bool,
    display_name: bool,
    deleted: bool,
    /// It names the resource for its own sake.
    names_it: bool,
    /// It lists all of the resource's sinks.
    all_sinks: bool,
    /// The sinks, exclusions and buckets that it gives.
    routing: HashSet<RoutingKey>,
    /// Which of those three it gives as a tool manages them. What a tool had pushed of that kind is then gone.
    managed: HashSet<Discriminant<RoutingKey>>,
}

impl Newer {
    fn add(&mut self, entry: &Entry, declared: &Declarations) {
        self.policy |= entry.policy.is_given();
        self.loads |= !matches!(entry.policy, PolicyWrite::Keep);
        self.parent |= declared.parent_of(entry) != ParentWrite::Keep;
        self.number |= entry.number.is_some();
        self.display_name |= entry.display_name.is_some();
        self.deleted |= entry.deleted.is_some();
        self.names_it |= !entry.link_only;
        let view = entry.routing.as_ref().map(|routing| routing.view);
        self.all_sinks |= view == Some(RoutingView::Whole);
        for key in entry.routing_parts().iter().map(|part| part.item.key()) {
            self.managed.extend((view == Some(RoutingView::Parts)).then(|| discriminant(&key)));
            self.routing.insert(key);
        }
    }

    /// Returns whether anything is left of it.
    fn take_from_routing(&self, pushed: &mut RoutingWrite) -> bool {
        let is_replaced = |item: &RoutingItem| match item.key() {
            RoutingKey::Sink(_) | RoutingKey::Exclusion(_) | RoutingKey::Unread(_) if self.all_sinks => true,
            key if pushed.view == RoutingView::Parts => {
                self.managed.contains(&discriminant(&key))
                    || self.routing.contains(&key)
                    || matches!(key, RoutingKey::Unread(_)) && !self.managed.is_empty()
            }
            key => self.routing.contains(&key),
        };
        let had_parts = !pushed.parts.is_empty();
        pushed.parts = pushed.parts.iter().filter(|part| !is_replaced(&part.item)).cloned().collect();
        if self.all_sinks {
            pushed.view = RoutingView::Some;
        }
        // One that never had parts only says that a tool manages the resource, as any newer push of its policy does.
        pushed.view == RoutingView::Whole
            || !pushed.parts.is_empty()
            || !had_parts && !self.loads && !self.all_sinks
    }

    fn take_from(&self, pushed: &mut Entry) {
        if self.policy || self.loads && !pushed.policy.is_given() {
            pushed.policy = PolicyWrite::Keep;
        }
        if self.parent {
            pushed.parent = ParentWrite::Keep;
            if let Some(references) = &mut pushed.references {
                references.parent = None;
            }
        }
        pushed.routing.take_if(|routing| !self.take_from_routing(Arc::make_mut(routing)));
        pushed.number.take_if(|_| self.number);
        pushed.display_name.take_if(|_| self.display_name);
        pushed.deleted.take_if(|_| self.deleted);
    }
}

fn is_pushed(said: &Statement) -> bool {
    said.writer == Writer::Pushes
}

impl Write<'_> {
    /// Adds a push. Each fact that it gives replaces that of the earlier pushes for the resource.
    pub fn push(&mut self, update: Update) {
        let Update { entries, groups, declarations, omissions } = update;
        self.undeclare_replaced(&entries.iter().collect::<Vec<_>>(), &declarations);
        let mut pushes = self.ledger.writers.get(&Writer::Pushes).cloned().unwrap_or_default();
        if let Some(groups) = groups {
            pushes.directory = Some(self.directory(groups));
        }
        if !declarations.is_empty() {
            pushes.declarations = redeclared(&pushes.declarations, &declarations);
        }
        self.set_common(Writer::Pushes, pushes);
        self.follow_references();

        let mut newer = self.facts_of(&entries);
        for entry in entries.iter().filter(|entry| self.withdraws_parts(entry)) {
            for name in self.all_names(self.ledger.declared.name_of(entry), entry) {
                newer.entry(name).or_default().policy = true;
            }
        }
        for (name, facts) in &newer {
            self.unpush(name, facts);
        }
        if let Some(anchor) = entries.iter().max_by_key(|entry| entry.policy.is_given()) {
            let pushed_with = Some(self.ledger.declared.name_of(anchor).clone());
            let anchored = omissions
                .into_iter()
                .map(|omission| Omission { pushed_with: pushed_with.clone(), ..omission });
            self.ledger.writers.entry(Writer::Pushes).or_default().omissions.extend(anchored);
        }
        self.ledger.last_write += 1;
        for entry in entries {
            self.add(Arc::new(Statement { writer: Writer::Pushes, order: self.ledger.last_write, entry }));
        }
    }

    /// Adds a push that is the whole truth: every resource that it does not name is dropped.
    pub fn push_and_prune(&mut self, mut update: Update) {
        for entry in &mut update.entries {
            if let PolicyWrite::Empty(view @ View::FromGoogle) = entry.policy {
                entry.policy = PolicyWrite::whole(AuditPolicy::default(), view);
            }
        }
        let known = self.ledger.writers.values().flat_map(|common| common.declarations.iter());
        let declared = Declarations::new(known.chain(&update.declarations));
        let mut named = HashSet::default();
        for entry in update.entries.iter().filter(|entry| !entry.link_only) {
            named.extend(self.all_names(declared.name_of(entry), entry));
        }
        let needed = references_in(update.entries.iter());
        self.undeclare(|reference, name| !named.contains(name) && !needed.contains(reference));
        for name in self.ledger.names_with(|_| true) {
            if !named.contains(&name) {
                self.drop_name(name);
            }
        }
        self.push(update);
    }

    /// Drops a resource. Its children keep naming it, and so have a missing ancestor.
    pub fn delete(&mut self, name: &ResourceName) {
        let Some(resource) = self.old.get(name.as_str()) else { return self.drop_name(name.clone()) };
        self.undeclare(|_, declared| resource.names().any(|name| name == declared));
        for name in resource.names() {
            self.drop_name(name.clone());
        }
    }

    /// Keeps the sources from supplying a resource, until one that names it changes.
    pub fn hide(&mut self, name: ResourceName) {
        self.ledger.writers.entry(Writer::Pushes).or_default();
        self.ledger.hidden.insert(name.clone(), ());
        self.touched.insert(name);
    }

    /// Ends the pushes and deletions that stand over what a source says, since that source has changed.
    pub fn yield_to(&mut self, source: &Writer) {
        self.follow_references();
        let own = self.ledger.writers.get(source).cloned().unwrap_or_default();
        let Some(pushes) = self.ledger.writers.get_mut(&Writer::Pushes) else { return };
        if own.directory.is_some() {
            pushes.directory = None;
        }
        let names = self.ledger.names_with(|said| said.writer == *source);
        let statements = names.iter().flat_map(|name| self.ledger.under(name));
        let statements: Vec<_> = statements.filter(|said| said.writer == *source).cloned().collect();
        let entries: Vec<_> = statements.iter().map(|said| &said.entry).collect();
        let redeclared: HashSet<_> =
            own.declarations.iter().map(|declaration| &declaration.reference).collect();
        self.undeclare(|reference, _| redeclared.contains(reference));
        self.undeclare_replaced(&entries, &own.declarations);
        let newer = self.facts_of(entries);
        for (name, facts) in newer {
            self.unpush(&name, &facts);
            if facts.names_it && self.ledger.hidden.remove(&name).is_some() {
                self.touched.insert(name);
            }
        }
    }

    /// What the entries give, under every name of each resource.
    fn facts_of<'e>(&self, entries: impl IntoIterator<Item = &'e Entry>) -> HashMap<ResourceName, Newer> {
        let mut facts: HashMap<ResourceName, Newer> = HashMap::default();
        for entry in entries {
            for name in self.all_names(self.ledger.declared.name_of(entry), entry) {
                facts.entry(name).or_default().add(entry, &self.ledger.declared);
            }
        }
        facts
    }

    /// Terraform names a project with no audit config once the last one is taken away, so such a
    /// push erases what a tool had pushed. It erases no other policy.
    fn withdraws_parts(&self, entry: &Entry) -> bool {
        if !matches!(&entry.policy, PolicyWrite::Parts(parts) if parts.is_empty()) {
            return false;
        }
        let names = self.all_names(&entry.name, entry);
        let mut pushed = names.iter().flat_map(|name| self.ledger.under(name)).filter(|said| is_pushed(said));
        pushed.all(|said| said.entry.policy.is_managed() || !said.entry.policy.is_given())
    }

    fn unpush(&mut self, name: &ResourceName, newer: &Newer) {
        let gives_routing = newer.all_sinks || !newer.routing.is_empty();
        if newer.policy || gives_routing {
            self.end_omissions(name, |omission| newer.policy || omission.is_of_routing);
        }
        for mut said in self.take(name, is_pushed) {
            newer.take_from(&mut Arc::make_mut(&mut said).entry);
            self.add(said);
        }
    }

    fn drop_name(&mut self, name: ResourceName) {
        self.take(&name, is_pushed);
        self.end_omissions(&name, |_| true);
        if !self.ledger.under(&name).is_empty() {
            self.hide(name);
        }
    }

    /// Ends the omissions of the push that gave this resource its policy or its routing.
    fn end_omissions(&mut self, name: &ResourceName, has_ended: impl Fn(&Omission) -> bool) {
        if let Some(pushes) = self.ledger.writers.get_mut(&Writer::Pushes) {
            pushes
                .omissions
                .retain(|omission| omission.pushed_with.as_ref() != Some(name) || !has_ended(omission));
        }
    }

    /// Every name of the resource that an entry under `name` is about.
    pub(super) fn all_names(&self, name: &ResourceName, entry: &Entry) -> Vec<ResourceName> {
        let mut names = vec![name.clone()];
        names.extend(entry.number.clone());
        match self.old.get(name.as_str()) {
            Some(resource) => names.extend(resource.names().cloned()),
            // A resource that is hidden has no record to tell its other name.
            None if self.ledger.hidden.contains_key(name) => {
                names.extend(self.ledger.other_names(name).cloned())
            }
            None => {}
        }
        names.sort_unstable();
        names.dedup();
        names
    }
}

/// The earlier declarations, with the later ones in the place of those for the same reference.
fn redeclared(earlier: &[Declaration], later: &[Declaration]) -> Arc<[Declaration]> {
    let replaced: HashSet<_> = later.iter().map(|declaration| &declaration.reference).collect();
    let kept = earlier.iter().filter(|declaration| !replaced.contains(&declaration.reference));
    kept.chain(later).cloned().collect()
}
