//! What theory says, under the names that a simulation uses.

use sojourn::{Arrivals, Dist, Report, Row, Span, Unit};

use super::formulas::{Moments, Queue};
use super::network::Network;
use super::station::Station;

const MOST_NAMES: usize = 6;
/// A load that is 1 on paper can come out a rounding error below it.
const FULL_LOAD: f64 = 1.0 - 1e-12;

/// Why theory gives no steady state.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Unsolvable {
    /// There is none: work comes faster than it can be done.
    #[error("`{part}` is unstable: it is offered {:.1} % of the work that it can do, so its queue grows without bound", 100.0 * load)]
    #[non_exhaustive]
    Unstable {
        /// The most overloaded station or part.
        part: String,
        /// The work that it is offered, over what it can do.
        load: f64,
    },
    /// No formula here covers it, for this reason.
    #[error("theory cannot solve this, so it has to be simulated: {0}")]
    Beyond(String),
}

impl Unsolvable {
    /// The time between `arrivals`, which our formulas need to come singly and steadily.
    pub(crate) fn steady_gap(arrivals: &Arrivals) -> Result<&Dist<Span>, Unsolvable> {
        (arrivals.interarrival())
            .ok_or_else(|| Unsolvable::Beyond("arrivals come in phases or groups".to_owned()))
    }

    /// Names the highest of `loads`, if that is 1 or more.
    pub(crate) fn check_loads(
        loads: impl IntoIterator<Item = (impl Into<String>, f64)>,
    ) -> Result<(), Unsolvable> {
        match loads.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((part, load)) if load >= FULL_LOAD => Err(Unsolvable::Unstable {
                part: part.into(),
                load,
            }),
            _ => Ok(()),
        }
    }
}

/// The first few names, and a count of the rest.
pub(crate) fn name_list<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = names.into_iter();
    let first: Vec<String> = names
        .by_ref()
        .take(MOST_NAMES)
        .map(|name| format!("`{name}`"))
        .collect();
    match names.count() {
        0 => first.join(", "),
        rest => format!("{} and {rest} more", first.join(", ")),
    }
}

/// Says how the figures were found, and gives a warning for each of the `approximations`.
pub(crate) fn explain(report: &mut Report, method: &str, approximations: &[String]) {
    let verdict = match approximations {
        [] => "All figures are exact.",
        _ => "Some figures are approximations.",
    };
    report.add_note("Method", format!("{method}\n{verdict}"));
    for what in approximations {
        report.warn(format!("theory gives only an approximation {what}"));
    }
}

pub(super) struct Solved {
    method: String,
    pub(super) queue: Queue,
    is_exact: bool,
}

impl Solved {
    pub(super) fn new(method: String, queue: Queue, is_exact: bool) -> Solved {
        let queue = if is_exact { queue } else { queue.means_only() };
        Solved {
            method,
            queue,
            is_exact,
        }
    }

    fn add_rows(&self, station: &Station, report: &mut Report) {
        let (queue, service) = (&self.queue, Moments::of(&station.service));
        let if_visited = |value: Option<f64>| value.filter(|_| queue.throughput > 0.0);
        let response = queue.response(service);
        let mut row = Row::new("Stations", station.part());
        if let Some(servers) = station.servers {
            row = row.with(
                "utilization",
                queue.throughput * service.mean() / servers as f64,
                Unit::Fraction,
            );
        }
        row = row
            .with("throughput", queue.throughput, Unit::PerSecond)
            .with(
                "response.mean",
                if_visited(Some(response.mean)),
                Unit::Seconds,
            )
            .with(
                "response.std_dev",
                if_visited(response.std_dev()),
                Unit::Seconds,
            )
            .with("population.mean", queue.population.mean, Unit::Number)
            .with(
                "population.std_dev",
                queue.population.std_dev(),
                Unit::Number,
            );
        if station.room().is_some() {
            row = row.with("loss", queue.loss, Unit::Fraction);
        }
        report.add(row);
        if station.servers.is_some() {
            let row = Row::new("Queues", format!("{}.wait", station.part()))
                .with("mean_wait", queue.wait.mean, Unit::Seconds)
                .with("std_dev_wait", queue.wait.std_dev(), Unit::Seconds)
                .with("mean_length", queue.length.mean, Unit::Number)
                .with("std_dev_length", queue.length.std_dev(), Unit::Number);
            report.add(row);
        }
    }
}

pub(super) struct Solution {
    pub(super) stations: Vec<Solved>,
    pub(super) throughput: f64,
    pub(super) population: f64,
    pub(super) loss: f64,
    pub(super) response: f64,
    pub(super) response_std_dev: Option<f64>,
    /// If the stations' figures are.
    pub(super) is_response_exact: bool,
}

impl Solution {
    pub(super) fn report(&self, network: &Network) -> Report {
        let mut report = Report::theory();
        let mut totals = Row::new("Network", "network")
            .with("throughput", self.throughput, Unit::PerSecond)
            .with("population", self.population, Unit::Number)
            .headline("throughput");
        if network
            .stations
            .iter()
            .any(|station| station.room().is_some())
        {
            totals = totals.with("loss", self.loss, Unit::Fraction);
        }
        report.add(totals);
        let response = Row::new("Distributions", "response")
            .with("mean", self.response, Unit::Seconds)
            .with("std_dev", self.response_std_dev, Unit::Seconds);
        report.add(response.headline("mean"));
        let stations = || network.stations.iter().zip(&self.stations);
        stations().for_each(|(station, solved)| solved.add_rows(station, &mut report));
        report.add_diagram(network.diagram());

        let methods: Vec<String> = stations()
            .map(|(station, solved)| {
                let verdict = if solved.is_exact {
                    "exact"
                } else {
                    "approximate"
                };
                format!("{}: {}, {verdict}", station.name, solved.method)
            })
            .collect();
        let rough = name_list(
            stations()
                .filter(|(_, solved)| !solved.is_exact)
                .map(|(station, _)| &*station.name),
        );
        let approximation = if rough.is_empty() {
            (!self.is_response_exact).then(|| "of the response through the network".to_owned())
        } else {
            Some(format!("at {rough}, and so for the whole network"))
        };
        explain(&mut report, &methods.join("\n"), approximation.as_slice());
        report
    }
}
