//! The processes that poll a mailbox as a stream.

use std::collections::BTreeSet;
use std::ptr;
use std::task::Waker;

/// Wakers, each once, in order of arrival.
#[derive(Default)]
pub(super) struct Readers {
    wakers: Vec<Waker>,
    /// The data and vtable addresses of each waker, which are what `Waker::will_wake` compares.
    known: BTreeSet<(usize, usize)>,
}

impl Readers {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.wakers.is_empty()
    }

    pub(super) fn add(&mut self, waker: &Waker) {
        // A clone can differ from its original, and it is the clone whose data stays alive.
        let waker = waker.clone();
        if self
            .known
            .insert((waker.data().addr(), ptr::from_ref(waker.vtable()).addr()))
        {
            self.wakers.push(waker);
        }
    }

    #[inline(never)]
    pub(super) fn wake_all(&mut self) {
        self.known.clear();
        self.wakers.drain(..).for_each(Waker::wake);
    }
}
