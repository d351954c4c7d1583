//! The measured cost of written code.

mod cost;
mod steady;
mod stopwatch;

use std::collections::BTreeMap;
use std::hint::black_box;
use std::path::Path;
use std::time::Duration;

use cpu_time::ThreadTime;
use serde::{Deserialize, Serialize};
use sojourn::{Span, Stream, TimeUnits};

use cost::{Cost, nanos};
pub(super) use stopwatch::Stopwatch;

use super::error::AppError;
use crate::input::text::{CodePage, Text};

/// Format 1 is the same without the spreads, the transit time and the record of runs.
const FORMAT: u32 = 2;
const MOST_MEBIBYTES: usize = 16;

/// The CPU time of each computing phase of an application, as measured on one machine.
///
/// A simulation that reads it from a file repeats exactly. The default knows no phase, and takes a
/// nanosecond for a statement.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Calibration {
    sojourn_calibration: u32,
    #[serde(deserialize_with = "nanos")]
    pub(super) statement_ns: f64,
    #[serde(deserialize_with = "nanos")]
    pub(super) message_ns: f64,
    #[serde(default, deserialize_with = "nanos")]
    pub(super) transit_ns: f64,
    /// The half width of the mean cost's 95% interval over several runs, as a share of that mean.
    #[serde(default)]
    uncertainty: Option<f64>,
    #[serde(default)]
    warnings: Vec<String>,
    phases: BTreeMap<String, Cost>,
}

impl Default for Calibration {
    fn default() -> Calibration {
        Calibration {
            sojourn_calibration: FORMAT,
            statement_ns: 1.0,
            message_ns: 0.0,
            transit_ns: 0.0,
            uncertainty: None,
            warnings: Vec::new(),
            phases: BTreeMap::new(),
        }
    }
}

impl Calibration {
    /// Reads what [`save`](Self::save) wrote: JSON of at most 16 MiB.
    pub fn read(path: impl AsRef<Path>) -> Result<Calibration, AppError> {
        #[derive(Deserialize)]
        struct Version {
            sojourn_calibration: u32,
        }
        let read = || -> Result<Calibration, Box<dyn std::error::Error>> {
            let text = &Text::read(path.as_ref(), MOST_MEBIBYTES, CodePage::Refuse)?.content;
            let version: Version =
                serde_json::from_str(text).map_err(|error| match error.is_data() {
                    true => format!("this is no calibration: {error}"),
                    false => format!("this is not valid JSON: {error}"),
                })?;
            match version.sojourn_calibration {
                1..=FORMAT => Ok(Calibration {
                    sojourn_calibration: FORMAT,
                    ..serde_json::from_str(text)?
                }),
                other => {
                    Err(format!("its format is {other}, and only 1 to {FORMAT} are known").into())
                }
            }
        };
        read().map_err(|cause| AppError::file(path.as_ref(), cause))
    }

    /// Writes it as JSON, making the directory if need be.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), AppError> {
        let path = path.as_ref();
        let write = || {
            path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
            std::fs::write(path, serde_json::to_string_pretty(self)? + "\n")
        };
        write().map_err(|cause| AppError::file(path, cause))
    }

    /// The machine's factor: the seconds that a simple statement takes.
    pub fn statement_time(&self) -> f64 {
        self.statement_ns / 1e9
    }

    /// The real runtime's own CPU time for a message between nodes, at each end.
    pub fn message_time(&self) -> Span {
        self.message_ns.nanos()
    }

    /// How long a typical message took between nodes, beyond its [CPU time](Self::message_time) at both ends.
    ///
    /// It includes waking the receiver, and is the propagation delay to give to [`Links`](super::Links) for that network.
    /// Only a real run on several nodes measures it; otherwise it is zero.
    pub fn link_delay(&self) -> Span {
        (self.transit_ns - 2.0 * self.message_ns).max(0.0).nanos()
    }

    /// The part of the [`message_time`](Self::message_time) that a message does not wait for, such as its thread's going back to sleep.
    pub(super) fn message_time_afterwards(&self) -> Span {
        match self.transit_ns > 0.0 {
            true => (self.message_ns - self.transit_ns / 2.0).max(0.0).nanos(),
            false => Span::ZERO,
        }
    }

    /// The standard deviation of a phase's CPU time, if the phase was measured.
    pub fn spread_of(&self, phase: &str) -> Option<Span> {
        self.phases.get(phase).map(|cost| cost.std_dev_ns.nanos())
    }

    /// The name of each phase, how often it was measured, and its mean CPU time.
    pub fn phases(&self) -> impl Iterator<Item = (&str, u64, Span)> {
        let phases = self.phases.iter();
        phases.map(|(name, cost)| (name.as_str(), cost.count, cost.mean_ns.nanos()))
    }

    pub(super) fn draw_cost(&self, phase: &str, stream: Stream) -> Option<Span> {
        self.phases.get(phase).map(|cost| cost.draw(stream))
    }

    pub(super) fn record(&mut self, phase: String, time: Duration) {
        self.phases.entry(phase).or_default().add(Cost::once(time));
    }

    /// Takes in the phases that another node has measured.
    pub(super) fn merge(&mut self, other: Calibration) {
        for (phase, cost) in other.phases {
            self.phases.entry(phase).or_default().add(cost);
        }
    }

    /// A calibration with no phases, and this machine's factor: the best of five runs of a loop of loads,
    /// arithmetic, branches and stores.
    pub(super) fn of_this_machine() -> Calibration {
        const ROUNDS: u64 = 100_000;
        const STATEMENTS: u64 = 5 * ROUNDS;
        let run = |_| {
            let (mut table, mut state) = (black_box([1u64; 256]), black_box(1u64));
            let start = ThreadTime::now();
            for round in 0..ROUNDS {
                let place = (state >> 56) as usize;
                state = state
                    .wrapping_mul(6_364_136_223_846_793_005)
                    .wrapping_add(table[place]);
                if state & 1 == 0 {
                    state ^= round;
                }
                table[place] = state;
            }
            black_box(table);
            start.elapsed()
        };
        let best = (0..5).map(run).min().unwrap_or_default();
        Calibration {
            statement_ns: best.as_nanos() as f64 / STATEMENTS as f64,
            ..Calibration::default()
        }
    }
}
