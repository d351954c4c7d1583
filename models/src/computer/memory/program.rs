//! What a job asks of memory.

use sojourn::{Span, TimeUnits};

/// A job's size and its behaviour in virtual memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub struct Program {
    /// Its size.
    pub pages: u64,
    /// The CPU time that it needs in all.
    pub cpu_time: Span,
    /// The pages that it uses at any one time.
    pub working_set: u64,
    /// The size of each of its segments.
    pub segment: u64,
}

impl Program {
    /// A program of `pages` that computes for `cpu_time`. It uses them all, and is one segment.
    ///
    /// # Panics
    /// If `pages` is zero.
    #[track_caller]
    pub fn new(pages: u64, cpu_time: Span) -> Program {
        assert!(pages > 0, "a program needs at least one page");
        Program {
            pages,
            cpu_time,
            working_set: pages,
            segment: pages,
        }
    }

    /// Sets the working set, to at least one page and at most all.
    pub fn working_set(self, pages: u64) -> Program {
        let working_set = pages.clamp(1, self.pages);
        Program {
            working_set,
            ..self
        }
    }

    /// Cuts it into segments of at least one page and at most all.
    pub fn segment(self, pages: u64) -> Program {
        let segment = pages.clamp(1, self.pages);
        Program { segment, ..self }
    }

    /// Green's `NEXTPF`: the work between faults with `resident` pages in memory, or `None` with all.
    ///
    /// With `K = 0.003 * working_set / cpu_time` and `F = (2^(-16 * resident / working_set) + K) / (K + 1)`,
    /// it is `(1 - F) / F` milliseconds. So a program with room to spare still faults for three times
    /// its working set in its life, as that drifts.
    pub fn fault_interval(&self, resident: u64) -> Option<Span> {
        let working_set = self.working_set as f64;
        let drift = 0.003 * working_set / self.cpu_time.max(1.millis()).as_secs();
        let missing = (-16.0 * resident as f64 / working_set).exp2();
        (resident < self.pages).then(|| ((1.0 - missing) / (missing + drift)).millis())
    }
}
