use sojourn::prelude::*;

async fn request(server: Resource, mut rng: Draws) {
    let _turn = server.acquire(1).await;
    hold(rng.exp(1.secs())).await;
}

fn main() -> Result<(), RunError> {
    let mut sim = Simulation::seeded(7);
    sim.enter(|| {
        let server = Resource::new("server", 1);
        Workload::open("web", Dist::exp(2.secs())).start(move |rng| request(server, rng));
    });
    sim.warm_up(10.mins())?;
    sim.run_for(1.days())?;
    let report = sim.report();
    println!("mean {:.2} s, 95% within {:.2} s", report["web.response.mean"], report["web.response.p95"]);
    Ok(())
}
