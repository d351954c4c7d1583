//! What jobs ask of the engine: to begin, to submit and withdraw bursts, and to end.

use std::fmt;
use std::rc::Rc;
use std::sync::Arc;
use std::task::{Poll, Waker};

use sojourn::{
    ServiceState, Span, Visit, current_process, current_request, has_inherited_priority, now,
    priority,
};

use super::burst::{Class, Core, JobId, Reason};
use super::engine::Engine;
use super::faults::Predictor;
use super::records::{JobRecord, Outcome, Phase, Status};
use crate::trace_text::{lazy_format, queue_holding};

/// A burst, as a job asks for it.
pub(super) struct Request {
    pub(super) size: Span,
    /// Less than `size` after a fault.
    pub(super) remaining: Span,
    pub(super) ignores_speed: bool,
    pub(super) faults: Option<Rc<dyn Predictor>>,
}

impl Request {
    #[inline]
    pub(super) fn new(size: Span) -> Request {
        Request {
            size,
            remaining: size,
            ignores_speed: false,
            faults: None,
        }
    }
}

impl Engine {
    /// The time that `work` takes at this CPU's speed.
    #[inline]
    pub(super) fn time_for(&mut self, work: Span) -> Span {
        if self.speed == 1.0 {
            return work;
        }
        self.pace.time_for(work.as_nanos() as f64)
    }

    /// The time that a number of instructions take at speed 1.
    pub(super) fn work_of(&mut self, instructions: u64) -> Span {
        self.instruction_time.time_for(instructions as f64)
    }

    /// Without a `class`, the job has that of the current request.
    #[inline]
    pub(super) fn new_job<'a>(&'a mut self, mut class: Option<&'a Arc<Class>>) -> JobId {
        self.counts.jobs += 1;
        let burst = &mut self.cores.jobs.insert(self.id, self.counts.jobs).burst;
        if let Some(request) = current_request() {
            burst.0.state.user = request.user().map(|user| user as u32);
            if let Some(deadline) = request.deadline() {
                burst.0.state.set_deadline(deadline);
            }
            if class.is_none() {
                class = Some(self.classes.of(request.class(), request.period()));
            }
        }
        burst.0.state.weight = class.and_then(|class| class.weight).unwrap_or(1);
        burst.set_class(class);
        burst.job()
    }

    #[inline]
    pub(super) fn end_job(&mut self, job: JobId) {
        // There is a burst only if its future was leaked.
        self.withdraw(job.index());
        self.release_core(job.index());
        if self.cores.jobs[job.index()].has_begun {
            (self.hooks).call(|scheduler| scheduler.job_ended(job, &mut self.cores));
        }
        self.cores.jobs.remove(job);
        self.apply_requests();
    }

    /// Queues a burst. Even an empty one waits, since the instant's other arrivals come first.
    pub(super) fn submit(&mut self, job: usize, request: Request, waker: &Waker) {
        let (track, others, needed) = (self.cores.track, self.counts.waiting, request.remaining);
        track.wait(lazy_format!(
            "queues for {track}{}, and needs {needed}",
            queue_holding(others)
        ));
        self.withdraw(job);
        self.counts.bursts += 1;
        let record = &mut self.cores.jobs[job];
        (record.began, record.outcome) = (None, Outcome::Done);
        (record.ignores_speed, record.unused_slice) = (request.ignores_speed, Span::MAX);
        record.faults = request.faults;
        record.owner = Some(current_process());
        record.waker = Some(waker.clone());
        record.visit = track.visit();
        let kept_core = record.reserved.filter(|core| record.burst.may_use(*core));
        let priority = record.priority.unwrap_or_else(priority);
        let state = &mut record.burst.0.state;
        (state.number, state.arrived) = (self.counts.bursts, now());
        (state.size, state.time_left, state.speed) = (request.size, needed, 1.0);
        let priority_before = std::mem::replace(&mut state.priority, priority);
        state.is_boosted = priority > 0 && record.priority.is_none() && has_inherited_priority();
        (state.is_follow_up, state.reason) = (kept_core.is_some(), Reason::Arrived);
        if let Some(core) = kept_core {
            return self.follow_up(job, core, priority_before);
        }
        (state.ran, state.has_started, state.first_number) = (Span::ZERO, false, state.number);
        record.renew_copy();
        let is_first = !std::mem::replace(&mut record.has_begun, true);
        self.release_core(job);
        if is_first {
            (self.hooks).show(&mut self.cores, job, |scheduler, burst, cores| {
                scheduler.job_began(burst, cores)
            });
        }
        self.meters.begin_wait(&mut self.cores.jobs[job]);
        self.enqueue(&*Rc::clone(&self.hooks), job, Reason::Arrived);
        self.apply_requests();
        self.check_arrival();
    }

    /// Gives a new burst the core on which its job's last one has just ended.
    #[inline(never)]
    fn follow_up(&mut self, job: usize, core: Core, priority_before: i32) {
        let record = &mut self.cores.jobs[job];
        record.renew_copy();
        (record.status, record.reserved) = (Status::OnCore(core), None);
        self.cores.cores[core].phase = Phase::Starting(job);
        self.cores.loads.place(&mut record.placed_on, core);
        // A job that has just given up a lock may no longer be the most urgent.
        if record.burst.priority() < priority_before {
            self.notify_priority_changed(job, priority_before);
        }
    }

    /// The outcome of the job's burst, if that is over.
    #[inline(always)]
    pub(super) fn collect(&mut self, job: usize, waker: &Waker) -> Poll<Outcome> {
        loop {
            let (track, record) = (self.cores.track, &mut self.cores.jobs[job]);
            if let Status::Over = record.status {
                let outcome = record.outcome;
                record.status = Status::NoBurst;
                track.note(fmt::from_fn(move |f| match outcome {
                    Outcome::Done => write!(f, "has had its time on {track}"),
                    Outcome::Faulted(fault) => write!(f, "leaves {track} for {fault}"),
                }));
                return Poll::Ready(outcome);
            }
            if !self.poll_early(job, waker) {
                return Poll::Pending;
            }
        }
    }

    /// Handles a poll of a burst that has not been handed back. True if it has been now.
    #[inline(never)]
    fn poll_early(&mut self, job: usize, waker: &Waker) -> bool {
        self.finish_if_due(job);
        let record = &mut self.cores.jobs[job];
        if matches!(record.status, Status::Over) {
            return true;
        }
        record.waker = Some(waker.clone());
        // A process is polled when a lock changes its priority.
        if record.priority.is_none() {
            let is_boosted = priority() > 0 && has_inherited_priority();
            record.update(|state| state.is_boosted = is_boosted);
            self.change_priority(job, priority());
        }
        false
    }

    /// Ends a burst that is due now but whose core has not run yet, so that the burst beats a timeout at this instant.
    fn finish_if_due(&mut self, job: usize) {
        let record = &mut self.cores.jobs[job];
        record.waker = None;
        match record.status {
            Status::OnCore(core) if record.burst.remaining().is_zero() => {
                let record = &mut self.cores.cores[core];
                if record.phase == Phase::Running(job) && now() - record.started == record.planned {
                    record.signal();
                    self.end_turn(&*Rc::clone(&self.hooks), core);
                }
            }
            Status::Sharing(core) => self.finish_shared(self.cores.service_of(core)),
            _ => {}
        }
    }

    /// Takes back the job's burst, wherever it is.
    #[inline(always)]
    pub(super) fn withdraw(&mut self, job: usize) {
        if !matches!(self.cores.jobs[job].status, Status::NoBurst) {
            self.withdraw_burst(job);
        }
    }

    #[inline(never)]
    fn withdraw_burst(&mut self, job: usize) {
        let record = &mut self.cores.jobs[job];
        (record.wait, record.waker, record.faults) = (None, None, None);
        match std::mem::replace(&mut record.status, Status::NoBurst) {
            Status::NoBurst | Status::Over => return,
            Status::Waiting => {
                self.counts.waiting -= 1;
                record.set_state(self.cores.track, ServiceState::Withdrawn);
            }
            Status::OnCore(core) => self.evict(core),
            Status::Sharing(core) => self.withdraw_shared(job, core),
        }
        let record = &mut self.cores.jobs[job];
        record.visit = Visit::default();
        self.cores.loads.unplace(&mut record.placed_on);
        self.notify_blocked(job);
        self.apply_requests();
    }

    pub(super) fn set_priority(&mut self, job: JobId, priority: i32) {
        if self.cores.record(job).is_none() {
            return;
        }
        self.cores.jobs[job.index()].priority = Some(priority);
        self.change_priority(job.index(), priority);
    }

    fn change_priority(&mut self, job: usize, priority: i32) {
        let record = &mut self.cores.jobs[job];
        let (id, before) = (record.burst.job(), record.burst.priority());
        record.update(|state| state.priority = priority);
        if before != priority && self.cores.burst(id).is_some() {
            self.notify_priority_changed(job, before);
        }
    }

    fn notify_priority_changed(&mut self, job: usize, before: i32) {
        let job = self.cores.jobs[job].burst.job();
        (self.hooks).call(|scheduler| scheduler.priority_changed(job, before, &mut self.cores));
        self.apply_requests();
    }

    /// Hands a burst that is over back to its job.
    #[inline(always)]
    pub(super) fn hand_back(&mut self, job: usize) -> &mut JobRecord {
        let record = &mut self.cores.jobs[job];
        self.meters.count_outcome(record.outcome);
        self.cores.loads.unplace(&mut record.placed_on);
        (record.status, record.faults) = (Status::Over, None);
        record.visit = Visit::default();
        if let Some(waker) = record.waker.take() {
            waker.wake();
        }
        record
    }

    #[inline(always)]
    pub(super) fn leave(&mut self, job: usize) {
        self.release_core(job);
        self.apply_requests();
    }

    /// Gives up the core that was reserved for the job's next burst, if there is one.
    #[inline(always)]
    pub(super) fn release_core(&mut self, job: usize) {
        let record = &mut self.cores.jobs[job];
        if let Some(core) = record.reserved.take() {
            let job = record.burst.job();
            self.cores.cores[core].phase = Phase::Choosing;
            (self.hooks).call(|scheduler| scheduler.job_blocked(job, &mut self.cores));
        }
    }
}
