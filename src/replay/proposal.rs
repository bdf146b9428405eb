//! Laying a proposed change over the policy, with all that is not certain about the outcome.

use crate::document::{Document, Kind};
use crate::doubt::{Code, Doubts, Remark};
use crate::engine::Snapshot;
use crate::policy::{Entry, Invalid, ResourceName, Update, quote};
use crate::review::{self, BaseName, Compared};

pub(crate) struct Proposal {
    /// The policy, with what only a plan knows of the present.
    pub(super) before: Snapshot,
    pub(super) after: Snapshot,
    /// The outcome if Terraform runs its deletes last, where it may.
    pub(super) after_late_deletes: Option<Snapshot>,
    pub doubts: Doubts,
    /// Whether it stops the logging of any call, be it among the entries or not.
    pub(super) stops_logging: bool,
}

impl Proposal {
    pub fn over(policy: &Snapshot, document: Document) -> Result<Self, Invalid> {
        let has_unnamed_policy = policy.get(ResourceName::unnamed().as_str()).is_some();
        if document.is_bare() && !(has_unnamed_policy && policy.loaded() == 1) {
            return Err(Invalid::new("the proposal does not say which resource it is for")
                .advise("name that with `--default-resource`"));
        }
        let is_only_parts = document.kind == Kind::Managed && document.plan.is_none();
        let races = document.plan.iter().flat_map(|plan| &plan.races);
        let late_deletes: Vec<Entry> = races.map(|race| race.removal.clone()).collect();
        let Compared { diff, old: before, new: after, .. } = if document.kind == Kind::Managed {
            review::diff_over_named(policy, BaseName { noun: "the policy", flag: "--policy" }, document)?
        } else {
            Compared::new(policy.clone(), policy.with_proposal(document.update)?)
        };
        let stops_logging = diff.stops_logging();
        let mut doubts = diff.doubts;
        doubts.extend(outside_policy(&diff.resources_added, policy));
        if is_only_parts {
            let message = "the proposal replaces only what it holds; to try a removal, give a plan";
            doubts.add(Remark::new(Code::RemovalsUnseen, message));
        }
        let after_late_deletes = if late_deletes.is_empty() {
            None
        } else {
            Some(after.with_proposal(Update { entries: late_deletes, ..Update::default() })?)
        };
        Ok(Self { before, after, after_late_deletes, doubts, stops_logging })
    }
}

/// Such a resource may be one that the entries know by another name, or stand above one.
fn outside_policy(added: &[String], policy: &Snapshot) -> Option<Remark> {
    let (first, others) = added.split_first()?;
    let others = if others.is_empty() { String::new() } else { format!(" and {} more", others.len()) };
    let advice = match policy.get(ResourceName::unnamed().as_str()) {
        Some(_) => "say which resource the policy is of with `--default-resource`",
        None => "load the present policy too",
    };
    let message = format!(
        "the proposal is for {}{others}, which `--policy` lacks, so what it replaces is not known; {advice}",
        quote(first)
    );
    Some(Remark::new(Code::NotLoaded, message))
}
