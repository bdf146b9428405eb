//! `diff` and `audit`: pure functions of snapshots.

#[cfg(feature = "routing")]
mod alike;
mod audit;
mod diff;
#[cfg(feature = "routing")]
mod keep;
mod overview;
mod region;
mod ties;
mod tree;

pub use audit::{Audit, Finding, audit};
pub(crate) use audit::{
    AuditReply, CannotAudit, Criteria, Filter, FindingCode, Flaw, Group, Tally, ToChange, apply_requirements,
    check_names, fingerprint,
};
pub(crate) use diff::{
    BaseName, Compared, arrivals, diff_checkouts, diff_documents, diff_over, diff_over_named,
    order_unknown_of,
};
pub use diff::{Change, ChangeKind, Diff, diff};
#[cfg(feature = "routing")]
pub(crate) use diff::{RoutingChange, RoutingDiff, RoutingKind, diff_routing};
pub(crate) use overview::{Below, Overview};
pub(crate) use tree::{Node, Subject, Tree};
