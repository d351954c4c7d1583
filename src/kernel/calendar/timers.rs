//! Setting, redirecting and freeing timers.

use std::mem::ManuallyDrop;

use slab::Slab;

use super::processes::{Extras, ProcessSlot, Status};
use super::token::{MOST_SLOTS, OWN_TIMER, SPARE_TIMER, Target, Token};
use super::{Calendar, Due};
use crate::kernel::event_list::Entry;
use crate::kernel::slots::Slots;
use crate::kernel::task::Task;
use crate::kernel::time::Time;
use crate::kernel::waker::Wakeup;

// A timer is unused, has fired, or holds the stamp of its pending token.
pub(super) const UNUSED: u32 = 0;
pub(super) const FIRED: u32 = 1;
pub(super) const FIRST_STAMP: u32 = 2;

pub(super) struct SpareTimer {
    pub(super) stamp: u32,
    /// The slot of the process that set the timer.
    pub(super) process: u32,
    pub(super) wakeup: Option<Wakeup>,
}

impl ProcessSlot {
    /// Whether `token` is the firing of this process's own timer. If so the timer becomes unused, ready to be cached.
    #[inline]
    pub(in crate::kernel) fn take_timer(&mut self, token: Token) -> bool {
        let resumes = token.target().kind() == OWN_TIMER
            && self.timer == token.stamp()
            && !self.timer_redirected
            && self.status != Status::Ended;
        if resumes {
            self.timer = UNUSED;
        }
        resumes
    }

    #[inline]
    pub(in crate::kernel) fn is_timer_unused(&self) -> bool {
        self.timer == UNUSED
    }

    #[inline]
    pub(in crate::kernel) fn mark_timer_fired(&mut self) {
        self.timer = FIRED;
    }
}

impl Calendar {
    /// Sets the unused own timer of the process in `slot` for `time`, which is after the present.
    #[inline]
    pub(in crate::kernel) fn set_own_timer(&mut self, slot: u32, time: Time) {
        let stamp = self.take_stamp();
        self.processes[slot as usize].timer = stamp;
        self.future
            .push(time.as_nanos(), Token::new(Target::own_timer(slot), stamp));
    }

    /// Has the unused own `timer` of a process fire once the instant has settled.
    #[inline]
    pub(in crate::kernel) fn settle_own_timer(&mut self, timer: Target, rank: u64) {
        let stamp = self.take_stamp();
        self.processes[timer.slot()].timer = stamp;
        self.schedule_settled(rank, Token::new(timer, stamp));
    }

    /// Puts a process's future back in its slot, and sets its own timer. The caller schedules the entry.
    #[inline]
    #[must_use]
    pub(in crate::kernel) fn suspend(
        &mut self,
        timer: Target,
        task: Task,
        time: Time,
    ) -> Entry<Token> {
        let (task, stamp) = (ManuallyDrop::new(task), self.take_stamp());
        let process = &mut self.processes[timer.slot()];
        process.task.put_back(ManuallyDrop::into_inner(task));
        process.timer = stamp;
        Entry {
            time: time.as_nanos(),
            item: Token::new(timer, stamp),
        }
    }

    #[inline]
    fn take_stamp(&mut self) -> u32 {
        if self.next_stamp == u32::MAX {
            self.compact_and_restamp();
        }
        self.next_stamp += 1;
        self.next_stamp - 1
    }

    /// Sets a timer that resumes the process in `slot`.
    #[inline]
    pub(in crate::kernel) fn set_process_timer(
        &mut self,
        slot: u32,
        due: Due,
        now: Time,
    ) -> Target {
        let stamp = self.take_stamp();
        match self.processes.get_mut(slot as usize) {
            Some(process) if process.timer == UNUSED => process.timer = stamp,
            _ => return self.set_spare_timer(slot, Wakeup::Process(slot), due, now),
        }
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
        let (stamp, wakeup) = (self.take_stamp(), Some(wakeup));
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

    pub(in crate::kernel) fn has_fired(&mut self, timer: Target) -> bool {
        self.timer_state(timer).is_some_and(|state| *state == FIRED)
    }

    /// Makes a pending timer wake `wakeup`, and returns the wakeup that it had before.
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
    processes: &'a mut Slots<ProcessSlot>,
    spare_timers: &'a mut Slab<SpareTimer>,
    timer: Target,
) -> Option<&'a mut u32> {
    match timer.kind() {
        SPARE_TIMER => Some(&mut spare_timers.get_mut(timer.slot())?.stamp),
        _ => Some(&mut processes.get_mut(timer.slot())?.timer),
    }
}
