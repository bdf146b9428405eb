//! Expressions, by their kind.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, Hash, Hasher};
use std::rc::Rc;

use super::state::{Evaluator, Frame, ROOT};
use crate::policy::quote;
use crate::terraform::fault::{Outcome, Stop, fail};
use crate::terraform::limits::{DEEPEST_EVALUATION, STEPS_PER_OBJECT, over_limit};
use crate::terraform::syntax::{Expr, For, Loop, hash_alone};
use crate::terraform::types::Type;
use crate::terraform::value::{Entries, Value};

impl Evaluator<'_, '_> {
    /// Never gives [`Stop::Unknown`]: an unknown result comes back as a value, with its name.
    pub fn evaluate(&mut self, expression: &Expr, frame: &Frame) -> Outcome<Value> {
        self.spend(1)?;
        let value = self.deeper(|evaluator| evaluator.by_kind(expression, frame))?;
        if matches!(&value, Value::Mapping(made) if Rc::strong_count(made) == 1) {
            self.spend(STEPS_PER_OBJECT)?;
        }
        self.loader.budget.admit(value)
    }

    /// Every recursion that source can drive passes through here.
    pub(super) fn deeper<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        if self.depth == DEEPEST_EVALUATION {
            return Err(over_limit(format!(
                "expressions and references are nested deeper than the limit of {DEEPEST_EVALUATION}"
            )));
        }
        self.depth += 1;
        let outcome = work(self);
        self.depth -= 1;
        outcome
    }

    /// Names the result of an operation, if that stopped for an unknown operand.
    pub(super) fn or_guess(
        &mut self,
        outcome: Outcome<Value>,
        own_type: Type,
        name: impl FnOnce() -> String,
    ) -> Outcome<Value> {
        match outcome {
            Err(Stop::Unknown) => {
                let name = name();
                self.spend(2 + name.len() / 16)?;
                Ok(self.guess(name, own_type))
            }
            settled => settled,
        }
    }

    fn by_kind(&mut self, expression: &Expr, frame: &Frame) -> Outcome<Value> {
        match expression {
            Expr::Literal(value) => Ok(value.clone()),
            Expr::Template(parts) => self.template(expression, parts, frame),
            Expr::Tuple(items) => Ok(Value::tuple(self.each(items, frame)?)),
            Expr::Object(entries) => self.object(entries, frame),
            Expr::Reference(name, steps) => self.reference(name, steps, frame),
            Expr::Traversal(start, steps) => {
                let start = self.evaluate(start, frame)?;
                self.traverse(start, steps, frame)
            }
            Expr::Call(call) => self.call(call, frame),
            Expr::Unary(operator, operand) => self.unary(*operator, operand, frame),
            Expr::Binary(left, operator, right) => self.binary(left, *operator, right, frame),
            Expr::Conditional { condition, then, otherwise } => {
                self.conditional(condition, then, otherwise, frame)
            }
            Expr::For(each) => {
                let collection = self.evaluate(&each.over.collection, frame)?;
                match self.comprehension(each, &collection, frame) {
                    Err(Stop::Unknown) => {
                        let signature = self.signature(expression, frame)?;
                        let kind = if each.key.is_some() { Type::map } else { Type::list };
                        Ok(self.guess(
                            format!("for({})~{signature:08x}", collection.label()),
                            kind(Type::Unsure),
                        ))
                    }
                    outcome => outcome,
                }
            }
        }
    }

    /// Tells apart expressions that stopped short at the same unknown value, and so would share a name.
    pub(super) fn signature(&mut self, expression: &Expr, frame: &Frame) -> Outcome<u32> {
        let mut hasher = foldhash::quality::FixedState::default().build_hasher();
        self.scope(frame.scope.unwrap_or(ROOT))?.prefix.hash(&mut hasher);
        let mut steps = 0;
        expression.walk(&mut |inner| {
            steps += 2;
            hash_alone(inner, &mut hasher);
            if let Expr::Reference(name, _) = inner {
                frame.bound(name).map(Value::fingerprint).hash(&mut hasher);
            }
        });
        self.spend(steps)?;
        Ok((hasher.finish() >> 32) as u32)
    }

    pub(super) fn each(&mut self, expressions: &[Expr], frame: &Frame) -> Outcome<Vec<Value>> {
        expressions.iter().map(|expression| self.evaluate(expression, frame)).collect()
    }

    fn object(&mut self, written: &[(Expr, Expr)], frame: &Frame) -> Outcome<Value> {
        let mut entries = Entries::new();
        for (key, value) in written {
            let key = self.evaluate(key, frame)?;
            let value = self.evaluate(value, frame)?;
            match key.to_text() {
                Ok(key) => drop(entries.insert(key, value)),
                Err(stop) => {
                    return self.or_guess(Err(stop), Type::map(Type::Unsure), || {
                        format!("{{{}={}}}", key.label(), value.label())
                    });
                }
            }
        }
        Ok(Value::object(entries))
    }

    /// A frame for each turn of a loop.
    pub(super) fn turns(&mut self, over: &Loop, collection: &Value, frame: &Frame) -> Outcome<Vec<Frame>> {
        let pairs = collection.pairs()?;
        self.spend(2 * pairs.len())?;
        let turn = |(key, value)| match &over.key {
            Some(name) => frame.with(name, key).with(&over.value, value),
            None => frame.with(&over.value, value),
        };
        Ok(pairs.into_iter().map(turn).collect())
    }

    /// Terraform tries the condition of a loop with unknown items, even if there is no item.
    fn try_condition(&mut self, over: &Loop, condition: &Expr, frame: &Frame) -> Outcome<()> {
        let names: Vec<_> = over.key.iter().chain([&over.value]).collect();
        let inner =
            names.iter().fold(frame.clone(), |frame, name| frame.with(name, Value::unknown(&***name)));
        let before = self.guesses;
        let result = self.evaluate(condition, &inner).map_err(Stop::doubted)?;
        if matches!(result.to_bool(), Err(Stop::Error(_))) {
            return Err(Stop::Unknown);
        }
        // Only a part that does not use the items can fail.
        let mut parts = Vec::new();
        if std::mem::replace(&mut self.guesses, before) != before || !result.is_known() {
            condition.walk(&mut |part| parts.push(part));
        }
        for part in parts {
            let (mut steps, mut uses_items) = (0, false);
            part.walk(&mut |inner| {
                steps += 1;
                uses_items |= matches!(inner, Expr::Reference(name, _) if names.contains(&name));
            });
            self.spend(steps / 4)?;
            if !uses_items {
                self.doubtful(part, frame)?;
                self.guesses += usize::from(std::ptr::eq(part, condition));
            }
        }
        Ok(())
    }

    fn comprehension(&mut self, each: &For, collection: &Value, frame: &Frame) -> Outcome<Value> {
        let mut items = Vec::new();
        let mut groups: BTreeMap<Rc<str>, Vec<Value>> = BTreeMap::new();
        let turns = self.turns(&each.over, collection, frame)?;
        if let (Some(condition), true) = (&each.condition, turns.is_empty()) {
            self.try_condition(&each.over, condition, frame)?;
        }
        for frame in turns {
            if let Some(condition) = &each.condition
                && !self.evaluate(condition, &frame)?.to_bool()?
            {
                continue;
            }
            let Some(key) = &each.key else {
                items.push(self.evaluate(&each.value, &frame)?);
                continue;
            };
            let key = self.evaluate(key, &frame)?.to_text()?;
            self.spend(2 + key.len() / 16)?;
            let group = groups.entry(Rc::clone(&key)).or_default();
            if !each.groups && !group.is_empty() {
                return fail(format!("two items give the key {}", quote(&key)));
            }
            group.push(self.evaluate(&each.value, &frame)?);
        }
        if each.key.is_none() {
            return Ok(Value::tuple(items));
        }
        let entry = |(key, mut group): (Rc<str>, Vec<Value>)| match each.groups {
            true => (key, Value::tuple(group)),
            false => (key, group.pop().unwrap_or(Value::NULL)),
        };
        Ok(Value::object(groups.into_iter().map(entry)))
    }
}
