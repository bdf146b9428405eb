//! Whether two values are equal, as far as that can be told.

use super::fault::{Outcome, Stop};
use super::value::{Form, Value};

impl Value {
    /// Terraform's `==`. Values of different types are never equal, so an empty list is not `[]`.
    pub fn equals(&self, other: &Self) -> Outcome<bool> {
        if !self.has_same_contents(other)? {
            return Ok(false);
        }
        let (own, others) = (self.own_type(), other.own_type());
        match self {
            Self::Null(_) => Ok(true),
            _ if own.is_sure() && others.is_sure() => Ok(own == others),
            _ => Err(Stop::Unknown),
        }
    }

    fn has_same_contents(&self, other: &Self) -> Outcome<bool> {
        match (self, other) {
            // Modules test their inputs for null, and the test is a part of the names that targets go by.
            (Self::Null(_), value) | (value, Self::Null(_))
                if value.is_present() && !matches!(value.form(), Some(Form::Something)) =>
            {
                Ok(false)
            }
            (Self::Text(text), unknown @ Self::Unknown(_))
            | (unknown @ Self::Unknown(_), Self::Text(text))
                if !unknown.could_be(text) =>
            {
                Ok(false)
            }
            (Self::Unknown(_) | Self::Lazy(_), _) | (_, Self::Unknown(_) | Self::Lazy(_)) => {
                match (self.to_text(), other.to_text()) {
                    (Ok(a), Ok(b)) if a != b => Ok(false),
                    _ => Err(Stop::Unknown),
                }
            }
            (Self::Sequence(a), Self::Sequence(b)) => {
                if a.items.is_empty() != b.items.is_empty() {
                    return Ok(false);
                }
                let (first, second) = (self.items()?, other.items()?);
                if first.len() != second.len() { Ok(false) } else { all_same(first.iter().zip(second)) }
            }
            (Self::Mapping(a), Self::Mapping(b)) if a.items.keys().eq(b.items.keys()) => {
                all_same(a.items.values().zip(b.items.values()))
            }
            (Self::Mapping(_), Self::Mapping(_)) => Ok(false),
            _ => Ok(self.compare(other).is_eq()),
        }
    }
}

fn all_same<'a>(pairs: impl Iterator<Item = (&'a Value, &'a Value)>) -> Outcome<bool> {
    let mut outcome = Ok(true);
    for (a, b) in pairs {
        match a.has_same_contents(b) {
            Ok(true) => {}
            Ok(false) => return Ok(false),
            Err(stop) => outcome = Err(stop),
        }
    }
    outcome
}
