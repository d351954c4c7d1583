//! The clock, the event list, processes and the executor.
//!
//! `unsafe` is confined to `context`, `parts`, `prefetch`, `task` and `waker`.

mod context;
mod event_list;
mod executor;
mod hold;
mod outcome;
mod parts;
mod prefetch;
mod process;
mod rate;
mod scheduler;
mod shared;
mod task;
mod time;
mod waker;

pub use context::in_process;
pub(crate) use context::with_current;
pub(crate) use executor::{Kernel, Limits};
pub use executor::{now, stop};
pub use hold::{Hold, hold, hold_until, settle};
pub use outcome::{Ended, RunError};
pub(crate) use parts::Handle;
pub use process::{Process, ProcessBuilder, priority, process, set_priority, spawn, spawn_after};
pub use rate::Rate;
pub use shared::Shared;
pub(crate) use time::parse_nanos;
pub use time::{ParseError, Span, Time, TimeUnits};
pub(crate) use waker::Wakeup;
