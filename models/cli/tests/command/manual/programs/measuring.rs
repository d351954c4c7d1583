use sojourn::prelude::*;

async fn upload(sizes: Histogram, stored: Level, mut rng: Draws) {
    let bytes = rng.between(1_000, 9_000) as f64;
    sizes.record(bytes);
    stored.add(bytes);
    hold(1.mins()).await;
    stored.add(-bytes);
}

fn main() -> Result<(), RunError> {
    let mut sim = Simulation::new();
    sim.enter(|| {
        let (sizes, stored) = (Histogram::new("size"), Level::new("stored", 0.0));
        Workload::open("upload", Dist::exp(2.secs())).start(move |rng| upload(sizes, stored, rng));
    });
    sim.warm_up(1.mins())?;
    sim.run_for(1.days())?;
    let report = sim.report();
    for metric in ["size.mean", "size.p95", "stored.mean", "stored.max"] {
        println!("{metric}: {:.0}", report[metric]);
    }
    Ok(())
}
