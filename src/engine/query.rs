//! A question, read and normalised once.

use std::borrow::Cow;

use super::hash::lookup_hash;
use crate::catalog::{self, Method};
use crate::policy::{ALL_SERVICES, Invalid, LogType, LogTypes, Member, QueryMember, ResourceName, Service};

/// A call to ask about: a service and a log type or method, and optionally who makes it and where.
#[derive(Debug, Clone)]
pub struct Query<'a> {
    pub(super) service: Cow<'a, str>,
    pub(super) types: LogTypes,
    pub(super) method: Option<Method>,
    /// The other name whose configs count.
    pub(super) alias: Option<&'static str>,
    pub(super) member: Option<QueryMember<'a>>,
    pub(super) groups: Option<Vec<QueryMember<'a>>>,
    pub(super) resource: Option<Cow<'a, str>>,
}

/// A query as people write it, in a URL, a batch or flags.
#[derive(Debug, Default)]
pub(crate) struct QueryFields<'a> {
    pub service: Option<Cow<'a, str>>,
    pub log_type: Option<Cow<'a, str>>,
    pub method: Option<Cow<'a, str>>,
    pub member: Option<Cow<'a, str>>,
    pub resource: Option<Cow<'a, str>>,
    pub groups: Option<Vec<Cow<'a, str>>>,
}

/// A field of a query, and what is wrong with it.
#[derive(Debug)]
pub(crate) struct BadField {
    pub field: &'static str,
    pub invalid: Invalid,
}

fn in_field(field: &'static str) -> impl Fn(Invalid) -> BadField {
    move |invalid| BadField { field, invalid }
}

impl QueryFields<'_> {
    pub fn parse<'q>(&'q self, default_resource: Option<&'q ResourceName>) -> Result<Query<'q>, BadField> {
        let refuse =
            |field, message, advice| BadField { field, invalid: Invalid::new(message).advise(advice) };
        let service = self.service.as_deref().ok_or_else(|| {
            refuse("service", "`service` is missing", "name one, such as `storage.googleapis.com`")
        })?;
        let mut query = match (&self.log_type, &self.method) {
            (Some(name), None) => {
                Query::of_type(service, LogType::in_query(name).map_err(in_field("type"))?)?
            }
            (None, Some(name)) => Query::of_method(service, name)?,
            (None, None) => {
                return Err(refuse(
                    "type",
                    "`type` is missing",
                    "pass ADMIN_READ, DATA_READ, DATA_WRITE or ADMIN_WRITE, or a `method`",
                ));
            }
            (Some(_), Some(_)) => {
                return Err(refuse("method", "`type` and `method` are both given", "pass one of them"));
            }
        };
        if let Some(member) = self.member.as_deref().filter(|member| !member.trim().is_empty()) {
            query.set_member(member)?;
        }
        if let Some(groups) = &self.groups {
            query.set_groups(groups.iter().map(Cow::as_ref))?;
        }
        match &self.resource {
            Some(resource) => query.set_resource(resource)?,
            None => query.resource = default_resource.map(|name| Cow::Borrowed(name.as_str())),
        }
        Ok(query)
    }
}

impl<'a> Query<'a> {
    /// From names that are already normal.
    pub(crate) fn probe(
        service: impl Into<Cow<'a, str>>,
        log_type: LogType,
        member: Option<QueryMember<'a>>,
    ) -> Self {
        let service = service.into();
        let alias = catalog::configured_as(&service);
        Self {
            service,
            types: LogTypes::only(log_type),
            method: None,
            alias,
            member,
            groups: None,
            resource: None,
        }
    }

    pub(crate) fn of_type(service: &'a str, log_type: LogType) -> Result<Self, BadField> {
        Ok(Self::probe(Service::normalise(service).map_err(in_field("service"))?, log_type, None))
    }

    pub(crate) fn of_method(service: &'a str, name: &str) -> Result<Self, BadField> {
        let query = Self::of_type(service, LogType::AdminWrite)?;
        let method = catalog::find_method(&query.service, name.trim()).map_err(in_field("method"))?;
        Ok(Self {
            types: method.types,
            method: Some(method),
            alias: method.config_service.or(query.alias),
            ..query
        })
    }

    pub(crate) fn set_member(&mut self, member: &'a str) -> Result<(), BadField> {
        self.member = Some(QueryMember::in_query(member).map_err(in_field("member"))?);
        Ok(())
    }

    pub(crate) fn set_groups(&mut self, groups: impl IntoIterator<Item = &'a str>) -> Result<(), BadField> {
        let named = groups.into_iter().filter(|set| !set.trim().is_empty());
        let sets = named.map(|set| QueryMember::in_query(set)?.into_set()).collect::<Result<_, _>>();
        self.groups = Some(sets.map_err(in_field("groups"))?);
        Ok(())
    }

    pub(crate) fn set_resource(&mut self, resource: &'a str) -> Result<(), BadField> {
        self.resource = Some(ResourceName::normalise(resource).map_err(in_field("resource"))?);
        Ok(())
    }

    pub(super) fn scope(&self) -> Scope<'_> {
        // Where another service owns a method's permission, only that service's config counts.
        let own_counts = self.method.is_none_or(|method| method.config_service.is_none());
        Scope::new(Some(self.service.as_ref()).filter(|_| own_counts), self.alias)
    }

    pub(super) fn caller(&self) -> Caller<'_> {
        let member = self.member.as_ref();
        Caller {
            member,
            hash: member.map_or(0, |member| lookup_hash(member.value())),
            groups: self.groups.as_deref(),
        }
    }
}

/// The names whose configs apply besides `allServices`, each with its hash.
#[derive(Debug, Clone, Copy)]
pub(super) struct Scope<'a> {
    pub own: Option<(&'a str, u64)>,
    pub alias: Option<(&'a str, u64)>,
}

impl<'a> Scope<'a> {
    pub fn new(own: Option<&'a str>, alias: Option<&'a str>) -> Self {
        let hashed = |name| (name, lookup_hash(name));
        Self { own: own.map(hashed), alias: alias.map(hashed) }
    }

    pub fn includes(&self, service: &str) -> bool {
        service == ALL_SERVICES
            || [self.own, self.alias].into_iter().flatten().any(|(name, _)| name == service)
    }
}

/// Who makes the call, as far as the query says.
#[derive(Debug, Clone, Copy)]
pub(super) struct Caller<'a> {
    pub member: Option<&'a QueryMember<'a>>,
    pub hash: u64,
    /// Complete when given.
    pub groups: Option<&'a [QueryMember<'a>]>,
}

impl Caller<'_> {
    pub fn is(&self, listed: &Member) -> bool {
        self.member.is_some_and(|member| member.is(listed))
    }
}
