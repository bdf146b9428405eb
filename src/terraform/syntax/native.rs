//! The native syntax, parsed by `hcl-edit` and copied into a tree that is a fraction of the size.

use std::rc::Rc;

use hcl_edit::expr::{Expression, ObjectKey, TraversalOperator};
use hcl_edit::structure::{self, Structure};
use hcl_edit::{Span, parser};

use super::prepare::{FLUSH_HEREDOC, join_lines, key_length};
use super::template::{self, Layout};
use super::{Attribute, Block, Body, Call, Expr, For, Loop, Step};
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

pub(super) struct Lowering<'a> {
    /// The text that was parsed.
    pub source: &'a str,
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

    pub fn expression(&self, expression: &Expression) -> Expr {
        let boxed = |inner: &Expression| Box::new(self.expression(inner));
        match expression {
            Expression::Null(_) => Expr::Literal(Value::Null),
            Expression::Bool(flag) => Expr::Literal(Value::Bool(*flag.value())),
            Expression::Number(number) => {
                let exact = number.value().as_f64().and_then(Value::exact);
                Expr::Literal(exact.unwrap_or_else(|| Value::unknown(number.value().to_string())))
            }
            Expression::String(text) => Expr::Literal(Value::text(text.as_str())),
            Expression::Array(items) => Expr::Tuple(items.iter().map(|item| self.expression(item)).collect()),
            Expression::Object(entries) => Expr::Object(
                entries.iter().map(|(key, value)| (self.key(key), self.expression(value.expr()))).collect(),
            ),
            Expression::StringTemplate(parts) => template::lower(self, parts.iter(), Layout::Quoted),
            Expression::HeredocTemplate(heredoc) => {
                let before = heredoc.span().and_then(|span| span.start.checked_sub(1));
                let opening = before.and_then(|start| self.source.as_bytes().get(start..));
                let flush = opening.is_some_and(|opening| opening.starts_with(FLUSH_HEREDOC));
                template::lower(
                    self,
                    heredoc.template.iter(),
                    if flush { Layout::Flush } else { Layout::Lines },
                )
            }
            Expression::Parenthesis(inner) => self.expression(inner.inner()),
            Expression::Variable(name) => Expr::Reference(name.as_str().into(), Vec::new()),
            Expression::Traversal(traversal) => {
                let steps = traversal.operators.iter().map(|step| self.step(step)).collect();
                match &traversal.expr {
                    Expression::Variable(name) => Expr::Reference(name.as_str().into(), steps),
                    start => Expr::Traversal(boxed(start), steps),
                }
            }
            Expression::FuncCall(call) => {
                let path = call.name.namespace.iter().chain([&call.name.name]);
                let name = path.map(|word| word.as_str()).collect::<Vec<_>>().join("::");
                Expr::Call(Box::new(Call {
                    name: name.strip_prefix("core::").unwrap_or(&name).into(),
                    arguments: call.args.iter().map(|argument| self.expression(argument)).collect(),
                    expands: call.args.expand_final(),
                }))
            }
            Expression::UnaryOp(unary) => Expr::Unary(*unary.operator.value(), boxed(&unary.expr)),
            Expression::BinaryOp(binary) => {
                Expr::Binary(boxed(&binary.lhs_expr), *binary.operator.value(), boxed(&binary.rhs_expr))
            }
            Expression::Conditional(choice) => Expr::Conditional {
                condition: boxed(&choice.cond_expr),
                then: boxed(&choice.true_expr),
                otherwise: boxed(&choice.false_expr),
            },
            Expression::ForExpr(each) => Expr::For(Box::new(For {
                over: Loop {
                    key: each.intro.key_var.as_ref().map(|name| name.as_str().into()),
                    value: each.intro.value_var.as_str().into(),
                    collection: self.expression(&each.intro.collection_expr),
                },
                key: each.key_expr.as_ref().map(|key| self.expression(key)),
                value: self.expression(&each.value_expr),
                groups: each.grouping,
                condition: each.cond.as_ref().map(|condition| self.expression(&condition.expr)),
            })),
        }
    }

    fn key(&self, key: &ObjectKey) -> Expr {
        match key {
            ObjectKey::Ident(name) => Expr::Literal(Value::text(name.as_str())),
            ObjectKey::Expression(Expression::Null(_)) => Expr::Literal(Value::text("null")),
            ObjectKey::Expression(computed) => self.expression(computed),
        }
    }

    fn step(&self, step: &TraversalOperator) -> Step {
        match step {
            TraversalOperator::GetAttr(name) => Step::Attribute(name.as_str().into()),
            TraversalOperator::Index(index) => Step::Index(self.expression(index)),
            TraversalOperator::LegacyIndex(index) => {
                Step::Position(usize::try_from(*index.value()).unwrap_or(usize::MAX))
            }
            TraversalOperator::FullSplat(_) => Step::Splat,
            TraversalOperator::AttrSplat(_) => Step::AttributeSplat,
        }
    }
}
