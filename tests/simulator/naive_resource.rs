//! Random requests, releases, and changes of capacity and priority, against a resource that scans plain lists.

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
    requeues: bool,
    was_evicted: bool,
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Ask(Request),
    /// Withdraws or releases.
    Leave(usize),
    Capacity(u64, bool),
    /// Of a request that waits.
    Priority(usize, i32),
}

/// Requests go by the number of the step that made them.
#[derive(Default)]
struct Naive {
    capacity: u64,
    line: Vec<(usize, Request)>,
    holders: Vec<(usize, Request)>,
}

impl Naive {
    fn in_use(&self) -> u64 {
        self.holders.iter().map(|(_, held)| held.units).sum()
    }

    /// Evicts holders below `priority` until at most `may_stay` units are held, if that can be done.
    fn evict(&mut self, may_stay: u64, priority: i32) -> bool {
        let mut weaker: Vec<_> = self.holders.clone();
        weaker.retain(|(_, held)| held.priority < priority);
        weaker.sort_by_key(|(id, held)| (held.priority, Reverse(*id)));
        let (mut staying, mut victims) = (self.in_use(), Vec::new());
        for (id, held) in weaker {
            if staying > may_stay {
                staying -= held.units;
                victims.push((id, held));
            }
        }
        if staying > may_stay {
            return false;
        }
        for (victim, mut held) in victims.into_iter().rev() {
            if staying + held.units <= may_stay {
                staying += held.units;
            } else {
                self.holders.retain(|(id, _)| *id != victim);
                held.was_evicted = true;
                self.line.extend(held.requeues.then_some((victim, held)));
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
        loop {
            self.line
                .sort_by_key(|(id, asked)| (Reverse(asked.priority), !asked.was_evicted, *id));
            let Some(place) = (0..self.line.len()).find(|&place| {
                let (_, request) = self.line[place];
                (place == 0 || request.overtakes) && self.make_room(request)
            }) else {
                return;
            };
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
            Step::Priority(changer, priority) => {
                let waiter = self.line.iter_mut().find(|(id, _)| *id == changer);
                if let Some((_, request)) = waiter {
                    request.priority = priority;
                }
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
    let mut requeuing = Vec::new();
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
                if request.requeues {
                    acquire = acquire.requeue();
                    requeuing.push(id);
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
            Step::Priority(changer, priority) => {
                let place = *changer % asking.len().max(1);
                *changer = asking.get_mut(place).map_or(id, |(id, request)| {
                    request.set_priority(*priority);
                    *id
                });
            }
            Step::Capacity(capacity, false) => pool.set_capacity(*capacity),
            Step::Capacity(capacity, true) => pool.set_capacity_evicting(*capacity),
        }
        naive.take(id, step);
        // A poll can serve or evict the others, and one request can be evicted and served in one step.
        for _ in 0..3 {
            for place in (0..asking.len()).rev() {
                if let std::task::Poll::Ready(guard) = poll!(&mut asking[place].1) {
                    holding.push((asking.remove(place).0, guard));
                }
            }
            for (id, guard) in holding.extract_if(.., |(_, guard)| guard.is_preempted()) {
                asking.extend(requeuing.contains(&id).then(|| (id, guard.reacquire())));
            }
        }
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
    let request = (1..=5_u64, 0..4, any::<[bool; 3]>());
    prop_oneof![
        5 => request.prop_map(|(units, priority, [preempts, overtakes, requeues])| {
            Step::Ask(Request { units, priority, preempts, overtakes, requeues, was_evicted: false })
        }),
        4 => (0..12_usize).prop_map(Step::Leave),
        2 => (0..12_usize, 0..4).prop_map(|(place, priority)| Step::Priority(place, priority)),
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
