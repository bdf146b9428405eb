//! The values of Terraform's language. Collections are shared, so a copy costs nothing.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::hash::{BuildHasher, Hash, Hasher};
use std::rc::Rc;

use super::fault::{Outcome, Stop, fail};
use super::unknown::Unknown;

/// Integers from here on are not exact in an `f64`.
const FIRST_INEXACT: f64 = 9_007_199_254_740_992.0;

pub(crate) type Entries = BTreeMap<Rc<str>, Value>;

#[derive(Debug, Clone)]
pub(crate) enum Value {
    Null,
    Bool(bool),
    Number(f64),
    Text(Rc<str>),
    Sequence(Rc<Collection<Vec<Value>>>),
    Mapping(Rc<Collection<Entries>>),
    /// An instance of a resource or a module, whose attributes are evaluated when they are asked for.
    Lazy(Rc<Handle>),
    Unknown(Rc<Unknown>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Tuple,
    List,
    Set,
    Object,
    Map,
}

#[derive(Debug)]
pub(crate) struct Collection<T> {
    pub kind: Kind,
    pub items: T,
    measure: Measure,
    fingerprint: OnceCell<u64>,
}

#[derive(Debug)]
pub(crate) struct Handle {
    pub address: String,
    pub target: Target,
}

/// An index into the evaluator's instances.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Target {
    Resource(usize),
    Module(usize),
}

/// What a walk of a whole value would find. It is kept so that limits are checked without the walk.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Measure {
    /// The count of values, where shared ones count each time and 16 bytes of text count as one.
    pub weight: usize,
    pub depth: usize,
    pub known: bool,
}

impl Measure {
    pub fn of<'a>(values: impl Iterator<Item = &'a Value>) -> Self {
        let mut whole = Self { weight: 1, depth: 1, known: true };
        for part in values.map(Value::measure) {
            whole.weight = whole.weight.saturating_add(part.weight);
            whole.depth = whole.depth.max(part.depth + 1);
            whole.known &= part.known;
        }
        whole
    }
}

impl Value {
    pub fn text(text: impl Into<Rc<str>>) -> Self {
        Self::Text(text.into())
    }

    pub fn count(count: usize) -> Self {
        Self::Number(count as f64)
    }

    /// A number, unless it is too large to be held exactly.
    pub fn exact(number: f64) -> Option<Self> {
        // Adding zero turns a negative zero into zero.
        (number.abs() < FIRST_INEXACT).then_some(Self::Number(number + 0.0))
    }

    /// A set is sorted, and loses its duplicates.
    pub fn sequence(kind: Kind, mut items: Vec<Value>) -> Self {
        if kind == Kind::Set {
            items.sort_by(Self::compare);
            items.dedup_by(|a, b| a.compare(b).is_eq());
        }
        let measure = Measure::of(items.iter());
        Self::Sequence(Rc::new(Collection { kind, items, measure, fingerprint: OnceCell::new() }))
    }

    pub fn list(items: impl IntoIterator<Item = Value>) -> Self {
        Self::sequence(Kind::List, items.into_iter().collect())
    }

    pub fn mapping(kind: Kind, items: Entries) -> Self {
        let mut measure = Measure::of(items.values());
        measure.weight = measure.weight.saturating_add(items.keys().map(|key| key.len() / 16).sum());
        Self::Mapping(Rc::new(Collection { kind, items, measure, fingerprint: OnceCell::new() }))
    }

    pub fn object<'k>(entries: impl IntoIterator<Item = (&'k str, Value)>) -> Self {
        Self::mapping(Kind::Object, entries.into_iter().map(|(key, value)| (key.into(), value)).collect())
    }

    pub fn measure(&self) -> Measure {
        let single = |bytes: usize, known| Measure { weight: 1 + bytes / 16, depth: 0, known };
        match self {
            Self::Null | Self::Bool(_) | Self::Number(_) => single(0, true),
            Self::Text(text) => single(text.len(), true),
            Self::Sequence(sequence) => sequence.measure,
            Self::Mapping(mapping) => mapping.measure,
            Self::Lazy(handle) => single(handle.address.len(), false),
            Self::Unknown(unknown) => unknown.measure(),
        }
    }

    /// Whether no part of it is unknown.
    pub fn is_known(&self) -> bool {
        self.measure().known
    }

    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    pub fn kind(&self) -> Option<Kind> {
        match self {
            Self::Sequence(sequence) => Some(sequence.kind),
            Self::Mapping(mapping) => Some(mapping.kind),
            _ => None,
        }
    }

    /// Why this value will not do where `wanted` is needed.
    pub fn mismatch(&self, wanted: &str) -> Stop {
        let found = match self {
            Self::Unknown(_) | Self::Lazy(_) => return Stop::Unknown,
            Self::Null => "null",
            Self::Bool(_) => "a bool",
            Self::Number(_) => "a number",
            Self::Text(_) => "a string",
            Self::Sequence(_) => "a list",
            Self::Mapping(_) => "a map",
        };
        Stop::Error(format!("expected {wanted}, found {found}"))
    }

    pub fn to_text(&self) -> Outcome<Rc<str>> {
        match self {
            Self::Text(text) => Ok(Rc::clone(text)),
            Self::Number(number) => Ok(number.to_string().into()),
            Self::Bool(flag) => Ok(flag.to_string().into()),
            other => Err(other.mismatch("a string")),
        }
    }

    pub fn to_number(&self) -> Outcome<f64> {
        match self {
            Self::Number(number) => Ok(*number),
            Self::Text(text) => match text.parse::<f64>() {
                Ok(number) if number.abs() < FIRST_INEXACT => Ok(number + 0.0),
                Ok(number) if !number.is_nan() => Err(Stop::Unknown),
                _ => Err(self.mismatch("a number")),
            },
            other => Err(other.mismatch("a number")),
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
        match self {
            Self::Bool(flag) => Ok(*flag),
            Self::Text(text) if matches!(&**text, "true" | "1") => Ok(true),
            Self::Text(text) if matches!(&**text, "false" | "0") => Ok(false),
            other => Err(other.mismatch("a bool")),
        }
    }

    /// The items in order. A set with an unknown member has no known order or length.
    pub fn items(&self) -> Outcome<&[Value]> {
        match self {
            Self::Sequence(set) if set.kind == Kind::Set && set.items.len() > 1 && !set.measure.known => {
                Err(Stop::Unknown)
            }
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

    /// The keys and values that a loop sees. A member of a set is its own key.
    pub fn pairs(&self) -> Outcome<Vec<(Value, Value)>> {
        if let Self::Mapping(mapping) = self {
            let entries = mapping.items.iter();
            return Ok(entries.map(|(key, value)| (Self::Text(Rc::clone(key)), value.clone())).collect());
        }
        let is_set = self.kind() == Some(Kind::Set);
        let key = |index, item: &Value| if is_set { item.clone() } else { Self::count(index) };
        Ok(self.items()?.iter().enumerate().map(|(index, item)| (key(index, item), item.clone())).collect())
    }

    /// A digest of the contents, which is the same in every run.
    pub fn fingerprint(&self) -> u64 {
        match self {
            Self::Null => 0,
            Self::Bool(flag) => digest([flag]),
            Self::Number(number) => digest([number.to_bits()]),
            Self::Text(text) => digest([text]),
            Self::Sequence(sequence) => {
                *sequence.fingerprint.get_or_init(|| digest(sequence.items.iter().map(Self::fingerprint)))
            }
            Self::Mapping(mapping) => *mapping
                .fingerprint
                .get_or_init(|| digest(mapping.items.iter().map(|(key, value)| (key, value.fingerprint())))),
            Self::Lazy(handle) => digest([&handle.address]),
            Self::Unknown(unknown) => digest([unknown.name()]),
        }
    }
}

pub(crate) fn digest(parts: impl IntoIterator<Item = impl Hash>) -> u64 {
    let mut hasher = foldhash::quality::FixedState::default().build_hasher();
    for part in parts {
        part.hash(&mut hasher);
    }
    hasher.finish()
}
