//! Whether the answer on a folder or an organization also holds for what lies below it.

use serde::Serialize;

use super::Named;
use super::standing::{Counts, Standing, standings};
use crate::doubt::Doubts;
use crate::engine::{Query, Resource, Snapshot};
use crate::review::Tree;

/// How many of the resources that differ are named.
const EXAMPLES: usize = 3;

/// How the resources below one answer the same question. One that has further exemptions
/// differs, even if both answers are "logged with exemptions". Deleted ones are left out.
#[derive(Debug, Default, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "camelCase")]
pub(crate) struct Below<'a> {
    pub projects: usize,
    pub differing_projects: usize,
    pub folders: usize,
    pub differing_folders: usize,
    /// How the projects and folders that differ answer.
    pub answers: Counts,
    /// Up to three of them.
    pub examples: Vec<Named<'a>>,
}

impl<'a> Below<'a> {
    /// `None` for a resource that can have nothing below it.
    pub fn of(snapshot: &'a Snapshot, resource: &'a Resource, query: &Query<'_>) -> Option<Self> {
        if !resource.name.kind().can_be_parent() {
            return None;
        }
        let tree = Tree::below(snapshot, Some(resource));
        let standings = standings(snapshot, &tree, query, &mut Doubts::default());
        Some(Self::compare(snapshot, &tree, query, &standings))
    }

    /// Compares the first node with all the others.
    pub(super) fn compare(
        snapshot: &Snapshot,
        tree: &Tree<'a>,
        query: &Query<'_>,
        standings: &[Standing],
    ) -> Self {
        let mut below = Self::default();
        // For each node so far, whether it or a level between it and the first exempts somebody.
        let mut exempts_more = vec![false];
        for (node, standing) in tree.nodes().iter().zip(standings).skip(1) {
            let is_inherited = node.parent.is_some_and(|parent| exempts_more.get(parent) == Some(&true));
            let has_more = is_inherited || exempts_somebody(snapshot, node.resource, query);
            exempts_more.push(has_more);
            if node.resource.deleted {
                continue;
            }
            let (all, differing) = if node.is_container() {
                (&mut below.folders, &mut below.differing_folders)
            } else {
                (&mut below.projects, &mut below.differing_projects)
            };
            *all += 1;
            // One exemption at the top must not hide all those below it.
            if Some(standing) != standings.first() || *standing == Standing::Exempted && has_more {
                *differing += 1;
                below.answers += Counts::one(*standing);
                below.examples.push(Named::of(node.resource));
                below.examples.sort_unstable_by_key(|example| example.name);
                below.examples.truncate(EXAMPLES);
            }
        }
        below
    }

    pub fn differs(&self) -> bool {
        self.answers.total() > 0
    }
}

/// Whether one of the level's own entries exempts anybody from the call.
fn exempts_somebody(snapshot: &Snapshot, level: &Resource, query: &Query<'_>) -> bool {
    let mut configs = level.policy().into_iter().flat_map(|policy| policy.configs());
    configs.any(|config| {
        let mut logs = config.logs.iter();
        logs.any(|(log_type, members)| !members.is_empty() && query.checked_types().contains(log_type))
            && snapshot.decide_at(level, query).reads_entry(config.service.as_str())
    })
}
