//! The queues inside a switch.

use std::collections::VecDeque;
use std::task::{Context, Poll, Waker};

use sojourn::{QueueMeter, Shared, Ticket};

/// Stops an overloaded network at about a gigabyte.
const MOST_PLACES: usize = 12_000_000;

/// The memory of all queues of a network, counted in places.
#[derive(Clone, Copy, Debug)]
pub(super) struct Places(Shared<usize>);

impl Places {
    pub(super) fn new() -> Places {
        Places(Shared::new(0))
    }

    #[cold]
    fn add(self, more: usize) {
        self.0.set(self.0.get() + more);
        assert!(
            self.0.get() <= MOST_PLACES,
            "the network's queues have outgrown {MOST_PLACES} places: it is overloaded, so lower its traffic or limit its buffers"
        );
    }
}

/// First come, first served, with one reader. Unlike a mailbox, it can be searched and emptied.
pub(super) struct Queue<T> {
    items: VecDeque<(T, Ticket)>,
    meter: QueueMeter,
    places: Places,
    reader: Option<Waker>,
}

impl<T> Queue<T> {
    pub(super) fn new(name: String, places: Places) -> Queue<T> {
        Queue {
            items: VecDeque::new(),
            meter: QueueMeter::new(name),
            places,
            reader: None,
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.items.len()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &T> {
        self.items.iter().map(|(item, _)| item)
    }

    #[inline(always)]
    pub(super) fn push(&mut self, item: T) {
        let ticket = self.meter.join();
        if self.items.len() == self.items.capacity() {
            self.grow_for(item, ticket);
        } else {
            self.items.push_back((item, ticket));
        }
        if let Some(reader) = self.reader.take() {
            reader.wake();
        }
    }

    #[cold]
    #[inline(never)]
    fn grow_for(&mut self, item: T, ticket: Ticket) {
        self.places.add(self.items.len());
        self.items.push_back((item, ticket));
    }

    #[inline(always)]
    pub(super) fn pop(&mut self) -> Option<T> {
        let (item, ticket) = self.items.pop_front()?;
        ticket.serve();
        Some(item)
    }

    #[inline(always)]
    pub(super) fn poll_pop(&mut self, context: &Context<'_>) -> Poll<T> {
        match self.pop() {
            Some(item) => Poll::Ready(item),
            None => {
                self.reader = Some(context.waker().clone());
                Poll::Pending
            }
        }
    }

    /// Takes everything out. The waits count as withdrawn.
    pub(super) fn withdraw_all(&mut self) -> Vec<T> {
        self.items.drain(..).map(|(item, _)| item).collect()
    }
}

/// The queue of a CPU or link, which no process watches while that is idle.
pub(super) struct ServerQueue<T> {
    pub(super) waiting: Queue<T>,
    /// Whether a process has the server, or is about to take the first that waits. If not, none waits.
    is_attended: bool,
}

impl<T> ServerQueue<T> {
    pub(super) fn new(name: String, places: Places) -> ServerQueue<T> {
        ServerQueue {
            waiting: Queue::new(name, places),
            is_attended: false,
        }
    }

    /// Gives the caller the server and its item back, or else queues that.
    #[inline(always)]
    pub(super) fn enter(&mut self, item: T) -> Option<T> {
        if std::mem::replace(&mut self.is_attended, true) {
            self.waiting.push(item);
            return None;
        }
        self.waiting.meter.pass();
        Some(item)
    }

    /// Queues an item, and says whether the caller must start a process for it.
    #[must_use]
    pub(super) fn push(&mut self, item: T) -> bool {
        self.waiting.push(item);
        !std::mem::replace(&mut self.is_attended, true)
    }

    /// Gives up the server, and says whether the caller must start a process for the next.
    #[inline(always)]
    #[must_use]
    pub(super) fn leave(&mut self) -> bool {
        self.is_attended = self.waiting.len() > 0;
        self.is_attended
    }

    /// What such a process does first.
    #[inline(always)]
    pub(super) fn take_first(&mut self) -> Option<T> {
        self.is_attended = self.waiting.len() > 0;
        self.waiting.pop()
    }
}
