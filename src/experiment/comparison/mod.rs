//! Alternatives on common random numbers.

mod overviews;
mod paired;
mod report;

use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;

use paired::PairedRun;
pub(crate) use report::Estimate;
pub use report::{ComparisonReport, Difference, Verdict};

use super::builder::Experiment;
use super::error::ExperimentError;
use super::pool::{Pool, Progress, RunContext, Task};
use super::run::Runner;
use super::spread::Spread;
use super::work::Work;
use crate::stats::{Report, Unit};

/// If the baseline asks for one replication, which gives no interval.
const DEFAULT_REPLICATIONS: u64 = 10;

/// Runs alternatives on the same random numbers, and gives the interval of each one's difference from the first.
///
/// Replications are paired, so what chance does to both cancels out. All take the first's seed, count
/// of replications or batches, precision and [metrics](Experiment::metrics). One replication becomes ten.
///
/// ```
/// use sojourn::{Comparison, Verdict, prelude::*};
///
/// let trips = |extra: Span| {
///     Experiment::new(move |sim| sim.enter(|| Tally::new("trip").record(Stream::new("road").exp(1.hours()) + extra)))
/// };
/// let results = Comparison::new("direct", trips(Span::ZERO)).with("detour", trips(1.mins())).run()?;
/// let difference = results.difference("detour", "trip.mean").unwrap();
/// assert_eq!(difference.verdict(), Verdict::Higher);
/// assert!((difference.mean().unwrap() - 60.0).abs() < 1e-6);
/// # Ok::<(), ExperimentError>(())
/// ```
#[derive(Clone)]
#[must_use = "nothing happens until `run` is called"]
pub struct Comparison<'a> {
    names: Vec<String>,
    experiments: Vec<Experiment<'a>>,
    pool: Pool,
}

impl<'a> Comparison<'a> {
    /// A comparison with this baseline.
    pub fn new(name: impl Into<String>, baseline: Experiment<'a>) -> Comparison<'a> {
        Comparison {
            names: vec![name.into()],
            experiments: vec![baseline],
            pool: Pool::default(),
        }
    }

    /// Adds an alternative.
    pub fn with(mut self, name: impl Into<String>, alternative: Experiment<'a>) -> Self {
        self.names.push(name.into());
        self.experiments.push(alternative);
        self
    }

    /// Uses at most `threads` threads. With one, everything runs on the caller's.
    pub fn threads(mut self, threads: usize) -> Self {
        self.pool.threads = Some(threads);
        self
    }

    /// Tells `show` how far it is, often and from any thread.
    pub fn on_progress(mut self, show: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.pool.show = Some(Arc::new(show));
        self
    }

    /// Runs them all. The first run that fails ends it.
    pub fn run(&self) -> Result<ComparisonReport, ExperimentError> {
        Ok(self
            .run_spread(&Spread::here())?
            .expect("a run here has results"))
    }

    /// Like [`run`](Self::run), in shards or on MPI ranks. `None` if the results are for another to get.
    pub fn run_spread(&self, spread: &Spread) -> Result<Option<ComparisonReport>, ExperimentError> {
        let mut plan = self.experiments[0].plan.clone();
        if plan.count == 1 {
            plan.count = DEFAULT_REPLICATIONS;
        }
        if self.names.len() < 2
            || self.names.iter().collect::<HashSet<&String>>().len() < self.names.len()
        {
            return Err(ExperimentError::Invalid(
                "a comparison needs two or more alternatives with different names".to_owned(),
            ));
        }
        if plan.is_batched && plan.precision.is_some() {
            return Err(ExperimentError::Invalid(
                "a comparison runs to a precision by replications, not by batches".to_owned(),
            ));
        }
        let mut experiments = self.experiments.clone();
        for Experiment {
            plan: own,
            inspection,
            ..
        } in &mut experiments
        {
            (own.seed, own.count, own.is_batched) = (plan.seed, plan.count, plan.is_batched);
            (own.precision, own.metrics) = (plan.precision, plan.metrics.clone());
            own.check()?;
            inspection.check(own)?;
        }
        let runners: Vec<Runner<'_>> = experiments
            .iter()
            .enumerate()
            .map(|(index, experiment)| Runner::new(experiment, index == 0 && spread.is_leader()))
            .collect();
        // The joined reports mark what matters themselves.
        let chosen = std::mem::take(&mut plan.metrics);
        let run = |_: usize, replication: u64, context: &RunContext<'_>| {
            let paired = PairedRun {
                names: &self.names,
                runners: &runners,
                plan: &plan,
                chosen: &chosen,
                replication,
                context,
            };
            paired.run()
        };
        let plans: Vec<String> = experiments
            .iter()
            .map(|experiment| experiment.plan.identity())
            .collect();
        let identity = serde_json::json!([spread.model, self.names, plans]).to_string();
        let work = Work {
            pool: &self.pool,
            tasks: &[Task {
                plan: plan.clone(),
                outlives_failures: false,
            }],
            identity,
        };
        let inspected = experiments[0].inspection.replication;
        let Some((mut finished, warnings)) = spread.run(&work, None, inspected, run)? else {
            return Ok(None);
        };
        let mut joined = finished.remove(0).into_report()?;
        warnings
            .into_iter()
            .for_each(|warning| joined.warn(warning));
        Ok(Some(self.split(&joined)))
    }

    fn split(&self, joined: &Report) -> ComparisonReport {
        let mut differences = Vec::new();
        for row in joined.rows.iter().filter(|row| row.table.is_empty()) {
            let estimate = |key: String| {
                row.find(&key)
                    .map_or((None, None), |metric| (metric.mean(), metric.half_width()))
            };
            differences.extend(self.names.iter().enumerate().skip(1).map(|(index, name)| {
                Difference {
                    metric: row.name.clone(),
                    alternative: name.clone(),
                    unit: row
                        .metrics
                        .iter()
                        .map(|metric| metric.unit())
                        .find(|unit| *unit != Unit::Number)
                        .unwrap_or(Unit::Number),
                    baseline: estimate("0".to_owned()),
                    own: estimate(index.to_string()),
                    difference: estimate(format!("-{index}")),
                }
            }));
        }
        let mut frame = joined.clone();
        frame.keep(|_| false);
        ComparisonReport {
            names: self.names.clone(),
            differences,
            overviews: overviews::split(joined, self.names.len()),
            frame,
        }
    }
}

impl fmt::Debug for Comparison<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Comparison").field(&self.names).finish()
    }
}
