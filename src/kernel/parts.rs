//! State that lives as long as its simulation, reached through small `Copy` handles.

#![allow(unsafe_code)]

use std::any::{Any, TypeId};
use std::cell::{RefCell, UnsafeCell};
use std::collections::HashMap;
use std::fmt;
use std::marker::PhantomData;
use std::ptr::NonNull;

use super::context::{self, SimId};
use super::executor::Kernel;

/// Owns the parts of one simulation. It only grows, and frees them when it is dropped.
#[derive(Default)]
pub(super) struct Parts {
    // Raw pointers, because moving a `Box` would invalidate references into it.
    all: UnsafeCell<Vec<NonNull<dyn Any>>>,
    singletons: RefCell<HashMap<TypeId, u32>>,
}

impl Drop for Parts {
    fn drop(&mut self) {
        for part in self.all.get_mut().drain(..) {
            // SAFETY: the pointer came from `Box::leak` in `Handle::new`, and is freed only here.
            // The kernel is being dropped, so no handle can reach it any more.
            drop(unsafe { Box::from_raw(part.as_ptr()) });
        }
    }
}

/// Refers to a `T` in one simulation. Neither `Send` nor covariant.
pub(crate) struct Handle<T> {
    sim: SimId,
    index: u32,
    part: PhantomData<*mut T>,
}

impl<T: 'static> Handle<T> {
    pub(crate) fn new(kernel: &Kernel, value: T) -> Handle<T> {
        let part: Box<dyn Any> = Box::new(RefCell::new(value));
        // SAFETY: the kernel is `!Sync`, and this and `cell` are the only uses of the vector;
        // neither keeps its reference or calls other code while holding it.
        let all = unsafe { &mut *kernel.parts.all.get() };
        let index = u32::try_from(all.len()).expect("a simulation has at most 2^32 parts");
        all.push(NonNull::from(Box::leak(part)));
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
            .insert(TypeId::of::<T>(), handle.index);
        handle
    }

    /// The part at `index` must be a `RefCell<T>`.
    fn at(kernel: &Kernel, index: u32) -> Handle<T> {
        Handle {
            sim: kernel.id,
            index,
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
            all.get_unchecked(self.index as usize).cast().as_ref()
        }
    }

    /// Borrows the part. Panics inside another simulation, or if its own is gone.
    #[inline(always)]
    pub(crate) fn with<R>(self, action: impl FnOnce(&mut T, &Kernel) -> R) -> R {
        context::with_own(
            self.sim,
            #[inline(always)]
            // SAFETY: the kernel has this handle's id, and ids are never reused.
            move |kernel| action(&mut unsafe { self.cell(kernel) }.borrow_mut(), kernel),
        )
    }

    /// Borrows the part from a destructor: works anywhere, and is `None` if the simulation is gone.
    #[inline(always)]
    pub(crate) fn try_with<R>(self, action: impl FnOnce(&mut T, &Kernel) -> R) -> Option<R> {
        context::with_owner(
            self.sim,
            #[inline(always)]
            // SAFETY: as in `with`.
            move |kernel| action(&mut unsafe { self.cell(kernel) }.borrow_mut(), kernel),
        )
    }

    /// Runs `action` in the part's simulation, without borrowing the part.
    pub(crate) fn enter<R>(self, action: impl FnOnce() -> R) -> R {
        context::with_own(self.sim, |_| action())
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
        (self.sim, self.index) == (other.sim, other.index)
    }
}

impl<T> Eq for Handle<T> {}

impl<T> fmt::Debug for Handle<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "part {}", self.index)
    }
}
