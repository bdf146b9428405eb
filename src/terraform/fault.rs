//! The ways in which evaluation ends without a value.

use std::sync::Arc;

use crate::policy::Invalid;

/// A line of a file. Source that came as a stream has no file.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    pub file: Option<Arc<str>>,
    /// Counted from 1. It is 0 where the whole file is meant.
    pub line: u32,
}

impl Place {
    pub fn at(&self, line: u32) -> Self {
        Self { file: self.file.clone(), line }
    }
}

/// Something to tell the user about a place in the source.
#[derive(Debug, Clone)]
pub(crate) struct Fault {
    pub what: Invalid,
    pub place: Place,
    /// Set if a file could not be read.
    pub io: Option<std::io::ErrorKind>,
}

impl Fault {
    pub fn new(message: impl Into<String>, place: Place) -> Self {
        Self { what: Invalid::new(message), place, io: None }
    }

    pub fn advise(self, advice: impl Into<String>) -> Self {
        Self { what: self.what.advise(advice), ..self }
    }
}

#[derive(Debug)]
pub(crate) enum Stop {
    /// Terraform would fail here too, so `try` and `can` catch it. What this evaluator merely cannot
    /// do must never be an error, or `try` would give its fallback as if that were certain.
    Error(String),
    /// An operand is unknown, or the operation is not implemented. The expression that catches this
    /// gives the result its name.
    Unknown,
    /// A cycle or a limit, for which the whole source is refused.
    Refused(Box<Fault>),
}

impl Stop {
    /// Makes an error unknown, where Terraform may not fail.
    pub fn doubted(self) -> Self {
        if matches!(self, Self::Error(_)) { Self::Unknown } else { self }
    }
}

pub(crate) type Outcome<T> = Result<T, Stop>;

pub(crate) fn fail<T>(message: impl Into<String>) -> Outcome<T> {
    Err(Stop::Error(message.into()))
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Refused(Box::new(fault))
    }
}

impl From<Fault> for Vec<Fault> {
    fn from(fault: Fault) -> Self {
        vec![fault]
    }
}
