//! Standard output: the choice of format, colour only on a terminal, and a quiet end on a closed pipe.

use std::io::{self, BufWriter, Write};

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use serde::Serialize;

use super::{Failure, Verdict};
use crate::doubt::Doubts;
pub(super) use crate::report::count;
use crate::report::table::Measure;
pub(super) use crate::report::text::{BAD, DOUBT, FAINT, GOOD, STRONG};
use crate::report::{self, Aside, Detail, Report};

/// Every command has the first two. One with more offers them through [`Format::offer`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Format {
    Text,
    Json,
    Markdown,
    Sarif,
    Junit,
    Csv,
    Terraform,
    Methods,
}

impl Format {
    pub const OF_REPORTS: &[Self] =
        &[Self::Text, Self::Json, Self::Markdown, Self::Sarif, Self::Junit, Self::Csv];
    pub const OF_AUDIT: &[Self] =
        &[Self::Text, Self::Json, Self::Markdown, Self::Sarif, Self::Junit, Self::Csv, Self::Terraform];
    pub const OF_REPLAY: &[Self] = &[Self::Text, Self::Json, Self::Markdown, Self::Csv, Self::Methods];

    fn choice(self) -> PossibleValue {
        let (name, help) = match self {
            Self::Text => ("text", "Sentences and tables"),
            Self::Json => ("json", "The shape that the HTTP routes give"),
            Self::Markdown => ("markdown", "For a pull-request comment"),
            Self::Sarif => ("sarif", "SARIF 2.1.0, for a code host to show on the lines"),
            Self::Junit => ("junit", "JUnit XML, for a CI system's test report"),
            Self::Csv => ("csv", "For a spreadsheet"),
            Self::Terraform => ("terraform", "The resources that enable what is missing"),
            Self::Methods => ("methods", "What the entries add to the catalogue, as rows for --methods"),
        };
        PossibleValue::new(name).help(help)
    }

    /// Makes a command's `--format` take these formats and list them in its help.
    pub fn offer(formats: &'static [Self]) -> impl FnOnce(clap::Arg) -> clap::Arg {
        let named = |name: String| {
            formats.iter().copied().find(|format| format.choice().get_name() == name).unwrap_or(Self::Text)
        };
        move |flag| {
            flag.value_parser(
                PossibleValuesParser::new(formats.iter().map(|format| format.choice())).map(named),
            )
        }
    }
}

impl clap::ValueEnum for Format {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::Text, Self::Json]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(self.choice())
    }
}

/// Styles are stripped unless the output is a terminal and `NO_COLOR` is unset.
pub(super) fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
    print_to(anstream::stdout().lock(), write)
}

/// For formats that have no styles, which spares a large report the search for them.
pub(super) fn print_plain(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
    print_to(io::stdout().lock(), write)
}

fn print_to(out: impl Write, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
    let mut out = BufWriter::with_capacity(64 << 10, out);
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::new(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

pub(super) fn print_json(value: &impl Serialize) -> Result<(), Failure> {
    print_plain(|out| report::json::write(out, value))
}

/// Prints a result in any format that reports share, and gives its exit status.
pub(super) fn print_report(
    format: Format,
    report: &Report<'_>,
    json: &impl Serialize,
) -> Result<Verdict, Failure> {
    match format {
        Format::Text | Format::Terraform | Format::Methods => {
            print(|out| report::text::write(out, report, width()))
        }
        Format::Json => print_json(json),
        Format::Markdown => print_plain(|out| report::markdown::write(out, report)),
        Format::Sarif => print_plain(|out| report::sarif::write(out, report)),
        Format::Junit => print_plain(|out| report::junit::write(out, report)),
        Format::Csv => {
            // Every record of a CSV file is a row, so there is no place in it for these.
            for aside in &report.asides {
                let _ = report::text::write_aside(&mut anstream::stderr(), aside, None);
            }
            print_plain(|out| report::csv::write(out, report))
        }
    }?;
    Ok(report.verdict)
}

/// The first of a command's arguments that is a file, for [`Report::default_file`].
pub(super) fn first_file<'a>(mut names: impl Iterator<Item = &'a String>) -> Option<String> {
    names.find(|name| std::path::Path::new(name).is_file()).cloned()
}

/// How long a line may be: `COLUMNS`, or else the terminal's width. A pipe or a file has no limit.
pub(super) fn width() -> Option<usize> {
    let given = std::env::var("COLUMNS").ok().and_then(|columns| columns.trim().parse().ok());
    let measured = || terminal_size::terminal_size_of(io::stdout()).map(|(width, _)| usize::from(width.0));
    given.filter(|columns| *columns > 0).or_else(measured)
}

/// A sentence as printable lines that fit the terminal after a margin of so many columns.
pub(super) fn wrapped(text: &str, margin: usize) -> Vec<String> {
    // The tree of `show` asks for each of its lines, and measuring the terminal is a system call.
    static WIDTH: std::sync::LazyLock<Option<usize>> = std::sync::LazyLock::new(width);
    report::table::wrap(text, WIDTH.map(|width| width.saturating_sub(margin)))
}

/// An aligned table that fits the terminal. Every cell is made printable.
pub(super) fn table<const N: usize>(
    out: &mut dyn Write,
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> io::Result<()> {
    let rows: Vec<_> = rows.into_iter().collect();
    let mut measure = Measure::new(&header);
    for row in &rows {
        measure.add(row);
    }
    let layout = measure.into_layout(width());
    layout.write_header(out, &header)?;
    rows.iter().try_for_each(|row| layout.write_row(out, row))
}

pub(super) fn write_doubts(out: &mut dyn Write, doubts: &Doubts, detail: Detail) -> io::Result<()> {
    Aside::all_of(doubts, detail).iter().try_for_each(|aside| report::text::write_aside(out, aside, width()))
}
