//! One fitted distribution, and how well it does.

use super::families::Member;
use super::sample::Sample;
use crate::random::Survival;

/// A gap this small does not matter, however surely a large sample shows it.
const HARMLESS_GAP: f64 = 0.01;
/// The Kolmogorov-Smirnov critical value at 5%: chance exceeds this over the root of the count in one sample of twenty.
const CHANCE_GAP: f64 = 1.36;
/// A percentile may be off by this share of its distance from the median, beside what chance explains.
const HARMLESS_TAIL_ERROR: f64 = 0.05;
/// A percentile is judged only if at least this many values lie beyond it.
const LEAST_BEYOND: f64 = 10.0;

/// The name of each percentile that has enough values beyond it, and their share.
pub(super) fn tail_percentiles(sample: &Sample) -> impl Iterator<Item = (&'static str, f64)> {
    let count = sample.values.len() as f64;
    [("p90", 0.1), ("p99", 0.01), ("p999", 0.001)]
        .into_iter()
        .filter(move |(_, share)| share * count >= LEAST_BEYOND)
}

/// How a distribution's large values compare with the measured ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TailFit {
    /// Its upper percentiles are the measured ones, as nearly as the sample tells.
    Good,
    /// It draws too few large values, so a model's waits would be too short.
    TooLight,
    /// It draws too many large values.
    TooHeavy,
    /// There are too few values to tell.
    Unknown,
}

impl TailFit {
    fn of(survival: &Survival, sample: &Sample) -> TailFit {
        let (count, median) = (sample.values.len() as f64, sample.exceeded_by(0.5));
        let leeway = |value: f64| HARMLESS_TAIL_ERROR * (value - median) + sample.resolution / 2.0;
        // Not one sample in a thousand has a value above this.
        if survival.exceeded_by(0.001 / count) < sample.max() - leeway(sample.max()) {
            return TailFit::TooLight;
        }
        // The farthest percentile that is off decides.
        let mut verdict = tail_percentiles(sample)
            .next()
            .map_or(TailFit::Unknown, |_| TailFit::Good);
        for (_, share) in tail_percentiles(sample) {
            // The count beyond a true percentile is binomial; this is three of its standard deviations.
            let doubt = 3.0 * (share * (1.0 - share) / count).sqrt();
            let [low, high] = [share + doubt, share - doubt].map(|share| sample.exceeded_by(share));
            match survival.exceeded_by(share) {
                fitted if fitted < low - leeway(low) => verdict = TailFit::TooLight,
                fitted if fitted > high + leeway(high) => verdict = TailFit::TooHeavy,
                _ => {}
            }
        }
        verdict
    }

    pub(super) fn words(self) -> &'static str {
        match self {
            TailFit::Good => "good",
            TailFit::TooLight => "too light",
            TailFit::TooHeavy => "too heavy",
            TailFit::Unknown => "unknown",
        }
    }
}

/// The best distribution of one family for some measured values; see [`Fit`](super::Fit).
#[derive(Clone, Debug)]
pub struct Fitted {
    text: String,
    pub(crate) survival: Survival,
    /// The Bayesian information criterion: the lower, the likelier.
    pub(super) score: f64,
    gap: f64,
    is_close: bool,
    tail: TailFit,
}

impl Fitted {
    pub(super) fn judged(member: Member, sample: &Sample) -> Fitted {
        let Member {
            text,
            survival,
            parameters,
        } = member;
        let (count, gap) = (sample.values.len() as f64, sample.largest_gap(&survival));
        Fitted {
            text,
            score: parameters as f64 * count.ln() - 2.0 * sample.log_likelihood(&survival),
            gap,
            is_close: gap <= HARMLESS_GAP.max(CHANCE_GAP / count.sqrt()),
            tail: TailFit::of(&survival, sample),
            survival,
        }
    }

    /// Such as `lognormal(4.2ms, 3.1ms)`, for a scenario, or to parse into a [`Dist`](crate::Dist).
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The most by which its share of values below some limit differs from the measured share, from 0 to 1.
    pub fn gap(&self) -> f64 {
        self.gap
    }

    /// Whether chance explains the [`gap`](Self::gap), or it is at most 1%.
    pub fn is_close(&self) -> bool {
        self.is_close
    }

    /// How it does among the largest values.
    pub fn tail(&self) -> TailFit {
        self.tail
    }

    /// Whether it is close, and nothing is seen to be wrong with its tail.
    pub fn fits(&self) -> bool {
        self.is_close && matches!(self.tail, TailFit::Good | TailFit::Unknown)
    }
}
