//! Moves waiting fair threads between cores: when a core falls idle, and periodically.

use std::collections::BTreeSet;

use sojourn::prelude::*;

use super::Linux;
use super::fair::nanos_now;
use super::placement::RecentUse;
use crate::computer::{Core, Cores, Timer};

/// How often busy cores even out their loads: 16 ms for each core of a pair.
const INTERVAL: Span = Span::from_nanos(32_000_000);
/// Over how many ticks the time of that is spread.
const SPREAD: usize = 4;
/// Loads are even enough while the greater is within this many hundredths of the lesser.
pub(super) const TOLERATED_PERCENT: i128 = 117;
/// What a running real-time thread adds to its core's load. It leaves fair threads nothing, so it outweighs them.
const REAL_TIME_LOAD: i128 = 1 << 40;
/// A thread that ran this recently is cache-hot, and is left where it is: Linux's `migration_cost_ns`.
const CACHE_HOT: Span = Span::from_nanos(500_000);
/// A core looks at no more of another's threads than this.
const MOST_TRIED: usize = 32;

#[derive(Debug, Default)]
pub(super) struct Balance {
    /// Each core's load, and whether threads wait there.
    entries: Vec<(i128, bool)>,
    by_load: BTreeSet<(i128, Core)>,
    crowded: BTreeSet<(i128, Core)>,
    timer: Option<Timer>,
    /// How many times in a row the loads were uneven, and every thread was too heavy to help.
    failures: u32,
    pub(super) recent: RecentUse,
}

impl Balance {
    pub(super) fn new(cores: usize) -> Balance {
        Balance {
            entries: vec![(0, false); cores],
            by_load: (0..cores).map(|core| (0, core)).collect(),
            ..Balance::default()
        }
    }

    fn update(&mut self, core: Core, entry: (i128, bool)) {
        let before = std::mem::replace(&mut self.entries[core], entry);
        if (before.0 > 0) != (entry.0 > 0) {
            self.recent.change(entry.0 > 0);
        }
        if before != entry {
            self.by_load.remove(&(before.0, core));
            self.by_load.insert((entry.0, core));
            self.crowded.remove(&(before.0, core));
            self.crowded.extend(entry.1.then_some((entry.0, core)));
        }
    }

    /// The busiest core at which threads wait, and the least busy of all, unless they are about even.
    fn uneven(&self) -> Option<(Core, Core)> {
        let (&(most, from), &(least, to)) = (self.crowded.last()?, self.by_load.first()?);
        (100 * most > TOLERATED_PERCENT * least && from != to).then_some((from, to))
    }
}

impl Linux {
    /// Notes a change of a core's queue, and sets the timer if balancing has become worth a look.
    pub(super) fn note_load(&mut self, core: Core, cores: &mut Cores) {
        if cores.count() == 1 {
            return;
        }
        let queue = &self.queues[core];
        let load = queue.load() + self.real_time_current[core].map_or(0, |_| REAL_TIME_LOAD);
        self.balance.update(core, (load, !queue.waiting.is_empty()));
        let Some((_, to)) = self.balance.uneven() else {
            return;
        };
        // An idle core looks at the next tick. Busy ones look at a random tick near their time: on a strict
        // period they would find the same thread waiting every time, which real cores do not.
        let (step, spread) = match cores.load(to) {
            0 => (self.tick, 1),
            _ => (INTERVAL.max(self.tick), SPREAD),
        };
        let steps = nanos_now() as u64 / step.as_nanos() + 1;
        let after = |ticks: usize| {
            let nanos = steps.saturating_mul(step.as_nanos());
            Span::from_nanos(
                nanos.saturating_add(self.tick.as_nanos().saturating_mul(ticks as u64)),
            )
        };
        let is_set =
            (self.balance.timer).is_some_and(|timer| timer.due() <= after(spread - 1).into());
        if !is_set && now() < after(0).into() {
            let due = after(cores.rng().pick(spread));
            if let Some(later) = self.balance.timer.replace(cores.set_timer(due)) {
                cores.cancel_timer(later);
            }
        }
    }

    /// Of the threads that wait at `from`, the longest waiting that may use `to`, is not cache-hot and `is_light`.
    fn movable(&self, from: Core, to: Core, is_light: impl Fn(i128) -> bool) -> Option<usize> {
        let mut waiting = self.queues[from].waiting.values().copied().take(MOST_TRIED);
        waiting.find(|index| {
            let thread = &self.threads[*index];
            is_light(thread.weight())
                && thread.ran_at.is_none_or(|time| now() - time >= CACHE_HOT)
                && thread.burst.as_ref().is_some_and(|burst| burst.may_use(to))
        })
    }

    /// Moves a waiting thread, with its lag and the rest of its slice.
    fn migrate(&mut self, index: usize, from: Core, to: Core, cores: &mut Cores) {
        self.queues[from].charge(&mut self.threads);
        let thread = &mut self.threads[index];
        let rest = thread.deadline - thread.time;
        self.queues[from].leave(thread);
        self.note_load(from, cores);
        self.join(index, to, Some(rest), cores);
    }

    /// Has a core that has run out of work take a thread from the busiest that has one to spare.
    pub(super) fn pull(&mut self, to: Core, cores: &mut Cores) -> bool {
        // A core that has yet to pick at this instant needs its only thread itself.
        let has_spare = |from: &Core| *from != to && cores.load(*from) > 1;
        let crowded = self.balance.crowded.iter().rev().map(|(_, from)| *from);
        let found = crowded
            .filter(has_spare)
            .find_map(|from| Some((self.movable(from, to, |_| true)?, from)));
        found
            .inspect(|&(index, from)| self.migrate(index, from, to, cores))
            .is_some()
    }

    /// Moves threads from the busiest core to the least busy, up to half the difference. Each failure lets a
    /// thread of twice the weight go, so that three threads on two cores take turns at being alone.
    pub(super) fn even_out(&mut self, timer: Timer, cores: &mut Cores) {
        if self.balance.timer.take_if(|own| *own == timer).is_none() {
            return;
        }
        for _ in cores.all() {
            let Some((from, _)) = self.balance.uneven() else {
                break;
            };
            let (most, failures) = (
                self.balance.entries[from].0,
                std::mem::take(&mut self.balance.failures),
            );
            let lighter = self.balance.by_load.iter().take(MOST_TRIED);
            let found = lighter
                .take_while(|(least, _)| 100 * most > TOLERATED_PERCENT * least)
                .find_map(|&(least, to)| {
                    let is_light = |weight: i128| {
                        cores.load(to) == 0 || 2 * (weight >> failures) <= most - least
                    };
                    Some((self.movable(from, to, is_light)?, to))
                });
            let Some((index, to)) = found.filter(|_| cores.load(from) > 1) else {
                self.balance.failures = (failures + 1).min(20);
                break;
            };
            self.migrate(index, from, to, cores);
        }
        self.note_load(0, cores);
    }
}
