//! What the command prints. Figures are from Appendix C of Krizan's thesis.

use serde_json::{Value, json};

use crate::support::*;

#[test]
fn json_has_its_documented_shape() {
    let mut results = json("run remote-request");
    let metrics = results["metrics"].take();
    let expected = json!({ "format": 2, "kind": "run", "model": "hpc", "seed": 1, "replications": 1, "duration": 60.0 });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&results[key], value, "{key}");
    }
    for (name, mean, unit) in [
        ("node.0.cpu.system", json!(9.0), "s"),
        ("link.0-1.utilization", json!(0.05), ""),
        ("link.0-1.mean_bytes", json!(100.0), "B"),
        ("network.transactions", json!(2.0), "1/s"),
        ("node.2.requests.response", Value::Null, "s"),
    ] {
        assert_eq!(
            metrics[name],
            json!({ "mean": mean, "half_width": null, "unit": unit }),
            "{name}"
        );
    }
}

#[test]
fn replications_that_agree_have_an_interval_of_no_width() {
    let results = json("run remote-request --replications 3");
    assert_eq!(results["replications"], 3);
    assert_eq!(
        results["metrics"]["node.0.cpu.system"],
        json!({ "mean": 9.0, "half_width": 0.0, "unit": "s" })
    );
}

#[test]
fn csv_has_one_row_for_each_metric_of_the_json() {
    let text = success(&mut sojourn("run remote-request --format csv"));
    let rows: Vec<&str> = text.lines().collect();
    assert_eq!(
        rows[0],
        "metric,mean,half_width,unit,replications,seed,scenario,version"
    );
    assert!(
        [
            "\nnode.0.cpu.system,9,,s,1,1,remote-request,",
            "\nnode.2.requests.response,,,s,"
        ]
        .iter()
        .all(|row| text.contains(row))
    );
    let results = json("run remote-request");
    let mut names: Vec<&str> = rows[1..]
        .iter()
        .map(|row| row.split(',').next().unwrap())
        .collect();
    names.sort_unstable();
    assert!(
        names
            .into_iter()
            .eq(results["metrics"].as_object().unwrap().keys())
    );
}

#[test]
fn csv_quotes_a_name_with_a_comma() {
    let text = success(&mut sojourn(
        "run terminals --format csv --set jobs={'a,b'={users=1,burst='1min'}}",
    ));
    assert!(text.contains("\n\"jobs.a,b.completed\",59,0,,"), "{text}");
}

#[test]
fn tables_show_the_description_and_figures_with_units() {
    let text = success(&mut sojourn("run remote-request"));
    assert!(text.starts_with("MNSS experiment 6.2.2"), "{text}");
    let row = |start: &str| {
        let row = text
            .lines()
            .find(|line| line.trim().starts_with(start))
            .unwrap();
        row.split_whitespace().collect::<Vec<_>>().join(" ")
    };
    assert_eq!(
        row("CPUs"),
        "CPUs utilization user system overhead idle launches"
    );
    assert_eq!(row("node.0.cpu "), "node.0.cpu 45 % 15 s 9 s 3 s 33 s 30");
}

#[test]
fn every_shipped_scenario_is_listed_and_runs() {
    let list = success(&mut sojourn("list"));
    let (list, entries) = list.split_once("\n\n").unwrap();
    assert!(entries.contains("  srpt ") && entries.contains("The least remaining time first"));
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../scenarios"));
    assert_eq!(list.lines().count(), files.unwrap().count());
    for line in list.lines() {
        let [name, model, _description, ..] = line.split_whitespace().collect::<Vec<_>>()[..]
        else {
            panic!("`{line}` has no description")
        };
        // These two are there to show jobs that starve.
        let ignore = if ["thrashing", "wharton"].contains(&name) {
            " --ignore sparse,unfinished"
        } else {
            ""
        };
        let results = json(&format!("run {name} --replications 2{ignore}"));
        assert_eq!(results["model"], model);
        let metrics = results["metrics"].as_object().unwrap();
        let loads = metrics
            .iter()
            .filter(|(name, _)| name.ends_with(".utilization"));
        let busiest = loads
            .filter_map(|(_, load)| load["mean"].as_f64())
            .fold(0.0, f64::max);
        assert!(
            (0.0 < busiest || model == "phold") && busiest <= 1.0,
            "{name}: {busiest}"
        );
    }
}

#[test]
fn a_reader_that_has_gone_is_no_error() {
    let folder = folder_with("one.toml", ONE_USER);
    success(&mut within(&folder, "run one.toml -o one.json"));
    success(&mut within(
        &folder,
        "run one.toml --shard 1/1 -o one.shard",
    ));
    let closed = || std::io::pipe().unwrap().1;
    let commands = [
        "--help",
        "--version",
        "list",
        "schema",
        "keys computer",
        "completions bash",
        "new --from star",
        "check one.toml",
        "analyze three-tiers",
        "run one.toml",
        "run one.toml --format json",
        "run one.toml --format csv",
        "sweep one.toml --vary cpu.count=1,2",
        "compare one.toml --vary cpu.count=1,2",
        "merge one.shard",
        "report one.json",
        "run one.toml -o -",
    ];
    for arguments in commands {
        assert_eq!(
            success(within(&folder, arguments).stdout(closed())),
            "",
            "{arguments}"
        );
    }
    for option in ["--html", "--log", "--timeline", "--interim"] {
        let mut command = within(&folder, &format!("run one.toml {option} -"));
        let (status, _, tables) = outcome(command.stdout(closed()));
        assert!(
            status == Some(0) && tables.contains("Main results"),
            "{tables}"
        );
    }
    for (arguments, code) in [("run one.toml --trace", 0), ("run nothing", 2), ("walk", 2)] {
        let status = within(&folder, arguments)
            .stdout(closed())
            .stderr(closed())
            .status();
        assert_eq!(status.unwrap().code(), Some(code), "{arguments}");
    }
}
