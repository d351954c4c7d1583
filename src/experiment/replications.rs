//! Independent runs of a model that runs its simulation itself.

use std::sync::Arc;

use super::error::{ExperimentError, ReplicationError};
use super::plan::{Experiment, Length};
use crate::kernel::RunError;
use crate::simulation::Simulation;
use crate::stats::Report;

/// Runs a model several times on independent random streams, for means with confidence intervals.
///
/// The model runs each simulation as it likes. An [`Experiment`] does that for it, and so can also
/// find a warm-up, make batches and run to a precision. Threads change the results of neither.
///
/// ```
/// use sojourn::prelude::*;
///
/// let report = Replications::new(20).seed(7).run(|sim| {
///     sim.spawn(async {
///         let (rng, gaps) = (Stream::new("gaps"), Tally::new("gap"));
///         (0..100).for_each(|_| gaps.record(rng.exp(2.secs())));
///     });
///     sim.run()
/// })?;
/// let gap = report.get("gap.mean").unwrap();
/// assert!((gap.mean().unwrap() - 2.0).abs() < 2.0 * gap.half_width().unwrap());
/// # Ok::<(), sojourn::ReplicationError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "nothing happens until `run` is called"]
pub struct Replications {
    count: u64,
    seed: u64,
    threads: Option<usize>,
}

impl Replications {
    /// `count` replications with seed 1, on all cores.
    ///
    /// # Panics
    /// If `count` is zero.
    #[track_caller]
    pub fn new(count: u64) -> Replications {
        assert!(count > 0, "there must be at least one replication");
        Replications {
            count,
            seed: 1,
            threads: None,
        }
    }

    /// Sets the seed.
    pub fn seed(self, seed: u64) -> Replications {
        Replications { seed, ..self }
    }

    /// Uses at most `threads` threads. With one, everything runs on the caller's.
    pub fn threads(self, threads: usize) -> Replications {
        let threads = Some(threads.max(1));
        Replications { threads, ..self }
    }

    /// Has `model` build and run each simulation, and sums up their reports.
    pub fn run<T>(
        &self,
        model: impl Fn(&mut Simulation) -> Result<T, RunError> + Sync,
    ) -> Result<Report, ReplicationError> {
        let model = &model;
        let experiment = Experiment::of(Arc::new(move |sim| model(sim).map(drop)), Length::Driven);
        let experiment = experiment.seed(self.seed).replications(self.count);
        match self
            .threads
            .into_iter()
            .fold(experiment, Experiment::threads)
            .run()
        {
            Ok(report) => Ok(report),
            Err(ExperimentError::Run(failure)) => Err(failure),
            Err(other) => unreachable!("plain replications cannot be refused: {other}"),
        }
    }
}
