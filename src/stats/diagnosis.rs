//! Judges from the populations of a workload, in one run or many, whether its figures mislead.

use std::collections::HashMap;

use super::accumulators::{Moments, student};
use super::growth::OVERLOAD_ADVICE;
use super::population::PopulationRecord;
use super::report::Unit;
use super::table::quantity;
use super::warning::{Warning, WarningKind};

/// A class with fewer requests in all runs together has almost no observations.
const FEWEST_REQUESTS: f64 = 10.0;
/// With fewer runs, their spread says too little for a test.
const FEWEST_RUNS: u64 = 5;
/// Chance fails a test in one case of 400 on each side.
const CONFIDENCE: f64 = 0.9975;
/// By how much the unfinished requests must raise the mean: if the runs agree on it, and in any case.
const UNFINISHED_SHARES: (f64, f64) = (0.03, 0.2);
/// A trend over the run of this share of the mean population biases that by about 2%.
const LEAST_TREND: f64 = 0.1;
/// An empty start biases a mean by about the correlation time over the length of the run.
const FEWEST_CORRELATION_TIMES: f64 = 10.0;

/// The runs of one workload. Each `Moments` has a value for each run.
#[derive(Clone, Default)]
struct Evidence {
    /// The first run's.
    first: PopulationRecord,
    overloaded_runs: u64,
    has_spread: bool,
    seconds: Moments,
    ended: Moments,
    at_start: Moments,
    at_end: Moments,
    ages_at_end: Moments,
    /// How much the sum of the ages grew: the time that no response accounts for.
    unaccounted: Moments,
    area: Moments,
    squares: Moments,
    mean: Moments,
    /// The rise over the run of the line that fits the population best.
    trend: Moments,
}

fn time(seconds: f64) -> String {
    quantity(seconds, None, Unit::Seconds)
}

/// To two digits, or whole.
fn number(value: f64) -> String {
    let places = if value.abs() < 10.0 { 10.0 } else { 1.0 };
    quantity((value * places).round() / places, None, Unit::Number)
}

/// Whether the runs agree, beyond chance, that the mean is not zero.
fn is_significant(values: &Moments) -> bool {
    let (count, error) = (
        values.count(),
        values.std_dev() / (values.count() as f64).sqrt(),
    );
    count >= FEWEST_RUNS
        && error > 1e-9 * values.mean().abs()
        && values.mean().abs() > student(CONFIDENCE, count - 1) * error
}

impl Evidence {
    fn add(&mut self, run: &PopulationRecord) {
        let growth = &run.growth;
        if growth.seconds <= 0.0 {
            return;
        }
        self.overloaded_runs += u64::from(run.expectation.is_open && growth.is_unbounded());
        // Runs of one request each may differ from each other.
        self.has_spread |= run.has_spread || growth.area != self.first.growth.area;
        self.seconds.add(growth.seconds);
        self.ended.add(growth.departures);
        self.at_start.add(growth.start);
        self.at_end.add(growth.end);
        self.ages_at_end.add(run.ages[1]);
        self.unaccounted.add(run.ages[1] - run.ages[0]);
        self.area.add(growth.area);
        self.squares.add(run.squares);
        self.mean.add(growth.area / growth.seconds);
        let offset = run.moment / growth.seconds - growth.area / 2.0;
        self.trend.add(12.0 * offset / growth.seconds);
    }

    fn runs(&self) -> u64 {
        self.seconds.count()
    }

    /// The sum of the responses of the requests that ended.
    fn responses(&self) -> f64 {
        self.area.sum() - self.unaccounted.sum()
    }

    fn warn(&self, kind: WarningKind, what: &str, detail: String, advice: &str) -> Warning {
        let PopulationRecord { context, name, .. } = &self.first;
        Warning::new(kind, format!("{context}`{name}` {what}"), detail, advice)
    }

    fn overload(&self) -> Option<Warning> {
        (2 * self.overloaded_runs >= self.runs()).then(|| {
            let [from, to] = [self.at_start, self.at_end].map(|count| number(count.mean()));
            self.warn(
                WarningKind::Overload,
                "is overloaded, so its responses depend on the length of the run",
                format!("its unfinished requests rose steadily from {from} to {to}"),
                OVERLOAD_ADVICE,
            )
        })
    }

    fn unfinished_in_words(&self) -> String {
        let age = time(self.ages_at_end.sum() / self.at_end.sum());
        let [ended, left] = [self.ended, self.at_end].map(|count| number(count.mean()));
        format!(
            "a run ended {ended} of its requests, and left {left} unfinished after a mean of {age}"
        )
    }

    fn starvation(&self) -> Option<Warning> {
        let is_old = self.ages_at_end.sum() > 0.25 * self.seconds.mean() * self.at_end.sum();
        (is_old && self.ages_at_end.sum() > self.responses()).then(|| {
            self.warn(
                WarningKind::Sparse,
                "is starved, or its requests are about as long as the run",
                self.unfinished_in_words(),
                "see what it waits for, or make the run longer",
            )
        })
    }

    fn scarcity(&self) -> Option<Warning> {
        let (ended, expectation) = (self.ended.sum(), self.first.expectation);
        let is_constant = ended > 1.0 && !self.has_spread;
        let is_expected = expectation.is_measured && expectation.is_endless;
        (is_expected && ended < FEWEST_REQUESTS && !is_constant).then(|| {
            self.warn(
                WarningKind::Sparse,
                "has almost no observations",
                format!("{ended} of its requests ended"),
                "make the runs longer, or make more",
            )
        })
    }

    fn unfinished(&self) -> Option<Warning> {
        // By Little's law, the mean response if the unfinished requests had ended with the run.
        let arrivals = self.ended.sum() + self.at_end.sum() - self.at_start.sum();
        let excess = (self.area.sum() / arrivals) / (self.responses() / self.ended.sum()) - 1.0;
        let (if_agreed, in_any_case) = UNFINISHED_SHARES;
        let is_unaccounted = self.unaccounted.sum() > 0.0 && excess.is_finite();
        let is_large =
            excess > in_any_case || excess > if_agreed && is_significant(&self.unaccounted);
        (is_unaccounted && is_large).then(|| {
            let share = number(100.0 * excess);
            self.warn(
                WarningKind::Unfinished,
                &format!("has unfinished requests that would raise its mean response by {share} % or more"),
                self.unfinished_in_words(),
                "make the runs longer",
            )
        })
    }

    fn transient(&self) -> Option<Warning> {
        if !self.first.expectation.is_endless || self.runs() < FEWEST_RUNS {
            return None;
        }
        let (mean, trend) = (self.area.sum() / self.seconds.sum(), self.trend.mean());
        let variance = self.squares.sum() / self.seconds.sum() - mean * mean;
        // The variance of a mean over time is twice the correlation time over the time, times that of the level.
        let correlation_time = self.seconds.mean() * self.mean.std_dev().powi(2) / (2.0 * variance);
        let length = self.first.warm_up + self.seconds.mean();
        let has_trend = trend.abs() > LEAST_TREND * mean && is_significant(&self.trend);
        let detail = if has_trend && !self.first.expectation.has_phases {
            let way = if trend > 0.0 { "rose" } else { "fell" };
            let share = number(100.0 * trend.abs() / mean);
            format!("the number of its requests still {way} by {share} % while it was measured")
        } else if variance > 1e-9 * mean * mean
            && length < FEWEST_CORRELATION_TIMES * correlation_time
        {
            let memory = time(correlation_time);
            format!(
                "the number of its requests takes at least {memory} to change, and a run lasts {}",
                time(length)
            )
        } else {
            return None;
        };
        Some(self.warn(
            WarningKind::Transient,
            "does not reach a steady state in these runs",
            detail,
            "make the runs and their warm-up several times longer",
        ))
    }

    /// The doubts of kinds that are not `ignored`, without those that follow from a graver one.
    fn judge(&self, ignored: &[WarningKind]) -> Vec<Warning> {
        let expectation = self.first.expectation;
        if self.runs() == 0 || !(expectation.is_measured || expectation.is_open) {
            return Vec::new();
        }
        let is_heeded =
            |warning: &Warning| !warning.kind.is_some_and(|kind| ignored.contains(&kind));
        if let Some(overload) = self.overload() {
            return Vec::from_iter(Some(overload).filter(is_heeded));
        }
        let sparse = self.starvation().or_else(|| self.scarcity());
        if let Some(sparse) = sparse.filter(is_heeded) {
            return vec![sparse];
        }
        // Both are given, since a transient can bias a mean far more than unfinished requests do.
        let doubts = [self.unfinished(), self.transient()];
        doubts.into_iter().flatten().filter(is_heeded).collect()
    }
}

/// The evidence on every workload of an experiment.
#[derive(Clone, Default)]
pub(crate) struct Diagnosis {
    /// By context, name, and place among those that share both.
    places: HashMap<(String, String, usize), usize>,
    workloads: Vec<Evidence>,
}

impl Diagnosis {
    /// Adds a run or, if `is_batch`, extends the one run by a batch.
    pub(crate) fn add(&mut self, records: Vec<PopulationRecord>, is_batch: bool) {
        let mut repeats: HashMap<(String, String), usize> = HashMap::new();
        for record in records {
            let (context, name) = (record.context.clone(), record.name.clone());
            let repeat = repeats.entry((context.clone(), name.clone())).or_default();
            *repeat += 1;
            let next = self.workloads.len();
            let place = *self.places.entry((context, name, *repeat)).or_insert(next);
            let mut whole = record;
            if place < next && is_batch {
                let batch = std::mem::replace(&mut whole, self.workloads[place].first.clone());
                whole.then(&batch);
            }
            if place == next || is_batch {
                self.workloads
                    .resize_with(self.places.len(), Evidence::default);
                self.workloads[place] = Evidence {
                    first: whole.clone(),
                    ..Evidence::default()
                };
            }
            self.workloads[place].add(&whole);
        }
    }

    pub(crate) fn finds_overload(&self) -> bool {
        (self.workloads.iter()).any(|workload| workload.runs() > 0 && workload.overload().is_some())
    }

    pub(crate) fn warnings(&self, ignored: &[WarningKind]) -> impl Iterator<Item = Warning> {
        (self.workloads.iter()).flat_map(move |workload| workload.judge(ignored))
    }
}
