//! The threads of a workload file, as processes.

use std::collections::BTreeMap;
use std::future::poll_fn;
use std::rc::Rc;
use std::sync::Arc;
use std::task::Poll;

use futures::FutureExt;
use sojourn::{
    Barrier, Condition, Counter, Histogram, Level, Lock, LockGuard, Row, Shared, Span, Time, Unit,
    hold, hold_until, now, on_report, priority, process, set_priority, timeout,
};

use super::program::{Event, Phase, Program, Scheduling, Task};
use crate::computer::{Core, Cpu, Job, ThreadPolicy, weight_of};

/// What all the threads use.
struct Process {
    program: Arc<Program>,
    cpu: Cpu,
    mutexes: Vec<Lock>,
    conditions: Vec<Condition>,
    barriers: Vec<Barrier>,
    /// When each of the timers that threads share last went off.
    timers: Shared<BTreeMap<usize, Time>>,
    activity: Shared<Activity>,
}

/// Tells when the threads have all come to wait for each other.
#[derive(Clone, Copy)]
struct Activity {
    alive: usize,
    /// How many of the living threads wait at a condition or a barrier, and when a thread last began to wait or ended.
    waiting: usize,
    since: Time,
}

#[derive(Clone, Copy)]
struct Meters {
    running: Level,
    latency: Histogram,
    periods: Counter,
    missed: Counter,
}

impl Meters {
    fn new(name: &str, has_timer: bool) -> Meters {
        let meters = Meters {
            running: Level::new(format!("{name}.running"), 0.0).unlisted(),
            latency: Histogram::new(format!("{name}.latency")).headline(),
            periods: Counter::new(format!("{name}.periods")).unlisted(),
            missed: Counter::new(format!("{name}.missed")).unlisted(),
        };
        let row = Row::new("Threads", name);
        on_report(move |report| {
            let row = (row.clone())
                .with("cpu_share", meters.running.mean(), Unit::Fraction)
                .with("wakeups", meters.latency.count() as f64, Unit::Number);
            let add = if has_timer {
                Row::with
            } else {
                Row::with_detail
            };
            let row = add(row, "periods", meters.periods.count() as f64, Unit::Number);
            report.add(add(
                row,
                "missed",
                meters.missed.count() as f64,
                Unit::Number,
            ));
        });
        meters
    }
}

struct Thread {
    process: Rc<Process>,
    job: Job,
    meters: Meters,
    scheduling: Option<Scheduling>,
    cores: Option<Vec<Core>>,
    started: Time,
    own_timers: BTreeMap<usize, Time>,
    held: BTreeMap<usize, LockGuard>,
    /// Whether it must get a core again before its next event.
    needs_core: bool,
    /// When it woke, if it has not run since.
    woke: Option<Time>,
}

pub(super) fn start(program: &Arc<Program>, cpu: Cpu) {
    let mutex = |name: &String| match Lock::new(format!("mutexes.{name}")) {
        lock if program.has_inheritance => lock.inheriting(),
        lock => lock,
    };
    let mut parties = vec![0; program.barriers.len()];
    for task in &program.tasks {
        let mut own: Vec<usize> = (task.events())
            .filter_map(|event| {
                if let Event::Barrier(barrier) = event {
                    Some(barrier)
                } else {
                    None
                }
            })
            .collect();
        own.sort_unstable();
        own.dedup();
        own.into_iter()
            .for_each(|barrier| parties[barrier] += task.instances);
    }
    let shared = Rc::new(Process {
        program: Arc::clone(program),
        cpu,
        mutexes: program.mutexes.iter().map(mutex).collect(),
        conditions: (program.conditions.iter())
            .map(|name| Condition::new(format!("conditions.{name}")))
            .collect(),
        barriers: (program.barriers.iter().zip(parties))
            .map(|(name, parties)| Barrier::new(format!("barriers.{name}"), parties.max(1)))
            .collect(),
        timers: Shared::new(BTreeMap::new()),
        activity: Shared::new(Activity {
            alive: program.tasks.iter().map(|task| task.instances).sum(),
            waiting: 0,
            since: now(),
        }),
    });
    for (index, task) in program.tasks.iter().enumerate() {
        let has_timer = task
            .events()
            .any(|event| matches!(event, Event::Timer { .. }));
        for instance in 0..task.instances {
            let name = match task.instances {
                1 => format!("threads.{}", task.name),
                _ => format!("threads.{}#{instance}", task.name),
            };
            let life = live(Rc::clone(&shared), index, Meters::new(&name, has_timer));
            process(name).after(task.delay).spawn(life);
        }
    }
    let activity = shared.activity;
    on_report(move |report| {
        let Activity {
            alive,
            waiting,
            since,
        } = activity.get();
        if alive > 0 && waiting == alive {
            report.warn(format!(
                "since {since}, every thread that is left waits for another to wake it: a `resume` or `signal` is lost if it comes before its wait"
            ));
        }
    });
}

async fn live(process: Rc<Process>, task: usize, meters: Meters) {
    let program = Arc::clone(&process.program);
    let Task {
        name,
        loops,
        scheduling,
        phases,
        ..
    } = &program.tasks[task];
    let mut thread = Thread {
        job: process.cpu.job().class(name).charge_to(meters.running),
        process,
        meters,
        scheduling: None,
        cores: None,
        started: now(),
        own_timers: BTreeMap::new(),
        held: BTreeMap::new(),
        // Threads have all been made, and have got to their first waits, before the work begins.
        needs_core: false,
        woke: None,
    };
    thread = thread.scheduled(*scheduling);
    for _ in 0..loops.unwrap_or(u64::MAX) {
        for phase in phases {
            thread = thread.entering(phase);
            for _ in 0..phase.loops.unwrap_or(u64::MAX) {
                for (event, _) in &phase.events {
                    thread.perform(*event).await;
                }
            }
        }
    }
    thread.get_core().await;
    (thread.process.activity)
        .with(|activity| (activity.alive, activity.since) = (activity.alive - 1, now()));
}

impl Thread {
    /// Gives the thread a policy and a priority, with a process priority and a weight to match for
    /// policies other than Linux's.
    fn scheduled(mut self, scheduling: Scheduling) -> Thread {
        if self.scheduling.replace(scheduling) == Some(scheduling) {
            return self;
        }
        let (nice, priority) = match scheduling.policy {
            _ if scheduling.is_real_time() => (-20, scheduling.priority),
            ThreadPolicy::Idle => (19, -40),
            _ => (scheduling.priority, -20 - scheduling.priority),
        };
        set_priority(priority);
        self.job.leave();
        self.job = self
            .job
            .thread_policy(scheduling.policy)
            .nice(nice)
            .weight(weight_of(nice));
        self
    }

    fn entering(mut self, phase: &Phase) -> Thread {
        if self.cores != phase.cores {
            self.cores = phase.cores.clone();
            let all = || (0..self.process.cpu.count()).collect();
            self.job.leave();
            self.job = self.job.cores(phase.cores.clone().unwrap_or_else(all));
        }
        match phase.scheduling {
            Some(scheduling) => self.scheduled(scheduling),
            None => self,
        }
    }

    async fn run(&mut self, work: Span) {
        self.job.run(work).await;
        self.needs_core = false;
        if let Some((woke, began)) = self.woke.take().zip(self.job.began()) {
            self.meters.latency.record(began - woke);
        }
    }

    async fn get_core(&mut self) {
        if self.needs_core {
            self.run(Span::ZERO).await;
        }
    }

    async fn sleep<T>(&mut self, until: impl Future<Output = T>) -> T {
        self.job.leave();
        let output = until.await;
        (self.needs_core, self.woke) = (true, Some(now()));
        output
    }

    /// Sleeps until another thread wakes it.
    async fn wait(&mut self, until: impl Future) {
        let activity = self.process.activity;
        activity
            .with(|activity| (activity.waiting, activity.since) = (activity.waiting + 1, now()));
        self.sleep(until).await;
        activity.with(|activity| activity.waiting -= 1);
    }

    async fn lock(&mut self, mutex: usize) {
        self.get_core().await;
        let lock = self.process.mutexes[mutex];
        let guard = match lock.try_lock() {
            Some(guard) => guard,
            None => self.sleep(lock.lock()).await,
        };
        self.held.insert(mutex, guard);
    }

    async fn perform(&mut self, event: Event) {
        if !matches!(event, Event::Run(_)) {
            self.get_core().await;
        }
        match event {
            Event::Run(work) => self.run(work).await,
            Event::Runtime(span) => {
                self.needs_core = timeout(span, self.job.occupy(span)).await.is_err()
            }
            Event::Sleep(span) => self.sleep(hold(span)).await,
            Event::Timer {
                timer,
                period,
                is_relative,
            } => self.await_timer(timer, period, is_relative).await,
            Event::Lock(mutex) => self.lock(mutex).await,
            Event::Unlock(mutex) => drop(self.held.remove(&mutex)),
            Event::Wait {
                condition,
                mutex,
                signals,
            } => {
                let condition = self.process.conditions[condition];
                if signals {
                    condition.signal();
                }
                let released = mutex.filter(|mutex| self.held.remove(mutex).is_some());
                // Only real-time threads jump the queue.
                self.wait(condition.wait_ranked(-i64::from(priority().max(0))))
                    .await;
                if let Some(mutex) = released {
                    self.lock(mutex).await;
                }
            }
            Event::Signal(condition) => drop(self.process.conditions[condition].signal()),
            Event::Broadcast(condition) => drop(self.process.conditions[condition].broadcast()),
            Event::Barrier(barrier) => {
                let mut passage = self.process.barriers[barrier].wait();
                // The last to come does not sleep.
                if poll_fn(|context| Poll::Ready(passage.poll_unpin(context)))
                    .await
                    .is_pending()
                {
                    self.wait(passage).await;
                }
            }
        }
    }

    async fn await_timer(&mut self, timer: usize, period: Span, is_relative: bool) {
        let started = self.started;
        let advance = |timers: &mut BTreeMap<usize, Time>| {
            let last = timers.entry(timer).or_insert(started);
            let due = *last + period;
            *last = if is_relative { due.max(now()) } else { due };
            due
        };
        let due = match self.process.program.timers[timer].starts_with("unique") {
            true => advance(&mut self.own_timers),
            false => self.process.timers.with(advance),
        };
        self.meters.periods.add(1);
        self.meters.missed.add(u64::from(due < now()));
        if due > now() {
            self.sleep(hold_until(due)).await;
        }
    }
}
