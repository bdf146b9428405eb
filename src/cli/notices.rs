//! Where a document's warnings and faults go: into the result, or to standard error, and never to both.

use std::io::Write;

use foldhash::HashSet;
use indexmap::IndexMap;

use super::failure;
use super::output::{DOUBT, FAINT};
use super::secrets;
use crate::document::{Broken, Diagnostic, Document};
use crate::doubt::{Code, Doubts, Remark};
use crate::policy::{printable, quote};
use crate::report::Detail;
use crate::source::Location;

/// How many broken units show a fault, unless all are asked for.
const MOST_BROKEN: usize = 3;

/// Whether a warning says that something was passed over, which a reader of the result alone must know too.
fn is_passed_over(warning: &Diagnostic) -> bool {
    use Code::*;
    matches!(
        warning.code,
        ModuleNotRead
            | VarFileNotRead
            | VariableUnused
            | ChangesIgnored
            | KustomizeNotRun
            | ConfigInactive
            | UnitSkipped
    )
}

/// The notes among some warnings.
pub(super) fn notes(warnings: &[Diagnostic]) -> impl Iterator<Item = Remark> {
    warnings
        .iter()
        .filter(|warning| is_passed_over(warning))
        .map(|warning| Remark::new(warning.code, warning.in_words()))
}

/// Takes out of a document all that the result is to say, and prints the faults of its broken units.
pub(super) fn take(document: &mut Document, detail: Detail) -> Doubts {
    let omitted: HashSet<&str> = document.update.omissions.iter().map(|it| it.message.as_str()).collect();
    document.warnings.retain(|warning| {
        warning.code != Code::KindNotRead
            && !omitted.contains(&*warning.message)
            && !omitted.contains(&*warning.in_words())
    });
    let mut doubts = Doubts::default();
    notes(&document.warnings).for_each(|note| doubts.add_note(note));
    document.warnings.retain(|warning| !is_passed_over(warning));

    let broken = std::mem::take(&mut document.broken);
    print_broken(&broken, detail);
    for unit in broken {
        doubts.add(Remark::new(
            Code::UnitBroken,
            format!("{} is broken, so its audit configs are left out", quote(&unit.name)),
        ));
    }
    doubts
}

fn print_broken(broken: &[Broken], detail: Detail) {
    let (most_units, most_faults) =
        if detail == Detail::Full { (usize::MAX, usize::MAX) } else { (MOST_BROKEN, 1) };
    let faults: Vec<_> = broken
        .iter()
        .take(most_units)
        .flat_map(|unit| unit.faults.iter().take(most_faults))
        .cloned()
        .collect();
    let mut out = anstream::stderr();
    let _ = failure::write_all(&mut out, None, &faults);
    if let Some(first) = broken.first() {
        let more = match broken.iter().map(|unit| unit.faults.len()).sum::<usize>() - faults.len() {
            0 => String::new(),
            more => format!("`--verbose` lists {more} more; "),
        };
        let _ = writeln!(out, "{FAINT}help:{FAINT:#} {more}{}", printable(&first.advice()));
    }
}

/// Prints a document's warnings. Those of a directory take one line for each code.
pub(super) fn warn(location: &Location, warnings: &[Diagnostic], detail: Detail) {
    let mut out = anstream::stderr();
    if detail == Detail::Full || !matches!(location, Location::File(path) if path.is_dir()) {
        let _ = failure::write_all(&mut out, Some(location), warnings);
        return;
    }
    // The result has a note on these two, wherever they bear on it.
    let is_noted =
        |it: &Diagnostic| it.code == Code::Overwritten || it.code == Code::PartialView && it.line.is_none();
    let mut by_code: IndexMap<Code, Vec<&Diagnostic>> = IndexMap::new();
    for warning in warnings.iter().filter(|warning| !is_noted(warning)) {
        by_code.entry(warning.code).or_default().push(warning);
    }
    for (code, alike) in by_code {
        let Some((&first, others)) = alike.split_first() else { continue };
        let mut first = first.clone();
        secrets::hide_in(&mut first);
        let line = first.line.map(|line| format!(":{line}")).unwrap_or_default();
        let place = first.file.as_deref().map(|file| format!("{file}{line}: ")).unwrap_or_default();
        let end = match (others.len(), &first.advice) {
            (0, None) => String::new(),
            (0, Some(advice)) => format!("; {advice}"),
            (more, _) => format!(" (and {more} more; `--verbose` lists them)"),
        };
        let _ = writeln!(
            out,
            "{DOUBT}warning[{code}]{DOUBT:#}: {}",
            printable(&format!("{place}{}{end}", first.message))
        );
    }
}
