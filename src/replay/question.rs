//! A logged call as a question to a state, asked for one log type at a time.

use std::borrow::Cow;

use super::learn::Placement;
use crate::catalog::Log;
use crate::engine::{Query, Resource, Snapshot};
use crate::entries::{AuditLog, Call};
use crate::policy::{LogType, LogTypes, QueryMember, ResourceName, Service};

/// Whether no audit config has a say in the call's entries.
pub(super) fn is_always_logged(call: &Call<'_>, placement: Option<Placement<'_>>) -> bool {
    let listed = placement.map(|placement| placement.logging);
    match call.log {
        Some(AuditLog::Activity | AuditLog::SystemEvent | AuditLog::Policy) => true,
        // Google Workspace writes to the Data Access log, whatever the audit configs say.
        _ if listed.is_some_and(|logging| logging.log == Log::Workspace) => true,
        Some(AuditLog::DataAccess) => false,
        None if call.types.is_empty() => listed
            .is_some_and(|logging| logging.sure && matches!(logging.log, Log::Activity | Log::SystemEvent)),
        None => call.types == LogTypes::only(LogType::AdminWrite),
    }
}

/// A loaded resource, with the state that it is in.
#[derive(Clone, Copy)]
pub(super) struct Site<'s> {
    pub snapshot: &'s Snapshot,
    pub resource: &'s Resource,
}

impl<'s> Site<'s> {
    /// By ID or number.
    pub fn named(snapshot: &'s Snapshot, name: &str) -> Option<Self> {
        let resource = snapshot.get(&ResourceName::normalise(name).ok()?)?;
        resource.is_loaded().then_some(Self { snapshot, resource })
    }

    /// The resource whose policy judges the call. One unnamed policy judges every call.
    pub fn of(snapshot: &'s Snapshot, call: &Call<'_>) -> Option<Self> {
        let unnamed =
            || Self::named(snapshot, ResourceName::unnamed().as_str()).filter(|_| snapshot.loaded() == 1);
        Self::named(snapshot, &call.resource).or_else(unnamed)
    }

    /// The same resource in another state, which may know it by another name.
    pub fn within<'o>(self, other: &'o Snapshot) -> Option<Site<'o>> {
        self.resource.names().find_map(|name| Site::named(other, name.as_str()))
    }

    pub fn chain(self) -> impl Iterator<Item = &'s Resource> {
        self.snapshot.chain(self.resource)
    }
}

/// Where the types of a call come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum TypesFrom {
    /// The call checked every one of them.
    Entry,
    /// The call checked at least one of them.
    Catalogue,
    /// A rule that Google does not confirm, so the call may have checked any other.
    UnsureRule,
    /// Nothing says, so they are all three.
    Nowhere,
}

/// What a state says about one type of a call.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Logged {
    Yes,
    Probably,
    ProbablyNot,
    No,
}

pub(super) struct Question<'a> {
    pub service: Cow<'a, str>,
    pub config_service: Option<&'a str>,
    /// `None` if the entry names nobody, or gives a name that is no principal.
    pub member: Option<QueryMember<'a>>,
    pub types: LogTypes,
    pub types_from: TypesFrom,
}

impl<'a> Question<'a> {
    /// There is none for an entry that names no service.
    pub fn about(call: &'a Call<'_>, placement: Option<Placement<'a>>) -> Option<Self> {
        let own: LogTypes = call.types.iter().filter(|log_type| *log_type != LogType::AdminWrite).collect();
        let listed =
            placement.map(|placement| placement.logging).filter(|logging| logging.log == Log::DataAccess);
        let (types, types_from) = match listed {
            _ if !own.is_empty() => (own, TypesFrom::Entry),
            Some(logging) if logging.sure => (logging.types, TypesFrom::Catalogue),
            Some(logging) => (logging.types, TypesFrom::UnsureRule),
            None => (LogTypes::CONFIGURABLE, TypesFrom::Nowhere),
        };
        Some(Self {
            service: Service::normalise(&call.service).ok()?,
            config_service: placement.and_then(|placement| placement.config_service),
            member: Some(&call.member)
                .filter(|name| !name.is_empty())
                .and_then(|name| QueryMember::as_caller(name).ok()),
            types,
            types_from,
        })
    }

    /// Every type that the call may have checked.
    pub fn possible_types(&self) -> LogTypes {
        if self.types_from == TypesFrom::UnsureRule { LogTypes::CONFIGURABLE } else { self.types }
    }

    pub fn query(&self, log_type: LogType) -> Query<'_> {
        let member = self.member.as_ref().map(QueryMember::as_query);
        Query::of_data_access(&self.service, self.config_service, log_type, member)
    }

    pub fn ask(&self, site: Site<'_>, log_type: LogType) -> Logged {
        let query = self.query(log_type);
        let decision = site.snapshot.decide_at(site.resource, &query);
        match (decision.logged(), decision.certain()) {
            (true, true) => Logged::Yes,
            (true, false) => Logged::Probably,
            (false, false) => Logged::ProbablyNot,
            (false, true) => Logged::No,
        }
    }
}
