//! Every statistic of a simulation, so that all can be reset and reported together.

use std::cell::Cell;
use std::fmt;
use std::rc::Rc;

use super::diagnosis::Diagnosis;
use super::report::Report;
use super::saved::Saved;
use crate::kernel::{Blockage, Handle, Kernel, Shared, Time, TraceKind, with_current};

/// A part's name, and whether reports and traces show it. Its queues share it.
#[derive(Clone, Debug)]
pub(crate) struct Label(Rc<(String, Cell<bool>)>);

impl Label {
    pub(crate) fn new(name: impl Into<String>) -> Label {
        Label(Rc::new((name.into(), Cell::new(true))))
    }

    pub(crate) fn name(&self) -> &str {
        &self.0.0
    }

    pub(crate) fn is_listed(&self) -> bool {
        self.0.1.get()
    }

    pub(crate) fn unlist(&self) {
        self.0.1.set(false);
    }

    /// Whether to tell what happens to the part.
    #[inline(always)]
    pub(crate) fn is_traced(&self, kernel: &Kernel) -> bool {
        kernel.is_traced() && self.is_listed()
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A part that keeps statistics.
pub(crate) trait Measured: 'static {
    fn label(&self) -> &Label;
    fn reset(&mut self, now: Time);
    fn report(&self, now: Time, report: &mut Report);

    /// What it has measured, if it is a plain statistic that another partition can take over.
    fn save(&self) -> Option<Saved> {
        None
    }

    fn load(&mut self, _saved: Saved) {}

    /// Learns that several modules may change it.
    fn share(&mut self) {}

    /// Adds those who wait on it.
    fn blockages(&self, _found: &mut Vec<Blockage>) {}

    /// Whether anybody waits for something that particular processes must do.
    fn may_deadlock(&self) -> bool {
        false
    }
}

/// A part, or a function that adds rows. See [`Measured`].
pub(crate) trait Source {
    fn name(&self) -> Option<String> {
        None
    }
    fn save(&self) -> Option<Saved> {
        None
    }
    fn load(&self, _saved: Saved) {}
    fn share(&self) {}
    fn reset(&self) {}
    fn blockages(&self, _found: &mut Vec<Blockage>) {}
    fn may_deadlock(&self) -> bool {
        false
    }
    fn report(&self, report: &mut Report);
}

impl<T: Measured> Source for Handle<T> {
    fn name(&self) -> Option<String> {
        Some(self.with(|part, _| part.label().name().to_owned()))
    }

    fn save(&self) -> Option<Saved> {
        self.with(|part, _| part.save())
    }

    fn load(&self, saved: Saved) {
        self.with(|part, _| part.load(saved));
    }

    fn share(&self) {
        self.with(|part, _| part.share());
    }

    fn blockages(&self, found: &mut Vec<Blockage>) {
        self.with(|part, _| part.blockages(found));
    }

    fn may_deadlock(&self) -> bool {
        self.with(|part, _| part.may_deadlock())
    }

    fn reset(&self) {
        self.with(|part, kernel| part.reset(kernel.now()));
    }

    fn report(&self, report: &mut Report) {
        self.with(|part, kernel| {
            if part.label().is_listed() {
                part.report(kernel.now(), report);
            }
        });
    }
}

impl<F: FnMut(&mut Report) + 'static> Source for Shared<F> {
    fn report(&self, report: &mut Report) {
        self.with(|add_rows| add_rows(report));
    }
}

/// A function of [`on_reset`].
struct Resetting<F>(Shared<F>);

impl<F: Fn() + 'static> Source for Resetting<F> {
    fn reset(&self) {
        self.0.with(|reset| reset());
    }

    fn report(&self, _: &mut Report) {}
}

#[derive(Default)]
struct Registry {
    sources: Vec<Rc<dyn Source>>,
    last_reset: Time,
}

fn with_registry<R>(kernel: &Kernel, action: impl FnOnce(&mut Registry) -> R) -> R {
    Handle::singleton(kernel).with(|registry, _| action(registry))
}

/// Adds a part to the current simulation. `what` names the caller if there is none.
#[track_caller]
pub(crate) fn register<T: Measured>(what: &'static str, make: impl FnOnce(Time) -> T) -> Handle<T> {
    with_current(what, |kernel| {
        let handle = Handle::new(kernel, make(kernel.now()));
        with_registry(kernel, |registry| registry.sources.push(Rc::new(handle)));
        handle
    })
}

/// Every wait in the simulation.
pub(crate) fn blockages(kernel: &Kernel) -> Vec<Blockage> {
    let mut found = kernel.side_blockages();
    with_registry(kernel, |registry| {
        registry
            .sources
            .iter()
            .for_each(|source| source.blockages(&mut found))
    });
    found
}

/// A quick test that rules most simulations out.
pub(crate) fn may_deadlock(kernel: &Kernel) -> bool {
    kernel.has_waits_for_partners()
        || with_registry(kernel, |registry| {
            registry.sources.iter().any(|source| source.may_deadlock())
        })
}

/// Has `add_rows` called for every report, to add a model's own figures.
///
/// ```
/// use sojourn::{Row, Unit, on_report, prelude::*};
///
/// let sim = Simulation::new();
/// sim.enter(|| {
///     let sold = Counter::new("sold").unlisted();
///     sold.add(3);
///     on_report(move |report| {
///         let takings = 2.5 * sold.count() as f64;
///         report.add(Row::new("Shops", "bakery").with("takings", takings, Unit::Number));
///     });
/// });
/// assert_eq!(sim.report()["bakery.takings"], 7.5);
/// ```
#[track_caller]
pub fn on_report(add_rows: impl FnMut(&mut Report) + 'static) {
    with_current("on_report", |kernel| {
        let source = Rc::new(Shared::new(add_rows));
        with_registry(kernel, |registry| registry.sources.push(source));
    });
}

/// Has `reset` called when the warm-up ends, for figures that a model keeps itself and adds by [`on_report`].
#[track_caller]
pub fn on_reset(reset: impl Fn() + 'static) {
    with_current("on_reset", |kernel| {
        let source = Rc::new(Resetting(Shared::new(reset)));
        with_registry(kernel, |registry| registry.sources.push(source));
    });
}

/// Ends the warm-up: every statistic forgets the past, and levels keep their present values.
///
/// A wait that began before the reset and ends after it counts in full.
#[track_caller]
pub fn reset_statistics() {
    let sources = with_current("reset_statistics", |kernel| {
        if kernel.is_traced() {
            kernel.trace(TraceKind::Act, None, format_args!("resets the statistics"));
            kernel.observe("sojourn", "reset", 1.0, false);
        }
        with_registry(kernel, |registry| {
            registry.last_reset = kernel.now();
            registry.sources.clone()
        })
    });
    sources.iter().for_each(|source| source.reset());
}

/// The statistics of the current simulation, from the last reset up to now.
#[track_caller]
pub fn report() -> Report {
    let mut report = unjudged_report();
    let mut diagnosis = Diagnosis::default();
    diagnosis.add(std::mem::take(&mut report.populations), false);
    report.warnings.splice(..0, diagnosis.warnings(&[]));
    report
}

/// With the populations of its workloads, which an experiment judges over all its runs.
#[track_caller]
pub(crate) fn unjudged_report() -> Report {
    let mut report = blank_report();
    sources()
        .iter()
        .for_each(|source| source.report(&mut report));
    report
}

#[track_caller]
pub(crate) fn blank_report() -> Report {
    with_current("report", |kernel| {
        Report::new(
            kernel.seed,
            with_registry(kernel, |registry| registry.last_reset),
            kernel.now(),
        )
    })
}

/// In the order in which they were made.
pub(crate) fn sources() -> Vec<Rc<dyn Source>> {
    with_current("report", |kernel| {
        with_registry(kernel, |registry| registry.sources.clone())
    })
}

pub(crate) fn source_count(kernel: &Kernel) -> usize {
    with_registry(kernel, |registry| registry.sources.len())
}
