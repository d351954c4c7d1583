//! Fits distributions to measured values.

mod candidate;
mod correlation;
mod families;
mod sample;
mod text;

pub use candidate::{Fitted, TailFit};
use correlation::Correlations;
use families::Kind;
pub(crate) use sample::Sample;

use crate::kernel::Span;

const LEAST_VALUES: usize = 10;
/// The course of the values is kept as the means of this many blocks.
const BLOCKS: usize = 100;

/// Why nothing can be fitted.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum FitError {
    /// There are only so many values.
    #[error("a fit needs at least {LEAST_VALUES} values, not {0}")]
    TooFew(usize),
    /// This value is negative, huge or not a number.
    #[error("a fit needs values from 0 to 1e100, not {0}")]
    OutOfRange(f64),
}

/// The distributions of [`Dist`](crate::Dist), fitted to measured values and ranked.
///
/// Each has the measured mean, and the spread under which the values are likeliest. It prints as a table.
///
/// ```
/// use sojourn::{Fit, prelude::*};
///
/// let mut rng = Draws::seeded(1);
/// let truth = Dist::lognormal(4.millis(), 6.millis());
/// let fit = Fit::of_times((0..5000).map(|_| rng.draw(&truth)))?;
///
/// assert!(fit.best().fits() && fit.best().text().starts_with("lognormal"));
/// let burst: Dist<Span> = fit.best().text().parse()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Fit {
    pub(crate) kind: Kind,
    pub(crate) sample: Sample,
    ranking: Vec<Fitted>,
    pub(crate) correlations: Correlations,
    is_ascending: bool,
    pub(crate) block_size: usize,
    pub(crate) block_means: Vec<f64>,
}

impl Fit {
    /// Fits times, given in the order in which they were measured.
    pub fn of_times(times: impl IntoIterator<Item = Span>) -> Result<Fit, FitError> {
        Fit::new(
            times.into_iter().map(Span::as_secs).collect(),
            Kind::Seconds,
        )
    }

    /// Fits plain numbers, such as sizes, given in the order in which they were measured.
    pub fn of_numbers(numbers: impl IntoIterator<Item = f64>) -> Result<Fit, FitError> {
        let numbers: Vec<f64> = numbers.into_iter().collect();
        let is_whole = numbers.iter().all(|number| number.fract() == 0.0);
        Fit::new(numbers, if is_whole { Kind::Whole } else { Kind::Real })
    }

    fn new(series: Vec<f64>, kind: Kind) -> Result<Fit, FitError> {
        if let Some(value) = series.iter().find(|value| !(0.0..=1e100).contains(*value)) {
            return Err(FitError::OutOfRange(*value));
        } else if series.len() < LEAST_VALUES {
            return Err(FitError::TooFew(series.len()));
        }
        let sample = Sample::new(series.clone());
        let members = families::members(&sample, kind).into_iter();
        let mut ranking: Vec<Fitted> = members
            .map(|member| Fitted::judged(member, &sample))
            .collect();
        ranking.sort_by(|a, b| b.fits().cmp(&a.fits()).then(a.score.total_cmp(&b.score)));
        if ranking.is_empty() {
            return Err(FitError::OutOfRange(sample.max()));
        }
        let block_size = series.len().div_ceil(BLOCKS);
        Ok(Fit {
            kind,
            ranking,
            correlations: Correlations::of(&series, &sample),
            is_ascending: series.is_sorted() && sample.distinct().nth(1).is_some(),
            block_size,
            block_means: series
                .chunks_exact(block_size)
                .map(|block| block.iter().sum::<f64>() / block_size as f64)
                .collect(),
            sample,
        })
    }

    /// The first of the [`ranking`](Self::ranking). Ask whether it [`fits`](Fitted::fits).
    pub fn best(&self) -> &Fitted {
        &self.ranking[0]
    }

    /// One distribution of each family: first those that fit, and otherwise the likeliest first.
    ///
    /// A second parameter must earn its place, as by the Bayesian information criterion.
    pub fn ranking(&self) -> &[Fitted] {
        &self.ranking
    }

    /// Whether values depend on those before them, which no distribution can reproduce.
    pub fn is_correlated(&self) -> bool {
        self.correlations.strongest().is_some()
    }
}
