//! A JSON value with its lines, and with nothing left out.

use std::rc::Rc;

use foldhash::HashMap;

use crate::policy::Invalid;
use crate::terraform::number;
use crate::terraform::types::Type;
use crate::terraform::value::{Form, Value};
use crate::tokens::json::Lexer;
use crate::tokens::{DEEPEST, Token, Tokens, Unreadable};

pub(super) struct Node {
    pub content: Content,
    /// For the value of a property, this is the line of its key.
    pub line: u32,
}

pub(super) enum Content {
    Scalar(Value),
    Array(Vec<Node>),
    /// A key that is given twice is kept twice.
    Object(Vec<(Rc<str>, Node)>),
}

/// Versions of Terraform differ on a key that is repeated with another type, so that gives no value.
pub(crate) fn decode_json(text: &str) -> Option<Value> {
    Node::parse(text).ok().filter(|root| !root.has_clashing_keys()).map(|root| root.value())
}

impl Node {
    pub fn parse(text: &str) -> Result<Self, Unreadable> {
        let mut bytes = text.as_bytes();
        let mut tokens = Lexer::new(&mut bytes);
        let root = Self::next(&mut tokens, 0)?;
        match (root, tokens.next()?) {
            (Some(root), Token::Eof) => Ok(root),
            _ => {
                Err(Unreadable::syntax(Invalid::new("the text does not hold one JSON value"), tokens.line()))
            }
        }
    }

    /// Gives `None` at the end of an array, an object or the text.
    fn next(tokens: &mut Lexer<'_>, depth: usize) -> Result<Option<Self>, Unreadable> {
        let (token, line) = (tokens.next()?, tokens.line());
        let content = match token {
            Token::End | Token::Eof => return Ok(None),
            _ if depth > DEEPEST => {
                let what = format!("the text is nested deeper than the limit of {DEEPEST} levels");
                return Err(Unreadable::limit(what, line));
            }
            Token::Null => Content::Scalar(Value::NULL),
            Token::Bool(flag) => Content::Scalar(Value::Bool(flag)),
            Token::Text | Token::Merge => Content::Scalar(Value::text(tokens.text())),
            Token::Number => {
                let unknown = |_| Value::unknown_of(tokens.text(), Type::Number, Form::Something);
                Content::Scalar(number::parse(tokens.text()).map_or_else(unknown, Value::Number))
            }
            Token::List => {
                let items = std::iter::from_fn(|| Self::next(tokens, depth + 1).transpose());
                Content::Array(items.collect::<Result<_, _>>()?)
            }
            Token::Map => {
                let mut properties = Vec::new();
                while tokens.next()? == Token::Text {
                    let (key, line) = (Rc::from(tokens.text()), tokens.line());
                    properties
                        .extend(Self::next(tokens, depth + 1)?.map(|node| (key, Self { line, ..node })));
                }
                Content::Object(properties)
            }
        };
        Ok(Some(Self { content, line }))
    }

    pub fn as_text(&self) -> Option<&str> {
        match &self.content {
            Content::Scalar(Value::Text(text)) => Some(text),
            _ => None,
        }
    }

    pub fn value(&self) -> Value {
        match &self.content {
            Content::Scalar(value) => value.clone(),
            Content::Array(items) => Value::tuple(items.iter().map(Self::value)),
            Content::Object(properties) => {
                Value::object(properties.iter().map(|(key, node)| (Rc::clone(key), node.value())))
            }
        }
    }

    fn has_clashing_keys(&self) -> bool {
        let properties = match &self.content {
            Content::Scalar(_) => return false,
            Content::Array(items) => return items.iter().any(Self::has_clashing_keys),
            Content::Object(properties) => properties,
        };
        let mut seen = HashMap::default();
        properties.iter().any(|(key, node)| {
            let clashes = |earlier: &Self| earlier.value().own_type() != node.value().own_type();
            node.has_clashing_keys() || seen.insert(key, node).is_some_and(clashes)
        })
    }
}
