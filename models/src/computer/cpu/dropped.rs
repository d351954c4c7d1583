//! The record of bursts that a scheduler dropped while they still waited.
//!
//! A burst is plain data that cannot reach its `Cpu`, so it leaves a note here for the engine to find.

use std::cell::{Cell, RefCell};

use super::burst::{BurstState, Contents};

thread_local! {
    static HAS_DROPPED: Cell<bool> = const { Cell::new(false) };
    static DROPPED: RefCell<Vec<BurstState>> = const { RefCell::new(Vec::new()) };
}

impl Drop for Contents {
    #[inline]
    fn drop(&mut self) {
        if self.is_lent {
            note_dropped(self.state);
        }
    }
}

#[cold]
fn note_dropped(burst: BurstState) {
    HAS_DROPPED.set(true);
    // `try_with` fails only while the thread ends, when no scheduler is left to blame.
    let _ = DROPPED.try_with(|dropped| dropped.borrow_mut().push(burst));
}

#[inline]
pub(super) fn has_dropped() -> bool {
    HAS_DROPPED.get()
}

/// The bursts that schedulers on this thread have dropped since the last call.
pub(super) fn take_dropped() -> Vec<BurstState> {
    HAS_DROPPED.set(false);
    DROPPED.try_with(RefCell::take).unwrap_or_default()
}
