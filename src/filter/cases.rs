//! What the tests of one field say about each other.

use indexmap::IndexSet;

use super::field::{Absence, Shape};
use super::scalar::Type;
use super::test::{Check, Relation, Test};
use super::{Datum, Truth};
use crate::policy::split_log_name;

/// No filter spells this, and it sorts before all that one does.
const UNSPELT: &str = "\u{1}";

/// A kind of value that a field may have. The tests of a field tell only so many kinds apart.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) enum Case {
    Absent,
    /// This text, in any letter case.
    Text(String),
    /// A value that sorts as this one does. If it is text, no test spells it.
    Near(String),
    /// Text that no test spells, and that lies in the same logs, sources and networks as this one.
    Like(String),
}

/// The cases of a field that holds one value at most, given all the tests of it. Another field has none.
pub(super) fn of(tests: &[&Test]) -> Vec<Case> {
    let Some(subject) = tests.first().map(|test| &test.subject) else { return Vec::new() };
    let Shape::Scalar(own) = subject.field.shape else { return Vec::new() };
    if !subject.conversions.is_empty() || subject.field.is_unsettled {
        return Vec::new();
    }
    let lowest = if own == Type::Text { UNSPELT } else { own.default() };
    let mut cases = IndexSet::from([Case::Absent, Case::Near(lowest.to_owned())]);
    let (mut sources, mut logs) = (IndexSet::from([UNSPELT]), IndexSet::from([UNSPELT]));
    for test in tests {
        match &test.check {
            Check::Compare(relation, operand) if own == Type::Text => {
                cases.insert(Case::Text(operand.to_string()));
                if !matches!(relation, Relation::Equal | Relation::Unequal) {
                    cases.insert(Case::Near([operand, UNSPELT].concat()));
                }
            }
            Check::Compare(_, operand) => {
                let around =
                    own.parse(operand).into_iter().flat_map(|value| [-1, 0, 1].map(|by| value.moved(by)));
                cases.extend(around.flatten().map(|value| Case::Near(value.to_string())));
            }
            Check::InNet(net) if own == Type::Text => cases.extend([Case::Like(net.to_string())]),
            Check::Source(source) => sources.extend([&**source]),
            Check::LogId(log) => logs.extend([&**log]),
            _ => {}
        }
    }
    if sources.len() + logs.len() > 2 {
        for source in sources {
            cases.extend(
                logs.iter().map(|log| Case::Like(format!("{source}/logs/{}", log.replace('/', "%2F")))),
            );
        }
    }
    cases.into_iter().collect()
}

impl Case {
    pub fn truth_of(&self, test: &Test) -> Truth {
        let is_text = test.subject.field.shape == Shape::Scalar(Type::Text);
        match (self, &test.check) {
            (Self::Absent, _) => test.on_value(&Datum::Absent),
            (_, Check::Present) => Truth::True,
            (Self::Near(_) | Self::Like(_), Check::Compare(Relation::Equal, _)) if is_text => Truth::False,
            (Self::Near(_) | Self::Like(_), Check::Compare(Relation::Unequal, _)) if is_text => Truth::True,
            (Self::Text(text), Check::Has(_))
            | (Self::Text(text) | Self::Near(text), Check::Compare(..))
            | (
                Self::Text(text) | Self::Near(text) | Self::Like(text),
                Check::LogId(_) | Check::InNet(_) | Check::Sample(1.0),
            ) => test.on_value(&Datum::text(text)),
            (Self::Text(text) | Self::Near(text) | Self::Like(text), Check::Source(source)) => {
                split_log_name(text).is_some_and(|(origin, _)| origin == &**source).into()
            }
            _ => Truth::Open,
        }
    }
}

/// Whether `weaker` holds wherever `stronger` does. Both have the same subject.
pub(super) fn implies(stronger: &Test, weaker: &Test) -> bool {
    // Such a value could also be taken for a number, a time or the like, which is spelt in other ways.
    let is_only_text = |text: &str| {
        [Type::Float, Type::Bool, Type::Time, Type::Duration, Type::Null]
            .iter()
            .all(|own| own.parse(text).is_none())
    };
    match (&stronger.check, &weaker.check) {
        (_, Check::Present) => weaker.subject.field.absence == Absence::Missing,
        (Check::Has(whole) | Check::Compare(Relation::Equal, whole), Check::Has(part))
        | (Check::Anywhere(whole), Check::Anywhere(part)) => whole.contains(&**part) && is_only_text(whole),
        (Check::Sample(smaller), Check::Sample(larger)) => smaller <= larger,
        (Check::InNet(smaller), Check::InNet(larger)) => larger.contains(smaller),
        _ => false,
    }
}
