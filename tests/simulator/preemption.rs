use sojourn::Guard;
use sojourn::prelude::*;

use crate::support::{simulate, story};

/// Holders with these units and priorities, oldest first.
async fn holders<const N: usize>(pool: Resource, requests: [(u64, i32); N]) -> [Guard; N] {
    requests.map(|(units, priority)| pool.acquire(units).priority(priority).now().unwrap())
}

/// Who is evicted from a full pool by a request for `units` at priority 5. `None` if it must wait.
fn victims<const N: usize>(requests: [(u64, i32); N], units: u64) -> Option<[bool; N]> {
    simulate(async move {
        let pool = Resource::new("pool", requests.iter().map(|(units, _)| units).sum());
        let held = holders(pool, requests).await;
        let granted = pool.acquire(units).priority(5).preempt().now();
        let evicted = held.each_ref().map(Guard::is_preempted);
        assert!(granted.is_some() || evicted == [false; N]);
        granted.map(|_| evicted)
    })
}

#[test]
fn the_victim_learns_what_remains_and_who_did_it() {
    simulate(async {
        let desk = Resource::new("desk", 1);
        let boss = process("boss")
            .priority(1)
            .after(3.secs())
            .spawn(desk.acquire(1).preempt().use_for(1.secs()));
        let mut held = desk.acquire(1).await;
        let preempted = held.hold(10.secs()).await.unwrap_err();
        assert_eq!(
            (preempted.remaining, preempted.by, now()),
            (7.secs(), Some(boss.id()), 3.secs().into())
        );
        assert_eq!(
            (
                held.units(),
                held.hold(2.secs()).await.unwrap_err().remaining
            ),
            (0, 2.secs())
        );
        drop(held);
        assert_eq!(desk.in_use(), 1);
    });
}

#[test]
fn the_lowest_priority_goes_first_and_of_those_the_newest() {
    assert_eq!(
        victims([(1, 2), (1, 0), (1, 0), (1, 1)], 1),
        Some([false, false, true, false])
    );
    assert_eq!(
        victims([(1, 2), (1, 0), (1, 0), (1, 1)], 3),
        Some([false, true, true, true])
    );
}

#[test]
fn nobody_is_evicted_needlessly_or_in_vain() {
    // The large holder has to go, and that is enough.
    assert_eq!(victims([(1, 0), (3, 1)], 3), Some([false, true]));
    assert_eq!(victims([(1, 0), (3, 5)], 2), None);
}

#[test]
fn only_the_shortfall_is_evicted() {
    simulate(async {
        let pool = Resource::new("pool", 5);
        let held = holders(pool, [(1, 0); 3]).await;
        let _three = pool.acquire(3).priority(1).preempt().await;
        assert_eq!(held.map(|guard| guard.units()), [1, 1, 0]);
    });
}

#[test]
fn what_an_eviction_frees_beyond_the_need_goes_to_the_queue() {
    simulate(async {
        let pool = Resource::new("pool", 3);
        let _all = pool.acquire(3).await;
        let waiter = spawn(pool.acquire(2));
        hold(1.secs()).await;
        let _one = pool.acquire(1).priority(1).preempt().await;
        assert_eq!((waiter.await.units(), now()), (2, 1.secs().into()));
    });
}

#[test]
fn a_request_that_had_to_wait_preempts_when_it_can() {
    simulate(async {
        let pool = Resource::new("pool", 2);
        let [mut weak, strong] = holders(pool, [(1, 0), (1, 9)]).await;
        spawn(pool.acquire(2).priority(5).preempt());
        spawn_after(4.secs(), async { drop(strong) });
        weak.preempted().await;
        assert_eq!(now(), 4.secs().into());
    });
}

#[test]
fn use_for_resumes_ahead_of_its_equals_and_does_not_evict_them() {
    let (notes, report) = story(|diary| {
        let desk = Resource::new("desk", 1);
        for (name, arrival, priority, stay) in [("a", 0, 0, 5), ("b", 1, 0, 5), ("boss", 2, 1, 1)] {
            spawn_after(arrival.secs(), async move {
                desk.acquire(1)
                    .priority(priority)
                    .preempt()
                    .use_for(stay.secs())
                    .await;
                diary.note(name);
            });
        }
    });
    assert_eq!(
        (notes.as_str(), report["desk.preempted"]),
        ("boss@3 a@6 b@11", 1.0)
    );
}

#[test]
fn an_eviction_at_the_very_end_of_a_hold_comes_too_late() {
    simulate(async {
        let desk = Resource::new("desk", 1);
        spawn_after(5.secs(), desk.acquire(1).priority(1).preempt());
        let mut held = desk.acquire(1).await;
        assert_eq!(held.hold(5.secs()).await, Ok(()));
        assert!(held.is_preempted());
    });
}

#[test]
fn one_preempted_here_while_queued_there_keeps_its_place_there() {
    simulate(async {
        let (tool, bench) = (Resource::new("tool", 1), Resource::new("bench", 1));
        spawn(bench.acquire(1).use_for(10.secs()));
        spawn_after(
            3.secs(),
            tool.acquire(1).priority(1).preempt().use_for(1.secs()),
        );
        spawn_after(2.secs(), bench.acquire(1).use_for(1.hours()));
        let mut held = tool.acquire(1).await;
        hold(1.secs()).await;

        let mut request = bench.acquire(1);
        assert!(matches!(
            race(held.preempted(), &mut request).await,
            Either::First(())
        ));
        assert_eq!(now(), 3.secs().into());
        let _bench = request.await;
        assert_eq!((now(), tool.available()), (10.secs().into(), 1));
    });
}

#[test]
fn an_interrupt_and_a_preemption_at_one_instant_both_arrive_the_preemption_first() {
    for interrupt_first in [true, false] {
        simulate(async move {
            let (desk, me) = (Resource::new("desk", 1), current_process());
            spawn_after(2.secs(), async move {
                let evict = || drop(desk.acquire(1).priority(1).preempt().now());
                (!interrupt_first).then(evict);
                me.interrupt("fire").unwrap();
                interrupt_first.then(evict);
            });
            let mut held = desk.acquire(1).await;
            let outcome: Result<_, &str> = interruptible(held.hold(5.secs())).await;
            assert_eq!(outcome.unwrap().unwrap_err().remaining, 3.secs());
            assert_eq!(
                (interruptible(hold(1.secs())).await, now()),
                (Err("fire"), 2.secs().into())
            );
        });
    }
}

#[test]
fn a_lower_capacity_can_evict() {
    simulate(async {
        let pool = Resource::new("pool", 3).numbered();
        let held = holders(pool, [(1, 9), (1, 0), (1, 9)]).await;
        pool.set_capacity_evicting(1);
        assert_eq!(held.each_ref().map(Guard::server), [Some(0), None, None]);
        pool.set_capacity(2);
        assert_eq!(pool.acquire(1).await.server(), Some(1));
    });
}
