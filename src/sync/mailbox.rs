//! Typed messages between processes.

use std::collections::VecDeque;
use std::fmt;

use futures::future::FusedFuture;

use super::wait::{Line, Primitive, Wait};
use crate::kernel::{Handle, Kernel, Span, Time, spawn_after};
use crate::stats::{Label, Measured, QueueStats, Report, register};

struct Letter<T> {
    message: T,
    /// Puts a letter back in its place if its receiver withdraws.
    number: u64,
    arrived: Time,
}

struct State<T: 'static> {
    label: Label,
    letters: VecDeque<Letter<T>>,
    letter_stats: QueueStats,
    last_number: u64,
    receivers: Line<State<T>>,
}

impl<T> State<T> {
    /// Hands a letter to the first receiver, or files it.
    #[inline(always)]
    fn deliver(&mut self, letter: Letter<T>, kernel: &Kernel) {
        if let Some(first) = self.receivers.first() {
            return self.receivers.grant(first, letter, kernel);
        }
        self.letter_stats.length.add(1.0, kernel.now());
        if letter.number == self.last_number {
            return self.letters.push_back(letter);
        }
        let place = self
            .letters
            .partition_point(|other| other.number < letter.number);
        self.letters.insert(place, letter);
    }

    #[inline]
    fn take_oldest(&mut self, kernel: &Kernel) -> Option<Letter<T>> {
        let letter = self.letters.pop_front()?;
        self.letter_stats.length.add(-1.0, kernel.now());
        Some(letter)
    }
}

impl<T> Primitive for State<T> {
    type Ask = ();
    type Grant = Letter<T>;
    type Output = T;

    #[inline]
    fn line(&mut self) -> &mut Line<Self> {
        &mut self.receivers
    }

    #[inline]
    fn admit(&mut self, _: (), _: i64, kernel: &Kernel) -> Result<Letter<T>, ()> {
        self.take_oldest(kernel).ok_or(())
    }

    #[inline]
    fn collect(&mut self, _: Handle<Self>, letter: Letter<T>, kernel: &Kernel) -> T {
        self.letter_stats.served(kernel.now() - letter.arrived);
        letter.message
    }

    fn withdrawn(&mut self, letter: Option<Letter<T>>, kernel: &Kernel) {
        if let Some(letter) = letter {
            self.deliver(letter, kernel);
        }
    }
}

impl<T> Measured for State<T> {
    fn label(&self) -> &Label {
        &self.label
    }

    fn reset(&mut self, now: Time) {
        self.letter_stats.reset(now);
        self.receivers.stats.reset(now);
    }

    fn report(&self, now: Time, report: &mut Report) {
        let name = &self.label.name;
        report.add(self.letter_stats.row(format!("{name}.messages"), now));
        report.add(self.receivers.stats.row(format!("{name}.receivers"), now));
    }
}

/// A queue of messages, for any number of senders and receivers.
///
/// Messages come out in the order in which they arrived. Receivers are served by priority, and first
/// come, first served among equals.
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
    /// An empty mailbox in the current simulation.
    #[track_caller]
    pub fn new(name: impl Into<String>) -> Mailbox<T> {
        Mailbox(register("Mailbox::new", |now| State {
            label: Label::new(name),
            letters: VecDeque::new(),
            letter_stats: QueueStats::new(now),
            last_number: 0,
            receivers: Line::new(now),
        }))
    }

    /// Leaves it out of the report.
    pub fn unlisted(self) -> Mailbox<T> {
        self.0.with(|state, _| state.label.listed = false);
        self
    }

    /// Delivers `message` now. The sender runs on.
    #[inline]
    pub fn send(self, message: T) {
        self.0.with(
            #[inline(always)]
            move |state, kernel| {
                state.last_number += 1;
                let letter = Letter {
                    message,
                    number: state.last_number,
                    arrived: kernel.now(),
                };
                state.deliver(letter, kernel);
            },
        );
    }

    /// Delivers `message` after `delay`. The sender runs on.
    pub fn send_after(self, delay: Span, message: T) {
        self.0
            .enter(|| spawn_after(delay, async move { self.send(message) }));
    }

    /// Waits for the next message. Dropping the future loses none.
    #[inline]
    pub fn recv(self) -> impl FusedFuture<Output = T> + Unpin {
        Wait::new(self.0, ())
    }

    /// The next message, if there is one now.
    pub fn try_recv(self) -> Option<T> {
        self.0.with(|state, kernel| {
            let letter = state.take_oldest(kernel)?;
            state.receivers.stats.served(Span::ZERO);
            Some(state.collect(self.0, letter, kernel))
        })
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
