//! Queueing networks: theory against hand arithmetic and other methods, and simulation against theory.

use sojourn::prelude::*;
use sojourn_models::queueing::{Network, Station, Unsolvable};

use crate::support::assert_metrics;

pub(crate) fn exp(seconds: f64) -> Dist<Span> {
    Dist::exp(seconds.secs())
}

fn solve<const N: usize>(stations: [Station; N]) -> Result<Report, Unsolvable> {
    Network::new(stations).unwrap().analyze()
}

fn exact<const N: usize>(stations: [Station; N]) -> Report {
    let report = solve(stations).unwrap();
    assert_eq!(report.warnings().next(), None);
    report
}

/// A station `q` with one arrival a second.
pub(crate) fn fed(service: impl Into<Dist<Span>>) -> Station {
    Station::new("q", service).interarrival(exp(1.0))
}

#[test]
fn moments_are_those_of_the_textbook() {
    let e = std::f64::consts::E;
    let cases = [
        ("2s", [2.0, 4.0, 8.0]),
        ("exp(2s)", [2.0, 8.0, 48.0]),
        ("uniform(1s, 3s)", [2.0, 13.0 / 3.0, 10.0]),
        ("erlang(2, 2s)", [2.0, 6.0, 24.0]),
        ("lognormal(1s, 1s)", [1.0, 2.0, 8.0]),
        ("pareto(1s, 4)", [4.0 / 3.0, 2.0, 4.0]),
        ("table(1s: 0.5, 3s: 0.5)", [2.0, 5.0, 14.0]),
        ("exp(1s, min = 1s)", [2.0, 5.0, 16.0]),
        (
            "exp(1s, max = 1s)",
            [e - 2.0, 2.0 * e - 5.0, 6.0 * e - 16.0].map(|sum| sum / (e - 1.0)),
        ),
        (
            "exp(1s, max = 1s, bounds = clamp)",
            [1.0 - 1.0 / e, 2.0 - 4.0 / e, 6.0 - 15.0 / e],
        ),
        (
            "exp(1s, min = 1s, bounds = clamp)",
            [1.0 + 1.0 / e, 1.0 + 4.0 / e, 1.0 + 15.0 / e],
        ),
    ];
    for (text, moments) in cases {
        let dist: Dist<Span> = text.parse().unwrap();
        for (order, expected) in (1..).zip(moments) {
            assert!(
                (dist.moment(order) - expected).abs() < 1e-9,
                "{text}, {order}"
            );
        }
    }
    assert!((Dist::randint(1, 3).moment(3) - 12.0).abs() < 1e-12);
    assert!(Dist::pareto(1.0, 2.0).moment(2).is_infinite());
}

#[test]
fn mm2_has_erlangs_delay() {
    // One erlang on two servers: 1/3 are empty, n > 0 have 2/3 * 2^-n, and 1/3 wait for exp(1 s).
    assert_metrics(
        &exact([fed(exp(1.0)).servers(2)]),
        &[
            ("station.q.utilization", 0.5),
            ("station.q.wait.mean_wait", 1.0 / 3.0),
            ("station.q.wait.std_dev_wait", 5f64.sqrt() / 3.0),
            ("station.q.wait.std_dev_length", 8f64.sqrt() / 3.0),
            ("station.q.population.mean", 4.0 / 3.0),
            ("station.q.population.std_dev", 20f64.sqrt() / 3.0),
            ("response.std_dev", 14f64.sqrt() / 3.0),
        ],
    );
}

#[test]
fn md1_follows_pollaczek_and_khinchine() {
    assert_metrics(
        &exact([fed(500.millis())]),
        &[
            ("station.q.wait.mean_wait", 0.25),
            ("station.q.wait.std_dev_wait", (7.0f64 / 48.0).sqrt()),
            ("station.q.population.mean", 0.75),
            ("station.q.population.std_dev", (43.0f64 / 48.0).sqrt()),
        ],
    );
}

#[test]
fn a_waiting_room_loses_arrivals_at_any_load() {
    // The chances of 0, 1 and 2 are as 1 : 2 : 4.
    assert_metrics(
        &exact([fed(exp(2.0)).waiting_room(1)]),
        &[
            ("station.q.loss", 4.0 / 7.0),
            ("network.loss", 4.0 / 7.0),
            ("station.q.utilization", 6.0 / 7.0),
            ("station.q.population.mean", 10.0 / 7.0),
            ("response.mean", 10.0 / 3.0),
        ],
    );
    assert_metrics(
        &exact([fed(exp(1.0)).waiting_room(8)]),
        &[("station.q.loss", 0.1)],
    );
    assert_metrics(
        &exact([fed(exp(2.0)).waiting_room(5000)]),
        &[("station.q.loss", 0.5)],
    );
    // Erlang's loss formula holds for any service.
    assert_metrics(
        &exact([fed(1.secs()).servers(2).waiting_room(0)]),
        &[("station.q.loss", 0.2)],
    );
}

#[test]
fn what_is_lost_does_not_go_on() {
    for (service, passed) in [(2.0, 3.0 / 7.0), (0.5, 6.0 / 7.0), (1.0, 2.0 / 3.0)] {
        let first = fed(exp(service)).waiting_room(1).next("r", 1.0);
        let report = solve([first, Station::new("r", exp(1.0))]).unwrap();
        assert_metrics(&report, &[("station.r.utilization", passed)]);
        assert!(
            report
                .warnings()
                .next()
                .unwrap()
                .contains("approximation at `r`,")
        );
    }
}

#[test]
fn feedback_multiplies_the_load() {
    let report = exact([fed(exp(0.2)).next("q", 0.75)]);
    assert_metrics(
        &report,
        &[("station.q.response.mean", 1.0), ("response.mean", 4.0)],
    );
}

#[test]
fn only_stations_behind_an_irregular_one_are_approximate() {
    let first = || fed(exp(0.5)).next("r", 1.0);
    assert_metrics(
        &exact([first(), Station::new("r", 500.millis())]),
        &[("response.mean", 1.75)],
    );
    let second = Station::new("r", 500.millis()).next("s", 1.0);
    let report = solve([first(), second, Station::new("s", exp(0.5))]).unwrap();
    assert!(
        report
            .warnings()
            .next()
            .unwrap()
            .contains("approximation at `s`,")
    );
    // Departures from `r` vary by 1 - 0.5², so `s` waits for (0.75 + 1) / 2 of M/M/1's 0.5 s.
    assert_metrics(&report, &[("station.s.wait.mean_wait", 0.4375)]);
    assert!(report["station.s.wait.std_dev_wait"].is_nan());
}

fn terminals(customers: usize, think: f64) -> Station {
    Station::new("home", exp(think))
        .infinite_servers()
        .customers(customers)
}

#[test]
fn a_closed_network_agrees_with_the_recursion_of_mean_value_analysis() {
    let (demands, mut lengths, mut throughput) = ([0.3, 0.24, 0.33], [0.0; 3], 0.0);
    for customers in 1..=40 {
        let stays = [0, 1, 2].map(|at| demands[at] * (1.0 + lengths[at]));
        throughput = f64::from(customers) / (10.0 + stays.iter().sum::<f64>());
        lengths = stays.map(|stay| throughput * stay);
    }
    let report = exact([
        terminals(40, 10.0).next("cpu", 1.0),
        Station::new("cpu", exp(0.03)).next("a", 0.6).next("b", 0.3),
        Station::new("a", exp(0.04)).next("cpu", 1.0),
        Station::new("b", exp(0.11)).next("cpu", 1.0),
    ]);
    assert_metrics(
        &report,
        &[
            ("network.throughput", throughput),
            ("station.cpu.population.mean", lengths[0]),
            ("station.b.population.mean", lengths[2]),
            ("response.mean", 40.0 / throughput - 10.0),
        ],
    );
}

#[test]
fn many_busy_servers_in_a_closed_network_keep_their_digits() {
    // The 64 servers are never idle, so 64 a second pass, and 640 are thinking.
    let report = exact([
        terminals(3000, 10.0).next("q", 1.0),
        Station::new("q", exp(1.0)).servers(64),
    ]);
    assert!((report["network.throughput"] - 64.0).abs() < 1e-8);
    assert!((report["station.q.population.mean"] - 2360.0).abs() < 1e-6);
    assert!((report["station.q.population.std_dev"] - 640f64.sqrt()).abs() < 1e-6);
}

#[test]
fn a_cycle_of_two_like_stations_spreads_its_customers_evenly() {
    let home = Station::new("home", exp(1.0)).customers(4).next("q", 1.0);
    assert_metrics(
        &exact([home, Station::new("q", exp(1.0)).next("home", 1.0)]),
        &[
            ("network.throughput", 0.8),
            ("station.q.population.std_dev", 2f64.sqrt()),
            ("response.mean", 2.5),
        ],
    );
}

#[test]
fn simulation_agrees_with_every_exact_figure() {
    let networks = [
        vec![
            fed(exp(0.8))
                .servers(2)
                .next("q", 0.2)
                .next("r", 0.4)
                .next("s", 0.3),
            Station::new("r", Dist::uniform(0.secs(), 2.secs())),
            Station::new("s", 3.secs()).infinite_servers(),
        ],
        vec![fed(exp(2.5)).servers(2).waiting_room(3)],
        vec![
            terminals(6, 4.0).next("q", 1.0),
            Station::new("q", exp(1.0)).servers(2).next("r", 0.5),
            Station::new("r", exp(0.7)).next("q", 1.0),
        ],
    ];
    for stations in networks {
        for figure in figures(&Network::new(stations).unwrap(), 5000, 1) {
            // About five standard errors, of an interval that can tell.
            assert!(figure.is_precise() && figure.is_within(2.5), "{figure:?}");
        }
    }
}

/// A metric from theory, and from simulation with the half-width of its 95% interval.
#[derive(Debug)]
struct Figure {
    name: String,
    theory: f64,
    simulated: f64,
    half_width: f64,
}

impl Figure {
    fn is_precise(&self) -> bool {
        self.half_width <= 0.1 * self.theory + 1e-9
    }

    fn is_within(&self, half_widths: f64) -> bool {
        (self.simulated - self.theory).abs() <= half_widths * self.half_width + 1e-9
    }
}

/// Every figure of an exact solution but its bounds, beside sixteen runs of `seconds`.
fn figures(network: &Network, seconds: u32, seed: u64) -> Vec<Figure> {
    let theory = network.analyze().unwrap();
    assert_eq!(theory.warnings().next(), None, "{network:?}");
    let runs = Experiment::driven(|sim: &mut Simulation| {
        sim.enter(|| network.start());
        sim.warm_up((seconds / 20).secs())?;
        sim.run_for(seconds.secs())
    });
    let measured = runs.seed(seed).replications(16).run().unwrap();
    let metrics = theory
        .metrics()
        .filter(|metric| !metric.name().contains(".bounds."));
    let figures = metrics.filter_map(|metric| {
        Some(Figure {
            theory: metric.mean()?,
            simulated: measured[metric.name()],
            half_width: measured.get(metric.name()).unwrap().half_width().unwrap(),
            name: metric.name().to_owned(),
        })
    });
    figures.collect()
}

/// Holds simulation to the exact solutions of networks that have up to a thousand figures or so between them.
///
/// Chance puts one figure in two million beyond four half-widths. A smaller bias shows in the share of the
/// intervals that miss, which is 5%, with a wide margin because the figures of one network move together.
#[track_caller]
pub(crate) fn assert_all_agree(networks: impl IntoIterator<Item = Network>, seconds: u32) {
    let mut all = Vec::new();
    for (seed, network) in (1..).zip(networks) {
        for figure in figures(&network, seconds, seed) {
            assert!(
                figure.is_within(4.0),
                "{}: {figure:?} in {network:?}",
                figure.name
            );
            all.push(figure);
        }
    }
    let share = |is: fn(&&Figure) -> bool| all.iter().filter(is).count() as f64 / all.len() as f64;
    let (precise, covered) = (
        share(|figure| figure.is_precise()),
        share(|figure| figure.is_within(1.0)),
    );
    assert!(precise >= 0.9, "only {precise} of the intervals can tell");
    assert!(
        covered >= 0.85,
        "only {covered} of the intervals hold the theory"
    );
}

#[test]
fn theory_names_what_stops_it() {
    let why = |result: Result<Report, Unsolvable>| result.unwrap_err().to_string();
    let overloaded = [
        fed(exp(0.5)).next("r", 1.0),
        Station::new("r", exp(2.5)).servers(2),
    ];
    assert!(why(solve(overloaded)).contains("`station.r` is unstable: it is offered 125.0 %"));
    assert!(why(solve([fed(exp(0.1)).next("q", 0.9)])).contains("unstable"));
    assert!(why(solve([fed(1.secs()).waiting_room(2)])).contains("`q` has a waiting room"));
    assert!(why(solve([fed(Dist::pareto(100.millis(), 1.5))])).contains("infinite variance"));
    let blocking = [
        terminals(5, 1.0).next("q", 1.0),
        Station::new("q", exp(1.0)).waiting_room(1),
    ];
    assert!(why(solve(blocking)).contains("turn customers"));
}

#[test]
fn a_network_that_makes_no_sense_is_refused() {
    let plain = |name: &str| Station::new(name, 1.secs());
    let cases = [
        (
            vec![fed(1.secs()).next("q", 0.5).next("r", 0.7), plain("r")],
            "add up to 1.2, which is above 1",
        ),
        (vec![fed(1.secs()).next("z", 0.5)], "no station `z`"),
        (
            vec![fed(1.secs()).next("r", 0.5), plain("r").next("r", 1.0)],
            "`r`: customers that reach it can never leave",
        ),
        (vec![fed(1.secs()), plain("q")], "same name"),
        (
            vec![fed(1.secs()), terminals(1, 1.0)],
            "make the network closed",
        ),
        (vec![fed(1.secs()).servers(0)], "from 1 to"),
        (vec![plain("q")], "nobody ever comes"),
    ];
    for (stations, expected) in cases {
        let error = Network::new(stations).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}
