use sojourn::prelude::*;
use sojourn_models::computer::{Cpu, Disk, Drive};

async fn job(name: &str, cpu: Cpu, disk: Disk, burst: Span) {
    for _ in 0..2 {
        cpu.run(burst).await;
        disk.io().await;
    }
    println!("{}: {name} is done", now());
}

fn main() -> Result<(), RunError> {
    let mut sim = Simulation::new();
    sim.enter(|| {
        let (cpu, disk) = (Cpu::new("cpu"), Disk::new("disk", Drive::new(1.secs())));
        spawn(job("compile", cpu, disk, 4.secs()));
        spawn(job("edit", cpu, disk, 1.secs()));
    });
    sim.run()?;
    println!("the CPU was busy for {} s", sim.report()["cpu.user"]);
    Ok(())
}
