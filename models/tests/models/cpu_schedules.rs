//! Schedules worked by hand. `a 0-3` means that `a` has the CPU from second 0 to second 3.

use sojourn::Rate;
use sojourn::prelude::*;
use sojourn_models::computer::{Burst, Cpu, HpcPolicy, Job, Policy, RoundRobin};

use crate::support::{assert_metrics, failure, story, system_burst};

fn cpu_under(policy: impl Policy) -> Cpu {
    Cpu::builder("cpu").policy(policy).build()
}

#[test]
fn first_come_is_first_served_whatever_its_priority() {
    // a 0-3, b 3-5, c 5-6, idle, d 9-10.
    let (diary, report) = story(|diary| {
        let cpu = Cpu::new("cpu");
        diary.at(0, "a", cpu.run(3.secs()));
        diary.at(1, "b", cpu.run(2.secs()));
        diary.at(
            2,
            "c",
            async move { cpu.job().priority(9).run(1.secs()).await },
        );
        diary.at(9, "d", cpu.run(1.secs()));
    });
    assert_eq!(diary, "a@3 b@5 c@6 d@10");
    assert_metrics(
        &report,
        &[
            ("cpu.utilization", 0.7),
            ("cpu.idle", 3.0),
            ("cpu.launches", 4.0),
            ("cpu_wait.entries", 4.0),
            ("cpu_wait.total_wait", 5.0),
            ("cpu_wait.max_wait", 3.0),
            ("cpu_wait.max_length", 2.0),
        ],
    );
}

#[test]
fn several_cpus_share_one_queue() {
    // a 0-5 on one; b 0-2, c 2-4, d 4-8 on the other.
    let (diary, report) = story(|diary| {
        let cpu = Cpu::builder("cpu").count(2).build();
        for (name, seconds) in [("a", 5), ("b", 2), ("c", 2), ("d", 4)] {
            diary.at(0, name, cpu.run(seconds.secs()));
        }
    });
    assert_eq!(diary, "b@2 c@4 a@5 d@8");
    assert_metrics(&report, &[("cpu.utilization", 13.0 / 16.0)]);
}

#[test]
fn round_robin_takes_turns() {
    // a 0-2, b 2-4, c 4-5, a 5-7, b 7-8, a 8-9.
    let (diary, report) = story(|diary| {
        let cpu = cpu_under(RoundRobin::new(2.secs()));
        for (name, seconds) in [("a", 5), ("b", 3), ("c", 1)] {
            diary.at(0, name, cpu.run(seconds.secs()));
        }
    });
    assert_eq!(diary, "c@5 b@8 a@9");
    assert_metrics(&report, &[("cpu.launches", 6.0), ("cpu.preemptions", 0.0)]);
}

#[test]
fn an_ended_quantum_goes_behind_an_arrival_of_that_instant() {
    // a 0-2, b 2-3, a 3-4, although b's arrival is scheduled after the end of the quantum.
    let (diary, _) = story(|diary| {
        let cpu = cpu_under(RoundRobin::new(2.secs()));
        diary.at(0, "a", cpu.run(3.secs()));
        diary.at(1, "b", async move {
            hold(1.secs()).await;
            cpu.run(1.secs()).await;
        });
    });
    assert_eq!(diary, "b@3 a@4");
}

#[test]
fn a_burst_that_ends_with_its_quantum_is_done() {
    let (diary, _) = story(|diary| {
        let cpu = cpu_under(RoundRobin::new(2.secs()));
        diary.at(0, "a", cpu.run(2.secs()));
        diary.at(0, "b", cpu.run(2.secs()));
    });
    assert_eq!(diary, "a@2 b@4");
}

#[test]
fn alone_a_burst_starts_a_new_quantum_at_no_cost() {
    // Switch, a 1-4 and 4-7, switch, b 8-9, switch, a 10-11.
    let (diary, report) = story(|diary| {
        let cpu = Cpu::builder("cpu").policy(RoundRobin::new(3.secs()));
        let cpu = cpu.switch_cost(1.secs()).build();
        diary.at(0, "a", cpu.run(7.secs()));
        diary.at(5, "b", cpu.run(1.secs()));
    });
    assert_eq!(diary, "b@9 a@11");
    // A job waits during its switch: a 0-1, b 5-8, a 7-10.
    assert_metrics(
        &report,
        &[("cpu.overhead", 3.0), ("cpu_wait.total_wait", 7.0)],
    );
}

#[test]
fn round_robin_on_two_cpus_leaves_neither_idle() {
    // Each of three seconds serves two of the three jobs: ab, ca, bc.
    let (diary, report) = story(|diary| {
        let cpu = Cpu::builder("cpu").count(2);
        let cpu = cpu.policy(RoundRobin::new(1.secs())).build();
        for _ in 0..3 {
            diary.at(0, "job", cpu.run(2.secs()));
        }
    });
    assert_eq!(diary, "job@2 job@3 job@3");
    assert_metrics(&report, &[("cpu.idle", 0.0)]);
}

#[test]
fn hpc_system_work_preempts_users_but_not_itself() {
    // a 0-1, s 1-4, t 4-5, a 5-7 from the head of the queue, b 7-8.
    let (diary, report) = story(|diary| {
        let cpu = cpu_under(HpcPolicy::new(5.secs()));
        diary.at(0, "a", cpu.run(3.secs()));
        diary.at(0, "b", cpu.run(1.secs()));
        diary.at(1, "s", system_burst(cpu, 3));
        diary.at(2, "t", system_burst(cpu, 1));
    });
    assert_eq!(diary, "s@4 t@5 a@7 b@8");
    assert_metrics(
        &report,
        &[
            ("cpu.system", 4.0),
            ("cpu.user", 4.0),
            ("cpu.preemptions", 1.0),
            ("cpu_wait.entries", 3.0),
        ],
    );
}

#[test]
fn hpc_user_past_its_slice_yields_as_soon_as_another_waits() {
    // a 0-7, b 7-8, a 8-11. Round robin would let a go on to 10.
    let (diary, _) = story(|diary| {
        let cpu = cpu_under(HpcPolicy::new(5.secs()));
        diary.at(0, "a", cpu.run(10.secs()));
        diary.at(7, "b", cpu.run(1.secs()));
    });
    assert_eq!(diary, "b@8 a@11");
}

#[test]
fn hpc_slice_begins_anew_after_a_preemption() {
    // a 0-4, s 4-5, a 5-10, b 10-11, a 11-12.
    let (diary, _) = story(|diary| {
        let cpu = cpu_under(HpcPolicy::new(5.secs()));
        diary.at(0, "a", cpu.run(10.secs()));
        diary.at(0, "b", cpu.run(1.secs()));
        diary.at(4, "s", system_burst(cpu, 1));
    });
    assert_eq!(diary, "s@5 b@11 a@12");
}

#[test]
fn the_rest_of_an_interrupted_switch_follows_the_system_work() {
    // Switch 0-1, s 1-3, switch 3-4, t 4-5, switch 5-7, a 7-8.
    let (diary, report) = story(|diary| {
        let cpu = Cpu::builder("cpu").policy(HpcPolicy::new(5.secs()));
        let cpu = cpu.switch_cost(4.secs()).build();
        diary.at(0, "a", cpu.run(1.secs()));
        diary.at(1, "s", system_burst(cpu, 2));
        diary.at(4, "t", system_burst(cpu, 1));
    });
    assert_eq!(diary, "s@3 t@5 a@8");
    assert_metrics(
        &report,
        &[
            ("cpu.overhead", 4.0),
            ("cpu.launches", 1.0),
            ("cpu_wait.entries", 1.0),
            ("cpu_wait.total_wait", 7.0),
        ],
    );
}

#[test]
fn a_switch_is_resumed_only_if_its_job_has_not_run_since() {
    // CPU 0: switch 0-1, s 1-10.          Then a's whole switch 10-14, and a 14-17.
    // CPU 1: t 0-2, a's switch 2-6, a 6-8, u 8-20.
    let (diary, _) = story(|diary| {
        let cpu = Cpu::builder("cpu").count(2).switch_cost(4.secs());
        let cpu = cpu.policy(HpcPolicy::new(60.secs())).build();
        diary.at(0, "a", cpu.run(5.secs()));
        diary.at(0, "t", system_burst(cpu, 2));
        diary.at(1, "s", system_burst(cpu, 9));
        diary.at(8, "u", system_burst(cpu, 12));
    });
    assert_eq!(diary, "t@2 s@10 a@17 u@20");
}

#[test]
fn a_switch_cost_can_depend_on_the_burst() {
    // Switch 0-1, a 1-3, switch 3-6, b 6-12.
    let (diary, _) = story(|diary| {
        let cpu = Cpu::builder("cpu").switch_cost_by(|burst| burst.size() / 2.0);
        let cpu = cpu.build();
        diary.at(0, "a", cpu.run(2.secs()));
        diary.at(0, "b", cpu.run(6.secs()));
    });
    assert_eq!(diary, "a@3 b@12");
}

/// Job `a` runs 2 s twice, with `between` in between. Job `b` waits from the start for 1 s.
fn two_bursts(between: impl AsyncFnOnce(&mut Job) + 'static) -> String {
    let (diary, _) = story(|diary| {
        let cpu = Cpu::builder("cpu").switch_cost(1.secs()).build();
        diary.at(0, "a", async move {
            let mut job = cpu.job();
            job.run(2.secs()).await;
            between(&mut job).await;
            job.run(2.secs()).await;
        });
        diary.at(0, "b", cpu.run(1.secs()));
    });
    diary
}

#[test]
fn a_job_keeps_its_cpu_unless_it_leaves_or_lets_time_pass() {
    // Switch, a 1-5, switch, b 6-7.
    assert_eq!(two_bursts(async |_| {}), "a@5 b@7");
    assert_eq!(two_bursts(async |_| hold(Span::ZERO).await), "a@5 b@7");
    // Switch, a 1-3, switch, b 4-5, switch, a 6-8.
    assert_eq!(two_bursts(async |job| job.leave()), "b@5 a@8");
    assert_eq!(two_bursts(async |_| hold(1.nanos()).await), "b@5 a@8");
}

#[test]
fn a_job_that_keeps_its_cpu_gets_only_the_rest_of_its_slice() {
    // a 0-2 and 2-3, b 3-4, a 4-5.
    let (diary, _) = story(|diary| {
        let cpu = cpu_under(RoundRobin::new(3.secs()));
        diary.at(0, "a", async move {
            let mut job = cpu.job();
            job.run(2.secs()).await;
            job.run(2.secs()).await;
        });
        diary.at(0, "b", cpu.run(1.secs()));
    });
    assert_eq!(diary, "b@4 a@5");
}

#[test]
fn an_account_is_charged_for_running_only() {
    // Switch, a 1-3, switch, b 4-5, switch, a 6-7.
    let (_, report) = story(|diary| {
        let cpu = Cpu::builder("cpu").policy(RoundRobin::new(2.secs()));
        let cpu = cpu.switch_cost(1.secs()).build();
        let mut job = cpu.job().charge_to(Level::new("account", 0.0));
        diary.at(0, "a", async move { job.run(3.secs()).await });
        diary.at(0, "b", cpu.run(1.secs()));
    });
    assert_metrics(&report, &[("account.area", 3.0)]);
}

#[test]
fn speed_divides_work_but_not_switches_or_occupation() {
    // Switch 0-1, 8 s of work 1-3, occupied 3-6.
    let (diary, _) = story(|diary| {
        let cpu = Cpu::builder("cpu").speed(4.0).switch_cost(1.secs()).build();
        diary.at(0, "a", async move {
            let mut job = cpu.job();
            job.run(8.secs()).await;
            job.occupy(3.secs()).await;
        });
    });
    assert_eq!(diary, "a@6");
}

#[test]
fn instructions_under_a_nanosecond_do_not_drift() {
    // 30,000 instructions of 0.3 ns at speed 3 take 3,000 ns.
    let end = Simulation::new().block_on(async {
        let each: Rate = "0.3ns".parse().unwrap();
        let cpu = Cpu::builder("cpu")
            .instruction_time(each)
            .speed(3.0)
            .build();
        for _ in 0..30_000 {
            cpu.execute(1).await;
        }
        now()
    });
    assert_eq!(end.unwrap().as_nanos(), 3000);
}

#[test]
fn a_warm_up_cuts_a_burst_in_two_but_counts_a_wait_in_full() {
    // a 0-6, b 6-8, measured from 4 to 10.
    let mut sim = Simulation::new();
    let cpu = sim.enter(|| Cpu::new("cpu"));
    sim.spawn(cpu.run(6.secs()));
    sim.spawn(cpu.run(2.secs()));
    sim.warm_up(4.secs()).unwrap();
    assert_eq!(cpu.waiting(), 1);
    sim.run_until(10.secs()).unwrap();
    assert_metrics(
        &sim.report(),
        &[
            ("cpu.user", 4.0),
            ("cpu.idle", 2.0),
            ("cpu.launches", 1.0),
            ("cpu_wait.total_wait", 6.0),
            ("cpu_wait.area", 2.0),
        ],
    );
}

#[test]
fn a_slice_of_zero_is_an_error_and_not_a_hang() {
    struct NoTime(Vec<Burst>);
    impl Policy for NoTime {
        fn push(&mut self, burst: Burst) {
            self.0.push(burst);
        }
        fn pop(&mut self) -> Option<Burst> {
            self.0.pop()
        }
        fn slice(&mut self, _: &Burst) -> Option<Span> {
            Some(Span::ZERO)
        }
    }
    let message = failure(async { cpu_under(NoTime(Vec::new())).run(1.secs()).await });
    assert!(message.contains("a slice of zero"), "{message}");
}
