//! How to measure a model: for how long, after what warm-up, and how precisely.

use super::error::ExperimentError;
use super::goal::Goal;
use crate::kernel::Span;
use crate::stats::{Choice, WarningKind};

/// With fewer, a run that stops as soon as it looks precise stops too early too often.
const LEAST_FOR_PRECISION: u64 = 10;

/// How long a run is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Length {
    Until(Span),
    UntilIdle,
}

#[derive(Clone)]
pub(super) struct Plan {
    pub(super) seed: u64,
    pub(super) length: Length,
    /// Whether the model runs the simulation itself.
    pub(super) is_driven: bool,
    /// `None` is to find it.
    pub(super) warm_up: Option<Span>,
    /// Of replications or, if `is_batched`, of batches.
    pub(super) count: u64,
    pub(super) is_batched: bool,
    /// The half-width relative to the mean, and the cap on the count.
    pub(super) precision: Option<(f64, u64)>,
    pub(super) metrics: Choice,
    pub(super) max_processes: Option<usize>,
    pub(super) partitions: usize,
    pub(super) has_breakdown: bool,
    pub(super) ignored: Vec<WarningKind>,
    /// Of a search. If there are any, it runs until they are decided, and not to its precision.
    pub(super) goals: Vec<Goal>,
    /// The most samples at a point of a search.
    pub(super) search_cap: Option<u64>,
}

impl Plan {
    /// The fewest and the most samples to take.
    pub(super) fn samples(&self) -> (u64, u64) {
        match self.precision {
            Some((_, most)) => (self.count.max(LEAST_FOR_PRECISION).min(most), most),
            None => (self.count, self.count),
        }
    }

    /// The fewest and the most simulations to run.
    pub(super) fn runs(&self) -> (u64, u64) {
        if self.is_batched {
            (1, 1)
        } else {
            self.samples()
        }
    }

    pub(super) fn check(&self) -> Result<(), ExperimentError> {
        let directs_the_run = self.length != Length::UntilIdle
            || self.warm_up != Some(Span::ZERO)
            || self.is_batched
            || self.partitions > 1;
        let why = match (self.length, self.warm_up) {
            _ if self.is_driven && directs_the_run => {
                "a model that runs its simulation itself takes no duration, warm-up, batches or partitions"
                    .to_owned()
            }
            _ if self.has_breakdown && self.partitions > 1 => "a breakdown needs each run in one piece, not in partitions".to_owned(),
            (Length::Until(end), Some(warm_up)) if warm_up >= end => {
                format!(
                    "a warm-up of {warm_up} leaves nothing to measure: the duration, {end}, includes it"
                )
            }
            (Length::Until(end), warm_up)
                if self.is_batched
                    && (end - warm_up.unwrap_or(end / 2.0)).as_nanos() < self.samples().0 =>
            {
                format!("the run is too short for {} batches", self.count)
            }
            (Length::Until(_), _) => return Ok(()),
            (_, None) => "an automatic warm-up needs a duration".to_owned(),
            _ if self.is_batched => "batches need a duration".to_owned(),
            _ => return Ok(()),
        };
        Err(ExperimentError::Invalid(why))
    }

    /// All that decides the results, in words that journals keep.
    pub(super) fn identity(&self) -> String {
        let nanos = |span: Option<Span>| {
            span.map_or_else(|| "-".to_owned(), |span| span.as_nanos().to_string())
        };
        let end = if let Length::Until(end) = self.length {
            Some(end)
        } else {
            None
        };
        let (relative, most) = self.precision.unwrap_or_default();
        let (seed, count, is_batched) = (self.seed, self.count, self.is_batched);
        format!(
            "{seed} {} {} {count} {is_batched} {relative} {most} {}{}",
            nanos(end),
            nanos(self.warm_up),
            self.metrics.0.join(" "),
            if self.has_breakdown { " breakdown" } else { "" },
        )
    }
}
