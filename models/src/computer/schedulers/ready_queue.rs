//! A policy at work for some cores: all of them, or one.

use std::collections::VecDeque;
use std::ops::Range;

use sojourn::{Span, Time, now};

use crate::computer::policies::take_first_for;
use crate::computer::{Burst, Core, Cores, Dispatch, JobId, Policy, Reason, Sharing};

#[derive(Debug)]
pub(super) struct ReadyQueue<P> {
    pub(super) policy: P,
    /// How many bursts may share at once, if they do.
    places: Option<usize>,
    is_preemptive: bool,
    /// Whether it has had a burst that is confined to some cores.
    has_affinity: bool,
    /// Bursts that were interrupted. The policy does not learn of that, and they resume first.
    interrupted: VecDeque<Burst>,
    /// The jobs of the bursts that have arrived since the last review, and when the latest did.
    preemptors: Vec<JobId>,
    last_arrival: Time,
}

impl<P: Policy> ReadyQueue<P> {
    pub(super) fn new(policy: P) -> ReadyQueue<P> {
        let places = policy.sharing();
        ReadyQueue {
            places,
            is_preemptive: policy.is_preemptive() && places.is_none(),
            policy,
            has_affinity: false,
            interrupted: VecDeque::new(),
            preemptors: Vec::new(),
            last_arrival: Time::ZERO,
        }
    }

    pub(super) fn start(&self, sharing: Sharing, cores: &mut Cores) {
        if let Some(places) = self.places {
            let name = cores.name();
            assert!(places > 0, "the policy of `{name}` lets no burst share it");
            cores.allow_sharing(sharing);
        }
    }

    /// Takes a burst. True if it may have to preempt, which [`review`](Self::review) settles.
    #[inline(always)]
    pub(super) fn push(&mut self, burst: Burst, has_idle_core: bool) -> bool {
        self.has_affinity |= burst.allowed_cores().is_some();
        let reason = burst.reason();
        if reason == Reason::Interrupted {
            std::hint::cold_path();
            self.interrupted.push_back(burst);
            return false;
        }
        // A victim is the weakest burst, unless its preemptor could not use every core.
        let may_preempt = self.is_preemptive
            && (reason == Reason::Arrived || reason == Reason::Preempted && self.has_affinity);
        if may_preempt {
            if std::mem::replace(&mut self.last_arrival, now()) < now()
                && self.interrupted.is_empty()
            {
                self.preemptors.clear();
            }
            self.preemptors.push(burst.job());
        }
        self.policy.push(burst);
        may_preempt && (!has_idle_core || self.has_affinity || !self.interrupted.is_empty())
    }

    /// The next burst that `core` can have.
    #[inline(always)]
    pub(super) fn pop(&mut self, core: Core, cores: &Cores) -> Option<Dispatch> {
        if self
            .places
            .is_some_and(|places| cores.sharers(core) >= places)
        {
            return None;
        }
        if !self.interrupted.is_empty()
            && let Some(burst) = self.resume(core, cores)
        {
            return Some(burst.to_end());
        }
        let burst = if self.has_affinity {
            self.policy.pop_for(core)?
        } else {
            self.policy.pop()?
        };
        Some(match self.places {
            Some(_) => burst.shared(),
            None => burst.to_end(),
        })
    }

    /// An interrupted burst, unless one that has arrived meanwhile preempts it.
    #[inline(never)]
    fn resume(&mut self, core: Core, cores: &Cores) -> Option<Burst> {
        self.interrupted.retain(|burst| cores.is_wanted(burst));
        let burst = take_first_for(&mut self.interrupted, core)?;
        let mut arrivals = self.preemptors.iter().filter_map(|job| cores.waiting(*job));
        if arrivals.any(|arrival| arrival.may_use(core) && self.policy.preempts(arrival, &burst)) {
            self.policy.push(burst.with_reason(Reason::Preempted));
            return None;
        }
        Some(burst)
    }

    /// Asks for the slice now that the switch is over. A follow-up has what is left of the last.
    #[inline]
    pub(super) fn running(&mut self, burst: &Burst, core: Core, cores: &mut Cores) {
        if self.places.is_none()
            && !burst.is_follow_up()
            && let Some(slice) = self.policy.slice(burst)
        {
            assert!(!slice.is_zero(), "the CPU's policy gave a slice of zero");
            cores.set_slice(core, slice);
        }
    }

    #[inline]
    pub(super) fn ran(&mut self, burst: &Burst, span: Span, cores: &Cores) {
        if cores.burst(burst.job()).is_some() {
            self.policy.charge(burst, span);
        }
    }

    pub(super) fn priority_changed(&self, job: JobId, cores: &mut Cores) {
        if self.policy.uses_priority() && (self.is_preemptive || cores.waiting(job).is_some()) {
            cores.requeue(job);
        }
    }

    /// Preempts one of the `served` cores, for the strongest arrival that still waits. True if it
    /// did, and so must be called again once that core has picked.
    pub(super) fn review(&mut self, served: Range<Core>, cores: &mut Cores) -> bool {
        self.preemptors.retain(|job| cores.waiting(*job).is_some());
        let mut refused = Vec::new();
        let victim = loop {
            let Some(arrival) = self.take_strongest(cores) else {
                break None;
            };
            let victim = self.victim_of(arrival, served.clone(), cores);
            if victim.is_none() && !self.interrupted.is_empty() {
                refused.push(arrival.job());
            }
            // Where the strongest finds no victim, a weaker one can only on other cores.
            if victim.is_some() || !self.has_affinity {
                break victim;
            }
        };
        // Those that found no victim may yet preempt a burst that resumes.
        if victim.is_none() && self.interrupted.is_empty() {
            self.preemptors.clear();
        }
        self.preemptors.append(&mut refused);
        victim.inspect(|core| cores.preempt(*core)).is_some()
    }

    fn take_strongest<'a>(&mut self, cores: &'a Cores) -> Option<&'a Burst> {
        let arrivals = self.preemptors.iter().enumerate();
        let (index, strongest) = arrivals
            .filter_map(|(index, job)| Some((index, cores.waiting(*job)?)))
            .reduce(|best, other| self.stronger(best, other))?;
        self.preemptors.remove(index);
        Some(strongest)
    }

    fn stronger<'a>(&self, first: Numbered<'a>, second: Numbered<'a>) -> Numbered<'a> {
        if self.policy.preempts(second.1, first.1) {
            second
        } else {
            first
        }
    }

    /// The core with the weakest of the bursts that `arrival` preempts.
    fn victim_of(&self, arrival: &Burst, served: Range<Core>, cores: &Cores) -> Option<Core> {
        let (core, _) = served
            .filter(|core| arrival.may_use(*core))
            .filter_map(|core| Some((core, cores.preemptible(core)?)))
            .filter(|(_, running)| self.policy.preempts(arrival, running))
            .reduce(|weakest, other| {
                if self.policy.preempts(weakest.1, other.1) {
                    other
                } else {
                    weakest
                }
            })?;
        Some(core)
    }
}

type Numbered<'a> = (usize, &'a Burst);
