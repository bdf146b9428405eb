//! Numbers. Terraform's have 512 bits, so a float stands for one only where it is printed the same.

use super::fault::{Outcome, Stop, fail};

/// Integers from here on are not exact in an `f64`.
const FIRST_INEXACT: f64 = 9_007_199_254_740_992.0;
/// A float gives back any decimal of this many digits.
const MOST_DIGITS: usize = 15;
/// Arithmetic is done in whole multiples of one part in this many.
const SCALE: i128 = 1024;

/// Refuses what is too large, and the negative zero, which Terraform prints with its sign.
pub(super) fn exact(number: f64) -> Outcome<f64> {
    let is_negative_zero = number == 0.0 && number.is_sign_negative();
    if number.abs() < FIRST_INEXACT && !is_negative_zero { Ok(number) } else { Err(Stop::Unknown) }
}

pub(super) fn parse(text: &str) -> Outcome<f64> {
    let is_decimal = |text: &str| text.bytes().all(|b| b.is_ascii_digit() || b"+-.eE".contains(&b));
    let Some(number) = text.parse::<f64>().ok().filter(|_| is_decimal(text)) else {
        // Terraform also reads infinity, and a power of two as in `1p4`.
        let is_infinite = matches!(text.trim_start_matches(['+', '-']), "inf" | "Inf");
        let is_binary = text.split_once(['p', 'P']).is_some_and(|(a, b)| is_decimal(a) && is_decimal(b));
        return if is_infinite || is_binary {
            Err(Stop::Unknown)
        } else {
            fail("expected a number, found a string")
        };
    };
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, ""));
    let digits = mantissa.trim_matches(['+', '-', '.', '0']).replace('.', "").len();
    let is_whole = exponent.is_empty() && !mantissa.contains('.');
    let is_held = digits <= MOST_DIGITS && exponent.len() <= 3 && (digits == 0 || number.is_normal());
    if is_whole || is_held { exact(number) } else { Err(Stop::Unknown) }
}

/// A number as a count of parts. A decimal such as 0.1 is none, since its sums depend on the precision.
fn parts(number: f64) -> Outcome<i128> {
    let parts = number * SCALE as f64;
    let is_exact = parts.fract() == 0.0 && (number.fract() == 0.0 || number.abs() < 1e5);
    if is_exact { Ok(parts as i128) } else { Err(Stop::Unknown) }
}

/// The number that is `dividend / divisor` parts.
fn of_parts(dividend: i128, divisor: i128, is_negative: bool) -> Outcome<f64> {
    let count = dividend.checked_div(divisor).filter(|count| count * divisor == dividend);
    let number = count.ok_or(Stop::Unknown)? as f64 / SCALE as f64;
    let number = exact(if number == 0.0 && is_negative { -0.0 } else { number })?;
    if Some(parts(number)?) == count { Ok(number) } else { Err(Stop::Unknown) }
}

pub(super) fn add(a: f64, b: f64) -> Outcome<f64> {
    of_parts(parts(a)? + parts(b)?, 1, false)
}

pub(super) fn multiply(a: f64, b: f64) -> Outcome<f64> {
    of_parts(parts(a)? * parts(b)?, SCALE, a < 0.0 || b < 0.0)
}

pub(super) fn divide(a: f64, b: f64) -> Outcome<f64> {
    if a == 0.0 && b == 0.0 {
        return fail("zero is divided by zero");
    }
    of_parts(parts(a)? * SCALE, parts(b)?, b < 0.0)
}

pub(super) fn remainder(a: f64, b: f64) -> Outcome<f64> {
    of_parts(parts(a)?.checked_rem(parts(b)?).ok_or(Stop::Unknown)?, 1, false)
}

/// The whole number below `a / b`, if that is a fraction.
pub(super) fn floor_of_fraction(a: f64, b: f64) -> Option<f64> {
    let (a, b) = (parts(a).ok()?, parts(b).ok().filter(|b| *b > 0)?);
    exact(a.div_euclid(b) as f64).ok().filter(|floor| a % b != 0 && floor.abs() < 1e9)
}
