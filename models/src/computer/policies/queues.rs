//! Policies that keep bursts in order of arrival.

use std::collections::VecDeque;

use sojourn::Span;

use super::{checked_quantum, take_first_for};
use crate::computer::{Burst, Core, Policy, Reason};

/// First come, first served, each burst to its end.
#[derive(Debug, Default)]
pub struct Fcfs(VecDeque<Burst>);

impl Policy for Fcfs {
    fn push(&mut self, burst: Burst) {
        self.0.push_back(burst);
    }

    fn pop(&mut self) -> Option<Burst> {
        self.0.pop_front()
    }

    fn pop_for(&mut self, core: Core) -> Option<Burst> {
        take_first_for(&mut self.0, core)
    }

    fn is_preemptive(&self) -> bool {
        false
    }

    fn uses_priority(&self) -> bool {
        false
    }
}

/// Turns of one quantum. A burst that uses its quantum up goes to the tail, behind any that arrive
/// at that instant, or starts a new quantum if it is alone.
#[derive(Debug)]
pub struct RoundRobin {
    quantum: Span,
    queue: VecDeque<Burst>,
}

impl RoundRobin {
    /// Round robin with this quantum.
    ///
    /// # Panics
    /// If `quantum` is zero.
    #[track_caller]
    pub fn new(quantum: Span) -> RoundRobin {
        let (quantum, queue) = (checked_quantum(quantum), VecDeque::new());
        RoundRobin { quantum, queue }
    }
}

impl Policy for RoundRobin {
    fn push(&mut self, burst: Burst) {
        self.queue.push_back(burst);
    }

    fn pop(&mut self) -> Option<Burst> {
        self.queue.pop_front()
    }

    fn pop_for(&mut self, core: Core) -> Option<Burst> {
        take_first_for(&mut self.queue, core)
    }

    fn is_preemptive(&self) -> bool {
        false
    }

    fn uses_priority(&self) -> bool {
        false
    }

    fn slice(&mut self, _: &Burst) -> Option<Span> {
        Some(self.quantum)
    }
}

/// All bursts at once, each at the same rate and on at most one CPU: round robin in the limit of a
/// tiny quantum, worked out exactly.
#[derive(Debug, Default)]
pub struct ProcessorSharing {
    limit: Option<usize>,
    waiting: Fcfs,
}

impl ProcessorSharing {
    /// Serves at most `bursts` at once. The others wait in order of arrival.
    pub fn limited_to(bursts: usize) -> ProcessorSharing {
        ProcessorSharing {
            limit: Some(bursts),
            waiting: Fcfs::default(),
        }
    }
}

impl Policy for ProcessorSharing {
    fn push(&mut self, burst: Burst) {
        self.waiting.push(burst);
    }

    fn pop(&mut self) -> Option<Burst> {
        self.waiting.pop()
    }

    fn pop_for(&mut self, core: Core) -> Option<Burst> {
        self.waiting.pop_for(core)
    }

    fn uses_priority(&self) -> bool {
        false
    }

    fn sharing(&self) -> Option<usize> {
        Some(self.limit.unwrap_or(usize::MAX))
    }
}

/// The scheduler of the Hewlett-Packard Computer in MNSS.
///
/// System bursts run first come, first served, and preempt users at once. A preempted user goes to
/// the head of the queue. One that has run for a slice since its launch goes to the tail as soon as
/// another user waits.
#[derive(Debug)]
pub struct HpcPolicy {
    user_slice: Span,
    system: VecDeque<Burst>,
    users: VecDeque<Burst>,
}

impl HpcPolicy {
    /// The policy with this user slice.
    ///
    /// # Panics
    /// If `user_slice` is zero.
    #[track_caller]
    pub fn new(user_slice: Span) -> HpcPolicy {
        assert!(!user_slice.is_zero(), "a user slice must be above zero");
        HpcPolicy {
            user_slice,
            system: VecDeque::new(),
            users: VecDeque::new(),
        }
    }

    fn has_had_its_slice(&self, burst: &Burst) -> bool {
        burst.ran() >= self.user_slice
    }
}

impl Policy for HpcPolicy {
    fn push(&mut self, burst: Burst) {
        if burst.is_system() {
            self.system.push_back(burst);
        } else if burst.reason() == Reason::Preempted && !self.has_had_its_slice(&burst) {
            self.users.push_front(burst);
        } else {
            self.users.push_back(burst);
        }
    }

    fn pop(&mut self) -> Option<Burst> {
        self.system.pop_front().or_else(|| self.users.pop_front())
    }

    fn pop_for(&mut self, core: Core) -> Option<Burst> {
        take_first_for(&mut self.system, core).or_else(|| take_first_for(&mut self.users, core))
    }

    fn uses_priority(&self) -> bool {
        false
    }

    fn slice(&mut self, burst: &Burst) -> Option<Span> {
        let is_limited = !burst.is_system() && !self.has_had_its_slice(burst);
        is_limited.then(|| self.user_slice - burst.ran())
    }

    fn preempts(&self, arrival: &Burst, running: &Burst) -> bool {
        !running.is_system() && (arrival.is_system() || self.has_had_its_slice(running))
    }
}
