//! A decision with its explanation: the shape that HTTP, the CLI and the decision log all give.

use std::fmt;

use serde::{Serialize, Serializer};
use smallvec::SmallVec;

use super::Resource;
use super::caller::Caller;
use super::decide::Decision;
use super::query::Naming;
use super::remark::Audience;
use super::verdict::Reason;
use crate::catalog::{Basis, Log};
use crate::doubt::Remark;
use crate::policy::{LogType, Member};

/// The entry of one resource's policy that enables a type or exempts a member.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
pub(crate) struct Source<'a> {
    pub resource: &'a str,
    pub service: &'a str,
    /// For an exemption, the member or set as the policy names it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub member: Option<&'a str>,
}

/// Whether a call is logged, why, and whether that is certain.
#[derive(Debug, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "camelCase")]
pub(crate) struct Answer<'a> {
    pub logged: bool,
    pub certain: bool,
    pub reason: Reason,
    pub resource: &'a str,
    pub service: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub method: Option<&'a str>,
    /// How it is known which log `method` writes to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub basis: Option<Basis>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub log_type: Option<LogType>,
    /// The types that `method` checks.
    #[serde(skip_serializing_if = "SmallVec::is_empty")]
    #[cfg_attr(feature = "server", schema(value_type = Vec<LogType>, required = false))]
    pub log_types: SmallVec<[LogType; 4]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub member: Option<&'a str>,
    /// From the root down, `allServices` first.
    #[serde(skip_serializing_if = "SmallVec::is_empty")]
    #[cfg_attr(feature = "server", schema(value_type = Vec<Source>, required = false))]
    pub enabled_by: SmallVec<[Source<'a>; 4]>,
    #[serde(skip_serializing_if = "SmallVec::is_empty")]
    #[cfg_attr(feature = "server", schema(value_type = Vec<Source>, required = false))]
    pub exempted_by: SmallVec<[Source<'a>; 2]>,
    /// Why the answer is not certain.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "server", schema(required = false))]
    pub caveats: Vec<Remark>,
    /// Remarks that do not affect `certain`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "server", schema(required = false))]
    pub notes: Vec<Remark>,
    pub revision: &'a str,
    /// With `kept`, what becomes of the entry.
    #[cfg(feature = "routing")]
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "server", schema(value_type = Option<super::route::Fate>))]
    pub routing: Option<std::sync::Arc<super::route::Fate>>,
}

impl<'a> Decision<'a> {
    pub(crate) fn explain(&self) -> Answer<'a> {
        self.explain_to(Audience::Admin)
    }

    /// Whether the explanation depends on its [`Audience`].
    pub(crate) fn depends_on_audience(&self) -> bool {
        let evidence = &self.verdict.evidence;
        evidence.omission.is_some()
            || evidence.possible_exemption.is_some_and(|possible| possible.through != possible.exempted)
    }

    pub(crate) fn explain_to(&self, audience: Audience) -> Answer<'a> {
        let query = self.query;
        let method = query.method.as_ref();
        let mut answer = Answer {
            logged: self.logged(),
            certain: self.certain(),
            reason: self.reason(),
            resource: self.resource.name.as_str(),
            service: self.call.service,
            method: method.map(|method| method.name.as_ref()),
            basis: method.map(|method| method.logging.basis),
            log_type: query.types.single(),
            log_types: query.types.iter().filter(|_| method.is_some()).collect(),
            member: query.member.as_ref().map(Member::as_str),
            enabled_by: SmallVec::new(),
            exempted_by: SmallVec::new(),
            caveats: self.caveats().map(|caveat| self.describe(caveat, audience)).collect(),
            notes: self.notes(),
            revision: self.snapshot.revision(),
            #[cfg(feature = "routing")]
            routing: None,
        };
        self.cite_entries(&mut answer);
        answer
    }

    fn notes(&self) -> Vec<Remark> {
        let mut notes = Vec::new();
        let service = self.call.service;
        match &self.query.naming {
            Naming::Title { written } if written != service => notes.push(Remark::service_by_title(service)),
            Naming::Unknown if !self.snapshot.names_service(service) => notes.push(Remark::unknown_service()),
            _ => {}
        }
        if let Some((alias, _)) = self.call.scope.alias {
            notes.insert(0, Remark::configured_as(alias));
        }
        if self.verdict.evidence.is_partly_seen && !self.query.is_strict {
            notes.extend(self.snapshot.partial_view(self.resource));
        }
        if self.query.log() == Log::DataAccess {
            notes.extend(self.snapshot.overwritten(self.resource));
        }
        notes
    }

    /// Lists the entries that apply, from the root down.
    fn cite_entries(&self, answer: &mut Answer<'a>) {
        let types = self.call.types;
        let caller = Caller::new(self.query, &self.snapshot.directory);
        let chain: SmallVec<[&Resource; 12]> = self.snapshot.chain(self.resource).collect();
        for level in chain.into_iter().rev() {
            let Some(resolution) = &level.resolution else { continue };
            let entries = resolution.entries(&self.call.scope).into_iter().flatten();
            for entry in entries.filter(|entry| entry.enabled.overlaps(types)) {
                let source =
                    Source { resource: level.name.as_str(), service: entry.service.as_str(), member: None };
                answer.enabled_by.push(source);
                if !self.verdict.evidence.exempt {
                    continue;
                }
                let mut covering: SmallVec<[&Member; 4]> = SmallVec::new();
                for exemptions in types.iter().filter_map(|log_type| entry.exemptions(log_type)) {
                    caller.for_each_covering(exemptions, |exempted| covering.push(exempted));
                }
                covering.sort_unstable();
                covering.dedup();
                for exempted in covering {
                    answer.exempted_by.push(Source { member: Some(exempted.as_str()), ..source });
                }
            }
        }
    }
}

impl Serialize for Decision<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.explain().serialize(serializer)
    }
}

impl fmt::Debug for Decision<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.explain().fmt(f)
    }
}
