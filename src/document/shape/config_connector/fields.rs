//! The values of a sink, an exclusion or a log bucket that people write for a tool. A fault in one must not refuse the
//! audit configs beside it, so a value that cannot be read is unknown.

use std::sync::Arc;

use crate::document::syntax::{Node, Value, is_key};
use crate::files::Digest;
use crate::policy::{Bucket, Destination, Maybe, RoutingItem, RoutingPart, Unknown, has_placeholder, quote};

pub(in crate::document::shape) struct Fields<'n> {
    pub object: &'n Node,
    /// Such as "the sink `audit`".
    title: String,
}

impl<'n> Fields<'n> {
    pub fn new(object: &'n Node, noun: &str, name: &str) -> Self {
        Self { object, title: format!("the {noun} {}", quote(name)) }
    }

    /// `why` follows the title.
    pub fn unknown(&self, value: &Node, why: &str) -> Unknown {
        let source = Digest::of(value.to_json().to_string()).short();
        Unknown { what: format!("{} {why}", self.title).into(), source }
    }

    /// Stands for the whole object.
    pub fn unread(&self, why: &str) -> RoutingPart {
        RoutingPart::new(RoutingItem::Unread(self.unknown(self.object, why)), Some(self.object.line))
    }

    /// A key that is none of these may be a misspelling of one.
    pub fn stray_key(&self, keys: &[&str]) -> Option<RoutingPart> {
        let (key, _) =
            self.object.entries().iter().find(|(key, _)| !keys.iter().any(|own| is_key(key, own)))?;
        Some(self.unread(&format!("has the unknown key {}", quote(key))))
    }

    fn value<T>(&self, node: &Node, noun: &str, parsed: Option<T>) -> Maybe<T> {
        let why = match parsed {
            _ if node.as_str().is_some_and(has_placeholder) => {
                format!("has a template variable in its {noun}")
            }
            Some(value) => return Maybe::Known(value),
            None => format!("has no valid {noun}"),
        };
        Maybe::Unknown(self.unknown(node, &why))
    }

    pub fn flag(&self, key: &str, default: bool) -> Maybe<bool> {
        match self.object.get(key) {
            None => Maybe::Known(default),
            Some(Node { value: Value::Bool(value), .. }) => Maybe::Known(*value),
            Some(other) => self.value(other, &format!("`{key}`"), None),
        }
    }

    pub fn enabled(&self) -> Maybe<bool> {
        self.flag("disabled", false).map(|disabled| !disabled)
    }

    /// An exclusion must have a filter.
    pub fn required_filter(&self, filter: Option<&Node>) -> Maybe<Arc<str>> {
        let text = filter.and_then(Node::as_str).filter(|text| !text.trim().is_empty());
        self.value(filter.unwrap_or(self.object), "filter", text.map(Into::into))
    }

    pub fn filter(&self) -> Maybe<Arc<str>> {
        match self.object.get("filter") {
            None => Maybe::Known("".into()),
            Some(node) => self.value(node, "filter", node.as_str().map(Into::into)),
        }
    }

    /// `text` is what `node` stands for, as Google writes it.
    pub fn destination(&self, node: &Node, text: &str) -> Maybe<Destination> {
        self.value(node, "destination", Destination::parse(text).ok())
    }

    pub fn bucket(&self, location: &str, id: &str, retention_key: &str) -> Bucket {
        let days = match self.object.get(retention_key) {
            None => Maybe::Known(0),
            Some(node) => self.value(node, "retention", node.as_str().and_then(|text| text.parse().ok())),
        };
        Bucket {
            location: location.into(),
            id: id.into(),
            retention_days: days.map(|days| if *days == 0 { Bucket::USUAL_DAYS } else { *days }),
            locked: Maybe::Known(false),
            deleted: false,
            object: None,
        }
    }
}
