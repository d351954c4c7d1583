//! Breaking into what another process is doing.

use std::any::{Any, type_name};
use std::cell::RefCell;
use std::collections::VecDeque;
use std::fmt;
use std::marker::PhantomData;
use std::panic::Location;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use futures::FutureExt;
use slab::Slab;

use super::race::{Either, race};
use crate::kernel::{Handle, ProcessId, TraceKind, WaitNote, current_process, drop_each};
use crate::stats::{QueueMeter, Ticket};

/// A process's interrupts. Nothing is set aside for a listener, so one that leaves loses none.
#[derive(Default)]
struct Inbox {
    pending: VecDeque<(Box<dyn Any>, Ticket)>,
    listeners: Slab<Waker>,
}

impl Drop for Inbox {
    fn drop(&mut self) {
        drop_each(self.pending.drain(..));
    }
}

/// The process had ended, so here is the interrupt back.
#[derive(Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("the process to interrupt has finished")]
pub struct Finished<T>(pub T);

impl<T> fmt::Debug for Finished<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

fn short_name<T>() -> &'static str {
    let name = type_name::<T>();
    let path = name.find(['<', '(', '[']).map_or(name, |end| &name[..end]);
    &name[path.rfind("::").map_or(0, |colons| colons + 2)..]
}

impl ProcessId {
    /// Interrupts the process with `cause`, of any type. The caller runs on.
    ///
    /// It ends the process's [`interruptible`] wait for that type, or else its next one. Interrupts
    /// of one type come in order, and are reported together, as the queue `interrupts`.
    pub fn interrupt<T: 'static>(self, cause: T) -> Result<(), Finished<T>> {
        if self.is_finished() {
            return Err(Finished(cause));
        }
        let ticket = self.enter(|kernel| {
            if kernel.is_traced() {
                kernel.trace(
                    TraceKind::Act,
                    None,
                    format_args!("interrupts {self} with {}", short_name::<T>()),
                );
            }
            let meter = Handle::<Option<QueueMeter>>::singleton(kernel);
            meter
                .with(|meter, _| *meter.get_or_insert_with(|| QueueMeter::new("interrupts")))
                .join()
        });
        let listeners = with_inbox(self, |inbox| {
            inbox.pending.push_back((Box::new(cause), ticket));
            inbox
                .listeners
                .iter()
                .map(|(_, waker)| waker.clone())
                .collect::<Vec<Waker>>()
        });
        listeners.into_iter().flatten().for_each(Waker::wake);
        Ok(())
    }
}

/// Runs `action` on the inbox of `process`. `None` once the process has ended.
fn with_inbox<R>(process: ProcessId, action: impl FnOnce(&mut Inbox) -> R) -> Option<R> {
    let inbox = process.local::<RefCell<Inbox>>()?;
    Some(action(&mut inbox.borrow_mut()))
}

/// Waits for an [interrupt](ProcessId::interrupt) of the calling process with a cause of type `T`.
#[track_caller]
pub fn interrupted<T: 'static>() -> impl Future<Output = T> + Unpin {
    Listener::new(Some(Location::caller()))
}

struct Listener<T> {
    /// Where the modeller waits. Without it, the wait is not listed in a deadlock report.
    location: Option<&'static Location<'static>>,
    note: Option<WaitNote>,
    /// The process in whose inbox this listener's waker is, and the waker's key there.
    entry: Option<(ProcessId, usize)>,
    cause: PhantomData<fn() -> T>,
}

impl<T> Listener<T> {
    fn new(location: Option<&'static Location<'static>>) -> Listener<T> {
        Listener {
            location,
            note: None,
            entry: None,
            cause: PhantomData,
        }
    }

    fn stop_listening(&mut self) {
        if let Some((process, key)) = self.entry.take() {
            with_inbox(process, |inbox| inbox.listeners.remove(key));
        }
    }
}

impl<T: 'static> Future for Listener<T> {
    type Output = T;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<T> {
        self.stop_listening();
        let process = current_process();
        let found = with_inbox(process, |inbox| {
            inbox.pending.remove(
                inbox
                    .pending
                    .iter()
                    .position(|(cause, _)| cause.is::<T>())?,
            )
        });
        let Some((cause, ticket)) = found.flatten() else {
            let waker = context.waker().clone();
            self.entry = with_inbox(process, |inbox| (process, inbox.listeners.insert(waker)));
            if let Some(location) = self.location {
                WaitNote::renew(&mut self.note, "an interrupt", location);
            }
            return Poll::Pending;
        };
        self.note = None;
        ticket.serve();
        process.enter(|kernel| {
            kernel.count_step();
            if kernel.is_traced() {
                kernel.trace(
                    TraceKind::Act,
                    None,
                    format_args!("is interrupted by {}", short_name::<T>()),
                );
            }
        });
        Poll::Ready(*cause.downcast().expect("the type was checked"))
    }
}

impl<T> Drop for Listener<T> {
    fn drop(&mut self) {
        self.stop_listening();
    }
}

/// Waits for `future`, but drops it if the calling process is interrupted with a `T`.
///
/// If both are ready, `future` wins, and the interrupt is kept for the next such wait.
///
/// ```
/// use sojourn::prelude::*;
///
/// struct Breakdown;
///
/// Simulation::new().block_on(async {
///     let machine = current_process();
///     spawn_after(20.mins(), async move { machine.interrupt(Breakdown) });
///     match interruptible(hold(1.hours())).await {
///         Ok(()) => unreachable!(),
///         Err(Breakdown) => assert_eq!(now(), 20.mins().into()),
///     }
/// })?;
/// # Ok::<(), RunError>(())
/// ```
pub fn interruptible<T: 'static, F: IntoFuture>(
    future: F,
) -> impl Future<Output = Result<F::Output, T>> {
    race(future, Listener::new(None)).map(|winner| match winner {
        Either::First(output) => Ok(output),
        Either::Second(cause) => Err(cause),
    })
}
