//! Several cores: their speeds, affinity, migration and queues of their own.

use sojourn::prelude::*;
use sojourn_models::computer::*;

use crate::support::{
    Lowest, assert_covers, assert_metrics, every_policy, failure, steady_state, story,
};

async fn pinned(cpu: Cpu, core: Core, priority: i32, seconds: u32) {
    cpu.job()
        .cores([core])
        .priority(priority)
        .run(seconds.secs())
        .await;
}

#[test]
fn a_burst_takes_the_fastest_idle_core_and_stays_there() {
    let (diary, report) = story(|diary| {
        let cpu = Cpu::builder("cpu").speeds([1.0, 4.0, 2.0]).build();
        diary.at(0, "a", cpu.run(4.secs()));
        diary.at(0, "b", cpu.run(8.secs()));
        diary.at(2, "c", cpu.run(12.secs()));
    });
    assert_eq!(diary, "a@1 b@4 c@5");
    let expected = [
        ("cpu.0.utilization", 0.0),
        ("cpu.1.utilization", 0.8),
        ("cpu.2.utilization", 0.8),
        ("cpu.busiest_core", 0.8),
        ("cpu.migrations", 0.0),
    ];
    assert_metrics(&report, &expected);
}

#[test]
fn a_confined_burst_waits_for_its_core_and_lets_others_pass() {
    let custom: crate::support::MakePolicy = || Box::new(Lowest::most_urgent());
    for (name, policy) in every_policy().into_iter().chain([("custom", custom)]) {
        if name == "sharing" {
            continue;
        }
        let (diary, report) = story(|diary| {
            let cpu = Cpu::builder("cpu").count(2).policy(policy()).build();
            spawn(pinned(cpu, 1, 0, 4));
            spawn(pinned(cpu, 1, 0, 4));
            diary.at(1, "other", pinned(cpu, 0, 0, 2));
        });
        assert_eq!(diary, "other@3", "{name}");
        assert_metrics(
            &report,
            &[("cpu.0.utilization", 0.25), ("cpu.1.utilization", 1.0)],
        );
    }
}

#[test]
fn a_burst_displaced_by_a_confined_one_preempts_a_weaker_elsewhere() {
    let (diary, report) = story(|diary| {
        let cpu = Cpu::builder("cpu")
            .count(2)
            .policy(PreemptivePriority::default())
            .build();
        diary.at(0, "low", pinned(cpu, 1, 0, 5));
        diary.at(1, "middle", async move {
            cpu.job().priority(1).run(3.secs()).await
        });
        diary.at(2, "high", pinned(cpu, 0, 2, 4));
    });
    assert_eq!(diary, "middle@4 high@6 low@7");
    assert_metrics(&report, &[("cpu.migrations", 1.0)]);
}

#[test]
fn a_job_pays_for_moving_and_goes_back_to_its_core_if_that_is_idle() {
    let (diary, report) = story(|diary| {
        let cpu = Cpu::builder("cpu")
            .count(2)
            .migration_cost(10.secs())
            .build();
        diary.at(0, "mover", async move {
            for _ in 0..3 {
                cpu.run(1.secs()).await;
                hold(1.secs()).await;
            }
        });
        diary.at(3, "squatter", pinned(cpu, 0, 0, 2));
    });
    // 0-1 and 2-3 on core 0; at 4 that is taken, so 4-14 moving and 14-15 on core 1.
    assert_eq!(diary, "squatter@5 mover@16");
    assert_metrics(&report, &[("cpu.migrations", 1.0), ("cpu.overhead", 10.0)]);
}

#[test]
fn a_burst_stays_in_its_cores_queue_unless_it_is_stolen() {
    let ends = |stealing: Stealing| {
        let (diary, _) = story(|diary| {
            let queues = PerCoreQueues::new(Fcfs::default).stealing(stealing);
            let cpu = Cpu::builder("cpu").count(2).scheduler(queues).build();
            for (name, work) in [("a", 5), ("b", 1), ("c", 3)] {
                diary.at(0, name, cpu.run(work.secs()));
            }
        });
        diary
    };
    assert_eq!(ends(Stealing::None), "b@1 a@5 c@8");
    assert_eq!(ends(Stealing::Random), "b@1 c@4 a@5");
}

#[test]
fn the_shortest_queue_does_not_count_a_burst_that_ends_at_that_instant() {
    let (diary, _) = story(|diary| {
        let queues = PerCoreQueues::new(Fcfs::default);
        let cpu = Cpu::builder("cpu").count(2).scheduler(queues).build();
        diary.at(2, "c", cpu.run(1.secs()));
        diary.at(0, "a", cpu.run(9.secs()));
        diary.at(0, "b", cpu.run(2.secs()));
    });
    assert_eq!(diary, "b@2 c@3 a@9");
}

#[test]
fn random_placement_makes_each_core_an_mm1_queue() {
    // Splitting Poisson arrivals at random leaves them Poisson: 1 / (1 - 0.5), in order or shared.
    let policies: [crate::support::MakePolicy; 2] = [
        || Box::new(Fcfs::default()),
        || Box::new(ProcessorSharing::default()),
    ];
    for policy in policies {
        let report = steady_state(5_000.secs(), || {
            let queues = PerCoreQueues::new(policy).placement(Placement::Random);
            let cpu = Cpu::builder("cpu").count(4).scheduler(queues).build();
            let class = JobClass::open(Dist::exp(500.millis())).burst(Dist::exp(1.secs()));
            class.start("a", cpu)
        });
        assert_covers(&report, "jobs.a.response.mean", 2.0);
        assert_covers(&report, "cpu.3.utilization", 0.5);
    }
}

/// Fails if, just after an instant, a burst waits while a core that it may use is idle.
struct Conserving(Box<dyn Scheduler>, Vec<JobId>);

impl Scheduler for Conserving {
    fn enqueue(&mut self, burst: Burst, cores: &mut Cores) {
        self.1.push(burst.job());
        cores.set_timer(now() + 1.nanos());
        self.0.enqueue(burst, cores);
    }

    fn pick(&mut self, core: Core, cores: &mut Cores) -> Option<Dispatch> {
        cores.set_timer(now() + 1.nanos());
        self.0.pick(core, cores)
    }

    fn running(&mut self, burst: &Burst, core: Core, cores: &mut Cores) {
        self.0.running(burst, core, cores);
    }

    fn review(&mut self, cores: &mut Cores) {
        self.0.review(cores);
    }

    fn timer(&mut self, _: sojourn_models::computer::Timer, cores: &mut Cores) {
        self.1.retain(|job| cores.waiting(*job).is_some());
        let mut waiting = self.1.iter().filter_map(|job| cores.waiting(*job));
        if let Some(core) = waiting.find_map(|burst| cores.idle_core(burst)) {
            cores.fail(format_args!("left core {core} idle"));
        }
    }
}

#[test]
fn a_shared_queue_leaves_no_core_idle_that_a_waiting_burst_may_use() {
    for (name, policy) in every_policy()
        .into_iter()
        .filter(|(name, _)| *name != "sharing")
    {
        println!("{name}");
        let check = SchedulerCheck::new().affinity().loads(150);
        check.run(|| Conserving(Box::new(SharedQueue::new(policy())), Vec::new()));
    }
}

#[test]
fn a_core_that_does_not_exist_is_named() {
    let message = failure(async { pinned(Cpu::builder("cpu").count(2).build(), 2, 0, 1).await });
    assert_eq!(message, "`cpu` has no core 2: they are numbered 0 to 1");
}
