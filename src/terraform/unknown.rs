//! Values that source alone does not give.
//!
//! Each has a name, built from where it came from, such as `var.project` or `lower(var.name)`. One
//! name means one value, however many locals and modules it passed through, so that two resources on
//! the same unknown project land on the same stand-in.

use std::rc::Rc;

use super::fault::{Outcome, fail};
use super::value::{Kind, Measure, Value, digest};

/// A longer name is cut, and ends in a digest of the whole.
const LONGEST_NAME: usize = 200;

#[derive(Debug)]
pub(crate) struct Unknown {
    name: String,
    pub form: Form,
    measure: Measure,
}

/// What is known of an unknown value all the same.
#[derive(Debug, Clone)]
pub(crate) enum Form {
    /// It could be anything, null included.
    Anything,
    /// Digits that Google assigns. For the number of a project, this holds the project's ID.
    Digits { of_project: Option<Value> },
    /// A string that joins these pieces, each of which is text or is unknown.
    Joined(Vec<Value>),
    /// The JSON text of a value that has unknown parts.
    Json(Value),
}

impl Unknown {
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn measure(&self) -> Measure {
        self.measure
    }
}

impl Value {
    pub fn unknown(name: impl Into<String>) -> Self {
        Self::unknown_as(name, Form::Anything)
    }

    pub fn unknown_as(name: impl Into<String>, form: Form) -> Self {
        let inside = match &form {
            Form::Anything => &[],
            Form::Digits { of_project } => of_project.as_slice(),
            Form::Joined(pieces) => pieces.as_slice(),
            Form::Json(encoded) => std::slice::from_ref(encoded),
        };
        let name = shortened(name.into());
        let mut measure = Measure { known: false, ..Measure::of(inside.iter()) };
        measure.weight = measure.weight.saturating_add(name.len() / 16);
        Self::Unknown(Rc::new(Unknown { name, form, measure }))
    }

    pub fn form(&self) -> Option<&Form> {
        match self {
            Self::Unknown(unknown) => Some(&unknown.form),
            _ => None,
        }
    }

    /// Whether it is certainly something other than null.
    pub fn is_present(&self) -> bool {
        !self.is_null() && !matches!(self.form(), Some(Form::Anything))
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
            Self::Unknown(_) => Ok(self.clone()),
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
            _ => true,
        }
    }

    /// How a value appears in the name of one that is derived from it.
    pub fn label(&self) -> String {
        match self {
            Self::Null => "null".to_owned(),
            Self::Bool(flag) => flag.to_string(),
            Self::Number(number) => number.to_string(),
            Self::Text(text) => {
                format!("{:?}", text.get(..text.floor_char_boundary(LONGEST_NAME)).unwrap_or_default())
            }
            Self::Lazy(handle) => handle.address.clone(),
            Self::Unknown(unknown) => unknown.name.clone(),
            Self::Sequence(sequence) if sequence.items.len() <= 3 && self.measure().depth <= 2 => {
                format!("[{}]", labels(&sequence.items))
            }
            _ if matches!(self.kind(), Some(Kind::Object | Kind::Map)) => {
                format!("{{{:08x}}}", self.fingerprint() >> 32)
            }
            _ => format!("[{:08x}]", self.fingerprint() >> 32),
        }
    }
}

pub(crate) fn labels(values: &[Value]) -> String {
    values.iter().map(Value::label).collect::<Vec<_>>().join(",")
}

fn shortened(mut name: String) -> String {
    if name.len() > LONGEST_NAME {
        let whole = digest([&name]) >> 32;
        name.truncate(name.floor_char_boundary(LONGEST_NAME - 9));
        name.push_str(&format!("~{whole:08x}"));
    }
    name
}
