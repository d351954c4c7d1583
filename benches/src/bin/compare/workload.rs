//! The workloads, their sizes, and the answers that theory expects.

use std::fmt;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;

/// With fewer customers, the M/M/1 mean is too noisy and too skewed to check.
const MIN_COUNT: u64 = 100_000;

/// How many standard deviations an answer may lie from its mean. The most skewed answer, the
/// longest of many holds, strays further once in 4,000 seeds.
const TOLERANCE: f64 = 6.0;

/// A row of the tables.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Workload {
    Mm1Queue,
    Mm1Spawn,
    #[value(name = "hold-100")]
    Hold100,
    #[value(name = "hold-10k")]
    Hold10k,
    #[value(name = "hold-1m")]
    Hold1m,
}

impl Workload {
    /// The job at `scale` times its default count.
    pub fn job(self, scale: f64) -> Job {
        let (model, count) = match self {
            Self::Mm1Queue => (Model::Mm1Queue, 5e6),
            Self::Mm1Spawn => (Model::Mm1Spawn, 5e6),
            Self::Hold100 => (Model::Hold(100), 10e6),
            Self::Hold10k => (Model::Hold(10_000), 5e6),
            Self::Hold1m => (Model::Hold(1_000_000), 2e6),
        };
        let count = ((count * scale).round() as u64)
            .max(MIN_COUNT)
            .max(model.n());
        Job { model, count }
    }
}

/// What is simulated.
#[derive(Clone, Copy)]
enum Model {
    Mm1Queue,
    Mm1Spawn,
    /// The hold model with this many processes.
    Hold(u64),
}

impl Model {
    fn n(self) -> u64 {
        match self {
            Self::Mm1Queue | Self::Mm1Spawn => 0,
            Self::Hold(n) => n,
        }
    }
}

/// What one run is asked to do. It displays as the contender's arguments.
#[derive(Clone, Copy)]
pub struct Job {
    model: Model,
    /// The number of customers or holds.
    pub count: u64,
}

impl Job {
    /// A run so small that its memory is that of the bare program.
    pub const TINY: Self = Self {
        model: Model::Hold(1),
        count: 1,
    };

    /// The number of processes in a hold job, and otherwise zero.
    pub fn n(self) -> u64 {
        self.model.n()
    }

    /// The same job with only its fixed costs: every process starts, holds once and ends.
    pub fn set_up_only(self) -> Self {
        Self {
            count: self.n().max(1),
            ..self
        }
    }

    /// A shorter job for a slow contender, if there is one that set-up would not dominate.
    pub fn shortened(self) -> Option<Self> {
        let count = (self.count / 25).max(MIN_COUNT).max(25 * self.n());
        (count < self.count).then_some(Self { count, ..self })
    }

    /// The contender's `WORKLOAD N COUNT`.
    pub fn args(self) -> [String; 3] {
        let name = match self.model {
            Model::Mm1Queue => "mm1-queue",
            Model::Mm1Spawn => "mm1-spawn",
            Model::Hold(_) => "hold",
        };
        [
            name.to_owned(),
            self.n().to_string(),
            self.count.to_string(),
        ]
    }

    /// Checks what a contender printed against theory.
    pub fn check(self, output: &str) -> Result<()> {
        let (key, mean, variance) = self.theory();
        let answer: f64 = output
            .split_whitespace()
            .find_map(|word| word.strip_prefix(key)?.parse().ok())
            .with_context(|| format!("expected `{key}NUMBER`, got {output:?}"))?;
        let margin = TOLERANCE * variance.sqrt();
        ensure!(
            (answer - mean).abs() <= margin,
            "expected {key}{mean:.3} ± {margin:.3}, got {answer}"
        );
        Ok(())
    }

    /// The key of the answer, its mean and its variance.
    fn theory(self) -> (&'static str, f64, f64) {
        let count = self.count as f64;
        match self.model {
            Model::Mm1Queue | Model::Mm1Spawn => {
                // Successive times in system are correlated, so this is the asymptotic
                // variance of their average, 361 times that of independent samples.
                let load: f64 = 0.9;
                let variance = (1.0 + load).powi(2) / (1.0 - load).powi(4) / count;
                ("mean=", 1.0 / (1.0 - load), variance)
            }
            Model::Hold(n) => {
                // With k processes holding, the next hold ends after an exponential time of
                // mean 1/k. k stays at n until the counter runs out, then falls to one.
                let steady = count - n as f64;
                let gap = 1.0 / n as f64;
                let falling = (1..=n).map(|k| 1.0 / k as f64);
                let mean = steady * gap + falling.clone().sum::<f64>();
                let variance = steady * gap * gap + falling.map(|gap| gap * gap).sum::<f64>();
                ("end=", mean, variance)
            }
        }
    }
}

impl fmt::Display for Job {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.args().join(" "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mm1_accepts_only_a_mean_near_ten() {
        let job = Workload::Mm1Queue.job(1.0);
        assert!(job.check("mean=10.1\n").is_ok());
        // The first is the wait without the service.
        for wrong in ["mean=9", "mean=NaN", "mean=", "end=10", ""] {
            assert!(job.check(wrong).is_err(), "{wrong:?}");
        }
    }

    #[test]
    fn hold_notices_one_hold_in_a_hundred_missing() {
        let job = Workload::Hold100.job(1.0);
        assert!(job.check("end=100020").is_ok());
        assert!(job.check("end=99000").is_err());
    }

    #[test]
    fn every_process_gets_a_hold_at_any_scale() {
        assert_eq!(Workload::Hold1m.job(1e-9).count, 1_000_000);
    }

    #[test]
    fn a_job_dominated_by_set_up_is_not_shortened() {
        assert!(Workload::Hold10k.job(1.0).shortened().is_some());
        assert!(Workload::Hold1m.job(1.0).shortened().is_none());
    }
}
