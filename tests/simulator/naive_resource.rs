//! Random requests, releases and changes of capacity, against a resource that scans plain lists.

use std::cmp::Reverse;

use futures::poll;
use proptest::prelude::*;
use sojourn::Guard;
use sojourn::prelude::*;

use crate::support::{seeded, simulate};

#[derive(Clone, Copy, Debug)]
struct Request {
    units: u64,
    priority: i32,
    preempts: bool,
    overtakes: bool,
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Ask(Request),
    /// Withdraws or releases.
    Leave(usize),
    Capacity(u64, bool),
}

/// Requests go by the number of the step that made them.
#[derive(Default)]
struct Naive {
    capacity: u64,
    line: Vec<(usize, Request)>,
    /// Oldest first.
    holders: Vec<(usize, Request)>,
}

impl Naive {
    fn in_use(&self) -> u64 {
        self.holders.iter().map(|(_, held)| held.units).sum()
    }

    /// Evicts holders below `priority` until at most `may_stay` units are held, if that can be done.
    fn evict(&mut self, may_stay: u64, priority: i32) -> bool {
        let mut weaker: Vec<_> = self.holders.iter().rev().copied().collect();
        weaker.retain(|(_, held)| held.priority < priority);
        weaker.sort_by_key(|(_, held)| held.priority);
        let (mut staying, mut victims) = (self.in_use(), Vec::new());
        for (id, held) in weaker {
            if staying > may_stay {
                staying -= held.units;
                victims.push((id, held.units));
            }
        }
        if staying > may_stay {
            return false;
        }
        for (victim, units) in victims.into_iter().rev() {
            if staying + units <= may_stay {
                staying += units;
            } else {
                self.holders.retain(|(id, _)| *id != victim);
            }
        }
        true
    }

    fn make_room(&mut self, request: Request) -> bool {
        self.capacity
            .checked_sub(request.units)
            .is_some_and(|may_stay| {
                self.in_use() <= may_stay
                    || request.preempts && self.evict(may_stay, request.priority)
            })
    }

    fn serve(&mut self) {
        self.line
            .sort_by_key(|(_, request)| Reverse(request.priority));
        while let Some(place) = (0..self.line.len()).find(|&place| {
            let (_, request) = self.line[place];
            (place == 0 || request.overtakes) && self.make_room(request)
        }) {
            self.holders.push(self.line.remove(place));
        }
    }

    fn take(&mut self, id: usize, step: Step) {
        match step {
            Step::Ask(request) => self.line.push((id, request)),
            Step::Leave(leaver) => {
                self.line.retain(|(id, _)| *id != leaver);
                self.holders.retain(|(id, _)| *id != leaver);
            }
            Step::Capacity(capacity, evicts) => {
                self.capacity = capacity;
                if evicts {
                    self.evict(capacity, i32::MAX);
                }
            }
        }
        self.serve();
    }
}

async fn compare(steps: Vec<Step>) {
    let pool = Resource::new("pool", 6).up_to(8);
    let mut naive = Naive {
        capacity: 6,
        ..Naive::default()
    };
    let (mut asking, mut holding) = (Vec::new(), Vec::<(usize, Guard)>::new());
    for (id, mut step) in steps.into_iter().enumerate() {
        match &mut step {
            Step::Ask(request) => {
                let mut acquire = pool.acquire(request.units).priority(request.priority);
                if request.preempts {
                    acquire = acquire.preempt();
                }
                if request.overtakes {
                    acquire = acquire.overtake();
                }
                asking.push((id, acquire));
            }
            Step::Leave(leaver) => {
                let present = [&naive.holders[..], &naive.line].concat();
                *leaver = present
                    .get(*leaver % present.len().max(1))
                    .map_or(id, |one| one.0);
                asking.retain(|(id, _)| id != leaver);
                holding.retain(|(id, _)| id != leaver);
            }
            Step::Capacity(capacity, false) => pool.set_capacity(*capacity),
            Step::Capacity(capacity, true) => pool.set_capacity_evicting(*capacity),
        }
        naive.take(id, step);
        // The newest first, since asking can serve the others.
        for place in (0..asking.len()).rev() {
            if let std::task::Poll::Ready(guard) = poll!(&mut asking[place].1) {
                holding.push((asking.remove(place).0, guard));
            }
        }
        holding.retain(|(_, guard)| !guard.is_preempted());
        let mut found: Vec<usize> = holding.iter().map(|(id, _)| *id).collect();
        let mut expected: Vec<usize> = naive.holders.iter().map(|(id, _)| *id).collect();
        found.sort_unstable();
        expected.sort_unstable();
        assert_eq!(
            (found, pool.waiting()),
            (expected, naive.line.len()),
            "step {id}"
        );
    }
}

fn step() -> impl Strategy<Value = Step> {
    let request = (1..=5_u64, 0..4, any::<bool>(), any::<bool>());
    prop_oneof![
        5 => request.prop_map(|(units, priority, preempts, overtakes)| {
            Step::Ask(Request { units, priority, preempts, overtakes })
        }),
        4 => (0..12_usize).prop_map(Step::Leave),
        1 => (0..=8_u64, any::<bool>()).prop_map(|(capacity, evicts)| Step::Capacity(capacity, evicts)),
    ]
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn the_same_requests_hold_units_after_every_step(steps in prop::collection::vec(step(), 0..80)) {
        simulate(compare(steps));
    }
}
