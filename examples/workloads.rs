//! The workloads that `benches/` times: `workloads WORKLOAD N COUNT`.
//!
//! - `mm1-queue 0 COUNT`: an M/M/1 queue as two processes and a mailbox
//! - `mm1-spawn 0 COUNT`: the same, with a process for each customer and a resource
//! - `hold N COUNT`: N processes share COUNT holds

use std::process::ExitCode;

use sojourn::prelude::*;

const ARRIVAL_GAP: Span = Span::from_nanos(1_111_111_111);
const SERVICE: Span = Span::from_nanos(1_000_000_000);

fn mm1_queue(customers: u64) -> Result<String, RunError> {
    let mut sim = Simulation::new();
    let in_system = sim.enter(|| {
        let (queue, in_system) = (Mailbox::new("queue"), Tally::new("in system"));
        let (arrivals, service) = (Stream::new("arrivals"), Stream::new("service"));
        spawn(async move {
            for _ in 0..customers {
                hold(arrivals.exp(ARRIVAL_GAP)).await;
                queue.send(now());
            }
        });
        spawn(async move {
            loop {
                let arrived = queue.recv().await;
                hold(service.exp(SERVICE)).await;
                in_system.record(now() - arrived);
            }
        });
        in_system
    });
    sim.run()?;
    Ok(format!("mean={}", in_system.mean().unwrap_or(0.0)))
}

async fn customer(server: Resource, service: Stream, in_system: Tally) {
    let arrived = now();
    let _turn = server.acquire(1).await;
    hold(service.exp(SERVICE)).await;
    in_system.record(now() - arrived);
}

fn mm1_spawn(customers: u64) -> Result<String, RunError> {
    let mut sim = Simulation::new();
    let in_system = sim.enter(|| Tally::new("in system"));
    sim.spawn(async move {
        let server = Resource::new("server", 1);
        let (arrivals, service) = (Stream::new("arrivals"), Stream::new("service"));
        for _ in 0..customers {
            hold(arrivals.exp(ARRIVAL_GAP)).await;
            spawn(customer(server, service, in_system));
        }
    });
    sim.run()?;
    Ok(format!("mean={}", in_system.mean().unwrap_or(0.0)))
}

fn holds(processes: u64, holds: u64) -> Result<String, RunError> {
    let mut sim = Simulation::new();
    sim.enter(|| {
        let (left, rng) = (Shared::new(holds), Stream::new("holds"));
        for _ in 0..processes {
            spawn(async move {
                while left.get() > 0 {
                    left.set(left.get() - 1);
                    hold(rng.exp(1.secs())).await;
                }
            });
        }
    });
    sim.run()?;
    Ok(format!("end={}", sim.now().as_secs()))
}

fn main() -> Result<ExitCode, RunError> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let number = |index: usize| {
        arguments
            .get(index)
            .and_then(|text| text.parse::<u64>().ok())
    };
    let answer = match (arguments.first().map(String::as_str), number(1), number(2)) {
        (Some("mm1-queue"), Some(_), Some(count)) => mm1_queue(count)?,
        (Some("mm1-spawn"), Some(_), Some(count)) => mm1_spawn(count)?,
        (Some("hold"), Some(processes), Some(count)) => holds(processes, count)?,
        _ => {
            eprintln!("usage: workloads mm1-queue|mm1-spawn|hold N COUNT");
            return Ok(ExitCode::from(2));
        }
    };
    println!("{answer}");
    Ok(ExitCode::SUCCESS)
}
