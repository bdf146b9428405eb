//! Functions of strings. Those that take a resource's name apart also work on `folders/` followed by
//! an ID that is not known yet, since modules do that to their parents.

use super::context::Context;
use super::patterns::is_pattern;
use crate::terraform::fault::{Outcome, Stop, fail};
use crate::terraform::types::Type;
use crate::terraform::value::{Form, Value};

const COLLECTIONS: [&str; 3] = ["organizations/", "folders/", "projects/"];

pub(super) fn call(name: &str, arguments: &[Value], context: &mut Context<'_>) -> Outcome<Option<Value>> {
    Ok(Some(match (name, arguments) {
        ("lower", [text]) => recased(&text.to_text()?, char::to_lowercase)?,
        ("upper", [text]) => recased(&text.to_text()?, char::to_uppercase)?,
        ("title", [text]) => Value::text(title(&ascii(text)?)),
        ("trimspace", [text]) => Value::text(text.to_text()?.trim()),
        ("chomp", [text]) => Value::text(text.to_text()?.trim_end_matches(['\r', '\n'])),
        ("trim", [text, cut]) => {
            let (text, cut) = (text.to_text()?, cut.to_text()?);
            context.budget.spend_bytes(text.len().saturating_mul(cut.len()) / 16)?;
            Value::text(text.trim_matches(|c| cut.contains(c)))
        }
        ("trimprefix", [text, prefix]) => match starts_with(text, &prefix.to_text()?)? {
            true => text.to_piece()?.without_prefix(&prefix.to_text()?),
            false => text.to_piece()?,
        },
        ("trimsuffix", [text, suffix]) => {
            let text = text.to_text()?;
            Value::text(text.strip_suffix(&*suffix.to_text()?).unwrap_or(&text))
        }
        ("startswith", [text, prefix]) => Value::Bool(starts_with(text, &prefix.to_text()?)?),
        ("endswith", [text, suffix]) => Value::Bool(text.to_text()?.ends_with(&*suffix.to_text()?)),
        ("strcontains", [text, part]) => Value::Bool(text.to_text()?.contains(&*part.to_text()?)),
        ("strrev", [text]) => Value::text(ascii(text)?.chars().rev().collect::<String>()),
        ("substr", [text, offset, length]) => {
            substring(&ascii(text)?, offset.to_integer()?, length.to_integer()?)
        }
        ("split", [separator, text]) => Value::list(Type::Text, split(text, &separator.to_text()?, context)?),
        ("join", [separator, lists @ ..]) => {
            let items = lists.iter().map(Value::items).collect::<Outcome<Vec<_>>>()?.concat();
            join(&items, &separator.to_piece()?, context)?
        }
        ("replace", [text, old, new]) if !is_pattern(&old.to_text()?) => {
            let old = old.to_text()?;
            if old.is_empty() {
                return Err(Stop::Unknown);
            }
            join(&split(text, &old, context)?, &new.to_piece()?, context)?
        }
        ("indent", [width, text]) => {
            context.budget.spend_bytes(width.to_index()?)?;
            let line_break = Value::text(format!("\n{}", " ".repeat(width.to_index()?)));
            join(&split(text, "\n", context)?, &line_break, context)?
        }
        ("basename", [path]) => {
            let names = split(path, "/", context)?;
            let is_name = |name: &&Value| !matches!(name, Value::Text(text) if text.is_empty());
            let unnamed = Value::text(if names.len() > 1 { "/" } else { "." });
            names.iter().rfind(is_name).cloned().unwrap_or(unnamed)
        }
        _ => return Ok(None),
    }))
}

/// Go changes the case of one character at a time, so `ß` stays as it is. Past Cyrillic, versions of Unicode differ.
fn recased<Changed: Iterator<Item = char>>(text: &str, change: fn(char) -> Changed) -> Outcome<Value> {
    let single = |original: char| {
        let mut changed = change(original);
        match (changed.next(), changed.next()) {
            (Some(only), None) if only == original || only.max(original) < '\u{530}' => Ok(only),
            _ if original == 'ß' => Ok(original),
            _ => Err(Stop::Unknown),
        }
    };
    text.chars().map(single).collect::<Outcome<String>>().map(Value::text)
}

/// Text in which each byte is what Terraform counts as a character.
fn ascii(value: &Value) -> Outcome<std::rc::Rc<str>> {
    Some(value.to_text()?).filter(|text| text.is_ascii() && !text.contains('\r')).ok_or(Stop::Unknown)
}

fn title(text: &str) -> String {
    let mut in_word = false;
    let capitalise = |c: char| {
        let shown = if in_word { c } else { c.to_ascii_uppercase() };
        in_word = c.is_ascii_alphanumeric() || c == '_';
        shown
    };
    text.chars().map(capitalise).collect()
}

fn substring(text: &str, offset: i64, length: i64) -> Value {
    let start = if offset < 0 { text.len() as i64 + offset } else { offset };
    let rest = text.chars().skip(usize::try_from(start).unwrap_or(0));
    // After a negative offset, Terraform takes a length of zero for no limit.
    let length = if offset < 0 && length == 0 { -1 } else { length };
    Value::text(rest.take(usize::try_from(length).unwrap_or(usize::MAX)).collect::<String>())
}

fn starts_with(text: &Value, prefix: &str) -> Outcome<bool> {
    let text = text.to_piece()?;
    let start = text.known_start();
    let is_number = matches!(text.form(), Some(Form::Digits { .. }));
    if text.is_known() || start.len() >= prefix.len() || !prefix.starts_with(start) {
        Ok(start.starts_with(prefix))
    } else if is_number && !prefix.starts_with(|c: char| c.is_ascii_digit()) {
        Ok(false)
    } else {
        Err(Stop::Unknown)
    }
}

fn split(text: &Value, separator: &str, context: &mut Context<'_>) -> Outcome<Vec<Value>> {
    if separator.is_empty() {
        context.budget.spend(text.to_text()?.len())?;
        return Ok(text.to_text()?.chars().map(|c| Value::text(c.to_string())).collect());
    }
    // In `folders/${var.id}`, what is unknown is an ID, and an ID has no slash.
    let is_name = matches!(text.pieces(), [Value::Text(start), _] if COLLECTIONS.contains(&&**start));
    let (mut parts, mut current) = (Vec::new(), Vec::new());
    for piece in text.to_piece()?.pieces() {
        match (piece, piece.form()) {
            (Value::Text(known), _) => {
                for (index, part) in known.split(separator).enumerate() {
                    if index > 0 {
                        context.budget.spend(2)?;
                        parts.push(Value::joined(&std::mem::take(&mut current)));
                    }
                    current.push(Value::text(part));
                }
            }
            (_, Some(Form::Digits { .. })) if !separator.contains(|c: char| c.is_ascii_digit()) => {
                current.push(piece.clone());
            }
            (_, Some(Form::Anything | Form::Something)) if is_name && separator.ends_with('/') => {
                current.push(piece.clone())
            }
            _ => return Err(Stop::Unknown),
        }
    }
    parts.push(Value::joined(&current));
    Ok(parts)
}

fn join(items: &[Value], separator: &Value, context: &mut Context<'_>) -> Outcome<Value> {
    context.budget.spend(items.len().saturating_mul(separator.measure().weight))?;
    let mut pieces = Vec::new();
    for (index, item) in items.iter().enumerate() {
        if item.is_null() {
            return fail("an item is null");
        }
        if !item.is_present() {
            context.converter().guess();
        }
        if index > 0 {
            pieces.push(separator.clone());
        }
        pieces.push(item.to_piece()?);
    }
    Ok(Value::joined(&pieces))
}
