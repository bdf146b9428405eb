//! The end of an allowance, read from the ways in which people write a date.

use std::fmt;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;

use crate::policy::{Invalid, parse_instant, quote};

const LAYOUTS: [&str; 7] = ["%Y%m%d", "%Y %m %d", "%Y %b %d", "%d %m %Y", "%m %d %Y", "%d %b %Y", "%b %d %Y"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Deadline {
    /// The end of this day in UTC.
    Day(Date),
    Instant(Timestamp),
}

impl Deadline {
    /// Reads a date with the year first, with the month's name, or in which only one number can be
    /// the month. A time of day after it counts only if it has an offset.
    pub fn parse(text: &str) -> Result<Self, Invalid> {
        let Some((up_to_hour, after_hour)) = text.split_once(':') else {
            return Ok(Self::Day(parse_date(text)?));
        };
        let before_hour = up_to_hour.trim_end_matches(char::is_numeric);
        let hour = up_to_hour.strip_prefix(before_hour).unwrap_or_default();
        let date = parse_date(before_hour.trim_end_matches(['T', 't', ' ']))?;
        let time = format!("{date}T{hour:0>2}:{}", after_hour.replace(' ', ""));
        let has_offset = Pieces::parse(&time).is_ok_and(|pieces| pieces.offset().is_some());
        Ok(match parse_instant(&time) {
            Some(instant) if has_offset => Self::Instant(instant),
            _ => Self::Day(date),
        })
    }

    pub fn has_passed(self, now: Timestamp) -> bool {
        match self {
            Self::Day(last) => last < Offset::UTC.to_datetime(now).date(),
            Self::Instant(last) => last < now,
        }
    }
}

fn parse_date(text: &str) -> Result<Date, Invalid> {
    let words = text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    let words: Vec<&str> = words.map(shortened).collect();
    let plain = words.join(" ");
    let mut readings = LAYOUTS
        .iter()
        .filter_map(|layout| Date::strptime(layout, &plain).ok())
        .filter(|date| date.year() >= 1970);
    let is_number = |word: &&str| word.bytes().all(|byte| byte.is_ascii_digit());
    let why = match readings.next() {
        _ if words.len() != 3 && (words.len(), plain.len()) != (1, 8) => "is not a whole date",
        _ if words.len() == 3 && words.iter().all(|word| word.len() != 4) => "has no year of four digits",
        Some(date) if readings.all(|other| other == date) => return Ok(date),
        Some(_) => "could have the day or the month first",
        None if words.iter().all(is_number) => "is not in the calendar, or is before 1970",
        None => "cannot be read",
    };
    Err(Invalid::new(format!("the date {} {why}", quote(text)))
        .advise("write the year, the month and the day, as in `2027-06-30`"))
}

/// A month's name is cut to three letters, and a number loses the ending of `30th`.
fn shortened(word: &str) -> &str {
    match word.trim_end_matches(char::is_alphabetic) {
        "" => word.get(..3).unwrap_or(word),
        number => number,
    }
}

impl fmt::Display for Deadline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Day(date) => date.fmt(f),
            Self::Instant(instant) => instant.fmt(f),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Deadline;

    #[test]
    fn every_spelling_that_can_mean_only_one_day_is_read() {
        for text in [
            "2027-06-30",
            "2027/6/30",
            "20270630",
            "2027-06-30 00:00:00",
            "30.06.2027",
            "6/30/2027",
            "30 June 2027",
            "30-Jun-2027",
            "June 30th, 2027",
        ] {
            assert_eq!(Deadline::parse(text).unwrap().to_string(), "2027-06-30", "{text}");
        }
    }

    #[test]
    fn a_time_with_an_offset_is_an_instant() {
        for text in ["2027-06-30T21:00:00Z", "2027-07-01T02:30+05:30", "1 July 2027 9:00:00 +1200"] {
            let deadline = Deadline::parse(text).unwrap();
            assert!(!deadline.has_passed("2027-06-30T20:59:59Z".parse().unwrap()), "{text}");
            assert!(deadline.has_passed("2027-06-30T21:00:01Z".parse().unwrap()), "{text}");
        }
    }

    #[test]
    fn any_other_is_refused_with_its_cause() {
        for (text, cause) in [
            ("01/02/2027", "the day or the month first"),
            ("30/06/27", "no year of four digits"),
            ("2027-02-30", "not in the calendar"),
            ("46568", "not a whole date"),
            ("30 juin 2027", "cannot be read"),
            ("ééé€", "not a whole date"),
        ] {
            assert!(Deadline::parse(text).unwrap_err().message.contains(cause), "{text}");
        }
    }
}
