use std::sync::atomic::{AtomicU64, Ordering};

use sojourn::prelude::*;

use crate::support::assert_near;

fn noisy(sim: &mut Simulation) -> Result<Ended, RunError> {
    sim.enter(|| Tally::new("x").record(Stream::new("x").exp(1.0)));
    sim.run()
}

#[test]
fn the_interval_is_students() {
    let next = AtomicU64::new(1);
    let report = Replications::new(5).run(|sim| {
        sim.enter(|| Tally::new("x").record(next.fetch_add(1, Ordering::Relaxed)));
        sim.run()
    });
    let report = report.unwrap();
    // 1 to 5 have variance 2.5, and tables give t = 2.776445 for four degrees of freedom.
    assert_eq!((report["x.mean"], report.replications()), (3.0, 5));
    assert_near(
        report.get("x.mean").unwrap().half_width().unwrap(),
        2.776445 * 0.5_f64.sqrt(),
        1e-6,
    );
}

#[test]
fn one_replication_is_the_plain_run_and_has_no_interval() {
    let mut plain = Simulation::seeded(9);
    noisy(&mut plain).unwrap();
    let report = Replications::new(1).seed(9).run(noisy).unwrap();
    assert_eq!(
        (report.get("x.mean").unwrap().half_width(), report),
        (None, plain.report())
    );
}

#[test]
fn threads_do_not_change_a_digit() {
    let on = |threads| Replications::new(200).threads(threads).run(noisy).unwrap();
    assert_eq!([on(2), on(7)], [on(1), on(1)]);
}

#[test]
fn a_metric_is_averaged_over_the_replications_that_have_it() {
    let next = AtomicU64::new(0);
    let report = Replications::new(4).threads(1).run(|sim| {
        let (index, sometimes_empty) = (
            next.fetch_add(1, Ordering::Relaxed),
            sim.enter(|| Tally::new("empty")),
        );
        if index >= 2 {
            sometimes_empty.record(index.secs());
            sim.enter(|| Tally::new("absent").record(index));
        }
        sim.run()
    });
    let report = report.unwrap();
    assert_eq!(
        [
            report["empty.mean"],
            report["absent.mean"],
            report["empty.count"]
        ],
        [2.5, 2.5, 0.5]
    );
    assert_eq!(report.get("empty.mean").unwrap().unit().symbol(), "s");
}

#[test]
fn the_first_failure_is_reported_and_can_be_repeated_alone() {
    let fragile =
        |sim: &mut Simulation| sim.block_on(async { assert!(Stream::new("x").chance(0.9)) });
    let error = Replications::new(100).seed(3).run(fragile).unwrap_err();
    let fails_alone = |index: &u64| fragile(&mut Simulation::replication(3, *index)).is_err();
    assert_eq!((0..100).find(fails_alone), Some(error.replication));
}
