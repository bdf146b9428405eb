//! Functions of numbers.

use super::context::Context;
use crate::terraform::fault::{Outcome, Stop, fail};
use crate::terraform::number;
use crate::terraform::types::Type;
use crate::terraform::value::{Form, Value};

/// Terraform's own limit on what `range` gives.
const LONGEST_RANGE: usize = 1024;

pub(super) fn call(name: &str, arguments: &[Value], context: &mut Context<'_>) -> Outcome<Option<Value>> {
    let result = match (name, arguments) {
        ("range", _) => return range(&numbers(arguments)?, context).map(Some),
        ("floor", [value]) if let Some(Form::Fraction { floor }) = value.form() => *floor,
        ("ceil", [value]) if let Some(Form::Fraction { floor }) = value.form() => floor + 1.0,
        ("abs", [value]) => value.to_number()?.abs(),
        // Adding zero turns a negative zero into zero.
        ("ceil", [value]) => value.to_number()?.ceil() + 0.0,
        ("floor", [value]) => value.to_number()?.floor(),
        ("signum", [value]) => value.to_integer()?.signum() as f64,
        ("pow", [base, power]) => {
            let power = power.to_index().ok().filter(|power| *power < 64).ok_or(Stop::Unknown)?;
            let base = base.to_integer().map_err(Stop::doubted)? as f64;
            (0..power).try_fold(1.0, |product, _| number::multiply(product, base))?
        }
        ("min", _) => numbers(arguments)?.into_iter().fold(f64::INFINITY, f64::min),
        ("max", _) => numbers(arguments)?.into_iter().fold(f64::NEG_INFINITY, f64::max),
        ("sum", [list]) if list.items()?.is_empty() => return fail("the list is empty"),
        ("sum", [list]) => numbers(list.items()?)?.into_iter().try_fold(0.0, number::add)?,
        ("parseint", [Value::Text(digits), base]) => {
            let base = u32::try_from(base.to_integer()?).ok().filter(|base| (2..=36).contains(base));
            match i64::from_str_radix(digits, base.ok_or(Stop::Unknown)?) {
                Ok(number) => number as f64,
                Err(_) if digits.len() > 12 => return Err(Stop::Unknown),
                Err(_) => return fail("the string is not a number in that base"),
            }
        }
        ("parseint", [other, _]) => return Err(other.mismatch("a string")),
        _ => return Ok(None),
    };
    Ok(Some(Value::Number(number::exact(result)?)))
}

fn numbers(values: &[Value]) -> Outcome<Vec<f64>> {
    values.iter().map(Value::to_number).collect()
}

fn range(bounds: &[f64], context: &mut Context<'_>) -> Outcome<Value> {
    let towards = |start: f64, end: f64| if end < start { -1.0 } else { 1.0 };
    let (mut next, end, step) = match *bounds {
        [end] => (0.0, end, towards(0.0, end)),
        [start, end] => (start, end, towards(start, end)),
        [_, _, 0.0] => return Err(Stop::Unknown),
        [start, end, step] if (end - start) * step >= 0.0 => (start, end, step),
        _ => return fail("the step does not lead from the start to the end"),
    };
    let mut items = Vec::new();
    while (end - next) * step > 0.0 {
        context.budget.spend(1)?;
        if items.len() == LONGEST_RANGE {
            return fail(format!("it gives more than {LONGEST_RANGE} values"));
        }
        items.push(Value::Number(next));
        next = number::add(next, step)?;
    }
    Ok(Value::list(Type::Number, items))
}
