//! Resources that are outside an audit's scope as far as the documents say, but may have a finding
//! in it. One that would have none wherever it lies raises no doubt.

use std::ops::Range;

use foldhash::HashSet;

use super::evaluate::{Check, Exempting, Results, decide};
use super::remarks::first_and_count;
use super::scope::Bounds;
use crate::doubt::{Doubts, Remark};
use crate::engine::{Caveat, Reason};
use crate::policy::{AuditPolicy, ResourceKind, quote};
use crate::review::region::Region;
use crate::review::ties::{Gap, Tie, Ties};
use crate::review::tree::{Node, Tree};

/// The resources that are tied to one part of the hierarchy.
pub(super) struct Outside<'t, 'a> {
    part: Region,
    tops: Vec<&'t Node<'a>>,
    tied: Vec<(&'t Node<'a>, Tie)>,
}

/// An entry of the part, or of an ancestor, without which a call would not be logged.
#[derive(PartialEq, Eq, Hash)]
struct Support<'a> {
    kind: ResourceKind,
    service: &'a str,
}

impl<'t, 'a> Outside<'t, 'a> {
    /// A resource must be both where the audit was asked for and where the requirement holds. It may
    /// be outside the two, or known to be in either.
    pub fn of(tree: &'t Tree<'a>, asked_for: &Region, bounds: &Bounds) -> Vec<Self> {
        let (under, both) = (&bounds.under, asked_for.intersection(&bounds.under));
        let neither = tree.whole().without(asked_for).without(under);
        let mut found = Vec::new();
        for (part, places) in [(asked_for, under.clone()), (under, asked_for.clone()), (&both, neither)] {
            let places = places.without(part).without(&bounds.excepted);
            if places.ranges().is_empty() {
                continue;
            }
            let ties = Ties::to(part, tree);
            let tied: Vec<_> =
                tree.nodes_in(&places).filter_map(|node| Some((node, ties.of(node)?))).collect();
            if !tied.is_empty() {
                found.push(Self { part: part.clone(), tops: ties.tops, tied });
            }
        }
        found
    }

    /// The leaves that may lie in the part.
    pub fn that_may_lie_inside(&self) -> impl Iterator<Item = Range<usize>> {
        let inside =
            self.tied.iter().filter(|(node, tie)| node.is_leaf() && (tie.may_lie_inside || tie.may_be_twin));
        inside.map(|(node, _)| node.subtree())
    }

    pub fn check(&self, check: &Check<'_, 'a>, requirement: &str, results: &mut Results<'a>) {
        let is_off = |node: &Node<'a>| decide(node, &check.query).reason() == Reason::NotEnabled;
        let may_inherit_nothing = self.tops.iter().any(|top| top.is_container() && is_off(top));
        let supports = self.supports(check);
        let mut suspects = Vec::new();
        for &(node, tie) in &self.tied {
            let kind = node.resource.name.kind();
            let may_lack_log = may_inherit_nothing
                && tie.may_lie_inside
                && node.is_leaf()
                && kind != ResourceKind::Organization;
            let may_replace = |support: &Support<'_>| support.kind == kind && may_own(node, support.service);
            let may_remove_log = tie.may_be_twin && supports.iter().any(may_replace);
            if (may_lack_log || may_remove_log) && is_off(node)
                || has_unknown_exemption(check, node)
                || check.exempting(node).any(|entry| self.has_open_exemption(check, &entry, results))
            {
                suspects.push((node.name(), tie.gap));
            }
        }
        for gap in [Gap::Parent, Gap::Id] {
            let names = suspects.iter().filter(|(_, own)| *own == gap).map(|(name, _)| *name);
            if let (Some((first, all)), Some(top)) = (first_and_count(names), self.tops.first()) {
                let others = if self.tops.len() > 1 { " or another resource" } else { "" };
                let message = format!(
                    "{first} may break the requirement {} under {}{others}, {} ({all} such in all)",
                    quote(requirement),
                    quote(top.name()),
                    gap.reason()
                );
                results.doubts.add_first(Remark::new(gap.code(), message));
            }
        }
    }

    /// What a resource that is one of the part's under another name must not replace.
    fn supports(&self, check: &Check<'_, 'a>) -> HashSet<Support<'a>> {
        let (mut supports, mut passed) = (HashSet::default(), HashSet::default());
        if self.tied.iter().all(|(_, tie)| !tie.may_be_twin) {
            return supports;
        }
        for node in check.tree.nodes_in(&self.part) {
            for level in check.tree.chain(node).take_while(|level| passed.insert(level.position)) {
                let decision = decide(level, &check.query);
                let parent = check.tree.chain(level).nth(1);
                if parent.is_some_and(|parent| decide(parent, &check.query).reason() != Reason::NotEnabled) {
                    continue;
                }
                for config in level.resource.policy().map(AuditPolicy::configs).unwrap_or_default() {
                    let service = config.service.as_str();
                    let mut types = check.query.checked_types().iter();
                    if decision.reads_entry(service) && types.any(|it| config.logs.get(it).is_some()) {
                        supports.insert(Support { kind: level.resource.name.kind(), service });
                    }
                }
            }
        }
        supports
    }

    /// Whether the entry exempts somebody who matters, and no allowance would cover that wherever it lies.
    fn has_open_exemption(
        &self,
        check: &Check<'_, 'a>,
        entry: &Exempting<'_, 'a>,
        results: &mut Results<'a>,
    ) -> bool {
        let call = check.query.redirected(entry.service, entry.log_type);
        let may_cover_caller = decide(entry.level, &call)
            .caveats()
            .any(|it| matches!(it, Caveat::MembershipUnknown | Caveat::MemberMissing));
        let members = match check.query.names_set() || may_cover_caller {
            true => entry.members.iter().collect(),
            false => check.members_that_matter(entry, &mut Doubts::default()),
        };
        let places = [&Region::of(entry.level.subtree()), &self.part];
        members.into_iter().any(|member| {
            let exemption = check.exemption(entry, member);
            !places.iter().any(|place| results.allowances.allow(&exemption, place, check.tree) == **place)
        })
    }
}

/// Whether applying the resource's configs may replace the entry of this service.
fn may_own(node: &Node<'_>, service: &str) -> bool {
    let pending = node.resource.policy().map(AuditPolicy::pending).unwrap_or_default();
    node.resource.site_of_owner(service).is_some() || pending.iter().any(|value| value.service.is_all())
}

fn has_unknown_exemption(check: &Check<'_, '_>, node: &Node<'_>) -> bool {
    let pending = node.resource.policy().map(AuditPolicy::pending).unwrap_or_default();
    pending.iter().any(|value| value.may_exempt && check.reads(node, value.service.as_str(), value.log_type))
}
