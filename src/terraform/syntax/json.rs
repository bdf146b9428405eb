//! Terraform's JSON syntax. JSON does not tell blocks from attributes, so the blocks are listed here.

use std::rc::Rc;

use super::{Attribute, Block, Body, Expr, parse_expression, parse_template};
use crate::document::syntax::{self, Node, Plain};
use crate::policy::quote;
use crate::terraform::fault::{Fault, Place};
use crate::terraform::value::{Kind, Value};

/// The top-level blocks that are read, each with the number of its labels.
const TOP_LEVEL: [(&str, usize); 7] = [
    ("resource", 2),
    ("data", 2),
    ("module", 1),
    ("variable", 1),
    ("output", 1),
    ("provider", 1),
    ("locals", 0),
];

/// The blocks inside a resource that are read.
const NESTED: [(&str, usize); 6] = [
    ("dynamic", 1),
    ("content", 0),
    ("lifecycle", 0),
    ("audit_log_config", 0),
    ("audit_log_configs", 0),
    ("audit_config", 0),
];

pub(crate) fn parse_json(text: &str, file: &Place) -> Result<Body, Fault> {
    let mut body = Body::default();
    for (key, node) in properties(&parse_object(text, file)?) {
        if let Some((kind, labels)) = TOP_LEVEL.into_iter().find(|(kind, _)| *kind == key) {
            let head =
                Block { kind: kind.into(), labels: Vec::new(), body: Body::default(), place: file.clone() };
            add_blocks(&head, labels, node, &mut body)?;
        }
    }
    Ok(body)
}

/// Parses a `.tfvars.json` file, whose strings are not templates.
pub(crate) fn parse_json_variables(text: &str, file: &Place) -> Result<Body, Fault> {
    let attribute = |(name, node): (&str, &Node)| {
        Rc::new(Attribute {
            name: name.into(),
            value: Expr::Literal(value_of_node(node)),
            place: file.at(node.line),
        })
    };
    Ok(Body {
        attributes: properties(&parse_object(text, file)?).map(attribute).collect(),
        blocks: Vec::new(),
    })
}

pub(crate) fn value_of_node(node: &Node) -> Value {
    match &node.value {
        syntax::Value::Bool(flag) => Value::Bool(*flag),
        syntax::Value::Text(text) => Value::text(&**text),
        syntax::Value::Number(digits) => {
            // YAML reads a leading zero as the mark of another base.
            let is_decimal = !matches!(digits.as_bytes(), [b'0', b'0'..=b'9', ..]);
            let number = digits.parse().ok().filter(|_| is_decimal).and_then(Value::exact);
            number.unwrap_or_else(|| Value::unknown(&**digits))
        }
        syntax::Value::List(items) => Value::sequence(Kind::Tuple, items.iter().map(value_of_node).collect()),
        syntax::Value::Map(entries) => {
            Value::object(entries.iter().map(|(key, node)| (&**key, value_of_node(node))))
        }
        _ => Value::Null,
    }
}

fn parse_object(text: &str, file: &Place) -> Result<Node, Fault> {
    let root = syntax::parse_plain(Plain::Json, text)
        .map_err(|fault| Fault::new(fault.message, file.at(fault.line.unwrap_or(0))))?;
    if root.is_map() {
        Ok(root)
    } else {
        Err(Fault::new("the file does not hold a JSON object", file.at(root.line)))
    }
}

/// The entries of an object, less the `//` that holds a comment.
fn properties(node: &Node) -> impl Iterator<Item = (&str, &Node)> {
    node.entries().iter().map(|(key, value)| (&**key, value)).filter(|(key, _)| *key != "//")
}

/// Adds the blocks under `node`. Each level of objects gives a label, and a list may stand at any level.
fn add_blocks(head: &Block, labels: usize, node: &Node, into: &mut Body) -> Result<(), Fault> {
    match &node.value {
        syntax::Value::Null => {}
        syntax::Value::List(items) => {
            for item in items {
                add_blocks(head, labels, item, into)?;
            }
        }
        syntax::Value::Map(_) if head.labels.len() < labels => {
            for (label, inner) in properties(node) {
                let mut head = head.clone();
                head.labels.push(label.into());
                add_blocks(&head, labels, inner, into)?;
            }
        }
        syntax::Value::Map(_) => {
            let block = Block { body: body(head, node)?, place: head.place.at(node.line), ..head.clone() };
            into.blocks.push(Rc::new(block));
        }
        _ => {
            let message =
                format!("expected an object for the {} block, found {}", quote(&head.kind), node.kind());
            return Err(Fault::new(message, head.place.at(node.line)));
        }
    }
    Ok(())
}

fn body(head: &Block, node: &Node) -> Result<Body, Fault> {
    let has_blocks = !matches!(&*head.kind, "module" | "variable" | "output" | "provider" | "locals");
    let mut body = Body::default();
    for (name, node) in properties(node) {
        let place = head.place.at(node.line);
        let nested =
            NESTED.into_iter().find(|(kind, _)| has_blocks && *kind == name && node.as_str().is_none());
        if let Some((kind, labels)) = nested {
            let inner = Block { kind: kind.into(), labels: Vec::new(), body: Body::default(), place };
            add_blocks(&inner, labels, node, &mut body)?;
            continue;
        }
        let value = match (&*head.kind, name) {
            ("variable", "type") => parse_expression(node.as_str().unwrap_or("any")),
            ("variable", _) => Ok(Expr::Literal(value_of_node(node))),
            _ => expression(node),
        };
        let value =
            value.map_err(|why| Fault::new(format!("invalid HCL in a string: {why}"), place.clone()))?;
        body.attributes.push(Rc::new(Attribute { name: name.into(), value, place }));
    }
    Ok(body)
}

fn expression(node: &Node) -> Result<Expr, String> {
    match &node.value {
        syntax::Value::Text(text) => parse_template(text),
        syntax::Value::List(items) => items.iter().map(expression).collect::<Result<_, _>>().map(Expr::Tuple),
        syntax::Value::Map(entries) => {
            let entry = |(key, value): &(Box<str>, Node)| Ok((parse_template(key)?, expression(value)?));
            entries.iter().map(entry).collect::<Result<_, String>>().map(Expr::Object)
        }
        _ => Ok(Expr::Literal(value_of_node(node))),
    }
}
