//! Functions of lists and maps. Most move their items without looking at them, so unknown ones pass through.

use std::collections::BTreeMap;
use std::ops::Bound;
use std::rc::Rc;

use super::Context;
use crate::terraform::fault::{Outcome, Stop, fail};
use crate::terraform::value::{Entries, Kind, Value};

pub(super) fn call(name: &str, arguments: &[Value], _: &mut Context<'_>) -> Outcome<Option<Value>> {
    Ok(Some(match (name, arguments) {
        ("lookup", [map, key, default @ ..]) => lookup(map.entries()?, key, default.first())?,
        ("length", [value]) => Value::count(length(value)?),
        ("merge", maps) => merge(maps)?,
        ("concat", lists @ [_, ..]) => {
            let kind = if lists.iter().all(|list| list.kind() == Some(Kind::List)) {
                Kind::List
            } else {
                Kind::Tuple
            };
            Value::sequence(kind, lists.iter().map(Value::items).collect::<Outcome<Vec<_>>>()?.concat())
        }
        ("flatten", [list]) => {
            let mut flat = Vec::new();
            flatten(list.items()?, &mut flat)?;
            Value::sequence(Kind::Tuple, flat)
        }
        ("keys", [map]) => {
            Value::sequence(sequence_for(map), map.entries()?.keys().cloned().map(Value::Text).collect())
        }
        ("values", [map]) => Value::sequence(sequence_for(map), map.entries()?.values().cloned().collect()),
        ("zipmap", [keys, values]) => zipmap(keys.items()?, values)?,
        ("element", [list, index]) => element(list, index.to_integer()?)?,
        ("coalesce", choices) => coalesce(choices)?,
        ("coalescelist", lists) => coalesce_lists(lists)?,
        ("compact", [list]) => compact(list.items()?)?,
        ("one", [list]) => match list.items()? {
            [] => Value::Null,
            [only] => only.clone(),
            _ => return fail("the list has more than one item"),
        },
        ("slice", [list, start, end]) => match list.items()?.get(start.to_index()?..end.to_index()?) {
            Some(items) => Value::sequence(ordered_kind(list), items.to_vec()),
            None => return fail("the range is outside the list"),
        },
        ("reverse", [list]) => {
            Value::sequence(ordered_kind(list), list.items()?.iter().rev().cloned().collect())
        }
        ("chunklist", [list, size]) => {
            let size = Some(size.to_index()?).filter(|size| *size > 0).unwrap_or(usize::MAX);
            Value::list(list.items()?.chunks(size).map(|chunk| Value::list(chunk.to_vec())))
        }
        ("transpose", [map]) => transpose(map.entries()?)?,
        ("alltrue", [list]) => Value::Bool(!any_is(false, list.items()?)?),
        ("anytrue", [list]) => Value::Bool(any_is(true, list.items()?)?),
        ("sensitive" | "nonsensitive", [value]) => value.clone(),
        // Terraform had these two until 0.15.
        ("list", items) => Value::list(items.to_vec()),
        ("map", pairs) if pairs.len() % 2 == 0 => {
            let entries = pairs.as_chunks().0.iter().map(|[key, value]| Ok((key.to_text()?, value.clone())));
            Value::mapping(Kind::Map, entries.collect::<Outcome<_>>()?)
        }
        _ => return Ok(None),
    }))
}

fn sequence_for(map: &Value) -> Kind {
    if map.kind() == Some(Kind::Map) { Kind::List } else { Kind::Tuple }
}

fn ordered_kind(list: &Value) -> Kind {
    if list.kind() == Some(Kind::Tuple) { Kind::Tuple } else { Kind::List }
}

fn length(value: &Value) -> Outcome<usize> {
    match value {
        Value::Mapping(mapping) => Ok(mapping.items.len()),
        // Terraform counts what a reader sees as one character, which only in ASCII is one `char`.
        Value::Text(text) if text.is_ascii() && !text.contains('\r') => Ok(text.len()),
        Value::Text(_) => Err(Stop::Unknown),
        other => Ok(other.items()?.len()),
    }
}

fn lookup(entries: &Entries, key: &Value, default: Option<&Value>) -> Outcome<Value> {
    let found = if let Value::Unknown(_) = key {
        // Modules look every name up in a map of aliases, which is often empty or cannot hold it.
        let start = key.known_start();
        let mut candidates = entries.range::<str, _>((Bound::Included(start), Bound::Unbounded));
        if candidates.next().is_some_and(|(name, _)| name.starts_with(start)) {
            return Err(Stop::Unknown);
        }
        None
    } else {
        entries.get(&key.to_text()?)
    };
    found.or(default).cloned().map_or_else(|| fail("the map has no such key"), Ok)
}

fn merge(maps: &[Value]) -> Outcome<Value> {
    let mut merged = Entries::new();
    for map in maps.iter().filter(|map| !map.is_null()) {
        merged.extend(map.entries()?.iter().map(|(key, value)| (Rc::clone(key), value.clone())));
    }
    let all_maps = !maps.is_empty() && maps.iter().all(|map| map.kind() == Some(Kind::Map));
    Ok(Value::mapping(if all_maps { Kind::Map } else { Kind::Object }, merged))
}

fn flatten(items: &[Value], flat: &mut Vec<Value>) -> Outcome<()> {
    for item in items {
        match item {
            Value::Sequence(_) => flatten(item.items()?, flat)?,
            // It may turn out to be a list, of any length.
            Value::Unknown(_) if !item.is_present() => return Err(Stop::Unknown),
            _ => flat.push(item.clone()),
        }
    }
    Ok(())
}

fn zipmap(keys: &[Value], values: &Value) -> Outcome<Value> {
    if keys.len() != values.items()?.len() {
        return fail("the lists differ in length");
    }
    let entries = keys.iter().zip(values.items()?).map(|(key, value)| Ok((key.to_text()?, value.clone())));
    let kind = if values.kind() == Some(Kind::Tuple) { Kind::Object } else { Kind::Map };
    Ok(Value::mapping(kind, entries.collect::<Outcome<_>>()?))
}

fn element(list: &Value, index: i64) -> Outcome<Value> {
    let items = list.items()?;
    let wrapped = index.checked_rem_euclid(items.len() as i64).filter(|_| list.kind() != Some(Kind::Set));
    match wrapped.and_then(|wrapped| items.get(wrapped as usize)) {
        Some(item) => Ok(item.clone()),
        None => fail("expected a list that is not empty"),
    }
}

fn coalesce(choices: &[Value]) -> Outcome<Value> {
    let has_text = choices.iter().any(|choice| matches!(choice, Value::Text(_)));
    let mut left = choices.iter().filter(|choice| match choice {
        Value::Null => false,
        Value::Text(text) => !text.is_empty(),
        _ => true,
    });
    match left.next() {
        None => fail("every argument is null or empty"),
        Some(first @ Value::Unknown(_)) if first.could_be("") => Err(Stop::Unknown),
        Some(first @ (Value::Number(_) | Value::Bool(_))) if has_text => first.to_text().map(Value::Text),
        Some(first) => Ok(first.clone()),
    }
}

fn coalesce_lists(lists: &[Value]) -> Outcome<Value> {
    for list in lists.iter().filter(|list| !list.is_null()) {
        if !list.items()?.is_empty() {
            return Ok(list.clone());
        }
    }
    fail("every list is empty")
}

fn compact(items: &[Value]) -> Outcome<Value> {
    let mut kept = Vec::new();
    for item in items.iter().filter(|item| !item.is_null()) {
        match item.to_piece()? {
            Value::Text(text) if text.is_empty() => {}
            unknown @ Value::Unknown(_) if unknown.could_be("") => return Err(Stop::Unknown),
            piece => kept.push(piece),
        }
    }
    Ok(Value::list(kept))
}

fn transpose(entries: &Entries) -> Outcome<Value> {
    let mut turned: BTreeMap<Rc<str>, Vec<Value>> = BTreeMap::new();
    for (key, values) in entries {
        for value in values.items()? {
            turned.entry(value.to_text()?).or_default().push(Value::Text(Rc::clone(key)));
        }
    }
    Ok(Value::mapping(Kind::Map, turned.into_iter().map(|(key, keys)| (key, Value::list(keys))).collect()))
}

/// Whether any item is `wanted`. Null counts as false.
fn any_is(wanted: bool, items: &[Value]) -> Outcome<bool> {
    let mut outcome = Ok(false);
    for item in items {
        match if item.is_null() { Ok(false) } else { item.to_bool() } {
            Ok(flag) if flag == wanted => return Ok(true),
            Ok(_) => {}
            Err(stop) => outcome = Err(stop),
        }
    }
    outcome
}
