//! A web service beside batch jobs: which CPU policy gives its orders the best p99?

use sojourn::{Comparison, prelude::*};
use sojourn_models::computer::*;
use sojourn_models::network::{Link, LinkSpec};

async fn order(cpu: Cpu, table: Lock, disks: DiskGroup, uplink: Link, mut rng: Draws) {
    cpu.run(rng.exp(4.millis())).await;
    let row = table.lock().await;
    disks.io(rng.pick(2)).await;
    drop(row);
    uplink.transmit(2_000).await;
}

fn shop(policy: impl Policy) {
    let cpu = Cpu::builder("cpu").count(2).policy(policy).build();
    let table = Lock::new("table");
    let disks = DiskGroup::new("disk", 2, Drive::new(Dist::exp(5.millis())));
    let uplink = Link::named("uplink", &LinkSpec::baud(10e6));
    Workload::open("order", Dist::exp(40.millis()))
        .priority(1)
        .start(move |rng| order(cpu, table, disks, uplink, rng));
    Workload::closed("batch", 3, Dist::exp(200.millis()))
        .start(move |mut rng| cpu.run(rng.exp(500.millis())));
}

fn under<P: Policy>(policy: fn() -> P) -> Experiment<'static> {
    Experiment::new(move |sim| sim.enter(|| shop(policy())))
        .duration(10.mins())
        .warm_up(10.secs())
        .metrics(["order.response.p99", "batch.throughput"])
}

fn main() -> Result<(), ExperimentError> {
    let comparison = Comparison::new("in order", under(Fcfs::default))
        .with("round robin", under(|| RoundRobin::new(10.millis())))
        .with("feedback", under(|| Feedback::new(10.millis(), 3)))
        .with("priority", under(PreemptivePriority::default));
    println!("{}", comparison.run()?);
    Ok(())
}
