//! Partitions and shards change no byte of the results.

use crate::support::*;

pub(crate) const SPLIT_RUNS: [&str; 4] = [
    "run phold --set modules=64 --set run.duration=30s",
    "run star --set network.nodes=7 --set network.topology=ring --set run.duration=3min --warmup auto --replications 2",
    "run packsim --replications 2 --set routing.algorithm=fewest-hops",
    "run rerouting --replications 1",
];

#[test]
fn partitions_change_nothing() {
    for run in SPLIT_RUNS {
        let with = |partitions: u32| {
            outcome(&mut sojourn(&format!(
                "{run} --format json --partitions {partitions}"
            )))
        };
        let plain = with(1);
        assert!(
            plain.0 == Some(0) && with(2) == plain && with(4) == plain,
            "{run}"
        );
    }
}

#[test]
fn phold_has_the_rate_of_its_mean_delay() {
    let results = json("run phold --set modules=100 --partitions 2 --warmup 20s");
    let mean = |name: &str| results["metrics"][name]["mean"].as_f64().unwrap();
    // 1,600 messages that take 2 s each make 144,000 events, with a standard deviation of 190.
    assert!(
        (mean("events.rate") - 800.0).abs() < 5.0 && (mean("events.remote") - 0.25).abs() < 0.005
    );
}

#[test]
fn a_model_that_cannot_be_split_is_told_what_it_lacks() {
    for (arguments, cause) in [
        ("terminals", "not built of modules"),
        ("phold --set lookahead=0s", "`link.0-1` has no least delay"),
        ("star --set network.duplex=half", "full duplex"),
        ("star --set profiles.server.message_bytes=0", "propagation"),
        ("packsim", "least-delay"),
    ] {
        assert_fails(
            &mut sojourn(&format!("run {arguments} --partitions 2")),
            2,
            &["cannot be split", cause],
        );
    }
}

#[test]
fn merged_shards_are_the_results_of_one_machine() {
    for command in [
        "run star",
        "sweep star --vary network.nodes=2,3",
        "compare star --vary network.topology=star,full",
    ] {
        let (folder, command) = (
            tempfile::tempdir().unwrap(),
            format!("{command} --set run.duration=2min --replications 4"),
        );
        for shard in ["2/3", "1/3", "3/3 -o last"] {
            assert_eq!(
                success(&mut within(&folder, &format!("{command} --shard {shard}"))),
                ""
            );
        }
        assert_eq!(
            names_in(&folder),
            ["last", "star.1-of-3.shard", "star.2-of-3.shard"]
        );
        let merged = success(&mut within(
            &folder,
            "merge last star.1-of-3.shard star.2-of-3.shard --format json",
        ));
        assert!(
            merged == success(&mut within(&folder, &format!("{command} --format json"))),
            "{command}"
        );
        assert_fails(
            &mut within(&folder, "merge last star.2-of-3.shard"),
            2,
            &["missing: 1"],
        );
        assert_fails(
            &mut within(&folder, "merge last last"),
            2,
            &["repeats shard 3"],
        );
    }
    assert_fails(&mut sojourn("run star --shard 0/3"), 2, &["1/N to N/N"]);
    assert_fails(&mut sojourn("merge Cargo.toml"), 2, &["not a journal"]);
}
