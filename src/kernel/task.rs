//! A boxed future of any type.
//!
//! Unlike `Box<dyn Future>`, it can lend its future out for a poll and still say what it is called.

#![allow(unsafe_code)]

use std::any::{Any, type_name};
use std::pin::Pin;
use std::ptr::NonNull;
use std::task::{Context, Poll};

use super::prefetch::prefetch;

/// What a process returned, if somebody can still ask for it.
pub(super) type Output = Option<Box<dyn Any>>;

struct Methods {
    poll: unsafe fn(NonNull<()>, &mut Context<'_>, Option<&mut Output>) -> Poll<()>,
    free: unsafe fn(NonNull<()>),
    type_name: fn() -> &'static str,
}

pub(super) struct Task {
    /// A `Box<F>` for the `F` that `methods` was made for, owned by this task alone.
    future: Option<NonNull<()>>,
    methods: &'static Methods,
}

/// # Safety
/// `future` is the `Box<F>` of a live [`Task`], borrowed exclusively.
unsafe fn poll<F: Future + 'static>(
    future: NonNull<()>,
    context: &mut Context<'_>,
    kept: Option<&mut Output>,
) -> Poll<()> {
    // SAFETY: the caller vouches for the pointer, and the future stays in its box until `free`.
    let future = unsafe { Pin::new_unchecked(future.cast::<F>().as_mut()) };
    future.poll(context).map(|output| {
        if let Some(kept) = kept {
            *kept = Some(Box::new(output));
        }
    })
}

/// # Safety
/// `future` is a `Box<F>` that is not used again.
unsafe fn free<F>(future: NonNull<()>) {
    // SAFETY: the caller's promise.
    drop(unsafe { Box::from_raw(future.cast::<F>().as_ptr()) });
}

impl Task {
    #[inline]
    pub(super) fn new<F: Future + 'static>(future: F) -> Task {
        Task {
            future: Some(NonNull::from(Box::leak(Box::new(future))).cast()),
            methods: const {
                &Methods {
                    poll: poll::<F>,
                    free: free::<F>,
                    type_name: type_name::<F>,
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

    /// Polls the future. Its output goes into `kept`, if that is given.
    #[inline]
    pub(super) fn poll(
        &mut self,
        context: &mut Context<'_>,
        kept: Option<&mut Output>,
    ) -> Poll<()> {
        let future = self.future.expect("only a task with a future is polled");
        // SAFETY: the pointer matches `methods`, and `&mut self` makes the borrow exclusive.
        unsafe { (self.methods.poll)(future, context, kept) }
    }

    #[inline]
    pub(super) fn prefetch(&self) {
        // A small future can still straddle two cache lines.
        let start = self
            .future
            .map_or(std::ptr::null(), |future| future.as_ptr().cast::<u8>());
        prefetch(start);
        prefetch(start.wrapping_add(40));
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
