//! A variable's type at work: it fills the `optional` attributes of a value, and then converts it.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::constraint::{Constraint, Field, Inside};
use super::state::{Evaluator, Frame};
use crate::policy::quote;
use crate::terraform::fault::{Outcome, Stop, fail};
use crate::terraform::syntax::{Attribute, Expr};
use crate::terraform::types::Type;
use crate::terraform::value::{Entries, Kind, Value};

impl Evaluator<'_, '_> {
    /// Reads a variable's `type` once, however many instances its module has.
    pub(super) fn constraint(&mut self, written: Option<&Rc<Attribute>>) -> Outcome<Rc<Constraint>> {
        let Some(written) = written else { return Ok(Rc::new(Constraint::plain(Type::Any))) };
        if let Some((_, known)) = self.constraints.get(&Rc::as_ptr(written)) {
            return Ok(Rc::clone(known));
        }
        let constraint = Rc::new(self.read_constraint(&written.value)?);
        self.constraints.insert(Rc::as_ptr(written), (Rc::clone(written), Rc::clone(&constraint)));
        Ok(constraint)
    }

    fn read_constraint(&mut self, written: &Expr) -> Outcome<Constraint> {
        self.spend(1)?;
        let (name, inner) = match written {
            Expr::Call(call) => (&*call.name, call.arguments.first()),
            keyword => (keyword.keyword().map_or("", |word| word), None),
        };
        let mut each = || inner.map_or(Ok(Constraint::plain(Type::Any)), |inner| self.read_constraint(inner));
        Ok(match (name, inner) {
            ("any", None) => Constraint::plain(Type::Any),
            ("string", None) => Constraint::plain(Type::Text),
            ("number", None) => Constraint::plain(Type::Number),
            ("bool", None) => Constraint::plain(Type::Bool),
            ("list", _) => Constraint::collection(Type::list, each()?),
            ("set", _) => Constraint::collection(Type::set, each()?),
            ("map", _) => Constraint::collection(Type::map, each()?),
            ("tuple", Some(Expr::Tuple(items))) => Constraint::tuple(
                items.iter().map(|item| self.read_constraint(item)).collect::<Outcome<_>>()?,
            ),
            ("object", Some(Expr::Object(attributes))) => {
                let mut fields = BTreeMap::new();
                for (name, written) in attributes {
                    fields.insert(Rc::clone(name.keyword().ok_or(Stop::Unknown)?), self.read_field(written)?);
                }
                Constraint::object(fields)
            }
            _ => return fail("its type is not valid"),
        })
    }

    fn read_field(&mut self, written: &Expr) -> Outcome<Field> {
        let arguments = match written {
            Expr::Call(call) if &*call.name == "optional" => &call.arguments,
            required => return Ok(Field { constraint: self.read_constraint(required)?, default: None }),
        };
        let constraint = self.read_constraint(arguments.first().ok_or(Stop::Unknown)?)?;
        let default = match arguments.get(1) {
            Some(default) => self.evaluate(default, &Frame::DETACHED)?,
            None => Value::NULL,
        };
        Ok(Field { default: Some(self.constrain(&default, &constraint)?), constraint })
    }

    pub(super) fn constrain(&mut self, value: &Value, constraint: &Constraint) -> Outcome<Value> {
        let filled = self.filled(value, constraint)?;
        let converted = self.converter().convert(&filled, &constraint.wanted)?;
        // A conversion that could not be followed to its end may be one that Terraform refuses.
        if value.is_known() && !converted.is_known() && value.own_type().is_sure() {
            Err(Stop::Unknown)
        } else {
            Ok(converted)
        }
    }

    /// Gives objects the attributes that they leave out, and takes those of resources and modules.
    fn filled(&mut self, value: &Value, constraint: &Constraint) -> Outcome<Value> {
        if !constraint.has_optional && value.is_known() {
            return Ok(value.clone());
        }
        self.spend(1)?;
        Ok(match (value, &constraint.inside) {
            // The type of what holds nothing may lack optional attributes, and would then not convert.
            (Value::Null(Type::Any), _) => Value::NULL,
            (Value::Null(_), _) => Value::Null(Type::Unsure),
            (Value::Unknown(_), _) if constraint.has_optional => value.retyped(Type::Unsure),
            (Value::Mapping(_) | Value::Lazy(_), Inside::Attributes(fields)) => {
                self.with_fields(value, fields)?
            }
            (Value::Mapping(mapping), Inside::Each(each)) => {
                let entries =
                    mapping.items.iter().map(|(key, item)| Ok((Rc::clone(key), self.filled(item, each)?)));
                Value::object(entries.collect::<Outcome<Entries>>()?)
            }
            (Value::Sequence(sequence), Inside::Each(each)) => {
                let items =
                    sequence.items.iter().map(|item| self.filled(item, each)).collect::<Outcome<Vec<_>>>()?;
                if sequence.is_ordered { Value::tuple(items) } else { Value::list_or_set(items) }
            }
            (Value::Sequence(tuple), Inside::Items(parts))
                if tuple.kind == Kind::Tuple && tuple.items.len() == parts.len() =>
            {
                let items = tuple.items.iter().zip(parts).map(|(item, part)| self.filled(item, part));
                Value::tuple(items.collect::<Outcome<Vec<_>>>()?)
            }
            _ => value.clone(),
        })
    }

    fn with_fields(&mut self, value: &Value, fields: &BTreeMap<Rc<str>, Field>) -> Outcome<Value> {
        self.spend(fields.len())?;
        let mut entries = Entries::new();
        for (name, field) in fields {
            let found = match value {
                Value::Mapping(mapping) => mapping.items.get(name).cloned(),
                lazy => match self.attribute(lazy, name) {
                    Err(Stop::Error(_)) => None,
                    outcome => Some(outcome?),
                },
            };
            let attribute = match (found, &field.default) {
                (Some(Value::Null(_)), Some(default)) if !default.is_null() => default.clone(),
                (Some(found), _) => self.deeper(|evaluator| evaluator.filled(&found, &field.constraint))?,
                (None, Some(default)) => default.clone(),
                (None, None) => return fail(format!("the attribute {} is required", quote(name))),
            };
            entries.insert(Rc::clone(name), attribute);
        }
        Ok(Value::object(entries))
    }
}
