//! One answer to one question.

use std::cell::Cell;
use std::fmt;
use std::panic::Location;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};

use crate::kernel::{Kernel, WaitNote, try_current};

/// A channel for one value: send the [`Reply`] along with a request, and await the [`Answer`].
///
/// Both ends are owned values, freed when dropped, so there can be one for every request. That is
/// also why it has no name and keeps no statistics.
///
/// ```
/// use sojourn::{Reply, prelude::*};
///
/// Simulation::new().block_on(async {
///     let requests = Mailbox::<(u32, Reply<u32>)>::new("requests");
///     spawn(async move {
///         let (number, reply) = requests.recv().await;
///         hold(1.secs()).await;
///         reply.send(number * number);
///     });
///     let (reply, answer) = reply();
///     requests.send((7, reply));
///     assert_eq!(answer.await, Ok(49));
/// })?;
/// # Ok::<(), RunError>(())
/// ```
#[track_caller]
pub fn reply<T>() -> (Reply<T>, Answer<T>) {
    reply_called("a reply")
}

/// `wanted` completes "waits for ...".
#[track_caller]
pub(super) fn reply_called<T>(wanted: &'static str) -> (Reply<T>, Answer<T>) {
    let slot = Rc::new(Slot {
        value: Cell::new(None),
        waker: Cell::new(None),
    });
    let answer = Answer {
        slot: Rc::clone(&slot),
        wanted,
        location: Location::caller(),
        note: None,
        is_unlisted: false,
    };
    (Reply(slot), answer)
}

struct Slot<T> {
    value: Cell<Option<T>>,
    waker: Cell<Option<Waker>>,
}

/// The sending end of [`reply`].
pub struct Reply<T>(Rc<Slot<T>>);

/// The receiving end of [`reply`].
#[must_use = "the reply is lost unless this is awaited"]
pub struct Answer<T> {
    slot: Rc<Slot<T>>,
    wanted: &'static str,
    location: &'static Location<'static>,
    note: Option<WaitNote>,
    is_unlisted: bool,
}

impl<T> Answer<T> {
    /// Leaves the wait out of traces, for a part that [tells of it](crate::Track::wait) in its own words.
    pub fn unlisted(mut self) -> Answer<T> {
        self.is_unlisted = true;
        self
    }
}

/// The [`Reply`] was dropped without being sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the reply was dropped without being sent")]
pub struct Unanswered;

impl<T> Reply<T> {
    /// Sends `value`, or hands it back if the asker has given up.
    pub fn send(self, value: T) -> Option<T> {
        if !self.is_awaited() {
            return Some(value);
        }
        self.0.value.replace(Some(value))
    }

    /// Whether the [`Answer`] still exists.
    pub fn is_awaited(&self) -> bool {
        Rc::strong_count(&self.0) > 1
    }
}

impl<T> Drop for Reply<T> {
    fn drop(&mut self) {
        if let Some(waker) = self.0.waker.take() {
            waker.wake();
        }
    }
}

impl<T> Future for Answer<T> {
    type Output = Result<T, Unanswered>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        if Rc::strong_count(&self.slot) == 1 {
            self.note = None;
            try_current(Kernel::count_step);
            return Poll::Ready(self.slot.value.take().ok_or(Unanswered));
        }
        self.slot.waker.set(Some(context.waker().clone()));
        let (wanted, location) = (self.wanted, self.location);
        if self.is_unlisted {
            self.note = WaitNote::new(wanted, None, location);
        } else {
            WaitNote::renew(&mut self.note, wanted, location);
        }
        Poll::Pending
    }
}

impl<T> Drop for Answer<T> {
    fn drop(&mut self) {
        self.slot.waker.take();
    }
}

impl<T> fmt::Debug for Reply<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Reply")
    }
}

impl<T> fmt::Debug for Answer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Answer")
    }
}
