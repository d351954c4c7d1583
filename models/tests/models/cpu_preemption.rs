//! A modeller's preemptive policies, on schedules worked by hand.

use sojourn::prelude::*;
use sojourn_models::computer::Cpu;

use crate::support::{Lowest, assert_metrics, story};

/// Runs bursts of (name, arrival, priority, seconds) under preemptive priorities.
fn by_priority(cpus: usize, bursts: &[(&'static str, u32, i32, u32)]) -> (String, f64) {
    let (diary, report) = story(|diary| {
        let cpu = Cpu::builder("cpu").count(cpus);
        let cpu = cpu.policy(Lowest::most_urgent()).build();
        for &(name, arrival, priority, seconds) in bursts {
            diary.at(arrival, name, async move {
                set_priority(priority);
                cpu.run(seconds.secs()).await;
            });
        }
    });
    (diary, report["cpu.preemptions"])
}

#[test]
fn the_least_urgent_burst_is_the_victim_on_whichever_cpu() {
    // Each order of arrival puts `low` on another CPU. It loses 5-7.
    for [low, mid, high] in [[0, 1, 2], [1, 0, 2], [2, 1, 0]] {
        let (diary, preemptions) = by_priority(
            3,
            &[
                ("low", low, 1, 10 - low),
                ("mid", mid, 2, 10 - mid),
                ("high", high, 3, 11 - high),
                ("top", 5, 4, 2),
            ],
        );
        assert_eq!((&*diary, preemptions), ("top@7 mid@10 high@11 low@12", 1.0));
    }
}

#[test]
fn two_arrivals_at_once_take_the_two_least_urgent() {
    // x has 1-3 and y 1-4. b resumes at 3, and a at 4.
    let (diary, preemptions) = by_priority(
        3,
        &[
            ("a", 0, 1, 10),
            ("b", 0, 2, 10),
            ("c", 0, 3, 10),
            ("x", 1, 5, 2),
            ("y", 1, 6, 3),
        ],
    );
    assert_eq!((&*diary, preemptions), ("x@3 y@4 c@10 b@12 a@13", 2.0));
}

#[test]
fn of_two_arrivals_at_once_the_more_urgent_gets_the_only_victim() {
    // y 1-2, x 2-4, a 4-13.
    let (diary, preemptions) = by_priority(
        2,
        &[
            ("a", 0, 1, 10),
            ("top", 0, 9, 10),
            ("x", 1, 5, 2),
            ("y", 1, 6, 1),
        ],
    );
    assert_eq!((&*diary, preemptions), ("y@2 x@4 top@10 a@13", 1.0));
}

#[test]
fn nobody_is_preempted_while_a_cpu_is_idle() {
    let (diary, preemptions) = by_priority(2, &[("low", 0, 1, 5), ("high", 1, 2, 1)]);
    assert_eq!((&*diary, preemptions), ("high@2 low@5", 0.0));
}

#[test]
fn nobody_is_preempted_when_a_cpu_frees_at_that_instant() {
    let (diary, preemptions) =
        by_priority(2, &[("low", 0, 1, 9), ("mid", 0, 2, 3), ("high", 3, 3, 1)]);
    assert_eq!((&*diary, preemptions), ("mid@3 high@4 low@9", 0.0));
}

#[test]
fn a_burst_that_ends_as_a_more_urgent_one_arrives_is_done() {
    let (diary, preemptions) = by_priority(1, &[("low", 0, 1, 3), ("high", 3, 2, 1)]);
    assert_eq!((&*diary, preemptions), ("low@3 high@4", 0.0));
}

#[test]
fn equals_do_not_preempt() {
    let (diary, preemptions) = by_priority(1, &[("a", 0, 1, 3), ("b", 1, 1, 1)]);
    assert_eq!((&*diary, preemptions), ("a@3 b@4", 0.0));
}

#[test]
fn a_policy_sees_what_is_left_of_a_running_burst() {
    // At 3, a has 2 s left and b must wait. At 6, b has 2 s left and c preempts it.
    let (diary, _) = story(|diary| {
        let cpu = Cpu::builder("cpu")
            .policy(Lowest::shortest_remaining())
            .build();
        diary.at(0, "a", cpu.run(5.secs()));
        diary.at(3, "b", cpu.run(3.secs()));
        diary.at(6, "c", cpu.run(1.secs()));
    });
    assert_eq!(diary, "a@5 c@7 b@9");
}

#[test]
fn an_arrival_between_two_bursts_of_a_job_is_compared_with_the_second() {
    // a 0-2, b 2-3, a 3-13.
    let (diary, _) = story(|diary| {
        let cpu = Cpu::builder("cpu")
            .policy(Lowest::shortest_remaining())
            .build();
        diary.at(0, "a", async move {
            let mut job = cpu.job();
            job.run(2.secs()).await;
            job.run(10.secs()).await;
        });
        diary.at(2, "b", cpu.run(1.secs()));
    });
    assert_eq!(diary, "b@3 a@13");
}

#[test]
fn a_switch_that_another_user_interrupts_is_lost() {
    // Switch to low 0-1, switch to high 1-3, high 3-4, switch to low 4-6, low 6-7.
    let (diary, report) = story(|diary| {
        let cpu = Cpu::builder("cpu").policy(Lowest::most_urgent());
        let cpu = cpu.switch_cost(2.secs()).build();
        diary.at(0, "low", cpu.run(1.secs()));
        diary.at(1, "high", async move {
            cpu.job().priority(1).run(1.secs()).await
        });
    });
    assert_eq!(diary, "high@4 low@7");
    assert_metrics(&report, &[("cpu.overhead", 5.0), ("cpu.launches", 2.0)]);
}
