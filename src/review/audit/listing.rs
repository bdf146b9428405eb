//! Reading an audit: its groups, its findings as a stream, and the JSON that holds both.

use std::cmp::Reverse;
use std::ops::Range;

use foldhash::HashMap;
use serde::{Serialize, Serializer};

use super::finding::{Finding, FindingCode, Group, OpenCause};
use super::{Audit, Tally};
use crate::document::Diagnostic;
use crate::doubt::Doubts;
use crate::policy::LogType;
use crate::review::tree::Node;

/// Which groups to keep, with their findings.
#[derive(Debug, Default)]
pub(crate) struct Filter {
    pub id: Option<String>,
    pub code: Option<FindingCode>,
    pub requirement: Option<String>,
    pub log_type: Option<LogType>,
    /// Looked for, in any case, in the service, the member, the source, its display name and what is to change.
    pub text: Option<String>,
}

impl Filter {
    fn accepts(&self, open: &OpenCause<'_>) -> bool {
        let texts = [
            Some(open.cause.service()),
            open.cause.member,
            Some(open.source.name()),
            open.source.display_name(),
        ];
        let holds = |wanted: &str| {
            let wanted = wanted.trim().to_lowercase();
            let to_change = open.to_change.iter().flat_map(|it| it.names());
            texts.into_iter().flatten().chain(to_change).any(|text| text.to_lowercase().contains(&wanted))
        };
        self.code.is_none_or(|code| code == open.cause.code)
            && self.requirement.as_deref().is_none_or(|name| name == open.requirement)
            && self.log_type.is_none_or(|log_type| Some(log_type) == open.cause.log_type)
            && self.text.as_deref().is_none_or(holds)
            && self.id.as_deref().is_none_or(|id| id == open.id())
    }
}

/// The reply of `GET /audit`.
#[derive(Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema), schema(as = FindingPage))]
#[serde(rename_all = "camelCase")]
pub(crate) struct AuditReply<'r> {
    /// How many findings there are, on all pages.
    total_size: usize,
    /// How many more an allowance covers.
    allowed: usize,
    requirements: &'r [Tally<'r>],
    /// One for each cause, the widest first. Only the first page has them.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "server", schema(value_type = Vec<Group>, required = false))]
    groups: Option<Groups<'r>>,
    /// By resource name.
    #[cfg_attr(feature = "server", schema(value_type = Vec<Finding>))]
    findings: Findings<'r>,
    #[serde(flatten)]
    doubts: &'r Doubts,
    /// Allowances that have ended or match nothing.
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    #[cfg_attr(feature = "server", schema(required = false))]
    warnings: &'r [Diagnostic],
    #[serde(skip_serializing_if = "Option::is_none")]
    next_page_token: Option<&'r str>,
}

struct Groups<'r>(&'r Audit<'r>);

impl Serialize for Groups<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.groups())
    }
}

/// The findings on some of the failing leaves.
struct Findings<'r> {
    index: Index<'r, 'r>,
    leaves: Vec<&'r Node<'r>>,
}

impl Serialize for Findings<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let findings_on = |leaf| self.index.causes_on(leaf).into_iter().map(move |open| open.finding(leaf));
        serializer.collect_seq(self.leaves.iter().copied().flat_map(findings_on))
    }
}

/// The causes by the position of their source, so that a leaf looks only at those of its own chain.
struct Index<'r, 'a> {
    audit: &'r Audit<'a>,
    by_source: HashMap<usize, Vec<&'r OpenCause<'a>>>,
}

impl<'r, 'a> Index<'r, 'a> {
    fn new(audit: &'r Audit<'a>) -> Self {
        let mut by_source: HashMap<_, Vec<_>> = HashMap::default();
        for open in &audit.causes {
            let mut ranges = open.reach.ranges().iter();
            let below = open.source.subtree();
            if ranges.all(|range| below.start <= range.start && range.end <= below.end) {
                by_source.entry(open.source.position).or_default().push(open);
            } else {
                // A bucket may lie anywhere.
                open.reach.positions().for_each(|leaf| by_source.entry(leaf).or_default().push(open));
            }
        }
        Self { audit, by_source }
    }

    fn causes_on(&self, leaf: &Node<'a>) -> Vec<&'r OpenCause<'a>> {
        let mut found = Vec::new();
        for level in self.audit.tree.chain(leaf) {
            let from_level = self.by_source.get(&level.position).into_iter().flatten().copied();
            found.extend(from_level.filter(|open| open.reach.contains(leaf.position)));
        }
        found.sort_by_key(|open| open.cause);
        found
    }
}

impl<'a> Audit<'a> {
    /// By resource name. They are worked out as they are read, since there can be millions.
    pub fn findings(&self) -> impl Iterator<Item = Finding<'a>> {
        self.each_finding().map(|(open, leaf)| open.finding(leaf))
    }

    /// Each finding as a group of its own, by resource name.
    pub(crate) fn findings_as_groups(&self) -> impl Iterator<Item = Group<'a>> {
        self.each_finding().map(|(open, leaf)| open.group_on(leaf, &self.tree))
    }

    fn each_finding(&self) -> impl Iterator<Item = (&OpenCause<'a>, &Node<'a>)> {
        let index = Index::new(self);
        let leaves = self.failing_leaves().into_iter();
        leaves.flat_map(move |leaf| index.causes_on(leaf).into_iter().map(move |open| (open, leaf)))
    }

    fn failing_leaves(&self) -> Vec<&Node<'a>> {
        let region = self.failing_region();
        let mut leaves: Vec<_> = self.tree.nodes_in(&region).filter(|node| node.is_leaf()).collect();
        leaves.sort_by_cached_key(|leaf| leaf.name());
        leaves
    }

    /// Whether a cause lies in a file that a tool such as Terraform applies, and so can be mended there.
    pub(crate) fn has_cause_in_source(&self) -> bool {
        self.causes.iter().any(|open| {
            open.site.file.is_some()
                && (open.site.address.is_some() || open.source.resource.view.is_managed())
        })
    }

    pub(crate) fn group_count(&self) -> usize {
        self.causes.len()
    }

    /// The widest first.
    pub(crate) fn groups(&self) -> impl Iterator<Item = Group<'a>> {
        self.groups_in(0..self.causes.len())
    }

    /// The groups at these places in the order of [`Self::groups`].
    pub(crate) fn groups_in(&self, places: Range<usize>) -> impl Iterator<Item = Group<'a>> {
        let mut causes: Vec<_> = self.causes.iter().collect();
        causes.sort_by_cached_key(|open| {
            // Among causes that are as wide, an exempted person deserves a look before a service account.
            let is_robot = open.cause.member.is_some_and(|member| member.starts_with("serviceAccount:"));
            (Reverse(open.affects), open.cause.code, is_robot, open.source.name())
        });
        causes.into_iter().take(places.end).skip(places.start).map(|open| open.group(&self.tree))
    }

    /// Drops the other groups and their findings. The tallies of the requirements stay as they are.
    pub(crate) fn keep(&mut self, filter: &Filter) {
        self.causes.retain(|open| filter.accepts(open));
    }

    /// The page that starts after the resource `after`, and ends with the resource that takes it to
    /// `size` findings.
    pub(crate) fn page(&self, after: Option<&str>, size: usize) -> AuditReply<'_> {
        let index = Index::new(self);
        let mut leaves = self.failing_leaves();
        leaves.retain(|leaf| Some(leaf.name()) > after);
        let mut next_page_token = None;
        if size < self.total() {
            let mut listed = 0;
            let last = leaves.iter().position(|leaf| {
                listed += index.causes_on(leaf).len();
                listed >= size
            });
            if let Some(last) = last.filter(|last| last + 1 < leaves.len()) {
                leaves.truncate(last + 1);
                next_page_token = leaves.last().map(|leaf| leaf.name());
            }
        }
        AuditReply {
            total_size: self.total(),
            allowed: self.allowed(),
            requirements: self.tallies(),
            groups: after.is_none().then_some(Groups(self)),
            findings: Findings { index, leaves },
            doubts: &self.doubts,
            warnings: &self.warnings,
            next_page_token,
        }
    }
}

impl Serialize for Audit<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.page(None, usize::MAX).serialize(serializer)
    }
}
