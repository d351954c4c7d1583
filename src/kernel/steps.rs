//! The loop that polls processes.
//!
//! [`Kernel::next_process`] finds the next process in every case. [`Kernel::next_process_fast`] is a
//! shortcut in front of it: it handles a process that has set its timer or ended, when the next event
//! is at hand, and otherwise leaves that event where it was. `docs/kernel.md` gives what it saves.
//! The shortcut's parts are `inline(always)`, so that the loop keeps its state in registers.

use std::cell::RefMut;

use super::cached_timer::TimerId;
use super::calendar::{Calendar, ProcessSlot, Status, Target, Token};
use super::event_list::Entry;
use super::executor::{Kernel, NOBODY};
use super::outcome::Ended;
use super::task::Task;
use super::time::Time;
use super::trace_events::TraceKind;
use super::waker::Wakeup;

/// The running process, about to be polled.
struct Resumed {
    own_timer: TimerId,
    task: Task,
}

impl Kernel {
    /// Runs events up to and including `until`.
    #[inline(never)]
    pub(super) fn run_loop(&self, until: Time) -> Ended {
        self.calendar.borrow_mut().until = until;
        loop {
            let mut resumed = match self.next_process() {
                Ok((resumed, _)) => resumed,
                Err(ended) => return ended,
            };
            loop {
                let own_timer = resumed.own_timer;
                match self.next_process_fast(own_timer, resumed.task.poll(own_timer)) {
                    Some(next) => resumed = next,
                    None => break,
                }
            }
        }
    }

    /// Like `run_loop`, with each poll in the span of its process.
    pub(super) fn run_loop_traced(&self, until: Time) -> Ended {
        self.calendar.borrow_mut().until = until;
        loop {
            let (Resumed { own_timer, task }, token) = match self.next_process() {
                Ok(chosen) => chosen,
                Err(ended) => return ended,
            };
            // Holds on the cached timer are neither traced nor logged, so the cache is emptied first.
            drop(self.timers());
            let _span = (self.is_traced()).then(|| self.span_of(self.running.slot()).entered());
            if token.is_start() && self.is_traced() {
                self.trace(TraceKind::Act, None, format_args!("starts"));
            }
            self.suspend_or_end(task.poll(own_timer));
        }
    }

    /// Goes through events until one resumes a process.
    #[inline(never)]
    fn next_process(&self) -> Result<(Resumed, Token), Ended> {
        while !self.stop_requested.get() {
            let mut calendar = self.calendar.borrow_mut();
            let token = if let Some(token) = calendar.next_now() {
                token
            } else if self.inbox.has_mail() {
                self.read_mail(&mut calendar);
                continue;
            } else if let Some((time, token)) = calendar.next_instant() {
                self.begin_instant(time);
                token
            } else if calendar.is_idle() {
                return Err(Ended::Idle);
            } else {
                return Err(Ended::TimeUp);
            };
            let resumed = match self.fire(&mut calendar, token) {
                Some(resumed) => resumed,
                None => match calendar.fire_slow(token) {
                    // A timer can outlive the process that set it.
                    Some(Wakeup::Process(slot)) => {
                        match calendar.processes.get_mut(slot as usize) {
                            Some(process) if process.has_started() => {
                                self.resume(Target::own_timer(slot), process, false)
                            }
                            _ => continue,
                        }
                    }
                    Some(Wakeup::Foreign(waker)) => {
                        drop(calendar);
                        self.running.clear();
                        waker.wake();
                        continue;
                    }
                    None => continue,
                },
            };
            drop(calendar);
            self.count_step();
            return Ok((resumed, token));
        }
        Err(Ended::Stopped)
    }

    /// Suspends or ends the process that has been polled. Returns the next, if that takes no search.
    #[inline(always)]
    fn next_process_fast(&self, own_timer: TimerId, pending: Option<Task>) -> Option<Resumed> {
        if self.is_stopping_or_cancelled.get() {
            self.suspend_or_end(pending);
            return None;
        }
        let slot = own_timer.timer().slot() as u32;
        let Some(task) = pending else {
            return self.next_at_hand(self.end_running(slot)?);
        };
        let mut calendar = self.calendar.borrow_mut();
        let Some(due) = self.cached_timer.take_due() else {
            calendar.processes[slot as usize].task.put_back(task);
            self.cached_timer.write_back(&mut calendar, slot);
            return self.next_at_hand(calendar);
        };
        let is_instant_over = self.is_instant_over(&calendar);
        if is_instant_over && calendar.would_be_next(due) {
            self.begin_instant(due);
            self.cached_timer.load(own_timer, true);
            return Some(Resumed { own_timer, task });
        }
        let timer = calendar.suspend(own_timer.timer(), task, due);
        if is_instant_over && let Some(first) = calendar.exchange(timer) {
            return self.advance_to(&mut calendar, first);
        }
        calendar.schedule_later(timer);
        self.next_at_hand(calendar)
    }

    #[inline(always)]
    fn is_instant_over(&self, calendar: &Calendar) -> bool {
        calendar.has_nothing_now() && !self.inbox.has_mail()
    }

    /// The next process of this instant or of the sorted part of the event list.
    #[inline(always)]
    fn next_at_hand(&self, mut calendar: RefMut<'_, Calendar>) -> Option<Resumed> {
        if let Some(token) = calendar.next_now() {
            let Some(resumed) = self.fire(&mut calendar, token) else {
                calendar.put_first(token);
                return None;
            };
            drop(calendar);
            self.count_step();
            Some(resumed)
        } else if self.inbox.has_mail() {
            None
        } else {
            let first = calendar.next_near()?;
            self.advance_to(&mut calendar, first)
        }
    }

    /// Begins the instant of `first`, which has just left the event list, unless it was cancelled.
    #[inline(always)]
    fn advance_to(&self, calendar: &mut Calendar, first: Entry<Token>) -> Option<Resumed> {
        let Some(resumed) = self.fire(calendar, first.item) else {
            self.advance_slow(calendar, first);
            return None;
        };
        self.begin_instant(Time::from_nanos(first.time));
        calendar.ready_ties(first.time);
        Some(resumed)
    }

    #[inline(never)]
    fn advance_slow(&self, calendar: &mut Calendar, first: Entry<Token>) {
        if !calendar.discard_if_cancelled(first.item) {
            self.begin_instant(Time::from_nanos(first.time));
            calendar.put_first(first.item);
            calendar.ready_ties(first.time);
        }
    }

    #[cold]
    fn read_mail(&self, calendar: &mut Calendar) {
        for slot in self.inbox.collect() {
            calendar.wake(slot);
        }
    }

    #[inline(always)]
    fn begin_instant(&self, time: Time) {
        self.now.set(time);
        self.steps_left.set(self.limits.get().steps_per_instant);
    }

    /// Resumes the process that `token` starts or wakes. `None` if the token is cancelled or has a waker.
    #[inline(always)]
    fn fire(&self, calendar: &mut Calendar, token: Token) -> Option<Resumed> {
        let target = token.target();
        let process = calendar.processes.get_mut(target.slot())?;
        if process.take_timer(token) {
            Some(self.resume(target, process, true))
        } else if process.take_wake(token) {
            Some(self.resume(Target::own_timer(target.slot() as u32), process, false))
        } else {
            None
        }
    }

    /// Makes a process the running one: takes its future out of its slot, and caches its timer.
    #[inline(always)]
    fn resume(&self, timer: Target, process: &mut ProcessSlot, has_fired: bool) -> Resumed {
        self.running.set(timer.slot() as u32, process.serial);
        self.priority.set(process.priority);
        let own_timer = TimerId::new(self.id, timer);
        if has_fired || process.is_timer_unused() {
            self.cached_timer.load(own_timer, has_fired);
        }
        let task = process.task.take();
        Resumed { own_timer, task }
    }

    /// Puts the running process back, or ends it if it has finished or been cancelled.
    #[cold]
    fn suspend_or_end(&self, pending: Option<Task>) {
        self.is_stopping_or_cancelled.set(false);
        let (slot, mut calendar) = (self.running.slot(), self.timers());
        let process = &mut calendar.processes[slot as usize];
        match pending {
            Some(task) if process.status != Status::Ended => process.task.put_back(task),
            leftover => {
                drop(calendar);
                drop(leftover);
                if self.is_traced() {
                    // A request has traced its own end already.
                    let is_detail = self.is_unlisted(slot) || self.with_request(|_| ()).is_some();
                    self.trace_at_level(is_detail, TraceKind::Act, None, format_args!("ends"));
                }
                self.end_running(slot);
            }
        }
    }

    /// Ends the running process, whose future is gone. Returns the calendar, unless a model's destructors
    /// may have run and changed what comes next.
    #[inline(always)]
    fn end_running(&self, slot: u32) -> Option<RefMut<'_, Calendar>> {
        let mut calendar = self.timers();
        self.running.clear();
        if calendar.free_if_unreferenced(slot, NOBODY) {
            return Some(calendar);
        }
        drop(calendar);
        self.end_referenced_process(slot);
        None
    }
}
