//! Memory for futures: cut from large chunks, and kept for the next one of its size when a process
//! ends. The thread frees the chunks with its last simulation, if every block has come back by then.
//! So a stored value lasts until it is discarded, in whatever order things are dropped.
//!
//! Storing and discarding are `inline(always)`, so that a future is built in place and not copied.

#![allow(unsafe_code)]

use std::alloc::{self, Layout};
use std::cell::Cell;
use std::marker::PhantomData;
use std::ptr::NonNull;

/// The alignment of every block. Sizes are rounded up to a multiple of it.
const STEP: usize = 8;
/// Futures of this many steps go straight to the allocator.
const SIZES: usize = 128;
const CHUNK: Layout = Layout::new::<[u64; 2048]>();

/// A list of chunks or of unused blocks, each of which begins with the next.
struct Chain(Cell<Option<NonNull<u8>>>);

impl Chain {
    /// # Safety
    /// `block` is aligned, has room for a pointer, and is used for nothing else until it is popped.
    #[inline(always)]
    unsafe fn push(&self, block: NonNull<u8>) {
        // SAFETY: the caller's promise.
        unsafe { block.cast().write(self.0.replace(Some(block))) };
    }

    #[inline(always)]
    fn pop(&self) -> Option<NonNull<u8>> {
        let block = self.0.get()?;
        // SAFETY: `push` wrote the next there.
        self.0.set(unsafe { block.cast().read() });
        Some(block)
    }
}

struct Pool {
    /// By size.
    unused: [Chain; SIZES],
    chunks: Chain,
    /// What is left of the newest chunk.
    rest: Cell<(NonNull<u8>, usize)>,
    /// How many blocks hold a value.
    in_use: Cell<usize>,
    simulations: Cell<usize>,
}

thread_local! {
    // It has no destructor, which would cost a test in every use: see `PoolGuard`.
    static POOL: Pool = const {
        Pool {
            unused: [const { Chain(Cell::new(None)) }; SIZES],
            chunks: Chain(Cell::new(None)),
            rest: Cell::new((NonNull::dangling(), 0)),
            in_use: Cell::new(0),
            simulations: Cell::new(0),
        }
    };
}

impl Pool {
    /// A new block of `bytes`, which are a multiple of [`STEP`] and far fewer than a chunk's.
    #[inline(never)]
    fn cut(&self, bytes: usize) -> NonNull<u8> {
        if self.rest.get().1 < bytes {
            // SAFETY: the size is not zero, and the chain gets the chunk's first step.
            unsafe {
                let chunk = NonNull::new(alloc::alloc(CHUNK))
                    .unwrap_or_else(|| alloc::handle_alloc_error(CHUNK));
                self.chunks.push(chunk);
                self.rest.set((chunk.add(STEP), CHUNK.size() - STEP));
            }
        }
        let (block, left) = self.rest.get();
        // SAFETY: that is within the chunk, or its end.
        self.rest.set((unsafe { block.add(bytes) }, left - bytes));
        block
    }
}

/// The size, in steps, of the blocks that hold a `T`, if the pool has such.
const fn steps_of<T>() -> Option<usize> {
    let steps = size_of::<T>().div_ceil(STEP);
    if steps > 0 && steps < SIZES && align_of::<T>() <= STEP {
        Some(steps)
    } else {
        None
    }
}

/// Moves `value` to the heap, where it lasts until it is discarded.
#[inline(always)]
pub(super) fn store<T>(value: T) -> NonNull<T> {
    let Some(steps) = (const { steps_of::<T>() }) else {
        return NonNull::from(Box::leak(Box::new(value)));
    };
    let block = POOL.with(|pool| {
        pool.in_use.update(|count| count + 1);
        pool.unused[steps]
            .pop()
            .unwrap_or_else(|| pool.cut(steps * STEP))
    });
    // SAFETY: the block is unused, and `steps_of` has made sure that a `T` fits it.
    unsafe { block.cast().write(value) };
    block.cast()
}

/// Drops a value and gives up its memory.
///
/// # Safety
/// `value` came from [`store`] on this thread, and is not used again.
#[inline(always)]
pub(super) unsafe fn discard<T>(value: NonNull<T>) {
    let Some(steps) = (const { steps_of::<T>() }) else {
        // SAFETY: `store` boxed it.
        return drop(unsafe { Box::from_raw(value.as_ptr()) });
    };
    /// Gives a block back, even if its value's destructor panics.
    struct Vacated(NonNull<u8>, usize);
    impl Drop for Vacated {
        #[inline(always)]
        fn drop(&mut self) {
            POOL.with(|pool| {
                pool.in_use.update(|count| count - 1);
                // SAFETY: its value has been dropped, and it is at least a step long.
                unsafe { pool.unused[self.1].push(self.0) }
            });
        }
    }
    let _block = Vacated(value.cast(), steps);
    // SAFETY: the caller's promise.
    unsafe { value.drop_in_place() };
}

/// Keeps the thread's chunks for reuse. Each simulation has one.
pub(super) struct PoolGuard(PhantomData<*const ()>);

impl PoolGuard {
    pub(super) fn new() -> PoolGuard {
        POOL.with(|pool| pool.simulations.update(|count| count + 1));
        PoolGuard(PhantomData)
    }
}

impl Drop for PoolGuard {
    fn drop(&mut self) {
        POOL.with(|pool| {
            pool.simulations.update(|count| count - 1);
            if pool.simulations.get() > 0 || pool.in_use.get() > 0 {
                return;
            }
            pool.unused.iter().for_each(|blocks| blocks.0.set(None));
            pool.rest.set((NonNull::dangling(), 0));
            while let Some(chunk) = pool.chunks.pop() {
                // SAFETY: `cut` allocated it with this layout, and none of its blocks is in use.
                unsafe { alloc::dealloc(chunk.as_ptr(), CHUNK) };
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chunks_are_freed_only_once_every_value_is_discarded() {
        let has_chunks = || POOL.with(|pool| pool.chunks.0.get().is_some());
        let (last, value) = (PoolGuard::new(), store(7_u64));
        drop(last);
        assert!(has_chunks());
        // SAFETY: it came from `store`, and is not used again.
        unsafe { discard(value) };
        drop(PoolGuard::new());
        assert!(!has_chunks());
    }
}
