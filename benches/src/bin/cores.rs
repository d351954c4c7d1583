//! Times a job on 1, 100 and 10,000 cores under each built-in scheduler: `cores [NAME]`.
//!
//! Jobs arrive at random at a load of 0.8, each a process with one burst of exp(1 s). Quanta are 300 ms.

use sojourn::prelude::*;
use sojourn_benches::usage::timed;
use sojourn_models::computer::*;

const JOBS: u64 = 1_000_000;
const LOAD: f64 = 0.8;
const QUANTUM: Span = Span::from_nanos(300_000_000);
const ROUNDS: usize = 3;

type Schedule = fn(CpuBuilder) -> CpuBuilder;

fn round_robin() -> RoundRobin {
    RoundRobin::new(QUANTUM)
}

const SCHEDULERS: [(&str, Schedule); 19] = [
    ("fcfs", |cpu| cpu.policy(Fcfs::default())),
    ("round-robin", |cpu| cpu.policy(round_robin())),
    ("priority", |cpu| cpu.policy(Priority::default())),
    ("priority-preemptive", |cpu| {
        cpu.policy(PreemptivePriority::default())
    }),
    ("sjf", |cpu| cpu.policy(Sjf::default())),
    ("srpt", |cpu| cpu.policy(Srpt::default())),
    ("lcfs-preemptive", |cpu| {
        cpu.policy(LcfsPreemptive::default())
    }),
    ("processor-sharing", |cpu| {
        cpu.policy(ProcessorSharing::default())
    }),
    ("multilevel-feedback", |cpu| {
        cpu.policy(Feedback::new(QUANTUM, 3))
    }),
    ("lottery", |cpu| {
        cpu.policy(Lottery::new(QUANTUM, Stream::new("lottery")))
    }),
    ("weighted-fair", |cpu| {
        cpu.policy(WeightedFair::new(QUANTUM))
    }),
    ("earliest-deadline-first", |cpu| {
        cpu.policy(EarliestDeadline::default())
    }),
    ("rate-monotonic", |cpu| cpu.policy(RateMonotonic::default())),
    ("hpc", |cpu| cpu.policy(HpcPolicy::new(QUANTUM))),
    ("shortest-queue", |cpu| {
        cpu.scheduler(PerCoreQueues::new(round_robin))
    }),
    ("stealing", |cpu| {
        let queues = PerCoreQueues::new(round_robin).placement(Placement::Random);
        cpu.scheduler(queues.stealing(Stealing::Random))
    }),
    ("linux", |cpu| cpu.scheduler(Linux::new().slice(QUANTUM))),
    ("system-first", |cpu| {
        cpu.scheduler(SystemFirst::new(round_robin()))
    }),
    ("quota", |cpu| {
        let generous = Quota::new("job", 1.days(), 1.secs());
        cpu.scheduler(Quotas::new(round_robin()).quota(generous))
    }),
];

/// The CPU time of a job in nanoseconds, from building the CPU on.
fn time_of_a_job(schedule: Schedule, cores: usize) -> Result<f64, RunError> {
    let gap = (1.0 / (LOAD * cores as f64)).secs();
    let (completed, seconds) = timed(|| {
        let mut sim = Simulation::new();
        sim.enter(|| {
            let cpu = schedule(Cpu::builder("cpu").count(cores)).build();
            let class = JobClass::open(Dist::exp(gap)).burst(Dist::exp(1.secs()));
            class.start("job", cpu);
        });
        sim.run_for(gap * JOBS)?;
        Ok::<f64, RunError>(sim.report()["jobs.job.completed"])
    });
    Ok(seconds * 1e9 / completed?)
}

fn main() -> Result<(), RunError> {
    let only: Option<String> = std::env::args().nth(1);
    println!("scheduler,ns_on_1,ns_on_100,ns_on_10000,ratio");
    for (name, schedule) in SCHEDULERS {
        if only.as_ref().is_some_and(|only| only != name) {
            continue;
        }
        let mut best = [f64::INFINITY; 3];
        for _ in 0..ROUNDS {
            for (best, cores) in best.iter_mut().zip([1, 100, 10_000]) {
                *best = best.min(time_of_a_job(schedule, cores)?);
            }
        }
        let [one, hundred, many] = best;
        println!(
            "{name},{one:.0},{hundred:.0},{many:.0},{:.2}",
            many / hundred
        );
    }
    Ok(())
}
