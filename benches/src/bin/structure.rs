//! Times a communicating structure of 100,000 nodes: `structure [racks|flat]`.
//!
//! Every leaf sends a query to any other once in 2 s, and is answered. `racks` has 10 sites on a ring, each with
//! 100 racks under a tree, each with 100 servers on a star. `flat` has all of them under one tree.

use std::error::Error;

use sojourn::prelude::*;
use sojourn_benches::usage::{peak_megabytes, timed};
use sojourn_models::structures::{Design, Net, NodeSpec, Settings, Traffic};

fn main() -> Result<(), Box<dyn Error>> {
    let shape = std::env::args()
        .nth(1)
        .unwrap_or_else(|| "racks".to_owned());
    let holding = |name: &str, count: usize, node: NodeSpec, net: Net| {
        NodeSpec::new().repeat(name, count, node).net("net", net)
    };
    let top = match shape.as_str() {
        "racks" => {
            let rack = holding("server", 100, NodeSpec::new(), Net::star());
            holding(
                "site",
                10,
                holding("rack", 100, rack, Net::tree(10)),
                Net::ring(),
            )
        }
        "flat" => holding("server", 100_000, NodeSpec::new(), Net::tree(32)),
        _ => return Err("the shape is `racks` or `flat`".into()),
    };
    let queries = Traffic::new("query", Dist::exp(2.secs()))
        .bytes(200)
        .to("*")
        .reply(Dist::exp(2000));
    let builder = Design::builder(top)
        .links("*", Settings::new().baud(1e9).propagation(10.micros()))
        .nodes("*server*", Settings::new().service(Dist::exp(100.millis())))
        .traffic("*", queries);

    let mut sim = Simulation::new();
    let (built, building) = timed(|| builder.build().map(|design| sim.enter(|| design.start())));
    built?;
    let (report, running) = timed(|| sim.run_for(10.secs()).map(|_| sim.report()));
    let round_trips = report?["item.query.reply.latency.count"];
    let peak = peak_megabytes().map_or_else(String::new, |peak| format!("{peak:.0}"));
    println!("shape,build_seconds,run_seconds,round_trips,peak_megabytes");
    println!("{shape},{building:.2},{running:.2},{round_trips},{peak}");
    Ok(())
}
