//! `sojourn find`, and the warnings that the command prints.

use serde_json::{Value, json};

use crate::support::{assert_fails, folder_with, outcome, read, success, within};

const WEB: &str = r#"
model = "computer"
run = { duration = "3000s", warmup = "100s" }
jobs.web = { interarrival = "exp(400ms)", burst = "exp(1s)" }
"#;

#[test]
fn the_fewest_cores_and_the_highest_rate_are_those_of_theory() {
    let folder = folder_with("web.toml", WEB);
    let found = |arguments: &str| {
        let text = success(&mut within(
            &folder,
            &format!("find web.toml {arguments} -o r.json"),
        ));
        assert_eq!(success(&mut within(&folder, "report r.json")), text);
        serde_json::from_str::<Value>(&read(&folder, "r.json")).unwrap()["found"].take()
    };
    // By Erlang's formula, the mean response is 1.21 s on four cores and 1.05 s on five.
    assert_eq!(
        found("--vary cpu.count=1..16 --goal jobs.web.response.mean<=1.12s"),
        json!({ "cpu.count": 5 })
    );
    // On one core it is 2.25 s with gaps of 1.8 s, and 2 s with gaps of 2 s.
    let rate =
        "--vary jobs.web.interarrival=exp(0.6s..4s:200ms) --goal jobs.*.response.mean<=2.12s";
    assert_eq!(found(rate), json!({ "jobs.web.interarrival": "exp(2s)" }));
}

#[test]
fn a_bad_search_is_refused_before_it_starts() {
    let folder = folder_with("web.toml", WEB);
    for (arguments, words) in [
        (
            "--vary cpu.count=1..8 --goal jobs.web.response.p99",
            "is not a metric",
        ),
        (
            "--vary cpu.count=1..8 --goal jobs.web.response.p98<=1s",
            "there is no metric",
        ),
        (
            "--vary cpu.count=1..8 --goal jobs.web.response.p99<=200",
            "a time with a unit",
        ),
        (
            "--vary cpu.count=4 --goal cpu.utilization<=50%",
            "two or more values",
        ),
        (
            "--vary jobs.web.burst=2s..1s --goal cpu.utilization<=50%",
            "does not count upward",
        ),
        (
            "--vary cpu.speed=0.5..2s --goal cpu.utilization<=50%",
            "do not agree",
        ),
        ("--goal cpu.utilization<=50%", "nothing to vary"),
    ] {
        assert_fails(
            &mut within(&folder, &format!("find web.toml {arguments}")),
            2,
            &[words],
        );
    }
}

#[test]
fn a_warning_is_in_every_output_and_can_be_turned_off() {
    let folder = folder_with("web.toml", WEB);
    let (_, _, message) = outcome(&mut within(&folder, "run web.toml -o r.json --html r.html"));
    for text in [message, read(&folder, "r.json"), read(&folder, "r.html")] {
        assert!(text.contains("`jobs.web` is overloaded"));
    }
    let (status, _, message) = outcome(&mut within(&folder, "run web.toml --ignore overload"));
    assert_eq!((status, message.as_str()), (Some(0), ""));
    assert_fails(
        &mut within(&folder, "run web.toml --ignore overlord"),
        2,
        &["overload"],
    );
}
