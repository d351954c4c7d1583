//! Which simulation the free functions and handles on this thread refer to.
//!
//! Every use of a handle passes through here, with a closure. `inline(always)` makes that a comparison
//! and a load; the compiler would otherwise leave a call, since each closure has two uses.

#![allow(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::mem::ManuallyDrop;
use std::ptr;
use std::rc::{Rc, Weak};
use std::sync::atomic::{AtomicU32, Ordering};

use tracing::dispatcher::{self, DefaultGuard};

use super::executor::Kernel;

/// Identifies a simulation. No two in a program ever share one, and none has 0: the `unsafe` here
/// and in `parts` relies on that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SimId(pub(super) u32);

impl SimId {
    pub(super) fn fresh() -> SimId {
        static NEXT: AtomicU32 = AtomicU32::new(1);
        let id = NEXT.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |id| id.checked_add(1));
        SimId(id.expect("a program can create at most 2^32 simulations"))
    }
}

/// The current kernel, with its id at hand for the check that every use of a handle makes.
#[derive(Clone, Copy)]
struct Current {
    kernel: *const Kernel,
    id: SimId,
}

thread_local! {
    static CURRENT: Cell<Current> = const { Cell::new(Current { kernel: ptr::null(), id: SimId(0) }) };
    /// The current simulation's id if that is not traced, and otherwise 0. One comparison then tells both.
    static UNTRACED: Cell<SimId> = const { Cell::new(SimId(0)) };
    static ALIVE: RefCell<BTreeMap<SimId, Weak<Kernel>>> = const { RefCell::new(BTreeMap::new()) };
}

pub(super) fn register(kernel: &Rc<Kernel>) {
    ALIVE.with_borrow_mut(|alive| alive.insert(kernel.parts.sim(), Rc::downgrade(kernel)));
}

pub(super) fn unregister(id: SimId) {
    // The thread's locals may be gone already if a simulation lives in one of them.
    let _ = ALIVE.try_with(|alive| alive.borrow_mut().remove(&id));
}

/// The simulation `id`, if it is alive on this thread.
fn find(id: SimId) -> Option<Rc<Kernel>> {
    ALIVE
        .try_with(|alive| alive.borrow().get(&id).and_then(Weak::upgrade))
        .ok()?
}

/// Keeps a simulation current, with its subscriber, until dropped.
struct Entered {
    before: Current,
    _subscriber: Option<DefaultGuard>,
}

impl Entered {
    /// # Safety
    /// The result is dropped while `kernel` is alive, and before any that was made earlier.
    unsafe fn new(kernel: &Kernel) -> Entered {
        let entered = Entered {
            _subscriber: kernel.subscriber.get().map(dispatcher::set_default),
            before: CURRENT.get(),
        };
        UNTRACED.set(SimId(0));
        let id = kernel.parts.sim();
        CURRENT.set(Current { kernel, id });
        // A subscriber's filter may ask for the current simulation, so this comes second.
        kernel.traced.set(Kernel::is_subscriber_interested());
        note_whether_traced();
        entered
    }
}

impl Drop for Entered {
    fn drop(&mut self) {
        CURRENT.set(self.before);
        note_whether_traced();
    }
}

fn note_whether_traced() {
    let is_untraced = try_current(Kernel::is_traced) == Some(false);
    UNTRACED.set(if is_untraced {
        CURRENT.get().id
    } else {
        SimId(0)
    });
}

/// Runs `action` if the simulation `id` is current and is not traced.
#[inline(always)]
pub(super) fn if_untraced<R>(id: SimId, action: impl FnOnce(&Kernel) -> Option<R>) -> Option<R> {
    if UNTRACED.get() != id {
        std::hint::cold_path();
        return None;
    }
    // SAFETY: no simulation has id 0, so this one is current; the rest is as in `with_current`.
    action(unsafe { &*CURRENT.get().kernel })
}

/// Makes `kernel` the current simulation while `action` runs.
pub(super) fn enter<R>(kernel: &Kernel, action: impl FnOnce() -> R) -> R {
    // SAFETY: the guard is dropped at the end of this call.
    let _entered = unsafe { Entered::new(kernel) };
    action()
}

/// An [`Entered`] for a simulation that is found by its id. The fields are dropped in this order.
struct EnteredById {
    _entered: Entered,
    _kernel: Rc<Kernel>,
}

impl EnteredById {
    /// # Safety
    /// The result is dropped before the calling function ends.
    #[cold]
    #[inline(never)]
    unsafe fn begin(id: SimId) -> Box<EnteredById> {
        if !CURRENT.get().kernel.is_null() {
            foreign()
        }
        let kernel = find(id).unwrap_or_else(|| gone());
        Box::new(EnteredById {
            // SAFETY: the result keeps the kernel alive, and the caller keeps the order.
            _entered: unsafe { Entered::new(&kernel) },
            _kernel: kernel,
        })
    }
}

/// Runs `action` on the current simulation. `what` names the caller in the panic if there is none.
#[inline(always)]
#[track_caller]
pub(crate) fn with_current<R>(what: &'static str, action: impl FnOnce(&Kernel) -> R) -> R {
    // SAFETY: the kernel outlives the `Entered` that made it current. This call is nested inside
    // the one that has that, and the reference cannot escape from `action`.
    match unsafe { CURRENT.get().kernel.as_ref() } {
        Some(kernel) => action(kernel),
        None => outside(what),
    }
}

/// Runs `action` on the current simulation, if there is one.
#[inline(always)]
pub(crate) fn try_current<R>(action: impl FnOnce(&Kernel) -> R) -> Option<R> {
    (!CURRENT.get().kernel.is_null()).then(|| with_current("", action))
}

#[cold]
#[track_caller]
fn outside(what: &str) -> ! {
    panic!(
        "`{what}` was used outside a simulation: call it from a process, \
         or inside `Simulation::enter`"
    )
}

/// Runs `action` if the simulation `id` is current, and otherwise hands it to `elsewhere`.
///
/// The action is compiled twice, so hot callers mark theirs `#[inline(always)]`.
#[inline(always)]
fn dispatch<A: FnOnce(&Kernel) -> R, R, T>(
    id: SimId,
    action: A,
    here: impl FnOnce(R) -> T,
    elsewhere: impl FnOnce(SimId, A) -> T,
) -> T {
    let current = CURRENT.get();
    if current.id != id {
        return elsewhere(id, action);
    }
    // SAFETY: no simulation has id 0, so one is current; the rest is as in `with_current`.
    here(action(unsafe { &*current.kernel }))
}

/// Runs `action` in the simulation `id`, whichever is current. `None` if that one is gone.
///
/// This is for destructors, which cannot choose where they run.
#[inline(always)]
pub(super) fn try_in_sim<R>(id: SimId, action: impl FnOnce(&Kernel) -> R) -> Option<R> {
    dispatch(id, action, Some, |id, action| *enter_other(id, action))
}

/// Runs `action` in the simulation `id`, which must be current, or alive while none is current.
#[inline(always)]
pub(super) fn in_sim<R>(id: SimId, action: impl FnOnce(&Kernel) -> R) -> R {
    dispatch(id, action, std::convert::identity, |id, action| {
        *enter_from_outside(id, action)
    })
}

/// Like [`in_sim`], for a modeller's action, which may be large. `in_sim` compiles its action twice;
/// this compiles it once, at the cost of one more branch.
#[inline(always)]
pub(super) fn in_sim_outlined<R>(id: SimId, action: impl FnOnce(&Kernel) -> R) -> R {
    /// Keeps the destructor of the rare `Some` out of the caller's code.
    struct MaybeEntered(ManuallyDrop<Option<Box<EnteredById>>>);
    impl Drop for MaybeEntered {
        #[inline(always)]
        fn drop(&mut self) {
            #[cold]
            #[inline(never)]
            fn end(_: Box<EnteredById>) {}
            if let Some(entered) = self.0.take() {
                end(entered);
            }
        }
    }
    // SAFETY: the guard is dropped at the end of this call.
    let entered = (CURRENT.get().id != id).then(|| unsafe { EnteredById::begin(id) });
    let _entered = MaybeEntered(ManuallyDrop::new(entered));
    // SAFETY: the simulation is current now; the rest is as in `with_current`.
    action(unsafe { &*CURRENT.get().kernel })
}

// These cold paths box their results. Returning one in place would make the compiler keep the hot
// path's result in memory too, and not in registers.
#[cold]
#[inline(never)]
fn enter_other<R>(id: SimId, action: impl FnOnce(&Kernel) -> R) -> Box<Option<R>> {
    Box::new(find(id).map(|kernel| kernel.enter(|| action(&kernel))))
}

#[cold]
#[inline(never)]
fn enter_from_outside<R>(id: SimId, action: impl FnOnce(&Kernel) -> R) -> Box<R> {
    Box::new(in_sim_outlined(id, action))
}

#[cold]
pub(super) fn foreign() -> ! {
    panic!("a part of one simulation was used inside another")
}

#[cold]
fn gone() -> ! {
    panic!("a part was used after its simulation was dropped")
}
