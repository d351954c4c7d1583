//! An M/M/1 queue at load 0.8. In theory the mean wait is 32 s.

use sojourn::prelude::*;

async fn customer(server: Resource, rng: Stream) {
    let _turn = server.acquire(1).await;
    hold(rng.exp(8.secs())).await;
}

fn main() -> Result<(), RunError> {
    let mut sim = Simulation::new();
    sim.spawn(async {
        let (server, rng) = (Resource::new("server", 1), Stream::new("customers"));
        loop {
            hold(rng.exp(10.secs())).await;
            spawn(customer(server, rng));
        }
    });
    sim.run_for(100.days())?;
    println!("{}", sim.report());
    Ok(())
}
