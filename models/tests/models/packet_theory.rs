//! Packet networks against queueing theory and conservation laws.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sojourn::prelude::*;
use sojourn_models::network::{LinkSpec, Topology};
use sojourn_models::packet::{
    Demand, DistanceVector, Failure, LeastDelay, Network, NetworkBuilder, SwitchSpec, Traffic,
};

use crate::support::{assert_covers, report_after, steady_state};

fn exponential(topology: Topology, link_time: Span) -> NetworkBuilder {
    Network::builder(
        topology.routes().unwrap(),
        LinkSpec::time_each(Dist::exp(link_time)),
    )
}

fn one_way(interarrival: Span) -> Traffic {
    Traffic::new(Dist::exp(interarrival)).single(Demand::matrix(&[[0.0, 1.0], [0.0, 0.0]]))
}

#[test]
fn a_chain_obeys_jacksons_theorem() {
    // A packet a second for each of 6 pairs. Links carry 2 of 5 a second, the ends 4 of 10, the middle 6.
    let design = exponential(Topology::chain(3), 200.millis())
        .switch(SwitchSpec::default().cpu_time(Dist::exp(100.millis())));
    let traffic = Traffic::new(Dist::exp(1.secs() / 6.0)).single(Demand::all_pairs(1.0));
    let report = steady_state(1000.secs(), || design.build().add(&traffic));
    let population = 4.0 * 2.0 / 3.0 + 2.0 * 4.0 / 6.0 + 6.0 / 4.0;
    assert_covers(&report, "packets.delay.mean", population / 6.0);
    assert_covers(&report, "packets.hops.mean", 8.0 / 6.0);
    assert_covers(&report, "node.1.cpu.utilization", 0.6);
    assert_covers(&report, "node.1.buffers.mean", 6.0 / 4.0 + 2.0 * 2.0 / 3.0);
}

#[test]
fn a_finite_pool_loses_what_an_m_m_1_k_queue_does() {
    let design = exponential(Topology::chain(2), 1.secs()).switch(SwitchSpec::default().buffers(3));
    let report = steady_state(5000.secs(), || design.build().add(&one_way(1.secs())));
    assert_covers(&report, "packets.aborted_share", 0.25);
    assert_covers(&report, "node.0.buffers.utilization", 0.5);
}

#[test]
fn losses_and_random_failures_take_their_shares() {
    let design = Network::builder(
        Topology::chain(2).routes().unwrap(),
        LinkSpec::time_each(Span::ZERO).loss(0.2),
    );
    let design = design.link_failure(
        0,
        Failure::recurring(Dist::exp(3.secs()), Dist::exp(1.secs())),
    );
    let report = steady_state(4000.secs(), || design.build().add(&one_way(1.secs())));
    assert_covers(&report, "link.0-1.availability", 0.75);
    assert_covers(&report, "aborts.no_route", 1000.0);
    assert_covers(&report, "aborts.lost", 600.0);
    assert_eq!(report["aborts.lost"], report["link.0-1.lost"]);
}

#[test]
fn the_two_matrices_share_the_messages_by_weight() {
    let design = exponential(Topology::chain(2), 1.millis());
    for interarrival in [Dist::exp(1.secs()), 1.secs().into()] {
        let traffic = Traffic::new(interarrival)
            .single(Demand::matrix(&[[1.0, 2.0], [0.0, 0.0]]))
            .files(Demand::matrix(&[[0.0, 0.0], [2.0, 0.0]]))
            .file_packets(2);
        let report = steady_state(2000.secs(), || design.build().add(&traffic));
        assert_covers(&report, "messages.sent", 2000.0);
        assert_covers(&report, "files.completed", 800.0);
        assert_covers(&report, "packets.hops.bin.0.count", 400.0);
        assert_covers(&report, "link.1-0.messages", 3.0 * 800.0);
    }
}

#[test]
fn what_happens_on_one_island_changes_nothing_on_another() {
    let run = |other_time: Span| {
        let routes = Topology::with_links(4, [(0, 1), (2, 3)])
            .unwrap()
            .routes_within_islands();
        let design = Network::builder(
            routes,
            LinkSpec::time_each(Dist::exp(100.millis())).loss(0.1),
        )
        .link_at(1, LinkSpec::time_each(Dist::exp(other_time)))
        .switch(SwitchSpec::default().cpu_time(50.millis()).buffers(12))
        .switch_failure(
            0,
            Failure::recurring(Dist::exp(20.secs()), Dist::exp(2.secs())),
        )
        .file_timeout(5.secs())
        .routing(DistanceVector::new(1.secs()));
        let pairs = Demand::matrix(&[
            [0.0, 1.0, 0.0, 0.0],
            [1.0, 0.0, 0.0, 0.0],
            [0.0, 0.0, 0.0, 1.0],
            [0.0, 0.0, 1.0, 0.0],
        ]);
        let report = report_after(300.secs(), || {
            design.build().add(
                &Traffic::new(Dist::exp(1.secs()))
                    .single(pairs.clone())
                    .files(pairs),
            )
        });
        [
            "node.0.buffers.occupancy",
            "link.1-0.wait.total_wait",
            "node.2.buffers.occupancy",
        ]
        .map(|name| report[name])
    };
    let (slow, fast) = (run(200.millis()), run(10.millis()));
    assert_eq!(slow[..2], fast[..2]);
    assert_ne!(slow[2], fast[2]);
}

/// A network with something of everything, all of it drawn from `rng`.
fn random_network(rng: Stream) -> NetworkBuilder {
    let nodes = rng.between(2, 7);
    let mut topology = Topology::chain(nodes);
    for _ in 0..rng.pick(6) {
        let a = rng.pick(nodes);
        topology
            .add_link(a, (a + 1 + rng.pick(nodes - 1)) % nodes)
            .unwrap();
    }
    let links = topology.links().len();
    // Constants make ties.
    let time = |most: u32| match rng.between(0, most).millis() {
        time if time.is_zero() || rng.chance(0.5) => time.into(),
        mean => Dist::exp(mean),
    };
    let link = LinkSpec::time_each(time(20))
        .propagation((10 * rng.pick(2) as u32).millis())
        .loss(0.05 * rng.pick(2) as f64);
    let switch = SwitchSpec::default()
        .cpu_time(time(3))
        .buffers(rng.between(1, 20))
        .input_queue(rng.pick(3));
    let switch = if rng.chance(0.5) {
        switch.confirmation_delay(time(20))
    } else {
        switch
    };
    let mut design = Network::builder(topology.routes().unwrap(), link)
        .switch(switch)
        .homes((0..rng.between(2, 9)).map(|_| rng.pick(nodes)))
        .file_timeout(rng.between(20_u32, 500).millis())
        .file_retries(rng.between(0, 2), time(50));
    for _ in 0..rng.pick(4) {
        let failure = Failure::recurring(Dist::exp(500.millis()), rng.between(1_u32, 200).millis());
        design = if rng.chance(0.5) {
            design.switch_failure(rng.pick(nodes), failure)
        } else {
            design.link_failure(rng.pick(links), failure)
        };
    }
    if rng.chance(0.5) {
        design = design.access_line(LinkSpec::time_each(time(10)));
    }
    match rng.pick(3) {
        0 => design,
        1 => design.routing(LeastDelay),
        _ => design.routing(DistanceVector::new(200.millis())),
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn packets_are_conserved_and_buffers_returned(seed: u64) {
        let mut sim = Simulation::seeded(seed);
        let traffic = Traffic::new(10.millis()).single(Demand::all_pairs(3.0)).files(Demand::all_pairs(1.0));
        sim.enter(|| random_network(Stream::new("design")).build().add(&traffic.file_packets(Dist::randint(1, 6)).messages(200)));
        for _ in 0..4 {
            sim.run_for(455.millis()).unwrap();
            let report = sim.report();
            prop_assert!(report["packets.created"] > 0.0);
            prop_assert_eq!(report["packets.created"], report["packets.delivered"] + report["packets.aborted"] + report["packets.in_flight"]);
        }
        sim.run_for(20.secs()).unwrap();
        let report = sim.report();
        prop_assert_eq!(report["packets.created"], report["packets.delivered"] + report["packets.aborted"]);
        prop_assert_eq!(report["files.started"], report["files.completed"] + report["files.refused"] + report["files.failed"]);
        for part in report.metrics().filter_map(|metric| metric.name().strip_suffix(".peak")) {
            let [at_end, peak, capacity] = ["at_end", "peak", "capacity"].map(|key| report[&format!("{part}.{key}")]);
            prop_assert!(at_end == 0.0 && peak <= capacity, "{part}: {at_end} at the end, and {peak} of {capacity}");
        }
    }
}
