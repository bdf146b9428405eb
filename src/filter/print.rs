//! A condition as a filter that Google would take.

use std::borrow::Cow;
use std::fmt;

use super::Condition;
use super::test::{Form, Test};

pub(super) fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\""))
}

fn is_plain(text: &str) -> bool {
    let is_keyword = ["AND", "OR", "NOT"].iter().any(|keyword| keyword.eq_ignore_ascii_case(text));
    !text.is_empty() && !is_keyword && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

/// One step of a path.
pub(super) fn name(text: &str) -> Cow<'_, str> {
    if is_plain(text) || text == "@type" { text.into() } else { quoted(text).into() }
}

/// A value that was written with no quotes. It keeps none if it is a number, a severity or the like.
pub(super) fn value(text: &str) -> Cow<'_, str> {
    let is_constant = !text.bytes().any(|byte| byte.is_ascii_lowercase()) || matches!(text, "true" | "false");
    if is_plain(text) && is_constant { text.into() } else { quoted(text).into() }
}

impl fmt::Display for Test {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.form {
            Form::Infix { operator, operand } => write!(f, "{}{operator}{operand}", self.subject.printed),
            Form::Whole(text) => f.write_str(text),
        }
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Always => Ok(()),
            // The language has no word for it.
            Self::Never => f.write_str("logName:* AND NOT logName:*"),
            Self::Test(test) | Self::Unsettled(test) => test.fmt(f),
            Self::Not(inner) => write!(f, "NOT {}", Grouped(inner)),
            Self::All(parts) => write_joined(f, parts, " AND "),
            Self::Any(parts) => write_joined(f, parts, " OR "),
        }
    }
}

/// A part of a condition, in parentheses if it has parts of its own.
struct Grouped<'c>(&'c Condition);

impl fmt::Display for Grouped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Condition::All(parts) | Condition::Any(parts) if !parts.is_sorted_by(is_listed_with) => {
                write!(f, "({})", self.0)
            }
            other => other.fmt(f),
        }
    }
}

/// The parts of a comparison that can be written as one value of a list.
struct Listable<'c> {
    subject: &'c str,
    operator: &'c str,
    operand: &'c str,
}

fn listable(condition: &Condition) -> Option<Listable<'_>> {
    let (Condition::Test(test) | Condition::Unsettled(test)) = condition else { return None };
    match &test.form {
        // A list after `!=` is so often misread that it is never printed.
        Form::Infix { operator, operand } if !operator.starts_with('!') => {
            Some(Listable { subject: &test.subject.printed, operator, operand })
        }
        _ => None,
    }
}

fn is_listed_with(one: &Condition, other: &Condition) -> bool {
    let both = listable(one).zip(listable(other));
    both.is_some_and(|(one, other)| (one.subject, one.operator) == (other.subject, other.operator))
}

/// Neighbours with one field and one operator share them, as in `resource.type=("a" OR "b")`.
fn write_joined(f: &mut fmt::Formatter<'_>, parts: &[Condition], joint: &str) -> fmt::Result {
    for (index, run) in parts.chunk_by(is_listed_with).enumerate() {
        f.write_str(if index == 0 { "" } else { joint })?;
        let listed: Vec<_> = run.iter().filter_map(listable).collect();
        match (run, listed.first()) {
            ([_, _, ..], Some(Listable { subject, operator, .. })) => {
                let operands: Vec<_> = listed.iter().map(|part| part.operand).collect();
                write!(f, "{subject}{operator}({})", operands.join(joint))?;
            }
            _ => run.iter().try_for_each(|only| write!(f, "{}", Grouped(only)))?,
        }
    }
    Ok(())
}
