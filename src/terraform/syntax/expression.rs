//! The expressions and templates of `hcl-edit`, copied into a tree that is a fraction of the size.

use hcl_edit::Span;
use hcl_edit::expr::{Expression, ObjectKey, TraversalOperator};
use hcl_edit::template::{Directive, Element};

use super::prepare::FLUSH_HEREDOC;
use super::tree::{Call, Expr, For, Loop, Part, Step};
use super::whitespace::{Layout, Margins, between, flush, outside, strip_end};
use crate::terraform::number;
use crate::terraform::types::Type;
use crate::terraform::value::{Form, Value};

pub(super) struct Lowering<'a> {
    /// The text that was parsed.
    pub source: &'a str,
}

impl Lowering<'_> {
    pub fn expression(&self, expression: &Expression) -> Expr {
        let boxed = |inner: &Expression| Box::new(self.expression(inner));
        match expression {
            Expression::Null(_) => Expr::Literal(Value::NULL),
            Expression::Bool(flag) => Expr::Literal(Value::Bool(*flag.value())),
            Expression::Number(number) => {
                let name = number.value().to_string();
                let written = number.as_repr().map_or(name.clone(), |written| written.replace(' ', ""));
                let unknown = |_| Value::unknown_of(name, Type::Number, Form::Something);
                Expr::Literal(number::parse(&written).map_or_else(unknown, Value::Number))
            }
            Expression::String(text) => Expr::Literal(Value::text(text.as_str())),
            Expression::Array(items) => Expr::Tuple(items.iter().map(|item| self.expression(item)).collect()),
            Expression::Object(entries) => Expr::Object(
                entries.iter().map(|(key, value)| (self.key(key), self.expression(value.expr()))).collect(),
            ),
            Expression::StringTemplate(parts) => template(self, parts.iter(), Layout::Quoted),
            Expression::HeredocTemplate(heredoc) => {
                let before = heredoc.span().and_then(|span| span.start.checked_sub(1));
                let opening = before.and_then(|start| self.source.as_bytes().get(start..));
                let flush = opening.is_some_and(|opening| opening.starts_with(FLUSH_HEREDOC));
                template(self, heredoc.template.iter(), if flush { Layout::Flush } else { Layout::Lines })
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

pub(super) fn template<'a>(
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
        Ok([Part::Text(text)]) => Expr::Literal(Value::text(text)),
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
