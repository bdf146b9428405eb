//! The limits that keep the cost of any source in proportion to its size.

use super::fault::{Fault, Outcome, Place, Stop};
use super::value::Value;

/// The size of one file of source, or of one that a function reads.
pub(crate) const LARGEST_FILE: u64 = 16 << 20;
/// The keys of one object that is written out. The parser's cost grows with their square.
pub(crate) const MOST_KEYS: usize = 10_000;
/// Expressions and references that wait on one another.
pub(crate) const DEEPEST_EVALUATION: usize = 2_000;
pub(crate) const DEEPEST_MODULE: usize = 64;
const DEEPEST_VALUE: usize = 200;
/// The evaluator runs on a thread of its own, with a stack that holds the depths above.
pub(crate) const STACK_SIZE: usize = 64 << 20;

/// A step is one expression evaluated, one value made or visited, or 16 bytes of text.
const FREE_STEPS: usize = 3_000_000;
const STEPS_PER_BYTE: usize = 50;
const MOST_STEPS: usize = 500_000_000;
/// What an instance of a resource or a module costs, since each is kept to the end.
pub(crate) const STEPS_PER_INSTANCE: usize = 30;
/// Even a small object takes as much memory as this many other values.
pub(crate) const STEPS_PER_OBJECT: usize = 6;

#[derive(Debug)]
pub(crate) struct Budget {
    allowed: usize,
    spent: usize,
    most: usize,
}

impl Default for Budget {
    fn default() -> Self {
        Self { allowed: FREE_STEPS, spent: 0, most: MOST_STEPS }
    }
}

impl Budget {
    /// For source that is sent, so that the limit on a document's size also bounds the memory that it takes.
    pub fn for_size_limit(bytes: u64) -> Self {
        let steps = usize::try_from(bytes).unwrap_or(usize::MAX).saturating_mul(3);
        Self { most: steps.clamp(FREE_STEPS, MOST_STEPS), ..Self::default() }
    }

    pub fn renew(&mut self) {
        *self = Self { most: self.most, ..Self::default() };
    }

    /// Allows more steps for a file that was read.
    pub fn grant(&mut self, bytes: usize) {
        self.allowed = self.allowed.saturating_add(bytes.saturating_mul(STEPS_PER_BYTE)).min(self.most);
    }

    pub fn spend(&mut self, steps: usize) -> Outcome<()> {
        self.spent = self.spent.saturating_add(steps);
        if self.spent > self.allowed { Err(self.exhausted()) } else { Ok(()) }
    }

    /// Pays for text before it is made.
    pub fn spend_bytes(&mut self, bytes: usize) -> Outcome<()> {
        self.spend(bytes / 16)
    }

    /// Refuses a value that could not be walked within the limits. Sharing makes such values cheap to build.
    pub fn admit(&self, value: Value) -> Outcome<Value> {
        let measure = value.measure();
        if measure.depth > DEEPEST_VALUE {
            Err(over_limit(format!("a value is nested deeper than the limit of {DEEPEST_VALUE} levels")))
        } else if measure.weight > self.allowed {
            Err(self.exhausted())
        } else {
            Ok(value)
        }
    }

    fn exhausted(&self) -> Stop {
        over_limit(format!("the source expands past the limit of {} steps for its size", self.allowed))
    }
}

/// The place is filled in by the innermost argument that was being evaluated.
pub(crate) fn over_limit(message: String) -> Stop {
    Fault::new(message, Place::default())
        .advise("if that is meant, load the output of `terraform show -json` for a plan instead")
        .into()
}
