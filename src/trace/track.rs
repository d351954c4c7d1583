//! Giving a model's own parts a place in traces.

use std::fmt::{self, Display};

use super::visit::Visit;
use crate::kernel::{Handle, Kernel, ProcessId, ServiceState, TraceKind, with_current};

/// A part of a model that adds its own lines to traces, and has a track of its own in a timeline.
///
/// Nothing is formatted unless the run is traced, so pass `format_args!`. In a busy loop,
/// [`fmt::from_fn`] saves even the gathering of the arguments.
///
/// ```
/// use sojourn::{Track, prelude::*};
///
/// Simulation::new().block_on(async {
///     let oven = Track::new("oven");
///     let _baking = oven.begin(format_args!("bakes {} loaves", 12));
///     hold(40.mins()).await;
/// })?;
/// # Ok::<(), RunError>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Track(Handle<String>);

/// A message on its way, which a timeline draws as an arrow; see [`Track::send`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Flow(u64);

impl Track {
    /// A track in the current simulation.
    #[track_caller]
    pub fn new(name: impl Into<String>) -> Track {
        Track(with_current("Track::new", |kernel| {
            Handle::new(kernel, name.into())
        }))
    }

    /// Whether the run is traced. It works in destructors.
    #[inline(always)]
    pub fn is_traced(self) -> bool {
        self.0.is_traced()
    }

    /// Returns whether the run is traced.
    #[inline(always)]
    fn trace(self, kind: TraceKind, what: impl Display) -> bool {
        // By value, so that `what` need not be put together unless this is called.
        #[cold]
        #[inline(never)]
        fn trace(track: Track, kind: TraceKind, what: impl Display) {
            track.trace_now(kind, &what);
        }
        let is_traced = self.0.is_traced();
        if is_traced {
            trace(self, kind, what);
        }
        is_traced
    }

    fn trace_now(self, kind: TraceKind, what: &dyn Display) {
        // `what` may print this track's name, so the name is copied and not kept borrowed.
        let name = self.to_string();
        self.0.enter(|| {
            with_current("Track", |kernel| {
                kernel.trace(kind, Some(&name), format_args!("{what}"))
            })
        });
    }

    /// Traces what the calling process does to the part.
    #[inline(always)]
    pub fn note(self, what: impl Display) {
        self.trace(TraceKind::Act, what);
    }

    /// Traces what the calling process now waits for.
    #[inline(always)]
    pub fn wait(self, what: impl Display) {
        self.trace(TraceKind::Wait, what);
    }

    /// Traces what now becomes of `process`, which waits for the part, as a line of that process.
    #[inline(always)]
    pub fn tell_of(self, process: ProcessId, what: impl Display) {
        #[cold]
        #[inline(never)]
        fn trace(track: Track, process: ProcessId, what: impl Display) {
            let name = track.to_string();
            process.enter(|kernel| {
                kernel.trace_for(
                    process.key(),
                    TraceKind::Wait,
                    Some(&name),
                    format_args!("{what}"),
                );
            });
        }
        if self.0.is_traced() {
            trace(self, process, what);
        }
    }

    /// Records how `process` now stands with the part, for a [schedule](super::Trace::schedule) and for
    /// [explanations](super::Trace::explain). Each `Served` or `Sharing` must be followed by a `Left`.
    #[inline(always)]
    pub fn set_state(self, process: ProcessId, state: ServiceState) {
        #[cold]
        #[inline(never)]
        fn trace(track: Track, process: ProcessId, state: ServiceState) {
            (track.0).with(|name, kernel| kernel.trace_state(process.key(), name, state));
        }
        if self.0.is_traced() {
            trace(self, process, state);
        }
    }

    /// Traces that the calling process sends a message.
    #[inline(always)]
    pub fn send(self, what: impl Display) -> Flow {
        let flow = self.0.in_kernel(Kernel::next_flow);
        self.trace(TraceKind::Send(flow), what);
        Flow(flow)
    }

    /// Traces that the calling process gets the message of `flow`.
    #[inline(always)]
    pub fn receive(self, flow: Flow, what: impl Display) {
        self.trace(TraceKind::Receive(flow.0), what);
    }

    /// Shows the part doing `what` until the result is dropped. It does one thing at a time.
    #[inline(always)]
    pub fn begin(self, what: impl Display) -> Activity {
        Activity(self.trace(TraceKind::Begin(None), what).then_some(self))
    }

    /// Like [`begin`](Self::begin), for what the message of `flow` sets off.
    #[inline(always)]
    pub fn begin_for(self, flow: Flow, what: impl Display) -> Activity {
        Activity(
            self.trace(TraceKind::Begin(Some(flow.0)), what)
                .then_some(self),
        )
    }

    /// Counts the calling process's time as spent at this part, in a
    /// [breakdown](crate::Simulation::enable_breakdown), until the result is dropped.
    #[inline]
    pub fn visit(self) -> Visit {
        Visit::begin(self.0)
    }
}

/// Its name.
impl Display for Track {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.with(|name, _| f.pad(name))
    }
}

/// What a part is doing; see [`Track::begin`].
#[derive(Debug)]
#[must_use = "the activity ends when this is dropped"]
pub struct Activity(Option<Track>);

impl Drop for Activity {
    #[inline]
    fn drop(&mut self) {
        if let Some(Track(track)) = self.0 {
            track.try_with(|name, kernel| kernel.trace_activity_ended(name));
        }
    }
}
