//! One change to what is kept, with a call that shows it and the place where it was made.

use std::sync::Arc;

use serde::Serialize;

use super::States;
use super::cause::{Cause, Edit};
use super::origins::Origin;
use super::shifts::Shift;
use crate::doubt::{Code, Doubts};
use crate::engine::route::{Example, Home};
use crate::filter::Condition;
use crate::policy::{AuditLog, LogType, ResourceName, Secrets};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub(crate) enum RoutingKind {
    KeepingStopped,
    CopyRemoved,
    RetentionShortened,
    CopyAdded,
}

impl From<RoutingKind> for Code {
    fn from(kind: RoutingKind) -> Self {
        match kind {
            RoutingKind::KeepingStopped => Self::KeepingStopped,
            RoutingKind::CopyRemoved => Self::CopyRemoved,
            RoutingKind::RetentionShortened => Self::RetentionShortened,
            RoutingKind::CopyAdded => Self::CopyAdded,
        }
    }
}

/// A call whose entry shows a change.
#[derive(Debug, Clone, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
pub(crate) struct RoutingWitness {
    pub resource: String,
    #[cfg_attr(feature = "server", schema(value_type = String))]
    pub log: AuditLog,
    /// Absent for a service that the catalogue lacks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub service: Option<String>,
    #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
    pub log_type: Option<LogType>,
    /// Absent if any method will do, or one that `when` gives.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub method: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[cfg_attr(feature = "server", schema(required = false))]
    pub fails: bool,
    /// What the entry must meet besides, as a filter.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub when: Option<String>,
}

/// An entry that is no longer kept as it was, or that reaches a new destination.
#[derive(Debug, Clone, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "camelCase")]
pub(crate) struct RoutingChange {
    pub kind: RoutingKind,
    /// The resource whose sink, bucket or settings were edited, or that moved.
    pub resource: String,
    /// How many resources' entries it reaches.
    pub affects: usize,
    /// The sink that was edited, or else the one that makes the copy.
    pub sink: String,
    /// The exclusion of that sink, if nothing else of it was edited.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exclusion: Option<String>,
    /// Where the witness's entry went, or now goes.
    pub destination: String,
    /// The retention there.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub days: Option<u32>,
    /// Where the log bucket itself was edited, its retention on the new side.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub proposed_days: Option<u32>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[cfg_attr(feature = "server", schema(required = false))]
    pub moved: bool,
    pub witness: RoutingWitness,
    pub certain: bool,
    #[serde(flatten)]
    pub doubts: Doubts,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "server", schema(value_type = Option<String>))]
    pub address: Option<Arc<str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "server", schema(value_type = Option<String>))]
    pub file: Option<Arc<str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<u32>,
    /// Under `--require`, the names of the requirements that it breaks.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "server", schema(ignore))]
    pub breaks: Vec<String>,
}

/// A shift, as one resource of its class shows it.
pub(super) struct Sighting<'s> {
    pub shift: &'s Shift<'s>,
    /// The resource whose routes the shift has.
    pub first: &'s Origin,
    pub member: &'s Origin,
    pub cause: Cause,
    pub example: &'s Example<'s>,
}

/// What makes two sightings one change.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Key {
    kind: RoutingKind,
    cause: Cause,
    /// `None` for those of each resource's own sinks, where the cause lies elsewhere.
    destination: Option<String>,
}

impl Sighting<'_> {
    /// The member, if `name` is that of the first of its class.
    fn member_for(&self, name: &ResourceName) -> Option<&Home> {
        let is_new = self.shift.is_gain();
        (*name == self.first.side(is_new).name).then(|| self.member.side(is_new))
    }

    fn destination(&self) -> String {
        let stop = &self.shift.delivery.stop;
        match stop.bucket().and_then(|(owner, _)| self.member_for(owner)) {
            Some(member) => stop.name_under(member.name_in_logs()),
            None => stop.name.to_string(),
        }
    }

    pub fn key(&self) -> Key {
        let is_own = self.member_for(&self.shift.delivery.sink.owner).is_some();
        let is_of_bucket = matches!(self.cause.edit, Edit::Bucket(_));
        let is_named = is_of_bucket || !is_own || self.cause.owner == self.member.new.name;
        Key {
            kind: self.shift.kind,
            cause: self.cause.clone(),
            destination: is_named.then(|| self.destination()),
        }
    }
}

impl RoutingChange {
    /// It affects nothing until the resources that it reaches are counted.
    pub(super) fn new(states: States<'_>, seen: &Sighting<'_>, data_type: Option<LogType>) -> Self {
        let Sighting { shift, member, cause, example, .. } = seen;
        let (delivery, site) = (shift.delivery, cause.site(states));
        let (owner, sink, exclusion) = match &cause.edit {
            Edit::Sink { name, exclusion } => (&cause.owner, name, exclusion.as_deref()),
            _ => {
                let owner = &delivery.sink.owner;
                (seen.member_for(owner).map_or(owner, |member| &member.name), delivery.sink.name(), None)
            }
        };
        let mut doubts = Doubts::default();
        example.doubts.iter().for_each(|doubt| doubts.add_caveat(doubt.clone()));
        Self {
            kind: shift.kind,
            resource: cause.owner.to_string(),
            affects: 0,
            sink: format!("{owner}/sinks/{sink}"),
            exclusion: exclusion.map(str::to_owned),
            destination: seen.destination(),
            days: delivery.stop.days(),
            proposed_days: shift.edited.and_then(|stop| stop.days()),
            moved: cause.edit == Edit::Move,
            witness: RoutingWitness {
                resource: member.new.name.to_string(),
                log: example.log,
                service: example.service.map(str::to_owned),
                log_type: match example.log {
                    AuditLog::DataAccess => data_type,
                    AuditLog::Activity => Some(LogType::AdminWrite),
                    AuditLog::SystemEvent | AuditLog::Policy => None,
                },
                method: example.method.map(str::to_owned),
                fails: example.fails,
                when: (example.when != Condition::Always).then(|| example.when.to_string()),
            },
            certain: example.is_certain(),
            doubts,
            address: site.address,
            line: site.line.filter(|_| site.file.is_some()),
            file: site.file,
            breaks: Vec::new(),
        }
    }

    /// Takes the words of the same change as another resource shows it.
    pub(super) fn take_witness(&mut self, other: Self) {
        *self = Self { breaks: std::mem::take(&mut self.breaks), ..other };
    }

    pub(super) fn add_broken(&mut self, requirements: Vec<&str>) {
        for name in requirements {
            if !self.breaks.iter().any(|known| known == name) {
                self.breaks.push(name.to_owned());
            }
        }
    }

    pub fn is_loss(&self) -> bool {
        self.kind != RoutingKind::CopyAdded
    }

    pub fn hide(&mut self, secrets: &Secrets) {
        let RoutingWitness { resource, when, .. } = &mut self.witness;
        for text in [&mut self.resource, &mut self.sink, &mut self.destination, resource]
            .into_iter()
            .chain(&mut self.exclusion)
        {
            *text = secrets.shown_message(text).into_owned();
        }
        *when = when.as_deref().map(|when| secrets.shown_filter(when).to_owned());
        self.doubts.hide(secrets);
    }
}
