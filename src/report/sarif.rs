//! SARIF 2.1.0, which code hosts show on the lines of a pull request.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::{Aside, AsideKind, Level, Report, Row};
use crate::doubt::Code;
use crate::policy::printable;

const SCHEMA: &str = "https://json.schemastore.org/sarif-2.1.0.json";
const ESCAPED_IN_PATH: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

#[derive(Serialize)]
struct Log<'r> {
    #[serde(rename = "$schema")]
    schema: &'static str,
    version: &'static str,
    runs: [Run<'r>; 1],
}

#[derive(Serialize)]
struct Run<'r> {
    tool: Value,
    invocations: [Value; 1],
    results: Results<'r>,
}

/// Each result is made as it is written.
struct Results<'r> {
    rows: &'r dyn Fn() -> Box<dyn Iterator<Item = Value> + 'r>,
}

impl Serialize for Results<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq((self.rows)())
    }
}

pub(crate) fn write(out: &mut dyn Write, report: &Report<'_>) -> io::Result<()> {
    let rules: BTreeSet<Code> = (report.rows)().map(|row| row.code()).collect();
    let rules: Vec<_> =
        rules.iter().map(|code| json!({"id": code, "shortDescription": {"text": code.summary()}})).collect();
    let notifications: Vec<_> = report.asides.iter().map(notification).collect();
    let summary: Vec<_> =
        std::iter::once(&report.headline).chain(&report.details).map(ToString::to_string).collect();
    let checkout = &Checkout::find();
    let default_file = report.default_file.as_deref();
    let run = Run {
        tool: json!({"driver": {"name": "shouldlog", "version": env!("CARGO_PKG_VERSION"), "rules": rules}}),
        invocations: [json!({
            "executionSuccessful": true,
            "toolExecutionNotifications": notifications,
            "properties": {"command": report.command, "summary": summary.join(" ")},
        })],
        results: Results {
            rows: &|| Box::new((report.rows)().map(move |row| result(row.as_ref(), default_file, checkout))),
        },
    };
    super::json::write(out, &Log { schema: SCHEMA, version: "2.1.0", runs: [run] })
}

fn result(row: &dyn Row, default_file: Option<&str>, checkout: &Checkout) -> Value {
    let place = row.place();
    let mut location = serde_json::Map::new();
    // GitHub refuses a result with no file, and shows none that has no line.
    if let Some(file) = place.file.or(default_file) {
        let region = json!({"startLine": place.line.unwrap_or(1).max(1)});
        let physical = json!({"artifactLocation": {"uri": checkout.uri(file)}, "region": region});
        location.insert("physicalLocation".to_owned(), physical);
    }
    if let Some(resource) = place.resource {
        let logical = json!([{"fullyQualifiedName": resource, "kind": "resource"}]);
        location.insert("logicalLocations".to_owned(), logical);
    }
    let level = match row.level() {
        Level::Error => "error",
        Level::Warning => "warning",
        Level::Note => "note",
    };
    json!({
        "ruleId": row.code(),
        "level": level,
        "message": {"text": as_text(&row.message())},
        "locations": [location],
        "partialFingerprints": {"shouldlog/v1": row.fingerprint()},
    })
}

fn notification(aside: &Aside) -> Value {
    let level = if aside.kind == AsideKind::Note { "note" } else { "warning" };
    json!({"descriptor": {"id": aside.code}, "level": level, "message": {"text": as_text(&aside.to_string())}})
}

/// In a message, square brackets make a link and braces a placeholder.
fn as_text(message: &str) -> String {
    let mut text = String::with_capacity(message.len());
    for c in printable(message).chars() {
        match c {
            '\\' | '[' | ']' => text.extend(['\\', c]),
            '{' | '}' => text.extend([c, c]),
            _ => text.push(c),
        }
    }
    text
}

/// A code host finds a file by its path from the root of the repository, wherever the command ran.
struct Checkout {
    working_directory: PathBuf,
    root: PathBuf,
}

impl Checkout {
    fn find() -> Self {
        let working_directory = std::env::current_dir().unwrap_or_default();
        let root = working_directory.ancestors().find(|folder| folder.join(".git").exists());
        Self { root: root.unwrap_or(&working_directory).to_owned(), working_directory }
    }

    fn uri(&self, file: &str) -> String {
        let mut path = PathBuf::new();
        for component in self.working_directory.join(file).components() {
            if component != std::path::Component::ParentDir || !path.pop() {
                path.push(component);
            }
        }
        let encoded = |path: &Path| utf8_percent_encode(&path.to_string_lossy(), ESCAPED_IN_PATH).to_string();
        match path.strip_prefix(&self.root) {
            Ok(inside) => encoded(inside),
            Err(_) => format!("file://{}", encoded(&path)),
        }
    }
}
