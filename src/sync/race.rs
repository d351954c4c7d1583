//! Waiting for the first of two things.

use std::pin::Pin;
use std::task::{Context, Poll};

use futures::future::FusedFuture;
use pin_project::pin_project;

use crate::kernel::{Hold, Span, hold};

/// Which side of a [`race`] won.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Either<A, B> {
    /// The first future finished, with this result.
    First(A),
    /// The second future finished, with this result.
    Second(B),
}

/// Waits for whichever finishes first, and drops the other, which withdraws it.
///
/// If both are ready when the process resumes, `first` wins. Pass `&mut future` to keep a loser.
///
/// ```
/// use sojourn::prelude::*;
///
/// Simulation::new().block_on(async {
///     let (alarm, post) = (Condition::new("alarm"), Mailbox::new("post"));
///     post.send_after(3.secs(), "parcel");
///     assert_eq!(race(alarm.wait(), post.recv()).await, Either::Second("parcel"));
///     assert_eq!(alarm.waiting(), 0);
/// })?;
/// # Ok::<(), RunError>(())
/// ```
#[inline]
pub fn race<A: IntoFuture, B: IntoFuture>(
    first: A,
    second: B,
) -> Race<A::IntoFuture, B::IntoFuture> {
    Race {
        runners: Some(Runners(first.into_future(), second.into_future())),
    }
}

#[pin_project]
#[derive(Debug)]
struct Runners<A, B>(#[pin] A, #[pin] B);

/// The future of [`race`].
#[pin_project]
#[derive(Debug)]
#[must_use = "nothing happens until this is awaited"]
pub struct Race<A, B> {
    #[pin]
    runners: Option<Runners<A, B>>,
}

impl<A: Future, B: Future> Future for Race<A, B> {
    type Output = Either<A::Output, B::Output>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let mut slot = self.project().runners;
        let runners = slot
            .as_mut()
            .as_pin_mut()
            .expect("a race was awaited twice")
            .project();
        let winner = match runners.0.poll(context) {
            Poll::Ready(first) => Either::First(first),
            Poll::Pending => Either::Second(std::task::ready!(runners.1.poll(context))),
        };
        // The loser withdraws now, even if the race itself is kept.
        slot.set(None);
        Poll::Ready(winner)
    }
}

impl<A: Future, B: Future> FusedFuture for Race<A, B> {
    fn is_terminated(&self) -> bool {
        self.runners.is_none()
    }
}

/// The limit of a [`timeout`] came first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("timed out")]
pub struct TimedOut;

/// Waits for `future`, but gives up and drops it after `limit`.
///
/// At the limit itself, whichever was scheduled first decides. Nothing is lost either way.
///
/// ```
/// use sojourn::prelude::*;
///
/// Simulation::new().block_on(async {
///     let teller = Resource::new("teller", 1);
///     let _busy = teller.acquire(1).await;
///     assert!(timeout(5.mins(), teller.acquire(1)).await.is_err());
///     assert_eq!(teller.waiting(), 0);
/// })?;
/// # Ok::<(), RunError>(())
/// ```
#[inline]
pub fn timeout<F: IntoFuture>(limit: Span, future: F) -> Timeout<F::IntoFuture> {
    Timeout(race(future, hold(limit)))
}

/// The future of [`timeout`].
#[pin_project]
#[derive(Debug)]
#[must_use = "nothing happens until this is awaited"]
pub struct Timeout<F>(#[pin] Race<F, Hold>);

impl<F: Future> Future for Timeout<F> {
    type Output = Result<F::Output, TimedOut>;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.project().0.poll(context).map(|winner| match winner {
            Either::First(output) => Ok(output),
            Either::Second(()) => Err(TimedOut),
        })
    }
}

impl<F: Future> FusedFuture for Timeout<F> {
    fn is_terminated(&self) -> bool {
        self.0.is_terminated()
    }
}
