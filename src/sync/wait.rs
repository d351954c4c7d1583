//! The one way to wait: ask, queue if need be, be granted, collect.
//!
//! A grant is set aside for its waiter at once, so nobody can slip in before that one resumes.
//! If the waiter is dropped instead, the grant goes back to the primitive and on to the next.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures::future::FusedFuture;

use super::ranked::{Place, RankedList};
use crate::kernel::{Handle, Kernel, Span, Time, Wakeup};
use crate::stats::{Measured, QueueStats};

/// The rules of something that can be waited on. None of these may drop a modeller's value.
pub(super) trait Primitive: Measured + Sized {
    type Ask;
    type Grant;
    type Output;

    fn line(&mut self) -> &mut Line<Self>;

    /// Serves a newcomer at once, or hands its request back to be queued.
    fn admit(
        &mut self,
        ask: Self::Ask,
        rank: i64,
        kernel: &Kernel,
    ) -> Result<Self::Grant, Self::Ask>;

    /// Turns a grant into what the waiter gets.
    fn collect(&mut self, this: Handle<Self>, grant: Self::Grant, kernel: &Kernel) -> Self::Output;

    /// A waiter has left, perhaps with a grant that it never collected.
    fn withdrawn(&mut self, grant: Option<Self::Grant>, kernel: &Kernel);
}

/// The rank in a line of a priority: higher priorities go first.
#[inline]
pub(super) fn rank_of(priority: i32) -> i64 {
    -i64::from(priority)
}

enum Progress<P: Primitive> {
    Asking { ask: P::Ask, since: Time },
    Granted { grant: P::Grant, waited: Span },
}

struct Waiter<P: Primitive> {
    wakeup: Wakeup,
    progress: Progress<P>,
}

/// The waiters of a primitive, lowest rank first, and their statistics.
pub(super) struct Line<P: Primitive> {
    waiters: RankedList<Waiter<P>>,
    pub(super) stats: QueueStats,
}

impl<P: Primitive> Line<P> {
    pub(super) fn new(now: Time) -> Self {
        Line {
            waiters: RankedList::new(),
            stats: QueueStats::new(now),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.stats.length.value() as usize
    }

    #[inline]
    pub(super) fn first(&self) -> Option<Place> {
        self.waiters.first()
    }

    /// Whether a newcomer of this rank would be at the front.
    #[inline]
    pub(super) fn would_lead(&self, rank: i64) -> bool {
        self.first()
            .is_none_or(|first| rank < self.waiters.rank(first))
    }

    #[inline]
    pub(super) fn ask(&self, place: Place) -> &P::Ask {
        match &self.waiters[place].progress {
            Progress::Asking { ask, .. } => ask,
            Progress::Granted { .. } => unreachable!("a granted waiter is not in the line"),
        }
    }

    /// Takes a waiter out of the line, sets `grant` aside for it and wakes it.
    #[inline]
    pub(super) fn grant(&mut self, place: Place, grant: P::Grant, kernel: &Kernel) {
        self.leave(place, kernel.now());
        let waiter = &mut self.waiters[place];
        if let Progress::Asking { since, .. } = waiter.progress {
            let waited = kernel.now() - since;
            waiter.progress = Progress::Granted { grant, waited };
        }
        waiter.wakeup.wake(kernel);
    }

    #[inline]
    fn leave(&mut self, place: Place, now: Time) {
        self.waiters.unlink(place);
        self.stats.length.add(-1.0, now);
    }
}

enum Stage<A> {
    /// Without a rank, the process's priority decides.
    Unasked(A, Option<i64>),
    Queued(Place),
    Done,
}

/// The future of a request. It asks when first polled, and withdraws when dropped.
pub(super) struct Wait<P: Primitive> {
    part: Handle<P>,
    stage: Stage<P::Ask>,
}

// Nothing in it is ever pinned.
impl<P: Primitive> Unpin for Wait<P> {}

impl<P: Primitive> Wait<P> {
    #[inline]
    pub(super) fn new(part: Handle<P>, ask: P::Ask) -> Self {
        let stage = Stage::Unasked(ask, None);
        Wait { part, stage }
    }

    #[inline]
    #[track_caller]
    pub(super) fn ranked(mut self, new_rank: i64) -> Self {
        match &mut self.stage {
            Stage::Unasked(_, rank) => *rank = Some(new_rank),
            _ => panic!("a request cannot be changed once it has been awaited"),
        }
        self
    }
}

impl<P: Primitive> Future for Wait<P> {
    type Output = P::Output;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<P::Output> {
        let this = self.part;
        this.with(
            #[inline(always)]
            move |part, kernel| {
                let (grant, waited) = match std::mem::replace(&mut self.stage, Stage::Done) {
                    Stage::Unasked(ask, rank) => {
                        kernel.count_step();
                        let rank = rank.unwrap_or_else(|| rank_of(kernel.priority()));
                        match part.admit(ask, rank, kernel) {
                            Ok(grant) => (grant, Span::ZERO),
                            Err(ask) => {
                                let (line, since) = (part.line(), kernel.now());
                                line.stats.length.add(1.0, since);
                                let waiter = Waiter {
                                    wakeup: Wakeup::new(context.waker(), kernel),
                                    progress: Progress::Asking { ask, since },
                                };
                                self.stage = Stage::Queued(line.waiters.insert(rank, waiter));
                                return Poll::Pending;
                            }
                        }
                    }
                    Stage::Queued(place) => {
                        let waiters = &mut part.line().waiters;
                        if let Progress::Asking { .. } = waiters[place].progress {
                            waiters[place].wakeup = Wakeup::new(context.waker(), kernel);
                            self.stage = Stage::Queued(place);
                            return Poll::Pending;
                        }
                        match waiters.remove(place).progress {
                            Progress::Granted { grant, waited } => (grant, waited),
                            Progress::Asking { .. } => unreachable!("checked above"),
                        }
                    }
                    Stage::Done => panic!("a request to `{}` was awaited twice", part.label().name),
                };
                part.line().stats.served(waited);
                Poll::Ready(part.collect(this, grant, kernel))
            },
        )
    }
}

impl<P: Primitive> FusedFuture for Wait<P> {
    fn is_terminated(&self) -> bool {
        matches!(self.stage, Stage::Done)
    }
}

impl<P: Primitive> Drop for Wait<P> {
    #[inline]
    fn drop(&mut self) {
        if let Stage::Queued(place) = self.stage {
            withdraw(self.part, place);
        }
    }
}

#[inline(never)]
fn withdraw<P: Primitive>(part: Handle<P>, place: Place) {
    // The request and the waker are dropped only once the primitive is no longer borrowed.
    let _leftovers = part.try_with(|part, kernel| {
        let line = part.line();
        if let Progress::Asking { .. } = line.waiters[place].progress {
            line.leave(place, kernel.now());
        }
        line.stats.withdrew();
        let Waiter { wakeup, progress } = line.waiters.remove(place);
        let (ask, grant) = match progress {
            Progress::Asking { ask, .. } => (Some(ask), None),
            Progress::Granted { grant, .. } => (None, Some(grant)),
        };
        part.withdrawn(grant, kernel);
        (ask, wakeup)
    });
}

impl<P: Primitive> fmt::Debug for Wait<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Wait").field(&self.part).finish()
    }
}
