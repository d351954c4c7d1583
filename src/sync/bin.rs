//! An amount that some processes give and others take.

use futures::future::FusedFuture;

use super::line::Line;
use super::ranked::Place;
use super::wait::{Service, Wait, trace_action};
use crate::kernel::{Blame, Blockage, Handle, Kernel, ProcessKey, Time};
use crate::stats::{Headcount, Label, Measured, Report, Row, Unit, register};

/// A grant is a promise, and the level changes only when that is collected. So taking one back can
/// neither overfill nor overdraw the bin.
struct State {
    level: u64,
    capacity: Option<u64>,
    promised_out: u64,
    promised_in: u64,
    history: Headcount,
    given: u128,
    taken: u128,
    last_taker: Option<ProcessKey>,
    takers: Line<Take>,
    givers: Line<Give>,
}

impl State {
    fn available(&self) -> u64 {
        self.level - self.promised_out
    }

    fn room(&self) -> u64 {
        self.capacity.unwrap_or(u64::MAX) - self.level - self.promised_in
    }

    fn check_possible(&self, amount: u64) {
        if let Some(capacity) = self.capacity {
            assert!(
                amount <= capacity,
                "`{}` holds at most {capacity}, so a request for {amount} can never be met",
                self.label()
            );
        }
    }

    fn set_level(&mut self, level: u64, kernel: &Kernel) {
        self.level = level;
        self.history.set(level, kernel.now());
        if self.label().is_traced(kernel) {
            kernel.observe(self.label().name(), "level", level as f64, true);
        }
        self.serve(kernel);
    }

    fn serve(&mut self, kernel: &Kernel) {
        while let Some(first) = self.takers.first()
            && let amount = *self.takers.ask(first)
            && amount <= self.available()
        {
            self.promised_out += amount;
            self.takers.grant(first, amount, kernel);
        }
        while let Some(first) = self.givers.first()
            && let amount = *self.givers.ask(first)
            && amount <= self.room()
        {
            self.promised_in += amount;
            self.givers.grant(first, amount, kernel);
        }
    }
}

struct Take;

impl Service for Take {
    type Part = State;
    type Ask = u64;
    type Grant = u64;
    type Output = ();

    fn line(state: &mut State) -> &mut Line<Take> {
        &mut state.takers
    }

    fn wanted(amount: &u64, bin: &Label) -> String {
        format!("{amount} from {bin}")
    }

    fn admit(state: &mut State, amount: u64, rank: i64, _: &Kernel) -> Result<u64, u64> {
        state.check_possible(amount);
        if amount > state.available() || !state.takers.would_lead(rank) {
            return Err(amount);
        }
        state.promised_out += amount;
        Ok(amount)
    }

    fn collect(state: &mut State, _: Handle<State>, amount: u64, kernel: &Kernel) {
        trace_action!(
            kernel,
            state.label(),
            "takes {amount} from {}",
            state.label()
        );
        state.promised_out -= amount;
        state.taken += u128::from(amount);
        state.last_taker = Some(kernel.running_key());
        state.set_level(state.level - amount, kernel);
    }

    fn gave_up(state: &mut State, _: Place, _: &u64, kernel: &Kernel) {
        state.serve(kernel);
    }

    fn take_back(state: &mut State, amount: u64, kernel: &Kernel) {
        state.promised_out -= amount;
        state.serve(kernel);
    }
}

struct Give;

impl Service for Give {
    type Part = State;
    type Ask = u64;
    type Grant = u64;
    type Output = ();

    fn line(state: &mut State) -> &mut Line<Give> {
        &mut state.givers
    }

    fn wanted(amount: &u64, bin: &Label) -> String {
        format!("room for {amount} in {bin}")
    }

    fn admit(state: &mut State, amount: u64, rank: i64, _: &Kernel) -> Result<u64, u64> {
        state.check_possible(amount);
        if amount > state.room() || !state.givers.would_lead(rank) {
            return Err(amount);
        }
        state.promised_in += amount;
        Ok(amount)
    }

    fn collect(state: &mut State, _: Handle<State>, amount: u64, kernel: &Kernel) {
        trace_action!(kernel, state.label(), "gives {amount} to {}", state.label());
        state.promised_in -= amount;
        state.given += u128::from(amount);
        state.set_level(state.level + amount, kernel);
    }

    fn gave_up(state: &mut State, _: Place, _: &u64, kernel: &Kernel) {
        state.serve(kernel);
    }

    fn take_back(state: &mut State, amount: u64, kernel: &Kernel) {
        state.promised_in -= amount;
        state.serve(kernel);
    }
}

impl Measured for State {
    fn label(&self) -> &Label {
        self.takers.label()
    }

    fn reset(&mut self, now: Time) {
        self.history.reset(now);
        (self.given, self.taken) = (0, 0);
        self.takers.stats.reset(now);
        self.givers.stats.reset(now);
    }

    fn report(&self, now: Time, report: &mut Report) {
        let row = Row::new("Bins", self.label().name())
            .with("given", self.given as f64, Unit::Number)
            .with("taken", self.taken as f64, Unit::Number)
            .with("mean_level", self.history.mean(now), Unit::Number)
            .with("max_level", self.history.max(), Unit::Number)
            .with("level_at_end", self.level as f64, Unit::Number);
        report.add(row);
        report.add(self.takers.stats.row(now));
        if self.capacity.is_some() {
            report.add(self.givers.stats.row(now));
        }
    }

    fn blockages(&self, found: &mut Vec<Blockage>) {
        self.takers.add_blockage(found);
        self.givers
            .add_blockage_by(Blame::Partners, self.last_taker.into_iter(), found);
    }

    fn may_deadlock(&self) -> bool {
        self.givers.first().is_some()
    }
}

/// An amount that is produced and consumed, such as stock, fuel or credits: the bin of Demos.
///
/// Takers, and givers who wait for room, are served by priority and then in order. A small request
/// does not overtake a large one.
///
/// ```
/// use sojourn::prelude::*;
///
/// Simulation::new().block_on(async {
///     let tank = Bin::new("tank", 20);
///     spawn_after(1.hours(), async move { tank.give(100) });
///     tank.take(50).await;
///     assert_eq!((now(), tank.level()), (1.hours().into(), 70));
/// })?;
/// # Ok::<(), RunError>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Bin(Handle<State>);

impl Bin {
    /// An unbounded bin that holds `level`, in the current simulation.
    #[track_caller]
    pub fn new(name: impl Into<String>, level: u64) -> Bin {
        Bin::register(name.into(), level, None)
    }

    /// A bin that holds `level`, and at most `capacity`. Asking for more than that is an error. What
    /// is promised to a waiting taker takes up room until that taker resumes.
    ///
    /// # Panics
    /// If `level` is above `capacity`.
    #[track_caller]
    pub fn bounded(name: impl Into<String>, level: u64, capacity: u64) -> Bin {
        assert!(
            level <= capacity,
            "a bin of {capacity} cannot start with {level}"
        );
        Bin::register(name.into(), level, Some(capacity))
    }

    #[track_caller]
    fn register(name: String, level: u64, capacity: Option<u64>) -> Bin {
        let label = Label::new(name);
        let bin = Bin(register("Bin::new", |now| State {
            level,
            capacity,
            promised_out: 0,
            promised_in: 0,
            history: Headcount::new(level, now),
            given: 0,
            taken: 0,
            last_taker: None,
            takers: Line::new(&label, ".takers", now),
            givers: Line::new(&label, ".givers", now),
        }));
        // So that a log shows where it starts.
        bin.0.with(|state, kernel| state.set_level(level, kernel));
        bin
    }

    /// Leaves it out of reports and traces.
    pub fn unlisted(self) -> Bin {
        self.0.with(|state, _| state.label().unlist());
        self
    }

    /// Waits until `amount` is there, and takes it.
    #[track_caller]
    pub fn take(self, amount: u64) -> impl FusedFuture<Output = ()> + Unpin {
        Wait::<Take>::new(self.0, amount)
    }

    /// Takes `amount` if that needs no wait.
    #[must_use]
    pub fn try_take(self, amount: u64) -> bool {
        Wait::<Take>::new(self.0, amount).now().is_some()
    }

    /// Adds `amount` now.
    ///
    /// # Panics
    /// If it would have to wait for room.
    #[track_caller]
    pub fn give(self, amount: u64) {
        if !self.try_give(amount) {
            let label = self.0.with(|state, _| state.label().clone());
            panic!("`{label}` has no room for {amount}: use `give_when_room` or `try_give`")
        }
    }

    /// Adds `amount` if that needs no wait.
    #[must_use]
    pub fn try_give(self, amount: u64) -> bool {
        Wait::<Give>::new(self.0, amount).now().is_some()
    }

    /// Waits until there is room for `amount`, and adds it.
    #[track_caller]
    pub fn give_when_room(self, amount: u64) -> impl FusedFuture<Output = ()> + Unpin {
        Wait::<Give>::new(self.0, amount)
    }

    /// What it holds, less what takers have been promised.
    pub fn level(self) -> u64 {
        self.0.with(|state, _| state.available())
    }

    /// How many are waiting to take or to give.
    pub fn waiting(self) -> usize {
        self.0
            .with(|state, _| state.takers.len() + state.givers.len())
    }
}
