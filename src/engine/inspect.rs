//! What a review needs to know about a query, to tell which entries bear on it.

use super::decide::Decision;
use super::query::Query;
use crate::policy::{ALL_SERVICES, LogType, LogTypes, Member};

impl<'a> Query<'a> {
    /// The normal name of the service that is called.
    pub(crate) fn called_service(&self) -> &str {
        &self.service
    }

    pub(crate) fn given_resource(&self) -> Option<&str> {
        self.resource.as_deref()
    }

    /// The name under which an audit config switches the call's logs on.
    pub(crate) fn entry_service(&self) -> &str {
        self.alias.unwrap_or(&self.service)
    }

    /// The log types that the call may check.
    pub(crate) fn checked_types(&self) -> LogTypes {
        self.types
    }

    pub(crate) fn is_about_every_service(&self) -> bool {
        self.service == ALL_SERVICES
    }

    pub(crate) fn names_member(&self) -> bool {
        self.member.is_some()
    }

    /// Whether its member is a set. The answer is then about an exemption of that set, and not about each member of it.
    pub(crate) fn names_set(&self) -> bool {
        self.member.as_ref().is_some_and(|member| member.kind().is_set())
    }

    /// The same call, made by `member` unless it names a member of its own.
    pub(crate) fn or_made_by(&self, member: &'a Member) -> Self {
        let mut query = self.clone();
        query.member.get_or_insert_with(|| member.as_query());
        query
    }

    /// A call by the same caller to another service.
    pub(crate) fn redirected(&self, service: &'a str, log_type: LogType) -> Self {
        let mut query = Self::probe(service, log_type, self.member.clone());
        query.groups.clone_from(&self.groups);
        query
    }
}

impl Decision<'_> {
    pub(crate) fn names_member(&self) -> bool {
        self.query.names_member()
    }

    /// Whether a policy's entry under this name counts for the call.
    pub(crate) fn reads_entry(&self, service: &str) -> bool {
        self.call.scope.includes(service)
    }
}
