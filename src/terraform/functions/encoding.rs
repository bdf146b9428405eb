//! JSON, YAML, CSV and Base64.

use base64::engine::general_purpose::STANDARD;
use base64::{DecodeError, Engine};
use foldhash::HashSet;

use super::context::Context;
use super::yaml;
use crate::terraform::fault::{Outcome, Stop, fail};
use crate::terraform::syntax::decode_json;
use crate::terraform::types::Type;
use crate::terraform::value::{Form, Value};

pub(super) fn call(name: &str, arguments: &[Value], context: &mut Context<'_>) -> Outcome<Option<Value>> {
    let [value] = arguments else { return Ok(None) };
    Ok(Some(match (name, value.form()) {
        ("jsonencode", _) => match to_json(value) {
            Ok(json) => Value::text(json),
            Err(_) => Value::unknown_as(format!("jsonencode({})", value.label()), Form::Json(value.clone())),
        },
        ("jsondecode" | "yamldecode", Some(Form::Json(encoded))) => decoded(encoded),
        ("jsondecode" | "yamldecode" | "csvdecode", _) => {
            let text = value.to_text()?;
            context.budget.spend(150 + text.len().saturating_mul(2))?;
            match name {
                "yamldecode" => yaml::decode(&text, context.budget)?,
                "csvdecode" => decode_csv(&text, context)?,
                _ => strict_json(&text)?,
            }
        }
        ("base64encode", _) => Value::text(STANDARD.encode(&*value.to_text()?)),
        ("base64decode", _) => {
            match STANDARD.decode(value.to_text()?.replace(['\r', '\n'], "")).map(String::from_utf8) {
                Ok(Ok(text)) => Value::text(text),
                // Go ignores the bits that are left over.
                Err(DecodeError::InvalidLastSymbol { .. }) => return Err(Stop::Unknown),
                _ => return fail("the text is not Base64 of UTF-8"),
            }
        }
        _ => return Ok(None),
    }))
}

/// A value as it comes back from its JSON, which knows only tuples and objects.
fn decoded(value: &Value) -> Value {
    match value {
        Value::Null(_) => Value::NULL,
        Value::Sequence(sequence) if sequence.is_ordered => Value::tuple(sequence.items.iter().map(decoded)),
        Value::Sequence(_) => value.blurred(),
        Value::Mapping(mapping) => {
            Value::object(mapping.items.iter().map(|(key, item)| (key.clone(), decoded(item))))
        }
        Value::Unknown(_) if !value.is_present() || !value.own_type().is_primitive() => {
            value.retyped(Type::Unsure)
        }
        _ => value.clone(),
    }
}

/// The project's own reader forgives what Terraform does not, such as a trailing comma.
fn strict_json(text: &str) -> Outcome<Value> {
    let mut values = serde_json::Deserializer::from_str(text).into_iter::<serde::de::IgnoredAny>();
    match values.next() {
        Some(Ok(_)) if values.next().is_none() => decode_json(text).ok_or(Stop::Unknown),
        // Terraform overlooks some of what follows a value.
        Some(Ok(_)) => Err(Stop::Unknown),
        _ => fail("the text is not JSON"),
    }
}

fn decode_csv(text: &str, context: &mut Context<'_>) -> Outcome<Value> {
    // The line break keeps the reader from dropping a byte-order mark, which Terraform keeps.
    let text = format!("\n{}\n", text.replace("\r\n", "\n"));
    let is_between_fields =
        |part: &str| part.is_empty() || part.starts_with([',', '\n']) && part.ends_with([',', '\n']);
    if text.contains('\r')
        || text.matches('"').count() % 2 == 1
        || !text.split('"').step_by(2).all(is_between_fields)
    {
        return Err(Stop::Unknown);
    }
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let Some(header) = reader.headers().ok().filter(|header| !header.is_empty()).cloned() else {
        return fail("the text has no header");
    };
    if header.iter().collect::<HashSet<_>>().len() < header.len() {
        return fail("two columns have one name");
    }
    let mut rows = Vec::new();
    for record in reader.records() {
        context.budget.spend_bytes(header.as_slice().len())?;
        let Ok(record) = record else { return fail("the rows differ in length") };
        rows.push(Value::object(header.iter().zip(record.iter().map(Value::text))));
    }
    Ok(Value::list(Value::object(header.iter().map(|name| (name, Value::text("")))).own_type(), rows))
}

pub(in crate::terraform) fn to_json(value: &Value) -> Outcome<String> {
    let mut json = String::new();
    write_json(value, &mut json)?;
    Ok(json)
}

fn write_json(value: &Value, json: &mut String) -> Outcome<()> {
    match value {
        Value::Null(_) => json.push_str("null"),
        Value::Bool(_) | Value::Number(_) => json.push_str(&value.to_text()?),
        Value::Text(text) => write_string(text, json)?,
        Value::Sequence(_) => {
            json.push('[');
            for (index, item) in value.items()?.iter().enumerate() {
                json.push_str(if index > 0 { "," } else { "" });
                write_json(item, json)?;
            }
            json.push(']');
        }
        Value::Mapping(mapping) => {
            json.push('{');
            for (index, (key, item)) in mapping.items.iter().enumerate() {
                json.push_str(if index > 0 { "," } else { "" });
                write_string(key, json)?;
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
fn write_string(text: &str, json: &mut String) -> Outcome<()> {
    // Versions of Go differ on a backspace and a form feed.
    if text.contains(['\x08', '\x0c']) {
        return Err(Stop::Unknown);
    }
    for c in serde_json::Value::from(text).to_string().chars() {
        match c {
            '<' | '>' | '&' | '\u{2028}' | '\u{2029}' => json.push_str(&format!("\\u{:04x}", u32::from(c))),
            _ => json.push(c),
        }
    }
    Ok(())
}
