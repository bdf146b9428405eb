//! What is known for sure of the entry of a call that has not happened.

use super::Home;
use crate::catalog::{self, Log};
use crate::engine::Query;
use crate::filter::Datum;
use crate::policy::{AuditLog, MemberKind, QueryMember, ResourceKind};

const AUDIT_PAYLOAD: &str = "type.googleapis.com/google.cloud.audit.AuditLog";
/// Google Workspace's services that write Admin Activity.
const WORKSPACE_ADMINS: [&str; 2] = ["admin.googleapis.com", "cloudidentity.googleapis.com"];
/// Those that write Data Access.
const WORKSPACE_OTHERS: [&str; 2] = ["login.googleapis.com", "oauth2.googleapis.com"];

#[derive(Debug, Clone, Copy)]
pub(crate) struct Called<'a> {
    pub log: AuditLog,
    /// As entries name it.
    pub service: Option<&'a str>,
    /// The names that the entry may have for the method. There is none if that is not known.
    pub methods: &'a [&'a str],
    pub caller: Option<&'a QueryMember<'a>>,
    pub fails: bool,
    pub is_of_workspace: bool,
}

impl<'a> Called<'a> {
    /// Any call that writes to this log, and that succeeds unless the log is of denials.
    pub fn any(log: AuditLog) -> Self {
        Self {
            log,
            service: None,
            methods: &[],
            caller: None,
            fails: log == AuditLog::Policy,
            is_of_workspace: false,
        }
    }

    /// The call that a query is about, if it succeeds. `None` for a method that Google never audits.
    pub fn of(query: &'a Query<'a>) -> Option<Self> {
        let service = Some(catalog::name_in_logs(&query.service)).filter(|_| !query.is_about_every_service());
        Some(Self {
            service,
            methods: &query.spellings,
            caller: query.member.as_ref(),
            is_of_workspace: query.log() == Log::Workspace,
            ..Self::any(Self::log_of(query.log(), &query.service)?)
        })
    }

    pub fn log_of(log: Log, service: &str) -> Option<AuditLog> {
        match log {
            Log::Activity => Some(AuditLog::Activity),
            Log::Workspace if WORKSPACE_ADMINS.contains(&service) => Some(AuditLog::Activity),
            Log::DataAccess | Log::Workspace => Some(AuditLog::DataAccess),
            Log::SystemEvent => Some(AuditLog::SystemEvent),
            Log::Never => None,
        }
    }

    pub fn is_workspace_service(service: &str) -> bool {
        WORKSPACE_ADMINS.contains(&service) || WORKSPACE_OTHERS.contains(&service)
    }

    /// The entry, without the name of its log.
    pub fn payload(&self) -> Datum<'a> {
        self.with_log_name(Datum::Unknown)
    }

    pub fn entry(&self, origin: &Home) -> Datum<'a> {
        self.with_log_name(origin.log_name(self.log))
    }

    fn with_log_name(&self, log_name: Datum<'a>) -> Datum<'a> {
        let mut payload = vec![
            ("@type".into(), Datum::text(AUDIT_PAYLOAD)),
            ("serviceName".into(), self.service.map_or(Datum::Present, Datum::text)),
            (
                "methodName".into(),
                if let [only] = self.methods { Datum::text(*only) } else { Datum::Present },
            ),
        ];
        if let Some(caller) =
            self.caller.filter(|caller| !caller.is_stand_in() && caller.gke_pool().is_none())
        {
            let named = match caller.kind() {
                MemberKind::User | MemberKind::ServiceAccount | MemberKind::Address | MemberKind::Opaque => {
                    Datum::only(&["principalEmail"], Datum::text(caller.value()))
                }
                MemberKind::Principal => Datum::only(&["principalSubject"], Datum::text(caller.as_str())),
                _ => Datum::Unknown,
            };
            payload.push(("authenticationInfo".into(), named));
        }
        if !self.fails {
            payload.push(("status".into(), Datum::only(&["code"], Datum::Absent)));
        }
        Datum::Partial(vec![
            ("logName".into(), log_name),
            ("protoPayload".into(), Datum::Partial(payload)),
            ("jsonPayload".into(), Datum::Absent),
            ("textPayload".into(), Datum::Absent),
            ("httpRequest".into(), Datum::Absent),
        ])
    }
}

impl Home {
    pub fn log_name(&self, log: AuditLog) -> Datum<'static> {
        let log = format!("cloudaudit.googleapis.com%2F{}", log.as_str());
        match self.name.kind() {
            _ if self.has_known_id() => Datum::text(format!("{}/logs/{log}", self.name_in_logs())),
            ResourceKind::Unnamed => Datum::LogOfUnnamed { collection: "projects", log: log.into() },
            kind => Datum::LogOfUnnamed { collection: kind.collection(), log: log.into() },
        }
    }
}
