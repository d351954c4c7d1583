//! The routing algorithms of packet networks.

use sojourn::prelude::*;
use sojourn_models::network::{LinkSpec, Topology};
use sojourn_models::packet::{
    Demand, DistanceVector, Failure, FewestHops, LeastDelay, NetworkBuilder, Router, Routing,
    Switch, Traffic,
};

use crate::packet_rules::design;
use crate::support::{assert_metrics, failure, report_after};

/// Leaves the links nearly idle.
fn distance_vector() -> DistanceVector {
    DistanceVector::new(1000.secs())
}

/// At each of `times`, the hops of a packet between two hosts. `None` if it does not arrive.
fn probe(
    design: &NetworkBuilder,
    (from, to): (usize, usize),
    times: &[u32],
) -> (Vec<Option<u32>>, Report) {
    let mut sim = Simulation::new();
    let network = sim.enter(|| design.build());
    let mut hops_so_far = 0.0;
    let hops = times.iter().map(|time| {
        sim.run_until(time.secs()).unwrap();
        sim.enter(|| network.host(from).send_packet(to));
        sim.run_for(400.secs()).unwrap();
        let report = sim.report();
        let all = (report["packets.hops.mean"] * report["packets.hops.count"]).max(0.0);
        let hops = (all - std::mem::replace(&mut hops_so_far, all)).round() as u32;
        (hops > 0).then_some(hops)
    });
    (hops.collect(), sim.report())
}

fn broken_ring() -> NetworkBuilder {
    design(Topology::ring(7)).link_failure(1, Failure::once(10_000.secs(), 40_000.secs()))
}

#[test]
fn fixed_routes_do_not_go_round_a_failure() {
    let (hops, _) = probe(
        &broken_ring().routing(FewestHops),
        (0, 2),
        &[0, 10_001, 50_001],
    );
    assert_eq!(hops, [Some(2), None, Some(2)]);
}

#[test]
fn ideal_routing_knows_of_failure_and_repair_at_once() {
    let (hops, _) = probe(
        &broken_ring().routing(LeastDelay),
        (0, 2),
        &[0, 10_001, 50_001],
    );
    assert_eq!(hops, [Some(2), Some(5), Some(2)]);
}

#[test]
fn distance_vector_routes_converge_after_a_failure_and_after_repair() {
    let design = broken_ring().routing(distance_vector());
    let (hops, _) = probe(&design, (0, 2), &[0, 10_001, 40_000, 50_001, 70_000]);
    // Just after each change, node 0 has not heard of it.
    assert_eq!(hops, [Some(2), None, Some(5), Some(5), Some(2)]);
}

#[test]
fn every_distance_vector_route_converges_to_the_shortest_that_is_left() {
    let links = [
        (0, 1),
        (1, 2),
        (2, 3),
        (3, 4),
        (4, 5),
        (5, 0),
        (1, 4),
        (2, 5),
    ];
    let whole = Topology::with_links(6, links).unwrap();
    let design = design(whole.clone()).routing(distance_vector());
    let design = design.link_failure(7, Failure::once(1.secs(), 100_000.secs()));
    let damaged = Topology::with_links(6, links[..7].iter().copied()).unwrap();
    for (from, to) in (0..6).flat_map(|from| (0..from).map(move |to| (from, to))) {
        let fewest = |topology: &Topology| {
            Some(topology.clone().routes().unwrap().path(from, to).len() as u32 - 1)
        };
        assert_eq!(
            probe(&design, (from, to), &[50_000, 150_000]).0,
            [fewest(&damaged), fewest(&whole)],
            "{from} to {to}"
        );
    }
}

#[test]
fn revisions_declare_a_switch_down_and_up_again() {
    let design =
        design(Topology::ring(5)).switch_failure(2, Failure::once(1000.secs(), 49_000.secs()));
    let (hops, report) = probe(
        &design.routing(distance_vector()),
        (0, 2),
        &[0, 40_000, 70_000],
    );
    assert_eq!(hops, [Some(2), None, Some(2)]);
    let expected = [
        ("node.0.routing.declared_down", 1.0),
        ("node.0.routing.declared_up", 1.0),
        ("node.0.routing.down_at_end", 0.0),
        // Refused by its first switch, instead of going round.
        ("aborts.no_route", 1.0),
        ("aborts.age.mean", 1.0),
    ];
    assert_metrics(&report, &expected);
}

#[test]
fn a_switch_gets_no_packets_until_a_revision_has_declared_it_up() {
    let design =
        design(Topology::chain(2)).switch_failure(1, Failure::once(1.secs(), 300_000.secs()));
    let design = design.routing(distance_vector().revise_interval(100_000.secs()));
    assert_eq!(
        probe(&design, (0, 1), &[350_000, 510_000]).0,
        [None, Some(1)]
    );
}

#[test]
fn updates_take_the_time_of_links_and_cpus() {
    let design = design(Topology::chain(2))
        .link_at(0, LinkSpec::baud(8))
        .routing(distance_vector());
    let mut sim = Simulation::new();
    sim.enter(|| design.build());
    sim.warm_up(2000.secs()).unwrap();
    sim.run_for(10_000.secs()).unwrap();
    // 16 bytes and 4 for each switch, at a byte a second.
    let expected = [
        ("routing.updates", 20.0),
        ("link.0-1.busy", 240.0),
        ("node.0.cpu.user", 20.0),
        ("packets.created", 0.0),
    ];
    assert_metrics(&sim.report(), &expected);
}

#[test]
fn updates_do_not_pile_up_at_a_slow_link() {
    let design = design(Topology::chain(2)).routing(DistanceVector::new(1.secs()));
    assert_eq!(
        report_after(1000.secs(), || design.build())["link.0-1.wait.max_length"],
        1.0
    );
}

#[test]
fn adaptive_routing_prefers_two_fast_links_to_a_slow_one() {
    let triangle = || design(Topology::ring(3)).link_at(0, LinkSpec::time_each(50.secs()));
    assert_eq!(probe(&triangle(), (0, 1), &[0]).0, [Some(1)]);
    assert_eq!(
        probe(&triangle().routing(LeastDelay), (0, 1), &[0]).0,
        [Some(2)]
    );
    assert_eq!(
        probe(&triangle().routing(distance_vector()), (0, 1), &[0, 9000]).0,
        [Some(2), Some(2)]
    );
}

#[test]
fn ideal_routing_goes_round_a_queue() {
    // The direct way costs 11, 21 and then 31 s, and the other 22 s.
    let report = report_after(100.secs(), || {
        let host = design(Topology::ring(3))
            .routing(LeastDelay)
            .build()
            .host(0);
        (0..3).for_each(|_| host.send_packet(1));
    });
    assert_metrics(
        &report,
        &[("link.0-1.messages", 2.0), ("link.0-2.messages", 1.0)],
    );
}

#[test]
fn distance_vector_routing_goes_round_a_queue_that_outweighs_its_bias() {
    // A detour costs 11 s, times one more than the bias. The queue for node 1 would grow to 500 s.
    let detours = |bias| {
        let design = design(Topology::ring(3)).routing(DistanceVector::new(100.secs()).bias(bias));
        let traffic =
            Traffic::new(5.secs()).single(Demand::matrix(&[[0.0, 1.0, 0.0], [0.0; 3], [0.0; 3]]));
        report_after(2000.secs(), || design.build().add(&traffic.messages(100)))["packets.hops.bin.2.count"]
    };
    assert!(detours(4) > 10.0);
    assert_eq!(detours(100), 0.0);
}

/// Sends everything to the node with the next number.
struct Clockwise;

impl Routing for Clockwise {
    fn start(&self, switch: Switch) -> Box<dyn Router> {
        let next = (switch.number() + 1) % switch.routes().topology().nodes();
        Box::new(move |_| Some(next))
    }
}

#[test]
fn a_modeller_can_replace_the_routing() {
    assert_eq!(
        probe(&design(Topology::ring(5)).routing(Clockwise), (0, 4), &[0]).0,
        [Some(4)]
    );
    let message = failure(async {
        design(Topology::chain(3))
            .routing(Clockwise)
            .build()
            .host(2)
            .send_packet(0);
        hold(100.secs()).await;
    });
    assert!(
        message.contains("chose node 0, to which node 2 has no link"),
        "{message}"
    );
}
