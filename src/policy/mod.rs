//! Validated values. Each type normalises on the way in, so equal meaning is equal text.

mod audit_policy;
mod destination;
mod given_name;
mod instant;
mod invalid;
mod log_type;
mod member;
mod plan;
mod pool;
mod reference;
mod resource;
mod routing;
mod secrets;
mod service;
mod update;

pub(crate) use audit_policy::{AuditConfig, AuditPolicy, Cause, Pending, PolicyBuilder};
pub(crate) use destination::Destination;
pub(crate) use given_name::GivenName;
pub(crate) use instant::parse_instant;
pub(crate) use invalid::{Invalid, nearest, printable, quote};
pub use log_type::LogType;
pub(crate) use log_type::{AuditLog, LogTypes, PerType, split_log_name};
pub(crate) use member::{Member, MemberKind, QueryMember};
pub(crate) use plan::{Plan, Race, Unplaced};
pub(crate) use pool::Pool;
pub(crate) use reference::{Declaration, Declarations, Reference, References};
pub(crate) use resource::{ResourceKind, ResourceName};
pub(crate) use routing::{
    Bucket, DEFAULT, Exclusion, Maybe, REQUIRED, RoutingItem, RoutingKey, RoutingPart, RoutingView,
    RoutingWrite, Settings, Sink, Unknown,
};
pub(crate) use secrets::Secrets;
pub(crate) use service::{ALL_SERVICES, GOOGLE_SUFFIX, Service};
pub(crate) use update::{
    Entry, Groups, Omission, OmissionKind, Origin, Owns, ParentWrite, Part, PolicyWrite, ServiceLine, Site,
    Update, View, Whole,
};

/// Whether `text` holds a template variable such as `${PROJECT_ID}` or `{{.OrgID}}`.
pub(crate) fn has_placeholder(text: &str) -> bool {
    text.contains("${") || text.contains("{{")
}
