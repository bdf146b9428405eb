//! What was edited between two chains. An edit is only a candidate: it may flip no answer.

use std::collections::{BTreeMap, BTreeSet};

use crate::policy::{AuditPolicy, Groups, LogType, Member};

/// For each service and type whose entry differs, the members that are exempt on one side only.
#[derive(Debug, Default)]
pub(super) struct Edits<'a>(BTreeMap<(LogType, &'a str), BTreeSet<&'a Member>>);

impl<'a> Edits<'a> {
    /// Between two policies of one level; `None` is a level that one chain lacks.
    pub fn between(old: Option<&'a AuditPolicy>, new: Option<&'a AuditPolicy>) -> Self {
        let mut edits = Self::default();
        for (this, other) in [(old, new), (new, old)] {
            for config in this.map(AuditPolicy::configs).unwrap_or_default() {
                for (log_type, members) in config.logs.iter() {
                    let counterpart =
                        other.and_then(|policy| policy.exempted(config.service.as_str(), log_type));
                    if counterpart != Some(members) {
                        let edited = edits.0.entry((log_type, config.service.as_str())).or_default();
                        edited.extend(absent_from(members, counterpart.unwrap_or_default()));
                    }
                }
            }
        }
        edits
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// `None` if that entry was not edited.
    pub fn members(&self, service: &'a str, log_type: LogType) -> Option<&BTreeSet<&'a Member>> {
        self.0.get(&(log_type, service))
    }

    pub fn services(&self, log_type: LogType) -> impl Iterator<Item = &'a str> {
        self.0.keys().filter(move |(edited, _)| *edited == log_type).map(|(_, service)| *service)
    }
}

/// The members that joined or left any set of the directory.
pub(super) fn regrouped<'a>(old: &'a Groups, new: &'a Groups) -> BTreeSet<&'a Member> {
    let one_way = |this: &'a Groups, other: &'a Groups| {
        this.iter().flat_map(move |(set, members)| {
            absent_from(members, other.get(set).map(Box::as_ref).unwrap_or_default())
        })
    };
    one_way(old, new).chain(one_way(new, old)).collect()
}

fn absent_from<'a>(members: &'a [Member], sorted: &'a [Member]) -> impl Iterator<Item = &'a Member> {
    members.iter().filter(|member| sorted.binary_search(member).is_err())
}
