use sojourn::prelude::*;
use sojourn::settle;

use crate::support::{Diary, panic_message, story};

fn ticker(sim: &Simulation) -> Diary {
    let diary = sim.enter(Diary::new);
    sim.spawn(async move {
        for _ in 0..3 {
            hold(10.secs()).await;
            diary.note("tick");
        }
    });
    diary
}

#[test]
fn a_run_includes_its_end_time_stops_there_and_goes_on() {
    let mut sim = Simulation::new();
    let diary = ticker(&sim);
    assert_eq!(sim.run_for(10.secs()), Ok(Ended::TimeUp));
    assert_eq!(diary.read(), "tick@10");
    assert_eq!(sim.run_until(25.secs()), Ok(Ended::TimeUp));
    assert_eq!(sim.now(), 25.secs().into());
    assert_eq!(sim.run(), Ok(Ended::Idle));
    assert_eq!(
        (diary.read().as_str(), sim.now()),
        ("tick@10 tick@20 tick@30", 30.secs().into())
    );
    assert_eq!(sim.run_for(5.secs()), Ok(Ended::Idle));
    assert_eq!(sim.now(), 35.secs().into());
    assert!(panic_message(|| sim.run_until(1.secs())).contains("35s already"));
}

#[test]
fn what_is_spawned_between_runs_comes_before_far_events() {
    let mut sim = Simulation::new();
    let diary = sim.enter(Diary::new);
    sim.enter(|| (0..500).for_each(|index| drop(spawn(hold(1.hours() + index.nanos())))));
    sim.run_for(1.secs()).unwrap();
    sim.enter(|| {
        (0..100).for_each(|index| {
            drop(spawn_after((100 - index).millis(), async move {
                diary.note(index)
            }))
        })
    });
    sim.run_for(2.millis()).unwrap();
    assert_eq!(diary.read(), "99@1.001 98@1.002");
}

#[test]
fn stop_leaves_the_rest_of_the_instant_for_the_next_run() {
    let mut sim = Simulation::new();
    sim.enter(|| spawn_after(10.secs(), async { stop() }));
    let diary = ticker(&sim);
    assert_eq!(sim.run_for(1.mins()), Ok(Ended::Stopped));
    assert_eq!((diary.read().as_str(), sim.now()), ("", 10.secs().into()));
    assert_eq!(sim.run(), Ok(Ended::Idle));
    assert_eq!(diary.read(), "tick@10 tick@20 tick@30");
}

#[test]
fn simultaneous_events_happen_in_the_order_in_which_they_were_scheduled() {
    let (notes, _) = story(|diary| {
        for (name, first, priority) in [("c", 3, 9), ("a", 1, 0), ("b", 2, 5)] {
            process(name).priority(priority).spawn(async move {
                hold(first.secs()).await;
                hold_until(5.secs()).await;
                diary.note(name);
                hold(Span::ZERO).await;
                diary.note(name.to_uppercase());
            });
        }
    });
    assert_eq!(notes, "a@5 b@5 c@5 A@5 B@5 C@5");
}

#[test]
fn settling_waits_for_all_else_at_the_instant_and_goes_by_rank() {
    let (notes, _) = story(|diary| {
        for rank in [2, 1] {
            spawn(async move {
                settle(rank).await;
                diary.note(rank);
                spawn(async move { diary.note("effect") });
            });
        }
        spawn(async move {
            hold(Span::ZERO).await;
            hold(Span::ZERO).await;
            diary.note("plain");
        });
    });
    assert_eq!(notes, "plain@0 1@0 effect@0 2@0 effect@0");
}

#[test]
fn a_cancelled_timer_does_not_move_the_clock() {
    let mut sim = Simulation::new();
    sim.spawn(timeout(1.days(), hold(1.secs())));
    sim.enter(|| spawn_after(2.days(), async {}).cancel());
    assert_eq!(sim.run_for(5.secs()), Ok(Ended::Idle));
    sim.run().unwrap();
    assert_eq!(sim.now(), 5.secs().into());
    sim.block_on(hold(1.secs())).unwrap();
    assert_eq!(sim.now(), 6.secs().into());
}

#[test]
fn a_panic_names_its_process_and_time_and_the_run_can_go_on() {
    let mut sim = Simulation::new();
    let diary = ticker(&sim);
    let desk = sim.enter(|| Resource::new("desk", 1));
    sim.enter(|| {
        process("clerk").spawn(async move {
            let _desk = desk.acquire(1).await;
            hold(15.secs()).await;
            panic!("out of {}", "ink");
        })
    });
    assert_eq!(
        sim.run().unwrap_err().to_string(),
        "process `clerk` panicked at 15s: out of ink"
    );
    assert_eq!(desk.available(), 1);
    sim.run().unwrap();
    assert_eq!(diary.read(), "tick@10 tick@20 tick@30");
}

#[test]
fn a_loop_that_never_lets_time_advance_is_stopped_and_named() {
    async fn spinner() {
        loop {
            hold(Span::ZERO).await;
        }
    }
    // This one never even returns to the executor.
    async fn hog() {
        let desk = Resource::new("desk", 1);
        loop {
            desk.acquire(1).await.release();
        }
    }
    let mut sim = Simulation::new();
    sim.set_step_limit(10_000);
    sim.enter(|| {
        (
            spawn_after(1.secs(), spinner()),
            spawn_after(2.secs(), hog()),
        )
    });
    for (name, seconds) in [("spinner#1", 1), ("hog#2", 2)] {
        let Err(RunError::Stalled { process, time, .. }) = sim.run() else {
            panic!("{name} was not stopped")
        };
        assert_eq!((process.as_str(), time), (name, seconds.secs().into()));
    }
}

#[test]
fn the_step_limit_is_for_one_instant() {
    let mut sim = Simulation::new();
    sim.set_step_limit(5);
    sim.spawn(async {
        for _ in 0..100 {
            hold(1.nanos()).await;
        }
    });
    assert_eq!(sim.run(), Ok(Ended::Idle));
}

#[test]
fn too_many_processes_end_the_run() {
    let mut sim = Simulation::new();
    sim.set_process_limit(100);
    let flood = async {
        loop {
            spawn(hold(1.days()));
            hold(1.secs()).await;
        }
    };
    let error = sim.block_on(flood).unwrap_err();
    assert!(
        matches!(error, RunError::Overcrowded { time, limit: 100, .. } if time == 99.secs().into()),
        "{error}"
    );
}

#[test]
fn block_on_says_when_its_future_cannot_finish() {
    let error = Simulation::new()
        .block_on(std::future::pending::<()>())
        .unwrap_err();
    assert!(
        matches!(
            error,
            RunError::Unfinished {
                why: Ended::Idle,
                ..
            }
        ),
        "{error}"
    );
}

#[test]
fn free_functions_outside_a_simulation_say_so() {
    let _not_entered = Simulation::new();
    assert!(panic_message(now).contains("`now` was used outside a simulation"));
    assert!(panic_message(|| spawn(async {})).contains("`spawn` was used outside"));
    assert!(
        panic_message(|| Resource::new("desk", 1)).contains("`Resource::new` was used outside")
    );
}

#[test]
fn a_stalled_process_can_use_primitives_as_it_is_dropped() {
    struct Loan(Bin);
    impl Drop for Loan {
        fn drop(&mut self) {
            self.0.give(1);
        }
    }
    let mut sim = Simulation::new();
    sim.set_step_limit(100);
    let tools = sim.enter(|| Bin::new("tools", 1));
    sim.spawn(async move {
        tools.take(1).await;
        let _loan = Loan(tools);
        loop {
            hold(Span::ZERO).await;
        }
    });
    assert!(matches!(sim.run(), Err(RunError::Stalled { .. })));
    assert_eq!(tools.level(), 1);
}

#[test]
fn a_loop_on_a_wait_that_is_over_is_stopped() {
    async fn spin_on(mut over: impl Future + Unpin) {
        for _ in 0..1000 {
            (&mut over).await;
        }
    }
    let mut sim = Simulation::new();
    sim.set_step_limit(100);
    sim.spawn(spin_on(hold(1.secs())));
    sim.spawn(spin_on(reply::<()>().1));
    for _ in 0..2 {
        assert!(matches!(sim.run(), Err(RunError::Stalled { .. })));
    }
}

#[test]
fn a_stop_before_a_panic_does_not_end_the_next_run() {
    let mut sim = Simulation::new();
    sim.spawn(hold(1.secs()));
    sim.spawn(async {
        stop();
        panic!("after the stop")
    });
    assert!(matches!(sim.run(), Err(RunError::Panicked { .. })));
    assert_eq!(sim.run(), Ok(Ended::Idle));
}

#[test]
fn events_keep_their_order_after_a_deadlock_that_left_cancelled_timers() {
    let mut sim = Simulation::new();
    let stuck = sim.spawn(async {
        for limit in [30.mins(); 100].into_iter().chain([1.days(); 100]) {
            timeout(limit, hold(1.millis())).await.unwrap();
        }
        let desk = Resource::new("desk", 1);
        let _held = desk.acquire(1).await;
        desk.acquire(1).await
    });
    assert!(matches!(sim.run_for(1.hours()), Err(RunError::Deadlock(_))));
    stuck.cancel();
    let (start, order) = (sim.now(), sim.enter(|| Shared::new(Vec::new())));
    for seconds in (1..=100_u64).rev() {
        let note = async move { order.with(|order| order.push((now() - start, seconds))) };
        sim.enter(|| spawn_after(seconds.secs(), note));
    }
    sim.run().unwrap();
    let expected: Vec<_> = (1..=100_u64).map(|n| (n.secs(), n)).collect();
    assert_eq!(order.get(), expected);
}
