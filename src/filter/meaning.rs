//! The condition that a tree of terms stands for, and what is suspect in it.

use std::borrow::Cow;
use std::sync::Arc;

use super::field::{Field, Shape};
use super::pattern::Compiler;
use super::scalar::Type;
use super::subject::Subject;
use super::syntax::{Atom, AtomKind, Comparison, Escapes, Term, Tree, unquoted};
use super::test::{Check, Form, Relation, Test};
use super::text::fold;
use super::{Condition, Flaw, Parsed, print};
use crate::policy::{Invalid, quote};

pub(super) fn of(tree: &Tree<Term<'_>>) -> Result<Parsed, Flaw> {
    let mut meaning = Meaning::default();
    let condition = join(tree, &mut |term| meaning.term(term))?;
    Ok(Parsed { condition, suspects: meaning.suspects })
}

fn join<Leaf>(
    tree: &Tree<Leaf>,
    leaf: &mut impl FnMut(&Leaf) -> Result<Condition, Flaw>,
) -> Result<Condition, Flaw> {
    let mut each =
        |parts: &[Tree<Leaf>]| parts.iter().map(|part| join(part, leaf)).collect::<Result<Vec<_>, _>>();
    match tree {
        Tree::All(parts) => each(parts).map(Condition::all),
        Tree::Any(parts) => each(parts).map(Condition::any),
        Tree::Not(inner) => Ok(!join(inner, leaf)?),
        Tree::Leaf(only) => leaf(only),
    }
}

impl Atom<'_> {
    pub fn flaw(&self, what: Invalid) -> Flaw {
        Flaw { offset: self.offset, what }
    }

    /// The text that it stands for, or `None` if Google's text does not settle that.
    pub fn value(&self, escapes: Escapes) -> Result<Option<Cow<'_, str>>, Flaw> {
        match &self.kind {
            AtomKind::Dotted(pieces) if pieces.len() > 1 && self.written.contains('"') => {
                Err(self
                    .flaw(Invalid::new(format!("expected a value, found the path {}", quote(self.written)))))
            }
            AtomKind::Dotted(_) => Ok(Some(unquoted(self.written, escapes))),
            AtomKind::SingleQuoted | AtomKind::Call { .. } => Ok(None),
        }
    }

    /// As a value of a printed filter, which has quotes wherever Google asks for them.
    pub fn printed(&self) -> Cow<'_, str> {
        match self.kind {
            AtomKind::Dotted(_) if !self.written.starts_with('"') => print::value(self.written),
            _ => self.written.into(),
        }
    }
}

#[derive(Default)]
pub(super) struct Meaning {
    pub patterns: Compiler,
    suspects: Vec<Flaw>,
}

impl Meaning {
    pub fn suspect(&mut self, at: &Atom<'_>, message: impl Into<String>, advice: impl Into<String>) {
        self.suspects.push(at.flaw(Invalid::new(message).advise(advice)));
    }

    fn term(&mut self, term: &Term<'_>) -> Result<Condition, Flaw> {
        let test = match (&term.comparison, &term.left.kind) {
            (Some(comparison), _) => return self.comparison(&term.left, comparison),
            (None, AtomKind::Call { name, arguments }) => self.function(&term.left, name, arguments)?,
            (None, _) => self.bare_value(&term.left)?,
        };
        Ok(Condition::Test(Arc::new(test)))
    }

    fn bare_value(&mut self, atom: &Atom<'_>) -> Result<Test, Flaw> {
        self.suspect_keyword(atom);
        let (check, key) = match atom.value(Escapes::OfText)? {
            Some(text) => (Check::Anywhere(fold(&text).into()), format!(":{}", fold(&text))),
            None => (Check::Unsettled, atom.written.to_owned()),
        };
        let printed = if atom.written.starts_with('"') || matches!(atom.kind, AtomKind::SingleQuoted) {
            atom.written.into()
        } else {
            print::quoted(atom.written)
        };
        Ok(Test {
            subject: Arc::new(Field::entry().into()),
            check,
            form: Form::Whole(printed.into()),
            key: key.into(),
        })
    }

    fn suspect_keyword(&mut self, atom: &Atom<'_>) {
        let capitals = atom.written.to_ascii_uppercase();
        if matches!(capitals.as_str(), "AND" | "OR" | "NOT") {
            let message = format!("{} is a word to search for, and no operator", quote(atom.written));
            self.suspect(atom, message, format!("write `{capitals}`"));
        }
    }

    pub fn subject(&mut self, atom: &Atom<'_>) -> Result<Subject, Flaw> {
        match &atom.kind {
            AtomKind::Call { name, arguments } => self.conversion(atom, name, arguments),
            AtomKind::Dotted(pieces) if !pieces.contains(&"") => {
                let names: Vec<_> = pieces.iter().map(|piece| unquoted(piece, Escapes::OfText)).collect();
                Field::named(&names).map(Subject::from).map_err(|what| atom.flaw(what))
            }
            _ => Err(atom.flaw(Invalid::new(format!("expected a field, found {}", quote(atom.written))))),
        }
    }

    fn comparison(&mut self, left: &Atom<'_>, comparison: &Comparison<'_>) -> Result<Condition, Flaw> {
        let (subject, operator) = (Arc::new(self.subject(left)?), comparison.operator);
        let is_list = !matches!(comparison.operands, Tree::Leaf(_));
        let condition = join(&comparison.operands, &mut |operand| {
            if is_list {
                self.suspect_keyword(operand);
            }
            self.compare(&subject, operator, operand).map(|test| Condition::Test(Arc::new(test)))
        })?;
        if operator == "!=" && matches!(condition, Condition::Any(_)) {
            let message =
                "`!=` with a list joined by `OR` is true of any value, since each differs from one of them";
            self.suspect(left, message, "join the values with `AND`");
        }
        Ok(condition)
    }

    fn compare(
        &mut self,
        subject: &Arc<Subject>,
        operator: &'static str,
        operand: &Atom<'_>,
    ) -> Result<Test, Flaw> {
        let test = |check, key: &str, printed: &str| Test {
            subject: Arc::clone(subject),
            check,
            form: Form::Infix { operator, operand: printed.into() },
            key: [operator, key].concat().into(),
        };
        if (operator, operand.written) == (":", "*") {
            return Ok(test(Check::Present, "", "*"));
        }
        if let AtomKind::Call { .. } = operand.kind {
            self.subject(operand)?;
        }
        let is_pattern = operator.ends_with('~');
        let unsettled = test(Check::Unsettled, &format!("?{}", operand.printed()), &operand.printed());
        let Some(text) = operand.value(if is_pattern { Escapes::OfPattern } else { Escapes::OfText })? else {
            return Ok(unsettled);
        };
        self.suspect_value(subject, operator, operand, &text);
        let is_severity =
            subject.field.shape == Shape::Scalar(Type::Severity) && subject.conversions.is_empty();
        let meant: Box<str> = if is_pattern { text.as_ref().into() } else { fold(&text).into() };
        let check = match operator {
            "=~" | "!~" => match self.patterns.compile(&text).map_err(|what| operand.flaw(what))? {
                Some(pattern) if operator == "=~" => Check::Matches(pattern),
                Some(pattern) => Check::Mismatches(pattern),
                None => return Ok(unsettled),
            },
            _ if is_severity && Type::Severity.parse(&meant).is_none() => return Ok(unsettled),
            ":" => Check::Has(meant.clone()),
            "=" => Check::Compare(Relation::Equal, meant.clone()),
            "!=" => Check::Compare(Relation::Unequal, meant.clone()),
            "<" => Check::Compare(Relation::Below, meant.clone()),
            "<=" => Check::Compare(Relation::AtMost, meant.clone()),
            ">" => Check::Compare(Relation::Above, meant.clone()),
            _ => Check::Compare(Relation::AtLeast, meant.clone()),
        };
        Ok(test(check, &format!(" {meant}"), &operand.printed()))
    }

    fn suspect_value(&mut self, subject: &Subject, operator: &str, operand: &Atom<'_>, text: &str) {
        if subject.printed == "logName" && fold(&text.replace('\\', "")).contains("audit.googleapis.com/") {
            let message =
                "`logName` has `%2F` after `cloudaudit.googleapis.com`, so no audit log has a `/` there";
            self.suspect(operand, message, "write `%2F`, or use `log_id`");
        }
        if matches!(operator, "=" | "!=") && text.contains('*') {
            let message = format!("`*` is no wildcard after `{operator}`, and matches only itself");
            self.suspect(
                operand,
                message,
                "use `:` for a substring, `:*` for any value, or `=~` for a pattern",
            );
        }
    }
}
