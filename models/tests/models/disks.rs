//! Disks and job classes, on schedules worked by hand and against theory.

use sojourn::prelude::*;
use sojourn_models::computer::{Computer, Cpu, Disk, DiskGroup, Drive, JobClass};

use crate::support::{assert_covers, assert_metrics, failure, report_after, steady_state, story};

/// Seeks for 4 s, and then needs 1 s of latency and 2 s of transfer.
fn drive() -> Drive {
    Drive::new(2.secs()).seek(4.secs()).latency(1.secs())
}

fn on_channel(count: usize) -> DiskGroup {
    DiskGroup::on_channel("disk", count, drive(), Resource::new("channel", 1))
}

async fn with_priority(priority: i32, io: impl Future) {
    set_priority(priority);
    io.await;
}

#[test]
fn a_disk_does_one_io_at_a_time() {
    let (diary, report) = story(|diary| {
        let disk = Disk::new("disk", drive());
        diary.at(0, "a", disk.io());
        diary.at(1, "b", disk.io());
        diary.at(2, "one waits", async move { assert_eq!(disk.waiting(), 1) });
        diary.at(21, "c", disk.io());
    });
    assert_eq!(diary, "one waits@2 a@7 b@14 c@28");
    assert_metrics(
        &report,
        &[("disk.utilization", 0.75), ("disk.wait.total_wait", 6.0)],
    );
}

#[test]
fn disks_without_a_channel_work_side_by_side() {
    let (diary, _) = story(|diary| {
        let disks = DiskGroup::new("disk", 2, drive());
        diary.at(0, "a", disks.io(0));
        diary.at(0, "b", disks.io(1));
        diary.at(0, "c", disks.io(0));
    });
    assert_eq!(diary, "a@7 b@7 c@14");
}

#[test]
fn on_a_channel_seeks_overlap_and_transfers_do_not() {
    // a seeks 0-4 and has the channel 4-7. b seeks 1-5 and has it 7-10.
    let (diary, report) = story(|diary| {
        let disks = on_channel(2);
        diary.at(0, "a", disks.io(0));
        diary.at(1, "b", disks.io(1));
    });
    assert_eq!(diary, "a@7 b@10");
    assert_metrics(
        &report,
        &[
            ("channel.utilization", 0.6),
            ("channel.grants", 4.0),
            ("disk.1.utilization", 0.9),
        ],
    );
}

#[test]
fn a_seek_cannot_start_while_the_channel_is_busy() {
    // a has the channel 4-7, so b seeks 7-11.
    let (diary, _) = story(|diary| {
        let disks = on_channel(2);
        diary.at(0, "a", disks.io(0));
        diary.at(5, "b", disks.io(1));
    });
    assert_eq!(diary, "a@7 b@14");
}

#[test]
fn a_disk_serves_by_priority_and_then_by_arrival() {
    let (diary, _) = story(|diary| {
        let disk = Disk::new("disk", drive());
        diary.at(0, "a", disk.io());
        diary.at(1, "b", disk.io());
        diary.at(2, "x", with_priority(1, disk.io()));
        diary.at(3, "y", with_priority(1, disk.io()));
    });
    assert_eq!(diary, "a@7 x@14 y@21 b@28");
}

#[test]
fn a_channel_serves_by_priority() {
    // b and x end their seeks at 5 and 6, while a transfers.
    let (diary, _) = story(|diary| {
        let disks = on_channel(3);
        diary.at(0, "a", disks.io(0));
        diary.at(1, "b", disks.io(1));
        diary.at(2, "x", with_priority(1, disks.io(2)));
    });
    assert_eq!(diary, "a@7 x@10 b@13");
}

#[test]
fn an_io_that_is_given_up_frees_its_disk_and_the_channel() {
    let (diary, _) = story(|diary| {
        let disks = on_channel(1);
        diary.at(0, "gave up", timeout(5.secs(), disks.io(0)));
        diary.at(1, "b", disks.io(0));
    });
    assert_eq!(diary, "gave up@5 b@12");
}

#[test]
fn a_disk_that_does_not_exist_is_named() {
    let message = failure(async { on_channel(2).io(2).await });
    assert_eq!(message, "there is no disk 2: they are numbered 0 to 1");
}

#[test]
fn a_request_is_loops_of_a_burst_and_an_io() {
    // Each cycle thinks for 4 s, and takes 2 * (1 + 7) s.
    let report = report_after(100.secs(), || {
        let class = JobClass::closed(1, 4.secs())
            .loops(2)
            .instructions(1_000_000_000);
        class.start("a", Computer::new(Cpu::new("cpu")).disks(on_channel(1)));
    });
    assert_metrics(
        &report,
        &[
            ("jobs.a.completed", 5.0),
            ("jobs.a.response.mean", 16.0),
            ("jobs.a.population.mean", 0.8),
            ("cpu.utilization", 0.1),
            ("disk.0.utilization", 0.7),
        ],
    );
}

#[test]
fn a_closed_class_follows_the_machine_repairman_formula() {
    // With 4 users and service / think = 1/4, the disk is idle with the chance
    // 1 / Σ 4! / (4 - k)! / 4^k = 1 / (1 + 1 + 3/4 + 3/8 + 3/32) = 32/103.
    let report = steady_state(10_000.secs(), || {
        let disks = DiskGroup::new("disk", 1, Drive::new(Dist::exp(1.secs())));
        JobClass::closed(4, Dist::exp(4.secs()))
            .start("a", Computer::new(Cpu::new("cpu")).disks(disks));
    });
    let throughput = 71.0 / 103.0;
    assert_covers(&report, "disk.0.utilization", throughput);
    assert_covers(&report, "jobs.a.throughput", throughput);
    assert_covers(&report, "jobs.a.response.mean", 4.0 / throughput - 4.0);
}

#[test]
fn an_open_class_spreads_evenly_over_the_disks() {
    // Each of three disks is an M/M/1 queue with ρ = 1/3.
    let report = steady_state(10_000.secs(), || {
        let disks = DiskGroup::new("disk", 3, Drive::new(Dist::exp(1.secs())));
        JobClass::open(Dist::exp(1.secs())).start("a", Computer::new(Cpu::new("cpu")).disks(disks));
    });
    for disk in 0..3 {
        assert_covers(&report, &format!("disk.{disk}.utilization"), 1.0 / 3.0);
    }
    assert_covers(&report, "jobs.a.response.mean", 1.5);
}

#[test]
fn an_io_that_finds_the_disk_idle_yields_only_to_a_more_urgent_one_of_its_instant() {
    let (diary, _) = story(|diary| {
        let disk = Disk::new("disk", Drive::new(1.secs()));
        for (name, priority) in [("first", 0), ("second", 0), ("urgent", 1)] {
            diary.at(5, name, async move {
                set_priority(priority);
                disk.io().await;
            });
        }
    });
    assert_eq!(diary, "urgent@6 first@7 second@8");
}
