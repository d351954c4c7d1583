//! The state of one simulation.

use std::cell::{Cell, OnceCell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::rc::Rc;

use slab::Slab;
use tracing::Dispatch;

use super::cached_timer::CachedTimer;
use super::calendar::Calendar;
use super::context::{self, SimId, with_current};
use super::deadlock::Deadlock;
use super::future_pool::PoolGuard;
use super::limits::Limits;
use super::memory::{self, MemoryGuard};
use super::outcome::{Ended, RunError};
use super::parts::Parts;
use super::process_id::{ProcessKey, Running};
use super::task::Task;
use super::teardown::ModelValues;
use super::time::{Span, Time};
use super::waiting::SideWait;
use super::waker::Inbox;

/// The slot of the running process while none runs.
pub(super) const NOBODY: u32 = u32::MAX;

pub(crate) struct Kernel {
    pub(crate) id: SimId,
    pub(crate) seed: u64,
    pub(crate) replication: u64,
    pub(crate) limits: Cell<Limits>,
    /// The number of live processes at which the limits are next checked.
    pub(super) next_limit_check: Cell<usize>,
    pub(super) memory: MemoryGuard,
    /// Whether a caller outside any process catches a broken limit, as an experiment does.
    pub(crate) is_guarded: Cell<bool>,
    pub(super) now: Cell<Time>,
    pub(super) running: Running,
    /// The running process's priority, kept here to save a look-up in every wait.
    pub(super) priority: Cell<i32>,
    pub(super) steps_left: Cell<u64>,
    pub(super) cached_timer: CachedTimer,
    pub(super) stop_requested: Cell<bool>,
    /// The first error given to `stop_with_error`, until a run returns it.
    pub(super) error: RefCell<Option<RunError>>,
    pub(super) idle_checks: RefCell<Vec<Rc<dyn Fn()>>>,
    /// Whether the running process has asked to stop the run, or been cancelled.
    pub(super) is_stopping_or_cancelled: Cell<bool>,
    pub(super) calendar: RefCell<Calendar>,
    pub(super) side_waits: RefCell<Slab<SideWait>>,
    pub(super) traced: Cell<bool>,
    pub(super) logs_time: Cell<bool>,
    pub(super) flows: Cell<u64>,
    /// The simulation's own subscriber, which takes the place of the program's.
    pub(crate) subscriber: OnceCell<Dispatch>,
    pub(super) parts: Parts,
    pub(super) inbox: Inbox,
    pub(super) model_values: ModelValues,
    _future_pool: PoolGuard,
}

/// The current simulated time.
///
/// # Panics
/// Outside a simulation.
#[inline]
#[track_caller]
pub fn now() -> Time {
    with_current("now", Kernel::now)
}

/// Ends the run as soon as the calling process waits or returns. A later run goes on from there.
///
/// ```
/// use sojourn::prelude::*;
///
/// let mut sim = Simulation::new();
/// sim.spawn(async {
///     hold(5.secs()).await;
///     stop();
/// });
/// assert_eq!(sim.run_for(1.hours())?, Ended::Stopped);
/// assert_eq!(sim.now(), 5.secs().into());
/// # Ok::<(), RunError>(())
/// ```
#[track_caller]
pub fn stop() {
    with_current("stop", Kernel::request_stop);
}

impl Kernel {
    pub(crate) fn new(seed: u64, replication: u64) -> Rc<Kernel> {
        let parts = Parts::new();
        let id = parts.sim();
        let kernel = Rc::new(Kernel {
            id,
            seed,
            replication,
            limits: Cell::new(Limits {
                steps_per_instant: 100_000_000,
                processes: 50_000_000,
            }),
            next_limit_check: Cell::new(memory::STEP),
            memory: MemoryGuard::default(),
            is_guarded: Cell::new(false),
            now: Cell::new(Time::ZERO),
            running: Running::nobody(),
            priority: Cell::new(0),
            steps_left: Cell::new(u64::MAX),
            cached_timer: CachedTimer::default(),
            stop_requested: Cell::new(false),
            error: RefCell::default(),
            idle_checks: RefCell::default(),
            is_stopping_or_cancelled: Cell::new(false),
            calendar: RefCell::new(Calendar::new()),
            side_waits: RefCell::default(),
            traced: Cell::new(false),
            logs_time: Cell::new(false),
            flows: Cell::new(0),
            subscriber: OnceCell::new(),
            parts,
            model_values: ModelValues::default(),
            inbox: Inbox::open(id),
            _future_pool: PoolGuard::new(),
        });
        context::register(&kernel);
        kernel
    }

    #[inline]
    pub(crate) fn now(&self) -> Time {
        self.now.get()
    }

    #[inline]
    pub(crate) fn priority(&self) -> i32 {
        self.priority.get()
    }

    #[inline]
    pub(crate) fn is_running_a_process(&self) -> bool {
        self.running.slot() != NOBODY
    }

    pub(super) fn request_stop(&self) {
        self.stop_requested.set(true);
        self.is_stopping_or_cancelled.set(true);
    }

    pub(crate) fn last_serial(&self) -> u32 {
        self.calendar.borrow().last_serial
    }

    /// No later than the next event.
    pub(crate) fn next_event(&self) -> Option<Time> {
        self.calendar.borrow().next_event(self.now())
    }

    pub(crate) fn enter<R>(&self, action: impl FnOnce() -> R) -> R {
        context::enter(self, action)
    }

    #[inline(always)]
    pub(super) fn wake(&self, slot: u32) {
        self.calendar.borrow_mut().wake(slot);
    }

    /// Starts to fetch the slot of one process, and the future of one that will run before it.
    pub(crate) fn prefetch(&self, sooner: ProcessKey, later: ProcessKey) {
        self.calendar
            .borrow()
            .prefetch_in_stages(sooner.slot as usize, later.slot as usize);
    }

    #[inline(always)]
    pub(super) fn add_process(&self, task: Task, delay: Span) -> u32 {
        if self.calendar.borrow().processes.len() >= self.next_limit_check.get() {
            self.check_process_limits();
        }
        let (now, start) = (self.now(), self.now() + delay);
        let mut calendar = if delay.is_zero() {
            self.calendar.borrow_mut()
        } else {
            self.timers()
        };
        calendar.add_process(task, start, now)
    }

    /// Runs up to and including `until`. The clock ends there unless the run is cut short.
    ///
    /// The kernel must be current. `diagnose` is asked if nothing is left to do.
    pub(crate) fn run(
        &self,
        until: Option<Time>,
        diagnose: impl FnOnce() -> Option<Deadlock>,
    ) -> Result<Ended, RunError> {
        let until = until.filter(|until| *until != Time::MAX);
        let mut ended = self.run_within(until.unwrap_or(Time::MAX))?;
        if ended == Ended::Idle {
            self.check_idle()?;
        } else if ended == Ended::TimeUp && self.calendar.borrow().has_only_endless_holds() {
            // A part may have work that waits behind such a hold, so there are no idle checks.
            ended = Ended::Idle;
        }
        if let Some(deadlock) = (ended == Ended::Idle).then(diagnose).flatten() {
            return Err(RunError::Deadlock(Box::new(deadlock)));
        }
        if let Some(until) = until.filter(|_| ended != Ended::Stopped) {
            self.now.set(until);
        }
        Ok(ended)
    }

    /// Leaves the clock at the last event. Nothing may then be scheduled up to `until`.
    pub(crate) fn run_within(&self, until: Time) -> Result<Ended, RunError> {
        self.steps_left.set(self.limits.get().steps_per_instant);
        let run_loop = if self.is_traced() || self.logs_time() {
            Kernel::run_loop_traced
        } else {
            Kernel::run_loop
        };
        let until = until.min(Time::LAST);
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| run_loop(self, until)));
        self.steps_left.set(u64::MAX);
        self.stop_requested.set(false);
        drop(self.timers());
        self.priority.set(0);
        let last = self.running.slot();
        self.running.clear();
        let outcome = outcome.map_err(|payload| self.failure(last, payload));
        self.error.take().map_or(outcome, Err)
    }
}

impl Drop for Kernel {
    fn drop(&mut self) {
        context::unregister(self.id);
    }
}
