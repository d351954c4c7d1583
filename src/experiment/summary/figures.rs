//! The samples of all metrics, and the figure and interval that each gives.

use std::collections::HashMap;
use std::sync::Arc;

use super::pooling::{Fit, Grouping, Pooled, PooledCells};
use super::sample::Sample;
use crate::stats::basis::Cells;
use crate::stats::{Basis, Metric, student};

/// A row of the summary's layout, and a position in it.
pub(super) type Place = (usize, usize);

#[derive(Default)]
pub(super) struct Figures {
    /// Row by row, like the layout.
    pub(super) samples: Vec<Vec<Sample>>,
    histograms: Vec<PooledCells>,
    pub(super) grouping: Grouping,
    /// Which of the histograms the cells of the latest run have gone into, by their address.
    cells_added: HashMap<usize, usize>,
    /// Student's t by sample size.
    quantiles: HashMap<u64, f64>,
    /// Whether every figure is a mean of the runs' own, as some came from a file that kept nothing more.
    pub(super) cannot_pool: bool,
}

impl Figures {
    pub(super) fn begin_run(&mut self) {
        self.cells_added.clear();
        if self.grouping.add_run() {
            let pooled = self
                .samples
                .iter_mut()
                .flatten()
                .filter_map(|sample| sample.pooled.as_mut());
            pooled.for_each(Pooled::join_pairs);
            self.histograms.iter_mut().for_each(PooledCells::join_pairs);
        }
    }

    /// The run's report must outlive the calls for it, so that the addresses of its cells tell them apart.
    pub(super) fn add(&mut self, (row, position): Place, metric: &Metric) {
        let sample = &mut self.samples[row][position];
        metric.mean.inspect(|value| sample.add(*value));
        let value = metric.mean.unwrap_or(0.0);
        match (&metric.basis, &mut sample.pooled) {
            (Basis::Weight(weight), pooled @ (None | Some(Pooled::Ratio(_)))) => {
                let weight = if metric.mean.is_some() { *weight } else { 0.0 };
                if let Pooled::Ratio(groups) = pooled.get_or_insert(Pooled::Ratio(Vec::new())) {
                    Pooled::add_sums(groups, [weight, weight * value, 0.0], &self.grouping);
                }
            }
            (&Basis::Spread(weight, mean), pooled @ (None | Some(Pooled::Spread(..)))) => {
                if let Pooled::Spread(centre, groups) =
                    pooled.get_or_insert(Pooled::Spread(None, Vec::new()))
                    && weight > 0.0
                {
                    let offset = mean - *centre.get_or_insert(mean);
                    let squares = (weight - 1.0) * value * value + weight * offset * offset;
                    Pooled::add_sums(groups, [weight, weight * offset, squares], &self.grouping);
                }
            }
            (Basis::Percentile(percent, cells), pooled @ (None | Some(Pooled::Percentile(..)))) => {
                let known = match pooled {
                    Some(Pooled::Percentile(_, histogram)) => Some(*histogram),
                    _ => None,
                };
                let histogram = self.add_cells(cells, known);
                self.samples[row][position].pooled = Some(Pooled::Percentile(*percent, histogram));
            }
            (Basis::Difference, pooled @ (None | Some(Pooled::Difference))) => {
                *pooled = Some(Pooled::Difference)
            }
            _ => sample.has_bare_value |= metric.mean.is_some(),
        }
    }

    /// Adds a run's cells once, however many percentiles share them. Returns their histogram.
    fn add_cells(&mut self, cells: &Arc<Cells>, known: Option<usize>) -> usize {
        *self
            .cells_added
            .entry(Arc::as_ptr(cells).addr())
            .or_insert_with(|| {
                let histogram = known.unwrap_or(self.histograms.len());
                if known.is_none() {
                    self.histograms.push(PooledCells::default());
                }
                self.histograms[histogram].add(cells, &self.grouping);
                histogram
            })
    }

    fn pooled_fit(&self, (row, position): Place) -> Option<Fit> {
        let sample = &self.samples[row][position];
        let pooled =
            (sample.pooled.as_ref()).filter(|_| !sample.has_bare_value && !self.cannot_pool)?;
        let fit = match pooled {
            Pooled::Ratio(groups) => Fit::of_ratio(groups)?,
            Pooled::Percentile(percent, histogram) => {
                self.histograms[*histogram].percentile(*percent, &self.grouping)?
            }
            // Runs with equal spreads about different means have a wider one together.
            Pooled::Spread(_, groups) if self.grouping.count() > 1 => {
                return Fit::of_spread(groups);
            }
            Pooled::Spread(..) => return None,
            Pooled::Difference => {
                let own = position.checked_sub(1).filter(|own| own % 2 == 0)?;
                let mut fit = self
                    .pooled_fit((row, own))?
                    .less(&self.pooled_fit((row, 0))?);
                if sample.is_constant() && sample.moments.max() == 0.0 {
                    fit.resolution = 0.0;
                }
                return Some(fit);
            }
        };
        Some(if sample.is_constant() {
            fit.exactly(sample.moments.max())
        } else {
            fit
        })
    }

    /// Sets all that `metric` says of its value from the sample at `place`.
    pub(super) fn estimate(&mut self, place: Place, metric: &mut Metric) {
        let moments = self.samples[place.0][place.1].moments;
        let count = moments.count();
        (metric.basis, metric.has_few_beyond) = (Basis::Run, false);
        if let Some(fit) = self.pooled_fit(place) {
            metric.mean = Some(fit.value + 0.0);
            metric.half_width = fit.half_width(&self.grouping);
            metric.has_few_beyond = fit.has_few_beyond;
            return;
        }
        metric.mean = Some(moments.mean()).filter(|mean| mean.is_finite());
        let half_width = (count > 1).then(|| {
            let quantile =
                *(self.quantiles.entry(count)).or_insert_with(|| student(0.975, count - 1));
            quantile * moments.std_dev() / (count as f64).sqrt()
        });
        metric.half_width = half_width.filter(|half| half.is_finite());
        let word = metric.key.rsplit('.').next().unwrap_or_default();
        metric.extreme = match word.split('_').next() {
            Some("max") if count > 1 => Some(moments.max()),
            Some("min") if count > 1 => Some(moments.min()),
            _ if metric.key == "peak" && count > 1 => Some(moments.max()),
            _ => None,
        };
    }
}
