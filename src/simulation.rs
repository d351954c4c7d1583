//! One simulation: its clock, processes and statistics.

use std::fmt;
use std::rc::Rc;

use crate::kernel::{Ended, Kernel, Limits, Process, RunError, Span, Time, spawn, stop};
use crate::stats::{Report, report, reset_statistics};

/// A clock with its processes and parts. Dropping it drops them all.
///
/// Parts are made inside it: in a process, or in [`enter`](Self::enter). Their handles also work
/// between runs. A program can have any number of simulations, on one thread or on many.
///
/// ```
/// use sojourn::prelude::*;
///
/// let mut sim = Simulation::new();
/// let ticks = sim.enter(|| Counter::new("ticks"));
/// sim.spawn(async move {
///     loop {
///         hold(1.secs()).await;
///         ticks.add(1);
///     }
/// });
/// sim.run_for(10.secs())?;
/// assert_eq!(ticks.count(), 10);
/// sim.run_until(1.mins())?;
/// assert_eq!(ticks.count(), 60);
/// # Ok::<(), RunError>(())
/// ```
pub struct Simulation {
    kernel: Rc<Kernel>,
}

impl Simulation {
    /// An empty simulation with seed 1.
    pub fn new() -> Simulation {
        Simulation::seeded(1)
    }

    /// An empty simulation whose random streams follow from `seed`.
    pub fn seeded(seed: u64) -> Simulation {
        Simulation::replication(seed, 0)
    }

    /// What [`Replications`](crate::Replications) makes for replication `index`, counted from 0.
    pub fn replication(seed: u64, index: u64) -> Simulation {
        Simulation {
            kernel: Kernel::new(seed, index),
        }
    }

    /// Calls `setup` inside the simulation, where it can make parts and spawn processes.
    pub fn enter<R>(&self, setup: impl FnOnce() -> R) -> R {
        self.kernel.enter(setup)
    }

    /// [`spawn`]s a process.
    #[track_caller]
    pub fn spawn<F: Future + 'static>(&self, future: F) -> Process<F::Output> {
        self.enter(|| spawn(future))
    }

    /// The simulated time.
    pub fn now(&self) -> Time {
        self.kernel.now()
    }

    /// Runs until nothing is scheduled. The clock stays at the last event.
    pub fn run(&mut self) -> Result<Ended, RunError> {
        self.kernel.run(None)
    }

    /// Runs for `span` more; see [`run_until`](Self::run_until).
    #[track_caller]
    pub fn run_for(&mut self, span: Span) -> Result<Ended, RunError> {
        self.run_until(self.now() + span)
    }

    /// Runs every event up to and including `end`. Unless stopped, the clock then stands at `end`.
    ///
    /// # Panics
    /// If `end` is in the past.
    #[track_caller]
    pub fn run_until(&mut self, end: impl Into<Time>) -> Result<Ended, RunError> {
        let (end, now) = (end.into(), self.now());
        assert!(end >= now, "cannot run until {end}: it is {now} already");
        self.kernel.run(Some(end))
    }

    /// Runs for `span` and then [resets the statistics](reset_statistics).
    #[track_caller]
    pub fn warm_up(&mut self, span: Span) -> Result<Ended, RunError> {
        let ended = self.run_for(span)?;
        self.enter(reset_statistics);
        Ok(ended)
    }

    /// Spawns `future`, runs until it finishes, and returns its result.
    ///
    /// If the run ends before that, the process is cancelled.
    pub fn block_on<F: Future + 'static>(&mut self, future: F) -> Result<F::Output, RunError> {
        let main = crate::process("main");
        let main = self.enter(|| {
            main.spawn(async {
                let output = future.await;
                stop();
                output
            })
        });
        let ended = self.run();
        let output = self.enter(|| main.cancel());
        let (why, time) = (ended?, self.now());
        output.ok_or(RunError::Unfinished { time, why })
    }

    /// The statistics from the last reset up to now.
    pub fn report(&self) -> Report {
        self.enter(report)
    }

    /// Sets how many steps at one instant count as an endless loop: 100 million at first.
    ///
    /// A step is a process resuming, or a wait that is served at once.
    pub fn set_step_limit(&mut self, steps_per_instant: u64) {
        self.kernel.limits.update(|limits| Limits {
            steps_per_instant,
            ..limits
        });
    }

    /// Sets how many processes may be alive at once: 50 million at first, and at most 2^30.
    pub fn set_process_limit(&mut self, processes: usize) {
        self.kernel.limits.update(|limits| Limits {
            processes,
            ..limits
        });
    }
}

impl Default for Simulation {
    fn default() -> Simulation {
        Simulation::new()
    }
}

impl Drop for Simulation {
    fn drop(&mut self) {
        self.kernel.shut_down();
    }
}

impl fmt::Debug for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulation")
            .field("seed", &self.kernel.seed)
            .field("replication", &self.kernel.replication)
            .field("now", &self.now())
            .finish()
    }
}
