//! The event of CSIM.

use std::cell::Cell;
use std::rc::Rc;

use futures::future::FusedFuture;

use super::line::Line;
use super::wait::{Service, Wait, trace_action};
use crate::kernel::{Blockage, Handle, Kernel, Time};
use crate::stats::{Label, Measured, Report, Row, Unit, register};

/// One set, shared by those that it released.
struct Occurrence {
    was_seen: Cell<bool>,
    /// How many times the event had been cleared before this set.
    clears: u64,
}

struct State {
    is_set: bool,
    sets: u64,
    clears: u64,
    /// The processes in `wait`, and those in `queue`.
    lines: (Line<Together>, Line<Alone>),
}

impl State {
    fn occurrence(&self) -> Rc<Occurrence> {
        Rc::new(Occurrence {
            was_seen: Cell::new(false),
            clears: self.clears,
        })
    }

    fn occur(&mut self, kernel: &Kernel) {
        let occurrence = self.occurrence();
        self.lines.0.grant_all(|| Rc::clone(&occurrence), kernel);
        self.lines.1.grant_first(|| Rc::clone(&occurrence), kernel);
        self.is_set = Rc::strong_count(&occurrence) == 1;
    }

    /// Takes back a set from a waiter that left without seeing it. If no waiter sees it, the event
    /// occurs anew, as if they had never waited.
    fn take_back(&mut self, occurrence: Rc<Occurrence>, was_alone: bool, kernel: &Kernel) {
        if was_alone {
            self.lines.1.grant_first(|| Rc::clone(&occurrence), kernel);
        }
        if Rc::into_inner(occurrence)
            .is_some_and(|last| !last.was_seen.get() && last.clears == self.clears)
        {
            self.occur(kernel);
        }
    }
}

macro_rules! way_to_pass {
    ($name:ident, $line:tt, $wanted:literal) => {
        struct $name;

        impl Service for $name {
            type Part = State;
            type Ask = ();
            type Grant = Rc<Occurrence>;
            type Output = ();

            fn line(state: &mut State) -> &mut Line<Self> {
                &mut state.lines.$line
            }

            fn wanted(_: &(), event: &Label) -> String {
                format!($wanted, event)
            }

            fn admit(state: &mut State, _: (), _: i64, _: &Kernel) -> Result<Rc<Occurrence>, ()> {
                std::mem::take(&mut state.is_set)
                    .then(|| state.occurrence())
                    .ok_or(())
            }

            fn collect(
                state: &mut State,
                _: Handle<State>,
                occurrence: Rc<Occurrence>,
                kernel: &Kernel,
            ) {
                occurrence.was_seen.set(true);
                trace_action!(kernel, state.label(), "passes {}", state.label());
            }

            fn take_back(state: &mut State, occurrence: Rc<Occurrence>, kernel: &Kernel) {
                state.take_back(occurrence, $line == 1, kernel);
            }
        }
    };
}
way_to_pass!(Together, 0, "the event {}");
way_to_pass!(Alone, 1, "a turn at the event {}");

impl Measured for State {
    fn label(&self) -> &Label {
        self.lines.0.label()
    }

    fn reset(&mut self, now: Time) {
        self.sets = 0;
        self.lines.0.stats.reset(now);
        self.lines.1.stats.reset(now);
    }

    fn report(&self, now: Time, report: &mut Report) {
        report.add(Row::new("Events", self.label().name()).with(
            "sets",
            self.sets as f64,
            Unit::Number,
        ));
        report.add(self.lines.0.stats.row(now));
        report.add(self.lines.1.stats.row(now));
    }

    fn blockages(&self, found: &mut Vec<Blockage>) {
        self.lines.0.add_blockage(found);
        self.lines.1.add_blockage(found);
    }
}

/// A flag that releases processes, as in CSIM.
///
/// A set releases all that [`wait`](Self::wait) and the first that [`queue`](Self::queue)s, and is
/// used up by that. With nobody there, the event stays set until it is cleared or one process passes.
/// For a gate that stays open, use a [`Variable`](crate::Variable).
///
/// ```
/// use sojourn::prelude::*;
///
/// Simulation::new().block_on(async {
///     let done = Event::new("done");
///     done.set();
///     done.wait().await;
///     assert!(!done.is_set());
/// })?;
/// # Ok::<(), RunError>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Event(Handle<State>);

impl Event {
    /// A clear event in the current simulation.
    #[track_caller]
    pub fn new(name: impl Into<String>) -> Event {
        let label = Label::new(name);
        Event(register("Event::new", |now| State {
            is_set: false,
            sets: 0,
            clears: 0,
            lines: (
                Line::new(&label, ".wait", now),
                Line::new(&label, ".queue", now),
            ),
        }))
    }

    /// Leaves it out of reports and traces.
    pub fn unlisted(self) -> Event {
        self.0.with(|state, _| state.label().unlist());
        self
    }

    /// Makes the event occur. The caller runs on.
    pub fn set(self) {
        self.0.with(|state, kernel| {
            trace_action!(kernel, state.label(), "sets {}", state.label());
            if state.label().is_traced(kernel) {
                kernel.observe(state.label().name(), "count", 1.0, false);
            }
            state.sets += 1;
            state.occur(kernel);
        });
    }

    /// Forgets a set that nobody has used.
    pub fn clear(self) {
        self.0.with(|state, kernel| {
            trace_action!(kernel, state.label(), "clears {}", state.label());
            state.clears += 1;
            state.is_set = false;
        });
    }

    /// Whether the next to come would pass.
    pub fn is_set(self) -> bool {
        self.0.with(|state, _| state.is_set)
    }

    /// Waits for a set, together with all others that wait.
    #[track_caller]
    pub fn wait(self) -> impl FusedFuture<Output = ()> + Unpin {
        Wait::<Together>::new(self.0, ())
    }

    /// Queues, by priority and then in order, for a set that releases no other in the queue.
    #[track_caller]
    pub fn queue(self) -> impl FusedFuture<Output = ()> + Unpin {
        Wait::<Alone>::new(self.0, ())
    }

    /// How many wait or queue.
    pub fn waiting(self) -> usize {
        self.0
            .with(|state, _| state.lines.0.len() + state.lines.1.len())
    }
}
