//! Measured values in order of size, and how far a distribution is from them.

use crate::random::Survival;
use crate::stats::student;

/// The likelihood is that of counts in bins, so that zeros and rounded values do no harm.
const MOST_BINS: usize = 50;
const LEAST_IN_A_BIN: usize = 5;
/// A value where a distribution has none counts heavily against it, but not infinitely.
const LEAST_CHANCE: f64 = 1e-30;
/// The largest gap is sought at about this many values.
const GAP_POINTS: usize = 4000;

#[derive(Clone, Debug)]
pub(crate) struct Sample {
    /// The values in ascending order. None is negative.
    pub(crate) values: Vec<f64>,
    pub(crate) mean: f64,
    pub(crate) std_dev: f64,
    /// The power of ten that the values are rounded to, or zero.
    pub(crate) resolution: f64,
    /// The upper edge of each bin, and how many values it has.
    bins: Vec<(f64, usize)>,
}

impl Sample {
    pub(super) fn new(mut values: Vec<f64>) -> Sample {
        values.sort_unstable_by(f64::total_cmp);
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        let mut sample = Sample {
            mean,
            std_dev: (squares / (count - 1.0)).sqrt(),
            resolution: resolution(&values),
            values,
            bins: Vec::new(),
        };
        sample.bins = sample.bins();
        sample
    }

    /// Bins of equal counts, of which the last is halved again and again to give the tail a say.
    fn bins(&self) -> Vec<(f64, usize)> {
        let count = self.values.len();
        let size = count.div_ceil(MOST_BINS).max(LEAST_IN_A_BIN.min(count / 4));
        let even = (size..=count - size).step_by(size);
        let halved = (1..usize::BITS)
            .map(|halvings| size >> halvings)
            .take_while(|rest| *rest >= LEAST_IN_A_BIN);
        let mut ranks: Vec<usize> = even.chain(halved.map(|rest| count - rest)).collect();
        ranks.sort_unstable();
        let mut edges: Vec<f64> = ranks
            .iter()
            .map(|rank| self.values[rank - 1] + self.resolution / 2.0)
            .collect();
        edges.push(f64::INFINITY);
        edges.dedup();
        let mut below = 0;
        let bin = |edge: f64| {
            let up_to = self.count_up_to(edge);
            (edge, up_to - std::mem::replace(&mut below, up_to))
        };
        edges.into_iter().map(bin).collect()
    }

    pub(crate) fn count_up_to(&self, limit: f64) -> usize {
        self.values.partition_point(|value| *value <= limit)
    }

    pub(crate) fn max(&self) -> f64 {
        self.values[self.values.len() - 1]
    }

    /// The least value that only `share` of the values exceed.
    pub(crate) fn exceeded_by(&self, share: f64) -> f64 {
        let count = self.values.len();
        self.values[count - 1 - ((share * count as f64) as usize).min(count - 1)]
    }

    /// Half of the mean's 95% interval, if the values are independent.
    pub(super) fn half_width(&self) -> f64 {
        let count = self.values.len() as f64;
        student(0.975, count as u64 - 1) * self.std_dev / count.sqrt()
    }

    /// Each different value, and how often it occurs.
    pub(super) fn distinct(&self) -> impl Iterator<Item = (f64, usize)> {
        self.values
            .chunk_by(|a, b| a == b)
            .map(|same| (same[0], same.len()))
    }

    pub(super) fn log_likelihood(&self, survival: &Survival) -> f64 {
        let mut above_last = 1.0;
        let term = |&(edge, count): &(f64, usize)| {
            let above = survival.above(edge);
            count as f64
                * (std::mem::replace(&mut above_last, above) - above)
                    .max(LEAST_CHANCE)
                    .ln()
        };
        self.bins.iter().map(term).sum()
    }

    /// The Kolmogorov-Smirnov distance, which leaves out what the rounding of the values explains.
    pub(super) fn largest_gap(&self, survival: &Survival) -> f64 {
        let (count, half) = (self.values.len(), self.resolution / 2.0);
        let share_above = |limit: f64| 1.0 - self.count_up_to(limit) as f64 / count as f64;
        let points = self.values.iter().step_by(count.div_ceil(GAP_POINTS));
        let limits = points.flat_map(|value| [(value - half).next_down(), value + half]);
        limits
            .map(|limit| (survival.above(limit) - share_above(limit)).abs())
            .fold(0.0, f64::max)
    }
}

fn resolution(values: &[f64]) -> f64 {
    let divides = |step: &f64| {
        values.iter().all(|value| {
            let steps = value / step;
            (steps - steps.round()).abs() <= 1e-12 * steps
        })
    };
    (-9..=12)
        .rev()
        .map(|power| 10_f64.powi(power))
        .find(divides)
        .unwrap_or(0.0)
}
