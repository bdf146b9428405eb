//! A table and a few sentences, for a terminal.

use std::io::{self, Write};

use anstyle::{AnsiColor, Style};

use super::table::{Measure, wrap};
use super::{Aside, AsideKind, Phrase, Report, Verdict};

pub(crate) const GOOD: Style = AnsiColor::Green.on_default().bold();
pub(crate) const BAD: Style = AnsiColor::Red.on_default().bold();
pub(crate) const DOUBT: Style = AnsiColor::Yellow.on_default().bold();
pub(crate) const STRONG: Style = Style::new().bold();
pub(crate) const FAINT: Style = Style::new().dimmed();

/// The headline comes after the table, where it is still on the screen when the command ends.
pub(crate) fn write(out: &mut dyn Write, report: &Report<'_>, width: Option<usize>) -> io::Result<()> {
    if (report.rows)().next().is_some() {
        write_table(out, &report.columns, || (report.rows)().map(|row| report.cells_of(&*row)), width)?;
        writeln!(out)?;
    }
    write_headline(out, report.verdict, &report.headline.to_string(), width)?;
    write_sentences(out, &report.details, width)?;
    report.asides.iter().try_for_each(|aside| write_aside(out, aside, width))
}

pub(crate) fn write_headline(
    out: &mut dyn Write,
    verdict: Verdict,
    headline: &str,
    width: Option<usize>,
) -> io::Result<()> {
    let style = match verdict {
        Verdict::Passed => GOOD,
        Verdict::Failed | Verdict::Broken => BAD,
        Verdict::Uncertain => DOUBT,
    };
    for line in wrap(headline, width) {
        writeln!(out, "{style}{line}{style:#}")?;
    }
    Ok(())
}

pub(crate) fn write_sentences(
    out: &mut dyn Write,
    sentences: &[Phrase],
    width: Option<usize>,
) -> io::Result<()> {
    for line in sentences.iter().flat_map(|sentence| wrap(&sentence.to_string(), width)) {
        writeln!(out, "{line}")?;
    }
    Ok(())
}

pub(crate) fn write_aside(out: &mut dyn Write, aside: &Aside, width: Option<usize>) -> io::Result<()> {
    let label = aside.kind.label();
    let style = if aside.kind == AsideKind::Note { FAINT } else { DOUBT };
    let text = wrap(&aside.to_string(), width).join("\n");
    writeln!(out, "{style}{label}{style:#}{}", text.strip_prefix(label).unwrap_or(&text))
}

/// `cells` starts a pass over the rows.
pub(crate) fn write_table<Rows: Iterator<Item = Vec<Phrase>>>(
    out: &mut dyn Write,
    columns: &[&str],
    cells: impl Fn() -> Rows,
    width: Option<usize>,
) -> io::Result<()> {
    let header: Vec<_> = columns.iter().map(|heading| heading.to_uppercase()).collect();
    let rows =
        |spell: fn(&Phrase) -> String| cells().map(move |row| row.iter().map(spell).collect::<Vec<_>>());
    let measured = |spell| {
        let mut measure = Measure::new(&header);
        rows(spell).for_each(|row| measure.add(&row));
        measure
    };
    let mut spell: fn(&Phrase) -> String = Phrase::to_string;
    let mut measure = measured(spell);
    if !measure.fits(width) {
        spell = Phrase::abridged;
        measure = measured(spell);
    }
    let layout = measure.into_layout(width);
    layout.write_header(out, &header)?;
    rows(spell).try_for_each(|row| layout.write_row(out, &row))
}
