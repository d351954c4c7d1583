//! A routing algorithm of your own against the built-in ones, under bursts from a generator of your own.
//!
//! ```text
//! 0 --- 1 --- 2      Host 0 sends bursts to host 2, over a background of
//! |     |     |      traffic between all pairs. The link 1-2 keeps failing.
//! 3 --- 4 --- 5
//! ```

use std::error::Error;

use sojourn::prelude::*;
use sojourn_models::network::{LinkSpec, Topology};
use sojourn_models::packet::{
    Demand, DistanceVector, Failure, FewestHops, Host, LeastDelay, Network, Router, Routing,
    Switch, SwitchSpec, Traffic,
};

/// Weighs the queue for each neighbour against the hops that are left from there.
struct ShortestQueuePlusBias(Span);

impl Routing for ShortestQueuePlusBias {
    fn start(&self, switch: Switch) -> Box<dyn Router> {
        let (routes, bias) = (switch.routes(), self.0);
        Box::new(move |to| {
            let cost = |via: usize| {
                Some((
                    switch.delay_to(via)? + bias * routes.path(via, to).len() as u32,
                    via,
                ))
            };
            let best = routes
                .topology()
                .neighbours(switch.number())
                .filter_map(cost)
                .min();
            best.map(|(_, via)| via)
        })
    }
}

async fn bursts(host: Host, to: usize) {
    let rng = Stream::new("bursts");
    loop {
        hold(rng.exp(2.secs())).await;
        for _ in 0..rng.between(5, 25) {
            host.send_packet(to);
            hold(5.millis()).await;
        }
    }
}

fn try_out(name: &str, routing: impl Routing) -> Result<(), Box<dyn Error>> {
    let ladder = Topology::with_links(6, [(0, 1), (1, 2), (0, 3), (1, 4), (2, 5), (3, 4), (4, 5)])?;
    let design = Network::builder(
        ladder.routes()?,
        LinkSpec::baud(50_000).propagation(2.millis()),
    )
    .switch(SwitchSpec::default().cpu_time(1.millis()).buffers(40))
    .link_failure(1, Failure::recurring(Dist::exp(200.secs()), 20.secs()))
    .routing(routing);

    let mut sim = Simulation::new();
    sim.enter(|| {
        let network = design.build();
        network.add(&Traffic::new(Dist::exp(25.millis())).single(Demand::all_pairs(1.0)));
        spawn(bursts(network.host(0), 2));
    });
    sim.run_for(20.mins())?;
    let report = sim.report();
    let (delay, aborted) = (
        1e3 * report["packets.delay.mean"],
        100.0 * report["packets.aborted_share"],
    );
    println!("{name:<26}{delay:6.1} ms{aborted:7.2} % aborted");
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    try_out("fewest hops", FewestHops)?;
    try_out(
        "shortest queue plus bias",
        ShortestQueuePlusBias(30.millis()),
    )?;
    try_out("distance vector", DistanceVector::new(640.millis()))?;
    try_out("ideal least delay", LeastDelay)
}
