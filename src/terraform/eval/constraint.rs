//! The `type` of a variable.

use std::collections::BTreeMap;
use std::rc::Rc;

use crate::terraform::types::Type;
use crate::terraform::value::Value;

pub(super) struct Constraint {
    pub wanted: Type,
    pub inside: Inside,
    /// Whether any attribute in it is optional.
    pub has_optional: bool,
}

pub(super) enum Inside {
    Nothing,
    Each(Box<Constraint>),
    Items(Vec<Constraint>),
    Attributes(BTreeMap<Rc<str>, Field>),
}

/// An attribute of an object.
pub(super) struct Field {
    pub constraint: Constraint,
    /// What stands in where it is left out or null. It is `None` for one that is required.
    pub default: Option<Value>,
}

impl Constraint {
    pub fn plain(wanted: Type) -> Self {
        Self { wanted, inside: Inside::Nothing, has_optional: false }
    }

    pub fn collection(kind: fn(Type) -> Type, each: Self) -> Self {
        Self {
            wanted: kind(each.wanted.clone()),
            has_optional: each.has_optional,
            inside: Inside::Each(Box::new(each)),
        }
    }

    pub fn tuple(items: Vec<Self>) -> Self {
        Self {
            wanted: Type::tuple(items.iter().map(|item| item.wanted.clone()).collect()),
            has_optional: items.iter().any(|item| item.has_optional),
            inside: Inside::Items(items),
        }
    }

    pub fn object(fields: BTreeMap<Rc<str>, Field>) -> Self {
        let types = fields.iter().map(|(name, field)| (Rc::clone(name), field.constraint.wanted.clone()));
        Self {
            wanted: Type::object(types.collect()),
            has_optional: fields
                .values()
                .any(|field| field.default.is_some() || field.constraint.has_optional),
            inside: Inside::Attributes(fields),
        }
    }
}
