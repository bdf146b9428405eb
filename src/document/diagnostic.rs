//! Faults and warnings, in one form for every shape and every front end.

use std::sync::Arc;
use std::{fmt, io};

use serde::Serialize;

use crate::doubt::Code;
use crate::policy::{Invalid, printable, quote};

/// How many faults, and how many warnings of each code, are listed.
const MOST_LISTED: usize = 100;

/// Whether a diagnostic stops its document from being used.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Severity {
    Error,
    Warning,
}

/// A fault in a document or a query, or a warning about one.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
pub struct Diagnostic {
    #[serde(skip)]
    pub(crate) severity: Severity,
    #[cfg_attr(feature = "server", schema(value_type = String))]
    pub(crate) code: Code,
    pub(crate) message: String,
    /// The path of the field, such as `auditConfigs[0].service`; empty for the whole document.
    pub(crate) field: String,
    /// The path of the file, if it is in one.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "server", schema(value_type = Option<String>))]
    pub(crate) file: Option<Arc<str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) line: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) advice: Option<String>,
}

impl Diagnostic {
    pub(crate) fn warning(code: Code, what: Invalid) -> Self {
        let Invalid { message, advice } = what;
        Self {
            severity: Severity::Warning,
            code,
            message,
            field: String::new(),
            file: None,
            line: None,
            advice,
        }
    }

    pub(crate) fn fault(what: Invalid) -> Self {
        Self::warning(Code::Invalid, what).into_fault()
    }

    pub(crate) fn into_fault(self) -> Self {
        Self { severity: Severity::Error, ..self }
    }

    /// The message with its file, as a part of a sentence.
    pub(crate) fn in_words(&self) -> String {
        match &self.file {
            Some(file) => format!("in {}, {}", quote(file), self.message),
            None => self.message.clone(),
        }
    }

    pub(crate) fn at(self, field: impl Into<String>, line: Option<u32>) -> Self {
        Self { field: field.into(), line, ..self }
    }

    /// A stable name for the kind of warning, such as `bare_address`. A fault's is `invalid`.
    pub fn code(&self) -> &str {
        self.code.as_str()
    }

    /// Whether this is a fault, for which its document or query is refused, and not a warning.
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// The path of the field, or empty if it is about the whole document.
    pub fn field(&self) -> &str {
        &self.field
    }

    /// The line in the document, counted from 1.
    pub fn line(&self) -> Option<u32> {
        self.line
    }

    /// The message with its line and advice, for a reader who is shown the field apart.
    pub(crate) fn description(&self) -> String {
        let line = self.line.map(|line| format!(" (line {line})")).unwrap_or_default();
        Invalid { message: format!("{}{line}", self.message), advice: self.advice.clone() }.to_string()
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.file {
            write!(f, "{}: ", printable(file))?;
        }
        if !self.field.is_empty() {
            write!(f, "{}: ", printable(&self.field))?;
        }
        f.write_str(&self.description())
    }
}

/// Why a document was not loaded.
#[derive(Debug, Clone)]
pub(crate) struct Refusal {
    pub faults: Vec<Diagnostic>,
    /// Set if the bytes could not be read to their end; `FileTooLarge` is the size limit.
    pub io: Option<io::ErrorKind>,
}

impl Refusal {
    /// Notes the file that was read, at each fault that names none yet.
    pub fn in_file(mut self, file: &Arc<str>) -> Self {
        for fault in &mut self.faults {
            fault.file.get_or_insert_with(|| Arc::clone(file));
        }
        self
    }
}

impl From<Invalid> for Refusal {
    fn from(what: Invalid) -> Self {
        Self { faults: vec![Diagnostic::fault(what)], io: None }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.faults.as_slice() {
            [] => Ok(()),
            [only] => only.fmt(f),
            [first, rest @ ..] => write!(f, "{first} (and {} more)", rest.len()),
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Diagnostics {
    faults: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
    counts: Vec<(Code, usize)>,
    file: Option<Arc<str>>,
}

impl Diagnostics {
    /// Says which file the next diagnostics are in, where a document has several.
    pub fn set_file(&mut self, file: Option<Arc<str>>) {
        self.file = file;
    }

    fn placed(&self, found: Diagnostic) -> Diagnostic {
        Diagnostic { file: found.file.or_else(|| self.file.clone()), ..found }
    }

    pub fn has_faults(&self) -> bool {
        !self.faults.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.faults.len() >= MOST_LISTED
    }

    pub fn push_fault(&mut self, fault: Diagnostic) {
        if !self.is_full() {
            self.faults.push(self.placed(fault));
        }
    }

    /// `make` runs only while there is room, since a large export can repeat one warning often.
    pub fn warn(&mut self, code: Code, make: impl FnOnce() -> Diagnostic) {
        if self.counts.iter().all(|(known, _)| *known != code) {
            self.counts.push((code, 0));
        }
        for (_, count) in self.counts.iter_mut().filter(|(known, _)| *known == code) {
            *count += 1;
        }
        if self.counts.iter().any(|(known, count)| *known == code && *count <= MOST_LISTED) {
            self.warnings.push(self.placed(make()));
        }
    }

    /// A warning about the document as a whole.
    pub fn warn_all(&mut self, code: Code, what: Invalid) {
        self.warn(code, || Diagnostic::warning(code, what));
    }

    pub fn into_faults(self) -> Vec<Diagnostic> {
        self.faults
    }

    /// Adds all that `other` found, each as `rewrite` leaves it.
    pub fn absorb(&mut self, other: Self, rewrite: impl Fn(Diagnostic) -> Diagnostic) {
        for fault in other.faults {
            if !self.is_full() {
                self.faults.push(rewrite(fault));
            }
        }
        for warning in other.warnings {
            self.warn(warning.code, || rewrite(warning));
        }
        // Those that `other` only counted are counted here too.
        for (code, count) in other.counts {
            for (_, own) in self.counts.iter_mut().filter(|(known, _)| *known == code) {
                *own += count.saturating_sub(MOST_LISTED);
            }
        }
    }

    pub fn into_warnings(mut self) -> Vec<Diagnostic> {
        for (code, count) in self.counts.into_iter().filter(|(_, count)| *count > MOST_LISTED) {
            let more =
                Invalid::new(format!("{} more warnings of this kind are not listed", count - MOST_LISTED));
            self.warnings.push(Diagnostic::warning(code, more));
        }
        self.warnings
    }
}
