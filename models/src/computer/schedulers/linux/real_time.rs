//! The real-time threads. Linux keeps them in order over all cores, so here they share one queue.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use sojourn::Span;

use super::fair::Threads;
use super::thread::{Class, State, Thread};
use crate::computer::{Core, Cores};

/// The length of a turn under `SCHED_RR`.
const TURN: Span = Span::from_nanos(100_000_000);

type Key = (Reverse<Option<i32>>, u64);

#[derive(Debug, Default)]
pub(super) struct RealTimeQueue {
    waiting: BTreeMap<Key, usize>,
    serials: u64,
}

fn key_of(thread: &Thread) -> Key {
    (Reverse(thread.class.real_time_priority()), thread.serial)
}

/// How long a real-time thread may run before its equals have a turn.
pub(super) fn rest_of_turn(thread: &Thread) -> Span {
    match thread.class {
        Class::RealTime {
            takes_turns: true, ..
        } => TURN.saturating_sub(thread.turn_used),
        _ => Span::MAX,
    }
}

impl RealTimeQueue {
    /// A thread that wakes, or whose turn is over, goes behind its equals. One that was preempted keeps its place.
    pub(super) fn push(&mut self, index: usize, threads: &mut Threads) {
        let thread = &mut threads[index];
        let is_turn_over = rest_of_turn(thread).is_zero();
        if is_turn_over {
            thread.turn_used = Span::ZERO;
        }
        if is_turn_over || thread.state == State::Asleep {
            self.serials += 1;
            thread.serial = self.serials;
        }
        thread.state = State::Waiting;
        self.waiting.insert(key_of(thread), index);
    }

    pub(super) fn remove(&mut self, thread: &Thread) {
        self.waiting.remove(&key_of(thread));
    }

    /// Takes the most urgent thread that may use `core`.
    pub(super) fn pop_for(&mut self, core: Core, threads: &Threads) -> Option<usize> {
        let may_use = |index: &usize| {
            (threads[*index].burst.as_ref()).is_some_and(|burst| burst.may_use(core))
        };
        let index = self.waiting.values().copied().find(may_use)?;
        self.remove(&threads[index]);
        Some(index)
    }

    /// A core that runs something less urgent than a thread that waits for it: the least urgent, and of
    /// those the one where that thread ran last.
    pub(super) fn victim(&self, threads: &Threads, cores: &Cores) -> Option<Core> {
        for thread in self.waiting.values().map(|index| &threads[*index]) {
            let Some(burst) = &thread.burst else {
                continue;
            };
            let rivals = cores.allowed(burst).filter_map(|core| {
                let priority = match cores.preemptible(core) {
                    Some(running) => Class::of(running).real_time_priority(),
                    None if cores.is_idle(core) => None,
                    None => return None,
                };
                Some((
                    priority,
                    !cores.is_idle(core),
                    Some(core) != thread.core,
                    core,
                ))
            });
            match rivals.min() {
                Some((priority, .., core)) if priority < thread.class.real_time_priority() => {
                    return Some(core);
                }
                // Those behind it are less urgent still.
                _ if burst.allowed_cores().is_none() => return None,
                _ => {}
            }
        }
        None
    }
}
