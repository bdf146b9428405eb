//! A diff as a report. The changes that fail come first, and then the widest.

use std::cmp::Reverse;

use super::rows::{self, Names};
use crate::report::{Aside, Detail, Phrase, Report, count};
use crate::review::{Change, Diff};

/// How many of the resources on one side only are named.
const MOST_NAMED: usize = 10;

pub(super) fn report<'a>(
    diff: &'a Diff,
    names: &Names<'a>,
    joins_exemptions: bool,
    detail: Detail,
) -> Report<'a> {
    let changes = diff.changes();
    let is_gated = changes.iter().any(|change| change.breaks.is_some());
    let mut rows = if joins_exemptions { rows::joined(changes, names) } else { rows::single(changes, names) };
    rows.sort_by_key(|row| (!row.change.fails(), row.change.kind, Reverse(row.affects)));
    let mut columns = vec!["Change", "Resource", "Service", "Type", "Member", "Affects"];
    columns.extend(is_gated.then_some("Breaks"));

    let mut details = Vec::new();
    details.extend(rows.first().filter(|row| row.change.stops_logging()).map(|row| example(row.change)));
    if rows.len() < changes.len() {
        details.push(Phrase::of_words("`--all` gives each change its own row."));
    }
    details.extend(one_sided("new", &diff.resources_added));
    details.extend(one_sided("old", &diff.resources_removed));

    Report {
        command: "diff",
        verdict: diff.doubts.verdict(changes.iter().any(Change::fails)),
        headline: Phrase::of_words(headline(diff, is_gated)),
        details,
        columns,
        field_names: rows::FIELD_NAMES,
        rows: Report::listing(rows),
        checks: vec![rows::check_name(is_gated).to_owned()],
        asides: Aside::all_of(&diff.doubts, detail),
        default_file: None,
    }
}

fn headline(diff: &Diff, is_gated: bool) -> String {
    let all = count(diff.changes().len(), "change");
    let stopping = diff.changes().iter().filter(|change| change.stops_logging()).count();
    let failing = diff.changes().iter().filter(|change| change.fails()).count();
    let verb =
        |subjects: usize, verb: &str| format!("{subjects} {verb}{}", if subjects == 1 { "s" } else { "" });
    let stop = verb(stopping, "stop");
    let changes = match (diff.changes().len(), stopping) {
        (0, _) if diff.certain() && diff.uncompared() > 0 => {
            "No change in the resources that both sides have.".to_owned()
        }
        (0, _) if diff.certain() => "No change to what is logged.".to_owned(),
        (0, _) => "No change is known, but logging may stop.".to_owned(),
        (_, 0) if diff.certain() => format!("{all}; nothing stops being logged."),
        (_, 0) => format!("{all}; more are not known, and logging may stop."),
        _ if !is_gated => format!("{all}; {stop} logging."),
        _ if failing > 0 => format!("{all}; {stop} logging, and {} a requirement.", verb(failing, "break")),
        _ if diff.certain() => format!("{all}; {stop} logging, but no requirement is broken."),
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
