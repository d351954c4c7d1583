//! How a run ends.

use std::fmt;

use super::deadlock::Deadlock;
use super::time::Time;

/// Why a run returned. The simulation can go on after any of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ended {
    /// The end time came, with more scheduled after it.
    TimeUp,
    /// Nothing is scheduled any more, before [the end of time](Time::MAX).
    Idle,
    /// A process called [`stop`](crate::stop).
    Stopped,
}

impl fmt::Display for Ended {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Ended::TimeUp => "the end time came",
            Ended::Idle => "nothing was left to do",
            Ended::Stopped => "a process stopped the run",
        })
    }
}

/// Why a run failed.
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RunError {
    /// Nothing is scheduled, and processes wait for each other or for units that another holds.
    ///
    /// Processes that merely wait for work, a message or a signal are idle, not deadlocked.
    #[error("{0}")]
    Deadlock(Box<Deadlock>),
    /// A [`Trace`](crate::Trace) could not be written.
    #[error("cannot write the {what}: {message}")]
    #[non_exhaustive]
    Trace {
        /// `trace`, `timeline` or `log`.
        what: &'static str,
        /// What the system said.
        message: String,
    },
    /// A process panicked, and has been dropped.
    #[error("process `{process}` panicked at {time}: {message}")]
    #[non_exhaustive]
    Panicked {
        /// The process's name.
        process: String,
        /// The simulated time.
        time: Time,
        /// What the panic said.
        message: String,
    },
    /// The model found a mistake, and called [`stop_with_error`](crate::stop_with_error).
    #[error("at {time}, {message}")]
    #[non_exhaustive]
    Failed {
        /// The simulated time.
        time: Time,
        /// What is wrong.
        message: String,
    },
    /// The clock stood still for more steps than
    /// [`set_step_limit`](crate::Simulation::set_step_limit) allows.
    #[error(
        "time stands still at {time}: process `{process}` is in a loop that never lets it advance \
         ({steps} steps at one instant)"
    )]
    #[non_exhaustive]
    Stalled {
        /// The process that took the last step.
        process: String,
        /// The simulated time.
        time: Time,
        /// The limit.
        steps: u64,
    },
    /// More processes were alive than
    /// [`set_process_limit`](crate::Simulation::set_process_limit) allows.
    #[error(
        "more than {limit} processes are alive at {time}, the last spawned by `{process}`: \
         work arrives faster than it leaves"
    )]
    #[non_exhaustive]
    Overcrowded {
        /// The process that spawned one too many.
        process: String,
        /// The simulated time.
        time: Time,
        /// The limit.
        limit: usize,
    },
    /// Processes or queues grew until the program's memory was about to run out.
    ///
    /// That is noticed on Linux, from the limits of `ulimit` and of a container, and from the machine's free memory.
    #[error(
        "memory is running out at {time}, with {} MB in use, as `{process}` adds work: work arrives \
         faster than it leaves, or the model is too large for the memory that it may have",
        bytes / 1_000_000
    )]
    #[non_exhaustive]
    OutOfMemory {
        /// The process that last spawned or queued something.
        process: String,
        /// The simulated time.
        time: Time,
        /// How much memory the program had in use.
        bytes: u64,
    },
    /// The model cannot be run in [partitions](crate::Experiment::partitions).
    #[error("the model cannot be split into partitions: {why}")]
    #[non_exhaustive]
    Unsplittable {
        /// What stands in the way.
        why: String,
    },
    /// The run failed in another partition, rank or shard, in a way that travels only as text.
    #[error("{message}")]
    #[non_exhaustive]
    Elsewhere {
        /// The error, as it printed there.
        message: String,
    },
    /// The future given to [`block_on`](crate::Simulation::block_on) did not finish.
    #[error("the awaited process had not finished at {time}, when {why}")]
    #[non_exhaustive]
    Unfinished {
        /// The simulated time.
        time: Time,
        /// Why the run ended.
        why: Ended,
    },
}

impl RunError {
    /// Whether the model made more processes than there was room for.
    pub(crate) fn is_overload(&self) -> bool {
        matches!(
            self,
            RunError::Overcrowded { .. } | RunError::OutOfMemory { .. }
        )
    }
}

// `main` and `unwrap` show errors through `Debug`.
impl fmt::Debug for RunError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
