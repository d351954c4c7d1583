use sojourn::prelude::*;
use sojourn_models::computer::{Cpu, Fcfs, Policy, RoundRobin, Srpt};

fn mean_response(policy: impl Policy) -> Result<f64, RunError> {
    let mut sim = Simulation::new();
    sim.spawn(async {
        let (cpu, jobs) = (Cpu::builder("cpu").policy(policy).build(), Workload::submitted("job").build());
        jobs.submit(move |_| cpu.run(10.secs()));
        hold(1.secs()).await;
        jobs.submit(move |_| cpu.run(2.secs()));
    });
    sim.run()?;
    Ok(sim.report()["job.response.mean"])
}

fn main() -> Result<(), RunError> {
    println!("in order: {} s", mean_response(Fcfs::default())?);
    println!("round robin: {} s", mean_response(RoundRobin::new(1.secs()))?);
    println!("shortest remaining: {} s", mean_response(Srpt::default())?);
    Ok(())
}
