//! Every statistic of a simulation, so that all can be reset and reported together.

use std::cell::Cell;
use std::fmt;
use std::rc::Rc;

use super::diagnosis::Diagnosis;
use super::focus::{Focus, Selection};
use super::report::Report;
use super::saved::Saved;
use crate::kernel::{Blockage, Handle, Kernel, Shared, Time, TraceKind, with_current};

/// A part's name, and whether reports and traces show it. Its queues share it.
#[derive(Clone, Debug)]
pub(crate) struct Label(Rc<LabelState>);

#[derive(Debug)]
struct LabelState {
    name: String,
    is_listed: Cell<bool>,
    /// Whether the model has [read](Handle::read) the part's figures since they were reset.
    was_read: Cell<bool>,
}

impl Label {
    pub(crate) fn new(name: impl Into<String>) -> Label {
        Label(Rc::new(LabelState {
            name: name.into(),
            is_listed: Cell::new(true),
            was_read: Cell::new(false),
        }))
    }

    pub(crate) fn name(&self) -> &str {
        &self.0.name
    }

    pub(crate) fn is_listed(&self) -> bool {
        self.0.is_listed.get()
    }

    pub(crate) fn unlist(&self) {
        self.0.is_listed.set(false);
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
    /// Whether a model can see the effect of a reset only through [`Handle::read`]. Pilot runs do not
    /// reset such a part while nothing reads it.
    const NOTES_READS: bool = false;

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

impl<T: Measured> Handle<T> {
    /// Like `with`, for a figure that a reset changes.
    pub(super) fn read<R>(self, figure: impl FnOnce(&T, &Kernel) -> R) -> R {
        self.with(|part, kernel| {
            part.label().0.was_read.set(true);
            figure(part, kernel)
        })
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
    /// Whether the model may have seen its figures since they were reset.
    fn may_have_been_read(&self) -> bool {
        true
    }
    fn blockages(&self, _found: &mut Vec<Blockage>) {}
    fn may_deadlock(&self) -> bool {
        false
    }
    /// Returns whether the source is listed. An unlisted source never adds anything.
    fn report(&self, report: &mut Report) -> bool;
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
        self.with(|part, kernel| {
            part.reset(kernel.now());
            part.label().0.was_read.set(false);
        });
    }

    fn may_have_been_read(&self) -> bool {
        !T::NOTES_READS || self.with(|part, _| part.label().0.was_read.get())
    }

    fn report(&self, report: &mut Report) -> bool {
        self.with(|part, kernel| {
            let is_listed = part.label().is_listed();
            if is_listed {
                part.report(kernel.now(), report);
            }
            is_listed
        })
    }
}

impl<F: FnMut(&mut Report) + 'static> Source for Shared<F> {
    fn may_have_been_read(&self) -> bool {
        false
    }

    fn report(&self, report: &mut Report) -> bool {
        self.with(|add_rows| add_rows(report));
        true
    }
}

/// A function of [`on_reset`].
struct Resetting<F>(Shared<F>);

impl<F: Fn() + 'static> Source for Resetting<F> {
    fn reset(&self) {
        self.0.with(|reset| reset());
    }

    fn report(&self, _: &mut Report) -> bool {
        false
    }
}

/// Copied on write, since a source may register another while a report goes through the list.
pub(crate) type Sources = Rc<Vec<Rc<dyn Source>>>;

#[derive(Default)]
struct Registry {
    sources: Sources,
    last_reset: Time,
}

fn with_registry<R>(kernel: &Kernel, action: impl FnOnce(&mut Registry) -> R) -> R {
    Handle::singleton(kernel).with(|registry, _| action(registry))
}

fn add_source(kernel: &Kernel, source: impl Source + 'static) {
    with_registry(kernel, |registry| {
        Rc::make_mut(&mut registry.sources).push(Rc::new(source))
    });
}

/// Adds a part to the current simulation. `what` names the caller if there is none.
#[track_caller]
pub(crate) fn register<T: Measured>(what: &'static str, make: impl FnOnce(Time) -> T) -> Handle<T> {
    with_current(what, |kernel| {
        let handle = Handle::new(kernel, make(kernel.now()));
        add_source(kernel, handle);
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
/// The pilot runs of an [automatic warm-up](crate::Experiment::auto_warm_up) stop calling it once it has
/// added only metrics that they do not watch.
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
        add_source(kernel, Shared::new(add_rows))
    });
}

/// Has `reset` called when the warm-up ends, for figures that a model keeps itself and adds by [`on_report`].
#[track_caller]
pub fn on_reset(reset: impl Fn() + 'static) {
    with_current("on_reset", |kernel| {
        add_source(kernel, Resetting(Shared::new(reset)))
    });
}

/// Ends the warm-up: every statistic forgets the past, and levels keep their present values.
///
/// A wait that began before the reset and ends after it counts in full.
#[track_caller]
pub fn reset_statistics() {
    reset_selected(&Selection::default());
}

#[track_caller]
pub(crate) fn reset_selected(selection: &Selection) {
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
    for index in selection.among(sources.len()) {
        sources[index].reset();
    }
}

/// The sources that need their resets: the `asked` ones, and those that have been read since the last reset.
pub(crate) fn sources_in_use(asked: &Selection) -> Selection {
    let sources = sources();
    Selection::new(sources.len(), |&index| {
        asked.contains(index) || sources[index].may_have_been_read()
    })
}

/// Whether the model has read a statistic that is not among those that are `reset`.
pub(crate) fn has_stale_reads(reset: &Selection) -> bool {
    let sources = sources();
    (0..sources.len()).any(|index| !reset.contains(index) && sources[index].may_have_been_read())
}

/// The statistics of the current simulation, from the last reset up to now.
#[track_caller]
pub fn report() -> Report {
    let mut report = unjudged_report(&mut Focus::default());
    let mut diagnosis = Diagnosis::default();
    diagnosis.add(std::mem::take(&mut report.populations), false);
    report.warnings.splice(..0, diagnosis.warnings(&[]));
    report
}

/// With the populations of its workloads, which an experiment judges over all its runs.
#[track_caller]
pub(crate) fn unjudged_report(focus: &mut Focus) -> Report {
    let mut report = blank_report();
    let sources = sources();
    focus.fill(&mut report, sources.len(), |index, report| {
        sources[index].report(report)
    });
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
pub(crate) fn sources() -> Sources {
    with_current("report", |kernel| {
        with_registry(kernel, |registry| registry.sources.clone())
    })
}

pub(crate) fn source_count(kernel: &Kernel) -> usize {
    with_registry(kernel, |registry| registry.sources.len())
}
