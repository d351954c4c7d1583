//! Simulation against the exact solution, on random small networks of product form.

use sojourn::prelude::*;
use sojourn_models::computer::{Fcfs, LcfsPreemptive, ProcessorSharing};
use sojourn_models::queueing::{Class, Network, Station};

use crate::queueing::{assert_all_agree, exp};

const NETWORKS: u64 = 12;
/// The last has no customers of its own.
const CLASSES: [&str; 4] = ["a", "b", "c", "changed"];

fn any_time(rng: Stream) -> Dist<Span> {
    let mean = rng.uniform(0.3, 1.5).secs();
    // A constant time would let customers keep in step for ever, and so never reach the steady state.
    match rng.pick(3) {
        0 => Dist::exp(mean),
        1 => Dist::uniform(mean / 2.0, mean * 1.5),
        _ => Dist::erlang(3, mean),
    }
}

fn any_station(name: String, rng: Stream) -> Station {
    let by_class = (CLASSES.iter()).fold(Station::by_class(&name), |station, class| {
        station.service_for(*class, any_time(rng))
    });
    let alike = Station::new(name, exp(rng.uniform(0.3, 1.5))).servers(rng.between(1, 2));
    match rng.pick(6) {
        0 => by_class.infinite_servers(),
        1 => by_class.policy(LcfsPreemptive::default),
        2 | 3 => by_class
            .servers(rng.between(1, 2))
            .policy(ProcessorSharing::default),
        4 => alike.policy(Fcfs::default),
        _ => alike,
    }
}

fn any_network(rng: Stream) -> Network {
    let count = rng.between(2, 4);
    let anywhere = || format!("s{}", rng.pick(count));
    let stations = (0..count).map(|at| {
        // Each class goes round the stations, and may also jump to any, where it may change class.
        let onward = format!("s{}", (at + 1) % count);
        CLASSES
            .iter()
            .fold(any_station(format!("s{at}"), rng), |station, class| {
                let new_class = if *class == "a" {
                    "changed"
                } else {
                    CLASSES[rng.pick(4)]
                };
                (station.next_for(*class, &onward, rng.uniform(0.25, 0.45))).next_as(
                    *class,
                    anywhere(),
                    new_class,
                    0.2,
                )
            })
    });
    let stations: Vec<Station> = stations.collect();
    let classes = CLASSES.map(|name| match name {
        "changed" => Class::new(name),
        _ if rng.chance(0.6) => Class::closed(name, anywhere(), rng.between(1, 3)),
        _ => Class::open(name, anywhere(), exp(rng.uniform(8.0, 12.0))),
    });
    Network::with_classes(stations, classes).unwrap()
}

#[test]
fn simulation_agrees_with_the_exact_solution_of_random_networks() {
    let network =
        |number| Simulation::new().enter(|| any_network(Stream::new(format!("network.{number}"))));
    assert_all_agree((0..NETWORKS).map(network), 4000);
}
