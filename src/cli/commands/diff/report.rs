//! A diff as a report. The changes that fail come first, and then the widest.

use std::cmp::Reverse;

use serde::Serialize;

use super::routing_rows::{self, RoutingRow, UnmetRow};
use super::rows::{self, Names};
use crate::report::{Aside, Detail, Level, Phrase, Report, Row, Rows, count};
use crate::review::{Change, Diff, Group};

/// How many of the resources on one side only are named.
const MOST_NAMED: usize = 10;

/// What the command found. It serialises as `--format json`.
#[derive(Serialize)]
pub(super) struct Outcome<'a> {
    #[serde(flatten)]
    pub diff: &'a Diff,
    /// The findings on the projects that are new or have moved.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unmet: Vec<Group<'a>>,
}

#[derive(Clone, Copy)]
pub(super) struct Shown {
    pub joins_exemptions: bool,
    /// Whether there is a requirements file.
    pub is_gated: bool,
    pub is_kept: bool,
    pub is_logging_certain: bool,
    pub is_routing_certain: bool,
    pub detail: Detail,
}

pub(super) fn report<'a>(outcome: &'a Outcome<'a>, names: &Names<'a>, shown: Shown) -> Report<'a> {
    let Outcome { diff, unmet } = outcome;
    let (changes, routing) = (diff.changes(), diff.routing.changes());
    let is_gated = shown.is_gated && changes.len() + routing.len() + unmet.len() > 0;
    let mut rows =
        if shown.joins_exemptions { rows::joined(changes, names) } else { rows::single(changes, names) };
    rows.sort_by_key(|row| (!row.change.fails(), row.change.kind, Reverse(row.affects)));
    let routing_row = |change| RoutingRow::new(change, names, shown);
    let mut routing_rows: Vec<_> = routing.iter().map(routing_row).collect();
    routing_rows
        .sort_by_key(|row| (row.level() != Level::Error, row.change.kind, Reverse(row.change.affects)));
    let mut columns = vec!["Change", "Resource", "Service", "Type", "Member", "Affects"];
    columns.extend(is_gated.then_some("Breaks"));
    columns.extend((!routing.is_empty()).then_some("Routing"));

    let mut details = Vec::new();
    details.extend(rows.first().filter(|row| row.change.stops_logging()).map(|row| example(row.change)));
    details.extend(routing_rows.first().filter(|row| row.change.is_loss()).map(RoutingRow::example));
    if routing_rows.iter().any(|row| row.level() == Level::Warning) && !shown.is_kept {
        details.push(Phrase::of_words("`--kept` fails on changes to what is kept."));
    }
    if rows.len() < changes.len() {
        details.push(Phrase::of_words("`--all` gives each change its own row."));
    }
    details.extend(one_sided("new", &diff.resources_added));
    details.extend(one_sided("old", &diff.resources_removed));

    let has_failed = changes.iter().any(Change::fails)
        || routing_rows.iter().any(|row| row.level() == Level::Error)
        || !unmet.is_empty();
    let mut checks = vec![rows::check_name(is_gated).to_owned()];
    checks.extend((shown.is_kept || !routing.is_empty()).then(|| routing_rows::CHECK.to_owned()));
    let mut headline =
        headline(diff, shown) + &routing_rows::headline(&diff.routing, shown.is_routing_certain);
    if !unmet.is_empty() {
        headline
            .push_str(&format!(" {} on projects that are new or have moved.", count(unmet.len(), "finding")));
    }
    let [of_policies, of_routing] = [Report::listing(rows), Report::listing(routing_rows)];
    let all_rows = move || -> Rows<'a> {
        let unmet = unmet.iter().map(|group| Box::new(UnmetRow(group)) as Box<dyn Row>);
        Box::new(of_policies().chain(of_routing()).chain(unmet))
    };
    Report {
        command: "diff",
        verdict: diff.doubts.verdict(has_failed),
        headline: Phrase::of_words(headline),
        details,
        columns,
        field_names: rows::field_names(!routing.is_empty()),
        rows: Box::new(all_rows),
        checks,
        asides: Aside::all_of(&diff.doubts, shown.detail),
        default_file: None,
    }
}

fn headline(diff: &Diff, Shown { is_gated, is_logging_certain: is_certain, .. }: Shown) -> String {
    let all = count(diff.changes().len(), "change");
    let stopping = diff.changes().iter().filter(|change| change.stops_logging()).count();
    let failing = diff.changes().iter().filter(|change| change.fails()).count();
    let verb =
        |subjects: usize, verb: &str| format!("{subjects} {verb}{}", if subjects == 1 { "s" } else { "" });
    let stop = verb(stopping, "stop");
    let changes = match (diff.changes().len(), stopping) {
        (0, _) if is_certain && diff.uncompared() > 0 => {
            "No change in the resources that both sides have.".to_owned()
        }
        (0, _) if is_certain => "No change to what is logged.".to_owned(),
        (0, _) => "No change is known, but logging may stop.".to_owned(),
        (_, 0) if is_certain => format!("{all}; nothing stops being logged."),
        (_, 0) => format!("{all}; more are not known, and logging may stop."),
        _ if !is_gated => format!("{all}; {stop} logging."),
        _ if failing > 0 => format!("{all}; {stop} logging, and {} a requirement.", verb(failing, "break")),
        _ if is_certain => format!("{all}; {stop} logging, but no requirement is broken."),
        _ => format!("{all}; {stop} logging, and a requirement may be broken."),
    };
    match diff.uncompared() {
        0 => changes,
        uncompared => format!("{changes} {} not compared.", count(uncompared, "resource")),
    }
}

fn example(change: &Change) -> Phrase {
    let witness = &change.witness;
    let mut phrase =
        Phrase::of_words(format!("For example, {} of ", witness.log_type)).name(&witness.service);
    if let Some(member) = &witness.member {
        phrase = phrase.words(" by ").name(member);
    }
    phrase.words(" on ").name(&witness.resource).words(" is no longer logged.")
}

fn one_sided(side: &str, resources: &[String]) -> Option<Phrase> {
    let (first, others) = resources.split_first()?;
    let mut phrase = Phrase::of_words(format!("Only on the {side} side, so not compared: ")).name(first);
    for name in others.iter().take(MOST_NAMED - 1) {
        phrase = phrase.words(", ").name(name);
    }
    Some(phrase.and_more(resources.len().saturating_sub(MOST_NAMED)).words("."))
}
