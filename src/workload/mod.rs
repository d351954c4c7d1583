//! Requests that run an async function: when they arrive, their random numbers, and their statistics.

mod arrivals;
mod breakdown;
mod generator;
mod meters;
mod requests;

use std::fmt::Display;

pub use arrivals::{ArrivalSource, Arrivals, ByPhase};
pub use requests::Requests;

use crate::kernel::Span;
use crate::random::{Dist, Draws};

/// A class of requests, each of which is a process that runs a *profile*: any async function.
///
/// It reports `{name}.response` (a histogram), `.completed`, `.throughput`, `.population.mean`, `.late`
/// and `.failed`. Each request has a number and [random numbers](Draws) of its own, so it does the
/// same work under every policy.
///
/// ```
/// use sojourn::prelude::*;
///
/// async fn order(till: Resource, mut rng: Draws) {
///     till.acquire(1).use_for(rng.uniform(1.secs(), 3.secs())).await;
/// }
///
/// let mut sim = Simulation::new();
/// sim.enter(|| {
///     let till = Resource::new("till", 1);
///     Workload::open("order", 4.secs()).start(move |rng| order(till, rng));
/// });
/// sim.run_for(403.secs())?;
/// assert_eq!(sim.report()["order.completed"], 100.0);
/// assert!(sim.report()["order.response.p99"] <= 3.0);
/// # Ok::<(), RunError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "there are no requests until `start` is called"]
pub struct Workload {
    name: String,
    kind: Kind,
    users: usize,
    offset: Span,
    phase_in: Span,
    limit: u64,
    priority: i32,
    deadline: Option<Dist<Span>>,
    is_measured: bool,
}

#[derive(Clone, Debug)]
enum Kind {
    Open(Arrivals),
    Closed { think: Dist<Span> },
    Periodic { period: Span },
    Submitted,
}

impl Workload {
    /// Requests that arrive from outside. The first comes after one `interarrival`.
    ///
    /// With [`Arrivals`] in phases, it also reports `{name}.phases.{number}.response`, by the phase of arrival.
    pub fn open(name: impl Into<String>, interarrival: impl Into<Arrivals>) -> Workload {
        Workload::of(name.into(), Kind::Open(interarrival.into()))
    }

    /// `users` who each think, make a request, wait for it, and begin again.
    ///
    /// The first user's requests have the numbers 1, `users + 1`, and so on.
    pub fn closed(name: impl Into<String>, users: usize, think: impl Into<Dist<Span>>) -> Workload {
        let think = think.into();
        Workload::of(name.into(), Kind::Closed { think }).users(users)
    }

    /// One [user](Self::users) who has a request at the [`offset`](Self::offset), and every `period` after.
    ///
    /// A request waits for its user's last, and its response counts from when it was due. Its
    /// [`deadline`](Self::deadline) is by default the period.
    ///
    /// # Panics
    /// If `period` is zero.
    #[track_caller]
    pub fn periodic(name: impl Into<String>, period: Span) -> Workload {
        assert!(!period.is_zero(), "a period must be above zero");
        Workload::of(name.into(), Kind::Periodic { period }).deadline(period)
    }

    /// Requests that come only through [`Requests::submit`], as from a file. See [`build`](Self::build).
    pub fn submitted(name: impl Into<String>) -> Workload {
        Workload::of(name.into(), Kind::Submitted)
    }

    fn of(name: String, kind: Kind) -> Workload {
        Workload {
            name,
            kind,
            users: 1,
            offset: Span::ZERO,
            phase_in: Span::ZERO,
            limit: u64::MAX,
            priority: 0,
            deadline: None,
            is_measured: true,
        }
    }

    /// How many users a closed or periodic workload has.
    ///
    /// # Panics
    /// If it is neither.
    #[track_caller]
    pub fn users(self, users: usize) -> Workload {
        assert!(
            matches!(self.kind, Kind::Closed { .. } | Kind::Periodic { .. }),
            "`{}` has no users: it is neither closed nor periodic",
            self.name
        );
        Workload { users, ..self }
    }

    /// How long after its start it begins. The default is at once.
    pub fn offset(self, offset: Span) -> Workload {
        Workload { offset, ..self }
    }

    /// Has its users begin one after the other, `span / users` apart, instead of together.
    pub fn phase_in(self, span: Span) -> Workload {
        Workload {
            phase_in: span,
            ..self
        }
    }

    /// Makes only the requests with numbers up to `requests`. By default there is no end.
    pub fn limit(self, requests: u64) -> Workload {
        Workload {
            limit: requests,
            ..self
        }
    }

    /// The [priority](crate::priority) that each request starts with. The default is 0.
    pub fn priority(self, priority: i32) -> Workload {
        Workload { priority, ..self }
    }

    /// How long after its arrival a request should be done. A CPU's scheduler sees it.
    ///
    /// `late` is the share that are not, among those that have ended or are overdue.
    pub fn deadline(self, after: impl Into<Dist<Span>>) -> Workload {
        let deadline = Some(after.into());
        Workload { deadline, ..self }
    }

    /// Keeps no statistics but a [breakdown](crate::Simulation::enable_breakdown), for a model that has its own.
    pub fn unmeasured(self) -> Workload {
        Workload {
            is_measured: false,
            ..self
        }
    }

    /// Starts it in the current simulation. `profile` is called in each request's process.
    ///
    /// If the profile returns a `Result`, a request that ends in an error counts toward `failed`, and
    /// not toward the responses or the throughput.
    #[track_caller]
    pub fn start<F>(&self, profile: impl FnMut(Draws) -> F + 'static) -> Requests
    where
        F: Future<Output: ProfileOutput> + 'static,
    {
        let requests = self.build();
        generator::start(self, requests, profile);
        requests
    }

    /// Sets it up in the current simulation with no profile, and so with no requests but those that are
    /// [submitted](Requests::submit).
    #[track_caller]
    pub fn build(&self) -> Requests {
        Requests::new(self)
    }
}

/// What a profile can return: nothing, or a `Result`.
pub trait ProfileOutput: 'static {
    /// Why the request failed, if it did. A trace shows it.
    fn failure(&self) -> Option<&dyn Display>;
}

impl ProfileOutput for () {
    fn failure(&self) -> Option<&dyn Display> {
        None
    }
}

impl<T: 'static, E: Display + 'static> ProfileOutput for Result<T, E> {
    fn failure(&self) -> Option<&dyn Display> {
        Some(self.as_ref().err()?)
    }
}
