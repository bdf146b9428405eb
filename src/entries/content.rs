//! The text of one entry, and the fields of it that some filters read.

use std::borrow::Cow;

use super::reshape;
use super::scanner::{Position, Scanner, Stop};
use crate::filter::{Datum, Selection};

pub(super) type Members<'a> = Vec<(Cow<'a, str>, Datum<'a>)>;

#[derive(Debug, Default)]
pub(crate) struct Content<'a> {
    /// The entry's JSON, without any envelope.
    pub written: Cow<'a, [u8]>,
    /// The selected fields, if the entry is laid out as Google's API gives it.
    pub(super) picked: Option<Members<'a>>,
}

impl<'a> Content<'a> {
    /// At least the selected fields, under the names that a filter has for them.
    pub fn take_fields(&mut self) -> Datum<'a> {
        match self.picked.take() {
            Some(members) => Datum::Object(members),
            None => reshape::entry(&self.written),
        }
    }

    pub(super) fn into_owned(self) -> Content<'static> {
        Content { written: Cow::Owned(self.written.into_owned()), picked: None }
    }

    /// The JSON on one line, with no blank space between its tokens if it had several.
    pub fn line(&self) -> Cow<'_, [u8]> {
        if memchr::memchr2(b'\n', b'\r', &self.written).is_none() {
            return Cow::Borrowed(&self.written);
        }
        let (mut line, mut is_in_string, mut is_escaped) = (self.written.to_vec(), false, false);
        line.retain(|byte| {
            is_in_string ^= *byte == b'"' && !is_escaped;
            is_escaped = *byte == b'\\' && !is_escaped;
            is_in_string || !byte.is_ascii_whitespace()
        });
        Cow::Owned(line)
    }
}

/// The selected parts of the next value. It has been scanned before, so its depth is bounded.
pub(super) fn selected<'a>(scanner: &mut Scanner<'a>, selection: &Selection) -> Result<Datum<'a>, Stop> {
    let mut position = Position::First;
    if scanner.take(b'{')? {
        let mut members = Members::new();
        while let Some(key) = scanner.next_key(&mut position)? {
            match selection.below(&key.bytes()) {
                Some(inner) => members.push((key.text(), selected(scanner, inner)?)),
                None => scanner.skip()?,
            }
        }
        return Ok(Datum::Object(members));
    }
    if scanner.take(b'[')? {
        let mut items = Vec::new();
        while scanner.has_more(b']', &mut position)? {
            items.push(selected(scanner, selection)?);
        }
        return Ok(Datum::List(items));
    }
    Ok(match (scanner.peek()?, scanner.scalar()?) {
        (b'"', Some(text)) => Datum::Text(text),
        (_, Some(digits)) => Datum::Number(digits),
        (b'n', None) => Datum::Null,
        (first, None) => Datum::Bool(first == b't'),
    })
}
