//! Limits on the CPU time of groups of jobs, like the bandwidth control of Linux's cgroups.

use std::collections::{BTreeMap, BTreeSet};

use sojourn::{Counter, Level, Row, Span, Time, Unit, now, on_report};

use super::IntoScheduler;
use crate::computer::{Burst, Core, Cores, Dispatch, JobId, Reason, Scheduler, Timer};

/// How long some classes of jobs may run together in each period; see [`Quotas`].
#[derive(Clone, Debug)]
pub struct Quota {
    name: String,
    runtime: Span,
    period: Span,
    classes: Vec<String>,
}

impl Quota {
    /// `runtime` in each `period`, summed over the cores, for the [class](crate::computer::Job::class) `name`.
    ///
    /// # Panics
    /// If `runtime` or `period` is zero.
    #[track_caller]
    pub fn new(name: impl Into<String>, runtime: Span, period: Span) -> Quota {
        let name = name.into();
        assert!(
            !runtime.is_zero() && !period.is_zero(),
            "the runtime and period of the quota `{name}` must be above zero"
        );
        Quota {
            classes: vec![name.clone()],
            name,
            runtime,
            period,
        }
    }

    /// The classes that share it, in place of the one with its name.
    #[must_use]
    pub fn classes(self, classes: impl IntoIterator<Item = impl Into<String>>) -> Quota {
        let classes = classes.into_iter().map(Into::into).collect();
        Quota { classes, ..self }
    }
}

/// Holds back the jobs of a [`Quota`] that is used up, until its next period. The rest is left to
/// another scheduler or policy. Periods count from time 0.
///
/// Each quota reports `quotas.{name}.throttled`, the time for which it held work back; `throttles`,
/// how often it began to; `used`, the mean number of cores that its jobs had; and `utilization`, the share
/// of its runtime that they used. Bursts that
/// [share](Burst::shared) cores cannot be held back, so processor sharing is refused.
///
/// ```
/// use sojourn::prelude::*;
/// use sojourn_models::computer::{Cpu, Fcfs, Quota, Quotas};
///
/// let mut sim = Simulation::new();
/// sim.block_on(async {
///     let web = Quota::new("web", 20.millis(), 100.millis());
///     let cpu = Cpu::builder("cpu").scheduler(Quotas::new(Fcfs::default()).quota(web)).build();
///     cpu.job().class("web").run(50.millis()).await;
/// })?;
/// assert_eq!(sim.now(), 210.millis().into());
/// assert_eq!(sim.report()["quotas.web.throttles"], 2.0);
/// # Ok::<(), RunError>(())
/// ```
#[derive(Debug)]
pub struct Quotas<S> {
    inner: S,
    quotas: Vec<Quota>,
    /// The index of each class's quota and group.
    members: BTreeMap<String, usize>,
    groups: Vec<Group>,
}

impl<S: Scheduler> Quotas<S> {
    /// No quotas yet, over `inner`.
    pub fn new<Kind>(inner: impl IntoScheduler<Kind, Scheduler = S>) -> Quotas<S> {
        Quotas {
            inner: inner.into_scheduler(),
            quotas: Vec::new(),
            members: BTreeMap::new(),
            groups: Vec::new(),
        }
    }

    /// Adds a quota.
    ///
    /// # Panics
    /// If one of its classes has a quota already.
    #[must_use]
    #[track_caller]
    pub fn quota(mut self, quota: Quota) -> Quotas<S> {
        for class in &quota.classes {
            let index = self.quotas.len();
            let other = self.members.insert(class.clone(), index);
            assert!(
                other.is_none_or(|other| other == index),
                "the class `{class}` has two quotas"
            );
        }
        self.quotas.push(quota);
        self
    }

    /// The group of `burst`, with its account brought up to now.
    fn group_of(&mut self, burst: &Burst) -> Option<&mut Group> {
        let group = &mut self.groups[*self.members.get(burst.class())?];
        group.update();
        Some(group)
    }
}

impl<S: Scheduler> Scheduler for Quotas<S> {
    fn start(&mut self, cores: &mut Cores) {
        self.inner.start(cores);
        if cores.sharing().is_some() && !self.quotas.is_empty() {
            cores.fail(
                "cannot hold back bursts that share cores; use round robin with a short quantum",
            );
        }
        self.groups = self.quotas.iter().map(Group::new).collect();
    }

    fn enqueue(&mut self, burst: Burst, cores: &mut Cores) {
        match self.group_of(&burst) {
            // At the start of a period, those that were held back go first.
            Some(group) if group.is_used_up() || !group.held.is_empty() => group.hold(burst, cores),
            _ => self.inner.enqueue(burst, cores),
        }
    }

    fn pick(&mut self, core: Core, cores: &mut Cores) -> Option<Dispatch> {
        loop {
            let dispatch = self.inner.pick(core, cores)?;
            match self.group_of(dispatch.burst()) {
                Some(group) if group.is_used_up() => group.hold(dispatch.into_burst(), cores),
                _ => return Some(dispatch),
            }
        }
    }

    fn running(&mut self, burst: &Burst, core: Core, cores: &mut Cores) {
        self.inner.running(burst, core, cores);
        if let Some(group) = self.group_of(burst) {
            group.running.insert(core);
            group.cores_used.add(1.0);
            if group.is_used_up() {
                cores.interrupt(core);
            }
            group.set_timer(cores);
        }
    }

    fn ran(&mut self, burst: &Burst, core: Core, span: Span, cores: &mut Cores) {
        self.inner.ran(burst, core, span, cores);
        if let Some(group) = self.group_of(burst) {
            group.running.remove(&core);
            group.cores_used.add(-1.0);
            group.set_timer(cores);
        }
    }

    fn timer(&mut self, timer: Timer, cores: &mut Cores) {
        let Some(group) = (self.groups.iter_mut()).find(|group| group.timer == Some(timer)) else {
            return self.inner.timer(timer, cores);
        };
        group.timer = None;
        group.update();
        if group.is_used_up() {
            group.running.iter().for_each(|core| cores.interrupt(*core));
        } else {
            group.is_holding.set(0.0);
            for burst in group.held.drain(..) {
                if cores.is_wanted(&burst) {
                    self.inner
                        .enqueue(burst.with_reason(Reason::Arrived), cores);
                }
            }
        }
        group.set_timer(cores);
    }

    fn review(&mut self, cores: &mut Cores) {
        self.inner.review(cores);
    }

    fn job_began(&mut self, burst: &Burst, cores: &mut Cores) {
        self.inner.job_began(burst, cores);
    }

    fn job_blocked(&mut self, job: JobId, cores: &mut Cores) {
        self.inner.job_blocked(job, cores);
        for group in &mut self.groups {
            group.drop_withdrawn(cores);
        }
    }

    fn priority_changed(&mut self, job: JobId, before: i32, cores: &mut Cores) {
        self.inner.priority_changed(job, before, cores);
    }

    fn job_ended(&mut self, job: JobId, cores: &mut Cores) {
        self.inner.job_ended(job, cores);
    }

    fn name(&self) -> String {
        format!("Quotas<{}>", self.inner.name())
    }
}

/// The jobs of one quota, and its account. Times are in nanoseconds.
#[derive(Debug)]
struct Group {
    runtime: u64,
    period: u64,
    /// What was left of the runtime at the time `updated`.
    left: u64,
    updated: u64,
    running: BTreeSet<Core>,
    held: Vec<Burst>,
    timer: Option<Timer>,
    is_holding: Level,
    throttles: Counter,
    cores_used: Level,
}

impl Group {
    fn new(quota: &Quota) -> Group {
        let name = format!("quotas.{}", quota.name);
        let [is_holding, cores_used] =
            ["holding", "cores"].map(|what| Level::new(format!("{name}.{what}"), 0.0).unlisted());
        let throttles = Counter::new(format!("{name}.throttles")).unlisted();
        let (row, allowed) = (Row::new("Quotas", name), quota.runtime / quota.period);
        on_report(move |report| {
            let utilization = cores_used.mean().map(|used| used / allowed);
            let row = (row.clone())
                .with("utilization", utilization, Unit::Fraction)
                .with("used", cores_used.mean(), Unit::Number)
                .with("throttled", is_holding.area(), Unit::Seconds)
                .with("throttles", throttles.count() as f64, Unit::Number);
            report.add(row);
        });
        Group {
            runtime: quota.runtime.as_nanos(),
            period: quota.period.as_nanos(),
            left: quota.runtime.as_nanos(),
            updated: now().as_nanos(),
            running: BTreeSet::new(),
            held: Vec::new(),
            timer: None,
            is_holding,
            throttles,
            cores_used,
        }
    }

    fn update(&mut self) {
        let now = now().as_nanos();
        let period_start = now - now % self.period;
        if self.updated < period_start {
            (self.left, self.updated) = (self.runtime, period_start);
        }
        let used = (now - self.updated).saturating_mul(self.running.len() as u64);
        (self.left, self.updated) = (self.left.saturating_sub(used), now);
    }

    fn is_used_up(&self) -> bool {
        self.left == 0
    }

    fn hold(&mut self, burst: Burst, cores: &mut Cores) {
        if !cores.is_wanted(&burst) {
            return;
        }
        if self.held.is_empty() {
            self.is_holding.set(1.0);
            self.throttles.add(1);
        }
        cores.explain(&burst, "is throttled, as its quota is used up");
        cores.unplace(&burst);
        self.held.push(burst);
        self.set_timer(cores);
    }

    /// Stops counting the group as throttled if nothing that it holds is wanted any more.
    fn drop_withdrawn(&mut self, cores: &mut Cores) {
        while self.held.pop_if(|burst| !cores.is_wanted(burst)).is_some() {
            if self.held.is_empty() {
                self.is_holding.set(0.0);
                self.update();
                self.set_timer(cores);
            }
        }
    }

    /// Sets the timer for when the runtime is used up or renewed, if that matters to any burst.
    fn set_timer(&mut self, cores: &mut Cores) {
        let now = self.updated;
        let until_renewal = self.period - now % self.period;
        let wait = match (self.left, self.running.len() as u64) {
            (_, 0) if self.held.is_empty() => None,
            // The timer that is due now has yet to interrupt the bursts that run.
            (0, 1..)
                if self
                    .timer
                    .is_some_and(|timer| timer.due().as_nanos() == now) =>
            {
                Some(0)
            }
            (0, _) => Some(until_renewal),
            _ if !self.held.is_empty() => Some(0),
            (left, running) => Some(left.div_ceil(running).min(until_renewal)),
        };
        let due = wait.map(|wait| Time::from(Span::from_nanos(now.saturating_add(wait))));
        if due != self.timer.map(Timer::due) {
            if let Some(timer) = self.timer {
                cores.cancel_timer(timer);
            }
            self.timer = due.map(|due| cores.set_timer(due));
        }
    }
}
