//! Measures the CPU time of computing phases.

use std::time::Duration;

use cpu_time::ThreadTime;

/// The CPU time of one entity, whose thread runs others in between.
#[derive(Debug, Default)]
pub(in crate::app) struct Stopwatch {
    elapsed: Duration,
    running_since: Option<ThreadTime>,
}

impl Stopwatch {
    pub(in crate::app) fn resume(&mut self) {
        self.running_since = Some(ThreadTime::now());
    }

    pub(in crate::app) fn pause(&mut self) {
        self.elapsed += self
            .running_since
            .take()
            .map_or(Duration::ZERO, |since| since.elapsed());
    }

    /// The time since the last lap.
    pub(in crate::app) fn lap(&mut self) -> Duration {
        if let Some(since) = &mut self.running_since {
            let now = ThreadTime::now();
            self.elapsed += now.duration_since(std::mem::replace(since, now));
        }
        std::mem::take(&mut self.elapsed)
    }
}
