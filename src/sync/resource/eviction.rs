//! Who loses units to a preemption, or to a lower capacity.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::ops::Bound::{Excluded, Unbounded};

use super::request::{Request, without_resumption};
use super::state::{Holding, State};
use crate::kernel::{Kernel, ProcessId, ProcessKey};
use crate::stats::Measured;
use crate::sync::wait::trace_action;

/// The holdings that have units, in order, so that an eviction looks only at those it needs.
#[derive(Default)]
pub(super) struct Candidates {
    /// Keys of holdings by rank and ticket: the last is the first to go.
    order: BTreeMap<(i64, u64), usize>,
    units_by_rank: BTreeMap<i64, u64>,
}

impl Candidates {
    pub(super) fn add(&mut self, key: usize, holding: &Holding) {
        if holding.units > 0 {
            self.add_at(key, holding, holding.rank);
        }
    }

    fn add_at(&mut self, key: usize, holding: &Holding, rank: i64) {
        self.order.insert((rank, holding.ticket), key);
        *self.units_by_rank.entry(rank).or_default() += holding.units;
    }

    /// Moves `holding` to `rank`. Call it before the holding's own rank is changed.
    pub(super) fn change_rank(&mut self, key: usize, holding: &Holding, rank: i64) {
        if self.order.remove(&(holding.rank, holding.ticket)).is_some() {
            self.reduce(holding, holding.units);
            self.add_at(key, holding, rank);
        }
    }

    /// Notes that `holding` has just lost `units`.
    pub(super) fn reduce(&mut self, holding: &Holding, units: u64) {
        if holding.units == 0 {
            self.order.remove(&(holding.rank, holding.ticket));
        }
        if let Entry::Occupied(mut held) = self.units_by_rank.entry(holding.rank) {
            *held.get_mut() -= units;
            if *held.get() == 0 {
                held.remove();
            }
        }
    }

    /// Whether those less urgent than `rank` hold at least `units`.
    fn can_spare(&self, units: u64, rank: i64) -> bool {
        let mut found = 0;
        let mut weaker = self.units_by_rank.range((Excluded(rank), Unbounded));
        weaker.any(|(_, held)| {
            found += held;
            found >= units
        })
    }
}

impl State {
    /// Makes `units` free at the expense of less urgent holders, or does nothing if it cannot.
    #[cold]
    pub(super) fn preempt(
        &mut self,
        units: u64,
        rank: i64,
        asker: ProcessKey,
        kernel: &Kernel,
    ) -> bool {
        self.capacity.checked_sub(units).is_some_and(|may_stay| {
            let shortfall = self.in_use - may_stay;
            self.evict(
                shortfall,
                without_resumption(rank),
                kernel.id_of(asker),
                kernel,
            )
        })
    }

    /// Evicts holdings less urgent than `rank` to free `shortfall`, and says whether it could.
    pub(super) fn evict(
        &mut self,
        shortfall: u64,
        rank: i64,
        by: Option<ProcessId>,
        kernel: &Kernel,
    ) -> bool {
        let Some(victims) = self.victims(shortfall, rank) else {
            return false;
        };
        for key in victims {
            if let Some(victim) = kernel.id_of(self.holdings[key].holder) {
                trace_action!(
                    kernel,
                    self.label(),
                    "evicts {victim} from {}",
                    self.label()
                );
            }
            let Holding { units, ticket, .. } = self.holdings[key];
            self.take_units(key, units, kernel);
            if (Request { units, ticket }).has(Request::REQUEUES) {
                self.requeue(key, units, kernel);
            }
            self.preemptions += 1;
            let extras = self.holdings[key].extras.get_or_insert_default();
            extras.eviction = Some((kernel.now(), by));
            if let Some(watcher) = &self.holdings[key].watcher {
                watcher.wake(kernel);
            }
        }
        true
    }

    /// The holdings to evict: the least urgent first, and of those the last to arrive. Any that turn
    /// out not to be needed are spared.
    fn victims(&mut self, shortfall: u64, rank: i64) -> Option<Vec<usize>> {
        let holdings = &self.holdings;
        self.is_indexed = true;
        let candidates = self.candidates.get_or_insert_with(|| {
            let mut candidates = Candidates::default();
            for (key, holding) in holdings.iter() {
                candidates.add(key, holding);
            }
            candidates
        });
        if !candidates.can_spare(shortfall, rank) {
            return None;
        }
        let (mut victims, mut freed) = (Vec::new(), 0);
        for &key in candidates.order.values().rev() {
            if freed >= shortfall {
                break;
            }
            freed += holdings[key].units;
            victims.push(key);
        }
        victims.reverse();
        victims.retain(|key| {
            let is_needed = freed - holdings[*key].units < shortfall;
            if !is_needed {
                freed -= holdings[*key].units;
            }
            is_needed
        });
        victims.reverse();
        Some(victims)
    }
}
