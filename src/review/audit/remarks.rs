//! What an audit could not check or had to assume. A large hierarchy repeats one gap many times, so
//! the first of each kind stands for the rest.

use crate::doubt::{Code, Doubts, Remark};
use crate::engine::{Caveat, Decision, Query, Reason};
use crate::policy::{Member, quote};
use crate::review::region::Region;
use crate::review::tree::{Node, Subject, Tree};

impl Doubts {
    /// Whatever is unknown in a leaf's chain, for a requirement that is about every service.
    pub(super) fn add_gaps(&mut self, leaf: &Node<'_>) {
        for gap in leaf.subject.snapshot.gaps(leaf.resource) {
            self.add_first(gap);
        }
    }

    /// The caveats of a decision at `node`, as far as they could hide a finding.
    pub(super) fn add_those_of(&mut self, decision: &Decision<'_>, node: &Node<'_>) {
        // An exemption is a finding already, which says itself whether it is certain.
        if decision.reason() == Reason::Exempted {
            return;
        }
        for caveat in decision.caveats() {
            // With no member given, the audit lists each exempted member itself.
            if caveat == Caveat::MemberMissing && !decision.names_member() || self.has(caveat.code()) {
                continue;
            }
            let answer = decision.explain();
            let call = answer.method.unwrap_or(answer.service);
            let by = answer.member.map(|member| format!(" by {}", quote(member))).unwrap_or_default();
            for remark in answer.caveats.iter().filter(|remark| remark.code == caveat.code()) {
                // What the documents leave out is spelt out once, under its own code.
                let is_omission =
                    node.subject.snapshot.omissions().iter().any(|it| it.message == remark.message);
                let cause =
                    if is_omission { "what is not read may change the answer" } else { &remark.message };
                let message = format!("for {}{by} on {}, {cause}", quote(call), quote(node.name()));
                self.add_first(Remark::new(remark.code, message));
            }
        }
    }

    /// A requirement is about a set, and somebody else is exempt.
    pub(super) fn add_possible_member(&mut self, exempted: &Member, node: &Node<'_>) {
        let code = Code::MembershipUnknown;
        if !self.has(code) {
            let message = format!(
                "a requirement's `member` is a set, and {}, which {} exempts, may be in it; allow that exemption, or name one caller",
                quote(exempted.as_str()),
                quote(node.name())
            );
            self.add_first(Remark::new(code, message));
        }
    }

    /// A required call is not logged on a folder or an organization itself, where requirements are not checked.
    pub(super) fn add_unchecked_level(&mut self, query: &Query<'_>, node: &Node<'_>) {
        if !self.has(Code::LeavesOnly) {
            let message = format!(
                "only leaves are checked, and a call to {} that is made on {} itself is not logged",
                quote(query.called_service()),
                quote(node.name())
            );
            self.add(Remark::new(Code::LeavesOnly, message));
        }
    }

    /// What a decision notes about the names in its query, such as a service that nobody knows.
    pub(super) fn add_notes(&mut self, decision: &Decision<'_>) {
        let answer = decision.explain();
        // What is noted about the resource is said once for the whole audit.
        for note in
            answer.notes.iter().filter(|note| ![Code::PartialView, Code::Overwritten].contains(&note.code))
        {
            self.add(Remark::new(note.code, format!("for {}, {}", quote(answer.service), note.message)));
        }
    }

    /// Says which resources in the audited region were passed over.
    pub(super) fn add_skipped(&mut self, tree: &Tree<'_>, audited: &Region) {
        // Where something below is loaded, the decisions there say that an ancestor is missing.
        let unchecked =
            tree.nodes_in(audited).filter(|node| !node.resource.is_loaded() && !node.has_loaded_descendant);
        if let Some((first, all)) = first_and_count(unchecked.map(Node::name)) {
            let message =
                format!("{first} is not checked, since its policy is not loaded ({all} such in all)");
            self.add(Remark::new(Code::NotLoaded, message));
        }
        if let Some((first, all)) = first_and_count(tree.deleted_in(audited).map(Node::name)) {
            let message = format!("{first} is left out, since its deletion is requested ({all} such in all)");
            self.add(Remark::new(Code::DeleteRequested, message));
        }
    }

    /// Says where the documents show less than the whole truth.
    pub(super) fn add_views(&mut self, tree: &Tree<'_>, audited: &Region, subjects: &[Subject<'_>]) {
        self.extend(subjects.iter().flat_map(|subject| subject.snapshot.omissions()).map(Remark::from));
        self.extend(
            tree.nodes_in(audited).find_map(|node| node.subject.snapshot.partial_view(node.resource)),
        );
        self.extend(tree.nodes_in(audited).find_map(|node| node.subject.snapshot.overwritten(node.resource)));
    }
}

/// The first name in alphabetical order, quoted, and how many there are.
pub(super) fn first_and_count<'a>(names: impl Iterator<Item = &'a str>) -> Option<(String, usize)> {
    let mut count = 0;
    let first = names.inspect(|_| count += 1).min()?;
    Some((quote(first), count))
}
