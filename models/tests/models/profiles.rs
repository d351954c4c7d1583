//! Job profiles over CPUs, locks, disks and links.

use futures::future::join;
use sojourn::prelude::*;
use sojourn_models::computer::*;
use sojourn_models::network::{HalfDuplex, Link, LinkSpec, Side};

use crate::support::{
    assert_covers, assert_metrics, every_policy, report_after, steady_state, story,
};

#[test]
fn total_work_is_the_same_under_every_policy() {
    let totals = every_policy().map(|(name, policy)| {
        let (_, report) = story(|_| {
            let cpu = Cpu::builder("cpu").policy(policy()).build();
            let drive = Drive::new(Dist::exp(50.millis())).seek(Dist::exp(20.millis()));
            let disks = DiskGroup::new("disk", 2, drive);
            let link = Link::named(
                "link",
                &LinkSpec::time_each(Dist::exp(30.millis())).loss(0.2),
            );
            let profile = move |mut rng: Draws| async move {
                for _ in 0..rng.between(1, 3) {
                    cpu.run(rng.exp(200.millis())).await;
                    join(disks.io(rng.pick(2)), link.transmit(100)).await;
                }
            };
            Workload::open("open", Dist::exp(1.secs()))
                .limit(200)
                .priority(1)
                .start(profile);
            Workload::closed("closed", 3, Dist::exp(1.secs()))
                .limit(200)
                .start(profile);
        });
        let disk = report["disk.0.mean_service"] * report["disk.0.ios"];
        (
            name,
            [report["cpu.user"], disk, report["link.busy"]],
            report["open.response.mean"],
        )
    });
    let (_, usual, response) = totals[0];
    for (name, work, _) in totals {
        // Sharing rounds each of some 800 ends to a nanosecond.
        let is_same = (0..3).all(|part| (work[part] - usual[part]).abs() < 1e-6);
        assert!(is_same, "{name}: {work:?}, not {usual:?}");
    }
    assert!(
        totals
            .iter()
            .any(|(_, _, other)| (other - response).abs() > 0.1)
    );
}

#[test]
fn a_job_class_with_loops_does_the_same_work_under_every_policy() {
    let work = every_policy().map(|(_, policy)| {
        let (_, report) = story(|_| {
            let cpu = Cpu::builder("cpu").policy(policy()).build();
            let class = JobClass::submitted()
                .loops(Dist::randint(1, 3))
                .burst(Dist::exp(1.secs()));
            let jobs = class.start("a", cpu);
            (0..50).for_each(|_| jobs.submit(|class| class));
        });
        report["cpu.user"]
    });
    assert!(
        work.iter().all(|other| (other - work[0]).abs() < 1e-6),
        "{work:?}"
    );
}

#[test]
fn a_scheduler_sees_the_class_period_and_deadline_of_a_workload() {
    let worst = |schedule: fn(CpuBuilder) -> CpuBuilder| {
        let report = report_after(39.secs(), || {
            let cpu = schedule(Cpu::builder("cpu")).build();
            Workload::periodic("slow", 20.secs())
                .deadline(4.secs())
                .start(move |_| cpu.run(3.secs()));
            Workload::periodic("fast", 10.secs()).start(move |_| cpu.run(2.secs()));
        });
        [report["slow.response.max"], report["fast.response.max"]]
    };
    assert_eq!(
        worst(|cpu| cpu.policy(RateMonotonic::default())),
        [5.0, 2.0]
    );
    assert_eq!(
        worst(|cpu| cpu.policy(EarliestDeadline::default())),
        [3.0, 5.0]
    );
    let limited = |cpu: CpuBuilder| {
        cpu.scheduler(Quotas::new(Fcfs::default()).quota(Quota::new("slow", 2.secs(), 5.secs())))
    };
    assert_eq!(worst(limited), [6.0, 4.0]);
}

#[test]
fn inheritance_through_a_chain_reaches_a_burst_that_waits() {
    // `low` is preempted at 2 s. At 3 s `high` lends it 4 by way of `link`, and it ends at 5 s.
    let (diary, _) = story(|diary| {
        let cpu = Cpu::builder("cpu")
            .policy(PreemptivePriority::default())
            .build();
        let [inner, outer] = ["inner", "outer"].map(|name| Lock::new(name).inheriting());
        let task = |start, name, priority, locks: Vec<Lock>, work: u32| {
            diary.at(start, name, async move {
                set_priority(priority);
                let mut held = Vec::new();
                for lock in locks {
                    held.push(lock.lock().await);
                }
                cpu.run(work.secs()).await;
            });
        };
        task(0, "low", 1, vec![inner], 4);
        task(1, "link", 2, vec![outer, inner], 1);
        task(2, "hog", 3, vec![], 10);
        task(3, "high", 4, vec![outer], 1);
    });
    assert_eq!(diary, "low@5 link@6 high@7 hog@16");
}

#[test]
fn a_job_that_unlocks_loses_its_core_to_one_that_the_ceiling_kept_out() {
    let (diary, _) = story(|diary| {
        let cpu = Cpu::builder("cpu")
            .policy(PreemptivePriority::default())
            .build();
        let lock = Lock::new("bus").ceiling(5);
        diary.at(0, "low", async move {
            let (mut job, held) = (cpu.job(), lock.lock().await);
            job.run(2.secs()).await;
            drop(held);
            job.run(2.secs()).await;
        });
        diary.at(1, "middle", async move {
            cpu.job().priority(3).run(1.secs()).await
        });
    });
    assert_eq!(diary, "middle@3 low@5");
}

/// A byte takes a second.
fn slow() -> LinkSpec {
    LinkSpec::baud(8)
}

#[test]
fn transfers_queue_with_messages_and_end_when_they_arrive() {
    let (diary, _) = story(|diary| {
        let (near, far) = (Mailbox::new("near"), Mailbox::new("far"));
        let link = Link::new(&slow().propagation(10.secs()), ("a", near), ("b", far));
        diary.at(0, "first", link.transmit(2));
        diary.at(0, "back", link.transmit_from(Side::B, 1));
        spawn_after(1.secs(), async move { link.send(Side::A, "message", 3) });
        diary.at(2, "second", link.transmit(1));
        spawn(async move { diary.note(far.recv().await) });
    });
    assert_eq!(diary, "back@11 first@12 message@15 second@16");
}

#[test]
fn a_transfer_that_is_given_up_leaves_the_queue_or_the_line() {
    for spec in [slow(), slow().protocol(HalfDuplex::new())] {
        let (diary, report) = story(|diary| {
            let link = Link::named("link", &spec);
            diary.at(0, "cut", timeout(3.secs(), link.transmit(9)));
            diary.at(1, "queued", timeout(1.secs(), link.transmit(9)));
            diary.at(1, "whole", link.transmit(2));
        });
        assert_eq!(diary, "queued@2 cut@3 whole@5");
        assert_metrics(&report, &[("link.busy", 5.0), ("link.messages", 1.0)]);
    }
}

#[test]
fn a_transfer_that_is_lost_is_sent_again() {
    // The tries are geometric: 2 s each, over a chance of 0.75.
    let report = steady_state(5_000.secs(), || {
        let link = Link::named("link", &slow().propagation(1.secs()).loss(0.25));
        Workload::closed("a", 1, Span::ZERO).start(move |_| link.transmit(1))
    });
    assert_covers(&report, "a.response.mean", 2.0 / 0.75);
}
