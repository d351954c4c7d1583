//! Letting simulated time pass.

use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use futures::future::FusedFuture;

use super::cached_timer::TimerId;
use super::calendar::{Due, Target};
use super::context::{self, SimId, try_current, with_current};
use super::executor::Kernel;
use super::time::{Span, Time};
use super::trace_events::TraceKind;
use super::waker::{Wakeup, own_slot, own_timer};

/// Waits while `span` of simulated time passes, counted from the first poll.
///
/// Holds that end at one instant resume in the order in which they began. A hold of zero lets
/// everything already scheduled for this instant go first. Dropping a hold cancels it. One that
/// would last until [the end of time](Time::MAX) never ends.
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

/// Whether nothing else is left to happen at this instant, so that [`settle`] would change nothing.
///
/// A busy loop saves a step by asking first. It knows nothing of other futures in the calling process,
/// and in a split run nothing of other partitions, so let it decide only whether to call `settle`.
///
/// ```
/// use sojourn::{is_settled, prelude::*, settle};
///
/// Simulation::new().block_on(async {
///     spawn(hold(1.secs()));
///     assert!(!is_settled());
///     settle(0).await;
///     assert!(is_settled());
/// })?;
/// # Ok::<(), RunError>(())
/// ```
#[inline]
#[track_caller]
pub fn is_settled() -> bool {
    with_current("is_settled", |kernel| {
        !kernel.inbox.has_mail() && kernel.calendar.borrow().has_nothing_now()
    })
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

impl Future for Hold {
    type Output = ();

    // The two usual polls are kept small enough to be inlined into the modeller's code.
    #[inline]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        match self.0 {
            State::For(span) if let Some(timer) = set_cached_timer(span, context.waker()) => {
                self.0 = State::Pending(timer);
                Poll::Pending
            }
            State::Pending(timer)
                if try_current(|kernel| kernel.cached_timer.finish(timer)) == Some(true) =>
            {
                self.0 = State::Done;
                Poll::Ready(())
            }
            _ => self.poll_slow(context.waker()),
        }
    }
}

#[inline]
fn set_cached_timer(span: Span, waker: &Waker) -> Option<TimerId> {
    let timer = own_timer(waker)?;
    try_current(
        #[inline]
        |kernel| {
            let now = kernel.now().as_nanos();
            // One comparison rules out both a span of zero and an overflow.
            let end = now.wrapping_add(span.as_nanos());
            (end > now && kernel.cached_timer.set(timer, Time::from_nanos(end))).then_some(timer)
        },
    )?
}

impl Hold {
    #[inline(never)]
    fn poll_slow(&mut self, waker: &Waker) -> Poll<()> {
        if let State::Settle(rank) = self.0
            && let Some(timer) = own_timer(waker)
            && try_current(|kernel| kernel.settle_cached(timer, rank)) == Some(true)
        {
            self.0 = State::Pending(timer);
            return Poll::Pending;
        }
        self.poll_any(waker)
    }

    #[inline(never)]
    fn poll_any(&mut self, waker: &Waker) -> Poll<()> {
        self.0 = with_current("hold", |kernel| match self.0 {
            State::For(span) => start(kernel, Due::At(kernel.now() + span), waker),
            State::Until(time)
                if let Some(timer) = own_timer(waker)
                    && time > kernel.now()
                    && kernel.cached_timer.set(timer, time) =>
            {
                State::Pending(timer)
            }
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

#[inline]
fn start(kernel: &Kernel, due: Due, waker: &Waker) -> State {
    if kernel.is_traced() {
        trace_start(kernel, due);
    }
    let timer = match own_slot(waker, kernel) {
        Some(slot) => kernel.timers().set_process_timer(slot, due, kernel.now()),
        None => start_foreign(kernel, due, waker),
    };
    if kernel.logs_time() {
        kernel.log_time(|log| log.begin_hold(timer, kernel.now()));
    }
    State::Pending(TimerId::new(kernel.id, timer))
}

#[cold]
fn trace_start(kernel: &Kernel, due: Due) {
    if let Due::At(time) = due {
        let (now, end) = (kernel.now(), time.max(kernel.now()));
        let how_long = match end {
            Time::MAX => "ever".to_owned(),
            _ => format!("{}, until {end}", end - now),
        };
        kernel.trace_at_level(
            end == now || kernel.is_unlisted(kernel.running.slot()),
            TraceKind::Wait,
            None,
            format_args!("holds for {how_long}"),
        );
    }
}

#[inline(never)]
fn start_foreign(kernel: &Kernel, due: Due, waker: &Waker) -> Target {
    let wakeup = Wakeup::Foreign(waker.clone());
    kernel
        .timers()
        .set_spare_timer(kernel.running.slot(), wakeup, due, kernel.now())
}

/// Frees the timer if it has fired, and otherwise makes it wake `waker`.
fn finish_or_redirect(kernel: &Kernel, timer: Target, waker: &Waker) -> bool {
    let has_fired = kernel.timers().has_fired(timer);
    if has_fired {
        free(kernel, timer);
    } else {
        let wakeup = Wakeup::new(waker, kernel);
        let replaced = kernel.timers().redirect_timer(timer, wakeup);
        drop(replaced);
    }
    has_fired
}

fn free(kernel: &Kernel, timer: Target) {
    if kernel.logs_time() {
        let is_whole = kernel.timers().has_fired(timer);
        kernel.log_time(|log| log.end_hold(timer, kernel.now(), is_whole));
    }
    let running = kernel.running.slot();
    let leftovers = kernel.timers().free_timer(timer, running);
    if timer.slot() == running as usize
        && timer == Target::own_timer(running)
        && !kernel.is_traced()
        && !kernel.logs_time()
    {
        kernel
            .cached_timer
            .load(TimerId::new(kernel.id, timer), false);
    }
    drop(leftovers);
}

#[inline(never)]
fn cancel(sim: SimId, timer: Target) {
    context::try_in_sim(sim, |kernel| free(kernel, timer));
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
