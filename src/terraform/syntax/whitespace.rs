//! The blank space of templates: strip markers, and the indentation of `<<-`.

use hcl_edit::template::Strip;

use super::tree::Part;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Layout {
    Quoted,
    /// A heredoc or a file, in which a strip marker reaches no further than one line.
    Lines,
    /// As `Lines`, less the indentation that all lines share.
    Flush,
}

/// Which ends of a run of parts touch a strip marker.
#[derive(Clone, Copy, Default)]
pub(super) struct Margins {
    pub start: bool,
    pub end: bool,
}

pub(super) fn between(opening: Strip, closing: Strip) -> Margins {
    Margins { start: opening.strip_end(), end: closing.strip_start() }
}

pub(super) fn outside(opening: Strip, closing: Strip) -> Margins {
    Margins { start: opening.strip_start(), end: closing.strip_end() }
}

pub(super) fn strip_end(parts: &mut [Part]) {
    if let Some(Part::Text(text)) = parts.last_mut() {
        *text = text.trim_end().into();
    }
}

/// Removes the indentation that every line shares. Blank lines do not count, and are left alone.
pub(super) fn flush(parts: &mut [Part]) {
    let mut starts = LineStarts { at_start: true, texts: Vec::new(), has_unindented: false };
    starts.collect(parts);
    let indentation = |text: &str| text.chars().take_while(|c| c.is_whitespace()).count();
    let shared = starts.texts.iter().map(|text| indentation(text)).min().filter(|_| !starts.has_unindented);
    for text in starts.texts {
        *text = text.chars().skip(shared.unwrap_or(0)).collect::<String>().into();
    }
}

struct LineStarts<'a> {
    at_start: bool,
    texts: Vec<&'a mut std::rc::Rc<str>>,
    /// A line starts with an interpolation or a directive.
    has_unindented: bool,
}

impl<'a> LineStarts<'a> {
    fn collect(&mut self, parts: &'a mut [Part]) {
        for part in parts {
            match part {
                Part::Text(text) => {
                    let ends_line = text.ends_with('\n');
                    if self.at_start && !(ends_line && text.trim().is_empty()) {
                        self.texts.push(text);
                    }
                    self.at_start = ends_line;
                }
                Part::Interpolation(_) => self.marker(),
                Part::If { then, otherwise, .. } => {
                    for branch in [then, otherwise] {
                        self.marker();
                        self.collect(branch);
                    }
                    self.marker();
                }
                Part::For { body, .. } => {
                    self.marker();
                    self.collect(body);
                    self.marker();
                }
            }
        }
    }

    fn marker(&mut self) {
        self.has_unindented |= std::mem::take(&mut self.at_start);
    }
}
