//! Unary and binary operators.

use super::state::{Evaluator, Frame, ROOT};
use crate::terraform::fault::{Outcome, Stop, fail};
use crate::terraform::number;
use crate::terraform::syntax::{BinaryOperator, Expr, UnaryOperator};
use crate::terraform::types::Type;
use crate::terraform::value::{Form, Value};

pub(super) fn unary_type(operator: UnaryOperator) -> Type {
    if operator == UnaryOperator::Not { Type::Bool } else { Type::Number }
}

pub(super) fn binary_type(operator: BinaryOperator) -> Type {
    use BinaryOperator::{Div, Minus, Mod, Mul, Plus};
    if matches!(operator, Plus | Minus | Mul | Div | Mod) { Type::Number } else { Type::Bool }
}

impl Evaluator<'_, '_> {
    pub(super) fn unary(&mut self, operator: UnaryOperator, operand: &Expr, frame: &Frame) -> Outcome<Value> {
        let operand = self.evaluate(operand, frame)?;
        let outcome = match operator {
            UnaryOperator::Not => operand.to_bool().map(|flag| Value::Bool(!flag)),
            UnaryOperator::Neg => {
                operand.to_number().and_then(|number| number::exact(-number)).map(Value::Number)
            }
        };
        self.or_guess(outcome, unary_type(operator), || format!("{}{}", operator.as_str(), operand.label()))
    }

    pub(super) fn binary(
        &mut self,
        left: &Expr,
        operator: BinaryOperator,
        right: &Expr,
        frame: &Frame,
    ) -> Outcome<Value> {
        let is_logic = matches!(operator, BinaryOperator::And | BinaryOperator::Or);
        let decisive = operator == BinaryOperator::Or;
        let operand = |evaluator: &mut Self, expression| match is_logic {
            true => evaluator.doubtful(expression, frame),
            false => evaluator.evaluate(expression, frame).map(Some),
        };
        let left = operand(self, left)?;
        if is_logic
            && matches!(left, Some(Value::Bool(flag)) if flag == decisive)
            && self.scope(frame.scope.unwrap_or(ROOT))?.short_circuits
        {
            return Ok(Value::Bool(decisive));
        }
        let right = operand(self, right)?;
        let name = || format!("{}{}{}", label_of(&left), operator.as_str(), label_of(&right));
        let outcome = match (&left, &right) {
            (Some(left), Some(right)) if is_logic => self.logic(left, decisive, right),
            (Some(left), Some(right)) => {
                self.spend(left.measure().weight.min(right.measure().weight))?;
                if let (BinaryOperator::Div, Ok(a), Ok(b)) = (operator, left.to_number(), right.to_number())
                    && number::divide(a, b).is_err()
                    && let Some(floor) = number::floor_of_fraction(a, b)
                {
                    return Ok(Value::unknown_of(name(), Type::Number, Form::Fraction { floor }));
                }
                apply(left, operator, right)
            }
            // Since Terraform 1.12, one operand of `&&` or `||` can hide an error in the other.
            (Some(other), None) | (None, Some(other)) if other.to_bool().ok() != Some(!decisive) => {
                Err(Stop::Unknown)
            }
            _ => fail(format!("an operand of `{}` fails", operator.as_str())),
        };
        self.or_guess(outcome, binary_type(operator), name)
    }

    /// `decisive` is the operand that settles the result. Versions differ on an operand that is null.
    fn logic(&mut self, left: &Value, decisive: bool, right: &Value) -> Outcome<Value> {
        match (left.to_bool(), right.to_bool()) {
            (Ok(a), Ok(b)) => Ok(Value::Bool(if a == decisive { a } else { b })),
            (Ok(flag), Err(Stop::Unknown)) | (Err(Stop::Unknown), Ok(flag)) if flag == decisive => {
                self.guesses += 1;
                Ok(Value::Bool(flag))
            }
            _ => Err(Stop::Unknown),
        }
    }

    /// Evaluates what may fail without harm, and gives `None` if it does.
    pub(super) fn doubtful(&mut self, expression: &Expr, frame: &Frame) -> Outcome<Option<Value>> {
        match self.evaluate(expression, frame) {
            Err(Stop::Error(_)) => Ok(None),
            outcome => outcome.map(Some),
        }
    }
}

pub(super) fn label_of(value: &Option<Value>) -> String {
    value.as_ref().map_or("error".to_owned(), Value::label)
}

fn apply(left: &Value, operator: BinaryOperator, right: &Value) -> Outcome<Value> {
    let compare =
        |holds: fn(&f64, &f64) -> bool| Ok(Value::Bool(holds(&left.to_number()?, &right.to_number()?)));
    let compute =
        |work: fn(f64, f64) -> Outcome<f64>| work(left.to_number()?, right.to_number()?).map(Value::Number);
    match operator {
        BinaryOperator::Eq => left.equals(right).map(Value::Bool),
        BinaryOperator::NotEq => left.equals(right).map(|equal| Value::Bool(!equal)),
        BinaryOperator::Less => compare(f64::lt),
        BinaryOperator::LessEq => compare(f64::le),
        BinaryOperator::Greater => compare(f64::gt),
        BinaryOperator::GreaterEq => compare(f64::ge),
        BinaryOperator::Plus => compute(number::add),
        BinaryOperator::Minus => compute(|a, b| number::add(a, -b)),
        BinaryOperator::Mul => compute(number::multiply),
        BinaryOperator::Div => compute(number::divide),
        BinaryOperator::Mod => compute(number::remainder),
        BinaryOperator::And | BinaryOperator::Or => Err(Stop::Unknown),
    }
}
