//! Expressions, by their kind.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::{Evaluator, Frame, operators};
use crate::policy::quote;
use crate::terraform::fault::{Outcome, Stop, fail};
use crate::terraform::limits::{DEEPEST_EVALUATION, over_limit};
use crate::terraform::syntax::{BinaryOperator, Expr, For, Loop, UnaryOperator};
use crate::terraform::value::{Entries, Kind, Value};

impl Evaluator<'_, '_> {
    /// Never gives [`Stop::Unknown`]: an unknown result comes back as a value, with its name.
    pub fn evaluate(&mut self, expression: &Expr, frame: &Frame) -> Outcome<Value> {
        self.spend(1)?;
        let value = self.deeper(|evaluator| evaluator.by_kind(expression, frame))?;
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
        name: impl FnOnce() -> String,
    ) -> Outcome<Value> {
        match outcome {
            Err(Stop::Unknown) => {
                let name = name();
                self.spend(2 + name.len() / 16)?;
                Ok(self.guess(name))
            }
            settled => settled,
        }
    }

    fn by_kind(&mut self, expression: &Expr, frame: &Frame) -> Outcome<Value> {
        match expression {
            Expr::Literal(value) => Ok(value.clone()),
            Expr::Template(parts) => self.template(expression, parts, frame),
            Expr::Tuple(items) => Ok(Value::sequence(Kind::Tuple, self.each(items, frame)?)),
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
                        Ok(self.guess(format!("for({})~{signature:08x}", collection.label())))
                    }
                    outcome => outcome,
                }
            }
        }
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
                    return self.or_guess(Err(stop), || format!("{{{}={}}}", key.label(), value.label()));
                }
            }
        }
        Ok(Value::mapping(Kind::Object, entries))
    }

    fn unary(&mut self, operator: UnaryOperator, operand: &Expr, frame: &Frame) -> Outcome<Value> {
        let operand = self.evaluate(operand, frame)?;
        let outcome = match operator {
            UnaryOperator::Not => operand.to_bool().map(|flag| Value::Bool(!flag)),
            UnaryOperator::Neg => operand.to_number().map(|number| Value::Number(0.0 - number)),
        };
        self.or_guess(outcome, || format!("{}{}", operator.as_str(), operand.label()))
    }

    fn binary(
        &mut self,
        left: &Expr,
        operator: BinaryOperator,
        right: &Expr,
        frame: &Frame,
    ) -> Outcome<Value> {
        let left = self.evaluate(left, frame)?;
        // As in Terraform since 1.12, an operand that decides `&&` or `||` hides an error in the other.
        if let Some(decided) = operators::decided_by(operator, &left) {
            return Ok(decided);
        }
        let right = self.evaluate(right, frame)?;
        self.spend(left.measure().weight.min(right.measure().weight))?;
        let outcome = operators::apply(&left, operator, &right);
        self.or_guess(outcome, || format!("{}{}{}", left.label(), operator.as_str(), right.label()))
    }

    fn conditional(
        &mut self,
        condition: &Expr,
        then: &Expr,
        otherwise: &Expr,
        frame: &Frame,
    ) -> Outcome<Value> {
        let condition = self.evaluate(condition, frame)?;
        match condition.to_bool() {
            Ok(holds) => return self.evaluate(if holds { then } else { otherwise }, frame),
            Err(Stop::Unknown) => {}
            Err(stop) => return Err(stop),
        }
        let (then, otherwise) = (self.branch(then, frame)?, self.branch(otherwise, frame)?);
        self.spend(then.measure().weight.min(otherwise.measure().weight))?;
        if then.compare(&otherwise).is_eq() {
            return Ok(then);
        }
        self.or_guess(Err(Stop::Unknown), || {
            format!("{}?{}:{}", condition.label(), then.label(), otherwise.label())
        })
    }

    /// Evaluates what may never be reached, and so may fail without harm.
    fn branch(&mut self, expression: &Expr, frame: &Frame) -> Outcome<Value> {
        match self.evaluate(expression, frame) {
            Err(Stop::Error(_)) => Ok(self.guess("error".to_owned())),
            outcome => outcome,
        }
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

    fn comprehension(&mut self, each: &For, collection: &Value, frame: &Frame) -> Outcome<Value> {
        let mut items = Vec::new();
        let mut groups: BTreeMap<Rc<str>, Vec<Value>> = BTreeMap::new();
        for frame in self.turns(&each.over, collection, frame)? {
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
            return Ok(Value::sequence(Kind::Tuple, items));
        }
        let entry = |(key, mut group): (Rc<str>, Vec<Value>)| match each.groups {
            true => (key, Value::sequence(Kind::Tuple, group)),
            false => (key, group.pop().unwrap_or(Value::Null)),
        };
        Ok(Value::mapping(Kind::Object, groups.into_iter().map(entry).collect()))
    }
}
