//! The fields of `LogEntry`, and finding one in an entry.

use super::datum::{Datum, is_same_name};
use super::scalar::Type;
use super::{Truth, print};
use crate::policy::{Invalid, nearest, quote};

/// What a field holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    Scalar(Type),
    /// It has the fields that [`FIELDS`] lists under it, and no others.
    Message,
    /// Text under any keys, which are exact.
    Map,
    /// Any JSON, whose keys are exact.
    Struct,
    /// A part of a protocol buffer whose type is not known here.
    Proto,
}

const TEXT: Shape = Shape::Scalar(Type::Text);
const INTEGER: Shape = Shape::Scalar(Type::Integer);
const BOOL: Shape = Shape::Scalar(Type::Bool);
const TIME: Shape = Shape::Scalar(Type::Time);

/// Each row has a path, a shape, and the fields under that path which have the shape. Of `protoPayload`, only
/// the fields of `AuditLog` that hold one value or have exact keys are listed.
const FIELDS: &[(&str, Shape, &[&str])] = &[
    ("", TEXT, &["insertId", "logName", "spanId", "textPayload", "trace"]),
    ("", TIME, &["receiveTimestamp", "timestamp"]),
    ("", BOOL, &["traceSampled"]),
    ("", Shape::Scalar(Type::Severity), &["severity"]),
    ("", Shape::Map, &["labels"]),
    ("", Shape::Struct, &["jsonPayload", "otel"]),
    ("", Shape::Proto, &["apphub", "apphubDestination", "apphubSource", "errorGroups", "protoPayload"]),
    ("", Shape::Message, &["httpRequest", "metadata", "operation", "resource", "sourceLocation", "split"]),
    ("httpRequest", TEXT, &["protocol", "referer", "remoteIp", "requestMethod", "requestUrl"]),
    ("httpRequest", TEXT, &["serverIp", "userAgent"]),
    ("httpRequest", INTEGER, &["cacheFillBytes", "requestSize", "responseSize", "status"]),
    ("httpRequest", BOOL, &["cacheHit", "cacheLookup", "cacheValidatedWithOriginServer"]),
    ("httpRequest", Shape::Scalar(Type::Duration), &["latency"]),
    ("metadata", Shape::Struct, &["systemLabels"]),
    ("metadata", Shape::Map, &["userLabels"]),
    ("operation", TEXT, &["id", "producer"]),
    ("operation", BOOL, &["first", "last"]),
    ("resource", TEXT, &["type"]),
    ("resource", Shape::Map, &["labels"]),
    ("sourceLocation", TEXT, &["file", "function"]),
    ("sourceLocation", INTEGER, &["line"]),
    ("split", TEXT, &["uid"]),
    ("split", INTEGER, &["index", "totalSplits"]),
    ("protoPayload", TEXT, &["@type", "methodName", "resourceName", "serviceName"]),
    ("protoPayload", INTEGER, &["numResponseItems"]),
    ("protoPayload", Shape::Struct, &["metadata", "request", "resourceOriginalState", "response"]),
    ("protoPayload", Shape::Proto, &["authenticationInfo", "requestMetadata", "status"]),
    (
        "protoPayload.authenticationInfo",
        TEXT,
        &["principalEmail", "principalSubject", "serviceAccountKeyName"],
    ),
    ("protoPayload.authenticationInfo", Shape::Struct, &["thirdPartyPrincipal"]),
    ("protoPayload.metadata", TEXT, &["@type"]),
    ("protoPayload.request", TEXT, &["@type"]),
    ("protoPayload.response", TEXT, &["@type"]),
    ("protoPayload.requestMetadata", TEXT, &["callerIp", "callerNetwork", "callerSuppliedUserAgent"]),
    ("protoPayload.status", INTEGER, &["code"]),
    ("protoPayload.status", TEXT, &["message"]),
];

/// Wherever Google's protocol buffers have a field of one of these names, it is a map or a struct.
const MAPS: [&str; 4] = ["annotations", "claims", "headers", "labels"];

fn listed_under(path: &str) -> impl Iterator<Item = (&'static str, Shape)> {
    let rows = FIELDS.iter().filter(move |(parent, ..)| *parent == path);
    rows.flat_map(|(_, shape, names)| names.iter().map(|name| (*name, *shape)))
}

/// How a field compares in an entry that lacks it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Absence {
    /// Every comparison fails.
    Missing,
    /// It has the default of its type.
    Defaulted,
    /// Google's text allows both readings.
    Either,
}

#[derive(Debug, Clone)]
pub(super) struct Step {
    pub name: Box<str>,
    /// Whether case and underscores count.
    is_exact: bool,
}

/// A path into an entry. The one with no steps is the entry itself.
#[derive(Debug, Clone)]
pub(super) struct Field {
    steps: Vec<Step>,
    /// As a filter writes it, with Google's own spelling of the names that are listed.
    pub path: String,
    pub shape: Shape,
    pub absence: Absence,
    /// A key with a dot in it was written without its quotes.
    pub is_unsettled: bool,
}

impl Field {
    pub fn entry() -> Self {
        let (shape, absence) = (Shape::Message, Absence::Defaulted);
        Self { steps: Vec::new(), path: String::new(), shape, absence, is_unsettled: false }
    }

    pub fn named(names: &[impl AsRef<str>]) -> Result<Self, Invalid> {
        let mut field = Self::entry();
        let mut names = names.iter().map(AsRef::as_ref);
        while let Some(name) = names.next() {
            let listed =
                listed_under(&field.path).find(|(known, _)| is_same_name(known.as_bytes(), name.as_bytes()));
            match (listed, field.shape) {
                (Some((known, shape)), _) => field.push(known, shape),
                (None, Shape::Map) => {
                    let key: Vec<&str> = std::iter::once(name).chain(&mut names).collect();
                    field.is_unsettled = key.len() > 1;
                    field.push(&key.join("."), TEXT);
                }
                (None, Shape::Struct) => field.push(name, Shape::Struct),
                (None, Shape::Proto) if MAPS.contains(&name) => field.push(name, Shape::Struct),
                (None, _) if field.absence != Absence::Missing && !field.path.starts_with("protoPayload") => {
                    return Err(field.lacks(name));
                }
                (None, _) => field.push(name, Shape::Proto),
            }
        }
        Ok(field)
    }

    fn push(&mut self, name: &str, shape: Shape) {
        self.absence = match (self.path.as_str(), name) {
            ("resource.labels", _) | ("protoPayload.status", "code") => Absence::Either,
            _ if self.absence != Absence::Defaulted || self.shape == Shape::Map => Absence::Missing,
            _ if matches!(shape, Shape::Struct | Shape::Proto) => Absence::Missing,
            _ => Absence::Defaulted,
        };
        self.steps
            .push(Step { name: name.into(), is_exact: matches!(self.shape, Shape::Map | Shape::Struct) });
        if !self.path.is_empty() {
            self.path.push('.');
        }
        self.path.push_str(&print::name(name));
        self.shape = shape;
    }

    fn lacks(&self, name: &str) -> Invalid {
        let names = || listed_under(&self.path).map(|(known, _)| known);
        let what = match self.path.as_str() {
            "" => Invalid::new(format!("{} is not a field of a log entry", quote(name))).advise(
                "a payload's fields lie under `protoPayload.` or `jsonPayload.`; quote text to search for it",
            ),
            path => Invalid::new(format!("{} has no field {}", quote(path), quote(name))),
        };
        what.suggest(nearest(name, names()))
    }

    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// A text that is equal for all spellings of one field.
    pub fn key(&self) -> String {
        let mut key = String::new();
        for step in &self.steps {
            match step.is_exact {
                true => key.push_str(&print::quoted(&step.name)),
                false => key.push_str(&print::name(&step.name.replace('_', "").to_ascii_lowercase())),
            }
            key.push('.');
        }
        key
    }

    /// Whether `holds` is true of any value that the field has in the entry.
    pub fn any_value(&self, entry: &Datum<'_>, holds: &impl Fn(&Datum<'_>) -> Truth) -> Truth {
        self.below(entry, &self.steps, holds)
    }

    fn below(&self, datum: &Datum<'_>, steps: &[Step], holds: &impl Fn(&Datum<'_>) -> Truth) -> Truth {
        match (datum, steps) {
            (Datum::List(items), _) if !items.is_empty() => {
                Truth::any(items.iter().map(|item| self.below(item, steps, holds)))
            }
            // Only a struct can hold a null. Elsewhere it is how some tools write a field that is not set.
            (Datum::Null, []) if self.shape != Shape::Struct => holds(&Datum::Absent),
            (value, []) => holds(value),
            (Datum::Unknown | Datum::Present, _) => holds(&Datum::Unknown),
            (Datum::Object(members) | Datum::Partial(members), [step, rest @ ..]) => {
                let is_named = |key: &str| match step.is_exact {
                    true => key == &*step.name,
                    false => is_same_name(key.as_bytes(), step.name.as_bytes()),
                };
                match members.iter().find(|(key, _)| is_named(key)) {
                    Some((_, value)) => self.below(value, rest, holds),
                    None if matches!(datum, Datum::Partial(_)) => holds(&Datum::Unknown),
                    None => self.below(&Datum::Absent, rest, holds),
                }
            }
            // A default can be meant only for a field whose parent is there.
            _ if self.absence == Absence::Either && self.path.starts_with("protoPayload") => Truth::False,
            _ => holds(&Datum::Absent),
        }
    }
}
