//! Priority inversion, and its cure. Three tasks share a CPU, and two of them a bus.
//!
//! ```text
//! logger  (low)     locks the bus for 10 ms of work
//! radio   (medium)  preempts the logger for 50 ms, and needs no bus
//! control (high)    waits for the bus, and so for the radio
//! ```
//!
//! With inheritance the logger has the priority of `control` until it unlocks, and the radio waits.

use sojourn::prelude::*;
use sojourn_models::computer::{Cpu, PreemptivePriority};

async fn logger(cpu: Cpu, bus: Lock) {
    let _bus = bus.lock().await;
    cpu.run(10.millis()).await;
}

async fn control(cpu: Cpu, bus: Lock) {
    cpu.run(1.millis()).await;
    let _bus = bus.lock().await;
    cpu.run(1.millis()).await;
}

fn tasks(bus: Lock) {
    let policy = PreemptivePriority::default();
    let cpu = Cpu::builder("cpu").policy(policy).build();
    let task = |name: &str, priority: i32, offset: Span| {
        let workload = Workload::periodic(name, 100.millis());
        workload.priority(priority).offset(offset)
    };
    task("logger", 1, 0.millis()).start(move |_| logger(cpu, bus));
    task("radio", 2, 4.millis()).start(move |_| cpu.run(50.millis()));
    let urgent = task("control", 3, 2.millis()).deadline(20.millis());
    urgent.start(move |_| control(cpu, bus));
}

fn show(protocol: &str, bus: fn() -> Lock) -> Result<(), RunError> {
    let mut sim = Simulation::new();
    sim.enter(|| tasks(bus()));
    sim.run_for(10.secs())?;
    let report = sim.report();
    let (worst, late) = (report["control.response.max"], report["control.late"]);
    let (worst, late) = (worst.secs(), 100.0 * late);
    println!("{protocol}: control takes up to {worst}, and {late}% of it is late");
    Ok(())
}

fn main() -> Result<(), RunError> {
    show("plain lock", || Lock::new("bus"))?;
    show("inheritance", || Lock::new("bus").inheriting())?;
    show("ceiling", || Lock::new("bus").ceiling(3))
}
