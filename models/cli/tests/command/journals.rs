//! Nothing is lost, however a sweep ends.

use std::fs;
use std::process::{Command, Stdio};
use std::time::Duration;

use tempfile::TempDir;

use crate::support::*;

const SWEEP: &str =
    "sweep star --set run.duration=4min --vary network.nodes=2..4 --threads 1 -o out.json";

fn undisturbed() -> String {
    let folder = TempDir::new().unwrap();
    success(&mut within(&folder, SWEEP));
    read(&folder, "out.json")
}

#[track_caller]
fn assert_goes_on(folder: &TempDir) {
    assert_eq!(names_in(folder), ["out.json.journal"]);
    let (status, _, remarks) = outcome(&mut within(folder, SWEEP));
    assert_eq!(
        (status, &*remarks),
        (Some(0), "going on from the journal `out.json.journal`\n")
    );
    assert!(read(folder, "out.json") == undisturbed());
    assert_eq!(names_in(folder), ["out.json"]);
}

#[test]
fn after_a_kill_the_same_command_ends_with_the_same_results() {
    // The sweep may finish before the kill arrives, on a busy machine.
    let killed_in_time = |_| {
        let folder = TempDir::new().unwrap();
        let mut child = within(&folder, SWEEP)
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        let has_runs = || {
            fs::read_to_string(folder.path().join("out.json.journal"))
                .is_ok_and(|journal| journal.matches("{\"run\"").count() > 2)
        };
        while !has_runs() && child.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(1));
        }
        child.kill().unwrap();
        child.wait().unwrap();
        (names_in(&folder) == ["out.json.journal"]).then_some(folder)
    };
    let folder = (0..20).find_map(killed_in_time).unwrap();
    assert_fails(
        &mut within(&folder, &format!("{SWEEP} --seed 2")),
        2,
        &["out.json.journal", "another scenario"],
    );
    assert_goes_on(&folder);
}

/// No file can grow beyond `blocks` of 512 bytes, as if the disk were full.
#[cfg(unix)]
fn cramped(folder: &TempDir, blocks: u32, arguments: &str) -> Command {
    let mut command = Command::new("sh");
    let script = format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" {arguments}");
    command
        .args(["-c", &script, env!("CARGO_BIN_EXE_sojourn")])
        .current_dir(folder);
    command
}

#[cfg(unix)]
#[test]
fn a_full_disk_stops_the_sweep_and_loses_nothing() {
    let folder = TempDir::new().unwrap();
    assert_fails(
        &mut cramped(&folder, 24, SWEEP),
        1,
        &["cannot keep the journal", "the same command goes on"],
    );
    assert!(!read(&folder, "out.json.journal").ends_with('\n'));
    assert_goes_on(&folder);
}

#[cfg(unix)]
#[test]
fn an_output_that_does_not_fit_leaves_the_old_one() {
    for option in [
        "-o old.json",
        "--html old.json",
        "--log old.json",
        "--timeline old.json",
    ] {
        let folder = folder_with("old.json", "precious");
        let (status, _, remarks) = outcome(&mut cramped(
            &folder,
            2,
            &format!("run remote-request {option}"),
        ));
        assert!(
            status == Some(1) && remarks.contains("cannot write"),
            "{option}: {remarks}"
        );
        assert_eq!(
            (names_in(&folder), &*read(&folder, "old.json")),
            (vec!["old.json".to_owned()], "precious")
        );
    }
}

#[test]
fn a_named_journal_stays_and_follows_the_keys_and_inputs_but_not_the_comments() {
    let scenario = "model = 'computer'\nrun.duration = '1min'\njobs.a.trace = 'jobs.csv'\n";
    let folder = folder_with("one.toml", scenario);
    let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
    let sweep = || {
        within(
            &folder,
            "sweep one.toml --vary cpu.count=1,2 --journal kept",
        )
    };
    write("jobs.csv", "arrival,burst\n1,2\n");
    let table = success(&mut sweep());
    write("one.toml", &format!("# Mine.\n{scenario}"));
    assert_eq!(
        outcome(&mut sweep()),
        (
            Some(0),
            table,
            "going on from the journal `kept`\n".to_owned()
        )
    );
    write("jobs.csv", "arrival,burst\n1,3\n");
    assert_fails(&mut sweep(), 2, &["another scenario"]);
}
