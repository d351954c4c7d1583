//! The event calendar, which decides what runs next.
//!
//! The calendar never calls or drops a model's code, so that code never finds the calendar borrowed.
//! Methods that the shortcut in `steps.rs` uses are `inline(always)`, as its own parts are.

mod compaction;
mod processes;
mod timers;
mod token;

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, VecDeque};
use std::rc::Rc;

pub(super) use processes::{Extras, Joiner, ProcessSlot, Role, Status};
use slab::Slab;
use timers::{FIRED, FIRST_STAMP, SpareTimer};
pub(crate) use token::MOST_SLOTS;
use token::{SPARE_TIMER, WAKE};
pub(super) use token::{Target, Token};

use super::event_list::{Entry, EventList};
use super::request::RequestState;
use super::slots::Slots;
use super::time::Time;
use super::waker::Wakeup;

/// Below this many processes everything is in the cache anyway.
const PREFETCH_FROM: usize = 1024;
const MOST_PREFETCHED: usize = 64;
/// How many processes ahead memory is prefetched.
const LEAD: usize = 8;

/// When a timer fires.
#[derive(Clone, Copy)]
pub(super) enum Due {
    At(Time),
    /// At this instant, once nothing else is left to run, lowest rank first.
    Settled(u64),
}

pub(super) struct Calendar {
    pub(super) processes: Slots<ProcessSlot>,
    /// By slot, and apart from the processes so that those stay small. An entry is left when its
    /// process ends, until the slot has another request.
    requests: Vec<Option<Rc<RequestState>>>,
    /// The emptied extras of processes that have ended, for later ones that need locals.
    #[expect(clippy::vec_box, reason = "the boxes are what is used again")]
    pub(super) spare_extras: Vec<Box<Extras>>,
    spare_timers: Slab<SpareTimer>,
    /// The present instant, in the order in which it was scheduled.
    ready: VecDeque<Token>,
    settling: BinaryHeap<Reverse<(u64, u64, Token)>>,
    future: EventList<Token>,
    /// How many tokens in the three queues above have been cancelled.
    cancelled: usize,
    next_stamp: u32,
    pub(super) last_serial: u32,
    settles: u64,
    /// The end of the run.
    pub(super) until: Time,
}

impl Calendar {
    pub(super) fn new() -> Calendar {
        Calendar {
            processes: Slots::new(),
            requests: Vec::new(),
            spare_extras: Vec::new(),
            spare_timers: Slab::new(),
            ready: VecDeque::new(),
            settling: BinaryHeap::new(),
            future: EventList::new(),
            cancelled: 0,
            next_stamp: FIRST_STAMP,
            last_serial: 0,
            settles: 0,
            until: Time::MAX,
        }
    }

    #[inline(always)]
    fn schedule(&mut self, target: Target, stamp: u32, due: Due, now: Time) {
        let token = Token::new(target, stamp);
        match due {
            Due::At(time) if time > now => self.future.push(time.as_nanos(), token),
            Due::At(_) => self.ready.push_back(token),
            Due::Settled(rank) => self.schedule_settled(rank, token),
        }
    }

    #[inline(never)]
    fn schedule_settled(&mut self, rank: u64, token: Token) {
        self.settles += 1;
        self.settling.push(Reverse((rank, self.settles, token)));
    }

    /// Whether nothing at all is scheduled.
    pub(super) fn is_idle(&self) -> bool {
        self.tokens() == self.cancelled
    }

    /// Whether all that is scheduled is for the end of time, which no run reaches.
    pub(super) fn has_only_endless_holds(&self) -> bool {
        self.has_nothing_now() && self.next_event(Time::ZERO) == Some(Time::MAX)
    }

    /// No later than the next event. `None` if there is none.
    pub(super) fn next_event(&self, now: Time) -> Option<Time> {
        let is_due_now = self.tokens() > self.future.len();
        (!self.is_idle()).then(|| {
            if is_due_now {
                now
            } else {
                Time::from_nanos(self.future.earliest())
            }
        })
    }

    /// The processes that a pending timer or wake will resume.
    pub(super) fn scheduled_slots(&mut self) -> BTreeSet<u32> {
        let mut tokens: Vec<Token> = self.ready.iter().copied().collect();
        tokens.extend(self.settling.iter().map(|Reverse((_, _, token))| token));
        self.future.retain(|time, token| {
            tokens.extend((time < Time::MAX.as_nanos()).then_some(*token));
            true
        });
        tokens.retain(|token| self.is_live(*token));
        let slot_of = |token: &Token| match token.target() {
            timer if timer.kind() == SPARE_TIMER => self.spare_timers[timer.slot()].process,
            own => own.slot() as u32,
        };
        tokens.iter().map(slot_of).collect()
    }

    fn tokens(&self) -> usize {
        self.ready.len() + self.settling.len() + self.future.len()
    }

    #[inline(always)]
    pub(super) fn has_nothing_now(&self) -> bool {
        self.ready.is_empty() && self.settling.is_empty()
    }

    /// Whether `time` is within the run, and before all later instants.
    #[inline(always)]
    pub(super) fn would_be_next(&self, time: Time) -> bool {
        self.future.is_after(time.as_nanos()) && time <= self.until
    }

    #[inline(always)]
    pub(super) fn schedule_later(&mut self, entry: Entry<Token>) {
        self.future.push(entry.time, entry.item);
    }

    /// Removes the first entry of the future, if that is at hand and within the run.
    #[inline(always)]
    pub(super) fn next_near(&mut self) -> Option<Entry<Token>> {
        self.future.pop_from_run(self.until.as_nanos())
    }

    /// Like `next_near`. If that finds an entry, `later` is scheduled in the same pass.
    #[inline(always)]
    pub(super) fn exchange(&mut self, later: Entry<Token>) -> Option<Entry<Token>> {
        self.future.exchange(later, self.until.as_nanos())
    }

    /// Undoes the taking of a token for the present instant.
    #[inline(never)]
    pub(super) fn put_first(&mut self, token: Token) {
        self.ready.push_front(token);
    }

    /// Moves the other entries at `time`, that of the entry just removed, to the ready queue.
    #[inline(always)]
    pub(super) fn ready_ties(&mut self, time: u64) {
        #[inline(never)]
        fn ready_all(calendar: &mut Calendar, time: u64) {
            while let Some(tied) = calendar.future.pop_from_run(time) {
                calendar.ready.push_back(tied.item);
            }
        }
        if self.future.is_next_at(time) {
            ready_all(self, time);
        }
    }

    /// Whether `token`, which has just left the event list, was cancelled. If so it is no longer counted.
    #[inline]
    pub(super) fn discard_if_cancelled(&mut self, token: Token) -> bool {
        let is_cancelled = self.cancelled > 0 && !self.is_live(token);
        self.cancelled -= usize::from(is_cancelled);
        is_cancelled
    }

    /// The next token of the present instant.
    #[inline(always)]
    pub(super) fn next_now(&mut self) -> Option<Token> {
        if self.ready.len() > 2 * LEAD {
            self.prefetch_ready();
        }
        match self.ready.pop_front() {
            None if !self.settling.is_empty() => self.next_settled(),
            token => token,
        }
    }

    #[inline(never)]
    fn prefetch_ready(&self) {
        let slot = |place: usize| self.ready[place].target().slot();
        self.prefetch_in_stages(slot(LEAD), slot(2 * LEAD));
    }

    /// Prefetches the future of `sooner` and the slot of `later`: a future's address is in its slot.
    #[inline]
    pub(super) fn prefetch_in_stages(&self, sooner: usize, later: usize) {
        self.processes.prefetch(later);
        if let Some(process) = self.processes.get(sooner) {
            process.task.prefetch();
        }
    }

    #[inline(never)]
    fn next_settled(&mut self) -> Option<Token> {
        self.settling.pop().map(|Reverse((_, _, token))| token)
    }

    /// The first token of the next instant of the run. The clock does not stop at cancelled tokens.
    #[inline(always)]
    pub(super) fn next_instant(&mut self) -> Option<(Time, Token)> {
        let first = loop {
            let Some(entry) = self.future.pop(self.until.as_nanos(), |near, later| {
                if self.processes.len() >= PREFETCH_FROM {
                    prefetch(&self.processes, near, later);
                }
            }) else {
                self.rewind_if_finished();
                return None;
            };
            if !self.discard_if_cancelled(entry.item) {
                break entry;
            }
        };
        self.ready_ties(first.time);
        Some((Time::from_nanos(first.time), first.item))
    }

    /// Fires a timer that has a wakeup of its own, or discards a token that is no longer live.
    #[inline(never)]
    pub(super) fn fire_slow(&mut self, token: Token) -> Option<Wakeup> {
        let target = token.target();
        if !self.is_live(token) {
            self.cancelled -= usize::from(target.kind() != WAKE);
            return None;
        }
        if target.kind() == SPARE_TIMER {
            let spare = &mut self.spare_timers[target.slot()];
            spare.stamp = FIRED;
            return spare.wakeup.take();
        }
        let process = &mut self.processes[target.slot()];
        process.timer = FIRED;
        Self::take_redirection(process)
    }
}

/// Fetches the futures of the next processes, and the slots of those after them, so that the cache misses overlap.
#[inline(never)]
fn prefetch(processes: &Slots<ProcessSlot>, near: &[Entry<Token>], later: &[Entry<Token>]) {
    let slot = |entry: &Entry<Token>| entry.item.target().slot();
    later
        .iter()
        .for_each(|entry| processes.prefetch(slot(entry)));
    let near = near.iter().rev().take(MOST_PREFETCHED);
    near.filter_map(|entry| processes.get(slot(entry)))
        .for_each(|process| process.task.prefetch());
}
