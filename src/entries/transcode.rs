//! A piece of YAML as JSON, so that one reader picks the fields of both and they have the same size.

use std::ops::Range;

use foldhash::{HashMap, HashSet};
use granit_parser::{Event, Parser, ScalarStyle};

use super::Fault;

pub(super) struct Json {
    pub text: Vec<u8>,
    pub has_anchor: bool,
}

/// A mapping or a sequence that has not ended yet.
struct Open {
    is_mapping: bool,
    /// How many keys and values it has so far.
    length: usize,
    anchor: Option<usize>,
    start: usize,
    keys: HashSet<String>,
}

impl Open {
    fn awaits_key(&self) -> bool {
        self.is_mapping && self.length.is_multiple_of(2)
    }
}

#[derive(Default)]
struct Writer {
    text: Vec<u8>,
    open: Vec<Open>,
    /// Where the value of each anchor stands in the text.
    anchors: HashMap<usize, Range<usize>>,
}

/// A fault comes with its line, counted from 0. `limit` bounds what aliases expand to.
pub(super) fn to_json(yaml: &str, limit: usize) -> Result<Json, (Fault, u64)> {
    // The parser would take a NUL for the end, and so lose the rest without a word.
    if yaml.contains('\0') {
        return Err((Fault::InvalidYaml, 0));
    }
    let last_line = yaml.trim_end().bytes().filter(|byte| *byte == b'\n').count();
    let lines_down = |line: usize| line.saturating_sub(1).min(last_line) as u64;
    let invalid = |line: usize| (Fault::InvalidYaml, lines_down(line));
    let mut writer = Writer::default();
    for parsed in Parser::new_from_str(yaml) {
        let (event, span) = parsed.map_err(|error| invalid(error.marker().line()))?;
        if writer.repeats_key(&event) {
            return Err((Fault::RepeatedKey, lines_down(span.start.line())));
        }
        writer.write(&event).ok_or_else(|| invalid(span.start.line()))?;
        if writer.text.len() > limit {
            return Err((Fault::TooLarge(limit), 0));
        }
    }
    Ok(Json { text: writer.text, has_anchor: !writer.anchors.is_empty() })
}

impl Writer {
    fn repeats_key(&mut self, event: &Event<'_>) -> bool {
        match (self.open.last_mut(), event) {
            (Some(open), Event::Scalar { value, .. }) if open.awaits_key() => {
                !open.keys.insert(value.to_string())
            }
            _ => false,
        }
    }

    fn write(&mut self, event: &Event<'_>) -> Option<()> {
        match event {
            Event::MappingStart { .. } | Event::SequenceStart { .. } => {
                self.separate();
                let is_mapping = matches!(event, Event::MappingStart { .. });
                self.open.push(Open {
                    is_mapping,
                    length: 0,
                    anchor: event.anchor_id(),
                    start: self.text.len(),
                    keys: HashSet::default(),
                });
                self.text.push(if is_mapping { b'{' } else { b'[' });
            }
            Event::MappingEnd { .. } | Event::SequenceEnd { .. } => {
                let ended = self.open.pop()?;
                self.text.push(if ended.is_mapping { b'}' } else { b']' });
                self.note_anchor(ended.anchor, ended.start);
            }
            Event::Scalar { value, style, .. } => {
                let is_key = self.separate();
                let start = self.text.len();
                match literal(value).filter(|_| !is_key && matches!(style, ScalarStyle::Plain { .. })) {
                    // An empty document is no entry.
                    Some("null") if self.open.is_empty() => {}
                    Some(literal) => self.text.extend_from_slice(literal.as_bytes()),
                    None => serde_json::to_writer(&mut self.text, value.as_ref()).ok()?,
                }
                self.note_anchor(event.anchor_id(), start);
            }
            Event::Alias { anchor_id, .. } => {
                self.separate();
                self.text.extend_from_within(self.anchors.get(anchor_id)?.clone());
            }
            _ => {}
        }
        Some(())
    }

    /// Writes what comes before the next value, and says whether that is a key.
    fn separate(&mut self) -> bool {
        let Some(open) = self.open.last_mut() else { return false };
        let is_key = open.awaits_key();
        if open.length > 0 {
            self.text.push(if open.is_mapping && !is_key { b':' } else { b',' });
        }
        open.length += 1;
        is_key
    }

    fn note_anchor(&mut self, anchor: Option<usize>, start: usize) {
        if let Some(anchor) = anchor {
            self.anchors.insert(anchor, start..self.text.len());
        }
    }
}

/// What JSON writes for a plain scalar that is no string.
fn literal(plain: &str) -> Option<&str> {
    match plain {
        "" | "~" | "null" | "Null" | "NULL" => Some("null"),
        "true" | "True" | "TRUE" => Some("true"),
        "false" | "False" | "FALSE" => Some("false"),
        _ if !plain.starts_with(|first: char| first == '-' || first.is_ascii_digit()) => None,
        _ => plain.parse::<serde_json::Number>().is_ok().then_some(plain),
    }
}
