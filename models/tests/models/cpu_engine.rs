//! What holds under every scheduler, and the hooks through which one acts.

use futures::join;
use sojourn::prelude::*;
use sojourn_models::computer::*;

use crate::support::{Diary, Lowest, assert_metrics, every_policy, story, system_burst};

#[test]
fn a_policy_gives_the_same_schedule_boxed_or_not() {
    let ends = |schedule: fn(CpuBuilder) -> CpuBuilder| {
        let (diary, _) = story(|diary| {
            let cpu = schedule(Cpu::builder("cpu").count(2)).build();
            let disk = Disk::new("disk", Drive::new(1.secs()));
            for (name, start, does_io) in [("a", 3, true), ("b", 4, false), ("c", 0, true)] {
                diary.at(start, name, async move {
                    cpu.run(3.secs()).await;
                    if does_io {
                        disk.io().await;
                    }
                    cpu.run(3.secs()).await;
                });
            }
        });
        diary
    };
    let plain = ends(|cpu| cpu.policy(Fcfs::default()));
    assert_eq!(
        plain,
        ends(|cpu| cpu.policy(Box::new(Fcfs::default()) as Box<dyn Policy>))
    );
    // `c` has a core again at 6 s. `a` and `b` both ask at 7 s, and get one at 7 and at 9 s.
    assert!(
        ["c@9 a@10 b@12", "c@9 b@10 a@12"].contains(&plain.as_str()),
        "{plain}"
    );
}

#[test]
fn feedback_demotes_a_process_that_loops_over_short_bursts() {
    Simulation::new()
        .block_on(async {
            let cpu = Cpu::builder("cpu")
                .policy(Feedback::new(10.millis(), 3))
                .build();
            for _ in 0..4 {
                spawn(async move {
                    loop {
                        cpu.run(9.millis()).await;
                        hold(1.millis()).await;
                    }
                });
            }
            hold(1.secs()).await;
            for _ in 0..20 {
                let asked = now();
                spawn(cpu.run(2.millis())).await;
                assert_eq!(now() - asked, 2.millis(), "it preempts the hogs at once");
                hold(13.millis()).await;
            }
        })
        .unwrap();
}

#[test]
fn a_burst_that_ends_at_its_timeout_is_in_time() {
    for (name, policy) in every_policy() {
        let is_in_time = Simulation::new().block_on(async move {
            let cpu = Cpu::builder("cpu").policy(policy()).build();
            timeout(1.secs(), cpu.run(1.secs())).await.is_ok()
        });
        assert!(is_in_time.unwrap(), "{name}");
    }
}

#[test]
fn a_boost_comes_at_its_time() {
    // At 50 s `long` is 20 s into a quantum of 40 s. The boost starts one of 10 s, in which `short` waits.
    let (diary, _) = story(|diary| {
        let policy = Feedback::new(10.secs(), 3).boost(50.secs());
        let cpu = Cpu::builder("cpu").policy(policy).build();
        diary.at(0, "long", cpu.run(100.secs()));
        diary.at(52, "short", cpu.run(1.secs()));
    });
    assert_eq!(diary, "short@61 long@101");
}

#[test]
fn bursts_that_one_process_asks_for_side_by_side_run_side_by_side() {
    let (diary, _) = story(|diary| {
        let cpu = Cpu::builder("cpu").count(2).build();
        diary.at(0, "both", async move {
            join!(cpu.run(2.secs()), cpu.run(3.secs()));
            cpu.run(1.secs()).await;
        });
    });
    assert_eq!(diary, "both@4");
}

#[test]
fn a_change_of_priority_is_acted_on_at_once() {
    let after = |changed: usize, priority: i32| {
        let (diary, _) = story(|diary| {
            let cpu = Cpu::builder("cpu")
                .policy(PreemptivePriority::default())
                .build();
            let ids = [("high", 2), ("low", 1)].map(|(name, priority)| {
                let mut job = cpu.job().priority(priority);
                let id = job.id();
                diary.at(0, name, async move { job.run(4.secs()).await });
                id
            });
            spawn_after(
                1.secs(),
                async move { cpu.set_priority(ids[changed], priority) },
            );
        });
        diary
    };
    assert_eq!(after(1, 3), "low@5 high@8");
    assert_eq!(after(0, 0), "low@5 high@8");
    assert_eq!(after(1, 0), "high@4 low@8");
}

#[test]
fn a_user_that_system_work_interrupts_resumes_with_the_rest_of_its_slice() {
    // a 0-1, system 1-3, a 3-5, b 5-8, a 8-9.
    let (diary, report) = story(|diary| {
        let scheduler = SystemFirst::new(RoundRobin::new(3.secs()));
        let cpu = Cpu::builder("cpu").scheduler(scheduler).build();
        diary.at(0, "a", cpu.run(4.secs()));
        diary.at(0, "b", cpu.run(3.secs()));
        diary.at(1, "system", system_burst(cpu, 2));
    });
    assert_eq!(diary, "system@3 b@8 a@9");
    assert_metrics(&report, &[("cpu.system", 2.0), ("cpu.preemptions", 1.0)]);
}

#[test]
fn an_urgent_user_that_arrives_during_system_work_goes_before_the_one_interrupted() {
    let (diary, _) = story(|diary| {
        let scheduler = SystemFirst::new(PreemptivePriority::default());
        let cpu = Cpu::builder("cpu").scheduler(scheduler).build();
        diary.at(0, "plain", cpu.run(4.secs()));
        diary.at(1, "system", system_burst(cpu, 2));
        diary.at(2, "urgent", async move {
            cpu.job().priority(1).run(1.secs()).await
        });
    });
    assert_eq!(diary, "system@3 urgent@4 plain@7");
}

#[test]
fn system_work_stops_users_that_share_the_core() {
    let (diary, _) = story(|diary| {
        let scheduler = SystemFirst::new(ProcessorSharing::default());
        let cpu = Cpu::builder("cpu").scheduler(scheduler).build();
        diary.at(0, "a", cpu.run(1.secs()));
        diary.at(0, "b", cpu.run(2.secs()));
        diary.at(1, "system", system_burst(cpu, 3));
    });
    assert_eq!(diary, "system@4 a@5 b@6");
}

/// First come, first served, noting what it is told. It counts each job's turns in its state.
struct Witness(Diary, Fcfs);

impl Scheduler for Witness {
    fn enqueue(&mut self, burst: Burst, cores: &mut Cores) {
        cores.wake_for(&burst);
        self.1.push(burst);
    }

    fn pick(&mut self, _: Core, _: &mut Cores) -> Option<Dispatch> {
        Some(self.1.pop()?.to_end())
    }

    fn job_began(&mut self, burst: &Burst, _: &mut Cores) {
        self.0.note(format!("began:{}", burst.class()));
    }

    fn running(&mut self, burst: &Burst, _: Core, cores: &mut Cores) {
        *cores.state::<u32>(burst.job()) += 1;
    }

    fn job_blocked(&mut self, _: JobId, _: &mut Cores) {
        self.0.note("blocked");
    }

    fn priority_changed(&mut self, _: JobId, before: i32, _: &mut Cores) {
        self.0.note(format!("was:{before}"));
    }

    fn job_ended(&mut self, job: JobId, cores: &mut Cores) {
        self.0.note(format!("ended:{}", cores.state::<u32>(job)));
    }
}

#[test]
fn a_scheduler_learns_of_the_life_of_each_job_and_its_state_starts_afresh() {
    let (diary, _) = story(|diary| {
        let cpu = Cpu::builder("cpu")
            .scheduler(Witness(diary, Fcfs::default()))
            .build();
        spawn(async move {
            let mut job = cpu.job().class("web").priority(4);
            let id = job.id();
            spawn_after(1.secs(), async move { cpu.set_priority(id, 5) });
            job.run(2.secs()).await;
            hold(1.secs()).await;
            job.run(1.secs()).await;
            drop(job);
            cpu.run(1.secs()).await;
        });
    });
    assert_eq!(
        diary,
        "began:web@0 was:4@1 blocked@2 blocked@4 ended:2@4 began:@4 blocked@5 ended:1@5"
    );
}

/// Turns of 2 s whatever the priority, noting the burst that each turn's hooks are shown.
struct Turns(Diary, Fcfs);

impl Turns {
    fn note(&self, burst: &Burst) {
        let left = burst.remaining().as_secs();
        self.0.note(format!("{}:{left}", burst.priority()));
    }
}

impl Scheduler for Turns {
    fn enqueue(&mut self, burst: Burst, cores: &mut Cores) {
        cores.wake_for(&burst);
        self.1.push(burst);
    }

    fn pick(&mut self, _: Core, _: &mut Cores) -> Option<Dispatch> {
        Some(self.1.pop()?.for_at_most(2.secs()))
    }

    fn running(&mut self, burst: &Burst, _: Core, _: &mut Cores) {
        self.note(burst);
    }

    fn ran(&mut self, burst: &Burst, _: Core, _: Span, _: &mut Cores) {
        self.note(burst);
    }

    fn priority_changed(&mut self, _: JobId, _: i32, _: &mut Cores) {}
}

#[test]
fn hooks_see_a_burst_as_it_is_now_though_it_changed_while_the_scheduler_kept_it() {
    let (diary, _) = story(|diary| {
        let turns = Turns(diary, Fcfs::default());
        let cpu = Cpu::builder("cpu").scheduler(turns).build();
        for (before, after) in [(1, 5), (2, 6)] {
            let mut job = cpu.job().priority(before);
            let id = job.id();
            spawn(async move { job.run(3.secs()).await });
            spawn_after(1.secs(), async move { cpu.set_priority(id, after) });
        }
    });
    assert_eq!(diary, "1:3@0 5:1@2 6:3@2 6:1@4 5:1@4 5:0@5 6:1@5 6:0@6");
}

#[test]
fn every_burst_gets_its_time_under_every_policy_and_wrapper() {
    let check = SchedulerCheck::new().loads(60).classes(["a", "b", "c"]);
    let quota = || Quota::new("a", 30.millis(), 70.millis()).classes(["a", "b"]);
    let custom: crate::support::MakePolicy = || Box::new(Lowest::most_urgent());
    for (name, policy) in every_policy().into_iter().chain([("custom", custom)]) {
        println!("{name}");
        let own_queues = move || PerCoreQueues::new(policy).stealing(Stealing::Random);
        let confined = check.clone().affinity();
        check.run(policy);
        check.run(|| SystemFirst::new(policy()));
        confined.run(own_queues);
        confined.run(|| SystemFirst::new(own_queues().placement(Placement::Random)));
        if name != "sharing" {
            confined.run(policy);
            confined.run(|| Quotas::new(SystemFirst::new(policy())).quota(quota()));
            confined.run(|| SystemFirst::new(Quotas::new(own_queues()).quota(quota())));
        }
    }
}

#[test]
fn a_job_keeps_its_place_among_equals_from_one_burst_to_the_next() {
    let (diary, _) = story(|diary| {
        let cpu = Cpu::builder("cpu")
            .policy(PreemptivePriority::default())
            .build();
        diary.at(0, "first", async move {
            let mut job = cpu.job();
            job.run(2.secs()).await;
            job.run(2.secs()).await;
        });
        diary.at(1, "later", cpu.run(50.secs()));
        diary.at(3, "urgent", async move {
            cpu.job().priority(1).run(1.secs()).await
        });
    });
    assert_eq!(diary, "urgent@4 first@5 later@55");
}
