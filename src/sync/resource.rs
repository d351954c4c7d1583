//! Units that processes take and give back.

use std::pin::Pin;
use std::task::{Context, Poll};

use futures::future::FusedFuture;

use super::wait::{Line, Primitive, Wait, rank_of};
use crate::kernel::{Handle, Kernel, Time};
use crate::stats::{Label, Measured, Report, Row, TimeWeighted, Unit, register};

struct State {
    label: Label,
    capacity: u64,
    free: u64,
    in_use: TimeWeighted,
    grants: u64,
    line: Line<State>,
}

impl State {
    #[inline]
    fn set_free(&mut self, free: u64, kernel: &Kernel) {
        self.free = free;
        self.in_use.set((self.capacity - free) as f64, kernel.now());
    }

    /// Frees `units`, and serves the line from the front for as long as requests fit.
    #[inline]
    fn release(&mut self, units: u64, kernel: &Kernel) {
        let mut free = self.free + units;
        while let Some(first) = self.line.first()
            && let wanted = *self.line.ask(first)
            && wanted <= free
        {
            free -= wanted;
            self.line.grant(first, wanted, kernel);
        }
        self.set_free(free, kernel);
    }
}

impl Primitive for State {
    type Ask = u64;
    type Grant = u64;
    type Output = Guard;

    #[inline]
    fn line(&mut self) -> &mut Line<State> {
        &mut self.line
    }

    #[inline]
    fn admit(&mut self, units: u64, rank: i64, kernel: &Kernel) -> Result<u64, u64> {
        assert!(
            units <= self.capacity,
            "`{}` has {} units, so a request for {units} can never be met",
            self.label.name,
            self.capacity
        );
        if units > self.free || !self.line.would_lead(rank) {
            return Err(units);
        }
        self.set_free(self.free - units, kernel);
        Ok(units)
    }

    #[inline]
    fn collect(&mut self, resource: Handle<State>, units: u64, _: &Kernel) -> Guard {
        self.grants += 1;
        Guard { resource, units }
    }

    fn withdrawn(&mut self, units: Option<u64>, kernel: &Kernel) {
        self.release(units.unwrap_or(0), kernel);
    }
}

impl Measured for State {
    fn label(&self) -> &Label {
        &self.label
    }

    fn reset(&mut self, now: Time) {
        self.in_use.reset(now);
        self.grants = 0;
        self.line.stats.reset(now);
    }

    fn report(&self, now: Time, report: &mut Report) {
        let (name, in_use) = (&self.label.name, &self.in_use);
        let row = Row::new("Resources", name)
            .with("capacity", self.capacity as f64, Unit::Number)
            .with(
                "utilization",
                in_use.mean(now) / self.capacity as f64,
                Unit::Fraction,
            )
            .with("grants", self.grants as f64, Unit::Number)
            .with(
                "throughput",
                self.grants as f64 / in_use.elapsed(now),
                Unit::PerSecond,
            )
            .with_detail("mean_in_use", in_use.mean(now), Unit::Number)
            .with("max_in_use", in_use.max(), Unit::Number)
            .with("in_use_at_end", in_use.value(), Unit::Number);
        report.add(row);
        report.add(self.line.stats.row(format!("{name}.wait"), now));
    }
}

/// A number of like units, such as servers, buffers or a lock, with a queue for them.
///
/// Requests are served by priority, and first come, first served among equals. A small request
/// does not overtake a large one.
///
/// ```
/// use sojourn::prelude::*;
///
/// async fn dock(cranes: Resource) {
///     let _two = cranes.acquire(2).await;
///     hold(1.hours()).await;
/// }
///
/// let mut sim = Simulation::new();
/// let cranes = sim.enter(|| Resource::new("cranes", 3));
/// sim.spawn(dock(cranes));
/// sim.spawn(dock(cranes));
/// sim.run()?;
/// assert_eq!(sim.now(), 2.hours().into());
/// assert_eq!(sim.report()["cranes.wait.max_wait"], 3600.0);
/// # Ok::<(), RunError>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Resource(Handle<State>);

impl Resource {
    /// A resource of `capacity` free units in the current simulation.
    #[track_caller]
    pub fn new(name: impl Into<String>, capacity: u64) -> Resource {
        Resource(register("Resource::new", |now| State {
            label: Label::new(name),
            capacity,
            free: capacity,
            in_use: TimeWeighted::new(0.0, now),
            grants: 0,
            line: Line::new(now),
        }))
    }

    /// Leaves it out of the report.
    pub fn unlisted(self) -> Resource {
        self.0.with(|state, _| state.label.listed = false);
        self
    }

    /// Waits for `units`, at the process's priority. They are held until the guard is dropped.
    ///
    /// # Panics
    /// When awaited, if `units` is more than the capacity.
    #[inline]
    pub fn acquire(self, units: u64) -> Acquire {
        Acquire(Wait::new(self.0, units))
    }

    /// How many units there are.
    pub fn capacity(self) -> u64 {
        self.0.with(|state, _| state.capacity)
    }

    /// How many units are free.
    pub fn available(self) -> u64 {
        self.0.with(|state, _| state.free)
    }

    /// How many requests are queued.
    pub fn waiting(self) -> usize {
        self.0.with(|state, _| state.line.len())
    }
}

/// The future of [`Resource::acquire`]. Dropping it withdraws the request.
#[derive(Debug)]
#[must_use = "nothing is requested until this is awaited"]
pub struct Acquire(Wait<State>);

impl Acquire {
    /// Queues at `priority` instead of the process's. Higher goes first.
    #[inline]
    #[track_caller]
    pub fn priority(self, priority: i32) -> Acquire {
        Acquire(self.0.ranked(rank_of(priority)))
    }
}

impl Future for Acquire {
    type Output = Guard;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Guard> {
        Pin::new(&mut self.0).poll(context)
    }
}

impl FusedFuture for Acquire {
    fn is_terminated(&self) -> bool {
        self.0.is_terminated()
    }
}

/// Units of a [`Resource`], held until this is dropped. It can be handed to another process.
#[derive(Debug)]
#[must_use = "the units are released at once unless this is kept"]
pub struct Guard {
    resource: Handle<State>,
    units: u64,
}

impl Guard {
    /// How many units it holds.
    pub fn units(&self) -> u64 {
        self.units
    }

    /// Releases all the units, like dropping it.
    #[inline]
    pub fn release(self) {}

    /// Releases `units` and keeps the rest.
    ///
    /// # Panics
    /// If it holds fewer.
    #[track_caller]
    pub fn release_some(&mut self, units: u64) {
        assert!(
            units <= self.units,
            "cannot release {units} units of the {} held",
            self.units
        );
        self.units -= units;
        self.resource
            .with(|state, kernel| state.release(units, kernel));
    }
}

impl Drop for Guard {
    #[inline]
    fn drop(&mut self) {
        let units = self.units;
        self.resource.try_with(
            #[inline(always)]
            move |state, kernel| state.release(units, kernel),
        );
    }
}
