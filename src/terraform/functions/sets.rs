//! Functions that compare, order or convert the items of a collection.

use super::context::Context;
use crate::terraform::fault::{Outcome, Stop, fail};
use crate::terraform::types::Type;
use crate::terraform::unify::Converter;
use crate::terraform::value::{Kind, Value};

pub(super) fn call(name: &str, arguments: &[Value], context: &mut Context<'_>) -> Outcome<Option<Value>> {
    let converter = &mut context.converter();
    Ok(Some(match (name, arguments) {
        ("tostring", [value]) => converter.convert(value, &Type::Text)?,
        ("tonumber" | "tobool", [Value::Unknown(_)]) => return Err(Stop::Unknown),
        ("tonumber", [value]) => converter.change(value, &Type::Number)?,
        ("tobool", [value]) => converter.change(value, &Type::Bool)?,
        ("toset", [value]) => converter.change(value, &Type::set(Type::Any))?,
        ("tolist", [value]) => converter.change(value, &Type::list(Type::Any))?,
        ("tomap", [value]) => converter.change(value, &Type::map(Type::Any))?,
        // Only later versions of Terraform look for null.
        ("contains", [_, Value::Null(_)]) => return Err(Stop::Unknown),
        ("contains", [list, wanted]) => {
            if !wanted.is_present() {
                converter.guess();
            }
            Value::Bool(contains(list.members()?, wanted)?)
        }
        ("index", [list, wanted]) => {
            for (index, item) in list.items()?.iter().enumerate() {
                if item.equals(wanted)? {
                    return Ok(Some(Value::count(index)));
                }
            }
            return fail("the item is not in the list");
        }
        ("distinct", [list]) if list.items()?.len() <= 1 => list.clone(),
        ("distinct", [list]) => {
            let mut numbered: Vec<_> = comparable(list)?.iter().enumerate().collect();
            numbered.sort_by(|a, b| a.1.compare(b.1));
            numbered.dedup_by(|a, b| a.1.compare(b.1).is_eq());
            numbered.sort_by_key(|(position, _)| *position);
            Value::list(list.element(), numbered.into_iter().map(|(_, item)| item.clone()))
        }
        ("sort", [list]) => {
            let mut texts = list.items()?.iter().map(Value::to_text).collect::<Outcome<Vec<_>>>()?;
            texts.sort();
            Value::list(Type::Text, texts.into_iter().map(Value::Text))
        }
        ("setunion" | "setintersection" | "setsubtract", sets) => combine(name, sets, converter)?,
        ("setproduct", factors) => product(factors, converter)?,
        ("matchkeys", [values, keys, wanted]) => {
            let common = converter.unify(&[keys.own_type(), wanted.own_type()])?;
            let (keys, wanted) = (converter.convert(keys, &common)?, converter.convert(wanted, &common)?);
            if values.items()?.len() != keys.items()?.len() {
                return fail("the lists differ in length");
            }
            if keys.element() != wanted.element() {
                return Err(Stop::Unknown);
            }
            let wanted = Lookup::of(&wanted)?;
            let pairs = values.items()?.iter().zip(comparable(&keys)?);
            Value::list(
                values.element(),
                pairs.filter(|(_, key)| wanted.has(key)).map(|(value, _)| value.clone()),
            )
        }
        _ => return Ok(None),
    }))
}

/// The members, if their contents alone tell whether two are equal.
fn comparable(collection: &Value) -> Outcome<&[Value]> {
    let is_plain = |member: &Value| member.is_null() || member.own_type().is_sure();
    let members = collection.members()?;
    if collection.is_known() && members.iter().all(is_plain) { Ok(members) } else { Err(Stop::Unknown) }
}

/// The members of a collection, sorted so that they can be searched.
struct Lookup<'a>(Vec<&'a Value>);

impl<'a> Lookup<'a> {
    fn of(collection: &'a Value) -> Outcome<Self> {
        let mut members: Vec<_> = comparable(collection)?.iter().collect();
        members.sort_by(|a, b| a.compare(b));
        Ok(Self(members))
    }

    fn has(&self, wanted: &Value) -> bool {
        self.0.binary_search_by(|member| member.compare(wanted)).is_ok()
    }
}

fn contains(items: &[Value], wanted: &Value) -> Outcome<bool> {
    let mut outcome = Ok(false);
    for item in items {
        match item.equals(wanted) {
            Ok(true) => return Ok(true),
            Ok(false) => {}
            Err(stop) => outcome = Err(stop),
        }
    }
    outcome
}

fn combine(name: &str, sets: &[Value], converter: &mut Converter<'_>) -> Outcome<Value> {
    let mut elements = Vec::new();
    for set in sets {
        if !set.members()?.is_empty() || set.element() != Type::Any {
            elements.push(set.element());
        }
    }
    let element = if elements.is_empty() { Type::Any } else { converter.unify(&elements)? };
    let sets = converter.each(sets, &Type::set(element.clone()))?;
    let Some((first, others)) =
        sets.split_first().filter(|_| sets.iter().all(|set| set.element() == element))
    else {
        return Err(Stop::Unknown);
    };
    let mut members = first.members()?.to_vec();
    for other in others {
        if name == "setunion" {
            members.extend_from_slice(other.members()?);
        } else {
            let other = comparable(first).and_then(|_| Lookup::of(other))?;
            converter.budget.spend(first.measure().weight)?;
            members.retain(|member| other.has(member) == (name == "setintersection"));
        }
    }
    Ok(Value::set(element, members))
}

fn product(factors: &[Value], converter: &mut Converter<'_>) -> Outcome<Value> {
    let (mut elements, mut lists) = (Vec::new(), Vec::new());
    for factor in factors {
        let items = factor.items()?;
        let element = match factor.kind() {
            Some(Kind::Tuple) if items.is_empty() => Type::Any,
            Some(Kind::Tuple) => converter.unify(&factor.own_type().inner())?,
            _ => factor.element(),
        };
        // Terraform converts the items only as it uses them, and has further rules for those that still differ.
        let items = converter.each(items, &element).map_err(Stop::doubted)?;
        if element.is_sure() && items.iter().any(|item| item.own_type() != element) {
            return Err(Stop::Unknown);
        }
        lists.push(items);
        elements.push(element);
    }
    let count = lists.iter().map(Vec::len).fold(1, usize::saturating_mul);
    converter.budget.spend(count.saturating_mul(lists.len() + 2))?;
    let combination = |mut number: usize| {
        let mut row = Vec::with_capacity(lists.len());
        for list in lists.iter().rev() {
            row.extend(list.get(number % list.len()).cloned());
            number /= list.len();
        }
        Value::tuple(row.into_iter().rev())
    };
    let rows = converter.budget.admit(Value::list(Type::tuple(elements), (0..count).map(combination)))?;
    let has = |kind| factors.iter().any(|factor| factor.kind() == Some(kind));
    if !has(Kind::Set) && !has(Kind::ListOrSet) {
        return Ok(rows);
    }
    converter.budget.spend(rows.measure().weight)?;
    let items = rows.items()?.to_vec();
    Ok(if has(Kind::Set) { Value::set(rows.element(), items) } else { Value::list_or_set(items) })
}
