//! Typed messages between processes.

mod readers;
mod state;

use std::cell::Cell;
use std::fmt;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll};

use futures::future::FusedFuture;
use futures::stream::{FusedStream, Stream};
pub(super) use state::Filter;
use state::{Receive, Room, State};

use super::wait::{Service, Wait, trace_action};
use crate::kernel::{Handle, Process, ProcessBuilder, Span, with_current};
use crate::stats::{Label, Measured, register};

/// A queue of messages, for any number of senders and receivers.
///
/// Messages come out in the order in which they arrived. Receivers are served by priority, and first
/// come, first served among equals. It is also an endless [`Stream`] of its messages, whose readers
/// get those that no waiting receiver wants.
///
/// ```
/// use sojourn::prelude::*;
///
/// Simulation::new().block_on(async {
///     let inbox = Mailbox::new("inbox");
///     inbox.send_after(2.secs(), "by post");
///     inbox.send("by hand");
///     assert_eq!(inbox.recv().await, "by hand");
///     assert_eq!(inbox.recv().await, "by post");
///     assert_eq!(now().as_secs(), 2.0);
/// })?;
/// # Ok::<(), RunError>(())
/// ```
pub struct Mailbox<T: 'static>(Handle<State<T>>);

impl<T> Mailbox<T> {
    /// An empty, unbounded mailbox in the current simulation.
    #[track_caller]
    pub fn new(name: impl Into<String>) -> Mailbox<T> {
        Mailbox::register(name.into(), [".messages", ".receivers"], None)
    }

    /// An empty mailbox for at most `capacity` messages. One that is on its way to a waiting receiver
    /// takes up room until that receiver resumes.
    ///
    /// # Panics
    /// If `capacity` is zero. For that there is [`Rendezvous`](crate::Rendezvous).
    #[track_caller]
    pub fn bounded(name: impl Into<String>, capacity: usize) -> Mailbox<T> {
        assert!(
            capacity > 0,
            "a mailbox needs room for at least one message"
        );
        Mailbox::register(name.into(), [".messages", ".receivers"], Some(capacity))
    }

    #[track_caller]
    pub(super) fn register(
        name: String,
        suffixes: [&'static str; 2],
        capacity: Option<usize>,
    ) -> Mailbox<T> {
        let handle = register("Mailbox::new", |now| {
            State::new(&Label::new(name), suffixes, capacity, now)
        });
        if std::mem::needs_drop::<T>() {
            handle.empty_early(State::take_all);
        }
        Mailbox(handle)
    }

    /// Leaves it out of reports and traces.
    pub fn unlisted(self) -> Mailbox<T> {
        self.0.with(|state, _| state.label().unlist());
        self
    }

    /// Delivers `message` now. The sender runs on.
    ///
    /// # Panics
    /// If the mailbox is bounded and full.
    #[inline]
    #[track_caller]
    pub fn send(self, message: T) {
        if self.try_send(message).is_err() {
            let label = self.0.with(|state, _| state.label().clone());
            panic!("`{label}` is full: use `send_when_room` or `try_send`")
        }
    }

    /// Delivers `message` now, or hands it back if the mailbox is full.
    #[inline]
    pub fn try_send(self, message: T) -> Result<(), T> {
        self.0.with(
            #[inline(always)]
            move |state, kernel| {
                if state.bound.is_some() {
                    if Room::admit(state, (), 0, kernel).is_err() {
                        return Err(message);
                    }
                    Room::line(state).stats.served(Span::ZERO, kernel);
                }
                state.post(message, kernel);
                Ok(())
            },
        )
    }

    /// Waits for room, by priority and then in order, and delivers `message`.
    ///
    /// If the future is dropped, so is the message, unsent.
    #[track_caller]
    pub fn send_when_room(self, message: T) -> impl Future<Output = ()> {
        let room = self.room();
        async move {
            room.await;
            self.post(message);
        }
    }

    /// Delivers `message` after `delay`, or as soon after that as there is room. The sender runs on.
    #[track_caller]
    pub fn send_after(self, delay: Span, message: T) -> Delivery<T> {
        let (room, message) = (self.room(), Rc::new(Cell::new(Some(message))));
        let helper = ProcessBuilder::default().unlisted().after(delay);
        let courier = self.0.enter(|| {
            with_current("Mailbox::send_after", |kernel| {
                if kernel.is_traced() {
                    self.trace_sent_ahead(delay);
                }
            });
            helper.spawn(courier(self, room, Rc::clone(&message)))
        });
        Delivery { courier, message }
    }

    #[cold]
    fn trace_sent_ahead(self, delay: Span) {
        self.0.with(|state, kernel| {
            let label = state.label();
            trace_action!(kernel, label, "sends to {label}, to arrive in {delay}");
        });
    }

    /// Waits for a slot, which `post` must then fill.
    #[track_caller]
    fn room(self) -> impl Future<Output = ()> {
        let room = Wait::<Room<T>>::new(self.0, ());
        async move {
            if self.capacity().is_some() {
                room.await;
            }
        }
    }

    /// Delivers a message that has its slot, and returns the number by which `remove` can take it back.
    pub(super) fn post(self, message: T) -> u64 {
        self.0.with(|state, kernel| state.post(message, kernel))
    }

    /// Takes a message back if it is still queued. It works in destructors.
    pub(super) fn remove(self, number: u64) -> Option<T> {
        self.0
            .try_with(|state, kernel| state.remove(number, kernel))?
    }

    /// Like `remove`, for the message that a receiver has just left behind, if it is `stale`.
    pub(super) fn remove_put_back_if(self, stale: impl FnOnce(&T) -> bool) -> Option<T> {
        self.0
            .try_with(|state, kernel| state.remove_put_back_if(stale, kernel))?
    }

    /// Waits for the next message. Dropping the future loses none.
    #[inline]
    #[track_caller]
    pub fn recv(self) -> impl FusedFuture<Output = T> + Unpin {
        self.request(None)
    }

    /// Waits for the oldest message that `wants` accepts, and leaves the others where they are.
    ///
    /// `wants` should depend only on the message, and must not use this mailbox.
    #[track_caller]
    pub fn recv_if(
        self,
        wants: impl Fn(&T) -> bool + 'static,
    ) -> impl FusedFuture<Output = T> + Unpin {
        self.request(Some(Box::new(wants)))
    }

    #[inline]
    #[track_caller]
    pub(super) fn request(self, filter: Filter<T>) -> Wait<Receive<T>> {
        Wait::new(self.0, filter)
    }

    /// The next message, if there is one now.
    pub fn try_recv(self) -> Option<T> {
        self.request(None).now()
    }

    /// The oldest message that `wants` accepts, if there is one now.
    pub fn try_recv_if(self, wants: impl Fn(&T) -> bool) -> Option<T> {
        self.0.with(|state, kernel| {
            kernel.count_step();
            let letter = state.take_first(wants, kernel)?;
            state.receivers.stats.served(Span::ZERO, kernel);
            Some(Receive::collect(state, self.0, letter, kernel))
        })
    }

    /// Whether a message that `wants` accepts is queued. It stays there.
    pub fn contains(self, wants: impl Fn(&T) -> bool) -> bool {
        self.0
            .with(|state, _| state.letters.iter().any(|letter| wants(&letter.message)))
    }

    /// The most messages that it holds, if it is bounded.
    pub fn capacity(self) -> Option<usize> {
        self.0.with(|state, _| state.capacity())
    }

    /// How many receivers are waiting.
    pub fn waiting(self) -> usize {
        self.0.with(|state, _| state.receivers.len())
    }

    /// How many messages are queued.
    pub fn len(self) -> usize {
        self.0.with(|state, _| state.letters.len())
    }

    /// Whether no message is queued.
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }
}

/// Nothing is set aside for a reader, so one that stops reading holds no message up. But a message
/// wakes every reader, and their waits are not measured or traced, so a pool of servers should use
/// [`recv`](Mailbox::recv).
impl<T> Stream for Mailbox<T> {
    type Item = T;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<T>> {
        self.0.with(|state, kernel| {
            kernel.count_step();
            let Some(letter) = state.take_first(|_| true, kernel) else {
                state.readers.add(context.waker());
                return Poll::Pending;
            };
            Poll::Ready(Some(Receive::collect(state, self.0, letter, kernel)))
        })
    }
}

impl<T> FusedStream for Mailbox<T> {
    fn is_terminated(&self) -> bool {
        false
    }
}

async fn courier<T>(
    mailbox: Mailbox<T>,
    room: impl Future<Output = ()>,
    message: Rc<Cell<Option<T>>>,
) {
    room.await;
    mailbox.post(message.take().expect("a withdrawn courier is cancelled"));
}

/// A message on its way; see [`Mailbox::send_after`]. Dropping this lets it arrive.
pub struct Delivery<T> {
    courier: Process<()>,
    message: Rc<Cell<Option<T>>>,
}

impl<T> Delivery<T> {
    /// Takes the message back. `None` if it has arrived.
    pub fn withdraw(self) -> Option<T> {
        self.courier.cancel();
        self.message.take()
    }
}

impl<T> fmt::Debug for Delivery<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Delivery").field(&self.courier).finish()
    }
}

impl<T> Clone for Mailbox<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Mailbox<T> {}

impl<T> fmt::Debug for Mailbox<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Mailbox").field(&self.0).finish()
    }
}
