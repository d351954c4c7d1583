//! A distribution as a value.

use std::marker::PhantomData;
use std::str::FromStr;

use super::parse::parse;
use super::quantity::Quantity;
use super::shape::{Shape, chances};
use crate::kernel::ParseError;

/// A distribution of spans or numbers, to hand to a model and [`draw`](super::Stream::draw) from.
///
/// A plain value converts into a constant one. It also parses from the text of a scenario, such as
/// `exp(20s)`. The constructors panic if the parameters make no sense.
///
/// ```
/// use sojourn::prelude::*;
///
/// let seek = Dist::uniform(0.millis(), 75.millis());
/// assert_eq!(seek, "uniform(0ms, 75ms)".parse()?);
/// assert_eq!(seek.mean(), 37.5.millis());
/// # Ok::<(), sojourn::ParseError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Dist<T> {
    pub(super) shape: Shape,
    quantity: PhantomData<T>,
}

impl<T: Quantity> Dist<T> {
    fn try_new(shape: Shape) -> Result<Dist<T>, String> {
        Ok(Dist {
            shape: shape.checked()?,
            quantity: PhantomData,
        })
    }

    #[track_caller]
    fn new(shape: Result<Shape, String>) -> Dist<T> {
        match shape.and_then(Dist::try_new) {
            Ok(dist) => dist,
            Err(rule) => panic!("not a distribution: {rule}"),
        }
    }

    /// Always `value`.
    #[track_caller]
    pub fn constant(value: T) -> Dist<T> {
        Dist::new(Ok(Shape::Constant(value.to_real())))
    }

    /// Evenly spread from `low` to `high`. For whole numbers, see [`randint`](Dist::randint).
    #[track_caller]
    pub fn uniform(low: T, high: T) -> Dist<T> {
        let (low, high) = (low.to_real(), high.to_real());
        Dist::new(Ok(Shape::Uniform { low, high }))
    }

    /// Exponential. The parameter is the mean, not the rate.
    #[track_caller]
    pub fn exp(mean: T) -> Dist<T> {
        let mean = mean.to_real();
        Dist::new(Ok(Shape::Exp { mean }))
    }

    /// Exponential with `mean`, with values outside `min` to `max` drawn again.
    #[track_caller]
    pub fn exp_redrawn(mean: T, min: T, max: T) -> Dist<T> {
        let (mean, min, max) = (mean.to_real(), min.to_real(), max.to_real());
        Dist::new(Ok(Shape::RedrawnExp { mean, min, max }))
    }

    /// Exponential with `mean`, with values outside `min` to `max` moved to the nearer one.
    #[track_caller]
    pub fn exp_clamped(mean: T, min: T, max: T) -> Dist<T> {
        let (mean, min, max) = (mean.to_real(), min.to_real(), max.to_real());
        Dist::new(Ok(Shape::ClampedExp { mean, min, max }))
    }

    /// The sum of `stages` equal exponentials, with `mean` in all.
    #[track_caller]
    pub fn erlang(stages: u32, mean: T) -> Dist<T> {
        Dist::new(Shape::erlang(stages.into(), mean.to_real()))
    }

    /// Log-normal, by the mean and standard deviation of the values, not of their logarithms.
    #[track_caller]
    pub fn lognormal(mean: T, std_dev: T) -> Dist<T> {
        let (mean, std_dev) = (mean.to_real(), std_dev.to_real());
        Dist::new(Ok(Shape::LogNormal { mean, std_dev }))
    }

    /// Normal. For spans and whole numbers it is cut off at zero, and what is left has this mean and
    /// standard deviation; the deviation can then be at most 0.9 times the mean.
    #[track_caller]
    pub fn normal(mean: T, std_dev: T) -> Dist<T> {
        Dist::new(Shape::normal(
            mean.to_real(),
            std_dev.to_real(),
            T::IS_SIGNED,
        ))
    }

    /// Gamma, by its mean and standard deviation.
    #[track_caller]
    pub fn gamma(mean: T, std_dev: T) -> Dist<T> {
        Dist::new(Shape::gamma(mean.to_real(), std_dev.to_real()))
    }

    /// Weibull, by its mean and standard deviation.
    #[track_caller]
    pub fn weibull(mean: T, std_dev: T) -> Dist<T> {
        Dist::new(Shape::weibull(mean.to_real(), std_dev.to_real()))
    }

    /// One of two exponentials, each of which accounts for half of the mean. `std_dev` is at least the mean.
    #[track_caller]
    pub fn hyperexp(mean: T, std_dev: T) -> Dist<T> {
        Dist::new(Shape::hyperexp(mean.to_real(), std_dev.to_real()))
    }

    /// Pareto: above `least`, with the chance `(least / x)^tail` of exceeding `x`. `tail` is above 1.
    #[track_caller]
    pub fn pareto(least: T, tail: f64) -> Dist<T> {
        let least = least.to_real();
        Dist::new(Ok(Shape::Pareto { least, tail }))
    }

    /// Values with their probabilities, which add up to 1.
    #[track_caller]
    pub fn table(entries: impl IntoIterator<Item = (T, f64)>) -> Dist<T> {
        let entries = entries.into_iter();
        Dist::new(Shape::table(
            entries.map(|(value, chance)| (value.to_real(), chance)),
        ))
    }

    /// Measured values, each of which is drawn with equal chance. There must be at least one.
    #[track_caller]
    pub fn empirical(values: impl IntoIterator<Item = T>) -> Dist<T> {
        let mut values: Vec<f64> = values.into_iter().map(T::to_real).collect();
        values.sort_unstable_by(f64::total_cmp);
        let share = |same: &[f64]| (same[0], same.len() as f64 / values.len() as f64);
        Dist::new(Shape::table(values.chunk_by(|a, b| a == b).map(share)))
    }

    /// The mean in theory, rounded like a drawn value.
    pub fn mean(&self) -> T {
        T::from_real(self.shape.mean().min(T::GREATEST))
    }

    /// The mean of the value's `order`th power, which may be infinite. Spans count in seconds.
    ///
    /// It is that of the values before they are rounded to whole numbers or nanoseconds.
    pub fn moment(&self, order: u8) -> f64 {
        self.shape.moment(order) / T::PER_UNIT.powi(i32::from(order))
    }

    /// Whether it is exponential, and so has no memory.
    pub fn is_exponential(&self) -> bool {
        match self.shape {
            Shape::Exp { .. } => true,
            Shape::Gamma { stages, .. } => stages == 1.0,
            _ => false,
        }
    }

    /// The least value that can be drawn.
    pub fn min(&self) -> T {
        T::from_real(self.shape.range().0)
    }

    /// The greatest value that can be drawn, if there is one.
    pub fn max(&self) -> Option<T> {
        let max = self.shape.range().1;
        (max <= T::GREATEST).then(|| T::from_real(max))
    }

    /// The probability of drawing exactly `value`. `None` unless this is a constant, a table or
    /// `randint`.
    pub fn chance_of(&self, value: T) -> Option<f64> {
        let real = value.to_real();
        let is_it = |entry: f64| T::from_real(entry).to_real() == real;
        match &self.shape {
            Shape::Constant(constant) => Some(f64::from(is_it(*constant))),
            &Shape::Randint { low, high } => {
                let is_possible = (low..=high).contains(&real) && real.fract() == 0.0;
                Some(f64::from(is_possible) / (high - low + 1.0))
            }
            Shape::Table(entries) => {
                let matching = chances(entries).filter(|(entry, _)| is_it(*entry));
                Some(matching.fold(0.0, |sum, (_, chance)| sum + chance))
            }
            _ => None,
        }
    }
}

impl Dist<u64> {
    /// A whole number from `low` to `high`, both included, each as likely.
    #[track_caller]
    pub fn randint(low: u64, high: u64) -> Dist<u64> {
        let (low, high) = (low as f64, high as f64);
        Dist::new(Ok(Shape::Randint { low, high }))
    }
}

impl<T: Quantity> From<T> for Dist<T> {
    #[track_caller]
    fn from(value: T) -> Dist<T> {
        Dist::constant(value)
    }
}

/// Reads a constant, `uniform(LOW, HIGH)`, `randint(LOW, HIGH)`, `exp(MEAN)`,
/// `exp(MEAN, min = A, max = B, bounds = redraw)` (or `clamp`), `erlang(STAGES, MEAN)`,
/// `lognormal(MEAN, STD_DEV)` and likewise `normal`, `gamma`, `weibull` and `hyperexp`,
/// `pareto(LEAST, TAIL)` or `table(VALUE: CHANCE, ...)`.
impl<T: Quantity> FromStr for Dist<T> {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Dist<T>, ParseError> {
        Dist::try_new(parse::<T>(text)?).map_err(ParseError)
    }
}
