//! Whether successive values depend on each other.

use statrs::function::gamma::gamma_ur;

use super::sample::Sample;

const MOST_LAGS: usize = 20;
/// How often independent values may be taken for correlated.
const FALSE_ALARMS: f64 = 0.001;
/// Correlations that add up to less change a queue little, however surely a large sample shows them.
const LEAST_SUM: f64 = 0.1;

/// The correlation of each value's rank with that of the next, the next but one, and so on.
///
/// Ranks keep a few huge values from hiding or feigning a correlation.
#[derive(Clone, Debug)]
pub(crate) struct Correlations {
    pub(crate) by_lag: Vec<f64>,
    count: f64,
}

impl Correlations {
    /// `series` has the values of `sample` in the order in which they were measured.
    pub(super) fn of(series: &[f64], sample: &Sample) -> Correlations {
        let count = series.len() as f64;
        let centred_rank = |value: &f64| {
            (sample.count_up_to(value.next_down()) + sample.count_up_to(*value)) as f64 - count
        };
        let ranks: Vec<f64> = series.iter().map(centred_rank).collect();
        let products = |lag: usize| {
            ranks
                .iter()
                .zip(&ranks[lag..])
                .map(|(a, b)| a * b)
                .sum::<f64>()
        };
        let squares = products(0).max(f64::MIN_POSITIVE);
        let lags = 1..=MOST_LAGS.min(series.len() / 10);
        Correlations {
            by_lag: lags.map(|lag| products(lag) / squares).collect(),
            count,
        }
    }

    /// The lag with the strongest correlation, and that correlation, if the Ljung-Box test finds that they matter.
    pub(super) fn strongest(&self) -> Option<(usize, f64)> {
        let lags = (1..).zip(self.by_lag.iter().copied());
        let terms = lags
            .clone()
            .map(|(lag, correlation)| correlation * correlation / (self.count - lag as f64));
        let statistic = self.count * (self.count + 2.0) * terms.sum::<f64>();
        let is_sure = statistic > 0.0
            && gamma_ur(self.by_lag.len() as f64 / 2.0, statistic / 2.0) < FALSE_ALARMS;
        let matters = self
            .by_lag
            .iter()
            .map(|correlation| correlation.abs())
            .sum::<f64>()
            >= LEAST_SUM;
        lags.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
            .filter(|_| is_sure && matters)
    }
}
