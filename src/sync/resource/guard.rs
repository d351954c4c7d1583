//! Holding units, and losing them.

use std::future::poll_fn;
use std::panic::Location;
use std::task::Poll;

use super::acquire::Acquire;
use super::state::{Holding, State};
use crate::kernel::{Handle, ProcessId, Span, Time, Wakeup, hold, now};
use crate::stats::Measured;
use crate::sync::race::race;
use crate::sync::wait::{Wait, trace_action};

/// The units were taken away before a [`Guard::hold`] was over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("preempted with {remaining} to go")]
#[non_exhaustive]
pub struct Preempted {
    /// What was left of the span.
    pub remaining: Span,
    /// The process that took them, or lowered the capacity.
    pub by: Option<ProcessId>,
}

/// Units of a [`Resource`](super::Resource), held until this is dropped. It can be handed to another process.
///
/// An eviction takes the units at once, and leaves the guard empty. It does not disturb what else the
/// holder is doing, so one that can be evicted should wait with [`hold`](Self::hold), or race its
/// waits against [`preempted`](Self::preempted).
#[derive(Debug)]
#[must_use = "the units are released at once unless this is kept"]
pub struct Guard {
    resource: Handle<State>,
    holding: u32,
}

impl Guard {
    #[inline]
    pub(super) fn new(resource: Handle<State>, holding: u32) -> Guard {
        Guard { resource, holding }
    }

    fn read<R>(&self, read: impl FnOnce(&Holding) -> R) -> R {
        self.resource
            .with(|state, _| read(&state.holdings[self.holding as usize]))
    }

    fn eviction(&self) -> Option<(Time, Option<ProcessId>)> {
        self.read(|holding| holding.extras.as_ref()?.eviction)
    }

    /// How many units it holds.
    pub fn units(&self) -> u64 {
        self.read(|holding| holding.units)
    }

    /// Which servers of a [numbered](super::Resource::numbered) resource it holds, lowest first.
    pub fn servers(&self) -> Vec<usize> {
        self.read(|holding| holding.extras.as_ref().map(|extras| extras.servers.clone()))
            .unwrap_or_default()
    }

    /// The first of its [`servers`](Self::servers). `None` if they have no numbers, or it was evicted.
    pub fn server(&self) -> Option<usize> {
        self.read(|holding| holding.extras.as_ref()?.servers.first().copied())
    }

    /// Whether it has been evicted.
    pub fn is_preempted(&self) -> bool {
        self.eviction().is_some()
    }

    /// Waits until it is evicted, if it has not been already.
    pub async fn preempted(&mut self) {
        let _watch = Watch(self);
        poll_fn(|context| {
            self.resource.with(|state, kernel| {
                let holding = &mut state.holdings[self.holding as usize];
                if holding
                    .extras
                    .as_ref()
                    .is_none_or(|extras| extras.eviction.is_none())
                {
                    holding.watcher = Some(Wakeup::new(context.waker(), kernel));
                    return Poll::Pending;
                }
                kernel.count_step();
                trace_action!(
                    kernel,
                    state.label(),
                    "has been evicted from {}",
                    state.label()
                );
                Poll::Ready(())
            })
        })
        .await;
    }

    /// Lets `span` pass, unless it is evicted first. An eviction at the very end comes too late.
    pub async fn hold(&mut self, span: Span) -> Result<(), Preempted> {
        let start = now();
        race(self.preempted(), hold(span)).await;
        match self.eviction() {
            Some((time, by)) if time < start + span => Err(Preempted {
                remaining: start + span - time.max(start),
                by,
            }),
            _ => Ok(()),
        }
    }

    /// Waits to get back the units that an eviction took from a request with [`requeue`](Acquire::requeue).
    ///
    /// ```
    /// use sojourn::prelude::*;
    ///
    /// Simulation::new().block_on(async {
    ///     let (oven, rng) = (Resource::new("oven", 1), Stream::new("baking"));
    ///     spawn_after(5.mins(), oven.acquire(1).priority(1).preempt().use_for(1.hours()));
    ///     let mut guard = oven.acquire(1).requeue().await;
    ///     // Each attempt takes a time of its own.
    ///     while guard.hold(rng.uniform(20.mins(), 30.mins())).await.is_err() {
    ///         guard = guard.reacquire().await;
    ///     }
    ///     assert!(now() >= 85.mins().into());
    /// })?;
    /// # Ok::<(), RunError>(())
    /// ```
    ///
    /// # Panics
    /// If it has not been evicted, or was not asked for with `requeue`.
    #[track_caller]
    pub fn reacquire(self) -> Acquire {
        self.reacquire_at(Location::caller())
    }

    #[track_caller]
    pub(super) fn reacquire_at(self, location: &'static Location<'static>) -> Acquire {
        let resource = self.resource;
        let place = resource.with(|state, _| state.take_requeued(self.holding));
        let place =
            place.expect("`reacquire` is for an evicted guard that was asked for with `requeue`");
        drop(self);
        Acquire(Wait::adopt(resource, place, location))
    }

    /// Releases all the units, like dropping it.
    #[inline]
    pub fn release(self) {}

    /// Releases `units` and keeps the rest. After an eviction it does nothing.
    ///
    /// # Panics
    /// If it holds fewer.
    #[track_caller]
    pub fn release_some(&mut self, units: u64) {
        if !self.is_preempted() {
            assert!(
                units <= self.units(),
                "cannot release {units} units of the {} held",
                self.units()
            );
            self.resource
                .with(|state, kernel| state.release_some(self.holding, units, kernel));
        }
    }
}

impl Drop for Guard {
    #[inline(always)]
    fn drop(&mut self) {
        let (resource, holding) = (self.resource, self.holding);
        resource.try_with(
            #[inline(always)]
            move |state, kernel| {
                if kernel.logs_time() {
                    kernel.log_time(|log| log.release((resource.index(), holding), kernel.now()));
                }
                state.release(holding, kernel);
            },
        );
    }
}

/// Stops an eviction from waking a process that no longer waits for it.
struct Watch<'a>(&'a Guard);

impl Drop for Watch<'_> {
    fn drop(&mut self) {
        let Guard { resource, holding } = *self.0;
        resource.try_with(|state, _| state.holdings[holding as usize].watcher.take());
    }
}
