//! Functions that compare, order or convert the items of a collection.
#![expect(
    clippy::mutable_key_type,
    reason = "a value only caches its fingerprint, which plays no part in its order"
)]

use std::collections::BTreeSet;

use super::Context;
use crate::terraform::equality::Ordered;
use crate::terraform::fault::{Outcome, Stop, fail};
use crate::terraform::value::{Kind, Value};

pub(super) fn call(name: &str, arguments: &[Value], context: &mut Context<'_>) -> Outcome<Option<Value>> {
    Ok(Some(match (name, arguments) {
        ("toset" | "tolist" | "tomap", [same @ (Value::Null | Value::Unknown(_))]) => same.clone(),
        ("toset", [set]) => Value::sequence(Kind::Set, unified(members(set)?)),
        ("tolist", [list]) => Value::list(unified(list.items()?)),
        ("tomap", [map]) => {
            let values = unified(&map.entries()?.values().cloned().collect::<Vec<_>>());
            Value::mapping(Kind::Map, map.entries()?.keys().cloned().zip(values).collect())
        }
        ("contains", [list, wanted]) => Value::Bool(contains(members(list)?, wanted)?),
        ("index", [list, wanted]) => {
            for (index, item) in list.items()?.iter().enumerate() {
                if item.equals(wanted)? {
                    return Ok(Some(Value::count(index)));
                }
            }
            return fail("the item is not in the list");
        }
        ("distinct", [list]) if list.items()?.len() == 1 => Value::list(list.items()?.to_vec()),
        ("distinct", [list]) => {
            let (items, mut seen) = (unified(known(list)?), BTreeSet::new());
            Value::list(items.iter().filter(|item| seen.insert(Ordered(item))).cloned())
        }
        ("sort", [list]) => {
            let mut texts = list.items()?.iter().map(Value::to_text).collect::<Outcome<Vec<_>>>()?;
            texts.sort();
            Value::list(texts.into_iter().map(Value::Text))
        }
        ("setunion", sets @ [_, ..]) => Value::sequence(
            Kind::Set,
            unified(&sets.iter().map(members).collect::<Outcome<Vec<_>>>()?.concat()),
        ),
        ("setintersection", [first, others @ ..]) => {
            let mut kept = known(first)?.to_vec();
            for other in others {
                let other = as_set(known(other)?);
                kept.retain(|item| other.contains(&Ordered(item)));
            }
            Value::sequence(Kind::Set, kept)
        }
        ("setsubtract", [first, second]) => {
            let removed = as_set(known(second)?);
            let kept = known(first)?.iter().filter(|item| !removed.contains(&Ordered(item)));
            Value::sequence(Kind::Set, kept.cloned().collect())
        }
        ("setproduct", factors @ [_, _, ..]) => product(factors, context)?,
        ("matchkeys", [values, keys, wanted]) => {
            if values.items()?.len() != keys.items()?.len() {
                return fail("the lists differ in length");
            }
            let wanted = as_set(known(wanted)?);
            let pairs = values.items()?.iter().zip(known(keys)?);
            Value::list(
                pairs.filter(|(_, key)| wanted.contains(&Ordered(key))).map(|(value, _)| value.clone()),
            )
        }
        _ => return Ok(None),
    }))
}

/// The items, where their order and number do not matter.
fn members(value: &Value) -> Outcome<&[Value]> {
    match value {
        Value::Sequence(sequence) => Ok(&sequence.items),
        other => other.items(),
    }
}

fn known(value: &Value) -> Outcome<&[Value]> {
    if value.is_known() { value.items() } else { Err(Stop::Unknown) }
}

fn as_set(items: &[Value]) -> BTreeSet<Ordered<'_>> {
    items.iter().map(Ordered).collect()
}

/// The items of a list or set have one type, so numbers and bools among strings become strings.
fn unified(items: &[Value]) -> Vec<Value> {
    let has_text = items.iter().any(|item| matches!(item, Value::Text(_)));
    let unify = |item: &Value| match item {
        Value::Number(_) | Value::Bool(_) if has_text => item.to_piece().unwrap_or(Value::Null),
        other => other.clone(),
    };
    items.iter().map(unify).collect()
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

fn product(factors: &[Value], context: &mut Context<'_>) -> Outcome<Value> {
    let lists = factors.iter().map(Value::items).collect::<Outcome<Vec<_>>>()?;
    let count = lists.iter().map(|list| list.len()).fold(1, usize::saturating_mul);
    context.budget.spend(count.saturating_mul(lists.len() + 2))?;
    let combination = |mut number: usize| {
        let mut row = Vec::with_capacity(lists.len());
        for list in lists.iter().rev() {
            row.extend(list.get(number % list.len()).cloned());
            number /= list.len();
        }
        row.reverse();
        Value::sequence(Kind::Tuple, row)
    };
    let rows = context.budget.admit(Value::list((0..count).map(combination)))?;
    if factors.iter().all(|factor| factor.kind() != Some(Kind::Set)) {
        return Ok(rows);
    }
    context.budget.spend(rows.measure().weight)?;
    Ok(Value::sequence(Kind::Set, rows.items()?.to_vec()))
}
