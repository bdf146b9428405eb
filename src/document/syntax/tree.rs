//! Tokens to records, within limits on depth and size, and without keeping role bindings.

use foldhash::HashSet;

use super::node::{Bindings, Node, Value, is_audit_key, join_path};
use super::{Sink, Stop};
use crate::document::diagnostic::{Diagnostic, Diagnostics};
use crate::policy::{Invalid, quote};
use crate::tokens::{DEEPEST, Token, Tokens};

/// How many values may be held at once. A streamed export holds one record at a time.
const MOST_VALUES: usize = 4_000_000;

type Entries = Vec<(Box<str>, Node)>;

enum Step {
    Key(Box<str>),
    Index(usize),
}

struct Builder<'a, T, S> {
    tokens: T,
    sink: &'a mut S,
    diagnostics: &'a mut Diagnostics,
    path: Vec<Step>,
    /// The items and entries of all open lists and maps. Each is allocated once, when it ends, at its
    /// exact size: growing and shrinking them fragments the heap over a long export.
    items: Vec<Node>,
    entries: Entries,
    /// How many more values may be held.
    room: usize,
}

pub(super) fn build(
    tokens: impl Tokens,
    unlimited: bool,
    sink: &mut impl Sink,
    diagnostics: &mut Diagnostics,
) -> Result<(), Stop> {
    let room = if unlimited { usize::MAX } else { MOST_VALUES };
    let mut builder =
        Builder { tokens, sink, diagnostics, path: Vec::new(), items: Vec::new(), entries: Vec::new(), room };
    loop {
        match builder.tokens.next()? {
            Token::Eof => return Ok(()),
            // An empty YAML document, as a leading or trailing `---` makes.
            Token::Null => {}
            Token::List => builder.each_item(|builder, token| builder.record(token))?,
            token => builder.record(token)?,
        }
    }
}

impl<T: Tokens, S: Sink> Builder<'_, T, S> {
    fn record(&mut self, token: Token) -> Result<(), Stop> {
        let (room, path) = (self.room, self.path());
        let record = self.value(token, true)?;
        if !self.sink.record(record, path, self.diagnostics) {
            self.room = room;
        }
        Ok(())
    }

    fn each_item(&mut self, mut take: impl FnMut(&mut Self, Token) -> Result<(), Stop>) -> Result<(), Stop> {
        for index in 0.. {
            let token = self.tokens.next()?;
            if matches!(token, Token::End | Token::Eof) {
                break;
            }
            self.path.push(Step::Index(index));
            take(self, token)?;
            self.path.pop();
        }
        Ok(())
    }

    fn value(&mut self, token: Token, is_record: bool) -> Result<Node, Stop> {
        let (line, open_ended) = (self.tokens.line(), self.tokens.is_open_ended());
        if self.diagnostics.is_full() {
            return Err(Stop::EnoughFaults);
        }
        self.check_depth(0)?;
        self.hold(line)?;
        let value = match token {
            Token::Null | Token::End | Token::Eof => Value::Null,
            Token::Bool(value) => Value::Bool(value),
            Token::Number => Value::Number(self.tokens.text().into()),
            Token::Text | Token::Merge => Value::Text(self.tokens.text().into()),
            Token::List => Value::List(self.list()?.into()),
            Token::Map => Value::Map(self.map(is_record)?.into()),
        };
        Ok(Node::new(value, line, open_ended))
    }

    fn hold(&mut self, line: u32) -> Result<(), Stop> {
        let full = || {
            Stop::limit(
                format!("the document holds more than {MOST_VALUES} values outside an export's records"),
                line,
            )
        };
        self.room = self.room.checked_sub(1).ok_or_else(full)?;
        Ok(())
    }

    fn check_depth(&self, below_path: usize) -> Result<(), Stop> {
        if self.path.len() + below_path > DEEPEST {
            return Err(Stop::limit(
                format!("the document is nested deeper than the limit of {DEEPEST} levels"),
                self.tokens.line(),
            ));
        }
        Ok(())
    }

    fn list(&mut self) -> Result<Vec<Node>, Stop> {
        let start = self.items.len();
        self.each_item(|builder, token| {
            let room = builder.room;
            let mut item = builder.value(token, false)?;
            if builder.sink.discards(&item) {
                (item.value, builder.room) = (Value::Gone, room - 1);
            }
            builder.items.push(item);
            Ok(())
        })?;
        Ok(self.items.drain(start..).collect())
    }

    fn map(&mut self, is_record: bool) -> Result<Entries, Stop> {
        let (start, mut merged) = (self.entries.len(), Entries::new());
        loop {
            let key_token = self.tokens.next()?;
            let line = self.tokens.line();
            match key_token {
                Token::End | Token::Eof => break,
                Token::Map | Token::List => {
                    let what = Invalid::new("a key is not text")
                        .advise("fill in any `{{…}}` template before loading the file");
                    return Err(Stop::syntax(what, line));
                }
                _ => {}
            }
            let key: Box<str> = self.tokens.text().into();
            if is_falsely_indented(&key) {
                let what = Invalid::new(format!(
                    "the key {} is indented with something other than spaces",
                    quote(&key)
                ));
                self.diagnostics
                    .push_fault(Diagnostic::fault(what).at(join_path(&self.path(), &key), Some(line)));
            }
            let token = self.tokens.next()?;
            let is_bindings = &*key == "bindings" && matches!(token, Token::List | Token::Map);
            let streams = is_record && token == Token::List && self.sink.streams(&key, &self.entries);
            if is_bindings || streams {
                self.hold(line)?;
            }
            self.path.push(Step::Key(key));
            let mut node = match () {
                () if is_bindings => Node::new(Value::Bindings(Box::new(self.skip_bindings()?)), line, false),
                () if streams => self.stream(line)?,
                () => self.value(token, false)?,
            };
            node.line = line;
            match self.path.pop() {
                _ if key_token == Token::Merge => merge_sources(node, &mut merged)?,
                Some(Step::Key(key)) => self.entries.push((key, node)),
                _ => {}
            }
        }
        let mut entries: Entries = self.entries.drain(start..).collect();
        self.refuse_repeats(&entries);
        if !merged.is_empty() {
            let mut keys: HashSet<_> = entries.iter().map(|(key, _)| key.clone()).collect();
            entries.extend(merged.into_iter().filter(|(key, _)| keys.insert(key.clone())));
        }
        Ok(entries)
    }

    fn stream(&mut self, line: u32) -> Result<Node, Stop> {
        let key = match self.path.last() {
            Some(Step::Key(key)) => key.clone(),
            _ => Box::default(),
        };
        self.each_item(|builder, token| {
            let room = builder.room;
            let item = builder.value(token, false)?;
            builder.sink.streamed(&key, &item, builder.path(), builder.diagnostics);
            builder.room = room;
            Ok(())
        })?;
        Ok(Node::new(Value::Gone, line, false))
    }

    /// Reads to the end of the list or map just opened.
    fn skip_bindings(&mut self) -> Result<Bindings, Stop> {
        let mut bindings = Bindings::default();
        let (mut depth, mut after_members_key, mut members_depth) = (1, false, None);
        while depth > 0 {
            let token = self.tokens.next()?;
            match token {
                Token::Map | Token::List => {
                    depth += 1;
                    self.check_depth(depth)?;
                    members_depth = (after_members_key && token == Token::List).then_some(depth);
                }
                Token::End | Token::Eof => (depth, members_depth) = (depth - 1, None),
                Token::Text if members_depth == Some(depth) => bindings.count(self.tokens.text()),
                Token::Text if is_audit_key(self.tokens.text()) => {
                    bindings.stray_line = bindings.stray_line.or(Some(self.tokens.line()))
                }
                _ => {}
            }
            after_members_key =
                token == Token::Text && members_depth.is_none() && self.tokens.text() == "members";
        }
        Ok(bindings)
    }

    fn refuse_repeats(&mut self, entries: &Entries) {
        let mut keys = (entries.len() > 16).then(HashSet::default);
        for (index, (key, value)) in entries.iter().enumerate() {
            let repeated = match &mut keys {
                Some(keys) => !keys.insert(key),
                None => entries.iter().take(index).any(|(earlier, _)| earlier == key),
            };
            if repeated && !self.diagnostics.is_full() {
                let what = Invalid::new(format!("the key {} is given twice", quote(key)))
                    .advise("join the two, or remove one");
                self.diagnostics
                    .push_fault(Diagnostic::fault(what).at(join_path(&self.path(), key), Some(value.line)));
            }
        }
    }

    fn path(&self) -> String {
        self.path.iter().fold(String::new(), |path, step| match step {
            Step::Key(key) => join_path(&path, key),
            Step::Index(index) => format!("{path}[{index}]"),
        })
    }
}

/// YAML takes no-break spaces for a part of the key, which would then be passed over as an unknown one.
/// In a legacy code page they arrive as U+FFFD, but a single one of those is more likely a letter.
fn is_falsely_indented(key: &str) -> bool {
    if !key.starts_with(['\u{a0}', char::REPLACEMENT_CHARACTER]) {
        return false;
    }
    let name = key.trim_start_matches(['\u{a0}', char::REPLACEMENT_CHARACTER, ' ']);
    let indent = key.chars().count() - name.chars().count();
    !name.is_empty() && name.is_ascii() && (indent > 1 || key.starts_with('\u{a0}'))
}

fn merge_sources(node: Node, merged: &mut Entries) -> Result<(), Stop> {
    match node.value {
        Value::Map(entries) => merged.extend(entries),
        Value::List(items) => items.into_iter().try_for_each(|item| merge_sources(item, merged))?,
        _ => return Err(Stop::syntax(Invalid::new("invalid YAML: `<<` merges only maps"), node.line)),
    }
    Ok(())
}
