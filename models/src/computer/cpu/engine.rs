//! The scheduling engine: it gives cores to bursts, as a scheduler says.
//!
//! A burst goes from its job (`requests.rs`) to the scheduler, and from there to a core
//! (`turns.rs`) or among the bursts that share (`sharing.rs`). This file asks the scheduler, does
//! what it asked for in return, and names its mistakes.
//!
//! The small methods that every turn passes through are `inline(always)`, so that a turn is one
//! function. They look a job's and a core's record up once between hooks, and pass those on.

use std::fmt::Display;
use std::rc::Rc;

use sojourn::{Rate, ServiceState, Span, stop_with_error};

use super::burst::{Burst, Core, Dispatch, JobId, Mode, Reason};
use super::classes::Classes;
use super::cores::Cores;
use super::dropped::{has_dropped, take_dropped};
use super::hooks::Hooks;
use super::meters::Meters;
use super::records::{Phase, Status};
use super::scheduler::Scheduler;
use super::switching::Switching;

/// A scheduler may wait for more work before it starts any, but not for this many arrivals.
const MOST_IGNORED_ARRIVALS: u32 = 10_000;

pub(super) struct Engine {
    pub(super) hooks: Rc<Hooks>,
    pub(super) cores: Cores,
    /// Tells this engine's bursts from those of others.
    pub(super) id: u32,
    pub(super) meters: Meters,
    pub(super) switching: Switching,
    pub(super) speed: f64,
    /// Turns nanoseconds of work into time.
    pub(super) pace: Rate,
    pub(super) instruction_time: Rate,
    pub(super) counts: Counts,
    pub(super) classes: Classes,
}

#[derive(Default)]
pub(super) struct Counts {
    pub(super) jobs: u64,
    pub(super) bursts: u64,
    pub(super) enqueued: u64,
    /// The bursts that the scheduler has, and that are wanted.
    pub(super) waiting: usize,
    /// Arrivals in a row that left every core idle.
    pub(super) ignored_arrivals: u32,
}

impl Engine {
    #[inline(always)]
    pub(super) fn notify_blocked(&mut self, job: usize) {
        let job = self.cores.jobs[job].burst.job();
        (self.hooks).call(|scheduler| scheduler.job_blocked(job, &mut self.cores));
    }

    /// Gives the scheduler the copy of the burst of `job`.
    #[inline(always)]
    pub(super) fn enqueue(
        &mut self,
        hooks: &Hooks<impl Scheduler + ?Sized>,
        job: usize,
        reason: Reason,
    ) {
        let record = &mut self.cores.jobs[job];
        self.cores.loads.unplace(&mut record.placed_on);
        let serial = self.counts.enqueued + 1;
        self.counts.enqueued = serial;
        self.counts.waiting += usize::from(!record.is_waiting());
        record.status = Status::Waiting;
        record.set_state(self.cores.track, ServiceState::Waiting);
        // The scheduler still has the last copy of a burst that is enqueued anew.
        let mut copy = (record.copy.take()).unwrap_or_else(|| record.burst.duplicate());
        for state in [&mut record.burst.0.state, &mut copy.0.state] {
            (state.serial, state.reason, state.is_follow_up) = (serial, reason, false);
        }
        copy.0.is_lent = true;
        hooks.call(|scheduler| scheduler.enqueue(copy, &mut self.cores));
    }

    /// The scheduler's choice for `core`, passing over bursts that are no longer wanted.
    #[inline(always)]
    pub(super) fn pick(
        &mut self,
        hooks: &Hooks<impl Scheduler + ?Sized>,
        core: Core,
    ) -> Option<Choice> {
        loop {
            let Dispatch {
                burst: mut copy,
                slice,
                mode,
            } = hooks.call(|scheduler| scheduler.pick(core, &mut self.cores))?;
            copy.0.is_lent = false;
            let job = copy.job().index();
            if let Some(record) = self.cores.jobs.get_mut(job)
                && record.is_waiting_as(&copy.0.state)
                && !slice.is_zero()
                && copy.may_use(core)
            {
                copy.0.state.catch_up(&record.burst.0.state);
                record.put_copy(copy);
                record.status = Status::OnCore(core);
                self.cores.loads.place(&mut record.placed_on, core);
                self.counts.waiting -= 1;
                self.counts.ignored_arrivals = 0;
                return Some(Choice { job, slice, mode });
            }
            self.pass_over(copy, core);
        }
    }

    /// Does what hooks have asked for. Every way into the engine ends with this.
    #[inline(always)]
    pub(super) fn apply_requests(&mut self) {
        if self.cores.has_requests || has_dropped() {
            self.apply_all_requests();
        }
    }

    #[inline(never)]
    fn apply_all_requests(&mut self) {
        if !self.cores.to_requeue.is_empty() {
            self.requeue();
        }
        self.wake_cores();
        if has_dropped() || self.cores.mistake.is_some() {
            self.report_mistakes();
        }
        self.cores.has_requests = !self.cores.to_requeue.is_empty();
    }

    #[inline(never)]
    fn requeue(&mut self) {
        // What these hooks ask for in turn is put off, so that a scheduler cannot loop here.
        for job in std::mem::take(&mut self.cores.to_requeue) {
            if self.cores.waiting(job).is_some() {
                self.enqueue(&*Rc::clone(&self.hooks), job.index(), Reason::Arrived);
            }
        }
        if !self.cores.to_requeue.is_empty() {
            self.cores.request_review();
        }
    }

    #[inline(always)]
    fn wake_cores(&mut self) {
        let cores = &mut self.cores;
        for index in 0..cores.to_wake_for.len() {
            let job = cores.to_wake_for[index];
            let Some(burst) = cores.waiting(job) else {
                continue;
            };
            let Some(mut core) = cores.idle_core(burst) else {
                continue;
            };
            if !self.switching.migration_cost.is_zero()
                && let Some(last) = burst.last_core().filter(|last| burst.may_use(*last))
                && cores.is_idle(last)
                && cores.speed(last) == cores.speed(core)
            {
                core = last;
            }
            cores.wake(core);
            cores.cores[core].woken_for = Some(job);
        }
        cores.to_wake_for.clear();
    }

    /// Lets the scheduler review, and stops the cores that it wants back. True if the scheduler asked for another review.
    pub(super) fn review(&mut self) -> bool {
        if std::mem::take(&mut self.cores.wants_review) {
            (self.hooks).call(|scheduler| scheduler.review(&mut self.cores));
        }
        self.apply_requests();
        for core in self.cores.to_stop.drain(..) {
            let core = &mut self.cores.cores[core];
            if core.stop.is_some() && matches!(core.phase, Phase::Switching(_) | Phase::Running(_))
            {
                core.is_stop_due = true;
                core.signal();
            }
        }
        self.cores.wants_review
    }

    /// Fires the next timer, if it is due.
    pub(super) fn fire_timer(&mut self) {
        if let Some(timer) = self.cores.timers.take_due() {
            (self.hooks).call(|scheduler| scheduler.timer(timer, &mut self.cores));
            self.apply_requests();
        }
    }
}

/// A [`Dispatch`] that has been checked.
pub(super) struct Choice {
    pub(super) job: usize,
    pub(super) slice: Span,
    pub(super) mode: Mode,
}

/// Reporting a scheduler's mistakes.
impl Engine {
    /// Fails once too many arrivals in a row have left every core idle.
    #[inline(always)]
    pub(super) fn check_arrival(&mut self) {
        if self.cores.idle_count() == self.cores.count() {
            self.counts.ignored_arrivals += 1;
            if self.counts.ignored_arrivals >= MOST_IGNORED_ARRIVALS
                && self.cores.timers.next().is_none()
                && !self.cores.wants_review
                && self.cores.services.iter().all(|service| service.len() == 0)
            {
                self.check_none_waits();
            }
        }
    }

    /// Fails if a burst waits. The caller knows that nothing is going to wake a core.
    #[cold]
    pub(super) fn check_none_waits(&mut self) {
        let waiting = self.cores.jobs.waiting();
        if let Some(oldest) = waiting.min_by_key(|record| record.burst.number()) {
            let others = match self.counts.waiting - 1 {
                0 => String::new(),
                others => format!(" and {others} more"),
            };
            let what = format!(
                "left {}{others} waiting since {}, with every core idle and no timer set; \
                 wake a core for each burst, or set a timer",
                self.describe(oldest.burst.job()),
                oldest.burst.arrived(),
            );
            self.fail(what);
        }
    }

    /// Drops a burst that was picked for `core` and cannot run. That is a mistake unless it is just outdated.
    #[cold]
    fn pass_over(&mut self, burst: Burst, core: Core) {
        if burst.0.state.pool != self.id {
            self.fail(format_args!("picked {burst}, which belongs to another CPU"));
        } else if self.cores.is_wanted(&burst) {
            let described = self.describe(burst.job());
            if burst.may_use(core) {
                self.fail(format_args!("gave {described} a slice of zero"));
            } else {
                let why = self.cores.why_not(&burst, core);
                self.fail(format_args!("picked {described} for core {core}, {why}"));
            }
        }
    }

    #[cold]
    fn report_mistakes(&mut self) {
        let dropped = take_dropped();
        if let Some(what) = self.cores.mistake.take() {
            self.fail(what);
        } else if let Some(lost) = dropped.iter().find(|copy| self.cores.is_current(copy)) {
            let lost = self.describe(lost.job);
            self.fail(format_args!(
                "lost {lost}: it was dropped, and must be kept until it is picked"
            ));
        }
    }

    fn describe(&self, job: JobId) -> String {
        let record = &self.cores.jobs[job.index()];
        match record.owner {
            Some(owner) => format!("{} (process {owner})", record.burst),
            None => record.burst.to_string(),
        }
    }

    pub(super) fn fail(&mut self, what: impl Display) {
        if let Some(scheduler) = self.hooks.disable() {
            let cpu = &self.cores.name;
            stop_with_error(format_args!(
                "the scheduler `{scheduler}` of `{cpu}` {what}"
            ));
        }
    }
}
