//! Starting, awaiting and cancelling processes.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::panic::Location;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll};

use super::calendar::{Joiner, ProcessSlot, Role, Status};
use super::context::{self, SimId, with_current};
use super::executor::{Kernel, NOBODY};
use super::process_id::{ProcessId, ProcessKey};
use super::request::RequestState;
use super::task::Task;
use super::time::Span;
use super::trace_events::TraceKind;
use super::waiting::WaitNote;
use super::waker::Wakeup;

/// Starts `future` as a process, after everything already scheduled for this instant.
///
/// It has priority 0, and is named after its function. It goes on if the handle is dropped.
///
/// ```
/// use sojourn::prelude::*;
///
/// async fn fetch(distance: u32) -> Time {
///     hold(distance.secs()).await;
///     now()
/// }
///
/// let last = Simulation::new().block_on(async {
///     let (near, far) = (spawn(fetch(2)), spawn(fetch(5)));
///     near.await.max(far.await)
/// })?;
/// assert_eq!(last.as_secs(), 5.0);
/// # Ok::<(), RunError>(())
/// ```
#[inline]
#[track_caller]
pub fn spawn<F: Future + 'static>(future: F) -> Process<F::Output> {
    spawn_after(Span::ZERO, future)
}

/// Starts `future` as a process after `delay`.
#[inline]
#[track_caller]
pub fn spawn_after<F: Future + 'static>(delay: Span, future: F) -> Process<F::Output> {
    let process = start(delay, future);
    process.trace_spawned(delay);
    process
}

#[inline]
#[track_caller]
fn start<F: Future + 'static>(delay: Span, future: F) -> Process<F::Output> {
    with_current(
        "spawn",
        #[inline]
        |kernel| Process {
            sim: kernel.id,
            slot: kernel.add_process(Task::new(future), delay),
            output: PhantomData,
        },
    )
}

/// Starts `future` as the process of `request`. It also returns an earlier request that the kernel is done with.
#[inline]
pub(crate) fn spawn_request<F: Future + 'static>(
    request: Rc<RequestState>,
    priority: i32,
    delay: Span,
    future: F,
) -> (Process<F::Output>, Option<Rc<RequestState>>) {
    let process = start(delay, future);
    let earlier = with_current("spawn", |kernel| {
        let mut calendar = kernel.calendar.borrow_mut();
        calendar.set_request(process.slot, request, priority)
    });
    (process, earlier)
}

/// Describes a process with a name, and optionally a priority and a delay.
///
/// ```
/// use sojourn::prelude::*;
///
/// Simulation::new().block_on(async {
///     let backup = process("backup").priority(-1).after(2.hours());
///     let seen = backup.spawn(async { (now(), priority()) }).await;
///     assert_eq!(seen, (2.hours().into(), -1));
/// })?;
/// # Ok::<(), RunError>(())
/// ```
pub fn process(name: impl Into<Cow<'static, str>>) -> ProcessBuilder {
    ProcessBuilder {
        name: Some(name.into()),
        ..ProcessBuilder::default()
    }
}

/// The calling process's priority. Higher goes first in the queue of every primitive.
///
/// It includes what the process has [inherited](crate::Lock::inheriting).
#[inline]
#[track_caller]
pub fn priority() -> i32 {
    with_current("priority", Kernel::priority)
}

/// Whether the calling process has a higher priority than its own, [lent by a lock](crate::Lock::inheriting).
#[track_caller]
pub fn has_inherited_priority() -> bool {
    with_current("has_inherited_priority", |kernel| {
        let calendar = kernel.calendar.borrow();
        let process = calendar.processes.get(kernel.running.slot() as usize);
        process.is_some_and(ProcessSlot::inherits)
    })
}

/// Sets the calling process's priority for the requests that it makes from now on.
#[track_caller]
pub fn set_priority(priority: i32) {
    with_current("set_priority", |kernel| {
        let slot = kernel.running.slot();
        assert!(slot != NOBODY, "`set_priority` was used outside a process");
        let process = &mut kernel.calendar.borrow_mut().processes[slot as usize];
        process.set_own_priority(priority);
        kernel.priority.set(process.priority);
    });
}

/// A process that has not been spawned yet; see [`process`]. The default one has no given name.
#[derive(Clone, Debug, Default)]
#[must_use = "nothing starts until `spawn` is called"]
pub struct ProcessBuilder {
    name: Option<Cow<'static, str>>,
    priority: i32,
    delay: Span,
    is_unlisted: bool,
}

impl ProcessBuilder {
    /// Higher goes first in queues. It does not change the order of simultaneous events.
    #[inline]
    pub fn priority(self, priority: i32) -> Self {
        ProcessBuilder { priority, ..self }
    }

    /// Starts the process after `delay` instead of now.
    #[inline]
    pub fn after(self, delay: Span) -> Self {
        ProcessBuilder { delay, ..self }
    }

    /// Leaves it out of traces below `RUST_LOG=trace`, as a helper that is no part of the model's story.
    #[inline]
    pub fn unlisted(self) -> Self {
        ProcessBuilder {
            is_unlisted: true,
            ..self
        }
    }

    /// Starts `future` as the process.
    #[inline]
    #[track_caller]
    pub fn spawn<F: Future + 'static>(self, future: F) -> Process<F::Output> {
        let process = start(self.delay, future);
        process.with_slot(|slot| {
            slot.priority = self.priority;
            if self.is_unlisted {
                slot.role = Role::Unlisted;
            }
            if self.name.is_some() {
                slot.extras().name = self.name;
            }
        });
        process.trace_spawned(self.delay);
        process
    }
}

/// A spawned process. Await it for its result. Dropping it lets the process go on.
pub struct Process<T> {
    sim: SimId,
    slot: u32,
    output: PhantomData<*const T>,
}

impl<T: 'static> Process<T> {
    fn with_slot<R>(&self, action: impl FnOnce(&mut ProcessSlot) -> R) -> R {
        context::in_sim(self.sim, |kernel| {
            action(&mut kernel.calendar.borrow_mut().processes[self.slot as usize])
        })
    }

    #[inline]
    fn trace_spawned(&self, delay: Span) {
        #[cold]
        fn trace(kernel: &Kernel, slot: u32, delay: Span) {
            let name = kernel.calendar.borrow().name_of(slot);
            let when = match delay {
                Span::ZERO => String::new(),
                _ => format!(", to start in {delay}"),
            };
            let is_detail = kernel.is_unlisted(slot) || kernel.is_unlisted(kernel.running.slot());
            kernel.trace_at_level(
                is_detail,
                TraceKind::Act,
                None,
                format_args!("spawns {name}{when}"),
            );
        }
        with_current("spawn", |kernel| {
            if kernel.is_traced() {
                trace(kernel, self.slot, delay);
            }
        });
    }

    fn key(&self) -> ProcessKey {
        ProcessKey {
            slot: self.slot,
            serial: self.with_slot(|process| process.serial),
        }
    }

    /// A name for it that can be copied and kept.
    pub fn id(&self) -> ProcessId {
        ProcessId::new(self.sim, self.key())
    }

    fn take_output(&self) -> Option<T> {
        let output = self.with_slot(|process| process.extras.as_mut()?.output.take())?;
        output.downcast().ok().map(|output| *output)
    }

    /// The name it was given, or its function's name and its number, as in `customer#17`.
    pub fn name(&self) -> String {
        context::in_sim(self.sim, |kernel| {
            kernel.calendar.borrow().name_of(self.slot)
        })
    }

    /// Whether it has ended.
    pub fn is_finished(&self) -> bool {
        self.with_slot(|process| process.status == Status::Ended)
    }

    /// Ends the process at once, or returns its result if it has finished already.
    ///
    /// Its future is dropped, which withdraws its requests and releases what it holds. A process
    /// that cancels itself ends at its next wait.
    pub fn cancel(self) -> Option<T> {
        context::in_sim(self.sim, |kernel| kernel.cancel(self.slot));
        self.take_output()
    }
}

impl<T: 'static> Future for Process<T> {
    type Output = T;

    #[track_caller]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<T> {
        if self.is_finished() {
            return Poll::Ready(self.take_output().unwrap_or_else(|| {
                panic!(
                    "`{}` has no result: it failed, or was awaited before",
                    self.name()
                )
            }));
        }
        let joiner = Joiner {
            wakeup: context::in_sim(self.sim, |kernel| Wakeup::new(context.waker(), kernel)),
            _note: WaitNote::new("the end of a process", Some(self.key()), Location::caller()),
        };
        let is_new = self
            .with_slot(|process| process.extras().joiner.replace(joiner))
            .is_none();
        context::in_sim(self.sim, |kernel| {
            if is_new && kernel.is_traced() {
                kernel.trace(
                    TraceKind::Wait,
                    None,
                    format_args!("waits for {} to end", self.name()),
                );
            }
        });
        Poll::Pending
    }
}

impl<T> Drop for Process<T> {
    #[inline(always)]
    fn drop(&mut self) {
        let slot = self.slot;
        context::try_in_sim(
            self.sim,
            #[inline]
            move |kernel| {
                let mut calendar = kernel.calendar.borrow_mut();
                let process = &mut calendar.processes[slot as usize];
                process.has_handle = false;
                if process.extras.is_some() || process.status == Status::Ended {
                    drop(calendar);
                    forget_process(kernel, slot);
                }
            },
        );
    }
}

/// Drops what was kept for a process's handle.
#[inline(never)]
fn forget_process(kernel: &Kernel, slot: u32) {
    let mut calendar = kernel.calendar.borrow_mut();
    let extras = calendar.processes[slot as usize].extras.as_mut();
    let joiner = extras.and_then(|extras| extras.joiner.take());
    let leftovers = calendar.free_if_unused(slot, kernel.running.slot());
    drop(calendar);
    drop((joiner, leftovers));
}

impl<T> fmt::Debug for Process<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Process").field("slot", &self.slot).finish()
    }
}
