//! The resources whose entries are followed on both sides.

use foldhash::HashSet;
use indexmap::IndexMap;

use super::{States, Turnover};
use crate::doubt::{Code, Doubts, Remark};
use crate::engine::Snapshot;
use crate::engine::route::{Home, Likenesses};
use crate::policy::{ResourceKind, ResourceName, RoutingView, quote};

pub(super) struct Origin {
    pub old: Home,
    pub new: Home,
    /// It stands for the projects that no document names.
    pub is_imagined: bool,
}

impl Origin {
    pub fn side(&self, is_new: bool) -> &Home {
        if is_new { &self.new } else { &self.old }
    }
}

fn view(home: &Home) -> Option<RoutingView> {
    home.routing.as_ref().map(|routing| routing.view)
}

fn has_all_sinks(home: &Home) -> bool {
    view(home) >= Some(RoutingView::Parts)
}

/// The name under which a state has a resource or its routing, where `other` knows it as `name`.
fn name_in<'s>(state: &'s Snapshot, other: &'s Snapshot, name: &'s ResourceName) -> Option<&'s ResourceName> {
    let number = other.get(name.as_str()).and_then(|resource| resource.number.as_ref());
    let is_known = |name: &&ResourceName| state.get(name.as_str()).is_some() || state.routing(name).is_some();
    std::iter::once(name).chain(number).find(is_known)
}

/// The resources of both sides, each with those that route like it. Projects come first, and then by name.
pub(super) fn classes(
    States { old, new }: States<'_>,
    turnover: &Turnover,
    doubts: &mut Doubts,
) -> Vec<Vec<Origin>> {
    let only_routed = new.routings().map(|(name, _)| name).filter(|name| new.get(name.as_str()).is_none());
    let mut names: Vec<_> = new.resources().map(|resource| &resource.name).chain(only_routed).collect();
    names.sort_by_cached_key(|name| (name.kind() != ResourceKind::Project, *name));
    let parents: HashSet<_> = new.resources().filter_map(|resource| resource.parent.as_ref()).collect();

    let gone = old.routings().filter(|(name, routing)| {
        let is_reported = old.get(name.as_str()).is_some_and(|resource| resource.is_loaded());
        routing.is_given() && !is_reported && name_in(new, old, name).is_none()
    });
    let mut one_sided: Vec<_> = gone.map(|(name, _)| name.clone()).collect();
    let (mut real, mut imagined) = (Vec::new(), Vec::new());
    // A new project had no entries, unless it is one that is gone under another name.
    let is_new = |name: &ResourceName| {
        name.kind() == ResourceKind::Project
            && turnover.destroyed.is_empty()
            && turnover.created.contains(name)
    };
    for name in names.into_iter().filter(|name| !is_new(name)) {
        let Some(old_name) = name_in(old, new, name) else { continue };
        let origin = Origin { old: old.home(old_name), new: new.home(name), is_imagined: false };
        if origin.new.name != *name && name_in(old, new, &origin.new.name).is_some() {
            // It is compared under the name that its sinks give it.
            continue;
        }
        if has_all_sinks(&origin.old) != has_all_sinks(&origin.new) {
            one_sided.push(name.clone());
            continue;
        }
        let is_partly_seen = !parents.contains(name) || view(&origin.new) == Some(RoutingView::Parts);
        let sides = [&origin.old, &origin.new];
        if is_partly_seen && sides.iter().any(|home| home.bears_on_children() && home.routing.is_some()) {
            imagined.push(Origin { old: Home::below(old_name), new: Home::below(name), is_imagined: true });
        }
        real.push(origin);
    }
    if let Some(first) = one_sided.iter().min() {
        let (first, all) = (quote(first.as_str()), one_sided.len());
        let message = format!(
            "the sinks of {first} are loaded on one side only, so they are not compared ({all} such in all)"
        );
        doubts.add(Remark::new(Code::NotLoaded, message));
    }

    let (mut before, mut after) = (Likenesses::new(old), Likenesses::new(new));
    let mut classes: IndexMap<_, Vec<Origin>, foldhash::fast::RandomState> = IndexMap::default();
    for origin in real.into_iter().chain(imagined) {
        // Where a move is the cause, it is that of a level which not all of a class may share.
        let moved =
            super::cause::moved_level(States { old, new }, &origin).filter(|level| *level != origin.new.name);
        classes.entry((before.of(&origin.old), after.of(&origin.new), moved)).or_default().push(origin);
    }
    classes.into_values().collect()
}
