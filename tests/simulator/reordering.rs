//! Requests that come back after an eviction, change their priority, or are pushed out of a room.

use sojourn::prelude::*;
use sojourn::{Acquire, Full};

use crate::support::{Diary, Page, failure, simulate, story};

/// A name, the second of arrival, a priority and the seconds of work.
type Job = (&'static str, u32, i32, u32);

/// Starts preempting jobs of one unit, whose requests `adapt` changes.
fn start(diary: Diary, pool: Resource, jobs: &[Job], adapt: fn(Acquire) -> Acquire) {
    for &(name, arrival, priority, work) in jobs {
        spawn_after(arrival.secs(), async move {
            let request = adapt(pool.acquire(1).priority(priority).preempt());
            request.use_for(work.secs()).await;
            diary.note(name);
        });
    }
}

fn ends(servers: u64, jobs: &[Job], adapt: fn(Acquire) -> Acquire) -> String {
    story(|diary| start(diary, Resource::new("pool", servers), jobs, adapt)).0
}

#[test]
fn evicted_holders_resume_in_order_of_arrival_ahead_of_those_that_never_ran() {
    let jobs = [
        ("a", 0, 0, 10),
        ("b", 1, 0, 10),
        ("x", 2, 1, 4),
        ("y", 3, 1, 20),
    ];
    assert_eq!(ends(2, &jobs, |plain| plain), "x@6 a@13 b@22 y@23");
    let with_third = [&jobs[..], &[("c", 1, 0, 5)]].concat();
    assert_eq!(
        ends(2, &with_third, |plain| plain),
        "x@6 a@13 b@22 y@23 c@27"
    );
}

#[test]
fn they_do_so_when_the_capacity_drops_and_returns_at_one_instant() {
    let (notes, _) = story(|diary| {
        let pool = Resource::new("pool", 2);
        let jobs = [("a", 0, 0, 10), ("b", 1, 0, 10), ("c", 2, 0, 1)];
        start(diary, pool, &jobs, |plain| plain);
        spawn_after(3.secs(), async move {
            pool.set_capacity_evicting(0);
            pool.set_capacity(1);
        });
    });
    assert_eq!(notes, "a@10 b@18 c@19");
}

#[test]
fn they_do_so_when_a_server_falls_free_at_the_instant_of_the_eviction() {
    let (notes, _) = story(|diary| {
        let pool = Resource::new("pool", 2);
        start(diary, pool, &[("a", 0, 0, 10), ("b", 1, 0, 1)], |plain| {
            plain
        });
        spawn(async move {
            let first = pool.acquire(1).priority(1).await;
            hold(3.secs()).await;
            let _second = pool.acquire(1).priority(1).preempt().await;
            drop(first);
            hold(20.secs()).await;
        });
    });
    assert_eq!(notes, "a@10 b@11");
}

#[test]
fn restarted_work_begins_again_ahead_of_those_who_wait() {
    let jobs = [("a", 0, 0, 5), ("b", 1, 0, 5), ("boss", 2, 1, 1)];
    assert_eq!(ends(1, &jobs, Acquire::restart), "boss@3 a@8 b@13");
}

#[test]
fn a_requeued_request_goes_with_its_guard() {
    simulate(async {
        let desk = Resource::new("desk", 1).waiting_room(0);
        for is_served_first in [false, true] {
            let evicted = desk.acquire(1).requeue().await;
            let boss = desk.acquire(1).priority(1).preempt().await;
            assert_eq!(desk.waiting(), 1);
            match is_served_first {
                true => drop((boss, evicted)),
                false => drop((evicted, boss)),
            }
            assert_eq!((desk.waiting(), desk.in_use()), (0, 0));
        }
    });
}

#[test]
fn only_a_requeued_request_can_be_reacquired() {
    let misuse = async { Resource::new("desk", 1).acquire(1).await.reacquire().await };
    assert!(failure(misuse).contains("asked for with `requeue`"));
}

#[test]
fn a_raised_request_stands_by_its_arrival_and_has_one_wait() {
    let (notes, report) = story(|diary| {
        let desk = Resource::new("desk", 1);
        let jobs = [
            ("first", 0, 9, 10),
            ("low", 1, 0, 1),
            ("early", 2, 1, 1),
            ("late", 4, 1, 1),
        ];
        start(diary, desk, &jobs, |plain| plain);
        spawn_after(3.secs(), async move {
            let mut request = desk.acquire(1);
            assert!(timeout(2.secs(), &mut request).await.is_err());
            request.set_priority(1);
            let _turn = request.await;
            hold(1.secs()).await;
            diary.note("raised");
        });
    });
    assert_eq!(notes, "first@10 early@11 raised@12 late@13 low@14");
    // The waits are 0, 8, 8, 8 and 12 s.
    let waits = ["entries", "total_wait"].map(|name| report[&*format!("desk.wait.{name}")]);
    assert_eq!(waits, [5.0, 36.0]);
}

#[test]
fn a_raised_request_preempts_if_it_now_can() {
    simulate(async {
        let desk = Resource::new("desk", 1);
        let held = desk.acquire(1).await;
        let mut request = desk.acquire(1).preempt();
        assert!(timeout(1.secs(), &mut request).await.is_err());
        request.set_priority(1);
        let _turn = request.await;
        assert_eq!((held.is_preempted(), now()), (true, 1.secs().into()));
    });
}

/// One bed, taken for 10 s, and a room for three. Patients come a second apart, and stay a second.
fn ward(diary: Diary, patients: &[(&'static str, i32)]) {
    let bed = Resource::new("bed", 1).waiting_room(3);
    spawn(bed.acquire(1).use_for(10.secs()));
    for (&(name, priority), arrival) in patients.iter().zip(1..) {
        process(name).after(arrival.secs()).spawn(async move {
            match bed.acquire(1).priority(priority).or_displace().await {
                Ok(_bed) => hold(1.secs()).await,
                Err(Full) => return diary.note(format!("-{name}")),
            }
            diary.note(name);
        });
    }
}

const PATIENTS: [(&str, i32); 6] = [("a", 0), ("b", 0), ("c", 1), ("d", 0), ("e", 2), ("f", 1)];

#[test]
fn an_urgent_arrival_pushes_the_last_of_the_least_urgent_out_of_a_full_room() {
    let (notes, report) = story(|diary| ward(diary, &PATIENTS));
    assert_eq!(notes, "-d@4 -b@5 -a@6 e@11 c@12 f@13");
    let figures = ["bed.refused", "bed.displaced", "bed.wait.max_length"];
    assert_eq!(figures.map(|name| report[name]), [1.0, 2.0, 3.0]);
}

#[test]
fn a_trace_tells_both_sides_of_a_displacement() {
    let (page, mut sim) = (Page::default(), Simulation::new());
    sim.trace(Trace::text_to(page.clone()));
    sim.enter(|| ward(Diary::new(), &PATIENTS));
    sim.run().unwrap();
    let text = page.text();
    assert!(text.contains("pushes b out of the queue of bed"), "{text}");
    assert_eq!(text.matches("has been pushed out").count(), 2, "{text}");
}

#[test]
fn a_request_that_cannot_be_turned_away_is_not_pushed_out() {
    simulate(async {
        let bed = Resource::new("bed", 1).waiting_room(1);
        let _taken = bed.acquire(1).await;
        spawn(bed.acquire(1));
        hold(1.secs()).await;
        let urgent = bed.acquire(1).priority(9).or_displace().await;
        assert_eq!((urgent.err(), bed.waiting()), (Some(Full), 1));
    });
}
