//! Tests joined by AND, OR and NOT, and the one evaluator of them.

use std::ops::Not;
use std::sync::Arc;

use indexmap::IndexSet;

use super::{Datum, Test};

/// What one test says of an entry.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Truth {
    True,
    False,
    /// It depends on something that is not known of the entry.
    Open,
    /// Google's text does not settle it, or the filter itself is not known.
    Unsettled,
}

impl Truth {
    /// Whether any of them holds.
    pub(super) fn any(truths: impl IntoIterator<Item = Self>) -> Self {
        let mut so_far = Self::False;
        for truth in truths {
            match truth {
                Self::True => return Self::True,
                Self::False => {}
                _ if so_far == Self::Unsettled => {}
                undecided => so_far = undecided,
            }
        }
        so_far
    }

    /// For two readings of Google's text, of which either may be right.
    pub(super) fn if_agreed(self, other: Self) -> Self {
        if self == other { self } else { Self::Unsettled }
    }
}

impl From<bool> for Truth {
    fn from(holds: bool) -> Self {
        if holds { Self::True } else { Self::False }
    }
}

/// A filter, or what is left of one. It prints as a filter, and cloning is cheap.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Condition {
    Always,
    Never,
    Test(Arc<Test>),
    /// A test that came out as [`Truth::Unsettled`].
    Unsettled(Arc<Test>),
    Not(Arc<Self>),
    All(Arc<[Self]>),
    Any(Arc<[Self]>),
}

impl Condition {
    /// Takes no more parts once one never holds.
    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut kept = Vec::new();
        for part in parts {
            match part {
                Self::Always => {}
                Self::Never => return Self::Never,
                Self::All(inner) => kept.extend_from_slice(&inner),
                part => kept.push(part),
            }
        }
        if kept.len() > 1 { Self::All(kept.into()) } else { kept.pop().unwrap_or(Self::Always) }
    }

    /// Takes no more parts once one always holds.
    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut kept = Vec::new();
        for part in parts {
            match part {
                Self::Never => {}
                Self::Always => return Self::Always,
                Self::Any(inner) => kept.extend_from_slice(&inner),
                part => kept.push(part),
            }
        }
        if kept.len() > 1 { Self::Any(kept.into()) } else { kept.pop().unwrap_or(Self::Never) }
    }

    /// What is left of it for this entry, of which any part may be unknown.
    pub fn on(&self, entry: &Datum<'_>) -> Self {
        self.reduce(&mut |test| test.on(entry))
    }

    /// What is left of it once each test has been given its truth.
    pub fn reduce(&self, truth: &mut impl FnMut(&Arc<Test>) -> Truth) -> Self {
        match self {
            Self::Always | Self::Never => self.clone(),
            Self::Test(test) | Self::Unsettled(test) => match truth(test) {
                Truth::True => Self::Always,
                Truth::False => Self::Never,
                Truth::Open => self.clone(),
                Truth::Unsettled => Self::Unsettled(Arc::clone(test)),
            },
            Self::Not(inner) => !inner.reduce(truth),
            Self::All(parts) => Self::all(parts.iter().map(|part| part.reduce(truth))),
            Self::Any(parts) => Self::any(parts.iter().map(|part| part.reduce(truth))),
        }
    }

    /// The distinct tests of some conditions, in the order in which they are written.
    pub fn tests_of<'c>(conditions: impl IntoIterator<Item = &'c Self>) -> IndexSet<&'c Arc<Test>> {
        let mut tests = IndexSet::new();
        for condition in conditions {
            condition.for_each_test(&mut |test| tests.extend([test]));
        }
        tests
    }

    /// Calls `visit` on each test, in the order in which they are written.
    pub fn for_each_test<'c>(&'c self, visit: &mut impl FnMut(&'c Arc<Test>)) {
        match self {
            Self::Always | Self::Never => {}
            Self::Test(test) | Self::Unsettled(test) => visit(test),
            Self::Not(inner) => inner.for_each_test(visit),
            Self::All(parts) | Self::Any(parts) => parts.iter().for_each(|part| part.for_each_test(visit)),
        }
    }
}

impl Not for Condition {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::Always => Self::Never,
            Self::Never => Self::Always,
            Self::Not(inner) => Arc::unwrap_or_clone(inner),
            other => Self::Not(Arc::new(other)),
        }
    }
}
