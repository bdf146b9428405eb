//! Reading a time, as Google and the tools that export its logs write one.

use jiff::Timestamp;
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;

/// Reads RFC 3339, also with a space for the `T`, and with ` UTC` or nothing for the `Z`.
pub(crate) fn parse_instant(text: &str) -> Option<Timestamp> {
    let pieces = Pieces::parse(text.strip_suffix(" UTC").unwrap_or(text)).ok()?;
    let offset = match pieces.to_numeric_offset() {
        Some(offset) => offset,
        // The offset of a zone that is only named is not known.
        None if pieces.time_zone_annotation().is_some() => return None,
        None => Offset::UTC,
    };
    offset.to_timestamp(pieces.date().to_datetime(pieces.time()?)).ok()
}
