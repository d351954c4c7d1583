//! Means and confidence intervals over the reports of independent runs.

use std::collections::HashMap;

use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::stats::{Moments, Report};

/// Takes reports one at a time, so that memory does not grow with their number.
pub(super) struct Summary {
    /// Every row seen so far.
    layout: Report,
    samples: HashMap<String, Moments>,
}

impl Summary {
    pub(super) fn new(first: Report) -> Summary {
        let mut layout = first.clone();
        layout.replications = 0;
        let mut summary = Summary {
            layout,
            samples: HashMap::new(),
        };
        summary.add(first);
        summary
    }

    pub(super) fn add(&mut self, report: Report) {
        self.layout.replications += 1;
        if self.layout.period != report.period {
            self.layout.period = None;
        }
        for metric in report.metrics() {
            if let Some(value) = metric.mean {
                self.samples
                    .entry(metric.name().to_owned())
                    .or_default()
                    .add(value);
            }
        }
        for mut row in report.rows {
            row.metrics.retain(|metric| {
                let Some(known) = self.layout.get_mut(metric.name()) else {
                    return true;
                };
                known.in_table |= metric.in_table;
                // An empty tally does not know its unit.
                if metric.mean.is_some_and(|value| value != 0.0) {
                    known.unit = metric.unit;
                }
                false
            });
            if !row.metrics.is_empty() {
                self.layout.add(row);
            }
        }
    }

    pub(super) fn finish(mut self) -> Report {
        let mut quantiles = HashMap::new();
        for metric in self.layout.rows.iter_mut().flat_map(|row| &mut row.metrics) {
            let Some(sample) = self.samples.get(metric.name()) else {
                continue;
            };
            let count = sample.count();
            metric.mean = Some(sample.mean());
            metric.half_width = (count > 1).then(|| {
                let quantile = *quantiles
                    .entry(count)
                    .or_insert_with(|| student_975(count - 1));
                quantile * sample.std_dev() / (count as f64).sqrt()
            });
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
