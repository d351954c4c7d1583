//! Bursts that are given up, on schedules worked by hand.

use sojourn::prelude::*;
use sojourn_models::computer::{Cpu, HpcPolicy, RoundRobin};

use crate::support::{Lowest, assert_metrics, story, system_burst};

#[test]
fn a_queued_burst_is_passed_over() {
    let (diary, report) = story(|diary| {
        let cpu = Cpu::new("cpu");
        diary.at(0, "a", cpu.run(5.secs()));
        diary.at(1, "gave up", timeout(2.secs(), cpu.run(9.secs())));
        diary.at(2, "b", cpu.run(1.secs()));
        diary.at(4, "c", cpu.run(1.secs()));
    });
    assert_eq!(diary, "gave up@3 a@5 b@6 c@7");
    // Queued 1-3, 2-5 and 4-6.
    assert_metrics(
        &report,
        &[
            ("cpu_wait.withdrawn", 1.0),
            ("cpu_wait.entries", 3.0),
            ("cpu_wait.area", 7.0),
            ("cpu_wait.at_end", 0.0),
        ],
    );
}

#[test]
fn a_switch_ends_with_its_burst() {
    // Switch 0-1, then a whole one 1-4, b 4-5.
    let (diary, report) = story(|diary| {
        let cpu = Cpu::builder("cpu").switch_cost(3.secs()).build();
        diary.at(0, "gave up", timeout(1.secs(), cpu.run(9.secs())));
        diary.at(0, "b", cpu.run(1.secs()));
    });
    assert_eq!(diary, "gave up@1 b@5");
    assert_metrics(
        &report,
        &[
            ("cpu.overhead", 4.0),
            ("cpu.launches", 1.0),
            ("cpu_wait.withdrawn", 1.0),
        ],
    );
}

#[test]
fn the_rest_of_an_interrupted_switch_is_not_inherited() {
    // Switch 0-2, s 2-5, b's whole switch 5-8, b 8-9.
    let (diary, _) = story(|diary| {
        let cpu = Cpu::builder("cpu").policy(HpcPolicy::new(9.secs()));
        let cpu = cpu.switch_cost(3.secs()).build();
        diary.at(0, "gave up", timeout(3.secs(), cpu.run(1.secs())));
        diary.at(2, "s", system_burst(cpu, 3));
        diary.at(4, "b", cpu.run(1.secs()));
    });
    assert_eq!(diary, "gave up@3 s@5 b@9");
}

#[test]
fn cancelling_a_running_process_frees_its_cpu_at_once() {
    let (diary, report) = story(|diary| {
        let cpu = Cpu::new("cpu");
        let mut job = cpu.job().charge_to(Level::new("account", 0.0));
        let hog = spawn(async move { job.run(60.secs()).await });
        diary.at(1, "b", cpu.run(1.secs()));
        diary.at(2, "cancelled", async move { hog.cancel() });
    });
    assert_eq!(diary, "cancelled@2 b@3");
    assert_metrics(
        &report,
        &[
            ("cpu.user", 3.0),
            ("account.area", 2.0),
            ("cpu.preemptions", 0.0),
        ],
    );
}

#[test]
fn a_burst_can_be_withdrawn_just_as_its_switch_or_its_quantum_ends() {
    // The switch ends at 1 and the quantum at 3. Either way b needs 1 s of switch and 1 s of work.
    for (patience, expected) in [(1, "gave up@1 b@3"), (3, "gave up@3 b@5")] {
        let (diary, report) = story(|diary| {
            let cpu = Cpu::builder("cpu").policy(RoundRobin::new(2.secs()));
            let cpu = cpu.switch_cost(1.secs()).build();
            diary.at(0, "gave up", timeout(patience.secs(), cpu.run(9.secs())));
            diary.at(0, "b", cpu.run(1.secs()));
        });
        assert_eq!(diary, expected);
        assert_metrics(&report, &[("cpu.idle", 0.0), ("cpu_wait.at_end", 0.0)]);
    }
}

#[test]
fn an_urgent_burst_that_is_withdrawn_at_once_preempts_nobody() {
    let (diary, report) = story(|diary| {
        let cpu = Cpu::builder("cpu").policy(Lowest::most_urgent()).build();
        diary.at(0, "a", cpu.run(5.secs()));
        diary.at(1, "gave up", async move {
            timeout(Span::ZERO, cpu.job().priority(1).run(1.secs())).await
        });
    });
    assert_eq!(diary, "gave up@1 a@5");
    assert_metrics(&report, &[("cpu.launches", 1.0)]);
}

#[test]
fn a_job_queues_afresh_after_a_withdrawal() {
    // a 0-1 and 1-3, when it gives up; b 3-4; a 4-5.
    let (diary, _) = story(|diary| {
        let cpu = Cpu::new("cpu");
        diary.at(0, "a", async move {
            let mut job = cpu.job();
            job.run(1.secs()).await;
            assert!(timeout(2.secs(), job.run(9.secs())).await.is_err());
            job.run(1.secs()).await;
        });
        diary.at(0, "b", cpu.run(1.secs()));
    });
    assert_eq!(diary, "b@4 a@5");
}
