//! At one instant departures come before arrivals, whichever was scheduled first.
//!
//! An arrival is scheduled before the departure that it meets if its last step is longer than a service.

use sojourn::prelude::*;
use sojourn_models::computer::{Priority, ProcessorSharing};
use sojourn_models::network::{LinkSpec, Topology};
use sojourn_models::packet::{self, SwitchSpec};
use sojourn_models::queueing::{Class, Station};
use sojourn_models::servers::{Balancing, Clients, Cluster, Service, System};
use sojourn_models::structures::{Design, Item, Node, NodeSpec, Settings, Steps};

use crate::queueing_classes::{once, run};
use crate::support::{assert_metrics, every_policy, report_after, story};

#[test]
fn a_station_that_falls_free_takes_the_arrival() {
    let desk = || Station::new("desk", 1.secs()).waiting_room(0);
    let scheduled = every_policy().map(|(_, make)| desk().policy(make));
    for desk in scheduled.into_iter().chain([desk()]) {
        for walk in [500, 1000, 2000] {
            let walk = Station::new("walk", walk.millis())
                .infinite_servers()
                .interarrival(1.secs());
            let report = run(20, [walk.next("desk", 1.0), desk.clone()], []);
            assert_metrics(
                &report,
                &[("network.loss", 0.0), ("station.desk.wait.max_wait", 0.0)],
            );
        }
    }
}

#[test]
fn a_station_that_stays_full_still_loses_the_arrival() {
    let desk = || {
        Station::new("desk", 2.secs())
            .waiting_room(0)
            .interarrival(1.secs())
    };
    for desk in [desk(), desk().policy(ProcessorSharing::default)] {
        assert_metrics(&run(20, [desk], []), &[("station.desk.loss", 0.5)]);
    }
}

#[test]
fn one_who_gives_up_makes_room_for_the_arrival() {
    let desk = || {
        Station::new("desk", 1.hours())
            .waiting_room(1)
            .patience(2.secs())
            .interarrival(2.secs())
    };
    for desk in [desk(), desk().policy(Priority::default)] {
        assert_metrics(
            &run(20, [desk], []),
            &[("station.desk.loss", 0.0), ("station.desk.abandoned", 0.8)],
        );
    }
}

#[test]
fn a_policy_can_choose_the_arrival_that_takes_the_place() {
    // At 3 the first of two leaves, and the urgent one comes. It does not have to wait for the second.
    let desk = Station::new("desk", 2.secs())
        .waiting_room(1)
        .policy(Priority::default);
    let classes = [
        Class::open("plain", "desk", once(1, 2)),
        Class::open("urgent", "desk", once(3, 1)).priority(1),
    ];
    assert_metrics(
        &run(20, [desk], classes),
        &[("class.urgent.response.mean", 2.0)],
    );
}

#[test]
fn of_two_arrivals_the_first_gets_the_place() {
    // At 4 `early` finds the desk full, and then the customer who leaves it comes straight back.
    let stations = [
        Station::new("walk", 3.secs()).next("desk", 1.0),
        Station::new("desk", 2.secs())
            .waiting_room(0)
            .next_as("first", "desk", "again", 1.0),
    ];
    let classes = [
        Class::open("first", "desk", once(2, 1)),
        Class::open("early", "walk", once(1, 1)),
        Class::new("again"),
    ];
    assert_metrics(
        &run(20, stations, classes),
        &[("class.early.loss", 0.0), ("class.first.loss", 1.0)],
    );
}

#[test]
fn a_server_whose_work_ends_has_none_outstanding() {
    // Each request comes as the one before the last is done.
    let limited = Cluster::new("web", 1).cores(2).queue_limit(2);
    let balanced = Cluster::new("web", 2).balancing(Balancing::ShortestQueue);
    for (cluster, gap) in [
        (limited, 1),
        (balanced, 1),
        (Cluster::new("web", 1).queue_limit(1), 2),
    ] {
        let system = System::builder()
            .service(Service::new("s", 2.secs()))
            .cluster(cluster.serves("s"))
            .clients(Clients::new("c", "s", gap.secs()))
            .build()
            .unwrap();
        let report = report_after(50.secs(), || system.start());
        assert_metrics(
            &report,
            &[("clients.c.rejected", 0.0), ("response.max", 2.0)],
        );
    }
}

#[test]
fn a_node_takes_its_next_item_before_another_is_stored() {
    let (diary, _) = story(|diary| {
        let steps = Steps::new().store("*", move |node: Node, item: Item| async move {
            match node.memory().is_empty() {
                true => node.store(item).await,
                false => diary.note(format!("shed {}", item.tag)),
            }
        });
        let design = Design::builder(NodeSpec::new().repeat("n", 1, NodeSpec::new()))
            .nodes("*", Settings::new().service(4.secs()));
        let node = design
            .build()
            .unwrap()
            .start_with(&steps)
            .unwrap()
            .node("n0");
        // `b` waits in the memory until 5.
        for (time, tag) in [(1, "a"), (2, "b"), (3, "c"), (5, "d")] {
            spawn_after(time.secs(), node.send(Item::new(tag, 1).to(node)));
        }
    });
    assert_eq!(diary, "shed c@3");
}

/// Two switches with CPUs of 1 s, and a link of 10 s. The one at `node` has `buffers`.
fn two_switches(node: usize, switch: SwitchSpec) -> packet::Network {
    let routes = Topology::chain(2).routes().unwrap();
    (packet::Network::builder(routes, LinkSpec::time_each(10.secs())))
        .switch(SwitchSpec::default().cpu_time(1.secs()))
        .switch_at(node, switch)
        .build()
}

#[test]
fn a_buffer_that_falls_free_takes_a_new_packet() {
    let report = report_after(100.secs(), || {
        let network = two_switches(0, SwitchSpec::default().cpu_time(1.secs()).buffers(1));
        for time in [0, 10, 11, 22] {
            spawn_after(time.secs(), async move { network.host(0).send_packet(1) });
        }
    });
    assert_metrics(
        &report,
        &[("aborts.no_buffer", 1.0), ("packets.delivered", 3.0)],
    );
}

#[test]
fn a_buffer_that_falls_free_takes_a_packet_off_a_link() {
    let report = report_after(100.secs(), || {
        let network = two_switches(1, SwitchSpec::default().cpu_time(10.secs()).buffers(1));
        (0..3).for_each(|_| network.host(0).send_packet(1));
    });
    assert_metrics(&report, &[("packets.delivered", 3.0)]);
}
