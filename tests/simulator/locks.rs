use sojourn::prelude::*;

async fn use_for(lock: Lock, seconds: u32) -> Time {
    let _held = lock.lock().await;
    hold(seconds.secs()).await;
    now()
}

fn user(priority: i32, start: u32) -> sojourn::ProcessBuilder {
    process(format!("user.{priority}"))
        .priority(priority)
        .after(start.secs())
}

#[test]
fn a_lock_goes_to_its_most_urgent_waiter_and_keeps_statistics() {
    let mut sim = Simulation::new();
    let ends = sim.block_on(async {
        let lock = Lock::new("bus");
        let users = [(0, 0), (1, 1), (2, 2)]
            .map(|(priority, start)| user(priority, start).spawn(use_for(lock, 3)));
        hold(12.secs()).await;
        users.map(|user| user.cancel().unwrap().as_secs())
    });
    assert_eq!(ends.unwrap(), [3.0, 9.0, 6.0]);
    let report = sim.report();
    let names = [
        "bus.utilization",
        "bus.grants",
        "bus.contended",
        "bus.mean_hold",
        "bus.wait.total_wait",
    ];
    assert_eq!(
        names.map(|name| report[name]),
        [0.75, 3.0, 2.0 / 3.0, 3.0, 6.0]
    );
}

#[test]
fn priority_is_inherited_through_a_chain_and_given_back_when_the_waiter_leaves() {
    Simulation::new()
        .block_on(async {
            let [inner, outer] = ["inner", "outer"].map(|name| Lock::new(name).inheriting());
            let held = inner.lock().await;
            user(1, 1).spawn(async move {
                let _outer = outer.lock().await;
                use_for(inner, 1).await
            });
            user(7, 3).spawn(timeout(2.secs(), use_for(outer, 1)));
            for expected in [1, 7, 1] {
                hold(2.secs()).await;
                assert_eq!(priority(), expected, "at {}", now());
            }
            set_priority(-3);
            assert_eq!(priority(), 1);
            drop(held);
            assert_eq!(priority(), -3);
        })
        .unwrap();
}

#[test]
fn a_waiter_that_inherits_moves_up_its_queue() {
    let ends = Simulation::new().block_on(async {
        let [inner, outer] = ["inner", "outer"].map(|name| Lock::new(name).inheriting());
        user(0, 0).spawn(use_for(inner, 10));
        let low = user(1, 1).spawn(async move {
            let _outer = outer.lock().await;
            use_for(inner, 1).await
        });
        let middle = user(2, 2).spawn(use_for(inner, 1));
        user(3, 3).spawn(use_for(outer, 1));
        [low.await, middle.await].map(Time::as_secs)
    });
    assert_eq!(ends.unwrap(), [11.0, 12.0]);
}

#[test]
fn a_holder_has_the_highest_ceiling_of_the_locks_that_it_still_holds() {
    Simulation::new()
        .block_on(async {
            let high = Lock::new("high").ceiling(5).lock().await;
            let low = Lock::new("low").ceiling(2).lock().await;
            assert_eq!(priority(), 5);
            drop(high);
            assert_eq!(priority(), 2);
            drop(low);
            assert_eq!(priority(), 0);
        })
        .unwrap();
}

#[test]
fn a_lock_that_is_granted_to_a_cancelled_waiter_passes_on() {
    let end = Simulation::new().block_on(async {
        let lock = Lock::new("bus").inheriting();
        let held = lock.try_lock().unwrap();
        assert!(lock.try_lock().is_none());
        let (first, second) = (spawn(use_for(lock, 5)), spawn(use_for(lock, 1)));
        hold(1.secs()).await;
        drop(held);
        first.cancel();
        second.await
    });
    assert_eq!(end.unwrap().as_secs(), 2.0);
}

#[test]
fn locks_taken_in_opposite_orders_are_a_deadlock() {
    let mut sim = Simulation::new();
    sim.enter(|| {
        let [a, b] = ["a", "b"].map(|name| Lock::new(name).inheriting());
        for (priority, first, second) in [(1, a, b), (2, b, a)] {
            user(priority, 0).spawn(async move {
                let _first = first.lock().await;
                hold(1.secs()).await;
                use_for(second, 1).await
            });
        }
    });
    let error = sim.run().unwrap_err();
    let text = error.to_string();
    assert!(matches!(error, RunError::Deadlock(_)), "{text}");
    assert!(
        ["the lock a", "the lock b", "user.1", "user.2"]
            .iter()
            .all(|part| text.contains(part)),
        "{text}"
    );
}
