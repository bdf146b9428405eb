//! JSON and YAML as one stream of tokens, built into a small tree for one record at a time.

mod node;
mod tree;
mod yaml;

use std::io::{self, Read};

pub(crate) use node::{Bindings, Node, Value, is_audit_key, is_key, join_path};

use super::diagnostic::{Diagnostic, Diagnostics};
use crate::policy::Invalid;
use crate::tokens::{Unreadable, json};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Syntax {
    Json,
    /// Google's examples leave out the outer braces.
    BracelessJson,
    Yaml,
}

impl Syntax {
    pub fn guess(head: &[u8]) -> Self {
        match head.trim_ascii_start().first() {
            Some(b'{' | b'[') if opens_with_a_bare_key(head) => Self::Yaml,
            Some(b'{' | b'[') => Self::Json,
            Some(b'"') => Self::BracelessJson,
            _ => Self::Yaml,
        }
    }
}

/// As in `{service: …`, which only YAML's flow style allows.
fn opens_with_a_bare_key(head: &[u8]) -> bool {
    let inside = head.iter().skip_while(|byte| matches!(byte, b'{' | b'[') || byte.is_ascii_whitespace());
    let mut key = inside.copied().peekable();
    key.peek().is_some_and(u8::is_ascii_alphabetic)
        && key.skip_while(|byte| byte.is_ascii_alphanumeric() || *byte == b'_').take(2).eq(*b": ")
}

/// Why reading ended early.
#[derive(Debug)]
pub(super) enum Stop {
    Syntax(Box<Diagnostic>),
    Limit(Box<Diagnostic>),
    Io(io::Error),
    EnoughFaults,
}

impl From<Unreadable> for Stop {
    fn from(unreadable: Unreadable) -> Self {
        let fault = |what: Box<Invalid>, line| Box::new(Diagnostic::fault(*what).at("", Some(line)));
        match unreadable {
            Unreadable::Syntax(what, line) => Self::Syntax(fault(what, line)),
            Unreadable::Limit(what, line) => Self::Limit(fault(what, line)),
            Unreadable::Io(error) => Self::Io(error),
        }
    }
}

impl Stop {
    fn syntax(what: Invalid, line: u32) -> Self {
        Unreadable::syntax(what, line).into()
    }

    fn limit(message: String, line: u32) -> Self {
        Unreadable::limit(message, line).into()
    }
}

/// Takes the records of a document: each top-level value, or each item of a top-level list.
pub(super) trait Sink {
    type Output;

    /// `path` is the record's own. Returns whether the record was kept in memory.
    fn record(&mut self, record: Node, path: String, diagnostics: &mut Diagnostics) -> bool;

    /// Whether the list under a record's `key` is to be taken an item at a time, and not kept.
    fn streams(&mut self, _key: &str, _earlier: &[(Box<str>, Node)]) -> bool {
        false
    }

    fn streamed(&mut self, _key: &str, _item: &Node, _path: String, _diagnostics: &mut Diagnostics) {}

    /// Whether an item of any list is of no use, so that it need not be kept.
    fn discards(&self, _item: &Node) -> bool {
        false
    }

    fn finish(self, diagnostics: &mut Diagnostics) -> Self::Output;
}

pub(super) fn parse(
    syntax: Syntax,
    text: &mut dyn Read,
    unlimited: bool,
    sink: &mut impl Sink,
    diagnostics: &mut Diagnostics,
) -> Result<(), Stop> {
    match syntax {
        Syntax::Json => tree::build(json::Lexer::new(text), unlimited, sink, diagnostics),
        Syntax::BracelessJson => {
            let mut braced = b"{".chain(text).chain(b"}".as_slice());
            tree::build(json::Lexer::new(&mut braced), unlimited, sink, diagnostics)
        }
        Syntax::Yaml => tree::build(yaml::events(text), unlimited, sink, diagnostics),
    }
}

/// Reads one JSON value that a document holds in a string.
pub(super) fn parse_embedded(json: &str) -> Result<Node, Invalid> {
    struct Single(Vec<Node>);
    impl Sink for Single {
        type Output = ();
        fn record(&mut self, record: Node, _: String, _: &mut Diagnostics) -> bool {
            self.0.push(record);
            true
        }
        fn finish(self, _: &mut Diagnostics) {}
    }
    let (mut records, mut diagnostics) = (Single(Vec::new()), Diagnostics::default());
    if let Err(Stop::Syntax(fault) | Stop::Limit(fault)) =
        parse(Syntax::Json, &mut json.as_bytes(), false, &mut records, &mut diagnostics)
    {
        diagnostics.push_fault(*fault);
    }
    match (diagnostics.into_faults().first(), <[Node; 1]>::try_from(records.0)) {
        (Some(fault), _) => Err(Invalid::new(format!("the string does not hold valid JSON: {fault}"))),
        (None, Ok([value])) if json.trim_start().starts_with('{') => Ok(value),
        (None, _) => Err(Invalid::new("the string does not hold one JSON object")),
    }
}
