//! The outer algorithm: how many programs compete for memory.

use sojourn::{Shared, Span, hold, spawn};

use super::allocation::{Resident, Status};
use super::image::Transit;
use super::state::{Key, MemoryState};

/// A process that watches a virtual memory of pages or segments, and keeps it from thrashing.
pub trait LoadControl: 'static {
    /// Controls the memory for the rest of the simulation.
    fn run(self, pager: Pager) -> impl Future<Output = ()> + 'static;
}

/// What a [`LoadControl`] can see and do.
#[derive(Clone, Copy, Debug)]
pub struct Pager(pub(super) Shared<MemoryState>);

impl Pager {
    /// The programs that have been let in, most urgent first.
    pub fn residents(self) -> Vec<Resident> {
        self.0.with(|state| {
            state
                .inside
                .iter()
                .map(|key| state.resident(*key))
                .collect()
        })
    }

    /// How many programs wait to be let in.
    pub fn outside(self) -> usize {
        self.0
            .with(|state| state.programs.len() - state.inside.len())
    }

    /// How many programs wait for a transfer.
    pub fn paging_queue(self) -> usize {
        self.0.with(|state| state.parts.paging.get() as usize)
    }

    /// The share of memory that is not free.
    pub fn utilization(self) -> f64 {
        self.0
            .with(|state| 1.0 - state.free_list.free as f64 / state.layout.size() as f64)
    }

    /// Waits until there is a program, so that a control does not keep an idle simulation going.
    pub async fn in_use(self) {
        while let Some(arrived) = self
            .0
            .with(|state| state.programs.is_empty().then_some(state.parts.arrived))
        {
            arrived.wait().await;
        }
    }

    /// Lets this many programs in from now on: at least one, and at most the memory's own limit.
    ///
    /// If more are in, the least urgent are thrown out. They lose all their pages, and wait at their
    /// next fault to be let in again.
    pub fn set_level(self, programs: usize) {
        self.0
            .with(|state| state.level = programs.clamp(1, state.limit));
        while let Some(key) = self
            .0
            .with(|state| (state.inside.len() > state.level).then(|| state.inside.pop_last()))
            .flatten()
        {
            self.0.with(|state| {
                state.blocked.remove(&key);
                state.unpin(key);
            });
            self.take_from(key, usize::MAX);
            self.0.with(|state| {
                state.put_outside(key);
                state.parts.thrown_out.add(1);
                state.parts.track.note(format_args!(
                    "throws program {} out of {}",
                    key.1, state.parts.track
                ));
                state.note_change();
            });
        }
        self.0.with(MemoryState::admit_waiting);
    }

    /// Takes the oldest `count` pages or segments from a program. They are free once written out.
    pub fn take(self, resident: &Resident, count: usize) {
        self.take_from(resident.key(), count);
    }

    fn take_from(self, key: Key, count: usize) {
        let parts = self.0.with(|state| state.parts);
        let oldest = || self.0.with(|state| state.take_oldest(key));
        let taken = std::iter::from_fn(oldest)
            .take(count)
            .map(|extent| Transit::new(self.0, extent));
        // The clean ones are dropped here, and so are free at once.
        let dirty: Vec<Transit> = taken.filter(|_| parts.rng.chance(parts.dirty)).collect();
        if !dirty.is_empty() {
            spawn(async move {
                parts
                    .write(dirty.iter().map(|transit| transit.extent.pages).sum())
                    .await
            });
        }
    }
}

#[track_caller]
fn checked_period(period: Span) -> Span {
    assert!(
        !period.is_zero(),
        "the period of a load control must be above zero"
    );
    period
}

/// Lynch's drain: every period it takes pages from each program that is on a CPU or between bursts.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Drain {
    period: Span,
    pages: usize,
    sleeps_below: f64,
}

impl Drain {
    /// A drain of one page every `period`, which never sleeps.
    ///
    /// # Panics
    /// If `period` is zero.
    #[track_caller]
    pub fn new(period: Span) -> Drain {
        Drain {
            period: checked_period(period),
            pages: 1,
            sleeps_below: 0.0,
        }
    }

    /// How many pages, or segments, it takes from each program.
    pub fn pages(self, pages: usize) -> Drain {
        Drain { pages, ..self }
    }

    /// Makes it do nothing while less than this share of memory is in use.
    pub fn sleeps_below(self, utilization: f64) -> Drain {
        Drain {
            sleeps_below: utilization,
            ..self
        }
    }
}

impl LoadControl for Drain {
    async fn run(self, pager: Pager) {
        loop {
            pager.in_use().await;
            hold(self.period).await;
            if pager.utilization() < self.sleeps_below {
                continue;
            }
            for resident in pager.residents() {
                if matches!(resident.status, Status::Running | Status::Elsewhere) {
                    pager.take(&resident, self.pages);
                }
            }
        }
    }
}

/// Green's own control: every period it throws a program out if the paging queue is long, and lets
/// one more in if that is empty. It starts with one program, and works its way up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ThrowOut {
    period: Span,
    longest_queue: usize,
}

impl ThrowOut {
    /// Looks every `period`, and acts if more than `longest_queue` programs wait for a transfer.
    ///
    /// # Panics
    /// If `period` is zero.
    #[track_caller]
    pub fn new(period: Span, longest_queue: usize) -> ThrowOut {
        let period = checked_period(period);
        ThrowOut {
            period,
            longest_queue,
        }
    }
}

impl LoadControl for ThrowOut {
    async fn run(self, pager: Pager) {
        pager.set_level(1);
        loop {
            pager.in_use().await;
            hold(self.period).await;
            let (level, queue) = (pager.residents().len(), pager.paging_queue());
            if queue > self.longest_queue {
                pager.set_level(level.saturating_sub(1));
            } else if queue == 0 && pager.outside() > 0 {
                pager.set_level(level + 1);
            }
        }
    }
}
