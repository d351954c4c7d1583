//! What a scheduler sees of a CPU, and can do to it.

use std::any::Any;
use std::fmt::{self, Display};
use std::ops::Range;

use sojourn::{Condition, Span, Stream, Time, Track, now};

use super::burst::{Burst, BurstState, Core, JobId, Reason};
use super::idle::IdleCores;
use super::loads::Loads;
use super::records::{CoreRecord, JobRecord, JobStates, JobTable, Phase, Status};
use super::sharing::{Service, Sharing};
use super::timers::{Timer, Timers};

/// The context of a [`Scheduler`](super::Scheduler): the cores of one [`Cpu`](super::Cpu).
///
/// What it is asked to do happens at the same instant, after the hook has returned. A method that is
/// given a core that does not exist panics.
pub struct Cores {
    pub(super) name: String,
    pub(super) track: Track,
    pub(super) cores: Vec<CoreRecord>,
    pub(super) jobs: JobTable,
    pub(super) idle: IdleCores,
    pub(super) loads: Loads,
    states: JobStates,
    rng: Option<Stream>,
    pub(super) timers: Timers,
    pub(super) sharing: Option<Sharing>,
    pub(super) services: Vec<Service>,
    /// Wakes the process that reviews and preempts.
    pub(super) arbiter: Condition,
    pub(super) wants_review: bool,
    pub(super) to_stop: Vec<Core>,
    /// Whether any of the three below is filled.
    pub(super) has_requests: bool,
    pub(super) to_wake_for: Vec<JobId>,
    pub(super) to_requeue: Vec<JobId>,
    pub(super) mistake: Option<String>,
}

/// Reading the state of the cores.
impl Cores {
    pub(super) fn new(name: &str, speeds: &[f64]) -> Cores {
        let condition = |what: &str| Condition::new(format!("{name}.{what}")).unlisted();
        let mut ranking = speeds.to_vec();
        ranking.sort_by(|first, second| second.total_cmp(first));
        ranking.dedup();
        let cores = speeds.iter().enumerate().map(|(index, &speed)| {
            CoreRecord::new(
                speed,
                ranking.partition_point(|other| *other > speed) as u32,
                Track::new(format!("{name}.{index}")),
            )
        });
        let cores: Vec<CoreRecord> = cores.collect();
        Cores {
            name: name.to_owned(),
            track: Track::new(name),
            idle: IdleCores::new(&cores),
            loads: Loads::new(cores.len()),
            cores,
            jobs: JobTable::default(),
            states: JobStates::default(),
            rng: None,
            timers: Timers::new(condition("timer")),
            sharing: None,
            services: Vec::new(),
            arbiter: condition("review"),
            wants_review: false,
            to_stop: Vec::new(),
            has_requests: false,
            to_wake_for: Vec::new(),
            to_requeue: Vec::new(),
            mistake: None,
        }
    }

    /// The name of the CPU, for naming a scheduler's statistics.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// How many cores there are.
    #[inline]
    pub fn count(&self) -> usize {
        self.cores.len()
    }

    /// Every core, in order.
    #[inline]
    pub fn all(&self) -> Range<Core> {
        0..self.count()
    }

    /// The cores that `burst` may run on, in order.
    pub fn allowed<'a>(&self, burst: &'a Burst) -> impl Iterator<Item = Core> + use<'a> {
        let listed = burst.allowed_cores();
        let unlisted = if listed.is_some() { 0..0 } else { self.all() };
        unlisted.chain(listed.unwrap_or_default().iter().copied())
    }

    /// The speed of `core`, from [`CpuBuilder::speeds`](super::CpuBuilder::speeds).
    pub fn speed(&self, core: Core) -> f64 {
        self.cores[core].speed
    }

    /// Whether `core` has no burst to itself, and has not been woken.
    #[inline]
    pub fn is_idle(&self, core: Core) -> bool {
        self.cores[core].phase == Phase::Asleep
    }

    /// How many cores are [idle](Self::is_idle).
    #[inline]
    pub fn idle_count(&self) -> usize {
        self.idle.count()
    }

    /// The fastest idle core that `burst` may use. Of equals it is the one that went idle last, and
    /// then the lowest.
    #[inline]
    pub fn idle_core(&self, burst: &Burst) -> Option<Core> {
        self.idle.best(burst.allowed_cores())
    }

    /// The burst that runs on `core`, or is being switched in.
    #[inline]
    pub fn running(&self, core: Core) -> Option<&Burst> {
        Some(&self.jobs[self.cores[core].phase.occupant()?].burst)
    }

    /// Like [`running`](Self::running), but `None` if the burst is [protected](super::Dispatch::protected) or is already to be preempted.
    #[inline]
    pub fn preemptible(&self, core: Core) -> Option<&Burst> {
        let record = &self.cores[core];
        self.running(core)
            .filter(|_| !record.is_protected && record.stop.is_none())
    }

    /// The core that the burst of `job` has to itself.
    pub fn core_of(&self, job: JobId) -> Option<Core> {
        match self.record(job)?.status {
            Status::OnCore(core) => Some(core),
            _ => None,
        }
    }

    /// The burst of `job`, as it is now, if it waits or runs.
    pub fn burst(&self, job: JobId) -> Option<&Burst> {
        let record = self.record(job)?;
        (!matches!(record.status, Status::NoBurst | Status::Over)).then_some(&record.burst)
    }

    /// The burst of `job`, if it waits for a core.
    #[inline]
    pub fn waiting(&self, job: JobId) -> Option<&Burst> {
        let record = self.record(job)?;
        record.is_waiting().then_some(&record.burst)
    }

    /// Whether a burst that the scheduler keeps is still wanted. One that was withdrawn or
    /// [enqueued anew](Self::requeue) is not, and may be dropped.
    #[inline]
    pub fn is_wanted(&self, burst: &Burst) -> bool {
        self.is_current(&burst.0.state)
    }

    /// How many bursts have `core` or are [placed](Self::place) on it.
    #[inline]
    pub fn load(&self, core: Core) -> usize {
        self.loads.of(core)
    }

    /// The core with the least [load](Self::load) that `burst` may use. Of equals it is the first.
    pub fn least_loaded(&mut self, burst: &Burst) -> Core {
        self.loads.least(burst.allowed_cores())
    }

    /// The scheduler's own `T` for `job`. It starts as `T::default()`.
    #[inline]
    pub fn state<T: Any + Default>(&mut self, job: JobId) -> &mut T {
        self.states.get(job)
    }

    /// The scheduler's random numbers: the stream `{name}.scheduler`.
    pub fn rng(&mut self) -> Stream {
        let new = || Stream::new(format!("{}.scheduler", self.name));
        *self.rng.get_or_insert_with(new)
    }

    #[inline]
    pub(super) fn record(&self, job: JobId) -> Option<&JobRecord> {
        let record = self.jobs.get(job.index())?;
        (record.burst.job() == job).then_some(record)
    }

    #[inline]
    pub(super) fn is_current(&self, copy: &BurstState) -> bool {
        (self.jobs.get(copy.job.index())).is_some_and(|record| record.is_waiting_as(copy))
    }
}

/// Acting on the cores.
impl Cores {
    /// Has `core` pick, if it is idle.
    #[inline]
    pub fn wake(&mut self, core: Core) {
        let record = &mut self.cores[core];
        if record.phase == Phase::Asleep {
            record.phase = Phase::Choosing;
            record.signal();
            self.idle.wake(core, record);
        }
    }

    /// Wakes an [idle core](Self::idle_core) for `burst`, unless that is picked at once.
    ///
    /// If migration has a cost, the job's last core is preferred to others of its speed. `false` means
    /// that no core is left for it, so that it waits unless it preempts.
    #[inline]
    pub fn wake_for(&mut self, burst: &Burst) -> bool {
        if self.idle.count() == 0 {
            return false;
        }
        self.to_wake_for.push(burst.job());
        self.has_requests = true;
        self.idle.count() >= self.to_wake_for.len()
    }

    /// Counts a waiting burst toward the [load](Self::load) of `core`, and wakes that core.
    ///
    /// The scheduler still keeps the burst, and any core may pick it.
    pub fn place(&mut self, burst: &Burst, core: Core) {
        if core >= self.count() || !burst.may_use(core) {
            self.fail(format_args!(
                "placed {burst} on core {core}, {}",
                self.why_not(burst, core)
            ));
        } else if self.is_wanted(burst) {
            let record = &mut self.jobs[burst.job().index()];
            self.loads.place(&mut record.placed_on, core);
            self.wake(core);
        }
    }

    /// Undoes [`place`](Self::place).
    pub fn unplace(&mut self, burst: &Burst) {
        if self.is_wanted(burst) {
            let record = &mut self.jobs[burst.job().index()];
            self.loads.unplace(&mut record.placed_on);
        }
    }

    /// Has `core` give back its burst and pick again, once the free cores have chosen.
    ///
    /// An idle core is woken. Nothing more happens if the core picks at this instant anyway.
    pub fn preempt(&mut self, core: Core) {
        self.stop(core, Reason::Preempted);
    }

    /// Like [`preempt`](Self::preempt), but the burst's next turn is at most the rest of its slice.
    pub fn interrupt(&mut self, core: Core) {
        self.stop(core, Reason::Interrupted);
    }

    /// Adds a line to the trace of the burst's process, such as the reason for a choice. Nothing is
    /// formatted unless the run is traced, so pass `format_args!`.
    #[inline]
    pub fn explain(&self, burst: &Burst, what: impl Display) {
        if let Some(record) = self.record(burst.job()) {
            record.trace(self.track, what);
        }
    }

    fn stop(&mut self, core: Core, reason: Reason) {
        let record = &mut self.cores[core];
        match record.phase {
            Phase::Asleep => self.wake(core),
            Phase::Choosing => {}
            _ if record.is_protected || record.stop.is_some() => {}
            _ => {
                record.stop = Some(reason);
                self.to_stop.push(core);
                self.arbiter.signal();
            }
        }
    }

    /// Has the burst of `job` enqueued anew. One that runs is [preempted](Self::preempt). The copy
    /// that the scheduler keeps of one that waits is no longer [wanted](Self::is_wanted).
    pub fn requeue(&mut self, job: JobId) {
        match self.core_of(job) {
            Some(core) => self.preempt(core),
            None => {
                self.to_requeue.push(job);
                self.has_requests = true;
            }
        }
    }

    /// Ends the slice on `core` after `span` more of running, sooner or later than it would have.
    #[inline]
    pub fn set_slice(&mut self, core: Core, span: Span) {
        let record = &mut self.cores[core];
        record.slice = span;
        if let Phase::Running(_) = record.phase {
            std::hint::cold_path();
            let elapsed = now() - record.started;
            record.slice = elapsed + span.min(Span::MAX - elapsed);
            record.plan_turn();
            record.signal();
        }
    }

    /// Has [`Scheduler::review`](super::Scheduler::review) called at this instant, once the free cores have chosen.
    #[inline]
    pub fn request_review(&mut self) {
        if !std::mem::replace(&mut self.wants_review, true) {
            self.arbiter.signal();
        }
    }

    /// Has [`Scheduler::timer`](super::Scheduler::timer) called at `due`, or now if that has passed.
    ///
    /// A run does not end for want of events while a timer is set.
    pub fn set_timer(&mut self, due: impl Into<Time>) -> Timer {
        self.timers.set(due.into())
    }

    /// Cancels a timer, if it has not gone off.
    pub fn cancel_timer(&mut self, timer: Timer) {
        self.timers.cancel(timer);
    }

    /// Ends the run with an error that names the scheduler, and goes on with `what` it did.
    pub fn fail(&mut self, what: impl Display) {
        self.mistake.get_or_insert_with(|| what.to_string());
        self.has_requests = true;
    }

    /// Why `burst` cannot have `core`.
    pub(super) fn why_not(&self, burst: &Burst, core: Core) -> String {
        match burst.allowed_cores() {
            Some(allowed) if core < self.count() => format!("but it may only use {allowed:?}"),
            _ => format!("but the cores are numbered 0 to {}", self.count() - 1),
        }
    }

    /// A core that was woken for `passed_over` has picked `chosen`. Another idle core may suit the first.
    #[inline(never)]
    pub(super) fn offer_elsewhere(&mut self, passed_over: JobId, chosen: usize) {
        if let Some(burst) = self.waiting(passed_over)
            && let chosen = &self.jobs[chosen].burst
            && (chosen.allowed_cores().is_some() || burst.allowed_cores().is_some())
        {
            self.to_wake_for.push(passed_over);
            self.has_requests = true;
        }
    }
}

impl fmt::Debug for Cores {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let running = self.all().map(|core| self.running(core));
        f.debug_struct("Cores")
            .field("name", &self.name)
            .field("running", &running.collect::<Vec<Option<&Burst>>>())
            .finish_non_exhaustive()
    }
}
