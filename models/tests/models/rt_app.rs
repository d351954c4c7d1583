//! Workload files of rt-app. Their times are in microseconds.

use sojourn::prelude::*;
use sojourn_models::computer::{Cpu, Linux};
use sojourn_models::rt_app::RtApp;

use crate::support::{assert_metrics, every_policy, report_after};

fn workload(tasks: &str) -> RtApp {
    RtApp::from_text("my.json", &format!("{{ \"tasks\": {{ {tasks} }} }}")).unwrap()
}

/// The report on a second of `tasks` under Linux.
fn second_of(cores: usize, tasks: &str) -> Report {
    let cpu = Cpu::builder("cpu").count(cores).scheduler(Linux::new());
    report_after(1.secs(), || workload(tasks).start(cpu.build()))
}

#[track_caller]
fn assert_shares(report: &Report, expected: &[(&str, f64)]) {
    for (thread, share) in expected {
        assert_metrics(report, &[(&format!("threads.{thread}.cpu_share"), *share)]);
    }
}

#[test]
fn repeated_and_numbered_keys_count_in_order_among_comments_and_commas() {
    let report = second_of(
        1,
        r#"/* A round is 10 ms. */ "a": { "run": 1000, "sleep": 2000, // and again
        "run": 500, "run0": 1500, "sleep1": 5000, },"#,
    );
    assert_shares(&report, &[("a", 0.3)]);
}

#[test]
fn instances_phases_loops_and_delays() {
    let tasks = r#""a": { "instance": 2, "loop": 3, "delay": 850000, "phases": {
        "p": { "loop": 2, "run": 10000 }, "p": { "sleep": 50000 } } }"#;
    // From 850 ms: 20 ms of work in each 70, of which the third has 10 ms left.
    assert_shares(&second_of(2, tasks), &[("a#0", 0.05), ("a#1", 0.05)]);
    assert_shares(
        &second_of(2, &tasks.replace("850000", "0")),
        &[("a#1", 0.06)],
    );
}

#[test]
fn a_late_timer_starts_anew_unless_it_is_absolute() {
    let tasks = r#""a": { "loop": 1, "phases": {
        "long": { "run": 35000, "timer": { "ref": "t", "period": 10000, "mode": "MODE" } },
        "short": { "loop": 5, "run": 1000, "timer": { "ref": "t", "period": 10000, "mode": "MODE" } } } }"#;
    // Absolute times of 10, 20 and 30 ms have passed at 35, 36 and 37 ms.
    for (mode, missed) in [("relative", 1.0), ("absolute", 3.0)] {
        let report = second_of(1, &tasks.replace("MODE", mode));
        assert_metrics(
            &report,
            &[("threads.a.periods", 6.0), ("threads.a.missed", missed)],
        );
    }
}

#[test]
fn latency_is_the_wait_for_a_core_after_waking() {
    let thread = |name: &str, priority: u32, run: u32| {
        format!(
            r#""{name}": {{ "policy": "SCHED_FIFO", "priority": {priority},
            "timer": {{ "ref": "unique", "period": 10000 }}, "run": {run} }},"#
        )
    };
    let report = second_of(1, &(thread("low", 1, 1000) + &thread("high", 2, 3000)));
    assert_metrics(
        &report,
        &[
            ("threads.high.latency.max", 0.0),
            ("threads.low.latency.mean", 0.003),
        ],
    );
}

#[test]
fn a_runtime_counts_the_time_that_passes() {
    let tasks = r#""a": { "loop": 1, "runtime": 100000 },
        "b": { "loop": 1, "policy": "SCHED_FIFO", "delay": 10000, "run": 30000 }"#;
    assert_shares(&second_of(1, tasks), &[("a", 0.07), ("b", 0.03)]);
}

#[test]
fn a_signal_wakes_one_and_a_broadcast_or_a_resume_all() {
    let wait = r#""lock": "m", "wait": { "ref": "c", "mutex": "m" }, "unlock": "m""#;
    for (waits, wakes, each) in [
        (wait, "signal", 0.005),
        (wait, "broad", 0.01),
        (r#""suspend": "c""#, "resume", 0.01),
    ] {
        let tasks = format!(
            r#""boss": {{ "loop": 10, "sleep": 10000, "{wakes}": "c" }},
            "worker": {{ "instance": 2, {waits}, "run": 1000 }}"#
        );
        assert_shares(
            &second_of(2, &tasks),
            &[("worker#0", each), ("worker#1", each)],
        );
    }
}

#[test]
fn threads_that_sync_take_turns() {
    let tasks = r#""a": { "instance": 2, "lock": "m", "sync": { "ref": "c", "mutex": "m" }, "unlock": "m", "run": 10000 }"#;
    assert_shares(&second_of(2, tasks), &[("a#0", 0.5), ("a#1", 0.5)]);
}

#[test]
fn a_barrier_keeps_threads_in_step_and_a_mutex_keeps_them_apart() {
    let tasks =
        r#""fast": { "run": 2000, "barrier": "b" }, "slow": { "run": 10000, "barrier": "b" }"#;
    assert_shares(&second_of(2, tasks), &[("fast", 0.2), ("slow", 1.0)]);
    let tasks = r#""a": { "instance": 2, "lock": "m", "run": 10000, "unlock": "m" }"#;
    assert_shares(&second_of(2, tasks), &[("a#0", 0.5), ("a#1", 0.5)]);
}

#[test]
fn affinity_and_nice_levels_hold() {
    let report = second_of(
        2,
        r#""a": { "cpus": [1], "run": 1000 }, "b": { "cpus": [1], "priority": 5, "run": 1000 }"#,
    );
    // To a tick or so.
    assert!((report["threads.b.cpu_share"] - 335.0 / (1024.0 + 335.0)).abs() < 0.005);
    assert_metrics(&report, &[("cpu.utilization", 0.5)]);
}

#[test]
fn a_light_load_gets_its_time_under_every_policy() {
    let tasks = r#""a": { "run": 2000, "resume": "b", "timer": { "ref": "t", "period": 10000 } },
        "b": { "priority": -5, "suspend", "run": 3000 }"#;
    for (_, policy) in every_policy() {
        let report = report_after(1.secs(), || {
            workload(tasks).start(Cpu::builder("cpu").policy(policy()).build())
        });
        assert_shares(&report, &[("a", 0.2), ("b", 0.3)]);
    }
}

#[test]
fn threads_that_all_wait_for_each_other_are_warned_of() {
    let report = second_of(1, r#""a": { "run": 1000, "suspend": "a" }"#);
    assert!(
        report.to_string().contains("waits for another to wake it"),
        "{report}"
    );
}

#[test]
fn what_is_wrong_or_not_modelled_is_refused_by_name_and_line() {
    for (events, cause) in [
        (
            r#""iorun": 100"#,
            "`iorun` is an event that is not modelled",
        ),
        (
            r#""policy": "SCHED_DEADLINE""#,
            "`SCHED_DEADLINE`, which is not modelled",
        ),
        (r#""slep": 100"#, "did you mean `sleep`?"),
        (r#""unlock": "m""#, "unlocks a mutex that it does not hold"),
        (r#""sleep": -1"#, "`sleep`"),
        (r#""priority": 20"#, "-20 to 19"),
        (r#""timer": { "ref": "t" }"#, "`period`"),
    ] {
        let text = format!("{{ \"tasks\": {{ \"a\": {{ \"run\": 1,\n{events} }} }} }}");
        let error = RtApp::from_text("my.json", &text).unwrap_err().to_string();
        assert!(
            error.contains(cause) && error.starts_with("my.json:2:"),
            "{error}"
        );
    }
}

#[test]
fn what_cannot_matter_is_warned_of() {
    let workload = workload(r#""a": { "util_min": 512, "run": 1000 }"#);
    assert!(matches!(workload.warnings(), [only] if only.contains("`util_min`")));
}
