//! Binary operators.

use crate::terraform::fault::{Outcome, Stop, fail};
use crate::terraform::syntax::BinaryOperator;
use crate::terraform::value::Value;

/// The result of `&&` or `||`, if one operand settles it.
pub(super) fn decided_by(operator: BinaryOperator, operand: &Value) -> Option<Value> {
    match (operator, operand) {
        (BinaryOperator::And, Value::Bool(false)) | (BinaryOperator::Or, Value::Bool(true)) => {
            Some(operand.clone())
        }
        _ => None,
    }
}

pub(super) fn apply(left: &Value, operator: BinaryOperator, right: &Value) -> Outcome<Value> {
    let compare =
        |holds: fn(&f64, &f64) -> bool| Ok(Value::Bool(holds(&left.to_number()?, &right.to_number()?)));
    let compute = |work: fn(f64, f64) -> f64| {
        Value::exact(work(left.to_number()?, right.to_number()?)).ok_or(Stop::Unknown)
    };
    match operator {
        BinaryOperator::Eq => left.equals(right).map(Value::Bool),
        BinaryOperator::NotEq => left.equals(right).map(|equal| Value::Bool(!equal)),
        BinaryOperator::And | BinaryOperator::Or => match decided_by(operator, right) {
            Some(decided) if matches!(left, Value::Unknown(_)) => Ok(decided),
            _ if operator == BinaryOperator::And => Ok(Value::Bool(left.to_bool()? & right.to_bool()?)),
            _ => Ok(Value::Bool(left.to_bool()? | right.to_bool()?)),
        },
        BinaryOperator::Less => compare(f64::lt),
        BinaryOperator::LessEq => compare(f64::le),
        BinaryOperator::Greater => compare(f64::gt),
        BinaryOperator::GreaterEq => compare(f64::ge),
        BinaryOperator::Plus => compute(|a, b| a + b),
        BinaryOperator::Minus => compute(|a, b| a - b),
        BinaryOperator::Mul => compute(|a, b| a * b),
        BinaryOperator::Div if left.to_number()? == 0.0 && right.to_number()? == 0.0 => {
            fail("zero is divided by zero")
        }
        BinaryOperator::Div => compute(|a, b| a / b),
        BinaryOperator::Mod => compute(|a, b| a % b),
    }
}
