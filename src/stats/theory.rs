//! Figures that were worked out, alone and beside those that were measured.

use super::report::{Metric, Report, Row, Unit};
use crate::kernel::Time;

pub(super) const BESIDE_THEORY: &str = "Beside theory";

impl Report {
    /// An empty report for figures from theory. It has no [replications](Self::replications).
    pub fn theory() -> Report {
        let mut report = Report::new(1, Time::ZERO, Time::ZERO);
        (report.replications, report.period) = (0, None);
        report
    }

    /// Adds a table of the metrics that `theory` has too, and takes over its notes and warnings.
    ///
    /// A metric `NAME` gains `NAME.simulated`, `NAME.theory`, and `NAME.difference` as a share of the theory.
    ///
    /// ```
    /// use sojourn::{Row, Unit, prelude::*};
    ///
    /// let mut theory = Report::theory();
    /// theory.add(Row::new("Stocks", "stock").with("mean", 4.0, Unit::Number));
    ///
    /// let mut sim = Simulation::new();
    /// sim.enter(|| Level::new("stock", 5.0));
    /// sim.run_for(1.days())?;
    /// assert_eq!(sim.report().beside(&theory)["stock.mean.difference"], 0.25);
    /// # Ok::<(), RunError>(())
    /// ```
    #[must_use]
    pub fn beside(mut self, theory: &Report) -> Report {
        let rows: Vec<Row> = theory
            .metrics()
            .filter_map(|expected| contrast(self.get(expected.name())?, expected))
            .collect();
        rows.into_iter().for_each(|row| self.add(row));
        self.notes.extend(theory.notes.iter().cloned());
        self.warnings.extend(theory.warnings.iter().cloned());
        self
    }
}

fn contrast(measured: &Metric, expected: &Metric) -> Option<Row> {
    let (value, unit) = (expected.mean?, expected.unit);
    let difference = measured.mean.map(|mean| (mean - value) / value);
    let mut row = Row::new(BESIDE_THEORY, measured.name())
        .with("simulated", measured.mean, unit)
        .with("theory", value, unit)
        .with("difference", difference, Unit::Fraction);
    row.metrics[0].half_width = measured.half_width;
    row.metrics[0].has_few_beyond = measured.has_few_beyond;
    row.metrics[2].half_width = (measured.half_width)
        .map(|half| half / value.abs())
        .filter(|half| half.is_finite());
    Some(row)
}
