//! The theory of classes, impatience and priorities, against hand arithmetic and plainer methods.

use sojourn::Arrivals;
use sojourn::prelude::*;
use sojourn_models::computer::{
    LcfsPreemptive, PreemptivePriority, Priority, ProcessorSharing, RoundRobin,
};
use sojourn_models::queueing::{Class, Network, Station};

use crate::queueing::{assert_all_agree, exp, fed};
use crate::support::assert_metrics;

fn network(
    stations: impl IntoIterator<Item = Station>,
    classes: impl IntoIterator<Item = Class>,
) -> Network {
    Network::with_classes(stations, classes).unwrap()
}

fn exact(
    stations: impl IntoIterator<Item = Station>,
    classes: impl IntoIterator<Item = Class>,
) -> Report {
    let report = network(stations, classes).analyze().unwrap();
    assert_eq!(report.warnings().next(), None);
    report
}

/// The time in seconds that a class needs at a station. Station 0 is a delay.
fn demand(station: usize, class: usize) -> f64 {
    match station {
        0 => 10.0 + 5.0 * class as f64,
        _ => (1 + (3 * station + 5 * class + station * class) % 11) as f64 / 50.0,
    }
}

/// A line of stations that share their `servers`, which each class passes once in a round.
fn line(stations: usize, servers: u64, customers: &[usize]) -> (Vec<Station>, Vec<Class>) {
    let station = |at: usize| {
        let station = (0..customers.len())
            .fold(Station::by_class(format!("s{at}")), |station, class| {
                station.service_for(format!("c{class}"), exp(demand(at, class)))
            });
        let station = station.next(format!("s{}", (at + 1) % stations), 1.0);
        match at {
            0 => station.infinite_servers(),
            _ => station.servers(servers).policy(ProcessorSharing::default),
        }
    };
    let classes = customers
        .iter()
        .enumerate()
        .map(|(class, count)| Class::closed(format!("c{class}"), "s0", *count));
    ((0..stations).map(station).collect(), classes.collect())
}

fn solve((stations, classes): (Vec<Station>, Vec<Class>)) -> Report {
    network(stations, classes).analyze().unwrap()
}

/// The throughputs of a `line` of single servers, by the recursion of Reiser and Lavenberg.
fn by_recursion(stations: usize, customers: &[usize]) -> Vec<f64> {
    let stride =
        |class: usize| -> usize { customers[..class].iter().map(|count| count + 1).product() };
    let strides: Vec<usize> = (0..=customers.len()).map(stride).collect();
    let (mut lengths, mut throughputs) = (vec![vec![0.0; stations]], vec![0.0; customers.len()]);
    for population in 1..strides[customers.len()] {
        let mut length = vec![0.0; stations];
        for class in 0..customers.len() {
            let count = population / strides[class] % (customers[class] + 1);
            if count > 0 {
                let found = &lengths[population - strides[class]];
                let stay = |at: usize| demand(at, class) * (1.0 + found[at]);
                throughputs[class] = count as f64 / (0..stations).map(stay).sum::<f64>();
                (1..stations).for_each(|at| length[at] += throughputs[class] * stay(at));
            }
        }
        lengths.push(length);
    }
    throughputs
}

fn throughput(report: &Report, class: usize) -> f64 {
    report[&*format!("class.c{class}.throughput")]
}

#[test]
fn closed_classes_agree_with_the_recursion_of_mean_value_analysis() {
    // The constants of the last two are far beyond the range of an `f64`.
    for (stations, customers) in [
        (10, &[30; 4][..]),
        (4, &[1, 7, 2]),
        (3, &[500, 400]),
        (3, &[2, 30_000]),
    ] {
        let report = solve(line(stations, 1, customers));
        assert_eq!(report.warnings().next(), None);
        for (class, expected) in by_recursion(stations, customers).into_iter().enumerate() {
            let found = throughput(&report, class);
            assert!(
                (found / expected - 1.0).abs() < 1e-9,
                "{customers:?}: {found}, not {expected}"
            );
        }
    }
}

/// `customers` on a `line`, and ten classes that keep away from it, which make it too large to solve exactly.
fn too_large(stations: usize, servers: u64, customers: &[usize]) -> Report {
    let idlers = (0..10).map(|number| Class::closed(format!("idle{number}"), "away", 9));
    let (mut all, classes) = line(stations, servers, customers);
    all.push(Station::new("away", 1.secs()).infinite_servers());
    network(all, classes.into_iter().chain(idlers))
        .analyze()
        .unwrap()
}

#[test]
fn populations_that_are_too_large_get_an_approximation_that_says_so() {
    // The Linearizer is known for errors under 1% at single servers. Those of several get twice that.
    for (servers, customers, tolerance) in [
        (1, &[30, 30, 30][..], 0.01),
        (1, &[10, 40], 0.01),
        (1, &[300, 200], 0.01),
        (4, &[130, 130], 0.02),
        (16, &[1100], 0.02),
    ] {
        let (exact, rough) = (
            solve(line(6, servers, customers)),
            too_large(6, servers, customers),
        );
        assert_eq!(exact.warnings().next(), None);
        let warning = rough.warnings().next().unwrap();
        assert!(
            warning.contains("approximation") && warning.contains("Linearizer"),
            "{warning}"
        );
        for class in 0..customers.len() {
            let error = throughput(&rough, class) / throughput(&exact, class) - 1.0;
            assert!(error.abs() < tolerance, "{servers}, {customers:?}: {error}");
        }
    }
}

#[test]
fn a_million_customers_of_each_class_keep_the_bottleneck_just_full() {
    let report = solve(line(6, 2, &[1_000_000; 3]));
    let busiest = (1..6)
        .map(|at| report[&*format!("station.s{at}.utilization")])
        .fold(0.0, f64::max);
    assert!((0.999..=1.0 + 1e-12).contains(&busiest), "{busiest}");
}

#[test]
fn open_and_closed_classes_share_several_servers() {
    // One closed customer is always there, beside k open ones with the weight (k + 1) 2^-k. That adds up to 4,
    // and the mean of k is 2. The customer has a whole server unless k > 1, and then 2 / (k + 1) of one.
    let station = Station::new("q", exp(1.0))
        .servers(2)
        .policy(ProcessorSharing::default);
    let report = exact(
        [station],
        [
            Class::closed("batch", "q", 1),
            Class::open("web", "q", exp(1.0)),
        ],
    );
    let expected = [
        ("class.batch.throughput", 0.75),
        ("class.web.response.mean", 2.0),
        ("station.q.utilization", 0.875),
        ("station.q.population.mean", 3.0),
        ("class.batch.bounds.upper", 1.0),
        ("class.batch.bounds.lower", 0.75),
    ];
    assert_metrics(&report, &expected);
}

#[test]
fn open_classes_wait_alike_in_order_of_arrival_and_by_their_size_when_they_share() {
    let station = || Station::new("q", 1.secs()).service_for("big", 3.secs());
    let classes = || {
        [
            Class::open("small", "q", exp(4.0)),
            Class::open("big", "q", exp(12.0)),
        ]
    };
    // Each has a quarter of the server, and an arrival finds (0.25 + 0.75) / 2 s of service to go.
    let in_order = [
        ("class.small.response.mean", 2.0),
        ("class.big.response.mean", 4.0),
    ];
    assert_metrics(&exact([station()], classes()), &in_order);
    let shared = [
        ("class.small.response.mean", 2.0),
        ("class.big.response.mean", 6.0),
    ];
    assert_metrics(
        &exact([station().policy(ProcessorSharing::default)], classes()),
        &shared,
    );
    assert_metrics(
        &exact([station().policy(LcfsPreemptive::default)], classes()),
        &shared,
    );
}

#[test]
fn priorities_follow_cobham() {
    let station = || Station::new("q", 1.secs()).service_for("low", 3.secs());
    let classes = || {
        [
            Class::open("high", "q", exp(4.0)).priority(1),
            Class::open("low", "q", exp(12.0)),
        ]
    };
    // An arrival finds 0.5 s of service to go, of which 0.125 s is of high priority.
    assert_metrics(
        &exact([station().policy(Priority::default)], classes()),
        &[
            ("class.high.response.mean", 1.0 + 0.5 / 0.75),
            ("class.low.response.mean", 3.0 + 0.5 / (0.75 * 0.5)),
        ],
    );
    assert_metrics(
        &exact([station().policy(PreemptivePriority::default)], classes()),
        &[
            ("class.high.response.mean", 1.0 + 0.125 / 0.75),
            ("class.low.response.mean", (3.0 + 0.5 / 0.5) / 0.75),
        ],
    );
}

#[test]
fn patience_as_long_as_service_makes_the_population_poisson() {
    // Everybody leaves at the rate 1, served or not. One server is busy unless nobody is there.
    let empty = (-1.0f64).exp();
    let expected = [
        ("station.q.population.mean", 1.0),
        ("station.q.population.std_dev", 1.0),
        ("station.q.utilization", 1.0 - empty),
        ("station.q.abandoned", empty),
        ("network.abandoned", empty),
    ];
    assert_metrics(&exact([fed(exp(1.0)).patience(exp(1.0))], []), &expected);
}

#[test]
fn a_constant_patience_follows_barrer() {
    // At a load of 1, one server loses 1 / (2 + patience / service) of its arrivals.
    assert_metrics(
        &exact([fed(exp(1.0)).patience(3.secs())], []),
        &[("station.q.abandoned", 0.2)],
    );
    // No patience at all is Erlang's loss system, and an endless one his delay system.
    let two = |patience: Span| exact([fed(exp(1.0)).servers(2).patience(patience)], []);
    assert_metrics(&two(Span::ZERO), &[("station.q.abandoned", 0.2)]);
    assert_metrics(&two(1.days()), &[("station.q.wait.mean_wait", 1.0 / 3.0)]);
    assert_metrics(
        &exact([fed(exp(4.0)).patience(1.days())], []),
        &[("station.q.abandoned", 0.75)],
    );
}

#[test]
fn simulation_agrees_with_impatience_and_priorities() {
    let levels = || {
        let class = |name: &str, priority| Class::open(name, "q", exp(4.0)).priority(priority);
        [class("a", 2), class("b", 0), class("c", 0)]
    };
    let varied = || {
        Station::new("q", Dist::uniform(0.secs(), 1.secs()))
            .service_for("b", 1.secs())
            .service_for("c", exp(0.8))
    };
    let several = || Station::new("q", exp(2.4)).servers(3);
    let networks = [
        network([fed(exp(2.4)).servers(2).patience(exp(3.0))], []),
        network([several().waiting_room(2).patience(exp(2.0))], levels()),
        network([fed(exp(2.4)).servers(2).patience(2.secs())], []),
        network([fed(exp(1.2)).servers(2).patience(3.secs())], []),
        network([varied().policy(Priority::default)], levels()),
        network([varied().policy(PreemptivePriority::default)], levels()),
        network([several().policy(Priority::default)], levels()),
        network([several().policy(PreemptivePriority::default)], levels()),
        network(
            [varied().waiting_room(2).policy(ProcessorSharing::default)],
            levels(),
        ),
    ];
    assert_all_agree(networks, 4000);
}

#[test]
fn bounds_name_the_bottleneck() {
    let stations = |home: Station| {
        [
            home.infinite_servers().next("cpu", 1.0),
            Station::new("cpu", exp(1.0)).servers(4).next("disk", 0.5),
            Station::new("disk", exp(1.0)),
        ]
    };
    let note = |report: &Report| {
        report
            .notes()
            .find(|(title, _)| title.contains("Bounds"))
            .unwrap()
            .1
            .to_owned()
    };
    let home = || Station::new("home", 8500.millis());
    // A round takes 10 s with no waits, and 8.5 + 1 * 8 / 4 + 0.5 * 8 s with everybody at each station.
    let closed = exact(stations(home()), [Class::closed("a", "home", 8)]);
    assert_metrics(
        &closed,
        &[
            ("class.a.bounds.upper", 0.8),
            ("class.a.bounds.lower", 8.0 / 14.5),
            ("class.a.bounds.knee", 20.0),
        ],
    );
    assert_eq!(
        note(&exact(stations(home().customers(43)), [])),
        "network: from 1.055 to 2 /s. The bottleneck is disk, with the knee at 20 customers."
    );
    // The disk has 0.25 of its time left by `a`, and 0.875 by `b`.
    let open = exact(
        stations(home()),
        [
            Class::open("a", "disk", exp(4.0 / 3.0)),
            Class::open("b", "home", exp(4.0)),
        ],
    );
    assert_eq!(
        note(&open),
        "network: below 1.143 /s. The bottleneck is disk.\n\
         class.a: below 0.875 /s. The bottleneck is disk.\n\
         class.b: below 0.5 /s. The bottleneck is disk."
    );
}

#[test]
fn theory_refuses_what_it_cannot_solve() {
    let plain = || Station::new("q", exp(0.1));
    let open = |arrivals: Arrivals| {
        [
            Class::open("a", "q", arrivals).priority(1),
            Class::open("b", "q", exp(1.0)),
        ]
    };
    let poisson = || open(exp(1.0).into());
    let closed = || {
        [
            Class::closed("a", "home", 2).priority(1),
            Class::closed("b", "home", 2),
        ]
    };
    let mixed = [
        Class::closed("a", "home", 2),
        Class::open("b", "q", exp(0.05)),
    ];
    let cases = [
        (
            plain().policy(|| RoundRobin::new(1.secs())),
            poisson(),
            "a policy other than",
        ),
        (
            plain().policy(|| ProcessorSharing::limited_to(2)),
            poisson(),
            "a policy other than",
        ),
        (plain().fork(["end"]), poisson(), "has a fork"),
        (
            plain().patience(Dist::uniform(1.secs(), 2.secs())),
            poisson(),
            "neither exponential nor constant",
        ),
        (
            plain().patience_for("a", exp(1.0)),
            poisson(),
            "differs by class",
        ),
        (
            plain().patience(exp(1.0)).service_for("a", exp(0.2)),
            poisson(),
            "not one exponential time",
        ),
        (
            plain().patience(exp(1.0)),
            open(1.secs().into()),
            "arrivals that are not exponential",
        ),
        (
            plain().patience(1.secs()).waiting_room(1),
            poisson(),
            "a constant patience",
        ),
        (
            plain().patience(exp(1.0)).policy(Priority::default),
            poisson(),
            "has priorities",
        ),
        (
            plain()
                .servers(2)
                .service_for("a", 1.secs())
                .policy(LcfsPreemptive::default),
            poisson(),
            "several servers",
        ),
        (
            plain(),
            open(Arrivals::from(exp(1.0)).group(2)),
            "phases or groups",
        ),
        (
            plain(),
            open(
                Arrivals::in_phases()
                    .phase(exp(1.0), 9.secs())
                    .pause(9.secs()),
            ),
            "phases or groups",
        ),
        (
            plain().service_for("a", exp(0.2)),
            closed(),
            "different mean times",
        ),
        (
            plain().policy(Priority::default),
            closed(),
            "closed customers and priorities",
        ),
        (
            plain().patience(exp(1.0)),
            closed(),
            "closed customers and a patience",
        ),
        (plain(), mixed, "unstable: it is offered 200.0 %"),
    ];
    for (station, classes, expected) in cases {
        let home = Station::new("home", 1.secs())
            .infinite_servers()
            .next("q", 1.0);
        let error = network([station, home, Station::new("end", 1.millis())], classes)
            .analyze()
            .unwrap_err();
        assert!(error.to_string().contains(expected), "{expected}: {error}");
    }
}

#[test]
fn priorities_in_a_loop_are_an_approximation() {
    let station = Station::new("q", exp(0.1))
        .policy(Priority::default)
        .next_as("a", "q", "b", 1.0);
    let report = network(
        [station],
        [Class::open("a", "q", exp(1.0)).priority(1), Class::new("b")],
    )
    .analyze()
    .unwrap();
    assert!(
        report
            .warnings()
            .next()
            .unwrap()
            .contains("approximation at `q`")
    );
}
