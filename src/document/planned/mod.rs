//! Resources in the form that a Terraform plan gives them, for the readers that make their own.

pub(super) mod routing;

use std::sync::Arc;

use super::syntax::{Node, Value};

/// A resource of Terraform's Google provider.
#[derive(Debug)]
pub(super) struct Planned {
    pub address: String,
    pub resource_type: String,
    pub file: Option<Arc<str>>,
    /// As a plan's `after` and `after_unknown`, with two additions. A `policy_data` that has unknown
    /// parts is the policy itself and not its text, and a log block may be marked [`MAY_BE_ABSENT`].
    pub attributes: Mirrored,
    /// As a plan's `after_sensitive`. Only routing has it.
    pub sensitive: Option<Node>,
    /// Whether its `count` or `for_each`, or that of a module around it, is unknown.
    pub may_be_absent: bool,
    /// Whether its log blocks come from a `dynamic`, which the default of a variable may leave empty.
    pub has_dynamic_logs: bool,
    /// The names of the unknown values that it depends on, less that of its target.
    pub depends_on: Vec<String>,
    /// A digest of the source of those values, which are the same wherever it is.
    pub provenance: Option<u64>,
}

pub(super) const MAY_BE_ABSENT: &str = "mayBeAbsent";

/// A value, and a mirror of it that is true wherever it is unknown.
#[derive(Debug)]
pub(super) struct Mirrored {
    pub value: Node,
    pub unknown: Node,
}

pub(super) fn node(value: Value, line: u32) -> Node {
    Node { value, line, open_ended: false }
}

impl Mirrored {
    pub fn known(value: Node) -> Self {
        Self { unknown: node(Value::Bool(false), value.line), value }
    }

    pub fn unknown(line: u32) -> Self {
        Self { value: node(Value::Null, line), unknown: node(Value::Bool(true), line) }
    }

    pub fn null(line: u32) -> Self {
        Self::known(node(Value::Null, line))
    }

    pub fn text(text: &str, line: u32) -> Self {
        Self::known(node(Value::Text(text.into()), line))
    }

    pub fn list(items: Vec<Self>, line: u32) -> Self {
        let (values, unknown): (Vec<_>, Vec<_>) =
            items.into_iter().map(|item| (item.value, item.unknown)).unzip();
        Self {
            value: node(Value::List(values.into()), line),
            unknown: node(Value::List(unknown.into()), line),
        }
    }

    pub fn map(entries: Vec<(&str, Self)>, line: u32) -> Self {
        let (values, unknown): (Vec<_>, Vec<_>) = entries
            .into_iter()
            .map(|(key, item)| ((key.into(), item.value), (key.into(), item.unknown)))
            .unzip();
        Self { value: node(Value::Map(values.into()), line), unknown: node(Value::Map(unknown.into()), line) }
    }

    /// A copy of `original`, in which `replace` may stand in for any value, if it gives one.
    pub fn copy(original: &Node, replace: &mut impl FnMut(&Node) -> Option<Self>) -> Self {
        if let Some(replaced) = replace(original) {
            return replaced;
        }
        match &original.value {
            Value::List(items) => {
                let items = items.iter().map(|item| Self::copy(item, replace));
                Self::list(items.collect(), original.line)
            }
            Value::Map(entries) => {
                let entries = entries.iter().map(|(key, item)| (&**key, Self::copy(item, replace)));
                Self::map(entries.collect(), original.line)
            }
            _ => Self::known(original.clone()),
        }
    }

    /// Marks a log block as one that may not exist.
    #[cfg(feature = "hcl")]
    pub fn perhaps_absent(mut self) -> Self {
        let flag = (MAY_BE_ABSENT.into(), node(Value::Bool(true), self.value.line));
        self.unknown.value = Value::Map([self.unknown.entries(), &[flag]].concat().into());
        self
    }
}
