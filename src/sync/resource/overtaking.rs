//! Serving requests from the middle of the line.

use std::collections::BTreeMap;

use super::request::Request;
use super::state::State;
use crate::kernel::Kernel;
use crate::sync::ranked::Place;

/// Whether a request preempts, and its units. If the first of a kind must wait, so must the rest.
type Kind = (bool, u64);
/// A rank and a ticket, which order requests as the line does.
type Turn = (i64, u64);

/// The queued requests that may overtake, by kind, so that a release does not walk the whole line.
#[derive(Default)]
pub(super) struct Overtakers {
    kinds: BTreeMap<Kind, BTreeMap<Turn, Place>>,
    places: BTreeMap<Place, (Kind, Turn)>,
}

impl Overtakers {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.places.is_empty()
    }

    #[inline(never)]
    pub(super) fn add(&mut self, place: Place, request: &Request, rank: i64) {
        let (kind, turn) = (
            (request.has(Request::PREEMPTS), request.units),
            (rank, request.ticket),
        );
        self.kinds.entry(kind).or_default().insert(turn, place);
        self.places.insert(place, (kind, turn));
    }

    #[inline(never)]
    pub(super) fn remove(&mut self, place: Place) {
        if let Some((kind, turn)) = self.places.remove(&place)
            && let Some(queue) = self.kinds.get_mut(&kind)
        {
            queue.remove(&turn);
            if queue.is_empty() {
                self.kinds.remove(&kind);
            }
        }
    }

    fn first_of(&self, kind: Kind) -> Option<(Turn, (Kind, Place))> {
        let (turn, place) = self.kinds.get(&kind)?.first_key_value()?;
        Some((*turn, (kind, *place)))
    }

    /// The first of each kind that fits in `free` units, or preempts.
    fn contenders(&self, free: u64) -> BTreeMap<Turn, (Kind, Place)> {
        let fitting = self.kinds.range(..=(false, free));
        let preempting = self.kinds.range((true, 0)..);
        let kinds = fitting.chain(preempting);
        kinds.filter_map(|(kind, _)| self.first_of(*kind)).collect()
    }
}

impl State {
    /// Serves all that can overtake, in the order of the line.
    #[inline(never)]
    pub(super) fn serve_overtakers(&mut self, kernel: &Kernel) {
        let mut contenders = self.overtakers.contenders(self.free());
        while let Some((_, (kind, place))) = contenders.pop_first() {
            let preemptions = self.preemptions;
            if !self.serve_one(place, kernel) {
                continue;
            }
            if self.preemptions > preemptions {
                // A preemption may have freed more units than it needed, and has put its victims back in the line.
                self.serve_front(kernel);
                contenders = self.overtakers.contenders(self.free());
            } else {
                contenders.extend(self.overtakers.first_of(kind));
            }
        }
    }
}
