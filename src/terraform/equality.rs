//! Whether two values are equal, as far as that can be told, and their order in a set.

use std::cmp::Ordering;

use super::fault::{Outcome, Stop};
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
            Self::Null => 5,
            Self::Lazy(_) => 6,
            Self::Unknown(_) => 7,
        }
    }

    /// Terraform's `==`.
    pub fn equals(&self, other: &Self) -> Outcome<bool> {
        match (self, other) {
            (Self::Null, value) | (value, Self::Null) if value.is_present() => Ok(false),
            (Self::Text(text), unknown @ Self::Unknown(_))
            | (unknown @ Self::Unknown(_), Self::Text(text))
                if !unknown.could_be(text) =>
            {
                Ok(false)
            }
            (Self::Unknown(_) | Self::Lazy(_), _) | (_, Self::Unknown(_) | Self::Lazy(_)) => {
                Err(Stop::Unknown)
            }
            (Self::Sequence(a), Self::Sequence(b)) => {
                if a.items.is_empty() != b.items.is_empty() {
                    return Ok(false);
                }
                let (first, second) = (self.items()?, other.items()?);
                if first.len() != second.len() {
                    return Ok(false);
                }
                all_equal(first.iter().zip(second), a.kind, b.kind)
            }
            (Self::Mapping(a), Self::Mapping(b)) => {
                if !a.items.keys().eq(b.items.keys()) {
                    return Ok(false);
                }
                all_equal(a.items.values().zip(b.items.values()), a.kind, b.kind)
            }
            _ => Ok(self.compare(other).is_eq()),
        }
    }
}

/// To Terraform an empty list is not `[]`, which is a tuple. It also turns tuples into lists in ways
/// that are not followed here, so where only the kinds differ the answer is left unknown.
fn all_equal<'a>(
    pairs: impl Iterator<Item = (&'a Value, &'a Value)>,
    first: Kind,
    second: Kind,
) -> Outcome<bool> {
    let mut is_certain = first == second;
    for (a, b) in pairs {
        match a.equals(b) {
            Ok(true) => {}
            Ok(false) => return Ok(false),
            Err(_) => is_certain = false,
        }
    }
    if is_certain { Ok(true) } else { Err(Stop::Unknown) }
}

fn first_difference(mut orders: impl Iterator<Item = Ordering>, lengths: Ordering) -> Ordering {
    orders.find(|order| order.is_ne()).unwrap_or(lengths)
}

/// A value as an item of an ordered set.
pub(super) struct Ordered<'a>(pub &'a Value);

impl Ord for Ordered<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.compare(other.0)
    }
}

impl PartialOrd for Ordered<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Ordered<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Ordered<'_> {}
