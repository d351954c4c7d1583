//! A whole number that holds between changes, integrated over time without rounding.

use crate::kernel::Time;

/// Undefined results are NaN.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Headcount {
    value: u64,
    max: u64,
    /// The times at which each unit came, less those at which each went. What is there now has
    /// been there since time began, but for this: so a change needs no time of the last.
    absence: u128,
    start: Time,
}

impl Headcount {
    pub(crate) fn new(value: u64, now: Time) -> Headcount {
        Headcount {
            value,
            max: value,
            absence: unit_nanos(value, now),
            start: now,
        }
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, units: u64, now: Time) {
        self.value += units;
        self.max = self.max.max(self.value);
        self.absence = self.absence.wrapping_add(unit_nanos(units, now));
    }

    /// Says whether that makes a new maximum.
    #[inline(always)]
    pub(crate) fn add_one(&mut self, now: Time) -> bool {
        self.value += 1;
        self.absence = self.absence.wrapping_add(unit_nanos(1, now));
        let is_peak = self.value > self.max;
        if is_peak {
            self.max = self.value;
        }
        is_peak
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, units: u64, now: Time) {
        self.value -= units;
        self.absence = self.absence.wrapping_sub(unit_nanos(units, now));
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, value: u64, now: Time) {
        match value.checked_sub(self.value) {
            Some(more) => self.add(more, now),
            None => self.remove(self.value - value, now),
        }
    }

    /// Forgets the past and keeps the value.
    pub(crate) fn reset(&mut self, now: Time) {
        *self = Headcount::new(self.value, now);
    }

    #[inline(always)]
    pub(crate) fn value(&self) -> u64 {
        self.value
    }

    #[inline(always)]
    pub(crate) fn is_below_max(&self) -> bool {
        self.value < self.max
    }

    pub(crate) fn max(&self) -> f64 {
        self.max as f64
    }

    fn area_nanos(&self, now: Time) -> f64 {
        unit_nanos(self.value, now).wrapping_sub(self.absence) as f64
    }

    /// The integral, in units times seconds.
    pub(crate) fn area(&self, now: Time) -> f64 {
        self.area_nanos(now) / 1e9
    }

    /// This integral over that of `whole`.
    pub(crate) fn share_of(&self, whole: &Headcount, now: Time) -> f64 {
        self.area_nanos(now) / whole.area_nanos(now)
    }

    /// The seconds covered.
    pub(crate) fn elapsed(&self, now: Time) -> f64 {
        (now - self.start).as_secs()
    }

    pub(crate) fn mean(&self, now: Time) -> f64 {
        self.area_nanos(now) / (now - self.start).as_nanos() as f64
    }
}

#[inline(always)]
fn unit_nanos(units: u64, time: Time) -> u128 {
    u128::from(units) * u128::from(time.as_nanos())
}
