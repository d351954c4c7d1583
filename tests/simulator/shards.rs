use std::fs;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use sojourn::prelude::*;
use sojourn::{Comparison, Point, Spread, Sweep};

use crate::coverage::mm1;

/// Runs three shards, and returns their files.
fn shards(folder: &tempfile::TempDir, run: impl Fn(&Spread)) -> [PathBuf; 3] {
    [1, 2, 3].map(|number| {
        let path = folder.path().join(format!("shard-{number}"));
        run(&Spread::shard(number, 3, &path));
        path
    })
}

#[test]
fn shards_share_the_runs_and_merge_into_the_same_results() {
    let (folder, runs) = (tempfile::tempdir().unwrap(), AtomicU64::new(0));
    let experiment = Experiment::new(|sim| {
        runs.fetch_add(1, Ordering::Relaxed);
        sim.enter(|| Histogram::new("x").record(Stream::new("x").exp(1.0)));
    });
    let experiment = experiment.replications(10);
    let [a, b, c] = shards(&folder, |spread| {
        assert_eq!(experiment.run_spread(spread), Ok(None))
    });
    let merged = experiment.run_spread(&Spread::merge([c, a, b])).unwrap();
    assert_eq!(runs.load(Ordering::Relaxed), 10);
    assert_eq!(merged, Some(experiment.run().unwrap()));
}

#[test]
fn sweeps_keep_their_precision_and_failures_and_comparisons_their_pairs() {
    let at = |point: &Point| match point.get("load") {
        -1.0 => Experiment::new(|_| panic!("no such load")),
        0.5 => mm1(0.5).duration(200.secs()).precision(0.08, 100),
        load => mm1(load).duration(200.secs()).replications(4),
    };
    let (folder, sweep) = (
        tempfile::tempdir().unwrap(),
        Sweep::new().vary("load", [0.2, 0.5, -1.0, 0.7]),
    );
    let files = shards(&folder, |spread| drop(sweep.run_spread(spread, at)));
    assert_eq!(
        sweep.run_spread(&Spread::merge(files), at).unwrap(),
        Some(sweep.run(at).unwrap())
    );

    let (folder, comparison) = (
        tempfile::tempdir().unwrap(),
        Comparison::new("a", mm1(0.5).duration(99.secs())).with("b", mm1(0.6).duration(99.secs())),
    );
    let files = shards(&folder, |spread| drop(comparison.run_spread(spread)));
    assert_eq!(
        comparison.run_spread(&Spread::merge(files)).unwrap(),
        Some(comparison.run().unwrap())
    );
}

#[test]
fn a_merge_notices_what_is_missing_repeated_unfinished_or_foreign() {
    let (folder, experiment) = (
        tempfile::tempdir().unwrap(),
        mm1(0.5).duration(50.secs()).replications(6),
    );
    let [a, b, c] = shards(&folder, |spread| drop(experiment.run_spread(spread)));
    let why = |experiment: &Experiment<'_>, files: &[&PathBuf]| {
        experiment
            .run_spread(&Spread::merge(files))
            .unwrap_err()
            .to_string()
    };
    assert!(why(&experiment, &[&a, &c]).contains("1 of the 3 shards are missing: 2"));
    assert!(why(&experiment, &[&a, &b, &c, &b]).contains("repeats shard 2"));
    assert!(why(&experiment.clone().seed(2), &[&a, &b, &c]).contains("another scenario"));

    let whole = fs::read(&b).unwrap();
    fs::write(&b, &whole[..whole.len() - 9]).unwrap();
    assert!(why(&experiment, &[&a, &b, &c]).contains("shard 2 has not finished"));
    assert!(experiment.run_spread(&Spread::shard(1, 3, &b)).is_err());
    experiment.run_spread(&Spread::shard(2, 3, &b)).unwrap();
    assert_eq!(
        experiment.run_spread(&Spread::merge([a, b, c])).unwrap(),
        Some(experiment.run().unwrap())
    );
}
