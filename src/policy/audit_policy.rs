//! The audit configs of one resource, sorted and with duplicates joined.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

use super::{LogType, Member, PerType, Service};

/// One service's entry: the enabled log types, each with its exempted members in order.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct AuditConfig {
    pub service: Service,
    pub logs: PerType<Box<[Member]>>,
}

/// Google's JSON form.
impl Serialize for AuditConfig {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        #[serde(rename_all = "camelCase")]
        struct AuditLogConfig<'a> {
            log_type: LogType,
            #[serde(skip_serializing_if = "<[_]>::is_empty")]
            exempted_members: &'a [Member],
        }
        let logs = self
            .logs
            .iter()
            .map(|(log_type, exempted_members)| AuditLogConfig { log_type, exempted_members });
        let mut config = serializer.serialize_struct("AuditConfig", 2)?;
        config.serialize_field("service", &self.service)?;
        config.serialize_field("auditLogConfigs", &logs.collect::<smallvec::SmallVec<[_; 3]>>())?;
        config.end()
    }
}

/// A part of a policy whose value is not known. It may enable what it matches.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Pending {
    /// `allServices` if the service itself is unknown.
    pub service: Service,
    pub log_type: LogType,
    /// Whether it may also stop logs, by exempting somebody or by replacing a config.
    pub may_exempt: bool,
    pub cause: Cause,
}

/// Why a value is not known.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Cause {
    /// Nothing tells one such value from another.
    Unknown,
    /// It is the value of this template or expression, so it is the same wherever the text is.
    Expression(Arc<str>),
    /// The owners of the service disagree on whether this member is exempt or, with `None`, on
    /// whether the type is enabled.
    Disputed(Option<Member>),
}

/// Cloning is cheap.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct AuditPolicy {
    configs: Arc<[AuditConfig]>,
    pending: Arc<[Pending]>,
}

impl AuditPolicy {
    /// The same policy, in which each value that is unknown for no stated cause is that of `expression`.
    pub fn unknown_for(self, expression: &str) -> Self {
        let cause = Cause::Expression(expression.into());
        let mut pending = BTreeSet::new();
        for open in self.pending.iter().cloned() {
            pending.insert(if open.cause == Cause::Unknown {
                Pending { cause: cause.clone(), ..open }
            } else {
                open
            });
        }
        Self { pending: pending.into_iter().collect(), ..self }
    }

    /// Whether it is known where each of its unknown values comes from.
    pub fn is_explained(&self) -> bool {
        self.pending.iter().all(|open| open.cause != Cause::Unknown)
    }

    /// `allServices` first, then by name.
    pub fn configs(&self) -> &[AuditConfig] {
        &self.configs
    }

    pub fn config(&self, service: &str) -> Option<&AuditConfig> {
        let at = self
            .configs
            .binary_search_by_key(&Service::order(service), |config| Service::order(config.service.as_str()));
        self.configs.get(at.ok()?)
    }

    /// The members exempted in a service's own entry, if that enables the type.
    pub fn exempted(&self, service: &str, log_type: LogType) -> Option<&[Member]> {
        self.config(service)?.logs.get(log_type).map(Box::as_ref)
    }

    pub fn pending(&self) -> &[Pending] {
        &self.pending
    }

    /// Every exemption, as service, log type and member.
    pub fn exemptions(&self) -> impl Iterator<Item = (&Service, LogType, &Member)> {
        self.configs.iter().flat_map(|config| {
            let logs = config.logs.iter();
            logs.flat_map(move |(log_type, members)| {
                members.iter().map(move |member| (&config.service, log_type, member))
            })
        })
    }

    /// A policy about which nothing is known.
    pub fn anything() -> Self {
        let mut builder = PolicyBuilder::default();
        builder.leave_open(None, None, true);
        builder.finish()
    }
}

/// Collects entries in any order.
#[derive(Debug, Default)]
pub(crate) struct PolicyBuilder {
    configs: BTreeMap<Service, PerType<Vec<Member>>>,
    pending: BTreeSet<Pending>,
}

impl PolicyBuilder {
    pub fn has(&self, service: &Service, log_type: Option<LogType>) -> bool {
        self.configs
            .get::<Service>(service)
            .is_some_and(|logs| log_type.is_none_or(|t| logs.get(t).is_some()))
    }

    pub fn enable(
        &mut self,
        service: &Service,
        log_type: LogType,
        exempted: impl IntoIterator<Item = Member>,
    ) {
        if let Some(slot) = self.configs.entry(service.clone()).or_default().slot(log_type) {
            slot.get_or_insert_default().extend(exempted);
        }
    }

    /// Marks a type of a service as not known yet; `None` stands for any.
    pub fn leave_open(&mut self, service: Option<&Service>, log_type: Option<LogType>, may_exempt: bool) {
        self.leave_open_for(&Cause::Unknown, service, log_type, may_exempt);
    }

    /// As [`Self::leave_open`], where it is known why.
    pub fn leave_open_for(
        &mut self,
        cause: &Cause,
        service: Option<&Service>,
        log_type: Option<LogType>,
        may_exempt: bool,
    ) {
        let service = service.cloned().unwrap_or_else(Service::all);
        let types = LogType::CONFIGURABLE.into_iter().filter(|t| log_type.is_none_or(|only| only == *t));
        for log_type in types {
            self.add_pending(Pending {
                service: service.clone(),
                log_type,
                may_exempt,
                cause: cause.clone(),
            });
        }
    }

    pub fn add_pending(&mut self, pending: Pending) {
        self.pending.insert(pending);
    }

    /// Marks as disputed all that some versions of a service's config have and others lack. A
    /// version is `None` if it has no config for the service.
    pub fn dispute(&mut self, service: &Service, versions: &[Option<&AuditConfig>]) {
        let mut votes: BTreeMap<(LogType, Option<&Member>), usize> = BTreeMap::new();
        for (log_type, members) in versions.iter().flatten().flat_map(|config| config.logs.iter()) {
            for subject in std::iter::once(None).chain(members.iter().map(Some)) {
                *votes.entry((log_type, subject)).or_default() += 1;
            }
        }
        for ((log_type, member), count) in votes {
            if count < versions.len() {
                let cause = Cause::Disputed(member.cloned());
                self.add_pending(Pending { service: service.clone(), log_type, may_exempt: true, cause });
            }
        }
    }

    /// Adds what `policy` says about the services that `wanted` accepts.
    pub fn include(&mut self, policy: &AuditPolicy, wanted: impl Fn(&Service) -> bool) {
        for config in policy.configs.iter().filter(|config| wanted(&config.service)) {
            for (log_type, members) in config.logs.iter() {
                self.enable(&config.service, log_type, members.iter().cloned());
            }
        }
        self.pending.extend(policy.pending.iter().filter(|pending| wanted(&pending.service)).cloned());
    }

    pub fn finish(self) -> AuditPolicy {
        let configs = self
            .configs
            .into_iter()
            .map(|(service, logs)| AuditConfig { service, logs: logs.map(Member::sorted) });
        AuditPolicy { configs: configs.collect(), pending: self.pending.into_iter().collect() }
    }
}
