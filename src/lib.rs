//! A process-oriented discrete-event simulator.
//!
//! A model is a set of processes, each an `async fn`, that wait for simulated time to pass and for
//! each other. Every queue keeps its own statistics, and a seed repeats a run exactly.
//!
//! This guide goes from one process to a comparison of two designs. CPUs, disks and networks are in
//! the crate `sojourn-models`, and the folder `docs` of the repository has the manual. Depend on
//! both crates by `path` or `git`: the `sojourn` on crates.io is an unrelated crate.
//!
//! # Processes and time
//!
//! A [`Simulation`] owns the clock and the processes. [`spawn`] starts a process, [`hold`] lets
//! simulated time pass, and [`now`] reads the clock. All other code takes no simulated time.
//!
//! ```
//! use sojourn::prelude::*;
//!
//! async fn job(work: Span) -> Time {
//!     hold(work).await;
//!     now()
//! }
//!
//! let mut sim = Simulation::new();
//! let (long, short) = sim.block_on(async {
//!     let (long, short) = (spawn(job(10.secs())), spawn(job(2.secs())));
//!     (long.await, short.await)
//! })?;
//! assert_eq!(long, 10.secs().into());
//! assert_eq!(short, 2.secs().into());
//! # Ok::<(), RunError>(())
//! ```
//!
//! Processes take turns on one thread, and only at an `await`, so they need no locks. Time is
//! whole nanoseconds, written with [`TimeUnits`]. Events happen in order of time, and then in the
//! order in which they were scheduled.
//!
//! [`Simulation::block_on`] runs until one process ends, [`Simulation::run_for`] for a span of
//! time, and [`Simulation::run`] until nothing is left to happen.
//!
//! # Waiting for each other
//!
//! A [`Resource`] has units that processes queue for. Acquiring gives a guard, which returns the
//! units when it is dropped. Here the second of two customers waits 3 s, and the [`Report`] says so:
//!
//! ```
//! use sojourn::prelude::*;
//!
//! async fn customer(desk: Resource) {
//!     let _turn = desk.acquire(1).await;
//!     hold(3.secs()).await;
//! }
//!
//! let mut sim = Simulation::new();
//! let desk = sim.enter(|| Resource::new("desk", 1));
//! sim.spawn(customer(desk));
//! sim.spawn(customer(desk));
//! sim.run()?;
//! assert_eq!(sim.report()["desk.wait.max_wait"], 3.0);
//! # Ok::<(), RunError>(())
//! ```
//!
//! Like every long-lived part of a model, a resource is a `Copy` handle, so it moves into any
//! number of processes without a clone. Make parts in a process or in [`Simulation::enter`].
//!
//! | To | Use |
//! | --- | --- |
//! | take units and give them back | [`Resource`], or a [`Lock`] with priority inheritance |
//! | produce and consume an amount | [`Bin`] |
//! | pass messages | [`Mailbox`], [`reply`], [`Rendezvous`] |
//! | wait for a signal or a state | [`Condition`], [`Event`], [`Variable`], [`Barrier`], [`passivate`] |
//! | share a value | [`Shared`] |
//!
//! # Giving up
//!
//! A wait joins its queue when it is first awaited, and leaves when it is dropped. Anything that
//! was on its way to it passes to the next waiter. So [`timeout`], [`race`], [`interruptible`] and
//! [`Process::cancel`] can end any wait, and there is nothing to clean up.
//!
//! ```
//! use sojourn::prelude::*;
//!
//! let mut sim = Simulation::new();
//! let is_served = sim.block_on(async {
//!     let desk = Resource::new("desk", 1);
//!     let _someone_else = desk.acquire(1).await;
//!     timeout(5.secs(), desk.acquire(1)).await.is_ok()
//! })?;
//! assert!(!is_served);
//! assert_eq!(sim.report()["desk.wait.withdrawn"], 1.0);
//! # Ok::<(), RunError>(())
//! ```
//!
//! The combinators of the `futures` crate work too. Avoid only `futures::select!`: it shuffles its
//! branches with a generator that cannot be seeded, so runs would not repeat. Use [`race`] or
//! `select_biased!`.
//!
//! # Random load
//!
//! A [`Workload`] makes requests arrive, runs an async fn for each, and measures their response
//! times. Each request gets random numbers of its own, its [`Draws`], so it brings the same work
//! however the rest of the model changes.
//!
//! ```
#![doc = include_str!("../examples/mm1.rs")]
//! ```
//!
//! [`Arrivals`] adds bursts and cycles. Outside a workload, draw from a named [`Stream`]. A [`Dist`]
//! is a distribution as a value, and [`Fit`] finds one for measured data. For measures of your
//! own, there are [`Tally`], [`Histogram`], [`Level`] and [`Counter`].
//!
//! # Experiments
//!
//! One run does not show how much its figures owe to chance. An [`Experiment`] builds the model
//! anew for each replication, runs them on all cores, and gives 95% confidence intervals. A
//! [`Comparison`] runs several experiments on the same random numbers, and says which differ.
//!
//! ```
//! use sojourn::{Comparison, prelude::*};
//!
//! fn bank(tellers: u64) -> Experiment<'static> {
//!     let model = move || {
//!         let tellers = Resource::new("tellers", tellers);
//!         let customers = Workload::open("customer", Dist::exp(5.mins()));
//!         customers.start(move |mut rng| tellers.acquire(1).use_for(rng.exp(4.mins())));
//!     };
//!     Experiment::new(move |sim| sim.enter(model)).duration(8.hours()).replications(20)
//! }
//!
//! // One teller is busy for about 4 minutes in 5.
//! assert!((0.7..0.9).contains(&bank(1).run()?["tellers.utilization"]));
//! println!("{}", Comparison::new("one teller", bank(1)).with("two", bank(2)).run()?);
//! # Ok::<(), ExperimentError>(())
//! ```
//!
//! A [`Sweep`] runs a grid of parameters, and [`Results`] writes any outcome as JSON, CSV or a page
//! with charts. [`Spread`] shares the runs among machines. One run can use several cores if its
//! model is made of [`Module`]s that are joined by [`Channel`]s.
//!
//! # Debugging
//!
//! `RUST_LOG=debug` prints every step of any model, and changes no result. A [`Trace`] narrows that
//! to a part, a process or a window of time, or draws a timeline. A deadlock or a panic ends the
//! run with a [`RunError`] that names the processes and the simulated time:
//!
//! ```
//! use sojourn::prelude::*;
//!
//! async fn take_both(first: Lock, second: Lock) {
//!     let _first = first.lock().await;
//!     hold(1.secs()).await;
//!     let _second = second.lock().await;
//! }
//!
//! let mut sim = Simulation::new();
//! sim.enter(|| {
//!     let (left, right) = (Lock::new("left"), Lock::new("right"));
//!     process("ann").spawn(take_both(left, right));
//!     process("bob").spawn(take_both(right, left));
//! });
//! let error = sim.run().unwrap_err().to_string();
//! assert!(error.starts_with("deadlock at 1s"));
//! assert!(error.contains("`ann` -> `bob` -> `ann`"));
//! ```
//!
//! [`Simulation::blocked`] lists what every process is waiting for.

mod checksum;
mod experiment;
mod fit;
mod kernel;
mod parallel;
mod random;
mod results;
mod simulation;
mod spelling;
mod stats;
mod sync;
mod trace;
mod workload;

mod version {
    pub(crate) const VERSION: &str = env!("CARGO_PKG_VERSION");
}

pub use experiment::*;
pub use fit::*;
pub use kernel::*;
pub use parallel::*;
pub use random::*;
pub use results::*;
pub use simulation::Simulation;
pub use stats::*;
pub use sync::*;
pub use trace::*;
pub use workload::*;

/// What most models need: `use sojourn::prelude::*`.
pub mod prelude {
    pub use crate::{
        Barrier, Bin, Condition, Counter, Dist, Draws, Either, Ended, Event, Experiment,
        ExperimentError, Histogram, Level, Lock, Mailbox, Process, ProcessId, Rendezvous, Report,
        Resource, RunError, Shared, Simulation, Span, Stream, Tally, Time, TimeUnits, Trace,
        Variable, Workload, current_process, hold, hold_until, interrupted, interruptible, now,
        passivate, priority, process, race, reply, set_priority, spawn, spawn_after, stop, timeout,
    };
}

/// Runs the code in the manual as tests.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../README.md")]
    struct Readme;

    #[doc = include_str!("../docs/primitives.md")]
    struct Primitives;

    #[doc = include_str!("../docs/experiments.md")]
    struct Experiments;

    #[doc = include_str!("../docs/tutorial.md")]
    struct Tutorial;

    #[doc = include_str!("../docs/workloads.md")]
    struct Workloads;

    #[doc = include_str!("../docs/schedulers.md")]
    struct Schedulers;

    #[doc = include_str!("../docs/computer.md")]
    struct Computer;

    #[doc = include_str!("../docs/structures.md")]
    struct Structures;

    #[doc = include_str!("../docs/statistics.md")]
    struct Statistics;

    #[doc = include_str!("../docs/terms.md")]
    struct Terms;

    #[doc = include_str!("../docs/links.md")]
    struct Links;

    #[doc = include_str!("../docs/groups.md")]
    struct Groups;
}
