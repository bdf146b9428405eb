//! The values of Terraform's language. Collections are shared, so a copy costs nothing.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::hash::{BuildHasher, Hash, Hasher};
use std::rc::Rc;

use icu_normalizer::ComposingNormalizerBorrowed;

use super::types::{Measure, Type};

/// A longer name of an unknown value is cut, and ends in a digest of the whole.
pub(super) const LONGEST_NAME: usize = 200;

pub(crate) type Entries = BTreeMap<Rc<str>, Value>;

#[derive(Debug, Clone)]
pub(crate) enum Value {
    Null(Type),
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
    /// It went through a conversion whose type is unsure, so it may be any of the three above.
    ListOrSet,
    Object,
    Map,
}

#[derive(Debug)]
pub(crate) struct Collection<T> {
    pub kind: Kind,
    pub items: T,
    /// The type of the items of a list, a set or a map.
    pub element: Type,
    /// Whether Terraform has as many items, in the same order.
    pub is_ordered: bool,
    measure: Measure,
    own_type: OnceCell<Type>,
    fingerprint: OnceCell<u64>,
}

#[derive(Debug)]
pub(crate) struct Handle {
    pub address: String,
    pub target: Target,
    /// It went through a conversion, which may have changed the types of its attributes.
    pub is_blurred: bool,
}

/// An index into the evaluator's instances.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Target {
    Resource(usize),
    Module(usize),
}

#[derive(Debug)]
pub(crate) struct Unknown {
    name: String,
    pub form: Form,
    own_type: Type,
    measure: Measure,
}

/// What is known of an unknown value all the same.
#[derive(Debug, Clone)]
pub(crate) enum Form {
    /// It could be any value of its type, null included.
    Anything,
    /// It is not null.
    Something,
    /// Digits that a provider assigns. For the number of a project, this holds the project's ID.
    Digits { of_project: Option<Value> },
    /// A string that joins these pieces, each of which is text or is unknown.
    Joined(Vec<Value>),
    /// The JSON text of a value that has unknown parts.
    Json(Value),
    /// This bool, number or string, or the same as another of those types, as `true` and `"true"` are.
    Loose(Value),
    /// A number that lies between this whole one and the next.
    Fraction { floor: f64 },
}

impl Unknown {
    pub fn name(&self) -> &str {
        &self.name
    }
}

impl<T> Collection<T> {
    fn new(kind: Kind, element: Type, items: T, is_ordered: bool, measure: Measure) -> Rc<Self> {
        let measure = if measure.weight == 1 { with_type(measure, &element) } else { measure };
        let (own_type, fingerprint) = Default::default();
        Rc::new(Self { kind, items, element, is_ordered, measure, own_type, fingerprint })
    }

    fn type_by(&self, structure: impl FnOnce(&T) -> Type) -> Type {
        let made = || match self.kind {
            Kind::List => Type::list(self.element.clone()),
            Kind::Set => Type::set(self.element.clone()),
            Kind::Map => Type::map(self.element.clone()),
            Kind::ListOrSet => Type::Unsure,
            Kind::Tuple | Kind::Object => structure(&self.items),
        };
        self.own_type.get_or_init(made).clone()
    }
}

/// A value that holds nothing can still have a large type, which the limits must see.
fn with_type(measure: Measure, own: &Type) -> Measure {
    let own = own.measure();
    let weight = measure.weight.saturating_add(own.weight / 16);
    Measure { weight, depth: measure.depth.max(own.depth / 16), ..measure }
}

/// Terraform keeps all text in Unicode's composed form.
fn composed(text: Rc<str>) -> Rc<str> {
    if text.is_ascii() { text } else { ComposingNormalizerBorrowed::new_nfc().normalize(&text).into() }
}

impl Value {
    /// A bare `null`.
    pub const NULL: Self = Self::Null(Type::Any);

    pub fn text(text: impl Into<Rc<str>>) -> Self {
        Self::Text(composed(text.into()))
    }

    pub fn count(count: usize) -> Self {
        Self::Number(count as f64)
    }

    pub(super) fn sequence(kind: Kind, element: Type, items: Vec<Value>, is_ordered: bool) -> Self {
        let measure = Measure::around(items.iter().map(Self::measure));
        Self::Sequence(Collection::new(kind, element, items, is_ordered, measure))
    }

    pub fn tuple(items: impl IntoIterator<Item = Value>) -> Self {
        Self::sequence(Kind::Tuple, Type::Unsure, items.into_iter().collect(), true)
    }

    pub fn list(element: Type, items: impl IntoIterator<Item = Value>) -> Self {
        Self::sequence(Kind::List, element, items.into_iter().collect(), true)
    }

    fn mapping(kind: Kind, element: Type, items: Entries) -> Self {
        let mut measure = Measure::around(items.values().map(Self::measure));
        measure.weight = measure.weight.saturating_add(items.keys().map(|key| key.len() / 16).sum());
        Self::Mapping(Collection::new(kind, element, items, true, measure))
    }

    pub fn map(element: Type, entries: Entries) -> Self {
        Self::mapping(Kind::Map, element, entries)
    }

    pub fn object<K: Into<Rc<str>>>(entries: impl IntoIterator<Item = (K, Value)>) -> Self {
        let entries = entries.into_iter().map(|(key, value)| (composed(key.into()), value));
        Self::mapping(Kind::Object, Type::Unsure, entries.collect())
    }

    pub fn unknown(name: impl Into<String>) -> Self {
        Self::unknown_of(name, Type::Unsure, Form::Anything)
    }

    pub fn unknown_of(name: impl Into<String>, own_type: Type, form: Form) -> Self {
        let inside = match &form {
            Form::Digits { of_project } => of_project.as_slice(),
            Form::Joined(pieces) => pieces.as_slice(),
            Form::Json(inner) => std::slice::from_ref(inner),
            _ => &[],
        };
        let name = shortened(name.into());
        let mut measure = Measure { known: false, ..Measure::around(inside.iter().map(Self::measure)) };
        measure.weight = measure.weight.saturating_add(name.len() / 16);
        Self::Unknown(Rc::new(Unknown { name, form, measure: with_type(measure, &own_type), own_type }))
    }

    pub fn measure(&self) -> Measure {
        let single = |bytes: usize, known| Measure { weight: 1 + bytes / 16, depth: 0, known };
        match self {
            Self::Null(own) => with_type(single(0, true), own),
            Self::Bool(_) | Self::Number(_) => single(0, true),
            Self::Text(text) => single(text.len(), true),
            Self::Sequence(sequence) => sequence.measure,
            Self::Mapping(mapping) => mapping.measure,
            Self::Lazy(handle) => single(handle.address.len(), false),
            Self::Unknown(unknown) => unknown.measure,
        }
    }

    pub fn own_type(&self) -> Type {
        match self {
            Self::Null(own) => own.clone(),
            Self::Bool(_) => Type::Bool,
            Self::Number(_) => Type::Number,
            Self::Text(_) => Type::Text,
            Self::Sequence(sequence) => {
                sequence.type_by(|items| Type::tuple(items.iter().map(Self::own_type).collect()))
            }
            Self::Mapping(mapping) => mapping.type_by(|entries| {
                Type::object(entries.iter().map(|(key, value)| (Rc::clone(key), value.own_type())).collect())
            }),
            Self::Lazy(_) => Type::map(Type::Unsure),
            Self::Unknown(unknown) => unknown.own_type.clone(),
        }
    }

    /// Whether no part of it is unknown.
    pub fn is_known(&self) -> bool {
        self.measure().known
    }

    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null(_))
    }

    pub fn kind(&self) -> Option<Kind> {
        match self {
            Self::Sequence(sequence) => Some(sequence.kind),
            Self::Mapping(mapping) => Some(mapping.kind),
            _ => None,
        }
    }

    pub fn form(&self) -> Option<&Form> {
        match self {
            Self::Unknown(unknown) => Some(&unknown.form),
            _ => None,
        }
    }

    /// A digest of the contents, which is the same in every run.
    pub fn fingerprint(&self) -> u64 {
        match self {
            Self::Null(_) => 0,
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
            Self::Unknown(unknown) => match &unknown.form {
                Form::Loose(inner) => inner.fingerprint(),
                _ => digest([unknown.name()]),
            },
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

fn shortened(mut name: String) -> String {
    if name.len() > LONGEST_NAME {
        let whole = digest([&name]) >> 32;
        name.truncate(name.floor_char_boundary(LONGEST_NAME - 9));
        name.push_str(&format!("~{whole:08x}"));
    }
    name
}
