//! Who holds the units of a resource, and who gets them next.

use super::eviction::Candidates;
use super::guard::Guard;
use super::overtaking::Overtakers;
use super::reordering::DISPLACED;
use super::request::{Request, without_resumption};
use super::servers::Servers;
use crate::kernel::{Handle, Kernel, ProcessId, ProcessKey, ServiceState, Slots, Time, Wakeup};
use crate::stats::{Headcount, Label, Measured};
use crate::sync::line::Line;
use crate::sync::ranked::Place;
use crate::sync::wait::{Service, trace_action};

/// Units that have been granted. The record stays after an eviction, until its guard is dropped.
pub(super) struct Holding {
    pub(super) units: u64,
    /// The ticket of the request that was granted.
    pub(super) ticket: u64,
    /// The rank, as in the line: a higher one is less urgent.
    pub(super) rank: i64,
    pub(super) holder: ProcessKey,
    pub(super) extras: Option<Box<HoldingExtras>>,
    /// Whom an eviction wakes.
    pub(super) watcher: Option<Wakeup>,
}

#[derive(Default)]
pub(super) struct HoldingExtras {
    pub(super) servers: Vec<usize>,
    pub(super) eviction: Option<(Time, Option<ProcessId>)>,
    /// Where its request waits after an eviction, until the guard takes that over.
    pub(super) requeued: Option<Place>,
}

pub(super) struct State {
    pub(super) capacity: u64,
    /// The most that the capacity may become, as far as is known.
    pub(super) ceiling: u64,
    pub(super) in_use: u64,
    pub(super) waiting_room: Option<usize>,
    pub(super) line: Line<State>,
    pub(super) holdings: Slots<Holding>,
    pub(super) servers: Option<Servers>,
    /// The holdings in order of eviction. It is kept only from the first eviction on.
    pub(super) candidates: Option<Candidates>,
    /// Whether there are `servers` or `candidates` to keep up, so that a plain resource tests only one flag.
    pub(super) is_indexed: bool,
    /// Whether a request that could be served with no unit free, or out of turn, has ever queued.
    pub(super) may_have_overtakers: bool,
    pub(super) overtakers: Overtakers,
    last_arrival: u64,
    pub(super) use_history: Headcount,
    /// The capacity, or the units in use while those are more.
    pub(super) presence: Headcount,
    pub(super) grants: u64,
    pub(super) preemptions: u64,
    pub(super) refusals: u64,
    pub(super) displacements: u64,
}

impl State {
    pub(super) fn new(label: &Label, capacity: u64, now: Time) -> State {
        State {
            capacity,
            ceiling: capacity,
            in_use: 0,
            waiting_room: None,
            line: Line::new(label, ".wait", now),
            holdings: Slots::new(),
            servers: None,
            candidates: None,
            is_indexed: false,
            may_have_overtakers: false,
            overtakers: Overtakers::default(),
            last_arrival: 0,
            use_history: Headcount::new(0, now),
            presence: Headcount::new(capacity, now),
            grants: 0,
            preemptions: 0,
            refusals: 0,
            displacements: 0,
        }
    }

    #[inline]
    pub(super) fn free(&self) -> u64 {
        self.capacity.saturating_sub(self.in_use)
    }

    /// Brings the statistics up to date after a change.
    #[inline(always)]
    fn measure(&mut self, kernel: &Kernel) {
        if self.in_use != self.use_history.value() {
            self.use_history.set(self.in_use, kernel.now());
            if self.presence.value() > self.capacity || kernel.is_traced() {
                self.measure_cold("in_use", self.in_use, kernel);
            }
        }
    }

    #[cold]
    fn measure_cold(&mut self, metric: &'static str, value: u64, kernel: &Kernel) {
        self.presence
            .set(self.capacity.max(self.in_use), kernel.now());
        if self.label().is_traced(kernel) {
            kernel.observe(self.label().name(), metric, value as f64, true);
        }
    }

    /// Grants `request` if its units are free or it can preempt for them.
    #[inline(always)]
    fn try_grant(
        &mut self,
        request: Request,
        rank: i64,
        asker: ProcessKey,
        kernel: &Kernel,
    ) -> Option<u32> {
        if request.units > self.free()
            && !(request.has(Request::PREEMPTS) && self.preempt(request.units, rank, asker, kernel))
        {
            return None;
        }
        self.in_use += request.units;
        let holding = self.holdings.insert_with(|| Holding {
            units: request.units,
            ticket: request.ticket,
            rank: without_resumption(rank),
            holder: asker,
            extras: None,
            watcher: None,
        });
        if self.is_indexed {
            self.index(holding, kernel);
        }
        Some(holding as u32)
    }

    #[inline(never)]
    fn index(&mut self, key: usize, kernel: &Kernel) {
        let holding = &mut self.holdings[key];
        if let Some(servers) = &mut self.servers {
            holding.extras.get_or_insert_default().servers =
                servers.take(holding.units, kernel.now());
        }
        if let Some(candidates) = &mut self.candidates {
            candidates.add(key, holding);
        }
    }

    /// Serves the line from the front, and then any that may overtake.
    #[inline(always)]
    fn serve(&mut self, kernel: &Kernel) {
        self.serve_front(kernel);
        if !self.overtakers.is_empty() {
            self.serve_overtakers(kernel);
        }
        self.measure(kernel);
    }

    #[inline(always)]
    pub(super) fn serve_front(&mut self, kernel: &Kernel) {
        while let Some(first) = self.line.first()
            && self.serve_one(first, kernel)
        {}
    }

    #[inline(always)]
    pub(super) fn serve_one(&mut self, place: Place, kernel: &Kernel) -> bool {
        let (request, waiters) = (*self.line.ask(place), &self.line.waiters);
        let Some(holding) =
            self.try_grant(request, waiters.rank(place), waiters[place].process, kernel)
        else {
            return false;
        };
        if request.has(Request::OVERTAKES) {
            self.overtakers.remove(place);
        }
        self.line.grant(place, holding, kernel);
        true
    }

    /// `serve`, for callers that seldom need it and should stay small.
    #[inline(never)]
    pub(super) fn serve_cold(&mut self, kernel: &Kernel) {
        self.serve(kernel);
    }

    pub(super) fn take_units(&mut self, holding: usize, units: u64, kernel: &Kernel) {
        let holding = &mut self.holdings[holding];
        holding.units -= units;
        if holding.units == 0 && self.line.label().is_traced(kernel) {
            kernel.trace_state(holding.holder, self.line.label().name(), ServiceState::Left);
        }
        if let Some(candidates) = &mut self.candidates {
            candidates.reduce(holding, units);
        }
        self.in_use -= units;
        if let (Some(servers), Some(extras)) = (&mut self.servers, &mut holding.extras) {
            let kept = extras.servers.len().min(holding.units as usize);
            servers.give_back(extras.servers.drain(kept..), kernel.now());
        }
    }

    #[inline(never)]
    fn give_back(&mut self, holding: u32, units: u64, kernel: &Kernel) {
        if units > 0 {
            trace_action!(kernel, self.label(), "releases {units} of {}", self.label());
            self.take_units(holding as usize, units, kernel);
        }
    }

    pub(super) fn release_some(&mut self, holding: u32, units: u64, kernel: &Kernel) {
        self.give_back(holding, units, kernel);
        self.serve_cold(kernel);
    }

    /// Ends a holding.
    #[inline]
    pub(super) fn release(&mut self, holding: u32, kernel: &Kernel) {
        if self.is_indexed || self.may_have_overtakers || kernel.is_traced() {
            self.give_back(holding, self.holdings[holding as usize].units, kernel);
            self.cancel_requeued(holding, kernel);
        } else if self.hand_over(holding, kernel) {
            return;
        }
        self.free_holding(holding, kernel);
    }

    #[inline(never)]
    fn free_holding(&mut self, holding: u32, kernel: &Kernel) {
        self.in_use -= self.holdings.remove(holding as usize).units;
        self.serve(kernel);
    }

    /// Passes a holding straight to the first waiter, if that leaves the resource just as full.
    #[inline(always)]
    fn hand_over(&mut self, key: u32, kernel: &Kernel) -> bool {
        let Some(first) = self.line.first() else {
            return false;
        };
        let holding = &mut self.holdings[key as usize];
        let request = *self.line.ask(first);
        if request.units != holding.units || self.in_use != self.capacity {
            return false;
        }
        holding.rank = without_resumption(self.line.waiters.rank(first));
        holding.holder = self.line.waiters[first].process;
        holding.ticket = request.ticket;
        self.line.grant(first, key, kernel);
        true
    }

    pub(super) fn set_capacity(&mut self, capacity: u64, evicts: bool, kernel: &Kernel) {
        trace_action!(
            kernel,
            self.label(),
            "sets the capacity of {} to {capacity}",
            self.label()
        );
        (self.capacity, self.ceiling) = (capacity, self.ceiling.max(capacity));
        if evicts {
            let shortfall = self.in_use.saturating_sub(capacity);
            self.evict(shortfall, i64::MIN, kernel.running_id(), kernel);
        }
        self.serve_cold(kernel);
        self.measure_cold("capacity", capacity, kernel);
    }

    pub(super) fn room_is_full(&self) -> bool {
        self.waiting_room
            .is_some_and(|room| self.line.len() >= room)
    }

    #[inline(never)]
    fn has_room_for(&self, request: Request) -> bool {
        !self.room_is_full() || request.has(Request::BALKS)
    }

    pub(super) fn refuse(&mut self, kernel: &Kernel) {
        self.refusals += 1;
        trace_action!(kernel, self.label(), "is turned away by {}", self.label());
        if self.label().is_traced(kernel) {
            kernel.observe(self.label().name(), "refused", 1.0, false);
        }
    }

    #[cold]
    fn impossible(&self, units: u64) -> ! {
        panic!(
            "`{}` has {} units, so a request for {units} can never be met \
             (if it will grow, say so with `up_to`)",
            self.label(),
            self.ceiling
        )
    }
}

impl Service for State {
    type Part = State;
    type Ask = Request;
    /// The key of the new holding.
    type Grant = u32;
    type Output = Guard;

    const IS_HELD: bool = true;

    #[inline]
    fn line(state: &mut State) -> &mut Line<State> {
        &mut state.line
    }

    fn wanted(request: &Request, resource: &Label) -> String {
        format!("{} of {resource}", request.units)
    }

    #[inline]
    fn rank(_: &Request, rank: i64) -> i64 {
        2 * rank
    }

    #[inline(always)]
    fn admit(
        state: &mut State,
        mut request: Request,
        rank: i64,
        kernel: &Kernel,
    ) -> Result<u32, Request> {
        if request.units > state.ceiling {
            state.impossible(request.units)
        }
        state.last_arrival += Request::NEXT_ARRIVAL;
        request.ticket |= state.last_arrival;
        if (request.has(Request::OVERTAKES) || state.line.would_lead(rank))
            && let Some(holding) = state.try_grant(request, rank, kernel.running_key(), kernel)
        {
            if request.has(Request::PREEMPTS) {
                state.serve_cold(kernel);
            }
            state.measure(kernel);
            return Ok(holding);
        }
        assert!(
            state.waiting_room.is_none() || state.has_room_for(request),
            "the waiting room of `{}` is full: ask with `or_balk`",
            state.label()
        );
        if request.may_overtake() {
            state.may_have_overtakers = true;
        }
        Err(request)
    }

    #[inline]
    fn queued(state: &mut State, place: Place, _: &Kernel) {
        if state.may_have_overtakers
            && let request = state.line.ask(place)
            && request.has(Request::OVERTAKES)
        {
            state
                .overtakers
                .add(place, request, state.line.waiters.rank(place));
        }
    }

    #[inline(always)]
    fn collect(state: &mut State, this: Handle<State>, holding: u32, kernel: &Kernel) -> Guard {
        state.grants += 1;
        if kernel.is_traced() {
            trace_acquired(state, holding, kernel);
        }
        if kernel.logs_time() && state.label().is_listed() {
            let key = (this.index(), holding);
            kernel.log_time(|log| log.acquire(key, state.label().name(), kernel.now()));
        }
        Guard::new(this, holding)
    }

    fn gave_up(state: &mut State, place: Place, _: &Request, kernel: &Kernel) {
        state.overtakers.remove(place);
        state.serve_cold(kernel);
    }

    fn is_refusal(holding: &u32) -> bool {
        *holding == DISPLACED
    }

    fn take_back(state: &mut State, holding: u32, kernel: &Kernel) {
        if holding != DISPLACED {
            state.release(holding, kernel);
        }
    }
}

#[cold]
fn trace_acquired(state: &State, holding: u32, kernel: &Kernel) {
    let Holding { units, holder, .. } = state.holdings[holding as usize];
    if state.label().is_listed() {
        let standing = match units {
            0 => ServiceState::Withdrawn,
            _ => ServiceState::Served,
        };
        kernel.trace_state(holder, state.label().name(), standing);
    }
    trace_action!(
        kernel,
        state.label(),
        "acquires {units} of {}",
        state.label()
    );
}
