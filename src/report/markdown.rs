//! A comment for a pull request.

use std::io::{self, Write};

use super::{Aside, Level, Phrase, Piece, Report, count};
use crate::policy::printable;

/// Leaves room for the sentences within GitHub's limit of 65,536 characters for a comment.
const MOST_TABLE_BYTES: usize = 50_000;

pub(crate) fn write(out: &mut dyn Write, report: &Report<'_>) -> io::Result<()> {
    writeln!(out, "### Audit logging\n\n**{}**", phrase(&report.headline))?;
    let mut rows = (report.rows)().peekable();
    if rows.peek().is_some() {
        write_header(out, &report.columns)?;
    }
    let mut written = 0;
    while let Some(row) = rows.next_if(|_| written < MOST_TABLE_BYTES) {
        let mut cells: Vec<_> = report.cells_of(&*row).iter().map(phrase).collect();
        if let Some(first) = cells.first_mut().filter(|_| row.level() == Level::Error) {
            *first = format!("**{first}**");
        }
        let line = format!("| {} |", cells.join(" | "));
        written += line.len();
        writeln!(out, "{line}")?;
    }
    let left_out = rows.count();
    if left_out > 0 {
        writeln!(out, "\n{} not shown; `--format json` has them all.", count(left_out, "more row"))?;
    }
    write_sentences(out, &report.details)?;
    write_asides(out, &report.asides)
}

pub(crate) fn write_header(out: &mut dyn Write, columns: &[&str]) -> io::Result<()> {
    writeln!(out, "\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()))
}

pub(crate) fn write_sentences(out: &mut dyn Write, sentences: &[Phrase]) -> io::Result<()> {
    sentences.iter().try_for_each(|sentence| writeln!(out, "\n{}", phrase(sentence)))
}

pub(crate) fn write_asides(out: &mut dyn Write, asides: &[Aside]) -> io::Result<()> {
    for aside in asides {
        writeln!(out, "\n**{}:** {} (`{}`).", aside.kind.label(), words(&aside.message), aside.code)?;
    }
    Ok(())
}

pub(crate) fn phrase(phrase: &Phrase) -> String {
    let piece = |piece: &Piece| match piece {
        Piece::Words(text) => words(text),
        Piece::Name(name) | Piece::Service(name) => code_span(name),
    };
    phrase.0.iter().map(piece).collect()
}

/// A message quotes users' text in backticks. That text may hold backticks itself, and then part of
/// it seems to be outside them, so what is outside is escaped as well.
fn words(text: &str) -> String {
    let mut written = String::new();
    for (index, part) in text.split('`').enumerate() {
        if index % 2 == 1 {
            // Two spans that touched would read as one, with a longer fence.
            let gap = if written.ends_with('`') { " " } else { "" };
            written.extend([gap, &code_span(part)]);
            continue;
        }
        let part = printable(part);
        for (at, c) in part.char_indices() {
            let ends_with = |end: &str| part.get(..at).is_some_and(|before| before.ends_with(end));
            match c {
                '_' if part.get(..at).is_some_and(|before| before.ends_with(char::is_alphanumeric)) => {
                    written.push(c)
                }
                '\\' | '*' | '_' | '[' | ']' | '<' | '>' | '|' | '~' | '&' | '$' => written.extend(['\\', c]),
                // A code host makes mentions, references and links of these even after a backslash.
                '@' | '#' => written.extend([&c.to_string(), "&#8203;"]),
                '/' if ends_with(":") => written.push_str("&#8203;/"),
                '.' if ends_with("www") => written.push_str("&#8203;."),
                _ => written.push(c),
            }
        }
    }
    written
}

/// Inside a code span no markup or mention takes effect. Only its fence and a table's bar need care.
fn code_span(text: &str) -> String {
    if text.is_empty() {
        return String::new();
    }
    let text = printable(text).replace('\\', "\\\\").replace('|', "\\|");
    let longest_run = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let (fence, pad) = ("`".repeat(longest_run + 1), if longest_run > 0 { " " } else { "" });
    format!("{fence}{pad}{text}{pad}{fence}")
}

#[cfg(test)]
mod tests {
    #[test]
    fn text_that_breaks_out_of_its_backticks_is_still_text() {
        assert_eq!(
            super::words("the set `a` <img> @all [x](http://y) `` is DATA_READ"),
            "the set `a` \\<img\\> @&#8203;all \\[x\\](http:&#8203;//y)  is DATA_READ"
        );
    }
}
