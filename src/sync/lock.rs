//! Mutual exclusion, with the protocols that bound priority inversion.

use futures::future::FusedFuture;

use super::line::Line;
use super::ranked::Place;
use super::wait::{Service, Wait, rank_of, trace_action};
use crate::kernel::{Blame, Blockage, Handle, Kernel, ProcessKey, ServiceState, Span, Time};
use crate::stats::{Label, Measured, Report, Row, Unit, register};

/// What one process at a time can hold. It goes to its most urgent waiter.
///
/// It reports `{name}.utilization`, `.grants`, `.contended` (the share of those that had to wait) and
/// `.mean_hold`, and its queue as `{name}.wait`.
///
/// ```
/// use sojourn::prelude::*;
///
/// Simulation::new().block_on(async {
///     let table = Lock::new("table").inheriting();
///     let row = table.lock().await;
///     process("urgent").priority(5).spawn(async move { drop(table.lock().await) });
///     hold(1.secs()).await;
///     assert_eq!(priority(), 5);
///     drop(row);
///     assert_eq!(priority(), 0);
/// })?;
/// # Ok::<(), RunError>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Lock(Handle<State>);

impl Lock {
    /// A lock in the current simulation, whose holder keeps its own priority.
    #[track_caller]
    pub fn new(name: impl Into<String>) -> Lock {
        Lock(register("Lock::new", |now| State {
            line: Line::new(&Label::new(name), ".wait", now),
            lender: None,
            ceiling: None,
            holder: None,
            lent: None,
            usage: Usage::since(now),
        }))
    }

    /// Priority inheritance: the holder has the priority of its most urgent waiter, if that is higher.
    ///
    /// That passes on through chains of locks, and reaches a burst that the holder has on a CPU. In
    /// other queues, a request that the holder has already made keeps its place.
    pub fn inheriting(self) -> Lock {
        self.0.with(|state, _| state.lender = Some(self.0.index()));
        self
    }

    /// The immediate priority ceiling protocol: the holder has at least `priority`, which should be that
    /// of the lock's most urgent user. It [inherits](Self::inheriting) from a waiter above that.
    ///
    /// On one core this rules out deadlock, provided that each lock is taken at the end of a burst.
    pub fn ceiling(self, priority: i32) -> Lock {
        self.0.with(|state, _| state.ceiling = Some(priority));
        self.inheriting()
    }

    /// Leaves it out of reports and traces.
    pub fn unlisted(self) -> Lock {
        self.0.with(|state, _| state.label().unlist());
        self
    }

    /// Waits for the lock, and holds it until the guard is dropped. It is not reentrant.
    #[track_caller]
    pub fn lock(self) -> impl FusedFuture<Output = LockGuard> + Unpin {
        Wait::<Locking>::new(self.0, ())
    }

    /// Takes the lock only if it is free.
    #[track_caller]
    pub fn try_lock(self) -> Option<LockGuard> {
        Wait::<Locking>::new(self.0, ()).now()
    }

    /// How many are waiting.
    pub fn waiting(self) -> usize {
        self.0.with(|state, _| state.line.len())
    }
}

/// A [`Lock`], held until this is dropped. Its holder is the process that asked for it.
#[derive(Debug)]
#[must_use = "the lock is released at once unless this is kept"]
pub struct LockGuard(Handle<State>);

impl Drop for LockGuard {
    fn drop(&mut self) {
        self.0.try_with(|state, kernel| {
            trace_action!(kernel, state.label(), "unlocks {}", state.label());
            if kernel.logs_time() {
                kernel.log_time(|log| log.release((self.0.index(), 0), kernel.now()));
            }
            state.pass_on(kernel);
        });
    }
}

struct State {
    line: Line<Locking>,
    /// If the lock lends priority, a number that tells it from its holder's other locks.
    lender: Option<u32>,
    ceiling: Option<i32>,
    holder: Option<ProcessKey>,
    /// The priority that the lock now lends to its holder.
    lent: Option<i32>,
    usage: Usage,
}

impl State {
    fn set_holder(&mut self, holder: Option<ProcessKey>, kernel: &Kernel) {
        self.lend(None, kernel);
        self.usage.set_held(holder.is_some(), kernel.now());
        if self.label().is_traced(kernel) {
            let changes = [
                (self.holder, ServiceState::Left),
                (holder, ServiceState::Served),
            ];
            for (process, state) in changes {
                if let Some(process) = process {
                    kernel.trace_state(process, self.label().name(), state);
                }
            }
        }
        self.holder = holder;
        self.update_loan(kernel);
    }

    fn pass_on(&mut self, kernel: &Kernel) {
        let next = self
            .line
            .first()
            .map(|place| self.line.waiters[place].process);
        self.line.grant_first(|| true, kernel);
        self.set_holder(next, kernel);
    }

    fn update_loan(&mut self, kernel: &Kernel) {
        if self.lender.is_some() {
            let first = self.line.first();
            let most_urgent = first.map(|place| -self.line.waiters.rank(place) as i32);
            self.lend(most_urgent.max(self.ceiling), kernel);
        }
    }

    fn lend(&mut self, priority: Option<i32>, kernel: &Kernel) {
        if let Some((holder, lender)) = self.holder.zip(self.lender)
            && std::mem::replace(&mut self.lent, priority) != priority
            && let Some(priority) = kernel.lend_priority(holder, lender, priority)
            && let Some(holder) = kernel.id_of(holder)
        {
            let lock = self.label();
            trace_action!(
                kernel,
                lock,
                "sets the priority of {holder} to {priority} through {lock}"
            );
        }
    }
}

struct Locking;

impl Service for Locking {
    type Part = State;
    type Ask = ();
    /// Whether the process had to wait.
    type Grant = bool;
    type Output = LockGuard;

    const IS_HELD: bool = true;

    fn line(state: &mut State) -> &mut Line<Locking> {
        &mut state.line
    }

    fn wanted(_: &(), lock: &Label) -> String {
        format!("the lock {lock}")
    }

    fn holder(state: &State) -> Option<ProcessKey> {
        state.holder
    }

    /// A scenario's `[locks.bus]` is plain `bus`, as in its steps.
    fn part_name(lock: &Label) -> &str {
        (lock.name().strip_prefix("locks.")).unwrap_or(lock.name())
    }

    fn admit(state: &mut State, _: (), _: i64, kernel: &Kernel) -> Result<bool, ()> {
        if state.holder.is_some() {
            return Err(());
        }
        state.set_holder(Some(kernel.running_key()), kernel);
        Ok(false)
    }

    fn queued(state: &mut State, _: Place, kernel: &Kernel) {
        state.update_loan(kernel);
    }

    fn still_waiting(state: &mut State, place: Place, kernel: &Kernel) {
        let rank = rank_of(kernel.priority());
        if rank != state.line.waiters.rank(place) {
            state.line.waiters.change_rank(place, rank);
            state.update_loan(kernel);
        }
    }

    fn collect(state: &mut State, this: Handle<State>, waited: bool, kernel: &Kernel) -> LockGuard {
        trace_action!(kernel, state.label(), "locks {}", state.label());
        state.usage.grants += 1;
        state.usage.contended += u64::from(waited);
        if kernel.logs_time() && state.label().is_listed() {
            let name = Locking::part_name(state.label());
            kernel.log_time(|log| log.acquire((this.index(), 0), name, kernel.now()));
        }
        LockGuard(this)
    }

    fn gave_up(state: &mut State, _: Place, _: &(), kernel: &Kernel) {
        state.update_loan(kernel);
    }

    fn take_back(state: &mut State, _: bool, kernel: &Kernel) {
        state.pass_on(kernel);
    }
}

/// The use of a lock since `start`.
struct Usage {
    start: Time,
    held: Span,
    held_since: Option<Time>,
    grants: u64,
    contended: u64,
}

impl Usage {
    fn since(start: Time) -> Usage {
        Usage {
            start,
            held: Span::ZERO,
            held_since: None,
            grants: 0,
            contended: 0,
        }
    }

    fn held_until(&self, now: Time) -> Span {
        self.held + self.held_since.map_or(Span::ZERO, |since| now - since)
    }

    fn set_held(&mut self, is_held: bool, now: Time) {
        (self.held, self.held_since) = (self.held_until(now), is_held.then_some(now));
    }
}

impl Measured for State {
    fn label(&self) -> &Label {
        self.line.label()
    }

    fn reset(&mut self, now: Time) {
        self.usage = Usage::since(now);
        self.usage.set_held(self.holder.is_some(), now);
        self.line.stats.reset(now);
    }

    fn report(&self, now: Time, report: &mut Report) {
        let usage = &self.usage;
        let (held, grants) = (usage.held_until(now).as_secs(), usage.grants as f64);
        let row = Row::new("Locks", self.label().name())
            .with(
                "utilization",
                held / (now - usage.start).as_secs(),
                Unit::Fraction,
            )
            .with("grants", grants, Unit::Number)
            .with("contended", usage.contended as f64 / grants, Unit::Fraction)
            .weighted(grants)
            .with(
                "mean_hold",
                (grants > 0.0).then(|| held / grants),
                Unit::Seconds,
            )
            .weighted(grants);
        report.add(row);
        report.add(self.line.stats.row(now));
    }

    fn blockages(&self, found: &mut Vec<Blockage>) {
        (self.line).add_blockage_by(Blame::Holders, self.holder.into_iter(), found);
    }

    fn may_deadlock(&self) -> bool {
        self.line.first().is_some()
    }
}
