//! The scheduling engine: it gives cores to bursts, as a scheduler says.
//!
//! A burst goes from its job (`requests.rs`) to the scheduler, and from there to a core
//! (`turns.rs`) or among the bursts that share (`sharing.rs`). This file asks the scheduler, does
//! what it asked for in return, and names its mistakes.
//!
//! The small methods that every turn passes through are `inline(always)`. Within one function the
//! compiler finds a job's and a core's record once, which saves a third of a turn's instructions.

use std::fmt::Display;

use sojourn::{Rate, ServiceState, Span, stop_with_error};

use super::burst::{Burst, Core, Dispatch, JobId, Mode, Reason, has_dropped, take_dropped};
use super::classes::Classes;
use super::cores::Cores;
use super::meters::Meters;
use super::records::{Phase, Status};
use super::scheduler::Scheduler;

/// A scheduler may wait for more work before it starts any, but not for this many arrivals.
const MOST_IGNORED_ARRIVALS: u32 = 10_000;

pub(super) type SwitchCost = Box<dyn FnMut(&Burst) -> Span>;

pub(super) struct Engine {
    pub(super) scheduler: Box<dyn Scheduler>,
    pub(super) cores: Cores,
    /// Tells this engine's bursts from those of others.
    pub(super) id: u32,
    pub(super) meters: Meters,
    pub(super) switch_cost: Option<SwitchCost>,
    pub(super) migration_cost: Span,
    pub(super) speed: f64,
    /// Turns nanoseconds of work into time.
    pub(super) pace: Rate,
    pub(super) instruction_time: Rate,
    pub(super) counts: Counts,
    pub(super) classes: Classes,
    /// The copy of a burst that a hook is shown while it may change `cores`.
    pub(super) shown: Burst,
    /// Copies that the scheduler has returned, to be lent again.
    pub(super) spare_bursts: Vec<Burst>,
    /// Set during a hook. It stays set after a panic or a mistake, so that destructors do not call the scheduler again.
    pub(super) is_in_hook: bool,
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
    /// Calls a hook of the scheduler, unless the scheduler has failed.
    #[inline(always)]
    pub(super) fn call_hook<R: Default>(
        &mut self,
        hook: impl FnOnce(&mut dyn Scheduler, &mut Cores, &Burst) -> R,
    ) -> R {
        if std::mem::replace(&mut self.is_in_hook, true) {
            return R::default();
        }
        let answer = hook(&mut *self.scheduler, &mut self.cores, &self.shown);
        self.is_in_hook = false;
        answer
    }

    /// Calls a hook that is shown the burst of `job`.
    #[inline(always)]
    pub(super) fn notify(
        &mut self,
        job: usize,
        hook: impl FnOnce(&mut dyn Scheduler, &mut Cores, &Burst),
    ) {
        self.shown.copy_from(&self.cores.jobs[job].burst);
        self.call_hook(hook);
    }

    #[inline(always)]
    pub(super) fn notify_blocked(&mut self, job: usize) {
        let job = self.cores.jobs[job].burst.job();
        self.call_hook(|scheduler, cores, _| scheduler.job_blocked(job, cores));
    }

    /// Gives the scheduler a copy of the burst of `job`.
    #[inline(always)]
    pub(super) fn enqueue(&mut self, job: usize, reason: Reason) {
        self.cores.set_placement(job, None);
        let record = &mut self.cores.jobs[job];
        self.counts.enqueued += 1;
        self.counts.waiting += usize::from(!record.is_waiting());
        record.status = Status::Waiting;
        record.set_state(self.cores.track, ServiceState::Waiting);
        let state = &mut record.burst.0.state;
        (state.serial, state.reason, state.is_follow_up) = (self.counts.enqueued, reason, false);
        let mut copy = self.spare_bursts.pop().unwrap_or_else(Burst::blank);
        copy.copy_from(&record.burst);
        copy.0.is_lent = true;
        self.call_hook(|scheduler, cores, _| scheduler.enqueue(copy, cores));
    }

    /// The scheduler's choice for `core`, passing over bursts that are no longer wanted.
    #[inline(always)]
    pub(super) fn pick(&mut self, core: Core) -> Option<Choice> {
        loop {
            let Dispatch {
                mut burst,
                slice,
                mode,
            } = self.call_hook(|scheduler, cores, _| scheduler.pick(core, cores))?;
            burst.0.is_lent = false;
            let is_wanted = self.cores.is_wanted(&burst);
            if burst.0.state.pool != self.id
                || is_wanted && (slice.is_zero() || !burst.may_use(core))
            {
                self.refuse(&burst, core);
                return None;
            }
            let job = burst.job().index();
            self.spare_bursts.push(burst);
            if is_wanted {
                self.counts.waiting -= 1;
                self.counts.ignored_arrivals = 0;
                self.cores.set_placement(job, Some(core));
                return Some(Choice { job, slice, mode });
            }
        }
    }

    /// Does what hooks have asked for. Every way into the engine ends with this.
    #[inline(always)]
    pub(super) fn apply_requests(&mut self) {
        if !self.cores.to_requeue.is_empty() {
            self.requeue();
        }
        if !self.cores.to_wake_for.is_empty() {
            self.wake_cores();
        }
        if has_dropped() || self.cores.mistake.is_some() {
            self.report_mistakes();
        }
    }

    #[inline(never)]
    fn requeue(&mut self) {
        // What these hooks ask for in turn is put off, so that a scheduler cannot loop here.
        for job in std::mem::take(&mut self.cores.to_requeue) {
            if self.cores.waiting(job).is_some() {
                self.enqueue(job.index(), Reason::Arrived);
            }
        }
        if !self.cores.to_requeue.is_empty() {
            self.cores.request_review();
        }
    }

    #[inline(never)]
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
            if !self.migration_cost.is_zero()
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
            self.call_hook(|scheduler, cores, _| scheduler.review(cores));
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
            self.call_hook(|scheduler, cores, _| scheduler.timer(timer, cores));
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

    #[cold]
    fn refuse(&mut self, burst: &Burst, core: Core) {
        if burst.0.state.pool != self.id {
            return self.fail(format_args!("picked {burst}, which belongs to another CPU"));
        }
        let described = self.describe(burst.job());
        if burst.may_use(core) {
            self.fail(format_args!("gave {described} a slice of zero"));
        } else {
            let why = self.cores.why_not(burst, core);
            self.fail(format_args!("picked {described} for core {core}, {why}"));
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
        if !std::mem::replace(&mut self.is_in_hook, true) {
            let (scheduler, cpu) = (self.scheduler.name(), &self.cores.name);
            stop_with_error(format_args!(
                "the scheduler `{scheduler}` of `{cpu}` {what}"
            ));
        }
    }
}
