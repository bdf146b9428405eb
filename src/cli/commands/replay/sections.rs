//! What a replay says to a person: the verdict, the contradictions, the losses, and who fills the logs.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::flows;
use super::page::{Page, Section};
use crate::cli::figures::{Share, entries, number, size};
use crate::cli::output::count;
use crate::doubt::Code;
use crate::entries::Volume;
use crate::replay::{self, Learned, Loss, Place, Row, Summary};
use crate::report::{Aside, AsideKind, Detail, Phrase};

/// How many rows of a table, and how many broken lines, are shown.
const MOST_SHOWN: usize = 10;

pub(super) fn page(summary: &Summary, detail: Detail) -> Page {
    let mut sections = vec![
        contradictions(summary),
        losses(summary, Loss::Lost, "What would be lost"),
        losses(summary, Loss::MayBeLost, "What may be lost"),
    ];
    sections.extend(flows::sections(summary));
    sections.extend([doubts(summary), callers(summary), methods(summary), learned(&summary.learned)]);
    let sections = sections.into_iter().filter(|section| !section.rows.is_empty()).collect();
    Page {
        verdict: summary.verdict(),
        headline: headline(summary),
        details: details(summary),
        sections,
        asides: asides(summary, detail),
    }
}

pub(super) fn asides(summary: &Summary, detail: Detail) -> Vec<Aside> {
    let mut asides = Aside::all_of(&summary.doubts, detail);
    let most = match detail {
        Detail::Brief => MOST_SHOWN,
        Detail::Full => usize::MAX,
    };
    for broken in summary.leftovers.broken_lines.iter().take(most) {
        asides.push(Aside { kind: AsideKind::Warning, code: Code::BrokenLine, message: broken.to_string() });
    }
    asides
}

fn headline(summary: &Summary) -> String {
    let all = entries(summary.volume.entries);
    let mut sentences = Vec::new();
    match summary.verdicts {
        None if summary.flows.is_some() => sentences.push(format!("The logs hold {all}.")),
        None => sentences.push(format!("The logs hold {all}. Give `--policy` to check them.")),
        Some(verdicts) if verdicts.contradicts > 0 => {
            sentences
                .push(format!("The policy is contradicted by {} of {all}.", number(verdicts.contradicts)));
        }
        Some(verdicts) if verdicts.agrees < summary.volume.entries => sentences.push(format!(
            "The policy explains {} of {all}, and the rest are not certain.",
            number(verdicts.agrees)
        )),
        Some(_) if summary.volume.entries == 1 => sentences.push("The policy explains the entry.".to_owned()),
        Some(_) => sentences.push(format!("The policy explains all {all}.")),
    }
    if let Some(losses) = summary.losses {
        let amount = |part: Volume| {
            format!("{} ({} of the volume)", entries(part.entries), Share::of(part, summary.volume).percent())
        };
        sentences.push(match (losses.lost.entries, losses.may_be_lost.entries) {
            (0, 0) if summary.is_certain() => "The proposal would lose none.".to_owned(),
            (0, 0) => "The proposal is not known to lose any.".to_owned(),
            (0, _) => format!("The proposal may lose {}.", amount(losses.may_be_lost)),
            (_, 0) => format!("The proposal would lose {}.", amount(losses.lost)),
            (_, more) => format!(
                "The proposal would lose {}, and may lose {} more.",
                amount(losses.lost),
                number(more)
            ),
        });
    }
    sentences.extend(flows::headline(summary));
    if summary.leftovers.broken > 0 {
        sentences.push("Not everything could be read.".to_owned());
    }
    sentences.join(" ")
}

fn details(summary: &Summary) -> Vec<Phrase> {
    let mut sentences = Vec::new();
    if let Some(verdicts) = summary.verdicts.filter(|verdicts| verdicts.agrees < summary.volume.entries) {
        let [agree, contradict, unsure, not_loaded] =
            [verdicts.agrees, verdicts.contradicts, verdicts.unsure, verdicts.not_loaded].map(number);
        sentences.push(format!(
            "Agreeing: {agree}. Contradicting: {contradict}. Unsure: {unsure}. Not loaded: {not_loaded}."
        ));
    }
    let mut read = match (summary.span.first, summary.span.last) {
        (Some(first), Some(last)) => format!("From {} to {}. ", first.brief(), last.brief()),
        _ => String::new(),
    };
    if summary.leftovers.skipped > 0 {
        read += &format!("Skipped {} of other logs.", entries(summary.leftovers.skipped));
    }
    sentences.extend(Some(read.trim_end().to_owned()).filter(|read| !read.is_empty()));
    let volume = size(summary.volume.bytes);
    sentences.push(format!("The volume is {volume} as JSON, which is only near what Google bills."));
    sentences.into_iter().map(Phrase::of_words).collect()
}

/// The first of the items as a table, and a sentence that counts the others.
pub(super) fn section<Item>(
    title: &'static str,
    columns: &'static [&'static str],
    items: impl IntoIterator<Item = Item>,
    cells: impl Fn(Item) -> Vec<Phrase>,
) -> Section {
    let mut items = items.into_iter();
    let rows = items.by_ref().take(MOST_SHOWN).map(cells).collect();
    let sentences = match items.count() {
        0 => Vec::new(),
        more => vec![Phrase::of_words(format!(
            "{} not shown; `--format json` has them all.",
            count(more, "more row")
        ))],
    };
    Section { title, columns, rows, sentences }
}

/// One of a row's names, or what stands in for it.
fn name(name: &str, is_merged: bool, phrase: fn(String) -> Phrase) -> Phrase {
    match name {
        "" if is_merged => Phrase::of_words("(merged)"),
        "" => Phrase::of_words("(not given)"),
        name => phrase(name.to_owned()),
    }
}

fn call_cells(row: &Row) -> Vec<Phrase> {
    let call = &row.call;
    vec![
        name(&call.resource, row.is_merged, Phrase::of_name),
        name(&call.service, row.is_merged, Phrase::of_service),
        name(&call.method, row.is_merged, Phrase::of_name),
        name(&call.member, row.is_merged, Phrase::of_name),
    ]
}

pub(super) fn volume_cells(part: Volume, summary: &Summary) -> Vec<Phrase> {
    [Share::of(part, summary.volume).bar(), number(part.entries), size(part.bytes)]
        .map(Phrase::of_words)
        .into()
}

/// Adds a line for each distinct text, up to a few.
fn add_sentences<'r>(section: &mut Section, label: &str, texts: impl Iterator<Item = &'r str>) {
    let mut shown = Vec::new();
    for text in texts {
        if shown.len() < MOST_SHOWN && !shown.contains(&text) {
            shown.push(text);
            section.sentences.push(Phrase::of_words(format!("{label}: {text}.")));
        }
    }
}

fn contradictions(summary: &Summary) -> Section {
    let rows =
        || summary.rows.iter().filter(|row| row.judgement.verdict == Some(replay::Verdict::Contradicts));
    let columns = &["Entries", "Resource", "Service", "Method", "Caller", "Last seen", "The policy says"];
    let mut section = section("Contradictions", columns, rows(), |row| {
        let last = row.span.last.map(|time| time.brief()).unwrap_or_default();
        let reason =
            row.explanation.reason.as_ref().map(|reason| reason.message.to_string()).unwrap_or_default();
        let count = Phrase::of_words(number(row.volume.entries));
        [vec![count], call_cells(row), [last, reason].map(Phrase::of_words).into()].concat()
    });
    let causes = rows().take(MOST_SHOWN).flat_map(|row| &row.explanation.likely_causes);
    add_sentences(&mut section, "Likely cause", causes.map(|cause| cause.message.as_ref()));
    section
}

fn losses(summary: &Summary, loss: Loss, title: &'static str) -> Section {
    let rows = || summary.rows.iter().filter(|row| row.judgement.loss == Some(loss));
    let columns = &["Share", "Entries", "Size", "Resource", "Service", "Method", "Caller"];
    let mut section =
        section(title, columns, rows(), |row| [volume_cells(row.volume, summary), call_cells(row)].concat());
    let reasons = rows().take(MOST_SHOWN).filter_map(|row| row.explanation.loss_reason.as_ref());
    add_sentences(&mut section, "Under the proposal", reasons.map(|reason| reason.message.as_ref()));
    section
}

/// The volume of the rows under each key, the largest first.
fn totals<'r, Key: Ord>(
    rows: impl Iterator<Item = &'r Row>,
    key: impl Fn(&'r Row) -> Key,
) -> Vec<(Key, Volume)> {
    let mut totals: BTreeMap<Key, Volume> = BTreeMap::new();
    for row in rows {
        totals.entry(key(row)).or_default().add(row.volume);
    }
    let mut totals: Vec<_> = totals.into_iter().collect();
    totals.sort_by_key(|(_, volume)| Reverse((volume.bytes, volume.entries)));
    totals
}

fn doubts(summary: &Summary) -> Section {
    let is_doubtful = |row: &&Row| {
        matches!(row.judgement.verdict, Some(replay::Verdict::Unsure | replay::Verdict::NotLoaded))
    };
    let reasons = totals(summary.rows.iter().filter(is_doubtful), |row| {
        row.explanation.reason.as_ref().map_or("(merged)", |reason| reason.message.as_ref())
    });
    section("What is not certain", &["Entries", "Why"], reasons, |(reason, volume)| {
        vec![Phrase::of_words(number(volume.entries)), Phrase::of_words(reason)]
    })
}

fn callers(summary: &Summary) -> Section {
    let callers = totals(summary.rows.iter(), |row| (row.call.member.as_ref(), row.is_merged));
    section(
        "Who fills the logs",
        &["Share", "Entries", "Size", "Caller"],
        callers,
        |((caller, is_merged), volume)| {
            [volume_cells(volume, summary), vec![name(caller, is_merged, Phrase::of_name)]].concat()
        },
    )
}

fn methods(summary: &Summary) -> Section {
    let methods = totals(summary.rows.iter(), |row| {
        let call = &row.call;
        (call.service.as_ref(), call.method.as_ref(), call.log, row.is_merged && call.service.is_empty())
    });
    let columns = &["Share", "Entries", "Size", "Log", "Service", "Method"];
    section("What fills the logs", columns, methods, |((service, method, log, is_merged), volume)| {
        let names = vec![
            Phrase::of_words(log.map_or("(not given)", |log| log.as_str())),
            name(service, is_merged, Phrase::of_service),
            name(method, is_merged, Phrase::of_name),
        ];
        [volume_cells(volume, summary), names].concat()
    })
}

fn learned(learned: &[Learned]) -> Section {
    let describe = |place: &Place| {
        let types = place.log_types.iter().map(|log_type| log_type.as_str());
        std::iter::once(place.log.as_str()).chain(types).collect::<Vec<_>>().join(" ")
    };
    let mut by_entries: Vec<_> = learned.iter().collect();
    by_entries.sort_by_key(|method| Reverse(method.entries));
    let title = "Methods that the catalogue lacks or places otherwise";
    let columns = &["Entries", "Service", "Method", "Catalogue", "With these entries"];
    let mut section = section(title, columns, by_entries, |method| {
        let also = if method.also_activity { ", also activity" } else { "" };
        vec![
            Phrase::of_words(number(method.entries)),
            Phrase::of_service(&method.service),
            Phrase::of_name(&method.method),
            Phrase::of_words(method.catalogue.as_ref().map_or_else(|| "(not listed)".to_owned(), describe)),
            Phrase::of_words(describe(&method.place) + also),
        ]
    });
    section.sentences.push(Phrase::of_words("`--format methods` prints them as rows for `--methods`."));
    section
}
