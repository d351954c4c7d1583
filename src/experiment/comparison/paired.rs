//! One run of every alternative, joined into one report.

use std::collections::HashSet;
use std::sync::RwLock;

use super::overviews;
use crate::experiment::error::ExperimentError;
use crate::experiment::plan::Plan;
use crate::experiment::pool::{RunContext, RunOutcome};
use crate::experiment::run::{Reports, Runner};
use crate::experiment::summary::sum_up_run;
use crate::stats::{Basis, Choice, Metric, Report, Row};

/// For a replication or for each batch, the reports of some alternatives in their order.
type Samples<'a> = &'a mut dyn Iterator<Item = Vec<Report>>;

pub(super) struct PairedRun<'a> {
    pub(super) names: &'a [String],
    pub(super) runners: &'a [Runner<'a>],
    /// The plan of the joined reports.
    pub(super) plan: &'a Plan,
    pub(super) chosen: &'a Choice,
    pub(super) replication: u64,
    pub(super) context: &'a RunContext<'a>,
}

impl PairedRun<'_> {
    pub(super) fn run(&self) -> RunOutcome {
        if self.plan.is_batched {
            return self.run_in_step(0, &mut std::iter::repeat_with(Vec::new));
        }
        let (mut reports, count) = (Vec::new(), self.runners.len() as f64);
        for (index, runner) in self.runners.iter().enumerate() {
            let on_progress =
                |share: f64| (self.context.on_progress)((index as f64 + share) / count);
            let context = RunContext {
                on_progress: &on_progress,
                ..*self.context
            };
            match self.blame(index, runner.run(self.replication, &context))? {
                Some(report) => reports.push(report),
                None => return Ok(None),
            }
        }
        self.sum_up(&mut std::iter::once(reports))
    }

    /// Starts the alternatives from `index` on, each within the run of the one before. All then advance
    /// a batch at a time, so no batch has to be kept for its partners.
    fn run_in_step(&self, index: usize, earlier: Samples<'_>) -> RunOutcome {
        let Some(runner) = self.runners.get(index) else {
            return self.sum_up(earlier);
        };
        // The first alternative's progress stands for that of all.
        let lock = RwLock::new(());
        let context = if index == 0 {
            *self.context
        } else {
            RunContext::alone(&lock)
        };
        let outcome = runner.run_with(self.replication, &context, |own: Reports<'_>| {
            let mut samples = (&mut *earlier).zip(own).map(|(mut reports, report)| {
                reports.push(report);
                reports
            });
            self.run_in_step(index + 1, &mut samples)
        });
        self.blame(index, outcome)
    }

    /// Names the alternative `index` in a failure that names none yet.
    fn blame(&self, index: usize, mut outcome: RunOutcome) -> RunOutcome {
        if let Err(ExperimentError::Run(failure)) = &mut outcome {
            (failure.alternative).get_or_insert_with(|| self.names[index].clone());
        }
        outcome
    }

    /// Refuses a chosen metric that no report of the first replication has.
    fn sum_up(&self, samples: Samples<'_>) -> RunOutcome {
        let (mut missing, mut latest) = (self.chosen.clone(), Vec::new());
        let joined = samples.map(|reports| {
            latest = reports;
            (missing.0)
                .retain(|pattern| !names_in(&latest).any(|name| Choice::matches(pattern, name)));
            self.join(&latest)
        });
        let report = sum_up_run(joined, self.plan);
        if self.replication == 0
            && report.is_some()
            && let Some(unknown) = missing.unmatched(names_in(&latest))
        {
            return Err(ExperimentError::unknown_metric(unknown));
        }
        Ok(report)
    }

    /// For each metric, a row with the keys `0`, `1`... for the alternatives, and `-1`... for their differences.
    fn join(&self, reports: &[Report]) -> Report {
        let mut joined = Report::new(reports[0].seed, Default::default(), Default::default());
        joined.period = reports[0]
            .period
            .filter(|period| reports.iter().all(|report| report.period == Some(*period)));
        let mut seen = HashSet::new();
        for metric in reports
            .iter()
            .flat_map(|report| self.chosen.of(report))
            .filter(|metric| seen.insert(metric.name()))
        {
            let value = |index: usize| reports[index].get(metric.name())?.mean();
            let basis = |index: usize| {
                let own = reports[index].get(metric.name());
                own.map_or(Basis::Run, |own| own.basis.clone())
            };
            let mut row = Row::new("", metric.name());
            for index in 0..reports.len() {
                let difference = value(index)
                    .zip(value(0))
                    .map(|(own, baseline)| own - baseline);
                row = row
                    .with(&index.to_string(), value(index), metric.unit())
                    .headline(&index.to_string());
                row.last_metric().basis = basis(index);
                row = row.with(&format!("-{index}"), difference, metric.unit());
                if basis(index) != Basis::Run && basis(0) != Basis::Run {
                    row.last_metric().basis = Basis::Difference;
                }
            }
            joined.add(row);
        }
        for (index, (name, report)) in self.names.iter().zip(reports).enumerate() {
            overviews::add(&mut joined, index, report.overview());
            for mut population in report.populations.iter().cloned() {
                population.context = format!("{name}: ");
                joined.populations.push(population);
            }
            joined
                .warnings
                .extend(report.warnings.iter().cloned().map(|mut warning| {
                    warning.text = format!("{name}: {}", warning.text);
                    warning
                }));
        }
        joined
    }
}

fn names_in(reports: &[Report]) -> impl Iterator<Item = &str> + Clone {
    reports.iter().flat_map(Report::metrics).map(Metric::name)
}
