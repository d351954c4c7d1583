//! A hint that memory will soon be read.

#![allow(unsafe_code)]

const CACHE_LINE: usize = 64;

/// For a place of `list`, which need not exist.
#[inline]
pub(crate) fn prefetch_item<T>(list: &[T], index: usize) {
    prefetch_bytes(list.as_ptr().wrapping_add(index).cast(), size_of::<T>());
}

/// For all of a short list.
#[inline]
pub(super) fn prefetch_all<T>(list: &[T]) {
    for offset in (0..size_of_val(list)).step_by(CACHE_LINE) {
        prefetch(list.as_ptr().cast::<u8>().wrapping_add(offset));
    }
}

/// For the start, middle and end of a value, or of its first few cache lines.
#[inline]
pub(super) fn prefetch_bytes(start: *const u8, size: usize) {
    let last = size.min(3 * CACHE_LINE).saturating_sub(1);
    for offset in [0, last / 2, last] {
        prefetch(start.wrapping_add(offset));
    }
}

#[inline]
fn prefetch(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever the address, and every x86-64 CPU has SSE.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
