//! Which core a fair thread goes to as it wakes.
//!
//! Linux tries the thread's last core, then the one that it last found busy, and then searches for an idle one.
//! The busier the machine has been, the shorter that search (the kernel's `SIS_UTIL`), so a thread can queue
//! while another core is idle.

use sojourn::{Time, now};

use super::balancing::TOLERATED_PERCENT;
use super::thread::Thread;
use crate::computer::{Core, Cores};

/// In seconds, as in the kernel's tracking of load.
const HALF_LIFE: f64 = 0.032;

/// How many cores have been busy of late.
#[derive(Debug, Default)]
pub(super) struct RecentUse {
    busy: usize,
    mean: f64,
    since: Time,
}

impl RecentUse {
    fn mean(&self) -> f64 {
        let kept = (-(now() - self.since).as_secs() / HALF_LIFE).exp2();
        kept * self.mean + (1.0 - kept) * self.busy as f64
    }

    /// Notes that a core has become busy, or idle.
    pub(super) fn change(&mut self, is_busy: bool) {
        (self.mean, self.since) = (self.mean(), now());
        self.busy = if is_busy {
            self.busy + 1
        } else {
            self.busy - 1
        };
    }

    /// How many cores a search looks at: all on an idle machine, and none from a utilization of 85%.
    fn reach(&self, count: usize) -> usize {
        let pressure = self.mean() / count as f64 * TOLERATED_PERCENT as f64 / 100.0;
        (count as f64 * (1.0 - pressure * pressure)) as usize
    }
}

/// `None` for a thread that has no burst.
pub(super) fn core_to_wake_on(
    thread: &mut Thread,
    recent: &RecentUse,
    cores: &mut Cores,
) -> Option<Core> {
    let burst = thread.burst.as_ref()?;
    let Some(last) = thread.core.filter(|last| burst.may_use(*last)) else {
        return Some((cores.idle_core(burst)).unwrap_or_else(|| cores.least_loaded(burst)));
    };
    let count = cores.count();
    if count == 1 || cores.load(last) == 0 {
        return Some(last);
    }
    let may_use = |core: &Core| burst.may_use(*core);
    let searched = (last + 1..count)
        .chain(0..last)
        .filter(may_use)
        .take(recent.reach(count));
    let mut tried = (thread.found_busy.replace(last).filter(may_use).into_iter()).chain(searched);
    Some(tried.find(|core| cores.load(*core) == 0).unwrap_or(last))
}
