//! The native syntax, as `hcl-edit` parses it.

use std::rc::Rc;

use hcl_edit::structure::{self, Structure};
use hcl_edit::{Span, parser};

use super::expression::{Lowering, template};
use super::prepare::{join_lines, key_length};
use super::tree::{Attribute, Block, Body, Expr};
use super::whitespace::Layout;
use crate::policy::printable;
use crate::terraform::fault::{Fault, Place};
use crate::terraform::value::Value;

/// How many repeated keys are mended in one file. Each costs another parse.
const MOST_REPEATED_KEYS: usize = 20;

/// Parses a file. `file` is its place, with no line.
pub(crate) fn parse(text: &str, file: &Place) -> Result<Body, Fault> {
    // However an editor ended the lines, a heredoc has the same value.
    let text = text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n");
    let mut lines = Lines { breaks: text.match_indices('\n').map(|(offset, _)| offset).collect(), file };
    let mut joined = join_lines(&text).map_err(|flaw| Fault::new(flaw.message, lines.place(flaw.offset)))?;
    let mut repeats = 0;
    loop {
        let error = match parser::parse_body(&joined) {
            Ok(body) => return Ok(Lowering { source: &joined }.body(&body, &lines)),
            Err(error) => error,
        };
        let offset = error.location().offset();
        let key = joined.get(offset..).and_then(|rest| rest.get(..key_length(rest))).unwrap_or_default();
        if !error.message().contains("redefined object key")
            || key.is_empty()
            || repeats == MOST_REPEATED_KEYS
        {
            return Err(syntax_fault(&error, lines.place(offset), joined.get(offset..)));
        }
        // Terraform lets an object repeat a key, and takes the last value. `hcl-edit` compares the
        // keys as they are written, so it accepts another expression with the same value.
        repeats += 1;
        let (length, respelt) = (key.len(), format!("(true ? \"{}\" : {repeats})", key.trim_matches('"')));
        joined.replace_range(offset..offset + length, &respelt);
        for later in lines.breaks.iter_mut().filter(|later| **later > offset) {
            *later += respelt.len() - length;
        }
    }
}

pub(crate) fn parse_expression(text: &str) -> Result<Expr, String> {
    let joined = join_lines(&format!("({text}\n)")).map_err(|flaw| flaw.message)?;
    let parsed = parser::parse_expr(&joined).map_err(|error| printable(error.message()).into_owned())?;
    Ok(Lowering { source: &joined }.expression(&parsed))
}

/// Parses a template file, or a string of the JSON syntax.
pub(crate) fn parse_template(text: &str) -> Result<Expr, String> {
    if !text.contains("${") && !text.contains("%{") {
        return Ok(Expr::Literal(Value::text(text)));
    }
    let parsed = parser::parse_template(text).map_err(|error| printable(error.message()).into_owned())?;
    Ok(template(&Lowering { source: "" }, parsed.iter(), Layout::Lines))
}

fn syntax_fault(error: &parser::Error, place: Place, rest: Option<&str>) -> Fault {
    let fault = Fault::new(format!("invalid HCL: {}", printable(error.message())), place);
    match rest.and_then(|rest| rest.chars().next()) {
        None => fault.advise("the file ends early; check that every bracket is closed"),
        Some('\u{a0}') => fault.advise("use a plain space in place of the no-break space (U+00A0)"),
        Some('\'' | '“' | '”' | '‘' | '’') => fault.advise("write strings in plain double quotes"),
        Some(_) => fault,
    }
}

struct Lines<'a> {
    /// The offset of each line break.
    breaks: Vec<usize>,
    file: &'a Place,
}

impl Lines<'_> {
    fn place(&self, offset: usize) -> Place {
        let line = self.breaks.partition_point(|end| *end < offset) + 1;
        self.file.at(u32::try_from(line).unwrap_or(u32::MAX))
    }
}

impl Lowering<'_> {
    fn body(&self, body: &structure::Body, lines: &Lines<'_>) -> Body {
        let mut lowered = Body::default();
        for structure in body {
            match structure {
                Structure::Attribute(attribute) => lowered.attributes.push(Rc::new(Attribute {
                    name: attribute.key.as_str().into(),
                    value: self.expression(&attribute.value),
                    place: lines.place(attribute.key.span().unwrap_or_default().start),
                })),
                Structure::Block(block) => lowered.blocks.push(Rc::new(Block {
                    kind: block.ident.as_str().into(),
                    labels: block.labels.iter().map(|label| label.as_str().into()).collect(),
                    body: self.body(&block.body, lines),
                    place: lines.place(block.ident.span().unwrap_or_default().start),
                })),
            }
        }
        lowered
    }
}
