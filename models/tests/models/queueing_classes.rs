//! Classes, policies, patience and forks in a queueing network, against schedules worked by hand.

use sojourn::Arrivals;
use sojourn::prelude::*;
use sojourn_models::computer::{
    EarliestDeadline, Fcfs, Linux, PreemptivePriority, Priority, ProcessorSharing, RateMonotonic,
    WeightedFair,
};
use sojourn_models::queueing::{Class, Network, Station};

use crate::queueing::{exp, fed};
use crate::support::{Lowest, assert_metrics, every_policy, report_after};

pub(crate) fn run<const N: usize, const K: usize>(
    seconds: u32,
    stations: [Station; N],
    classes: [Class; K],
) -> Report {
    let network = Network::with_classes(stations, classes).unwrap();
    report_after(seconds.secs(), || network.start())
}

/// `count` arrivals at second `at`, and no more for a day.
pub(crate) fn once(at: u32, count: u64) -> Arrivals {
    Arrivals::in_phases()
        .phase(at.secs(), at.secs())
        .pause(1.days())
        .group(count)
}

#[test]
fn each_class_has_its_own_service_routes_and_metrics() {
    let stations = [
        Station::new("a", 1.secs())
            .service_for("long", 3.secs())
            .next("b", 1.0)
            .next_for("long", "c", 1.0),
        Station::new("b", 10.secs()),
        Station::by_class("c").service_for("long", 20.secs()),
    ];
    // The short one waits from 2 to 4.
    let report = run(
        100,
        stations,
        [
            Class::open("long", "a", once(1, 1)),
            Class::open("short", "a", once(2, 1)),
        ],
    );
    let expected = [
        ("class.long.response.mean", 23.0),
        ("class.short.response.mean", 13.0),
        ("class.short.population.mean", 0.13),
        ("class.short.throughput", 0.01),
        ("response.mean", 18.0),
        ("station.a.class.long.utilization", 0.03),
        ("station.a.class.short.utilization", 0.01),
        ("station.a.class.short.response.mean", 3.0),
        ("station.a.class.short.population.mean", 0.03),
        ("station.a.utilization", 0.04),
    ];
    assert_metrics(&report, &expected);
    assert!(report.get("station.b.class.long.throughput").is_none());
}

#[test]
fn a_closed_customer_that_has_changed_class_returns_in_its_own() {
    let stations = [
        Station::by_class("home")
            .service_for("user", 4.secs())
            .next("cpu", 1.0),
        Station::new("cpu", 1.secs())
            .service_for("again", 5.secs())
            .next_as("user", "cpu", "again", 1.0),
    ];
    let report = run(
        100,
        stations,
        [Class::closed("user", "home", 1), Class::new("again")],
    );
    let expected = [
        ("class.user.throughput", 0.1),
        ("class.user.response.mean", 6.0),
        ("class.user.cycle_time", 10.0),
        ("station.cpu.class.user.utilization", 0.1),
        ("station.cpu.class.again.utilization", 0.5),
    ];
    assert_metrics(&report, &expected);
}

#[test]
fn a_route_home_is_a_return_only_for_a_class_that_cannot_leave() {
    let throughput = |again: f64| {
        let stations = [
            Station::new("cpu", exp(1.0)).next("disk", again),
            Station::new("disk", exp(2.0)).next("cpu", 1.0),
        ];
        let network = Network::with_classes(stations, [Class::closed("job", "cpu", 1)]).unwrap();
        let measured = report_after(30_000.secs(), || network.start())["class.job.throughput"];
        let theory = network.analyze().unwrap()["class.job.throughput"];
        // 3,000 rounds, whose times vary by about their mean, are uncertain by 2%.
        assert!(
            (measured / theory - 1.0).abs() < 0.08,
            "{measured}, not {theory}"
        );
        theory
    };
    // Four visits to the CPU and three to the disk, or one to each.
    assert!((throughput(0.75) - 0.1).abs() < 1e-12);
    assert!((throughput(1.0) - 1.0 / 3.0).abs() < 1e-12);
}

/// The responses of `slow`, which asks at 1 for 4 s, and of `quick`, which asks at 2 for 1 s.
fn responses(with_policy: impl Fn(Station) -> Station, quick: impl Fn(Class) -> Class) -> [f64; 2] {
    let station = with_policy(Station::new("q", 4.secs()).service_for("quick", 1.secs()));
    let classes = [
        Class::open("slow", "q", once(1, 1)),
        quick(Class::open("quick", "q", once(2, 1))),
    ];
    let report = run(10, [station], classes);
    let [slow, quick] =
        ["slow", "quick"].map(|class| report[&*format!("class.{class}.response.mean")]);
    let waited = slow + quick - 5.0;
    let expected = [
        ("station.q.utilization", 0.5),
        ("station.q.class.quick.utilization", 0.1),
        ("station.q.throughput", 0.2),
        ("station.q.wait.mean_wait", waited / 2.0),
        ("station.q.wait.mean_length", waited / 10.0),
    ];
    assert_metrics(&report, &expected);
    [slow, quick]
}

#[test]
fn a_policy_says_who_is_served() {
    let urgent = |class: Class| class.priority(1);
    assert_eq!(responses(|station| station, urgent), [4.0, 4.0]);
    assert_eq!(
        responses(|station| station.policy(Priority::default), urgent),
        [4.0, 4.0]
    );
    assert_eq!(
        responses(
            |station| station.policy(PreemptivePriority::default),
            urgent
        ),
        [5.0, 1.0]
    );
    assert_eq!(
        responses(|station| station.policy(ProcessorSharing::default), urgent),
        [5.0, 2.0]
    );
    let hurried = |class: Class| class.deadline(2.secs());
    assert_eq!(
        responses(|station| station.policy(EarliestDeadline::default), hurried),
        [5.0, 1.0]
    );
}

#[test]
fn a_modellers_own_policy_sees_the_class() {
    let by_name = || Lowest::by(|burst| i64::from(burst.class() != "quick"));
    assert_eq!(
        responses(|station| station.policy(by_name), |class| class),
        [5.0, 1.0]
    );
}

#[test]
fn weights_nice_levels_and_rates_reach_the_policy() {
    let share = |station: Station, favour: fn(Class) -> Class| {
        let classes = [
            Class::closed("a", "q", 1),
            favour(Class::closed("b", "q", 1)),
        ];
        run(10, [station], classes)["station.q.class.b.utilization"]
    };
    let endless = || Station::new("q", 1.hours());
    let weighted = share(
        endless().policy(|| WeightedFair::new(10.millis())),
        |class| class.weight(3),
    );
    assert!((weighted - 0.75).abs() < 0.01, "{weighted}");
    // Linux weighs nice levels 0 and 5 as 1024 and 335.
    let nice = share(endless().policy(Linux::new), |class| class.nice(5));
    assert!((nice - 335.0 / 1359.0).abs() < 0.01, "{nice}");

    let station = Station::new("q", 1.secs())
        .service_for("rare", 4.secs())
        .policy(RateMonotonic::default);
    let report = run(
        99,
        [station],
        [
            Class::open("rare", "q", 10.secs()),
            Class::open("often", "q", 3.secs()),
        ],
    );
    assert_metrics(&report, &[("class.often.response.max", 1.0)]);
}

#[test]
fn late_is_the_share_that_misses_its_deadline() {
    let class = Class::open("a", "q", once(1, 4)).deadline(3.secs());
    assert_metrics(
        &run(10, [Station::new("q", 1.secs())], [class]),
        &[("class.a.late", 0.25)],
    );
}

#[test]
fn the_engine_in_order_of_arrival_gives_the_figures_of_a_plain_station() {
    let station = || {
        fed(exp(2.5))
            .servers(2)
            .waiting_room(3)
            .patience(exp(4.0))
            .next("q", 0.2)
    };
    let [plain, scheduled] =
        [station(), station().policy(Fcfs::default)].map(|station| run(2000, [station], []));
    for name in [
        "response.mean",
        "response.p95",
        "network.loss",
        "network.abandoned",
        "station.q.utilization",
        "station.q.population.mean",
        "station.q.wait.mean_length",
    ] {
        assert!(plain[name] > 0.0, "{name}");
        assert_metrics(&scheduled, &[(name, plain[name])]);
    }
}

#[test]
fn one_whose_service_has_not_begun_in_time_leaves() {
    // Of four who come together, the third begins at the very end of its patience.
    let station = || {
        Station::new("q", 2.secs())
            .patience(4.secs())
            .interarrival(once(1, 4))
            .next("r", 1.0)
    };
    for station in [station(), station().policy(Fcfs::default)] {
        let expected = [
            ("station.q.abandoned", 0.25),
            ("network.abandoned", 0.25),
            ("station.q.wait.mean_wait", 2.0),
            ("station.q.population.mean", 1.6),
            ("station.r.response.count", 3.0),
            ("response.mean", 5.0),
        ];
        assert_metrics(
            &run(10, [station, Station::new("r", 1.secs())], []),
            &expected,
        );
    }
}

#[test]
fn one_that_has_been_preempted_does_not_give_up() {
    let station = Station::new("q", 4.secs())
        .patience_for("low", 2.secs())
        .policy(PreemptivePriority::default);
    let classes = [
        Class::open("low", "q", once(1, 2)),
        Class::open("high", "q", once(2, 1)).priority(1),
    ];
    let expected = [
        ("class.low.response.mean", 8.0),
        ("class.low.abandoned", 0.5),
        ("station.q.class.low.abandoned", 0.5),
        ("station.q.class.high.abandoned", 0.0),
    ];
    assert_metrics(&run(20, [station], classes), &expected);
}

#[test]
fn a_closed_customer_that_gives_up_returns() {
    let stations = [
        Station::new("home", 3.secs())
            .infinite_servers()
            .next("q", 1.0),
        Station::new("q", 1.hours()).patience(2.secs()),
    ];
    // One has the server for the whole run, and the other comes back every 5 s.
    let report = run(100, stations, [Class::closed("a", "home", 2)]);
    assert_metrics(
        &report,
        &[
            ("class.a.throughput", 0.2),
            ("class.a.abandoned", 1.0),
            ("network.throughput", 0.0),
        ],
    );
}

#[test]
fn a_customer_goes_on_when_the_last_task_has_left() {
    let stations = [
        Station::new("front", 1.secs())
            .interarrival(once(1, 1))
            .fork(["a", "b", "b"])
            .next("back", 1.0),
        Station::new("a", 1.secs()).fork(["c"]).next("back", 1.0),
        Station::new("b", 2.secs()),
        Station::new("c", 5.secs()),
        Station::new("back", 10.secs()),
    ];
    // The first task takes 1 + 5 + 10 s, and the other two 4 s.
    let expected = [
        ("station.front.join.mean", 16.0),
        ("station.a.join.mean", 5.0),
        ("station.b.response.mean", 3.0),
        ("response.mean", 27.0),
        ("response.count", 1.0),
        ("network.population", 0.27),
    ];
    assert_metrics(&run(100, stations, []), &expected);
}

#[test]
fn a_task_that_is_lost_has_left() {
    let stations = [
        Station::new("front", 1.secs())
            .interarrival(once(1, 1))
            .fork(["a", "a"]),
        Station::new("a", 2.secs()).waiting_room(0),
    ];
    let expected = [
        ("response.mean", 3.0),
        ("station.a.loss", 0.5),
        ("network.loss", 0.0),
    ];
    assert_metrics(&run(10, stations, []), &expected);
}

#[test]
fn forks_can_lie_deep_within_each_other() {
    let station = |level: u32| {
        let station = Station::new(format!("s{level}"), 1.secs());
        match level {
            0 => station.interarrival(once(1, 1)).fork(["s1"]),
            999 => station,
            _ => station.fork([format!("s{}", level + 1)]),
        }
    };
    let network = Network::new((0..1000).map(station)).unwrap();
    assert_metrics(
        &report_after(1.hours(), || network.start()),
        &[("response.mean", 1000.0)],
    );
}

#[test]
fn tasks_may_fork_again_where_they_were_made() {
    let stations = [
        Station::new("split", 1.millis())
            .infinite_servers()
            .interarrival(1.secs())
            .fork(["work", "work"]),
        Station::new("work", 1.millis())
            .infinite_servers()
            .next("split", 0.25),
    ];
    // Each split leads to half of another, so a customer has 2 on average, with a standard deviation of 3^½.
    let splits = run(5000, stations, [])["station.split.throughput"];
    assert!((splits - 2.0).abs() < 0.1, "{splits}");
}

#[test]
fn every_policy_does_all_the_work_of_forks_and_closed_classes() {
    let check = |name: &str, cpu: Station| {
        let home = Station::new("home", 20.secs())
            .infinite_servers()
            .fork(["cpu", "cpu"]);
        let report = run(100, [home, cpu], [Class::closed("a", "home", 1)]);
        assert!(
            (report["class.a.response.mean"] - 4.0).abs() < 1e-6,
            "{name}"
        );
        assert!(
            (report["station.cpu.utilization"] - 0.16).abs() < 1e-6,
            "{name}"
        );
    };
    let cpu = || Station::new("cpu", 2.secs()).patience(1.mins());
    for (name, make) in every_policy() {
        check(name, cpu().policy(make));
    }
    check("linux", cpu().policy(Linux::new));
}

#[test]
fn arrivals_in_phases_have_their_responses_by_phase() {
    // In the second phase they come at 11 and 12, and take 2 s and 3 s.
    let phases = || {
        Arrivals::in_phases()
            .phase(5.secs(), 5.secs())
            .pause(5.secs())
            .phase(1.secs(), 2.secs())
            .pause(1.days())
    };
    let station = || Station::new("q", 2.secs());
    let own = run(60, [station().interarrival(phases())], []);
    assert_metrics(
        &own,
        &[
            ("station.q.phases.0.response.mean", 2.0),
            ("station.q.phases.2.response.mean", 2.5),
        ],
    );
    let of_class = run(60, [station()], [Class::open("a", "q", phases())]);
    assert_metrics(
        &of_class,
        &[
            ("class.a.phases.0.response.mean", 2.0),
            ("class.a.phases.2.response.mean", 2.5),
        ],
    );
}

#[test]
fn classes_that_make_no_sense_are_refused() {
    let plain = || Station::new("q", 1.secs());
    let open = || Class::open("a", "q", 1.secs());
    let many = (0..101).map(|number| Class::open(format!("c{number}"), "q", 1.secs()));
    let cases = [
        (plain(), vec![open(), open()], "same name"),
        (
            plain(),
            vec![Class::closed("a", "z", 1)],
            "no station `z` to start at",
        ),
        (
            plain(),
            vec![Class::closed("a", "q", 0)],
            "needs a customer",
        ),
        (plain(), vec![open().weight(0)], "at least 1"),
        (plain(), vec![open().nice(20)], "from -20 to 19"),
        (plain(), many.collect(), "limit of 100 classes"),
        (
            plain().service_for("z", 1.secs()),
            vec![open()],
            "no class `z`",
        ),
        (
            plain().next_as("a", "q", "z", 0.5),
            vec![open()],
            "no class `z`",
        ),
        (plain().fork(["z"]), vec![open()], "no station `z`"),
        (
            plain().waiting_room(1),
            vec![Class::closed("a", "q", 2)],
            "limited waiting room",
        ),
    ];
    for (station, classes, expected) in cases {
        let error = Network::with_classes([station], classes)
            .unwrap_err()
            .to_string();
        assert!(error.contains(expected), "{error}");
    }
    let doubling = (0..30).map(|level| match level {
        29 => Station::new("s29", 1.secs()),
        _ => Station::new(format!("s{level}"), 1.secs()).fork(vec![format!("s{}", level + 1); 2]),
    });
    let error = Network::with_classes(doubling, [Class::open("a", "s0", 1.secs())]).unwrap_err();
    assert!(error.to_string().contains("over 1000000 tasks"), "{error}");
}
