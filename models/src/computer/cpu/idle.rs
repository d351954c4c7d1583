//! The order in which idle cores get work: the fastest first, then the one that worked last, whose
//! records are still in the cache, and then the lowest.

use std::collections::BTreeSet;

use sojourn::now;

use super::burst::Core;
use super::min_tree::MinTree;
use super::records::CoreRecord;

/// The key of a core that is awake. A sleeping core's key has, from the high bits down: the rank of
/// its speed, the inverted time at which it went to sleep, and its number.
const AWAKE: u128 = u128::MAX;

pub(super) struct IdleCores {
    sleepers: MinTree<u128>,
    count: usize,
    /// The cores that pick at this instant, by their speeds' ranks. `None` if all are equally fast.
    choosing: Option<BTreeSet<(u32, Core)>>,
}

impl IdleCores {
    /// All cores start awake, and about to pick.
    pub(super) fn new(cores: &[CoreRecord]) -> IdleCores {
        let ranks = cores.iter().map(|core| core.speed_rank);
        let is_mixed = ranks.clone().any(|rank| rank > 0);
        IdleCores {
            sleepers: MinTree::new(cores.iter().map(|_| AWAKE)),
            count: 0,
            choosing: is_mixed.then(|| ranks.zip(0..).collect()),
        }
    }

    #[inline]
    pub(super) fn count(&self) -> usize {
        self.count
    }

    pub(super) fn has_mixed_speeds(&self) -> bool {
        self.choosing.is_some()
    }

    #[inline]
    pub(super) fn best(&self, among: Option<&[Core]>) -> Option<Core> {
        let key = match among {
            None => self.sleepers.least(),
            Some(cores) => cores.iter().map(|&core| self.sleepers.get(core)).min()?,
        };
        (key != AWAKE).then_some(key as u32 as Core)
    }

    #[inline]
    pub(super) fn sleep(&mut self, core: Core, record: &CoreRecord) {
        self.count += 1;
        let key = u128::from(record.speed_rank) << 96 | u128::from(!now().as_nanos()) << 32;
        self.sleepers.set(core, key | core as u128);
    }

    #[inline]
    pub(super) fn wake(&mut self, core: Core, record: &CoreRecord) {
        self.count -= 1;
        self.sleepers.set(core, AWAKE);
        self.will_choose(core, record);
    }

    #[inline(always)]
    pub(super) fn will_choose(&mut self, core: Core, record: &CoreRecord) {
        if let Some(choosing) = &mut self.choosing {
            insert(choosing, (record.speed_rank, core));
        }
    }

    #[inline(always)]
    pub(super) fn has_chosen(&mut self, core: Core, record: &CoreRecord) {
        if let Some(choosing) = &mut self.choosing {
            remove(choosing, (record.speed_rank, core));
        }
    }

    /// Whether a core that is faster than this one has yet to choose at this instant.
    #[inline]
    pub(super) fn is_faster_choosing(&self, record: &CoreRecord) -> bool {
        let first = self.choosing.as_ref().and_then(BTreeSet::first);
        first.is_some_and(|(rank, _)| *rank < record.speed_rank)
    }
}

// Apart, so that cores that are all alike pay only for a test.
#[inline(never)]
fn insert(choosing: &mut BTreeSet<(u32, Core)>, core: (u32, Core)) {
    choosing.insert(core);
}

#[inline(never)]
fn remove(choosing: &mut BTreeSet<(u32, Core)>, core: (u32, Core)) {
    choosing.remove(&core);
}
