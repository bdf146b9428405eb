//! Functions of regular expressions.

use std::rc::Rc;

use regex::{Captures, Regex, RegexBuilder};

use super::context::Context;
use crate::re2::translate;
use crate::terraform::fault::{Outcome, Stop, fail};
use crate::terraform::types::Type;
use crate::terraform::value::Value;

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
                Some(found) => groups(&pattern, Some(&found), context)?,
                None => return fail("the pattern does not match"),
            }
        }
        ("regexall", [pattern, text]) => {
            let text = text.to_text()?;
            let pattern = compile(&pattern.to_text()?, &text, context)?;
            let element = groups(&pattern, None, context)?.own_type();
            let found = pattern.captures_iter(&text).map(|found| groups(&pattern, Some(&found), context));
            Value::list(element, found.collect::<Outcome<Vec<_>>>()?)
        }
        ("replace", [text, pattern, new]) => {
            let (text, pattern, new) = (text.to_text()?, pattern.to_text()?, new.to_text()?);
            let pattern = compile(pattern.get(1..pattern.len() - 1).unwrap_or_default(), &text, context)?;
            if !is_plain_replacement(&new) {
                return Err(Stop::Unknown);
            }
            for found in pattern.find_iter(&text) {
                let longest = new.len().saturating_add(new.matches('$').count().saturating_mul(found.len()));
                context.budget.spend(8 + longest / 16 + text.len() / 256)?;
            }
            Value::text(pattern.replace_all(&text, &*new))
        }
        _ => return Ok(None),
    }))
}

/// Whether Go and Rust take the same text after each `$` for the name of a group.
fn is_plain_replacement(text: &str) -> bool {
    text.split('$').skip(1).all(|after| {
        let name = after.strip_prefix('{').unwrap_or(after);
        let rest = name.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '_');
        let is_closed = !after.starts_with('{') || rest.starts_with('}') && rest.len() < name.len();
        is_closed
            && !rest.starts_with(char::is_alphanumeric)
            && !matches!(name.as_bytes(), [b'0', b'0'..=b'9', ..])
    })
}

/// Compiles a pattern, and pays for searching `text` with it. The two languages differ at their
/// edges, so a pattern that does not compile here is no error.
fn compile(pattern: &str, text: &str, context: &mut Context<'_>) -> Outcome<Rc<Regex>> {
    context.budget.spend(8 + text.len().saturating_mul(pattern.len()) / 16)?;
    if !context.caches.patterns.contains_key(pattern) {
        context.budget.spend(STEPS_TO_COMPILE.saturating_add(pattern.len()))?;
        let compiled = translate(pattern)
            .filter(|own| own.is_plain)
            .and_then(|own| RegexBuilder::new(&own.pattern).size_limit(LARGEST_PROGRAM).build().ok());
        context.caches.patterns.insert(pattern.into(), compiled.map(Rc::new));
    }
    context.caches.patterns.get(pattern).cloned().flatten().ok_or(Stop::Unknown)
}

/// The whole match if the pattern has no groups, and otherwise its groups, by name if they have names.
fn groups(pattern: &Regex, found: Option<&Captures<'_>>, context: &mut Context<'_>) -> Outcome<Value> {
    let (count, matched) = (pattern.captures_len(), |index| found.and_then(|found| found.get(index)));
    context.budget.spend(count.saturating_mul(8 + matched(0).map_or(0, |whole| whole.len()) / 16))?;
    let group = |index| matched(index).map_or(Value::Null(Type::Text), |text| Value::text(text.as_str()));
    let named: Vec<_> =
        pattern.capture_names().enumerate().filter_map(|(index, name)| Some((name?, group(index)))).collect();
    match count {
        1 => Ok(group(0)),
        _ if named.is_empty() => Ok(Value::tuple((1..count).map(group))),
        _ if named.len() == count - 1 => Ok(Value::object(named)),
        _ => fail("the pattern has groups with names and groups without"),
    }
}
