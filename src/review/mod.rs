//! `diff` and `audit`: pure functions of snapshots.

mod audit;
mod diff;
mod overview;

pub use audit::{Audit, Finding, audit};
pub(crate) use audit::{
    AuditReply, CannotAudit, Criteria, Filter, FindingCode, Group, Subject, Tally, apply_requirements,
    check_names, fingerprint,
};
pub use diff::{Change, ChangeKind, Diff, diff};
pub(crate) use diff::{Compared, diff_checkouts, diff_documents, diff_over, order_unknown_of};
pub(crate) use overview::{Below, Outline, Overview, Place};
