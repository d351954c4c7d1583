use serde_json::{Value, json};

use crate::support::*;

#[test]
fn a_sweep_is_tidy_csv_or_json() {
    let folder = folder_with("one.toml", ONE_USER);
    let sweep = "sweep one.toml --vary jobs.edit.think=4s,9s --vary cpu.speed=1..2 --metric jobs.edit.response.mean";
    let csv = success(&mut within(&folder, &format!("{sweep} --format csv")));
    let row = |start: &str| format!("{start},,s,,1,1,one.toml,{}", env!("CARGO_PKG_VERSION"));
    let expected = [
        "jobs.edit.think,cpu.speed,metric,mean,half_width,unit,error,replications,seed,scenario,version".to_owned(),
        row("4s,1,jobs.edit.response.mean,1"),
        row("4s,2,jobs.edit.response.mean,0.5"),
        row("9s,1,jobs.edit.response.mean,1"),
        row("9s,2,jobs.edit.response.mean,0.5"),
    ];
    assert_eq!(csv.lines().collect::<Vec<&str>>(), expected);

    assert!(success(&mut within(&folder, &format!("{sweep} -o all.json"))).contains("500 ms"));
    let results: Value = serde_json::from_str(&read(&folder, "all.json")).unwrap();
    assert_eq!(
        results["points"][1]["at"],
        json!({ "jobs.edit.think": "4s", "cpu.speed": 2 })
    );
    assert_eq!(
        success(&mut within(&folder, "report all.json --format csv")),
        csv
    );
    assert_eq!(
        success(&mut within(&folder, "sweep all.json --format csv")),
        csv
    );
    assert_eq!(names_in(&folder), ["all.json", "one.toml"]);
}

const STUDY: &str = r#"
[sweep]
metrics = "jobs.edit.completed"
vary.run.duration = ["100s", "200s"]
vary.pace = [{ label = "slow", set = { jobs.edit.think = "19s" } }, { label = "flat out", set = { "jobs.edit.think" = "" } }]
"#;

#[test]
fn a_file_can_hold_the_sweep_and_flags_narrow_it() {
    let folder = folder_with("one.toml", format!("{ONE_USER}{STUDY}"));
    let counts = |arguments: &str| {
        let csv = success(&mut within(&folder, &format!("{arguments} --format csv")));
        csv.lines()
            .filter_map(|line| {
                Some(
                    line.split_once("completed,")?
                        .1
                        .split(',')
                        .next()?
                        .to_owned(),
                )
            })
            .collect::<Vec<String>>()
            .join(" ")
    };
    assert_eq!(counts("sweep one.toml"), "5 100 10 200");
    assert_eq!(
        counts("sweep one.toml --vary pace=slow --vary run.duration=40s,1min"),
        "2 3"
    );
    assert_eq!(counts("sweep one.toml --set run.duration=40s"), "2 40");
    assert_eq!(
        [
            counts("run one.toml"),
            counts("run one.toml --set pace=slow")
        ],
        ["10", "5"]
    );
    assert_fails(
        &mut within(&folder, "sweep one.toml --vary pace=slw"),
        2,
        &["did you mean `slow`"],
    );
}

#[test]
fn commas_inside_a_value_do_not_split_it() {
    let folder = folder_with("one.toml", ONE_USER);
    let table = success(
        within(&folder, "sweep one.toml --ignore sparse --vary")
            .arg("jobs.edit.burst=uniform(1s, 2s), table(1s: 0.5, 2s: 0.5)"),
    );
    assert!(
        table.starts_with("2 points") && table.contains("\nuniform(1s, 2s) "),
        "{table}"
    );
}

#[test]
fn every_point_is_checked_before_any_runs() {
    let folder = folder_with(
        "one.toml",
        format!("{ONE_USER}[sweep.vary]\n\"cpu.count\" = [1,\n0]"),
    );
    assert_fails(
        &mut within(&folder, "sweep one.toml"),
        2,
        &["one.toml:13", "where cpu.count=0"],
    );
    for (arguments, cause) in [
        ("", "nothing to vary"),
        ("--vary network.nodes", "KEY=A,B,C"),
        ("--vary network.nodes=2,,3", "KEY=A,B,C"),
        ("--vary network.nodes=2,2", "twice"),
        ("--vary network.node=2,3", "did you mean `nodes`"),
        ("--vary run.seed=1..999999999999", "limit"),
        (
            "--vary run.seed=1..1000 --vary network.baud=1..1000",
            "limit",
        ),
        (
            "--vary run.seed=1,2 --set run.duration=2min --metric nothing",
            "no metric `nothing`",
        ),
    ] {
        assert_fails(
            &mut within(&folder, &format!("sweep star {arguments}")),
            2,
            &[cause],
        );
    }
    assert_eq!(names_in(&folder), ["one.toml"]);
}

#[test]
fn a_failing_point_leaves_the_others() {
    let folder = folder_with("one.toml", ONE_USER);
    let (status, _, remarks) = outcome(&mut within(
        &folder,
        "sweep one.toml --vary jobs.edit.users=1,500,2 --set run.max_processes=50 --metric *.completed -o out.csv",
    ));
    assert!(
        status == Some(1)
            && remarks.contains("at jobs.edit.users=500")
            && remarks.contains("1 of the runs failed"),
        "{remarks}"
    );
    let csv = read(&folder, "out.csv");
    assert!(
        csv.contains("\n1,jobs.edit.completed,10,")
            && csv.contains("\n2,jobs.edit.completed,19,")
            && csv.contains("\n500,,,,,\"replication 0"),
        "{csv}"
    );
}
