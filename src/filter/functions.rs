//! The functions of the language: five that are tests, and two that give a test its left side.

use std::sync::Arc;

use jiff::tz::TimeZone;

use super::field::Field;
use super::meaning::Meaning;
use super::scalar::Type;
use super::subject::{Conversion, Subject};
use super::syntax::{Atom, AtomKind, Escapes};
use super::test::{Check, Form, Test, parse_net};
use super::text::{Sought, fold};
use super::{Flaw, print};
use crate::policy::{Invalid, nearest, quote};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Function {
    LogId,
    Source,
    Sample,
    Search,
    IpInNet,
    Cast,
    RegexpExtract,
}

/// Each function with its name and its arguments.
const FUNCTIONS: [(Function, &str, &str); 7] = [
    (Function::LogId, "log_id", "ID"),
    (Function::Source, "source", "RESOURCE"),
    (Function::Sample, "sample", "FIELD, FRACTION"),
    (Function::Search, "SEARCH", "[FIELD,] TEXT"),
    (Function::IpInNet, "ip_in_net", "FIELD, SUBNET"),
    (Function::Cast, "cast", "FIELD, TYPE[, TIME_ZONE(NAME)]"),
    (Function::RegexpExtract, "regexp_extract", "FIELD, PATTERN"),
];

const CAST_TYPES: [(&str, Type); 6] = [
    ("STRING", Type::Text),
    ("INT64", Type::Integer),
    ("FLOAT64", Type::Float),
    ("BOOL", Type::Bool),
    ("TIMESTAMP", Type::Time),
    ("DURATION", Type::Duration),
];

impl Function {
    pub fn named(name: &str) -> Option<Self> {
        FUNCTIONS.iter().find(|(_, own, _)| own.eq_ignore_ascii_case(name)).map(|(function, ..)| *function)
    }
}

/// Why a call cannot stand where it does, or with the arguments that it has.
fn misuse(call: &Atom<'_>, name: &str) -> Flaw {
    call.flaw(match FUNCTIONS.iter().find(|(_, own, _)| own.eq_ignore_ascii_case(name)) {
        Some((Function::Cast | Function::RegexpExtract, name, arguments)) => {
            Invalid::new(format!("expected `{name}({arguments})`, and then an operator and a value"))
        }
        Some((_, name, arguments)) => {
            Invalid::new(format!("expected `{name}({arguments})`, as a test by itself"))
        }
        None => Invalid::new(format!("{} is not a function", quote(name)))
            .advise("put a value that holds a parenthesis in double quotes")
            .suggest(nearest(name, FUNCTIONS.map(|(_, name, _)| name))),
    })
}

impl Meaning {
    pub fn function(&mut self, call: &Atom<'_>, name: &str, arguments: &[Atom<'_>]) -> Result<Test, Flaw> {
        use Function::{IpInNet, LogId, Sample, Search, Source};
        let log_name = || Field::named(&["logName"]).map_err(|what| call.flaw(what));
        let (function, subject, last) = match (Function::named(name), arguments) {
            (Some(function @ (LogId | Source)), [last]) => (function, log_name()?.into(), last),
            (Some(Search), [last]) => (Search, Field::entry().into(), last),
            (Some(function @ (Sample | Search | IpInNet)), [field, last]) => {
                (function, self.subject(field)?, last)
            }
            _ => return Err(misuse(call, name)),
        };
        let (check, meant) = match last.value(Escapes::OfText)? {
            Some(text) => (self.check(function, last, &fold(&text))?, format!(" {}", fold(&text))),
            None => (Check::Unsettled, format!("?{}", last.written)),
        };
        let name = FUNCTIONS.iter().find(|(own, ..)| *own == function).map_or(name, |(_, name, _)| name);
        let printed = match (function, arguments.len()) {
            (Source, _) => format!("{name}({})", last.written),
            (Sample, _) => format!("{name}({}, {})", subject.printed, last.written),
            (_, 1) => format!("{name}({})", last.printed()),
            _ => format!("{name}({}, {})", subject.printed, last.printed()),
        };
        let key = match &check {
            Check::Search(all) => format!("{name}{all:?}"),
            Check::Sample(fraction) => format!("{name} {fraction}"),
            _ => format!("{name}{meant}"),
        };
        Ok(Test { subject: Arc::new(subject), check, form: Form::Whole(printed.into()), key: key.into() })
    }

    /// `text` is what the last argument stands for, folded.
    fn check(&mut self, function: Function, last: &Atom<'_>, text: &str) -> Result<Check, Flaw> {
        let expected =
            |what: &str| last.flaw(Invalid::new(format!("expected {what}, found {}", quote(last.written))));
        match function {
            Function::LogId => {
                if text.contains("%2f") {
                    self.suspect(
                        last,
                        "`log_id` takes an ID that is not encoded, so this matches nothing",
                        "write `/`",
                    );
                }
                Ok(Check::LogId(text.into()))
            }
            Function::Source if text.contains('/') => Ok(Check::Source(text.into())),
            Function::Source => Err(expected("a resource such as `projects/ID`")),
            Function::Sample => match text.parse() {
                Ok(fraction) if fraction > 0.0 && fraction <= 1.0 => Ok(Check::Sample(fraction)),
                _ => Err(expected("a fraction above 0 and at most 1")),
            },
            Function::IpInNet => {
                parse_net(text).map(Check::InNet).ok_or_else(|| expected("an IP address or range"))
            }
            _ => match Sought::all_in(text) {
                all if all.is_empty() => Err(expected("a word to search for")),
                all => Ok(Check::Search(all)),
            },
        }
    }

    pub fn conversion(
        &mut self,
        call: &Atom<'_>,
        name: &str,
        arguments: &[Atom<'_>],
    ) -> Result<Subject, Flaw> {
        match (Function::named(name), arguments) {
            (Some(Function::Cast), [field, written_type, zone @ ..]) if zone.len() <= 1 => {
                let subject = self.subject(field)?;
                let given = written_type.value(Escapes::OfText)?.unwrap_or_default();
                let Some(&(name, to)) = CAST_TYPES.iter().find(|(name, _)| name.eq_ignore_ascii_case(&given))
                else {
                    let names = CAST_TYPES.map(|(name, _)| name).join(", ");
                    return Err(written_type.flaw(Invalid::new(format!("expected one of the types {names}"))));
                };
                let zone = zone.first().map(time_zone).transpose()?;
                let printed = match zone.as_ref().and_then(TimeZone::iana_name) {
                    Some(zone) => format!("{name}, TIME_ZONE({})", print::quoted(zone)),
                    None => name.to_owned(),
                };
                Ok(subject.converted(
                    "cast",
                    &printed,
                    Conversion::Cast { to, zone: zone.unwrap_or(TimeZone::UTC) },
                ))
            }
            (Some(Function::RegexpExtract), [field, source]) => {
                let subject = self.subject(field)?;
                let compiled = match source.value(Escapes::OfPattern)? {
                    Some(text) => self.patterns.compile(&text).map_err(|what| source.flaw(what))?,
                    None => None,
                };
                if compiled.as_ref().is_some_and(|pattern| pattern.groups() != 1) {
                    let what = Invalid::new("expected a pattern with exactly one group that captures");
                    return Err(source.flaw(what.advise("write any other group as `(?:…)`")));
                }
                let conversion = compiled.map_or(Conversion::Unsettled, Conversion::Extract);
                Ok(subject.converted("regexp_extract", &source.printed(), conversion))
            }
            _ => Err(misuse(call, name)),
        }
    }
}

fn time_zone(option: &Atom<'_>) -> Result<TimeZone, Flaw> {
    let name = match &option.kind {
        AtomKind::Call { name, arguments }
            if name.eq_ignore_ascii_case("TIME_ZONE") && arguments.len() == 1 =>
        {
            arguments.first().map(|name| name.value(Escapes::OfText)).transpose()?.flatten()
        }
        _ => None,
    };
    let zone = name.and_then(|name| TimeZone::get(&name).ok());
    zone.ok_or_else(|| {
        option.flaw(Invalid::new("expected a time zone, such as `TIME_ZONE(\"Europe/Paris\")`"))
    })
}
