//! Policies that divide the CPU in proportion to weights.

use std::collections::{BTreeMap, HashMap};

use sojourn::{Span, Stream};

use super::{checked_quantum, take_least_for};
use crate::computer::{Burst, Core, JobId, Policy, Reason};

/// Each quantum goes to a burst drawn at random, with chances in proportion to the jobs' weights.
#[derive(Debug)]
pub struct Lottery {
    quantum: Span,
    rng: Stream,
    /// Grouped by weight, so that a draw costs as much as there are different weights.
    groups: BTreeMap<u32, Vec<Burst>>,
    tickets: u64,
}

impl Lottery {
    /// A lottery for each `quantum`, drawn from `rng`.
    ///
    /// # Panics
    /// If `quantum` is zero.
    #[track_caller]
    pub fn new(quantum: Span, rng: Stream) -> Lottery {
        Lottery {
            quantum: checked_quantum(quantum),
            rng,
            groups: BTreeMap::new(),
            tickets: 0,
        }
    }

    fn remove(&mut self, weight: u32, index: usize) -> Option<Burst> {
        let group = self.groups.get_mut(&weight)?;
        let burst = group.swap_remove(index);
        if group.is_empty() {
            self.groups.remove(&weight);
        }
        self.tickets -= u64::from(weight);
        Some(burst)
    }
}

impl Policy for Lottery {
    fn push(&mut self, burst: Burst) {
        self.tickets += u64::from(burst.weight());
        self.groups.entry(burst.weight()).or_default().push(burst);
    }

    fn pop(&mut self) -> Option<Burst> {
        let mut ticket = self.rng.between(0, self.tickets.checked_sub(1)?);
        let (&weight, _) = self.groups.iter().find(|(weight, group)| {
            let beyond = ticket.checked_sub(u64::from(**weight) * group.len() as u64);
            beyond.map(|rest| ticket = rest).is_none()
        })?;
        self.remove(weight, (ticket / u64::from(weight)) as usize)
    }

    fn pop_for(&mut self, core: Core) -> Option<Burst> {
        let bursts = (self.groups.values()).flat_map(|group| group.iter().enumerate());
        let mut entrants = bursts
            .filter(|(_, burst)| burst.may_use(core))
            .map(|(index, burst)| (burst.weight(), index));
        let tickets: u64 = entrants.clone().map(|(weight, _)| u64::from(weight)).sum();
        let mut ticket = self.rng.between(0, tickets.checked_sub(1)?);
        let (weight, index) = entrants.find(|(weight, _)| {
            let beyond = ticket.checked_sub(u64::from(*weight));
            beyond.map(|rest| ticket = rest).is_none()
        })?;
        self.remove(weight, index)
    }

    fn is_preemptive(&self) -> bool {
        false
    }

    fn uses_priority(&self) -> bool {
        false
    }

    fn slice(&mut self, _: &Burst) -> Option<Span> {
        Some(self.quantum)
    }
}

/// Start-time fair queueing: each quantum goes to the job that has had the least CPU time for its weight.
///
/// A job that is new, or has been away, starts level with the one that was last chosen, so it saves
/// nothing up.
#[derive(Debug)]
pub struct WeightedFair {
    quantum: Span,
    /// By progress, and then by order of pushing.
    queue: BTreeMap<(u128, u64), Burst>,
    /// CPU time over weight, in 2^-32 ns.
    progress: HashMap<JobId, u128>,
    floor: u128,
    pushes: u64,
}

impl WeightedFair {
    /// Fair shares, dealt out a `quantum` at a time.
    ///
    /// # Panics
    /// If `quantum` is zero.
    #[track_caller]
    pub fn new(quantum: Span) -> WeightedFair {
        WeightedFair {
            quantum: checked_quantum(quantum),
            queue: BTreeMap::new(),
            progress: HashMap::new(),
            floor: 0,
            pushes: 0,
        }
    }
}

impl Policy for WeightedFair {
    fn push(&mut self, burst: Burst) {
        let progress = self.progress.entry(burst.job()).or_default();
        // On several CPUs a job can fall behind while it runs. It is owed at most one quantum.
        let owed = if burst.reason() == Reason::Arrived {
            Span::ZERO
        } else {
            self.quantum
        };
        *progress = self
            .floor
            .saturating_sub(u128::from(owed.as_nanos()) << 32)
            .max(*progress);
        self.pushes += 1;
        self.queue.insert((*progress, self.pushes), burst);
    }

    fn pop(&mut self) -> Option<Burst> {
        let ((progress, _), burst) = self.queue.pop_first()?;
        self.floor = self.floor.max(progress);
        Some(burst)
    }

    fn pop_for(&mut self, core: Core) -> Option<Burst> {
        let ((progress, _), burst) = take_least_for(&mut self.queue, core)?;
        self.floor = self.floor.max(progress);
        Some(burst)
    }

    fn is_preemptive(&self) -> bool {
        false
    }

    fn uses_priority(&self) -> bool {
        false
    }

    fn slice(&mut self, _: &Burst) -> Option<Span> {
        Some(self.quantum)
    }

    fn charge(&mut self, burst: &Burst, span: Span) {
        *self.progress.entry(burst.job()).or_default() +=
            (u128::from(span.as_nanos()) << 32) / u128::from(burst.weight());
    }

    fn forget(&mut self, job: JobId) {
        self.progress.remove(&job);
    }
}
