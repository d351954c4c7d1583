//! Tells a trace of a process's stay at a part that has one queue and serves it in one piece.

use sojourn::{ProcessId, ServiceState, Track, current_process};

/// The process waits until `serve` is called, and leaves when this is dropped.
pub(crate) struct TracedStay {
    /// `None` unless the run is traced.
    who: Option<(Track, ProcessId)>,
    last_state: ServiceState,
}

impl TracedStay {
    /// The calling process joins the queue.
    #[inline]
    pub(crate) fn join(track: Track) -> TracedStay {
        let stay = TracedStay {
            who: track.is_traced().then(|| (track, current_process())),
            last_state: ServiceState::Withdrawn,
        };
        stay.trace(ServiceState::Waiting);
        stay
    }

    #[inline]
    pub(crate) fn serve(&mut self) {
        self.last_state = ServiceState::Left;
        self.trace(ServiceState::Served);
    }

    #[inline]
    fn trace(&self, state: ServiceState) {
        if let Some((track, process)) = self.who {
            track.set_state(process, state);
        }
    }
}

impl Drop for TracedStay {
    #[inline]
    fn drop(&mut self) {
        self.trace(self.last_state);
    }
}
