//! What a core's process asks of the engine: to choose, to switch, and to begin and end turns.
//!
//! A turn is an unbroken run of one burst on one core. The methods that return an `Option<Span>`
//! say for how long the core is then busy, or `None` if it has gone to sleep.

use std::fmt::Display;

use sojourn::{ServiceState, Span, Ticket, now};

use super::burst::{Core, Mode, Reason};
use super::engine::{Choice, Engine};
use super::faults::Fault;
use super::meters::Usage;
use super::records::{JobRecord, Outcome, Phase, Status};
use crate::trace_text::lazy_format;

/// Why a core's switch or turn is over.
pub(super) enum Ending {
    /// The switch or turn is not over, and lasts for this much more.
    Later(Span),
    Switched,
    /// The burst was done, met a fault or was withdrawn.
    Left,
    SliceEnded,
    /// The scheduler asked for the core.
    Stopped(Reason),
}

impl Engine {
    /// Whether `core` must let a faster one choose first.
    #[inline]
    pub(super) fn must_defer(&self, core: Core) -> bool {
        self.cores.idle.is_faster_choosing(&self.cores.cores[core])
    }

    /// Finds work for a core that has none.
    pub(super) fn choose(&mut self, core: Core) -> Option<Span> {
        self.cores.idle.has_chosen(core, &self.cores.cores[core]);
        let busy = match self.cores.cores[core].phase {
            Phase::FollowedUp(job) => {
                self.trace_placement(core, job, "runs on");
                Some(self.begin_turn(core, job))
            }
            phase => {
                if let Phase::Reserved(job) = phase {
                    self.release_core(job);
                }
                let choice = self.pick_exclusive(core);
                self.dispatch(core, choice)
            }
        };
        self.apply_requests();
        busy
    }

    /// Gives the core's burst back to the scheduler, and takes the next, which may be the same.
    pub(super) fn exchange(&mut self, core: Core, reason: Reason) -> Option<Span> {
        let record = &mut self.cores.cores[core];
        let Phase::Stopped(job) = record.phase else {
            // The burst was withdrawn at this very instant.
            return self.choose(core);
        };
        let was_running = record.usage != Usage::Switching;
        record.phase = Phase::Choosing;
        if reason == Reason::Interrupted && was_running {
            self.cores.jobs[job].unused_slice = record.slice;
        }
        match reason {
            Reason::SliceEnded => self.trace_stop(core, job, "has used up its slice"),
            Reason::Interrupted => self.trace_stop(core, job, "is interrupted"),
            // Who preempts it is not known until the scheduler has picked.
            Reason::Preempted | Reason::Arrived => {}
        }
        self.enqueue(job, reason);
        let choice = self.pick_exclusive(core);
        let is_same = choice.as_ref().is_some_and(|choice| choice.job == job);
        let busy = match choice {
            Some(choice) if is_same && was_running => {
                self.occupy(core, &choice);
                if reason != Reason::Preempted {
                    self.trace_placement(core, job, "runs on");
                }
                Some(self.begin_turn(core, job))
            }
            choice => {
                if !is_same && self.cores.jobs[job].is_waiting() {
                    self.start_waiting(job);
                    self.meters.count_exit(reason);
                    if reason != Reason::SliceEnded {
                        self.trace_preemption(
                            core,
                            job,
                            reason,
                            choice.as_ref().map(|next| next.job),
                        );
                    }
                }
                self.dispatch(core, choice)
            }
        };
        self.apply_requests();
        busy
    }

    #[inline(never)]
    fn trace_preemption(&self, core: Core, job: usize, reason: Reason, next: Option<usize>) {
        self.trace_state(core, job, ServiceState::Preempted);
        match (reason, next) {
            (Reason::Preempted, Some(next)) => {
                let next = self.cores.jobs[next].owner_name();
                self.trace_stop(core, job, lazy_format!("is preempted by {next}"));
            }
            (Reason::Preempted, None) => self.trace_stop(core, job, "is preempted"),
            _ => {}
        }
    }

    /// The next burst that is to have the core to itself. Those that share begin at once.
    #[inline(always)]
    fn pick_exclusive(&mut self, core: Core) -> Option<Choice> {
        loop {
            let choice = self.pick(core)?;
            // The core may have been woken for another burst, which an idle core could have instead.
            if let Some(other) = self.cores.cores[core].woken_for.take()
                && other.index() != choice.job
                && let Some(passed_over) = self.cores.waiting(other)
                && let chosen = &self.cores.jobs[choice.job].burst
                && (chosen.allowed_cores().is_some() || passed_over.allowed_cores().is_some())
            {
                self.cores.to_wake_for.push(other);
            }
            if choice.mode != Mode::Shared {
                return Some(choice);
            }
            self.share(choice.job, core);
        }
    }

    #[inline(always)]
    fn dispatch(&mut self, core: Core, choice: Option<Choice>) -> Option<Span> {
        let Some(choice) = choice else {
            self.set_usage(core, Usage::Idle);
            let record = &mut self.cores.cores[core];
            (record.phase, record.woken_for) = (Phase::Asleep, None);
            self.cores.idle.sleep(core, record);
            return None;
        };
        self.occupy(core, &choice);
        let job = choice.job;
        let cost = self.move_to(job, core);
        if cost.is_zero() {
            return Some(self.launch(core, job));
        }
        self.trace_placement(core, job, "is switched in on");
        self.begin_activity(core, job, "switches to", Usage::Switching);
        let record = &mut self.cores.cores[core];
        (record.phase, record.started, record.planned) = (Phase::Switching(job), now(), cost);
        Some(cost)
    }

    #[inline(always)]
    fn occupy(&mut self, core: Core, choice: &Choice) {
        let record = &mut self.cores.cores[core];
        (record.slice, record.stop, record.is_stop_due) = (choice.slice, None, false);
        record.is_protected = choice.mode == Mode::Protected;
        self.cores.jobs[choice.job].status = Status::OnCore(core);
    }

    /// Notes that the burst of `job` now has `core`, and returns the time that the switch takes.
    #[inline(always)]
    pub(super) fn move_to(&mut self, job: usize, core: Core) -> Span {
        let burst = &mut self.cores.jobs[job].burst;
        burst.0.state.ran = Span::ZERO;
        let has_migrated = burst.last_core().is_some_and(|last| last != core)
            && !self
                .cores
                .sharing
                .is_some_and(|sharing| sharing.is_pooled());
        let mut cost = Span::ZERO;
        if !burst.is_system() {
            cost = match self.cores.cores[core].unfinished_switch.take() {
                Some((number, left)) if number == burst.number() && !has_migrated => left,
                _ => (self.switch_cost.as_mut()).map_or(Span::ZERO, |cost| cost(burst)),
            };
        }
        if has_migrated {
            self.meters.migrations.add(1);
            if !burst.is_system() {
                cost += self.migration_cost;
            }
        }
        let state = &mut burst.0.state;
        (state.last_core, state.has_started) = (Some(core as u32), true);
        cost
    }

    /// Begins the first turn of a burst whose switch is over.
    pub(super) fn end_switch(&mut self, core: Core) -> Option<Span> {
        let job = self.cores.cores[core].phase.occupant()?;
        let turn = self.launch(core, job);
        self.apply_requests();
        Some(turn)
    }

    #[inline(always)]
    fn launch(&mut self, core: Core, job: usize) -> Span {
        self.end_wait(job);
        self.trace_placement(core, job, "runs on");
        self.begin_turn(core, job)
    }

    #[inline(always)]
    pub(super) fn end_wait(&mut self, job: usize) {
        let record = &mut self.cores.jobs[job];
        if !record.burst.is_system() {
            record.wait.take().map(Ticket::serve);
            self.meters.launches.add(1);
        }
    }

    #[inline(always)]
    fn begin_turn(&mut self, core: Core, job: usize) -> Span {
        self.cores.cores[core].phase = Phase::Running(job);
        let fault = self.prepare_turn(job, core);
        let record = &mut self.cores.jobs[job];
        let (start, state) = (now(), &mut record.burst.0.state);
        state.start_running(start);
        let usage = if state.is_system {
            Usage::System
        } else {
            Usage::User
        };
        if let Some(account) = record.account {
            account.add(1.0);
        }
        let unused_slice = std::mem::replace(&mut record.unused_slice, Span::MAX);
        let record = &mut self.cores.cores[core];
        (record.started, record.fault) = (start, fault);
        record.slice = record.slice.min(unused_slice);
        record.plan_turn(state.time_left);
        let turn = record.planned;
        self.begin_activity(core, job, "runs", usage);
        turn
    }

    /// Brings the burst to the core's speed, and tells the scheduler. Returns its next fault.
    #[inline(always)]
    pub(super) fn prepare_turn(&mut self, job: usize, core: Core) -> Option<(Span, Fault)> {
        let (record, speed) = (&mut self.cores.jobs[job], self.cores.cores[core].speed);
        record.began.get_or_insert_with(now);
        let state = &mut record.burst.0.state;
        if state.speed != speed && !record.ignores_speed {
            state.time_left = state.time_left * (state.speed / speed);
            state.speed = speed;
        }
        self.notify(job, |scheduler, cores, burst| {
            scheduler.running(burst, core, cores)
        });
        predict(&self.cores.jobs[job], self.speed * speed)
    }

    /// Finds out why the core's process has woken, and ends the switch or the turn if it is over.
    pub(super) fn end_turn(&mut self, core: Core) -> Ending {
        let record = &mut self.cores.cores[core];
        let (Phase::Switching(job) | Phase::Running(job)) = record.phase else {
            return Ending::Left;
        };
        let elapsed = now() - record.started;
        let left = record.planned - elapsed;
        let stop = (record.stop).filter(|_| record.is_stop_due && !left.is_zero());
        if !left.is_zero() && stop.is_none() {
            return Ending::Later(left);
        }
        record.activity = None;
        if record.phase == Phase::Switching(job) {
            let Some(reason) = stop else {
                return Ending::Switched;
            };
            record.unfinished_switch = Some((self.cores.jobs[job].burst.number(), left));
            record.phase = Phase::Stopped(job);
            self.trace_state(core, job, ServiceState::Left);
            return Ending::Stopped(reason);
        }

        let fault = record.fault.filter(|(time, _)| *time == elapsed);
        self.stop_running(core, job, elapsed);
        let burst = &self.cores.jobs[job].burst;
        let ending = if let Some(reason) = stop {
            Ending::Stopped(reason)
        } else if let Some((_, fault)) = fault {
            let remaining = burst.remaining();
            self.hand_back(job, Outcome::Faulted { fault, remaining });
            self.vacate(core, Phase::Choosing);
            self.notify_blocked(job);
            Ending::Left
        } else if burst.0.state.time_left.is_zero() {
            self.hand_back(job, Outcome::Done);
            self.vacate(core, Phase::Reserved(job));
            self.cores.jobs[job].reserved = Some(core);
            Ending::Left
        } else {
            Ending::SliceEnded
        };
        self.apply_requests();
        ending
    }

    /// Takes a burst that was withdrawn off its core.
    pub(super) fn evict(&mut self, core: Core) {
        let record = &mut self.cores.cores[core];
        record.activity = None;
        record.signal();
        match record.phase {
            Phase::Running(job) => {
                let elapsed = now() - record.started;
                self.stop_running(core, job, elapsed);
            }
            Phase::Switching(job) => self.trace_state(core, job, ServiceState::Left),
            _ => {}
        }
        self.vacate(core, Phase::Choosing);
    }

    #[inline(always)]
    fn stop_running(&mut self, core: Core, job: usize, elapsed: Span) {
        let record = &mut self.cores.cores[core];
        record.phase = Phase::Stopped(job);
        record.slice -= elapsed;
        self.trace_state(core, job, ServiceState::Left);
        if let Some(account) = self.cores.jobs[job].account {
            account.add(-1.0);
        }
        self.charge(job, core, elapsed);
    }

    /// Tells the job's faults and the scheduler that the burst has run for `span`.
    #[inline(always)]
    pub(super) fn charge(&mut self, job: usize, core: Core, span: Span) {
        let record = &mut self.cores.jobs[job];
        record.burst.0.state.advance(span);
        record.visit.add_service(span);
        if let Some(faults) = &record.faults {
            faults.ran(span * (self.speed * self.cores.cores[core].speed));
        }
        self.notify(job, |scheduler, cores, burst| {
            scheduler.ran(burst, core, span, cores)
        });
    }

    #[inline(always)]
    fn vacate(&mut self, core: Core, phase: Phase) {
        let record = &mut self.cores.cores[core];
        record.phase = phase;
        self.cores.idle.will_choose(core, record);
    }

    #[inline(always)]
    fn begin_activity(&mut self, core: Core, job: usize, verb: &str, usage: Usage) {
        self.set_usage(core, usage);
        let (jobs, record) = (&self.cores.jobs, &mut self.cores.cores[core]);
        if record.track.is_traced() {
            let what = lazy_format!("{verb} {}", jobs[job].owner_name());
            record.activity = Some(record.track.begin(what));
            let state = match usage {
                Usage::Switching => ServiceState::SettingUp,
                _ => ServiceState::Served,
            };
            self.trace_state(core, job, state);
        }
    }

    // Each of these first asks whether the run is traced, so that an untraced one looks up no record.
    #[inline(always)]
    fn trace_state(&self, core: Core, job: usize, state: ServiceState) {
        if self.cores.track.is_traced() {
            self.cores.jobs[job].set_state(self.cores.cores[core].track, state);
        }
    }

    #[inline(always)]
    fn trace_placement(&self, core: Core, job: usize, verb: &str) {
        if self.cores.track.is_traced() {
            let track = self.cores.cores[core].track;
            self.cores.jobs[job].trace(track, lazy_format!("{verb} {track}"));
        }
    }

    #[inline(always)]
    fn trace_stop(&self, core: Core, job: usize, what: impl Display) {
        if self.cores.track.is_traced() {
            let (track, record) = (self.cores.cores[core].track, &self.cores.jobs[job]);
            record.trace(
                track,
                lazy_format!("{what}, with {} left", record.burst.remaining()),
            );
        }
    }

    /// A core that goes from one burst straight to the next changes no statistic.
    #[inline(always)]
    fn set_usage(&mut self, core: Core, usage: Usage) {
        let before = std::mem::replace(&mut self.cores.cores[core].usage, usage);
        if before != usage {
            self.change_usage(core, before, usage);
        }
    }

    #[inline(never)]
    fn change_usage(&mut self, core: Core, before: Usage, after: Usage) {
        self.meters.change_usage(core, before, after);
        if self.cores.sharing.is_some() {
            self.cores.change_capacity(core, before, after);
        }
    }
}

/// How long the burst can run at `speed` until a fault, if one comes before its end.
#[inline(always)]
fn predict(record: &JobRecord, speed: f64) -> Option<(Span, Fault)> {
    let (work, fault) = record.faults.as_ref()?.next_fault()?;
    let time_left = record.burst.0.state.time_left;
    let is_before_the_end = work / time_left < speed;
    is_before_the_end
        .then(|| (work / speed, fault))
        .filter(|(time, _)| *time < time_left)
}
