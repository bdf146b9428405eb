//! A value as the text, number or items that an operation needs of it.

use std::rc::Rc;

use super::fault::{Outcome, Stop, fail};
use super::number;
use super::types::Type;
use super::value::{Entries, Form, Kind, Value};

impl Value {
    /// Why this value will not do where `wanted` is needed.
    pub fn mismatch(&self, wanted: &str) -> Stop {
        let found = match self {
            Self::Unknown(_) | Self::Lazy(_) => return Stop::Unknown,
            Self::Null(_) => "null",
            Self::Bool(_) => "a bool",
            Self::Number(_) => "a number",
            Self::Text(_) => "a string",
            Self::Sequence(set) if set.kind == Kind::Set => "a set",
            Self::Sequence(_) => "a list",
            Self::Mapping(_) => "a map",
        };
        Stop::Error(format!("expected {wanted}, found {found}"))
    }

    /// The value as it was written, where only its type is unknown.
    pub fn as_written(&self) -> &Self {
        match self.form() {
            Some(Form::Loose(written)) => written,
            _ => self,
        }
    }

    pub fn to_text(&self) -> Outcome<Rc<str>> {
        match self.as_written() {
            Self::Text(text) => Ok(Rc::clone(text)),
            Self::Number(number) => Ok(number.to_string().into()),
            Self::Bool(flag) => Ok(flag.to_string().into()),
            _ => Err(self.mismatch("a string")),
        }
    }

    pub fn to_number(&self) -> Outcome<f64> {
        match self.as_written() {
            Self::Number(number) => Ok(*number),
            Self::Text(text) => number::parse(text),
            _ => Err(self.mismatch("a number")),
        }
    }

    pub fn to_integer(&self) -> Outcome<i64> {
        let number = self.to_number()?;
        if number.fract() == 0.0 { Ok(number as i64) } else { fail("expected a whole number") }
    }

    pub fn to_index(&self) -> Outcome<usize> {
        usize::try_from(self.to_integer()?).or_else(|_| fail("expected a number that is not negative"))
    }

    pub fn to_bool(&self) -> Outcome<bool> {
        match self.as_written() {
            Self::Bool(flag) => Ok(*flag),
            Self::Text(text) if matches!(&**text, "true" | "1") => Ok(true),
            Self::Text(text) if matches!(&**text, "false" | "0") => Ok(false),
            _ => Err(self.mismatch("a bool")),
        }
    }

    /// The items in order. A set with an unknown member has no known order or length.
    pub fn items(&self) -> Outcome<&[Value]> {
        match self {
            Self::Sequence(sequence) if !sequence.is_ordered => Err(Stop::Unknown),
            other => other.members(),
        }
    }

    /// The items, where their order and number do not matter.
    pub fn members(&self) -> Outcome<&[Value]> {
        match self {
            Self::Sequence(sequence) => Ok(&sequence.items),
            other => Err(other.mismatch("a list")),
        }
    }

    pub fn entries(&self) -> Outcome<&Entries> {
        match self {
            Self::Mapping(mapping) => Ok(&mapping.items),
            other => Err(other.mismatch("a map")),
        }
    }

    /// The type of the items of a list, a set or a map.
    pub fn element(&self) -> Type {
        match self {
            Self::Sequence(sequence) => sequence.element.clone(),
            Self::Mapping(mapping) => mapping.element.clone(),
            _ => Type::Unsure,
        }
    }

    /// The keys and values that a loop sees. A member of a set is its own key.
    pub fn pairs(&self) -> Outcome<Vec<(Value, Value)>> {
        if let Self::Mapping(mapping) = self {
            let entries = mapping.items.iter();
            return Ok(entries.map(|(key, value)| (Self::Text(Rc::clone(key)), value.clone())).collect());
        }
        Ok(self
            .items()?
            .iter()
            .enumerate()
            .map(|(index, item)| (self.key_of(index, item), item.clone()))
            .collect())
    }

    /// The key of one item of this sequence.
    pub fn key_of(&self, index: usize, item: &Value) -> Value {
        match self.kind() {
            Some(Kind::Set) => item.clone(),
            Some(Kind::ListOrSet) => {
                Self::unknown(format!("keys({:08x})[{index}]", self.fingerprint() >> 32))
            }
            _ => Self::count(index),
        }
    }
}
