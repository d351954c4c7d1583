//! Runs one load of a scheduler's check.

use sojourn::{
    Level, Simulation, Span, TimeUnits, hold, now, process, spawn, stop_with_error, timeout,
};

use super::load::{TestJob, TestLoad};
use crate::computer::{Cpu, CpuBuilder, Job};

/// A quota may stretch a load to this many times its length on one core, and a minute more.
const PATIENCE: u64 = 100;

/// CPU time is summed in floating point, and sharing rounds each end to a nanosecond.
const TOLERANCE_IN_SECONDS: f64 = 1e-7;

/// What went wrong, if anything did.
pub(super) fn run(
    load: &TestLoad,
    schedule: &dyn Fn(CpuBuilder) -> CpuBuilder,
) -> Result<(), String> {
    let bursts = load.jobs.iter().flat_map(|job| &job.bursts);
    let length: Span = (bursts.map(|burst| burst.sleep + burst.work + load.switch_cost)).sum();
    let patience = length * PATIENCE + 1.mins();

    let mut sim = Simulation::new();
    sim.set_step_limit(100_000);
    let jobs = sim.enter(|| {
        let cpu = Cpu::builder("cpu")
            .count(load.cores)
            .switch_cost(load.switch_cost);
        let cpu = schedule(cpu).build();
        let start = |(index, job): (usize, &TestJob)| {
            let name = format!("job.{index}");
            process(name.clone()).spawn(follow(name, job.clone(), cpu, patience))
        };
        Vec::from_iter(load.jobs.iter().enumerate().map(start))
    });
    let all_end = async {
        for job in jobs {
            job.await;
        }
    };
    sim.block_on(all_end).map_err(|error| error.to_string())
}

async fn follow(name: String, plan: TestJob, cpu: Cpu, patience: Span) {
    let account = Level::new(format!("{name}.account"), 0.0);
    let mut job = new_job(&plan, cpu).charge_to(account);
    if let Some((time, priority)) = plan.change {
        let id = job.id();
        spawn(async move {
            hold(time).await;
            cpu.set_priority(id, priority);
        });
    }
    for burst in &plan.bursts {
        if !burst.sleep.is_zero() {
            hold(burst.sleep).await;
        }
        let (asked, before, work) = (now(), account.area(), burst.work);
        let limit = burst.withdrawn_after.unwrap_or(patience);
        let is_done = timeout(limit, job.run(work)).await.is_ok();
        let had = account.area() - before;
        let excess = had - work.as_secs();
        let is_right = if is_done {
            excess.abs() <= TOLERANCE_IN_SECONDS && now() - asked >= work
        } else {
            excess <= TOLERANCE_IN_SECONDS && burst.withdrawn_after.is_some()
        };
        if !is_right {
            let state = if is_done { "is done" } else { "is not done" };
            let had = had.max(0.0).secs();
            stop_with_error(format_args!(
                "the burst of {work} that {name} asked for at {asked} has had {had}, and {state}"
            ));
        }
    }
}

fn new_job(plan: &TestJob, cpu: Cpu) -> Job {
    let mut job = (cpu.job().priority(plan.priority)).weight(plan.weight.unwrap_or(1));
    if let Some(class) = &plan.class {
        job = job.class(class);
    }
    if let Some(cores) = &plan.cores {
        job = job.cores(cores.iter().copied());
    }
    if let Some(period) = plan.period {
        job = job.period(period).deadline(now() + period);
    }
    if plan.is_system { job.system() } else { job }
}
