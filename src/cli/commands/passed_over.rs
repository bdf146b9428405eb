//! Notes for what a repository's reader passed over without doubting the result.

use crate::document::Document;
use crate::doubt::{Code, Remark};
use crate::policy::{OmissionKind, quote};

const CODES: [Code; 5] = [
    Code::ModuleNotRead,
    Code::VarFileNotRead,
    Code::VariableUnused,
    Code::ChangesIgnored,
    Code::KustomizeNotRun,
];

/// One note for each code. Standard error has every warning, but a report is often read without it.
pub(super) fn notes<'a>(documents: impl Iterator<Item = &'a Document> + Clone) -> Vec<Remark> {
    let omissions = || documents.clone().flat_map(|document| &document.update.omissions);
    let mut notes = Vec::new();
    for code in CODES {
        // A module that may hold audit configs is a caveat already.
        if omissions()
            .any(|omission| omission.kind == OmissionKind::ModuleNotRead && code == Code::ModuleNotRead)
        {
            continue;
        }
        let warnings = documents.clone().flat_map(|document| &document.warnings);
        let mut warnings = warnings.filter(|warning| warning.code == code);
        let Some(first) = warnings.next() else { continue };
        let file = first.file.as_deref().map(|file| format!("in {}, ", quote(file))).unwrap_or_default();
        let more = if warnings.any(|other| other.message != first.message) {
            "; `lint` lists the others"
        } else {
            ""
        };
        notes.push(Remark::new(code, format!("{file}{}{more}", first.message)));
    }
    notes
}
