//! Settings, seeds, replications and threads.

use crate::support::{json, sojourn, success};

#[test]
fn settings_apply_in_order() {
    let results = json(
        "run remote-request --set run.duration=1h --set processes.0.destination=2 --set run.duration=2min",
    );
    // Twice the thesis's third experiment.
    assert_eq!(results["metrics"]["node.0.remote_work"]["mean"], 25.0);
}

#[test]
fn options_win_over_the_scenario_and_its_settings() {
    let results = json("run star --seed 18446744073709551615 --replications 2 --set run.seed=5");
    assert_eq!(results["seed"], u64::MAX);
    assert_eq!(results["replications"], 2);
    let results = json("run star --set run.seed=5");
    assert_eq!(results["seed"], 5);
    assert_eq!(results["replications"], 10);
}

#[test]
fn the_seed_decides_the_results() {
    let metrics = |options: &str| {
        json(&format!("run terminals --replications 1 {options}"))["metrics"].take()
    };
    assert_eq!(metrics(""), metrics("--seed 1"));
    assert_ne!(metrics(""), metrics("--seed 2"));
}

#[test]
fn the_interval_of_two_replications_is_students() {
    let metric = |count: u32| {
        json(&format!("run terminals --replications {count}"))["metrics"]["cpu.user"].take()
    };
    let (first, both) = (metric(1)["mean"].as_f64().unwrap(), metric(2));
    // The standard error of two values is the distance of either from their mean. t is from a table.
    let error = (first - both["mean"].as_f64().unwrap()).abs();
    assert!((both["half_width"].as_f64().unwrap() / error - 12.706).abs() < 0.001);
}

#[test]
fn threads_do_not_change_a_digit() {
    for name in ["branch-offices", "time-sharing"] {
        let run = format!("run {name} --set run.duration=20min --replications 7 --format json");
        let alone = success(sojourn(&run).arg("--threads=1"));
        for threads in ["--threads=2", "--threads=3", "--threads=64"] {
            assert_eq!(success(sojourn(&run).arg(threads)), alone);
        }
    }
}

#[test]
fn help_and_version_go_to_standard_output() {
    assert!(success(&mut sojourn("run --help")).contains("--set <KEY=VALUE>"));
    assert!(success(&mut sojourn("--version")).contains(env!("CARGO_PKG_VERSION")));
}
