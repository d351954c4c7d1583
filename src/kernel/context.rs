//! Which simulation the free functions and handles on this thread refer to.

#![allow(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ptr;
use std::rc::{Rc, Weak};
use std::sync::atomic::{AtomicU32, Ordering};

use super::executor::Kernel;

/// Identifies a simulation. No two in a program ever share one; `parts` relies on that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SimId(pub(super) u32);

impl SimId {
    pub(super) fn fresh() -> SimId {
        static NEXT: AtomicU32 = AtomicU32::new(0);
        let id = NEXT.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |id| id.checked_add(1));
        SimId(id.expect("a program can create at most 2^32 simulations"))
    }
}

thread_local! {
    static CURRENT: Cell<*const Kernel> = const { Cell::new(ptr::null()) };
    static ALIVE: RefCell<BTreeMap<SimId, Weak<Kernel>>> = const { RefCell::new(BTreeMap::new()) };
}

pub(super) fn register(kernel: &Rc<Kernel>) {
    ALIVE.with_borrow_mut(|alive| alive.insert(kernel.id, Rc::downgrade(kernel)));
}

pub(super) fn unregister(id: SimId) {
    // The thread's locals may be gone already if a simulation lives in one of them.
    let _ = ALIVE.try_with(|alive| alive.borrow_mut().remove(&id));
}

/// The simulation `id`, if it is alive on this thread.
pub(super) fn find(id: SimId) -> Option<Rc<Kernel>> {
    ALIVE
        .try_with(|alive| alive.borrow().get(&id).and_then(Weak::upgrade))
        .ok()?
}

/// Makes `kernel` the current simulation while `action` runs.
pub(super) fn enter<R>(kernel: &Kernel, action: impl FnOnce() -> R) -> R {
    struct Restore(*const Kernel);
    impl Drop for Restore {
        fn drop(&mut self) {
            CURRENT.set(self.0);
        }
    }
    let _restore = Restore(CURRENT.replace(kernel));
    action()
}

#[inline(always)]
pub(super) fn try_current<R>(action: impl FnOnce(Option<&Kernel>) -> R) -> R {
    // SAFETY: only `enter` sets the pointer, from a reference that outlives its call, and it
    // restores the old one on every way out. This call is nested inside that one, and the
    // reference cannot escape from `action`.
    action(unsafe { CURRENT.get().as_ref() })
}

/// Runs `action` on the current simulation. `what` names the caller in the panic if there is none.
#[inline(always)]
#[track_caller]
pub(crate) fn with_current<R>(what: &'static str, action: impl FnOnce(&Kernel) -> R) -> R {
    // SAFETY: as in `try_current`. It is spelt out again because a closure would lose the
    // caller's location.
    match unsafe { CURRENT.get().as_ref() } {
        Some(kernel) => action(kernel),
        None => outside(what),
    }
}

#[cold]
#[track_caller]
fn outside(what: &str) -> ! {
    panic!(
        "`{what}` was used outside a simulation: call it from a process, \
         or inside `Simulation::enter`"
    )
}

/// Runs `action` in the simulation `id`, whichever is current. `None` if that one is gone.
///
/// This is for destructors, which cannot choose where they run.
#[inline(always)]
pub(super) fn with_owner<R>(id: SimId, action: impl FnOnce(&Kernel) -> R) -> Option<R> {
    try_current(|current| match current {
        Some(kernel) if kernel.id == id => Some(action(kernel)),
        _ => visit(id, action),
    })
}

/// Runs `action` in the simulation `id`, which must be current, or alive while none is current.
#[inline(always)]
pub(super) fn with_own<R>(id: SimId, action: impl FnOnce(&Kernel) -> R) -> R {
    try_current(|current| match current {
        Some(kernel) if kernel.id == id => action(kernel),
        Some(_) => foreign(),
        None => visit(id, action).unwrap_or_else(|| gone()),
    })
}

#[cold]
#[inline(never)]
fn visit<R>(id: SimId, action: impl FnOnce(&Kernel) -> R) -> Option<R> {
    let kernel = find(id)?;
    Some(enter(&kernel, || action(&kernel)))
}

#[cold]
pub(super) fn foreign() -> ! {
    panic!("a part of one simulation was used inside another")
}

#[cold]
fn gone() -> ! {
    panic!("a part was used after its simulation was dropped")
}
