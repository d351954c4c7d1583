//! The clock, the event list, processes and the executor.
//!
//! `docs/kernel.md` states the invariants, and what each trick for speed is worth.
//! `unsafe` is confined to `context`, `parts`, `prefetch`, `future_pool`, `task` and `waker`.

mod cached_timer;
mod calendar;
mod checks;
mod context;
mod deadlock;
mod ending;
mod event_list;
mod executor;
mod future_pool;
mod hold;
mod inheritance;
mod limits;
mod memory;
mod outcome;
mod parts;
mod prefetch;
mod process;
mod process_id;
mod rate;
mod request;
mod shared;
mod slots;
mod steps;
mod task;
mod teardown;
mod time;
mod time_log;
pub(crate) mod trace_events;
mod wait_graph;
mod waiting;
mod waker;

pub use checks::{on_idle, stop_with_error};
pub(crate) use context::{SimId, try_current, with_current};
pub use deadlock::{Blocked, Deadlock};
pub(crate) use executor::Kernel;
pub use executor::{now, stop};
pub use hold::{Hold, hold, hold_until, is_settled, settle};
pub(crate) use limits::Limits;
pub use outcome::{Ended, RunError};
pub(crate) use parts::Handle;
pub(crate) use prefetch::prefetch_item;
pub(crate) use process::spawn_request;
pub use process::{
    Process, ProcessBuilder, has_inherited_priority, priority, process, set_priority, spawn,
    spawn_after,
};
pub(crate) use process_id::ProcessKey;
pub use process_id::{ProcessId, current_process};
pub use rate::Rate;
pub(crate) use request::{RequestClass, RequestState};
pub use request::{RequestInfo, current_request};
pub use shared::Shared;
pub(crate) use slots::Slots;
pub(crate) use teardown::drop_each;
pub use time::{ParseError, Span, Time, TimeUnits};
pub(crate) use time::{parse_nanos, parse_nanos_below};
pub(crate) use time_log::{OTHER, Spent, TimeLog};
pub use trace_events::ServiceState;
pub(crate) use trace_events::TraceKind;
pub(crate) use wait_graph::WaitGraph;
pub(crate) use waiting::{Blame, Blockage, WaitNote, Waiting};
pub(crate) use waker::Wakeup;
