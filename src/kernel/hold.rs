//! Letting simulated time pass.

use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use futures::future::FusedFuture;

use super::context::{self, SimId, with_current};
use super::executor::Kernel;
use super::scheduler::{Due, Target};
use super::time::{Span, Time};
use super::waker::Wakeup;

/// Waits while `span` of simulated time passes, counted from the first poll.
///
/// Holds that end at one instant resume in the order in which they began. A hold of zero lets
/// everything already scheduled for this instant go first. Dropping a hold cancels it.
///
/// ```
/// use sojourn::prelude::*;
///
/// let end = Simulation::new().block_on(async {
///     hold(2.secs()).await;
///     hold(500.millis()).await;
///     now()
/// })?;
/// assert_eq!(end.as_secs(), 2.5);
/// # Ok::<(), RunError>(())
/// ```
#[inline]
pub fn hold(span: Span) -> Hold {
    Hold(State::For(span))
}

/// Waits until `time`. If that has passed, it is a hold of zero.
#[inline]
pub fn hold_until(time: impl Into<Time>) -> Hold {
    Hold(State::Until(time.into()))
}

/// Waits, without letting time pass, until everything else at this instant has happened.
///
/// A scheduler does this before it chooses, so that it sees all of the simultaneous arrivals. If
/// several settle, the lowest `rank` resumes first, then all that it sets off, then the next.
#[inline]
pub fn settle(rank: u64) -> Hold {
    Hold(State::Settle(rank))
}

/// The future of [`hold`], [`hold_until`] and [`settle`].
#[derive(Debug)]
#[must_use = "time passes only when this is awaited"]
pub struct Hold(State);

#[derive(Clone, Copy, Debug)]
enum State {
    For(Span),
    Until(Time),
    Settle(u64),
    Pending(SimId, Target),
    Done,
}

impl Future for Hold {
    type Output = ();

    #[inline]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        with_current("hold", |kernel| {
            let due = match self.0 {
                State::For(span) => Due::At(kernel.now() + span),
                State::Until(time) => Due::At(time),
                State::Settle(rank) => Due::Settled(rank),
                State::Pending(sim, timer) => {
                    if sim != kernel.id {
                        context::foreign()
                    }
                    let running = kernel.running.get();
                    let usual = kernel
                        .scheduler
                        .borrow_mut()
                        .finish_own_timer(timer, running);
                    if !usual && !finish_or_redirect(kernel, timer, context.waker()) {
                        return Poll::Pending;
                    }
                    self.0 = State::Done;
                    return Poll::Ready(());
                }
                State::Done => return Poll::Ready(()),
            };
            let wakeup = Wakeup::new(context.waker(), kernel);
            let timer = kernel
                .scheduler
                .borrow_mut()
                .set_timer(wakeup, due, kernel.now());
            self.0 = State::Pending(kernel.id, timer);
            Poll::Pending
        })
    }
}

/// Frees the timer if it has fired, and otherwise makes it wake `waker`.
#[inline(never)]
fn finish_or_redirect(kernel: &Kernel, timer: Target, waker: &Waker) -> bool {
    let has_fired = kernel.scheduler.borrow_mut().has_fired(timer);
    if has_fired {
        free(kernel, timer);
    } else {
        let wakeup = Wakeup::new(waker, kernel);
        let replaced = kernel.scheduler.borrow_mut().redirect_timer(timer, wakeup);
        drop(replaced);
    }
    has_fired
}

#[inline(never)]
fn free(kernel: &Kernel, timer: Target) {
    let leftovers = kernel
        .scheduler
        .borrow_mut()
        .free_timer(timer, kernel.running.get());
    drop(leftovers);
}

impl FusedFuture for Hold {
    fn is_terminated(&self) -> bool {
        matches!(self.0, State::Done)
    }
}

impl Drop for Hold {
    #[inline]
    fn drop(&mut self) {
        if let State::Pending(sim, timer) = self.0 {
            context::with_owner(sim, |kernel| free(kernel, timer));
        }
    }
}
