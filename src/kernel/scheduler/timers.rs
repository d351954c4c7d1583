//! Setting, redirecting and freeing timers.

use slab::Slab;

use super::processes::{Extras, ProcessSlot};
use super::token::{MOST_SLOTS, OWN_TIMER, SPARE_TIMER, Target};
use super::{Due, Scheduler};
use crate::kernel::time::Time;
use crate::kernel::waker::Wakeup;

// A timer is unused, has fired, or holds the stamp of its pending token.
pub(super) const UNUSED: u32 = 0;
pub(super) const FIRED: u32 = 1;
pub(super) const FIRST_STAMP: u32 = 2;

pub(super) struct SpareTimer {
    pub(super) stamp: u32,
    /// Who set it.
    pub(super) process: u32,
    pub(super) wakeup: Option<Wakeup>,
}

impl Scheduler {
    /// Sets a timer that resumes the process in `slot`.
    #[inline(always)]
    pub(in crate::kernel) fn set_process_timer(
        &mut self,
        slot: u32,
        due: Due,
        now: Time,
    ) -> Target {
        let stamp = self.next_stamp;
        match self.processes.get_mut(slot as usize) {
            Some(process) if process.timer == UNUSED && stamp != u32::MAX => process.timer = stamp,
            _ => return self.set_spare_timer(slot, Wakeup::Process(slot), due, now),
        }
        self.next_stamp += 1;
        let timer = Target::new(OWN_TIMER, slot as usize);
        self.schedule(timer, stamp, due, now);
        timer
    }

    #[inline(never)]
    pub(in crate::kernel) fn set_spare_timer(
        &mut self,
        process: u32,
        wakeup: Wakeup,
        due: Due,
        now: Time,
    ) -> Target {
        assert!(self.spare_timers.len() < MOST_SLOTS, "too many timers");
        if self.next_stamp == u32::MAX {
            self.sweep_and_restamp();
        }
        let (stamp, wakeup) = (self.next_stamp, Some(wakeup));
        self.next_stamp += 1;
        let timer = Target::new(
            SPARE_TIMER,
            self.spare_timers.insert(SpareTimer {
                stamp,
                process,
                wakeup,
            }),
        );
        self.schedule(timer, stamp, due, now);
        timer
    }

    /// Frees the running process's own timer if it has fired: the end of nearly every hold.
    #[inline(always)]
    pub(in crate::kernel) fn finish_own_timer(&mut self, timer: Target, running: u32) -> bool {
        if timer == Target::new(OWN_TIMER, running as usize)
            && let Some(process) = self.processes.get_mut(timer.slot())
            && process.timer == FIRED
        {
            process.timer = UNUSED;
            return true;
        }
        false
    }

    pub(in crate::kernel) fn has_fired(&mut self, timer: Target) -> bool {
        self.timer_state(timer).is_some_and(|state| *state == FIRED)
    }

    /// Makes a pending timer wake `wakeup`, and returns what that replaces.
    pub(in crate::kernel) fn redirect_timer(
        &mut self,
        timer: Target,
        wakeup: Wakeup,
    ) -> Option<Wakeup> {
        if timer.kind() == SPARE_TIMER {
            return self.spare_timers[timer.slot()].wakeup.replace(wakeup);
        }
        let process = &mut self.processes[timer.slot()];
        let is_owner = matches!(wakeup, Wakeup::Process(slot) if slot as usize == timer.slot());
        if is_owner && !process.timer_redirected {
            return None;
        }
        process.timer_redirected = true;
        process.extras().timer_wakeup.replace(wakeup)
    }

    /// Frees a timer, fired or not. The caller drops what is returned.
    #[must_use]
    pub(in crate::kernel) fn free_timer(
        &mut self,
        timer: Target,
        running: u32,
    ) -> (Option<Wakeup>, Option<Box<Extras>>) {
        let (state, leftovers) = if timer.kind() == SPARE_TIMER {
            let spare = self.spare_timers.remove(timer.slot());
            (spare.stamp, (spare.wakeup, None))
        } else {
            let process = &mut self.processes[timer.slot()];
            let state = std::mem::replace(&mut process.timer, UNUSED);
            let wakeup = Self::take_redirection(process);
            (
                state,
                (wakeup, self.free_if_unused(timer.slot() as u32, running)),
            )
        };
        if state != FIRED {
            self.note_cancelled();
        }
        leftovers
    }

    #[inline]
    pub(super) fn take_redirection(process: &mut ProcessSlot) -> Option<Wakeup> {
        if !process.timer_redirected {
            return None;
        }
        process.timer_redirected = false;
        process.extras().timer_wakeup.take()
    }

    fn timer_state(&mut self, timer: Target) -> Option<&mut u32> {
        timer_state(&mut self.processes, &mut self.spare_timers, timer)
    }
}

#[inline]
pub(super) fn timer_state<'a>(
    processes: &'a mut Slab<ProcessSlot>,
    spare_timers: &'a mut Slab<SpareTimer>,
    timer: Target,
) -> Option<&'a mut u32> {
    match timer.kind() {
        SPARE_TIMER => Some(&mut spare_timers.get_mut(timer.slot())?.stamp),
        _ => Some(&mut processes.get_mut(timer.slot())?.timer),
    }
}
