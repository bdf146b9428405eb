//! An organisation at a glance: for one level of the hierarchy, how many projects under each of its
//! children log a call.

mod below;
mod exemptions;
#[cfg(feature = "routing")]
mod kept;
mod remarks;
mod standing;

use std::ops::Range;

use serde::Serialize;

pub(crate) use below::Below;

use super::tree::{Node, Tree};
use crate::doubt::{Doubts, Remark, Remarks};
use crate::engine::{Query, Resource, Snapshot};
use crate::policy::LogType;
use exemptions::{Exemption, Widest};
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
    /// With routing loaded, one for each call.
    #[cfg(feature = "routing")]
    #[serde(skip_serializing_if = "Option::is_none")]
    kept: Option<Vec<kept::KeptCounts>>,
    /// How many more projects wait to be deleted. They are in no count or list.
    deleted: usize,
    /// One page of what lies directly below: folders by name, then projects, those with gaps first.
    children: Vec<Child<'a>>,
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
struct Child<'a> {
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

/// A resource as a reply names it.
#[derive(Debug, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema), schema(as = OverviewLevel))]
#[serde(rename_all = "camelCase")]
pub(crate) struct Named<'a> {
    pub name: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    display_name: Option<&'a str>,
    loaded: bool,
}

impl<'a> Named<'a> {
    fn of(resource: &'a Resource) -> Self {
        Self {
            name: resource.name.as_str(),
            display_name: resource.shown_name(),
            loaded: resource.is_loaded(),
        }
    }
}

/// One call, decided on every node of a tree.
struct Column {
    standings: Vec<Standing>,
    /// Of the projects at or below each node.
    counts: Vec<Counts>,
}

fn at<T: Copy + Default>(values: &[T], position: usize) -> T {
    values.get(position).copied().unwrap_or_default()
}

fn is_counted(node: &Node<'_>) -> bool {
    node.is_project() && !node.resource.deleted
}

impl<'a> Overview<'a> {
    /// With no `resource` that is the only root, or else the level above the roots. `page` is a range
    /// of the children, and `audited` are the caveats of an audit of the same calls. It costs time in
    /// proportion to the snapshot.
    pub fn new(
        snapshot: &'a Snapshot,
        resource: Option<&'a Resource>,
        calls: &'a [Query<'a>],
        page: Range<usize>,
        audited: &Remarks,
    ) -> Self {
        let tree = Tree::below(snapshot, resource);
        let top = tree.roots().next().filter(|_| tree.roots().nth(1).is_none());
        let (mut doubts, mut below, mut columns) = (Doubts::default(), None, Vec::new());
        for call in calls {
            let mut standings = standing::standings(snapshot, &tree, call, &mut doubts);
            if calls.len() == 1 && top.is_some_and(Node::is_container) {
                below = Some(Below::compare(snapshot, &tree, call, &standings));
            }
            if call.is_about_every_service() {
                standing::lower_for_single_services(snapshot, &tree, call, &mut standings, &mut doubts);
            }
            let counts = tree.totals(|node| match standings.get(node.position) {
                Some(standing) if is_counted(node) => Counts::one(*standing),
                _ => Counts::default(),
            });
            columns.push(Column { standings, counts });
        }
        let projects = tree.totals(|node| usize::from(is_counted(node)));
        let all_projects = tree.roots().map(|root| at(&projects, root.position)).sum();

        let mut path: Vec<_> = top.into_iter().flat_map(|top| snapshot.chain(top.resource)).collect();
        let mut widest = Widest::new(MOST_EXEMPTIONS);
        for ancestor in path.iter().skip(1) {
            widest.add_level(snapshot, ancestor, calls, all_projects);
        }
        path.reverse();
        let mut own_exemptions = vec![0; tree.nodes().len()];
        for ((node, own), reach) in tree.nodes().iter().zip(&mut own_exemptions).zip(&projects) {
            if !is_gone(node, *reach) {
                *own = widest.add_level(snapshot, node.resource, calls, *reach);
            }
        }
        let exemptions = tree.totals(|node| at(&own_exemptions, node.position));

        let sums = Sums { columns, projects, exemptions };
        let children = match top {
            Some(top) => sums.in_order(tree.children(top)),
            None => sums.in_order(tree.roots()),
        };
        doubts.extend(tree.what_is_not_loaded(snapshot));
        for remark in audited.each().chain(notes(snapshot, &tree, calls)) {
            doubts.add_first(remark);
        }
        Self {
            #[cfg(feature = "routing")]
            kept: snapshot.has_routing().then(|| {
                let standings: Vec<_> =
                    sums.columns.iter().map(|column| column.standings.as_slice()).collect();
                kept::counts(snapshot, &tree, calls, &standings, &mut doubts)
            }),
            calls: describe(snapshot, &tree, calls),
            path: path.into_iter().map(Named::of).collect(),
            projects: all_projects,
            counts: sums.columns.iter().map(|column| column.sum(&tree)).collect(),
            deleted: tree.nodes().iter().filter(|node| node.is_project() && !is_counted(node)).count(),
            total_size: children.len(),
            next_page_token: (page.end < children.len()).then(|| page.end.to_string()),
            children: children
                .iter()
                .take(page.end)
                .skip(page.start)
                .map(|child| sums.child(child))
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
fn is_gone(node: &Node<'_>, projects: usize) -> bool {
    node.resource.deleted && projects == 0
}

fn notes(snapshot: &Snapshot, tree: &Tree<'_>, calls: &[Query<'_>]) -> Vec<Remark> {
    let mut found = tree.assumptions(snapshot);
    if let Some(anywhere) = tree.nodes().first() {
        for call in calls {
            found.extend(snapshot.decide_at(anywhere.resource, call).explain().notes);
        }
    }
    found
}

/// The calls as an answer spells them.
fn describe<'a>(snapshot: &'a Snapshot, tree: &Tree<'a>, calls: &'a [Query<'a>]) -> Vec<Call<'a>> {
    let Some(anywhere) = tree.nodes().first() else { return Vec::new() };
    let describe = |call: &'a Query<'a>| {
        let answer = snapshot.decide_at(anywhere.resource, call).explain();
        let log_types = call.checked_types().iter().collect();
        Call { service: answer.service, method: answer.method, log_types, member: answer.member }
    };
    calls.iter().map(describe).collect()
}

impl Column {
    fn sum(&self, tree: &Tree<'_>) -> Counts {
        let mut sum = Counts::default();
        tree.roots().for_each(|root| sum += at(&self.counts, root.position));
        sum
    }
}

/// All that is added up for each node of a tree.
struct Sums {
    columns: Vec<Column>,
    projects: Vec<usize>,
    exemptions: Vec<usize>,
}

impl Sums {
    /// Some siblings, in the order in which they are listed.
    fn in_order<'n, 'a>(&self, siblings: impl Iterator<Item = &'n Node<'a>>) -> Vec<&'n Node<'a>> {
        let mut listed: Vec<_> =
            siblings.filter(|node| !is_gone(node, at(&self.projects, node.position))).collect();
        listed.sort_by_cached_key(|node| {
            let position = node.position;
            let (resource, is_leaf) = (node.resource, !node.is_container());
            let logged = self.columns.iter().map(|column| at(&column.counts, position).logged).sum::<usize>();
            let urgency =
                is_leaf.then(|| (resource.is_loaded(), at(&self.exemptions, position) == 0, logged));
            let title = resource.shown_name().unwrap_or(resource.name.id()).to_lowercase();
            (urgency, title, &resource.name)
        });
        listed
    }

    fn child<'a>(&self, node: &Node<'a>) -> Child<'a> {
        let position = node.position;
        Child {
            named: Named::of(node.resource),
            standings: self.columns.iter().filter_map(|it| it.standings.get(position).copied()).collect(),
            projects: at(&self.projects, position),
            counts: self.columns.iter().map(|column| at(&column.counts, position)).collect(),
            exemptions: at(&self.exemptions, position),
            has_children: node.subtree().len() > 1,
        }
    }
}
