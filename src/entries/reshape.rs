//! An entry that some tool has laid out in its own way, as `LogEntry` again. What that tool may have left
//! out is unknown, and not missing.

use serde_json::{Map, Value, json};

use super::fields::AUDIT_PAYLOAD;
use super::key::Key;
use crate::filter::{Datum, is_same_name};

type Object = Map<String, Value>;

/// Whether the keys that an object lacks are missing from the entry too.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Layout {
    Whole,
    /// A table may lack or rename any column, and has a null for a field that is not set.
    Table,
}

/// The columns in which a table may have JSON as text.
const JSON_COLUMNS: [&str; 5] = ["jsonPayload", "labels", "metadata", "request", "response"];
/// No path of a real entry has more steps, and the bound protects the stack.
const MOST_STEPS: usize = 32;

pub(super) fn entry(written: &[u8]) -> Datum<'static> {
    let Ok(record) = serde_json::from_str::<Object>(&String::from_utf8_lossy(written)) else {
        return Datum::Unknown;
    };
    let mut record = unflattened(record);
    while find(&record, Key::LogName).is_none()
        && let Some(name) =
            record.iter().find(|(name, _)| key(name).is_envelope()).map(|(name, _)| name.clone())
        && let Some(Value::Object(inner)) = record.remove(&name)
    {
        record = inner;
    }
    let mut layout = if record.values().any(Value::is_null) { Layout::Table } else { Layout::Whole };
    let log_name = take(&mut record, Key::LogName);
    let payload_key = find(&record, Key::Payload).unwrap_or_default();
    let mut known = Vec::new();
    match record.remove(&payload_key) {
        Some(Value::Object(mut payload)) if is_audit(&payload) || find(&payload, Key::Payload).is_some() => {
            let is_as_google_has_it = is_same_name(payload_key.as_bytes(), b"protoPayload");
            if let Some(Value::Object(inner)) = take(&mut payload, Key::Payload) {
                (payload, layout) = (inner, Layout::Table);
            } else if !is_as_google_has_it {
                layout = Layout::Table;
            }
            payload.entry("@type").or_insert(format!("type.googleapis.com/{AUDIT_PAYLOAD}").into());
            known.push(("protoPayload", datum(payload.into(), layout)));
            known.extend([("jsonPayload", Datum::Absent), ("textPayload", Datum::Absent)]);
        }
        // Go's client has every kind of payload under one name.
        Some(payload) if payload_key.eq_ignore_ascii_case("payload") => {
            let name = if payload.is_string() { "textPayload" } else { "jsonPayload" };
            known.push((name, datum(payload, Layout::Whole)));
        }
        Some(payload) => known.push(("protoPayload", datum(payload, layout))),
        None if is_audit(&record) && log_name.is_none() => {
            return Datum::Partial(vec![("protoPayload".into(), datum(record.into(), layout))]);
        }
        None if is_audit(&record) => {
            layout = Layout::Table;
            known.push(("protoPayload", datum(flat_payload(&mut record), layout)));
        }
        None => {}
    }
    match log_name {
        Some(Value::String(name)) => {
            known.push((
                "logName",
                Datum::text(name.replace("audit.googleapis.com/", "audit.googleapis.com%2F")),
            ));
        }
        _ if known.iter().any(|(name, _)| *name == "protoPayload") => known.push(("logName", Datum::Unknown)),
        _ => {}
    }
    let mut entry = datum(record.into(), layout);
    if let Datum::Object(members) | Datum::Partial(members) = &mut entry {
        members.splice(..0, known.into_iter().map(|(name, value)| (name.into(), value)));
    }
    entry
}

fn key(name: &str) -> Key {
    Key::folded(name.as_bytes())
}

fn find(object: &Object, wanted: Key) -> Option<String> {
    object.iter().find(|(name, value)| key(name) == wanted && !value.is_null()).map(|(name, _)| name.clone())
}

fn take(object: &mut Object, wanted: Key) -> Option<Value> {
    object.remove(&find(object, wanted)?)
}

fn is_audit(payload: &Object) -> bool {
    let has_other_type =
        payload.get("@type").and_then(Value::as_str).is_some_and(|it| !it.ends_with(AUDIT_PAYLOAD));
    !has_other_type && find(payload, Key::MethodName).is_some()
}

/// The few fields of a payload that are known by name when they are spread over flat columns.
fn flat_payload(record: &mut Object) -> Value {
    let mut payload =
        json!({"serviceName": take(record, Key::ServiceName), "methodName": take(record, Key::MethodName)});
    if let Some((payload, email)) = payload.as_object_mut().zip(take(record, Key::PrincipalEmail)) {
        payload.insert("authenticationInfo".to_owned(), json!({"principalEmail": email}));
    }
    payload
}

/// Nests the keys that are paths. Values with one path, such as those of a list's items, become a list.
fn unflattened(flat: Object) -> Object {
    let mut nested = Object::new();
    for (path, value) in flat {
        // The key of a label may have dots of its own.
        let (path, label) = path.split_once("labels.").map_or((path.clone(), None), |(before, label)| {
            (format!("{before}labels"), Some(label.to_owned()))
        });
        let steps =
            path.splitn(MOST_STEPS, '.').map(|step| step.split(['{', '[']).next().unwrap_or_default());
        let steps: Vec<&str> =
            steps.filter(|step| step.parse::<u32>().is_err()).chain(label.as_deref()).collect();
        insert(&mut nested, &steps, value);
    }
    nested
}

fn insert(object: &mut Object, steps: &[&str], value: Value) {
    match steps {
        [] => {}
        [last] => match object.get_mut(*last) {
            Some(Value::Array(earlier)) => earlier.push(value),
            Some(earlier) => *earlier = Value::Array(vec![earlier.take(), value]),
            None => drop(object.insert((*last).to_owned(), value)),
        },
        [first, rest @ ..] => {
            if let Value::Object(inner) = object.entry(*first).or_insert_with(|| Object::new().into()) {
                insert(inner, rest, value);
            }
        }
    }
}

fn datum(value: Value, layout: Layout) -> Datum<'static> {
    match (value, layout) {
        (Value::Null, Layout::Table) => Datum::Absent,
        (Value::Array(items), Layout::Table) if items.is_empty() => Datum::Absent,
        (Value::Array(items), Layout::Table) => {
            Datum::List(items.into_iter().map(|it| datum(it, layout)).collect())
        }
        (Value::Object(columns), Layout::Table) => {
            let column = |(name, value): (String, Value)| {
                let field = name.strip_suffix("Json").unwrap_or(&name);
                let is_json = JSON_COLUMNS.iter().any(|own| is_same_name(own.as_bytes(), field.as_bytes()));
                let value = match value {
                    Value::String(text) if is_json => {
                        serde_json::from_str::<Value>(&text).map_or(Datum::Unknown, Datum::from)
                    }
                    value => datum(value, layout),
                };
                (if is_json { field.to_owned() } else { name }.into(), value)
            };
            Datum::Partial(columns.into_iter().map(column).collect())
        }
        (value, _) => value.into(),
    }
}
