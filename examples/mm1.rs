//! An M/M/1 queue at load 0.8. In theory the mean wait is 32 s, and the mean response 40 s.

use sojourn::prelude::*;

async fn customer(server: Resource, mut rng: Draws) {
    let _turn = server.acquire(1).await;
    hold(rng.exp(8.secs())).await;
}

fn main() -> Result<(), RunError> {
    let mut sim = Simulation::new();
    sim.enter(|| {
        let server = Resource::new("server", 1);
        Workload::open("customer", Dist::exp(10.secs())).start(move |rng| customer(server, rng));
    });
    sim.run_for(100.days())?;
    println!("{}", sim.report());
    Ok(())
}
