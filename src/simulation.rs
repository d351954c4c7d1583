//! One simulation: its clock, processes and statistics.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use crate::kernel::{
    Blocked, Deadlock, Ended, Kernel, Limits, Process, RunError, Span, Time, TraceKind, WaitGraph,
    spawn, stop,
};
use crate::stats::{
    Report, Warning, WarningKind, blockages, may_deadlock, report, reset_statistics,
};
use crate::trace::{Trace, Tracer, warn};

/// A clock with its processes and parts. Dropping it drops them all, and their destructors can use its handles.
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
    tracer: Option<Tracer>,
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

    /// What an [`Experiment`](crate::Experiment) makes for replication `index`, counted from 0.
    pub fn replication(seed: u64, index: u64) -> Simulation {
        let mut sim = Simulation::untraced(seed, index);
        // The lines of several replications would be mixed up.
        if let Some(trace) = Tracer::requested().filter(|_| index == 0) {
            sim.trace(trace);
        }
        sim
    }

    /// Whatever `RUST_LOG` says.
    pub(crate) fn untraced(seed: u64, index: u64) -> Simulation {
        Simulation {
            kernel: Kernel::new(seed, index),
            tracer: None,
        }
    }

    /// Has each [`Workload`](crate::Workload) report where the time of its requests goes, as
    /// `{name}.spent.{part}.wait` and `.service`, and list the [slowest](Report::slowest). That changes no other result.
    ///
    /// ```
    /// use sojourn::prelude::*;
    ///
    /// let mut sim = Simulation::new();
    /// sim.enable_breakdown();
    /// sim.enter(|| {
    ///     let desk = Resource::new("desk", 1);
    ///     Workload::closed("visit", 2, Span::ZERO).limit(2).start(move |_| desk.acquire(1).use_for(4.secs()));
    /// });
    /// sim.run()?;
    /// assert_eq!(sim.report()["visit.spent.desk.wait"], 2.0);
    /// assert_eq!(sim.report()["visit.spent.desk.service"], 4.0);
    /// # Ok::<(), RunError>(())
    /// ```
    pub fn enable_breakdown(&mut self) {
        self.kernel.start_logging_time();
    }

    pub(crate) fn has_traces(&self) -> bool {
        self.tracer.is_some()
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
        self.advance(None)
    }

    /// Runs for `span` more; see [`run_until`](Self::run_until).
    #[track_caller]
    pub fn run_for(&mut self, span: Span) -> Result<Ended, RunError> {
        self.run_until(self.now() + span)
    }

    /// Runs every event up to and including `end`. Unless stopped, the clock then stands at `end`.
    /// [`Time::MAX`] never comes, so with that it is the same as [`run`](Self::run).
    ///
    /// # Panics
    /// If `end` is in the past.
    #[track_caller]
    pub fn run_until(&mut self, end: impl Into<Time>) -> Result<Ended, RunError> {
        let (end, now) = (end.into(), self.now());
        assert!(end >= now, "cannot run until {end}: it is {now} already");
        self.advance(Some(end))
    }

    fn advance(&mut self, until: Option<Time>) -> Result<Ended, RunError> {
        let kernel = &*self.kernel;
        let outcome = kernel.enter(|| {
            let outcome = kernel.run(until, || {
                may_deadlock(kernel).then(|| self.deadlock()).flatten()
            });
            if kernel.is_traced() {
                match &outcome {
                    Ok(why) => {
                        kernel.trace(TraceKind::Act, None, format_args!("the run ends: {why}"))
                    }
                    Err(error) => error.to_string().lines().for_each(|line| {
                        kernel.trace(TraceKind::Act, None, format_args!("{line}"))
                    }),
                }
            }
            outcome
        });
        let written = self.tracer.as_ref().map_or(Ok(()), Tracer::flush);
        outcome.and_then(|why| written.map(|()| why))
    }

    /// For a partition: runs up to `horizon`, and leaves the clock at the last event.
    pub(crate) fn run_within(&mut self, horizon: Time) -> Result<Ended, RunError> {
        self.enter(|| self.kernel.run_within(horizon))
    }

    /// For a partition: like `run_until`, but what waits here may be waiting for another.
    pub(crate) fn skip_to(&mut self, end: Time) -> Result<(), RunError> {
        self.enter(|| self.kernel.run(Some(end), || None)).map(drop)
    }

    pub(crate) fn next_event(&self) -> Option<Time> {
        self.kernel.next_event()
    }

    pub(crate) fn processes(&self) -> usize {
        self.kernel.processes().len()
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
        let main = crate::kernel::process("main");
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
        let mut report = self.enter(report);
        self.add_recordings(&mut report);
        self.warn_of_deadlock(&mut report);
        report
    }

    pub(crate) fn warn_of_deadlock(&self, report: &mut Report) {
        let may_have_one = self.enter(|| may_deadlock(&self.kernel));
        let Some(deadlock) = may_have_one.then(|| self.deadlock()).flatten() else {
            return;
        };
        let mut waits: Vec<String> = deadlock
            .blocked()
            .iter()
            .take(3)
            .map(Blocked::to_string)
            .collect();
        let more = deadlock.blocked().len() - waits.len();
        waits.extend((more > 0).then(|| format!("and {more} more")));
        let text = "some processes are deadlocked, and the figures leave their work out".to_owned();
        let advice = "take what they wait for in one order, or with a timeout";
        let mut warning = Warning::new(WarningKind::Deadlock, text, waits.join("; "), advice);
        warning.is_decisive = true;
        report.warnings.insert(0, warning);
    }

    pub(crate) fn add_recordings(&self, report: &mut Report) {
        if let Some(tracer) = &self.tracer {
            tracer.add_to(report, self.kernel.replication, self.now());
        }
    }

    /// Writes `trace` from now on. There can be several.
    ///
    /// The simulation then has a `tracing` subscriber of its own, in place of the program's.
    pub fn trace(&mut self, trace: Trace) {
        self.tracer
            .get_or_insert_with(|| Tracer::attach(&self.kernel))
            .add(trace);
    }

    /// Completes and closes the traces. Dropping the simulation does so too, but can only print an error.
    pub fn finish_traces(&mut self) -> Result<(), RunError> {
        self.tracer
            .as_ref()
            .map_or(Ok(()), |tracer| tracer.finish(self.now()))
    }

    /// What each process is waiting for, holds aside, oldest process first.
    pub fn blocked(&self) -> Vec<Blocked> {
        self.enter(|| WaitGraph::new(&self.kernel, blockages(&self.kernel)).describe(|_| true))
    }

    /// Processes that are deadlocked now, even if others run on.
    ///
    /// A run fails with a deadlock only once nothing is scheduled, since until then another process
    /// may break it, by cancelling or evicting.
    pub fn deadlock(&self) -> Option<Deadlock> {
        self.enter(|| WaitGraph::new(&self.kernel, blockages(&self.kernel)).deadlock())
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
    ///
    /// On Linux, a run also fails if its processes or queues would soon [use up the memory](RunError::OutOfMemory).
    pub fn set_process_limit(&mut self, processes: usize) {
        self.kernel.set_process_limit(processes);
    }

    /// Calls `step`, and turns a panic or a broken limit outside any process into the run's error.
    pub(crate) fn guarded<T>(
        &mut self,
        step: impl FnOnce(&mut Simulation) -> Result<T, RunError>,
    ) -> Result<T, RunError> {
        let was_guarded = self.kernel.is_guarded.replace(true);
        let outcome = catch_unwind(AssertUnwindSafe(|| step(self)));
        self.kernel.is_guarded.set(was_guarded);
        outcome.unwrap_or_else(|panic| Err(self.kernel.error_in("setup".to_owned(), &*panic)))
    }
}

impl Default for Simulation {
    fn default() -> Simulation {
        Simulation::new()
    }
}

impl Drop for Simulation {
    fn drop(&mut self) {
        if let Err(error) = self.finish_traces() {
            warn(error);
        }
        self.kernel.shut_down().into_iter().for_each(warn);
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
