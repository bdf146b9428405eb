//! A resource's audit configs with its ancestors and `allServices` folded into each service.

use std::borrow::Cow;

use serde::Serialize;

use super::answer::Source;
use super::query::Naming;
use super::{Resource, Snapshot};
use crate::catalog::{self, Catalog};
use crate::doubt::{Code, Doubts, Remark};
use crate::policy::{ALL_SERVICES, AuditPolicy, Invalid, LogType, Service};

/// Each service repeats the exemptions under `allServices`, so the view can be far larger than the
/// policies. At this many entries its JSON is about 60 MB.
const MOST_ENTRIES: usize = 500_000;

/// What is logged on a resource, and which entries say so.
#[derive(Debug, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "camelCase")]
pub(crate) struct Effective<'a> {
    pub resource: &'a str,
    pub revision: &'a str,
    pub audit_configs: Vec<EffectiveConfig<'a>>,
    /// From the root down to the resource.
    pub chain: Vec<Level<'a>>,
    #[serde(flatten)]
    pub doubts: Doubts,
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "camelCase")]
pub(crate) struct Level<'a> {
    pub name: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub display_name: Option<&'a str>,
    pub loaded: bool,
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "camelCase")]
pub(crate) struct EffectiveConfig<'a> {
    pub service: &'a str,
    pub audit_log_configs: Vec<EffectiveLog<'a>>,
    /// Data Access types that Google logs for this service with no audit config.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "server", schema(required = false))]
    pub always_on: Vec<LogType>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "camelCase")]
pub(crate) struct EffectiveLog<'a> {
    pub log_type: LogType,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "server", schema(required = false))]
    pub exempted_members: Vec<&'a str>,
    pub enabled_by: Vec<Source<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "server", schema(required = false))]
    pub exempted_by: Vec<Source<'a>>,
}

impl Snapshot {
    /// For every service that the chain names, or for `only`. A view that is too large is refused.
    pub(crate) fn effective<'a>(
        &'a self,
        resource: &'a Resource,
        only: Option<&'a Service>,
        catalog: &Catalog,
    ) -> Result<Effective<'a>, Invalid> {
        let mut levels: Vec<_> = self.chain(resource).collect();
        levels.reverse();
        let unknown_root = levels.first().and_then(|top| top.parent.as_ref());
        let mut chain = Vec::from_iter(unknown_root.map(|name| Level {
            name: name.as_str(),
            display_name: None,
            loaded: false,
        }));
        chain.extend(levels.iter().map(|level| Level {
            name: level.name.as_str(),
            display_name: level.shown_name(),
            loaded: level.is_loaded(),
        }));
        let mut effective = Effective {
            resource: resource.name.as_str(),
            revision: self.revision(),
            audit_configs: Vec::new(),
            chain,
            doubts: Doubts::default(),
        };
        let omissions = self.omissions().iter().filter(|omission| omission.may_hide_configs());
        effective.doubts.extend(self.gaps(resource));
        effective.doubts.extend(omissions.map(Remark::from));
        effective.doubts.extend(self.partial_view(resource));
        effective.doubts.extend(self.overwritten(resource));

        let services = match only {
            Some(written) => vec![self.service_meant(written.as_str(), catalog, &levels, &mut effective)],
            None => self.services_in_chain(resource),
        };
        if only.is_none() {
            check_size(&levels, &services)?;
        }
        for service in services {
            let config = fold(&levels, service, Some(service));
            if catalog::configured_as(service).is_some()
                && !config.has_effect_of(&fold(&levels, service, None))
            {
                effective.doubts.add(Remark::service_not_configurable(service));
            }
            effective.audit_configs.push(config);
        }
        Ok(effective)
    }

    /// Reads a service's name as a query does, and makes the same remarks about it.
    fn service_meant<'a>(
        &'a self,
        written: &'a str,
        catalog: &Catalog,
        levels: &[&'a Resource],
        effective: &mut Effective<'a>,
    ) -> &'a str {
        if self.names_service(written) {
            return written;
        }
        match Naming::resolve(catalog, Cow::Borrowed(written)) {
            (Cow::Borrowed(service), Naming::Title { .. }) => {
                effective.doubts.add(Remark::service_by_title(service));
                return service;
            }
            (_, Naming::Unknown) => {
                let as_written = fold(levels, written, Some(written));
                let near =
                    levels.last().map(|resource| self.near_services(resource, written)).unwrap_or_default();
                let differing =
                    near.into_iter().find(|near| !as_written.has_effect_of(&fold(levels, near, Some(near))));
                effective.doubts.extend(differing.map(Remark::service_misspelt));
                effective.doubts.add(Remark::unknown_service());
            }
            _ => {}
        }
        written
    }

    /// The services with an entry on the resource or an ancestor, `allServices` first.
    pub(crate) fn services_in_chain<'a>(&'a self, resource: &'a Resource) -> Vec<&'a str> {
        let configs = self.chain(resource).filter_map(Resource::policy).flat_map(AuditPolicy::configs);
        let mut services: Vec<_> = configs.map(|config| config.service.as_str()).collect();
        services.sort_unstable_by_key(|name| Service::order(name));
        services.dedup();
        services
    }

    /// What is not known about the resource's chain.
    pub(crate) fn gaps(&self, resource: &Resource) -> Vec<Remark> {
        let pending =
            self.chain(resource).filter_map(Resource::policy).any(|policy| !policy.pending().is_empty());
        let missing = self.missing_ancestor(resource).map(Remark::ancestor_missing);
        let unknown = pending.then(|| self.ignored_request(resource).unwrap_or_else(Remark::value_unknown));
        let awaited = self.awaits_source().then(|| Remark::new(Code::NotLoaded, Self::AWAITS_SOURCE));
        missing.into_iter().chain(unknown).chain(awaited).collect()
    }
}

impl EffectiveConfig<'_> {
    /// Whether the two log the same types for the same members, whichever entries say so.
    fn has_effect_of(&self, other: &EffectiveConfig<'_>) -> bool {
        let (own_logs, other_logs) = (&self.audit_log_configs, &other.audit_log_configs);
        self.always_on == other.always_on
            && own_logs.len() == other_logs.len()
            && own_logs.iter().zip(other_logs).all(|(own, other)| {
                own.log_type == other.log_type && own.exempted_members == other.exempted_members
            })
    }
}

/// The names whose entries count for `service`, where `own` is its own name or is left out.
fn entry_names<'a>(service: &'a str, own: Option<&'a str>) -> impl Iterator<Item = &'a str> {
    [Some(ALL_SERVICES), own.filter(|name| *name != ALL_SERVICES), catalog::configured_as(service)]
        .into_iter()
        .flatten()
}

/// Counts the entries that the view would cite, without building it.
fn check_size(levels: &[&Resource], services: &[&str]) -> Result<(), Invalid> {
    let mut entries = 0;
    for service in services {
        for policy in levels.iter().filter_map(|level| level.policy()) {
            for config in entry_names(service, Some(service)).filter_map(|name| policy.config(name)) {
                entries += config.logs.iter().map(|(_, members)| 1 + members.len()).sum::<usize>();
            }
        }
    }
    if entries <= MOST_ENTRIES {
        return Ok(());
    }
    let what = format!(
        "the view of all {} services would list {entries} entries and exemptions, and at most {MOST_ENTRIES} are shown",
        services.len()
    );
    Err(Invalid::new(what).advise("pass `service`, which may be `allServices`"))
}

fn fold<'a>(levels: &[&'a Resource], service: &'a str, own: Option<&'a str>) -> EffectiveConfig<'a> {
    let mut config = EffectiveConfig { service, audit_log_configs: Vec::new(), always_on: Vec::new() };
    for log_type in LogType::CONFIGURABLE {
        let mut log = EffectiveLog {
            log_type,
            exempted_members: Vec::new(),
            enabled_by: Vec::new(),
            exempted_by: Vec::new(),
        };
        for level in levels {
            for name in entry_names(service, own) {
                let Some(members) = level.policy().and_then(|policy| policy.exempted(name, log_type)) else {
                    continue;
                };
                let source = Source { resource: level.name.as_str(), service: name, member: None };
                log.enabled_by.push(source);
                for member in members {
                    log.exempted_by.push(Source { member: Some(member.as_str()), ..source });
                    log.exempted_members.push(member.as_str());
                }
            }
        }
        log.exempted_members.sort_unstable();
        log.exempted_members.dedup();
        if !log.enabled_by.is_empty() {
            config.audit_log_configs.push(log);
        }
        if catalog::is_always_on(service, log_type) {
            config.always_on.push(log_type);
        }
    }
    config
}
