//! What the scheduler keeps of a thread. Virtual times are in nanoseconds at nice 0.

use sojourn::{Span, Time};

use crate::computer::{Burst, Core, ThreadPolicy};

/// The weight at nice 0.
pub(super) const USUAL_WEIGHT: i128 = 1024;
const IDLE_WEIGHT: i128 = 3;

/// The weight of a nice level: 1024 at 0, and a factor of 1.25 less for each step up.
pub(crate) fn weight_of(nice: i32) -> u32 {
    (USUAL_WEIGHT as f64 / 1.25_f64.powi(nice)).round() as u32
}

/// How a thread competes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    Fair { weight: i128, policy: ThreadPolicy },
    RealTime { priority: i32, takes_turns: bool },
}

impl Class {
    pub(super) fn of(burst: &Burst) -> Class {
        let (priority, policy) = (burst.priority(), burst.thread_policy());
        let takes_turns = policy == ThreadPolicy::RoundRobin;
        match policy {
            ThreadPolicy::Fifo | ThreadPolicy::RoundRobin => Class::RealTime {
                priority,
                takes_turns,
            },
            _ if burst.is_boosted() => Class::RealTime {
                priority,
                takes_turns,
            },
            ThreadPolicy::Idle => Class::Fair {
                weight: IDLE_WEIGHT,
                policy,
            },
            _ => Class::Fair {
                weight: weight_of(burst.nice()).into(),
                policy,
            },
        }
    }

    /// `None`, which is the least, for a fair thread.
    pub(super) fn real_time_priority(self) -> Option<i32> {
        match self {
            Class::RealTime { priority, .. } => Some(priority),
            Class::Fair { .. } => None,
        }
    }

    pub(super) fn has_policy(self, wanted: ThreadPolicy) -> bool {
        matches!(self, Class::Fair { policy, .. } if policy == wanted)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    /// In no queue.
    Asleep,
    Waiting,
    /// It was the last to be picked on its core, and nothing has been picked there since.
    Current,
    /// Asleep, but left in its queue until it has paid for running ahead of the others.
    Delayed,
}

#[derive(Debug)]
pub(super) struct Thread {
    pub(super) class: Class,
    pub(super) state: State,
    /// Where it is, or was last.
    pub(super) core: Option<Core>,
    /// The last core that it woke to find busy.
    pub(super) found_busy: Option<Core>,
    /// While it waits for a core.
    pub(super) burst: Option<Burst>,
    /// When it stopped wanting the core, while it is still current.
    pub(super) blocked_at: Option<Time>,
    /// When it last left a core, if it has not moved since.
    pub(super) ran_at: Option<Time>,
    /// Tells when it last joined a queue.
    pub(super) serial: u64,
    pub(super) time: i128,
    pub(super) deadline: i128,
    /// The queue's mean less its own virtual time, when it last left.
    pub(super) lag: i128,
    /// Of a real-time thread that takes turns.
    pub(super) turn_used: Span,
    pub(super) has_job: bool,
    /// Whether it is a user's, and so outlives its jobs.
    pub(super) is_kept: bool,
}

impl Thread {
    pub(super) fn new(class: Class, is_kept: bool) -> Thread {
        Thread {
            class,
            state: State::Asleep,
            core: None,
            burst: None,
            blocked_at: None,
            found_busy: None,
            ran_at: None,
            serial: 0,
            time: 0,
            deadline: 0,
            lag: 0,
            turn_used: Span::ZERO,
            has_job: false,
            is_kept,
        }
    }

    pub(super) fn weight(&self) -> i128 {
        match self.class {
            Class::Fair { weight, .. } => weight,
            Class::RealTime { .. } => USUAL_WEIGHT,
        }
    }

    /// The virtual time that `nanos` of running take.
    pub(super) fn to_virtual(&self, nanos: i128) -> i128 {
        nanos * USUAL_WEIGHT / self.weight()
    }

    /// The nanoseconds that it must run for its virtual time to reach `time`.
    pub(super) fn until(&self, time: i128) -> i128 {
        divide_up(
            time.saturating_sub(self.time).max(0) * self.weight(),
            USUAL_WEIGHT,
        )
    }
}

/// For a dividend of at least zero.
pub(super) fn divide_up(dividend: i128, divisor: i128) -> i128 {
    (dividend + divisor - 1) / divisor
}
