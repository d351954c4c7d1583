//! `sojourn fit`, and the account of files that `check` gives.

use std::fs;

use serde_json::Value;
use sojourn::prelude::*;

use crate::support::{assert_fails, folder_with, outcome, success, within};

/// Poisson arrivals 50 ms apart on average, with lognormal bursts.
fn log() -> String {
    let (mut rng, mut millis) = (Draws::seeded(1), 1_700_000_000_000.0);
    let row = |_| {
        millis += rng.exp(50.0);
        format!("{millis:.0},{:.3}\n", rng.draw(&Dist::lognormal(4.0, 6.0)))
    };
    "At,CPU (ms)\n".to_owned() + &(0..5000).map(row).collect::<String>()
}

#[test]
fn both_lines_to_paste_drive_a_scenario() {
    let folder = folder_with("log.csv", log());
    let printed = success(within(&folder, "fit log.csv --column").arg("CPU (ms)"));
    let pasted = printed
        .lines()
        .filter_map(|line| line.trim_start_matches("# ").strip_prefix("measured = "));
    let pasted: Vec<&str> = pasted.collect();
    assert!(
        pasted.len() == 2 && pasted[0].starts_with("\"lognormal("),
        "{printed}"
    );
    for distribution in pasted {
        let scenario = format!(
            "model = 'computer'\nrun.duration = '1000s'\ndistributions.measured = {distribution}\njobs.a = {{ interarrival = '100ms', burst = 'measured' }}"
        );
        fs::write(folder.path().join("s.toml"), scenario).unwrap();
        let results: Value =
            serde_json::from_str(&success(&mut within(&folder, "run s.toml --format json")))
                .unwrap();
        // 4 ms in every 100. The log's mean has a standard error of 2.1%, and the run's 1.5%.
        let load = results["metrics"]["cpu.utilization"]["mean"]
            .as_f64()
            .unwrap();
        assert!((load / 0.04 - 1.0).abs() < 0.08, "{load}");
    }
}

#[test]
fn the_gaps_between_dates_are_fitted() {
    let folder = folder_with("log.csv", log());
    let printed = success(&mut within(
        &folder,
        "fit log.csv --column At --gaps --format json",
    ));
    let fit: Value = serde_json::from_str(&printed).unwrap();
    assert!(
        fit["ranking"][0]["text"]
            .as_str()
            .unwrap()
            .starts_with("exp("),
        "{printed}"
    );
    assert!((fit["measured"]["mean"].as_f64().unwrap() / 0.05 - 1.0).abs() < 0.05);
}

#[test]
fn what_is_unclear_is_refused_or_warned_of() {
    let folder = folder_with("log.csv", log());
    let two = folder_with("two.csv", "cpu,disk\n1,2\n");
    assert_fails(
        &mut within(&two, "fit two.csv"),
        2,
        &["two.csv:1", "several columns"],
    );
    assert_fails(
        &mut within(&folder, "fit log.csv --column At"),
        2,
        &["--gaps"],
    );
    assert_fails(
        &mut within(&folder, "fit log.csv --column 2 --html log.csv"),
        2,
        &["overwritten"],
    );
    let folder = folder_with("bare", "1\n2\n3\n4\n5\n6\n7\n8\n9\n10\n");
    let (status, _, message) = outcome(&mut within(&folder, "fit bare"));
    assert!(
        status == Some(0) && message.contains("no unit") && message.contains("only rise"),
        "{message}"
    );
}

#[test]
fn check_shows_how_a_file_was_read() {
    let folder = folder_with(
        "log.csv",
        "Monday\nAt;Route;CPU (ms)\n2026-03-02 14:30:00;/a;1,5\n# late\n2026-03-02 14:31:00;/b;2\n",
    );
    let scenario = "model = 'computer'\nrun.duration = '1h'\njobs.a = { trace = 'log.csv', columns = { arrival = 'At', burst = 'CPU (ms)' } }";
    fs::write(folder.path().join("s.toml"), scenario).unwrap();
    let printed = success(&mut within(&folder, "check s.toml"));
    for part in [
        "semicolons",
        "dates without a zone",
        "in milliseconds",
        "`Route`",
        "2 requests",
        "1 title, 1 comment",
        "at 60s, burst 2ms",
    ] {
        assert!(printed.contains(part), "no `{part}` in {printed}");
    }
}
