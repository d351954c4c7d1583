//! Changes to the line other than coming and going: requeuing, a new priority, and displacement.

use std::panic::Location;
use std::task::Waker;

use super::request::{Request, without_resumption};
use super::state::State;
use crate::kernel::{Kernel, Wakeup};
use crate::stats::Measured;
use crate::sync::line::{Progress, Waiter};
use crate::sync::ranked::Place;
use crate::sync::wait::{Service, trace_action};

/// A grant that is no holding, and tells a waiter that it has been pushed out of the waiting room.
pub(super) const DISPLACED: u32 = u32::MAX;

impl State {
    /// Puts the request of a holding that has just lost `units` back in the line, even in a full room.
    ///
    /// This cannot be left to the holder: before that resumes, a unit may fall free and go to a later request.
    pub(super) fn requeue(&mut self, key: usize, units: u64, kernel: &Kernel) {
        let holding = &mut self.holdings[key];
        let ticket = (holding.ticket | Request::RESUMES) & !Request::BALKS;
        let ask = Request { units, ticket };
        // `Wait::adopt` and the first poll fill in the location and the wakeup.
        let place = self.line.waiters.insert_with(holding.rank - 1, || Waiter {
            wakeup: Wakeup::Foreign(Waker::noop().clone()),
            progress: Progress::Asking {
                ask,
                since: kernel.now(),
            },
            process: holding.holder,
            location: Location::caller(),
        });
        holding.extras.get_or_insert_default().requeued = Some(place);
        self.line.stats.grow(kernel);
        self.may_have_overtakers |= ask.may_overtake();
        self.sort_in(place, kernel);
    }

    /// When a holding ends, withdraws its requeued request, unless the guard has taken that request over.
    #[inline(never)]
    pub(super) fn cancel_requeued(&mut self, key: u32, kernel: &Kernel) {
        let Some(place) = self.take_requeued(key) else {
            return;
        };
        if let Progress::Asking { .. } = self.line.waiters[place].progress {
            self.line.leave(place, kernel);
            self.overtakers.remove(place);
        }
        if let Progress::Granted { grant, .. } = self.line.waiters.remove(place).progress {
            self.release(grant, kernel);
        }
    }

    pub(super) fn take_requeued(&mut self, key: u32) -> Option<Place> {
        self.holdings[key as usize].extras.as_mut()?.requeued.take()
    }

    /// Moves a waiter, which is the last of its rank, ahead of those that arrived after it.
    fn sort_in(&mut self, place: Place, kernel: &Kernel) {
        (self.line.waiters).sort_in(place, |waiter| match &waiter.progress {
            Progress::Asking { ask, .. } => ask.ticket,
            Progress::Granted { .. } => unreachable!("a granted waiter is not in the line"),
        });
        State::queued(self, place, kernel);
    }

    /// Gives a request that has queued the `rank` that a newcomer of its new priority would have.
    pub(super) fn change_rank(&mut self, place: Place, rank: i64, kernel: &Kernel) {
        match self.line.waiters[place].progress {
            Progress::Asking { ask, .. } => {
                let rank = rank - i64::from(ask.has(Request::RESUMES));
                self.overtakers.remove(place);
                self.line.waiters.change_rank(place, rank);
                self.sort_in(place, kernel);
            }
            Progress::Granted {
                grant: DISPLACED, ..
            } => {}
            // The request has been granted at this instant, so its priority now only decides who can evict it.
            Progress::Granted { grant, .. } => {
                let holding = &mut self.holdings[grant as usize];
                if let Some(candidates) = &mut self.candidates {
                    candidates.change_rank(grant as usize, holding, rank);
                }
                holding.rank = rank;
                if let Some(place) = holding.extras.as_ref().and_then(|extras| extras.requeued) {
                    self.change_rank(place, rank, kernel);
                }
            }
        }
    }

    /// Turns out the last waiter that can be turned away and is less urgent than `rank`, if there is one.
    pub(super) fn displace(&mut self, rank: i64, kernel: &Kernel) -> bool {
        let line = &self.line;
        let victim = (line.waiters.backwards())
            .take_while(|place| without_resumption(line.waiters.rank(*place)) > rank)
            .find(|place| line.ask(*place).has(Request::BALKS));
        let Some(place) = victim else {
            return false;
        };
        if let Some(victim) = kernel.id_of(line.waiters[place].process) {
            let label = self.label();
            trace_action!(kernel, label, "pushes {victim} out of the queue of {label}");
        }
        self.displacements += 1;
        self.overtakers.remove(place);
        self.line.grant(place, DISPLACED, kernel);
        true
    }

    pub(super) fn is_displaced(&self, place: Place) -> bool {
        matches!(
            self.line.waiters[place].progress,
            Progress::Granted {
                grant: DISPLACED,
                ..
            }
        )
    }
}
