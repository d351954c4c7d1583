//! Units that processes take and give back.

mod acquire;
mod balk;
mod eviction;
mod guard;
mod overtaking;
mod reordering;
mod report;
mod request;
mod servers;
mod state;

pub use acquire::Acquire;
pub use balk::{AcquireOrBalk, Full};
pub use guard::{Guard, Preempted};
use servers::Servers;
use state::State;

use crate::kernel::Handle;
use crate::stats::{Label, Measured, register};

/// A number of like units, such as servers, buffers or a lock, with a queue for them.
///
/// Requests are served by priority, and first come, first served among equals. A small request
/// does not overtake a large one. [`Acquire`] has ways to ask otherwise.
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
        Resource(register("Resource::new", |now| {
            State::new(&Label::new(name), capacity, now)
        }))
    }

    /// Leaves it out of reports and traces.
    pub fn unlisted(self) -> Resource {
        self.0.with(|state, _| state.label().unlist());
        self
    }

    /// Lets at most `requests` wait. Ask with [`or_balk`](Acquire::or_balk) to be turned away when
    /// that many do, or with [`or_displace`](Acquire::or_displace); any other request that finds the room full is an error.
    pub fn waiting_room(self, requests: usize) -> Resource {
        self.0.with(|state, _| state.waiting_room = Some(requests));
        self
    }

    /// Says that the capacity may grow to `capacity`, so that requests up to that size wait for it.
    pub fn up_to(self, capacity: u64) -> Resource {
        self.0
            .with(|state, _| state.ceiling = state.ceiling.max(capacity));
        self
    }

    /// Tells the units apart, as servers 0, 1 and so on. A request gets the lowest free ones; see
    /// [`Guard::server`]. Each reports its own utilization.
    ///
    /// # Panics
    /// If any unit is held.
    #[track_caller]
    pub fn numbered(self) -> Resource {
        assert!(
            self.in_use() == 0,
            "a resource cannot be numbered while it is in use"
        );
        self.0.with(|state, kernel| {
            state.servers = Some(Servers::new(kernel.now()));
            state.is_indexed = true;
        });
        self
    }

    /// Waits for `units`, at the process's priority. They are held until the guard is dropped.
    ///
    /// # Panics
    /// When awaited, if `units` is more than the capacity has ever been, or is
    /// [declared](Self::up_to) to become.
    #[inline]
    #[track_caller]
    pub fn acquire(self, units: u64) -> Acquire {
        Acquire::new(self.0, units)
    }

    /// Takes `units` if [`acquire`](Self::acquire) would not have to wait.
    pub fn try_acquire(self, units: u64) -> Option<Guard> {
        self.acquire(units).now()
    }

    /// Changes the capacity. Units in use above it go as their holders release them.
    pub fn set_capacity(self, capacity: u64) {
        self.0
            .with(|state, kernel| state.set_capacity(capacity, false, kernel));
    }

    /// Changes the capacity, and evicts holders until the rest fit, as a [preemption](Acquire::preempt)
    /// does but whatever their priority.
    pub fn set_capacity_evicting(self, capacity: u64) {
        self.0
            .with(|state, kernel| state.set_capacity(capacity, true, kernel));
    }

    /// How many units there are.
    pub fn capacity(self) -> u64 {
        self.0.with(|state, _| state.capacity)
    }

    /// How many units are free.
    pub fn available(self) -> u64 {
        self.0.with(|state, _| state.free())
    }

    /// How many units are held.
    pub fn in_use(self) -> u64 {
        self.0.with(|state, _| state.in_use)
    }

    /// The share of its units that has been in use, as a report gives it. `None` if no time has passed.
    pub fn utilization(self) -> Option<f64> {
        let share = |state: &State, now| state.use_history.share_of(&state.presence, now);
        Some(self.0.with(|state, kernel| share(state, kernel.now())))
            .filter(|share| share.is_finite())
    }

    /// How many requests are queued.
    pub fn waiting(self) -> usize {
        self.0.with(|state, _| state.line.len())
    }
}
