//! What a core's process asks of the engine: to choose, to switch, and to begin and end turns.
//!
//! A turn is an unbroken run of one burst on one core.

use sojourn::{ServiceState, Span, now};

use super::burst::{Core, Mode, Reason};
use super::engine::{Choice, Engine};
use super::hooks::Hooks;
use super::meters::Usage;
use super::records::{CoreRecord, JobRecord, Outcome, Phase};
use super::scheduler::Scheduler;

/// Why a core's switch or turn is over.
pub(super) enum Ending {
    /// The switch or turn is not over, and lasts for this much more.
    Later(Span),
    /// The burst was done, met a fault or was withdrawn.
    Left,
    SliceEnded,
    /// The switch is over, or the scheduler asked for the core.
    Stopped,
}

/// What a core does next.
enum Next {
    Turn(usize),
    Switch(Span),
    Sleep,
}

/// A burst that has just gone from its core back to the scheduler.
struct Returned {
    job: usize,
    reason: Reason,
    was_running: bool,
}

impl Engine {
    /// Whether `core` must let a faster one choose first.
    #[inline]
    pub(super) fn must_defer(&self, core: Core) -> bool {
        self.cores.idle.is_faster_choosing(&self.cores.cores[core])
    }

    /// Begins the core's next switch or turn, and says how long that lasts. `None` if the core goes to sleep.
    #[inline(always)]
    pub(super) fn proceed(
        &mut self,
        hooks: &Hooks<impl Scheduler + ?Sized>,
        core: Core,
    ) -> Option<Span> {
        let busy_for = match self.choose(hooks, core) {
            Next::Turn(job) => Some(self.begin_turn(hooks, core, job)),
            Next::Switch(cost) => Some(cost),
            Next::Sleep => None,
        };
        self.apply_requests();
        busy_for
    }

    #[inline(always)]
    fn choose(&mut self, hooks: &Hooks<impl Scheduler + ?Sized>, core: Core) -> Next {
        let on = &self.cores.cores[core];
        let mut returned = None;
        if let Phase::Stopped(job, reason) = on.phase {
            returned = Some(self.give_back(hooks, core, job, reason));
        } else {
            self.cores.idle.has_chosen(core, on);
            match on.phase {
                Phase::Switching(job) => {
                    self.meters.end_wait(&mut self.cores.jobs[job]);
                    return run_next(job, &self.cores.jobs[job], on);
                }
                Phase::Starting(job) => return run_next(job, &self.cores.jobs[job], on),
                Phase::Reserved(job) => self.release_core(job),
                _ => {}
            }
        }
        let choice = self.pick_exclusive(hooks, core);
        if let Some(returned) = returned {
            match &choice {
                Some(choice) if choice.job == returned.job && returned.was_running => {
                    return self.run_on(core, choice, returned.reason);
                }
                Some(choice) if choice.job == returned.job => {}
                _ => self.note_displaced(core, returned, choice.as_ref().map(|next| next.job)),
            }
        }
        match choice {
            Some(choice) => self.switch_to(core, &choice),
            None => self.sleep(core),
        }
    }

    #[inline(always)]
    fn give_back(
        &mut self,
        hooks: &Hooks<impl Scheduler + ?Sized>,
        core: Core,
        job: usize,
        reason: Reason,
    ) -> Returned {
        let on = &mut self.cores.cores[core];
        let was_running = on.usage != Usage::Switching;
        on.phase = Phase::Choosing;
        if reason == Reason::Interrupted && was_running {
            self.cores.jobs[job].unused_slice = on.slice;
        }
        if on.track.is_traced() {
            self.cores.jobs[job].trace_return(on.track, reason);
        }
        self.enqueue(hooks, job, reason);
        Returned {
            job,
            reason,
            was_running,
        }
    }

    /// The next burst that is to have the core to itself. Those that share begin at once.
    #[inline(always)]
    fn pick_exclusive(
        &mut self,
        hooks: &Hooks<impl Scheduler + ?Sized>,
        core: Core,
    ) -> Option<Choice> {
        loop {
            let choice = self.pick(hooks, core)?;
            if let Some(other) = self.cores.cores[core].woken_for.take()
                && other.index() != choice.job
            {
                self.cores.offer_elsewhere(other, choice.job);
            }
            if choice.mode != Mode::Shared {
                return Some(choice);
            }
            self.share(choice.job, core);
        }
    }

    /// Gives the core to the burst that has just had it, with no switch.
    #[inline(always)]
    fn run_on(&mut self, core: Core, choice: &Choice, reason: Reason) -> Next {
        let (on, record) = (&mut self.cores.cores[core], &self.cores.jobs[choice.job]);
        on.occupy(choice);
        match reason {
            Reason::Preempted => Next::Turn(choice.job),
            _ => run_next(choice.job, record, on),
        }
    }

    /// Counts a burst whose core goes to the job `next`, or to none.
    #[inline(always)]
    fn note_displaced(&mut self, core: Core, returned: Returned, next: Option<usize>) {
        let Returned { job, reason, .. } = returned;
        let record = &mut self.cores.jobs[job];
        if !record.is_waiting() {
            return;
        }
        self.meters.begin_wait(record);
        self.meters.count_exit(reason);
        if reason != Reason::SliceEnded && self.cores.track.is_traced() {
            let (jobs, track) = (&self.cores.jobs, self.cores.cores[core].track);
            jobs[job].trace_preemption(track, reason, next.map(|next| &jobs[next]));
        }
    }

    #[inline(always)]
    fn switch_to(&mut self, core: Core, choice: &Choice) -> Next {
        let job = choice.job;
        let (on, record) = (&mut self.cores.cores[core], &mut self.cores.jobs[job]);
        on.occupy(choice);
        let cost = self.switching.begin(record, core, on);
        if cost.is_zero() {
            self.meters.end_wait(record);
            return run_next(job, record, on);
        }
        self.begin_switch(core, job, cost);
        Next::Switch(cost)
    }

    #[inline(never)]
    fn begin_switch(&mut self, core: Core, job: usize, cost: Span) {
        let on = &mut self.cores.cores[core];
        (on.phase, on.started, on.planned) = (Phase::Switching(job), now(), cost);
        on.is_signalled = false;
        if on.track.is_traced() {
            self.cores.jobs[job].trace_placement("is switched in on", on.track);
        }
        let before = std::mem::replace(&mut on.usage, Usage::Switching);
        self.begin_activity(core, job, before, Usage::Switching);
    }

    fn sleep(&mut self, core: Core) -> Next {
        let on = &mut self.cores.cores[core];
        (on.phase, on.woken_for) = (Phase::Asleep, None);
        self.cores.idle.sleep(core, on);
        let before = std::mem::replace(&mut on.usage, Usage::Idle);
        self.change_usage(core, before, Usage::Idle);
        Next::Sleep
    }

    #[inline(always)]
    fn begin_turn(
        &mut self,
        hooks: &Hooks<impl Scheduler + ?Sized>,
        core: Core,
        job: usize,
    ) -> Span {
        let on = &mut self.cores.cores[core];
        (on.phase, on.is_signalled) = (Phase::Starting(job), false);
        let speed = on.speed;
        let record = hooks.running(&mut self.cores, job, core, speed);
        let longest = record.plan(self.speed * speed);
        let (start, usage) = (now(), Usage::running(&record.burst));
        record.burst.0.state.start_running(start);
        if let Some(account) = record.account {
            account.add(1.0);
        }
        let unused_slice = std::mem::replace(&mut record.unused_slice, Span::MAX);
        let on = &mut self.cores.cores[core];
        (on.phase, on.started, on.longest) = (Phase::Running(job), start, longest);
        on.slice = on.slice.min(unused_slice);
        on.plan_turn();
        let (turn, before) = (on.planned, std::mem::replace(&mut on.usage, usage));
        self.begin_activity(core, job, before, usage);
        turn
    }

    /// Finds out why the core's process has woken, and ends the switch or the turn if it is over.
    #[inline(always)]
    pub(super) fn end_turn(
        &mut self,
        hooks: &Hooks<impl Scheduler + ?Sized>,
        core: Core,
    ) -> Ending {
        let on = &mut self.cores.cores[core];
        let (Phase::Switching(job) | Phase::Running(job)) = on.phase else {
            return Ending::Left;
        };
        let (elapsed, mut stop) = (now() - on.started, None);
        if elapsed < on.planned {
            stop = on.stop.filter(|_| on.is_stop_due);
            if stop.is_none() {
                return Ending::Later(on.planned - elapsed);
            }
        }
        on.end_activity();
        if let Phase::Switching(_) = on.phase {
            if let Some(reason) = stop {
                on.interrupt_switch(job, &self.cores.jobs[job], reason);
            }
            return Ending::Stopped;
        }

        let (record, is_over) = (&mut self.cores.jobs[job], elapsed == on.longest);
        on.stop_turn(job, record, elapsed, stop.unwrap_or(Reason::SliceEnded));
        record.charge(elapsed, self.speed * on.speed);
        hooks.ran(&mut self.cores, job, core, elapsed);
        // On a tie the end of the burst, or a fault, beats that of the slice.
        let ending = if is_over {
            self.end_burst(core, job);
            Ending::Left
        } else if stop.is_some() {
            Ending::Stopped
        } else {
            Ending::SliceEnded
        };
        self.apply_requests();
        ending
    }

    fn end_burst(&mut self, core: Core, job: usize) {
        let record = self.hand_back(job);
        if let Outcome::Done = record.outcome {
            record.reserved = Some(core);
            self.vacate(core, Phase::Reserved(job));
        } else {
            self.vacate(core, Phase::Choosing);
            self.notify_blocked(job);
        }
    }

    /// Takes a burst that was withdrawn off its core.
    pub(super) fn evict(&mut self, core: Core) {
        let on = &mut self.cores.cores[core];
        on.end_activity();
        on.signal();
        match on.phase {
            Phase::Running(job) => {
                let (elapsed, record) = (now() - on.started, &mut self.cores.jobs[job]);
                on.stop_turn(job, record, elapsed, Reason::Preempted);
                record.charge(elapsed, self.speed * on.speed);
                self.hooks.ran(&mut self.cores, job, core, elapsed);
            }
            Phase::Switching(job) => self.cores.jobs[job].set_state(on.track, ServiceState::Left),
            _ => {}
        }
        self.vacate(core, Phase::Choosing);
    }

    #[inline(always)]
    fn vacate(&mut self, core: Core, phase: Phase) {
        let on = &mut self.cores.cores[core];
        on.phase = phase;
        self.cores.idle.will_choose(core, on);
    }

    #[inline(always)]
    fn begin_activity(&mut self, core: Core, job: usize, before: Usage, after: Usage) {
        self.change_usage(core, before, after);
        if self.cores.track.is_traced() {
            self.cores.jobs[job].trace_activity(&mut self.cores.cores[core]);
        }
    }

    /// A core that goes from one burst straight to the next changes no statistic.
    #[inline(always)]
    fn change_usage(&mut self, core: Core, before: Usage, after: Usage) {
        if before != after {
            self.meters.change_usage(core, before, after);
            if self.cores.sharing.is_some() {
                self.cores.change_capacity(core, before, after);
            }
        }
    }
}

#[inline(always)]
fn run_next(job: usize, record: &JobRecord, on: &CoreRecord) -> Next {
    if on.track.is_traced() {
        record.trace_placement("runs on", on.track);
    }
    Next::Turn(job)
}

impl CoreRecord {
    #[inline(always)]
    fn occupy(&mut self, choice: &Choice) {
        (self.slice, self.stop, self.is_stop_due) = (choice.slice, None, false);
        self.is_protected = choice.mode == Mode::Protected;
    }

    #[inline(always)]
    fn end_activity(&mut self) {
        if self.activity.is_some() {
            std::hint::cold_path();
            self.activity = None;
        }
    }

    #[inline(never)]
    fn interrupt_switch(&mut self, job: usize, record: &JobRecord, reason: Reason) {
        let left = self.planned - (now() - self.started);
        self.unfinished_switch = Some((record.burst.number(), left));
        self.phase = Phase::Stopped(job, reason);
        record.set_state(self.track, ServiceState::Left);
    }

    #[inline(always)]
    fn stop_turn(&mut self, job: usize, record: &JobRecord, elapsed: Span, reason: Reason) {
        self.phase = Phase::Stopped(job, reason);
        self.slice -= elapsed;
        record.set_state(self.track, ServiceState::Left);
        if let Some(account) = record.account {
            account.add(-1.0);
        }
    }
}
