use std::fs;

use serde_json::Value;

use crate::support::*;

#[test]
fn alternatives_are_values_or_files() {
    let folder = folder_with(
        "one.toml",
        ONE_USER.replace("\"1s\"", "\"uniform(1s, 2s)\""),
    );
    let table = success(&mut within(
        &folder,
        "compare one.toml --vary cpu.speed=1,2,1.0 --set jobs.edit.think=1min --metric *.response.mean --ignore transient",
    ));
    let verdicts: Vec<&str> = table
        .lines()
        .skip_while(|line| !line.ends_with("verdict"))
        .skip(1)
        .filter_map(|line| line.rsplit("   ").next())
        .collect();
    assert_eq!(
        verdicts,
        ["baseline", "lower by 50 %", "the same"],
        "{table}"
    );

    fs::write(
        folder.path().join("two.toml"),
        read(&folder, "one.toml").replace("1s, 2s", "2s, 3s"),
    )
    .unwrap();
    let table = success(&mut within(
        &folder,
        "compare one.toml two.toml --set run.duration=15s -o both.json --ignore transient",
    ));
    let results: Value = serde_json::from_str(&read(&folder, "both.json")).unwrap();
    let response = results["differences"]
        .as_array()
        .unwrap()
        .iter()
        .find(|entry| entry["metric"] == "jobs.edit.response.mean")
        .unwrap();
    assert_eq!(
        [&response["alternative"], &response["verdict"]],
        ["two.toml", "higher"]
    );
    assert!((response["difference"]["mean"].as_f64().unwrap() - 1.0).abs() < 1e-8);
    assert_eq!(success(&mut within(&folder, "compare both.json")), table);
}

#[test]
fn one_alternative_is_not_a_comparison() {
    assert_fails(&mut sojourn("compare star"), 2, &["--vary"]);
    assert_fails(&mut sojourn("compare star star"), 2, &["different names"]);
}
