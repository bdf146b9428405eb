//! Blocks and expressions, which both syntaxes give.

use std::rc::Rc;

use hcl_edit::expr::{BinaryOperator, UnaryOperator};

use crate::terraform::fault::Place;
use crate::terraform::value::Value;

#[derive(Debug, Clone, Default)]
pub(crate) struct Body {
    pub attributes: Vec<Rc<Attribute>>,
    pub blocks: Vec<Rc<Block>>,
}

#[derive(Debug)]
pub(crate) struct Attribute {
    pub name: Rc<str>,
    pub value: Expr,
    pub place: Place,
}

#[derive(Debug, Clone)]
pub(crate) struct Block {
    pub kind: Rc<str>,
    pub labels: Vec<Rc<str>>,
    pub body: Body,
    pub place: Place,
}

#[derive(Debug)]
pub(crate) enum Expr {
    Literal(Value),
    Template(Vec<Part>),
    Tuple(Vec<Expr>),
    Object(Vec<(Expr, Expr)>),
    /// A name and what follows it, such as `var.logs[0]`.
    Reference(Rc<str>, Vec<Step>),
    Traversal(Box<Expr>, Vec<Step>),
    Call(Box<Call>),
    Unary(UnaryOperator, Box<Expr>),
    Binary(Box<Expr>, BinaryOperator, Box<Expr>),
    Conditional {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
    For(Box<For>),
}

#[derive(Debug)]
pub(crate) enum Step {
    Attribute(Rc<str>),
    Index(Expr),
    /// `.0`, the old way to write an index.
    Position(usize),
    /// `[*]`, which applies all that follows to each item.
    Splat,
    /// `.*`, which applies only the attributes that follow.
    AttributeSplat,
}

#[derive(Debug)]
pub(crate) struct Call {
    pub name: Rc<str>,
    pub arguments: Vec<Expr>,
    /// The last argument is followed by `...`.
    pub expands: bool,
}

/// `for key, value in collection`.
#[derive(Debug)]
pub(crate) struct Loop {
    pub key: Option<Rc<str>>,
    pub value: Rc<str>,
    pub collection: Expr,
}

#[derive(Debug)]
pub(crate) struct For {
    pub over: Loop,
    /// Present if the result is an object.
    pub key: Option<Expr>,
    pub value: Expr,
    pub groups: bool,
    pub condition: Option<Expr>,
}

#[derive(Debug)]
pub(crate) enum Part {
    Text(Rc<str>),
    Interpolation(Expr),
    If { condition: Expr, then: Vec<Part>, otherwise: Vec<Part> },
    For { over: Loop, body: Vec<Part> },
}

impl Body {
    pub fn attribute(&self, name: &str) -> Option<&Rc<Attribute>> {
        self.attributes.iter().find(|attribute| &*attribute.name == name)
    }

    /// An attribute that Terraform requires to be a plain string.
    pub fn literal(&self, name: &str) -> Option<&str> {
        match &self.attribute(name)?.value {
            Expr::Literal(Value::Text(text)) => Some(text),
            _ => None,
        }
    }
}

impl Block {
    pub fn label(&self, index: usize) -> &str {
        self.labels.get(index).map_or("", |label| label)
    }

    /// The type of the blocks that this one stands for: its own, or that which a `dynamic` makes.
    pub fn makes(&self) -> &str {
        if &*self.kind == "dynamic" { self.label(0) } else { &self.kind }
    }
}

impl Expr {
    /// A bare word, or a string, as in `iterator = item` and the old `type = "list"`.
    pub fn keyword(&self) -> Option<&Rc<str>> {
        match self {
            Self::Reference(name, steps) if steps.is_empty() => Some(name),
            Self::Literal(Value::Text(text)) => Some(text),
            _ => None,
        }
    }

    /// Calls `visit` on this expression and on each one inside it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        let indexes = |steps: &'a [Step]| {
            steps.iter().filter_map(|step| if let Step::Index(index) = step { Some(index) } else { None })
        };
        let mut inner: Vec<&Expr> = Vec::new();
        match self {
            Self::Literal(_) => {}
            Self::Template(parts) => expressions_of(parts, &mut inner),
            Self::Tuple(items) => inner.extend(items),
            Self::Object(entries) => inner.extend(entries.iter().flat_map(|(key, value)| [key, value])),
            Self::Reference(_, steps) => inner.extend(indexes(steps)),
            Self::Traversal(start, steps) => inner.extend(indexes(steps).chain([&**start])),
            Self::Call(call) => inner.extend(&call.arguments),
            Self::Unary(_, operand) => inner.push(operand),
            Self::Binary(left, _, right) => inner.extend([&**left, right]),
            Self::Conditional { condition, then, otherwise } => inner.extend([&**condition, then, otherwise]),
            Self::For(each) => {
                inner.extend([&each.over.collection, &each.value]);
                inner.extend(each.key.iter().chain(&each.condition));
            }
        }
        for expression in inner {
            expression.walk(visit);
        }
    }
}

fn expressions_of<'a>(parts: &'a [Part], found: &mut Vec<&'a Expr>) {
    for part in parts {
        match part {
            Part::Text(_) => {}
            Part::Interpolation(value) => found.push(value),
            Part::If { condition, then, otherwise } => {
                found.push(condition);
                expressions_of(then, found);
                expressions_of(otherwise, found);
            }
            Part::For { over, body } => {
                found.push(&over.collection);
                expressions_of(body, found);
            }
        }
    }
}

/// The name that a step gives, as in `var.x` or `var["x"]`, and the steps after it.
pub(crate) fn next_name(steps: &[Step]) -> Option<(&str, &[Step])> {
    match steps.split_first()? {
        (Step::Attribute(name) | Step::Index(Expr::Literal(Value::Text(name))), rest) => Some((name, rest)),
        _ => None,
    }
}
