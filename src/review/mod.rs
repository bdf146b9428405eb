//! `diff` and `audit`: pure functions of snapshots.

mod audit;
mod diff;
mod overview;
mod region;
mod ties;
mod tree;

pub use audit::{Audit, Finding, audit};
pub(crate) use audit::{
    AuditReply, CannotAudit, Criteria, Filter, FindingCode, Group, Tally, apply_requirements, check_names,
    fingerprint,
};
pub(crate) use diff::{
    BaseName, Compared, diff_checkouts, diff_documents, diff_over, diff_over_named, order_unknown_of,
};
pub use diff::{Change, ChangeKind, Diff, diff};
pub(crate) use overview::{Below, Overview};
pub(crate) use tree::{Node, Subject, Tree};
