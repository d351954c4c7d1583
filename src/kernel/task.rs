//! A stored future of any type.
//!
//! Unlike `Box<dyn Future>`, it can lend its future out for a poll and still say what it is called.

#![allow(unsafe_code)]

use std::any::type_name;
use std::mem::ManuallyDrop;
use std::pin::Pin;
use std::ptr::NonNull;
use std::task::{Context, Poll};

use super::cached_timer::TimerId;
use super::context::with_current;
use super::future_pool::{discard, store};
use super::prefetch::prefetch_bytes;
use super::waker::waker;

struct Methods {
    poll: unsafe fn(NonNull<()>, TimerId) -> Poll<()>,
    free: unsafe fn(NonNull<()>),
    type_name: fn() -> &'static str,
    size: usize,
}

pub(super) struct Task {
    /// A stored `F`, for the `F` that `methods` was made for, owned by this task alone.
    future: Option<NonNull<()>>,
    methods: &'static Methods,
}

/// Owns a stored future.
struct Stored<F>(NonNull<F>);

impl<F> Drop for Stored<F> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: this is its only owner.
        unsafe { discard(self.0) }
    }
}

/// # Safety
/// `future` is a stored `F`, which the caller owns afterwards only if it is pending.
unsafe fn poll<F: Future + 'static>(future: NonNull<()>, own_timer: TimerId) -> Poll<()> {
    let mut stored = Stored(future.cast::<F>());
    // The waker is made here so that the compiler knows its vtable inside the future's code.
    // It owns nothing, so it needs no drop.
    let waker = ManuallyDrop::new(waker(own_timer));
    let context = &mut Context::from_waker(&waker);
    // SAFETY: the caller vouches for the pointer, and the future stays where it is until dropped.
    match unsafe { Pin::new_unchecked(stored.0.as_mut()) }.poll(context) {
        Poll::Pending => {
            std::mem::forget(stored);
            Poll::Pending
        }
        Poll::Ready(output) => {
            drop(stored);
            with_current("spawn", |kernel| kernel.keep_output(output));
            Poll::Ready(())
        }
    }
}

/// # Safety
/// `future` is a stored `F` that is not used again.
unsafe fn free<F>(future: NonNull<()>) {
    drop(Stored(future.cast::<F>()));
}

impl Task {
    #[inline]
    pub(super) fn new<F: Future + 'static>(future: F) -> Task {
        Task {
            future: Some(store(future).cast()),
            methods: const {
                &Methods {
                    poll: poll::<F>,
                    free: free::<F>,
                    type_name: type_name::<F>,
                    size: size_of::<F>(),
                }
            },
        }
    }

    /// Moves the future into a new task, and leaves this one with only the name.
    #[inline]
    pub(super) fn take(&mut self) -> Task {
        Task {
            future: self.future.take(),
            methods: self.methods,
        }
    }

    /// Undoes [`take`](Self::take).
    #[inline]
    pub(super) fn put_back(&mut self, task: Task) {
        debug_assert!(self.future.is_none());
        std::mem::forget(std::mem::replace(self, task));
    }

    /// Polls the future as the running process, and returns the task unless that has finished.
    #[inline]
    pub(super) fn poll(self, own_timer: TimerId) -> Option<Task> {
        let task = ManuallyDrop::new(self);
        let future = task.future.expect("only a task with a future is polled");
        // SAFETY: the pointer matches `methods`, and the task is kept only if it is pending.
        let poll = unsafe { (task.methods.poll)(future, own_timer) };
        poll.is_pending().then(|| ManuallyDrop::into_inner(task))
    }

    #[inline]
    pub(super) fn prefetch(&self) {
        if let Some(future) = self.future {
            prefetch_bytes(future.as_ptr().cast(), self.methods.size);
        }
    }

    /// The function that the future was written in, without its path or type parameters.
    pub(super) fn function_name(&self) -> &'static str {
        let mut rest = (self.methods.type_name)();
        while let Some(outer) = rest.strip_suffix("::{{closure}}") {
            rest = outer;
        }
        let mut depth = 0;
        let name = rest.rfind(|c: char| {
            depth += i32::from(c == '>') - i32::from(c == '<');
            depth <= 0 && c != '<'
        });
        let path = name.map_or(rest, |last| &rest[..rest.ceil_char_boundary(last + 1)]);
        path.rsplit("::").next().unwrap_or(path)
    }
}

impl Drop for Task {
    #[inline]
    fn drop(&mut self) {
        if let Some(future) = self.future {
            // SAFETY: the pointer matches `methods`, and this task is its only owner.
            unsafe { (self.methods.free)(future) }
        }
    }
}
