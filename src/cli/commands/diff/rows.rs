//! The rows of a diff: one for each change, or one for all the changes that an exemption makes.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use crate::doubt::Code;
use crate::engine::Snapshot;
use crate::policy::Secrets;
use crate::report::{Level, Phrase, Place, Row, count};
use crate::review::{Change, ChangeKind, fingerprint};

/// An exemption that shows in this many changes gets one row for them all.
const JOINED_FROM: usize = 3;
const FIELD_NAMES: &[&str] = &[
    "kind",
    "resource",
    "displayName",
    "service",
    "logType",
    "member",
    "affects",
    "certain",
    "breaks",
    "address",
    "file",
    "line",
    "sink",
    "exclusion",
    "destination",
    "when",
];

/// The last four are there only with a change to routing.
pub(super) fn field_names(has_routing: bool) -> &'static [&'static str] {
    FIELD_NAMES.split_at(FIELD_NAMES.len() - if has_routing { 0 } else { 4 }).0
}

/// What a diff checks, with and without a requirements file.
pub(super) fn check_name(is_gated: bool) -> &'static str {
    if is_gated { "no requirement is broken" } else { "nothing stops being logged" }
}

/// Where display names come from, and which may not be shown.
pub(super) struct Names<'a> {
    pub state: &'a Snapshot,
    pub secrets: &'a Secrets,
}

impl<'a> Names<'a> {
    pub fn of(&self, resource: &str) -> Option<&'a str> {
        Some(self.secrets.shown(self.state.get(resource)?.display_name.as_deref()?))
    }
}

#[derive(Clone, Copy)]
pub(super) struct ChangeRow<'a> {
    /// The widest of the changes that the row stands for.
    pub change: &'a Change,
    display_name: Option<&'a str>,
    other_resources: usize,
    other_services: usize,
    /// With several services this is a lower bound, since their changes may reach the same resources.
    pub affects: usize,
}

pub(super) fn single<'a>(
    changes: impl IntoIterator<Item = &'a Change>,
    names: &Names<'a>,
) -> Vec<ChangeRow<'a>> {
    let row = |change: &'a Change| ChangeRow {
        change,
        display_name: names.of(&change.resource),
        other_resources: 0,
        other_services: 0,
        affects: change.affects,
    };
    changes.into_iter().map(row).collect()
}

/// One exemption shows as a change on every level and service that enables its type. Here those
/// share a row.
pub(super) fn joined<'a>(changes: &'a [Change], names: &Names<'a>) -> Vec<ChangeRow<'a>> {
    let mut rows = single(changes.iter().filter(|change| change.member.is_none()), names);
    let mut by_exemption: BTreeMap<_, Vec<&Change>> = BTreeMap::new();
    for change in changes.iter().filter(|change| change.member.is_some()) {
        let key = (change.kind, &change.member, change.log_type, change.certain, &change.breaks);
        by_exemption.entry(key).or_default().push(change);
    }
    for changes in by_exemption.into_values() {
        let singles = single(changes.iter().copied(), names);
        let widest = singles.iter().min_by_key(|row| Reverse(row.affects));
        let Some(&widest) = widest.filter(|_| changes.len() >= JOINED_FROM) else {
            rows.extend(singles);
            continue;
        };
        let resources: BTreeSet<_> = changes.iter().map(|change| &change.resource).collect();
        let mut reach_by_service: BTreeMap<&str, usize> = BTreeMap::new();
        for change in &changes {
            *reach_by_service.entry(&change.service).or_default() += change.affects;
        }
        rows.push(ChangeRow {
            other_resources: resources.len() - 1,
            other_services: reach_by_service.len() - 1,
            affects: reach_by_service.into_values().fold(resources.len(), usize::max),
            ..widest
        });
    }
    rows
}

impl ChangeRow<'_> {
    fn label(&self) -> String {
        let doubt = if self.change.certain { "" } else { " (not certain)" };
        format!("{}{doubt}", self.code().as_str().replace('_', " "))
    }

    fn resource(&self) -> Phrase {
        Phrase::default().resource(&self.change.resource, self.display_name)
    }

    fn breaks(&self) -> String {
        self.change.breaks.as_deref().unwrap_or_default().join(", ")
    }
}

impl Row for ChangeRow<'_> {
    fn code(&self) -> Code {
        match self.change.kind {
            ChangeKind::LoggingStopped => Code::LoggingStopped,
            ChangeKind::ExemptionAdded => Code::ExemptionAdded,
            ChangeKind::LoggingStarted => Code::LoggingStarted,
            ChangeKind::ExemptionRemoved => Code::ExemptionRemoved,
        }
    }

    fn level(&self) -> Level {
        match (self.change.fails(), self.change.stops_logging()) {
            (true, _) => Level::Error,
            (false, true) => Level::Warning,
            (false, false) => Level::Note,
        }
    }

    fn check(&self) -> &str {
        check_name(self.change.breaks.is_some())
    }

    fn fingerprint(&self) -> String {
        let change = self.change;
        let (member, address) = (change.member().unwrap_or_default(), change.address().unwrap_or_default());
        fingerprint(&[
            self.code().as_str(),
            &change.resource,
            &change.service,
            change.log_type.as_str(),
            member,
            address,
        ])
    }

    fn message(&self) -> String {
        let change = self.change;
        let mut message = format!("{} {}: {}", change.service, change.log_type, self.label());
        message.extend(change.member().map(|member| format!(" for {member}")));
        message.push_str(&format!(" on {}", self.resource()));
        message.extend(change.address().map(|address| format!(", by {address}")));
        message.push_str(&format!(". It affects {}.", count(change.affects, "resource")));
        message.extend(change.breaks.iter().flatten().map(|name| format!(" This breaks \"{name}\".")));
        message
    }

    fn cells(&self) -> Vec<Phrase> {
        let change = self.change;
        let at_least = if self.other_services > 0 { "at least " } else { "" };
        let mut cells = vec![
            Phrase::of_words(self.label()),
            self.resource().and_more(self.other_resources),
            Phrase::of_service(&change.service).and_more(self.other_services),
            Phrase::of_words(change.log_type.as_str()),
            Phrase::of_name(change.member().unwrap_or_default()),
            Phrase::of_words(format!("{at_least}{}", count(self.affects, "resource"))),
        ];
        cells.extend(change.breaks.is_some().then(|| Phrase::of_name(self.breaks())));
        cells
    }

    fn fields(&self) -> Vec<String> {
        let change = self.change;
        vec![
            self.code().as_str().to_owned(),
            change.resource.clone(),
            self.display_name.unwrap_or_default().to_owned(),
            change.service.clone(),
            change.log_type.to_string(),
            change.member.clone().unwrap_or_default(),
            change.affects.to_string(),
            change.certain.to_string(),
            self.breaks(),
            change.address().unwrap_or_default().to_owned(),
            change.file.as_deref().unwrap_or_default().to_owned(),
            change.line.map(|line| line.to_string()).unwrap_or_default(),
        ]
    }

    fn place(&self) -> Place<'_> {
        Place {
            file: self.change.file.as_deref(),
            line: self.change.line,
            resource: Some(&self.change.resource),
        }
    }
}
