use sojourn::prelude::*;
use sojourn_models::network::{Link, LinkSpec, Topology};

async fn send(link: Link, bytes: u64) {
    link.transmit(bytes).await;
    println!("{}: {bytes} bytes have arrived", now());
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("from 1 to 5 in a ring: {:?}", Topology::ring(6).routes()?.path(1, 5));

    let mut sim = Simulation::new();
    let link = sim.enter(|| Link::named("uplink", &LinkSpec::baud(8_000).propagation(5.millis())));
    sim.spawn(send(link, 1_000));
    sim.spawn(send(link, 100));
    sim.run()?;
    Ok(())
}
