//! The measured CPU times of one phase.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use sojourn::{Dist, Span, Stream, TimeUnits};

/// The longest time accepted is an hour, which keeps every sum far from overflowing.
const MAX_NANOS: f64 = 3.6e12;
/// The widest gamma that is drawn from, as its standard deviation over its mean.
const MOST_SPREAD: f64 = 100.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Cost {
    pub(super) count: u64,
    #[serde(deserialize_with = "nanos")]
    pub(super) mean_ns: f64,
    #[serde(default, deserialize_with = "nanos")]
    pub(super) std_dev_ns: f64,
    #[serde(default, deserialize_with = "nanos")]
    least_ns: f64,
}

pub(super) fn nanos<'de, D: serde::Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
    match f64::deserialize(input)? {
        nanos @ 0.0..=MAX_NANOS => Ok(nanos),
        nanos => Err(serde::de::Error::custom(format!(
            "{nanos} ns is not from 0 to an hour"
        ))),
    }
}

impl Cost {
    pub(super) fn once(time: Duration) -> Cost {
        let nanos = time.as_nanos() as f64;
        Cost {
            count: 1,
            mean_ns: nanos,
            std_dev_ns: 0.0,
            least_ns: nanos,
        }
    }

    pub(super) fn add(&mut self, more: Cost) {
        if self.count == 0 {
            *self = more;
            return;
        }
        self.count = self.count.saturating_add(more.count);
        let (share, step) = (
            more.count as f64 / self.count as f64,
            more.mean_ns - self.mean_ns,
        );
        let within = (1.0 - share) * self.std_dev_ns.powi(2) + share * more.std_dev_ns.powi(2);
        self.std_dev_ns = (within + share * (1.0 - share) * step * step).sqrt();
        self.mean_ns += share * step;
        self.least_ns = self.least_ns.min(more.least_ns);
    }

    /// The least time plus a gamma, which together have the measured mean and standard deviation.
    pub(super) fn draw(&self, stream: Stream) -> Span {
        let excess = self.mean_ns - self.least_ns;
        if excess < 1.0 || self.std_dev_ns < 1.0 {
            return self.mean_ns.nanos();
        }
        let gamma = Dist::gamma(excess, self.std_dev_ns.min(MOST_SPREAD * excess));
        (self.least_ns + stream.draw(&gamma)).nanos()
    }
}
