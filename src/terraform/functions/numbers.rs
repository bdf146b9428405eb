//! Functions of numbers and bools.

use super::Context;
use crate::terraform::fault::{Outcome, Stop, fail};
use crate::terraform::value::Value;

/// Terraform's own limit on what `range` gives.
const LONGEST_RANGE: usize = 1024;

pub(super) fn call(name: &str, arguments: &[Value], context: &mut Context<'_>) -> Outcome<Option<Value>> {
    let number = match (name, arguments) {
        ("tonumber" | "tobool", [Value::Null]) => return Ok(Some(Value::Null)),
        ("tobool", [value]) => return Ok(Some(Value::Bool(value.to_bool()?))),
        ("range", _) => return range(&numbers(arguments)?, context).map(Some),
        ("tonumber", [value]) => value.to_number()?,
        ("abs", [value]) => value.to_number()?.abs(),
        ("ceil", [value]) => value.to_number()?.ceil(),
        ("floor", [value]) => value.to_number()?.floor(),
        ("signum", [value]) => value.to_integer()?.signum() as f64,
        ("pow", [base, power]) => base.to_number()?.powf(power.to_number()?),
        ("min", _) => reduce(arguments, f64::min)?,
        ("max", _) => reduce(arguments, f64::max)?,
        ("sum", [list]) => reduce(list.items()?, |a, b| a + b)?,
        ("parseint", [Value::Text(digits), base]) => {
            let base = u32::try_from(base.to_integer()?).ok().filter(|base| (2..=36).contains(base));
            match i64::from_str_radix(digits, base.ok_or(Stop::Unknown)?) {
                Ok(number) => number as f64,
                Err(_) if digits.len() > 12 => return Err(Stop::Unknown),
                Err(_) => return fail("the string is not a number in that base"),
            }
        }
        _ => return Ok(None),
    };
    Value::exact(number).map(Some).ok_or(Stop::Unknown)
}

fn numbers(values: &[Value]) -> Outcome<Vec<f64>> {
    values.iter().map(Value::to_number).collect()
}

fn reduce(values: &[Value], combine: fn(f64, f64) -> f64) -> Outcome<f64> {
    numbers(values)?.into_iter().reduce(combine).map_or_else(|| fail("there is no number"), Ok)
}

fn range(bounds: &[f64], context: &mut Context<'_>) -> Outcome<Value> {
    let towards = |start: f64, end: f64| if end < start { -1.0 } else { 1.0 };
    let (mut next, end, step) = match *bounds {
        [end] => (0.0, end, towards(0.0, end)),
        [start, end] => (start, end, towards(start, end)),
        [start, end, step] if step != 0.0 && (end - start) * step >= 0.0 => (start, end, step),
        _ => return fail("the step does not lead from the start to the end"),
    };
    let mut items = Vec::new();
    while (end - next) * step > 0.0 {
        context.budget.spend(1)?;
        if items.len() == LONGEST_RANGE {
            return fail(format!("it gives more than {LONGEST_RANGE} values"));
        }
        items.push(Value::Number(next));
        next += step;
    }
    Ok(Value::list(items))
}
