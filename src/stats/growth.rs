//! Telling a queue that grows without bound from one that is only long.

use serde::{Deserialize, Serialize};

use super::warning::{Warning, WarningKind};

/// A smaller rise says nothing, however few arrived.
const LEAST_RISE: f64 = 25.0;
pub(super) const OVERLOAD_ADVICE: &str = "lower the load, or add capacity";

/// How a queue's length went over a period.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Growth {
    pub(super) start: f64,
    pub(super) end: f64,
    pub(super) max: f64,
    /// The length integrated over time, and that time.
    pub(super) area: f64,
    pub(super) seconds: f64,
    pub(super) departures: f64,
}

impl Growth {
    /// This period and the one that follows it, as one.
    pub(crate) fn then(self, next: Growth) -> Growth {
        Growth {
            start: self.start,
            end: next.end,
            max: self.max.max(next.max),
            area: self.area + next.area,
            seconds: self.seconds + next.seconds,
            departures: self.departures + next.departures,
        }
    }

    pub(super) fn is_unbounded(&self) -> bool {
        let rise = self.end - self.start;
        // Chance moves a fully loaded queue by about the square root of its arrivals.
        let is_beyond_chance = rise >= LEAST_RISE.max(3.0 * (self.departures + rise).sqrt());
        let ends_at_peak = self.max - self.end <= 0.15 * rise;
        // A crowd that comes at once, early or late, puts the mean near one end.
        let is_steady = (0.25..=0.75).contains(&((self.area / self.seconds - self.start) / rise));
        is_beyond_chance && ends_at_peak && is_steady
    }

    pub(crate) fn warning(&self, queue: &str) -> Option<Warning> {
        self.is_unbounded().then(|| {
            Warning::new(
                WarningKind::Overload,
                format!("the queue `{queue}` grows without bound, so its waits depend on the length of the run"),
                format!("from {} to {}", self.start, self.end),
                OVERLOAD_ADVICE,
            )
        })
    }
}
