//! The scheduler of Linux. Schedules are worked by hand, with a slice of 3 s; `v` is a virtual time.

use sojourn::Lock;
use sojourn::prelude::*;
use sojourn_models::computer::*;

use crate::support::{Diary, assert_metrics, report_after, story};

fn linux(cores: usize, tick: u32) -> Cpu {
    let scheduler = Linux::new().slice(3.secs()).tick(tick.secs());
    Cpu::builder("cpu")
        .count(cores)
        .scheduler(scheduler)
        .build()
}

fn usual(cores: usize) -> Cpu {
    Cpu::builder("cpu")
        .count(cores)
        .scheduler(Linux::new())
        .build()
}

fn hog() -> JobClass {
    JobClass::closed(1, Span::ZERO).burst(1.millis())
}

/// The share of a core that a [`hog`] had.
fn share(report: &Report, class: &str) -> f64 {
    report[format!("jobs.{class}.throughput").as_str()] / 1000.0
}

async fn run(mut job: Job, work: Span) {
    job.run(work).await;
}

async fn real_time(job: Job, policy: ThreadPolicy, priority: i32, work: Span) {
    sojourn::set_priority(priority);
    run(job.thread_policy(policy), work).await;
}

/// Runs for `first` seconds, sleeps for `pause`, and runs for one more.
async fn sleeper(cpu: Cpu, first: u32, pause: u32) {
    let mut job = cpu.job();
    job.run(first.secs()).await;
    job.leave();
    hold(pause.secs()).await;
    job.run(1.secs()).await;
}

#[test]
fn the_end_of_a_slice_is_noticed_at_a_tick() {
    // Turns of 3 s, and then of 4 s.
    for (tick, expected) in [(1, "a@13 b@14"), (4, "a@11 b@14")] {
        let (diary, _) = story(|diary| {
            let cpu = linux(1, tick);
            diary.at(0, "a", cpu.run(7.secs()));
            diary.at(0, "b", cpu.run(7.secs()));
        });
        assert_eq!(diary, expected);
    }
}

#[test]
fn a_newcomer_waits_within_a_slice_and_preempts_after_it() {
    // The first tick is at 5 s.
    for (start, expected) in [(1, "b@6 a@11"), (4, "b@5 a@11")] {
        let (diary, _) = story(|diary| {
            let cpu = linux(1, 5);
            diary.at(0, "a", cpu.run(10.secs()));
            diary.at(start, "b", cpu.run(1.secs()));
        });
        assert_eq!(diary, expected);
    }
}

#[test]
fn a_thread_that_is_owed_time_keeps_its_lag_while_it_sleeps() {
    // `s` runs 3-4, and leaves at v = 1 with the mean at 2. At 5 the hog has v = 4, so `s` is placed at 2.
    // The hog is then not eligible, although it is within its slice.
    let (diary, _) = story(|diary| {
        let cpu = linux(1, 1);
        diary.at(0, "hog", cpu.run(20.secs()));
        diary.at(0, "s", sleeper(cpu, 1, 1));
    });
    assert_eq!(diary, "s@6 hog@22");
}

#[test]
fn a_thread_that_ran_ahead_pays_in_the_queue_while_it_sleeps() {
    // `s` stays at v = 2, which the hog reaches as it wakes. So it runs when the hog's slice ends at 5.
    // Had it left with its lag of -1, it would not be eligible until 6.
    let (diary, _) = story(|diary| {
        let cpu = linux(1, 1);
        diary.at(0, "s", sleeper(cpu, 2, 2));
        diary.at(0, "hog", cpu.run(20.secs()));
    });
    assert_eq!(diary, "s@6 hog@23");
}

#[test]
fn shares_go_by_nice_level() {
    let levels = [
        (-20, 88761.0),
        (-5, 3121.0),
        (0, 1024.0),
        (5, 335.0),
        (10, 110.0),
        (19, 15.0),
    ];
    for pair in levels.windows(2) {
        let report = report_after(1.mins(), || {
            let cpu = usual(1);
            hog().nice(pair[0].0).start("heavy", cpu);
            hog().nice(pair[1].0).start("light", cpu);
        });
        // The kernel's weights are within 1.8% of powers of 1.25, and their ratios here within 2.5%.
        let expected = pair[1].1 / (pair[0].1 + pair[1].1);
        let light = share(&report, "light");
        assert!((light / expected - 1.0).abs() < 0.025, "{pair:?}: {light}");
    }
}

#[test]
fn an_idle_thread_gives_way_at_once_and_a_batch_thread_never_preempts() {
    let (diary, _) = story(|diary| {
        let cpu = linux(1, 5);
        diary.at(
            0,
            "idle",
            run(cpu.job().thread_policy(ThreadPolicy::Idle), 4.secs()),
        );
        diary.at(1, "normal", cpu.run(1.secs()));
    });
    assert_eq!(diary, "normal@2 idle@5");
    // The normal thread has been outweighed by `batch` since 1, but keeps the core for its slice.
    let (diary, _) = story(|diary| {
        let cpu = linux(1, 1);
        diary.at(0, "normal", cpu.run(4.secs()));
        diary.at(
            1,
            "batch",
            run(
                cpu.job().thread_policy(ThreadPolicy::Batch).nice(-20),
                1.secs(),
            ),
        );
    });
    assert_eq!(diary, "batch@4 normal@5");
}

#[test]
fn a_tick_that_can_change_nothing_is_no_event() {
    let turns = |work: Span| {
        let mut sim = Simulation::new();
        sim.enter(|| {
            let cpu = usual(2);
            spawn(cpu.run(work));
            spawn(cpu.run(work));
        });
        sim.run().unwrap();
        sim.report()["cpu_wait.entries"]
    };
    assert_eq!(turns(1.days()), 2.0);
}

#[test]
fn real_time_threads_go_first_by_priority_and_a_preempted_one_keeps_its_place() {
    let (diary, _) = story(|diary| {
        let cpu = usual(1);
        let fifo =
            |priority, work: u32| real_time(cpu.job(), ThreadPolicy::Fifo, priority, work.secs());
        diary.at(0, "fair", run(cpu.job().nice(-20), 2.secs()));
        diary.at(1, "a", fifo(10, 4));
        diary.at(2, "b", fifo(10, 1));
        diary.at(3, "urgent", fifo(20, 1));
    });
    assert_eq!(diary, "urgent@4 a@6 b@7 fair@8");
}

#[test]
fn round_robin_threads_take_turns_of_100_ms() {
    let (diary, _) = story(|diary| {
        let cpu = usual(1);
        for name in ["a", "b"] {
            diary.at(
                0,
                name,
                real_time(cpu.job(), ThreadPolicy::RoundRobin, 1, 250.millis()),
            );
        }
    });
    assert_eq!(diary, "a@0.45 b@0.5");
}

#[test]
fn a_real_time_thread_takes_the_core_with_the_least_urgent_work() {
    let (diary, _) = story(|diary| {
        let cpu = usual(2);
        let fifo =
            |priority, work: u32| real_time(cpu.job(), ThreadPolicy::Fifo, priority, work.secs());
        diary.at(0, "low", fifo(1, 5));
        diary.at(0, "fair", cpu.run(5.secs()));
        diary.at(1, "high", fifo(2, 2));
    });
    assert_eq!(diary, "high@3 low@5 fair@7");
}

#[test]
fn a_fair_thread_that_holds_a_lock_inherits_real_time() {
    let inversion = |diary: Diary, lock: Lock| {
        let cpu = usual(1);
        diary.at(0, "holder", async move {
            let _guard = lock.lock().await;
            cpu.run(3.secs()).await;
        });
        diary.at(
            1,
            "middle",
            real_time(cpu.job(), ThreadPolicy::Fifo, 1, 10.secs()),
        );
        diary.at(2, "urgent", async move {
            sojourn::set_priority(2);
            let _guard = lock.lock().await;
            real_time(cpu.job(), ThreadPolicy::Fifo, 2, 1.secs()).await;
        });
    };
    let plain = story(|diary| inversion(diary, Lock::new("lock"))).0;
    assert_eq!(plain, "middle@11 holder@13 urgent@14");
    let inheriting = story(|diary| inversion(diary, Lock::new("lock").inheriting())).0;
    assert_eq!(inheriting, "holder@4 urgent@5 middle@14");
}

#[test]
fn a_core_that_falls_idle_takes_a_waiting_thread_that_may_use_it() {
    // `c` queues behind `a` on core 0, and core 1 is free from 1.
    for (allowed, expected) in [(vec![0, 1], "b@1 a@2 c@3"), (vec![0], "b@1 a@2 c@4")] {
        let (diary, _) = story(|diary| {
            let cpu = linux(2, 1);
            diary.at(0, "a", run(cpu.job().cores([0]), 2.secs()));
            diary.at(0, "b", run(cpu.job().cores([1]), 1.secs()));
            diary.at(0, "c", run(cpu.job().cores(allowed), 2.secs()));
        });
        assert_eq!(diary, expected);
    }
}

#[test]
fn three_threads_share_two_cores_evenly() {
    let report = report_after(1.mins(), || {
        let cpu = usual(2);
        ["a", "b", "c"].map(|name| hog().start(name, cpu))
    });
    assert_metrics(&report, &[("cpu.utilization", 1.0)]);
    for name in ["a", "b", "c"] {
        // Without balancing, they would have 1, 1/2 and 1/2.
        let share = share(&report, name);
        assert!((share - 2.0 / 3.0).abs() < 0.05, "{name}: {share}");
    }
}

#[test]
fn a_fair_thread_leaves_a_core_that_a_real_time_one_keeps() {
    let report = report_after(10.secs(), || {
        let cpu = usual(2);
        let threads = ["a", "b"].map(|name| hog().start(name, cpu));
        spawn_after(
            1.millis(),
            real_time(cpu.job(), ThreadPolicy::Fifo, 1, 1.days()),
        );
        threads
    });
    for name in ["a", "b"] {
        let share = share(&report, name);
        assert!((share - 0.5).abs() < 0.01, "{name}: {share}");
    }
}

#[test]
fn a_quota_leaves_the_rest_to_others() {
    let report = report_after(10.secs(), || {
        let scheduler =
            Quotas::new(Linux::new()).quota(Quota::new("pod", 20.millis(), 100.millis()));
        let cpu = Cpu::builder("cpu").scheduler(scheduler).build();
        ["pod", "free"].map(|name| hog().start(name, cpu))
    });
    // To the last burst.
    assert!(
        (share(&report, "pod") - 0.2).abs() < 2e-4 && (share(&report, "free") - 0.8).abs() < 2e-4
    );
}

#[test]
fn random_loads_are_served_exactly() {
    // The loads' times are whole seconds, or near that.
    let linux = || Linux::new().slice(700.millis()).tick(1.secs());
    let check = || SchedulerCheck::new().affinity();
    check().run(linux);
    check().run(|| SystemFirst::new(linux()));
    let quota = || Quota::new("pod", 2.secs(), 5.secs());
    (check().classes(["pod", "free"])).run(|| Quotas::new(linux()).quota(quota()));
}

#[test]
fn random_mixes_of_policies_get_all_their_work_done() {
    use ThreadPolicy::*;
    for seed in 0..200 {
        let mut sim = Simulation::seeded(seed);
        let total = sim.enter(|| {
            let (random, mut total) = (Stream::new("mix"), Span::ZERO);
            let count = 1 + random.pick(3);
            let quota = Quota::new("pod", 3.millis(), 10.millis());
            let scheduler = SystemFirst::new(Quotas::new(Linux::new()).quota(quota));
            let cpu = Cpu::builder("cpu")
                .count(count)
                .scheduler(scheduler)
                .build();
            let lock = Lock::new("lock").inheriting();
            for _ in 0..8 {
                let mut job = (cpu.job().class(["pod", "free"][random.pick(2)]))
                    .thread_policy([Normal, Normal, Batch, Idle, Fifo, RoundRobin][random.pick(6)])
                    .nice(random.pick(40) as i32 - 20);
                if random.pick(3) == 0 {
                    job = job.cores([random.pick(count)]);
                }
                let (priority, millis) =
                    (random.pick(3) as i32, || (random.pick(6) as u32).millis());
                let steps = [(); 6].map(|()| (millis(), millis(), random.pick(3) == 0));
                total += steps.iter().map(|step| step.0).sum::<Span>();
                spawn(async move {
                    sojourn::set_priority(priority);
                    for (work, pause, locks) in steps {
                        let guard = if locks { Some(lock.lock().await) } else { None };
                        job.run(work).await;
                        drop(guard);
                        job.leave();
                        hold(pause).await;
                    }
                });
            }
            total
        });
        sim.run()
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert_metrics(&sim.report(), &[("cpu.user", total.as_secs())]);
    }
}
