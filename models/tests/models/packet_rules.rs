//! Packet networks against schedules worked by hand. A CPU takes 1 s and a link 10 s, unless a test says otherwise.

use sojourn::prelude::*;
use sojourn_models::network::{LinkSpec, Topology};
use sojourn_models::packet::{Demand, Failure, Kind, Network, NetworkBuilder, SwitchSpec, Traffic};

use crate::support::{assert_metrics, failure, report_after};

pub(crate) fn switch() -> SwitchSpec {
    SwitchSpec::default().cpu_time(1.secs())
}

pub(crate) fn design(topology: Topology) -> NetworkBuilder {
    Network::builder(topology.routes().unwrap(), LinkSpec::time_each(10.secs())).switch(switch())
}

fn chain(nodes: usize) -> NetworkBuilder {
    design(Topology::chain(nodes))
}

/// The report after everything that `send` starts has ended.
fn outcome(design: NetworkBuilder, send: impl FnOnce(Network)) -> Report {
    let mut sim = Simulation::new();
    sim.enter(|| send(design.build()));
    sim.run().unwrap();
    let report = sim.report();
    for metric in report
        .metrics()
        .filter(|metric| metric.name().ends_with("buffers.at_end"))
    {
        assert_eq!(metric.mean(), Some(0.0), "{}", metric.name());
    }
    report
}

fn packets(count: usize, from: usize, to: usize) -> impl FnOnce(Network) {
    move |network| (0..count).for_each(|_| network.host(from).send_packet(to))
}

fn file(packets: u32) -> impl FnOnce(Network) {
    move |network| network.host(0).send_file(1, packets)
}

#[test]
fn a_packet_has_the_cpu_of_every_switch_that_it_visits() {
    let report = outcome(chain(3), packets(1, 0, 2));
    let expected = [
        ("packets.delay.mean", 23.0),
        ("packets.hops.mean", 2.0),
        ("node.2.cpu.user", 1.0),
        ("node.0.buffers.occupancy", 11.0),
        ("node.2.buffers.occupancy", 1.0),
    ];
    assert_metrics(&report, &expected);
    assert_metrics(
        &outcome(chain(3), packets(1, 1, 1)),
        &[("packets.delay.mean", 1.0), ("packets.hops.mean", 0.0)],
    );
}

#[test]
fn a_link_carries_one_packet_at_a_time_in_each_direction() {
    let report = outcome(chain(2), |network| {
        packets(3, 0, 1)(network);
        packets(1, 1, 0)(network);
    });
    // 12, 22 and 32 s one way. The packet the other way meets nothing.
    let expected = [
        ("packets.delay.mean", 19.5),
        ("link.0-1.wait.total_wait", 27.0),
        ("node.0.task_queue.total_wait", 3.0),
    ];
    assert_metrics(&report, &expected);
}

#[test]
fn a_link_by_rate_is_free_while_its_packet_propagates() {
    let link = LinkSpec::baud(800).propagation(30.secs());
    let report = outcome(
        chain(2).link_between(1, 0, link).packet_bytes(200),
        packets(2, 0, 1),
    );
    assert_metrics(
        &report,
        &[
            ("packets.delay.min", 34.0),
            ("packets.delay.max", 36.0),
            ("link.0-1.busy", 4.0),
        ],
    );
}

#[test]
fn parallel_links_share_the_traffic() {
    let doubled = || design(Topology::with_links(2, [(0, 1), (1, 0)]).unwrap());
    let report = outcome(doubled(), packets(4, 0, 1));
    assert_metrics(
        &report,
        &[
            ("packets.delay.max", 23.0),
            ("link.0-1.messages", 2.0),
            ("link.0-1#2.messages", 2.0),
        ],
    );

    let sparse = Traffic::new(100.secs())
        .single(Demand::matrix(&[[0.0, 1.0], [0.0, 0.0]]))
        .messages(10);
    let report = outcome(doubled(), |network| network.add(&sparse));
    assert_metrics(
        &report,
        &[("link.0-1.messages", 5.0), ("link.0-1#2.messages", 5.0)],
    );
}

#[test]
fn a_packet_with_no_buffer_waits_in_the_input_queue_or_is_aborted() {
    let report = outcome(
        chain(2).switch(switch().buffers(2).input_queue(1)),
        packets(5, 0, 1),
    );
    let expected = [
        ("aborts.no_buffer", 2.0),
        ("packets.delivered", 3.0),
        ("node.0.input_queue.max_wait", 11.0),
        ("node.0.buffers.peak", 2.0),
    ];
    assert_metrics(&report, &expected);
}

#[test]
fn a_buffer_is_kept_until_the_confirmation() {
    let report = outcome(
        chain(2).switch(switch().confirmation_delay(7.secs())),
        packets(1, 0, 1),
    );
    assert_metrics(
        &report,
        &[
            ("node.0.buffers.occupancy", 18.0),
            ("packets.delay.mean", 12.0),
        ],
    );
}

#[test]
fn a_file_is_opened_sent_and_acknowledged() {
    // Open 0 to 12, RFNM to 24, data to 36, 46 and 56, acknowledgement to 68.
    let report = outcome(chain(2), file(3));
    let expected = [
        ("packets.created", 6.0),
        ("packets.positive_rfnm.delay", 12.0),
        ("packets.delay.mean", 22.0),
        ("files.delay.mean", 56.0),
        ("files.round_trip", 68.0),
        ("files.completed", 1.0),
        // Three reserved from 12 to 56, and the open, the RFNM and the acknowledgement.
        ("node.1.buffers.occupancy", 132.0 + 1.0 + 11.0 + 11.0),
        ("node.1.buffers.peak", 4.0),
    ];
    assert_metrics(&report, &expected);
}

#[test]
fn cpu_time_can_differ_by_kind() {
    let spec = switch()
        .cpu_time_for(Kind::Open, 5.secs())
        .cpu_time_for(Kind::Acknowledgement, 3.secs());
    let report = outcome(chain(2).switch(spec), file(1));
    let expected = [
        ("packets.open.delay", 20.0),
        ("packets.acknowledgement.delay", 16.0),
        ("node.0.cpu.user", 10.0),
    ];
    assert_metrics(&report, &expected);
}

#[test]
fn a_file_never_gets_the_last_buffer() {
    let with_buffers = |buffers| outcome(chain(2).switch_at(1, switch().buffers(buffers)), file(3));
    assert_metrics(
        &with_buffers(3),
        &[
            ("files.refused", 1.0),
            ("packets.negative_rfnm.delivered", 1.0),
            ("packets.created", 2.0),
        ],
    );
    assert_metrics(&with_buffers(4), &[("files.completed", 1.0)]);
}

#[test]
fn a_refused_file_is_tried_again() {
    let design = chain(2)
        .switch_at(1, switch().buffers(5))
        .file_retries(2, 100.secs());
    let report = outcome(design, |network| (0..2).for_each(|_| file(3)(network)));
    assert_metrics(
        &report,
        &[
            ("files.completed", 2.0),
            ("files.retries", 1.0),
            ("files.refused", 0.0),
        ],
    );
}

#[test]
fn both_ends_give_up_a_file_whose_packet_is_lost() {
    // The link fails during the first data packet, which leaves from 25 to 35.
    let design = chain(2)
        .link_failure(0, Failure::once(30.secs(), 1.secs()))
        .file_timeout(100.secs());
    let report = outcome(design, file(1));
    assert_metrics(
        &report,
        &[
            ("files.failed", 1.0),
            ("aborts.failure", 1.0),
            ("node.1.buffers.occupancy", 112.0),
        ],
    );
    assert_eq!(report.measured(), 124.secs());
}

#[test]
fn a_packet_that_comes_after_the_timeout_is_aborted() {
    let report = outcome(chain(2).file_timeout(30.secs()), file(3));
    assert_metrics(
        &report,
        &[
            ("aborts.late", 2.0),
            ("files.failed", 1.0),
            ("messages.received", 0.0),
        ],
    );
}

#[test]
fn access_lines_count_in_a_messages_delay_but_not_in_a_packets() {
    let design = || {
        chain(2)
            .homes([0, 1, 1])
            .access_line(LinkSpec::time_each(100.secs()))
    };
    let report = outcome(design(), packets(1, 0, 2));
    let expected = [
        ("packets.delay.mean", 12.0),
        ("messages.delay.mean", 212.0),
        ("host.2.down.busy", 100.0),
        ("host.1.down.busy", 0.0),
        ("node.1.buffers.occupancy", 101.0),
    ];
    assert_metrics(&report, &expected);
    assert_metrics(
        &outcome(design(), file(3)),
        &[("files.delay.mean", 56.0), ("messages.delay.mean", 656.0)],
    );
}

#[test]
fn a_switch_that_fails_loses_what_it_holds_and_its_neighbours_know() {
    let design = chain(3).switch_failure(1, Failure::once(15.secs(), 85.secs()));
    let report = outcome(design, |network| {
        packets(3, 0, 2)(network);
        spawn_after(177.secs(), async move { packets(1, 0, 2)(network) });
    });
    // At 15 s one is leaving node 1, one is on its way there, and one waits at node 0.
    let expected = [
        ("aborts.failure", 2.0),
        ("aborts.no_route", 1.0),
        ("packets.delivered", 1.0),
        ("node.1.availability", 115.0 / 200.0),
    ];
    assert_metrics(&report, &expected);
}

#[test]
fn overlapping_failures_keep_a_part_down_until_the_last_ends() {
    let design = chain(2)
        .link_failure(0, Failure::once(0.secs(), 20.secs()))
        .link_failure(0, Failure::once(10.secs(), 30.secs()));
    let report = outcome(design, |network| {
        drop(spawn_after(
            25.secs(),
            async move { packets(1, 0, 1)(network) },
        ))
    });
    assert_metrics(
        &report,
        &[
            ("aborts.no_route", 1.0),
            ("link.0-1.failures", 1.0),
            ("link.0-1.availability", 0.0),
        ],
    );
}

#[test]
fn a_packet_is_aborted_at_its_hop_limit() {
    assert_metrics(
        &outcome(chain(4).max_hops(2), packets(1, 0, 3)),
        &[("aborts.hop_limit", 1.0), ("aborts.age.mean", 23.0)],
    );
    assert_metrics(
        &outcome(chain(4).max_hops(3), packets(1, 0, 3)),
        &[("packets.delivered", 1.0)],
    );
}

#[test]
fn histograms_have_the_columns_of_the_paper() {
    // Delays of 12, 22, 32 and 42 s.
    let report = outcome(chain(2).packet_bin(16.secs()).bins(2), packets(4, 0, 1));
    let expected = [
        ("packets.delay.bin.1.upper_limit", 32.0),
        ("packets.delay.bin.1.count", 1.0),
        ("packets.delay.bin.1.share", 0.25),
        ("packets.delay.bin.1.cumulative", 0.5),
        ("packets.delay.bin.1.multiple_of_mean", 32.0 / 27.0),
        ("packets.delay.bin.2.count", 2.0),
        ("packets.hops.bin.1.count", 4.0),
    ];
    assert_metrics(&report, &expected);
}

#[test]
fn the_monitor_records_each_interval() {
    let report = report_after(44.secs(), || {
        packets(4, 0, 1)(chain(2).monitor(22.secs()).build())
    });
    let expected = [
        ("monitor.1.created", 4.0),
        ("monitor.1.delivered", 2.0),
        ("monitor.1.in_flight", 2.0),
        ("monitor.1.buffers", 2.0),
        ("monitor.2.time", 44.0),
        ("monitor.2.delay", 37.0),
        ("monitor.2.in_flight", 0.0),
    ];
    assert_metrics(&report, &expected);
}

#[test]
fn traffic_that_does_not_fit_the_network_is_refused() {
    let add =
        |demand| failure(async { chain(3).build().add(&Traffic::new(1.secs()).single(demand)) });
    assert!(add(Demand::matrix(&[[1.0]])).contains("for 1 hosts"));
    assert!(add(Demand::all_pairs(0.0)).contains("all zero"));
}

#[test]
fn paced_packets_do_not_wait_for_each_other_and_their_reservation_lasts() {
    // Unpaced, they leave the link at 11, 21 and 31 s, and take 1 s more.
    assert_metrics(&outcome(chain(2), file(3)), &[("packets.delay.mean", 22.0)]);
    let paced = chain(2).file_pacing(50.secs()).file_timeout(30.secs());
    // The open packet and its answer take 12 s each, and the last data packet ends 112 s later.
    let expected = [
        ("packets.delay.max", 12.0),
        ("files.delay.mean", 136.0),
        ("files.completed", 1.0),
    ];
    assert_metrics(&outcome(paced, file(3)), &expected);
}
