//! Telling cancelled tokens from live ones, and clearing them out.

use std::cmp::Reverse;

use slab::Slab;

use super::Calendar;
use super::processes::{ProcessSlot, Status};
use super::timers::{FIRST_STAMP, SpareTimer, timer_state};
use super::token::{OWN_TIMER, START, Token, WAKE};
use crate::kernel::slots::Slots;

/// Cancelled entries are swept out when there are this many, and more than live ones.
const LEAST_TO_COMPACT: usize = 256;

impl Token {
    #[inline]
    fn is_live(
        self,
        processes: &mut Slots<ProcessSlot>,
        spare_timers: &mut Slab<SpareTimer>,
    ) -> bool {
        match self.target().kind() {
            WAKE | START => processes.get(self.target().slot()).is_some_and(|process| {
                process.serial == self.stamp() && process.status != Status::Ended
            }),
            _ => timer_state(processes, spare_timers, self.target())
                .is_some_and(|stamp| *stamp == self.stamp()),
        }
    }
}

impl Calendar {
    #[inline]
    pub(super) fn is_live(&mut self, token: Token) -> bool {
        token.is_live(&mut self.processes, &mut self.spare_timers)
    }

    pub(super) fn note_cancelled(&mut self) {
        self.cancelled += 1;
        if self.cancelled >= LEAST_TO_COMPACT && 2 * self.cancelled > self.tokens() {
            self.compact(|stamp| stamp);
        }
    }

    /// Passing over cancelled tokens can take the event list beyond where the clock will stay.
    #[cold]
    pub(super) fn rewind_if_finished(&mut self) {
        if self.is_idle() {
            self.compact(|stamp| stamp);
        } else if !self.has_only_endless_holds() {
            return;
        }
        self.future.rewind();
    }

    /// Numbers the pending timers afresh, so that stamps can start again without a false match.
    #[cold]
    pub(super) fn compact_and_restamp(&mut self) {
        self.compact(|stamp| stamp);
        let mut next = FIRST_STAMP;
        self.compact(|_| {
            next += 1;
            next - 1
        });
        self.next_stamp = next;
    }

    /// Removes cancelled tokens, and lets `restamp` change the stamp of each pending timer.
    #[cold]
    fn compact(&mut self, mut restamp: impl FnMut(u32) -> u32) {
        let (processes, spare_timers) = (&mut self.processes, &mut self.spare_timers);
        let mut keep = |token: &mut Token| {
            let is_live = token.is_live(processes, spare_timers);
            if is_live && token.target().kind() >= OWN_TIMER {
                let stamp = timer_state(processes, spare_timers, token.target());
                let stamp = stamp.expect("a live timer exists");
                *stamp = restamp(*stamp);
                *token = Token::new(token.target(), *stamp);
            }
            is_live
        };
        self.ready.retain_mut(&mut keep);
        self.future.retain(|_, token| keep(token));
        let mut settling = std::mem::take(&mut self.settling).into_vec();
        settling.retain_mut(|Reverse((_, _, token))| keep(token));
        self.settling = settling.into();
        self.cancelled = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::calendar::{Due, Target};
    use crate::kernel::{Time, Wakeup};

    #[test]
    fn timers_keep_their_order_when_stamps_start_again() {
        let mut calendar = Calendar::new();
        calendar.next_stamp = u32::MAX - 3;
        let now = Time::ZERO;
        let timers: Vec<Target> = (0..8)
            .map(|index| {
                let due = Due::At(Time::from_nanos(100 - u64::from(index)));
                calendar.set_spare_timer(index, Wakeup::Process(index), due, now)
            })
            .collect();
        drop(calendar.free_timer(timers[1], u32::MAX));
        let mut woken = Vec::new();
        while let Some((_, token)) = calendar.next_instant() {
            if let Some(Wakeup::Process(index)) = calendar.fire_slow(token) {
                woken.push(index);
            }
        }
        assert_eq!(woken, [7, 6, 5, 4, 3, 2, 0]);
        assert!(calendar.is_idle());
    }
}
