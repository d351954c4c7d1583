//! What theory has found, under the names that a simulation uses.

use std::collections::BTreeSet;

use sojourn::{Report, Row, Unit};

use super::bounds;
use super::kind::Kind;
use super::solution::{Solution, Solved, Totals, Visits};
use crate::queueing::network::{Losses, Network, Visitor};
use crate::queueing::station::Station;
use crate::queueing::verdict::{explain, name_list};

pub(super) fn report(network: &Network, kinds: &[Kind<'_>], solution: &Solution) -> Report {
    let mut report = Report::theory();
    add_totals(network, solution, &mut report);
    for (station, solved) in network.stations.iter().zip(&solution.stations) {
        add_station(station, solved, &mut report);
    }
    for (at, kind) in kinds.iter().enumerate() {
        let classes: BTreeSet<usize> = kind
            .visitors
            .iter()
            .filter_map(|visitor| visitor.node.class)
            .collect();
        for class in classes {
            report.add(class_at_station(network, kind, solution, at, class));
        }
    }
    bounds::add_to(&mut report, network, kinds, solution);
    report.add_diagram(network.diagram());
    add_methods(network, kinds, solution, &mut report);
    report
}

fn with_shares(mut row: Row, losses: Losses, loss: f64, abandoned: f64) -> Row {
    for (key, share) in losses.metrics(loss, abandoned) {
        row = row.with(key, share, Unit::Fraction);
    }
    row
}

fn add_totals(network: &Network, solution: &Solution, report: &mut Report) {
    let row = |table: &str, name: String, population: &str, totals: Totals| {
        let row = Row::new(table, name)
            .with("throughput", totals.throughput, Unit::PerSecond)
            .headline("throughput")
            .with(population, totals.population, Unit::Number);
        with_shares(
            row,
            network.losses(),
            totals.lost / totals.arrivals,
            totals.abandoned / totals.arrivals,
        )
    };
    let response = |name: String, totals: Totals| {
        Row::new("Distributions", name)
            .with("mean", totals.response(), Unit::Seconds)
            .headline("mean")
    };
    let chains = network.chains.iter().enumerate();
    let each: Vec<Totals> = chains
        .map(|(number, chain)| solution.totals(number, chain))
        .collect();
    let all = each.iter().copied().fold(Totals::default(), Totals::plus);
    report.add(row("Network", "network".to_owned(), "population", all));
    let std_dev = match &solution.stations[..] {
        [alone] if network.moves().is_empty() => alone.queue.response(alone.service).std_dev(),
        _ => None,
    };
    report.add(response("response".to_owned(), all).with("std_dev", std_dev, Unit::Seconds));

    for (chain, totals) in network.chains.iter().zip(each) {
        let Some(class) = network.class(chain.class) else {
            continue;
        };
        let mut row = row("Classes", class.part(), "population.mean", totals);
        if let Some((_, customers)) = chain.closed() {
            row = row.with(
                "cycle_time",
                customers as f64 / totals.throughput,
                Unit::Seconds,
            );
        }
        report.add(row);
        report.add(response(format!("{}.response", class.part()), totals));
    }
}

fn add_station(station: &Station, Solved { queue, service, .. }: &Solved, report: &mut Report) {
    let response = Some(queue.response(*service)).filter(|_| queue.throughput > 0.0);
    let mut row = Row::new("Stations", station.part());
    if let Some(servers) = station.servers {
        let busy = response.map_or(0.0, |_| queue.throughput * service.mean());
        row = row.with("utilization", busy / servers as f64, Unit::Fraction);
    }
    let row = row
        .with("throughput", queue.throughput, Unit::PerSecond)
        .with(
            "response.mean",
            response.map(|time| time.mean),
            Unit::Seconds,
        )
        .with(
            "response.std_dev",
            response.and_then(|time| time.std_dev()),
            Unit::Seconds,
        )
        .with("population.mean", queue.population.mean, Unit::Number)
        .with(
            "population.std_dev",
            queue.population.std_dev(),
            Unit::Number,
        );
    report.add(with_shares(
        row,
        Losses::at([station]),
        queue.loss,
        queue.abandoned,
    ));
    if station.servers.is_some() {
        let row = Row::new("Queues", format!("{}.wait", station.part()))
            .with("mean_wait", queue.wait.mean, Unit::Seconds)
            .with("std_dev_wait", queue.wait.std_dev(), Unit::Seconds)
            .with("mean_length", queue.length.mean, Unit::Number)
            .with("std_dev_length", queue.length.std_dev(), Unit::Number);
        report.add(row);
    }
}

fn class_at_station(
    network: &Network,
    kind: &Kind<'_>,
    solution: &Solution,
    at: usize,
    class: usize,
) -> Row {
    // Customers of several chains can be in one class.
    let is_own = |visitor: &Visitor<'_>| visitor.node.class == Some(class);
    let sum = |of: fn(Visits) -> f64| -> f64 {
        let own = kind.visitors.iter().filter(|visitor| is_own(visitor));
        own.map(|visitor| of(solution.at(visitor))).sum()
    };
    let mut row = Row::new("Classes at stations", network.class_at(at, class)).not_a_part();
    if let Some(servers) = kind.station.servers {
        row = row.with(
            "utilization",
            solution.load(kind, is_own) / servers as f64,
            Unit::Fraction,
        );
    }
    let (throughput, queue) = (sum(|visits| visits.throughput), solution.stations[at].queue);
    let row = row
        .with("throughput", throughput, Unit::PerSecond)
        .with(
            "response.mean",
            sum(|visits| visits.throughput * visits.response) / throughput,
            Unit::Seconds,
        )
        .with(
            "population.mean",
            sum(|visits| visits.population),
            Unit::Number,
        );
    with_shares(row, Losses::at([kind.station]), queue.loss, queue.abandoned)
}

fn add_methods(network: &Network, kinds: &[Kind<'_>], solution: &Solution, report: &mut Report) {
    let stations = || network.stations.iter().zip(&solution.stations);
    let methods = stations().map(|(station, solved)| {
        let verdict = if solved.is_exact {
            "exact"
        } else {
            "approximate"
        };
        format!("{}: {}, {verdict}", station.name, solved.method)
    });
    let rough = stations().filter(|(_, solved)| !solved.is_exact);
    let rough = name_list(rough.map(|(station, _)| &*station.name));
    let approximation = match &solution.too_large {
        Some(why) => Some(format!("at {rough}: {why}")),
        None if !rough.is_empty() => Some(format!("at {rough}, and so for the whole network")),
        // Whether one is lost is tied to how long one took to get there.
        None => (network.moves().iter().any(|(_, to)| kinds[*to].can_lose()))
            .then(|| "of the response through the network".to_owned()),
    };
    explain(
        report,
        &methods.collect::<Vec<String>>().join("\n"),
        approximation.as_slice(),
    );
}
