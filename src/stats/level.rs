//! A value averaged over time.

use super::accumulators::TimeWeighted;
use super::registry::{Label, Measured, register};
use super::report::{Report, Row, Unit};
use super::saved::Saved;
use crate::kernel::{Handle, Kernel, Time};

#[derive(Debug)]
struct State {
    label: Label,
    history: TimeWeighted,
    min: f64,
}

impl State {
    fn set(&mut self, value: f64, kernel: &Kernel) {
        let name = self.label.name();
        assert!(value.is_finite(), "the level `{name}` cannot be {value}");
        self.history.set(value, kernel.now());
        self.min = if value < self.min { value } else { self.min };
        if kernel.is_traced() {
            kernel.observe(name, "level", value, self.label.is_listed());
        }
    }
}

impl Measured for State {
    const NOTES_READS: bool = true;

    fn label(&self) -> &Label {
        &self.label
    }

    fn reset(&mut self, now: Time) {
        self.history.reset(now);
        self.min = self.history.value();
    }

    fn save(&self) -> Option<Saved> {
        Some(Saved::Level {
            history: self.history,
            min: self.min,
            is_listed: self.label.is_listed(),
        })
    }

    fn load(&mut self, saved: Saved) {
        if let Saved::Level { history, min, .. } = saved {
            (self.history, self.min) = (history, min);
        }
    }

    fn report(&self, now: Time, report: &mut Report) {
        let row = Row::new("Levels", self.label.name())
            .with("mean", self.history.mean(now), Unit::Number)
            .with("min", self.min, Unit::Number)
            .with("max", self.history.max(), Unit::Number)
            .with("at_end", self.history.value(), Unit::Number)
            .with_detail("area", self.history.area(now), Unit::Seconds);
        report.add(row);
    }
}

/// A value that holds between changes, such as a stock or a population, averaged over time.
///
/// The average runs from its creation or the last reset, whichever is later.
///
/// ```
/// use sojourn::prelude::*;
///
/// Simulation::new().block_on(async {
///     let stock = Level::new("stock", 10.0);
///     hold(1.days()).await;
///     stock.add(-8.0);
///     hold(3.days()).await;
///     assert_eq!(stock.mean(), Some(4.0));
/// })?;
/// # Ok::<(), RunError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Level(Handle<State>);

impl Level {
    /// A level in the current simulation that starts at `initial`.
    #[track_caller]
    pub fn new(name: impl Into<String>, initial: f64) -> Level {
        assert!(initial.is_finite(), "a level cannot be {initial}");
        let level = Level(register("Level::new", |now| State {
            label: Label::new(name),
            history: TimeWeighted::new(initial, now),
            min: initial,
        }));
        // So that a log shows where it starts.
        if initial != 0.0 {
            level.0.with(|state, kernel| {
                if kernel.is_traced() {
                    kernel.observe(state.label.name(), "level", initial, false);
                }
            });
        }
        level
    }

    /// Leaves it out of the report.
    pub fn unlisted(self) -> Level {
        self.0.with(|state, _| state.label.unlist());
        self
    }

    /// Changes the value from now on.
    ///
    /// # Panics
    /// If `value` is not finite.
    #[inline(always)]
    pub fn set(self, value: f64) {
        self.update(|_| value);
    }

    /// Raises the value by `change`, or lowers it if that is negative.
    #[inline(always)]
    pub fn add(self, change: f64) {
        self.update(|value| value + change);
    }

    #[inline(always)]
    fn update(self, new_value: impl Fn(f64) -> f64) {
        let was_within_range = self.0.try_untraced(
            #[inline(always)]
            |state, now| {
                let value = new_value(state.history.value());
                (value >= state.min && value <= state.history.max())
                    .then(|| state.history.set_within_range(value, now))
            },
        );
        if was_within_range.is_none() {
            self.set_slow(new_value(self.get()));
        }
    }

    #[cold]
    #[inline(never)]
    fn set_slow(self, value: f64) {
        self.0.with(|state, kernel| state.set(value, kernel));
    }

    /// The present value.
    pub fn get(self) -> f64 {
        self.0.with(|state, _| state.history.value())
    }

    /// The time-weighted mean. `None` if no time has passed.
    pub fn mean(self) -> Option<f64> {
        let mean = self
            .0
            .read(|state, kernel| state.history.mean(kernel.now()));
        (!mean.is_nan()).then_some(mean)
    }

    /// The value integrated over time, in value times seconds.
    pub fn area(self) -> f64 {
        self.0
            .read(|state, kernel| state.history.area(kernel.now()))
    }

    /// The highest value, however briefly it held.
    pub fn max(self) -> f64 {
        self.0.read(|state, _| state.history.max())
    }
}
