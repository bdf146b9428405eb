//! How many projects keep the entry of a call, for how long, and what drops it.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::Serialize;

use super::is_counted;
use super::standing::Standing;
use crate::doubt::Doubts;
use crate::engine::route::Kept;
use crate::engine::{Audience, Query, Snapshot};
use crate::review::{Tree, alike};

const MOST_DROPPERS: usize = 10;

/// Of the projects that may log a call, how many have each answer under `kept=true`.
#[derive(Debug, Default, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "camelCase")]
pub(crate) struct KeptCounts {
    /// Certainly kept.
    always: usize,
    depends: usize,
    /// Certainly dropped.
    never: usize,
    /// Not certain, or not loaded.
    unknown: usize,
    /// The longest first. Those that keep it for no known time are left out.
    retentions: Vec<Retention>,
    /// What drops it where it is not always kept: the ten that reach the most projects.
    dropped_by: Vec<DroppedBy>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
struct Retention {
    days: u32,
    projects: usize,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
struct Obstacle {
    /// For a sink that each of the projects has, `*` stands for the project.
    sink: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    exclusion: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[cfg_attr(feature = "server", schema(required = false))]
    disabled: bool,
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
struct DroppedBy {
    #[serde(flatten)]
    obstacle: Obstacle,
    projects: usize,
    /// One of those.
    example: String,
}

/// One for each call. `standings` has, for each, those of all nodes of the tree.
pub(super) fn counts(
    snapshot: &Snapshot,
    tree: &Tree<'_>,
    calls: &[Query<'_>],
    standings: &[&[Standing]],
    doubts: &mut Doubts,
) -> Vec<KeptCounts> {
    let classes = alike::classes(tree, is_counted);
    let mut all = Vec::new();
    for (call, standings) in calls.iter().zip(standings) {
        let (mut counts, mut retentions, mut droppers) =
            (KeptCounts::default(), BTreeMap::new(), BTreeMap::new());
        for class in &classes {
            let mut logging =
                class.runs.iter().cloned().flatten().filter(|at| standings.get(*at) != Some(&Standing::Off));
            let Some(example) = logging.next().and_then(|at| tree.nodes().get(at)) else { continue };
            let (projects, fate) =
                (logging.count() + 1, snapshot.fate(class.first.resource, call, Audience::Admin));
            *match fate.kept {
                _ if !fate.certain => &mut counts.unknown,
                Kept::Always => &mut counts.always,
                Kept::Depends => &mut counts.depends,
                Kept::Never => &mut counts.never,
                Kept::Unknown => &mut counts.unknown,
            } += projects;
            if let Some(days) = fate.days.filter(|_| fate.certain) {
                *retentions.entry(Reverse(days)).or_default() += projects;
            }
            for dropper in fate.dropped_by.iter().filter(|_| fate.kept != Kept::Always) {
                let is_own = dropper.at.owner == class.home.name;
                let sink = if is_own {
                    format!("projects/*/sinks/{}", dropper.at.name())
                } else {
                    dropper.sink.clone()
                };
                let obstacle = Obstacle {
                    sink,
                    exclusion: dropper.exclusion.as_deref().map(str::to_owned),
                    disabled: dropper.disabled,
                };
                let first = || DroppedBy {
                    obstacle: obstacle.clone(),
                    projects: 0,
                    example: example.name().to_owned(),
                };
                droppers.entry(obstacle.clone()).or_insert_with(first).projects += projects;
            }
            // These are about routing alone, so they leave the other counts as certain as they are.
            for remark in fate.doubts.caveats().each() {
                if !doubts.notes().has(remark.code) {
                    doubts.add_note(remark);
                }
            }
        }
        counts.retentions =
            retentions.into_iter().map(|(Reverse(days), projects)| Retention { days, projects }).collect();
        counts.dropped_by = droppers.into_values().collect();
        counts.dropped_by.sort_by_key(|it| Reverse(it.projects));
        counts.dropped_by.truncate(MOST_DROPPERS);
        all.push(counts);
    }
    all
}
