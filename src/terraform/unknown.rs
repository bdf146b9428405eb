//! Values that source alone does not give.
//!
//! Each has a name, built from where it came from, such as `var.project` or `lower(var.name)`. One
//! name means one value, however many locals and modules it passed through, so that two resources on
//! the same unknown project land on the same stand-in.

use std::rc::Rc;

use super::fault::{Outcome, Stop, fail};
use super::types::Type;
pub(crate) use super::value::Form;
use super::value::{Handle, LONGEST_NAME, Value};

impl Value {
    /// An unknown string.
    pub fn unknown_as(name: impl Into<String>, form: Form) -> Self {
        Self::unknown_of(name, Type::Text, form)
    }

    /// An unknown value under its own name, with another type.
    pub fn retyped(&self, own_type: Type) -> Self {
        match self {
            Self::Unknown(unknown) if self.own_type() != own_type => {
                Self::unknown_of(unknown.name(), own_type, unknown.form.clone())
            }
            other => other.clone(),
        }
    }

    /// What is left of a value after a conversion to a type that is unsure. A bool or a number may have
    /// become a string, a list a set, and an object a map.
    pub fn blurred(&self) -> Self {
        let loose = || Self::unknown_of(self.label(), Type::Unsure, Form::Loose(self.clone()));
        match self {
            Self::Null(_) => Self::Null(Type::Unsure),
            Self::Bool(_) | Self::Number(_) => loose(),
            // Only in a set of numbers or bools does a string become one of those.
            Self::Text(text) => match self.to_number() {
                Ok(number) if number.to_string() == **text => loose(),
                Ok(_) | Err(Stop::Unknown) => Self::unknown_of(self.label(), Type::Unsure, Form::Something),
                Err(_) if self.to_bool().is_ok() => loose(),
                Err(_) => self.clone(),
            },
            Self::Sequence(sequence) => {
                // In a set of objects, an object may also lose attributes.
                let member = |item: &Self| match item {
                    Self::Mapping(_) => {
                        Self::unknown_of(item.label(), Type::map(Type::Unsure), Form::Something)
                    }
                    other => other.blurred(),
                };
                Self::list_or_set(sequence.items.iter().map(member).collect())
            }
            Self::Mapping(mapping) => {
                let entries = mapping.items.iter().map(|(key, value)| (key.clone(), value.blurred()));
                Self::map(Type::Unsure, entries.collect())
            }
            Self::Unknown(_) if self.own_type() != Type::Text => self.retyped(Type::Unsure),
            Self::Unknown(_) => self.clone(),
            Self::Lazy(handle) => {
                Self::Lazy(Rc::new(Handle { address: handle.address.clone(), is_blurred: true, ..**handle }))
            }
        }
    }

    /// Whether it is certainly something other than null.
    pub fn is_present(&self) -> bool {
        !self.is_null() && !matches!(self.form(), Some(Form::Anything))
    }

    /// Whether an unknown value could turn out to be a list, a set or a tuple.
    pub fn may_be_sequence(&self) -> bool {
        let own = self.own_type();
        self.to_text().is_err() && (own.is_sequence() || matches!(own, Type::Unsure | Type::Any))
    }

    /// The pieces of a string that may be partly unknown.
    pub fn pieces(&self) -> &[Value] {
        match self.form() {
            Some(Form::Joined(pieces)) => pieces,
            _ => std::slice::from_ref(self),
        }
    }

    /// The value as a piece of a string: text, or unknown.
    pub fn to_piece(&self) -> Outcome<Value> {
        match self {
            Self::Unknown(_) if self.to_text().is_err() => Ok(self.retyped(Type::Text)),
            Self::Lazy(_) => fail("expected a string, found a whole resource or module"),
            known => known.to_text().map(Self::Text),
        }
    }

    /// Joins pieces, each of which is text or is unknown, into one string.
    pub fn joined(parts: &[Value]) -> Self {
        let (mut pieces, mut text) = (Vec::new(), String::new());
        for piece in parts.iter().flat_map(Self::pieces) {
            if let Self::Text(more) = piece {
                text.push_str(more);
                continue;
            }
            if !text.is_empty() {
                pieces.push(Self::text(std::mem::take(&mut text)));
            }
            pieces.push(piece.clone());
        }
        if pieces.is_empty() {
            return Self::text(text);
        }
        if !text.is_empty() {
            pieces.push(Self::text(text));
        }
        if let [only] = pieces.as_slice() {
            return only.clone();
        }
        let name_of = |piece: &Value| match piece {
            Self::Text(text) => text.to_string(),
            hole => format!("${{{}}}", hole.label()),
        };
        let name: String = pieces.iter().map(name_of).collect();
        Self::unknown_as(name, Form::Joined(pieces))
    }

    /// The text that a string certainly starts with.
    pub fn known_start(&self) -> &str {
        match self.pieces().first() {
            Some(Self::Text(text)) => text,
            _ => "",
        }
    }

    /// The text that a string certainly ends with.
    pub fn known_end(&self) -> &str {
        match self.pieces().last() {
            Some(Self::Text(text)) => text,
            _ => "",
        }
    }

    /// A string less `prefix`, if it certainly starts with that.
    pub fn without_prefix(&self, prefix: &str) -> Self {
        match (self.known_start().strip_prefix(prefix), self.pieces().split_first()) {
            (Some(start), Some((Self::Text(_), rest))) => {
                Self::joined(&[&[Self::text(start)], rest].concat())
            }
            _ => self.clone(),
        }
    }

    /// Whether an unknown value could turn out to be `text`.
    pub fn could_be(&self, text: &str) -> bool {
        match self.form() {
            Some(Form::Digits { .. }) => !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit()),
            Some(Form::Joined(_)) => text.starts_with(self.known_start()) && text.ends_with(self.known_end()),
            Some(Form::Json(_)) => !text.is_empty(),
            Some(Form::Loose(written)) => written.to_text().is_ok_and(|written| *written == *text),
            _ => true,
        }
    }

    /// How a value appears in the name of one that is derived from it.
    pub fn label(&self) -> String {
        match self {
            Self::Null(_) => "null".to_owned(),
            Self::Bool(flag) => flag.to_string(),
            Self::Number(number) => number.to_string(),
            Self::Text(text) => {
                format!("{:?}", text.get(..text.floor_char_boundary(LONGEST_NAME)).unwrap_or_default())
            }
            Self::Lazy(handle) => handle.address.clone(),
            Self::Unknown(unknown) => unknown.name().to_owned(),
            Self::Sequence(sequence) if sequence.items.len() <= 3 && self.measure().depth <= 2 => {
                format!("[{}]", labels(&sequence.items))
            }
            Self::Mapping(_) => format!("{{{:08x}}}", self.fingerprint() >> 32),
            _ => format!("[{:08x}]", self.fingerprint() >> 32),
        }
    }
}

pub(crate) fn labels(values: &[Value]) -> String {
    values.iter().map(Value::label).collect::<Vec<_>>().join(",")
}
