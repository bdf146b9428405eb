//! The Logging query language, with no I/O. `docs/filters.md` has its rules.
//!
//! `syntax` finds a filter's terms and `meaning` makes a [`Condition`] of them. Reducing a condition by what
//! is known of an entry gives true, false, or the condition that is left, which a [`Reasoner`] can settle or
//! shorten.

mod cases;
mod condition;
mod datum;
mod doubt;
mod field;
mod functions;
mod meaning;
mod pattern;
mod print;
mod reason;
mod scalar;
mod subject;
mod syntax;
mod test;
#[cfg(test)]
mod tests;
mod text;

pub(crate) use condition::{Condition, Truth};
pub(crate) use datum::{Datum, Selection, is_same_name};
pub(crate) use doubt::Doubt;
pub(crate) use reason::Reasoner;
pub(crate) use test::Test;

use crate::policy::Invalid;

/// Google's limit on a filter, in characters.
const LONGEST: usize = 20_000;

/// What is wrong or suspect at one place in a filter.
#[derive(Debug, Clone)]
pub(crate) struct Flaw {
    /// In bytes from the filter's start.
    pub offset: usize,
    pub what: Invalid,
}

#[derive(Debug)]
pub(crate) struct Parsed {
    pub condition: Condition,
    /// What Google takes, though it does not mean what it seems to.
    pub suspects: Vec<Flaw>,
}

pub(crate) fn parse(filter: &str) -> Result<Parsed, Flaw> {
    if let Some((offset, _)) = filter.char_indices().nth(LONGEST) {
        let what = Invalid::new(format!("the filter is longer than Google's limit of {LONGEST} characters"));
        return Err(Flaw { offset, what });
    }
    if let Some(offset) = filter.find(char::REPLACEMENT_CHARACTER) {
        let what = Invalid::new("the filter has text that is not UTF-8").advise("save its file as UTF-8");
        return Err(Flaw { offset, what });
    }
    meaning::of(&syntax::parse(filter)?)
}
