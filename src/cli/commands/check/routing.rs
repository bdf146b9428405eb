//! What `check` says of an entry once it is written.

use std::io::{self, Write};

use crate::cli::output::{self, BAD, DOUBT, FAINT, GOOD};
use crate::engine::Snapshot;
use crate::engine::route::{Dropper, Fate, Kept};
use crate::policy::quote;

pub(super) fn write(
    out: &mut dyn Write,
    fate: &Fate,
    is_logged: bool,
    snapshot: &Snapshot,
) -> io::Result<()> {
    let start = if is_logged { "Logged" } else { "If it were logged, it would be" };
    let and = if is_logged { ", and" } else { "" };
    let sure_copy = fate.copies.iter().filter(|copy| copy.when.is_none()).max_by_key(|copy| copy.days);
    let (style, sentence) = match (fate.kept, fate.days, sure_copy) {
        (Kept::Always, Some(days), Some(copy)) if copy.days == Some(days) => {
            (GOOD, format!("{start}{and} kept {} in {}", days_of(days), copy.destination))
        }
        (Kept::Always, Some(days), _) => (GOOD, format!("{start}{and} kept {} or more", days_of(days))),
        (Kept::Always, None, Some(copy)) => (GOOD, format!("{start}{and} routed to {}", copy.destination)),
        (Kept::Always, None, None) => (GOOD, format!("{start}{and} always kept somewhere")),
        (Kept::Depends, ..) => {
            (DOUBT, format!("{start}{and} kept only if {}", fate.when.as_deref().unwrap_or_default()))
        }
        (Kept::Never | Kept::Unknown, ..) => {
            let then = if is_logged { ", then" } else { "" };
            let how = match (fate.dropped_by.iter().find(|it| it.when.is_none()), fate.intercepted_by.first())
            {
                (Some(dropper), _) => format!("dropped by {}", describe(dropper, snapshot)),
                (None, Some(sink)) => format!("intercepted by {sink}, and kept by no sink that is loaded"),
                (None, None) if fate.kept == Kept::Unknown => "kept by no sink that is known".to_owned(),
                (None, None) => "taken by no sink".to_owned(),
            };
            (if fate.kept == Kept::Never { BAD } else { DOUBT }, format!("{start}{then} {how}"))
        }
    };
    let (style, end) = if fate.certain { (style, ".") } else { (DOUBT, "; that is not certain.") };
    writeln!(out, "{style}{}{style:#}", output::wrapped(&(sentence + end), 0).join("\n"))?;

    // The sentence has said it all if there is one way, and it is always taken.
    let has_one_way = fate.copies.len() + fate.dropped_by.len() == 1 && fate.intercepted_by.is_empty();
    if has_one_way && fate.kept != Kept::Depends && fate.copies.iter().all(|copy| copy.when.is_none()) {
        return Ok(());
    }
    let mut line = |verb: &str, text: String, when: &Option<String>| {
        let text = when.iter().fold(text, |text, when| format!("{text}, if {when}"));
        let margin = " ".repeat(15);
        writeln!(
            out,
            "  {FAINT}{verb:11}{FAINT:#}  {}",
            output::wrapped(&text, margin.len()).join(&format!("\n{margin}"))
        )
    };
    for sink in &fate.intercepted_by {
        line("taken by", format!("{sink}, which intercepts it"), &None)?;
    }
    for copy in &fate.copies {
        let days = copy.days.map(|days| format!(" for {}", days_of(days))).unwrap_or_default();
        let locked = if copy.locked { ", locked" } else { "" };
        line("copy in", format!("{}{days}{locked}, by {}", copy.destination, copy.sink), &copy.when)?;
    }
    fate.dropped_by
        .iter()
        .try_for_each(|dropper| line("dropped by", describe(dropper, snapshot), &dropper.when))
}

fn days_of(days: u32) -> String {
    output::count(days as usize, "day")
}

fn describe(dropper: &Dropper, snapshot: &Snapshot) -> String {
    let what = match &dropper.exclusion {
        Some(name) => format!("the exclusion {} of {}", quote(name), dropper.sink),
        None if dropper.disabled => format!("{}, which is disabled", dropper.sink),
        None => format!("the filter of {}", dropper.sink),
    };
    let site = snapshot.routing_site(&dropper.at.owner, &dropper.at.key(), dropper.exclusion.as_ref());
    match (site.file, site.line) {
        (Some(file), Some(line)) => format!("{what} ({file}:{line})"),
        (Some(file), None) => format!("{what} ({file})"),
        (None, _) => what,
    }
}
