use std::collections::VecDeque;

use sojourn::Comparison;
use sojourn::prelude::*;
use sojourn_models::computer::*;

/// A job starts on any core. A core with nothing to do takes work from the longest queue.
#[derive(Default)]
struct WorkStealing(PerCore<VecDeque<Burst>>);

impl Scheduler for WorkStealing {
    fn enqueue(&mut self, burst: Burst, cores: &mut Cores) {
        let any_core = || cores.rng().pick(cores.count());
        let core = burst.last_core().unwrap_or_else(any_core);
        cores.wake(core);
        self.0[core].push_back(burst);
    }

    fn pick(&mut self, core: Core, _: &mut Cores) -> Option<Dispatch> {
        let burst = self.0[core].pop_front().or_else(|| {
            let longest = self.0.iter_mut().max_by_key(|queue| queue.len())?;
            longest.pop_back()
        })?;
        Some(burst.for_at_most(3.millis()))
    }
}

fn web_server<S: Scheduler>(scheduler: fn() -> S) -> Experiment<'static> {
    let requests = JobClass::open(Dist::exp(1.millis())).burst(Dist::exp(6.millis()));
    let cpu = move || Cpu::builder("cpu").count(8).scheduler(scheduler()).build();
    Experiment::new(move |sim| _ = sim.enter(|| requests.start("web", cpu())))
        .duration(20.secs())
        .warm_up(1.secs())
        .metrics(["jobs.web.response.mean"])
}

fn main() -> Result<(), ExperimentError> {
    let apart = || PerCoreQueues::new(|| RoundRobin::new(3.millis())).placement(Placement::Random);
    let comparison = Comparison::new("no stealing", web_server(apart))
        .with("work stealing", web_server(WorkStealing::default));
    println!("{}", comparison.run()?);
    Ok(())
}
