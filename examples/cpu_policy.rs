//! One job mix under a built-in CPU policy and under one written here.
//!
//! Each request has random numbers of its own, so both policies see the same jobs.

use std::collections::BTreeMap;

use sojourn::Comparison;
use sojourn::prelude::*;
use sojourn_models::computer::{Burst, Cpu, Policy, RoundRobin};

/// Runs the burst with the least time left, and preempts for a shorter one.
#[derive(Default)]
struct ShortestRemaining(BTreeMap<(Span, u64), Burst>);

impl Policy for ShortestRemaining {
    fn push(&mut self, burst: Burst) {
        self.0.insert((burst.remaining(), burst.number()), burst);
    }

    fn pop(&mut self) -> Option<Burst> {
        self.0.pop_first().map(|(_, burst)| burst)
    }

    fn preempts(&self, arrival: &Burst, running: &Burst) -> bool {
        arrival.remaining() < running.remaining()
    }
}

fn jobs(name: &str, cpu: Cpu, interarrival: Span, size: Span) {
    Workload::open(name, Dist::exp(interarrival)).start(move |mut rng| cpu.run(rng.exp(size)));
}

fn study<P: Policy>(policy: fn() -> P) -> Experiment<'static> {
    let experiment = Experiment::new(move |sim| {
        sim.enter(|| {
            let cpu = Cpu::builder("cpu").policy(policy()).build();
            jobs("short", cpu, 500.millis(), 150.millis());
            jobs("long", cpu, 10.secs(), 4.secs());
        });
    });
    experiment
        .duration(5.hours())
        .warm_up(10.mins())
        .metrics(["short.response.mean", "long.response.mean"])
}

fn main() -> Result<(), ExperimentError> {
    let comparison = Comparison::new("round robin", study(|| RoundRobin::new(100.millis())))
        .with("shortest remaining", study(ShortestRemaining::default));
    println!("{}", comparison.run()?);
    Ok(())
}
