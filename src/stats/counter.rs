//! A count of occurrences.

use super::registry::{Label, Measured, register};
use super::report::{Report, Row, Unit};
use super::saved::Saved;
use crate::kernel::{Handle, Time};

#[derive(Debug)]
struct State {
    label: Label,
    count: u64,
    start: Time,
}

impl State {
    fn rate(&self, now: Time) -> Option<f64> {
        (now > self.start).then(|| self.count as f64 / (now - self.start).as_secs())
    }
}

impl Measured for State {
    const NOTES_READS: bool = true;

    fn label(&self) -> &Label {
        &self.label
    }

    fn reset(&mut self, now: Time) {
        (self.count, self.start) = (0, now);
    }

    fn save(&self) -> Option<Saved> {
        Some(Saved::Count(self.count))
    }

    fn load(&mut self, saved: Saved) {
        if let Saved::Count(count) = saved {
            self.count = count;
        }
    }

    fn report(&self, now: Time, report: &mut Report) {
        let row = Row::new("Counters", self.label.name())
            .with("count", self.count as f64, Unit::Number)
            .with("rate", self.rate(now), Unit::PerSecond);
        report.add(row);
    }
}

/// Counts occurrences and gives their rate. The warm-up reset sets it to zero.
#[derive(Clone, Copy, Debug)]
pub struct Counter(Handle<State>);

impl Counter {
    /// A counter at zero in the current simulation.
    #[track_caller]
    pub fn new(name: impl Into<String>) -> Counter {
        Counter(register("Counter::new", |start| State {
            label: Label::new(name),
            count: 0,
            start,
        }))
    }

    /// Leaves it out of the report.
    pub fn unlisted(self) -> Counter {
        self.0.with(|state, _| state.label.unlist());
        self
    }

    /// Counts `occurrences` more.
    #[inline(always)]
    pub fn add(self, occurrences: u64) {
        let add = |state: &mut State, _| {
            state.count = state.count.saturating_add(occurrences);
            Some(())
        };
        if self.0.try_untraced(add).is_none() {
            self.add_slow(occurrences);
        }
    }

    #[cold]
    #[inline(never)]
    fn add_slow(self, occurrences: u64) {
        self.0.with(|state, kernel| {
            state.count = state.count.saturating_add(occurrences);
            if kernel.is_traced() && occurrences > 0 {
                kernel.observe(state.label.name(), "count", occurrences as f64, false);
            }
        });
    }

    /// The count.
    pub fn count(self) -> u64 {
        self.0.read(|state, _| state.count)
    }

    /// The count per second, since its creation or the last reset. `None` if no time has passed.
    pub fn rate(self) -> Option<f64> {
        self.0.read(|state, kernel| state.rate(kernel.now()))
    }
}
