//! The running process's own timer, lent out of the calendar.
//!
//! Most polls end one hold and begin the next. With the timer at hand each takes a comparison and
//! a store, and a hold that turns out to be the very next event never enters the event list.
//! Whatever else touches timers first takes the loan back, through [`Kernel::timers`].

use std::cell::{Cell, RefMut};

use super::calendar::{Calendar, Target};
use super::context::SimId;
use super::executor::Kernel;
use super::time::Time;

/// A simulation and one of its timers, in one word. That of a process's own timer is also its waker.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct TimerId(pub(super) u64);

impl TimerId {
    #[inline(always)]
    pub(super) fn new(sim: SimId, timer: Target) -> TimerId {
        TimerId(u64::from(sim.0) << 32 | u64::from(timer.0))
    }

    #[inline(always)]
    pub(super) fn sim(self) -> SimId {
        SimId((self.0 >> 32) as u32)
    }

    #[inline(always)]
    pub(super) fn timer(self) -> Target {
        Target(self.0 as u32)
    }
}

/// While the timer is lent, the calendar has it as unused.
#[derive(Default)]
pub(super) struct Alarm {
    /// The timer's id, which is even, while it is unused. One more if it has fired. Otherwise 0.
    state: Cell<u64>,
    /// When it is to fire, if it has been set. That is after the present, so never 0.
    due: Cell<Time>,
}

impl Alarm {
    #[inline(always)]
    pub(super) fn lend(&self, timer: TimerId, has_fired: bool) {
        self.state.set(timer.0 + u64::from(has_fired));
    }

    /// Sets it for `time`, which is after the present, if it is `timer` and unused.
    #[inline(always)]
    pub(super) fn set(&self, timer: TimerId, time: Time) -> bool {
        let is_unused = self.state.get() == timer.0;
        if is_unused {
            self.state.set(0);
            self.due.set(time);
        }
        is_unused
    }

    /// Makes it unused, if it is `timer` and has fired.
    #[inline(always)]
    pub(super) fn finish(&self, timer: TimerId) -> bool {
        let has_fired = self.state.get() == timer.0 + 1;
        if has_fired {
            self.state.set(timer.0);
        }
        has_fired
    }

    /// When it is to fire, if it has been set. It is then no longer lent.
    #[inline(always)]
    pub(super) fn take_due(&self) -> Option<Time> {
        Some(self.due.take()).filter(|due| *due != Time::ZERO)
    }

    /// Ends the loan to the process in `slot`, if there is one.
    #[inline(always)]
    pub(super) fn give_back(&self, calendar: &mut Calendar, slot: u32) {
        if self.state.take() % 2 == 1 || self.due.get() != Time::ZERO {
            self.give_back_in_use(calendar, slot);
        }
    }

    #[inline(never)]
    fn give_back_in_use(&self, calendar: &mut Calendar, slot: u32) {
        match self.take_due() {
            Some(due) => calendar.set_own_timer(slot, due),
            None => calendar.processes[slot as usize].mark_timer_fired(),
        }
    }
}

impl Kernel {
    /// The calendar, knowing of every timer.
    #[inline(always)]
    pub(super) fn timers(&self) -> RefMut<'_, Calendar> {
        let mut calendar = self.calendar.borrow_mut();
        self.alarm.give_back(&mut calendar, self.running.slot());
        calendar
    }
}
