//! The caveats and notes of one result.

use std::borrow::Cow;

use indexmap::{IndexMap, IndexSet};
use serde::{Serialize, Serializer};

use super::code::{Code, Kind};
use crate::policy::{Omission, OmissionKind, Secrets};

/// How many causes of one code a message in JSON spells out. It counts the others.
const MOST_JOINED: usize = 100;

/// A caveat or a note.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
pub(crate) struct Remark {
    #[cfg_attr(feature = "server", schema(value_type = String))]
    pub code: Code,
    pub message: Cow<'static, str>,
}

impl Remark {
    pub fn new(code: Code, message: impl Into<Cow<'static, str>>) -> Self {
        Self { code, message: message.into() }
    }
}

impl From<OmissionKind> for Code {
    fn from(kind: OmissionKind) -> Self {
        match kind {
            OmissionKind::NotLoaded => Self::NotLoaded,
            OmissionKind::KindNotRead => Self::KindNotRead,
            OmissionKind::ModuleNotRead => Self::ModuleNotRead,
        }
    }
}

impl From<&Omission> for Remark {
    fn from(omission: &Omission) -> Self {
        Self::new(omission.kind.into(), omission.message.clone())
    }
}

/// How a result ends, which is a command's exit status.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verdict {
    Passed = 0,
    Failed = 1,
    /// Something that matters could not be read, so the result is only that of the rest.
    Broken = 2,
    /// Nothing is known to fail, but something may.
    Uncertain = 3,
}

/// Remarks of one weight. Each code stands once, with its distinct causes in the order in which they came.
#[derive(Debug, Clone, Default)]
pub(crate) struct Remarks(IndexMap<Code, IndexSet<Cow<'static, str>>>);

impl Remarks {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn has(&self, code: Code) -> bool {
        self.0.contains_key(&code)
    }

    fn add(&mut self, remark: Remark) {
        self.0.entry(remark.code).or_default().insert(remark.message);
    }

    /// One remark for each cause.
    pub fn each(&self) -> impl Iterator<Item = Remark> {
        self.0.iter().flat_map(|(code, causes)| causes.iter().map(|cause| Remark::new(*code, cause.clone())))
    }

    /// One remark for each code. It spells out `most` causes, and `hint` follows the count of the others.
    pub fn joined(&self, most: usize, hint: &str) -> impl Iterator<Item = Remark> {
        self.0.iter().map(move |(code, causes)| {
            let spelt: Vec<&str> = causes.iter().take(most).map(AsRef::as_ref).collect();
            let mut message = spelt.join("; also, ");
            if causes.len() > most {
                message.push_str(&format!(" (and {} more{hint})", causes.len() - most));
            }
            Remark::new(*code, message)
        })
    }

    /// One remark for each code, as JSON has them.
    pub fn listed(&self) -> impl Iterator<Item = Remark> {
        self.joined(MOST_JOINED, "")
    }
}

impl Serialize for Remarks {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.listed())
    }
}

/// All that a result says about its own worth.
#[derive(Debug, Clone, Default, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
pub(crate) struct Doubts {
    /// Why the result may be wrong or incomplete.
    #[serde(skip_serializing_if = "Remarks::is_empty")]
    #[cfg_attr(feature = "server", schema(value_type = Vec<Remark>, required = false))]
    caveats: Remarks,
    /// What the result assumes or leaves out. These do not make it uncertain.
    #[serde(skip_serializing_if = "Remarks::is_empty")]
    #[cfg_attr(feature = "server", schema(value_type = Vec<Remark>, required = false))]
    notes: Remarks,
}

impl Doubts {
    pub fn caveats(&self) -> &Remarks {
        &self.caveats
    }

    pub fn notes(&self) -> &Remarks {
        &self.notes
    }

    pub fn has(&self, code: Code) -> bool {
        self.caveats.has(code) || self.notes.has(code)
    }

    /// Adds a remark with the weight that its code has.
    pub fn add(&mut self, remark: Remark) {
        match remark.code.kind() {
            Kind::Error | Kind::Caveat => self.caveats.add(remark),
            _ => self.notes.add(remark),
        }
    }

    /// For a cause that a large hierarchy repeats many times, so that the first stands for the rest.
    pub fn add_first(&mut self, remark: Remark) {
        if !self.has(remark.code) {
            self.add(remark);
        }
    }

    /// As [`Self::add_first`], for what makes this result uncertain whatever its code.
    pub fn add_first_caveat(&mut self, remark: &Remark) {
        if !self.caveats.has(remark.code) {
            self.caveats.add(remark.clone());
        }
    }

    /// Adds what is usually a note, where it bears on this very result.
    pub fn add_caveat(&mut self, remark: Remark) {
        self.caveats.add(remark);
    }

    /// Adds what is usually a caveat, where it cannot change this result.
    pub fn add_note(&mut self, remark: Remark) {
        self.notes.add(remark);
    }

    pub fn absorb(&mut self, other: &Self) {
        other.caveats.each().for_each(|caveat| self.caveats.add(caveat));
        other.notes.each().for_each(|note| self.notes.add(note));
    }

    /// Gives each note the weight that it has under `--strict`, if that is set.
    pub fn weigh(&mut self, is_strict: bool) {
        if !is_strict {
            return;
        }
        let assumed =
            |code: &Code, _: &mut _| code.kind() == Kind::Note && code.strict_kind() == Kind::Caveat;
        for (code, causes) in self.notes.0.extract_if(.., assumed) {
            self.caveats.0.entry(code).or_default().extend(causes);
        }
    }

    /// Takes the sensitive values out of every message.
    pub fn hide(&mut self, secrets: &Secrets) {
        self.reword(|message| Some(secrets.shown_message(message).into_owned()));
    }

    /// Replaces each message for which `other_words` has any.
    pub fn reword(&mut self, other_words: impl Fn(&str) -> Option<String>) {
        for causes in self.caveats.0.values_mut().chain(self.notes.0.values_mut()) {
            *causes = causes.drain(..).map(|cause| other_words(&cause).map_or(cause, Cow::from)).collect();
        }
    }

    pub fn is_certain(&self) -> bool {
        self.caveats.is_empty()
    }

    /// `has_failed` says whether the result itself has a finding, or a change that fails.
    pub fn verdict(&self, has_failed: bool) -> Verdict {
        if self.caveats.0.keys().any(|code| code.kind() == Kind::Error) {
            Verdict::Broken
        } else if has_failed {
            Verdict::Failed
        } else if self.is_certain() {
            Verdict::Passed
        } else {
            Verdict::Uncertain
        }
    }
}

impl Extend<Remark> for Doubts {
    fn extend<T: IntoIterator<Item = Remark>>(&mut self, remarks: T) {
        remarks.into_iter().for_each(|remark| self.add(remark));
    }
}
