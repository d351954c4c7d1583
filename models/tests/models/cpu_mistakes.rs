//! A scheduler's mistakes are named, and the check finds them.

use std::panic::catch_unwind;

use sojourn::prelude::*;
use sojourn_models::computer::*;

#[derive(Clone, Copy, PartialEq)]
enum Slip {
    NeverWakes,
    DropsTheThird,
    IgnoresAffinity,
    ZeroSlice,
    /// It polls for ever, and never picks a burst that has been preempted.
    Starves,
}

struct Faulty(Slip, Vec<Burst>);

impl Scheduler for Faulty {
    fn start(&mut self, cores: &mut Cores) {
        if self.0 == Slip::Starves {
            cores.set_timer(1.secs());
        }
    }

    fn timer(&mut self, _: Timer, cores: &mut Cores) {
        cores.set_timer(now() + 1.secs());
    }

    fn enqueue(&mut self, burst: Burst, cores: &mut Cores) {
        if self.0 != Slip::NeverWakes {
            cores.all().for_each(|core| cores.wake(core));
        }
        if self.0 != Slip::DropsTheThird || self.1.len() < 2 {
            self.1.push(burst);
        }
    }

    fn pick(&mut self, _: Core, _: &mut Cores) -> Option<Dispatch> {
        let is_seen =
            |burst: &Burst| self.0 != Slip::Starves || burst.reason() != Reason::Preempted;
        let burst = self.1.remove(self.1.iter().position(is_seen)?);
        Some(match self.0 {
            Slip::ZeroSlice => burst.for_at_most(Span::ZERO),
            _ => burst.to_end(),
        })
    }
}

/// Three bursts come at 5 s, and may use only core 1.
fn error_of(slip: Slip) -> String {
    let mut sim = Simulation::new();
    sim.enter(|| {
        let cpu = Cpu::builder("cpu")
            .count(2)
            .scheduler(Faulty(slip, Vec::new()))
            .build();
        for name in ["a", "b", "c"] {
            let mut job = cpu.job().class("web");
            if slip == Slip::IgnoresAffinity {
                job = job.cores([1]);
            }
            process(name)
                .after(5.secs())
                .spawn(async move { job.run(1.secs()).await });
        }
    });
    sim.run().unwrap_err().to_string()
}

#[test]
fn a_mistake_is_an_error_with_the_scheduler_the_burst_and_the_time() {
    let cases = [
        (
            Slip::NeverWakes,
            "left burst 1 of `web` (process a) and 2 more waiting since 5s",
        ),
        (Slip::DropsTheThird, "lost burst 3 of `web` (process c)"),
        (
            Slip::IgnoresAffinity,
            "picked burst 1 of `web` (process a) for core 0, but it may only use [1]",
        ),
        (
            Slip::ZeroSlice,
            "gave burst 1 of `web` (process a) a slice of zero",
        ),
    ];
    for (slip, what) in cases {
        let (error, start) = (error_of(slip), "at 5s, the scheduler `Faulty` of `cpu`");
        assert!(error.starts_with(&format!("{start} {what}")), "{error}");
    }
}

#[test]
fn a_policy_that_keeps_a_burst_from_an_idle_core_is_named() {
    #[derive(Default)]
    struct Hoarder(Vec<Burst>);

    impl Policy for Hoarder {
        fn push(&mut self, burst: Burst) {
            self.0.push(burst);
        }

        fn pop(&mut self) -> Option<Burst> {
            None
        }
    }

    let run = async {
        Cpu::builder("cpu")
            .policy(Hoarder::default())
            .build()
            .run(1.secs())
            .await
    };
    let error = Simulation::new().block_on(run).unwrap_err().to_string();
    assert!(
        error.contains("the scheduler `Hoarder` of `cpu` left burst 1"),
        "{error}"
    );
}

fn verdict(check: SchedulerCheck, slip: Slip) -> String {
    let panic = catch_unwind(move || check.run(|| Faulty(slip, Vec::new()))).unwrap_err();
    *panic.downcast::<String>().unwrap()
}

#[test]
fn the_check_shrinks_a_failing_load() {
    let lost = verdict(SchedulerCheck::new(), Slip::DropsTheThird);
    assert!(
        lost.contains("lost burst") && lost.contains("has 1 core:"),
        "{lost}"
    );
    assert_eq!(lost.matches("runs").count(), 3, "{lost}");

    let starved = verdict(SchedulerCheck::new(), Slip::Starves);
    assert!(
        starved.contains("is not done") && starved.contains("from"),
        "{starved}"
    );
    assert_eq!(starved.matches("\n  job.").count(), 1, "{starved}");
}

#[test]
fn the_check_confines_jobs_only_if_it_is_asked_to() {
    check_scheduler(|| Faulty(Slip::IgnoresAffinity, Vec::new()));
    let message = verdict(SchedulerCheck::new().affinity(), Slip::IgnoresAffinity);
    assert!(message.contains("but it may only use"), "{message}");
}
