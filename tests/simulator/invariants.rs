//! Laws that hold whatever a random crowd of processes does.

use proptest::prelude::*;
use sojourn::prelude::*;

use crate::support::seeded;

/// Runs 40 processes that arrive in the first 20 s, and cancels up to `cancelled` of them on the way.
fn crowd<P: Copy + 'static, F: Future + 'static>(
    seed: u64,
    cancelled: usize,
    part: impl FnOnce() -> P,
    visit: impl Fn(P, Stream) -> F,
) -> (Simulation, P) {
    let mut sim = Simulation::seeded(seed);
    let part = sim.enter(|| {
        let (part, rng) = (part(), Stream::new("crowd"));
        for index in 0..40 {
            let visitor = process("visitor")
                .priority(rng.between(0, 3))
                .after(seconds(rng, 20))
                .spawn(visit(part, rng));
            if index < cancelled {
                spawn_after(seconds(rng, 40), async { drop(visitor.cancel()) });
            }
        }
        part
    });
    sim.run().unwrap();
    (sim, part)
}

/// Whole seconds, which make ties common.
fn seconds(rng: Stream, most: u64) -> Span {
    rng.between(0, most).secs()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn preemption_and_changing_capacity_conserve_work_and_obey_littles_law(seed: u64) {
        let parts = || (Resource::new("pool", 4).numbered(), Tally::new("work"));
        let (sim, (pool, work)) = crowd(seed, 0, parts, async |(pool, work), rng| {
            let (units, span) = (rng.between(1, 4), seconds(rng, 4));
            work.record(span * units);
            let request = pool.acquire(units);
            let request = if rng.chance(0.5) { request.preempt() } else { request };
            if rng.chance(0.3) { request.overtake() } else { request }.use_for(span).await;
            if rng.chance(0.2) {
                [Resource::set_capacity, Resource::set_capacity_evicting][rng.pick(2)](pool, rng.between(0, 3));
                hold(seconds(rng, 3)).await;
                pool.set_capacity(4);
            }
        });
        let (report, length) = (sim.report(), sim.now().as_secs());
        prop_assert_eq!((pool.in_use(), pool.waiting()), (0, 0));
        prop_assert!((report["pool.mean_in_use"] * length - work.total()).abs() < 1e-9);
        let by_server: f64 = (0..4).map(|server| report[&format!("pool.{server}.utilization")]).sum();
        prop_assert!((by_server - report["pool.mean_in_use"]).abs() < 1e-12);
        prop_assert!(report["pool.utilization"] <= 1.0 && report["pool.max_in_use"] <= 4.0);
        prop_assert_eq!(report["pool.wait.area"], report["pool.wait.total_wait"]);
    }

    #[test]
    fn no_unit_leaks_under_cancellation_and_eviction(seed: u64) {
        let (sim, pool) = crowd(seed, 20, || Resource::new("pool", 4), async |pool, rng| {
            let request = pool.acquire(rng.between(1, 4));
            let request = if rng.chance(0.5) { request.preempt() } else { request.overtake() };
            if let Ok(mut held) = timeout(seconds(rng, 5), request).await {
                let _ = held.hold(seconds(rng, 3)).await;
                held.release_some(1);
                hold(seconds(rng, 3)).await;
            }
        });
        prop_assert_eq!((pool.available(), pool.waiting()), (4, 0));
        prop_assert!(sim.report()["pool.max_in_use"] <= 4.0);
    }

    #[test]
    fn a_bounded_bin_neither_makes_nor_loses_anything(seed: u64) {
        let parts = || (Bin::bounded("tank", 3, 6), Shared::new(3_u64));
        let (sim, (tank, books)) = crowd(seed, 20, parts, async |(tank, books), rng| {
            let amount = rng.between(1, 6);
            // The timer is looked at first, so it wins ties against a grant that has been made.
            if rng.chance(0.5) {
                if let Either::Second(()) = race(hold(seconds(rng, 6)), tank.take(amount)).await {
                    books.set(books.get() - amount);
                }
            } else if let Either::Second(()) = race(hold(seconds(rng, 6)), tank.give_when_room(amount)).await {
                books.set(books.get() + amount);
            }
        });
        prop_assert_eq!((tank.level(), tank.waiting()), (books.get(), 0));
        prop_assert!(sim.report()["tank.max_level"] <= 6.0 && tank.try_give(6 - tank.level()));
    }

    #[test]
    fn a_bounded_mailbox_delivers_each_message_once(seed: u64) {
        let parts = || (Mailbox::bounded("post", 2), Shared::new(Vec::new()), Shared::new(Vec::new()));
        let (sim, (post, sent, received)) = crowd(seed, 20, parts, async |(post, sent, received), rng| {
            let (message, limit) = (rng.between(0, u64::MAX), hold(seconds(rng, 6)));
            if rng.chance(0.5) {
                if let Either::Second(()) = race(limit, post.send_when_room(message)).await {
                    sent.with(|sent| sent.push(message));
                }
            } else if let Either::Second(got) = race(limit, post.recv_if(move |other| (other ^ message) & 3 != 0)).await {
                received.with(|received| received.push(got));
            }
        });
        prop_assert!(sim.report()["post.messages.max_length"] <= 2.0);
        let (mut sent, mut received) = (sent.get(), received.get());
        received.extend(std::iter::from_fn(|| post.try_recv()));
        sent.sort_unstable();
        received.sort_unstable();
        prop_assert_eq!(sent, received);
        prop_assert_eq!([0, 1, 2].map(|message| post.try_send(message)), [Ok(()), Ok(()), Err(2)]);
    }

    #[test]
    fn a_condition_wakes_by_rank_whoever_has_left(ranks in prop::collection::vec((-4..4_i64, any::<bool>()), 0..60)) {
        let mut sim = Simulation::new();
        let (bell, woken) = sim.enter(|| (Condition::new("bell"), Shared::new(Vec::new())));
        for (index, &(rank, stays)) in ranks.iter().enumerate() {
            sim.enter(|| spawn_after(index.secs(), async move {
                if timeout(if stays { 1.days() } else { 5.secs() }, bell.wait_ranked(rank)).await.is_ok() {
                    woken.with(|woken| woken.push((rank, index)));
                }
            }));
        }
        sim.run_for(1.hours()).unwrap();
        bell.broadcast();
        sim.run().unwrap();
        let staying = ranks.iter().enumerate().filter(|(_, (_, stays))| *stays);
        let mut expected: Vec<(i64, usize)> = staying.map(|(index, (rank, _))| (*rank, index)).collect();
        expected.sort_unstable();
        prop_assert_eq!(woken.get(), expected);
    }
}
