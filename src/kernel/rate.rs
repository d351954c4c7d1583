//! Turning amounts of work into time without drift.

use std::str::FromStr;

use super::time::{ParseError, Span, parse_nanos};

/// A speed, such as bytes or instructions per second, that turns amounts into time.
///
/// Each answer is whole nanoseconds. What rounding left over goes into the next answer, so that
/// many small amounts take as long as one large one.
///
/// ```
/// use sojourn::{Rate, TimeUnits};
///
/// let mut line = Rate::per_second(100e9);
/// let total: sojourn::Span = (0..1000).map(|_| line.time_for(512.0)).sum();
/// assert_eq!(total, 5120.nanos()); // 5.12 ns each
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rate {
    nanos_each: f64,
    carried: f64,
}

impl Rate {
    /// `amount` units every second.
    ///
    /// # Panics
    /// If `amount` is not a finite number above zero.
    #[track_caller]
    pub fn per_second(amount: f64) -> Rate {
        assert!(
            amount > 0.0 && amount.is_finite(),
            "a rate must be above zero, not {amount}"
        );
        Rate::from_nanos(1e9 / amount)
    }

    /// One unit every `span`.
    pub fn one_per(span: Span) -> Rate {
        Rate::from_nanos(span.as_nanos() as f64)
    }

    fn from_nanos(nanos_each: f64) -> Rate {
        Rate {
            nanos_each,
            carried: 0.0,
        }
    }

    /// The time that the next `amount` takes.
    #[inline]
    #[track_caller]
    pub fn time_for(&mut self, amount: f64) -> Span {
        assert!(amount >= 0.0, "an amount of work cannot be {amount}");
        let exact = amount * self.nanos_each + self.carried;
        let span = Span::rounded(exact.max(0.0));
        // What lies beyond the end of time is no remainder for the next amount.
        if span != Span::MAX {
            self.carried = exact - span.as_nanos() as f64;
        }
        span
    }
}

/// Reads the time of one unit, which may be less than a nanosecond, as in `0.25ns`.
impl FromStr for Rate {
    type Err = ParseError;
    fn from_str(text: &str) -> Result<Rate, ParseError> {
        parse_nanos(text).map(Rate::from_nanos)
    }
}

/// One unit in that time.
impl From<Span> for Rate {
    fn from(span: Span) -> Rate {
        Rate::one_per(span)
    }
}
