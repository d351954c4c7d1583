use futures::future::join;
use sojourn::{TimedOut, prelude::*};
use sojourn_models::computer::{Cpu, DiskGroup, Drive};

async fn search(cpu: Cpu, index: Lock, disks: DiskGroup, mut rng: Draws) -> Result<(), TimedOut> {
    cpu.run(rng.exp(2.millis())).await;
    let _index = timeout(50.millis(), index.lock()).await?;
    join(disks.io(0), disks.io(1)).await;
    Ok(())
}

fn main() -> Result<(), RunError> {
    let mut sim = Simulation::new();
    sim.enter(|| {
        let (cpu, index) = (Cpu::new("cpu"), Lock::new("index"));
        let disks = DiskGroup::new("disk", 2, Drive::new(Dist::exp(8.millis())));
        Workload::open("search", Dist::exp(20.millis())).start(move |rng| search(cpu, index, disks, rng));
    });
    sim.run_for(10.mins())?;
    let report = sim.report();
    println!("p99 {:.0} ms", 1e3 * report["search.response.p99"]);
    println!("{:.1}% time out", 100.0 * report["search.failed"]);
    println!("the lock is held {:.0}% of the time", 100.0 * report["index.utilization"]);
    Ok(())
}
