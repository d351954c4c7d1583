//! The number of a workload's requests over time, kept as evidence of whether its figures can be trusted.

use serde::{Deserialize, Serialize};

use super::growth::Growth;
use crate::kernel::{Kernel, Span, Time, try_current};

/// What is to be expected of a workload.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Expectation {
    /// Its requests arrive whether or not earlier ones have ended, so it can be overloaded.
    pub(crate) is_open: bool,
    /// Its arrivals go on for ever, so it should reach a steady state.
    pub(crate) is_endless: bool,
    /// Its arrivals come in phases, so the number of its requests is meant to rise and fall.
    pub(crate) has_phases: bool,
    /// It reports responses. Otherwise a request may be a process that never ends.
    pub(crate) is_measured: bool,
}

/// One workload in one measured period. Times are in seconds.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct PopulationRecord {
    pub(crate) name: String,
    /// In a comparison: its alternative, and a colon.
    pub(crate) context: String,
    pub(super) expectation: Expectation,
    pub(super) warm_up: f64,
    pub(super) growth: Growth,
    /// The integrals of the population times the time since the period began, and of its square.
    pub(super) moment: f64,
    pub(super) squares: f64,
    /// The sums of the ages of the requests that are present at the start and at the end.
    pub(super) ages: [f64; 2],
    /// Whether the responses differed.
    pub(super) has_spread: bool,
}

impl PopulationRecord {
    /// Extends it by the period that follows.
    pub(super) fn then(&mut self, next: &PopulationRecord) {
        self.moment += next.moment + self.growth.seconds * next.growth.area;
        self.squares += next.squares;
        self.growth = self.growth.then(next.growth);
        self.ages[1] = next.ages[1];
        self.has_spread |= next.has_spread;
    }
}

/// Times are in nanoseconds.
#[derive(Default)]
pub(crate) struct Population {
    count: u64,
    /// The sum of the arrival times of those present.
    arrivals: u128,
    start: Time,
    changed: Time,
    count_at_start: u64,
    ages_at_start: f64,
    max: u64,
    departures: u64,
    area: f64,
    moment: f64,
    squares: f64,
    first_response: Span,
    has_spread: bool,
}

impl Population {
    #[inline]
    fn advance(&mut self, now: Time) {
        let (count, elapsed) = (self.count as i64 as f64, (now - self.changed).real_nanos());
        let area = count * elapsed;
        self.area += area;
        self.moment += area * ((now - self.start).real_nanos() - 0.5 * elapsed);
        self.squares += area * count;
        self.changed = now;
    }

    #[inline]
    pub(crate) fn arrive(&mut self, arrived: Time, now: Time) {
        self.advance(now);
        self.count += 1;
        if self.count > self.max {
            self.note_peak();
        }
        self.arrivals += u128::from(arrived.as_nanos());
    }

    /// The backlog of a periodic workload has no processes, so the limit on those does not see it.
    #[cold]
    fn note_peak(&mut self) {
        self.max = self.count;
        try_current(Kernel::note_peak);
    }

    #[inline]
    pub(crate) fn depart(&mut self, arrived: Time, now: Time) {
        self.advance(now);
        self.count -= 1;
        self.arrivals -= u128::from(arrived.as_nanos());
        if self.departures == 0 {
            self.first_response = now - arrived;
        }
        self.has_spread |= now - arrived != self.first_response;
        self.departures += 1;
    }

    fn ages(&self, now: Time) -> f64 {
        (u128::from(self.count) * u128::from(now.as_nanos()) - self.arrivals) as f64
    }

    pub(crate) fn reset(&mut self, now: Time) {
        *self = Population {
            count: self.count,
            arrivals: self.arrivals,
            start: now,
            changed: now,
            count_at_start: self.count,
            ages_at_start: self.ages(now),
            max: self.count,
            ..Population::default()
        };
    }

    pub(crate) fn record(
        &self,
        name: &str,
        expectation: Expectation,
        now: Time,
    ) -> PopulationRecord {
        // On a copy, so that a report on the way changes no later digit.
        let mut this = Population { ..*self };
        this.advance(now);
        PopulationRecord {
            name: name.to_owned(),
            context: String::new(),
            expectation,
            warm_up: this.start.as_secs(),
            growth: Growth {
                start: this.count_at_start as f64,
                end: this.count as f64,
                max: this.max as f64,
                area: this.area / 1e9,
                seconds: (now - this.start).as_secs(),
                departures: this.departures as f64,
            },
            moment: this.moment / 1e18,
            squares: this.squares / 1e9,
            ages: [this.ages_at_start / 1e9, this.ages(now) / 1e9],
            has_spread: this.has_spread,
        }
    }
}
