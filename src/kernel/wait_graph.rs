//! Finding processes that can never go on.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::deadlock::{Blocked, Deadlock};
use super::executor::Kernel;
use super::process_id::ProcessKey;
use super::waiting::{Blame, Blockage};

/// Processes point at the blockages where they wait, and those at the processes that they blame.
pub(crate) struct WaitGraph<'a> {
    kernel: &'a Kernel,
    blockages: Vec<Blockage>,
    waits_at: BTreeMap<ProcessKey, Vec<usize>>,
    blamed_for: BTreeMap<ProcessKey, Vec<usize>>,
}

impl<'a> WaitGraph<'a> {
    pub(crate) fn new(kernel: &'a Kernel, mut blockages: Vec<Blockage>) -> WaitGraph<'a> {
        let (mut waits_at, mut blamed_for) = (
            BTreeMap::<_, Vec<usize>>::new(),
            BTreeMap::<_, Vec<usize>>::new(),
        );
        let mut calendar = kernel.calendar.borrow_mut();
        for (index, blockage) in blockages.iter_mut().enumerate() {
            blockage
                .waits
                .retain(|wait| calendar.alive(wait.process).is_some());
            blockage
                .blamed
                .retain(|process| calendar.alive(*process).is_some());
            blockage.blamed.sort_by_key(|process| process.serial);
            blockage.blamed.dedup();
            blockage
                .waits
                .iter()
                .for_each(|wait| waits_at.entry(wait.process).or_default().push(index));
            blockage
                .blamed
                .iter()
                .for_each(|process| blamed_for.entry(*process).or_default().push(index));
        }
        WaitGraph {
            kernel,
            blockages,
            waits_at,
            blamed_for,
        }
    }

    fn name(&self, process: ProcessKey) -> String {
        self.kernel.calendar.borrow().name_of(process.slot)
    }

    fn waiters(&self, blockage: usize) -> impl Iterator<Item = ProcessKey> {
        self.blockages[blockage]
            .waits
            .iter()
            .map(|wait| wait.process)
    }

    /// The waits of the processes that `include` picks, oldest process first.
    pub(crate) fn describe(&self, include: impl Fn(&ProcessKey) -> bool) -> Vec<Blocked> {
        let mut all = Vec::new();
        for blockage in &self.blockages {
            let blamed: Arc<[String]> = blockage
                .blamed
                .iter()
                .map(|process| self.name(*process))
                .collect();
            for wait in blockage.waits.iter().filter(|wait| include(&wait.process)) {
                let blocked = Blocked {
                    process: self.name(wait.process),
                    wanted: wait.wanted.clone(),
                    blamed: Arc::clone(&blamed),
                    blame: blockage.blame,
                    location: wait.location,
                };
                all.push((wait.process.serial, blocked));
            }
        }
        all.sort_by_key(|(serial, _)| *serial);
        all.into_iter().map(|(_, blocked)| blocked).collect()
    }

    /// `start`, and every process that waits, however indirectly, for one of those.
    fn with_dependants(&self, start: impl Iterator<Item = ProcessKey>) -> BTreeSet<ProcessKey> {
        self.spread(start, &self.blamed_for, |blockage| {
            self.waiters(blockage).collect()
        })
    }

    fn spread(
        &self,
        start: impl Iterator<Item = ProcessKey>,
        edges: &BTreeMap<ProcessKey, Vec<usize>>,
        beyond: impl Fn(usize) -> Vec<ProcessKey>,
    ) -> BTreeSet<ProcessKey> {
        let (mut reached, mut crossed) = (BTreeSet::new(), BTreeSet::new());
        let mut pending: Vec<ProcessKey> = start.collect();
        while let Some(process) = pending.pop() {
            if reached.insert(process) {
                let fresh = edges
                    .get(&process)
                    .into_iter()
                    .flatten()
                    .filter(|blockage| crossed.insert(**blockage));
                pending.extend(fresh.flat_map(|blockage| beyond(*blockage)));
            }
        }
        reached
    }

    pub(crate) fn deadlock(&self) -> Option<Deadlock> {
        let mut calendar = self.kernel.timers();
        let (is_idle, scheduled) = (calendar.is_idle(), calendar.scheduled_slots());
        drop(calendar);

        // While anything is scheduled, a wait that anybody could end may yet be ended. That goes for a
        // hold without end too: those who queue behind it are not deadlocked, but served too late.
        let may_go_on = |process: &ProcessKey| {
            let is_open = |blockage: &usize| self.blockages[*blockage].blamed.is_empty();
            let waits = self.waits_at.get(process);
            !is_idle
                && (scheduled.contains(&process.slot)
                    || waits.is_none_or(|waits| waits.iter().any(is_open)))
        };
        let known = || self.waits_at.keys().chain(self.blamed_for.keys()).copied();
        let free = self.with_dependants(known().filter(may_go_on));
        let stuck: BTreeSet<ProcessKey> =
            known().filter(|process| !free.contains(process)).collect();

        let cycle = self.cycle_among(&stuck);
        let is_owed = |index: &usize| {
            self.blockages[*index].blame == Blame::Holders
                && !self.blockages[*index].blamed.is_empty()
        };
        let owed = (0..self.blockages.len())
            .filter(is_owed)
            .flat_map(|blockage| self.waiters(blockage));
        let victims = self.with_dependants(
            owed.chain(cycle.iter().copied())
                .filter(|process| stuck.contains(process)),
        );
        let caught = self.spread(victims.into_iter(), &self.waits_at, |blockage| {
            self.blockages[blockage].blamed.clone()
        });
        (!caught.is_empty()).then(|| Deadlock {
            time: self.kernel.now(),
            blocked: self.describe(|process| caught.contains(process) && stuck.contains(process)),
            cycle: cycle
                .into_iter()
                .map(|process| self.name(process))
                .collect(),
        })
    }

    /// A cycle that starts at its oldest process, or nothing.
    fn cycle_among(&self, stuck: &BTreeSet<ProcessKey>) -> Vec<ProcessKey> {
        // Peel off whatever leads nowhere. All that is left leads into a cycle.
        let mut leads: Vec<usize> = (self.blockages.iter())
            .map(|blockage| {
                blockage
                    .blamed
                    .iter()
                    .filter(|process| stuck.contains(process))
                    .count()
            })
            .collect();
        let open_waits = |process: &ProcessKey| {
            self.waits_at
                .get(process)
                .into_iter()
                .flatten()
                .filter(|at| leads[**at] > 0)
                .count()
        };
        let mut left: BTreeMap<ProcessKey, usize> = stuck
            .iter()
            .map(|process| (*process, open_waits(process)))
            .collect();
        let mut dead_ends: Vec<ProcessKey> = left
            .iter()
            .filter(|(_, waits)| **waits == 0)
            .map(|(process, _)| *process)
            .collect();
        while let Some(process) = dead_ends.pop() {
            left.remove(&process);
            for &blockage in self.blamed_for.get(&process).into_iter().flatten() {
                leads[blockage] -= 1;
                for waiter in
                    self.waiters(blockage)
                        .take(if leads[blockage] == 0 { usize::MAX } else { 0 })
                {
                    if let Some(waits) = left.get_mut(&waiter) {
                        *waits -= 1;
                        dead_ends.extend((*waits == 0).then_some(waiter));
                    }
                }
            }
        }

        let (mut path, mut places) = (Vec::new(), BTreeMap::new());
        let mut next = left.keys().copied().min_by_key(|process| process.serial);
        while let Some(process) = next {
            if let Some(place) = places.insert(process, path.len()) {
                path.drain(..place);
                break;
            }
            path.push(process);
            let blamed = self.waits_at[&process]
                .iter()
                .flat_map(|blockage| &self.blockages[*blockage].blamed);
            // One that holds part of what it wants more of is blocked by the others first.
            next = blamed
                .copied()
                .filter(|other| left.contains_key(other))
                .min_by_key(|other| *other == process);
        }
        let oldest = (0..path.len()).min_by_key(|place| path[*place].serial);
        path.rotate_left(oldest.unwrap_or(0));
        path
    }
}
