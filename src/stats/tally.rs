//! A summary of observations.

use super::accumulators::Moments;
use super::registry::{Label, Measured, register};
use super::report::{Report, Row, Unit};
use super::saved::{Exact, Observations, Saved};
use crate::kernel::{Handle, Kernel, Span, Time};

/// A [`Span`] or a number, as a [`Tally`] or [`Histogram`](super::Histogram) records it.
#[derive(Clone, Copy, Debug)]
pub struct Observation {
    /// Spans are in nanoseconds, so that their sums are exact.
    pub(super) value: f64,
    pub(super) is_span: bool,
}

impl From<Span> for Observation {
    #[inline]
    fn from(span: Span) -> Observation {
        Observation {
            value: span.real_nanos(),
            is_span: true,
        }
    }
}

macro_rules! numbers_are_observations {
    ($($number:ty),*) => {$(
        impl From<$number> for Observation {
            #[inline]
            fn from(number: $number) -> Observation {
                Observation { value: number as f64, is_span: false }
            }
        }
    )*};
}
numbers_are_observations!(f64, i32, i64, u32, u64, usize);

/// Observations that are all spans or all numbers.
#[derive(Debug)]
pub(super) struct Series {
    pub(super) label: Label,
    running: Moments,
    /// While it is shared by modules and has had only whole values, the sums that count.
    exact: Option<Exact>,
    is_shared: bool,
    pub(super) is_span: Option<bool>,
}

impl Series {
    pub(super) fn new(name: impl Into<String>) -> Series {
        Series {
            label: Label::new(name),
            running: Moments::default(),
            exact: None,
            is_shared: false,
            is_span: None,
        }
    }

    #[inline(always)]
    pub(super) fn record(&mut self, observation: Observation, kernel: &Kernel) {
        if self.is_span != Some(observation.is_span)
            || !(observation.is_span || observation.value.is_finite())
        {
            self.admit(observation);
        }
        self.running.add(observation.value);
        if self.exact.is_some() {
            self.record_exactly(observation.value);
        }
        if kernel.is_traced() {
            self.observe(observation.value, kernel);
        }
    }

    #[inline(never)]
    fn record_exactly(&mut self, value: f64) {
        self.exact = self.exact.and_then(|exact| exact.with(value));
    }

    #[cold]
    fn observe(&self, value: f64, kernel: &Kernel) {
        kernel.observe(
            self.label.name(),
            "value",
            self.result(value).unwrap_or(value),
            false,
        );
    }

    #[cold]
    fn admit(&mut self, Observation { value, is_span }: Observation) {
        let name = self.label.name();
        assert!(value.is_finite(), "`{name}` cannot record {value}");
        assert!(
            self.is_span.is_none(),
            "`{name}` cannot record both spans and numbers"
        );
        self.is_span = Some(is_span);
    }

    pub(super) fn count(&self) -> u64 {
        self.running.count()
    }

    pub(super) fn moments(&self) -> Moments {
        self.exact
            .map_or(self.running, |exact| exact.moments(&self.running))
    }

    pub(super) fn observations(&self) -> Observations {
        Observations {
            moments: self.running,
            exact: self.exact,
            is_span: self.is_span,
            ..Observations::default()
        }
    }

    pub(super) fn take_over(&mut self, seen: &Observations) {
        (self.running, self.exact, self.is_span) = (seen.moments, seen.exact, seen.is_span);
    }

    pub(super) fn unit(&self) -> Unit {
        if self.is_span == Some(true) {
            Unit::Seconds
        } else {
            Unit::Number
        }
    }

    /// A stored value as a result: in seconds if it is a span, and `None` if it is undefined.
    pub(super) fn result(&self, value: f64) -> Option<f64> {
        let scale = if self.is_span == Some(true) { 1e9 } else { 1.0 };
        (!value.is_nan()).then_some(value / scale)
    }
}

impl Measured for Series {
    const NOTES_READS: bool = true;

    fn label(&self) -> &Label {
        &self.label
    }

    fn reset(&mut self, _: Time) {
        (self.running, self.exact) = (Moments::default(), self.is_shared.then(Exact::default));
    }

    fn save(&self) -> Option<Saved> {
        Some(Saved::Observations(Box::new(self.observations())))
    }

    fn load(&mut self, saved: Saved) {
        if let Saved::Observations(seen) = saved {
            self.take_over(&seen);
        }
    }

    fn share(&mut self) {
        (self.is_shared, self.exact) = (true, (self.count() == 0).then(Exact::default));
    }

    fn report(&self, _: Time, report: &mut Report) {
        let (moments, unit) = (self.moments(), self.unit());
        let row = Row::new("Tallies", self.label.name())
            .with("count", moments.count() as f64, Unit::Number)
            .with("mean", self.result(moments.mean()), unit)
            .weighted(moments.count() as f64)
            .with("std_dev", self.result(moments.std_dev()), unit)
            .spread_about(self.result(moments.mean()), moments.count() as f64)
            .with("min", self.result(moments.min()), unit)
            .with("max", self.result(moments.max()), unit)
            .with_detail("total", self.result(moments.sum()), unit);
        report.add(row);
    }
}

/// Count, mean, spread and range of observations, in constant memory.
///
/// Results are in seconds if the observations are spans, and `None` if there are too few.
///
/// ```
/// use sojourn::prelude::*;
///
/// let sim = Simulation::new();
/// let response = sim.enter(|| Tally::new("response"));
/// response.record(2.secs());
/// response.record(4.secs());
/// assert_eq!(response.mean(), Some(3.0));
/// assert_eq!(sim.report()["response.max"], 4.0);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Tally(Handle<Series>);

impl Tally {
    /// An empty tally in the current simulation.
    #[track_caller]
    pub fn new(name: impl Into<String>) -> Tally {
        Tally(register("Tally::new", |_| Series::new(name)))
    }

    /// Leaves it out of the report.
    pub fn unlisted(self) -> Tally {
        self.0.with(|series, _| series.label.unlist());
        self
    }

    /// Adds an observation.
    ///
    /// # Panics
    /// If it is not finite, or if spans and numbers are mixed.
    #[inline(always)]
    pub fn record(self, observation: impl Into<Observation>) {
        let observation = observation.into();
        self.0.with(
            #[inline(always)]
            move |series, kernel| series.record(observation, kernel),
        );
    }

    fn result(self, pick: fn(&Moments) -> f64) -> Option<f64> {
        self.0
            .read(|series, _| series.result(pick(&series.moments())))
    }

    /// How many observations there are.
    pub fn count(self) -> u64 {
        self.0.read(|series, _| series.count())
    }

    /// Their sum.
    pub fn total(self) -> f64 {
        self.result(Moments::sum).unwrap_or(0.0)
    }

    /// Their mean.
    pub fn mean(self) -> Option<f64> {
        self.result(Moments::mean)
    }

    /// Their sample standard deviation.
    pub fn std_dev(self) -> Option<f64> {
        self.result(Moments::std_dev)
    }

    /// The least.
    pub fn min(self) -> Option<f64> {
        self.result(Moments::min)
    }

    /// The greatest.
    pub fn max(self) -> Option<f64> {
        self.result(Moments::max)
    }
}
