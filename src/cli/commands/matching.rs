//! `match`: a filter, tried on log entries.

use std::cell::Cell;
use std::io::{self, Read, Write};
use std::path::Path;

use crate::cli::inputs::Common;
use crate::cli::output::{self, BAD, DOUBT, FAINT};
use crate::cli::{Failure, Verdict, figures, logs};
use crate::document;
use crate::doubt::{Code, Doubts, Remark};
use crate::entries::{Content, FileReader, Found, Leftovers};
use crate::filter::{self, Condition, Flaw, Reasoner, Selection};
use crate::policy::{Invalid, printable, quote};
use crate::report::json::TerminalSafe;
use crate::report::{AsideKind, text};
use crate::source::Location;

/// How many characters of a filter's line are shown on each side of a flaw.
const SHOWN_AROUND: usize = 45;
const MOST_LINES_NAMED: usize = 10;

#[derive(Debug, clap::Args)]
#[command(mut_arg("format", |flag| flag.hide(true)))]
pub(in crate::cli) struct Args {
    /// A filter of the Logging query language, or @FILE to read it from a file
    #[arg(allow_hyphen_values = true)]
    filter: String,
    /// Log entries as JSON or YAML, perhaps in gzip: a file, a directory, or `-` for standard input
    #[arg(value_name = "LOG")]
    logs: Vec<String>,
    /// Print how many entries match, in place of the entries
    #[arg(long)]
    count: bool,
    #[command(flatten)]
    common: Common,
}

pub(in crate::cli) fn run(args: &Args) -> Result<Verdict, Failure> {
    let file = args.filter.strip_prefix('@');
    let source = file.map_or_else(|| Ok(args.filter.clone()), read_filter)?;
    let show =
        |label: &str, flaw: &Flaw| drop(write_flaw(&mut anstream::stderr(), label, flaw, &source, file));
    let parsed = match filter::parse(&source) {
        Ok(parsed) => parsed,
        Err(flaw) => {
            show(&format!("{BAD}error{BAD:#}"), &flaw);
            return Ok(Verdict::Broken);
        }
    };
    for suspect in &parsed.suspects {
        show(&format!("{DOUBT}warning[{}]{DOUBT:#}", Code::FilterSuspect), suspect);
    }
    if args.logs.is_empty() {
        return Ok(Verdict::Passed);
    }

    let inputs = args.common.inputs();
    let logs = logs::locate(&inputs, &args.logs)?;
    let (mut search, mut leftovers) = (Search::new(&parsed.condition), Leftovers::default());
    let mut passed_over = Ok(None);
    let mut selection = Selection::default();
    selection.add(&parsed.condition);
    // Once nobody reads the output, the rest of the input is left unread.
    let (is_unread, mut written) = (Cell::new(false), Ok(()));
    output::print_plain(|out| {
        let mut found = |found: Found<'_>| {
            if let Some(entry) = search.matching(found).filter(|_| !args.count && written.is_ok()) {
                written = TerminalSafe(out).write_all(&entry.line()).and_then(|()| writeln!(out));
                is_unread.set(written.is_err());
            }
        };
        passed_over = logs::read(&logs, inputs.exclusions(), &mut |name, input| {
            FileReader::new(
                name,
                args.common.max_document_size(),
                Some(&selection),
                &mut leftovers,
                &mut found,
            )
            .read(&mut Until { input, has_ended: &is_unread });
        });
        if args.count && passed_over.is_ok() { writeln!(out, "{}", search.matched) } else { written }
    })?;
    let mut doubts = Doubts::default();
    doubts.extend(passed_over?);
    doubts.extend(search.caveat());
    if !is_unread.get() {
        doubts.extend(leftovers.caveats());
        for broken in leftovers.broken_lines.iter().take(MOST_LINES_NAMED) {
            let aside = AsideKind::Warning.of(&Remark::new(Code::BrokenLine, broken.to_string()));
            let _ = text::write_aside(&mut anstream::stderr(), &aside, None);
        }
    }
    let _ = output::write_doubts(&mut anstream::stderr(), &doubts, args.common.detail());
    Ok(doubts.verdict(search.matched == 0 && doubts.is_certain()))
}

fn read_filter(path: &str) -> Result<String, Failure> {
    // No filter that Google takes is nearly so long.
    document::read_text_up_to(Path::new(path), 1 << 20).map_err(|error| {
        let what = Invalid::new(format!("cannot read the filter: {error}"));
        Failure::within(&Location::File(path.into()), what.into())
    })
}

/// Writes a flaw as a compiler would, with a mark under its place.
fn write_flaw(
    out: &mut dyn Write,
    label: &str,
    flaw: &Flaw,
    filter: &str,
    file: Option<&str>,
) -> io::Result<()> {
    let (before, after) = filter.split_at_checked(flaw.offset).unwrap_or((filter, ""));
    let line = before.matches('\n').count() + 1;
    let (before, after) =
        (before.rsplit('\n').next().unwrap_or_default(), after.lines().next().unwrap_or_default());
    let column = before.chars().count() + 1;
    let shown = |text: String| printable(&text.replace('\t', " ")).into_owned();
    let before = shown(before.chars().skip(column.saturating_sub(SHOWN_AROUND)).collect());
    let after = shown(after.chars().take(SHOWN_AROUND).collect());
    writeln!(out, "{label}: {}", printable(&flaw.what.message))?;
    writeln!(
        out,
        "  {FAINT}-->{FAINT:#} {}, line {line}, column {column}",
        printable(file.unwrap_or("the filter"))
    )?;
    writeln!(out, "   {FAINT}|{FAINT:#}  {before}{after}")?;
    writeln!(out, "   {FAINT}|{FAINT:#}  {}^", " ".repeat(unicode_width::UnicodeWidthStr::width(&*before)))?;
    flaw.what
        .advice
        .iter()
        .try_for_each(|advice| writeln!(out, "  {FAINT}help:{FAINT:#} {}", printable(advice)))
}

struct Search<'c> {
    condition: &'c Condition,
    matched: u64,
    undecided: u64,
    /// What was left of the filter for the first entry that is undecided. A row has no fields to leave less.
    first_left: Option<Condition>,
    /// The last condition that was left, and how it was settled. Most entries leave the same one.
    last_settled: (Condition, Option<bool>),
}

impl<'c> Search<'c> {
    fn new(condition: &'c Condition) -> Self {
        Self {
            condition,
            matched: 0,
            undecided: 0,
            first_left: None,
            last_settled: (Condition::Always, Some(true)),
        }
    }

    fn matching<'a>(&mut self, found: Found<'a>) -> Option<Content<'a>> {
        let mut content = match found {
            Found::Audit(_, content) | Found::Other(content) => content,
            Found::Row(row) => {
                self.undecided = self.undecided.saturating_add(row.volume.entries);
                return None;
            }
        };
        let matches = match self.condition.on(&content.take_fields()) {
            Condition::Always => Some(true),
            Condition::Never => Some(false),
            left if left == self.last_settled.0 => self.last_settled.1,
            left => {
                self.last_settled = (left.clone(), Reasoner::settle(&left));
                self.last_settled.1
            }
        };
        match matches {
            Some(true) => self.matched += 1,
            Some(false) => {}
            None => {
                self.undecided = self.undecided.saturating_add(1);
                self.first_left.get_or_insert_with(|| self.last_settled.0.clone());
            }
        }
        (matches == Some(true)).then_some(content)
    }

    fn caveat(&self) -> Option<Remark> {
        let why = match &self.first_left {
            Some(left) => format!("the first depends on {}", quote(&left.to_string())),
            None => "a row of `replay` has counts in place of its entries".to_owned(),
        };
        let message =
            format!("{} could not be decided, and so did not match; {why}", figures::entries(self.undecided));
        (self.undecided > 0).then(|| Remark::new(Code::EntryUndecided, message))
    }
}

/// An input that can be ended from outside.
struct Until<'i> {
    input: &'i mut dyn Read,
    has_ended: &'i Cell<bool>,
}

impl Read for Until<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.has_ended.get() { Ok(0) } else { self.input.read(buffer) }
    }
}
