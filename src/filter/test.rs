//! One test of a filter, and its truth for a value.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::net::IpAddr;
use std::sync::Arc;

use ipnet::IpNet;

use super::field::{Absence, Shape};
use super::pattern::Pattern;
use super::scalar::{Scalar, Type};
use super::subject::Subject;
use super::text::{Sought, fold, folds_to};
use super::{Datum, Doubt, Truth};
use crate::policy::split_log_name;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Relation {
    Equal,
    Unequal,
    Below,
    AtMost,
    Above,
    AtLeast,
}

impl Relation {
    fn holds(self, order: Option<Ordering>) -> bool {
        match self {
            Self::Equal => order.is_some_and(Ordering::is_eq),
            Self::Unequal => order.is_none_or(Ordering::is_ne),
            Self::Below => order.is_some_and(Ordering::is_lt),
            Self::AtMost => order.is_some_and(Ordering::is_le),
            Self::Above => order.is_some_and(Ordering::is_gt),
            Self::AtLeast => order.is_some_and(Ordering::is_ge),
        }
    }
}

/// What a test asks of a value. All text in it is folded, unless it is in a pattern.
#[derive(Debug, Clone)]
pub(super) enum Check {
    Present,
    Compare(Relation, Box<str>),
    Has(Box<str>),
    /// A bare value, which any field of the entry may hold.
    Anywhere(Box<str>),
    Matches(Pattern),
    Mismatches(Pattern),
    Search(Vec<Sought>),
    LogId(Box<str>),
    Source(Box<str>),
    Sample(f64),
    InNet(IpNet),
    /// It is false of a missing field, and nothing more is known.
    Unsettled,
    Doubt(Doubt),
}

/// How a test prints.
#[derive(Debug, Clone)]
pub(super) enum Form {
    /// After its subject.
    Infix {
        operator: &'static str,
        operand: Box<str>,
    },
    Whole(Box<str>),
}

/// Two tests are equal if they differ only in their spelling.
#[derive(Debug, Clone)]
pub(crate) struct Test {
    pub(super) subject: Arc<Subject>,
    pub(super) check: Check,
    pub(super) form: Form,
    /// Equal for all spellings of the check.
    pub(super) key: Box<str>,
}

impl PartialEq for Test {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key && self.subject.key == other.subject.key
    }
}

impl Eq for Test {}

impl Hash for Test {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.key, &self.subject.key).hash(state);
    }
}

impl Test {
    /// The field that it reads, in Google's spelling where that is known. It is empty for the whole entry.
    pub fn path(&self) -> &str {
        &self.subject.field.path
    }

    /// The folded value that it asks for or against, if it is `=` or `!=` on the field itself.
    pub fn whole_value(&self) -> Option<&str> {
        match &self.check {
            Check::Compare(Relation::Equal | Relation::Unequal, text)
                if self.subject.conversions.is_empty() =>
            {
                Some(text)
            }
            _ => None,
        }
    }

    /// The folded text that it looks for, if it is `:`.
    pub fn substring(&self) -> Option<&str> {
        if let Check::Has(part) = &self.check { Some(part) } else { None }
    }

    /// Whether it may come out differently for two resources, in logs of the same name.
    pub fn may_read_origin(&self) -> bool {
        matches!(self.path(), "" | "logName") && !matches!(self.check, Check::LogId(_) | Check::Doubt(_))
    }

    pub fn on(&self, entry: &Datum<'_>) -> Truth {
        let field = &self.subject.field;
        let truth = match &self.check {
            Check::Doubt(_) => Truth::Unsettled,
            // The tokens need not lie in one element of a list.
            Check::Search(all) if self.subject.conversions.is_empty() => {
                let mut found =
                    all.iter().map(|sought| field.any_value(entry, &|value| search(value, sought)));
                let lacking = found.by_ref().find(|truth| *truth != Truth::True);
                if found.any(|truth| truth == Truth::False) {
                    Truth::False
                } else {
                    lacking.unwrap_or(Truth::True)
                }
            }
            _ => field.any_value(entry, &|value| self.on_value(value)),
        };
        if field.is_unsettled { truth.if_agreed(Truth::False) } else { truth }
    }

    /// For one value of the field, which is no list with items.
    pub(super) fn on_value(&self, value: &Datum<'_>) -> Truth {
        let field = &self.subject.field;
        let is_plain = self.subject.conversions.is_empty();
        match (value, &self.check) {
            (Datum::Absent, Check::Present) => Truth::False,
            (Datum::Absent, _) => match (field.absence, field.shape) {
                (Absence::Defaulted, Shape::Scalar(own)) => self.on_value(&Datum::text(own.default())),
                (Absence::Either, Shape::Scalar(own)) => {
                    self.on_value(&Datum::text(own.default())).if_agreed(Truth::False)
                }
                _ => Truth::False,
            },
            (_, Check::Unsettled) => Truth::Unsettled,
            (Datum::Unknown, _) => Truth::Open,
            // Google may or may not count an empty list as there.
            (Datum::List(_), Check::Present) => Truth::Unsettled,
            (_, Check::Present) if is_plain => Truth::True,
            (Datum::Present, _) => Truth::Open,
            (Datum::LogOfUnnamed { collection, log }, _) => self.on_log_of_unnamed(collection, log),
            (_, Check::Anywhere(part)) => anywhere(value, part),
            // `:` on an object may look at its keys, or at its values.
            (Datum::Object(members), Check::Has(part))
                if members.iter().any(|(key, _)| folds_to(key, part)) =>
            {
                Truth::Unsettled
            }
            (Datum::Object(_) | Datum::Partial(_), Check::Has(part)) => {
                anywhere(value, part).if_agreed(Truth::False)
            }
            (Datum::List(_) | Datum::Object(_) | Datum::Partial(_), _) => Truth::False,
            _ => match self.typed(value) {
                Some(scalar) => self.subject.test(&scalar, |converted| self.check.on(converted)),
                None => Truth::Unsettled,
            },
        }
    }

    /// Gives `None` for a value that its field cannot have.
    fn typed<'d>(&self, value: &'d Datum<'_>) -> Option<Scalar<'d>> {
        match (self.subject.field.shape, value) {
            (Shape::Scalar(own), Datum::Text(text) | Datum::Number(text)) => own.read(text),
            // JSON has a protocol buffer's long integers, durations and times as text.
            (Shape::Proto, Datum::Text(text)) if let Check::Compare(_, operand) = &self.check => {
                let mut types = [Type::Integer, Type::Duration, Type::Time].into_iter();
                let shared = types.find(|own| own.parse(text).is_some() && own.parse(operand).is_some());
                shared.unwrap_or(Type::Text).parse(text)
            }
            _ => scalar_of(value),
        }
    }

    /// Tries the IDs that could change the outcome, which are those that the test itself spells.
    fn on_log_of_unnamed(&self, collection: &str, log: &str) -> Truth {
        let under = |id: &str| self.on_value(&Datum::text(format!("{collection}/{id}/logs/{log}")));
        let under_any = under("\u{1}");
        let is_id = |text: &&str| {
            let (domain, id) = text.rsplit_once(':').unwrap_or(("", text));
            !domain.contains('%') && id.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
        };
        let is_alike = match &self.check {
            _ if !self.subject.conversions.is_empty() => false,
            Check::LogId(_) => true,
            Check::Compare(Relation::Equal | Relation::Unequal, text)
            | Check::Has(text)
            | Check::Source(text) => {
                text.split('/').filter(is_id).all(|id| id.is_empty() || under(id) == under_any)
            }
            Check::Matches(pattern) | Check::Mismatches(pattern) => {
                !pattern.looks_behind && pattern.is_found_in(&format!("/logs/{log}"))
            }
            _ => false,
        };
        if is_alike { under_any } else { Truth::Open }
    }
}

impl Check {
    fn on(&self, value: &Scalar<'_>) -> Truth {
        match (self, value) {
            (Self::Unsettled, _) => Truth::Unsettled,
            (Self::Present, _) => Truth::True,
            (Self::Sample(fraction), _) if *fraction >= 1.0 => Truth::True,
            (Self::Sample(_), _) => Truth::Open,
            (Self::Compare(Relation::Equal, operand), Scalar::Text(text)) => folds_to(text, operand).into(),
            (Self::Compare(relation, operand), Scalar::Text(text)) => {
                relation.holds(Some((*fold(text)).cmp(operand))).into()
            }
            (Self::Compare(relation, operand), _) => {
                value.own_type().parse(operand).is_some_and(|own| relation.holds(value.order(&own))).into()
            }
            (Self::Has(part) | Self::Anywhere(part), _) => has(value, part),
            (Self::Matches(pattern), Scalar::Text(text)) => pattern.is_found_in(text).into(),
            (Self::Mismatches(pattern), Scalar::Text(text)) => (!pattern.is_found_in(text)).into(),
            (Self::Search(all), Scalar::Text(text)) => all.iter().all(|sought| sought.is_in(text)).into(),
            (Self::LogId(id), Scalar::Text(name)) => {
                split_log_name(name).is_some_and(|(_, log)| is_encoding_of(log, id)).into()
            }
            (Self::Source(source), Scalar::Text(name)) => {
                let origin = split_log_name(name).map_or("", |(origin, _)| origin);
                let is_number =
                    |name: &str| name.strip_prefix("projects/").map(|id| id.parse::<u64>().is_ok());
                match (is_number(origin), is_number(source)) {
                    // One is an ID and the other a number, which may be of one project.
                    (Some(one), Some(other)) if one != other => Truth::Unsettled,
                    _ => folds_to(origin, source).into(),
                }
            }
            (Self::InNet(net), Scalar::Text(text)) => {
                parse_net(text).is_some_and(|own| net.contains(&own)).into()
            }
            _ => Truth::False,
        }
    }
}

/// An address or a range of them.
pub(super) fn parse_net(text: &str) -> Option<IpNet> {
    text.parse().ok().or_else(|| text.parse::<IpAddr>().ok().map(IpNet::from))
}

fn is_encoding_of(log: &str, id: &str) -> bool {
    let mut parts = id.split('/');
    let mut encoded = log.split("%2F").flat_map(|part| part.split("%2f"));
    !id.contains('%')
        && encoded.all(|own| parts.next().is_some_and(|part| folds_to(own, part)))
        && parts.next().is_none()
}

/// Google defines `:` only for text. Of another value it may mean `=`, or a substring of its spelling.
fn has(value: &Scalar<'_>, part: &str) -> Truth {
    match value {
        Scalar::Text(text) => fold(text).contains(part).into(),
        Scalar::Null => Truth::False,
        _ => {
            let is_equal = Check::Compare(Relation::Equal, part.into()).on(value);
            is_equal.if_agreed(fold(&value.to_string()).contains(part).into())
        }
    }
}

fn scalar_of<'d>(value: &'d Datum<'_>) -> Option<Scalar<'d>> {
    match value {
        Datum::Text(text) => Type::Text.parse(text),
        Datum::Number(digits) => Type::Float.parse(digits),
        Datum::Bool(value) => Some(Scalar::Bool(*value)),
        Datum::Null => Some(Scalar::Null),
        _ => None,
    }
}

/// Whether `holds` is true of any value inside a datum. It is open for what is not known there.
fn any_inside(datum: &Datum<'_>, holds: impl Fn(&Scalar<'_>) -> Truth) -> Truth {
    let mut so_far = Truth::False;
    datum.any_leaf(&mut |leaf| {
        let truth = match (leaf, scalar_of(leaf)) {
            (_, Some(scalar)) => holds(&scalar),
            (Datum::Absent, _) => Truth::False,
            (Datum::LogOfUnnamed { log, .. }, _) => {
                Truth::any([holds(&Scalar::Text(log.clone())), Truth::Open])
            }
            _ => Truth::Open,
        };
        so_far = Truth::any([so_far, truth]);
        so_far == Truth::True
    });
    so_far
}

fn anywhere(datum: &Datum<'_>, part: &str) -> Truth {
    any_inside(datum, |value| has(value, part))
}

fn search(datum: &Datum<'_>, sought: &Sought) -> Truth {
    any_inside(datum, |value| matches!(value, Scalar::Text(text) if sought.is_in(text)).into())
}
