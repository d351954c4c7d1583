//! Priorities with ageing: a burst gains a level for every 100 ms that it waits, so none starves.
//!
//! Two urgent users keep the CPU busy. Under plain priorities the report would never run.

use sojourn::prelude::*;
use sojourn_models::computer::{Burst, Core, Cores, Cpu, Dispatch, JobClass, Scheduler, Timer};

/// The bursts that wait, the oldest first, each with the level that it has reached.
#[derive(Default)]
struct Ageing(Vec<(i32, Burst)>);

impl Scheduler for Ageing {
    fn start(&mut self, cores: &mut Cores) {
        cores.set_timer(now() + 100.millis());
    }

    fn timer(&mut self, _: Timer, cores: &mut Cores) {
        for (level, _) in &mut self.0 {
            *level += 1;
            if (cores.running(0)).is_some_and(|running| *level > running.priority()) {
                cores.preempt(0);
            }
        }
        cores.set_timer(now() + 100.millis());
    }

    fn enqueue(&mut self, burst: Burst, cores: &mut Cores) {
        cores.wake_for(&burst);
        self.0.push((burst.priority(), burst));
    }

    fn pick(&mut self, _: Core, _: &mut Cores) -> Option<Dispatch> {
        let highest = (0..self.0.len()).min_by_key(|&index| -self.0[index].0)?;
        let (_, burst) = self.0.remove(highest);
        Some(burst.to_end())
    }
}

fn main() -> Result<(), RunError> {
    let mut sim = Simulation::new();
    sim.enter(|| {
        let cpu = Cpu::builder("cpu").scheduler(Ageing::default()).build();
        let urgent = JobClass::closed(2, Span::ZERO).burst(Dist::exp(20.millis()));
        let report = JobClass::closed(1, 1.secs()).burst(50.millis());
        urgent.priority(5).start("urgent", cpu);
        report.start("report", cpu);
    });
    sim.run_for(10.mins())?;
    println!("{}", sim.report());
    Ok(())
}
