//! What jobs ask of the engine: to begin, to submit and withdraw bursts, and to end.

use std::rc::Rc;
use std::sync::Arc;
use std::task::{Poll, Waker};

use sojourn::{
    ServiceState, Span, Visit, current_process, current_request, has_inherited_priority, now,
    priority,
};

use super::burst::{Class, JobId, Reason};
use super::engine::Engine;
use super::faults::Predictor;
use super::records::{Outcome, Phase, Status};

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
            self.call_hook(|scheduler, cores, _| scheduler.job_ended(job, cores));
        }
        self.cores.jobs.remove(job);
        self.apply_requests();
    }

    /// Queues a burst. Even an empty one waits, since the instant's other arrivals come first.
    #[inline]
    pub(super) fn submit(&mut self, job: usize, request: Request, waker: &Waker) {
        self.withdraw(job);
        self.counts.bursts += 1;
        let record = &mut self.cores.jobs[job];
        let state = &mut record.burst.0.state;
        (state.number, state.arrived) = (self.counts.bursts, now());
        (state.size, state.time_left, state.speed) = (request.size, request.remaining, 1.0);
        let priority = record.priority.unwrap_or_else(priority);
        let priority_before = std::mem::replace(&mut state.priority, priority);
        state.is_boosted = priority > 0 && record.priority.is_none() && has_inherited_priority();
        record.began = None;
        (record.ignores_speed, record.faults) = (request.ignores_speed, request.faults);
        (record.owner, record.waker) = (Some(current_process()), Some(waker.clone()));
        (record.unused_slice, record.visit) = (Span::MAX, self.cores.track.visit());

        if let Some(core) = record.reserved.filter(|core| record.burst.may_use(*core)) {
            let state = &mut record.burst.0.state;
            (state.is_follow_up, state.reason) = (true, Reason::Arrived);
            (record.status, record.reserved) = (Status::OnCore(core), None);
            self.cores.cores[core].phase = Phase::FollowedUp(job);
            self.cores.set_placement(job, Some(core));
            // A job that has just given up a lock may no longer be the most urgent.
            if priority < priority_before {
                self.notify_priority_changed(job, priority_before);
            }
            return;
        }
        self.release_core(job);
        let record = &mut self.cores.jobs[job];
        let state = &mut record.burst.0.state;
        (state.ran, state.has_started, state.first_number) = (Span::ZERO, false, state.number);
        if !std::mem::replace(&mut record.has_begun, true) {
            self.notify(job, |scheduler, cores, burst| {
                scheduler.job_began(burst, cores)
            });
        }
        self.start_waiting(job);
        self.enqueue(job, Reason::Arrived);
        self.apply_requests();
        self.check_arrival();
    }

    /// The outcome of the job's burst, if that is over.
    #[inline]
    pub(super) fn collect(&mut self, job: usize, waker: &Waker) -> Poll<Outcome> {
        if !matches!(self.cores.jobs[job].status, Status::Over(_)) {
            self.finish_if_due(job);
        }
        let record = &mut self.cores.jobs[job];
        if let Status::Over(outcome) = record.status {
            record.status = Status::NoBurst;
            return Poll::Ready(outcome);
        }
        record.waker = Some(waker.clone());
        // A process is polled when a lock changes its priority.
        if record.priority.is_none() {
            record.burst.0.state.is_boosted = priority() > 0 && has_inherited_priority();
            self.change_priority(job, priority());
        }
        Poll::Pending
    }

    /// Ends a burst that is due now but whose core has not run yet, so that the burst beats a timeout at this instant.
    #[inline(never)]
    fn finish_if_due(&mut self, job: usize) {
        let record = &mut self.cores.jobs[job];
        record.waker = None;
        match record.status {
            Status::OnCore(core) if record.burst.remaining().is_zero() => {
                let record = &mut self.cores.cores[core];
                if record.phase == Phase::Running(job) && now() - record.started == record.planned {
                    record.signal();
                    self.end_turn(core);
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
            Status::NoBurst | Status::Over(_) => return,
            Status::Waiting => {
                self.counts.waiting -= 1;
                record.set_state(self.cores.track, ServiceState::Withdrawn);
            }
            Status::OnCore(core) => self.evict(core),
            Status::Sharing(core) => self.withdraw_shared(job, core),
        }
        self.cores.jobs[job].visit = Visit::default();
        self.cores.set_placement(job, None);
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
        let burst = &mut self.cores.jobs[job].burst;
        let (id, before) = (
            burst.job(),
            std::mem::replace(&mut burst.0.state.priority, priority),
        );
        if before != priority && self.cores.burst(id).is_some() {
            self.notify_priority_changed(job, before);
        }
    }

    fn notify_priority_changed(&mut self, job: usize, before: i32) {
        let job = self.cores.jobs[job].burst.job();
        self.call_hook(|scheduler, cores, _| scheduler.priority_changed(job, before, cores));
        self.apply_requests();
    }

    /// Notes that a burst has no core. One whose switch was interrupted has been waiting all along.
    #[inline(always)]
    pub(super) fn start_waiting(&mut self, job: usize) {
        let record = &mut self.cores.jobs[job];
        if record.wait.is_none() && !record.burst.is_system() {
            record.wait = self.meters.ready_queue.map(|queue| queue.join());
        }
    }

    /// Hands a burst that is over back to its job.
    #[inline(always)]
    pub(super) fn hand_back(&mut self, job: usize, outcome: Outcome) {
        self.meters.count_outcome(outcome);
        self.cores.set_placement(job, None);
        let record = &mut self.cores.jobs[job];
        (record.status, record.faults) = (Status::Over(outcome), None);
        record.visit = Visit::default();
        if let Some(waker) = record.waker.take() {
            waker.wake();
        }
    }

    /// Gives up the core that was reserved for the job's next burst, if there is one.
    #[inline(always)]
    pub(super) fn release_core(&mut self, job: usize) {
        if let Some(core) = self.cores.jobs[job].reserved.take() {
            self.cores.cores[core].phase = Phase::Choosing;
            self.notify_blocked(job);
        }
    }
}
