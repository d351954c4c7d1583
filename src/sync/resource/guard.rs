//! Holding units, and losing them.

use std::future::poll_fn;
use std::task::Poll;

use super::state::{Holding, State};
use crate::kernel::{Handle, ProcessId, Span, Time, Wakeup, hold, now};
use crate::stats::Measured;
use crate::sync::race::race;
use crate::sync::wait::tell;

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
                tell!(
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
