//! The waiters for one service of a primitive.

use std::panic::Location;

use super::ranked::{Place, RankedList};
use super::wait::Service;
use crate::kernel::{Blame, Blockage, Handle, Kernel, ProcessKey, Span, Time, Waiting, Wakeup};
use crate::stats::{Label, Measured, QueueStats, Report, register};

/// A line longer than this is prefetched, since its waiters have left the cache by the time they are served.
const LONG: usize = 1000;

pub(super) enum Progress<S: Service> {
    Asking { ask: S::Ask, since: Time },
    Granted { grant: S::Grant, waited: Span },
}

pub(super) struct Waiter<S: Service> {
    pub(super) wakeup: Wakeup,
    pub(super) progress: Progress<S>,
    pub(super) process: ProcessKey,
    pub(super) location: &'static Location<'static>,
}

/// Waiters, lowest rank first, and their statistics. One that is granted leaves the order, and
/// stays stored until it collects.
pub(super) struct Line<S: Service> {
    pub(super) waiters: RankedList<Waiter<S>>,
    pub(super) stats: QueueStats,
}

impl<S: Service> Line<S> {
    /// `suffix` follows the part's name in the report.
    pub(super) fn new(label: &Label, suffix: &'static str, now: Time) -> Self {
        Line {
            waiters: RankedList::new(),
            stats: QueueStats::new(label, suffix, now),
        }
    }

    #[inline]
    pub(super) fn label(&self) -> &Label {
        &self.stats.label
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.stats.len()
    }

    #[inline]
    pub(super) fn first(&self) -> Option<Place> {
        self.waiters.first()
    }

    pub(super) fn places(&self) -> impl Iterator<Item = Place> {
        std::iter::successors(self.first(), |place| self.waiters.after(*place))
    }

    /// Whether a newcomer of this rank would be at the front.
    #[inline]
    pub(super) fn would_lead(&self, rank: i64) -> bool {
        self.first()
            .is_none_or(|first| rank < self.waiters.rank(first))
    }

    #[inline]
    pub(super) fn ask(&self, place: Place) -> &S::Ask {
        match &self.waiters[place].progress {
            Progress::Asking { ask, .. } => ask,
            Progress::Granted { .. } => unreachable!("a granted waiter is not in the line"),
        }
    }

    /// Takes a waiter out of the order, sets `grant` aside for it and wakes it.
    #[inline(always)]
    pub(super) fn grant(&mut self, place: Place, grant: S::Grant, kernel: &Kernel) {
        self.set_aside(place, grant, kernel).wakeup.wake(kernel);
        if self.len() > LONG {
            self.prefetch_front(kernel);
        }
    }

    /// Prefetches for the next three grants, each one pointer further along than the one behind it.
    #[inline(never)]
    fn prefetch_front(&self, kernel: &Kernel) {
        if let Some(first) = self.first()
            && let Some(second) = self.waiters.after(first)
        {
            self.waiters.prefetch_after(second);
            kernel.prefetch(self.waiters[first].process, self.waiters[second].process);
        }
    }

    #[inline(always)]
    pub(super) fn set_aside(
        &mut self,
        place: Place,
        grant: S::Grant,
        kernel: &Kernel,
    ) -> &Waiter<S> {
        self.leave(place, kernel);
        let waiter = &mut self.waiters[place];
        if let Progress::Asking { since, .. } = waiter.progress {
            let waited = kernel.now() - since;
            waiter.progress = Progress::Granted { grant, waited };
        }
        waiter
    }

    /// Grants to the first waiter, and says whether there was one.
    #[inline]
    pub(super) fn grant_first(
        &mut self,
        grant: impl FnOnce() -> S::Grant,
        kernel: &Kernel,
    ) -> bool {
        self.first()
            .inspect(|first| self.grant(*first, grant(), kernel))
            .is_some()
    }

    /// Grants to every waiter, in order, and says how many there were.
    pub(super) fn grant_all(&mut self, grant: impl Fn() -> S::Grant, kernel: &Kernel) -> usize {
        let waiting = self.len();
        while self.grant_first(&grant, kernel) {}
        waiting
    }

    #[inline(always)]
    pub(super) fn leave(&mut self, place: Place, kernel: &Kernel) {
        self.waiters.unlink(place);
        self.stats.shrink(kernel);
    }

    /// Adds the waiters to a diagnosis, as waiting for what any process could provide.
    pub(super) fn add_blockage(&self, found: &mut Vec<Blockage>) {
        self.add_blockage_by(Blame::Partners, std::iter::empty(), found);
    }

    pub(super) fn add_blockage_by(
        &self,
        blame: Blame,
        blamed: impl Iterator<Item = ProcessKey>,
        found: &mut Vec<Blockage>,
    ) {
        let waits = self.places().map(|place| Waiting {
            process: self.waiters[place].process,
            wanted: S::wanted(self.ask(place), self.label()),
            location: self.waiters[place].location,
        });
        if self.first().is_some() {
            let (waits, blamed) = (waits.collect(), blamed.collect());
            found.push(Blockage {
                waits,
                blamed,
                blame,
            });
        }
    }
}

/// A part that is one line and some state, and reports only that line.
pub(super) struct SingleLine<S: Service, T = ()> {
    pub(super) line: Line<S>,
    pub(super) state: T,
}

impl<S: Service, T: 'static> SingleLine<S, T> {
    /// `what` names the caller if there is no simulation.
    #[track_caller]
    pub(super) fn register(what: &'static str, name: impl Into<String>, state: T) -> Handle<Self> {
        register(what, |now| SingleLine {
            line: Line::new(&Label::new(name), ".wait", now),
            state,
        })
    }
}

impl<S: Service, T: 'static> Measured for SingleLine<S, T> {
    fn label(&self) -> &Label {
        self.line.label()
    }

    fn reset(&mut self, now: Time) {
        self.line.stats.reset(now);
    }

    fn report(&self, now: Time, report: &mut Report) {
        report.add(self.line.stats.row(now));
    }

    fn blockages(&self, found: &mut Vec<Blockage>) {
        self.line.add_blockage(found);
    }
}
