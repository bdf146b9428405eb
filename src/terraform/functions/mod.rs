//! Terraform's functions. One that is not here gives an unknown value.
//!
//! `signatures` checks and converts the arguments. Each group then matches on the name, and gives `None` for
//! what is not its own.

mod collections;
mod context;
mod encoding;
mod files;
mod format;
mod numbers;
mod patterns;
mod sets;
mod signatures;
mod strings;
mod yaml;

pub(crate) use context::Caches;
pub(super) use context::Context;
#[cfg(test)]
pub(super) use encoding::to_json;
pub(super) use signatures::result_type;

use super::fault::{Outcome, Stop};
use super::value::Value;

type Group = fn(&str, &[Value], &mut Context<'_>) -> Outcome<Option<Value>>;

const GROUPS: [Group; 8] = [
    collections::call,
    strings::call,
    sets::call,
    format::call,
    numbers::call,
    patterns::call,
    encoding::call,
    files::call,
];

pub(super) fn call(name: &str, arguments: &[Value], context: &mut Context<'_>) -> Outcome<Value> {
    context.budget.spend(cost(name, arguments))?;
    let arguments = signatures::prepare(name, arguments, &mut context.converter())?;
    for group in GROUPS {
        if let Some(value) = group(name, &arguments, context)? {
            return Ok(value);
        }
    }
    Err(Stop::Unknown)
}

/// The steps that reading the arguments takes. A function whose result can be larger pays for that itself.
fn cost(name: &str, arguments: &[Value]) -> usize {
    let length = |value: &Value| match value {
        Value::Sequence(sequence) => sequence.items.len(),
        Value::Mapping(mapping) => mapping.items.len(),
        other => other.measure().weight,
    };
    let per_argument = |value: &Value| match name {
        "lookup" | "element" | "length" | "coalesce" | "coalescelist" | "one" if value.kind().is_some() => 1,
        "merge" | "concat" | "keys" | "values" | "zipmap" | "slice" | "reverse" | "tolist" | "tomap" => {
            length(value)
        }
        // Comparing two values is far cheaper than making one, and loops often search a list.
        "contains" | "index" => value.measure().weight / 8,
        _ => value.measure().weight,
    };
    arguments.iter().map(per_argument).fold(2, usize::saturating_add)
}
