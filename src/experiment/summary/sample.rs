//! The values of one metric, run by run.

use super::pooling::{Grouping, Pooled};
use crate::stats::Moments;

/// The 99% point of the normal distribution.
const NORMAL_99: f64 = 2.326;

#[derive(Clone, Default)]
pub(super) struct Sample {
    pub(super) moments: Moments,
    last: Option<f64>,
    /// The sum of the squared steps from each value to the next.
    squared_steps: f64,
    /// The pooled observations, if the runs gave the bases of their values.
    pub(super) pooled: Option<Pooled>,
    /// Whether some run gave a value without a basis.
    pub(super) has_bare_value: bool,
}

impl Sample {
    pub(super) fn add(&mut self, value: f64) {
        self.moments.add(value);
        self.squared_steps += self
            .last
            .replace(value)
            .map_or(0.0, |last| (value - last).powi(2));
    }

    pub(super) fn is_constant(&self) -> bool {
        self.moments.min() == self.moments.max()
    }

    /// Von Neumann's test for positive correlation between neighbours, at the 1% level.
    pub(super) fn is_correlated(&self) -> bool {
        let (count, variance) = (self.moments.count() as f64, self.moments.std_dev().powi(2));
        let correlation = 1.0 - self.squared_steps / (2.0 * (count - 1.0) * variance);
        let is_more_than_rounding = variance.sqrt() > 1e-9 * self.moments.mean().abs();
        is_more_than_rounding
            && correlation > NORMAL_99 * ((count - 2.0) / (count * count - 1.0)).sqrt()
    }

    /// Counts the runs that have `whole` and lack this as zeros.
    pub(super) fn fill_in_from(&mut self, whole: &Sample, grouping: &Grouping) {
        (self.moments.count()..whole.moments.count()).for_each(|_| self.add(0.0));
        if let (Some(Pooled::Ratio(own)), Some(Pooled::Ratio(all))) =
            (&mut self.pooled, &whole.pooled)
        {
            own.resize(grouping.count(), [0.0; 3]);
            own.iter_mut()
                .zip(all)
                .for_each(|(own, all)| own[0] = all[0]);
        }
    }
}
