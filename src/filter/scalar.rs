//! The values that a filter compares, and their conversion from text.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;

use jiff::civil::Date;
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};

use crate::policy::parse_instant;

/// The severities in their order. Each one's number is a hundred times its place.
pub(super) const SEVERITIES: [&str; 9] =
    ["DEFAULT", "DEBUG", "INFO", "NOTICE", "WARNING", "ERROR", "CRITICAL", "ALERT", "EMERGENCY"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Type {
    Text,
    Integer,
    Float,
    Bool,
    Time,
    Duration,
    Severity,
    Null,
}

#[derive(Debug, Clone)]
pub(super) enum Scalar<'a> {
    Text(Cow<'a, str>),
    Integer(i64),
    Float(f64),
    Bool(bool),
    Time(Timestamp),
    Duration(SignedDuration),
    /// Its place in [`SEVERITIES`].
    Severity(usize),
    Null,
}

impl Type {
    pub fn parse(self, text: &str) -> Option<Scalar<'_>> {
        let is = |word: &str| text.eq_ignore_ascii_case(word);
        Some(match self {
            Self::Text => Scalar::Text(text.into()),
            Self::Integer => Scalar::Integer(text.parse().ok()?),
            Self::Float => Scalar::Float(text.parse().ok()?),
            Self::Bool if is("true") || is("false") => Scalar::Bool(is("true")),
            Self::Time => Scalar::Time(parse_instant(text).or_else(|| midnight(text))?),
            Self::Duration => Scalar::Duration(duration(text)?),
            Self::Severity => Scalar::Severity(SEVERITIES.iter().position(|name| is(name))?),
            Self::Null if is("NULL_VALUE") => Scalar::Null,
            Self::Bool | Self::Null => return None,
        })
    }

    /// As [`Self::parse`], for the value in an entry, where a severity may be its number.
    pub fn read(self, text: &str) -> Option<Scalar<'_>> {
        match (self, self.parse(text)) {
            (Self::Severity, None) => {
                let number: usize = text.parse().ok()?;
                (number.is_multiple_of(100) && number <= 800).then_some(Scalar::Severity(number / 100))
            }
            (_, parsed) => parsed,
        }
    }

    /// The text of the value that a field of this type has while it is not set.
    pub fn default(self) -> &'static str {
        match self {
            Self::Text | Self::Null => "",
            Self::Integer | Self::Float | Self::Severity => "0",
            Self::Bool => "false",
            Self::Time => "1970-01-01",
            Self::Duration => "0s",
        }
    }
}

fn midnight(date: &str) -> Option<Timestamp> {
    let date: Date = Some(date).filter(|date| date.len() == "2026-01-02".len())?.parse().ok()?;
    Offset::UTC.to_timestamp(date.into()).ok()
}

/// A signed decimal number and one unit.
fn duration(text: &str) -> Option<SignedDuration> {
    let (number, unit) = text.split_at_checked(text.find(|c: char| c.is_ascii_alphabetic())?)?;
    let is_decimal = number.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'-' | b'+'));
    let is_unit = ["ns", "us", "ms", "s", "m", "h"].contains(&unit);
    if is_decimal && is_unit { text.parse().ok() } else { None }
}

impl Scalar<'_> {
    pub fn own_type(&self) -> Type {
        match self {
            Self::Text(_) => Type::Text,
            Self::Integer(_) => Type::Integer,
            Self::Float(_) => Type::Float,
            Self::Bool(_) => Type::Bool,
            Self::Time(_) => Type::Time,
            Self::Duration(_) => Type::Duration,
            Self::Severity(_) => Type::Severity,
            Self::Null => Type::Null,
        }
    }

    pub fn into_owned(self) -> Scalar<'static> {
        match self {
            Self::Text(text) => Scalar::Text(text.into_owned().into()),
            Self::Integer(number) => Scalar::Integer(number),
            Self::Float(number) => Scalar::Float(number),
            Self::Bool(value) => Scalar::Bool(value),
            Self::Time(time) => Scalar::Time(time),
            Self::Duration(length) => Scalar::Duration(length),
            Self::Severity(place) => Scalar::Severity(place),
            Self::Null => Scalar::Null,
        }
    }

    /// The order of two values of one type other than text. NaN has none.
    pub fn order(&self, other: &Scalar<'_>) -> Option<Ordering> {
        match (self, other) {
            (Self::Integer(own), Scalar::Integer(other)) => Some(own.cmp(other)),
            (Self::Float(own), Scalar::Float(other)) => own.partial_cmp(other),
            (Self::Bool(own), Scalar::Bool(other)) => Some(own.cmp(other)),
            (Self::Time(own), Scalar::Time(other)) => Some(own.cmp(other)),
            (Self::Duration(own), Scalar::Duration(other)) => Some(own.cmp(other)),
            (Self::Severity(own), Scalar::Severity(other)) => Some(own.cmp(other)),
            (Self::Null, Scalar::Null) => Some(Ordering::Equal),
            _ => None,
        }
    }

    /// The value that lies so many of the smallest steps away, if its type has one.
    pub fn moved(&self, steps: i64) -> Option<Self> {
        let nanoseconds = SignedDuration::from_nanos(steps);
        match self {
            Self::Integer(number) => number.checked_add(steps).map(Self::Integer),
            Self::Bool(_) => Some(Self::Bool(steps > 0)),
            Self::Time(time) => time.checked_add(nanoseconds).ok().map(Self::Time),
            Self::Duration(length) => length.checked_add(nanoseconds).map(Self::Duration),
            Self::Severity(place) => {
                let place = place.checked_add_signed(steps.try_into().ok()?)?;
                (place < SEVERITIES.len()).then_some(Self::Severity(place))
            }
            Self::Text(_) | Self::Float(_) | Self::Null => None,
        }
    }
}

/// As an entry's JSON has it, without quotes.
impl fmt::Display for Scalar<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) => f.write_str(text),
            Self::Integer(number) => number.fmt(f),
            Self::Float(number) => number.fmt(f),
            Self::Bool(value) => value.fmt(f),
            Self::Time(time) => time.fmt(f),
            Self::Duration(length) => {
                let sign = if length.is_negative() { "-" } else { "" };
                let (whole, nanoseconds) = (length.as_secs().unsigned_abs(), length.subsec_nanos().abs());
                let decimals = format!(".{nanoseconds:09}");
                write!(f, "{sign}{whole}{}s", decimals.trim_end_matches('0').trim_end_matches('.'))
            }
            Self::Severity(place) => f.write_str(SEVERITIES.get(*place).unwrap_or(&"")),
            Self::Null => f.write_str("NULL_VALUE"),
        }
    }
}
