//! Independent runs on all cores.

use rayon::prelude::*;

use super::summary::Summary;
use crate::kernel::RunError;
use crate::simulation::Simulation;
use crate::stats::Report;

/// Reports wait in memory until their batch is complete, since they are added up in order.
const BATCH_PER_THREAD: u64 = 32;

/// Runs a model several times on independent random streams, for means with confidence intervals.
///
/// The results do not depend on the number of threads.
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

/// The first replication that failed. [`Simulation::replication`] repeats it alone.
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[error("replication {replication} of seed {seed} failed: {error}")]
#[non_exhaustive]
pub struct ReplicationError {
    /// The seed.
    pub seed: u64,
    /// The replication, counted from 0.
    pub replication: u64,
    /// What went wrong.
    pub error: RunError,
}

// `main` and `unwrap` show errors through `Debug`.
impl std::fmt::Debug for ReplicationError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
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
        let run_one = |replication: u64| {
            let mut sim = Simulation::replication(self.seed, replication);
            let failure = |error: RunError| ReplicationError {
                seed: self.seed,
                replication,
                error,
            };
            let outcome = model(&mut sim).and_then(|_| sim.finish_traces());
            outcome.map(|()| sim.report()).map_err(failure)
        };
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let threads = self.threads.unwrap_or_else(cores).min(self.count as usize);
        // If threads cannot be had, the caller's gives the same results.
        let pool = (threads > 1)
            .then(|| {
                rayon::ThreadPoolBuilder::new()
                    .num_threads(threads)
                    .build()
                    .ok()
            })
            .flatten();

        let mut summary: Option<Summary> = None;
        let mut done = 0;
        while done < self.count {
            // The first batch is short, so that a broken model fails soon.
            let size = if done == 0 { 1 } else { BATCH_PER_THREAD } * threads as u64;
            let batch = done..self.count.min(done + size);
            let reports: Vec<Result<Report, ReplicationError>> = match &pool {
                Some(pool) => pool.install(|| batch.into_par_iter().map(run_one).collect()),
                None => vec![run_one(done)],
            };
            done += reports.len() as u64;
            for report in reports {
                match &mut summary {
                    Some(summary) => summary.add(report?),
                    None => summary = Some(Summary::new(report?)),
                }
            }
        }
        Ok(summary.expect("there is at least one replication").finish())
    }
}
