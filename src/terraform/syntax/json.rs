//! Terraform's JSON syntax. JSON does not tell blocks from attributes, so the blocks must be named.

use std::rc::Rc;

use super::native::{parse_expression, parse_template};
use super::node::{Content, Node};
use super::tree::{Attribute, Block, Body, Expr};
use crate::policy::quote;
use crate::terraform::fault::{Fault, Place};
use crate::terraform::value::Value;
use crate::tokens::Unreadable;

/// The top-level blocks that are read, each with the number of its labels.
const TOP_LEVEL: [(&str, usize); 10] = [
    ("resource", 2),
    ("data", 2),
    ("module", 1),
    ("variable", 1),
    ("output", 1),
    ("provider", 1),
    ("locals", 0),
    ("moved", 0),
    ("removed", 0),
    ("terraform", 0),
];

/// The blocks that the language itself has inside a resource.
const NESTED: [&str; 3] = ["dynamic", "content", "lifecycle"];

/// `nested` names the blocks of providers that are read. Any other is taken for an attribute.
pub(crate) fn parse_json(text: &str, file: &Place, nested: &[&str]) -> Result<Body, Fault> {
    let mut body = Body::default();
    for (key, node) in properties(&parse_object(text, file)?) {
        if let Some((kind, labels)) = TOP_LEVEL.into_iter().find(|(kind, _)| *kind == key) {
            let head =
                Block { kind: kind.into(), labels: Vec::new(), body: Body::default(), place: file.clone() };
            add_blocks(&head, labels, node, nested, &mut body)?;
        }
    }
    Ok(body)
}

/// Parses a `.tfvars.json` file, whose strings are not templates.
pub(crate) fn parse_json_variables(text: &str, file: &Place) -> Result<Body, Fault> {
    let attribute = |(name, node): (&str, &Node)| {
        Rc::new(Attribute {
            name: name.into(),
            value: Expr::Literal(node.value()),
            place: file.at(node.line),
        })
    };
    Ok(Body {
        attributes: properties(&parse_object(text, file)?).map(attribute).collect(),
        blocks: Vec::new(),
    })
}

fn parse_object(text: &str, file: &Place) -> Result<Node, Fault> {
    let root = Node::parse(text).map_err(|unreadable| match unreadable {
        Unreadable::Syntax(what, line) | Unreadable::Limit(what, line) => {
            Fault::new(what.message, file.at(line))
        }
        Unreadable::Io(error) => Fault::new(error.to_string(), file.clone()),
    })?;
    match root.content {
        Content::Object(_) => Ok(root),
        _ => Err(Fault::new("the file does not hold a JSON object", file.at(root.line))),
    }
}

/// The entries of an object, less the `//` that holds a comment.
fn properties(node: &Node) -> impl Iterator<Item = (&str, &Node)> {
    let entries = if let Content::Object(entries) = &node.content { entries.as_slice() } else { &[] };
    entries.iter().map(|(key, value)| (&**key, value)).filter(|(key, _)| *key != "//")
}

/// Adds the blocks under `node`. Each level of objects gives a label, and a list may stand at any level.
fn add_blocks(
    head: &Block,
    labels: usize,
    node: &Node,
    nested: &[&str],
    into: &mut Body,
) -> Result<(), Fault> {
    match &node.content {
        Content::Scalar(value) if value.is_null() => {}
        Content::Array(items) => {
            for item in items {
                add_blocks(head, labels, item, nested, into)?;
            }
        }
        Content::Object(_) if head.labels.len() < labels => {
            for (label, inner) in properties(node) {
                let mut head = head.clone();
                head.labels.push(label.into());
                add_blocks(&head, labels, inner, nested, into)?;
            }
        }
        Content::Object(_) => {
            let block =
                Block { body: body(head, node, nested)?, place: head.place.at(node.line), ..head.clone() };
            into.blocks.push(Rc::new(block));
        }
        Content::Scalar(value) => {
            let message = format!(
                "expected an object for the {} block, found a {}",
                quote(&head.kind),
                value.own_type().keyword()
            );
            return Err(Fault::new(message, head.place.at(node.line)));
        }
    }
    Ok(())
}

fn body(head: &Block, node: &Node, nested: &[&str]) -> Result<Body, Fault> {
    let has_blocks = !matches!(&*head.kind, "module" | "variable" | "output" | "provider" | "locals");
    let mut body = Body::default();
    for (name, node) in properties(node) {
        let place = head.place.at(node.line);
        let is_block = NESTED.contains(&name) || nested.contains(&name);
        if has_blocks && is_block && node.as_text().is_none() {
            let inner = Block { kind: name.into(), labels: Vec::new(), body: Body::default(), place };
            add_blocks(&inner, usize::from(name == "dynamic"), node, nested, &mut body)?;
            continue;
        }
        let value = match (&*head.kind, name) {
            ("variable", "type") => parse_expression(node.as_text().unwrap_or("any")),
            ("moved" | "removed", "from" | "to") => parse_expression(node.as_text().unwrap_or("null")),
            ("variable" | "terraform", _) => Ok(Expr::Literal(node.value())),
            _ => expression(node),
        };
        let value =
            value.map_err(|why| Fault::new(format!("invalid HCL in a string: {why}"), place.clone()))?;
        body.attributes.push(Rc::new(Attribute { name: name.into(), value, place }));
    }
    Ok(body)
}

fn expression(node: &Node) -> Result<Expr, String> {
    match &node.content {
        Content::Scalar(Value::Text(text)) => parse_template(text),
        Content::Array(items) => items.iter().map(expression).collect::<Result<_, _>>().map(Expr::Tuple),
        Content::Object(entries) => {
            let entry = |(key, value): &(Rc<str>, Node)| Ok((parse_template(key)?, expression(value)?));
            entries.iter().map(entry).collect::<Result<_, String>>().map(Expr::Object)
        }
        _ => Ok(Expr::Literal(node.value())),
    }
}
