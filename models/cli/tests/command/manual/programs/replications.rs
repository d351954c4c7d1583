use sojourn::prelude::*;

fn model() {
    let server = Resource::new("server", 1);
    let requests = Workload::open("web", Dist::exp(2.secs()));
    requests.start(move |mut rng| server.acquire(1).use_for(rng.exp(1.secs())));
}

fn main() -> Result<(), ExperimentError> {
    let experiment = Experiment::new(|sim| sim.enter(model));
    let report = experiment.duration(2.hours()).warm_up(10.mins()).replications(20).run()?;
    println!("{report}");
    Ok(())
}
