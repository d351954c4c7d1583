//! The ways to ask for units.

use std::pin::Pin;
use std::task::{Context, Poll};

use futures::future::FusedFuture;

use super::balk::AcquireOrBalk;
use super::guard::Guard;
use super::request::Request;
use super::state::State;
use crate::kernel::{Handle, Span};
use crate::stats::Measured;
use crate::sync::wait::{Wait, rank_of, trace_action};

/// The future of [`Resource::acquire`](super::Resource::acquire). Dropping it withdraws the request.
///
/// ```
/// use sojourn::prelude::*;
///
/// Simulation::new().block_on(async {
///     let mechanic = Resource::new("mechanic", 1);
///     let emergency = mechanic.acquire(1).priority(9).preempt();
///     spawn_after(10.mins(), emergency.use_for(30.mins()));
///     mechanic.acquire(1).use_for(1.hours()).await;
///     assert_eq!(now(), 90.mins().into());
/// })?;
/// # Ok::<(), RunError>(())
/// ```
#[derive(Debug)]
#[must_use = "nothing is requested until this is awaited"]
pub struct Acquire(pub(super) Wait<State>);

impl Acquire {
    #[inline]
    #[track_caller]
    pub(super) fn new(resource: Handle<State>, units: u64) -> Acquire {
        let request = Request { units, ticket: 0 };
        Acquire(Wait::new(resource, request))
    }

    /// Queues at `priority` instead of the process's. Higher goes first.
    #[inline]
    #[track_caller]
    pub fn priority(self, priority: i32) -> Acquire {
        Acquire(self.0.ranked(rank_of(priority)))
    }

    /// Changes the priority of a request that may be waiting already; await it as `&mut request`.
    ///
    /// Among those of its new priority it stands by the time of its arrival, and its wait counts as one.
    ///
    /// ```
    /// use sojourn::prelude::*;
    ///
    /// Simulation::new().block_on(async {
    ///     let doctor = Resource::new("doctor", 1);
    ///     spawn(doctor.acquire(1).use_for(30.mins()));
    ///     spawn_after(5.mins(), doctor.acquire(1).priority(1).use_for(1.hours()));
    ///     hold(1.mins()).await;
    ///     let mut request = doctor.acquire(1);
    ///     assert!(timeout(20.mins(), &mut request).await.is_err());
    ///     request.set_priority(1);
    ///     let _seen = request.await;
    ///     assert_eq!(now(), 30.mins().into());
    /// })?;
    /// # Ok::<(), RunError>(())
    /// ```
    pub fn set_priority(&mut self, priority: i32) {
        if let Some(place) = self.0.place() {
            self.0.part.with(|state, kernel| {
                let label = state.label();
                trace_action!(kernel, label, "asks for {label} at priority {priority}");
                state.change_rank(place, 2 * rank_of(priority), kernel);
                state.serve_cold(kernel);
            });
        } else if !self.is_terminated() {
            *self.0.unasked().1 = rank_of(priority);
        }
    }

    /// When its turn comes, evicts holders of lower priority if too few units are free.
    ///
    /// The lowest priority goes first, and of those the last to arrive. A victim loses all its units, and no
    /// more are evicted than the shortfall needs; none, if even all would not be enough. A victim
    /// finds out through its [`Guard`].
    #[track_caller]
    pub fn preempt(mut self) -> Acquire {
        self.0.unasked().0.ticket |= Request::PREEMPTS;
        self
    }

    /// Is served as soon as its units are free, even while earlier and larger requests wait.
    #[track_caller]
    pub fn overtake(mut self) -> Acquire {
        self.0.unasked().0.ticket |= Request::OVERTAKES;
        self
    }

    /// If it is evicted, it is back in the queue at once, even in a full room. [`Guard::reacquire`] then waits.
    ///
    /// Evicted requests go in order of their first arrival, ahead of equals that never had their units.
    #[track_caller]
    pub fn requeue(mut self) -> Acquire {
        self.0.unasked().0.ticket |= Request::REQUEUES;
        self
    }

    /// Has [`use_for`](Self::use_for) begin its whole span again after an eviction, not only the rest.
    ///
    /// To draw a new span for each attempt, see [`Guard::reacquire`].
    #[track_caller]
    pub fn restart(mut self) -> Acquire {
        self.0.unasked().0.ticket |= Request::RESTARTS;
        self.requeue()
    }

    /// Takes the units if that needs no wait. If not, it counts as `refused`.
    pub fn now(mut self) -> Option<Guard> {
        self.0.unasked().0.ticket |= Request::BALKS;
        let guard = self.0.now();
        if guard.is_none() {
            self.0.part.with(State::refuse);
        }
        guard
    }

    /// Leaves, and counts as `refused`, if it would have to wait and the
    /// [waiting room](super::Resource::waiting_room) is full. While it waits, it can be
    /// [displaced](Self::or_displace).
    pub fn or_balk(self) -> AcquireOrBalk {
        AcquireOrBalk::new(self, false)
    }

    /// Like [`or_balk`](Self::or_balk), but in a full room it takes the place of a request of lower priority.
    ///
    /// That is the least urgent, and of those the last to arrive, among the requests that were made with
    /// either method. It gets [`Full`](super::Full), and counts as `displaced`.
    ///
    /// ```
    /// use sojourn::{Full, prelude::*};
    ///
    /// Simulation::new().block_on(async {
    ///     let bed = Resource::new("bed", 1).waiting_room(1);
    ///     let _taken = bed.acquire(1).await;
    ///     spawn_after(2.hours(), bed.acquire(1).priority(9).or_displace());
    ///     assert_eq!(bed.acquire(1).or_balk().await.err(), Some(Full));
    ///     assert_eq!(now(), 2.hours().into());
    /// })?;
    /// # Ok::<(), RunError>(())
    /// ```
    pub fn or_displace(self) -> AcquireOrBalk {
        AcquireOrBalk::new(self, true)
    }

    /// Holds the units for `span` in all, and releases them.
    ///
    /// If it is evicted, it is [requeued](Self::requeue) for the rest.
    pub async fn use_for(mut self, span: Span) {
        let location = self.0.location();
        let location = location.expect("a request cannot be used again once it has been awaited");
        let request = self.0.unasked().0;
        request.ticket |= Request::REQUEUES;
        let (restarts, mut rest) = (request.has(Request::RESTARTS), span);
        loop {
            let mut guard = (&mut self).await;
            match guard.hold(rest).await {
                Ok(()) => return,
                Err(_) if restarts => {}
                Err(preempted) => rest = preempted.remaining,
            }
            self = guard.reacquire_at(location);
        }
    }
}

impl Future for Acquire {
    type Output = Guard;

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Guard> {
        Pin::new(&mut self.0).poll(context)
    }
}

impl FusedFuture for Acquire {
    fn is_terminated(&self) -> bool {
        self.0.is_terminated()
    }
}
