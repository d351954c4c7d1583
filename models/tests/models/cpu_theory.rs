//! CPUs against queueing theory, and against laws that hold for every schedule.

use sojourn::prelude::*;
use sojourn_models::computer::*;

use crate::support::{Lowest, assert_covers, assert_metrics, steady_state};

#[test]
fn one_cpu_follows_pollaczek_khinchine() {
    // Wait = λ E[S²] / (2 (1 - ρ)), with λ = 0.5 and E[S] = 1, which is E[S²] / 2.
    for (burst, second_moment) in [
        ("1s", 1.0),
        ("uniform(0s, 2s)", 4.0 / 3.0),
        ("exp(1s)", 2.0),
    ] {
        let report = steady_state(40_000.secs(), || {
            let class =
                JobClass::open(Dist::exp(2.secs())).burst(burst.parse::<Dist<Span>>().unwrap());
            class.start("a", Cpu::new("cpu"));
        });
        assert_covers(&report, "cpu.utilization", 0.5);
        assert_covers(&report, "cpu_wait.mean_wait", second_moment / 2.0);
        assert_covers(&report, "jobs.a.response.mean", 1.0 + second_moment / 2.0);
    }
}

#[test]
fn three_cpus_follow_erlang_c() {
    // With a load of 2 on 3 servers, 4/9 of arrivals wait, for 1 / (3 - 2) s on average.
    let report = steady_state(20_000.secs(), || {
        let class = JobClass::open(Dist::exp(500.millis())).burst(Dist::exp(1.secs()));
        class.start("a", Cpu::builder("cpu").count(3).build());
    });
    assert_covers(&report, "cpu.utilization", 2.0 / 3.0);
    assert_covers(&report, "cpu_wait.mean_wait", 4.0 / 9.0);
    assert_covers(&report, "jobs.a.population.mean", 2.0 * (1.0 + 4.0 / 9.0));
}

#[test]
fn preemptive_priorities_follow_their_formula() {
    // Two M/M/1 classes with ρ = 1/4 each: 1 / (1 - 1/4), and 1 / ((1 - 1/4) (1 - 1/2)).
    let report = steady_state(40_000.secs(), || {
        let cpu = Cpu::builder("cpu").policy(Lowest::most_urgent()).build();
        let class = JobClass::open(Dist::exp(4.secs())).burst(Dist::exp(1.secs()));
        class.start("low", cpu);
        class.priority(1).start("high", cpu);
    });
    assert_covers(&report, "jobs.high.response.mean", 4.0 / 3.0);
    assert_covers(&report, "jobs.low.response.mean", 8.0 / 3.0);
}

/// Two Poisson classes, each with a load of 1/4: `short` of 1 s and `long` of 2 s.
fn two_sizes<P: Policy + Default>(short: f64, long: f64) {
    let report = steady_state(15_000.secs(), || {
        let cpu = Cpu::builder("cpu").policy(P::default()).build();
        JobClass::open(Dist::exp(4.secs()))
            .burst(1.secs())
            .start("short", cpu);
        JobClass::open(Dist::exp(8.secs()))
            .burst(2.secs())
            .priority(1)
            .start("long", cpu);
    });
    assert_covers(&report, "jobs.short.response.mean", short);
    assert_covers(&report, "jobs.long.response.mean", long);
}

#[test]
fn priorities_and_shortest_job_first_follow_cobham() {
    // An arrival finds 3/8 s of work in service. The first class waits that over 3/4, the second over 3/8.
    two_sizes::<Sjf>(1.0 + 0.5, 2.0 + 1.0);
    two_sizes::<Priority>(1.0 + 1.0, 2.0 + 0.5);
}

#[test]
fn preemptive_priority_follows_its_formula_for_fixed_sizes() {
    two_sizes::<PreemptivePriority>(4.0 / 3.0 + 1.0, 2.0 + 1.0 / 3.0);
}

#[test]
fn srpt_follows_schrage_and_miller() {
    // A short job waits only for last seconds: (3/16) / (3/4). A long one waits as under SJF, and is
    // then overtaken during its first second.
    two_sizes::<Srpt>(0.25 + 1.0, 1.0 + 4.0 / 3.0 + 1.0);
}

#[test]
fn sharing_and_preemptive_lcfs_stretch_every_size_alike() {
    two_sizes::<ProcessorSharing>(2.0, 4.0);
    two_sizes::<LcfsPreemptive>(2.0, 4.0);
}

#[test]
fn three_cpus_follow_erlang_c_under_policies_that_are_blind_to_size() {
    type Case = (fn() -> Box<dyn Policy>, Dist<Span>);
    let exp = || Dist::exp(1.secs());
    let cases: [Case; 5] = [
        (|| Box::new(Feedback::new(500.millis(), 3)), exp()),
        (
            || Box::new(Lottery::new(1.secs(), Stream::new("lottery"))),
            exp(),
        ),
        (|| Box::new(WeightedFair::new(1.secs())), exp()),
        (|| Box::new(EarliestDeadline::default()), exp()),
        // Sharing is insensitive to the distribution.
        (
            || Box::new(ProcessorSharing::default()),
            Dist::constant(1.secs()),
        ),
    ];
    for (policy, burst) in cases {
        let report = steady_state(4000.secs(), || {
            let class = JobClass::open(Dist::exp(500.millis())).burst(burst.clone());
            let cpu = Cpu::builder("cpu").count(3).policy(policy()).build();
            class.deadline(Dist::exp(5.secs())).start("a", cpu);
        });
        assert_covers(&report, "jobs.a.response.mean", 1.0 + 4.0 / 9.0);
    }
}

fn any_policy(rng: Stream) -> Box<dyn Policy> {
    match rng.pick(14) {
        0 => Box::new(Fcfs::default()),
        1 => Box::new(RoundRobin::new(rng.between(1, 3).secs())),
        2 => Box::new(HpcPolicy::new(rng.between(1, 3).secs())),
        3 => Box::new(Lowest::most_urgent()),
        4 => Box::new(Priority::default()),
        5 => Box::new(PreemptivePriority::default()),
        6 => Box::new(Sjf::default()),
        7 => Box::new(Srpt::default()),
        8 => Box::new(LcfsPreemptive::default()),
        9 => Box::new(EarliestDeadline::default()),
        10 => Box::new(Feedback::new(1.secs(), 3).boost(7.secs())),
        11 => Box::new(Lottery::new(2.secs(), rng)),
        12 => Box::new(WeightedFair::new(2.secs())),
        _ => Box::new(Lowest::shortest_remaining()),
    }
}

/// A few bursts in whole seconds, so that ties abound. Some are given up.
async fn random_job(cpu: Cpu, rng: Stream, present: Level) {
    let account = Level::new("account", 0.0).unlisted();
    let job = cpu.job().priority(rng.between(0, 3)).charge_to(account);
    let job = job
        .weight(rng.between(1, 3))
        .deadline(now() + rng.between(0, 9).secs());
    let mut job = if rng.chance(0.2) { job.system() } else { job };
    present.add(1.0);
    for _ in 0..rng.between(1, 3) {
        let (work, before) = (rng.between(0, 5).secs(), account.area());
        let patience = if rng.chance(0.3) {
            rng.between(0, 6).secs()
        } else {
            1.days()
        };
        let outcome = timeout(patience, job.run(work)).await;
        let served = (account.area() - before).secs();
        assert!(served == work || (served < work && outcome.is_err()));
        if rng.chance(0.3) {
            job.leave();
        }
    }
    present.add(-1.0);
}

#[test]
fn work_is_conserved_under_any_policy() {
    for seed in 0..2000 {
        let mut sim = Simulation::seeded(seed);
        let (cpu, cpus, present) = sim.enter(|| {
            let (rng, present) = (Stream::new("case"), Level::new("present", 0.0));
            let cpus = rng.between(1, 3);
            let cpu = Cpu::builder("cpu").count(cpus).policy(any_policy(rng));
            let cpu = cpu.switch_cost(rng.between(0, 2).secs()).build();
            for _ in 0..12 {
                spawn_after(rng.between(0, 25).secs(), random_job(cpu, rng, present));
            }
            (cpu, cpus as f64, present)
        });
        // In each second, a CPU is idle only if there is no job for it.
        let mut idle = 0.0;
        for second in 0..700 {
            let ended = sim.run_until(second.secs());
            let ended = ended.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            assert_eq!(cpu.usage().idle, idle, "seed {seed}, second {second}");
            idle += (cpus - present.get()).max(0.0);
            if ended == Ended::Idle {
                break;
            }
        }
        assert_eq!(cpu.usage().total(), cpus * sim.now().as_secs());
        assert_metrics(
            &sim.report(),
            &[("present.at_end", 0.0), ("cpu_wait.at_end", 0.0)],
        );
    }
}

#[test]
fn the_most_urgent_bursts_are_always_the_ones_that_run() {
    for seed in 0..300 {
        let mut sim = Simulation::seeded(seed);
        let (cpus, jobs) = sim.enter(|| {
            let rng = Stream::new("case");
            let cpus = rng.between(1, 4);
            let cpu = Cpu::builder("cpu").count(cpus);
            let cpu = cpu.policy(Lowest::most_urgent()).build();
            let start = |priority: i32| {
                let (running, arrival) = (Level::new("running", 0.0), rng.between(0, 9));
                let mut job = cpu.job().priority(priority).charge_to(running);
                let work = async move { job.run(rng.between(1, 6).secs()).await };
                (arrival, spawn_after(arrival.secs(), work), running)
            };
            (cpus, (0..12).rev().map(start).collect::<Vec<_>>())
        });
        for second in 0..80 {
            sim.run_until(second.secs()).unwrap();
            let present = jobs
                .iter()
                .filter(|(arrival, job, _)| *arrival <= second && !job.is_finished());
            for (place, (.., running)) in present.enumerate() {
                assert_eq!(
                    running.get() == 1.0,
                    place < cpus,
                    "seed {seed}, second {second}"
                );
            }
        }
    }
}
