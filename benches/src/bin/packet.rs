//! Times the packet model: `packet [TOPOLOGY_FILE]`.
//!
//! Every network has exponential CPU and link times of 5 and 20 ms, and single packets between all
//! pairs. Each runs for three lengths, to show whether time is linear in packets.

use std::error::Error;
use std::time::Instant;

use sojourn::prelude::*;
use sojourn_benches::usage::{cpu_seconds, peak_megabytes};
use sojourn_models::network::{LinkSpec, Topology};
use sojourn_models::packet::{
    Demand, DistanceVector, FewestHops, LeastDelay, Network, Routing, SwitchSpec, Traffic,
};
use sojourn_models::scenario::TopologyFile;

const REPEATS: usize = 3;

fn main() -> Result<(), Box<dyn Error>> {
    let (name, small) = match std::env::args().nth(1) {
        Some(path) => (path.clone(), TopologyFile::read(path)?.topology().clone()),
        None => ("torus".to_owned(), torus(5, 6)?),
    };
    println!(
        "network,switches,routing,packets,hops,seconds,million_hops_per_second,peak_megabytes"
    );
    let adaptive = DistanceVector::new(640.millis());
    for packets in [250_000, 1_000_000, 4_000_000] {
        measure(&name, &small, FewestHops, 8.millis(), packets)?;
    }
    measure(&name, &small, adaptive, 8.millis(), 250_000)?;
    measure(&name, &small, LeastDelay, 8.millis(), 250_000)?;
    let large = torus(25, 40)?;
    for packets in [50_000, 200_000, 800_000] {
        measure("torus", &large, FewestHops, 500.micros(), packets)?;
    }
    measure("torus", &large, adaptive, 500.micros(), 50_000)
}

/// A grid whose rows and columns are rings.
fn torus(rows: usize, columns: usize) -> Result<Topology, Box<dyn Error>> {
    let nodes = rows * columns;
    let right = |node: usize| node - node % columns + (node + 1) % columns;
    let links = (0..nodes).flat_map(|node| [(node, right(node)), (node, (node + columns) % nodes)]);
    Ok(Topology::with_links(nodes, links)?)
}

/// Prints the best of a few runs, each from building the network to its report.
fn measure<R: Routing>(
    name: &str,
    topology: &Topology,
    routing: R,
    interarrival: Span,
    packets: u32,
) -> Result<(), Box<dyn Error>> {
    let design = Network::builder(
        topology.clone().routes()?,
        LinkSpec::time_each(Dist::exp(20.millis())),
    )
    .switch(SwitchSpec::default().cpu_time(Dist::exp(5.millis())))
    .routing(routing);
    let traffic = Traffic::new(Dist::exp(interarrival)).single(Demand::all_pairs(1.0));
    let (mut seconds, mut delivered, mut hops) = (f64::INFINITY, 0.0, 0.0);
    for _ in 0..REPEATS {
        let (wall, cpu) = (Instant::now(), cpu_seconds());
        let mut sim = Simulation::new();
        sim.enter(|| design.build().add(&traffic));
        sim.run_for(interarrival * packets)?;
        let report = sim.report();
        let used = cpu_seconds().zip(cpu).map(|(after, before)| after - before);
        seconds = seconds.min(used.unwrap_or(wall.elapsed().as_secs_f64()));
        delivered = report["packets.hops.count"];
        hops = delivered * report["packets.hops.mean"];
    }
    let algorithm = std::any::type_name::<R>()
        .rsplit("::")
        .next()
        .unwrap_or_default();
    let peak = peak_megabytes().map_or_else(String::new, |peak| format!("{peak:.0}"));
    println!(
        "{name},{},{algorithm},{delivered},{hops:.0},{seconds:.3},{:.2},{peak}",
        topology.nodes(),
        hops / seconds / 1e6
    );
    Ok(())
}
