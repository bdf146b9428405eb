//! Attributes, indexes and splats.

use super::state::{Evaluator, Frame};
use crate::policy::quote;
use crate::terraform::fault::{Outcome, Stop, fail};
use crate::terraform::syntax::Step;
use crate::terraform::types::Type;
use crate::terraform::value::{Form, Kind, Target, Value};

impl Evaluator<'_, '_> {
    pub(super) fn traverse(&mut self, mut value: Value, mut steps: &[Step], frame: &Frame) -> Outcome<Value> {
        while let Some((step, rest)) = steps.split_first() {
            self.spend(1)?;
            steps = rest;
            value = match step {
                Step::Attribute(name) => {
                    let outcome = self.attribute(&value, name);
                    self.or_guess(outcome, part_type(&value, Some(name)), || {
                        format!("{}.{name}", value.label())
                    })?
                }
                Step::Index(key) => {
                    let key = self.evaluate(key, frame)?;
                    self.index(&value, &key)?
                }
                Step::Position(position) => self.index(&value, &Value::count(*position))?,
                Step::Splat | Step::AttributeSplat => {
                    let applies = |next: &&Step| {
                        matches!(step, Step::Splat) || matches!(next, Step::Attribute(_) | Step::Position(_))
                    };
                    let (inner, after) = rest.split_at(rest.iter().take_while(applies).count());
                    steps = after;
                    self.deeper(|evaluator| evaluator.splat(&value, inner, frame))?
                }
            };
        }
        Ok(value)
    }

    pub(super) fn attribute(&mut self, value: &Value, name: &str) -> Outcome<Value> {
        match value {
            Value::Lazy(handle) => match handle.target {
                Target::Resource(index) => self.resource_attribute(index, name),
                Target::Module(scope) => {
                    let output = self.output(scope, name)?;
                    self.converter()
                        .convert(&output, if handle.is_blurred { &Type::Unsure } else { &Type::Any })
                }
            },
            Value::Unknown(_) => match value.own_type() {
                Type::Object(parts) if parts.types.contains_key(name) => Err(Stop::Unknown),
                Type::Any | Type::Unsure | Type::Map(_) => Err(Stop::Unknown),
                _ => fail(format!("there is no attribute {}", quote(name))),
            },
            other => match other.entries()?.get(name) {
                Some(found) => Ok(found.clone()),
                None => fail(format!("there is no attribute or key {}", quote(name))),
            },
        }
    }

    fn index(&mut self, value: &Value, key: &Value) -> Outcome<Value> {
        if value.kind() == Some(Kind::ListOrSet) {
            self.guesses += 1;
        }
        let outcome = match value {
            Value::Sequence(set) if set.kind == Kind::Set => fail("a set has no indexes"),
            Value::Sequence(sequence) => key.to_index().and_then(|index| match sequence.items.get(index) {
                Some(item) => Ok(item.clone()),
                None => fail(format!("the index {index} is past the end of the list")),
            }),
            Value::Mapping(mapping)
                if !key.is_known() && !mapping.items.keys().any(|name| key.could_be(name)) =>
            {
                fail("the map has no such key")
            }
            Value::Mapping(_) | Value::Lazy(_) => key.to_text().and_then(|name| self.attribute(value, &name)),
            other => Err(other.mismatch("a list or a map")),
        };
        if let (Value::Mapping(mapping), false) = (value, key.is_known()) {
            self.spend(mapping.items.len() / 4)?;
        }
        self.or_guess(outcome, part_type(value, key.to_text().ok().as_deref()), || {
            format!("{}[{}]", value.label(), key.label())
        })
    }

    fn splat(&mut self, value: &Value, steps: &[Step], frame: &Frame) -> Outcome<Value> {
        let items = match value {
            Value::Null(own) if own.is_sequence() && !own.is_vague() => {
                return fail("a list that is null has no items");
            }
            Value::Null(own) => {
                self.guesses += usize::from(own.is_vague());
                Ok([].as_slice())
            }
            Value::Sequence(_) | Value::Unknown(_) => value.items(),
            single => Ok(std::slice::from_ref(single)),
        };
        let Ok(items) = items else {
            // The steps are followed for the sake of the name.
            let each = self.or_guess(Err(Stop::Unknown), Type::Unsure, || format!("{}[*]", value.label()))?;
            return Ok(self.traverse(each, steps, frame)?.retyped(Type::list(Type::Unsure)));
        };
        self.spend(items.len())?;
        let results = items
            .iter()
            .map(|item| self.traverse(item.clone(), steps, frame))
            .collect::<Outcome<Vec<_>>>()?;
        if !matches!(value.kind(), Some(Kind::List | Kind::Set | Kind::ListOrSet)) {
            return Ok(Value::tuple(results));
        }
        self.spend(results.iter().map(|result| result.measure().weight / 16).fold(0, usize::saturating_add))?;
        let element = match results.first().map(Value::own_type) {
            _ if value.own_type().is_vague() => Type::Unsure,
            Some(first) if results.iter().all(|result| result.own_type() == first) => first,
            Some(_) => Type::Unsure,
            None => self.type_after(value.element(), steps, frame)?,
        };
        Ok(Value::list(element, results))
    }

    /// The type that `steps` lead to from a value of the type `start`.
    fn type_after(&mut self, start: Type, steps: &[Step], frame: &Frame) -> Outcome<Type> {
        let guesses = self.guesses;
        let end = self.traverse(Value::unknown_of("", start, Form::Something), steps, frame)?.own_type();
        if steps.iter().all(|step| matches!(step, Step::Attribute(_))) && end.is_sure() {
            self.guesses = guesses;
        }
        Ok(end)
    }
}

/// The type of an item or an attribute that is unknown.
fn part_type(whole: &Value, key: Option<&str>) -> Type {
    match (whole, key) {
        (Value::Unknown(_), Some(key)) if let Type::Object(parts) = whole.own_type() => {
            parts.types.get(key).cloned().unwrap_or(Type::Unsure)
        }
        (Value::Unknown(_), _) => whole.own_type().element(),
        _ => whole.element(),
    }
}
