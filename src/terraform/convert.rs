//! A value as one of another type, by the rules of go-cty.

use std::rc::Rc;

use super::fault::{Outcome, Stop, fail};
use super::types::Type;
use super::unify::Converter;
use super::value::{Form, Kind, Value};
use crate::policy::quote;

impl Converter<'_> {
    /// A part that cannot be converted for want of a known value is left unknown in its place.
    pub fn convert(&mut self, value: &Value, to: &Type) -> Outcome<Value> {
        let from = value.own_type();
        self.budget.spend(from.measure().weight.min(to.measure().weight) / 16)?;
        if *to == Type::Any || from == *to && to.is_sure() {
            return Ok(value.clone());
        }
        self.budget.spend(1)?;
        match self.change(value, to) {
            Err(Stop::Unknown) => {
                self.guess();
                let name = format!("{}({})", to.keyword(), value.label());
                Ok(Value::unknown_of(name, self.filled(to, &Type::Unsure)?, Form::Anything))
            }
            outcome => outcome,
        }
    }

    fn filled(&mut self, to: &Type, from: &Type) -> Outcome<Type> {
        self.budget.spend(to.measure().weight / 4)?;
        Ok(to.filled_from(from))
    }

    /// Converts a value, or stops if the whole of it would be unknown.
    pub fn change(&mut self, value: &Value, to: &Type) -> Outcome<Value> {
        let from = &value.own_type();
        match (value, to) {
            (_, Type::Unsure) => {
                self.budget.spend(value.measure().weight)?;
                Ok(value.blurred())
            }
            (Value::Unknown(_), Type::Text) if value.to_text().is_ok() => value.to_piece(),
            (Value::Unknown(_), Type::Number) if value.to_number().is_ok() => {
                value.to_number().map(Value::Number)
            }
            // The string `"1"` is a bool, but the number is not.
            (Value::Unknown(_), Type::Bool) if value.to_bool().is_ok() && value.to_number().is_err() => {
                value.to_bool().map(Value::Bool)
            }
            (Value::Null(_) | Value::Unknown(_), _) => {
                self.check(from, to)?;
                let own_type = self.filled(to, from)?;
                if value.is_null() {
                    return Ok(Value::Null(own_type));
                }
                if from != to && !(from.is_primitive() && *to == Type::Text) {
                    self.guess();
                }
                match value.form() {
                    Some(Form::Loose(_)) => Err(Stop::Unknown),
                    _ => Ok(value.retyped(own_type)),
                }
            }
            (Value::Lazy(_), _) if from == to => Ok(value.blurred()),
            (_, Type::Text) => value.to_text().map(Value::Text),
            (_, Type::Number) => value.to_number().map(Value::Number),
            (_, Type::Bool) => value.to_bool().map(Value::Bool),
            (_, Type::List(element)) => {
                let (element, items) = self.elements(value, value.items()?, element, to)?;
                Ok(Value::list(element, items))
            }
            (_, Type::Set(element)) => {
                let (element, members) = self.elements(value, value.members()?, element, to)?;
                self.budget.spend(value.measure().weight)?;
                Ok(Value::set(element, members))
            }
            (_, Type::Map(element)) => {
                let values: Vec<_> = value.entries()?.values().cloned().collect();
                let (element, values) = self.elements(value, &values, element, to)?;
                Ok(Value::map(element, value.entries()?.keys().cloned().zip(values).collect()))
            }
            (_, Type::Tuple(parts)) => {
                if from.is_vague() {
                    return Err(Stop::Unknown);
                }
                if value.kind() != Some(Kind::Tuple) || value.items()?.len() != parts.types.len() {
                    return fail(format!("expected a tuple of {} items", parts.types.len()));
                }
                let items =
                    value.items()?.iter().zip(&parts.types).map(|(item, part)| self.convert(item, part));
                Ok(Value::tuple(items.collect::<Outcome<Vec<_>>>()?))
            }
            (_, Type::Object(parts)) => {
                let mut attributes = Vec::new();
                for (name, part) in &parts.types {
                    let Some(found) = value.entries()?.get(name) else {
                        return fail(format!("the attribute {} is required", quote(name)));
                    };
                    attributes.push((Rc::clone(name), self.convert(found, part)?));
                }
                value.entries().map(|_| Value::object(attributes))
            }
            (_, Type::Any) => Ok(value.clone()),
        }
    }

    fn check(&mut self, from: &Type, to: &Type) -> Outcome<()> {
        match self.converts(from, to)? {
            true => Ok(()),
            false if from.is_sure() => fail(format!("expected a {}, found another type", to.keyword())),
            false => Err(Stop::Unknown),
        }
    }

    /// Converts the `items` of `source` for the collection `to`, and gives the type that they then share.
    fn elements(
        &mut self,
        source: &Value,
        items: &[Value],
        wanted: &Type,
        to: &Type,
    ) -> Outcome<(Type, Vec<Value>)> {
        let from = source.own_type();
        let is_structure = matches!(from, Type::Tuple(_) | Type::Object(_));
        if items.is_empty() {
            self.check(&from, to)?;
            let element = match wanted {
                _ if from.is_vague() => self.filled(wanted, &Type::Unsure)?,
                Type::Any if !is_structure => source.element(),
                _ => wanted.clone(),
            };
            return Ok((element, Vec::new()));
        }
        let element = match wanted {
            Type::Any if is_structure => match self.element_for(&from, wanted)? {
                Some(element) => element,
                None if from.is_sure() => return fail("the items have no type in common"),
                None => return Err(Stop::Unknown),
            },
            Type::Any if from.is_vague() => {
                self.unify(&items.iter().map(Value::own_type).collect::<Vec<_>>())?
            }
            _ => wanted.clone(),
        };
        let items = self.each(items, &element)?;
        if element == Type::Unsure {
            return Ok((element, items));
        }
        // Where `any` lies inside the element, the items can still differ.
        let mut types: Vec<_> = items.iter().map(Value::own_type).collect();
        let unifies_again = match to {
            Type::List(_) => is_structure,
            Type::Map(_) => {
                element.is_sequence() && !matches!(element, Type::Tuple(_)) || element.is_mapping()
            }
            _ => false,
        };
        if !unifies_again && types.iter().any(|each| *each != Type::Any) {
            types.retain(|each| *each != Type::Any);
        }
        let common = self.unify(&types)?;
        let is_shared = types.iter().all(|each| *each == common);
        if !is_shared && !unifies_again && types.iter().all(Type::is_sure) {
            return fail("the items differ in type");
        }
        // From map to map, Terraform allows fewer conversions this second time.
        if !is_shared && source.kind() == Some(Kind::Map) && from.is_sure() {
            return Err(Stop::Unknown);
        }
        if is_shared && types.len() == items.len() {
            return Ok((common, items));
        }
        let items = self.each(&items, &common)?;
        // Terraform has further rules for items that differ even now.
        if common.is_sure() && items.iter().any(|item| item.own_type() != common) {
            return Err(Stop::Unknown);
        }
        Ok((common, items))
    }

    pub fn each(&mut self, values: &[Value], to: &Type) -> Outcome<Vec<Value>> {
        values.iter().map(|value| self.convert(value, to)).collect()
    }
}
