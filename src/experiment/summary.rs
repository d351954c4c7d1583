//! Means and confidence intervals over the reports of replications or batches.

use std::collections::HashMap;

use statrs::distribution::{ContinuousCDF, StudentsT};

use super::plan::Plan;
use crate::kernel::OTHER;
use crate::stats::table::quantity;
use crate::stats::{Choice, Moments, Report, Unit, Warning};

/// The 99% point of the normal distribution.
const NORMAL_99: f64 = 2.326;

/// The values of one metric.
#[derive(Clone, Copy, Default)]
struct Sample {
    moments: Moments,
    last: Option<f64>,
    /// The sum of the squared steps from each value to the next.
    squared_steps: f64,
}

impl Sample {
    fn add(&mut self, value: f64) {
        self.moments.add(value);
        self.squared_steps += self
            .last
            .replace(value)
            .map_or(0.0, |last| (value - last).powi(2));
    }

    /// Von Neumann's test for positive correlation between neighbours, at the 1% level.
    fn is_correlated(&self) -> bool {
        let (count, variance) = (self.moments.count() as f64, self.moments.std_dev().powi(2));
        let correlation = 1.0 - self.squared_steps / (2.0 * (count - 1.0) * variance);
        let is_more_than_rounding = variance.sqrt() > 1e-9 * self.moments.mean().abs();
        is_more_than_rounding
            && correlation > NORMAL_99 * ((count - 2.0) / (count * count - 1.0)).sqrt()
    }
}

/// Takes reports one at a time, so that memory does not grow with their number.
pub(super) struct Summary {
    /// Every row seen so far.
    layout: Report,
    count: u64,
    is_batched: bool,
    /// Row by row, like the layout.
    samples: Vec<Vec<Sample>>,
    /// The first of each, and how many reports have it.
    warnings: Vec<(Warning, u64)>,
    warning_places: HashMap<String, usize>,
    /// Student's t by sample size.
    quantiles: HashMap<u64, f64>,
}

impl Summary {
    pub(super) fn new(first: Report, is_batched: bool) -> Summary {
        let mut summary = Summary {
            layout: Report::new(first.seed, Default::default(), Default::default()),
            count: 0,
            is_batched,
            samples: Vec::new(),
            warnings: Vec::new(),
            warning_places: HashMap::new(),
            quantiles: HashMap::new(),
        };
        let layout = &mut summary.layout;
        (layout.period, layout.notes, layout.diagrams) =
            (first.period, first.notes.clone(), first.diagrams.clone());
        summary.add(first);
        summary
    }

    /// Adds `report` to a summary that may not be there yet.
    pub(super) fn add_to(summary: &mut Option<Summary>, report: Report, is_batched: bool) {
        match summary {
            Some(summary) => summary.add(report),
            None => *summary = Some(Summary::new(report, is_batched)),
        }
    }

    pub(super) fn layout(&self) -> &Report {
        &self.layout
    }

    fn add(&mut self, report: Report) {
        self.count += 1;
        let layout = &mut self.layout;
        if self.is_batched {
            layout.period = layout
                .period
                .zip(report.period)
                .map(|((start, _), (_, end))| (start, end));
            layout.notes = report.notes;
        } else if layout.period != report.period {
            layout.period = None;
        }
        layout.history = layout.history.take().or(report.history);
        layout.schedules.extend(report.schedules);
        layout.merge_slowest(report.slowest);
        for (index, shape) in report.shapes.into_iter().enumerate() {
            // It is nearly always in the same place.
            let same_place = layout
                .shapes
                .get(index)
                .filter(|known| known.name == shape.name)
                .map(|_| index);
            let elsewhere = || {
                (self.count > 1).then(|| {
                    layout
                        .shapes
                        .iter()
                        .position(|known| known.name == shape.name)
                })?
            };
            match same_place.or_else(elsewhere) {
                Some(place) => layout.shapes[place].merge(&shape),
                None => layout.shapes.push(shape),
            }
        }
        for warning in report.warnings {
            let place = *self
                .warning_places
                .entry(warning.text.clone())
                .or_insert(self.warnings.len());
            if place == self.warnings.len() {
                self.warnings.push((warning, 0));
            }
            self.warnings[place].1 += 1;
        }
        for mut row in report.rows {
            row.metrics.retain(|metric| {
                let Some(&(row, position)) = layout.places.get(metric.name()) else {
                    return true;
                };
                let known = &mut layout.rows[row].metrics[position];
                known.in_table |= metric.in_table;
                // An empty tally does not know its unit.
                if metric.mean.is_some_and(|value| value != 0.0) {
                    known.unit = metric.unit;
                }
                metric
                    .mean
                    .inspect(|value| self.samples[row][position].add(*value));
                false
            });
            if !row.metrics.is_empty() {
                let mut samples = vec![Sample::default(); row.metrics.len()];
                for (sample, metric) in samples.iter_mut().zip(&row.metrics) {
                    metric.mean.inspect(|value| sample.add(*value));
                }
                self.samples.push(samples);
                row.growth = None;
                layout.add(row);
            }
        }
    }

    /// A part that no request of a run visited took none of its time. Leaving that run out would overstate the part.
    fn fill_in_breakdowns(&mut self) {
        for (index, row) in self.layout.rows.iter().enumerate() {
            let Some(workload) = &row.class else {
                continue;
            };
            let of_every_run = self
                .layout
                .places
                .get(&format!("{workload}.spent.{OTHER}.wait"));
            let runs =
                of_every_run.map_or(0, |&(row, place)| self.samples[row][place].moments.count());
            for sample in &mut self.samples[index] {
                (sample.moments.count()..runs).for_each(|_| sample.add(0.0));
            }
        }
    }

    fn half_width(quantiles: &mut HashMap<u64, f64>, moments: &Moments) -> Option<f64> {
        let count = moments.count();
        (count > 1).then(|| {
            let quantile = *quantiles
                .entry(count)
                .or_insert_with(|| student_975(count - 1));
            quantile * moments.std_dev() / (count as f64).sqrt()
        })
    }

    /// The chosen metric whose half-width is the largest share of its mean, and that share.
    fn loosest(&mut self, metrics: &Choice) -> Option<(String, f64)> {
        let shares = metrics.of(&self.layout).into_iter().filter_map(|metric| {
            let (row, position) = self.layout.places[metric.name()];
            let moments = &self.samples[row][position].moments;
            let share = match Summary::half_width(&mut self.quantiles, moments) {
                Some(0.0) => 0.0,
                Some(half_width) => half_width / moments.mean().abs(),
                // A headline that does not apply to this model holds nothing up.
                None if moments.count() == 0 && metrics.0.is_empty() => return None,
                None => f64::INFINITY,
            };
            Some((metric.name(), share))
        });
        shares
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map(|(name, share)| (name.to_owned(), share))
    }

    pub(super) fn is_precise(&mut self, plan: &Plan) -> bool {
        plan.precision.is_none_or(|(relative, _)| {
            self.loosest(&plan.metrics)
                .is_none_or(|(_, share)| share <= relative)
        })
    }

    pub(super) fn finish(mut self, plan: &Plan) -> Report {
        self.fill_in_breakdowns();
        let count = self.count;
        let samples = if self.is_batched {
            "batches"
        } else {
            "replications"
        };
        for (mut warning, times) in std::mem::take(&mut self.warnings) {
            if !self.is_batched && count > 1 && !warning.detail.is_empty() {
                warning.detail = format!(
                    "in {} of {count} replications; in one, {}",
                    times.min(count),
                    warning.detail
                );
            }
            if self.is_batched || warning.is_decisive || 2 * times >= count {
                self.layout.warnings.push(warning);
            }
        }
        if let Some((name, share)) = self
            .loosest(&plan.metrics)
            .filter(|_| !self.is_precise(plan))
        {
            let reached = if share.is_finite() {
                format!("is within only {}", quantity(share, None, Unit::Fraction))
            } else {
                "has no relative precision".to_owned()
            };
            self.layout.warn(format!(
                "the precision was not reached: after {count} {samples}, `{name}` {reached}"
            ));
        }
        let is_correlated = |name: &&str| {
            let (row, position) = self.layout.places[*name];
            self.is_batched && self.samples[row][position].is_correlated()
        };
        if let Some(name) = plan
            .metrics
            .of(&self.layout)
            .iter()
            .map(|metric| metric.name())
            .find(is_correlated)
        {
            let advice = "use fewer batches, a longer run or a longer warm-up";
            self.layout.warn(format!(
                "the batches of `{name}` are correlated, so its interval is too narrow: {advice}"
            ));
        }

        let metrics = self.layout.rows.iter_mut().flat_map(|row| &mut row.metrics);
        for (metric, Sample { moments, .. }) in metrics.zip(self.samples.iter().flatten()) {
            metric.mean = Some(moments.mean()).filter(|mean| mean.is_finite());
            metric.half_width =
                Summary::half_width(&mut self.quantiles, moments).filter(|half| half.is_finite());
        }
        if self.is_batched {
            self.layout.batches = Some(count);
        } else {
            self.layout.replications = count;
        }
        self.layout
    }
}

fn student_975(degrees_of_freedom: u64) -> f64 {
    let student = StudentsT::new(0.0, 1.0, degrees_of_freedom as f64);
    student
        .expect("there is a degree of freedom")
        .inverse_cdf(0.975)
}
