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

/// Reads a number and a unit: `ns`, `us` (or `µs`), `ms`, `s`, `min`, `h` or `d`, or its name, as in `5 minutes`.
///
/// The decimal mark may be a comma, unless it could mark thousands, as in `1,500ms`.
impl FromStr for Span {
    type Err = ParseError;
    fn from_str(text: &str) -> Result<Span, ParseError> {
        parse_nanos(text).map(Span::rounded)
    }
}

/// A time with its unit as nanoseconds, not yet rounded.
pub(crate) fn parse_nanos(text: &str) -> Result<f64, ParseError> {
    parse_nanos_below(text, u64::MAX as f64)
}

/// The same with another limit, for a time that may lie beyond the end of time.
pub(crate) fn parse_nanos_below(text: &str, limit: f64) -> Result<f64, ParseError> {
    const UNITS: &str = "ns, us, ms, s, min, h or d";
    let fail = |why: String| Err(ParseError(why));
    let text = text.trim();
    let (number, symbol) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    let Some(plain) = plain_number(number) else {
        return fail(format!(
            "the comma in `{text}` may mark thousands or decimals: write a decimal point, or no mark"
        ));
    };
    let Some(number) = plain.parse::<f64>().ok().filter(|number| !number.is_nan()) else {
        return fail(format!("`{text}` is not a time, such as `250ms` or `1.5s`"));
    };
    let unit = match symbol.to_lowercase().as_str() {
        "ns" | "nsec" | "nsecs" | "nanosecond" | "nanoseconds" => 1,
        "us" | "µs" | "μs" | "usec" | "usecs" | "microsecond" | "microseconds" => MICRO,
        "ms" | "msec" | "msecs" | "millisecond" | "milliseconds" => MILLI,
        "s" | "sec" | "secs" | "second" | "seconds" => SECOND,
        "min" | "mins" | "minute" | "minutes" => MINUTE,
        "h" | "hour" | "hours" => HOUR,
        "d" | "day" | "days" => DAY,
        "" => return fail(format!("the time `{text}` needs a unit: {UNITS}")),
        _ => return fail(format!("`{symbol}` is not a unit of time: use {UNITS}")),
    };
    match number * unit as f64 {
        nanos if nanos < 0.0 => fail(format!("the time `{text}` is negative")),
        nanos if nanos < limit => Ok(nanos),
        _ => fail(format!("the time `{text}` is over the limit of 584 years")),
    }
}

/// With a decimal point, and without `_` or spaces between thousands. `None` if its comma could be either.
fn plain_number(number: &str) -> Option<String> {
    let number = number.trim().replace('_', "");
    let (whole, fraction) = number.split_at(number.find([',', '.']).unwrap_or(number.len()));
    if fraction.starts_with(',') && fraction.len() == 4 && whole.len() <= 3 && whole != "0" {
        return None;
    }
    let mut groups = whole.split_whitespace().skip(1);
    let whole = match groups.all(|group| group.len() == 3) {
        true => whole.replace(char::is_whitespace, ""),
        false => whole.to_owned(),
    };
    Some(whole + &fraction.replacen(',', ".", 1))
}
