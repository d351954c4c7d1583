//! Wakers that are plain numbers.
//!
//! A waker's data is the id of its process's own timer, never a pointer. So it needs no allocation
//! or reference count, and is sound on any thread and at any later time. One that outlives its
//! process can at worst cause a spurious poll.

#![allow(unsafe_code)]

use std::collections::{BTreeMap, BTreeSet};
use std::ptr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{RawWaker, RawWakerVTable, Waker};

use super::cached_timer::TimerId;
use super::context::{self, SimId};
use super::executor::Kernel;

const _: () = assert!(usize::BITS >= 64, "sojourn needs a 64-bit target");

static METHODS: RawWakerVTable =
    RawWakerVTable::new(|data| RawWaker::new(data, &METHODS), wake, wake, |_| {});

#[inline]
pub(super) fn waker(own_timer: TimerId) -> Waker {
    // SAFETY: the data is never dereferenced and owns nothing, and `wake` is thread-safe.
    unsafe { Waker::new(ptr::without_provenance(own_timer.0 as usize), &METHODS) }
}

/// The own timer of the process that `waker` wakes directly, if any.
#[inline]
pub(super) fn own_timer(waker: &Waker) -> Option<TimerId> {
    ptr::eq(waker.vtable(), &METHODS).then(|| TimerId(waker.data().addr() as u64))
}

#[inline]
fn unpack(data: *const ()) -> (SimId, u32) {
    let own_timer = TimerId(data.addr() as u64);
    (own_timer.sim(), own_timer.timer().slot() as u32)
}

fn wake(data: *const ()) {
    let (sim, slot) = unpack(data);
    if context::try_in_sim(
        sim,
        #[inline]
        move |kernel| kernel.wake(slot),
    )
    .is_none()
    {
        wake_from_other_thread(sim, slot);
    }
}

#[cold]
fn wake_from_other_thread(sim: SimId, slot: u32) {
    if let Some(inbox) = lock(&INBOXES).get(&sim) {
        lock(&inbox.slots).insert(slot);
        inbox.has_mail.store(true, Ordering::Release);
    }
}

/// Whom to wake when something is ready: the waker that the waiting future was last polled with.
pub(crate) enum Wakeup {
    /// The kernel's own waker, which is the usual case.
    Process(u32),
    /// The waker of a combinator such as `FuturesUnordered`.
    Foreign(Waker),
}

impl Wakeup {
    #[inline]
    pub(crate) fn new(waker: &Waker, kernel: &Kernel) -> Wakeup {
        match own_slot(waker, kernel) {
            Some(slot) => Wakeup::Process(slot),
            None => Wakeup::Foreign(waker.clone()),
        }
    }

    #[inline]
    pub(crate) fn wake(&self, kernel: &Kernel) {
        match self {
            Wakeup::Process(slot) => kernel.wake(*slot),
            Wakeup::Foreign(waker) => waker.wake_by_ref(),
        }
    }
}

/// The process of `kernel` that `waker` wakes directly, if any.
#[inline]
pub(super) fn own_slot(waker: &Waker, kernel: &Kernel) -> Option<u32> {
    let (sim, slot) = unpack(waker.data());
    (ptr::eq(waker.vtable(), &METHODS) && sim == kernel.id).then_some(slot)
}

static INBOXES: Mutex<BTreeMap<SimId, Arc<Mail>>> = Mutex::new(BTreeMap::new());

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
struct Mail {
    has_mail: AtomicBool,
    slots: Mutex<BTreeSet<u32>>,
}

/// Collects wakes from other threads.
pub(super) struct Inbox {
    sim: SimId,
    mail: Arc<Mail>,
}

impl Inbox {
    pub(super) fn open(sim: SimId) -> Inbox {
        let mail = Arc::<Mail>::default();
        lock(&INBOXES).insert(sim, Arc::clone(&mail));
        Inbox { sim, mail }
    }

    #[inline]
    pub(super) fn has_mail(&self) -> bool {
        self.mail.has_mail.load(Ordering::Acquire)
    }

    #[cold]
    pub(super) fn collect(&self) -> BTreeSet<u32> {
        self.mail.has_mail.store(false, Ordering::Release);
        std::mem::take(&mut *lock(&self.mail.slots))
    }
}

impl Drop for Inbox {
    fn drop(&mut self) {
        lock(&INBOXES).remove(&self.sim);
    }
}
