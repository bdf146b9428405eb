//! `format` and `formatlist`, with the verbs `%s`, `%v`, `%d`, `%q` and `%t`. Any other gives an unknown value.

use super::context::Context;
use super::encoding::to_json;
use crate::terraform::fault::{Outcome, Stop, fail};
use crate::terraform::types::Type;
use crate::terraform::value::Value;

pub(super) fn call(name: &str, arguments: &[Value], context: &mut Context<'_>) -> Outcome<Option<Value>> {
    let (Some((pattern, values)), "format" | "formatlist") = (arguments.split_first(), name) else {
        return Ok(None);
    };
    // Terraform itself gives an unknown value for a bare null, and then looks no further.
    if values.iter().any(|value| matches!(value, Value::Null(Type::Any | Type::Unsure))) {
        return Err(Stop::Unknown);
    }
    let work = if name == "format" { format } else { format_each };
    match work(&pattern.to_text()?, values, context) {
        Err(stop) if values.iter().any(|value| !value.is_null() && !value.is_present()) => {
            Err(stop.doubted())
        }
        outcome => outcome.map(Some),
    }
}

fn format_each(pattern: &str, values: &[Value], context: &mut Context<'_>) -> Outcome<Value> {
    let mut length = None;
    for list in values.iter().filter(|value| !value.is_null() && value.may_be_sequence()) {
        let own = list.items()?.len();
        if length.replace(own).is_some_and(|other| other != own) {
            return fail("the lists differ in length");
        }
    }
    let mut results = Vec::new();
    for index in 0..length.unwrap_or(1) {
        context.budget.spend(values.len() + pattern.len() / 16)?;
        let pick =
            |value: &Value| value.items().ok().and_then(|items| items.get(index)).unwrap_or(value).clone();
        results.push(format(pattern, &values.iter().map(pick).collect::<Vec<_>>(), context)?);
    }
    Ok(Value::list(Type::Text, results))
}

/// What follows a `%`, as in `%-08[2]d`.
struct Verb {
    pads_right: bool,
    pads_with_zeros: bool,
    width: usize,
    /// Counted from 1.
    position: Option<usize>,
    letter: char,
}

/// Reads a verb, and gives the rest of the pattern too.
fn verb(text: &str) -> Option<(Verb, &str)> {
    let (flags, rest) = text.split_at_checked(text.find(|c| !matches!(c, '-' | '0'))?)?;
    let (width, rest) = rest.split_at_checked(rest.find(|c: char| !c.is_ascii_digit())?)?;
    let (position, rest) = match rest.strip_prefix('[') {
        Some(inside) => inside.split_once(']').and_then(|(number, rest)| {
            Some((Some(number.parse().ok().filter(|_| !number.starts_with(['0', '+']))?), rest))
        })?,
        None => (None, rest),
    };
    let mut letters = rest.chars();
    let verb = Verb {
        pads_right: flags.contains('-'),
        pads_with_zeros: flags.contains('0'),
        width: if width.is_empty() { 0 } else { width.parse().ok()? },
        position,
        letter: letters.next()?,
    };
    Some((verb, letters.as_str()))
}

fn format(mut pattern: &str, values: &[Value], context: &mut Context<'_>) -> Outcome<Value> {
    let mut pieces = Vec::new();
    let (mut next, mut used) = (1, 0);
    while let Some((before, after)) = pattern.split_once('%') {
        pieces.push(Value::text(before));
        let (verb, rest) = verb(after).ok_or(Stop::Unknown)?;
        pattern = rest;
        if after.starts_with('%') {
            context.budget.spend(2)?;
            pieces.push(Value::text("%"));
            continue;
        }
        if !matches!(verb.letter, 's' | 'v' | 'd' | 'q' | 't') {
            return Err(Stop::Unknown);
        }
        let position = verb.position.unwrap_or(next);
        let Some(value) = position.checked_sub(1).and_then(|index| values.get(index)) else {
            return fail("there are too few arguments");
        };
        (next, used) = (position.saturating_add(1), used.max(position));
        context.budget.spend(value.measure().weight.saturating_add(2 + verb.width / 16))?;
        let is_plain = value.is_present() && value.own_type().is_primitive() && verb.letter != 'd';
        if matches!(value, Value::Unknown(_)) && !is_plain {
            context.converter().guess();
        }
        pieces.push(padded(apply(verb.letter, value)?, &verb)?);
    }
    if used < values.len() {
        return fail("there are too many arguments");
    }
    pieces.push(Value::text(pattern));
    Ok(Value::joined(&pieces))
}

fn apply(letter: char, value: &Value) -> Outcome<Value> {
    match (letter, value) {
        ('v', Value::Null(_) | Value::Sequence(_) | Value::Mapping(_)) => to_json(value).map(Value::text),
        // Terraform writes large and small numbers with an exponent here.
        ('v', Value::Number(number)) if number.fract() != 0.0 || number.abs() >= 1e6 => Err(Stop::Unknown),
        ('v', Value::Unknown(_)) if value.to_text().is_ok() => Err(Stop::Unknown),
        ('s' | 'v', _) => value.to_piece(),
        ('d', Value::Unknown(_)) if value.to_text().is_err() => value.to_piece(),
        ('d', _) => Ok(Value::text(value.to_integer()?.to_string())),
        ('t', _) => Ok(Value::text(value.to_bool()?.to_string())),
        ('q', _) => to_json(&Value::Text(value.to_text()?)).map(Value::text),
        _ => Err(Stop::Unknown),
    }
}

fn padded(piece: Value, verb: &Verb) -> Outcome<Value> {
    if verb.width == 0 || verb.letter == 't' {
        return Ok(piece);
    }
    let text = piece.to_text()?;
    if !text.is_ascii()
        || text.contains('\r')
        || verb.pads_with_zeros && (verb.pads_right || text.starts_with('-'))
    {
        return Err(Stop::Unknown);
    }
    let padding = if verb.pads_with_zeros { "0" } else { " " }.repeat(verb.width.saturating_sub(text.len()));
    Ok(Value::text(if verb.pads_right { format!("{text}{padding}") } else { format!("{padding}{text}") }))
}
