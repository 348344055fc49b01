//! Numbers for people to read.

use serde_json::Value;

use crate::experiment::plain;
use crate::experiment::published::Printed;

/// Four decimals, or four significant digits where that says more.
pub fn short(value: f64) -> String {
    match value.abs() {
        size if size.fract() == 0.0 && size < 1e6 => value.to_string(),
        1e-3..10.0 => format!("{value:.4}"),
        10.0..1e5 => format!("{value:.1}"),
        _ => format!("{value:.3e}"),
    }
}

/// A record's field, with real numbers shortened.
pub fn field(value: &Value) -> String {
    match value.as_f64() {
        Some(number) if value.is_f64() => short(number),
        _ if value.is_null() => "-".into(),
        _ => plain(value),
    }
}

/// `value` with the digits that `printed` has.
pub fn like(value: f64, printed: &Printed) -> String {
    let decimals = printed.decimals;
    let scientific = format!("{value:.decimals$e}");
    match scientific.split_once('e').filter(|_| printed.exponent.is_some()) {
        Some((digits, power)) => format!("{digits}e{:+03}", power.parse().unwrap_or(0)),
        None => format!("{value:.decimals$}"),
    }
}

/// `value` rounded to `digits` significant digits.
pub fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}
