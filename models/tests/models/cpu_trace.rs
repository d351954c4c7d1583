//! What a CPU does to a job is told among that job's own lines. Times are by hand.

use std::fs::{self, File};

use sojourn::Trace;
use sojourn::prelude::*;
use sojourn_models::computer::*;

/// What is traced of `ann`, who needs 3 s at once. `bob`, who is more urgent, needs 1 s from 1 s on.
fn story_of_ann(make: impl FnOnce(File) -> Trace, cpu: impl FnOnce() -> Cpu) -> String {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("trace");
    let mut sim = Simulation::new();
    sim.trace(make(File::create(&path).unwrap()).process("ann"));
    sim.enter(|| {
        let cpu = cpu();
        process("ann").spawn(async move { cpu.job().class("pod").run(3.secs()).await });
        process("bob").priority(1).spawn(async move {
            hold(1.secs()).await;
            cpu.run(1.secs()).await;
        });
    });
    sim.run().unwrap();
    sim.finish_traces().unwrap();
    fs::read_to_string(path).unwrap()
}

fn lines_of_ann(cpu: impl FnOnce() -> Cpu) -> Vec<String> {
    let text = story_of_ann(|file| Trace::text_to(file).part("cpu"), cpu);
    let shorten = |line: &str| {
        let (time, words) = line.split_once("ann").unwrap();
        format!("{} {}", time.trim().parse::<f64>().unwrap(), words.trim())
    };
    text.lines().map(shorten).collect()
}

fn preemptive() -> Cpu {
    Cpu::builder("cpu")
        .policy(PreemptivePriority::default())
        .build()
}

#[test]
fn a_job_is_told_who_preempts_it() {
    let expected = [
        "0 queues for cpu, and needs 3s",
        "0 runs on cpu.0",
        "1 is preempted by bob, with 2s left",
        "2 runs on cpu.0",
        "4 has had its time on cpu",
    ];
    assert_eq!(lines_of_ann(preemptive), expected);
}

#[test]
fn a_job_is_told_of_the_end_of_its_slice() {
    let lines = lines_of_ann(|| {
        Cpu::builder("cpu")
            .policy(RoundRobin::new(2.secs()))
            .build()
    });
    assert_eq!(
        lines[2..4],
        ["2 has used up its slice, with 1s left", "3 runs on cpu.0"]
    );
}

#[test]
fn a_scheduler_gives_its_own_reason() {
    let lines = lines_of_ann(|| {
        let quota = Quota::new("pod", 2.secs(), 10.secs());
        Cpu::builder("cpu")
            .scheduler(Quotas::new(Fcfs::default()).quota(quota))
            .build()
    });
    let expected = [
        "2 is interrupted, with 1s left",
        "2 is throttled, as its quota is used up",
        "10 runs on cpu.0",
    ];
    assert_eq!(lines[2..5], expected);
}

#[test]
fn a_timeline_tells_running_from_ready() {
    let text = story_of_ann(Trace::timeline, preemptive);
    let events: Vec<serde_json::Value> = serde_json::from_str(&text).unwrap();
    let slices: Vec<(&str, f64)> = (events.iter())
        .filter_map(|event| Some((event["name"].as_str()?, event["dur"].as_f64()? / 1e6)))
        .filter(|(_, seconds)| *seconds > 0.0)
        .collect();
    let expected = [
        ("runs on cpu.0", 1.0),
        ("is preempted by bob, with 2s left", 1.0),
        ("runs on cpu.0", 2.0),
    ];
    assert_eq!(slices, expected);
}
