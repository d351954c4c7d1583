//! A parallel job.

use sojourn::Span;

/// A job that needs a number of processors for its whole run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Job {
    pub(super) width: u64,
    pub(super) run_time: Span,
    pub(super) estimate: Span,
}

impl Job {
    /// A job of `width` processors whose run time is known exactly.
    pub fn new(width: u64, run_time: Span) -> Job {
        Job {
            width,
            run_time,
            estimate: run_time,
        }
    }

    /// The time that its user asked for. If that is too short, the run time is taken: no job is killed.
    pub fn estimate(self, estimate: Span) -> Job {
        let estimate = estimate.max(self.run_time);
        Job { estimate, ..self }
    }
}
