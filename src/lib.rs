//! A process-oriented discrete-event simulator.
//!
//! A process is an `async fn`. It lets simulated time pass with [`hold`], and waits for other
//! processes through resources, mailboxes and conditions, which keep their own statistics.
//!
//! ```
#![doc = include_str!("../examples/mm1.rs")]
//! ```
//!
//! | To | Use |
//! | --- | --- |
//! | run a model | [`Simulation`], [`stop`] |
//! | experiment | [`Experiment`], [`Sweep`], [`Comparison`], [`Results`] |
//! | use more cores or machines | [`Module`], [`Channel`], [`Spread`] |
//! | make requests, and measure them | [`Workload`], [`Arrivals`], [`Draws`] |
//! | start a process | [`spawn`], [`spawn_after`], [`process`] |
//! | let time pass | [`hold`], [`hold_until`], [`now`], [`TimeUnits`], [`Rate`] |
//! | wait for others | [`Resource`], [`Lock`], [`Bin`], [`Mailbox`], [`reply`], [`Rendezvous`] |
//! | wait for news | [`Condition`], [`Event`], [`Variable`], [`Barrier`], [`passivate`] |
//! | give up | [`race`], [`timeout`], [`interruptible`], [`Process::cancel`] |
//! | share state | [`Shared`] |
//! | draw at random | [`Stream`], [`Dist`], [`Fit`] |
//! | measure | [`Tally`], [`Histogram`], [`Level`], [`Counter`], [`Report`] |
//! | debug | [`Trace`], [`RunError`], [`Simulation::blocked`] |
//!
//! # Rules
//!
//! - Time is whole nanoseconds. Events happen in order of time, then of scheduling.
//! - Long-lived parts are `Copy` handles, which move into any number of `async move` blocks.
//! - A future does nothing until it is awaited, and dropping it withdraws it. Whatever was on its
//!   way to it passes to the next waiter.
//! - The combinators of the `futures` crate work. Avoid only `futures::select!`: it shuffles its
//!   branches with a generator that cannot be seeded, so runs would not repeat. Use [`race`],
//!   [`timeout`] or `select_biased!`.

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

    #[doc = include_str!("../docs/applications.md")]
    struct Applications;
}
