//! A CPU of one or more cores, and the engine that gives them to bursts as a scheduler says.

mod builder;
mod burst;
mod classes;
mod cores;
mod dropped;
mod engine;
mod faults;
mod hooks;
mod idle;
mod job;
mod loads;
mod meters;
mod min_tree;
mod per_core;
mod policy;
mod processor;
mod records;
mod requests;
mod scheduler;
mod sharing;
mod switching;
mod timers;
mod trace_lines;
mod turns;

use std::sync::Arc;

use sojourn::{QueueMeter, Shared, Span};

pub use builder::CpuBuilder;
pub(crate) use burst::Class;
pub use burst::{Burst, Core, Dispatch, JobId, Reason, ThreadPolicy};
pub use cores::Cores;
use engine::Engine;
pub use faults::{Fault, Faults};
pub use job::Job;
use job::ProcessJob;
pub(crate) use job::checked_nice;
pub use meters::CpuUsage;
pub use per_core::PerCore;
pub use policy::Policy;
pub use scheduler::Scheduler;
pub(crate) use scheduler::short_type_name;
pub use sharing::Sharing;
pub use timers::Timer;

/// One or more cores, and the [`Policy`] or [`Scheduler`] that says what runs on them.
///
/// It reports its time by state under its name, and its ready queue as `{name}_wait`.
///
/// ```
/// use sojourn::prelude::*;
/// use sojourn_models::computer::{Cpu, RoundRobin};
///
/// let mut sim = Simulation::new();
/// sim.block_on(async {
///     let cpu = Cpu::builder("cpu").policy(RoundRobin::new(1.secs())).build();
///     spawn(cpu.run(10.secs()));
///     spawn(cpu.run(2.secs())).await;
/// })?;
/// assert_eq!(sim.now(), 4.secs().into());
/// # Ok::<(), RunError>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Cpu(Shared<Engine>);

impl Cpu {
    /// One first-come, first-served CPU in the current simulation.
    pub fn new(name: impl Into<String>) -> Cpu {
        Cpu::builder(name).build()
    }

    /// Describes a pool that differs from that of [`new`](Self::new).
    pub fn builder(name: impl Into<String>) -> CpuBuilder {
        CpuBuilder::new(name.into())
    }

    /// Queues, at the process's priority, for the time that `work` takes at speed 1.
    ///
    /// The bursts of one process are one job to the scheduler, but each queues afresh. Dropping the
    /// future withdraws the burst, even from a core.
    pub async fn run(self, work: Span) {
        let mut kept = ProcessJob::take(self.0);
        if let Some(job) = &mut kept.job {
            job.run_and_leave(work).await;
        }
    }

    /// Like [`run`](Self::run), for a number of instructions.
    pub async fn execute(self, instructions: u64) {
        self.run(self.0.with(|engine| engine.work_of(instructions)))
            .await;
    }

    /// A job, for bursts that keep their core from one to the next, or need more than the defaults.
    pub fn job(self) -> Job {
        Job::new(self.0, None)
    }

    pub(crate) fn job_of(self, class: &Arc<Class>) -> Job {
        Job::new(self.0, Some(class))
    }

    /// Has the jobs that requests of `workload` make belong to `class`.
    pub(crate) fn set_class_of(self, workload: &str, class: &Arc<Class>) {
        (self.0).with(|engine| engine.classes.set(workload, Arc::clone(class)));
    }

    /// Gives a job another priority, also for the burst that it has now. The scheduler is told.
    ///
    /// Nothing happens if the job has ended.
    pub fn set_priority(self, job: JobId, priority: i32) {
        self.0.with(|engine| engine.set_priority(job, priority));
    }

    /// How many cores it has.
    pub fn count(self) -> usize {
        self.0.with(|engine| engine.cores.count())
    }

    /// How many user bursts are waiting, or being switched in.
    pub fn waiting(self) -> usize {
        let (queue, waiting) =
            (self.0).with(|engine| (engine.meters.ready_queue, engine.counts.waiting));
        queue.map_or(waiting, QueueMeter::length)
    }

    /// Where the time has gone since the last reset.
    pub fn usage(self) -> CpuUsage {
        self.0.with(|engine| engine.meters.usage())
    }

    /// The cores that a job is confined to, in order.
    #[track_caller]
    pub(crate) fn checked_cores(self, cores: impl IntoIterator<Item = Core>) -> Box<[Core]> {
        let mut cores: Vec<Core> = cores.into_iter().collect();
        cores.sort_unstable();
        cores.dedup();
        let (count, name) = self
            .0
            .with(|engine| (engine.cores.count(), engine.cores.track));
        let Some(&highest) = cores.last() else {
            panic!("a job needs at least one core of `{name}`")
        };
        assert!(
            highest < count,
            "`{name}` has no core {highest}: they are numbered 0 to {}",
            count - 1
        );
        if let Some(meters) = self.0.with(|engine| engine.meters.by_core) {
            meters.with(|meters| meters.add_set(&cores));
        }
        cores.into()
    }
}
