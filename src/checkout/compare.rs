//! Two checkouts, unit by unit. A unit whose files are the same is taken from the new side for both, so that it changes
//! nothing and no doubt about it counts. What is left is compared as policies, and for what policies do not show.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use foldhash::HashMap;

use super::pairing::{Keyed, Pairing, pair};
use super::unit::{Unit, UnitKind};
use super::{Checkout, assemble, masking};
use crate::document::{self, Declared, Diagnostic, Document, Kind, Owner, Unread};
use crate::doubt::{Code, Doubts, Remark};
use crate::files::Digest;
use crate::policy::{Invalid, PolicyWrite, Secrets, quote};
use crate::review::{self, Compared};

pub(crate) struct Comparison {
    /// It fails where there is no policy to compare.
    pub compared: Result<Compared, Invalid>,
    /// The warnings and faults of the units that changed. It holds no policy.
    pub changed: Document,
    /// The warnings of the other units, which cannot bear on the result.
    pub unchanged: Vec<Diagnostic>,
}

pub(crate) fn compare(mut old: Checkout, mut new: Checkout) -> Comparison {
    let (mut doubts, mut of_routing) = (Doubts::default(), Doubts::default());
    changes_in_unread(&old, &new, false, &mut doubts);
    changes_in_unread(&old, &new, true, &mut of_routing);
    changes_in_inactive(&old, &new, &mut doubts);
    changes_in_kustomizations(&old, &new, &mut doubts);

    let by_file = old.bare_policies() > 1 || new.bare_policies() > 1;
    let (mut changed, mut unchanged) = (Document::default(), Vec::new());
    let (mut before, mut after, mut edits) = (Vec::new(), Vec::new(), Vec::new());
    let mut secrets = Secrets::default();
    for pairing in pair(keyed(&mut old), keyed(&mut new)) {
        let (then, now) = match pairing {
            Pairing::Same(new) => {
                unchanged.extend(warnings(&new));
                before.push(new.clone());
                after.push(new);
                continue;
            }
            Pairing::Edited { old, new } => (Some(old), Some(new)),
            Pairing::Removed(old) => (Some(old), None),
            Pairing::Added(new) => (None, Some(new)),
        };
        changed.warnings.extend(now.iter().flat_map(warnings));
        then.iter().chain(&now).flat_map(|unit| &unit.documents).for_each(|it| secrets.extend(&it.secrets));
        if let Some(broken) = now.iter().chain(&then).find_map(Unit::broken) {
            // What cannot be read on one side would pass for removed or added.
            changed.broken.push(broken);
            let readable = now.into_iter().chain(then).min_by_key(|unit| unit.faults.len());
            before.extend(readable.clone());
            after.extend(readable);
            continue;
        }
        doubts.extend(then.as_ref().and_then(|then| no_longer_read(then, now.as_ref(), &new)));
        edits.extend(
            then.is_some().then(|| Edit { old: before.len(), new: now.is_some().then_some(after.len()) }),
        );
        before.extend(then);
        after.extend(now);
    }
    let of_checkout =
        if changed.warnings.is_empty() && edits.is_empty() { &mut unchanged } else { &mut changed.warnings };
    of_checkout.append(&mut new.remarks.warnings);

    assemble::prefer_nearest_declarations(&mut before);
    assemble::prefer_nearest_declarations(&mut after);
    let edits: Vec<_> = edits
        .iter()
        .filter_map(|edit| Some((before.get(edit.old)?, edit.new.and_then(|at| after.get(at)))))
        .collect();
    doubts.extend(races(&edits, &after));
    doubts.extend(other_lookups(&edits));
    let masked = masking::masked(&before, &after, &edits);

    let [old, new] = [before, after].map(|units| side(units, by_file));
    changed.secrets = secrets;
    changed.secrets.extend(&new.secrets);
    let compared = review::diff_checkouts(old, new).map(|mut compared| {
        let stopped = compared.diff.changes().iter().filter(|change| change.stops_logging());
        let shown: BTreeSet<_> = stopped.map(|change| change.resource().to_owned()).collect();
        doubts.extend(
            masked.into_iter().filter(|it| !shown.contains(it.resource.as_str())).map(|it| it.caveat),
        );
        compared.diff.doubts.absorb(&doubts);
        compared.routing_doubts.absorb(&of_routing);
        compared
    });
    Comparison { compared, changed, unchanged }
}

/// The positions of a unit that changed, on each side.
struct Edit {
    old: usize,
    new: Option<usize>,
}

fn keyed(checkout: &mut Checkout) -> Vec<Keyed<(PathBuf, UnitKind), Unit>> {
    let mut known = HashMap::default();
    let units = std::mem::take(&mut checkout.units).into_iter();
    let key = |mut unit: Unit| {
        let digest = unit.fingerprint(&mut known);
        tie_unknown_values(&mut unit, digest, &known);
        Keyed { key: (unit.path.clone(), unit.kind), digest, item: unit }
    };
    units.map(key).collect()
}

/// A value that is unknown for no stated cause is the same on both sides if its file is.
fn tie_unknown_values(unit: &mut Unit, fingerprint: Digest, files: &HashMap<PathBuf, Digest>) {
    for entry in unit.documents.iter_mut().flat_map(|document| &mut document.update.entries) {
        let policies = match &mut entry.policy {
            PolicyWrite::Whole(whole) => vec![&mut whole.policy],
            PolicyWrite::Parts(parts) => parts.iter_mut().map(|part| &mut part.policy).collect(),
            PolicyWrite::Keep | PolicyWrite::Empty(_) => continue,
        };
        for policy in policies.into_iter().filter(|policy| !policy.pending().is_empty()) {
            let file = entry.site.file.as_deref().filter(|_| unit.kind != UnitKind::Root);
            let digest = file.and_then(|file| files.get(std::path::Path::new(file))).unwrap_or(&fingerprint);
            *policy = policy.clone().unknown_for(&format!("{:016x}", digest.short()));
        }
    }
}

fn warnings(unit: &Unit) -> Vec<Diagnostic> {
    let of_documents = unit.documents.iter().flat_map(|document| &document.warnings);
    of_documents.chain(&unit.skipped).cloned().collect()
}

/// The units as one document, without what they leave out, which counts only where it has changed.
fn side(mut units: Vec<Unit>, by_file: bool) -> Document {
    units.sort_by(|a, b| (&a.path, a.kind).cmp(&(&b.path, b.kind)));
    let mut document = assemble::join(units, Document::default(), by_file);
    document.update.omissions.clear();
    document
}

/// A unit that was read is still there, but is now skipped. What a tool managed in a file that is now empty needs no
/// caveat, since it counts as removed.
fn no_longer_read(then: &Unit, now: Option<&Unit>, new: &Checkout) -> Option<Remark> {
    let is_skipped = match now {
        Some(now) => now.skipped.len() > then.skipped.len(),
        None => {
            let is_whole =
                then.kind == UnitKind::Document && then.documents.iter().any(|it| it.kind != Kind::Managed);
            is_whole && new.directory.join(&then.path).symlink_metadata().is_ok()
        }
    };
    let mut entries = then.documents.iter().flat_map(|document| &document.update.entries);
    let had_something = entries.any(|entry| !entry.gives_only_routing());
    let message = || format!("{} was read on the old side, and is skipped on the new", quote(&then.name()));
    (is_skipped && had_something).then(|| Remark::new(Code::NotLoaded, message()))
}

fn changes_in_unread(old: &Checkout, new: &Checkout, is_of_routing: bool, doubts: &mut Doubts) {
    fn all(checkout: &Checkout, is_of_routing: bool) -> impl Iterator<Item = Keyed<&str, &Unread>> {
        let unread = checkout.units.iter().flat_map(|unit| &unit.outline.unread).chain(&checkout.unread);
        let unread = unread.filter(move |item| item.is_of_routing == is_of_routing);
        unread.map(|item| Keyed { key: item.key.as_str(), digest: item.digest, item })
    }
    for pairing in pair(all(old, is_of_routing), all(new, is_of_routing)) {
        if let Pairing::Edited { new: unread, .. } | Pairing::Removed(unread) | Pairing::Added(unread) =
            pairing
        {
            doubts.add_caveat(unread.if_changed.clone());
        }
    }
}

/// A config with no instance is in neither side's policies, but is in force wherever the variables are others.
fn changes_in_inactive(old: &Checkout, new: &Checkout, doubts: &mut Doubts) {
    fn all(checkout: &Checkout) -> impl Iterator<Item = Keyed<&str, &Declared>> {
        let declared = document::distinct(checkout.units.iter().flat_map(|unit| &unit.outline.declared));
        declared.into_iter().map(|item| Keyed { key: item.key.as_str(), digest: item.digest, item })
    }
    for pairing in pair(all(old), all(new)) {
        let (block, fate) = match pairing {
            Pairing::Edited { old, new } if new.inactive.is_some() || old.content != new.content => {
                (old, "edited")
            }
            Pairing::Removed(old) => (old, "deleted"),
            Pairing::Added(new) if new.may_exempt => (new, "new, and may exempt members"),
            _ => continue,
        };
        if let Some(warning) = &block.inactive {
            doubts.add_caveat(Remark::new(
                Code::ConfigInactive,
                format!("{}, and it is {fate}", warning.in_words()),
            ));
        }
    }
}

fn changes_in_kustomizations(old: &Checkout, new: &Checkout, doubts: &mut Doubts) {
    let with_configs: BTreeSet<_> =
        new.kustomized.iter().filter_map(|listed| listed.kustomization.parent()).collect();
    let still_listed: BTreeSet<_> = new.kustomized.iter().map(|it| (&it.kustomization, &it.path)).collect();
    for listed in old.kustomized.difference(&new.kustomized) {
        let has_configs =
            with_configs.contains(listed.path.as_path()) || new.directory.join(&listed.path).is_file();
        let is_still_there = has_configs && new.directory.join(&listed.kustomization).exists();
        if is_still_there {
            let [file, path] =
                [&listed.kustomization, &listed.path].map(|path| quote(&path.to_string_lossy()));
            let message = match still_listed.contains(&(&listed.kustomization, &listed.path)) {
                true => format!("{file} now patches or names the audit config of {path} in another way"),
                false => format!("{file} no longer lists {path}, which has an audit config"),
            };
            doubts.add_caveat(Remark::new(Code::KustomizeNotRun, message));
        }
    }
}

/// One address is destroyed while another writes its service. The provider's delete removes the whole service.
/// Nobody applies a root that is gone, so nothing of that is destroyed.
fn races(edits: &[(&Unit, Option<&Unit>)], new: &[Unit]) -> Option<Remark> {
    let mut writers: BTreeMap<&str, BTreeMap<Option<&str>, &Owner>> = BTreeMap::new();
    for owner in new.iter().flat_map(|unit| &unit.outline.owners) {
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
    for (before, after) in
        edits.iter().filter_map(|(before, after)| Some((&before.outline, &(*after)?.outline)))
    {
        for gone in before.owners.difference(&after.owners).filter(|gone| !after.keeps(&gone.address)) {
            let is_same_resource =
                |writer: &Owner| writer.address == gone.address && after.owners.contains(writer);
            races.extend(
                writer_of(gone).filter(|writer| !is_same_resource(writer)).map(|writer| (gone, writer)),
            );
        }
    }
    let (deleted, written) = races.first()?;
    Some(review::order_unknown_of(&deleted.address, &written.address, races.len() - 1))
}

/// A data source that gives a target, or the context that gives a factory's member, has changed. The same name may now
/// stand for something else.
fn other_lookups(edits: &[(&Unit, Option<&Unit>)]) -> Vec<Remark> {
    let mut caveats = Vec::new();
    for (before, after) in edits {
        for (address, source) in &before.outline.lookups {
            if after.and_then(|after| after.outline.lookups.get(address)).is_some_and(|now| now != source) {
                let name = quote(address);
                let message = match before.kind {
                    UnitKind::Factory => {
                        let file = quote(&before.path.join("defaults.yaml").to_string_lossy());
                        format!("{name} is exempt, and {file} may now give it other members")
                    }
                    _ => format!(
                        "{name} may now give another target, which would leave the old one without its logs"
                    ),
                };
                caveats.push(Remark::new(Code::ValueUnknown, message));
            }
        }
    }
    caveats
}
