//! What the engine knows of each job and each core.

use std::any::Any;
use std::ops::{Index, IndexMut};
use std::rc::Rc;
use std::task::Waker;

use sojourn::{Activity, Level, ProcessId, Span, Ticket, Time, Track, Visit};

use super::burst::{Burst, BurstState, Core, JobId, Reason};
use super::faults::{Fault, Predictor};
use super::loads::PlacedOn;
use super::meters::Usage;

/// Why a burst is handed back to its job.
#[derive(Clone, Copy, Debug)]
pub(super) enum Outcome {
    Done,
    Faulted(Fault),
}

/// Where a job's burst is. A job has at most one.
#[derive(Clone, Copy, Debug)]
pub(super) enum Status {
    NoBurst,
    /// With the scheduler.
    Waiting,
    OnCore(Core),
    /// Among the bursts that share this core, or all cores.
    Sharing(Core),
    /// Over, and yet to be collected by the job.
    Over,
}

pub(super) struct JobRecord {
    /// The job's current or last burst, as `Cores` shows it.
    pub(super) burst: Burst,
    /// What hooks are shown while they may change `Cores`. The scheduler has it while the burst waits.
    pub(super) copy: Option<Burst>,
    pub(super) status: Status,
    /// If set, it replaces the priority of the job's process.
    pub(super) priority: Option<i32>,
    pub(super) account: Option<Level>,
    pub(super) has_begun: bool,
    /// Whether the burst takes the same time on a core of any speed.
    pub(super) ignores_speed: bool,
    pub(super) faults: Option<Rc<dyn Predictor>>,
    /// How the burst ends, if its turn lasts as long as [`plan`](Self::plan) has said.
    pub(super) outcome: Outcome,
    pub(super) owner: Option<ProcessId>,
    pub(super) waker: Option<Waker>,
    pub(super) wait: Option<Ticket>,
    pub(super) visit: Visit,
    /// When the burst first ran.
    pub(super) began: Option<Time>,
    pub(super) placed_on: PlacedOn,
    /// The core that is reserved for the job's next burst, until the end of this instant.
    pub(super) reserved: Option<Core>,
    /// What was left of the slice at an interrupt. Otherwise `Span::MAX`.
    pub(super) unused_slice: Span,
}

impl JobRecord {
    fn new() -> JobRecord {
        JobRecord {
            burst: Burst::blank(),
            copy: None,
            status: Status::NoBurst,
            priority: None,
            account: None,
            has_begun: false,
            ignores_speed: false,
            faults: None,
            outcome: Outcome::Done,
            owner: None,
            waker: None,
            wait: None,
            visit: Visit::default(),
            began: None,
            placed_on: PlacedOn::default(),
            reserved: None,
            unused_slice: Span::MAX,
        }
    }

    #[inline]
    pub(super) fn is_waiting(&self) -> bool {
        matches!(self.status, Status::Waiting)
    }

    /// Whether the burst waits, and was last enqueued as `copy`.
    #[inline]
    pub(super) fn is_waiting_as(&self, copy: &BurstState) -> bool {
        let state = &self.burst.0.state;
        self.is_waiting() && state.serial == copy.serial && state.pool == copy.pool
    }

    /// Changes the burst and its copy alike. A turn changes too little to pay for a whole new copy.
    #[inline(always)]
    pub(super) fn update(&mut self, change: impl Fn(&mut BurstState)) {
        change(&mut self.burst.0.state);
        if let Some(copy) = &mut self.copy {
            change(&mut copy.0.state);
        }
    }

    /// Brings the copy up to date after other changes than by `update`.
    #[inline(always)]
    pub(super) fn renew_copy(&mut self) {
        match &mut self.copy {
            Some(copy) => copy.copy_from(&self.burst),
            None => self.copy = Some(self.burst.duplicate()),
        }
    }

    #[inline(always)]
    pub(super) fn put_copy(&mut self, copy: Burst) {
        self.copy.get_or_insert(copy);
    }

    /// How long the burst runs at `speed` until it is done or meets a fault, whichever is sooner.
    #[inline(always)]
    pub(super) fn plan(&mut self, speed: f64) -> Span {
        match self.faults {
            Some(_) => self.plan_with_faults(speed),
            None => self.burst.0.state.time_left,
        }
    }

    #[inline(never)]
    fn plan_with_faults(&mut self, speed: f64) -> Span {
        let time_left = self.burst.0.state.time_left;
        let next = self.faults.as_ref().and_then(|faults| faults.next_fault());
        let next = next
            .filter(|(work, _)| *work / time_left < speed)
            .map(|(work, fault)| (work / speed, Outcome::Faulted(fault)))
            .filter(|(time, _)| *time < time_left);
        let time;
        (time, self.outcome) = next.unwrap_or((time_left, Outcome::Done));
        time
    }

    /// Notes that the burst has run for `span` at `speed`.
    #[inline(always)]
    pub(super) fn charge(&mut self, span: Span, speed: f64) {
        let state = &self.burst.0.state;
        let (time_left, ran) = (state.time_left - span, state.ran + span);
        self.update(|state| state.stop_running(time_left, ran));
        self.visit.add_service(span);
        if let Some(faults) = &self.faults {
            faults.ran(span * speed);
        }
    }
}

/// The records of a CPU's jobs, by slot. An ended job's record stays, with its memory, for a later job.
#[derive(Default)]
pub(super) struct JobTable {
    records: Vec<JobRecord>,
    vacant: Vec<u32>,
}

impl JobTable {
    /// Gives job `number` of CPU `pool` a record. The caller sets the burst's class.
    #[inline]
    pub(super) fn insert(&mut self, pool: u32, number: u64) -> &mut JobRecord {
        let slot = self.vacant.pop().unwrap_or_else(|| self.grow());
        let record = &mut self.records[slot as usize];
        record.burst.0.state.begin_job(pool, JobId { number, slot });
        (record.priority, record.account, record.owner) = (None, None, None);
        (record.has_begun, record.began) = (false, None);
        record
    }

    #[cold]
    fn grow(&mut self) -> u32 {
        self.records.push(JobRecord::new());
        self.records.len() as u32 - 1
    }

    /// Frees the record of a job that has neither a burst nor a core.
    #[inline]
    pub(super) fn remove(&mut self, job: JobId) {
        self.records[job.index()].burst.0.state.job = JobId::NONE;
        self.vacant.push(job.slot);
    }

    /// The record in `slot`, whose job may have ended.
    #[inline]
    pub(super) fn get(&self, slot: usize) -> Option<&JobRecord> {
        self.records.get(slot)
    }

    #[inline]
    pub(super) fn get_mut(&mut self, slot: usize) -> Option<&mut JobRecord> {
        self.records.get_mut(slot)
    }

    pub(super) fn waiting(&self) -> impl Iterator<Item = &JobRecord> {
        self.records.iter().filter(|record| record.is_waiting())
    }
}

impl Index<usize> for JobTable {
    type Output = JobRecord;

    #[inline]
    fn index(&self, slot: usize) -> &JobRecord {
        &self.records[slot]
    }
}

impl IndexMut<usize> for JobTable {
    #[inline]
    fn index_mut(&mut self, slot: usize) -> &mut JobRecord {
        &mut self.records[slot]
    }
}

/// What a core is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    Asleep,
    /// The core picks before this instant is over.
    Choosing,
    /// Like `Choosing`, unless the job whose burst has just ended follows that up with another.
    Reserved(usize),
    /// This job's turn begins at this instant, as when it has followed its burst up with another.
    Starting(usize),
    Switching(usize),
    Running(usize),
    /// This job's turn is over, and its burst is about to be enqueued.
    Stopped(usize, Reason),
}

impl Phase {
    /// The slot of the job whose burst has the core.
    #[inline]
    pub(super) fn occupant(self) -> Option<usize> {
        match self {
            Phase::Asleep | Phase::Choosing | Phase::Reserved(_) => None,
            Phase::Starting(job)
            | Phase::Switching(job)
            | Phase::Running(job)
            | Phase::Stopped(job, _) => Some(job),
        }
    }
}

pub(super) struct CoreRecord {
    pub(super) phase: Phase,
    pub(super) speed: f64,
    /// The place of the core's speed among the different speeds, from the fastest.
    pub(super) speed_rank: u32,
    /// Wakes the core's process.
    pub(super) waker: Waker,
    /// Whether the core's process has to look at this record again.
    pub(super) is_signalled: bool,
    pub(super) track: Track,
    pub(super) activity: Option<Activity>,
    pub(super) usage: Usage,
    /// When the switch or the turn began, and how long it lasts unless it is stopped.
    pub(super) started: Time,
    pub(super) planned: Span,
    /// What was left of the slice when the turn began.
    pub(super) slice: Span,
    /// How long after the turn began the burst is done, or meets a fault.
    pub(super) longest: Span,
    pub(super) is_protected: bool,
    /// Set when the scheduler asks for the core back.
    pub(super) stop: Option<Reason>,
    /// Set once the free cores have chosen, which may have made the stop needless.
    pub(super) is_stop_due: bool,
    /// The number of the burst whose switch was interrupted, and how much of that is left.
    pub(super) unfinished_switch: Option<(u64, Span)>,
    /// The job for which the core was woken.
    pub(super) woken_for: Option<JobId>,
}

impl CoreRecord {
    pub(super) fn new(speed: f64, speed_rank: u32, track: Track) -> CoreRecord {
        CoreRecord {
            phase: Phase::Choosing,
            speed,
            speed_rank,
            waker: Waker::noop().clone(),
            is_signalled: false,
            track,
            activity: None,
            usage: Usage::Idle,
            started: Time::ZERO,
            planned: Span::ZERO,
            slice: Span::MAX,
            longest: Span::ZERO,
            is_protected: false,
            stop: None,
            is_stop_due: false,
            unfinished_switch: None,
            woken_for: None,
        }
    }

    #[inline]
    pub(super) fn signal(&mut self) {
        self.is_signalled = true;
        self.waker.wake_by_ref();
    }

    /// Fixes the end of the turn beforehand, as in Green.
    #[inline]
    pub(super) fn plan_turn(&mut self) {
        self.planned = self.longest.min(self.slice);
    }
}

/// What schedulers keep for jobs: a table for each type, indexed like the jobs' records.
#[derive(Default)]
pub(super) struct JobStates(Vec<Box<dyn Any>>);

#[derive(Default)]
struct Table<T> {
    /// Each with the number of its job.
    entries: Vec<(u64, T)>,
    /// Handed out for an ended job whose slot a later job has taken.
    scratch: T,
}

impl JobStates {
    #[inline]
    pub(super) fn get<T: Any + Default>(&mut self, job: JobId) -> &mut T {
        let found = self.0.iter().position(|table| table.is::<Table<T>>());
        let index = found.unwrap_or_else(|| {
            self.0.push(Box::<Table<T>>::default());
            self.0.len() - 1
        });
        let table: &mut Table<T> = (self.0[index].downcast_mut()).expect("its type was checked");
        if table.entries.len() <= job.index() {
            table.entries.resize_with(job.index() + 1, Default::default);
        }
        let (number, value) = &mut table.entries[job.index()];
        if *number > job.number {
            table.scratch = T::default();
            return &mut table.scratch;
        }
        if *number < job.number {
            (*number, *value) = (job.number, T::default());
        }
        value
    }
}
