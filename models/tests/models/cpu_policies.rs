//! The built-in CPU policies against schedules worked by hand.

use sojourn::prelude::*;
use sojourn_models::computer::*;

use crate::support::{assert_metrics, report_after, story};

/// Name, arrival, work, priority and deadline.
type Plan = (&'static str, u32, u32, i32, u32);

const THREE: [Plan; 3] = [("a", 0, 5, 0, 20), ("b", 1, 3, 2, 10), ("c", 2, 1, 1, 30)];
const FOUR: [Plan; 4] = [
    ("a", 0, 6, 0, 20),
    ("b", 0, 4, 1, 30),
    ("c", 1, 5, 2, 10),
    ("d", 2, 1, 3, 40),
];

fn schedule(cpu: CpuBuilder, jobs: &[Plan]) -> String {
    let (ends, _) = story(|diary| {
        let cpu = cpu.build();
        for &(name, arrival, work, priority, deadline) in jobs {
            let mut job = cpu
                .job()
                .priority(priority)
                .deadline(deadline.secs().into());
            diary.at(arrival, name, async move { job.run(work.secs()).await });
        }
    });
    ends
}

fn under(policy: impl Policy) -> CpuBuilder {
    Cpu::builder("cpu").policy(policy)
}

/// The ends of `THREE` on one CPU, the same with a switch of 1 s, and those of `FOUR` on two CPUs.
#[track_caller]
fn assert_schedules<P: Policy>(policy: impl Fn() -> P, expected: [&str; 3]) {
    let ends = [
        schedule(under(policy()), &THREE),
        schedule(under(policy()).switch_cost(1.secs()), &THREE),
        schedule(under(policy()).count(2), &FOUR),
    ];
    assert_eq!(ends, expected);
}

#[test]
fn priority() {
    assert_schedules(
        Priority::default,
        ["a@5 b@8 c@9", "a@6 b@10 c@12", "b@4 d@5 a@6 c@10"],
    );
}

#[test]
fn preemptive_priority() {
    assert_schedules(
        PreemptivePriority::default,
        ["b@4 c@5 a@9", "b@5 c@7 a@13", "d@3 b@5 c@6 a@10"],
    );
}

#[test]
fn shortest_job_first() {
    assert_schedules(
        Sjf::default,
        ["a@5 c@6 b@9", "a@6 c@8 b@12", "b@4 d@5 a@6 c@10"],
    );
}

#[test]
fn shortest_remaining_time() {
    // On two CPUs, c arrives with just as much to do as a has left, and waits.
    assert_schedules(
        Srpt::default,
        ["c@3 b@5 a@9", "c@4 b@8 a@14", "d@3 b@4 a@7 c@9"],
    );
}

#[test]
fn preemptive_lcfs() {
    assert_schedules(
        LcfsPreemptive::default,
        ["c@3 b@5 a@9", "c@4 b@8 a@14", "d@3 b@5 c@6 a@10"],
    );
}

#[test]
fn earliest_deadline_first() {
    assert_schedules(
        EarliestDeadline::default,
        ["b@4 a@8 c@9", "b@5 a@11 c@13", "a@6 c@6 d@7 b@9"],
    );
}

#[test]
fn processor_sharing() {
    // With switches the work is 6, 4 and 2 s, of which 4.5, 3.5 and 2 are left at 2 s.
    assert_schedules(
        ProcessorSharing::default,
        ["c@5 b@8 a@9", "c@8 b@11 a@12", "d@4 b@6 a@8 c@8"],
    );
    assert_eq!(
        schedule(under(ProcessorSharing::limited_to(2)), &THREE),
        "b@7 a@9 c@9"
    );
}

#[test]
fn feedback() {
    let policy = || Feedback::new(1.secs(), 3);
    assert_eq!(schedule(under(policy()), &THREE), "c@3 b@7 a@9");
    // a has sunk when b comes, and is preempted at once in the middle of a quantum.
    let late = [("a", 0, 9, 0, 0), ("b", 4, 1, 0, 0)];
    assert_eq!(schedule(under(policy()), &late), "b@5 a@10");
    assert_eq!(
        schedule(under(policy()).switch_cost(1.secs()), &late),
        "b@6 a@13"
    );
    // On two CPUs the victim is the one that has sunk further.
    let two = [("a", 0, 9, 0, 0), ("b", 2, 4, 0, 0), ("c", 4, 1, 0, 0)];
    assert_eq!(schedule(under(policy()).count(2), &two), "c@5 b@6 a@10");
}

#[test]
fn a_boost_saves_a_job_from_starving() {
    let mut jobs = vec![("long", 0, 2, 0, 0)];
    jobs.extend((1..=9).map(|arrival| ("short", arrival, 1, 0, 0)));
    let policy = || Feedback::new(1.secs(), 2);
    assert!(schedule(under(policy()), &jobs).ends_with("long@11"));
    // At 5 s it joins the top level, behind the arrival of that instant.
    assert!(schedule(under(policy().boost(5.secs())), &jobs).contains("long@7"));
}

#[test]
fn feedback_counts_a_jobs_time_over_its_bursts() {
    let (ends, _) = story(|diary| {
        let cpu = under(Feedback::new(2.secs(), 2)).build();
        diary.at(0, "old", async move {
            let mut job = cpu.job();
            for _ in 0..4 {
                job.run(1.secs()).await;
                job.leave();
            }
        });
        diary.at(2, "new", cpu.run(2.secs()));
    });
    assert_eq!(ends, "new@4 old@6");
}

#[test]
fn a_weighted_fair_newcomer_starts_level() {
    let policy = || under(WeightedFair::new(1.secs()));
    assert_eq!(schedule(policy(), &THREE), "c@3 b@7 a@9");
    // b has saved nothing up, so they alternate from 10 s.
    assert_eq!(
        schedule(policy(), &[("a", 0, 20, 0, 0), ("b", 10, 5, 0, 0)]),
        "b@19 a@25"
    );
}

/// The CPU time of endless jobs with these weights, in 6000 s.
fn shares<P: Policy>(policy: impl Fn() -> P, cpus: usize, weights: &[u32]) -> Vec<f64> {
    let report = report_after(6000.secs(), || {
        let cpu = under(policy()).count(cpus).build();
        for (index, weight) in weights.iter().enumerate() {
            let mut job = cpu
                .job()
                .weight(*weight)
                .charge_to(Level::new(index.to_string(), 0.0));
            spawn(async move { job.run(1.days()).await });
        }
    });
    (0..weights.len())
        .map(|index| 6000.0 * report[&*format!("{index}.mean")])
        .collect()
}

#[track_caller]
fn assert_near(shares: Vec<f64>, expected: &[f64], tolerance: f64) {
    let is_near = |(share, expected): (&f64, &f64)| (share - expected).abs() <= tolerance;
    assert!(shares.iter().zip(expected).all(is_near), "{shares:?}");
}

#[test]
fn weighted_fair_shares_are_right_to_a_few_quanta() {
    let policy = || WeightedFair::new(1.secs());
    assert_near(
        shares(policy, 1, &[1, 2, 3]),
        &[1000.0, 2000.0, 3000.0],
        1.0,
    );
    assert_near(
        shares(policy, 2, &[1, 1, 2, 2]),
        &[2000.0, 2000.0, 4000.0, 4000.0],
        3.0,
    );
    // No job can use more than one CPU.
    assert_near(
        shares(policy, 2, &[1, 2, 100]),
        &[2000.0, 4000.0, 6000.0],
        3.0,
    );
}

#[test]
fn lottery_shares_are_binomial() {
    // Four standard deviations of 6000 draws are at most 155.
    let policy = || Lottery::new(1.secs(), Stream::new("lottery"));
    assert_near(
        shares(policy, 1, &[1, 1, 4]),
        &[1000.0, 1000.0, 4000.0],
        155.0,
    );
    // On two CPUs each of three equals is left out a third of the time.
    assert_near(shares(policy, 2, &[1, 1, 1]), &[4000.0; 3], 155.0);
}

#[test]
fn a_class_counts_its_late_requests() {
    let report = report_after(10.secs(), || {
        let jobs = JobClass::submitted()
            .burst(2.secs())
            .deadline(4.secs())
            .start("a", Cpu::new("cpu"));
        (0..4).for_each(|_| jobs.submit(|class| class));
    });
    assert_metrics(&report, &[("jobs.a.late", 0.5)]);
}
