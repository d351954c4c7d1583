//! Real MPI ranks, on shared memory and loopback. These need Open MPI's `mpirun`.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::process::{Command, Stdio};
use std::time::Duration;

use tempfile::TempDir;

use crate::spreading::SPLIT_RUNS;
use crate::support::*;

fn mpirun(folder: &TempDir, ranks: u32, arguments: &str) -> Command {
    let mut command = Command::new("mpirun");
    if fs::metadata(folder).unwrap().uid() == 0 {
        command.arg("--allow-run-as-root");
    }
    command.args("--mca btl self,vader --mca oob_tcp_if_include lo --mca mpi_yield_when_idle 1 --oversubscribe --bind-to none --timeout 240".split(' '));
    command
        .args(["-n", &ranks.to_string(), env!("CARGO_BIN_EXE_sojourn")])
        .args(arguments.split(' '));
    // Launchers that start together would race to make one session folder.
    command
        .current_dir(folder)
        .env("TMPDIR", folder.path())
        .env_remove("RUST_LOG");
    command
}

#[track_caller]
fn assert_same_on_ranks(ranks: u32, arguments: &str, only_on_ranks: &str) {
    let (folder, arguments) = (
        TempDir::new().unwrap(),
        format!("{arguments} --format json"),
    );
    let (status, results, remarks) = outcome(&mut mpirun(
        &folder,
        ranks,
        &format!("{arguments}{only_on_ranks}"),
    ));
    assert_eq!(status, Some(0), "{remarks}");
    assert!(
        results == outcome(&mut within(&folder, &arguments)).1,
        "{arguments}"
    );
}

#[test]
fn a_partition_on_each_rank_changes_nothing() {
    for (run, ranks) in SPLIT_RUNS.into_iter().zip([4, 2, 2, 3]) {
        assert_same_on_ranks(ranks, run, &format!(" --partitions {ranks}"));
    }
}

#[test]
fn runs_spread_over_ranks_change_nothing() {
    let in_batches = "sweep terminals --set run.duration=20min --batches 5 --vary cpu.count=1..6";
    assert_same_on_ranks(3, in_batches, "");
    assert_same_on_ranks(
        3,
        "run terminals --set run.duration=5min --precision 3% --history",
        "",
    );
    assert_same_on_ranks(
        2,
        "sweep star --set run.duration=2min --vary network.nodes=2..4",
        "",
    );
    assert_same_on_ranks(
        2,
        "compare star --set run.duration=2min --vary network.topology=star,ring",
        "",
    );
}

#[test]
fn failures_end_the_job_with_their_message() {
    for (arguments, message) in [
        (
            "run phold --partitions 3",
            "3 partitions need as many MPI ranks",
        ),
        ("run terminals --partitions 2", "not built of modules"),
        ("run star -o nowhere/out.json", "cannot create"),
        (
            "run phold --partitions 2 --set run.max_processes=50",
            "more than 50 processes",
        ),
    ] {
        let (status, _, remarks) = outcome(&mut mpirun(&TempDir::new().unwrap(), 2, arguments));
        assert!(
            matches!(status, Some(1 | 2)) && remarks.contains(message),
            "{arguments}: {remarks}"
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_killed_rank_ends_the_job() {
    let folder = TempDir::new().unwrap();
    let mut job = mpirun(
        &folder,
        2,
        "run phold --set modules=64 --set run.duration=1000d --set run.interim=100s --partitions 2 --interim so-far.csv",
    );
    let mut job = job
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let is_under_way = || {
        fs::read_to_string(folder.path().join("so-far.csv"))
            .is_ok_and(|text| text.contains("events"))
    };
    while !is_under_way() && job.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(20));
    }
    assert!(
        Command::new("pkill")
            .args(["-KILL", "--newest", "--parent", &job.id().to_string()])
            .status()
            .unwrap()
            .success()
    );
    let output = job.wait_with_output().unwrap();
    let remarks = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(
        !output.status.success() && remarks.contains("signal 9"),
        "{remarks}"
    );
}
