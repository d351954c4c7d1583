//! Requests that a full waiting room can turn away.

use std::pin::Pin;
use std::task::{Context, Poll};

use futures::future::FusedFuture;

use super::acquire::Acquire;
use super::guard::Guard;
use super::request::Request;
use super::state::State;

/// The waiting room had no place, or a more urgent request took it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the waiting room is full")]
pub struct Full;

/// The future of [`Acquire::or_balk`] and [`Acquire::or_displace`]. Dropping it withdraws the request.
#[derive(Debug)]
#[must_use = "nothing is requested until this is awaited"]
pub struct AcquireOrBalk {
    request: Acquire,
    displaces: bool,
}

impl AcquireOrBalk {
    pub(super) fn new(request: Acquire, displaces: bool) -> AcquireOrBalk {
        AcquireOrBalk { request, displaces }
    }

    /// See [`Acquire::set_priority`].
    pub fn set_priority(&mut self, priority: i32) {
        self.request.set_priority(priority);
    }

    /// The outcome of a newcomer's request, if a full room decides that at once.
    fn enter(&mut self) -> Option<Result<Guard, Full>> {
        let wait = &mut self.request.0;
        wait.unasked().0.ticket |= Request::BALKS;
        if !wait.part.with(|state, _| state.room_is_full()) {
            return None;
        }
        if let Some(guard) = wait.now() {
            return Some(Ok(guard));
        }
        // The attempt has put a number of arrival in the ticket. It is cleared, since the request gets
        // another as it queues.
        wait.unasked().0.ticket %= Request::NEXT_ARRIVAL;
        let rank = wait.rank();
        if self.displaces && wait.part.with(|state, kernel| state.displace(rank, kernel)) {
            return None;
        }
        wait.part.with(State::refuse);
        wait.give_up();
        Some(Err(Full))
    }
}

impl Future for AcquireOrBalk {
    type Output = Result<Guard, Full>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let wait = &mut self.request.0;
        if let Some(place) = wait.place() {
            if wait.part.with(|state, _| state.is_displaced(place)) {
                wait.give_up();
                return Poll::Ready(Err(Full));
            }
        } else if !wait.is_terminated()
            && let Some(outcome) = self.enter()
        {
            return Poll::Ready(outcome);
        }
        Pin::new(&mut self.request).poll(context).map(Ok)
    }
}

impl FusedFuture for AcquireOrBalk {
    fn is_terminated(&self) -> bool {
        self.request.is_terminated()
    }
}
