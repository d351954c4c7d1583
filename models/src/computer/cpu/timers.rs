//! The timers of a scheduler.

use std::collections::BTreeSet;

use sojourn::{Condition, Time, now};

/// A timer that has been set; see [`Cores::set_timer`](super::Cores::set_timer). No two are equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timer {
    due: Time,
    number: u64,
}

impl Timer {
    /// When it goes off.
    pub fn due(self) -> Time {
        self.due
    }
}

pub(super) struct Timers {
    pending: BTreeSet<Timer>,
    count: u64,
    /// Signalled when another timer becomes the next.
    pub(super) changed: Condition,
}

impl Timers {
    pub(super) fn new(changed: Condition) -> Timers {
        Timers {
            pending: BTreeSet::new(),
            count: 0,
            changed,
        }
    }

    pub(super) fn set(&mut self, due: Time) -> Timer {
        self.count += 1;
        let timer = Timer {
            due: due.max(now()),
            number: self.count,
        };
        self.pending.insert(timer);
        if self.next() == Some(timer) {
            self.changed.signal();
        }
        timer
    }

    pub(super) fn cancel(&mut self, timer: Timer) {
        if self.next() == Some(timer) {
            self.changed.signal();
        }
        self.pending.remove(&timer);
    }

    pub(super) fn next(&self) -> Option<Timer> {
        self.pending.first().copied()
    }

    pub(super) fn take_due(&mut self) -> Option<Timer> {
        self.next().filter(|timer| timer.due <= now())?;
        self.pending.pop_first()
    }
}
