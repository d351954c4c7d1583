//! The running process's timer, cached outside the calendar.
//!
//! Most polls end one hold and begin the next. With the timer cached, each takes a comparison and
//! a store, and a hold that turns out to be the very next event never enters the event list.
//! All other code that touches timers first writes the cache back, through [`Kernel::timers`].

use std::cell::{Cell, RefMut};

use super::calendar::{Calendar, Target};
use super::context::SimId;
use super::executor::Kernel;
use super::time::Time;

/// A simulation and one of its timers, in one word. A process's waker is the id of its own timer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct TimerId(pub(super) u64);

impl TimerId {
    #[inline]
    pub(super) fn new(sim: SimId, timer: Target) -> TimerId {
        TimerId(u64::from(sim.0) << 32 | u64::from(timer.0))
    }

    #[inline]
    pub(super) fn sim(self) -> SimId {
        SimId((self.0 >> 32) as u32)
    }

    #[inline]
    pub(super) fn timer(self) -> Target {
        Target(self.0 as u32)
    }
}

/// While a timer is cached, the calendar lists it as unused.
#[derive(Default)]
pub(super) struct CachedTimer {
    /// The id of an unused timer, which is even, or that id plus one for a timer that has fired.
    /// 0 if the timer is set, or none is cached.
    state: Cell<u64>,
    /// When a timer that is set will fire. Otherwise 0, which is never after the present.
    due: Cell<Time>,
}

impl CachedTimer {
    #[inline]
    pub(super) fn load(&self, timer: TimerId, has_fired: bool) {
        self.state.set(timer.0 + u64::from(has_fired));
    }

    /// Sets `timer` for `time`, which is after the present. False unless `timer` is cached and unused.
    #[inline]
    pub(super) fn set(&self, timer: TimerId, time: Time) -> bool {
        let is_unused = self.state.get() == timer.0;
        if is_unused {
            self.state.set(0);
            self.due.set(time);
        }
        is_unused
    }

    /// Marks `timer` as unused. False unless `timer` is cached and has fired.
    #[inline]
    pub(super) fn finish(&self, timer: TimerId) -> bool {
        let has_fired = self.state.get() == timer.0 + 1;
        if has_fired {
            self.state.set(timer.0);
        }
        has_fired
    }

    /// If the timer has been set, empties the cache and returns when the timer is due.
    #[inline]
    pub(super) fn take_due(&self) -> Option<Time> {
        Some(self.due.take()).filter(|due| *due != Time::ZERO)
    }

    /// Empties the cache into the calendar. `slot` is that of the running process.
    #[inline]
    pub(super) fn write_back(&self, calendar: &mut Calendar, slot: u32) {
        if self.state.take() % 2 == 1 || self.due.get() != Time::ZERO {
            self.write_back_in_use(calendar, slot);
        }
    }

    #[inline(never)]
    fn write_back_in_use(&self, calendar: &mut Calendar, slot: u32) {
        match self.take_due() {
            Some(due) => calendar.set_own_timer(slot, due),
            None => calendar.processes[slot as usize].mark_timer_fired(),
        }
    }
}

impl Kernel {
    /// Has `timer` fire once the instant has settled. False unless `timer` is cached and unused.
    #[inline]
    pub(super) fn settle_cached(&self, timer: TimerId, rank: u64) -> bool {
        let is_unused = self.cached_timer.state.get() == timer.0;
        if is_unused {
            self.cached_timer.state.set(0);
            (self.calendar.borrow_mut()).settle_own_timer(timer.timer(), rank);
        }
        is_unused
    }

    /// The calendar, with the cached timer written back.
    #[inline]
    pub(super) fn timers(&self) -> RefMut<'_, Calendar> {
        let mut calendar = self.calendar.borrow_mut();
        self.cached_timer
            .write_back(&mut calendar, self.running.slot());
        calendar
    }
}
