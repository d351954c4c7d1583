//! The findings of chapter 7 of the MNSS thesis, from the built-in studies.

use sojourn::{Report, SweepReport};
use sojourn_models::scenario::Source;

fn study(name: &str, factors: &[&str]) -> SweepReport {
    let source = factors
        .iter()
        .copied()
        .fold(Source::built_in(name).unwrap(), Source::vary);
    source.load_study().unwrap().run().unwrap()
}

/// Whether the intervals lie apart, which is stricter than 95% for the difference.
fn is_above(high: &Report, low: &Report, metric: &str) -> bool {
    let half_width = |report: &Report| report.get(metric).unwrap().half_width().unwrap();
    high[metric] - half_width(high) > low[metric] + half_width(low)
}

const THROUGHPUT: &str = "network.transactions";

#[test]
fn the_studies_have_every_combination() {
    let points = |name| {
        Source::built_in(name)
            .unwrap()
            .load_study()
            .unwrap()
            .points()
            .len()
    };
    assert_eq!(
        [points("network-expansion"), points("four-nodes")],
        [3 * 2 * 3 * 3 * 3, 3 * 3 * 2 * 3 * 2]
    );
}

#[test]
fn users_are_spread_as_evenly_as_they_go() {
    let source = Source::built_in("network-expansion")
        .unwrap()
        .set("users=18")
        .set("run.duration=1ms");
    let report = source.load().unwrap().run().unwrap();
    // All still wait, as the first switch takes 100 ms.
    assert_eq!(
        [0, 1, 2, 3].map(|node| report[&*format!("node.{node}.cpu_wait.at_end")]),
        [5.0, 5.0, 4.0, 4.0]
    );
}

#[test]
fn throughput_grows_less_than_the_nodes_and_more_users_cut_idleness() {
    let results = study(
        "network-expansion",
        &["network.duplex=full", "network.baud=9600", "users=12,24"],
    );
    for level in ["low", "medium", "high"] {
        let at = |nodes, users| results.at(&[nodes, "full", "9600", users, level]).unwrap();
        assert!(
            is_above(at("3", "12"), at("2", "12"), THROUGHPUT)
                && is_above(at("4", "12"), at("3", "12"), THROUGHPUT)
        );
        // At the low level the loss is under 1%, which ten replications cannot tell from none.
        assert!(
            level == "low" || is_above(at("2", "12"), at("4", "12"), "network.utilization"),
            "{level}"
        );
        assert!(at("4", "12")[THROUGHPUT] < 2.0 * at("2", "12")[THROUGHPUT]);
        assert!(
            ["3", "4"].iter().all(|nodes| is_above(
                at(nodes, "12"),
                at(nodes, "24"),
                "network.idle"
            )),
            "{level}"
        );
    }
}

#[test]
fn doubling_9600_baud_gains_little() {
    let results = study(
        "network-expansion",
        &[
            "network.nodes=4",
            "network.duplex=full",
            "users=12",
            "requests=high",
        ],
    );
    let [slow, usual, fast] = ["1200", "9600", "19200"]
        .map(|baud| results.at(&["4", "full", baud, "12", "high"]).unwrap());
    assert!(is_above(usual, slow, THROUGHPUT));
    assert!((0.99..1.03).contains(&(fast[THROUGHPUT] / usual[THROUGHPUT])));
}

#[test]
fn the_star_suffers_only_under_many_requests() {
    let results = study(
        "four-nodes",
        &["network.baud=9600", "users=16", "requests=low,high"],
    );
    let shapes = |level, database| {
        ["star", "ring", "full"]
            .map(|shape| results.at(&[shape, "9600", "16", level, database]).unwrap())
    };
    let [star, ring, full] = shapes("high", "distributed");
    assert!(is_above(full, ring, THROUGHPUT) && is_above(ring, star, THROUGHPUT));
    let (centre, point) = ("node.0.cpu_wait.mean_wait", "node.1.cpu_wait.mean_wait");
    assert!(
        [
            star[point],
            ring[centre],
            ring[point],
            full[centre],
            full[point]
        ]
        .iter()
        .all(|wait| 1.5 * wait < star[centre])
    );

    let shortfall = |[star, _, full]: [&Report; 3]| 1.0 - star[THROUGHPUT] / full[THROUGHPUT];
    assert!(shortfall(shapes("high", "distributed")) > 0.12);
    assert!(shortfall(shapes("low", "distributed")).abs() < 0.06);
    // With a central database a star can do as well as a full network.
    assert!(shortfall(shapes("high", "centralized")).abs() < 0.06);
}
