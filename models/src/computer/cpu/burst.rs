//! A request for CPU time, as schedulers and policies see it.

use std::fmt;
use std::sync::Arc;

use sojourn::{Span, Time, now};

/// The number of a core within its [`Cpu`](super::Cpu), from 0.
pub type Core = usize;

/// Why a burst is in the ready queue.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// The burst is new, is back from a fault, or has a new priority.
    #[default]
    Arrived,
    /// It used up its slice.
    SliceEnded,
    /// Another burst took its CPU.
    Preempted,
    /// It was stopped by [`Cores::interrupt`](super::Cores::interrupt), and is owed the rest of its
    /// slice. A [`Policy`](super::Policy) is never given such a burst.
    Interrupted,
}

/// How an operating system is asked to treat a thread; see [`Linux`](crate::computer::Linux).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ThreadPolicy {
    /// It shares the CPU by its nice level: `SCHED_OTHER`.
    #[default]
    Normal,
    /// The same, but it does not preempt when it wakes: `SCHED_BATCH`.
    Batch,
    /// It gets next to nothing while others want the CPU: `SCHED_IDLE`.
    Idle,
    /// Real time, by priority and then in order of arrival: `SCHED_FIFO`.
    Fifo,
    /// Real time, by priority and then in turns: `SCHED_RR`.
    RoundRobin,
}

/// Tells the [`Job`](super::Job)s of one CPU pool apart. Later jobs are greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
// Without padding, to keep `BurstState` small.
#[repr(Rust, packed(4))]
pub struct JobId {
    pub(super) number: u64,
    /// Where the job's record is. Later jobs use the slot again.
    pub(super) slot: u32,
}

impl JobId {
    pub(super) const NONE: JobId = JobId { number: 0, slot: 0 };

    pub(super) fn index(self) -> usize {
        self.slot as usize
    }
}

impl fmt::Debug for JobId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("JobId").field(&{ self.number }).finish()
    }
}

/// What jobs of one class have in common.
#[derive(Clone, Debug, Default)]
pub(crate) struct Class {
    pub(crate) name: String,
    /// Sorted. `None` allows every core.
    pub(crate) cores: Option<Box<[Core]>>,
    pub(crate) period: Option<Span>,
    /// The weight that its jobs start with, if not 1.
    pub(crate) weight: Option<u32>,
    pub(crate) nice: i32,
    pub(crate) thread_policy: ThreadPolicy,
}

/// A job's request for CPU time. Its times are at the speed of this CPU.
///
/// A scheduler owns a burst from [`enqueue`](super::Scheduler::enqueue) until it returns it from
/// [`pick`](super::Scheduler::pick). To drop one that still waits is an error.
#[derive(Debug)]
pub struct Burst(
    // Boxed, so that queues move one word. The engine uses the boxes again.
    pub(super) Box<Contents>,
);

#[derive(Debug)]
pub(super) struct Contents {
    pub(super) state: BurstState,
    pub(super) class: Option<Arc<Class>>,
    /// Whether this is the copy that a scheduler was given to keep.
    pub(super) is_lent: bool,
}

// Each new burst is copied. A larger one would take a call to `memcpy`.
const _: () = assert!(size_of::<BurstState>() <= 128);

#[derive(Clone, Copy, Debug)]
pub(super) struct BurstState {
    pub(super) number: u64,
    pub(super) first_number: u64,
    /// New each time the burst is enqueued, so that an outdated copy can be recognized.
    pub(super) serial: u64,
    /// The id of the burst's `Cpu`.
    pub(super) pool: u32,
    pub(super) job: JobId,
    pub(super) priority: i32,
    pub(super) weight: u32,
    deadline: Time,
    has_deadline: bool,
    pub(super) user: Option<u32>,
    pub(super) is_boosted: bool,
    pub(super) is_system: bool,
    pub(super) has_started: bool,
    pub(super) is_follow_up: bool,
    pub(super) reason: Reason,
    pub(super) last_core: Option<u32>,
    pub(super) arrived: Time,
    pub(super) size: Span,
    /// On a core of `speed`. While the burst runs, this is the figure at `running_since`.
    pub(super) time_left: Span,
    pub(super) speed: f64,
    pub(super) ran: Span,
    running_since: Time,
    is_running: bool,
}

impl BurstState {
    fn blank() -> BurstState {
        BurstState {
            number: 0,
            first_number: 0,
            serial: 0,
            pool: 0,
            job: JobId::NONE,
            priority: 0,
            weight: 1,
            deadline: Time::MAX,
            has_deadline: false,
            user: None,
            is_boosted: false,
            is_system: false,
            has_started: false,
            is_follow_up: false,
            reason: Reason::Arrived,
            last_core: None,
            arrived: Time::ZERO,
            size: Span::ZERO,
            time_left: Span::ZERO,
            speed: 1.0,
            ran: Span::ZERO,
            running_since: Time::ZERO,
            is_running: false,
        }
    }

    /// Clears what a job keeps from one burst to the next. Each burst sets the rest.
    #[inline]
    pub(super) fn begin_job(&mut self, pool: u32, job: JobId) {
        (self.pool, self.job, self.user, self.last_core) = (pool, job, None, None);
        (self.has_deadline, self.is_system) = (false, false);
    }

    #[inline]
    pub(super) fn put_on(&mut self, core: Core) {
        (self.last_core, self.has_started) = (Some(core as u32), true);
    }

    #[inline(never)]
    pub(super) fn change_speed(&mut self, speed: f64) {
        self.time_left = self.time_left * (self.speed / speed);
        self.speed = speed;
    }

    /// Takes over from `current` what can change while a scheduler keeps a copy.
    #[inline]
    pub(super) fn catch_up(&mut self, current: &BurstState) {
        self.priority = current.priority;
        (self.is_boosted, self.reason) = (current.is_boosted, current.reason);
    }

    #[inline]
    pub(super) fn set_deadline(&mut self, deadline: Time) {
        (self.deadline, self.has_deadline) = (deadline, true);
    }

    #[inline]
    pub(super) fn start_running(&mut self, now: Time) {
        (self.running_since, self.is_running) = (now, true);
    }

    #[inline]
    pub(super) fn stop_running(&mut self, time_left: Span, ran: Span) {
        (self.time_left, self.ran, self.is_running) = (time_left, ran, false);
    }

    #[inline]
    fn elapsed(&self) -> Span {
        match self.is_running {
            true => now() - self.running_since,
            false => Span::ZERO,
        }
    }
}

impl Burst {
    pub(super) fn blank() -> Burst {
        Burst(Box::new(Contents {
            state: BurstState::blank(),
            class: None,
            is_lent: false,
        }))
    }

    #[cold]
    pub(super) fn duplicate(&self) -> Burst {
        let mut copy = Burst::blank();
        copy.copy_from(self);
        copy
    }

    #[inline(always)]
    pub(super) fn copy_from(&mut self, other: &Burst) {
        self.0.state = other.0.state;
        self.set_class(other.0.class.as_ref());
    }

    /// Leaves the reference count alone if the class is the same, as it mostly is.
    #[inline(always)]
    pub(super) fn set_class(&mut self, class: Option<&Arc<Class>>) {
        if self.0.class.as_ref().map(Arc::as_ptr) != class.map(Arc::as_ptr) {
            self.replace_class(class);
        }
    }

    #[inline(never)]
    fn replace_class(&mut self, class: Option<&Arc<Class>>) {
        self.0.class = class.cloned();
    }

    /// Its place in the order of arrival. No two bursts of a pool share one, so it breaks ties.
    #[inline]
    pub fn number(&self) -> u64 {
        self.0.state.number
    }

    /// The [`number`](Self::number) of the first burst in an unbroken series of its job's bursts. Ordering
    /// by it keeps a job's place among equals until the job waits for something else.
    #[inline]
    pub fn first_number(&self) -> u64 {
        self.0.state.first_number
    }

    /// The job that it belongs to.
    #[inline]
    pub fn job(&self) -> JobId {
        self.0.state.job
    }

    /// The name of the job's [class](super::Job::class), or `""`.
    #[inline]
    pub fn class(&self) -> &str {
        self.0.class.as_ref().map_or("", |class| &class.name)
    }

    /// The job's priority. Higher is more urgent.
    #[inline]
    pub fn priority(&self) -> i32 {
        self.0.state.priority
    }

    /// Whether that priority is above zero, and was lent by a lock.
    #[inline]
    pub fn is_boosted(&self) -> bool {
        self.0.state.is_boosted
    }

    /// The user of a closed or periodic workload whose request made the job, from 0. With the
    /// [class](Self::class), it tells a thread that outlives its requests.
    #[inline]
    pub fn user(&self) -> Option<usize> {
        self.0.state.user.map(|user| user as usize)
    }

    /// The job's [nice level](super::Job::nice).
    #[inline]
    pub fn nice(&self) -> i32 {
        self.0.class.as_ref().map_or(0, |class| class.nice)
    }

    /// The job's [thread policy](super::Job::thread_policy).
    #[inline]
    pub fn thread_policy(&self) -> ThreadPolicy {
        (self.0.class.as_ref()).map_or(ThreadPolicy::Normal, |class| class.thread_policy)
    }

    /// The job's claim on the CPU relative to others'. It is at least 1.
    #[inline]
    pub fn weight(&self) -> u32 {
        self.0.state.weight
    }

    /// When the job should be done, if it has a deadline.
    #[inline]
    pub fn deadline(&self) -> Option<Time> {
        self.0.state.has_deadline.then_some(self.0.state.deadline)
    }

    /// The job's [period](super::Job::period), if it has one.
    #[inline]
    pub fn period(&self) -> Option<Span> {
        self.0.class.as_ref()?.period
    }

    /// Whether it is the operating system's work.
    #[inline]
    pub fn is_system(&self) -> bool {
        self.0.state.is_system
    }

    /// The [cores](super::Job::cores) that it may run on, in order. `None` means all.
    #[inline]
    pub fn allowed_cores(&self) -> Option<&[Core]> {
        self.0.class.as_ref()?.cores.as_deref()
    }

    /// Whether it may run on `core`.
    #[inline]
    pub fn may_use(&self, core: Core) -> bool {
        self.allowed_cores()
            .is_none_or(|cores| cores.binary_search(&core).is_ok())
    }

    /// The core that its job has, or had last.
    #[inline]
    pub fn last_core(&self) -> Option<Core> {
        self.0.state.last_core.map(|core| core as Core)
    }

    /// Whether this burst has had a core.
    #[inline]
    pub fn has_started(&self) -> bool {
        self.0.state.has_started
    }

    /// Whether it took over the core and the slice from its [`Job`](super::Job)'s last burst,
    /// and has not been enqueued since.
    #[inline]
    pub fn is_follow_up(&self) -> bool {
        self.0.state.is_follow_up
    }

    /// Why it was last enqueued.
    #[inline]
    pub fn reason(&self) -> Reason {
        self.0.state.reason
    }

    /// Changes the reason, for a scheduler that hands the burst on to another.
    #[must_use]
    pub fn with_reason(mut self, reason: Reason) -> Burst {
        self.0.state.reason = reason;
        self
    }

    /// When it was asked for.
    #[inline]
    pub fn arrived(&self) -> Time {
        self.0.state.arrived
    }

    /// The CPU time that it needs in all. Where cores differ, that is on one of speed 1.
    #[inline]
    pub fn size(&self) -> Span {
        self.0.state.size
    }

    /// The CPU time that it still needs. Where cores differ, that is on one of speed 1.
    #[inline]
    pub fn remaining(&self) -> Span {
        let state = &self.0.state;
        let time_left = state.time_left - state.elapsed();
        if state.speed == 1.0 {
            time_left
        } else {
            time_left * state.speed
        }
    }

    /// How long its job has run since it was last put on a CPU.
    #[inline]
    pub fn ran(&self) -> Span {
        self.0.state.ran + self.0.state.elapsed()
    }

    /// Runs it until it ends or is preempted.
    #[inline]
    pub fn to_end(self) -> Dispatch {
        self.for_at_most(Span::MAX)
    }

    /// Runs it for a slice. If it is not done by then, it is enqueued again.
    #[inline]
    pub fn for_at_most(self, slice: Span) -> Dispatch {
        Dispatch {
            burst: self,
            slice,
            mode: Mode::Plain,
        }
    }

    /// Runs it to its end beside others; see [`Cores::allow_sharing`](super::Cores::allow_sharing).
    pub fn shared(self) -> Dispatch {
        Dispatch {
            mode: Mode::Shared,
            ..self.to_end()
        }
    }
}

/// Prints as ``burst 7 of `web` ``.
impl fmt::Display for Burst {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "burst {}", self.number())?;
        match self.class() {
            "" => Ok(()),
            class => write!(f, " of `{class}`"),
        }
    }
}

/// A scheduler's choice for a core: see [`Burst::for_at_most`] and [`Burst::to_end`].
#[derive(Debug)]
#[must_use = "the burst is lost unless this is returned from `pick`"]
pub struct Dispatch {
    pub(super) burst: Burst,
    pub(super) slice: Span,
    pub(super) mode: Mode,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    Plain,
    Protected,
    Shared,
}

impl Dispatch {
    /// Keeps the burst from being preempted, and hides it from [`Cores::preemptible`](super::Cores::preemptible).
    pub fn protected(self) -> Dispatch {
        let mode = Mode::Protected;
        Dispatch { mode, ..self }
    }

    /// The burst that was chosen.
    pub fn burst(&self) -> &Burst {
        &self.burst
    }

    /// Takes the choice back, for a scheduler that overrules another.
    pub fn into_burst(self) -> Burst {
        self.burst
    }
}
