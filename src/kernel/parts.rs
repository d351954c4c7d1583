//! State that lives as long as its simulation, reached through small `Copy` handles.
//!
//! The accessors are `inline(always)` for the reason given in `context.rs`.

#![allow(unsafe_code)]

use std::any::TypeId;
use std::cell::{Cell, RefCell, RefMut, UnsafeCell};
use std::collections::HashMap;
use std::fmt;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::num::NonZeroU64;
use std::ptr::NonNull;

use super::context::{self, SimId};
use super::executor::Kernel;
use super::time::Time;

/// Owns the parts of one simulation. It only grows, and frees them when it is dropped.
pub(super) struct Parts {
    /// The id that handles to these parts carry. It is made here, so no other `Parts` has it.
    sim: SimId,
    all: UnsafeCell<Vec<NonNull<()>>>,
    /// The parts of `all` again, as trait objects. Raw, because moving a `Box` would invalidate references into it.
    owners: RefCell<Vec<NonNull<dyn AnyPart>>>,
    singletons: RefCell<HashMap<TypeId, u32>>,
}

impl Parts {
    pub(super) fn new() -> Parts {
        Parts {
            sim: SimId::fresh(),
            all: UnsafeCell::default(),
            owners: RefCell::default(),
            singletons: RefCell::default(),
        }
    }

    #[inline]
    pub(super) fn sim(&self) -> SimId {
        self.sim
    }

    pub(super) fn len(&self) -> usize {
        self.owners.borrow().len()
    }

    /// Drops the value of a part, unless it is in use. Its handles then find it gone.
    pub(super) fn drop_value(&self, index: u32) {
        let part = self.owners.borrow()[index as usize];
        // SAFETY: parts are freed only with `self`.
        unsafe { part.as_ref() }.drop_value();
    }
}

impl Drop for Parts {
    fn drop(&mut self) {
        for part in self.owners.get_mut().drain(..) {
            // SAFETY: the pointer came from `Box::leak` in `Handle::new`, and is freed only here.
            // Every reference to a part borrows `self`, so there is none.
            drop(unsafe { Box::from_raw(part.as_ptr()) });
        }
    }
}

struct Part<T> {
    /// Stays borrowed once the value is dropped, so that the borrow check also refuses a dropped part.
    value: RefCell<ManuallyDrop<T>>,
    is_dropped: Cell<bool>,
}

trait AnyPart {
    fn drop_value(&self);
}

impl<T> AnyPart for Part<T> {
    fn drop_value(&self) {
        if let Ok(value) = self.value.try_borrow_mut() {
            let mut value = ManuallyDrop::new(value);
            self.is_dropped.set(true);
            // SAFETY: the borrow never ends, and the flag is set, so the value is not used again.
            unsafe { ManuallyDrop::drop(&mut **value) }
        }
    }
}

impl<T> Drop for Part<T> {
    fn drop(&mut self) {
        if !self.is_dropped.get() {
            // SAFETY: it has not been dropped, and this is its last use.
            unsafe { ManuallyDrop::drop(self.value.get_mut()) }
        }
    }
}

impl<T> Part<T> {
    /// `None` if the value has been dropped.
    #[inline(always)]
    fn try_borrow(&self) -> Option<RefMut<'_, ManuallyDrop<T>>> {
        let value = self.value.try_borrow_mut().ok();
        if value.is_none() && !self.is_dropped.get() {
            unavailable(&self.is_dropped)
        }
        value
    }

    #[inline(always)]
    fn borrow(&self) -> RefMut<'_, ManuallyDrop<T>> {
        (self.value.try_borrow_mut()).unwrap_or_else(|_| unavailable(&self.is_dropped))
    }
}

#[cold]
#[inline(never)]
fn unavailable(is_dropped: &Cell<bool>) -> ! {
    if is_dropped.get() {
        panic!(
            "a destructor used a value that its simulation had dropped already: \
             make that value earlier, or use `try_with`"
        )
    }
    panic!("a part was used while it was already borrowed")
}

/// Refers to a `T` in one simulation. Neither `Send` nor covariant.
pub(crate) struct Handle<T> {
    /// The part's index above the simulation's id, in one word so that it is copied as one.
    id: NonZeroU64,
    part: PhantomData<*mut T>,
}

impl<T> Handle<T> {
    #[inline(always)]
    fn sim(self) -> SimId {
        SimId(self.id.get() as u32)
    }

    #[inline(always)]
    pub(crate) fn index(self) -> u32 {
        (self.id.get() >> 32) as u32
    }
}

impl<T: 'static> Handle<T> {
    pub(crate) fn new(kernel: &Kernel, value: T) -> Handle<T> {
        let part: Box<dyn AnyPart> = Box::new(Part {
            value: RefCell::new(ManuallyDrop::new(value)),
            is_dropped: Cell::new(false),
        });
        let part = NonNull::from(Box::leak(part));
        kernel.parts.owners.borrow_mut().push(part);
        // SAFETY: the kernel is `!Sync`, and this and `part` are the only uses of the vector;
        // neither keeps its reference or calls other code while holding it.
        let all = unsafe { &mut *kernel.parts.all.get() };
        let index = u32::try_from(all.len()).expect("a simulation has at most 2^32 parts");
        all.push(part.cast());
        // SAFETY: it has just been put there.
        unsafe { Handle::at(&kernel.parts, index) }
    }

    /// The simulation's one `T`, made on first use.
    pub(crate) fn singleton(kernel: &Kernel) -> Handle<T>
    where
        T: Default,
    {
        let singletons = &kernel.parts.singletons;
        if let Some(&index) = singletons.borrow().get(&TypeId::of::<T>()) {
            // SAFETY: the table has only indices of parts of the types that it files them under.
            return unsafe { Handle::at(&kernel.parts, index) };
        }
        let handle = Handle::new(kernel, T::default());
        singletons
            .borrow_mut()
            .insert(TypeId::of::<T>(), handle.index());
        handle
    }

    /// # Safety
    /// `parts` has a `Part<T>` at `index`.
    unsafe fn at(parts: &Parts, index: u32) -> Handle<T> {
        Handle {
            id: NonZeroU64::new(u64::from(index) << 32 | u64::from(parts.sim.0))
                .expect("no simulation has id 0"),
            part: PhantomData,
        }
    }

    /// # Safety
    /// `kernel` is the one that made this handle.
    #[inline(always)]
    unsafe fn part(self, kernel: &Kernel) -> &Part<T> {
        // SAFETY: this kernel put a `Part<T>` at this index, and parts are neither moved nor
        // freed while it is borrowed. For the vector itself, see `new`.
        unsafe {
            let all = &*kernel.parts.all.get();
            all.get_unchecked(self.index() as usize).cast().as_ref()
        }
    }

    /// Borrows the part. Panics inside another simulation, or if its own is gone.
    #[inline(always)]
    pub(crate) fn with<R>(self, action: impl FnOnce(&mut T, &Kernel) -> R) -> R {
        context::in_sim(
            self.sim(),
            #[inline(always)]
            // SAFETY: the kernel has this handle's id, and ids are never reused.
            move |kernel| action(&mut unsafe { self.part(kernel) }.borrow(), kernel),
        )
    }

    /// Like `with`, for a modeller's action; see [`context::in_sim_outlined`].
    #[inline(always)]
    pub(crate) fn lend<R>(self, action: impl FnOnce(&mut T) -> R) -> R {
        context::in_sim_outlined(
            self.sim(),
            #[inline(always)]
            // SAFETY: as in `with`.
            move |kernel| action(&mut unsafe { self.part(kernel) }.borrow()),
        )
    }

    /// Whether the part's simulation is traced. False once that simulation is gone.
    #[inline(always)]
    pub(crate) fn is_traced(self) -> bool {
        #[cold]
        #[inline(never)]
        fn look_up(sim: SimId) -> bool {
            context::try_in_sim(sim, Kernel::is_traced) == Some(true)
        }
        context::if_untraced(self.sim(), |_| Some(())).is_none() && look_up(self.sim())
    }

    /// Tries the usual case of a statistic's update, which is given the time. `None` if `update` says so, or
    /// if the part is traced or not at hand. The caller then goes through [`with`](Self::with).
    #[inline(always)]
    pub(crate) fn try_untraced<R>(
        self,
        update: impl FnOnce(&mut T, Time) -> Option<R>,
    ) -> Option<R> {
        context::if_untraced(
            self.sim(),
            #[inline(always)]
            move |kernel| {
                let now = kernel.now();
                // SAFETY: as in `with`.
                let mut value = unsafe { self.part(kernel) }.value.try_borrow_mut().ok()?;
                update(&mut value, now)
            },
        )
    }

    /// Borrows the part from a destructor: works anywhere, and is `None` if the part is gone.
    #[inline(always)]
    pub(crate) fn try_with<R>(self, action: impl FnOnce(&mut T, &Kernel) -> R) -> Option<R> {
        context::try_in_sim(
            self.sim(),
            #[inline(always)]
            move |kernel| {
                // SAFETY: as in `with`.
                let mut value = unsafe { self.part(kernel) }.try_borrow()?;
                Some(action(&mut value, kernel))
            },
        )?
    }

    /// Runs `action` in the part's simulation, without borrowing the part.
    pub(crate) fn enter<R>(self, action: impl FnOnce() -> R) -> R {
        context::in_sim(self.sim(), |_| action())
    }

    /// Like `enter`, for a small action on the kernel.
    #[inline(always)]
    pub(crate) fn in_kernel<R>(self, action: impl FnOnce(&Kernel) -> R) -> R {
        context::in_sim(self.sim(), action)
    }
}

impl<T> Clone for Handle<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Handle<T> {}

impl<T> PartialEq for Handle<T> {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl<T> Eq for Handle<T> {}

impl<T> fmt::Debug for Handle<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "part {}", self.index())
    }
}
