//! A column of a file as a distribution.

use std::any::Any;
use std::cell::{Cell, OnceCell};

use sojourn::{Dist, Quantity, Span};

use super::traces::samples::Samples;

/// A column of measured values. Whether they are times, counts or numbers depends on the key that uses
/// them, so each kind of distribution is made when it is first asked for.
pub(super) struct Measured {
    samples: Samples,
    times: OnceCell<Dist<Span>>,
    counts: OnceCell<Dist<u64>>,
    numbers: OnceCell<Dist<f64>>,
    has_assumed_seconds: Cell<bool>,
}

impl Measured {
    pub(super) fn new(samples: Samples) -> Measured {
        Measured {
            samples,
            times: OnceCell::new(),
            counts: OnceCell::new(),
            numbers: OnceCell::new(),
            has_assumed_seconds: Cell::new(false),
        }
    }

    /// The column as a distribution of `T`, or why its values are not of that kind.
    pub(super) fn dist<T: Quantity>(&self) -> Result<Dist<T>, &'static str> {
        let (samples, wanted) = (&self.samples, &None::<T> as &dyn Any);
        let dist: &dyn Any = if wanted.is::<Option<Span>>() {
            if samples.times().any(|time| time == Span::MAX) {
                return Err("it has a time of over 584 years");
            }
            self.has_assumed_seconds.set(!samples.has_unit());
            self.times.get_or_init(|| Dist::empirical(samples.times()))
        } else if samples.has_unit() {
            return Err("it holds times, and this is a number");
        } else if wanted.is::<Option<u64>>() {
            self.counts.get_or_init(|| {
                Dist::empirical(samples.numbers().map(|number| number.round() as u64))
            })
        } else {
            self.numbers
                .get_or_init(|| Dist::empirical(samples.numbers()))
        };
        dist.downcast_ref()
            .cloned()
            .ok_or("it holds another kind of value")
    }

    /// Whether the column has been used for times, though it has no unit.
    pub(super) fn has_assumed_seconds(&self) -> bool {
        self.has_assumed_seconds.get()
    }
}
