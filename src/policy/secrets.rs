//! The values that a Terraform plan or state marks as sensitive.

use std::borrow::Cow;
use std::cmp::Reverse;

use foldhash::HashSet;

use super::quote;

const HIDDEN: &str = "(sensitive)";
/// A shorter value, such as the number of a folder, is hidden only in quotes, since a count may be the same.
const SHORTEST_WORD: usize = 3;

#[derive(Debug, Clone, Default)]
pub(crate) struct Secrets {
    values: HashSet<String>,
    /// Each value as a message quotes it.
    quoted: HashSet<String>,
}

impl Secrets {
    pub fn insert(&mut self, value: &str) {
        self.quoted.insert(quote(value));
        self.values.insert(value.to_owned());
    }

    pub fn extend(&mut self, other: &Self) {
        self.values.extend(other.values.iter().cloned());
        self.quoted.extend(other.quoted.iter().cloned());
    }

    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// A name as it may be shown.
    pub fn shown<'a>(&self, name: &'a str) -> &'a str {
        if self.values.contains(name) { HIDDEN } else { name }
    }

    /// What is left of some filters, unless a value in it may come from a sensitive one.
    pub fn shown_filter<'a>(&self, filter: &'a str) -> &'a str {
        let mut values = filter.split('"').skip(1).step_by(2).filter(|value| value.len() >= SHORTEST_WORD);
        let is_part = values.any(|value| self.values.iter().any(|secret| secret.contains(value)));
        if is_part || self.shown_message(filter) != filter { HIDDEN } else { filter }
    }

    /// A message with each sensitive value taken out, where it is quoted or stands as a word of its own.
    pub fn shown_message<'a>(&self, message: &'a str) -> Cow<'a, str> {
        let mut found: Vec<&String> =
            self.quoted.iter().chain(&self.values).filter(|it| message.contains(*it)).collect();
        found.sort_unstable_by_key(|secret| (Reverse(secret.len()), *secret));
        let mut shown = Cow::Borrowed(message);
        for secret in found.into_iter().filter(|secret| secret.len() >= SHORTEST_WORD) {
            shown = Cow::Owned(without(&shown, secret));
        }
        shown
    }
}

fn without(message: &str, secret: &str) -> String {
    let is_in_word = |c: char| c.is_alphanumeric() || c == '-' || c == '_';
    let (mut shown, mut pieces) = (String::new(), message.split(secret).peekable());
    while let Some(piece) = pieces.next() {
        shown.push_str(piece);
        if let Some(next) = pieces.peek() {
            let is_part_of_a_word = piece.ends_with(is_in_word) || next.starts_with(is_in_word);
            shown.push_str(if is_part_of_a_word { secret } else { HIDDEN });
        }
    }
    shown
}
