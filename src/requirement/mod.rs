//! What an organisation requires to be logged, and the exemptions that it allows.

mod deadline;

use std::borrow::Cow;
use std::sync::{Arc, LazyLock};

pub(crate) use deadline::Deadline;

use crate::catalog::Catalog;
use crate::engine::{BadField, Decision, Query, QueryFields};
use crate::policy::{
    ALL_SERVICES, Destination, GivenName, Invalid, LogType, LogTypes, QueryMember, Service, quote,
};

/// The name of the requirement that holds when none is given.
const CIS: &str = "CIS GCP 2.1";

/// The content of a requirements file.
#[derive(Debug, Default)]
pub(crate) struct Requirements {
    /// Empty where the file leaves `require` out, which stands for CIS 2.1.
    pub require: Vec<Requirement>,
    pub allow: Vec<Allowance>,
}

/// Calls that must be logged on some part of the hierarchy.
#[derive(Debug)]
pub(crate) struct Requirement {
    pub name: String,
    /// Empty for everywhere.
    pub under: Vec<Mention>,
    pub except: Vec<Mention>,
    pub calls: Vec<Call>,
    pub keep: Option<Keep>,
    pub line: Option<u32>,
}

/// How the entries of the required calls must be kept. The default is anywhere, for any time.
#[derive(Debug, Clone, Default)]
pub(crate) struct Keep {
    pub days: Option<u32>,
    pub locked: bool,
    pub to: Option<Destination>,
}

impl Keep {
    /// Reads a retention that a log bucket can have.
    pub fn parse_days(text: &str) -> Result<u32, Invalid> {
        text.trim().parse().ok().filter(|days| (1..=3650).contains(days)).ok_or_else(|| {
            Invalid::new(format!("{} is not a retention", quote(text)))
                .advise("give a whole number of days from 1 to 3650")
        })
    }

    /// What `--kept` and `--keep-days`, or the like parameters, ask for.
    pub fn asked(is_kept: bool, days: Option<u32>) -> Option<Self> {
        (is_kept || days.is_some()).then(|| Self { days, ..Self::default() })
    }
}

/// A resource that a requirements file names. Only an audit can tell whether it is loaded.
#[derive(Debug)]
pub(crate) struct Mention {
    pub name: GivenName,
    pub line: Option<u32>,
}

/// An exemption that is there on purpose.
#[derive(Debug)]
pub(crate) struct Allowance {
    /// As the exemption names it. A bare address stands for that address under any kind.
    pub member: QueryMember<'static>,
    /// `None` for any service.
    pub service: Option<String>,
    pub types: LogTypes,
    /// Empty for everywhere.
    pub under: Vec<Mention>,
    /// When it stops counting.
    pub until: Option<Deadline>,
    pub line: Option<u32>,
}

/// One query of a requirement, to be asked of each resource. It is known to be valid.
#[derive(Debug)]
pub(crate) struct Call {
    fields: QueryFields<'static>,
    catalog: Arc<Catalog>,
    /// The service as it was written, in its normal form.
    written_service: Option<Service>,
    /// The name under which an audit config switches its logs on.
    entry_service: String,
}

/// A requirement as flags, parameters or a file spell it, before it is checked.
#[derive(Debug, Default, Clone)]
pub(crate) struct Asked {
    pub service: Option<String>,
    pub log_type: Option<String>,
    pub method: Option<String>,
    pub member: Option<String>,
    /// All the sets that the member is in.
    pub groups: Option<Vec<String>>,
    pub keep: Option<Keep>,
}

impl Call {
    pub fn query(&self) -> Result<Query<'_>, BadField> {
        self.fields.parse(&self.catalog, None)
    }

    /// The service, or `allServices`.
    pub fn service(&self) -> &str {
        &self.entry_service
    }

    /// The entry in which to enable the call's logs. That is the name as written where the decision
    /// took it for a service of its own, and not for the title of another.
    pub fn entry_service(&self, decision: &Decision<'_>) -> &str {
        match &self.written_service {
            Some(written) if !decision.reads_entry(&self.entry_service) => written.as_str(),
            _ => &self.entry_service,
        }
    }
}

impl Asked {
    /// With neither a type nor a method that is all three types, and with no service, every service.
    pub fn calls(&self, catalog: &Arc<Catalog>) -> Result<Vec<Call>, BadField> {
        if self.log_type.is_some() || self.method.is_some() {
            return Ok(vec![self.call(self.log_type.clone(), catalog)?]);
        }
        LogType::CONFIGURABLE.iter().map(|log_type| self.call(Some(log_type.to_string()), catalog)).collect()
    }

    fn call(&self, log_type: Option<String>, catalog: &Arc<Catalog>) -> Result<Call, BadField> {
        let every_service = self.method.is_none().then(|| ALL_SERVICES.to_owned());
        let fields = QueryFields {
            service: self.service.clone().or(every_service).map(Cow::from),
            log_type: log_type.map(Cow::from),
            method: self.method.clone().map(Cow::from),
            member: self.member.clone().map(Cow::from),
            groups: self.groups.clone().map(|sets| sets.into_iter().map(Cow::from).collect()),
            kept: true,
            ..QueryFields::default()
        };
        let entry_service = fields.parse(catalog, None)?.entry_service().to_owned();
        let written_service = self.service.as_deref().and_then(|name| Service::parse(name).ok());
        Ok(Call { fields, catalog: Arc::clone(catalog), written_service, entry_service })
    }

    /// The one requirement that flags or parameters give, named after what it asks. `None` if they
    /// ask nothing.
    pub fn requirement(&self, catalog: &Arc<Catalog>) -> Result<Option<Requirement>, BadField> {
        if self.member.as_deref().is_some_and(|member| member.trim().is_empty()) {
            return Self { member: None, ..self.clone() }.requirement(catalog);
        }
        if self.groups.is_some() && self.member.is_none() {
            let invalid = Invalid::new("it lists the sets of a member, but no `member` is given");
            return Err(BadField { field: "groups", invalid });
        }
        if [&self.service, &self.log_type, &self.method, &self.member].iter().all(|field| field.is_none())
            && self.keep.is_none()
        {
            return Ok(None);
        }
        let calls = self.calls(catalog)?;
        let mut name = String::new();
        if let Some(call) = calls.first() {
            let query = call.query()?;
            let what = match (&self.method, query.checked_types().single()) {
                (Some(method), _) => method.trim(),
                (None, Some(log_type)) if self.log_type.is_some() => log_type.as_str(),
                (None, _) => "every type",
            };
            let by = self.member.as_ref().map(|member| format!(" by {}", member.trim())).unwrap_or_default();
            name = format!("{what} of {}{by}", query.called_service());
        }
        match self.keep {
            Some(Keep { days: Some(days), .. }) => name.push_str(&format!(", kept for {days} days")),
            Some(_) => name.push_str(", kept"),
            None => {}
        }
        Ok(Some(Requirement { keep: self.keep.clone(), ..Requirement::everywhere(name, calls) }))
    }
}

impl Requirement {
    fn everywhere(name: String, calls: Vec<Call>) -> Self {
        Self { name, under: Vec::new(), except: Vec::new(), calls, keep: None, line: None }
    }

    /// CIS Google Cloud Foundations 2.1: every type is on for all services, and nobody is exempt.
    pub fn cis() -> &'static Self {
        static REQUIREMENT: LazyLock<Requirement> = LazyLock::new(|| {
            Requirement::everywhere(
                CIS.to_owned(),
                Asked::default().calls(&Arc::default()).unwrap_or_default(),
            )
        });
        &REQUIREMENT
    }

    pub fn is_cis(&self) -> bool {
        std::ptr::eq(self, Self::cis())
    }
}

impl Requirements {
    /// Whether any of them needs routing.
    pub fn has_keep(&self) -> bool {
        self.require.iter().any(|requirement| requirement.keep.is_some())
    }

    /// The requirements that hold: those listed, or else CIS 2.1.
    pub fn in_force(&self) -> Vec<&Requirement> {
        if self.require.is_empty() { vec![Requirement::cis()] } else { self.require.iter().collect() }
    }
}
