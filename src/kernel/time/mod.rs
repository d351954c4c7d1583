//! Instants and spans of simulated time, in whole nanoseconds.

mod text;

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Sub, SubAssign};
use std::time::Duration;

pub(crate) use text::{parse_nanos, parse_nanos_below};

const MICRO: u64 = 1_000;
const MILLI: u64 = 1_000_000;
const SECOND: u64 = 1_000_000_000;
const MINUTE: u64 = 60 * SECOND;
const HOUR: u64 = 60 * MINUTE;
const DAY: u64 = 24 * HOUR;

/// An instant of simulated time, counted from the start of the simulation.
///
/// ```
/// use sojourn::prelude::*;
///
/// let noon = Time::ZERO + 12.hours();
/// assert_eq!(noon - Time::ZERO, 720.mins());
/// ```
#[derive(
    Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub struct Time(u64);

/// A length of simulated time, from zero to 584 years.
///
/// Whatever would be longer is [`Span::MAX`], which never ends. Arithmetic panics, in release builds
/// too, if the result is negative or not a number.
///
/// ```
/// use sojourn::prelude::*;
///
/// assert_eq!(1.5.secs() + 250.millis(), "1.75s".parse().unwrap());
/// assert_eq!(200_000.days() * 2, Span::MAX);
/// ```
#[derive(
    Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub struct Span(u64);

/// Why a text is not a time or a distribution.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ParseError(pub(crate) String);

impl Time {
    /// The start of the simulation.
    pub const ZERO: Time = Time(0);
    /// The end of time, after 584 years. It never comes, and stands for every later time too.
    pub const MAX: Time = Time(u64::MAX);
    /// The last instant that can be simulated.
    pub(super) const LAST: Time = Time(u64::MAX - 1);

    /// The instant `nanos` nanoseconds after the start.
    pub const fn from_nanos(nanos: u64) -> Time {
        Time(nanos)
    }

    /// Nanoseconds since the start.
    pub const fn as_nanos(self) -> u64 {
        self.0
    }

    /// Seconds since the start.
    #[inline]
    pub fn as_secs(self) -> f64 {
        Span(self.0).as_secs()
    }
}

impl Span {
    /// No time at all.
    pub const ZERO: Span = Span(0);
    /// For ever: a hold of this span never ends, and a timeout never comes.
    pub const MAX: Span = Span(u64::MAX);

    /// A span of `nanos` nanoseconds.
    pub const fn from_nanos(nanos: u64) -> Span {
        Span(nanos)
    }

    /// The length in nanoseconds.
    pub const fn as_nanos(self) -> u64 {
        self.0
    }

    /// The length in seconds.
    #[inline]
    pub fn as_secs(self) -> f64 {
        self.0 as f64 / SECOND as f64
    }

    /// Whether this is [`Span::ZERO`].
    pub const fn is_zero(self) -> bool {
        self.0 == 0
    }

    /// `self - other`, or zero if `other` is longer.
    pub const fn saturating_sub(self, other: Span) -> Span {
        Span(self.0.saturating_sub(other.0))
    }

    /// The nearest whole number of nanoseconds.
    #[inline]
    #[track_caller]
    pub(crate) fn rounded(nanos: f64) -> Span {
        // From 2^52 on an `f64` has no fraction, so adding that rounds, into the low bits. The
        // comparison of bits also fails for negative numbers and NaN.
        const WHOLE: f64 = (1_u64 << 52) as f64;
        if nanos.to_bits() < WHOLE.to_bits() {
            Span((nanos + WHOLE).to_bits() - WHOLE.to_bits())
        } else {
            Span::rounded_rarely(nanos)
        }
    }

    /// The nanoseconds as a float. From a signed number that takes one instruction, and not five.
    #[inline]
    pub(crate) fn real_nanos(self) -> f64 {
        #[cold]
        #[inline(never)]
        fn centuries(nanos: u64) -> f64 {
            nanos as f64
        }
        match i64::try_from(self.0) {
            Ok(nanos) => nanos as f64,
            Err(_) => centuries(self.0),
        }
    }

    #[cold]
    #[track_caller]
    fn rounded_rarely(nanos: f64) -> Span {
        assert!(!nanos.is_nan(), "a span of time is not a number (NaN)");
        assert!(
            nanos >= 0.0,
            "a span of time cannot be negative: {}s",
            nanos / SECOND as f64
        );
        // The cast saturates.
        Span(nanos.round() as u64)
    }
}

/// Turns a number into a [`Span`], as in `20.secs()` or `0.5.millis()`.
///
/// Fractions round to the nearest nanosecond. Over 584 years is [`Span::MAX`]. A negative number or NaN panics.
pub trait TimeUnits: Sized {
    /// This many times `unit`.
    fn times(self, unit: Span) -> Span;

    /// This many nanoseconds.
    #[track_caller]
    fn nanos(self) -> Span {
        self.times(Span(1))
    }

    /// This many microseconds.
    #[track_caller]
    fn micros(self) -> Span {
        self.times(Span(MICRO))
    }

    /// This many milliseconds.
    #[track_caller]
    fn millis(self) -> Span {
        self.times(Span(MILLI))
    }

    /// This many seconds.
    #[track_caller]
    fn secs(self) -> Span {
        self.times(Span(SECOND))
    }

    /// This many minutes.
    #[track_caller]
    fn mins(self) -> Span {
        self.times(Span(MINUTE))
    }

    /// This many hours.
    #[track_caller]
    fn hours(self) -> Span {
        self.times(Span(HOUR))
    }

    /// This many days of 24 hours.
    #[track_caller]
    fn days(self) -> Span {
        self.times(Span(DAY))
    }
}

macro_rules! whole_time_units {
    ($($number:ty),*) => {$(
        impl TimeUnits for $number {
            #[inline]
            #[track_caller]
            fn times(self, unit: Span) -> Span {
                let count = self as i128;
                assert!(count >= 0, "a span of time cannot be negative: {count} times {unit}");
                Span(unit.0.saturating_mul(count as u64))
            }
        }
    )*};
}
whole_time_units!(i32, i64, u32, u64, usize);

impl TimeUnits for f64 {
    #[inline]
    #[track_caller]
    fn times(self, unit: Span) -> Span {
        Span::rounded(self * unit.0 as f64)
    }
}

impl Add for Span {
    type Output = Span;
    #[inline]
    fn add(self, other: Span) -> Span {
        Span(self.0.saturating_add(other.0))
    }
}

impl Sub for Span {
    type Output = Span;
    #[inline]
    #[track_caller]
    fn sub(self, other: Span) -> Span {
        #[cold]
        #[track_caller]
        fn negative(left: Span, right: Span) -> ! {
            panic!("a span of time cannot be negative: {left} - {right}")
        }
        match self.0.checked_sub(other.0) {
            Some(nanos) => Span(nanos),
            None => negative(self, other),
        }
    }
}

impl AddAssign for Span {
    #[inline]
    fn add_assign(&mut self, other: Span) {
        *self = *self + other;
    }
}

impl SubAssign for Span {
    #[inline]
    #[track_caller]
    fn sub_assign(&mut self, other: Span) {
        *self = *self - other;
    }
}

impl<N: TimeUnits> Mul<N> for Span {
    type Output = Span;
    #[inline]
    #[track_caller]
    fn mul(self, factor: N) -> Span {
        factor.times(self)
    }
}

impl Div<f64> for Span {
    type Output = Span;
    #[inline]
    #[track_caller]
    fn div(self, divisor: f64) -> Span {
        Span::rounded(self.0 as f64 / divisor)
    }
}

impl Div for Span {
    type Output = f64;
    fn div(self, other: Span) -> f64 {
        self.0 as f64 / other.0 as f64
    }
}

impl Sum for Span {
    fn sum<I: Iterator<Item = Span>>(spans: I) -> Span {
        spans.fold(Span::ZERO, Add::add)
    }
}

impl Add<Span> for Time {
    type Output = Time;
    #[inline]
    fn add(self, span: Span) -> Time {
        Time((Span(self.0) + span).0)
    }
}

impl AddAssign<Span> for Time {
    fn add_assign(&mut self, span: Span) {
        *self = *self + span;
    }
}

impl Sub<Span> for Time {
    type Output = Time;
    #[inline]
    #[track_caller]
    fn sub(self, span: Span) -> Time {
        Time((Span(self.0) - span).0)
    }
}

impl Sub for Time {
    type Output = Span;
    #[inline]
    #[track_caller]
    fn sub(self, earlier: Time) -> Span {
        Span(self.0) - Span(earlier.0)
    }
}

/// The instant that long after the start.
impl From<Span> for Time {
    fn from(span: Span) -> Time {
        Time(span.0)
    }
}

impl From<Span> for Duration {
    fn from(span: Span) -> Duration {
        Duration::from_nanos(span.0)
    }
}

impl TryFrom<Duration> for Span {
    type Error = std::num::TryFromIntError;
    fn try_from(duration: Duration) -> Result<Span, Self::Error> {
        u64::try_from(duration.as_nanos()).map(Span)
    }
}
