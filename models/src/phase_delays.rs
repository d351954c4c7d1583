//! Delays by the phase in which a message was sent, which are measured where it ends.

use serde::{Deserialize, Serialize};
use sojourn::{Arrivals, ByPhase, Span};

/// The source and the phase of a message. It is plain data, so that it can cross to another partition.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Origin {
    pub(crate) source: u32,
    pub(crate) phase: u32,
}

/// The histograms of every source in a network. Each partition has them all, in the same order.
#[derive(Default)]
pub(crate) struct PhaseDelays(Vec<ByPhase>);

impl PhaseDelays {
    /// Adds the histograms of a source, and returns the source's number.
    pub(crate) fn add(&mut self, name: &str, arrivals: &Arrivals) -> u32 {
        self.0.push(arrivals.by_phase(name, "delay"));
        self.0.len() as u32 - 1
    }

    pub(crate) fn record(&self, origin: Option<Origin>, delay: Span) {
        let histogram = origin.and_then(|origin| {
            self.0
                .get(origin.source as usize)?
                .of(origin.phase as usize)
        });
        if let Some(histogram) = histogram {
            histogram.record(delay);
        }
    }
}
