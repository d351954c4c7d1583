//! Green's twenty terminals, on two CPUs and eight disks that share a channel.
//!
//! ```text
//! think --> CPU burst --> disk I/O --+--> think again
//!              ^                     |
//!              +--- 1 to 10 loops ---+
//! ```

use sojourn::prelude::*;
use sojourn_models::computer::{Cpu, DiskGroup, Drive};

async fn user(cpu: Cpu, disks: DiskGroup, response: Histogram, rng: Stream) {
    loop {
        hold(rng.exp(20.secs())).await;
        let asked = now();
        for _ in 0..rng.between(1, 10) {
            cpu.execute(rng.between(10_000, 50_000)).await;
            disks.io(rng.pick(8)).await;
        }
        response.record(now() - asked);
    }
}

fn main() -> Result<(), RunError> {
    let mut sim = Simulation::new();
    sim.enter(|| {
        let response = Histogram::with_bins("response", 0.secs(), 800.millis(), 8);
        let cpu = Cpu::builder("cpu")
            .count(2)
            .instruction_time(100.nanos())
            .build();
        let drive = Drive::new(10.millis()).seek(Dist::uniform(0.millis(), 75.millis()));
        let disks = DiskGroup::on_channel("disk", 8, drive, Resource::new("channel", 1));
        for terminal in 0..20 {
            spawn(user(
                cpu,
                disks,
                response,
                Stream::new(format!("terminal {terminal}")),
            ));
        }
    });
    sim.run_for(1000.secs())?;
    println!("{}", sim.report());
    Ok(())
}
