//! Crowds so large that anything quadratic would take minutes.

use futures::StreamExt;
use sojourn::prelude::*;

const CROWD: u64 = 100_000;

/// When all that `setup` starts has ended, and the report.
fn end_of(setup: impl FnOnce()) -> (Time, Report) {
    let mut sim = Simulation::new();
    sim.enter(setup);
    sim.run().unwrap();
    (sim.now(), sim.report())
}

#[test]
fn overtakers_of_one_size() {
    let (end, _) = end_of(|| {
        let pool = Resource::new("pool", 3);
        for _ in 0..CROWD {
            spawn(pool.acquire(2).overtake().use_for(1.secs()));
        }
    });
    assert_eq!(end, CROWD.secs().into());
}

#[test]
fn overtakers_behind_large_requests() {
    let (end, _) = end_of(|| {
        let pool = Resource::new("pool", 3);
        spawn(pool.acquire(2).use_for(CROWD.secs()));
        for _ in 0..CROWD {
            spawn(pool.acquire(3).use_for(1.secs()));
            spawn(pool.acquire(1).overtake().use_for(1.secs()));
        }
    });
    assert_eq!(end, (2 * CROWD).secs().into());
}

#[test]
fn holders_evicted_one_by_one() {
    let (end, report) = end_of(|| {
        let pool = Resource::new("pool", CROWD);
        for index in 1..=CROWD {
            spawn(pool.acquire(1).use_for(1.days()));
            let urgent = pool.acquire(1).priority(1).preempt();
            spawn_after(index.millis(), urgent.use_for(1.hours()));
        }
    });
    assert_eq!(report["pool.preempted"], CROWD as f64);
    // The last to arrive is the first to go, at 1 ms, and the last to come back.
    assert_eq!(end, (25.hours() + (CROWD - 1).millis()).into());
}

#[test]
fn holders_that_a_waiter_is_too_weak_to_evict() {
    let (end, _) = end_of(|| {
        let pool = Resource::new("pool", CROWD + 1);
        spawn(pool.acquire(1).priority(2).use_for((CROWD + 1).secs()));
        for index in 1..=CROWD {
            spawn(pool.acquire(1).use_for(index.secs()));
        }
        let all = pool.acquire(CROWD + 1).priority(1).preempt();
        spawn(all.use_for(1.secs()));
    });
    assert_eq!(end, (CROWD + 2).secs().into());
}

#[test]
fn readers_of_one_stream() {
    let (_, report) = end_of(|| {
        let mut post = Mailbox::new("post");
        for _ in 0..CROWD {
            spawn(async move { post.next().await });
        }
        post.send_after(1.secs(), ());
        post.send_after(2.secs(), ());
    });
    assert_eq!(report["post.messages.entries"], 2.0);
}
