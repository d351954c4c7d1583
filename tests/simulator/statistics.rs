use sojourn::prelude::*;
use sojourn::{QueueMeter, Unit, reset_statistics};

use crate::support::{assert_near, failure, panic_message, simulate, story};

#[test]
fn a_tally_by_hand() {
    simulate(async {
        let tally = Tally::new("x");
        assert_eq!(
            (tally.mean(), tally.min(), tally.total()),
            (None, None, 0.0)
        );
        [2, 4, 4, 4, 5, 5, 7, 9]
            .into_iter()
            .for_each(|value| tally.record(value));
        assert_eq!(
            (tally.count(), tally.mean(), tally.min(), tally.max()),
            (8, Some(5.0), Some(2.0), Some(9.0))
        );
        assert_near(tally.std_dev().unwrap(), (32.0_f64 / 7.0).sqrt(), 1e-15);
    });
}

#[test]
fn spread_survives_a_large_offset_and_spans_add_up_exactly() {
    simulate(async {
        let (offset, tenths) = (Tally::new("offset"), Tally::new("tenths"));
        [1e15 + 1.0, 1e15 + 2.0, 1e15 + 3.0]
            .into_iter()
            .for_each(|value| offset.record(value));
        (0..1000).for_each(|_| tenths.record(100.millis()));
        assert_eq!((offset.std_dev(), tenths.total()), (Some(1.0), 100.0));
    });
}

#[test]
fn nonsense_is_refused_by_name() {
    assert!(
        failure(async { Tally::new("cost").record(f64::NAN) }).contains("`cost` cannot record NaN")
    );
    let mixed = async {
        let delay = Histogram::new("delay");
        delay.record(1.secs());
        delay.record(1.0);
    };
    assert!(failure(mixed).contains("both spans and numbers"));
}

#[test]
fn percentiles_are_within_their_bound_for_any_sign_and_scale() {
    simulate(async {
        let (histogram, rng) = (Histogram::new("x"), Stream::new("x"));
        let mut values: Vec<f64> = (0..10_000)
            .map(|_| rng.uniform(-1.0, 2.0) * 10_f64.powi(rng.between(-12, 12)))
            .collect();
        values.iter().for_each(|value| histogram.record(*value));
        values.sort_by(f64::total_cmp);
        for percent in 0..=100 {
            let exact = values[(percent * 100).max(1) - 1];
            let excess = histogram.percentile(percent as f64).unwrap() - exact;
            assert!((0.0..=0.004 * exact.abs()).contains(&excess), "p{percent}");
        }
    });
}

#[test]
fn bins_include_their_lower_edge() {
    let (_, report) = story(|_| {
        let histogram = Histogram::with_bins("wait", 1.secs(), 3.secs(), 2);
        [999, 1000, 1999, 2000, 3000, 9000]
            .into_iter()
            .for_each(|millis| histogram.record(millis.millis()));
    });
    assert_eq!(
        [0, 1, 2, 3].map(|bin| report[&format!("wait.bin.{bin}.count")]),
        [1.0, 2.0, 1.0, 2.0]
    );
    assert_eq!(
        (report["wait.bin.2.from"], report["wait.bin.2.to"]),
        (2.0, 3.0)
    );
}

#[test]
fn a_reset_keeps_levels_and_forgets_the_rest() {
    let mut sim = Simulation::new();
    sim.spawn(async {
        let (stock, sales, price) = (
            Level::new("stock", 90.0),
            Counter::new("sales"),
            Histogram::new("price"),
        );
        let (desk, lobby) = (Resource::new("desk", 1), QueueMeter::new("lobby"));
        sales.add(5);
        price.record(1000);
        stock.set(4.0);
        let (held, ticket) = (desk.acquire(1).await, lobby.join());
        let next = spawn(desk.acquire(1));
        hold(15.secs()).await;
        drop(held);
        ticket.serve();
        stock.add(2.0);
        sales.add(1);
        price.record(3);
        drop(next.await);
    });
    sim.warm_up(10.secs()).unwrap();
    sim.run_for(10.secs()).unwrap();
    let report = sim.report();
    let expected = [
        ("stock.mean", 5.0),
        ("stock.min", 4.0),
        ("stock.max", 6.0),
        ("sales.rate", 0.1),
        ("price.p99", 3.0),
        ("desk.utilization", 0.5),
        ("desk.grants", 1.0),
        ("desk.wait.area", 5.0),
        ("desk.wait.total_wait", 15.0),
        ("lobby.mean_length", 0.5),
    ];
    for (name, value) in expected {
        assert_eq!(report[name], value, "{name}");
    }
    assert_eq!(report.measured(), 10.secs());
}

#[test]
fn a_statistic_made_after_the_warm_up_is_measured_from_then() {
    let (_, report) = story(|_| {
        spawn_after(10.secs(), async {
            reset_statistics();
            hold(10.secs()).await;
            let (_level, desk) = (Level::new("level", 3.0), Resource::new("desk", 2));
            Counter::new("count").add(10);
            let _held = desk.acquire(1).await;
            hold(5.secs()).await;
        });
    });
    assert_eq!(
        [
            report["level.mean"],
            report["desk.utilization"],
            report["count.rate"]
        ],
        [3.0, 0.5, 2.0]
    );
}

#[test]
fn a_report_counts_what_is_still_in_flight() {
    let mut sim = Simulation::new();
    let desk = sim.enter(|| Resource::new("desk", 1));
    for _ in 0..3 {
        sim.spawn(async move {
            let _desk = desk.acquire(1).await;
            hold(1.hours()).await;
        });
    }
    sim.run_for(10.secs()).unwrap();
    let names = [
        "utilization",
        "in_use_at_end",
        "wait.at_end",
        "wait.area",
        "wait.entries",
    ];
    assert_eq!(
        names.map(|name| sim.report()[&format!("desk.{name}")]),
        [1.0, 1.0, 2.0, 20.0, 1.0]
    );
}

#[test]
fn repeated_names_are_numbered_and_unlisted_parts_left_out() {
    let (_, report) = story(|_| {
        (1..=3).for_each(|value| Tally::new("x").record(value));
        Tally::new("hidden").unlisted().record(1.secs());
    });
    assert_eq!(
        [report["x.mean"], report["x#2.mean"], report["x#3.mean"]],
        [1.0, 2.0, 3.0]
    );
    assert_eq!(
        (
            report.get("hidden.mean"),
            report.get("x.mean").unwrap().unit()
        ),
        (None, Unit::Number)
    );
    assert!(panic_message(|| report["x.average"]).contains("x.mean"));
}

#[test]
fn a_report_prints_as_aligned_tables_with_units() {
    let (_, report) = story(|_| {
        let delay = Tally::new("line\nbreak");
        delay.record(1.millis());
        delay.record(3.millis());
        Tally::new("empty");
        spawn(hold(90.secs()));
    });
    let expected = "90s simulated, seed 1

Tallies         count   mean    std dev    min    max
  line\\nbreak       2   2 ms   1.414 ms   1 ms   3 ms
  empty             0      -          -      -      -";
    assert_eq!(report.to_string(), expected);
}
