//! Comparing two documents, each of which may show only what one tool manages.

use foldhash::HashSet;

use super::plan::{diff_over, order_unknown};
use super::{Compared, Turnover, counterpart, padding};
use crate::document::{Document, Kind};
use crate::doubt::{Code, Remark};
use crate::engine::Snapshot;
use crate::load;
use crate::policy::{
    Entry, Invalid, Owns, ParentWrite, PolicyWrite, ResourceName, RoutingView, Update, quote,
};

/// One side of a comparison.
struct Loaded {
    snapshot: Snapshot,
    /// Whether it would name a resource that a tool manages configs on, so that silence means none.
    shows_parts: bool,
}

impl Loaded {
    fn new(origin: &str, document: Document) -> Result<Self, Invalid> {
        let shows_parts = shows_parts(&document);
        Ok(Self {
            snapshot: load::add_sources(&Snapshot::default(), [(origin.into(), document)])?.0,
            shows_parts,
        })
    }

    /// Only the document that makes a resource says where it lies.
    fn placed_only_here(&self, other: &Self) -> HashSet<ResourceName> {
        let is_unknown = |name: &ResourceName| {
            other.snapshot.get(name.as_str()).is_none() && other.snapshot.routing(name).is_none()
        };
        let alone = self.snapshot.resources().filter(|it| it.parent.is_some() && it.names().all(is_unknown));
        alone.map(|resource| resource.name.clone()).collect()
    }

    /// Terraform and Config Connector stop naming a resource once its last config is taken away, so
    /// one that only the other side manages is added here with nothing enabled.
    fn padded_to(&self, other: &Self) -> Result<Snapshot, Invalid> {
        let mut entries = Vec::new();
        for resource in
            other.snapshot.resources().filter(|resource| self.shows_parts && resource.view.is_managed())
        {
            if counterpart(&self.snapshot, resource).is_none() {
                let is_placed =
                    self.snapshot.get(resource.name.as_str()).is_some_and(|own| own.parent.is_some());
                // What an unknown parent may give is no change if the resource is on one side only.
                let of_place =
                    resource.parts().filter(|part| part.owns == Owns::Nothing && part.policy.is_explained());
                entries.push(Entry {
                    number: resource.number.clone(),
                    parent: ParentWrite::if_known(resource.parent.clone().filter(|_| !is_placed)),
                    ..Entry::new(resource.name.clone(), PolicyWrite::Parts(of_place.cloned().collect()))
                });
            }
        }
        let padded = self.snapshot.with_proposal(Update { entries, ..Update::default() })?;
        Ok(padding::of_routing(&padded, &other.snapshot, self.shows_parts).into_owned())
    }
}

fn shows_parts(document: &Document) -> bool {
    let is_managed = |entry: &Entry| {
        entry.policy.is_managed() || entry.routing.as_ref().is_some_and(|it| it.view == RoutingView::Parts)
    };
    let has_managed = || document.update.entries.iter().any(is_managed);
    !document.is_snapshot() && (document.may_be_empty || has_managed())
}

/// A checkout would show any config that a tool manages, so one that it lacks is gone. That does not hold where
/// only parts are laid over only whole policies.
pub(crate) fn diff_checkouts(mut old: Document, mut new: Document) -> Result<Compared, Invalid> {
    let has_parts = shows_parts(&old) || shows_parts(&new) && new.kind != Kind::Managed;
    old.may_be_empty |= has_parts;
    new.may_be_empty |= has_parts;
    diff_documents(old, new)
}

/// It fails if no policy could be compared, unless neither side has an audit config to compare.
pub(crate) fn diff_documents(old: Document, new: Document) -> Result<Compared, Invalid> {
    let is_overlay = new.kind == Kind::Managed && !shows_parts(&old);
    let are_both_managed = old.kind == Kind::Managed && new.kind == Kind::Managed;
    let old = Loaded::new("the old side", old)?;
    if is_overlay {
        return match old.snapshot.loaded() {
            0 if !old.snapshot.has_routing() => Err(nothing_loaded("old")),
            _ => diff_over(&old.snapshot, new),
        };
    }
    let races = new.plan.as_ref().map(|plan| plan.races.as_slice()).unwrap_or_default();
    let race = races.split_first().map(|(first, others)| order_unknown(first, others.len()));
    let new = Loaded::new("the new side", new)?;
    let (before, mut after) = (old.padded_to(&new)?, new.padded_to(&old)?);
    if new.shows_parts {
        after = padding::with_forgotten(&after, &before).into_owned();
    }
    let mut compared = Compared::new(before, after);
    compared.diff.doubts.extend(race);
    compared.turnover =
        Turnover { created: new.placed_only_here(&old), destroyed: old.placed_only_here(&new) };
    let has_routing = [&old, &new].map(|side| side.shows_parts || side.snapshot.has_routing());
    if has_routing == [false; 2] {
        let message = "neither side has any sinks, so a change to what is kept would not show";
        compared.routing_doubts.add(Remark::new(Code::NotLoaded, message));
    }

    let diff = &compared.diff;
    let is_only_routing = has_routing == [true; 2]
        && old.snapshot.loaded() + new.snapshot.loaded() == 0
        && (old.snapshot.has_routing() || new.snapshot.has_routing());
    if are_both_managed || is_only_routing || diff.resources_removed.len() < compared.old.loaded() {
        return Ok(compared);
    }
    Err(match (diff.resources_removed.first(), diff.resources_added.first()) {
        (None, _) => nothing_loaded("old"),
        (_, None) => nothing_loaded("new"),
        (Some(removed), Some(added)) => Invalid::new(format!(
            "the two sides have no resource in common: one has {} and the other {}",
            quote(removed),
            quote(added)
        ))
        .advise("for a bare policy, say where it goes with `--default-resource`"),
    })
}

fn nothing_loaded(side: &str) -> Invalid {
    Invalid::new(format!("no policy was compared, since the {side} side holds none"))
        .advise("check that it is the right file, and that it was made with IAM policies in it")
}
