//! Printing and parsing times.

use std::fmt;
use std::str::FromStr;

use super::{DAY, HOUR, MICRO, MILLI, MINUTE, ParseError, SECOND, Span, Time};

/// Every digit of `nanos` in a decimal unit, without trailing zeros.
fn exact_decimal(nanos: u64, unit: u64, symbol: &str) -> String {
    let (whole, digits) = (nanos / unit, unit.ilog10() as usize);
    let text = format!("{whole}.{:0digits$}", nanos % unit);
    format!(
        "{}{symbol}",
        text.trim_end_matches('0').trim_end_matches('.')
    )
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (unit, symbol) = match self.0 {
            0 | SECOND.. => (SECOND, "s"),
            MILLI.. => (MILLI, "ms"),
            MICRO.. => (MICRO, "us"),
            _ => (1, "ns"),
        };
        f.pad(&exact_decimal(self.0, unit, symbol))
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&exact_decimal(self.0, SECOND, "s"))
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Debug for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Reads a number and a unit: `ns`, `us` (or `µs`), `ms`, `s`, `min`, `h` or `d`.
impl FromStr for Span {
    type Err = ParseError;
    fn from_str(text: &str) -> Result<Span, ParseError> {
        parse_nanos(text).map(Span::rounded)
    }
}

/// A time with its unit as nanoseconds, not yet rounded.
pub(crate) fn parse_nanos(text: &str) -> Result<f64, ParseError> {
    const UNITS: &str = "ns, us, ms, s, min, h or d";
    let fail = |why: String| Err(ParseError(why));
    let text = text.trim();
    let (number, symbol) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    let number = number.trim().replace('_', "").parse::<f64>();
    let Some(number) = number.ok().filter(|number| !number.is_nan()) else {
        return fail(format!("`{text}` is not a time, such as `250ms` or `1.5s`"));
    };
    let unit = match symbol.to_lowercase().as_str() {
        "ns" => 1,
        "us" | "µs" | "μs" => MICRO,
        "ms" => MILLI,
        "s" => SECOND,
        "min" => MINUTE,
        "h" => HOUR,
        "d" => DAY,
        "" => return fail(format!("the time `{text}` needs a unit: {UNITS}")),
        _ => return fail(format!("`{symbol}` is not a unit of time: use {UNITS}")),
    };
    match number * unit as f64 {
        nanos if nanos < 0.0 => fail(format!("the time `{text}` is negative")),
        nanos if nanos < u64::MAX as f64 => Ok(nanos),
        _ => fail(format!("the time `{text}` is over the limit of 584 years")),
    }
}
