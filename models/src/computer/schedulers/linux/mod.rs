//! The scheduler of Linux 6.12 and later.
//!
//! This file follows a thread through the hooks. A thread whose burst ends stays current until its core
//! picks again, so one that asks for more at that very instant has never slept.

mod balancing;
mod fair;
mod placement;
mod real_time;
mod thread;
mod tree;

use std::collections::BTreeMap;

use balancing::Balance;
use fair::{FairQueue, Threads, Timing, nanos_now};
use placement::core_to_wake_on;
use real_time::{RealTimeQueue, rest_of_turn};
use sojourn::{Span, TimeUnits, now};
#[cfg(feature = "scenario")]
pub(crate) use thread::weight_of;
use thread::{Class, State, Thread};

use crate::computer::{Burst, Core, Cores, Dispatch, JobId, Reason, Scheduler, Timer};

/// The scheduler of Linux: EEVDF on each core, balancing between cores, and real-time threads above those.
///
/// It heeds a job's [nice level](crate::computer::Job::nice), [thread policy](crate::computer::Job::thread_policy)
/// and cores, and the priority of a real-time one. Each user of a closed or periodic workload is one thread.
///
/// ```
/// use sojourn::prelude::*;
/// use sojourn_models::computer::{Cpu, JobClass, Linux};
///
/// let mut sim = Simulation::new();
/// sim.enter(|| {
///     let cpu = Cpu::builder("cpu").scheduler(Linux::new()).build();
///     let hog = JobClass::closed(1, Span::ZERO).burst(10.millis());
///     hog.clone().start("plain", cpu);
///     hog.nice(5).start("nice", cpu);
/// });
/// sim.run_for(1.mins())?;
/// let ratio = sim.report()["jobs.plain.throughput"] / sim.report()["jobs.nice.throughput"];
/// assert!((ratio - 1.25_f64.powi(5)).abs() < 0.01);
/// # Ok::<(), RunError>(())
/// ```
#[derive(Debug)]
pub struct Linux {
    slice: Option<Span>,
    tick: Span,
    threads: Threads,
    /// The threads of users, by class and user.
    users: BTreeMap<String, BTreeMap<usize, usize>>,
    queues: Vec<FairQueue>,
    real_time: RealTimeQueue,
    /// The real-time thread that each core picked last, while it is current.
    real_time_current: Vec<Option<usize>>,
    balance: Balance,
}

/// A job's thread.
#[derive(Default)]
struct ThreadOf(Option<usize>);

fn thread_of(job: JobId, cores: &mut Cores) -> Option<usize> {
    cores.state::<ThreadOf>(job).0
}

impl Default for Linux {
    fn default() -> Linux {
        Linux::new()
    }
}

impl Linux {
    /// With the defaults of a usual distribution kernel.
    pub fn new() -> Linux {
        Linux {
            slice: None,
            tick: 4.millis(),
            threads: Threads::new(),
            users: BTreeMap::new(),
            queues: Vec::new(),
            real_time: RealTimeQueue::default(),
            real_time_current: Vec::new(),
            balance: Balance::default(),
        }
    }

    /// The base slice. The default is 0.7 ms on one core, and 0.7 ms more for each doubling up to eight.
    ///
    /// # Panics
    /// If it is zero.
    #[must_use]
    #[track_caller]
    pub fn slice(self, slice: Span) -> Linux {
        assert!(!slice.is_zero(), "a slice must be above zero");
        let slice = Some(slice);
        Linux { slice, ..self }
    }

    /// The period of the timer. The default is 4 ms, which is 250 Hz.
    ///
    /// # Panics
    /// If it is zero.
    #[must_use]
    #[track_caller]
    pub fn tick(self, tick: Span) -> Linux {
        assert!(!tick.is_zero(), "a tick must be above zero");
        Linux { tick, ..self }
    }

    /// Has `core` choose again now, or else at the first tick that could change anything.
    fn plan(&mut self, core: Core, cores: &mut Cores) {
        let queue = &self.queues[core];
        if queue.charged_until.is_some() && queue.must_choose {
            cores.preempt(core);
        } else if queue.charged_until.is_some() {
            cores.set_slice(core, queue.time_to_tick(&self.threads));
        }
    }

    /// Puts a fair thread that has a burst in the queue of `core`, where it may preempt.
    fn join(&mut self, index: usize, core: Core, rest_of_slice: Option<i128>, cores: &mut Cores) {
        let (queue, threads) = (&mut self.queues[core], &mut self.threads);
        queue.charge(threads);
        queue.notice_slice(threads);
        match threads[index].state {
            State::Delayed => queue.wake_delayed(index, threads),
            _ => queue.join(index, rest_of_slice, threads),
        }
        if threads[index].core.replace(core) != Some(core) {
            threads[index].ran_at = None;
        }
        let preempts = queue.is_preempted_by(index, threads);
        queue.must_choose |= preempts;
        if let Some(burst) = &threads[index].burst {
            cores.place(burst, core);
            if preempts {
                cores.explain(
                    burst,
                    "is ready, with the earliest deadline of the eligible",
                );
            }
        }
        self.plan(core, cores);
        self.note_load(core, cores);
    }

    /// Takes a thread out of the running. A fair one that `may_be_delayed` can stay in its queue.
    fn dequeue(&mut self, index: usize, may_be_delayed: bool, cores: &mut Cores) {
        let thread = &mut self.threads[index];
        thread.blocked_at = None;
        match (thread.state, thread.class, thread.core) {
            (State::Asleep, ..) => {}
            (State::Current, Class::RealTime { .. }, Some(core)) => {
                (self.real_time_current[core], thread.state) = (None, State::Asleep);
                self.note_load(core, cores);
            }
            (_, Class::Fair { .. }, Some(core)) => {
                self.queues[core].charge(&mut self.threads);
                if may_be_delayed {
                    self.queues[core].sleep(index, &mut self.threads);
                } else {
                    self.queues[core].leave(&mut self.threads[index]);
                }
                self.plan(core, cores);
                self.note_load(core, cores);
            }
            _ => {
                self.real_time.remove(thread);
                thread.state = State::Asleep;
            }
        }
    }

    /// Forgets a thread that has ended.
    fn free_if_ended(&mut self, index: usize, cores: &mut Cores) {
        if !self.threads[index].has_job && !self.threads[index].is_kept {
            self.dequeue(index, false, cores);
            self.threads.remove(index);
        }
    }

    fn wake(&mut self, index: usize, cores: &mut Cores) {
        let thread = &mut self.threads[index];
        let Some(burst) = &thread.burst else {
            return;
        };
        let core = match (thread.class, thread.core) {
            (Class::RealTime { .. }, _) => {
                cores.wake_for(burst);
                cores.request_review();
                return self.real_time.push(index, &mut self.threads);
            }
            (_, Some(core)) if thread.state == State::Delayed => Some(core),
            _ => core_to_wake_on(thread, &self.balance.recent, cores),
        };
        if let Some(core) = core {
            self.join(index, core, None, cores);
        }
    }

    fn pick_fair(&mut self, core: Core, cores: &mut Cores) -> Option<usize> {
        loop {
            let queue = &mut self.queues[core];
            let going_on = queue.current.filter(|_| !queue.must_choose);
            match going_on.or_else(|| queue.choice(&self.threads)) {
                Some(index) if self.threads[index].state == State::Delayed => {
                    queue.leave(&mut self.threads[index])
                }
                Some(index) => {
                    queue.make_current(index, &mut self.threads);
                    return Some(index);
                }
                None if self.pull(core, cores) => {}
                None => return None,
            }
        }
    }
}

impl Scheduler for Linux {
    fn start(&mut self, cores: &mut Cores) {
        let usual = 700.micros() * u64::from(1 + cores.count().min(8).ilog2());
        let [slice, tick] =
            [self.slice.unwrap_or(usual), self.tick].map(|span| span.as_nanos().into());
        self.queues = cores
            .all()
            .map(|_| FairQueue::new(Timing { slice, tick }))
            .collect();
        self.real_time_current = vec![None; cores.count()];
        self.balance = Balance::new(cores.count());
    }

    fn job_began(&mut self, burst: &Burst, cores: &mut Cores) {
        let mut new = |is_kept: bool| self.threads.insert(Thread::new(Class::of(burst), is_kept));
        let own = burst.user().map(|user| {
            match self
                .users
                .get(burst.class())
                .and_then(|users| users.get(&user))
            {
                Some(index) => *index,
                None => *self
                    .users
                    .entry(burst.class().to_owned())
                    .or_default()
                    .entry(user)
                    .or_insert(new(true)),
            }
        });
        // Bursts that one user asks for side by side are threads of their own.
        let index = (own.filter(|own| !self.threads[*own].has_job))
            .unwrap_or_else(|| self.threads.insert(Thread::new(Class::of(burst), false)));
        self.threads[index].has_job = true;
        *cores.state(burst.job()) = ThreadOf(Some(index));
    }

    fn enqueue(&mut self, burst: Burst, cores: &mut Cores) {
        let Some(index) = thread_of(burst.job(), cores) else {
            return cores.fail(format_args!("was given {burst} before its job began"));
        };
        let (class, thread) = (Class::of(&burst), &mut self.threads[index]);
        let has_slept = thread.blocked_at.take().is_some_and(|time| time < now());
        let core = thread
            .core
            .filter(|core| burst.may_use(*core) && class == thread.class);
        match (thread.state, core) {
            (State::Current, Some(core)) if !has_slept => {
                cores.place(&burst, core);
                self.queues[core].must_choose |= burst.reason() == Reason::SliceEnded;
                return thread.burst = Some(burst);
            }
            (State::Current, Some(_)) => self.dequeue(index, true, cores),
            (State::Delayed, Some(_)) => {}
            _ => self.dequeue(index, false, cores),
        }
        let thread = &mut self.threads[index];
        if class != thread.class {
            // Its lag in running time stays the same.
            let owed = thread.lag * thread.weight();
            thread.class = class;
            thread.lag = owed / thread.weight();
        }
        thread.burst = Some(burst);
        self.wake(index, cores);
    }

    fn pick(&mut self, core: Core, cores: &mut Cores) -> Option<Dispatch> {
        let mut before = self.real_time_current[core].or(self.queues[core].current);
        // It has blocked, or a quota holds it back.
        if let Some(asleep) = before.take_if(|index| self.threads[*index].burst.is_none()) {
            self.dequeue(asleep, true, cores);
        }
        if let Some(index) = self.real_time_current[core].take() {
            self.real_time.push(index, &mut self.threads);
        }
        self.real_time_current[core] = self.real_time.pop_for(core, &self.threads);
        let chosen = match self.real_time_current[core] {
            Some(index) => {
                self.queues[core].put_back(&mut self.threads);
                (self.threads[index].state, self.threads[index].core) =
                    (State::Current, Some(core));
                Some(index)
            }
            None => self.pick_fair(core, cores),
        };
        // One that gave way to a real-time thread need not wait here.
        if let Some(displaced) =
            before.filter(|_| before != chosen && self.real_time_current[core].is_some())
            && let Some(burst) = &self.threads[displaced].burst
        {
            cores.wake_for(burst);
            cores.request_review();
        }
        let burst = chosen.and_then(|index| self.threads[index].burst.take());
        if let Some(burst) = &burst {
            cores.place(burst, core);
        }
        self.note_load(core, cores);
        burst.map(Burst::to_end)
    }

    fn running(&mut self, _: &Burst, core: Core, cores: &mut Cores) {
        match self.real_time_current[core] {
            Some(index) if rest_of_turn(&self.threads[index]).is_zero() => cores.preempt(core),
            Some(index) => cores.set_slice(core, rest_of_turn(&self.threads[index])),
            None => {
                self.queues[core].charged_until = Some(nanos_now());
                self.plan(core, cores);
            }
        }
    }

    fn ran(&mut self, _: &Burst, core: Core, span: Span, _: &mut Cores) {
        if let Some(index) = self.real_time_current[core] {
            self.threads[index].turn_used += span;
        }
        if let Some(index) = self.queues[core].current {
            self.threads[index].ran_at = Some(now());
        }
        self.queues[core].charge(&mut self.threads);
        self.queues[core].charged_until = None;
    }

    fn review(&mut self, cores: &mut Cores) {
        if let Some(core) = self.real_time.victim(&self.threads, cores) {
            cores.preempt(core);
            cores.request_review();
        }
    }

    fn timer(&mut self, timer: Timer, cores: &mut Cores) {
        self.even_out(timer, cores);
    }

    fn job_blocked(&mut self, job: JobId, cores: &mut Cores) {
        let Some(index) = thread_of(job, cores) else {
            return;
        };
        let thread = &mut self.threads[index];
        thread.burst = None;
        match thread.state {
            State::Current => thread.blocked_at = Some(now()),
            State::Waiting => self.dequeue(index, true, cores),
            State::Asleep | State::Delayed => {}
        }
    }

    fn priority_changed(&mut self, job: JobId, _: i32, cores: &mut Cores) {
        let class = thread_of(job, cores).map(|index| self.threads[index].class);
        if cores.burst(job).map(Class::of) != class {
            cores.requeue(job);
        }
    }

    fn job_ended(&mut self, job: JobId, cores: &mut Cores) {
        if let Some(index) = thread_of(job, cores) {
            self.threads[index].has_job = false;
            self.free_if_ended(index, cores);
        }
    }
}
