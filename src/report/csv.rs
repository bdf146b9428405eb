//! One record for each row, for a spreadsheet.

use std::io::{self, Write};

use super::{Report, Row};
use crate::policy::printable;

pub(crate) fn write(out: &mut dyn Write, report: &Report<'_>) -> io::Result<()> {
    let fields = |row: Box<dyn Row + '_>| {
        let mut fields = row.fields();
        fields.resize(report.field_names.len(), String::new());
        fields
    };
    write_records(out, report.field_names, (report.rows)().map(fields))
}

pub(crate) fn write_records(
    out: &mut dyn Write,
    names: &[&str],
    rows: impl Iterator<Item = Vec<String>>,
) -> io::Result<()> {
    let mut records = ::csv::Writer::from_writer(out);
    records.write_record(names).map_err(into_io)?;
    for fields in rows {
        records.write_record(fields.iter().map(|field| as_text(field))).map_err(into_io)?;
    }
    records.flush()
}

/// Keeps the kind of the error, by which a closed pipe is known.
fn into_io(error: ::csv::Error) -> io::Error {
    match error.into_kind() {
        ::csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}

/// A spreadsheet runs a cell that starts like a formula, even in quotes, and an apostrophe in front
/// makes it text. Where the list separator is the semicolon, a cell also starts after each of those.
fn as_text(field: &str) -> String {
    let guard = |cell: &str| {
        let is_formula = cell.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@']);
        if is_formula { format!("'{cell}") } else { cell.to_owned() }
    };
    printable(field).split_inclusive(';').map(guard).collect()
}
