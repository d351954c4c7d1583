//! What a simulation tells `tracing`: a span for each process, and three kinds of event.
//!
//! Callers check [`Kernel::is_traced`] first, so that an untraced run pays one test of a flag.

use std::fmt;

use tracing::level_filters::STATIC_MAX_LEVEL;
use tracing::{Level, Span};

use super::executor::Kernel;

/// What processes do, in words.
pub(crate) const STORY: &str = "sojourn";
/// Every value that goes into a statistic.
pub(crate) const OBSERVATION: &str = "sojourn::observation";
/// What only a timeline needs.
pub(crate) const TIMELINE: &str = "sojourn::timeline";

/// The role of a line of the story. Numbers identify flows.
#[derive(Clone, Copy)]
pub(crate) enum Beat {
    Act,
    /// The process now waits.
    Wait,
    Send(u64),
    Receive(u64),
    /// The part starts an activity, perhaps for a message.
    Begin(Option<u64>),
}

impl Kernel {
    #[inline(always)]
    pub(crate) fn is_traced(&self) -> bool {
        STATIC_MAX_LEVEL >= Level::INFO && self.traced.get()
    }

    /// Whether the current subscriber wants anything that a simulation says.
    pub(super) fn has_audience() -> bool {
        tracing::span_enabled!(target: STORY, Level::INFO)
            || tracing::event_enabled!(target: OBSERVATION, Level::TRACE)
    }

    /// A number that no other message of this simulation has, and greater than all before.
    #[inline]
    pub(crate) fn next_flow(&self) -> u64 {
        self.flows.update(|flows| flows + 1);
        self.flows.get()
    }

    #[cold]
    pub(crate) fn tell(&self, beat: Beat, part: Option<&str>, message: fmt::Arguments<'_>) {
        let (beat, flow) = match beat {
            Beat::Act => (None, None),
            Beat::Wait => (Some("wait"), None),
            Beat::Send(flow) => (Some("send"), Some(flow)),
            Beat::Receive(flow) => (Some("receive"), Some(flow)),
            Beat::Begin(flow) => (Some("begin"), flow),
        };
        tracing::debug!(target: STORY, time = self.now().as_secs(), part, beat, flow, "{message}");
    }

    #[cold]
    pub(crate) fn tell_activity_ended(&self, part: &str) {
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
        let name = process.name();
        drop(calendar);
        let span = tracing::info_span!(target: STORY, parent: None, "process", name);
        self.calendar.borrow_mut().processes[slot as usize]
            .extras()
            .span = Some(span.clone());
        span
    }
}
