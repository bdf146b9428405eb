//! What a change does to effective configs: each change once, at the highest resource it shows on.

mod change;
mod doubts;
mod edits;
mod flips;
mod padding;
mod plan;
#[cfg(feature = "routing")]
mod routing;
mod sides;
mod walk;

use foldhash::HashSet;
use serde::Serialize;

pub use change::{Change, ChangeKind};
pub(crate) use plan::{BaseName, diff_over, diff_over_named, order_unknown_of};
#[cfg(feature = "routing")]
pub(crate) use routing::{RoutingChange, RoutingDiff, RoutingKind, compare as diff_routing};
pub(crate) use sides::{diff_checkouts, diff_documents};

use crate::doubt::{Code, Doubts, Remark};
use crate::engine::{Resource, Snapshot};
use crate::policy::{ResourceKind, ResourceName, Secrets};
use flips::{Pair, Side};

/// The difference between two snapshots. It serialises as `shouldlog diff --format json`.
#[derive(Debug, Clone, Default, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "camelCase")]
pub struct Diff {
    pub(crate) changes: Vec<Change>,
    /// Loaded on the new side only, so there is no earlier answer to compare.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "server", schema(required = false))]
    pub(crate) resources_added: Vec<String>,
    /// Loaded on the old side only.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "server", schema(required = false))]
    pub(crate) resources_removed: Vec<String>,
    #[serde(flatten)]
    pub(crate) doubts: Doubts,
    #[cfg(feature = "routing")]
    #[serde(flatten)]
    pub(crate) routing: RoutingDiff,
}

impl Diff {
    /// Those that stop logging come first. None means that no answer flips.
    pub fn changes(&self) -> &[Change] {
        &self.changes
    }

    /// Whether nothing unknown, such as a value or an ancestor, could hide a further change.
    pub fn certain(&self) -> bool {
        self.doubts.is_certain()
    }

    pub(crate) fn stops_logging(&self) -> bool {
        self.changes.iter().any(Change::stops_logging)
    }

    /// How many resources are loaded on one side only.
    pub(crate) fn uncompared(&self) -> usize {
        self.resources_added.len() + self.resources_removed.len()
    }

    /// Under `--strict`, a resource that was not compared is also a reason not to be certain.
    pub(crate) fn weigh(&mut self, is_strict: bool) {
        self.doubts.weigh(is_strict);
        if is_strict && self.uncompared() > 0 {
            let message = "some resources are on one side only, so they were not compared";
            self.doubts.add(Remark::new(Code::NotLoaded, message));
        }
    }

    /// Puts `(sensitive)` in the place of each name that is a secret.
    pub(crate) fn hide(&mut self, secrets: &Secrets) {
        if secrets.is_empty() {
            return;
        }
        let listed = self.resources_added.iter_mut().chain(&mut self.resources_removed);
        for name in self.changes.iter_mut().flat_map(Change::names_mut).chain(listed) {
            *name = secrets.shown(name).to_owned();
        }
        self.doubts.hide(secrets);
        #[cfg(feature = "routing")]
        self.routing.hide(secrets);
    }
}

/// A comparison of policies, with the two states that it was made from.
pub(crate) struct Compared {
    pub diff: Diff,
    pub old: Snapshot,
    pub new: Snapshot,
    /// Why the states may not show a change to what is kept.
    pub routing_doubts: Doubts,
    pub turnover: Turnover,
}

/// The resources that a change makes and destroys, though both states may name them.
#[derive(Default)]
pub(crate) struct Turnover {
    pub created: HashSet<ResourceName>,
    pub destroyed: HashSet<ResourceName>,
}

impl Compared {
    pub fn new(old: Snapshot, new: Snapshot) -> Self {
        Self {
            diff: diff_policies(&old, &new),
            old,
            new,
            routing_doubts: Doubts::default(),
            turnover: Turnover::default(),
        }
    }
}

/// Compares the effective configs of the resources that both snapshots hold.
pub fn diff(old: &Snapshot, new: &Snapshot) -> Diff {
    Diff {
        #[cfg(feature = "routing")]
        routing: diff_routing(old, new, &Turnover::default(), &[]),
        ..diff_policies(old, new)
    }
}

fn diff_policies(old: &Snapshot, new: &Snapshot) -> Diff {
    let mut result = Diff { resources_removed: only_in(old, new), ..Diff::default() };
    let mut pairs = Vec::new();
    for after in new.resources().filter(|resource| resource.is_loaded()) {
        match counterpart(old, after) {
            Some(before) => pairs.push(Pair {
                old: Side { snapshot: old, resource: before },
                new: Side { snapshot: new, resource: after },
            }),
            None => result.resources_added.push(after.name.to_string()),
        }
    }
    result.resources_added.sort_unstable();
    // Each resource comes after its ancestors, so that it can take over their changes.
    pairs.sort_by_cached_key(|pair| (pair.new.chain().count(), &pair.new.resource.name));

    result.changes = walk::changes(old, new, &pairs);
    result.changes.sort_by_key(|change| change.kind);
    let caveats = doubts::caveats(old, new, &pairs, &result);
    result.doubts.extend(caveats.into_iter().chain(doubts::notes(&pairs)));
    result
}

/// The projects that are new, or that lie under other ancestors than they did.
pub(crate) fn arrivals(
    old: &Snapshot,
    new: &Snapshot,
    Turnover { created, .. }: &Turnover,
) -> Vec<ResourceName> {
    let has_arrived = |after: &&Resource| {
        let Some(before) = after.names().find_map(|name| old.get(name.as_str())) else { return true };
        let mut levels = old.chain(before).zip(new.chain(after));
        after.names().any(|name| created.contains(name)) || levels.any(|(was, is)| was.parent != is.parent)
    };
    let projects = new.resources().filter(|resource| resource.name.kind() == ResourceKind::Project);
    projects.filter(has_arrived).map(|project| project.name.clone()).collect()
}

/// The same resource on the other side, if it is loaded there.
fn counterpart<'a>(other: &'a Snapshot, resource: &Resource) -> Option<&'a Resource> {
    resource.names().filter_map(|name| other.get(name.as_str())).find(|twin| twin.is_loaded())
}

fn only_in(this: &Snapshot, other: &Snapshot) -> Vec<String> {
    let alone =
        this.resources().filter(|resource| resource.is_loaded() && counterpart(other, resource).is_none());
    let mut names: Vec<_> = alone.map(|resource| resource.name.to_string()).collect();
    names.sort_unstable();
    names
}
