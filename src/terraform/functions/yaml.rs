//! `yamldecode`. Terraform's parser follows YAML 1.1 and this one 1.2, so the rarer forms are unknown.

use foldhash::{HashMap, HashSet};
use granit_parser::{Event, Parser, ScalarStyle, ScanError, Span, StructureStyle};

use crate::terraform::fault::{Outcome, Stop, fail};
use crate::terraform::limits::Budget;
use crate::terraform::number;
use crate::terraform::types::Type;
use crate::terraform::value::{Entries, Form, Value};
use crate::tokens::DEEPEST;

pub(super) fn decode(text: &str, budget: &mut Budget) -> Outcome<Value> {
    let text = text.strip_prefix('\u{feff}').unwrap_or(text);
    if has_disputed_text(text) {
        return Err(Stop::Unknown);
    }
    let last_line = text.rsplit(['\n', '\r']).next().filter(|line| !line.is_empty()).map(str::trim);
    let anchors = has_plain_anchors(text).then(HashMap::default);
    let mut reader =
        Reader { events: Parser::new_from_str(text), span: Span::default(), anchors, last_line, budget };
    let mut documents = Vec::new();
    loop {
        match reader.next()? {
            Event::StreamEnd { .. } => break,
            Event::StreamStart { .. } | Event::DocumentStart { .. } | Event::DocumentEnd { .. } => {}
            event => documents.push(reader.value(event, Nesting::default())?),
        }
    }
    match <[Value; 1]>::try_from(documents) {
        Ok([only]) => Ok(only),
        Err(_) => fail("the text does not hold exactly one YAML document"),
    }
}

/// Whether it has characters, directives or markers that the two versions read differently.
fn has_disputed_text(text: &str) -> bool {
    let is_odd = |c: char| {
        c.is_control() && !matches!(c, '\n' | '\r' | '\t')
            || matches!(c, '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}')
    };
    let is_disputed = |line: &str| {
        let before_tab = line.split_once('\t').map(|(before, _)| before.trim_matches([' ', '-', '?', ':']));
        line.starts_with('%') || line.starts_with("...") || before_tab == Some("")
    };
    text.contains(is_odd) || text.contains("\\/") || text.split(['\n', '\r']).any(is_disputed)
}

/// Whether each word that may be an anchor has a name of its own, of the letters that YAML 1.1 allows.
fn has_plain_anchors(text: &str) -> bool {
    let words = text.split(|c: char| c.is_whitespace() || "[]{},".contains(c));
    let mut names = words.filter_map(|word| word.strip_prefix('&')).filter(|name| !matches!(*name, "" | "&"));
    let mut seen = HashSet::default();
    names.all(|name| {
        name.bytes().all(|b| b.is_ascii_alphanumeric() || b"_-".contains(&b)) && seen.insert(name)
    })
}

#[derive(Clone, Copy, Default)]
struct Nesting {
    depth: usize,
    /// It is inside brackets or braces.
    is_flow: bool,
}

struct Reader<'a, Events> {
    events: Events,
    /// Where the last event is written.
    span: Span,
    /// It is `None` where the two versions could read the anchors differently.
    anchors: Option<HashMap<usize, Value>>,
    /// The last line, if no line break ends it. The parsers differ on a block of text that ends there.
    last_line: Option<&'a str>,
    budget: &'a mut Budget,
}

impl<'t, Events: Iterator<Item = Result<(Event<'t>, Span), ScanError>>> Reader<'_, Events> {
    fn next(&mut self) -> Outcome<Event<'t>> {
        // Parsers differ in what they take, so text that this one refuses is no error.
        let (event, span) = self.events.next().and_then(Result::ok).ok_or(Stop::Unknown)?;
        self.span = span;
        Ok(event)
    }

    fn value(&mut self, event: Event<'t>, nesting: Nesting) -> Outcome<Value> {
        let inside = |style| Nesting { depth: nesting.depth + 1, is_flow: style == StructureStyle::Flow };
        let anchor = event.anchor_id();
        let value = match event {
            _ if nesting.depth > DEEPEST => return Err(Stop::Unknown),
            Event::Alias { anchor_id, .. } => self
                .anchors
                .as_ref()
                .and_then(|anchors| anchors.get(&anchor_id))
                .cloned()
                .ok_or(Stop::Unknown)?,
            Event::Scalar {
                value,
                style: ScalarStyle::Literal { .. } | ScalarStyle::Folded { .. },
                tag: None,
                ..
            } if self.last_line.is_some_and(|line| value.trim_end().ends_with(line)) => Value::unknown(value),
            Event::Scalar { value, style, tag: None, .. } => scalar(&value, style, nesting)?,
            Event::SequenceStart { style, tag: None, .. } => {
                let mut items = Vec::new();
                loop {
                    match self.next()? {
                        Event::SequenceEnd { .. } => break Value::tuple(items),
                        event => items.push(self.value(event, inside(style))?),
                    }
                }
            }
            Event::MappingStart { style, tag: None, .. } => self.mapping(inside(style))?,
            _ => return Err(Stop::Unknown),
        };
        if let Some(anchor) = anchor {
            self.anchors.as_mut().ok_or(Stop::Unknown)?.insert(anchor, value.clone());
        }
        self.budget.admit(value)
    }

    /// What comes later wins, whether it is written out or merged by `<<`.
    fn mapping(&mut self, nesting: Nesting) -> Outcome<Value> {
        let mut entries = Entries::new();
        loop {
            let (key, style) = match self.next()? {
                Event::MappingEnd { .. } => return Ok(Value::object(entries)),
                Event::Scalar { value, style, anchor_id: 0, tag: None, .. } => (value, style),
                _ => return Err(Stop::Unknown),
            };
            let (line, event) = (self.span.start.line(), self.next()?);
            // In YAML 1.1, a key ends on the line where it starts, and `[a:]` holds a string.
            let is_left_out = matches!(event, Event::Scalar { .. }) && self.span.is_empty();
            if nesting.is_flow && (is_left_out || self.span.start.line() != line) {
                return Err(Stop::Unknown);
            }
            let value = self.value(event, nesting)?;
            match (&*key, style) {
                ("<<", ScalarStyle::Plain { .. }) => {
                    // Only later versions of Terraform merge a list of maps.
                    let merged = value.entries().map_err(Stop::doubted)?;
                    self.budget.spend(merged.len())?;
                    entries.extend(merged.clone());
                }
                ("<<", _) => return Err(Stop::Unknown),
                _ => drop(entries.insert(scalar(&key, style, nesting)?.to_text()?, value)),
            }
        }
    }
}

fn scalar(text: &str, style: ScalarStyle, nesting: Nesting) -> Outcome<Value> {
    if matches!(style, ScalarStyle::SingleQuoted { .. } | ScalarStyle::DoubleQuoted { .. }) {
        return Ok(Value::text(text));
    }
    match (style, plain(text)?) {
        (ScalarStyle::Plain { .. }, value) => {
            let is_odd = matches!(text, "" | "~")
                || text.contains('?')
                || text.starts_with(':')
                || text.ends_with(':');
            if nesting.is_flow && is_odd { Err(Stop::Unknown) } else { Ok(value) }
        }
        // Terraform half gives a type to a block of text, and reads one at the top in another way.
        (_, block @ Value::Text(_)) if nesting.depth > 0 => Ok(block),
        _ => Err(Stop::Unknown),
    }
}

fn plain(text: &str) -> Outcome<Value> {
    let unsure = || Value::unknown_of(text, Type::Unsure, Form::Something);
    let unsigned = text.trim_start_matches(['+', '-']);
    Ok(match text {
        "" | "~" | "null" | "Null" | "NULL" => Value::NULL,
        "y" | "Y" | "yes" | "Yes" | "YES" | "on" | "On" | "ON" | "true" | "True" | "TRUE" => {
            Value::Bool(true)
        }
        "n" | "N" | "no" | "No" | "NO" | "off" | "Off" | "OFF" | "false" | "False" | "FALSE" => {
            Value::Bool(false)
        }
        _ if matches!(&*unsigned.to_ascii_lowercase(), ".nan" | ".inf") => return Err(Stop::Unknown),
        _ if !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.') => Value::text(text),
        _ if is_date(text) => Value::unknown_as(text, Form::Something),
        _ if unsigned.starts_with("0x") || unsigned.starts_with("0o") => return Err(Stop::Unknown),
        _ => match number::parse(&text.replace('_', "")) {
            // Versions of Terraform differ on underscores.
            Ok(_) if text.contains('_') => unsure(),
            Ok(number) => Value::Number(number),
            Err(Stop::Error(_)) => Value::text(text),
            Err(_) if text.contains(['e', 'E']) => return Err(Stop::Unknown),
            Err(_) => unsure(),
        },
    })
}

/// Whether it starts like a date, which Terraform writes out in full.
fn is_date(text: &str) -> bool {
    let day = text.split(['T', 't', ' ']).next().unwrap_or_default();
    let lengths: Vec<_> = day.split('-').map(str::len).collect();
    matches!(lengths[..], [4, 1 | 2, 1 | 2]) && day.bytes().all(|b| b.is_ascii_digit() || b == b'-')
}
