//! Figures of the observations of all runs together, and the coverage of their intervals.

use std::sync::atomic::{AtomicUsize, Ordering};

use sojourn::prelude::*;
use sojourn::{Comparison, Results, Row, Unit, on_report};

/// Each replication records the next of `runs`.
fn report_of(runs: &[&[u32]]) -> Report {
    let next = AtomicUsize::new(0);
    let experiment = Experiment::new(|sim| {
        let values = runs[next.fetch_add(1, Ordering::Relaxed)];
        sim.enter(|| {
            let seen = Histogram::new("x");
            values.iter().for_each(|value| seen.record(*value));
            let (large, all) = (
                values.iter().filter(|value| **value > 5).count() as f64,
                values.len() as f64,
            );
            on_report(move |report| {
                report.add(
                    Row::new("Own", "own")
                        .with("large", large / all, Unit::Fraction)
                        .weighted(all),
                )
            });
        })
    });
    experiment
        .threads(1)
        .replications(runs.len() as u64)
        .run()
        .unwrap()
}

#[test]
fn means_shares_spreads_and_percentiles_are_of_all_observations() {
    let report = report_of(&[&[1, 2, 3, 4], &[], &[20], &[5, 7, 6]]);
    // The means of the runs' own would be 9.5, 5 / 9 and 9.3.
    assert_eq!(
        [report["x.mean"], report["own.large"], report["x.p50"]],
        [6.0, 3.0 / 8.0, 4.0]
    );
    assert!((report["x.std_dev"] - 6.0).abs() < 1e-12);
    assert_eq!(
        [report["x.p99"], report["x.p999"], report["x.count"]],
        [20.0, 20.0, 2.0]
    );
    // Without each run in turn the mean is 9.5, 6, 4 and 6. Student's t for the three that count is 4.303.
    let jackknife = 4.302_653 * (0.75_f64 * (3.5 * 3.5 + 2.0 * 2.0)).sqrt();
    assert!((report.get("x.mean").unwrap().half_width().unwrap() - jackknife).abs() < 1e-4);
}

#[test]
fn tables_show_the_true_maximum_and_mark_a_doubtful_percentile() {
    let (low, high): (Vec<u32>, Vec<u32>) = ((1..=100).collect(), (101..=200).collect());
    let report = report_of(&[&low, &high]);
    let (max, min) = (report.get("x.max").unwrap(), report.get("x.min").unwrap());
    assert_eq!(
        (max.mean(), max.extreme(), min.extreme()),
        (Some(150.0), Some(200.0), Some(1.0))
    );
    let is_doubtful = |key: &str| report.get(key).unwrap().has_few_beyond();
    assert_eq!(
        ["x.p50", "x.p95", "x.p99"].map(is_doubtful),
        [false, false, true]
    );

    let text = Results::from(report.clone()).to_text();
    let line = text.lines().find(|line| line.starts_with("  x ")).unwrap();
    assert!(line.ends_with(" 200") && line.contains("? 198"), "{text}");
    assert!(text.contains("? Fewer than ten observations"));
    assert_eq!(
        Results::from_json(&Results::from(report).to_json())
            .unwrap()
            .to_text(),
        text
    );
}

/// Responses of M/M/1 with one arrival a second, by Lindley's recursion from the steady state: a hundred
/// in each second of the simulation. They are exponential, with a mean of `load / (1 - load)`.
fn responses(load: f64) -> Experiment<'static> {
    Experiment::new(move |sim| {
        sim.spawn(async move {
            let (seen, rng) = (Histogram::new("response"), Stream::new("queue"));
            let mut response = rng.exp(load / (1.0 - load));
            hold(500.millis()).await;
            loop {
                for _ in 0..100 {
                    seen.record(response);
                    response = (response - rng.exp(1.0)).max(0.0) + rng.exp(load);
                }
                hold(1.secs()).await;
            }
        })
    })
    .metrics(["response.p50", "response.p99", "response.mean"])
}

/// 92 and 98% lie 2.75 standard errors from 95% with 400 trials.
fn assert_coverage(design: fn(Experiment<'static>) -> Experiment<'static>) {
    const TRIALS: u64 = 400;
    let loads = [0.6, 0.5];
    let [slow, fast] = loads.map(|load| load / (1.0 - load));
    let keys = [
        ("response.p50", 2_f64.ln()),
        ("response.p99", 100_f64.ln()),
        ("response.mean", 1.0),
    ];
    let mut covered = [[0; 2]; 3];
    for seed in 1..=TRIALS {
        let [baseline, other] = loads.map(|load| design(responses(load)).seed(seed).threads(1));
        let alone = baseline.run().unwrap();
        let paired = Comparison::new("slow", baseline)
            .with("fast", other)
            .threads(1)
            .run()
            .unwrap();
        for ((key, factor), covered) in keys.iter().zip(&mut covered) {
            let (own, difference) = (
                alone.get(key).unwrap(),
                paired.difference("fast", key).unwrap(),
            );
            assert_eq!(difference.means().0, own.mean());
            let errors = [
                own.mean().unwrap() - factor * slow,
                difference.mean().unwrap() - factor * (fast - slow),
            ];
            covered[0] += u64::from(errors[0].abs() <= own.half_width().unwrap());
            covered[1] += u64::from(errors[1].abs() <= difference.half_width().unwrap());
        }
    }
    println!("of {TRIALS}: {covered:?}");
    for count in covered.as_flattened() {
        assert!(
            (92 * TRIALS..=98 * TRIALS).contains(&(100 * count)),
            "{covered:?}"
        );
    }
}

#[test]
fn intervals_cover_with_many_short_runs() {
    assert_coverage(|experiment| experiment.duration(4.secs()).replications(100));
}

#[test]
fn intervals_cover_with_a_few_long_runs() {
    assert_coverage(|experiment| experiment.duration(80.secs()).replications(5));
}

#[test]
fn intervals_cover_with_batches() {
    assert_coverage(|experiment| experiment.duration(400.secs()).batches(20));
}

#[test]
fn short_runs_do_not_lower_a_percentile() {
    // The mean of the runs' own p99 is about half of the true one.
    let report = responses(0.8)
        .duration(1.secs())
        .replications(5000)
        .run()
        .unwrap();
    let p99 = report.get("response.p99").unwrap();
    let (error, half_width) = (
        p99.mean().unwrap() - 4.0 * 100_f64.ln(),
        p99.half_width().unwrap(),
    );
    assert!(
        error.abs() < 1.5 * half_width && half_width < 1.5,
        "{p99:?}"
    );
}
