//! A parsed value with its line.

const AUDIT_KEYS: [&str; 4] = ["auditConfigs", "auditLogConfigs", "exemptedMembers", "logType"];

#[derive(Debug, Clone)]
pub(crate) struct Node {
    pub value: Value,
    /// For a map's value, the line of its key.
    pub line: u32,
    /// It ran into the end of the input, so it may have been cut off.
    pub open_ended: bool,
}

#[derive(Debug, Clone)]
pub(crate) enum Value {
    Null,
    Bool(bool),
    /// As written, so that no digit of an ID is lost.
    Number(Box<str>),
    Text(Box<str>),
    List(Box<[Node]>),
    Map(Box<[(Box<str>, Node)]>),
    Bindings(Box<Bindings>),
    /// Streamed or discarded.
    Gone,
}

/// All that is remembered of role bindings.
#[derive(Debug, Clone, Default)]
pub(crate) struct Bindings {
    pub principals: usize,
    pub domains: usize,
    /// Hashes of the groups, as far as needed to see that there are too many.
    pub groups: Vec<u64>,
    /// The line of an audit config's key that was indented into the bindings.
    pub stray_line: Option<u32>,
}

impl Bindings {
    /// Google's limit on the groups and domains of a policy.
    pub const MOST_SETS: usize = 250;

    pub fn count(&mut self, member: &str) {
        use std::hash::BuildHasher;
        self.principals += 1;
        self.domains += usize::from(member.starts_with("domain:"));
        if member.starts_with("group:") && self.groups.len() <= Self::MOST_SETS {
            let hash = foldhash::quality::FixedState::default().hash_one(member);
            if !self.groups.contains(&hash) {
                self.groups.push(hash);
            }
        }
    }
}

/// Whether `key` is the camelCase `name`, or that name in snake_case.
pub(crate) fn is_key(key: &str, name: &str) -> bool {
    let mut written = key.bytes();
    let mut snake = |b: u8| {
        (!b.is_ascii_uppercase() || written.next() == Some(b'_'))
            && written.next() == Some(b.to_ascii_lowercase())
    };
    key == name || key.len() > name.len() && name.bytes().all(&mut snake) && written.next().is_none()
}

pub(crate) fn is_audit_key(key: &str) -> bool {
    // What is left of false indentation, such as no-break spaces, does not hide a key.
    let key = key.trim_start_matches(|c: char| c == ' ' || !c.is_ascii());
    AUDIT_KEYS.iter().any(|name| is_key(key, name))
}

pub(crate) fn join_path(parent: &str, step: &str) -> String {
    let dot = if parent.is_empty() || step.is_empty() || step.starts_with('[') { "" } else { "." };
    [parent, dot, step].concat()
}

impl Node {
    pub(super) fn new(value: Value, line: u32, open_ended: bool) -> Self {
        Self { value, line, open_ended }
    }

    pub fn entries(&self) -> &[(Box<str>, Node)] {
        match &self.value {
            Value::Map(entries) => entries,
            _ => &[],
        }
    }

    pub fn items(&self) -> &[Node] {
        match &self.value {
            Value::List(items) => items,
            _ => &[],
        }
    }

    /// The value under a key in either spelling, even if it is null.
    pub fn entry(&self, name: &str) -> Option<&Node> {
        self.entries().iter().find(|(key, _)| is_key(key, name)).map(|(_, value)| value)
    }

    /// The value under a key in either spelling. Null is unset, as in proto3 JSON.
    pub fn get(&self, name: &str) -> Option<&Node> {
        self.entry(name).filter(|value| !value.is_null())
    }

    pub fn has_any(&self, names: &[&str]) -> bool {
        names.iter().any(|name| self.entry(name).is_some())
    }

    pub fn as_str(&self) -> Option<&str> {
        match &self.value {
            Value::Text(text) | Value::Number(text) => Some(text),
            _ => None,
        }
    }

    /// The text under a key, unless it is empty.
    pub fn str_at(&self, name: &str) -> Option<&str> {
        self.get(name)?.as_str().filter(|text| !text.is_empty())
    }

    pub fn is_null(&self) -> bool {
        matches!(self.value, Value::Null)
    }

    pub fn is_true(&self) -> bool {
        matches!(self.value, Value::Bool(true))
    }

    pub fn is_map(&self) -> bool {
        matches!(self.value, Value::Map(_))
    }

    pub fn to_json(&self) -> serde_json::Value {
        match &self.value {
            Value::Bool(value) => (*value).into(),
            Value::Number(digits) => serde_json::from_str(digits).unwrap_or_default(),
            Value::Text(text) => (**text).into(),
            Value::List(items) => items.iter().map(Self::to_json).collect(),
            Value::Map(entries) => entries.iter().map(|(key, value)| (&**key, value.to_json())).collect(),
            Value::Null | Value::Bindings(_) | Value::Gone => serde_json::Value::Null,
        }
    }

    pub fn kind(&self) -> &'static str {
        match self.value {
            Value::Null => "null",
            Value::Bool(_) => "a boolean",
            Value::Number(_) => "a number",
            Value::Text(_) => "a string",
            Value::List(_) | Value::Bindings(_) | Value::Gone => "a list",
            Value::Map(_) => "an object",
        }
    }

    /// The line of a part of an audit config that is `key`, or anywhere in this value under it.
    pub fn stray_line(&self, key: &str) -> Option<u32> {
        match &self.value {
            _ if is_audit_key(key) => Some(self.line),
            Value::Bindings(bindings) => bindings.stray_line,
            Value::List(items) => items.iter().find_map(|item| item.stray_line("")),
            Value::Map(entries) => entries.iter().find_map(|(key, value)| value.stray_line(key)),
            _ => None,
        }
    }

    /// The path from here to `target`. It is searched for on a fault, so that reading keeps none.
    pub fn path_to(&self, target: &Node) -> Option<String> {
        if std::ptr::eq(self, target) {
            return Some(String::new());
        }
        let mut items = self.items().iter().enumerate();
        let in_list = items.find_map(|(index, item)| {
            item.path_to(target).map(|rest| join_path(&format!("[{index}]"), &rest))
        });
        in_list.or_else(|| {
            self.entries().iter().find_map(|(key, value)| Some(join_path(key, &value.path_to(target)?)))
        })
    }
}
