//! The state as a function of what each writer says now. The `ledger` keeps what they say, `fold`
//! derives one resource from it, and a `write` folds again only the resources that it touches.

mod ancestry;
mod declarations;
mod fold;
mod fold_routing;
mod ledger;
mod pushes;
mod write;

use std::borrow::Cow;
use std::sync::Arc;

pub(crate) use fold::Clash;
pub(super) use ledger::Ledger;
pub(crate) use write::Write;

use crate::policy::{Declaration, Entry, Groups, Omission, Origin, ResourceName};

/// Who says something. Writers are folded in the order of this type.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Writer {
    /// `rank` is its place in the settings, or among a command's arguments.
    Source { rank: usize, origin: Origin },
    /// All that is pushed over HTTP, or applied through the library.
    Pushes,
    /// A change that is only tried out. It is meant to replace what it overlaps, so it disputes nothing.
    Proposal(u64),
}

impl Writer {
    /// What `GET /resources` and stored state of format 1 call the pushes.
    pub const PUSHES: &str = "api";

    pub fn name(&self) -> &str {
        match self {
            Self::Source { origin, .. } => origin,
            Self::Pushes => Self::PUSHES,
            Self::Proposal(_) => "proposal",
        }
    }

    pub fn is_source(&self) -> bool {
        matches!(self, Self::Source { .. })
    }
}

/// One entry, with who says it.
#[derive(Debug, Clone)]
pub(crate) struct Statement {
    pub writer: Writer,
    /// The number of its document within a source, or of its push.
    pub order: u64,
    pub entry: Entry,
}

/// All that one writer says, as it is stored.
#[derive(Debug, Clone)]
pub(crate) struct Contribution<'a> {
    pub writer: Writer,
    pub statements: Vec<Arc<Statement>>,
    pub groups: Option<Cow<'a, Groups>>,
    pub declarations: Vec<Declaration>,
    pub omissions: Vec<Omission>,
    /// For the pushes, the resources that `DELETE` or `prune` keeps the sources from supplying.
    pub hidden: Vec<ResourceName>,
}

impl Contribution<'_> {
    pub fn empty(writer: Writer) -> Self {
        Self {
            writer,
            statements: Vec::new(),
            groups: None,
            declarations: Vec::new(),
            omissions: Vec::new(),
            hidden: Vec::new(),
        }
    }
}
