//! Errors and warnings for people, laid out as a compiler's are.

use std::io::{self, Write};

use super::output::{self, BAD, DOUBT, FAINT, Format};
use super::secrets;
use crate::document::{Diagnostic, Refusal, Severity};
use crate::engine::{BadField, Snapshot, Unanswerable};
use crate::http::ApiError;
use crate::policy::{Invalid, nearest, printable};
use crate::review::CannotAudit;
use crate::source::Location;

/// Why a command ends with exit status 2.
#[derive(Debug)]
pub(super) struct Failure {
    refusal: Refusal,
    /// The document that the faults are in.
    location: Option<Location>,
}

impl Failure {
    pub fn new(message: String) -> Self {
        Invalid::new(message).into()
    }

    pub fn within(location: &Location, refusal: Refusal) -> Self {
        Self { refusal, location: Some(location.clone()) }
    }

    /// With no server to list them, the error names some resources to choose from.
    pub fn unanswerable(why: &Unanswerable, snapshot: &Snapshot) -> Self {
        let leaves = snapshot.leaves();
        let names: Vec<_> = leaves.iter().take(5).map(|leaf| format!("`{}`", leaf.name)).collect();
        let more = if leaves.len() > names.len() {
            format!(" and {} more", leaves.len() - names.len())
        } else {
            String::new()
        };
        match why {
            Unanswerable::NotLoaded { place_known: true, .. } | Unanswerable::SharedName { .. } => {
                why.explain().into()
            }
            Unanswerable::NothingLoaded => {
                why.explain().advise("name a document that holds an IAM policy or an audit config").into()
            }
            _ => {
                let advice =
                    format!("`--resource` can be {}{more}; `shouldlog show` lists them", names.join(", "));
                why.explain().advise(advice).suggest(likely_meant(why, snapshot)).into()
            }
        }
    }

    /// `file` is the requirements file, if there is one.
    pub fn cannot_audit(why: CannotAudit, snapshot: &Snapshot, file: Option<&Location>) -> Self {
        match why {
            CannotAudit::Resource(why) => Self::unanswerable(&why, snapshot),
            CannotAudit::Nothing(what) => what.into(),
            CannotAudit::Requirement(fault) => {
                Self { refusal: Refusal { faults: vec![fault], io: None }, location: file.cloned() }
            }
        }
    }

    pub fn report(self, format: Format) {
        let _ = write_all(&mut anstream::stderr(), self.location.as_ref(), &self.refusal.faults);
        if format == Format::Json {
            let mut refusal = self.refusal;
            for fault in &mut refusal.faults {
                secrets::hide_in(fault);
                let file = fault.file.take().map(|file| printable(&file).into_owned());
                if let Some(place) = file.or(self.location.as_ref().map(Location::to_string)) {
                    fault.message = format!("{place}: {}", fault.message);
                }
            }
            let _ = output::print_json(&ApiError::from(refusal));
        }
    }
}

/// The display name or the project ID that an unknown word most likely misspells.
fn likely_meant<'a>(why: &Unanswerable, snapshot: &'a Snapshot) -> Option<&'a str> {
    let Unanswerable::NotLoaded { name, .. } = why else { return None };
    let word = name.strip_prefix("projects/").unwrap_or(name);
    let mut known = Vec::new();
    for resource in snapshot.resources() {
        known.extend(resource.shown_name());
        known.extend(resource.name.as_str().strip_prefix("projects/"));
    }
    // Sorted, so that the same slip always gets the same advice. A near number is no likely slip.
    known.sort_unstable();
    nearest(word, known).filter(|_| !word.bytes().all(|byte| byte.is_ascii_digit()))
}

impl<Cause: Into<Refusal>> From<Cause> for Failure {
    fn from(cause: Cause) -> Self {
        Self { refusal: cause.into(), location: None }
    }
}

impl From<BadField> for Failure {
    fn from(bad: BadField) -> Self {
        Invalid { message: format!("--{}: {}", bad.field, bad.invalid.message), ..bad.invalid }.into()
    }
}

/// Writes each with its place, the line itself where the file can be read again, and its advice.
pub(super) fn write_all(
    out: &mut dyn Write,
    location: Option<&Location>,
    diagnostics: &[Diagnostic],
) -> io::Result<()> {
    let mut last_file: Option<(&str, Option<String>)> = None;
    for original in diagnostics {
        let mut found = original.clone();
        secrets::hide_in(&mut found);
        match found.severity {
            Severity::Error => write!(out, "{BAD}error{BAD:#}")?,
            Severity::Warning => write!(out, "{DOUBT}warning[{}]{DOUBT:#}", found.code)?,
        }
        writeln!(out, ": {}", printable(&found.message))?;
        let line = found.line.map(|line| format!("line {line}"));
        let place = [
            found
                .file
                .as_deref()
                .map(|file| printable(file).into_owned())
                .or(location.map(Location::to_string)),
            line,
            Some(printable(&found.field).into_owned()).filter(|field| !field.is_empty()),
        ];
        let place: Vec<_> = place.into_iter().flatten().collect();
        if !place.is_empty() {
            writeln!(out, "  {FAINT}-->{FAINT:#} {}", place.join(", "))?;
        }
        // The line itself may hold a sensitive value in any spelling.
        let file = original.file.as_deref().or(location.and_then(path_of));
        let file = file.filter(|_| found.line.is_some() && !secrets::are_any());
        if last_file.as_ref().map(|(name, _)| *name) != file {
            last_file = file.map(|file| (file, small_text_file(file)));
        }
        let text = last_file.as_ref().and_then(|(_, text)| text.as_ref());
        // A long line is a whole document, which may hold secrets and shows nothing useful.
        let source =
            found.line.zip(text).and_then(|(line, text)| text.lines().nth(line.checked_sub(1)? as usize));
        if let Some(source) = source.map(str::trim).filter(|source| (2..=120).contains(&source.len())) {
            writeln!(out, "   {FAINT}|{FAINT:#}  {}", printable(source))?;
        }
        if let Some(advice) = &found.advice {
            writeln!(out, "  {FAINT}help:{FAINT:#} {}", printable(advice))?;
        }
    }
    Ok(())
}

fn path_of(location: &Location) -> Option<&str> {
    if let Location::File(path) = location { path.to_str() } else { None }
}

fn small_text_file(path: &str) -> Option<String> {
    std::fs::metadata(path).ok().filter(|file| file.is_file() && file.len() < 4 << 20)?;
    std::fs::read_to_string(path).ok()
}
