//! Quotas of CPU time.

use sojourn::prelude::*;
use sojourn_models::computer::*;

use crate::support::{assert_metrics, every_policy, report_after, story};

async fn member(cpu: Cpu, seconds: u32) {
    cpu.job().class("pod").run(seconds.secs()).await;
}

fn limited(cores: usize, runtime: u32, period: u32) -> Cpu {
    let quota = Quota::new("pod", runtime.secs(), period.secs());
    let scheduler = Quotas::new(Fcfs::default()).quota(quota);
    Cpu::builder("cpu")
        .count(cores)
        .scheduler(scheduler)
        .build()
}

#[test]
fn jobs_on_several_cores_use_up_their_quota_together() {
    // Both run 0-2 and 10-11. Another class has a core meanwhile.
    let (diary, report) = story(|diary| {
        let cpu = limited(2, 4, 10);
        diary.at(0, "a", member(cpu, 3));
        diary.at(0, "b", member(cpu, 4));
        diary.at(1, "free", cpu.run(5.secs()));
    });
    assert_eq!(diary, "free@7 a@11 b@12");
    let expected = [
        ("quotas.pod.throttled", 8.0),
        ("quotas.pod.throttles", 1.0),
        ("quotas.pod.used", 7.0 / 12.0),
    ];
    assert_metrics(&report, &expected);
}

#[test]
fn periods_count_from_zero_and_unused_time_is_not_saved() {
    // 38-40, then 40-44 in a new period, and 50-51.
    let (diary, _) = story(|diary| diary.at(38, "a", member(limited(1, 4, 10), 7)));
    assert_eq!(diary, "a@51");
}

#[test]
fn a_burst_that_ends_with_the_runtime_is_not_throttled() {
    let (diary, report) = story(|diary| diary.at(0, "a", member(limited(1, 4, 10), 4)));
    assert_eq!(diary, "a@4");
    assert_metrics(&report, &[("quotas.pod.throttles", 0.0)]);
}

#[test]
fn a_job_that_keeps_its_core_between_bursts_is_held_back_too() {
    let (diary, _) = story(|diary| {
        let mut job = limited(1, 4, 10).job().class("pod");
        diary.at(0, "a", async move {
            job.run(4.secs()).await;
            job.run(1.secs()).await;
        });
    });
    assert_eq!(diary, "a@11");
}

#[test]
fn throttled_time_ends_when_the_burst_is_withdrawn() {
    let (_, report) = story(|diary| {
        let cpu = limited(1, 4, 10);
        diary.at(
            0,
            "a",
            async move { timeout(6.secs(), member(cpu, 9)).await },
        );
        diary.at(9, "end", async {});
    });
    assert_metrics(&report, &[("quotas.pod.throttled", 2.0)]);
}

#[test]
fn busy_jobs_get_exactly_their_quota_under_every_policy() {
    for (name, policy) in every_policy()
        .into_iter()
        .filter(|(name, _)| *name != "sharing")
    {
        let report = report_after(100.secs(), || {
            let quota = Quota::new("pod", 1200.millis(), 1.secs()).classes(["a", "b"]);
            let scheduler = Quotas::new(PerCoreQueues::new(policy)).quota(quota);
            let cpu = Cpu::builder("cpu").count(3).scheduler(scheduler).build();
            let class = JobClass::closed(3, Span::ZERO).burst(Dist::exp(300.millis()));
            (class.start("a", cpu), class.start("b", cpu))
        });
        // Each period can run over by less than a nanosecond on each core.
        assert!(
            (report["cpu.user"] - 120.0).abs() < 3e-7,
            "{name}: {}",
            report["cpu.user"]
        );
    }
}

#[test]
fn bursts_that_are_released_together_take_the_idle_core_and_preempt_too() {
    let (diary, _) = story(|diary| {
        let quota = Quota::new("pod", 4.secs(), 10.secs());
        let scheduler = Quotas::new(PreemptivePriority::default()).quota(quota);
        let cpu = Cpu::builder("cpu").count(2).scheduler(scheduler).build();
        for name in ["a", "b"] {
            diary.at(0, name, async move {
                cpu.job().class("pod").priority(1).run(3.secs()).await
            });
        }
        diary.at(0, "low", cpu.run(20.secs()));
    });
    // `low` runs from 2 to 10 s, and from 11 s on.
    assert_eq!(diary, "a@11 b@11 low@23");
}
