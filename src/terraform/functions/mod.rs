//! Terraform's functions. One that is not here gives an unknown value.
//!
//! Each group matches on the name and the number of arguments, and gives `None` for what is not its own.

mod collections;
mod encoding;
mod files;
mod format;
mod numbers;
mod patterns;
mod sets;
mod strings;

use std::path::{Path, PathBuf};
use std::rc::Rc;

use foldhash::HashMap;
use regex::Regex;

#[cfg(test)]
pub(crate) use encoding::to_json;

use super::disk::Disk;
use super::fault::{Outcome, Stop};
use super::limits::Budget;
use super::value::Value;

/// What is kept from call to call.
#[derive(Default)]
pub(crate) struct Caches {
    patterns: HashMap<Rc<str>, Option<Rc<Regex>>>,
    /// The files that `file` has read.
    pub files: HashMap<PathBuf, Rc<str>>,
}

pub(crate) struct Context<'a> {
    pub budget: &'a mut Budget,
    pub disk: &'a mut Disk,
    pub caches: &'a mut Caches,
    /// The root's directory, from which relative paths start.
    pub directory: &'a Path,
}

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

pub(crate) fn call(name: &str, arguments: &[Value], context: &mut Context<'_>) -> Outcome<Value> {
    context.budget.spend(cost(name, arguments))?;
    for group in GROUPS {
        if let Some(value) = group(name, arguments, context)? {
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
