//! Structured text as a stream of tokens, each with its line. Documents and Terraform source both read it.

pub(crate) mod json;

use std::io;

use crate::policy::Invalid;

/// The longest string, comment or run of blank space.
pub(crate) const LONGEST_TOKEN: usize = 16 << 20;
/// How many maps and lists may lie inside one another.
pub(crate) const DEEPEST: usize = 128;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Token {
    Map,
    List,
    /// Of the innermost map or list.
    End,
    Null,
    Bool(bool),
    Number,
    Text,
    /// YAML's `<<` key.
    Merge,
    Eof,
}

/// A well-formed sequence: a map's keys and values alternate, and each map and list ends.
pub(crate) trait Tokens {
    fn next(&mut self) -> Result<Token, Unreadable>;
    /// The text of the last scalar.
    fn text(&self) -> &str;
    fn line(&self) -> u32;
    /// Whether the last scalar ran into the end of the input, so that it may have been cut off.
    fn is_open_ended(&self) -> bool {
        false
    }
}

/// Why there is no next token.
#[derive(Debug)]
pub(crate) enum Unreadable {
    Syntax(Box<Invalid>, u32),
    Limit(Box<Invalid>, u32),
    Io(io::Error),
}

impl Unreadable {
    pub fn syntax(what: Invalid, line: u32) -> Self {
        Self::Syntax(Box::new(what), line)
    }

    pub fn limit(message: String, line: u32) -> Self {
        Self::Limit(Box::new(Invalid::new(message)), line)
    }

    pub fn token_too_long(line: u32) -> Self {
        Self::limit(format!("a single value is longer than the limit of {} MiB", LONGEST_TOKEN >> 20), line)
    }
}
