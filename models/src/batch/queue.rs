//! Waiting jobs, indexed so that backfilling does not have to look at them all.

use std::collections::BTreeMap;

use sojourn::{Span, Ticket};

use super::job::Job;

const GONE: u64 = u64::MAX;

pub(super) struct Queued {
    pub(super) job: Job,
    /// Its place in the order of submission.
    pub(super) number: u64,
    pub(super) wait: Ticket,
}

/// The waiting jobs of one width, in order, with a segment tree of their least estimates.
#[derive(Default)]
struct WidthIndex {
    numbers: Vec<u64>,
    /// The segment tree. Its root is at index 1, and its second half are the leaves.
    least: Vec<u64>,
    waiting: usize,
}

impl WidthIndex {
    fn set(&mut self, place: usize, estimate: u64) {
        let mut node = self.least.len() / 2 + place;
        self.least[node] = estimate;
        while node > 1 {
            node /= 2;
            self.least[node] = self.least[2 * node].min(self.least[2 * node + 1]);
        }
    }

    fn push(&mut self, number: u64, estimate: u64) {
        let leaves = self.least.len() / 2;
        if self.numbers.len() == leaves {
            let old = std::mem::take(self);
            self.least = vec![GONE; 2 * (2 * old.waiting + 2).next_power_of_two()];
            let jobs = old.numbers.into_iter().zip(&old.least[leaves..]);
            jobs.filter(|(_, estimate)| **estimate != GONE)
                .for_each(|(number, estimate)| self.push(number, *estimate));
        }
        self.set(self.numbers.len(), estimate.min(GONE - 1));
        self.numbers.push(number);
        self.waiting += 1;
    }

    fn remove(&mut self, number: u64) {
        self.set(self.numbers.partition_point(|other| *other < number), GONE);
        self.waiting -= 1;
    }

    /// The number of the first job whose estimate is at most `limit`.
    fn first_within(&self, limit: u64) -> Option<u64> {
        let (leaves, limit) = (self.least.len() / 2, limit.min(GONE - 1));
        let mut node = (self.least[1] <= limit).then_some(1)?;
        while node < leaves {
            node = 2 * node + usize::from(self.least[2 * node] > limit);
        }
        Some(self.numbers[node - leaves])
    }
}

#[derive(Default)]
pub(super) struct Queue {
    jobs: BTreeMap<u64, Queued>,
    by_width: BTreeMap<u64, WidthIndex>,
    submitted: u64,
}

impl Queue {
    /// Queues a job. Only jobs that are `indexed` can be found by `take_fitting`.
    pub(super) fn push(&mut self, job: Job, wait: Ticket, indexed: bool) {
        self.submitted += 1;
        let number = self.submitted;
        self.jobs.insert(number, Queued { job, number, wait });
        if indexed {
            self.by_width
                .entry(job.width)
                .or_default()
                .push(number, job.estimate.as_nanos());
        }
    }

    fn take(&mut self, number: u64) -> Option<Queued> {
        let queued = self.jobs.remove(&number)?;
        if let Some(index) = self.by_width.get_mut(&queued.job.width) {
            index.remove(number);
            if index.waiting == 0 {
                self.by_width.remove(&queued.job.width);
            }
        }
        Some(queued)
    }

    /// Whether an indexed job needs at most `free` processors.
    pub(super) fn has_candidate_within(&self, free: u64) -> bool {
        self.by_width.range(..=free).next().is_some()
    }

    pub(super) fn first_width(&self) -> Option<u64> {
        self.jobs.values().next().map(|first| first.job.width)
    }

    /// The first job, if it needs at most `free` processors.
    pub(super) fn take_first_within(&mut self, free: u64) -> Option<Queued> {
        let first = self
            .jobs
            .values()
            .next()
            .filter(|first| first.job.width <= free)?;
        self.take(first.number)
    }

    /// The earliest job that fits in `free`, and either ends within `gap` or needs at most `spare`.
    pub(super) fn take_fitting(&mut self, free: u64, gap: Span, spare: u64) -> Option<Queued> {
        let limit = |width: u64| {
            if width <= spare {
                u64::MAX
            } else {
                gap.as_nanos()
            }
        };
        let candidates = self
            .by_width
            .range(..=free)
            .filter_map(|(width, index)| index.first_within(limit(*width)));
        self.take(candidates.min()?)
    }
}
