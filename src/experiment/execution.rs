//! The methods that run an [`Experiment`].

use std::sync::{Arc, RwLock};

use super::builder::Experiment;
use super::error::ExperimentError;
use super::inspection::no_such_replication;
use super::pool::{RunContext, Task};
use super::run::Runner;
use super::spread::Spread;
use super::work::Work;
use crate::stats::Report;
use crate::trace::{Story, Trace};

impl Experiment<'_> {
    /// Builds the model and runs only its first instant: a quick way to learn its metrics.
    /// A [driven](Self::driven) model makes its whole run.
    pub fn at_start(&self) -> Result<Report, ExperimentError> {
        self.plan.check()?;
        Ok(Runner::new(self, false).probe(false)?)
    }

    /// The story of one request of the [inspected](Self::inspect) replication, with who was served while it
    /// waited. It runs only that replication, up to the request's end.
    ///
    /// ```
    /// use sojourn::prelude::*;
    ///
    /// let experiment = Experiment::new(|sim| sim.enter(|| {
    ///     let desk = Resource::new("desk", 1);
    ///     Workload::open("visit", 1.secs()).limit(2).start(move |_| desk.acquire(1).use_for(4.secs()));
    /// }));
    /// let report = experiment.clone().breakdown().run()?;
    /// let slowest = report.slowest().next().unwrap();
    /// let story = experiment.inspect(slowest.replication()).explain(slowest.name())?;
    /// assert!(story.contains("desk served visit#1 for 3 s"));
    /// # Ok::<(), ExperimentError>(())
    /// ```
    pub fn explain(&self, request: &str) -> Result<String, ExperimentError> {
        let story = Story::default();
        let trace = Trace::explain_into(request, Arc::clone(&story));
        let replay = self.clone().partitions(1).breakdown().trace(trace);
        let (replication, most) = (replay.inspection.replication, replay.plan.runs().1);
        replay.plan.check()?;
        if replication >= most {
            return Err(no_such_replication(replication, most));
        }
        let outcome =
            Runner::new(&replay, false).run(replication, &RunContext::alone(&RwLock::new(())));
        // A model that runs itself may fail for being stopped, and a failed run has a story too.
        match story.get().cloned() {
            Some(Ok(story)) => Ok(story),
            told => {
                outcome?;
                let why = told.and_then(Result::err).unwrap_or_default();
                Err(ExperimentError::Invalid(format!(
                    "in replication {replication}, {why}"
                )))
            }
        }
    }

    /// Runs it, and sums up the runs in one report. The first that fails ends it.
    pub fn run(&self) -> Result<Report, ExperimentError> {
        Ok(self
            .run_spread(&Spread::here())?
            .expect("a run here has results"))
    }

    /// Like [`run`](Self::run), in shards or on MPI ranks. `None` if the results are for another to get.
    pub fn run_spread(&self, spread: &Spread) -> Result<Option<Report>, ExperimentError> {
        self.plan.check()?;
        self.inspection.check(&self.plan)?;
        let runner = Runner::new(self, spread.is_leader());
        let tasks = [Task {
            plan: self.plan.clone(),
            outlives_failures: false,
        }];
        let work = Work {
            pool: &self.pool,
            tasks: &tasks,
            identity: format!("{} {}", spread.model, self.plan.identity()),
        };
        let run =
            |_: usize, replication: u64, context: &RunContext<'_>| runner.run(replication, context);
        let results = match spread {
            #[cfg(feature = "mpi")]
            _ if let Some(job) = spread.job().filter(|_| self.plan.partitions > 1) => {
                job.split(self, &work, run)?
            }
            _ => spread.run(&work, None, self.inspection.replication, run)?,
        };
        let Some((mut finished, warnings)) = results else {
            return Ok(None);
        };
        let mut report = finished.remove(0).into_report()?;
        warnings
            .into_iter()
            .for_each(|warning| report.warn(warning));
        Ok(Some(report))
    }
}
