use std::collections::BTreeMap;

use sojourn::{Comparison, prelude::*};
use sojourn_models::computer::{Burst, Cpu, Fcfs, JobClass, Policy};

/// By time attained, and then by order of arrival.
#[derive(Default)]
struct LeastAttained(BTreeMap<(Span, u64), Burst>);

fn attained(burst: &Burst) -> Span {
    burst.size() - burst.remaining()
}

impl Policy for LeastAttained {
    fn push(&mut self, burst: Burst) {
        self.0.insert((attained(&burst), burst.number()), burst);
    }

    fn pop(&mut self) -> Option<Burst> {
        self.0.pop_first().map(|(_, burst)| burst)
    }

    fn slice(&mut self, _: &Burst) -> Option<Span> {
        Some(500.millis())
    }

    fn preempts(&self, arrival: &Burst, running: &Burst) -> bool {
        attained(arrival) < attained(running)
    }
}

fn web_server<P: Policy + Default>() -> Experiment<'static> {
    let jobs = JobClass::open(Dist::exp(2.secs())).burst(Dist::lognormal(1.secs(), 2.secs()));
    let start = move || jobs.start("web", Cpu::builder("cpu").policy(P::default()).build());
    let experiment = Experiment::new(move |sim| sim.enter(&start));
    experiment.duration(2.hours()).replications(10).metrics(["jobs.web.response.mean"])
}

fn main() -> Result<(), ExperimentError> {
    let comparison = Comparison::new("in order", web_server::<Fcfs>());
    println!("{}", comparison.with("least attained", web_server::<LeastAttained>()).run()?);
    Ok(())
}
