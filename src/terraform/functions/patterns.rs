//! Regular expressions. Go's and Rust's both follow RE2.

use std::rc::Rc;

use regex::{Captures, Regex, RegexBuilder};

use super::Context;
use crate::terraform::fault::{Outcome, Stop, fail};
use crate::terraform::value::{Kind, Value};

const LARGEST_PROGRAM: usize = 1 << 18;
const STEPS_TO_COMPILE: usize = 20_000;

/// Whether `replace` takes its second argument as a regular expression.
pub(super) fn is_pattern(text: &str) -> bool {
    text.len() > 1 && text.starts_with('/') && text.ends_with('/')
}

pub(super) fn call(name: &str, arguments: &[Value], context: &mut Context<'_>) -> Outcome<Option<Value>> {
    Ok(Some(match (name, arguments) {
        ("regex", [pattern, text]) => {
            let text = text.to_text()?;
            let pattern = compile(&pattern.to_text()?, &text, context)?;
            match pattern.captures(&text) {
                Some(found) => groups(&pattern, &found, context)?,
                None => return fail("the pattern does not match"),
            }
        }
        ("regexall", [pattern, text]) => {
            let text = text.to_text()?;
            let pattern = compile(&pattern.to_text()?, &text, context)?;
            let found = pattern.captures_iter(&text).map(|found| groups(&pattern, &found, context));
            Value::list(found.collect::<Outcome<Vec<_>>>()?)
        }
        ("replace", [text, pattern, new]) => {
            let (text, pattern, new) = (text.to_text()?, pattern.to_text()?, new.to_text()?);
            let pattern = compile(pattern.get(1..pattern.len() - 1).unwrap_or_default(), &text, context)?;
            for found in pattern.find_iter(&text) {
                let longest = new.len().saturating_add(new.matches('$').count().saturating_mul(found.len()));
                context.budget.spend(8 + longest / 16 + text.len() / 256)?;
            }
            Value::text(pattern.replace_all(&text, &*new))
        }
        _ => return Ok(None),
    }))
}

/// Compiles a pattern, and pays for searching `text` with it. The two languages differ at their
/// edges, so a pattern that does not compile here is no error.
fn compile(pattern: &str, text: &str, context: &mut Context<'_>) -> Outcome<Rc<Regex>> {
    context.budget.spend(8 + text.len().saturating_mul(pattern.len()) / 16)?;
    if !context.caches.patterns.contains_key(pattern) {
        context.budget.spend(STEPS_TO_COMPILE.saturating_add(pattern.len()))?;
        let compiled = RegexBuilder::new(pattern).size_limit(LARGEST_PROGRAM).build();
        context.caches.patterns.insert(pattern.into(), compiled.ok().map(Rc::new));
    }
    context.caches.patterns.get(pattern).cloned().flatten().ok_or(Stop::Unknown)
}

/// The whole match if the pattern has no groups, and otherwise its groups, by name if they have names.
fn groups(pattern: &Regex, found: &Captures<'_>, context: &mut Context<'_>) -> Outcome<Value> {
    let length = found.get(0).map_or(0, |whole| whole.len());
    context.budget.spend(found.len().saturating_mul(8 + length / 16))?;
    let group = |index| found.get(index).map_or(Value::Null, |text| Value::text(text.as_str()));
    let named: Vec<_> =
        pattern.capture_names().enumerate().filter_map(|(index, name)| Some((name?, group(index)))).collect();
    Ok(match found.len() {
        1 => group(0),
        _ if !named.is_empty() => Value::object(named),
        count => Value::sequence(Kind::Tuple, (1..count).map(group).collect()),
    })
}
