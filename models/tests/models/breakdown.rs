//! Where the time of requests goes. Figures are by hand.

use futures::FutureExt;
use futures::future::{LocalBoxFuture, join};
use sojourn::prelude::*;
use sojourn_models::computer::*;
use sojourn_models::network::{Link, LinkSpec};

use crate::support::{assert_metrics, every_policy};

#[derive(Clone, Copy)]
struct Parts {
    cpu: Cpu,
    disk: Disk,
    link: Link,
    lock: Lock,
    desk: Resource,
}

/// An I/O takes 3 s, and a byte 1 s and then 2 s more.
fn parts(policy: impl Policy) -> Parts {
    Parts {
        cpu: Cpu::builder("cpu").policy(policy).build(),
        disk: Disk::new("disk", Drive::new(3.secs())),
        link: Link::named("link", &LinkSpec::baud(8).propagation(2.secs())),
        lock: Lock::new("lock").inheriting(),
        desk: Resource::new("desk", 1),
    }
}

fn report_on(has_breakdown: bool, setup: impl FnOnce()) -> Report {
    let mut sim = Simulation::new();
    if has_breakdown {
        sim.enable_breakdown();
    }
    sim.enter(setup);
    sim.run().unwrap();
    sim.report()
}

/// Two requests of `profile` that arrive together.
fn of_two<F: Future<Output = ()> + 'static>(profile: fn(Parts) -> F) -> Report {
    report_on(true, || {
        let parts = parts(RoundRobin::new(1.secs()));
        Workload::closed("a", 2, Span::ZERO)
            .limit(2)
            .start(move |_| profile(parts));
    })
}

/// The sum of the figures of `a` whose keys are `wait` and `service` after `lead`.
fn total(report: &Report, lead: &str) -> f64 {
    let is_wanted = |name: &str| {
        let part = name.strip_suffix("wait").or(name.strip_suffix("service"));
        name.starts_with("a.spent.")
            && part.is_some_and(|part| part.ends_with(".tail.") == (lead == "tail"))
    };
    report
        .metrics()
        .filter(|metric| is_wanted(metric.name()))
        .flat_map(|metric| metric.mean())
        .sum()
}

#[test]
fn each_part_tells_its_wait_from_its_service() {
    let expect = |report: Report, part: &str, wait: f64, service: f64| {
        let [waits, services] = ["wait", "service"].map(|key| format!("a.spent.{part}.{key}"));
        assert_metrics(&report, &[(&waits, wait), (&services, service)]);
    };
    expect(of_two(|parts| parts.cpu.run(2.secs())), "cpu", 1.5, 2.0);
    expect(of_two(|parts| parts.disk.io()), "disk", 1.5, 3.0);
    expect(of_two(|parts| parts.link.transmit(4)), "link", 2.0, 6.0);
    expect(
        of_two(|parts| parts.desk.acquire(1).use_for(5.secs())),
        "desk",
        2.5,
        5.0,
    );
    expect(of_two(|_| hold(7.secs())), "hold", 0.0, 7.0);
    expect(of_two(|_| spawn(hold(7.secs()))), "other", 7.0, 0.0);
    let guarded = of_two(|parts| async move {
        let _held = parts.lock.lock().await;
        parts.cpu.run(2.secs()).await;
        hold(1.secs()).await;
    });
    expect(guarded.clone(), "lock", 1.5, 1.0);
    expect(guarded, "cpu", 0.0, 2.0);
}

#[test]
fn of_two_branches_the_one_that_ended_last_counts() {
    // The first request's I/O ends at 3 s, before its hold. The second's ends at 6 s.
    let report = of_two(|parts| join(parts.disk.io(), hold(5.secs())).map(drop));
    let expected = [
        ("a.spent.hold.service", 2.5),
        ("a.spent.disk.wait", 1.5),
        ("a.spent.disk.service", 1.5),
    ];
    assert_metrics(&report, &expected);
}

#[test]
fn the_time_until_a_timeout_goes_to_what_was_waited_for() {
    // The second request waits 3 s for the disk, and gives up 1 s into its I/O.
    let report = of_two(|parts| timeout(4.secs(), parts.disk.io()).map(drop));
    assert_metrics(
        &report,
        &[("a.spent.disk.wait", 1.5), ("a.spent.disk.service", 2.0)],
    );
    assert!(report.get("a.spent.hold.service").is_none());
}

#[test]
fn the_slowest_hundredth_has_its_own_causes() {
    let report = report_on(true, || {
        let parts = parts(Fcfs::default());
        Workload::periodic("a", 1.mins())
            .limit(300)
            .start(move |_| async move {
                parts.cpu.run(1.secs()).await;
                if sojourn::current_request()
                    .unwrap()
                    .number()
                    .is_multiple_of(100)
                {
                    parts.disk.io().await;
                }
            });
    });
    let expected = [
        ("a.spent.disk.service", 0.03),
        ("a.spent.disk.tail.service", 3.0),
        ("a.spent.cpu.tail.service", 1.0),
    ];
    assert_metrics(&report, &expected);
}

#[test]
fn a_long_request_and_a_backlog_are_accounted_for() {
    let report = report_on(true, || {
        let cpu = Cpu::new("cpu");
        Workload::periodic("a", 4.secs())
            .limit(2)
            .start(move |_| async move {
                for _ in 0..5_000 {
                    cpu.run(1.millis()).await;
                    hold(1.millis()).await;
                }
            });
    });
    let expected = [
        ("a.spent.cpu.service", 5.0),
        ("a.spent.hold.service", 5.0),
        ("a.spent.backlog.wait", 3.0),
    ];
    assert_metrics(&report, &expected);
}

/// Steps in a row and side by side, with limits and locks, down to `depth`. Times are whole seconds, so ties abound.
fn random_profile(parts: Parts, depth: u32, mut rng: Draws) -> LocalBoxFuture<'static, ()> {
    let time = rng.between(0, 4_u32).secs();
    let kind = rng.pick(if depth == 0 { 5 } else { 9 });
    let mut inner = move || random_profile(parts, depth - 1, rng.split());
    async move {
        match kind {
            0 => parts.cpu.run(time).await,
            1 => parts.disk.io().await,
            2 => parts.link.transmit(1).await,
            3 => parts.desk.acquire(1).use_for(time).await,
            4 => hold(time).await,
            5 => drop(join(inner(), inner()).await),
            6 => drop(timeout(time, inner()).await),
            7 => {
                let _held = timeout(time, parts.lock.lock()).await;
                inner().await;
            }
            _ => {
                inner().await;
                inner().await;
            }
        }
    }
    .boxed_local()
}

#[test]
fn the_parts_of_random_profiles_add_up_and_change_no_result() {
    for (name, policy) in every_policy() {
        let [with, without] = [true, false].map(|has_breakdown| {
            report_on(has_breakdown, || {
                let parts = parts(policy());
                let workload = Workload::closed("a", 3, 1.secs()).limit(400);
                workload.start(move |rng| random_profile(parts, 4, rng));
            })
        });
        assert!(
            (total(&with, "") - with["a.response.mean"]).abs() < 1e-9,
            "{name}"
        );
        // Every wait here is at a part that tells of it, or is a hold that a timeout cuts short.
        assert!(
            with["a.spent.other.wait"] < 0.05 * with["a.response.mean"],
            "{name}"
        );
        // A band of responses is 1/32 wide.
        let (tail, [p99, max]) = (
            total(&with, "tail"),
            ["p99", "max"].map(|key| with[&*format!("a.response.{key}")]),
        );
        assert!(0.96 * p99 <= tail && tail <= max + 1e-9, "{name}: {tail}");
        for metric in without.metrics() {
            assert_eq!(
                metric.mean(),
                with.get(metric.name()).unwrap().mean(),
                "{name}: {}",
                metric.name()
            );
        }
    }
}

#[test]
fn the_parts_add_up_over_runs_that_miss_some() {
    let model = || {
        let disk = Disk::new("disk", Drive::new(3.secs()));
        Workload::closed("a", 1, Span::ZERO)
            .limit(1)
            .start(move |mut rng| async move {
                if rng.chance(0.5) {
                    disk.io().await
                } else {
                    hold(1.secs()).await
                }
            })
    };
    let report = Experiment::new(move |sim| sim.enter(model))
        .replications(20)
        .breakdown()
        .run()
        .unwrap();
    assert!(report["a.spent.disk.service"] < 3.0);
    assert!((total(&report, "") - report["a.response.mean"]).abs() < 1e-9);
}
