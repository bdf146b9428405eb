//! YAML events as tokens, with aliases expanded within a budget.

use std::cell::RefCell;
use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;
use std::rc::Rc;

use foldhash::HashMap;
use granit_parser::{Event, Parser, ScalarStyle, ScanError, Span};

use crate::policy::{Invalid, printable};
use crate::tokens::{LONGEST_TOKEN, Token, Tokens, Unreadable};

/// What anchors may hold and aliases expand to, in all. A value costs its length and 32 more.
const ALIAS_BUDGET: usize = 16 << 20;

pub(super) fn events(text: &mut dyn Read) -> impl Tokens {
    let progress = Rc::new(RefCell::new(Progress::default()));
    let chars =
        Chars { input: BufReader::new(text), progress: Rc::clone(&progress), pending: String::new(), at: 0 };
    Yaml {
        events: Parser::new_from_iter(chars),
        progress,
        current: Item { token: Token::Eof, text: String::new(), line: 1 },
        open_ended: false,
        depth: 0,
        recorded: Vec::new(),
        recording: Vec::new(),
        anchors: HashMap::default(),
        replay: 0..0,
        budget: ALIAS_BUDGET,
    }
}

/// What the parser has been fed.
#[derive(Default)]
struct Progress {
    chars: usize,
    lines: u32,
    /// The count of characters up to the last that is not blank.
    content_end: usize,
    since_event: usize,
    ended: bool,
    /// Why the characters stopped before the input did.
    failure: Option<Unreadable>,
}

struct Chars<'a> {
    input: BufReader<&'a mut dyn Read>,
    progress: Rc<RefCell<Progress>>,
    pending: String,
    at: usize,
}

impl Chars<'_> {
    fn read(&mut self) -> io::Result<Option<char>> {
        if self.at == self.pending.len() {
            let mut bytes = self.input.fill_buf()?.to_vec();
            self.input.consume(bytes.len());
            // The input is valid UTF-8, so only a character split between two reads needs mending.
            while let Some(byte) = self.input.fill_buf()?.first().copied().filter(|byte| byte & 0xc0 == 0x80)
            {
                bytes.push(byte);
                self.input.consume(1);
            }
            (self.pending, self.at) = (String::from_utf8_lossy(&bytes).into_owned(), 0);
        }
        let next = self.pending.get(self.at..).and_then(|rest| rest.chars().next());
        self.at += next.map_or(0, char::len_utf8);
        Ok(next)
    }
}

impl Iterator for Chars<'_> {
    type Item = char;

    fn next(&mut self) -> Option<char> {
        let read = self.read();
        let mut progress = self.progress.borrow_mut();
        let line = progress.lines.saturating_add(1);
        match read {
            _ if progress.failure.is_some() => {}
            Ok(None) => progress.ended = true,
            Err(error) => progress.failure = Some(Unreadable::Io(error)),
            Ok(Some(_)) if progress.since_event > LONGEST_TOKEN => {
                progress.failure = Some(Unreadable::token_too_long(line))
            }
            // The parser would take a NUL for the end, and so lose the rest without a word.
            Ok(Some(c)) if c < ' ' && !matches!(c, '\t' | '\n' | '\r' | '\x1a') => {
                progress.failure = Some(Unreadable::syntax(
                    Invalid::new("the document is not JSON or YAML text: it holds a control character"),
                    line,
                ));
            }
            Ok(Some(c)) => {
                let c = if c == '\x1a' { '\n' } else { c };
                (progress.chars, progress.since_event) = (progress.chars + 1, progress.since_event + 1);
                if c == '\n' {
                    progress.lines = line;
                } else if !c.is_whitespace() {
                    progress.content_end = progress.chars;
                }
                return Some(c);
            }
        }
        None
    }
}

#[derive(Clone)]
struct Item {
    token: Token,
    text: String,
    line: u32,
}

struct Yaml<Events> {
    events: Events,
    progress: Rc<RefCell<Progress>>,
    current: Item,
    open_ended: bool,
    depth: usize,
    /// Every token that is inside an anchored value.
    recorded: Vec<Item>,
    /// The anchors whose values are still open: ID, first token, depth outside.
    recording: Vec<(usize, usize, usize)>,
    anchors: HashMap<usize, Range<usize>>,
    replay: Range<usize>,
    budget: usize,
}

fn line_number(line: usize) -> u32 {
    u32::try_from(line).unwrap_or(u32::MAX)
}

fn plain_token(text: &str) -> Token {
    match text {
        "" | "~" | "null" | "Null" | "NULL" => Token::Null,
        "true" | "True" | "TRUE" => Token::Bool(true),
        "false" | "False" | "FALSE" => Token::Bool(false),
        "<<" => Token::Merge,
        _ if text.bytes().all(|b| b.is_ascii_digit()) => Token::Number,
        _ => Token::Text,
    }
}

impl<Events: Iterator<Item = Result<(Event<'static>, Span), ScanError>>> Yaml<Events> {
    /// The next token from the text; `None` where an event is not one.
    fn parse(&mut self) -> Result<Option<Item>, Unreadable> {
        let event = self.events.next().transpose();
        let mut progress = self.progress.borrow_mut();
        progress.since_event = 0;
        if let Some(failure) = progress.failure.take() {
            return Err(failure);
        }
        let invalid = |error: ScanError| {
            let what = Invalid::new(format!("invalid YAML: {}", printable(&error.info().to_string())));
            Unreadable::syntax(what, line_number(error.marker().line()))
        };
        let Some((event, span)) = event.map_err(invalid)? else {
            return Ok(Some(Item { token: Token::Eof, ..self.current.clone() }));
        };
        let line = line_number(span.start.line());
        if let Some(anchor) = event.anchor_id() {
            self.recording.push((anchor, self.recorded.len(), self.depth));
        }
        let (token, text) = match event {
            Event::MappingStart { .. } => (Token::Map, String::new()),
            Event::SequenceStart { .. } => (Token::List, String::new()),
            Event::MappingEnd { .. } | Event::SequenceEnd { .. } => (Token::End, String::new()),
            Event::Scalar { value, style: ScalarStyle::Plain { .. }, .. } => {
                let token = plain_token(&value);
                let implied = token == Token::Null && span.is_empty();
                let end = span.end.index();
                self.open_ended = progress.ended
                    && if implied { end + 1 >= progress.content_end } else { end >= progress.chars };
                (token, value.into_owned())
            }
            Event::Scalar { value, .. } => (Token::Text, value.into_owned()),
            Event::Alias { anchor_id, .. } => {
                let own_ancestor = || {
                    Unreadable::syntax(Invalid::new("invalid YAML: an alias is inside its own anchor"), line)
                };
                self.replay = self.anchors.get(&anchor_id).cloned().ok_or_else(own_ancestor)?;
                return Ok(None);
            }
            _ => return Ok(None),
        };
        Ok(Some(Item { token, text, line }))
    }

    fn spend(&mut self) -> Result<(), Unreadable> {
        let spent = || {
            Unreadable::limit(
                format!("YAML anchors and aliases expand past the limit of {} MiB", ALIAS_BUDGET >> 20),
                self.current.line,
            )
        };
        self.budget = self.budget.checked_sub(self.current.text.len() + 32).ok_or_else(spent)?;
        Ok(())
    }
}

impl<Events: Iterator<Item = Result<(Event<'static>, Span), ScanError>>> Tokens for Yaml<Events> {
    fn next(&mut self) -> Result<Token, Unreadable> {
        self.open_ended = false;
        loop {
            if let Some(item) = self.replay.next().and_then(|index| self.recorded.get(index)) {
                self.current = item.clone();
                break self.spend()?;
            }
            if let Some(item) = self.parse()? {
                break self.current = item;
            }
        }
        match self.current.token {
            Token::Map | Token::List => self.depth += 1,
            Token::End => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        if !self.recording.is_empty() {
            self.spend()?;
            self.recorded.push(self.current.clone());
        }
        if let Some((anchor, start, _)) = self.recording.pop_if(|(_, _, depth)| *depth == self.depth) {
            self.anchors.insert(anchor, start..self.recorded.len());
        }
        Ok(self.current.token)
    }

    fn text(&self) -> &str {
        &self.current.text
    }

    fn line(&self) -> u32 {
        self.current.line
    }

    fn is_open_ended(&self) -> bool {
        self.open_ended
    }
}
