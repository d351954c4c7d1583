//! Decides what runs next. It never calls or drops a modeller's code, so it can stay borrowed.

mod processes;
mod sweep;
mod timers;
mod token;

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, VecDeque};

pub(super) use processes::{Joiner, ProcessSlot, Status};
use slab::Slab;
use timers::{FIRED, FIRST_STAMP, SpareTimer};
pub(super) use token::{MOST_SLOTS, Target};
use token::{OWN_TIMER, SPARE_TIMER, START, Token, WAKE};

use super::event_list::{Entry, EventList};
use super::time::Time;
use super::waker::Wakeup;

/// Below this many processes everything is in the cache anyway.
const PREFETCH_FROM: usize = 1024;
const MOST_PREFETCHED: usize = 64;

/// When a timer fires.
#[derive(Clone, Copy)]
pub(super) enum Due {
    At(Time),
    /// At this instant, once nothing else is left to run, lowest rank first.
    Settled(u64),
}

pub(super) struct Scheduler {
    pub(super) processes: Slab<ProcessSlot>,
    spare_timers: Slab<SpareTimer>,
    /// The present instant, in the order in which it was scheduled.
    ready: VecDeque<Token>,
    settling: BinaryHeap<Reverse<(u64, u64, Token)>>,
    future: EventList<Token>,
    /// Tokens in those three whose timer or start was cancelled.
    cancelled: usize,
    next_stamp: u32,
    pub(super) last_serial: u32,
    settles: u64,
}

impl Scheduler {
    pub(super) fn new() -> Scheduler {
        Scheduler {
            processes: Slab::new(),
            spare_timers: Slab::new(),
            ready: VecDeque::new(),
            settling: BinaryHeap::new(),
            future: EventList::new(),
            cancelled: 0,
            next_stamp: FIRST_STAMP,
            last_serial: 0,
            settles: 0,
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
    pub(super) fn scheduled_slots(&self) -> BTreeSet<u32> {
        let is_scheduled = |process: &ProcessSlot| {
            process.status != Status::Waiting || process.timer >= FIRST_STAMP
        };
        let own = self
            .processes
            .iter()
            .filter(|(_, process)| is_scheduled(process));
        let spare = self
            .spare_timers
            .iter()
            .filter(|(_, timer)| timer.stamp != FIRED);
        own.map(|(slot, _)| slot as u32)
            .chain(spare.map(|(_, timer)| timer.process))
            .collect()
    }

    fn tokens(&self) -> usize {
        self.ready.len() + self.settling.len() + self.future.len()
    }

    /// The next token of the present instant.
    #[inline(always)]
    pub(super) fn next_now(&mut self) -> Option<Token> {
        match self.ready.pop_front() {
            None if !self.settling.is_empty() => self.next_settled(),
            token => token,
        }
    }

    #[inline(never)]
    fn next_settled(&mut self) -> Option<Token> {
        self.settling.pop().map(|Reverse((_, _, token))| token)
    }

    /// The first token of the next instant up to `until`. A cancelled token is no instant.
    #[inline(always)]
    pub(super) fn next_instant(&mut self, until: Time) -> Option<(Time, Token)> {
        let first = loop {
            let Some(entry) = self
                .future
                .pop(until.as_nanos(), |near| prefetch(&self.processes, near))
            else {
                if self.is_idle() {
                    self.forget_future();
                }
                return None;
            };
            if self.cancelled == 0 || self.is_live(entry.item) {
                break entry;
            }
            self.cancelled -= 1;
        };
        while let Some(tied) = self.future.pop_from_run(first.time) {
            self.ready.push_back(tied.item);
        }
        Some((Time::from_nanos(first.time), first.item))
    }

    /// The process to resume, if `token` is for one directly. If not, see `fire_otherwise`.
    #[inline(always)]
    pub(super) fn fire(&mut self, token: Token) -> Option<(u32, &mut ProcessSlot)> {
        let (target, stamp) = (token.target(), token.stamp());
        let process = self.processes.get_mut(target.slot())?;
        if process.status == Status::Ended {
            return None;
        }
        if target.kind() == OWN_TIMER && process.timer == stamp && !process.timer_redirected {
            process.timer = FIRED;
        } else if target.kind() <= START && process.serial == stamp {
            process.status = Status::Waiting;
        } else {
            return None;
        }
        Some((target.slot() as u32, process))
    }

    /// Fires a timer that has a wakeup of its own, or discards a token that is no longer live.
    #[inline(never)]
    pub(super) fn fire_otherwise(&mut self, token: Token) -> Option<Wakeup> {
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

/// Fetches the slots and futures of the next processes together, so that the cache misses overlap.
#[inline(never)]
fn prefetch(processes: &Slab<ProcessSlot>, near: &[Entry<Token>]) {
    if processes.len() >= PREFETCH_FROM {
        let slots = near
            .iter()
            .rev()
            .take(MOST_PREFETCHED)
            .map(|entry| entry.item.target().slot());
        slots
            .filter_map(|slot| processes.get(slot))
            .for_each(|process| process.task.prefetch());
    }
}
