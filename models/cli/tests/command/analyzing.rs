//! `analyze`, and theory beside a run.

use serde_json::Value;

use crate::support::*;

fn json_of(arguments: &str) -> Value {
    serde_json::from_str(&success(&mut sojourn(&format!(
        "{arguments} --format json"
    ))))
    .unwrap()
}

const SHORT: &str = "--set run.duration=2min --set run.warmup=10s --replications 2";

#[test]
fn theory_has_the_names_and_units_of_a_run() {
    for name in ["three-tiers", "central-server"] {
        let (theory, run) = (
            json_of(&format!("analyze {name}")),
            json_of(&format!("run {name} {SHORT}")),
        );
        assert_eq!(
            (&theory["format"], &theory["model"]),
            (&run["format"], &run["model"])
        );
        for (metric, figure) in theory["metrics"].as_object().unwrap() {
            assert_eq!(figure["unit"], run["metrics"][metric]["unit"], "{metric}");
            assert!(figure["half_width"].is_null());
        }
    }
}

#[test]
fn a_flag_puts_theory_beside_the_run() {
    let metrics = &json_of(&format!("run three-tiers --theory {SHORT}"))["metrics"];
    let mean = |key: &str| {
        metrics[format!("station.front.utilization{key}")]["mean"]
            .as_f64()
            .unwrap()
    };
    // 40 a second, of 40 ms each, on four servers.
    assert!((mean(".theory") - 0.4).abs() < 1e-12);
    assert_eq!(mean(".simulated"), mean(""));
    assert!((mean(".difference") - (mean("") / 0.4 - 1.0)).abs() < 1e-9);
}

#[test]
fn saved_theory_prints_as_it_did() {
    let folder = tempfile::tempdir().unwrap();
    let printed = success(&mut within(
        &folder,
        "analyze central-server -o theory.json",
    ));
    assert!(printed.contains("From theory") && printed.contains("All figures are exact"));
    assert_eq!(success(&mut within(&folder, "report theory.json")), printed);
}

#[test]
fn an_approximation_is_called_one() {
    let (status, _, warnings) = outcome(&mut sojourn(
        "analyze three-tiers --set stations.store.service=40ms",
    ));
    assert_eq!(status, Some(0));
    assert!(
        warnings.contains("approximation at `logic`, `store`"),
        "{warnings}"
    );
}

#[test]
fn what_cannot_be_solved_or_read_is_bad_input() {
    let cases = [
        (
            "analyze three-tiers --set stations.store.service=exp(1s)",
            "`station.store` is unstable",
        ),
        (
            "run three-tiers --theory --set stations.front.servers=1",
            "`station.front` is unstable",
        ),
        ("analyze star", "not for `hpc`"),
        (
            "run three-tiers --set stations.front.next.store=0.6",
            "add up to 1.1, which is above 1",
        ),
        (
            "run three-tiers --set stations.front.next.logic=1.5",
            "a probability from 0 to 1",
        ),
        (
            "run three-tiers --set stations.front.next.stor=0.1",
            "did you mean `store`?",
        ),
    ];
    for (arguments, message) in cases {
        assert_fails(&mut sojourn(arguments), 2, &[message]);
    }
}
