//! What would come after 584 years never comes.

use sojourn::Rate;
use sojourn::prelude::*;

use crate::support::{assert_near, simulate, story};

#[test]
fn a_span_that_would_be_too_long_is_for_ever() {
    let long = 200_000.days();
    let spans = [
        f64::INFINITY.secs(),
        300_000.days(),
        long + long,
        long * 2,
        long / 0.5,
    ];
    assert_eq!(spans, [Span::MAX; 5]);
    assert_eq!(Time::from(long) + long, Time::MAX);
}

#[test]
fn a_limit_beyond_the_end_of_time_never_comes() {
    for start in [0, 1] {
        let outcome = simulate(async move {
            hold(start.secs()).await;
            (timeout(Span::MAX, hold(1.secs())).await, now())
        });
        assert_eq!(outcome, (Ok(()), (start + 1).secs().into()));
    }
}

#[test]
fn a_run_ends_at_its_last_event_before_the_end_of_time() {
    let (notes, report) = story(|diary| {
        let (desk, post) = (Resource::new("desk", 1), Mailbox::new("post"));
        spawn_after(1.secs(), desk.acquire(1).use_for(Span::MAX));
        spawn_after(2.secs(), async move {
            spawn_after(Span::MAX, async move { diary.note("started") });
            post.send_after(Span::MAX, ());
            spawn(desk.acquire(1));
            hold(2.secs()).await;
            diary.note("waits");
            race(post.recv(), hold_until(Time::MAX)).await;
            diary.note("woken");
        });
    });
    assert_eq!((&*notes, report["desk.utilization"]), ("waits@4", 0.75));
}

#[test]
fn a_run_can_go_on_after_one_that_left_only_endless_holds() {
    let mut sim = Simulation::new();
    // Enough to fill several levels of the event list.
    for number in 0..500 {
        sim.spawn(async move {
            let _ = timeout(number.millis(), hold(1.days())).await;
            hold(Span::MAX).await;
        });
    }
    assert_eq!(sim.run_until(Time::MAX), Ok(Ended::Idle));
    assert_eq!(sim.now(), 499.millis().into());
    let woken = sim.enter(|| Shared::new(Vec::new()));
    for span in [3.secs(), 1.millis(), 1.days(), 1.secs()] {
        sim.enter(|| spawn_after(span, async move { woken.with(|all| all.push(now())) }));
    }
    assert_eq!(sim.run_for(Span::MAX), Ok(Ended::Idle));
    let spans = [1.millis(), 1.secs(), 3.secs(), 1.days()];
    assert_eq!(
        woken.get(),
        spans.map(|span| Time::from(span + 499.millis()))
    );
}

#[test]
fn the_instant_before_the_end_of_time_can_be_reached() {
    let last = Span::MAX - 1.nanos();
    let mut sim = Simulation::new();
    assert_eq!(sim.block_on(hold(last)), Ok(()));
    let never = sim.block_on(hold(1.nanos()));
    assert!(matches!(never, Err(RunError::Unfinished { .. })));
    assert_eq!(sim.now(), last.into());
}

#[test]
fn an_endless_timeout_does_not_hide_a_deadlock() {
    let mut sim = Simulation::new();
    let locks = sim.enter(|| ["a", "b"].map(Lock::new));
    for (first, second) in [(0, 1), (1, 0)] {
        sim.spawn(async move {
            let _first = locks[first].lock().await;
            hold(1.secs()).await;
            let _second = timeout(Span::MAX, locks[second].lock()).await;
        });
    }
    assert!(matches!(sim.run(), Err(RunError::Deadlock(_))));
}

#[test]
fn draws_beyond_the_end_of_time_are_as_frequent_as_their_distribution_says() {
    const DRAWS: usize = 10_000;
    for hours in [1e6, 1e7] {
        let uptime: Dist<Span> = format!("exp({hours}h)").parse().unwrap();
        let never = simulate(async move {
            let rng = Stream::new("uptime");
            (0..DRAWS)
                .filter(|_| rng.draw(&uptime) == Span::MAX)
                .count()
        });
        let chance = (-Span::MAX.as_secs() / (3600.0 * hours)).exp();
        let standard_error = (chance * (1.0 - chance) / DRAWS as f64).sqrt();
        assert_near(never as f64 / DRAWS as f64, chance, 4.0 * standard_error);
    }
}

#[test]
fn work_without_end_leaves_no_remainder_to_a_rate() {
    let mut rate = Rate::per_second(1.0);
    assert_eq!(
        [1e30, 1.0].map(|work| rate.time_for(work)),
        [Span::MAX, 1.secs()]
    );
}

#[test]
fn an_evicted_hold_without_end_still_has_none() {
    let (notes, _) = story(|diary| {
        let desk = Resource::new("desk", 1);
        for (name, arrival, priority, stay) in [("a", 1, 0, Span::MAX), ("b", 2, 1, 1.secs())] {
            spawn_after(arrival.secs(), async move {
                let request = desk.acquire(1).priority(priority).preempt();
                request.use_for(stay).await;
                diary.note(name);
            });
        }
    });
    assert_eq!(notes, "b@3");
}
