//! `diff` and `audit`: pure functions of snapshots.

mod audit;
mod diff;
mod overview;

pub use audit::{Audit, Finding, audit};
pub(crate) use audit::{
    AuditReply, CannotAudit, Criteria, Filter, FindingCode, Group, Subject, Tally, apply_requirements,
    check_names, fingerprint,
};
pub(crate) use diff::{BaseName, Compared, diff_documents, diff_over, diff_over_named};
pub use diff::{Change, ChangeKind, Diff, diff};
pub(crate) use overview::{Below, Outline, Overview, Place};
