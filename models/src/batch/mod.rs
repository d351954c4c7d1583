//! A cluster that runs parallel jobs from one queue, as in the logs of the Parallel Workloads Archive.
//!
//! ```
//! use sojourn::prelude::*;
//! use sojourn_models::batch::{Job, Cluster, Discipline};
//!
//! let mut sim = Simulation::new();
//! sim.enter(|| {
//!     let cluster = Cluster::new(4, Discipline::Easy);
//!     cluster.submit(Job::new(3, 2.hours()));
//!     cluster.submit(Job::new(4, 1.hours()));
//!     cluster.submit(Job::new(1, 1.hours())); // fits in beside the first
//! });
//! sim.run()?;
//! assert_eq!((sim.now(), sim.report()["jobs.backfilled"]), (3.hours().into(), 1.0));
//! # Ok::<(), RunError>(())
//! ```

mod job;
mod queue;

use std::collections::BTreeMap;

pub use job::Job;
use queue::{Queue, Queued};
use sojourn::{
    Condition, Counter, Histogram, Level, QueueMeter, Row, Shared, Span, Tally, Time, TimeUnits,
    Track, Unit, hold, now, on_report, process, settle, spawn,
};

use crate::rank;

/// Shorter jobs count as this long in the slowdown, so that they do not swamp its mean.
const SLOWDOWN_BOUND_SECONDS: u32 = 10;

/// Who may start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Discipline {
    /// Strictly in order of submission.
    Fcfs,
    /// EASY backfilling: later jobs go ahead, in order, if by the estimates they do not delay the first.
    Easy,
}

struct State {
    size: u64,
    free: u64,
    discipline: Discipline,
    queue: Queue,
    /// The widths of the running jobs, by estimated end and number.
    running: BTreeMap<(Time, u64), u64>,
    meters: Meters,
}

/// Processors and their queue. It reports under `processors`, `jobs` and `queue`.
#[derive(Clone, Copy, Debug)]
pub struct Cluster(Shared<State>);

impl Cluster {
    /// An idle cluster in the current simulation.
    pub fn new(processors: u64, discipline: Discipline) -> Cluster {
        let meters = Meters::new(processors);
        let cluster = Cluster(Shared::new(State {
            size: processors,
            free: processors,
            discipline,
            queue: Queue::default(),
            running: BTreeMap::new(),
            meters,
        }));
        process("scheduler").spawn(cluster.schedule(meters.changed));
        cluster
    }

    /// Queues a job. One that needs no processors, or more than there are, is [skipped](Self::skip).
    pub fn submit(self, job: Job) {
        self.0.with(|state| {
            if !(1..=state.size).contains(&job.width) {
                return state.meters.skipped.add(1);
            }
            state.queue.push(
                job,
                state.meters.queue.join(),
                state.discipline == Discipline::Easy,
            );
            state.meters.changed.signal();
        });
    }

    /// Counts a job that cannot be run, in `jobs.skipped`.
    pub fn skip(self) {
        self.0.with(|state| state.meters.skipped.add(1));
    }

    async fn schedule(self, changed: Condition) {
        loop {
            settle(rank::DEVICE_CHOOSES).await;
            self.0.with(|state| {
                while let Some(first) = state.queue.take_first_within(state.free) {
                    self.start(state, first);
                }
                if state.queue.has_candidate_within(state.free) {
                    self.backfill(state);
                }
            });
            changed.wait().await;
        }
    }

    fn backfill(self, state: &mut State) {
        let Some(first_width) = state.queue.first_width() else {
            return;
        };
        // When the first job can start at the latest, and what it will then leave over.
        let (mut start, mut free_then) = (now(), state.free);
        for (&(end, _), width) in &state.running {
            if free_then >= first_width && end > start {
                break;
            }
            (start, free_then) = (end, free_then + width);
        }
        let (gap, mut spare) = (start - now(), free_then - first_width);
        while let Some(queued) = state.queue.take_fitting(state.free, gap, spare) {
            if queued.job.estimate > gap {
                spare -= queued.job.width;
            }
            state.meters.backfilled.add(1);
            self.start(state, queued);
        }
    }

    fn start(self, state: &mut State, Queued { job, number, wait }: Queued) {
        let estimated_end = now() + job.estimate;
        (state.meters.endless).add(u64::from(now() + job.run_time == Time::MAX));
        state.running.insert((estimated_end, number), job.width);
        state.free -= job.width;
        state.meters.busy.add(job.width as f64);
        let waited = wait.serve();
        state.meters.wait.record(waited);
        state.meters.track.note(format_args!(
            "starts job {number} on {} processors",
            job.width
        ));
        spawn(self.run(job, (estimated_end, number), waited));
    }

    async fn run(self, job: Job, key: (Time, u64), waited: Span) {
        hold(job.run_time).await;
        self.0.with(
            |State {
                 running,
                 free,
                 meters,
                 ..
             }| {
                running.remove(&key);
                *free += job.width;
                meters.busy.add(-(job.width as f64));
                let response = waited + job.run_time;
                meters.response.record(response);
                meters
                    .slowdown
                    .record((response / job.run_time.max(SLOWDOWN_BOUND_SECONDS.secs())).max(1.0));
                meters.changed.signal();
            },
        );
    }
}

#[derive(Clone, Copy)]
struct Meters {
    changed: Condition,
    track: Track,
    queue: QueueMeter,
    busy: Level,
    skipped: Counter,
    backfilled: Counter,
    /// Jobs that would end after the end of time.
    endless: Counter,
    wait: Histogram,
    response: Histogram,
    slowdown: Tally,
}

impl Meters {
    fn new(processors: u64) -> Meters {
        let busy = Level::new("processors.busy", 0.0).unlisted();
        let [skipped, backfilled, endless] = ["jobs.skipped", "jobs.backfilled", "jobs.endless"]
            .map(|name| Counter::new(name).unlisted());
        let slowdown = Tally::new("jobs.slowdown").unlisted();
        on_report(move |report| {
            let jobs = Row::new("Jobs", "jobs")
                .with("completed", slowdown.count() as f64, Unit::Number)
                .with("skipped", skipped.count() as f64, Unit::Number)
                .with("backfilled", backfilled.count() as f64, Unit::Number)
                .with("slowdown.mean", slowdown.mean(), Unit::Number)
                .weighted(slowdown.count() as f64)
                .headline("slowdown.mean");
            report.add(jobs);
            let machine = Row::new("Processors", "processors")
                .with("count", processors as f64, Unit::Number)
                .with(
                    "utilization",
                    busy.mean().map(|busy| busy / processors as f64),
                    Unit::Fraction,
                )
                .with("elapsed", report.measured().as_secs(), Unit::Seconds);
            report.add(machine);
            if endless.count() > 0 {
                report.warn(
                    "some jobs would end after 584 years, which is never: \
                     the results leave out those, and any that wait for them",
                );
            }
        });
        Meters {
            changed: Condition::new("scheduler").unlisted(),
            track: Track::new("processors"),
            queue: QueueMeter::new("queue"),
            busy,
            skipped,
            backfilled,
            endless,
            wait: Histogram::new("jobs.wait").headline(),
            response: Histogram::new("jobs.response"),
            slowdown,
        }
    }
}
