//! A variable's type: it converts the value, drops attributes that it lacks, and fills `optional` ones.

use std::rc::Rc;

use super::{Evaluator, Frame};
use crate::policy::quote;
use crate::terraform::fault::{Outcome, Stop, fail};
use crate::terraform::syntax::Expr;
use crate::terraform::value::{Entries, Kind, Value};

impl Evaluator<'_, '_> {
    pub(super) fn convert(&mut self, value: &Value, constraint: &Expr) -> Outcome<Value> {
        self.spend(1)?;
        if matches!(value, Value::Null | Value::Unknown(_)) {
            return Ok(value.clone());
        }
        let (name, inner) = match constraint {
            Expr::Call(call) => (&*call.name, call.arguments.first()),
            keyword => (keyword.keyword().map_or("any", |word| word), None),
        };
        let outcome = self.deeper(|evaluator| evaluator.convert_to(value, name, inner));
        self.or_guess(outcome, || format!("{name}({})", value.label()))
    }

    fn convert_to(&mut self, value: &Value, name: &str, inner: Option<&Expr>) -> Outcome<Value> {
        let mut element = |item: &Value| match inner {
            Some(constraint) => self.convert(item, constraint),
            None => self.spend(1).map(|()| item.clone()),
        };
        match (name, inner, value) {
            ("string", ..) => value.to_text().map(Value::Text),
            ("number", ..) => value.to_number().map(Value::Number),
            ("bool", ..) => value.to_bool().map(Value::Bool),
            ("set", _, Value::Sequence(sequence)) => {
                let members = sequence.items.iter().map(element).collect::<Outcome<_>>()?;
                self.spend(value.measure().weight)?;
                Ok(Value::sequence(Kind::Set, members))
            }
            ("list" | "set", ..) => {
                Ok(Value::sequence(Kind::List, value.items()?.iter().map(element).collect::<Outcome<_>>()?))
            }
            ("map", ..) => {
                let entries = value.entries()?.iter().map(|(key, item)| Ok((Rc::clone(key), element(item)?)));
                Ok(Value::mapping(Kind::Map, entries.collect::<Outcome<_>>()?))
            }
            ("tuple", Some(Expr::Tuple(constraints)), _) => {
                if value.items()?.len() != constraints.len() {
                    return fail(format!("expected a tuple of {} items", constraints.len()));
                }
                let items =
                    value.items()?.iter().zip(constraints).map(|(item, each)| self.convert(item, each));
                Ok(Value::sequence(Kind::Tuple, items.collect::<Outcome<_>>()?))
            }
            ("object", Some(Expr::Object(attributes)), _) => self.convert_to_object(value, attributes),
            _ => Ok(value.clone()),
        }
    }

    fn convert_to_object(&mut self, value: &Value, attributes: &[(Expr, Expr)]) -> Outcome<Value> {
        let mut entries = Entries::new();
        for (name, constraint) in attributes {
            let name = name.keyword().ok_or(Stop::Unknown)?;
            let found = match value {
                Value::Lazy(_) => match self.attribute(value, name) {
                    Err(Stop::Error(_)) => None,
                    outcome => Some(outcome?),
                },
                other => other.entries()?.get(name).cloned(),
            };
            let converted = match (constraint, found) {
                (Expr::Call(call), found) if &*call.name == "optional" => {
                    let given = match (found.filter(|found| !found.is_null()), call.arguments.get(1)) {
                        (Some(found), _) => found,
                        (None, Some(default)) => self.evaluate(default, &Frame::DETACHED)?,
                        (None, None) => Value::Null,
                    };
                    self.convert(&given, call.arguments.first().ok_or(Stop::Unknown)?)?
                }
                (required, Some(found)) => self.convert(&found, required)?,
                (_, None) => return fail(format!("the attribute {} is required", quote(name))),
            };
            entries.insert(Rc::clone(name), converted);
        }
        Ok(Value::mapping(Kind::Object, entries))
    }
}
