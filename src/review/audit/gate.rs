//! `diff --require`: which of the changes that stop logging break a requirement.
//!
//! A change breaks one if, after it, a required call that it bears on is not logged on some resource
//! at or under it, and no allowance covers that. Findings that the change has no part in do not count.

use super::allowances::{Allowances, Exemption};
use super::evaluate::decide;
use super::scope::{Bounds, CannotAudit, Scopes};
use crate::doubt::{Code, Doubts, Remark};
use crate::engine::{Decision, Query, Snapshot};
use crate::policy::{Member, nearest, quote};
use crate::requirement::Requirements;
use crate::review::diff::{Change, Diff};
use crate::review::region::Region;
use crate::review::ties::Ties;
use crate::review::tree::{Node, Subject, Tree};

/// Notes on each change what it breaks, and adds a caveat where that is not known. `new` is the state
/// after the changes.
pub(crate) fn apply_requirements(
    diff: &mut Diff,
    new: &Snapshot,
    file: &Requirements,
) -> Result<(), CannotAudit> {
    diff.changes.iter_mut().for_each(|change| change.breaks = Some(Vec::new()));
    // A plan with no audit config and no base loads nothing, and changes nothing that could be required.
    if new.loaded() == 0 {
        return Ok(());
    }
    let subjects = [Subject::of(new)];
    let tree = Tree::new(&subjects);
    let scopes = Scopes { tree: &tree, subjects: &subjects };
    let allowances = Allowances::new(&file.allow, &scopes)?;
    let mut gate = Gate { tree: &tree, allowances, doubts: Doubts::default() };
    for requirement in file.in_force() {
        let bounds = scopes.of(requirement)?;
        let rule = Rule { name: &requirement.name, ties: Ties::to(&bounds.under, &tree), bounds };
        let queries: Result<Vec<_>, _> = requirement.calls.iter().map(|call| call.query()).collect();
        let queries = queries.map_err(|bad| CannotAudit::at_line(requirement.line, bad.invalid))?;
        if let Some(query) = queries.first() {
            gate.check_service_name(&rule, query, &diff.changes);
        }
        for change in diff.changes.iter_mut().filter(|change| change.stops_logging()) {
            if queries.iter().any(|query| gate.is_broken(&rule, query, change)) {
                change.breaks.get_or_insert_default().push(requirement.name.clone());
            }
        }
    }
    diff.doubts.absorb(&gate.doubts);
    for warning in gate.allowances.into_warnings(false) {
        diff.doubts.add(Remark::new(warning.code, warning.description()));
    }
    Ok(())
}

/// A requirement, with where it holds.
struct Rule<'t, 'a> {
    name: &'a str,
    bounds: Bounds,
    ties: Ties<'t, 'a>,
}

struct Gate<'t, 'a> {
    tree: &'t Tree<'a>,
    allowances: Allowances<'a>,
    doubts: Doubts,
}

impl<'a> Gate<'_, 'a> {
    /// A requirement with a slip in its service would match no change, and so pass them all.
    fn check_service_name(&mut self, rule: &Rule<'_, 'a>, required: &Query<'_>, changes: &[Change]) {
        let Some((_, leaf)) = self.tree.runs_in(&rule.bounds.region).next() else { return };
        let decision = decide(leaf, required);
        if decision.explain().notes.iter().all(|note| note.code != Code::UnknownService) {
            return;
        }
        self.doubts.add_notes(&decision);
        let stopped = changes.iter().filter(|change| change.stops_logging()).map(|change| &*change.service);
        let others = stopped.filter(|service| *service != required.called_service());
        if let Some(near) = nearest(required.called_service(), others) {
            let (name, near) = (quote(rule.name), quote(near));
            let message = format!(
                "the service of the requirement {name} is unknown, and near {near}, where logging stops"
            );
            self.doubts.add_first(Remark::new(Code::ServiceMisspelt, message));
        }
    }

    fn is_broken(&mut self, rule: &Rule<'_, 'a>, required: &Query<'_>, change: &Change) -> bool {
        let tree = self.tree;
        // A resource that is being deleted is not in the tree, and nothing is required of it.
        let Some(changed) = tree.named(&change.resource).next() else { return false };
        let call = match required.is_about_every_service() {
            true => required.redirected(&change.service, change.log_type),
            false => required.clone(),
        };
        let exempted = change.member.as_deref().map(Member::stored);
        let query = exempted.as_ref().map_or_else(|| call.clone(), |member| call.or_made_by(member));
        let decision = decide(changed, &query);
        let is_about_call = call.called_service() == change.service || decision.reads_entry(&change.service);
        if !is_about_call || !required.checked_types().contains(change.log_type) {
            return false;
        }

        let mut reach = Region::of(changed.subtree());
        if let Some(member) = &exempted {
            let exemption = Exemption {
                member,
                log_type: change.log_type,
                entry_service: &change.service,
                required_service: required.called_service(),
            };
            reach = reach.without(&self.allowances.allow(&exemption, &reach, tree));
        }
        let judge = Judge { query: &query, exempted: exempted.as_ref().filter(|_| required.names_member()) };
        let required_reach = reach.intersection(&rule.bounds.region);
        if tree.runs_in(&required_reach).any(|(_, leaf)| judge.is_lost_on(leaf, &mut self.doubts)) {
            return true;
        }
        if let Some(member) =
            exempted.as_ref().filter(|_| required.names_set() && tree.leaves_in(&required_reach) > 0)
        {
            self.doubts.add_possible_member(member, changed);
        }
        if !changed.is_leaf() && required_reach.contains(changed.position) && !decision.logged() {
            self.doubts.add_unchecked_level(&query, changed);
        }

        let (code, gap) = match rule.ties.of(changed) {
            Some(tie)
                if reach.contains(changed.position) && !rule.bounds.excepted.contains(changed.position) =>
            {
                (tie.gap.code(), tie.gap.reason())
            }
            _ if self.has_unseen_descendants(changed, &required_reach) => {
                (Code::NotLoaded, "on resources below it that are not loaded")
            }
            _ => return false,
        };
        if judge.is_lost_on(changed, &mut self.doubts) {
            let (resource, name) = (quote(changed.name()), quote(rule.name));
            let message = format!("the change on {resource} may break the requirement {name}, {gap}");
            self.doubts.add_first(Remark::new(code, message));
        }
        false
    }

    /// Whether the requirement holds on resources under the changed one whose policies are not loaded.
    fn has_unseen_descendants(&self, changed: &Node<'a>, reach: &Region) -> bool {
        let is_partly_seen = changed.resource.view.is_managed() && reach.contains(changed.position);
        is_partly_seen || self.tree.nodes_in(reach).any(|node| !node.resource.is_loaded())
    }
}

/// Decides whether one change costs one required call its log.
struct Judge<'q> {
    query: &'q Query<'q>,
    /// Whom the change exempts, where the requirement is about a member of its own.
    exempted: Option<&'q Member>,
}

impl Judge<'_> {
    fn is_lost_on(&self, node: &Node<'_>, doubts: &mut Doubts) -> bool {
        let decision = decide(node, self.query);
        let has_a_part = self.exempted.is_none_or(|member| covers_caller(&decision, member));
        // A set may hold the caller although nothing that is loaded says so.
        if decision.logged() && (has_a_part || self.exempted.is_some_and(|member| member.kind().is_set())) {
            doubts.add_those_of(&decision, node);
        }
        has_a_part && !decision.logged()
    }
}

fn covers_caller(decision: &Decision<'_>, exempted: &Member) -> bool {
    let answer = decision.explain();
    let is_exempted = |name: Option<&str>| name == Some(exempted.as_str());
    // A bare address lacks the prefix, and a member who joins an exempted group is cited by the group.
    is_exempted(answer.member)
        || answer.member == Some(exempted.value())
        || answer.exempted_by.iter().any(|source| is_exempted(source.member))
}
