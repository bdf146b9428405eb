//! An organisation at a glance: for one level of the hierarchy, how many projects under each of its
//! children log a call.

mod below;
mod exemptions;
mod outline;
mod remarks;
mod standing;

use std::ops::Range;

use serde::Serialize;

pub(crate) use below::Below;
pub(crate) use outline::{Outline, Place};

use crate::doubt::{Doubts, Remark, Remarks};
use crate::engine::{Query, Resource, Snapshot};
use crate::policy::LogType;
use exemptions::{Exemption, Widest};
use outline::Named;
use standing::{Counts, Standing};

const MOST_EXEMPTIONS: usize = 100;

/// One level of the hierarchy, with counts of all the projects below it.
#[derive(Debug, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "camelCase")]
pub(crate) struct Overview<'a> {
    /// What is counted. Each `counts` and `standings` has one item for each of these, in this order.
    calls: Vec<Call<'a>>,
    /// From the root down to the resource. It is empty for the level above several roots.
    path: Vec<Named<'a>>,
    /// How many projects are at or below the resource.
    projects: usize,
    counts: Vec<Counts>,
    /// How many more projects wait to be deleted. They are in no count or list.
    deleted: usize,
    /// One page of what lies directly below: folders by name, then projects, those with gaps first.
    children: Vec<Node<'a>>,
    /// How many children there are, on all pages.
    total_size: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    next_page_token: Option<String>,
    /// The 100 widest of the exemptions that are set above, on or below the resource.
    exemptions: Vec<Exemption<'a>>,
    /// How many such exemptions there are.
    exemption_count: usize,
    /// For one call on a folder or an organization, where `/should-log` answers differently below it.
    #[serde(skip_serializing_if = "Option::is_none")]
    below: Option<Below<'a>>,
    /// Why some answers are not certain, or some projects may be missing.
    #[cfg_attr(feature = "server", schema(value_type = Vec<Remark>))]
    caveats: Remarks,
    #[cfg_attr(feature = "server", schema(value_type = Vec<Remark>))]
    notes: Remarks,
    revision: &'a str,
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema), schema(as = OverviewCall))]
#[serde(rename_all = "camelCase")]
struct Call<'a> {
    service: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    method: Option<&'a str>,
    log_types: Vec<LogType>,
    #[serde(skip_serializing_if = "Option::is_none")]
    member: Option<&'a str>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema), schema(as = OverviewNode))]
#[serde(rename_all = "camelCase")]
struct Node<'a> {
    #[serde(flatten)]
    named: Named<'a>,
    /// How each call fares on the resource itself.
    standings: Vec<Standing>,
    /// How many projects are at or below it.
    projects: usize,
    counts: Vec<Counts>,
    /// How many exemptions are set on it or below it.
    exemptions: usize,
    has_children: bool,
}

/// One call, decided on every place of an outline.
struct Column {
    standings: Vec<Standing>,
    /// Of the projects at or below each place.
    counts: Vec<Counts>,
}

fn at<T: Copy + Default>(values: &[T], position: usize) -> T {
    values.get(position).copied().unwrap_or_default()
}

fn is_counted(place: &Place<'_>) -> bool {
    place.is_project() && !place.resource.deleted
}

impl<'a> Overview<'a> {
    /// With no `resource` that is the only root, or else the level above the roots. `page` is a range
    /// of the children. It costs time in proportion to the snapshot.
    pub fn new(
        snapshot: &'a Snapshot,
        resource: Option<&'a Resource>,
        calls: &'a [Query<'a>],
        page: Range<usize>,
    ) -> Self {
        let outline = Outline::new(snapshot, resource);
        let top = outline.places.first().filter(|_| outline.tops.len() == 1);
        let (mut doubts, mut below, mut columns) = (Doubts::default(), None, Vec::new());
        for call in calls {
            let mut standings = standing::standings(snapshot, &outline, call, &mut doubts);
            if calls.len() == 1 && top.is_some_and(Place::is_container) {
                below = Some(Below::compare(snapshot, &outline, call, &standings));
            }
            if call.is_about_every_service() {
                standing::lower_for_single_services(snapshot, &outline, call, &mut standings, &mut doubts);
            }
            let counts = outline.totals(|position, place| match standings.get(position) {
                Some(standing) if is_counted(place) => Counts::one(*standing),
                _ => Counts::default(),
            });
            columns.push(Column { standings, counts });
        }
        let projects = outline.totals(|_, place| usize::from(is_counted(place)));
        let all_projects = outline.tops.clone().map(|position| at(&projects, position)).sum();

        let mut path: Vec<_> = top.into_iter().flat_map(|top| snapshot.chain(top.resource)).collect();
        let mut widest = Widest::new(MOST_EXEMPTIONS);
        for ancestor in path.iter().skip(1) {
            widest.add_level(snapshot, ancestor, calls, all_projects);
        }
        path.reverse();
        let mut own_exemptions = vec![0; outline.places.len()];
        for ((place, own), reach) in outline.places.iter().zip(&mut own_exemptions).zip(&projects) {
            if !is_gone(place, *reach) {
                *own = widest.add_level(snapshot, place.resource, calls, *reach);
            }
        }
        let exemptions = outline.totals(|position, _| at(&own_exemptions, position));

        let sums = Sums { outline: &outline, columns, projects, exemptions };
        let children = sums.in_order(top.map_or(outline.tops.clone(), |top| top.children.clone()));
        doubts.extend(outline.what_is_not_loaded(snapshot));
        for note in notes(snapshot, &outline, calls) {
            doubts.add_first(note);
        }
        Self {
            calls: describe(snapshot, &outline, calls),
            path: path.into_iter().map(Named::of).collect(),
            projects: all_projects,
            counts: sums.columns.iter().map(|column| column.sum(outline.tops.clone())).collect(),
            deleted: outline.places.iter().filter(|place| place.is_project() && !is_counted(place)).count(),
            total_size: children.len(),
            next_page_token: (page.end < children.len()).then(|| page.end.to_string()),
            children: children
                .iter()
                .take(page.end)
                .skip(page.start)
                .filter_map(|it| sums.node(*it))
                .collect(),
            exemption_count: widest.total,
            exemptions: widest.finish(),
            below,
            notes: doubts.notes().clone(),
            caveats: doubts.caveats().clone(),
            revision: snapshot.revision(),
        }
    }
}

/// A deleted folder is still listed while a project that counts lies below it.
fn is_gone(place: &Place<'_>, projects: usize) -> bool {
    place.resource.deleted && projects == 0
}

fn notes(snapshot: &Snapshot, outline: &Outline<'_>, calls: &[Query<'_>]) -> Vec<Remark> {
    let mut found = outline.assumptions(snapshot);
    if let Some(anywhere) = outline.places.first() {
        for call in calls {
            found.extend(snapshot.decide_at(anywhere.resource, call).explain().notes);
        }
    }
    found
}

/// The calls as an answer spells them.
fn describe<'a>(snapshot: &'a Snapshot, outline: &Outline<'a>, calls: &'a [Query<'a>]) -> Vec<Call<'a>> {
    let Some(anywhere) = outline.places.first() else { return Vec::new() };
    let describe = |call: &'a Query<'a>| {
        let answer = snapshot.decide_at(anywhere.resource, call).explain();
        let log_types = call.checked_types().iter().collect();
        Call { service: answer.service, method: answer.method, log_types, member: answer.member }
    };
    calls.iter().map(describe).collect()
}

impl Column {
    fn sum(&self, positions: Range<usize>) -> Counts {
        let mut sum = Counts::default();
        positions.for_each(|position| sum += at(&self.counts, position));
        sum
    }
}

/// All that is added up for each place of an outline.
struct Sums<'o, 'a> {
    outline: &'o Outline<'a>,
    columns: Vec<Column>,
    projects: Vec<usize>,
    exemptions: Vec<usize>,
}

impl<'a> Sums<'_, 'a> {
    /// The positions of some siblings, in the order in which they are listed.
    fn in_order(&self, siblings: Range<usize>) -> Vec<usize> {
        let mut keyed = Vec::new();
        for (position, place) in
            self.outline.places.iter().enumerate().take(siblings.end).skip(siblings.start)
        {
            if is_gone(place, at(&self.projects, position)) {
                continue;
            }
            let (resource, is_leaf) = (place.resource, !place.is_container());
            let logged = self.columns.iter().map(|column| at(&column.counts, position).logged).sum::<usize>();
            let urgency =
                is_leaf.then(|| (resource.is_loaded(), at(&self.exemptions, position) == 0, logged));
            let title = resource.shown_name().unwrap_or(resource.name.id()).to_lowercase();
            keyed.push((urgency, title, &resource.name, position));
        }
        keyed.sort_unstable();
        keyed.into_iter().map(|(.., position)| position).collect()
    }

    fn node(&self, position: usize) -> Option<Node<'a>> {
        let place = self.outline.places.get(position)?;
        Some(Node {
            named: Named::of(place.resource),
            standings: self.columns.iter().filter_map(|it| it.standings.get(position).copied()).collect(),
            projects: at(&self.projects, position),
            counts: self.columns.iter().map(|column| at(&column.counts, position)).collect(),
            exemptions: at(&self.exemptions, position),
            has_children: !place.children.is_empty(),
        })
    }
}
