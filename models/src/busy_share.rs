//! The share of the time for which at least one of several things goes on.

use sojourn::{Level, Shared};

#[derive(Clone, Copy, Debug)]
pub(crate) struct BusyShare {
    count: Shared<u64>,
    is_busy: Level,
}

impl BusyShare {
    pub(crate) fn new(name: String) -> BusyShare {
        BusyShare {
            count: Shared::new(0),
            is_busy: Level::new(name, 0.0).unlisted(),
        }
    }

    /// Counts as busy until the result is dropped.
    pub(crate) fn begin(self) -> Busy {
        self.change(1);
        Busy(self)
    }

    pub(crate) fn mean(self) -> Option<f64> {
        self.is_busy.mean()
    }

    fn change(self, by: i64) {
        self.count.try_with(|count| {
            *count = count.saturating_add_signed(by);
            self.is_busy.set(f64::from(*count > 0));
        });
    }
}

pub(crate) struct Busy(BusyShare);

impl Drop for Busy {
    fn drop(&mut self) {
        self.0.change(-1);
    }
}
