//! The times and counts in the cells of a trace.

use sojourn::Span;

pub(super) const SECOND: Span = Span::from_nanos(1_000_000_000);

/// Reads a time with a unit, a time as on a clock, or a bare number of `unit`s. An error completes "the
/// cell is `x`, ...".
pub(super) fn time(text: &str, unit: Span) -> Result<Span, String> {
    let nanos = nanos_in(text, unit).or_else(|| on_a_clock(text));
    let span = nanos
        .and_then(|nanos| u64::try_from(nanos).ok())
        .map(Span::from_nanos);
    span.or_else(|| text.parse().ok()).ok_or_else(|| {
        match on_a_clock(&format!("0:{text}")) {
            Some(_) => {
                "which may be hours and minutes, or minutes and seconds: write it as `HH:MM:SS`"
            }
            None => "not a time such as `1.5` (seconds), `250ms` or `01:30:00`",
        }
        .to_owned()
    })
}

/// The nanoseconds in `[DAYS-]HH:MM:SS[.F]`, `DAYS days HH:MM:SS[.F]` or `MM:SS.F`.
pub(super) fn on_a_clock(text: &str) -> Option<i128> {
    let in_words = || {
        [" days ", " day "]
            .iter()
            .filter(|_| text.contains(' '))
            .find_map(|mark| text.split_once(mark))
    };
    let with_days = text.split_once('-').or_else(in_words);
    let (days, clock) = with_days.unwrap_or(("0", text));
    let (rest, seconds) = clock.rsplit_once(':')?;
    let (hours, minutes) = match rest.split_once(':') {
        Some(both) => both,
        None if seconds.contains('.') && with_days.is_none() => ("0", rest),
        None => return None,
    };
    let [days, hours, minutes] =
        [days, hours, minutes].map(|part| part.parse::<u32>().ok().map(i128::from));
    let whole_minutes = (days? * 24 + hours?) * 60 + minutes.filter(|minutes| *minutes < 60)?;
    let minute = 60 * i128::from(SECOND.as_nanos());
    Some(whole_minutes * minute + nanos_in(seconds, SECOND).filter(|nanos| *nanos < minute)?)
}

/// Reads a whole number from `least` to `most`. An error completes "the cell is `x`, ...".
pub(super) fn whole(text: &str, least: i64, most: i64) -> Result<i64, String> {
    // `2.0` is how some programs write 2, but `2.000` may be two thousand.
    let without_zeros = || {
        let (digits, zeros) = text.split_once('.')?;
        let is_whole = zeros.len() != 3 && zeros.bytes().all(|byte| byte == b'0');
        digits.parse().ok().filter(|_| is_whole)
    };
    // A spreadsheet writes large ones as `1.5E+06`.
    let from_exponent = || {
        let real = text
            .parse::<f64>()
            .ok()
            .filter(|_| text.contains(['e', 'E']))?;
        (real.fract() == 0.0 && real.abs() < 9e15).then_some(real as i64)
    };
    (text
        .parse()
        .ok()
        .or_else(without_zeros)
        .or_else(from_exponent))
    .filter(|whole| (least..=most).contains(whole))
    .ok_or_else(|| format!("not a whole number from {least} to {most}"))
}

/// The unit that `word` names.
pub(super) fn unit_named(word: &str) -> Option<Span> {
    let word = match word {
        "millis" => "ms",
        "micros" => "us",
        "nanos" => "ns",
        _ => word,
    };
    let is_word = word.chars().all(char::is_alphabetic);
    is_word.then(|| format!("1{word}").parse().ok())?
}

/// A unit in the plural, such as `milliseconds`.
pub(super) fn name_of_unit(unit: Span) -> String {
    let names = [
        "nanoseconds",
        "microseconds",
        "milliseconds",
        "seconds",
        "minutes",
        "hours",
        "days",
    ];
    let name = names
        .into_iter()
        .find(|name| unit_named(name) == Some(unit));
    name.map_or_else(|| format!("units of {unit}"), str::to_owned)
}

/// A number that is not negative, as `digits` times ten to the `exponent`.
///
/// An `f64` cannot hold the nanoseconds of a date, and this can.
#[derive(Clone, Copy)]
pub(super) struct Decimal {
    digits: i128,
    pub(super) exponent: i32,
}

impl Decimal {
    pub(super) fn parse(text: &str) -> Option<Decimal> {
        /// Further digits are dropped, so that the product with a unit fits.
        const FULL: i128 = 10_i128.pow(23);
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (mut digits, mut exponent, mut is_fraction) = (None::<i128>, 0_i32, false);
        for (place, byte) in unsigned.bytes().enumerate() {
            match (byte, digits.unwrap_or(0)) {
                (b'.', _) if !is_fraction => is_fraction = true,
                (b'0'..=b'9', FULL..) => exponent += i32::from(!is_fraction),
                (b'0'..=b'9', so_far) => {
                    digits = Some(so_far * 10 + i128::from(byte - b'0'));
                    exponent -= i32::from(is_fraction);
                }
                (b'e' | b'E', _) => {
                    exponent += i32::from(unsigned[place + 1..].parse::<i16>().ok()?);
                    break;
                }
                _ => return None,
            }
        }
        let digits = digits.filter(|digits| *digits == 0 || !text.starts_with('-'))?;
        Some(Decimal { digits, exponent })
    }

    /// This number of `unit`s, to the nearest nanosecond.
    pub(super) fn nanos(self, unit: Span) -> Option<i128> {
        let product = self.digits.checked_mul(unit.as_nanos().into())?;
        match (
            10_i128.checked_pow(self.exponent.unsigned_abs()),
            self.exponent,
        ) {
            (power, 0..) => product.checked_mul(power?),
            (Some(power), _) => Some(product.checked_add(power / 2)? / power),
            (None, _) => Some(0),
        }
    }
}

/// Reads a plain number of `unit`s as nanoseconds.
pub(super) fn nanos_in(text: &str, unit: Span) -> Option<i128> {
    Decimal::parse(text)?.nanos(unit)
}
