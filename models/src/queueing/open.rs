//! Open networks: Jackson's theorem where it holds, and each station on its own where it does not.

use super::formulas::{Moments, Queue, Spread, acceptance};
use super::linear::balance;
use super::network::Network;
use super::solution::{Solution, Solved, Unsolvable};
use super::station::Station;

const MOST_ROUNDS: usize = 1000;
const SETTLED: f64 = 1e-13;

struct Open<'a> {
    network: &'a Network,
    stations: &'a [Station],
    services: Vec<Moments>,
    /// The rate of arrivals from outside.
    outside: Vec<f64>,
    /// The routes that somebody takes, as `(from, to, probability)`.
    routes: Vec<(usize, usize, f64)>,
}

pub(super) fn solve(network: &Network) -> Result<Solution, Unsolvable> {
    for arrivals in network
        .stations
        .iter()
        .flat_map(|station| &station.interarrival)
    {
        Unsolvable::steady_gap(arrivals)?;
    }
    let open = Open::new(network);
    let (offered, admitted) = open.flows()?;
    let rates: Vec<f64> = offered
        .iter()
        .zip(&admitted)
        .map(|(rate, share)| rate * share)
        .collect();
    open.check(&rates)?;
    let variabilities = open.arrival_variabilities(&offered, &rates);
    let is_disturbed = open.disturbed(&rates);
    let solved = (0..rates.len())
        .map(|at| open.station(at, offered[at], variabilities[at], is_disturbed[at]));
    let stations: Vec<Solved> = solved.collect();

    // Only the time of those who get through counts toward the response.
    let exits: Vec<f64> = (0..rates.len()).map(|at| network.exit(at)).collect();
    let onward = open
        .routes
        .iter()
        .map(|&(from, to, chance)| (from, to, chance * admitted[to]));
    let gets_through = balance(&exits, onward);
    let over_stations = |value: &dyn Fn(usize, &Queue) -> f64| -> f64 {
        let terms = stations.iter().enumerate();
        terms.map(|(at, solved)| value(at, &solved.queue)).sum()
    };
    let throughput = over_stations(&|at, queue| queue.throughput * exits[at]);
    let response =
        over_stations(&|at, queue| queue.population.mean * gets_through[at]) / throughput;
    let is_alone = stations.len() == 1 && open.routes.is_empty();
    Ok(Solution {
        throughput,
        population: over_stations(&|_, queue| queue.population.mean),
        loss: over_stations(&|at, queue| offered[at] * queue.loss)
            / open.outside.iter().sum::<f64>(),
        response,
        response_std_dev: stations[0]
            .queue
            .response(open.services[0])
            .std_dev()
            .filter(|_| is_alone),
        // Whether one is lost is tied to how long one took to get there.
        is_response_exact: open
            .routes
            .iter()
            .all(|(_, to, _)| open.stations[*to].room().is_none()),
        stations,
    })
}

impl<'a> Open<'a> {
    fn new(network: &'a Network) -> Open<'a> {
        let stations = &*network.stations;
        let is_reached = network.reached_from(network.entries());
        let routes = (0..stations.len())
            .filter(|from| is_reached[*from])
            .flat_map(|from| {
                network.routes[from]
                    .iter()
                    .map(move |&(to, chance)| (from, to, chance))
            });
        let rate = |station: &Station| station.gap().map_or(0.0, |gap| 1.0 / gap.moment(1));
        Open {
            network,
            stations,
            services: stations
                .iter()
                .map(|station| Moments::of(&station.service))
                .collect(),
            outside: stations.iter().map(rate).collect(),
            routes: routes.collect(),
        }
    }

    /// The rate of arrivals at each station, and the share of them that it lets in.
    fn flows(&self) -> Result<(Vec<f64>, Vec<f64>), Unsolvable> {
        let mut admitted = vec![1.0; self.stations.len()];
        for _ in 0..MOST_ROUNDS {
            let inflows = self
                .routes
                .iter()
                .map(|&(from, to, chance)| (to, from, chance * admitted[from]));
            let offered = balance(&self.outside, inflows);
            let mut change: f64 = 0.0;
            for (at, station) in self.stations.iter().enumerate() {
                if let Some((servers, room)) = station.servers.zip(station.room()) {
                    let step = acceptance(offered[at] * self.services[at].mean(), servers, room)
                        - admitted[at];
                    change = change.max(step.abs());
                    // Half steps, since losses in a loop would otherwise swing to and fro.
                    admitted[at] += step / 2.0;
                }
            }
            if change < SETTLED {
                return Ok((offered, admitted));
            }
        }
        Err(Unsolvable::Beyond(
            "the losses at its waiting rooms do not settle on one solution".to_owned(),
        ))
    }

    fn check(&self, rates: &[f64]) -> Result<(), Unsolvable> {
        let used = || (0..rates.len()).filter(|at| rates[*at] > 0.0);
        let refuse = |why: &str, is_guilty: fn(&Station) -> bool| {
            let guilty = used()
                .map(|at| &self.stations[at])
                .find(|station| is_guilty(station));
            guilty.map_or(Ok(()), |station| {
                Err(Unsolvable::Beyond(format!(
                    "the station `{}` has {why}",
                    station.name
                )))
            })
        };
        // First, since the loads downstream depend on the losses.
        refuse(
            "a waiting room, and arrivals that are not exponential",
            |station| station.room().is_some() && !has_poisson_arrivals(station),
        )?;
        refuse(
            "a waiting room, and service that is not exponential",
            |station| station.room() > Some(0) && !station.service.is_exponential(),
        )?;
        Unsolvable::check_loads(used().filter_map(|at| {
            let station = &self.stations[at];
            let servers = station.servers.filter(|_| station.room().is_none())?;
            Some((
                station.part(),
                rates[at] * self.services[at].mean() / servers as f64,
            ))
        }))?;
        refuse("a time of infinite variance", |station| {
            let service =
                (station.servers.is_some() && station.room().is_none()).then_some(&station.service);
            station
                .gap()
                .into_iter()
                .chain(service)
                .any(|time| time.moment(2).is_infinite())
        })
    }

    /// Whether each station is fed by anything other than a Jackson network with Poisson arrivals.
    fn disturbed(&self, rates: &[f64]) -> Vec<bool> {
        let is_reversible = |station: &Station| {
            station.servers.is_none()
                || station.room().is_none() && station.service.is_exponential()
        };
        let after = (self.routes.iter())
            .filter(|(from, ..)| rates[*from] > 0.0 && !is_reversible(&self.stations[*from]))
            .map(|(_, to, _)| *to);
        let entries = (0..rates.len()).filter(|at| !has_poisson_arrivals(&self.stations[*at]));
        self.network.reached_from(after.chain(entries))
    }

    /// The squared coefficient of variation of the time between arrivals, by the linear rules for
    /// merging, serving and splitting of Whitt's Queueing Network Analyzer.
    fn arrival_variabilities(&self, offered: &[f64], rates: &[f64]) -> Vec<f64> {
        let from_outside = |(at, station): (usize, &Station)| match station.gap() {
            Some(gap) => Moments::of(gap).variability() * self.outside[at] / offered[at],
            None => 0.0,
        };
        let mut given: Vec<f64> = self.stations.iter().enumerate().map(from_outside).collect();
        let mut entries = Vec::new();
        for &(from, to, chance) in self.routes.iter().filter(|(_, to, _)| offered[*to] > 0.0) {
            // Departures vary by `own + kept` times as much as the arrivals.
            let (own, kept) = self.stations[from].servers.map_or((0.0, 1.0), |servers| {
                let (service, servers) = (self.services[from], servers as f64);
                let busy = (rates[from] * service.mean() / servers).powi(2);
                let variability = Some(service.variability())
                    .filter(|value| value.is_finite())
                    .unwrap_or(1.0);
                (
                    busy * (1.0 + (variability - 1.0) / servers.sqrt()),
                    1.0 - busy,
                )
            });
            let share = rates[from] * chance / offered[to];
            given[to] += share * (chance * own + 1.0 - chance);
            entries.push((to, from, share * chance * kept));
        }
        balance(&given, entries.into_iter())
    }

    fn station(&self, at: usize, rate: f64, variability: f64, is_disturbed: bool) -> Solved {
        let (station, service) = (&self.stations[at], self.services[at]);
        let (offered, is_markovian) = (rate * service.mean(), station.service.is_exponential());
        let (method, queue, is_exact) = match (station.servers, station.room()) {
            _ if rate <= 0.0 => (
                "never visited".to_owned(),
                Queue::delay(0.0, Spread::new(0.0, 0.0)),
                true,
            ),
            (None, _) => {
                let population = Spread::new(offered, offered + offered * offered);
                (
                    "M/G/∞".to_owned(),
                    Queue::delay(rate, population),
                    !is_disturbed,
                )
            }
            (Some(servers), Some(room)) => {
                let letter = if is_markovian { 'M' } else { 'G' };
                let method = format!("M/{letter}/{servers}/{}", servers as usize + room);
                (
                    method,
                    Queue::limited(rate, service.mean(), servers, room),
                    !is_disturbed,
                )
            }
            (Some(servers), None) if is_markovian && !is_disturbed => (
                format!("M/M/{servers}"),
                Queue::markovian(rate, service.mean(), servers),
                true,
            ),
            (Some(1), None) if !is_disturbed => {
                ("M/G/1".to_owned(), Queue::single(rate, service), true)
            }
            (Some(servers), None) => {
                let method = format!("G/G/{servers} by Allen and Cunneen");
                (
                    method,
                    Queue::general(rate, variability, service, servers),
                    false,
                )
            }
        };
        Solved::new(method, queue, is_exact)
    }
}

fn has_poisson_arrivals(station: &Station) -> bool {
    station.gap().into_iter().all(|gap| gap.is_exponential())
}
