//! What a part of a checkout says beyond its policies. Only a comparison of two checkouts needs it: both may
//! give the same policies, though applying one after the other stops a log.
//!
//! The keys and paths here are relative to the directory that was read, so they are the same in two checkouts.

use std::collections::{BTreeMap, BTreeSet};

use super::diagnostic::Diagnostic;
use crate::doubt::{Code, Remark};
use crate::files::Digest;
use crate::policy::{Omission, OmissionKind};

#[derive(Debug, Clone, Default)]
pub(crate) struct Outline {
    pub owners: BTreeSet<Owner>,
    /// The addresses that `moved` and `removed` blocks keep Terraform from destroying.
    pub kept: BTreeSet<String>,
    /// The data sources that targets come from and a factory's placeholders, each with a digest of what gives it.
    pub lookups: BTreeMap<String, Digest>,
    pub unread: Vec<Unread>,
    pub declared: Vec<Declared>,
}

/// One instance of a Terraform resource that writes audit configs.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Owner {
    pub address: String,
    pub target: String,
    /// `None` for a whole policy, and where the service is not known.
    pub service: Option<String>,
}

/// Something that is not read, and that may hold or decide an audit config or routing.
#[derive(Debug, Clone)]
pub(crate) struct Unread {
    pub key: String,
    /// Of it, and of all that is known to feed it.
    pub digest: Digest,
    /// What a comparison says if the two sides differ in it.
    pub if_changed: Remark,
    /// It can change only what is kept, and not what is logged.
    pub is_of_routing: bool,
}

impl Unread {
    /// For a part of a file that is read. One of a kind that is not read cannot be compared at all.
    pub fn omitted(key: String, digest: Digest, omission: &Omission) -> Self {
        let if_changed = match omission.kind {
            OmissionKind::KindNotRead if !omission.is_of_routing => Remark::new(
                Code::UnitBroken,
                format!("{}, so its change cannot be compared", omission.message),
            ),
            _ => omission.into(),
        };
        Self { key, digest, if_changed, is_of_routing: omission.is_of_routing }
    }
}

/// A block of Terraform source that gives audit configs, or would under other variables.
#[derive(Debug, Clone)]
pub(crate) struct Declared {
    pub key: String,
    /// Of its source, with what decides whether it exists.
    pub digest: Digest,
    /// Of its source, without that.
    pub content: Digest,
    /// Whether it may exempt a member, so that adding it can stop logs.
    pub may_exempt: bool,
    /// The warning that names its variables, if it has no instance.
    pub inactive: Option<Diagnostic>,
}

impl Outline {
    /// Whether a `moved` or `removed` block names the address, its resource or a module around it.
    pub fn keeps(&self, address: &str) -> bool {
        let ends = address.match_indices(['.', '[']).map(|(end, _)| end).chain([address.len()]);
        ends.filter_map(|end| address.get(..end)).any(|start| self.kept.contains(start))
    }
}

/// Each block once, by its key. One that has an instance under any root counts as having one.
pub(crate) fn distinct<'a>(declared: impl IntoIterator<Item = &'a Declared>) -> Vec<&'a Declared> {
    let mut by_key: BTreeMap<&str, &Declared> = BTreeMap::new();
    for block in declared {
        let known = by_key.entry(&block.key).or_insert(block);
        if block.inactive.is_none() {
            *known = block;
        }
    }
    by_key.into_values().collect()
}

/// A warning for each place at which a config has no instance.
pub(crate) fn inactive_warnings<'a>(declared: impl IntoIterator<Item = &'a Declared>) -> Vec<Diagnostic> {
    let warnings = distinct(declared).into_iter().filter_map(|block| block.inactive.as_ref());
    let by_place: BTreeMap<_, _> = warnings.map(|warning| ((&warning.file, warning.line), warning)).collect();
    by_place.into_values().cloned().collect()
}
