//! State that lives as long as its simulation, reached through small `Copy` handles.

#![allow(unsafe_code)]

use std::any::{Any, TypeId};
use std::cell::{RefCell, UnsafeCell};
use std::collections::HashMap;
use std::fmt;
use std::marker::PhantomData;
use std::num::NonZeroU64;
use std::ptr::NonNull;

use super::context::{self, SimId};
use super::executor::Kernel;

/// Owns the parts of one simulation. It only grows, and frees them when it is dropped.
#[derive(Default)]
pub(super) struct Parts {
    all: UnsafeCell<Vec<NonNull<()>>>,
    /// The same with their types. Raw, because moving a `Box` would invalidate references into it.
    owners: RefCell<Vec<NonNull<dyn Any>>>,
    singletons: RefCell<HashMap<TypeId, u32>>,
}

impl Drop for Parts {
    fn drop(&mut self) {
        for part in self.owners.get_mut().drain(..) {
            // SAFETY: the pointer came from `Box::leak` in `Handle::new`, and is freed only here.
            // The kernel is being dropped, so no handle can reach it any more.
            drop(unsafe { Box::from_raw(part.as_ptr()) });
        }
    }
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
        let part: Box<dyn Any> = Box::new(RefCell::new(value));
        let part = NonNull::from(Box::leak(part));
        kernel.parts.owners.borrow_mut().push(part);
        // SAFETY: the kernel is `!Sync`, and this and `cell` are the only uses of the vector;
        // neither keeps its reference or calls other code while holding it.
        let all = unsafe { &mut *kernel.parts.all.get() };
        let index = u32::try_from(all.len()).expect("a simulation has at most 2^32 parts");
        all.push(part.cast());
        Handle::at(kernel, index)
    }

    /// The simulation's one `T`, made on first use.
    pub(crate) fn singleton(kernel: &Kernel) -> Handle<T>
    where
        T: Default,
    {
        let singletons = &kernel.parts.singletons;
        if let Some(&index) = singletons.borrow().get(&TypeId::of::<T>()) {
            return Handle::at(kernel, index);
        }
        let handle = Handle::new(kernel, T::default());
        singletons
            .borrow_mut()
            .insert(TypeId::of::<T>(), handle.index());
        handle
    }

    /// The part at `index` must be a `RefCell<T>`.
    fn at(kernel: &Kernel, index: u32) -> Handle<T> {
        Handle {
            id: NonZeroU64::new(u64::from(index) << 32 | u64::from(kernel.id.0))
                .expect("no simulation has id 0"),
            part: PhantomData,
        }
    }

    /// # Safety
    /// `kernel` is the one that made this handle.
    #[inline(always)]
    unsafe fn cell(self, kernel: &Kernel) -> &RefCell<T> {
        // SAFETY: this kernel put a `RefCell<T>` at this index, and parts are neither moved nor
        // freed while it is borrowed. For the vector itself, see `new`.
        unsafe {
            let all = &*kernel.parts.all.get();
            all.get_unchecked(self.index() as usize).cast().as_ref()
        }
    }

    /// Borrows the part. Panics inside another simulation, or if its own is gone.
    #[inline(always)]
    pub(crate) fn with<R>(self, action: impl FnOnce(&mut T, &Kernel) -> R) -> R {
        context::with_own(
            self.sim(),
            #[inline(always)]
            // SAFETY: the kernel has this handle's id, and ids are never reused.
            move |kernel| action(&mut unsafe { self.cell(kernel) }.borrow_mut(), kernel),
        )
    }

    /// The same for a modeller's action; see [`context::within_own`].
    #[inline(always)]
    pub(crate) fn lend<R>(self, action: impl FnOnce(&mut T) -> R) -> R {
        context::within_own(
            self.sim(),
            #[inline(always)]
            // SAFETY: as in `with`.
            move |kernel| action(&mut unsafe { self.cell(kernel) }.borrow_mut()),
        )
    }

    /// Whether anybody listens to its simulation. Panics as `with` does.
    #[inline(always)]
    pub(crate) fn is_traced(self) -> bool {
        context::with_owner(self.sim(), Kernel::is_traced) == Some(true)
    }

    /// Borrows the part from a destructor: works anywhere, and is `None` if the simulation is gone.
    #[inline(always)]
    pub(crate) fn try_with<R>(self, action: impl FnOnce(&mut T, &Kernel) -> R) -> Option<R> {
        context::with_owner(
            self.sim(),
            #[inline(always)]
            // SAFETY: as in `with`.
            move |kernel| action(&mut unsafe { self.cell(kernel) }.borrow_mut(), kernel),
        )
    }

    /// Runs `action` in the part's simulation, without borrowing the part.
    pub(crate) fn enter<R>(self, action: impl FnOnce() -> R) -> R {
        context::with_own(self.sim(), |_| action())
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
