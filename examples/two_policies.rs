//! Short queries share a CPU with long reports. What does round robin do for the queries' p99?

use sojourn::prelude::*;
use sojourn_models::computer::{Cpu, Disk, Drive, Fcfs, Policy, RoundRobin};

/// A job profile: what one request does.
async fn query(cpu: Cpu, disk: Disk, mut rng: Draws) {
    cpu.run(rng.exp(4.millis())).await;
    disk.io().await;
}

fn p99_in_ms(policy: impl Policy) -> Result<f64, RunError> {
    let mut sim = Simulation::new();
    sim.enter(|| {
        let cpu = Cpu::builder("cpu").policy(policy).build();
        let disk = Disk::new("disk", Drive::new(5.millis()));
        Workload::open("query", Dist::exp(40.millis())).start(move |rng| query(cpu, disk, rng));
        Workload::open("report", Dist::exp(2.secs())).start(move |_| cpu.run(500.millis()));
    });
    sim.run_for(1.hours())?;
    Ok(1e3 * sim.report()["query.response.p99"])
}

fn main() -> Result<(), RunError> {
    let in_order = p99_in_ms(Fcfs::default())?;
    let in_turns = p99_in_ms(RoundRobin::new(10.millis()))?;
    println!("p99 of a query: {in_order:.0} ms in order, {in_turns:.0} ms under round robin");
    Ok(())
}
