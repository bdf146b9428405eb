//! A question, read and normalised once.

use std::borrow::Cow;

use super::hash::lookup_hash;
use crate::catalog::{self, Catalog, Log, Method, Miss};
use crate::policy::{
    ALL_SERVICES, GivenName, Invalid, LogType, LogTypes, QueryMember, ResourceName, Service,
};

/// A call to ask about: a service and a log type or method, and optionally who makes it and where.
#[derive(Debug, Clone)]
pub struct Query<'a> {
    pub(super) service: Cow<'a, str>,
    pub(super) naming: Naming<'a>,
    pub(super) types: LogTypes,
    pub(super) method: Option<Method<'a>>,
    /// The other name whose configs count.
    pub(super) alias: Option<&'a str>,
    pub(super) member: Option<QueryMember<'a>>,
    pub(super) groups: Option<Vec<QueryMember<'a>>>,
    pub(super) resource: Option<Cow<'a, str>>,
    /// Whether a partial view is a caveat, and not only a note.
    pub(super) is_strict: bool,
    /// Where routing is asked about, the names that an entry may have for the method.
    pub(super) spellings: Vec<&'a str>,
}

/// How the query named its service.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Naming<'a> {
    /// By a name that the catalogue knows, or one that is to be taken as it stands.
    Exact,
    /// By a title or nickname, which is kept here in its normal form.
    Title {
        written: Cow<'a, str>,
    },
    Unknown,
}

impl<'a> Naming<'a> {
    /// The service that a name in its normal form stands for, and how it does.
    pub fn resolve(catalog: &Catalog, name: Cow<'a, str>) -> (Cow<'a, str>, Self) {
        if catalog.knows(&name) {
            return (name, Self::Exact);
        }
        match catalog::by_title(&name) {
            Some(service) => (Cow::Borrowed(service), Self::Title { written: name }),
            None => (name, Self::Unknown),
        }
    }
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
    /// Whether it also asks what becomes of the entry.
    pub kept: bool,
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

impl From<Miss> for BadField {
    fn from(miss: Miss) -> Self {
        match miss {
            Miss::Service(invalid) => Self { field: "service", invalid },
            Miss::Method(invalid) => Self { field: "method", invalid },
        }
    }
}

impl QueryFields<'_> {
    pub fn parse<'q>(
        &'q self,
        catalog: &'q Catalog,
        default_resource: Option<&'q ResourceName>,
    ) -> Result<Query<'q>, BadField> {
        let refuse =
            |field, message, advice| Err(BadField { field, invalid: Invalid::new(message).advise(advice) });
        let mut query = match (self.service.as_deref(), self.log_type.as_deref(), self.method.as_deref()) {
            (Some(service), Some(log_type), None) => {
                let log_type = LogType::in_query(log_type).map_err(in_field("type"))?;
                Query::of_types(catalog, service, LogTypes::only(log_type))?
            }
            (service, None, Some(method)) => Query::of_method_in(catalog, service, method)?,
            (_, Some(_), Some(_)) => {
                return refuse("method", "`type` and `method` are both given", "pass one of them");
            }
            (None, _, None) => {
                return refuse(
                    "service",
                    "`service` is missing",
                    "name one, such as `storage.googleapis.com`",
                );
            }
            (Some(_), None, None) => {
                let advice = "pass ADMIN_READ, DATA_READ, DATA_WRITE or ADMIN_WRITE, or a `method`";
                return refuse("type", "`type` is missing", advice);
            }
        };
        if let Some(member) = self.member.as_deref().filter(|member| !member.trim().is_empty()) {
            query.set_member(member)?;
        }
        if let Some(method) = self.method.as_deref().filter(|_| self.kept) {
            query.spellings = catalog.spellings(&query.service, method.trim());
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
    /// From names that are already normal, and are taken as they stand: never as titles or slips.
    pub(crate) fn probe(
        service: impl Into<Cow<'a, str>>,
        log_type: LogType,
        member: Option<QueryMember<'a>>,
    ) -> Self {
        Self { member, ..Self::about(service.into(), Naming::Exact, LogTypes::only(log_type)) }
    }

    fn about(service: Cow<'a, str>, naming: Naming<'a>, types: LogTypes) -> Self {
        let alias = catalog::configured_as(&service);
        Self {
            service,
            naming,
            types,
            method: None,
            alias,
            member: None,
            groups: None,
            resource: None,
            is_strict: false,
            spellings: Vec::new(),
        }
    }

    pub(crate) fn of_type(service: &'a str, log_type: LogType) -> Result<Self, BadField> {
        Self::of_types(Catalog::built_in(), service, LogTypes::only(log_type))
    }

    /// A call that checks some of these types. It is logged if any one of them is.
    pub(crate) fn of_types(catalog: &Catalog, service: &'a str, types: LogTypes) -> Result<Self, BadField> {
        let name = Service::normalise(service).map_err(in_field("service"))?;
        let (service, naming) = Naming::resolve(catalog, name);
        Ok(Self::about(service, naming, types))
    }

    pub(crate) fn of_method(service: &'a str, name: &str) -> Result<Self, BadField> {
        Self::of_method_in(Catalog::built_in(), Some(service), name)
    }

    /// The service may be left out, or blank, where the method belongs to just one.
    pub(crate) fn of_method_in(
        catalog: &'a Catalog,
        service: Option<&'a str>,
        name: &str,
    ) -> Result<Self, BadField> {
        let (mut query, method) = match service.filter(|service| !service.trim().is_empty()) {
            Some(service) => {
                let query = Self::of_types(catalog, service, LogTypes::default())?;
                let method = catalog.method_of(&query.service, name.trim())?;
                (query, method)
            }
            None => {
                let (service, method) = catalog.method_of_any_service(name.trim())?;
                (Self::about(Cow::Borrowed(service), Naming::Exact, LogTypes::default()), method)
            }
        };
        // The catalogue has placed the method, so the service's name holds no slip.
        if query.naming == Naming::Unknown {
            query.naming = Naming::Exact;
        }
        query.types = method.logging.types;
        query.alias = method.config_service.or(query.alias);
        query.method = Some(method);
        Ok(query)
    }

    pub(crate) fn strict_if(self, is_strict: bool) -> Self {
        Self { is_strict, ..self }
    }

    pub(crate) fn set_member(&mut self, member: &'a str) -> Result<(), BadField> {
        self.member = Some(QueryMember::as_caller(member).map_err(in_field("member"))?);
        Ok(())
    }

    pub(crate) fn set_groups(&mut self, groups: impl IntoIterator<Item = &'a str>) -> Result<(), BadField> {
        let is_nothing = |set: &str| set.is_empty() || set.eq_ignore_ascii_case("none");
        let named = groups.into_iter().filter(|set| !is_nothing(set.trim()));
        let sets = named.map(|set| QueryMember::in_query(set)?.into_set()).collect::<Result<_, _>>();
        self.groups = Some(sets.map_err(in_field("groups"))?);
        Ok(())
    }

    pub(crate) fn set_resource(&mut self, resource: &'a str) -> Result<(), BadField> {
        self.resource = Some(GivenName::normalise(resource).map_err(in_field("resource"))?);
        Ok(())
    }

    /// The log that the call writes to, if it is logged.
    pub(super) fn log(&self) -> Log {
        match &self.method {
            Some(method) => method.logging.log,
            None if self.types.contains(LogType::AdminWrite) => Log::Activity,
            None => Log::DataAccess,
        }
    }

    pub(super) fn scope(&self) -> Scope<'_> {
        // Where another service owns a method's permission, only that service's config counts.
        let own_counts = self.method.as_ref().is_none_or(|method| method.config_service.is_none());
        Scope::new(Some(self.service.as_ref()).filter(|_| own_counts), self.alias)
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

    pub fn of_service(service: &'a str) -> Self {
        Self::new(Some(service), catalog::configured_as(service))
    }

    pub fn includes(&self, service: &str) -> bool {
        service == ALL_SERVICES
            || [self.own, self.alias].into_iter().flatten().any(|(name, _)| name == service)
    }
}
