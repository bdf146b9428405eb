//! Functions of lists and maps. Most move their items without looking at them, so unknown ones pass through.

use std::collections::BTreeMap;
use std::ops::Bound;
use std::rc::Rc;

use super::context::Context;
use crate::terraform::fault::{Outcome, Stop, fail};
use crate::terraform::types::Type;
use crate::terraform::unify::Converter;
use crate::terraform::value::{Entries, Kind, Value};

pub(super) fn call(name: &str, arguments: &[Value], context: &mut Context<'_>) -> Outcome<Option<Value>> {
    let converter = &mut context.converter();
    Ok(Some(match (name, arguments) {
        ("lookup", [map, key]) => lookup(map, key, None, converter)?,
        ("lookup", [map, key, default]) => lookup(map, key, Some(default), converter)?,
        ("length", [value]) => Value::count(length(value)?),
        ("merge", maps) => merge(maps, converter)?,
        ("concat", lists) => concat(lists, converter)?,
        ("flatten", [list]) => {
            let mut flat = Vec::new();
            flatten(list.items()?, &mut flat)?;
            Value::tuple(flat)
        }
        ("keys", [map]) => {
            let element = if map.element() == Type::Unsure { Type::Unsure } else { Type::Text };
            like(map, element, map.entries()?.keys().cloned().map(Value::Text))
        }
        ("values", [map]) => like(map, map.element(), map.entries()?.values().cloned()),
        ("zipmap", [keys, values]) => zipmap(keys.items()?, values)?,
        ("element", [list, index]) => element(list, index.to_integer()?, converter)?,
        ("coalesce", choices) => coalesce(choices, converter)?,
        ("coalescelist", lists) => coalesce_lists(lists, converter)?,
        ("compact", [list]) => compact(list.items()?)?,
        ("one", [list]) => match list.items()? {
            [] if list.kind() == Some(Kind::Tuple) => Value::NULL,
            [] => Value::Null(list.element()),
            [only] => only.clone(),
            _ => return fail("the list has more than one item"),
        },
        ("slice", [list, start, end]) => match list.items()?.get(start.to_index()?..end.to_index()?) {
            Some(items) => like(list, list.element(), items.iter().cloned()),
            None => return fail("the range is outside the list"),
        },
        ("reverse", [list]) => like(list, list.element(), list.items()?.iter().rev().cloned()),
        ("chunklist", [list, size]) => {
            let size = Some(size.to_index()?).filter(|size| *size > 0).unwrap_or(usize::MAX);
            let chunks = list.items()?.chunks(size).map(|chunk| Value::list(list.element(), chunk.to_vec()));
            Value::list(list.own_type(), chunks)
        }
        ("transpose", [map]) => transpose(map.entries()?)?,
        ("alltrue", [list]) => Value::Bool(!any_is(false, list.items()?)?),
        ("anytrue", [list]) => Value::Bool(any_is(true, list.items()?)?),
        ("sensitive" | "nonsensitive", [value]) => value.clone(),
        _ => return Ok(None),
    }))
}

/// A tuple if `source` is a tuple or an object, and otherwise a list.
fn like(source: &Value, element: Type, items: impl Iterator<Item = Value>) -> Value {
    match source.kind() {
        Some(Kind::Tuple | Kind::Object) => Value::tuple(items),
        _ => Value::list(element, items),
    }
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

fn lookup(
    map: &Value,
    key: &Value,
    default: Option<&Value>,
    converter: &mut Converter<'_>,
) -> Outcome<Value> {
    let entries = map.entries()?;
    // The default must suit a map even where it is not needed.
    let default = match (default, map.kind()) {
        (Some(default), Some(Kind::Map)) => {
            if map.element() == Type::Unsure && !default.is_null() {
                converter.guess();
            }
            Some(converter.convert(default, &map.element())?)
        }
        _ => default.cloned(),
    };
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
    found.cloned().or(default).map_or_else(|| fail("the map has no such key"), Ok)
}

/// The result is a map only if all arguments are maps of one type.
fn merge(maps: &[Value], converter: &mut Converter<'_>) -> Outcome<Value> {
    let types: Vec<_> = maps.iter().map(Value::own_type).collect();
    let mut merged = Entries::new();
    for (map, own) in maps.iter().zip(&types) {
        match (map, own) {
            (Value::Null(_), Type::Any | Type::Map(_) | Type::Object(_)) => {}
            (Value::Null(_), Type::Unsure) => converter.guess(),
            (Value::Mapping(mapping), _) => merged.extend(mapping.items.clone()),
            // Terraform does not check what follows a bare null.
            _ if types.iter().any(|each| *each == Type::Any || each.is_vague()) => {
                return Err(Stop::Unknown);
            }
            (other, _) => return Err(other.mismatch("a map")),
        }
    }
    let is_one_type = maps.iter().all(|map| map.kind() != Some(Kind::Object)) && {
        converter
            .budget
            .spend(types.iter().map(|each| each.measure().weight / 16).fold(0, usize::saturating_add))?;
        types.iter().all(|each| Some(each) == types.first())
    };
    let may_be_maps = types.iter().all(|each| matches!(each, Type::Map(_) | Type::Unsure));
    Ok(match types.first() {
        Some(Type::Map(element)) if is_one_type => Value::map((**element).clone(), merged),
        // Versions of Terraform differ on nulls of one type of object.
        Some(Type::Object(_)) if is_one_type => return Err(Stop::Unknown),
        _ if may_be_maps && !types.iter().all(Type::is_sure) => Value::map(Type::Unsure, merged),
        _ => Value::object(merged),
    })
}

/// The result is a list only if all arguments are lists with a type in common.
fn concat(lists: &[Value], converter: &mut Converter<'_>) -> Outcome<Value> {
    let joined = |lists: &[Value]| Ok(lists.iter().map(Value::items).collect::<Outcome<Vec<_>>>()?.concat());
    if lists.iter().any(|list| list.kind() == Some(Kind::Tuple)) {
        return joined(lists).map(Value::tuple);
    }
    let types: Vec<_> = lists.iter().map(|list| Type::list(list.element())).collect();
    match converter.unify(&types) {
        Ok(ref common @ Type::List(ref element)) => {
            let lists = converter.each(lists, common)?;
            if element.is_sure() && lists.iter().any(|list| list.element() != **element) {
                return Err(Stop::Unknown);
            }
            let items = joined(&lists)?;
            Ok(Value::list((**element).clone(), items))
        }
        Ok(_) | Err(Stop::Error(_)) => joined(lists).map(Value::tuple),
        Err(stop) => Err(stop),
    }
}

fn flatten(items: &[Value], flat: &mut Vec<Value>) -> Outcome<()> {
    for item in items {
        match item {
            Value::Sequence(_) => flatten(item.items()?, flat)?,
            // It may turn out to be a list, of any length.
            Value::Unknown(_) if item.may_be_sequence() => return Err(Stop::Unknown),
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
    let entries = entries.collect::<Outcome<Entries>>()?;
    Ok(if values.kind() == Some(Kind::Tuple) {
        Value::object(entries)
    } else {
        Value::map(values.element(), entries)
    })
}

fn element(list: &Value, index: i64, converter: &mut Converter<'_>) -> Outcome<Value> {
    // Only later versions of Terraform take a negative index, and they took it for a list first.
    if index < 0 {
        if list.kind() == Some(Kind::Tuple) || list.own_type().is_vague() {
            return Err(Stop::Unknown);
        }
        converter.guess();
    }
    let items = list.items()?;
    match index.checked_rem_euclid(items.len() as i64).and_then(|wrapped| items.get(wrapped as usize)) {
        Some(item) => Ok(item.clone()),
        None => fail("expected a list that is not empty"),
    }
}

fn coalesce(choices: &[Value], converter: &mut Converter<'_>) -> Outcome<Value> {
    let common = converter.unify(&choices.iter().map(Value::own_type).collect::<Vec<_>>())?;
    for choice in choices.iter().filter(|choice| !choice.is_null()) {
        // Terraform passes over a choice that does not convert.
        match converter.convert(choice, &common).map_err(Stop::doubted)? {
            Value::Text(text) if text.is_empty() && common == Type::Text => {}
            first @ Value::Unknown(_) if first.could_be("") => return Err(Stop::Unknown),
            first => return Ok(first),
        }
    }
    fail("every argument is null or empty")
}

fn coalesce_lists(lists: &[Value], converter: &mut Converter<'_>) -> Outcome<Value> {
    for list in lists {
        match list.own_type() {
            own if own.is_vague() || matches!(list, Value::Unknown(_)) => converter.guess(),
            Type::List(_) | Type::Tuple(_) => {}
            _ => return fail("expected lists"),
        }
    }
    for list in lists.iter().filter(|list| !list.is_null()) {
        if !list.items()?.is_empty() {
            return Ok(list.clone());
        }
    }
    fail("every list is empty")
}

fn compact(items: &[Value]) -> Outcome<Value> {
    let mut kept = Vec::new();
    for item in items {
        match item {
            Value::Null(_) => {}
            Value::Text(text) if text.is_empty() => {}
            Value::Unknown(_) if item.could_be("") => return Err(Stop::Unknown),
            _ => kept.push(item.clone()),
        }
    }
    Ok(Value::list(Type::Text, kept))
}

fn transpose(entries: &Entries) -> Outcome<Value> {
    let mut turned: BTreeMap<Rc<str>, Vec<Value>> = BTreeMap::new();
    for (key, values) in entries {
        for value in values.items()? {
            turned.entry(value.to_text()?).or_default().push(Value::Text(Rc::clone(key)));
        }
    }
    let entries = turned.into_iter().map(|(key, keys)| (key, Value::list(Type::Text, keys)));
    Ok(Value::map(Type::list(Type::Text), entries.collect()))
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
