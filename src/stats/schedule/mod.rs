//! Who had each core, disk or lock in a window of time: the data of a Gantt chart.

mod chart;

use serde::{Deserialize, Serialize};

pub(crate) use chart::{Window, write_charts};

/// Times are in nanoseconds.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Schedule {
    pub(crate) replication: u64,
    /// Its place in a comparison.
    #[serde(skip)]
    pub(crate) alternative: usize,
    pub(crate) from: u64,
    pub(crate) to: u64,
    /// Whether an end of the window was asked for.
    pub(crate) has_end: bool,
    /// Whether it ends early, since it had no room for more.
    pub(crate) is_cut: bool,
    /// The names of processes and requests, which the rest refer to by index.
    pub(crate) jobs: Vec<String>,
    pub(crate) lanes: Vec<Lane>,
    pub(crate) arrivals: Vec<Mark>,
    /// Each at its deadline.
    pub(crate) misses: Vec<Mark>,
}

/// A time and a job.
pub(crate) type Mark = (u64, usize);

/// One core, or another part.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Lane {
    pub(crate) name: String,
    /// In the order of their starts. They overlap where the part serves several at once.
    pub(crate) turns: Vec<Turn>,
    pub(crate) preemptions: Vec<Mark>,
}

/// Its start, end and job, and whether the part was only setting up for that job.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Turn(
    pub(crate) u64,
    pub(crate) u64,
    pub(crate) usize,
    pub(crate) bool,
);

/// `order` for `order#17`.
pub(crate) fn class_of(job: &str) -> &str {
    job.rsplit_once('#').map_or(job, |(class, _)| class)
}

impl Schedule {
    fn class(&self, job: usize) -> &str {
        self.jobs.get(job).map_or("", |name| class_of(name))
    }
}
