//! How long the names stand that a push has declared, by which manifests refer to a resource.

use std::sync::Arc;

use foldhash::HashSet;

use super::write::Write;
use super::{Statement, Writer};
use crate::policy::{Declaration, Entry, PolicyWrite, Reference, ResourceName};

impl Write<'_> {
    /// Ends the pushed declarations of the resources that a newer document replaces. It does so with a whole
    /// policy or a manifest of its own, unless it needs an earlier declaration to find the resource.
    pub(super) fn undeclare_replaced(&mut self, entries: &[&Entry], declarations: &[Declaration]) {
        if self.ledger.writers.get(&Writer::Pushes).is_none_or(|pushes| pushes.declarations.is_empty()) {
            return;
        }
        let own: HashSet<_> = declarations.iter().map(|declaration| &declaration.reference).collect();
        let borrowed = &references_in(entries.iter().copied()) - &own;
        let mut replaced = HashSet::default();
        for entry in entries {
            let reference = entry.references.as_ref().and_then(|references| references.name.as_ref());
            let is_whole = matches!(entry.policy, PolicyWrite::Whole(_) | PolicyWrite::Empty(_));
            if is_whole && !reference.is_some_and(|reference| borrowed.contains(reference)) {
                replaced.extend(self.all_names(&entry.name, entry));
            }
        }
        // A namespace only points at its project or folder, and outlives a new manifest of that.
        self.undeclare(|reference, name| {
            let is_needed = own.contains(reference) || borrowed.contains(reference);
            replaced.contains(name) && !is_needed && !reference.is_of_namespace()
        });
    }

    /// Ends the pushed declarations that `has_ended` accepts. What was pushed through one stays where it went.
    pub(super) fn undeclare(&mut self, has_ended: impl Fn(&Reference, &ResourceName) -> bool) {
        let Some(mut pushes) = self.ledger.writers.get(&Writer::Pushes).cloned() else { return };
        let declared = Arc::clone(&self.ledger.declared);
        let mut ended = HashSet::default();
        for Declaration { reference, name, .. } in pushes.declarations.iter() {
            if has_ended(reference, declared.get(reference).unwrap_or(name)) {
                ended.insert(reference.clone());
            }
        }
        if ended.is_empty() {
            return;
        }
        let refers = |said: &Statement| said.writer == Writer::Pushes && said.entry.references.is_some();
        for name in self.ledger.names_with(refers) {
            for mut said in self.take(&name, refers) {
                let entry = &mut Arc::make_mut(&mut said).entry;
                let parent = declared.parent_of(entry);
                if let Some(references) = &mut entry.references {
                    if references.name.take_if(|reference| ended.contains(reference)).is_some() {
                        entry.name = name.clone();
                    }
                    if references.parent.take_if(|reference| ended.contains(reference)).is_some() {
                        entry.parent = parent;
                    }
                }
                self.add(said);
            }
        }
        pushes.declarations =
            pushes.declarations.iter().filter(|kept| !ended.contains(&kept.reference)).cloned().collect();
        self.set_common(Writer::Pushes, pushes);
        self.follow_references();
    }
}

pub(super) fn references_in<'e>(entries: impl Iterator<Item = &'e Entry>) -> HashSet<&'e Reference> {
    let all = entries.filter_map(|entry| entry.references.as_deref());
    all.flat_map(|references| references.name.iter().chain(&references.parent)).collect()
}
