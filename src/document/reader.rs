//! Reading the fields of one record, and reporting each fault at its path and line.

use super::diagnostic::{Diagnostic, Diagnostics};
use super::syntax::{Node, Value, is_audit_key, is_key, join_path};
use crate::doubt::Code;
use crate::policy::{Invalid, ResourceKind, ResourceName, nearest, quote};

pub(super) struct Reader<'r> {
    root: &'r Node,
    path: &'r str,
    /// Set inside a string, whose own line numbers would mislead.
    line: Option<u32>,
    pub diagnostics: &'r mut Diagnostics,
}

impl<'r> Reader<'r> {
    pub fn new(root: &'r Node, path: &'r str, diagnostics: &'r mut Diagnostics) -> Self {
        Self { root, path, line: None, diagnostics }
    }

    /// The same reader, with what it finds going elsewhere.
    pub fn reporting_to<'d>(&self, diagnostics: &'d mut Diagnostics) -> Reader<'d>
    where
        'r: 'd,
    {
        Reader { root: self.root, path: self.path, line: self.line, diagnostics }
    }

    /// Reads `root`, which was parsed from the string `holder`.
    pub fn embedded<T>(&mut self, holder: &Node, root: &Node, read: impl FnOnce(&mut Reader<'_>) -> T) -> T {
        let mut inner = Diagnostics::default();
        let value = read(&mut Reader { root, path: "", line: Some(holder.line), diagnostics: &mut inner });
        let place = |found: Diagnostic| Diagnostic {
            field: join_path(&path_of(self.root, self.path, holder), &found.field),
            ..found
        };
        self.diagnostics.absorb(inner, place);
        value
    }

    pub fn fault(&mut self, at: &Node, what: Invalid) {
        self.fault_in(at, "", at.line, what);
    }

    fn fault_in(&mut self, at: &Node, key: &str, line: u32, what: Invalid) {
        if !self.diagnostics.is_full() {
            let field = join_path(&path_of(self.root, self.path, at), key);
            self.diagnostics.push_fault(Diagnostic::fault(what).at(field, self.line.or(Some(line))));
        }
    }

    pub fn warn(&mut self, code: Code, at: &Node, what: impl FnOnce() -> Invalid) {
        let line = self.line.or(Some(at.line));
        self.diagnostics
            .warn(code, || Diagnostic::warning(code, what()).at(path_of(self.root, self.path, at), line));
    }

    /// The value, or its fault reported.
    pub fn checked<T>(&mut self, at: &Node, result: Result<T, Invalid>) -> Option<T> {
        result.map_err(|what| self.fault(at, what)).ok()
    }

    /// As [`Node::get`], but a key given in both spellings is a fault.
    pub fn get<'n>(&mut self, object: &'n Node, name: &str) -> Option<&'n Node> {
        let mut found = object.entries().iter().filter(|(key, _)| is_key(key, name));
        let (first_key, value) = found.next()?;
        if let Some((key, again)) = found.find(|(key, _)| key != first_key) {
            let what =
                Invalid::new(format!("the key {} is given twice, also as {}", quote(key), quote(first_key)));
            self.fault(again, what.advise("join the two, or remove one"));
        }
        Some(value).filter(|value| !value.is_null())
    }

    pub fn require<'n>(&mut self, object: &'n Node, name: &str) -> Option<&'n Node> {
        let value = self.get(object, name);
        if value.is_none() {
            self.fault_in(object, name, object.line, Invalid::new(format!("`{name}` is missing")));
        }
        value
    }

    /// A fault about a key that is absent.
    pub fn missing(&mut self, object: &Node, name: &str, what: Invalid) {
        self.fault_in(object, name, object.line, what);
    }

    fn expected(&mut self, at: &Node, kind: &str) {
        let found = at.as_str().map_or_else(|| at.kind().to_owned(), quote);
        let advice = match (kind, &at.value) {
            ("a string", Value::List(_)) => "write one value here, not a list",
            _ => "check the brackets or the indentation",
        };
        self.fault(at, Invalid::new(format!("expected {kind}, found {found}")).advise(advice));
    }

    /// Whether `node` is a whole record of the document, and not a part of one.
    pub fn is_record(&self, node: &Node) -> bool {
        std::ptr::eq(self.root, node) && self.line.is_none() && self.path.find(char::is_alphabetic).is_none()
    }

    pub fn object<'n>(&mut self, node: &'n Node) -> Option<&'n Node> {
        if !node.is_map() {
            self.expected(node, "an object");
        }
        node.is_map().then_some(node)
    }

    pub fn text<'n>(&mut self, node: &'n Node) -> Option<&'n str> {
        if node.as_str().is_none() {
            self.expected(node, "a string");
        }
        node.as_str()
    }

    pub fn flag(&mut self, node: &Node) -> Option<bool> {
        if let Value::Bool(value) = node.value {
            return Some(value);
        }
        self.fault(node, Invalid::new(format!("expected `true` or `false`, found {}", node.kind())));
        None
    }

    pub fn list<'n>(&mut self, node: &'n Node) -> &'n [Node] {
        if !matches!(node.value, Value::List(_) | Value::Gone) {
            self.expected(node, "a list");
        }
        node.items()
    }

    /// The items under a key; none if it is unset.
    pub fn list_at<'n>(&mut self, object: &'n Node, name: &str) -> &'n [Node] {
        self.get(object, name).map(|list| self.list(list)).unwrap_or_default()
    }

    /// A resource name; with `kind`, its collection may be left out.
    pub fn resource(&mut self, node: &Node, kind: Option<ResourceKind>) -> Option<ResourceName> {
        let text = self.text(node)?;
        let name = self.checked(
            node,
            kind.map_or_else(|| ResourceName::parse(text), |kind| ResourceName::of_kind(kind, text)),
        )?;
        // A name in brackets is one that a reader gave to a resource whose ID is not known.
        if crate::policy::has_placeholder(text) && !name.id().starts_with('(') {
            self.warn(Code::Placeholder, node, || {
                Invalid::new(format!("{} holds a template variable, and is taken as it stands", quote(text)))
            });
        }
        Some(name)
    }

    /// Refuses every key but `names`, which are advised, and `tolerated`, which are not.
    pub fn only_keys(&mut self, object: &Node, names: &[&str], tolerated: &[&str]) {
        for (key, value) in
            unknown_keys(object, names).filter(|(key, _)| !tolerated.iter().any(|name| is_key(key, name)))
        {
            let listed = names.iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ");
            // Only a key that belongs at another level points to a slip in the layout.
            let is_misplaced = is_audit_key(key) || is_key(key, "service");
            let check = if is_misplaced { "check the brackets or the indentation; " } else { "" };
            let what = Invalid::new(format!("unknown key {}", quote(key)))
                .advise(format!("{check}the keys here are {listed}"));
            self.fault(value, what.suggest(nearest(key, names.iter().copied())));
        }
    }

    /// Refuses a key that misspells `vital`. `read` has the keys that are known, `vital` among them.
    pub fn no_near_miss(&mut self, object: &Node, read: &[&str], vital: &str) {
        // Most keys differ in length by too much to need the full comparison.
        let is_near = |key: &str| key.len().abs_diff(vital.len()) <= 3 && nearest(key, [vital]).is_some();
        for (key, value) in unknown_keys(object, read).filter(|(key, _)| is_near(key)) {
            self.fault(value, Invalid::new(format!("unknown key {}", quote(key))).suggest(Some(vital)));
        }
    }

    /// Lets other keys pass, unless one misspells `vital` or hides a part of an audit config.
    pub fn no_strays(&mut self, object: &Node, read: &[&str], vital: &str) {
        self.no_near_miss(object, read, vital);
        for (key, value) in unknown_keys(object, read) {
            if let Some(line) = value.stray_line(key).filter(|_| nearest(key, [vital]).is_none()) {
                let what = Invalid::new(format!(
                    "a part of an audit config is under {}, where it would have no effect",
                    quote(key)
                ));
                self.fault_in(
                    value,
                    "",
                    line,
                    what.advise(format!("check the indentation, and that it is inside `{vital}`")),
                );
            }
        }
    }
}

fn unknown_keys<'n>(object: &'n Node, names: &[&str]) -> impl Iterator<Item = &'n (Box<str>, Node)> {
    object.entries().iter().filter(|(key, _)| !names.iter().any(|name| is_key(key, name)))
}

fn path_of(root: &Node, root_path: &str, node: &Node) -> String {
    join_path(root_path, &root.path_to(node).unwrap_or_default())
}
