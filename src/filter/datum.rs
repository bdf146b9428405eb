//! A log entry, or what is known of one, and which parts of it some filters read.

use std::borrow::Cow;

use serde_json::Value;

use super::Condition;
use super::field::Step;

/// A value as JSON has it, or a gap in what is known.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) enum Datum<'a> {
    #[default]
    Absent,
    /// It may be anything, or absent.
    Unknown,
    /// It is there, and its value is not known.
    Present,
    Null,
    Bool(bool),
    /// As it is written.
    Number(Cow<'a, str>),
    Text(Cow<'a, str>),
    /// The name of this log, encoded, in a resource whose ID is not known.
    LogOfUnnamed {
        collection: &'a str,
        log: Cow<'a, str>,
    },
    List(Vec<Self>),
    Object(Vec<(Cow<'a, str>, Self)>),
    /// An object that may have further keys.
    Partial(Vec<(Cow<'a, str>, Self)>),
}

impl<'a> Datum<'a> {
    pub fn text(text: impl Into<Cow<'a, str>>) -> Self {
        Self::Text(text.into())
    }

    /// An entry of which only the field at this path is known.
    pub fn only(path: &[&'a str], value: Self) -> Self {
        path.iter().rev().fold(value, |inner, key| Self::Partial(vec![((*key).into(), inner)]))
    }

    /// Calls `visit` on each value inside it that is neither a list nor an object, until that gives true.
    /// What a partial object may hold besides is [`Self::Unknown`].
    pub(super) fn any_leaf(&self, visit: &mut impl FnMut(&Self) -> bool) -> bool {
        match self {
            Self::List(items) => items.iter().any(|item| item.any_leaf(visit)),
            Self::Object(members) => members.iter().any(|(_, value)| value.any_leaf(visit)),
            Self::Partial(members) => {
                members.iter().any(|(_, value)| value.any_leaf(visit)) || visit(&Self::Unknown)
            }
            leaf => visit(leaf),
        }
    }
}

impl From<Value> for Datum<'_> {
    fn from(value: Value) -> Self {
        match value {
            Value::Null => Self::Null,
            Value::Bool(value) => Self::Bool(value),
            Value::Number(number) => Self::Number(number.to_string().into()),
            Value::String(text) => Self::text(text),
            Value::Array(items) => Self::List(items.into_iter().map(Self::from).collect()),
            Value::Object(members) => {
                Self::Object(members.into_iter().map(|(key, value)| (key.into(), value.into())).collect())
            }
        }
    }
}

/// Whether two spellings name one field of a protocol buffer, as `logName` and `log_name` do.
pub(crate) fn is_same_name(one: &[u8], other: &[u8]) -> bool {
    fn letters(name: &[u8]) -> impl Iterator<Item = u8> {
        name.iter().filter(|byte| **byte != b'_').map(u8::to_ascii_lowercase)
    }
    one == other || letters(one).eq(letters(other))
}

/// The fields below one value that some conditions read. An entry that has only those gives the same results.
#[derive(Debug, Clone, Default)]
pub(crate) struct Selection {
    is_whole: bool,
    inner: Vec<(Box<str>, Self)>,
}

impl Selection {
    pub fn add(&mut self, condition: &Condition) {
        condition.for_each_test(&mut |test| self.add_path(test.subject.field.steps()));
    }

    fn add_path(&mut self, steps: &[Step]) {
        let Some((step, rest)) = steps.split_first() else {
            self.is_whole = true;
            return;
        };
        match self.inner.iter_mut().find(|(name, _)| is_same_name(name.as_bytes(), step.name.as_bytes())) {
            Some((_, inner)) => inner.add_path(rest),
            None => {
                let mut inner = Self::default();
                inner.add_path(rest);
                self.inner.push((step.name.clone(), inner));
            }
        }
    }

    /// What is read below a key, if anything is.
    pub fn below(&self, key: &[u8]) -> Option<&Self> {
        if self.is_whole {
            return Some(self);
        }
        self.inner.iter().find(|(name, _)| is_same_name(name.as_bytes(), key)).map(|(_, inner)| inner)
    }
}
