//! The results of a sweep.

use std::collections::HashSet;
use std::fmt;

use super::chart::Chart;
use super::grid::{Axis, Point};
use crate::stats::Report;
use crate::stats::table::{abridged, cell, write_grid, write_warnings};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Outcome {
    pub(crate) point: Point,
    /// Over the runs that did not fail, if there are any.
    pub(crate) report: Option<Report>,
    pub(crate) failures: Vec<String>,
    /// The busiest part, if all were kept.
    pub(crate) bottleneck: Option<String>,
}

/// A report for each point of a [`Sweep`](crate::Sweep). It prints as a table of the main metrics.
#[derive(Clone, Debug, PartialEq)]
pub struct SweepReport {
    pub(crate) axes: Vec<Axis>,
    pub(crate) outcomes: Vec<Outcome>,
    /// The metrics of the table.
    pub(crate) main: Vec<String>,
    pub(crate) charts: Vec<Chart>,
    /// Those that are not of one point.
    pub(crate) warnings: Vec<String>,
}

impl SweepReport {
    /// Every point that has results, with the last factor changing fastest.
    pub fn points(&self) -> impl Iterator<Item = (&Point, &Report)> + Clone {
        self.outcomes
            .iter()
            .filter_map(|outcome| Some((&outcome.point, outcome.report.as_ref()?)))
    }

    /// The results at the point that has these values, in the order of the factors.
    pub fn at(&self, values: &[&str]) -> Option<&Report> {
        let is_it = |point: &Point| {
            point
                .values()
                .map(|(_, value)| value)
                .eq(values.iter().copied())
        };
        self.points()
            .find(|(point, _)| is_it(point))
            .map(|(_, report)| report)
    }

    /// Every run that failed, and why. The results of its point are over the other runs.
    pub fn failures(&self) -> impl Iterator<Item = (&Point, &str)> {
        self.outcomes.iter().flat_map(|outcome| {
            outcome
                .failures
                .iter()
                .map(|why| (&outcome.point, why.as_str()))
        })
    }

    /// The name of every metric that some point has.
    pub(crate) fn names(&self) -> Vec<&str> {
        let mut seen = HashSet::new();
        let names = self
            .points()
            .flat_map(|(_, report)| report.metrics())
            .map(|metric| metric.name());
        names.filter(|name| seen.insert(*name)).collect()
    }

    /// Its warnings and failures, cut short if there are many.
    pub(crate) fn remarks(&self) -> Vec<String> {
        let warnings = self.points().flat_map(|(point, report)| {
            report
                .warnings()
                .map(move |text| format!("at {point}: {text}"))
        });
        let failures = self
            .failures()
            .map(|(point, why)| format!("at {point}: {why}"));
        let own = self.warnings.iter().cloned();
        own.chain(abridged("warnings", warnings))
            .chain(abridged("failures", failures))
            .collect()
    }

    pub(crate) fn heading(&self) -> String {
        let headings: HashSet<String> = self.points().map(|(_, report)| report.heading()).collect();
        let each = match headings.iter().next() {
            Some(heading) if headings.len() == 1 => heading,
            _ => "means ± 95% confidence",
        };
        format!("{} points: {each}", self.outcomes.len())
    }

    /// The table, with its headings first.
    pub(crate) fn lines(&self) -> Vec<Vec<String>> {
        let counts: HashSet<u64> = self
            .points()
            .map(|(_, report)| report.replications())
            .collect();
        let has_counts = counts.len() > 1;
        let headings = self
            .axes
            .iter()
            .map(|axis| axis.name.clone())
            .chain(has_counts.then(|| "runs".to_owned()));
        let mut lines: Vec<Vec<String>> = vec![headings.chain(self.main.iter().cloned()).collect()];
        for Outcome { point, report, .. } in &self.outcomes {
            let count =
                has_counts.then(|| report.as_ref().map_or(0, Report::replications).to_string());
            let cells = self.main.iter().map(|name| match report {
                Some(report) => report.get(name).map_or_else(String::new, cell),
                None => "failed".to_owned(),
            });
            lines.push(
                point
                    .values()
                    .map(|(_, value)| value.to_owned())
                    .chain(count)
                    .chain(cells)
                    .collect(),
            );
        }
        lines
    }

    pub(crate) fn write_table(&self, f: &mut dyn fmt::Write) -> fmt::Result {
        f.write_str(&self.heading())?;
        write_grid(f, &self.lines(), self.axes.len(), &[])
    }
}

impl fmt::Display for SweepReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_table(f)?;
        write_warnings(f, self.remarks().into_iter())
    }
}
