//! Standard output: colour only on a terminal, aligned tables, and a quiet end on a closed pipe.

use std::io::{self, BufWriter, Write};

use anstyle::{AnsiColor, Style};
use comfy_table::{Table, presets};
use serde::Serialize;

use super::Failure;
use crate::engine::Remark;
use crate::policy::printable;

pub(super) const GOOD: Style = AnsiColor::Green.on_default().bold();
pub(super) const BAD: Style = AnsiColor::Red.on_default().bold();
pub(super) const DOUBT: Style = AnsiColor::Yellow.on_default().bold();
pub(super) const STRONG: Style = Style::new().bold();
pub(super) const FAINT: Style = Style::new().dimmed();

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Format {
    /// Sentences and tables
    Text,
    /// The shape that the HTTP routes give
    Json,
    /// For a pull-request comment (`diff` only)
    Markdown,
}

/// Styles are stripped unless the output is a terminal and `NO_COLOR` is unset.
pub(super) fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
    let mut out = BufWriter::new(anstream::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::new(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

pub(super) fn print_json(value: &impl Serialize) -> Result<(), Failure> {
    print(|out| {
        value.serialize(&mut serde_json::Serializer::pretty(TerminalSafe(out)))?;
        writeln!(out)
    })
}

/// JSON leaves DEL and the C1 controls as they are, and a terminal may act on them.
struct TerminalSafe<'a>(&'a mut dyn Write);

impl Write for TerminalSafe<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let is_unsafe = |c: char| c.is_control() && c >= '\x7f';
        match std::str::from_utf8(bytes) {
            Ok(text) if text.contains(is_unsafe) => text.chars().try_for_each(|c| {
                if is_unsafe(c) { write!(self.0, "\\u{:04x}", u32::from(c)) } else { write!(self.0, "{c}") }
            })?,
            _ => self.0.write_all(bytes)?,
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Every cell is made printable here, so no caller can forget.
pub(super) fn table<const N: usize>(
    out: &mut dyn Write,
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> io::Result<()> {
    let mut table = Table::new();
    table
        .load_style(presets::NOTHING)
        .set_header(header)
        .add_rows(rows.into_iter().map(|row| row.map(|cell| printable(&cell).into_owned())));
    for column in table.column_iter_mut() {
        column.set_padding((0, 2));
    }
    table.lines().enumerate().try_for_each(|(index, line)| {
        let style = if index == 0 { STRONG } else { Style::new() };
        writeln!(out, "{style}{}{style:#}", line.trim_end())
    })
}

pub(super) fn caveats(out: &mut dyn Write, caveats: &[Remark]) -> io::Result<()> {
    caveats.iter().try_for_each(|caveat| {
        writeln!(out, "{DOUBT}Not certain{DOUBT:#} ({}): {}", caveat.code, printable(&caveat.message))
    })
}

/// `1 resource`, `2 resources`.
pub(super) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
