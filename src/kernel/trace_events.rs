//! What a simulation sends to `tracing`: a span for each process, and three kinds of event.
//!
//! Callers check [`Kernel::is_traced`] first, so that an untraced run pays one test of a flag.

use std::fmt;

use tracing::level_filters::STATIC_MAX_LEVEL;
use tracing::{Level, Span};

use super::calendar::Role;
use super::executor::Kernel;
use super::process_id::ProcessKey;
use super::request::RequestState;

/// What processes do, in words.
pub(crate) const ACTIONS: &str = "sojourn";
/// Every value that goes into a statistic.
pub(crate) const OBSERVATION: &str = "sojourn::observation";
/// What only a timeline, a schedule or an explanation needs.
pub(crate) const TIMELINE: &str = "sojourn::timeline";

/// The kind of a line of a trace, which events carry in the field `beat`. Numbers identify flows.
#[derive(Clone, Copy)]
pub(crate) enum TraceKind {
    Act,
    /// The process now waits.
    Wait,
    Send(u64),
    Receive(u64),
    /// The part starts an activity, perhaps for a message.
    Begin(Option<u64>),
    /// Where the time of a request has gone.
    Spent,
}

/// How a process stands with a part that serves it; see [`Track::set_state`](crate::Track::set_state).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ServiceState {
    /// It is in the part's queue, until that part or one of its servers `{part}.0`, `{part}.1`... takes it.
    Waiting,
    /// It has left the queue unserved.
    Withdrawn,
    /// The part is getting ready for it, as in a context switch.
    SettingUp,
    /// The part serves it.
    Served,
    /// The part serves it, and the more slowly for each other process that it serves.
    Sharing,
    /// The part has stopped serving it.
    Left,
    /// It has just left, to make way for another.
    Preempted,
}

impl ServiceState {
    const NAMES: [(ServiceState, &'static str); 7] = [
        (ServiceState::Waiting, "waiting"),
        (ServiceState::Withdrawn, "withdrawn"),
        (ServiceState::SettingUp, "setting up"),
        (ServiceState::Served, "served"),
        (ServiceState::Sharing, "sharing"),
        (ServiceState::Left, "left"),
        (ServiceState::Preempted, "preempted"),
    ];

    pub(crate) fn named(name: &str) -> Option<ServiceState> {
        let found = ServiceState::NAMES.iter().find(|(_, known)| *known == name);
        found.map(|(state, _)| *state)
    }
}

impl Kernel {
    #[inline]
    pub(crate) fn is_traced(&self) -> bool {
        STATIC_MAX_LEVEL >= Level::INFO && self.traced.get()
    }

    /// Whether the current subscriber wants anything that a simulation says.
    pub(super) fn is_subscriber_interested() -> bool {
        tracing::span_enabled!(target: ACTIONS, Level::INFO)
            || tracing::event_enabled!(target: OBSERVATION, Level::TRACE)
    }

    /// A number that no other message of this simulation has, and greater than all before.
    #[inline]
    pub(crate) fn next_flow(&self) -> u64 {
        self.flows.update(|flows| flows + 1);
        self.flows.get()
    }

    /// Adds a line to the trace of the running process.
    #[cold]
    pub(crate) fn trace(&self, kind: TraceKind, part: Option<&str>, message: fmt::Arguments<'_>) {
        self.trace_at_level(self.is_unlisted(self.running.slot()), kind, part, message);
    }

    /// Adds a line to the trace of a process that need not be the running one.
    #[cold]
    pub(crate) fn trace_for(
        &self,
        process: ProcessKey,
        kind: TraceKind,
        part: Option<&str>,
        message: fmt::Arguments<'_>,
    ) {
        if self.calendar.borrow_mut().alive(process).is_some() {
            let _span = self.span_of(process.slot).entered();
            self.trace_at_level(self.is_unlisted(process.slot), kind, part, message);
        }
    }

    /// A detail has the level TRACE, and any other line DEBUG.
    pub(super) fn trace_at_level(
        &self,
        is_detail: bool,
        kind: TraceKind,
        part: Option<&str>,
        message: fmt::Arguments<'_>,
    ) {
        let (beat, flow) = match kind {
            TraceKind::Act => (None, None),
            TraceKind::Wait => (Some("wait"), None),
            TraceKind::Send(flow) => (Some("send"), Some(flow)),
            TraceKind::Receive(flow) => (Some("receive"), Some(flow)),
            TraceKind::Begin(flow) => (Some("begin"), flow),
            TraceKind::Spent => (Some("spent"), None),
        };
        let time = self.now().as_secs();
        if is_detail {
            tracing::trace!(target: ACTIONS, time, part, beat, flow, "{message}");
        } else {
            tracing::debug!(target: ACTIONS, time, part, beat, flow, "{message}");
        }
    }

    pub(super) fn is_unlisted(&self, slot: u32) -> bool {
        let calendar = self.calendar.borrow();
        (calendar.processes.get(slot as usize))
            .is_some_and(|process| process.role == Role::Unlisted)
    }

    /// The event's `flow` is the process's number, and its message the process's name.
    #[cold]
    pub(crate) fn trace_state(&self, process: ProcessKey, part: &str, state: ServiceState) {
        if let Some(id) = self.id_of(process) {
            let (time, flow) = (self.now().as_secs(), u64::from(process.serial));
            let beat = ServiceState::NAMES[state as usize].1;
            tracing::trace!(target: TIMELINE, time, part, beat, flow, "{id}");
        }
    }

    /// `beat` is `arrival`, `deadline` or `departure`. The event's `flow` is the deadline, in nanoseconds.
    #[cold]
    pub(crate) fn trace_request(&self, request: &RequestState, beat: &'static str) {
        let flow = request.deadline.get().map(|deadline| deadline.as_nanos());
        tracing::trace!(target: TIMELINE, time = self.now().as_secs(), beat, flow, "{request}");
    }

    #[cold]
    pub(crate) fn trace_activity_ended(&self, part: &str) {
        tracing::trace!(target: TIMELINE, time = self.now().as_secs(), part, beat = "end");
    }

    /// A `charted` value holds until the next, and is drawn as a counter.
    #[cold]
    pub(crate) fn observe(&self, part: &str, metric: &'static str, value: f64, charted: bool) {
        tracing::trace!(target: OBSERVATION, time = self.now().as_secs(), part, metric, value, charted);
    }

    /// The span of a process that has not ended. It is made, and its name formatted, on first use.
    #[cold]
    pub(super) fn span_of(&self, slot: u32) -> Span {
        let mut calendar = self.calendar.borrow_mut();
        let process = &mut calendar.processes[slot as usize];
        if let Some(span) = &process.extras().span {
            return span.clone();
        }
        let name = calendar.name_of(slot);
        drop(calendar);
        let span = tracing::info_span!(target: ACTIONS, parent: None, "process", name);
        self.calendar.borrow_mut().processes[slot as usize]
            .extras()
            .span = Some(span.clone());
        span
    }
}
