//! JSON, YAML, CSV and Base64.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::Context;
use crate::document::syntax::{Plain, parse_plain};
use crate::terraform::fault::{Outcome, Stop, fail};
use crate::terraform::syntax::value_of_node;
use crate::terraform::unknown::Form;
use crate::terraform::value::Value;

pub(super) fn call(name: &str, arguments: &[Value], context: &mut Context<'_>) -> Outcome<Option<Value>> {
    let [value] = arguments else { return Ok(None) };
    Ok(Some(match (name, value.form()) {
        ("jsonencode", _) if value.is_known() => Value::text(to_json(value)?),
        ("jsonencode", _) => {
            Value::unknown_as(format!("jsonencode({})", value.label()), Form::Json(value.clone()))
        }
        ("jsondecode" | "yamldecode", Some(Form::Json(encoded))) => encoded.clone(),
        ("jsondecode", _) => {
            let text = value.to_text()?;
            // The project's own reader forgives what Terraform does not, such as a trailing comma.
            if serde_json::from_str::<serde::de::IgnoredAny>(&text).is_err() {
                return fail("the text is not JSON");
            }
            decode(Plain::Json, &text, context)?
        }
        ("yamldecode", _) => decode(Plain::Yaml, &value.to_text()?, context)?,
        ("csvdecode", _) => decode_csv(&value.to_text()?, context)?,
        ("base64encode", _) => Value::text(STANDARD.encode(&*value.to_text()?)),
        ("base64decode", _) => {
            let bytes = STANDARD.decode(value.to_text()?.replace(['\r', '\n'], "")).ok();
            match bytes.and_then(|bytes| String::from_utf8(bytes).ok()) {
                Some(text) => Value::text(text),
                None => return fail("the text is not Base64 of UTF-8"),
            }
        }
        _ => return Ok(None),
    }))
}

/// Parsers differ in what they take, so text that this one refuses gives an unknown value.
fn decode(syntax: Plain, text: &str, context: &mut Context<'_>) -> Outcome<Value> {
    context.budget.spend(150 + text.len().saturating_mul(2))?;
    let value = value_of_node(&parse_plain(syntax, text).map_err(|_| Stop::Unknown)?);
    // Aliases can make a value that is far larger than its text.
    context.budget.spend(value.measure().weight.saturating_mul(4))?;
    Ok(value)
}

fn decode_csv(text: &str, context: &mut Context<'_>) -> Outcome<Value> {
    context.budget.spend(100 + text.len().saturating_mul(2))?;
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let Some(header) = reader.headers().ok().filter(|header| !header.is_empty()).cloned() else {
        return fail("the text has no header");
    };
    let mut rows = Vec::new();
    for record in reader.records() {
        context.budget.spend_bytes(header.as_slice().len())?;
        let Ok(record) = record else { return fail("the rows differ in length") };
        rows.push(Value::object(header.iter().zip(record.iter().map(Value::text))));
    }
    Ok(Value::list(rows))
}

pub(crate) fn to_json(value: &Value) -> Outcome<String> {
    let mut json = String::new();
    write_json(value, &mut json)?;
    Ok(json)
}

fn write_json(value: &Value, json: &mut String) -> Outcome<()> {
    match value {
        Value::Null => json.push_str("null"),
        Value::Bool(_) | Value::Number(_) => json.push_str(&value.to_text()?),
        Value::Text(text) => write_string(text, json),
        Value::Sequence(sequence) => {
            json.push('[');
            for (index, item) in sequence.items.iter().enumerate() {
                json.push_str(if index > 0 { "," } else { "" });
                write_json(item, json)?;
            }
            json.push(']');
        }
        Value::Mapping(mapping) => {
            json.push('{');
            for (index, (key, item)) in mapping.items.iter().enumerate() {
                json.push_str(if index > 0 { "," } else { "" });
                write_string(key, json);
                json.push(':');
                write_json(item, json)?;
            }
            json.push('}');
        }
        Value::Lazy(_) | Value::Unknown(_) => return Err(Stop::Unknown),
    }
    Ok(())
}

/// Go escapes a few more characters than JSON asks for.
fn write_string(text: &str, json: &mut String) {
    for c in serde_json::Value::from(text).to_string().chars() {
        match c {
            '<' | '>' | '&' | '\u{2028}' | '\u{2029}' => json.push_str(&format!("\\u{:04x}", u32::from(c))),
            _ => json.push(c),
        }
    }
}
