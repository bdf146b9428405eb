//! How applying one checkout after another may stop logging, though their policies do not show it.

use std::collections::BTreeMap;

use super::plan::order_unknown_of;
use crate::document::{Checkout, Owner};
use crate::doubt::{Code, Remark};
use crate::policy::quote;

pub(super) fn caveats(old: &Checkout, new: &Checkout) -> Vec<Remark> {
    [race(old, new), other_lookup(old, new), unread_change(old, new)].into_iter().flatten().collect()
}

/// One address is destroyed while another writes its service. The provider's delete removes the whole service.
fn race(old: &Checkout, new: &Checkout) -> Option<Remark> {
    let mut writers: BTreeMap<&str, BTreeMap<Option<&str>, &Owner>> = BTreeMap::new();
    for owner in new.roots.values().flat_map(|root| &root.owners) {
        writers.entry(&owner.target).or_default().insert(owner.service.as_deref(), owner);
    }
    let writer_of = |gone: &Owner| {
        let by_service = writers.get(gone.target.as_str())?;
        match gone.service.as_deref() {
            Some(service) => by_service.get(&Some(service)).or(by_service.get(&None)).copied(),
            None => by_service.values().next().copied(),
        }
    };
    let mut races = Vec::new();
    for (path, before) in &old.roots {
        // Nobody applies a root that is gone, so nothing of it is destroyed.
        let Some(after) = new.roots.get(path) else { continue };
        for gone in before.owners.difference(&after.owners).filter(|gone| !after.keeps(&gone.address)) {
            let is_same_resource =
                |writer: &Owner| writer.address == gone.address && after.owners.contains(writer);
            races.extend(
                writer_of(gone).filter(|writer| !is_same_resource(writer)).map(|writer| (gone, writer)),
            );
        }
    }
    let (deleted, written) = races.first()?;
    Some(order_unknown_of(&deleted.address, &written.address, races.len() - 1))
}

/// A data source that gives a target has changed, so the same name may now stand for another resource.
fn other_lookup(old: &Checkout, new: &Checkout) -> Option<Remark> {
    for (path, before) in &old.roots {
        let Some(after) = new.roots.get(path) else { continue };
        for (address, source) in &before.lookups {
            if after.lookups.get(address).is_some_and(|now| now.is_none() || now != source) {
                let message = format!(
                    "{} may now give another target, which would leave the old one without its logs",
                    quote(address)
                );
                return Some(Remark::new(Code::ValueUnknown, message));
            }
        }
    }
    None
}

/// A variable that an audit config rests on differs in a file that was not applied.
fn unread_change(old: &Checkout, new: &Checkout) -> Option<Remark> {
    let changed = old.unread_variables.symmetric_difference(&new.unread_variables).next()?;
    let name = changed.name.as_deref().map_or_else(|| "something".to_owned(), quote);
    let file = quote(&changed.file.to_string_lossy());
    let message = format!("{name} changes in {file}, which was not applied; compare it with `--var-file`");
    Some(Remark::new(Code::VarFileNotRead, message))
}
