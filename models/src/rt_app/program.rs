//! What the threads of a workload file do. Mutexes, conditions, barriers and timers are known by number.

use sojourn::Span;

use crate::computer::{Core, ThreadPolicy};

#[derive(Clone, Debug, Default)]
pub(super) struct Program {
    pub(super) tasks: Vec<Task>,
    pub(super) duration: Option<Span>,
    pub(super) has_inheritance: bool,
    pub(super) mutexes: Vec<String>,
    /// `suspend` and `resume` use these too.
    pub(super) conditions: Vec<String>,
    pub(super) barriers: Vec<String>,
    pub(super) timers: Vec<String>,
}

/// One kind of thread.
#[derive(Clone, Debug)]
pub(super) struct Task {
    pub(super) name: String,
    pub(super) instances: usize,
    pub(super) delay: Span,
    /// `None` is for ever.
    pub(super) loops: Option<u64>,
    pub(super) scheduling: Scheduling,
    pub(super) phases: Vec<Phase>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Scheduling {
    pub(super) policy: ThreadPolicy,
    /// The nice level, or that of a real-time thread.
    pub(super) priority: i32,
}

impl Scheduling {
    pub(super) fn is_real_time(self) -> bool {
        matches!(self.policy, ThreadPolicy::Fifo | ThreadPolicy::RoundRobin)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Phase {
    pub(super) loops: Option<u64>,
    /// The policy and priority that the phase sets, which stay in force after it.
    pub(super) scheduling: Option<Scheduling>,
    /// The cores that the thread may use. `None` is all.
    pub(super) cores: Option<Vec<Core>>,
    /// The events, each with its line in the file.
    pub(super) events: Vec<(Event, usize)>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Event {
    /// A fixed amount of work.
    Run(Span),
    /// Spinning until so much time has passed, with or without the CPU.
    Runtime(Span),
    Sleep(Span),
    Timer {
        timer: usize,
        period: Span,
        is_relative: bool,
    },
    Lock(usize),
    Unlock(usize),
    /// A wait at a condition, with the mutex that is given up meanwhile. For `sync`, it signals the condition first.
    Wait {
        condition: usize,
        mutex: Option<usize>,
        signals: bool,
    },
    Signal(usize),
    Broadcast(usize),
    Barrier(usize),
}

impl Task {
    pub(super) fn events(&self) -> impl Iterator<Item = Event> {
        self.phases
            .iter()
            .flat_map(|phase| &phase.events)
            .map(|(event, _)| *event)
    }
}
