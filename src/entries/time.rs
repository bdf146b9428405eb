//! The times of entries, in the spellings of the tools that export them.

use std::fmt;

use jiff::Timestamp;
use serde::{Serialize, Serializer};

use crate::policy::parse_instant;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Time(Timestamp);

impl Time {
    /// Go writes the year 1 where it has no time, so one before 1970 counts as none.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        parse_instant(text).filter(|time| *time >= Timestamp::UNIX_EPOCH).map(Self)
    }

    /// To the second, for people.
    pub fn brief(self) -> String {
        format!("{:.0}", self.0)
    }
}

/// As Google writes it: in UTC, with 0, 3, 6 or 9 decimals.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let decimals = match self.0.subsec_nanosecond() {
            0 => 0,
            nanos if nanos % 1_000_000 == 0 => 3,
            nanos if nanos % 1_000 == 0 => 6,
            _ => 9,
        };
        write!(f, "{:.decimals$}", self.0)
    }
}

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// The earliest and the latest of some entries, if any of them has a time.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub(crate) struct Span {
    pub first: Option<Time>,
    pub last: Option<Time>,
}

impl Span {
    pub(crate) fn seconds(self) -> Option<f64> {
        Some(self.last?.0.duration_since(self.first?.0).as_secs_f64())
    }

    pub(crate) fn add(&mut self, other: Self) {
        self.first = match (self.first, other.first) {
            (Some(own), Some(other)) => Some(own.min(other)),
            (own, other) => own.or(other),
        };
        self.last = self.last.max(other.last);
    }
}

#[cfg(test)]
mod tests {
    use super::Time;

    #[test]
    fn every_spelling_of_a_time_is_the_same_time() {
        for text in [
            "2026-01-02T03:04:05.678Z",
            "2026-01-02 03:04:05.678000000",
            "2026-01-02 03:04:05.678 UTC",
            "2026-01-02 03:04:05.678+00",
            "2026-01-01T20:04:05.678-07:00",
            "2026-01-02T08:34:05.678+05:30",
            "2026-01-02T08:34:05.678+0530",
        ] {
            assert_eq!(Time::parse(text).unwrap().to_string(), "2026-01-02T03:04:05.678Z", "{text}");
        }
        for text in ["", "yesterday", "2026-01-02", "9999-12-31T23:59:59-07:00", "2026-01-02T03:04:0é"] {
            assert_eq!(Time::parse(text), None, "{text}");
        }
    }
}
