//! The kinds of value that can be drawn.

use crate::kernel::{ParseError, Span, parse_nanos, parse_nanos_below};

/// What can be drawn at random: a [`Span`], an `f64`, or a `u64`.
///
/// Spans and whole numbers are rounded to the nearest, and are never negative.
pub trait Quantity: sealed::Real + Copy + 'static {}

impl Quantity for Span {}
impl Quantity for f64 {}
impl Quantity for u64 {}

pub(super) mod sealed {
    use super::ParseError;

    /// The value on the real line: nanoseconds, for a span.
    pub trait Real: Sized {
        /// How much of the real line makes one unit of a result.
        const PER_UNIT: f64 = 1.0;

        /// The greatest value that `from_real` takes.
        const GREATEST: f64;
        /// Whether `randint` makes sense.
        const IS_NUMBER: bool;
        const IS_SIGNED: bool = false;

        fn to_real(self) -> f64;
        fn from_real(real: f64) -> Self;
        fn parse_real(text: &str) -> Result<f64, ParseError>;

        /// For an argument of a distribution, which need not be a value that can be drawn.
        fn parse_argument(text: &str) -> Result<f64, ParseError> {
            Self::parse_real(text)
        }
    }
}

impl sealed::Real for Span {
    const PER_UNIT: f64 = 1e9;
    const GREATEST: f64 = (u64::MAX as f64).next_down();
    const IS_NUMBER: bool = false;

    #[inline]
    fn to_real(self) -> f64 {
        self.as_nanos() as f64
    }

    #[inline]
    #[track_caller]
    fn from_real(real: f64) -> Span {
        Span::rounded(real)
    }

    fn parse_real(text: &str) -> Result<f64, ParseError> {
        parse_nanos(text)
    }

    /// The mean life of a part can be over 584 years. This limit only keeps the moments finite.
    fn parse_argument(text: &str) -> Result<f64, ParseError> {
        parse_nanos_below(text, 1e30)
    }
}

impl sealed::Real for f64 {
    const GREATEST: f64 = f64::MAX;
    const IS_NUMBER: bool = true;
    const IS_SIGNED: bool = true;

    #[inline]
    fn to_real(self) -> f64 {
        self
    }

    #[inline]
    fn from_real(real: f64) -> f64 {
        real
    }

    fn parse_real(text: &str) -> Result<f64, ParseError> {
        let number = text.trim().replace('_', "").parse::<f64>().ok();
        (number.filter(|number| number.is_finite()))
            .ok_or_else(|| ParseError(format!("`{}` is not a number", text.trim())))
    }
}

impl sealed::Real for u64 {
    const GREATEST: f64 = u64::MAX as f64;
    const IS_NUMBER: bool = true;

    #[inline]
    fn to_real(self) -> f64 {
        self as f64
    }

    #[inline]
    fn from_real(real: f64) -> u64 {
        // Counts are mostly small and whole already, and `round` is a call to a library.
        let small = real as u32;
        if f64::from(small) == real {
            return small.into();
        }
        real.round() as u64
    }

    fn parse_real(text: &str) -> Result<f64, ParseError> {
        match f64::parse_real(text)? {
            number if number < 0.0 => Err(ParseError(format!("`{}` is negative", text.trim()))),
            number => Ok(number),
        }
    }
}
