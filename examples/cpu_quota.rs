//! A quota, written as a scheduler: batch work may have 20 ms in every 100 ms of one core.
//!
//! The built-in `Quotas` does this for any policy and any number of cores.

use std::collections::VecDeque;

use sojourn::prelude::*;
use sojourn_models::computer::{Burst, Core, Cores, Cpu, Dispatch, JobClass, Scheduler, Timer};

#[derive(Default)]
struct BatchQuota {
    queue: VecDeque<Burst>,
    /// The time that batch work has left in this period.
    left: Span,
}

impl Scheduler for BatchQuota {
    fn start(&mut self, cores: &mut Cores) {
        cores.set_timer(now());
    }

    fn timer(&mut self, _: Timer, cores: &mut Cores) {
        self.left = 20.millis();
        cores.wake(0);
        cores.set_timer(now() + 100.millis());
    }

    fn enqueue(&mut self, burst: Burst, cores: &mut Cores) {
        cores.wake_for(&burst);
        self.queue.push_back(burst);
    }

    fn pick(&mut self, _: Core, _: &mut Cores) -> Option<Dispatch> {
        let slice = |burst: &Burst| match burst.class() {
            "batch" => self.left.min(5.millis()),
            _ => 5.millis(),
        };
        let first = (self.queue.iter()).position(|burst| !slice(burst).is_zero())?;
        let slice = slice(&self.queue[first]);
        Some(self.queue.remove(first)?.for_at_most(slice))
    }

    fn ran(&mut self, burst: &Burst, _: Core, span: Span, _: &mut Cores) {
        if burst.class() == "batch" {
            self.left = self.left.saturating_sub(span);
        }
    }
}

fn main() -> Result<(), RunError> {
    let mut sim = Simulation::new();
    sim.enter(|| {
        let cpu = Cpu::builder("cpu").scheduler(BatchQuota::default()).build();
        let batch = JobClass::closed(2, Span::ZERO).burst(1.secs());
        let web = JobClass::open(Dist::exp(10.millis())).burst(Dist::exp(4.millis()));
        batch.start("batch", cpu);
        web.start("web", cpu);
    });
    sim.run_for(10.mins())?;
    println!("{}", sim.report());
    Ok(())
}
