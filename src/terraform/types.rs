//! The types of Terraform's language, with one more for a type that the source does not tell.

use std::collections::BTreeMap;
use std::rc::Rc;

pub(crate) type Attributes = BTreeMap<Rc<str>, Type>;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Type {
    /// Terraform's `any`, which is also the type of a bare `null`.
    Any,
    /// Terraform knows the type, and this evaluator does not. A list of it may also be a tuple, and a map
    /// of it may also be an object.
    Unsure,
    Bool,
    Number,
    Text,
    List(Rc<Type>),
    Set(Rc<Type>),
    Map(Rc<Type>),
    Tuple(Rc<Parts<Vec<Type>>>),
    Object(Rc<Parts<Attributes>>),
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Parts<T> {
    measure: Measure,
    pub types: T,
}

/// What a walk of a whole value or type would find. It is kept so that limits are checked without the walk.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Measure {
    /// The count of parts, where shared ones count each time and 16 bytes of text count as one.
    pub weight: usize,
    pub depth: usize,
    pub known: bool,
}

impl Measure {
    pub fn around(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut whole = Self { weight: 1, depth: 1, known: true };
        for part in parts {
            whole.weight = whole.weight.saturating_add(part.weight);
            whole.depth = whole.depth.max(part.depth + 1);
            whole.known &= part.known;
        }
        whole
    }
}

impl Type {
    pub fn list(element: Self) -> Self {
        Self::List(Rc::new(element))
    }

    pub fn set(element: Self) -> Self {
        Self::Set(Rc::new(element))
    }

    pub fn map(element: Self) -> Self {
        Self::Map(Rc::new(element))
    }

    pub fn tuple(types: Vec<Self>) -> Self {
        Self::Tuple(Rc::new(Parts { measure: Measure::around(types.iter().map(Self::measure)), types }))
    }

    pub fn object(types: Attributes) -> Self {
        Self::Object(Rc::new(Parts { measure: Measure::around(types.values().map(Self::measure)), types }))
    }

    pub fn measure(&self) -> Measure {
        match self {
            Self::List(element) | Self::Set(element) | Self::Map(element) => {
                Measure::around([element.measure()])
            }
            Self::Tuple(parts) => parts.measure,
            Self::Object(parts) => parts.measure,
            single => Measure { weight: 1, depth: 0, known: !matches!(single, Self::Unsure) },
        }
    }

    /// Whether no part of it is unsure.
    pub fn is_sure(&self) -> bool {
        self.measure().known
    }

    /// Whether `any` is a part of it.
    pub fn has_any(&self) -> bool {
        *self == Self::Any || self.inner().iter().any(Self::has_any)
    }

    /// Whether even its kind is unsure.
    pub fn is_vague(&self) -> bool {
        match self {
            Self::List(element) | Self::Map(element) => **element == Self::Unsure,
            other => *other == Self::Unsure,
        }
    }

    pub fn is_primitive(&self) -> bool {
        matches!(self, Self::Bool | Self::Number | Self::Text)
    }

    pub fn is_sequence(&self) -> bool {
        matches!(self, Self::List(_) | Self::Set(_) | Self::Tuple(_))
    }

    pub fn is_mapping(&self) -> bool {
        matches!(self, Self::Map(_) | Self::Object(_))
    }

    /// The type of an item of a list, a set or a map.
    pub fn element(&self) -> Self {
        match self {
            Self::List(element) | Self::Set(element) | Self::Map(element) => (**element).clone(),
            _ => Self::Unsure,
        }
    }

    /// The types that lie directly inside it.
    pub fn inner(&self) -> Vec<Self> {
        match self {
            Self::List(element) | Self::Set(element) | Self::Map(element) => vec![(**element).clone()],
            Self::Tuple(parts) => parts.types.clone(),
            Self::Object(parts) => parts.types.values().cloned().collect(),
            _ => Vec::new(),
        }
    }

    /// The type that a null or an unknown value of type `from` has once it is converted to this one.
    pub fn filled_from(&self, from: &Self) -> Self {
        let fill = |element: &Self| match from {
            Self::List(own) | Self::Set(own) | Self::Map(own) => element.filled_from(own),
            _ => element.filled_from(&Self::Unsure),
        };
        match (self, from) {
            (Self::Any, _) => from.clone(),
            (_, Self::Any) => self.clone(),
            (Self::List(element), _) => Self::list(fill(element)),
            (Self::Set(element), _) => Self::set(fill(element)),
            (Self::Map(element), _) => Self::map(fill(element)),
            (Self::Tuple(parts), Self::Tuple(own)) => Self::tuple(
                parts.types.iter().zip(&own.types).map(|(wanted, own)| wanted.filled_from(own)).collect(),
            ),
            (Self::Tuple(parts), _) => Self::tuple(parts.types.iter().map(fill).collect()),
            (Self::Object(parts), _) => {
                let attribute = |(name, wanted): (&Rc<str>, &Self)| match from {
                    Self::Object(own) => {
                        (Rc::clone(name), wanted.filled_from(own.types.get(name).unwrap_or(&Self::Unsure)))
                    }
                    _ => (Rc::clone(name), fill(wanted)),
                };
                Self::object(parts.types.iter().map(attribute).collect())
            }
            _ => self.clone(),
        }
    }

    /// The word that starts it in a variable's `type`.
    pub fn keyword(&self) -> &'static str {
        match self {
            Self::Any | Self::Unsure => "any",
            Self::Bool => "bool",
            Self::Number => "number",
            Self::Text => "string",
            Self::List(_) => "list",
            Self::Set(_) => "set",
            Self::Map(_) => "map",
            Self::Tuple(_) => "tuple",
            Self::Object(_) => "object",
        }
    }
}
