//! Templates, with their strip markers applied and the indentation of `<<-` removed.

use hcl_edit::parser;
use hcl_edit::template::{Directive, Element, Strip};

use super::native::Lowering;
use super::{Expr, Loop, Part};
use crate::policy::printable;
use crate::terraform::value::Value;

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
struct Margins {
    start: bool,
    end: bool,
}

/// Parses a template file, or a string of the JSON syntax.
pub(crate) fn parse_template(text: &str) -> Result<Expr, String> {
    if !text.contains("${") && !text.contains("%{") {
        return Ok(Expr::Literal(Value::text(text)));
    }
    let parsed = parser::parse_template(text).map_err(|error| printable(error.message()).into_owned())?;
    Ok(lower(&Lowering { source: "" }, parsed.iter(), Layout::Lines))
}

pub(super) fn lower<'a>(
    lowering: &Lowering<'_>,
    elements: impl Iterator<Item = &'a Element>,
    layout: Layout,
) -> Expr {
    let mut parts = parts(lowering, elements, layout, Margins::default());
    if layout == Layout::Flush {
        flush(&mut parts);
    }
    // A lone interpolation gives its value as it is, which need not be a string.
    match <[Part; 1]>::try_from(parts) {
        Ok([Part::Interpolation(value)]) => value,
        Ok([Part::Text(text)]) => Expr::Literal(Value::Text(text)),
        Ok(only) => Expr::Template(only.into()),
        Err(parts) => Expr::Template(parts),
    }
}

fn parts<'a>(
    lowering: &Lowering<'_>,
    elements: impl Iterator<Item = &'a Element>,
    layout: Layout,
    margins: Margins,
) -> Vec<Part> {
    let mut parts = Vec::new();
    let mut strips_next = margins.start;
    for element in elements {
        let (part, around) = match element {
            Element::Literal(text) => {
                let lines: Vec<&str> = match layout {
                    Layout::Quoted => vec![text.as_str()],
                    _ => text.split_inclusive('\n').collect(),
                };
                for line in lines {
                    let line = if std::mem::take(&mut strips_next) { line.trim_start() } else { line };
                    parts.push(Part::Text(line.into()));
                }
                continue;
            }
            Element::Interpolation(inner) => {
                (Part::Interpolation(lowering.expression(&inner.expr)), outside(inner.strip, inner.strip))
            }
            Element::Directive(inner) => directive(lowering, inner, layout),
        };
        if around.start {
            strip_end(&mut parts);
        }
        strips_next = around.end;
        parts.push(part);
    }
    if margins.end {
        strip_end(&mut parts);
    }
    parts
}

fn directive(lowering: &Lowering<'_>, directive: &Directive, layout: Layout) -> (Part, Margins) {
    match directive {
        Directive::If(choice) => {
            let (first, last) = (choice.if_expr.strip, choice.endif_expr.strip);
            let middle = choice.else_expr.as_ref().map_or(last, |otherwise| otherwise.strip);
            let otherwise = choice.else_expr.iter().flat_map(|otherwise| otherwise.template.iter());
            let part = Part::If {
                condition: lowering.expression(&choice.if_expr.cond_expr),
                then: parts(lowering, choice.if_expr.template.iter(), layout, between(first, middle)),
                otherwise: parts(lowering, otherwise, layout, between(middle, last)),
            };
            (part, outside(first, last))
        }
        Directive::For(each) => {
            let (head, last) = (&each.for_expr, each.endfor_expr.strip);
            let over = Loop {
                key: head.key_var.as_ref().map(|name| name.as_str().into()),
                value: head.value_var.as_str().into(),
                collection: lowering.expression(&head.collection_expr),
            };
            let body = parts(lowering, head.template.iter(), layout, between(head.strip, last));
            (Part::For { over, body }, outside(head.strip, last))
        }
    }
}

fn between(opening: Strip, closing: Strip) -> Margins {
    Margins { start: opening.strip_end(), end: closing.strip_start() }
}

fn outside(opening: Strip, closing: Strip) -> Margins {
    Margins { start: opening.strip_start(), end: closing.strip_end() }
}

fn strip_end(parts: &mut [Part]) {
    if let Some(Part::Text(text)) = parts.last_mut() {
        *text = text.trim_end().into();
    }
}

/// Removes the indentation that every line shares. Blank lines do not count, and are left alone.
fn flush(parts: &mut [Part]) {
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
