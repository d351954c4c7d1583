//! The statistics that every queue keeps.

use super::growth::Growth;
use super::headcount::Headcount;
use super::registry::{Label, Measured, register};
use super::report::{Report, Row, Unit};
use crate::kernel::{Handle, Kernel, Span, Time};

#[derive(Debug)]
pub(crate) struct QueueStats {
    pub(crate) label: Label,
    /// Follows the part's name in the queue's.
    suffix: &'static str,
    length: Headcount,
    length_at_reset: f64,
    entries: u64,
    total_wait: u128,
    max_wait: Span,
    withdrawn: u64,
}

impl QueueStats {
    pub(crate) fn new(label: &Label, suffix: &'static str, now: Time) -> QueueStats {
        QueueStats {
            label: label.clone(),
            suffix,
            length: Headcount::new(0, now),
            length_at_reset: 0.0,
            entries: 0,
            total_wait: 0,
            max_wait: Span::ZERO,
            withdrawn: 0,
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.length.value() as usize
    }

    #[inline(always)]
    pub(crate) fn grow(&mut self, kernel: &Kernel) {
        if self.length.add_one(kernel.now()) {
            kernel.note_peak();
        }
        self.trace_length(kernel);
    }

    #[inline(always)]
    pub(crate) fn shrink(&mut self, kernel: &Kernel) {
        self.length.remove(1, kernel.now());
        self.trace_length(kernel);
    }

    #[inline(always)]
    fn trace_length(&self, kernel: &Kernel) {
        if kernel.is_traced() {
            self.observe("length", self.len() as f64, kernel);
        }
    }

    /// Counts a wait that ended in service.
    #[inline(always)]
    pub(crate) fn served(&mut self, wait: Span, kernel: &Kernel) {
        self.count_wait(wait);
        if kernel.is_traced() {
            self.observe("wait", wait.as_secs(), kernel);
        }
    }

    #[inline(always)]
    fn count_wait(&mut self, wait: Span) {
        self.entries += 1;
        self.total_wait += u128::from(wait.as_nanos());
        self.max_wait = self.max_wait.max(wait);
    }

    /// Counts a wait that was given up.
    pub(crate) fn withdrew(&mut self, kernel: &Kernel) {
        self.withdrawn += 1;
        if kernel.is_traced() {
            self.observe("withdrawn", 1.0, kernel);
        }
    }

    #[cold]
    fn observe(&self, metric: &'static str, value: f64, kernel: &Kernel) {
        if self.label.is_listed() {
            kernel.observe(&self.name(), metric, value, metric == "length");
        }
    }

    fn name(&self) -> String {
        format!("{}{}", self.label, self.suffix)
    }

    pub(crate) fn reset(&mut self, now: Time) {
        self.length.reset(now);
        self.length_at_reset = self.len() as f64;
        (self.entries, self.total_wait, self.max_wait, self.withdrawn) = (0, 0, Span::ZERO, 0);
    }

    pub(crate) fn row(&self, now: Time) -> Row {
        let total_wait = self.total_wait as f64;
        let mut row = Row::new("Queues", self.name())
            .with("entries", self.entries as f64, Unit::Number)
            .with(
                "mean_wait",
                total_wait / self.entries.max(1) as f64 / 1e9,
                Unit::Seconds,
            )
            .weighted(self.entries as f64)
            .with("max_wait", self.max_wait.as_secs(), Unit::Seconds)
            .with("mean_length", self.length.mean(now), Unit::Number)
            .with("max_length", self.length.max(), Unit::Number)
            .with("at_end", self.len() as f64, Unit::Number)
            .with_detail("total_wait", total_wait / 1e9, Unit::Seconds)
            .with_detail("area", self.length.area(now), Unit::Seconds);
        row.growth = Some(Growth {
            start: self.length_at_reset,
            end: self.len() as f64,
            max: self.length.max(),
            area: self.length.area(now),
            seconds: self.length.elapsed(now),
            departures: (self.entries + self.withdrawn) as f64,
        });
        row.with_if_any("withdrawn", self.withdrawn)
    }
}

impl Measured for QueueStats {
    const NOTES_READS: bool = true;

    fn label(&self) -> &Label {
        &self.label
    }

    fn reset(&mut self, now: Time) {
        QueueStats::reset(self, now);
    }

    fn report(&self, now: Time, report: &mut Report) {
        report.add(self.row(now));
    }
}

/// Gives a queue of the modeller's own the statistics that the built-in ones have.
///
/// ```
/// use sojourn::{QueueMeter, prelude::*};
///
/// let mut sim = Simulation::new();
/// sim.block_on(async {
///     let ticket = QueueMeter::new("lobby").join();
///     hold(4.secs()).await;
///     ticket.serve();
/// })?;
/// assert_eq!(sim.report()["lobby.mean_wait"], 4.0);
/// # Ok::<(), RunError>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct QueueMeter(Handle<QueueStats>);

impl QueueMeter {
    /// The meter of an empty queue in the current simulation.
    #[track_caller]
    pub fn new(name: impl Into<String>) -> QueueMeter {
        QueueMeter(register("QueueMeter::new", |now| {
            QueueStats::new(&Label::new(name), "", now)
        }))
    }

    /// Begins a wait.
    #[inline(always)]
    pub fn join(self) -> Ticket {
        let joined = self.0.try_untraced(|state, now| {
            (state.length.is_below_max()).then(|| {
                state.length.add_one(now);
                now
            })
        });
        Ticket {
            meter: self.0,
            since: joined.unwrap_or_else(|| self.join_slow()),
        }
    }

    #[cold]
    #[inline(never)]
    fn join_slow(self) -> Time {
        self.0.with(|state, kernel| {
            state.grow(kernel);
            kernel.now()
        })
    }

    /// Counts one who is served without waiting. It is the same as `join().serve()`.
    #[inline(always)]
    pub fn pass(self) {
        let pass =
            |state: &mut QueueStats, _| state.length.is_below_max().then(|| state.entries += 1);
        if self.0.try_untraced(pass).is_none() {
            serve_slow(self.0, self.join_slow());
        }
    }

    /// How many are waiting.
    pub fn length(self) -> usize {
        self.0.with(|state, _| state.len())
    }
}

/// A wait in a [`QueueMeter`]. Dropping it counts as giving up.
#[derive(Debug)]
#[must_use = "the wait is given up when this is dropped"]
pub struct Ticket {
    meter: Handle<QueueStats>,
    since: Time,
}

impl Ticket {
    /// Ends the wait in service, and returns how long it was.
    #[inline(always)]
    pub fn serve(self) -> Span {
        let Ticket { meter, since } = *std::mem::ManuallyDrop::new(self);
        let wait = meter.try_untraced(
            #[inline(always)]
            |state, now| {
                state.length.remove(1, now);
                state.count_wait(now - since);
                Some(now - since)
            },
        );
        wait.unwrap_or_else(|| serve_slow(meter, since))
    }
}

#[cold]
#[inline(never)]
fn serve_slow(meter: Handle<QueueStats>, since: Time) -> Span {
    meter.with(|state, kernel| {
        let wait = kernel.now() - since;
        state.shrink(kernel);
        state.served(wait, kernel);
        wait
    })
}

impl Drop for Ticket {
    fn drop(&mut self) {
        self.meter.try_with(|state, kernel| {
            state.shrink(kernel);
            state.withdrew(kernel);
        });
    }
}
