//! Letting simulated time pass.

use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use futures::future::FusedFuture;

use super::context::{self, SimId, with_current};
use super::executor::Kernel;
use super::narration::Beat;
use super::scheduler::{Due, Target};
use super::time::{Span, Time};
use super::waker::{Wakeup, own_slot};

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
    Pending(TimerId),
    Done,
}

/// A simulation and a timer in one word, so that a `State` fits in two registers.
#[derive(Clone, Copy, Debug)]
struct TimerId(u64);

impl TimerId {
    #[inline]
    fn new(sim: SimId, timer: Target) -> TimerId {
        TimerId(u64::from(sim.0) << 32 | u64::from(timer.0))
    }

    #[inline]
    fn sim(self) -> SimId {
        SimId((self.0 >> 32) as u32)
    }

    #[inline]
    fn timer(self) -> Target {
        Target(self.0 as u32)
    }
}

impl Future for Hold {
    type Output = ();

    // The two usual polls are kept small enough to be inlined into the modeller's code.
    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        match self.0 {
            State::For(span) => {
                self.0 = start_for(span, context.waker());
                Poll::Pending
            }
            State::Pending(id) if finish_own(id.sim(), id.timer()) => {
                self.0 = State::Done;
                Poll::Ready(())
            }
            _ => self.poll_otherwise(context.waker()),
        }
    }
}

impl Hold {
    #[inline(never)]
    fn poll_otherwise(&mut self, waker: &Waker) -> Poll<()> {
        self.0 = with_current("hold", |kernel| match self.0 {
            State::For(span) => start_for(span, waker),
            State::Until(time) => start(kernel, Due::At(time), waker),
            State::Settle(rank) => start(kernel, Due::Settled(rank), waker),
            State::Pending(id) if id.sim() != kernel.id => context::foreign(),
            State::Pending(id) if !finish_or_redirect(kernel, id.timer(), waker) => self.0,
            State::Pending(..) => State::Done,
            State::Done => {
                // A loop that awaits it again and again never returns to the executor.
                kernel.count_step();
                State::Done
            }
        });
        if self.is_terminated() {
            Poll::Ready(())
        } else {
            Poll::Pending
        }
    }
}

#[inline(never)]
fn start_for(span: Span, waker: &Waker) -> State {
    with_current("hold", |kernel| {
        start(kernel, Due::At(kernel.now() + span), waker)
    })
}

#[inline(always)]
fn start(kernel: &Kernel, due: Due, waker: &Waker) -> State {
    if kernel.is_traced() {
        tell_start(kernel, due);
    }
    let timer = match own_slot(waker, kernel) {
        Some(slot) => kernel
            .scheduler
            .borrow_mut()
            .set_process_timer(slot, due, kernel.now()),
        None => start_foreign(kernel, due, waker),
    };
    State::Pending(TimerId::new(kernel.id, timer))
}

#[cold]
fn tell_start(kernel: &Kernel, due: Due) {
    if let Due::At(time) = due {
        let (now, end) = (kernel.now(), time.max(kernel.now()));
        kernel.tell(
            Beat::Wait,
            None,
            format_args!("holds for {}, until {end}", end - now),
        );
    }
}

#[inline(never)]
fn start_foreign(kernel: &Kernel, due: Due, waker: &Waker) -> Target {
    let wakeup = Wakeup::Foreign(waker.clone());
    kernel
        .scheduler
        .borrow_mut()
        .set_spare_timer(kernel.running.get(), wakeup, due, kernel.now())
}

#[inline(always)]
fn finish_own(sim: SimId, timer: Target) -> bool {
    with_current("hold", |kernel| {
        kernel.id == sim
            && kernel
                .scheduler
                .borrow_mut()
                .finish_own_timer(timer, kernel.running.get())
    })
}

/// Frees the timer if it has fired, and otherwise makes it wake `waker`.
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

fn free(kernel: &Kernel, timer: Target) {
    let leftovers = kernel
        .scheduler
        .borrow_mut()
        .free_timer(timer, kernel.running.get());
    drop(leftovers);
}

#[inline(never)]
fn cancel(sim: SimId, timer: Target) {
    context::with_owner(sim, |kernel| free(kernel, timer));
}

impl FusedFuture for Hold {
    fn is_terminated(&self) -> bool {
        matches!(self.0, State::Done)
    }
}

impl Drop for Hold {
    #[inline]
    fn drop(&mut self) {
        if let State::Pending(id) = self.0 {
            cancel(id.sim(), id.timer());
        }
    }
}
