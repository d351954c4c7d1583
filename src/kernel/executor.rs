//! The state of one simulation, and the loop that polls its processes.

use std::cell::{Cell, OnceCell, RefCell};
use std::mem::ManuallyDrop;
use std::panic::{self, AssertUnwindSafe};
use std::rc::Rc;
use std::task::Context;

use slab::Slab;
use tracing::{Dispatch, dispatcher};

use super::context::{self, SimId, with_current};
use super::deadlock::Deadlock;
use super::limits::{Limits, Overrun, overrun};
use super::narration::Beat;
use super::outcome::{Ended, RunError};
use super::parts::Parts;
use super::scheduler::{MOST_SLOTS, ProcessSlot, Scheduler, Status};
use super::task::Task;
use super::time::Time;
use super::waiting::SideWait;
use super::waker::{self, Inbox, Wakeup};

/// The slot of the running process while none runs.
pub(super) const NOBODY: u32 = u32::MAX;

/// A process about to be polled.
struct Resumed {
    slot: u32,
    task: Task,
    keep_output: bool,
}

pub(crate) struct Kernel {
    pub(crate) id: SimId,
    pub(crate) seed: u64,
    pub(crate) replication: u64,
    pub(crate) limits: Cell<Limits>,
    now: Cell<Time>,
    pub(super) running: Cell<u32>,
    /// The running process's serial number and priority, kept here to save a look-up in every wait.
    pub(super) running_serial: Cell<u32>,
    pub(super) priority: Cell<i32>,
    pub(super) steps_left: Cell<u64>,
    stop_requested: Cell<bool>,
    pub(super) scheduler: RefCell<Scheduler>,
    pub(super) side_waits: RefCell<Slab<SideWait>>,
    pub(super) traced: Cell<bool>,
    pub(super) flows: Cell<u64>,
    /// The simulation's own subscriber, which takes the place of the program's.
    pub(crate) subscriber: OnceCell<Dispatch>,
    pub(super) parts: Parts,
    inbox: Inbox,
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
    with_current("stop", |kernel| kernel.stop_requested.set(true));
}

impl Kernel {
    pub(crate) fn new(seed: u64, replication: u64) -> Rc<Kernel> {
        let id = SimId::fresh();
        let kernel = Rc::new(Kernel {
            id,
            seed,
            replication,
            limits: Cell::new(Limits {
                steps_per_instant: 100_000_000,
                processes: 50_000_000,
            }),
            now: Cell::new(Time::ZERO),
            running: Cell::new(NOBODY),
            priority: Cell::new(0),
            steps_left: Cell::new(u64::MAX),
            stop_requested: Cell::new(false),
            scheduler: RefCell::new(Scheduler::new()),
            running_serial: Cell::new(0),
            side_waits: RefCell::default(),
            traced: Cell::new(false),
            flows: Cell::new(0),
            subscriber: OnceCell::new(),
            parts: Parts::default(),
            inbox: Inbox::open(id),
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
        self.running.get() != NOBODY
    }

    pub(crate) fn last_serial(&self) -> u32 {
        self.scheduler.borrow().last_serial
    }

    /// No later than the next event.
    pub(crate) fn next_event(&self) -> Option<Time> {
        self.scheduler.borrow().next_event(self.now())
    }

    pub(crate) fn enter<R>(&self, action: impl FnOnce() -> R) -> R {
        let _subscriber = self.subscriber.get().map(dispatcher::set_default);
        context::enter(self, || {
            self.traced.set(Kernel::has_audience());
            action()
        })
    }

    #[inline]
    pub(super) fn wake(&self, slot: u32) {
        self.scheduler.borrow_mut().wake(slot);
    }

    #[inline(always)]
    pub(super) fn add_process(&self, task: Task, start: Time) -> u32 {
        let alive = self.scheduler.borrow().processes.len();
        if alive >= self.limits.get().processes.min(MOST_SLOTS) && !std::thread::panicking() {
            assert!(self.running.get() != NOBODY, "more than {alive} processes");
            overrun(Overrun::Processes)
        }
        let mut scheduler = self.scheduler.borrow_mut();
        scheduler.add_process(task, start, self.now())
    }

    /// Runs up to and including `until`. The clock ends there unless the run is cut short.
    ///
    /// The kernel must be current. `diagnose` is asked if nothing is left to do.
    pub(crate) fn run(
        &self,
        until: Option<Time>,
        diagnose: impl FnOnce() -> Option<Deadlock>,
    ) -> Result<Ended, RunError> {
        let ended = self.run_within(until.unwrap_or(Time::MAX))?;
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
        let take_steps = if self.is_traced() {
            Kernel::take_steps::<true>
        } else {
            Kernel::take_steps::<false>
        };
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| take_steps(self, until)));
        self.steps_left.set(u64::MAX);
        self.stop_requested.set(false);
        self.priority.set(0);
        let last = self.running.replace(NOBODY);
        outcome.map_err(|payload| self.failure(last, payload))
    }

    #[inline(never)]
    fn take_steps<const TRACED: bool>(&self, until: Time) -> Ended {
        while !self.stop_requested.get() {
            let mut scheduler = self.scheduler.borrow_mut();
            let token = if let Some(token) = scheduler.next_now() {
                token
            } else if self.inbox.has_mail() {
                self.inbox
                    .collect()
                    .into_iter()
                    .for_each(|slot| scheduler.wake(slot));
                continue;
            } else if let Some((time, token)) = scheduler.next_instant(until) {
                self.now.set(time);
                self.steps_left.set(self.limits.get().steps_per_instant);
                token
            } else {
                return if scheduler.is_idle() {
                    Ended::Idle
                } else {
                    Ended::TimeUp
                };
            };
            let resumed = match scheduler.fire(token) {
                Some((slot, process)) => self.check_out(slot, process),
                None => match scheduler.fire_otherwise(token) {
                    // A timer can outlive the process that set it.
                    Some(Wakeup::Process(slot)) => match scheduler.processes.get_mut(slot as usize)
                    {
                        Some(process) if process.has_started() => self.check_out(slot, process),
                        _ => continue,
                    },
                    Some(Wakeup::Foreign(waker)) => {
                        drop(scheduler);
                        self.running.set(NOBODY);
                        waker.wake();
                        continue;
                    }
                    None => continue,
                },
            };
            drop(scheduler);
            if TRACED {
                let _span = self.span_of(resumed.slot).entered();
                if token.is_start() {
                    self.tell(Beat::Act, None, format_args!("starts"));
                }
                self.poll::<true>(resumed);
            } else {
                self.poll::<false>(resumed);
            }
        }
        Ended::Stopped
    }

    /// Makes a process the running one, and borrows its future.
    #[inline(always)]
    fn check_out(&self, slot: u32, process: &mut ProcessSlot) -> Resumed {
        self.running.set(slot);
        self.running_serial.set(process.serial);
        self.priority.set(process.priority);
        Resumed {
            slot,
            task: process.task.take(),
            keep_output: process.has_handle,
        }
    }

    #[inline(always)]
    fn poll<const TRACED: bool>(
        &self,
        Resumed {
            slot,
            mut task,
            keep_output,
        }: Resumed,
    ) {
        self.count_step();
        // The waker owns nothing, and dropping it would cost an indirect call.
        let waker = ManuallyDrop::new(waker::waker(self.id, slot));
        let mut output = None;
        let kept = keep_output.then_some(&mut output);
        if task
            .poll(&mut Context::from_waker(&waker), kept)
            .is_pending()
        {
            let process = &mut self.scheduler.borrow_mut().processes[slot as usize];
            if process.status != Status::Ended {
                std::mem::forget(output);
                return process.task.put_back(task);
            }
        }
        drop(task);
        if TRACED {
            self.tell(Beat::Act, None, format_args!("ends"));
        }
        self.running.set(NOBODY);
        self.end_process(slot, output);
    }
}

impl Drop for Kernel {
    fn drop(&mut self) {
        context::unregister(self.id);
    }
}
