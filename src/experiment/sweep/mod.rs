//! An experiment at every combination of some factors.

mod chart;
mod grid;
mod report;
mod search;

use std::collections::{BTreeSet, HashSet};
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

pub use chart::Chart;
pub(crate) use grid::Axis;
pub use grid::Point;
pub use report::SweepReport;
pub(crate) use report::{Finding, Outcome};

use super::builder::Experiment;
use super::error::ExperimentError;
use super::pool::{Finished, Pool, Progress, RunContext, RunOutcome, Task};
use super::run::Runner;
use super::spread::Spread;
use super::summary::sum_up_run;
use super::work::Work;
use crate::stats::{Choice, Report};

/// The most metrics of all points together. Each takes about 200 bytes until the sweep ends.
const MOST_METRICS: usize = 20_000_000;
/// A table of more is no longer read at a glance.
const MOST_MAIN_METRICS: usize = 24;

/// Runs an [`Experiment`] at every combination of the values of some factors.
///
/// All the runs share one set of threads. One that fails is reported, and the others go on.
///
/// ```
/// use sojourn::{Sweep, prelude::*};
///
/// async fn clerk(pause: Span) {
///     let letters = Counter::new("letters");
///     loop {
///         hold(pause + 1.mins()).await;
///         letters.add(1);
///     }
/// }
///
/// let sweep = Sweep::new().vary("pause", [1.mins(), 4.mins()]).vary("hours", 1..=3);
/// let results = sweep.run(|point| {
///     let (pause, hours): (Span, u32) = (point.get("pause"), point.get("hours"));
///     Experiment::new(move |sim| sim.spawn(clerk(pause))).duration(hours.hours())
/// })?;
/// assert_eq!(results.at(&["240s", "2"]).unwrap()["letters.count"], 24.0);
/// # Ok::<(), ExperimentError>(())
/// ```
#[derive(Clone, Default)]
#[must_use = "nothing happens until `run` is called"]
pub struct Sweep {
    axes: Vec<Axis>,
    kept: Choice,
    charts: Vec<Chart>,
    journal: Option<(PathBuf, String)>,
    pool: Pool,
}

impl Sweep {
    /// The most combinations that a sweep can have.
    pub const MOST_POINTS: usize = 100_000;

    /// A sweep with no factors yet.
    pub fn new() -> Sweep {
        Sweep::default()
    }

    /// Adds a factor, or gives one new values. They are kept as the text that they print as.
    pub fn vary(
        mut self,
        name: impl Into<String>,
        values: impl IntoIterator<Item = impl ToString>,
    ) -> Sweep {
        let values = values
            .into_iter()
            .take(Sweep::MOST_POINTS + 1)
            .map(|value| value.to_string());
        let axis = Axis {
            name: name.into(),
            values: values.collect(),
        };
        match self.axes.iter_mut().find(|known| known.name == axis.name) {
            Some(known) => *known = axis,
            None => self.axes.push(axis),
        }
        self
    }

    /// Keeps only these metrics, by names in which `*` stands for any text, and prints them.
    ///
    /// By default it keeps all, and prints those that [matter](Experiment::metrics).
    pub fn metrics(self, names: impl IntoIterator<Item = impl Into<String>>) -> Sweep {
        Sweep {
            kept: Choice::new(names),
            ..self
        }
    }

    /// Adds a chart to its page. With none, each printed metric has one.
    pub fn chart(mut self, chart: Chart) -> Sweep {
        self.charts.push(chart);
        self
    }

    /// Writes each finished run to the file at `path`, and takes from it those of an earlier try.
    ///
    /// `model` says which model this is: change it whenever the model changes. A journal with another
    /// `model`, other factors or other experiments is refused.
    pub fn journal(self, path: impl Into<PathBuf>, model: impl Into<String>) -> Sweep {
        Sweep {
            journal: Some((path.into(), model.into())),
            ..self
        }
    }

    /// Uses at most `threads` threads. With one, everything runs on the caller's.
    pub fn threads(mut self, threads: usize) -> Sweep {
        self.pool.threads = Some(threads);
        self
    }

    /// Tells `show` how far it is, often and from any thread.
    pub fn on_progress(mut self, show: impl Fn(Progress) + Send + Sync + 'static) -> Sweep {
        self.pool.show = Some(Arc::new(show));
        self
    }

    /// Every combination, with the last factor changing fastest.
    pub fn points(&self) -> Result<Vec<Point>, ExperimentError> {
        if self.axes.is_empty() {
            return Err(ExperimentError::Invalid(
                "the sweep has nothing to vary".to_owned(),
            ));
        }
        for Axis { name, values } in &self.axes {
            let mut seen = HashSet::new();
            if let Some(twice) = values.iter().find(|value| !seen.insert(*value)) {
                return Err(ExperimentError::Invalid(format!(
                    "`{name}` has the value `{twice}` twice"
                )));
            }
            if values.is_empty() {
                return Err(ExperimentError::Invalid(format!("`{name}` has no values")));
            }
        }
        Point::all(&self.axes, Sweep::MOST_POINTS).ok_or_else(|| {
            ExperimentError::Invalid(format!(
                "the sweep has more than the limit of {} points",
                Sweep::MOST_POINTS
            ))
        })
    }

    /// Asks `at` for the experiment of each point, in order, and then runs them all.
    pub fn run<'a>(
        &self,
        at: impl FnMut(&Point) -> Experiment<'a>,
    ) -> Result<SweepReport, ExperimentError> {
        Ok(self
            .run_spread(&Spread::here(), at)?
            .expect("a run here has results"))
    }

    /// Like [`run`](Self::run), in shards or on MPI ranks. `None` if the results are for another to get.
    pub fn run_spread<'a>(
        &self,
        spread: &Spread,
        at: impl FnMut(&Point) -> Experiment<'a>,
    ) -> Result<Option<SweepReport>, ExperimentError> {
        let points = self.points()?;
        let mut experiments: Vec<Experiment<'a>> = points.iter().map(at).collect();
        for Experiment { plan, .. } in &mut experiments {
            if plan.metrics.0.is_empty() {
                plan.metrics = self.kept.clone();
            }
            plan.check()?;
        }
        let tasks: Vec<Task> = experiments
            .iter()
            .map(|experiment| Task {
                plan: experiment.plan.clone(),
                outlives_failures: true,
            })
            .collect();
        let runners: Vec<Runner<'_>> = experiments
            .iter()
            .enumerate()
            .map(|(index, experiment)| Runner::new(experiment, index == 0 && spread.is_leader()))
            .collect();
        self.check_names(&runners, &tasks[0].plan.metrics)?;
        let run = |index: usize, replication: u64, context: &RunContext<'_>| -> RunOutcome {
            let plan = &tasks[index].plan;
            runners[index].run_with(replication, context, |reports| {
                let mut refusal = Ok(());
                let trimmed = reports.map_while(|mut report| {
                    refusal = self.trim(&mut report, &plan.metrics, points.len());
                    refusal.is_ok().then_some(report)
                });
                let report = sum_up_run(trimmed, plan);
                refusal.map(|()| report)
            })
        };
        let (journal, model) = self
            .journal
            .as_ref()
            .map(|(path, model)| (path.as_path(), model))
            .unzip();
        let work = Work {
            pool: &self.pool,
            tasks: &tasks,
            identity: self.identity(model.unwrap_or(&spread.model), &tasks),
        };
        let results = spread.run(&work, journal, 0, run)?;
        Ok(results.map(|(finished, warnings)| {
            self.collect(points, finished, &tasks[0].plan.metrics, warnings)
        }))
    }

    /// What tells this sweep from any other.
    fn identity(&self, model: &str, tasks: &[Task]) -> String {
        let plans: Vec<String> = tasks.iter().map(|task| task.plan.identity()).collect();
        let charted = (!self.kept.0.is_empty()).then(|| self.charted().0);
        serde_json::json!([model, self.axes, self.kept.0, charted, plans]).to_string()
    }

    fn charted(&self) -> Choice {
        Choice::new(self.charts.iter().flat_map(|chart| &chart.metrics))
    }

    /// Refuses a slip in a name before the sweep, not after it. A metric need only be at one point.
    fn check_names(&self, runners: &[Runner<'_>], watched: &Choice) -> Result<(), ExperimentError> {
        let named = Choice([self.kept.0.clone(), watched.0.clone(), self.charted().0].concat());
        let mut names: BTreeSet<String> = BTreeSet::new();
        let mut probes = runners
            .iter()
            .map(|runner| runner.probe(false))
            .chain(std::iter::once_with(|| runners[0].probe(true)));
        while !named
            .0
            .iter()
            .all(|pattern| names.iter().any(|name| Choice::matches(pattern, name)))
        {
            let Some(more) = probes.next() else {
                let unknown = named
                    .unmatched(names.iter().map(String::as_str))
                    .filter(|_| !names.is_empty());
                return unknown.map_or(Ok(()), |unknown| {
                    Err(ExperimentError::unknown_metric(unknown))
                });
            };
            names.extend(
                more.iter()
                    .flat_map(Report::metrics)
                    .map(|metric| metric.name().to_owned()),
            );
        }
        Ok(())
    }

    fn trim(
        &self,
        report: &mut Report,
        watched: &Choice,
        points: usize,
    ) -> Result<(), ExperimentError> {
        let charted = self.charted();
        report.keep(|metric| {
            self.kept.0.is_empty()
                || [&self.kept, watched, &charted]
                    .iter()
                    .any(|choice| choice.includes(metric.name()))
        });
        let count = report.places.len();
        if count.saturating_mul(points) > MOST_METRICS {
            return Err(ExperimentError::Invalid(format!(
                "{points} points of {count} metrics each are over the limit of {MOST_METRICS}: choose some metrics"
            )));
        }
        Ok(())
    }

    fn collect(
        &self,
        points: Vec<Point>,
        finished: Vec<Finished>,
        watched: &Choice,
        warnings: Vec<String>,
    ) -> SweepReport {
        let outcomes =
            points
                .into_iter()
                .zip(finished)
                .map(|(point, Finished { report, failures })| Outcome {
                    point,
                    bottleneck: report
                        .as_ref()
                        .filter(|_| self.kept.0.is_empty())
                        .and_then(|report| report.bottleneck().map(str::to_owned)),
                    report,
                    failures: failures.iter().map(ToString::to_string).collect(),
                });
        let mut results = SweepReport {
            axes: self.axes.clone(),
            outcomes: outcomes.collect(),
            main: Vec::new(),
            charts: self.charts.clone(),
            warnings,
            finding: None,
        };
        let printed = if self.kept.0.is_empty() {
            watched
        } else {
            &self.kept
        };
        let mut seen = HashSet::new();
        let main = results
            .points()
            .flat_map(|(_, report)| printed.of(report))
            .map(|metric| metric.name());
        results.main = main
            .filter(|name| seen.insert(*name))
            .take(MOST_MAIN_METRICS)
            .map(str::to_owned)
            .collect();
        results
    }
}

impl fmt::Debug for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sweep")
            .field("axes", &self.axes)
            .finish_non_exhaustive()
    }
}
