//! What the engine writes to a trace about a job's turns.
//!
//! The callers of the cold methods first ask whether the run is traced.

use std::fmt::{self, Display};

use sojourn::{ServiceState, Track};

use super::burst::Reason;
use super::meters::Usage;
use super::records::{CoreRecord, JobRecord};
use crate::trace_text::lazy_format;

impl JobRecord {
    /// Adds a line to the trace of the process that awaits the burst.
    #[inline(always)]
    pub(super) fn trace(&self, track: Track, what: impl Display) {
        if track.is_traced()
            && let Some(owner) = self.owner
        {
            track.tell_of(owner, what);
        }
    }

    #[inline(always)]
    pub(super) fn set_state(&self, track: Track, state: ServiceState) {
        if track.is_traced() {
            self.trace_state(track, state);
        }
    }

    #[cold]
    fn trace_state(&self, track: Track, state: ServiceState) {
        if let Some(owner) = self.owner {
            track.set_state(owner, state);
        }
    }

    #[cold]
    pub(super) fn trace_placement(&self, verb: &str, core: Track) {
        self.trace(core, lazy_format!("{verb} {core}"));
    }

    /// For a burst that goes back to the scheduler. Who preempts it is not known until that has picked.
    #[cold]
    pub(super) fn trace_return(&self, core: Track, reason: Reason) {
        match reason {
            Reason::SliceEnded => self.trace_stop(core, "has used up its slice"),
            Reason::Interrupted => self.trace_stop(core, "is interrupted"),
            Reason::Preempted | Reason::Arrived => {}
        }
    }

    #[cold]
    pub(super) fn trace_preemption(&self, core: Track, reason: Reason, next: Option<&JobRecord>) {
        self.trace_state(core, ServiceState::Preempted);
        match (reason, next.map(JobRecord::owner_name)) {
            (Reason::Preempted, Some(next)) => {
                self.trace_stop(core, lazy_format!("is preempted by {next}"));
            }
            (Reason::Preempted, None) => self.trace_stop(core, "is preempted"),
            _ => {}
        }
    }

    /// Shows the core switching to this job or running it, as its usage says.
    #[cold]
    pub(super) fn trace_activity(&self, on: &mut CoreRecord) {
        let (verb, state) = match on.usage {
            Usage::Switching => ("switches to", ServiceState::SettingUp),
            _ => ("runs", ServiceState::Served),
        };
        let what = lazy_format!("{verb} {}", self.owner_name());
        on.activity = Some(on.track.begin(what));
        self.trace_state(on.track, state);
    }

    fn trace_stop(&self, core: Track, what: impl Display) {
        let left = self.burst.remaining();
        self.trace(core, lazy_format!("{what}, with {left} left"));
    }

    fn owner_name(&self) -> impl Display {
        fmt::from_fn(|f| self.owner.iter().try_for_each(|id| write!(f, "{id}")))
    }
}
