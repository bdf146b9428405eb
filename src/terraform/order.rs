//! The order of values, and sets, which keep their members in it.

use std::cmp::Ordering;

use super::types::Type;
use super::value::{Kind, Value};

impl Value {
    /// A total order of contents. Unknown values are the same only if they have one name.
    pub fn compare(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Bool(a), Self::Bool(b)) => a.cmp(b),
            (Self::Number(a), Self::Number(b)) => a.total_cmp(b),
            (Self::Text(a), Self::Text(b)) => a.cmp(b),
            (Self::Sequence(a), Self::Sequence(b)) => first_difference(
                a.items.iter().zip(&b.items).map(|(a, b)| a.compare(b)),
                a.items.len().cmp(&b.items.len()),
            ),
            (Self::Mapping(a), Self::Mapping(b)) => first_difference(
                a.items.iter().zip(&b.items).map(|(a, b)| a.0.cmp(b.0).then_with(|| a.1.compare(b.1))),
                a.items.len().cmp(&b.items.len()),
            ),
            (Self::Lazy(a), Self::Lazy(b)) => a.address.cmp(&b.address),
            (Self::Unknown(a), Self::Unknown(b)) => a.name().cmp(b.name()),
            _ => self.rank().cmp(&other.rank()),
        }
    }

    fn rank(&self) -> u8 {
        match self {
            Self::Bool(_) => 0,
            Self::Number(_) => 1,
            Self::Text(_) => 2,
            Self::Sequence(_) => 3,
            Self::Mapping(_) => 4,
            Self::Null(_) => 5,
            Self::Lazy(_) => 6,
            Self::Unknown(_) => 7,
        }
    }

    /// A set, which is sorted and loses its duplicates.
    pub fn set(element: Type, members: impl IntoIterator<Item = Value>) -> Self {
        let mut members: Vec<_> = members.into_iter().collect();
        members.sort_by(Self::compare);
        members.dedup_by(|a, b| a.compare(b).is_eq());
        let is_plain = |member: &Self| member.is_known() && member.own_type().is_sure() || member.is_null();
        let is_ordered = members.len() <= 1
            || members.iter().all(is_plain)
                && (members.iter().all(|member| member.kind().is_none()) || sort_by_spelling(&mut members));
        Self::sequence(Kind::Set, element, members, is_ordered)
    }

    /// A sequence that may be a set. Its order is known if a set would have the same.
    pub fn list_or_set(items: Vec<Value>) -> Self {
        let is_ordered = items.is_sorted_by(|a, b| matches!((a, b), (Self::Text(a), Self::Text(b)) if a < b));
        Self::sequence(Kind::ListOrSet, Type::Unsure, items, is_ordered)
    }
}

fn first_difference(mut orders: impl Iterator<Item = Ordering>, lengths: Ordering) -> Ordering {
    orders.find(|order| order.is_ne()).unwrap_or(lengths)
}

/// Terraform orders collections by a text that it makes of each. Returns whether that order was found.
fn sort_by_spelling(members: &mut Vec<Value>) -> bool {
    let mut spelt = Vec::new();
    for member in members.iter() {
        let mut text = String::new();
        if spell(member, &mut text).is_none() {
            return false;
        }
        spelt.push((text, member.clone()));
    }
    spelt.sort_by(|a, b| a.0.cmp(&b.0));
    let is_strict = spelt.is_sorted_by(|a, b| a.0 < b.0);
    *members = spelt.into_iter().map(|(_, member)| member).collect();
    is_strict
}

fn spell(value: &Value, text: &mut String) -> Option<()> {
    let [open, close] = match value.kind() {
        Some(Kind::Tuple | Kind::Object) => ["<", ">"],
        Some(Kind::Map) => ["{", "}"],
        Some(_) => ["[", "]"],
        None => ["", ""],
    };
    text.push_str(open);
    match value {
        Value::Null(_) => text.push('~'),
        Value::Bool(flag) => text.push(if *flag { 'T' } else { 'F' }),
        Value::Number(number) => text.push_str(&ten_digits(*number)?),
        Value::Text(string) => text.push_str(&quoted(string)?),
        Value::Sequence(sequence) if sequence.is_ordered => {
            for item in &sequence.items {
                spell(item, text)?;
                text.push(';');
            }
        }
        Value::Mapping(mapping) => {
            for (key, item) in &mapping.items {
                if mapping.kind == Kind::Map {
                    text.push_str(&(quoted(key)? + ":"));
                }
                spell(item, text)?;
                text.push(';');
            }
        }
        _ => return None,
    }
    text.push_str(close);
    Some(())
}

/// Go's `%q`, for the characters that it writes as JSON does.
fn quoted(text: &str) -> Option<String> {
    let is_plain =
        |c: char| matches!(c, ' '..='~' | '\n' | '\t' | '\r') || c.is_alphabetic() && c < '\u{530}';
    text.chars().all(is_plain).then(|| serde_json::Value::from(text).to_string())
}

/// Go's `%.10g`, for the numbers that it does not round, and for large whole ones.
fn ten_digits(number: f64) -> Option<String> {
    if number.abs() < 1e10 {
        return Some(number.to_string()).filter(|text| text.len() <= 10 && !text.contains("0.0000"));
    }
    let rounded = format!("{number:.9e}");
    let (digits, exponent) = rounded.split_once('e').filter(|_| number.fract() == 0.0)?;
    Some(format!("{}e+{exponent}", digits.trim_end_matches('0').trim_end_matches('.')))
}
