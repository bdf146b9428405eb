//! Diagnostics as the rows of a report.

use foldhash::HashMap;

use super::Checked;
use crate::document::Diagnostic;
use crate::doubt::Code;
use crate::policy::Invalid;
use crate::report::{Level, Phrase, Place, Report, Row, Verdict};
use crate::review::fingerprint;
use crate::source::Location;

pub(super) fn report(
    documents: &[Checked],
    summary: String,
    verdict: Verdict,
    rigour: super::Rigour,
) -> Report<'_> {
    let mut rows = Vec::new();
    let mut repeats: HashMap<String, usize> = HashMap::default();
    for document in documents {
        let source = document.location.to_string();
        for diagnostic in document.errors.iter().chain(&document.warnings) {
            let own_file = if let Location::File(path) = &document.location { path.to_str() } else { None };
            let file = diagnostic.file.as_deref().or(own_file);
            // A field's path holds indexes, which move as lines do. Equal diagnostics are numbered.
            let kind = fingerprint(&[file.unwrap_or(&source), diagnostic.code(), &diagnostic.message]);
            let repeat = repeats.entry(kind.clone()).or_default();
            *repeat += 1;
            let level = if super::fails(diagnostic, rigour) { Level::Error } else { Level::Warning };
            rows.push(DiagnosticRow {
                diagnostic,
                source: source.clone(),
                file,
                level,
                id: format!("{kind}:{repeat}"),
            });
        }
    }
    Report {
        command: "lint",
        verdict,
        headline: Phrase::of_words(summary),
        details: Vec::new(),
        columns: vec!["Kind", "Place", "Field", "Message"],
        field_names: &["severity", "code", "source", "file", "line", "field", "message", "advice"],
        rows: Report::listing(rows),
        checks: documents.iter().map(|document| document.location.to_string()).collect(),
        asides: Vec::new(),
        default_file: None,
    }
}

#[derive(Clone)]
struct DiagnosticRow<'a> {
    diagnostic: &'a Diagnostic,
    /// The argument that it was found under, which may be a directory.
    source: String,
    file: Option<&'a str>,
    level: Level,
    id: String,
}

impl DiagnosticRow<'_> {
    fn severity(&self) -> &'static str {
        if self.diagnostic.is_error() { "error" } else { "warning" }
    }
}

impl Row for DiagnosticRow<'_> {
    fn code(&self) -> Code {
        self.diagnostic.code
    }

    fn level(&self) -> Level {
        self.level
    }

    fn check(&self) -> &str {
        &self.source
    }

    fn fingerprint(&self) -> String {
        self.id.clone()
    }

    fn message(&self) -> String {
        Invalid { message: self.diagnostic.message.clone(), advice: self.diagnostic.advice.clone() }
            .to_string()
    }

    fn cells(&self) -> Vec<Phrase> {
        let line = self.diagnostic.line.map(|line| format!(":{line}")).unwrap_or_default();
        vec![
            Phrase::of_words(format!("{} ({})", self.severity(), self.diagnostic.code)),
            Phrase::of_name(format!("{}{line}", self.file.unwrap_or(&self.source))),
            Phrase::of_name(&self.diagnostic.field),
            Phrase::of_words(self.message()),
        ]
    }

    fn fields(&self) -> Vec<String> {
        let found = self.diagnostic;
        vec![
            self.severity().to_owned(),
            found.code.to_string(),
            self.source.clone(),
            self.file.unwrap_or_default().to_owned(),
            found.line.map(|line| line.to_string()).unwrap_or_default(),
            found.field.clone(),
            found.message.clone(),
            found.advice.clone().unwrap_or_default(),
        ]
    }

    fn place(&self) -> Place<'_> {
        Place { file: self.file, line: self.diagnostic.line, resource: None }
    }
}
