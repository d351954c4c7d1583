//! One core's queue of fair threads, under EEVDF: earliest eligible virtual deadline first.
//!
//! A thread is eligible while its virtual time is at most the weighted mean of the queue. The current
//! thread counts toward that mean, but is not in the tree, since its times change as it runs.

use std::collections::BTreeMap;

use slab::Slab;
use sojourn::{Span, now};

use super::thread::{State, Thread, USUAL_WEIGHT, divide_up};
use super::tree::Tree;
use crate::computer::ThreadPolicy;

pub(super) type Threads = Slab<Thread>;

/// In nanoseconds.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Timing {
    pub(super) slice: i128,
    pub(super) tick: i128,
}

impl Timing {
    /// The first tick at or after `time`.
    pub(super) fn tick_from(self, time: i128) -> i128 {
        divide_up(time, self.tick) * self.tick
    }
}

pub(super) fn nanos_now() -> i128 {
    now().as_nanos().into()
}

#[derive(Debug, Default)]
pub(super) struct FairQueue {
    timing: Timing,
    tree: Tree,
    /// The threads that want the core, by serial number.
    pub(super) waiting: BTreeMap<u64, usize>,
    serials: u64,
    /// Over all that are in the queue, the delayed too: their weights, and their weighted virtual times.
    weight: i128,
    weighted_time: i128,
    delayed_weight: i128,
    pub(super) current: Option<usize>,
    /// Up to when the current thread has been charged, while it runs.
    pub(super) charged_until: Option<i128>,
    /// The virtual time up to which the current thread keeps the core, if it is eligible.
    protected_until: i128,
    /// Whether the current thread is to face a new choice.
    pub(super) must_choose: bool,
}

impl FairQueue {
    pub(super) fn new(timing: Timing) -> FairQueue {
        FairQueue {
            timing,
            ..FairQueue::default()
        }
    }

    /// The weight of the threads that want the core.
    pub(super) fn load(&self) -> i128 {
        self.weight - self.delayed_weight
    }

    /// Rounded down, so that a whole virtual time is at most the mean just if it is at most this.
    fn mean(&self) -> i128 {
        self.weighted_time
            .checked_div_euclid(self.weight)
            .unwrap_or(0)
    }

    /// Charges the current thread for its running so far. Its deadline moves on at each tick that found it passed.
    pub(super) fn charge(&mut self, threads: &mut Threads) {
        let (Some(current), Some(since)) = (self.current, self.charged_until) else {
            return;
        };
        let (thread, now, Timing { slice, tick }) =
            (&mut threads[current], nanos_now(), self.timing);
        let first_renewal = self
            .timing
            .tick_from(since + thread.until(thread.deadline).max(1));
        if first_renewal <= now {
            let interval = divide_up(slice, tick) * tick;
            let last_renewal = now - (now - first_renewal) % interval;
            thread.deadline = thread.time + thread.to_virtual(last_renewal - since + slice);
        }
        let advance = thread.to_virtual(now - since);
        thread.time += advance;
        self.weighted_time += advance * thread.weight();
        self.charged_until = Some(now);
        if now > since && now % tick == 0 {
            self.notice_slice(threads);
        }
    }

    /// What happens at a tick, or as a thread wakes: the end of a slice is noticed.
    pub(super) fn notice_slice(&mut self, threads: &mut Threads) {
        let Some(current) = self.current else {
            return;
        };
        let thread = &mut threads[current];
        if thread.time >= thread.deadline {
            thread.deadline = thread.time + thread.to_virtual(self.timing.slice);
        }
        self.must_choose |= thread.time >= self.protected_until && self.tree.least_time().is_some();
    }

    /// How long the current thread runs until the first tick that could take the core from it.
    pub(super) fn time_to_tick(&self, threads: &Threads) -> Span {
        let Some((current, least)) = self.current.zip(self.tree.least_time()) else {
            return Span::MAX;
        };
        let until_rival = divide_up(
            (least * self.weight - self.weighted_time).max(0),
            USUAL_WEIGHT,
        );
        let wait = threads[current]
            .until(self.protected_until)
            .max(until_rival)
            .max(1);
        let now = nanos_now();
        u64::try_from(self.timing.tick_from(now + wait) - now).map_or(Span::MAX, Span::from_nanos)
    }

    fn insert(&mut self, index: usize, state: State, threads: &mut Threads) {
        let thread = &mut threads[index];
        self.serials += 1;
        (thread.serial, thread.state) = (self.serials, state);
        self.tree
            .insert((thread.deadline, thread.serial), thread.time, index);
        if state == State::Waiting {
            self.waiting.insert(thread.serial, index);
        } else {
            self.delayed_weight += thread.weight();
        }
    }

    /// Takes a thread out of the tree, or from being current. It still counts toward the mean.
    fn extract(&mut self, thread: &Thread) {
        match thread.state {
            State::Current => (self.current, self.charged_until) = (None, None),
            State::Waiting => drop(self.waiting.remove(&thread.serial)),
            State::Delayed => self.delayed_weight -= thread.weight(),
            State::Asleep => {}
        }
        if thread.state != State::Current {
            self.tree.remove((thread.deadline, thread.serial));
        }
    }

    /// Adds a thread so that it has its lag again, its own weight counted. It gets a whole slice
    /// unless it has a `rest` of one.
    pub(super) fn join(&mut self, index: usize, rest: Option<i128>, threads: &mut Threads) {
        let thread = &mut threads[index];
        let lag = (thread.lag * (self.weight + thread.weight())).checked_div(self.weight);
        thread.time = self.mean() - lag.unwrap_or(0);
        thread.deadline = thread.time + rest.unwrap_or(thread.to_virtual(self.timing.slice));
        self.weight += thread.weight();
        self.weighted_time += thread.weight() * thread.time;
        self.insert(index, State::Waiting, threads);
    }

    /// Takes a thread out at once, with its lag.
    pub(super) fn leave(&mut self, thread: &mut Thread) {
        let limit = thread.to_virtual(self.timing.tick.max(2 * self.timing.slice));
        thread.lag = (self.mean() - thread.time).clamp(-limit, limit);
        if thread.state == State::Delayed {
            thread.lag = thread.lag.min(0);
        }
        self.extract(thread);
        self.weight -= thread.weight();
        self.weighted_time -= thread.weight() * thread.time;
        thread.state = State::Asleep;
    }

    /// A thread that has run ahead of the others cannot shed that debt by sleeping.
    pub(super) fn sleep(&mut self, index: usize, threads: &mut Threads) {
        if threads[index].time <= self.mean() {
            return self.leave(&mut threads[index]);
        }
        self.extract(&threads[index]);
        self.insert(index, State::Delayed, threads);
    }

    /// Wakes a thread that never left the queue.
    pub(super) fn wake_delayed(&mut self, index: usize, threads: &mut Threads) {
        if threads[index].time < self.mean() {
            self.leave(&mut threads[index]);
            self.join(index, None, threads);
        } else {
            self.extract(&threads[index]);
            self.insert(index, State::Waiting, threads);
        }
    }

    /// Has the current thread wait.
    pub(super) fn put_back(&mut self, threads: &mut Threads) {
        if let Some(current) = self.current {
            self.extract(&threads[current]);
            self.insert(current, State::Waiting, threads);
        }
    }

    /// The thread that should have the core, which may be a delayed one.
    pub(super) fn choice(&self, threads: &Threads) -> Option<usize> {
        let mean = self.mean();
        let rival = self.tree.first_up_to(mean);
        let current = self.current.filter(|current| {
            let Thread { time, deadline, .. } = threads[*current];
            let is_first = rival.is_none_or(|rival| deadline < threads[rival].deadline);
            time <= mean && (time < self.protected_until || is_first)
        });
        current.or(rival)
    }

    /// Whether a thread that has just woken takes the core at once.
    pub(super) fn is_preempted_by(&mut self, waker: usize, threads: &Threads) -> bool {
        let Some(current) = self.current else {
            return false;
        };
        let is_idle = |thread: usize| threads[thread].class.has_policy(ThreadPolicy::Idle);
        if is_idle(current) && !is_idle(waker) {
            self.protected_until = i128::MIN;
            return true;
        }
        threads[waker].class.has_policy(ThreadPolicy::Normal) && self.choice(threads) == Some(waker)
    }

    pub(super) fn make_current(&mut self, index: usize, threads: &mut Threads) {
        self.must_choose = false;
        if self.current != Some(index) {
            self.put_back(threads);
            self.extract(&threads[index]);
            threads[index].state = State::Current;
            (self.current, self.protected_until) = (Some(index), threads[index].deadline);
        }
    }
}
