use std::sync::{Arc, Mutex};

use sojourn::prelude::*;
use sojourn::{QueueMeter, Row, Unit, mser5, on_report};

use crate::coverage::mm1;
use crate::support::assert_near;

fn half_width(report: &Report, name: &str) -> f64 {
    report.get(name).unwrap().half_width().unwrap()
}

fn warnings(report: &Report) -> String {
    report.warnings().collect::<Vec<String>>().join("\n")
}

/// Records `value(n)` in the middle of second `n`.
fn each_second(value: fn(u32) -> f64) -> Experiment<'static> {
    Experiment::new(move |sim| {
        sim.spawn(async move {
            let tally = Tally::new("x");
            for second in 0.. {
                hold_until(second.secs() + 500.millis()).await;
                tally.record(value(second));
            }
        })
    })
}

#[test]
fn batches_follow_the_warm_up_and_are_equal() {
    let report = each_second(f64::from)
        .warm_up(10.secs())
        .duration(50.secs())
        .batches(4)
        .run()
        .unwrap();
    // The means are 14.5, 24.5, 34.5 and 44.5, of variance 500/3, and t is 3.182446 for three degrees.
    assert_eq!((report["x.mean"], report["x.count"]), (29.5, 10.0));
    assert_near(
        half_width(&report, "x.mean"),
        3.182446 * (500.0_f64 / 12.0).sqrt(),
        1e-5,
    );
    assert_eq!(
        (report.warm_up(), report.measured()),
        (10.secs(), 40.secs())
    );
    assert!(report.to_string().contains(", 4 batches"));
}

#[test]
fn correlated_batches_are_reported() {
    let of = |value| {
        warnings(
            &each_second(value)
                .duration(20.secs())
                .batches(20)
                .run()
                .unwrap(),
        )
    };
    assert!(of(f64::from).contains("`x.mean` are correlated"));
    assert_eq!([of(|second| f64::from(second % 2)), of(|_| 0.1)], ["", ""]);
}

#[test]
fn mser_cuts_where_the_standard_error_is_least() {
    let of_means = |means: &[f64]| {
        mser5(
            &means
                .iter()
                .flat_map(|mean| [*mean; 5])
                .collect::<Vec<f64>>(),
        )
    };
    // Squared deviations over the count squared: 87.5/64, 7.43/49, 1.5/36, 1.2/25, 1/16.
    assert_eq!(
        of_means(&[11.0, 4.0, 1.0, 2.0, 1.0, 2.0, 1.0, 2.0]),
        Some(10)
    );
    assert_eq!(of_means(&[0.1; 8]), Some(0));
    assert_eq!(of_means(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0]), None);
    assert_eq!(mser5(&[1.0; 19]), None);
}

#[test]
fn an_automatic_warm_up_leaves_out_the_transient() {
    let transient =
        each_second(|second| if second < 120 { 50.0 } else { 1.0 }).duration(1000.secs());
    let report = transient.auto_warm_up().replications(3).run().unwrap();
    assert_eq!(
        (report.warm_up(), report["x.mean"], &*warnings(&report)),
        (120.secs(), 1.0, "")
    );

    let report = each_second(f64::from)
        .duration(1000.secs())
        .auto_warm_up()
        .run()
        .unwrap();
    assert_eq!(report.warm_up(), 500.secs());
    assert!(warnings(&report).contains("`x.mean` reaches no steady state"));
}

#[test]
fn a_precision_stops_at_the_first_count_that_has_it() {
    let experiment = mm1(0.5).duration(500.secs());
    let report = experiment.clone().precision(0.03, 1000).run().unwrap();
    let share = |count: u64| {
        let report = experiment.clone().replications(count).run().unwrap();
        half_width(&report, "stay.mean") / report["stay.mean"]
    };
    let count = report.replications();
    assert!(
        count > 10 && share(count) <= 0.03 && share(count - 1) > 0.03,
        "{count}"
    );
    assert_eq!(report, experiment.replications(count).run().unwrap());
}

#[test]
fn a_precision_adds_batches_and_gives_up_at_its_cap() {
    let report = mm1(0.5)
        .duration(5000.secs())
        .batches(10)
        .precision(0.03, 1000)
        .run()
        .unwrap();
    assert!(
        report.measured() > 5000.secs()
            && half_width(&report, "stay.mean") <= 0.03 * report["stay.mean"]
    );

    let report = mm1(0.5)
        .duration(100.secs())
        .precision(0.001, 12)
        .run()
        .unwrap();
    assert_eq!(report.replications(), 12);
    assert!(warnings(&report).contains("not reached: after 12 replications, `stay.mean`"));
}

#[test]
fn threads_change_nothing() {
    let experiment = mm1(0.7)
        .duration(300.secs())
        .auto_warm_up()
        .precision(0.05, 1000);
    let on = |threads| experiment.clone().threads(threads).run().unwrap();
    assert_eq!([on(2), on(9)], [on(1), on(1)]);
}

#[test]
fn headlines_are_what_is_watched_by_default() {
    let experiment = Experiment::new(|sim| {
        sim.enter(|| {
            Tally::new("noise").record(Stream::new("noise").exp(1.0));
            let row = Row::new("Mine", "mine")
                .with("steady", 1.0, Unit::Number)
                .with("absent", None, Unit::Number);
            on_report(move |report| report.add(row.clone().headline("steady").headline("absent")));
        })
    })
    .precision(0.01, 50);
    assert_eq!(experiment.run().unwrap().replications(), 10);
    assert_eq!(
        experiment
            .metrics(["n*e.m*n"])
            .run()
            .unwrap()
            .replications(),
        50
    );
}

#[test]
fn what_cannot_be_done_is_refused() {
    let why = |experiment: Experiment<'_>| experiment.run().unwrap_err().to_string();
    assert_eq!(
        why(mm1(0.5).duration(9.secs()).metrics(["stay"])),
        "there is no metric `stay`; did you mean `stay.mean`?"
    );
    assert_eq!(why(mm1(0.5).batches(5)), "batches need a duration");
    assert_eq!(
        why(mm1(0.5).auto_warm_up()),
        "an automatic warm-up needs a duration"
    );
    assert!(why(mm1(0.5).duration(1.secs()).warm_up(1.secs())).contains("nothing to measure"));
    assert!(
        why(Experiment::new(|_| panic!("no model"))).contains("`setup` panicked at 0s: no model")
    );
}

#[test]
fn a_queue_that_grows_without_bound_is_named() {
    let overloaded = mm1(1.1).duration(20_000.secs());
    for experiment in [
        overloaded.clone(),
        overloaded.clone().warm_up(5000.secs()).replications(4),
        overloaded.batches(20),
    ] {
        let warnings = warnings(&experiment.run().unwrap());
        assert_eq!(
            warnings
                .matches("`line.messages` grows without bound")
                .count(),
            1,
            "{warnings}"
        );
    }
}

#[test]
fn long_queues_and_crowds_are_not_taken_for_growth() {
    for (seed, seconds) in (1..=60).zip([100, 1000, 10_000].into_iter().cycle()) {
        assert_eq!(
            warnings(&mm1(0.9).duration(seconds.secs()).seed(seed).run().unwrap()),
            ""
        );
    }
    for arrival in [1, 99] {
        let crowd = Experiment::new(move |sim| {
            sim.spawn(async move {
                let door = QueueMeter::new("door");
                hold(arrival.secs()).await;
                let _waiting: Vec<_> = (0..1000).map(|_| door.join()).collect();
                hold(1.days()).await;
            })
        });
        assert_eq!(warnings(&crowd.duration(100.secs()).run().unwrap()), "");
    }
}

#[test]
fn a_run_that_needs_more_than_its_share_of_processes_runs_alone() {
    let crowd = Experiment::new(|sim| {
        sim.spawn(async { (0..80).for_each(|_| drop(spawn(hold(1.secs())))) })
    })
    .replications(8)
    .threads(4);
    assert_eq!(
        crowd
            .clone()
            .max_processes(100)
            .run()
            .unwrap()
            .replications(),
        8
    );
    assert!(
        crowd
            .max_processes(50)
            .run()
            .unwrap_err()
            .to_string()
            .contains("more than 50 processes")
    );
}

#[test]
fn a_process_can_stop_the_run_early() {
    let stopping = Experiment::new(|sim| {
        sim.spawn(async {
            hold(25.secs()).await;
            stop();
        })
    })
    .duration(100.secs());
    assert_eq!(stopping.run().unwrap().measured(), 25.secs());
    assert!(
        warnings(&stopping.clone().batches(10).run().unwrap())
            .contains("after 2 of its 10 batches")
    );
    assert!(
        warnings(&stopping.warm_up(50.secs()).run().unwrap())
            .contains("before the end of its warm-up")
    );
}

#[test]
fn interim_results_and_progress_are_told_and_change_nothing() {
    let (interim, progress) = (
        Arc::new(Mutex::new(Vec::new())),
        Arc::new(Mutex::new(Vec::new())),
    );
    let plain = each_second(f64::from).duration(10.secs()).replications(3);
    let (seen, shown) = (Arc::clone(&interim), Arc::clone(&progress));
    let watched = (plain.clone().inspect(1))
        .interim(4.secs(), move |time, report| {
            seen.lock().unwrap().push((time, report["x.count"]))
        })
        .on_progress(move |progress| shown.lock().unwrap().push((progress.done, progress.total)));
    assert_eq!(watched.run().unwrap(), plain.run().unwrap());
    assert_eq!(*interim.lock().unwrap(), [(4.secs(), 4.0), (8.secs(), 8.0)]);
    let progress = progress.lock().unwrap();
    assert!(progress.is_sorted() && progress[0].0 < 0.1 && progress.last() == Some(&(3.0, 3)));
}
