//! The results of a sweep.

use std::collections::HashSet;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::chart::Chart;
use super::grid::{Axis, Point};
use crate::stats::Report;
use crate::stats::table::{FEW_BEYOND, abridged, cell, printable, write_grid, write_warnings};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Outcome {
    pub(crate) point: Point,
    /// Over the runs that did not fail, if there are any.
    pub(crate) report: Option<Report>,
    pub(crate) failures: Vec<String>,
    /// The busiest part, if all were kept.
    pub(crate) bottleneck: Option<String>,
}

/// What a search has come to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Finding {
    /// The place of the axis that it went along, and that of the point which it found.
    pub(crate) factor: usize,
    pub(crate) found: Option<usize>,
    /// In a sentence.
    pub(crate) answer: String,
    /// Each goal's metric and limit.
    pub(crate) limits: Vec<(String, f64)>,
    /// One for each point.
    pub(crate) verdicts: Vec<String>,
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
    pub(crate) finding: Option<Finding>,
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

    /// Of a [search](crate::Sweep::find): the point at the edge of those that meet its goals, if any does.
    pub fn found(&self) -> Option<&Point> {
        Some(&self.outcomes.get(self.finding.as_ref()?.found?)?.point)
    }

    /// Reasons to doubt the results, and the runs that failed. Of many, it gives the first few.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.remarks().into_iter()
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
        let tried = if self.finding.is_some() { " tried" } else { "" };
        format!("{} points{tried}: {each}", self.outcomes.len())
    }

    /// The table, with its headings first.
    pub(crate) fn lines(&self) -> Vec<Vec<String>> {
        let counts: HashSet<u64> = self
            .points()
            .map(|(_, report)| report.batches.unwrap_or(report.replications))
            .collect();
        let has_counts = counts.len() > 1;
        let headings = self
            .axes
            .iter()
            .map(|axis| axis.name.clone())
            .chain(has_counts.then(|| "runs".to_owned()));
        let mut lines: Vec<Vec<String>> = vec![headings.chain(self.main.iter().cloned()).collect()];
        for Outcome { point, report, .. } in &self.outcomes {
            let count = has_counts.then(|| {
                report
                    .as_ref()
                    .map_or(0, |report| report.batches.unwrap_or(report.replications))
                    .to_string()
            });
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
        if let Some(finding) = &self.finding {
            let verdicts = ["goal"]
                .into_iter()
                .chain(finding.verdicts.iter().map(String::as_str));
            for (line, verdict) in lines.iter_mut().zip(verdicts.chain(std::iter::repeat(""))) {
                line.push(verdict.to_owned());
            }
        }
        lines
    }

    pub(crate) fn write_table(&self, f: &mut dyn fmt::Write) -> fmt::Result {
        if let Some(finding) = &self.finding {
            writeln!(f, "{}\n", printable(finding.answer.clone()))?;
        }
        f.write_str(&self.heading())?;
        write_grid(f, &self.lines(), self.axes.len(), &[])?;
        let mut shown = self
            .points()
            .flat_map(|(_, report)| self.main.iter().filter_map(|name| report.get(name)));
        if shown.any(|metric| metric.has_few_beyond) {
            write!(f, "\n\n{FEW_BEYOND}")?;
        }
        Ok(())
    }
}

impl fmt::Display for SweepReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_warnings(f, self.warnings())?;
        self.write_table(f)
    }
}
