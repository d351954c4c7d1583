//! The two running summaries under every statistic. Undefined results are NaN.

use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::kernel::{Span, Time};

/// The point of Student's t with `probability` below it.
pub(crate) fn student(probability: f64, degrees_of_freedom: u64) -> f64 {
    let student = StudentsT::new(0.0, 1.0, degrees_of_freedom as f64);
    (student.expect("there is a degree of freedom")).inverse_cdf(probability)
}

/// Count, sum, spread and range of a series.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Moments {
    count: u64,
    sum: f64,
    /// Deviations are taken from the first value: as stable as Welford's method, with no division.
    first: f64,
    deviations: f64,
    squared_deviations: f64,
    min: f64,
    max: f64,
}

impl Default for Moments {
    fn default() -> Moments {
        Moments {
            count: 0,
            sum: 0.0,
            first: 0.0,
            deviations: 0.0,
            squared_deviations: 0.0,
            min: f64::INFINITY,
            max: f64::NEG_INFINITY,
        }
    }
}

impl Moments {
    #[inline(always)]
    pub(crate) fn add(&mut self, value: f64) {
        if value < self.min || value > self.max {
            std::hint::cold_path();
            if self.count == 0 {
                self.first = value;
            }
            (self.min, self.max) = (self.min.min(value), self.max.max(value));
        }
        self.count += 1;
        self.sum += value;
        let deviation = value - self.first;
        self.deviations += deviation;
        self.squared_deviations += deviation * deviation;
    }

    /// With other sums of the values, and of their deviations from `centre`.
    pub(super) fn with_sums(
        &self,
        sum: f64,
        centre: f64,
        deviations: f64,
        squared_deviations: f64,
    ) -> Moments {
        Moments {
            sum,
            first: centre,
            deviations,
            squared_deviations,
            ..*self
        }
    }

    /// With the count and range of both. The sums are then wrong.
    pub(super) fn with_range_of(&self, other: &Moments) -> Moments {
        Moments {
            count: self.count + other.count,
            min: self.min.min(other.min),
            max: self.max.max(other.max),
            ..*self
        }
    }

    pub(crate) fn count(&self) -> u64 {
        self.count
    }

    pub(crate) fn sum(&self) -> f64 {
        self.sum
    }

    pub(crate) fn mean(&self) -> f64 {
        // Summing equal values and dividing can miss the value by a rounding.
        if self.min == self.max {
            return self.min;
        }
        self.sum / self.count as f64
    }

    /// The sample standard deviation.
    pub(crate) fn std_dev(&self) -> f64 {
        if self.count < 2 {
            return f64::NAN;
        }
        let count = self.count as f64;
        let squares = self.squared_deviations - self.deviations * self.deviations / count;
        (squares.max(0.0) / (count - 1.0)).sqrt()
    }

    pub(crate) fn min(&self) -> f64 {
        if self.count == 0 { f64::NAN } else { self.min }
    }

    pub(crate) fn max(&self) -> f64 {
        if self.count == 0 { f64::NAN } else { self.max }
    }
}

/// A value that holds between changes, integrated over time.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct TimeWeighted {
    value: f64,
    start: u64,
    changed: u64,
    /// In nanoseconds like the times, so that whole values add up exactly.
    area: f64,
    max: f64,
}

impl TimeWeighted {
    pub(crate) fn new(value: f64, now: Time) -> TimeWeighted {
        TimeWeighted {
            value,
            start: now.as_nanos(),
            changed: now.as_nanos(),
            area: 0.0,
            max: value,
        }
    }

    #[inline]
    pub(crate) fn set(&mut self, value: f64, now: Time) {
        self.set_within_range(value, now);
        self.max = if value > self.max { value } else { self.max };
    }

    #[inline(always)]
    pub(crate) fn set_within_range(&mut self, value: f64, now: Time) {
        self.area = self.area_nanos(now);
        (self.value, self.changed) = (value, now.as_nanos());
    }

    pub(super) fn emptied(&self) -> TimeWeighted {
        TimeWeighted {
            value: 0.0,
            area: 0.0,
            max: 0.0,
            ..*self
        }
    }

    /// The sum of two, whose peak is not known. `None` unless the areas are exact.
    pub(super) fn plus(&self, other: &TimeWeighted) -> Option<TimeWeighted> {
        let changed = self.changed.max(other.changed);
        let areas = [self, other].map(|part| part.area_nanos(Time::from_nanos(changed)));
        let area = areas[0] + areas[1];
        let is_exact = [areas[0], areas[1], area]
            .iter()
            .all(|area| area.fract() == 0.0 && area.abs() < 2_f64.powi(53));
        is_exact.then_some(TimeWeighted {
            value: self.value + other.value,
            start: self.start,
            changed,
            area,
            max: f64::NAN,
        })
    }

    /// Forgets the past and keeps the value.
    pub(crate) fn reset(&mut self, now: Time) {
        *self = TimeWeighted::new(self.value, now);
    }

    #[inline]
    pub(crate) fn value(&self) -> f64 {
        self.value
    }

    #[inline]
    pub(crate) fn max(&self) -> f64 {
        self.max
    }

    #[inline]
    fn area_nanos(&self, now: Time) -> f64 {
        self.area + self.value * Span::from_nanos(now.as_nanos() - self.changed).real_nanos()
    }

    /// The integral, in value times seconds.
    pub(crate) fn area(&self, now: Time) -> f64 {
        self.area_nanos(now) / 1e9
    }

    pub(crate) fn mean(&self, now: Time) -> f64 {
        self.area_nanos(now) / (now.as_nanos() - self.start) as f64
    }
}
