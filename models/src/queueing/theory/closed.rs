//! Closed chains, alone or beside open ones, as a network of product form.

use super::kind::{Discipline, Kind};
use super::product_form::{Answer, Centre, CentreAnswer, Problem};
use super::solution::{Solution, Solved, Visits};
use super::{convolution, linearizer};
use crate::queueing::chain::Chain;
use crate::queueing::formulas::{Moments, Queue, Spread};
use crate::queueing::linear::balance;
use crate::queueing::network::Network;

const EXACT: &str = "mean-value analysis";

/// The closed chains of a network.
struct Closed {
    /// For each chain of the network, its place among the closed ones, if it is one.
    places: Vec<Option<usize>>,
    /// For each closed chain, how often a round visits each of its nodes.
    visits: Vec<Vec<f64>>,
    customers: Vec<usize>,
}

/// Adds the closed chains to a `solution` of the open ones.
pub(super) fn solve(network: &Network, kinds: &[Kind<'_>], solution: &mut Solution) {
    let closed = Closed::of(network);
    if closed.customers.is_empty() {
        return;
    }
    let visited = || (kinds.iter().enumerate()).filter(|(_, kind)| kind.closed_customers > 0);
    let mut problem = Problem {
        customers: closed.customers.clone(),
        delays: vec![0.0; closed.customers.len()],
        centres: Vec::new(),
    };
    for (_, kind) in visited() {
        let demands = closed.demands(kind);
        match kind.servers {
            Some(servers) => problem.centres.push(Centre {
                demands,
                servers,
                open_load: solution.load(kind, |_| true),
            }),
            None => {
                (problem.delays.iter_mut().zip(demands)).for_each(|(sum, demand)| *sum += demand)
            }
        }
    }
    let (method, answer) = convolution::solve(&problem)
        .map(|answer| (EXACT, answer))
        .unwrap_or_else(|| {
            let (method, answer) = linearizer::solve(&problem);
            solution.too_large = Some(format!(
                "an exact solution over {:.1e} populations would take too long, so this one is by {method}",
                convolution::populations(&problem)
            ));
            (method, answer)
        });

    for (rate, place) in solution.rates.iter_mut().zip(&closed.places) {
        *rate = place.map_or(*rate, |place| answer.throughputs[place]);
    }
    let mut centres = answer.centres.iter();
    for (at, kind) in visited() {
        let centre = kind.servers.and_then(|_| centres.next());
        let open_load = solution.load(kind, |_| true);
        closed.set_visits(kind, centre, solution);
        let rates = kind.visitors.iter().map(|visitor| {
            (
                solution.at(visitor).throughput,
                Moments::of(&visitor.node.service),
            )
        });
        let (rate, service) = (
            rates.clone().map(|(rate, _)| rate).sum(),
            Moments::mixture(rates),
        );
        let population: f64 = kind
            .visitors
            .iter()
            .map(|visitor| solution.at(visitor).population)
            .sum();
        let queue = match (kind.servers, centre) {
            (Some(servers), Some(centre)) if open_load == 0.0 && !centre.chances.is_empty() => {
                queue_of_chances(&centre.chances, service.mean(), servers, kind.discipline)
            }
            (Some(_), _) => Queue::of_mean_wait(
                rate,
                (population / rate - service.mean()).max(0.0),
                service.mean(),
            ),
            (None, _) => Queue::delay(
                rate,
                at_delay(population, open_load, &closed.demands(kind), &answer),
            ),
        };
        let assumption = if kind.has_product_form() {
            ""
        } else {
            ", as if its service were exponential"
        };
        let is_exact = method == EXACT && kind.is_fed_regularly;
        solution.stations[at] =
            Solved::new(format!("{method}{assumption}"), queue, service, is_exact);
    }
}

impl Closed {
    fn of(network: &Network) -> Closed {
        let mut closed = Closed {
            places: Vec::new(),
            visits: Vec::new(),
            customers: Vec::new(),
        };
        for chain in network.chains.iter() {
            closed
                .places
                .push(chain.closed().map(|_| closed.customers.len()));
            if let Some((home, customers)) = chain.closed() {
                closed.visits.push(visits_in_a_round(chain, home));
                closed.customers.push(customers);
            }
        }
        closed
    }

    /// For each closed chain, its service time at a station in one round.
    fn demands(&self, kind: &Kind<'_>) -> Vec<f64> {
        let mut demands = vec![0.0; self.customers.len()];
        for visitor in &kind.visitors {
            if let Some(place) = self.places[visitor.chain] {
                demands[place] +=
                    self.visits[place][visitor.index] * visitor.node.service.moment(1);
            }
        }
        demands
    }

    /// Sets the visits of every chain to a station, which is a `centre` if anybody can wait there.
    fn set_visits(&self, kind: &Kind<'_>, centre: Option<&CentreAnswer>, solution: &mut Solution) {
        for visitor in &kind.visitors {
            let (rate, slowdown) = match self.places[visitor.chain] {
                Some(place) => (
                    solution.rates[visitor.chain] * self.visits[place][visitor.index],
                    centre.map(|centre| centre.slowdowns[place]),
                ),
                None => (
                    solution.at(visitor).throughput,
                    centre.map(|centre| centre.open_slowdown),
                ),
            };
            let response = slowdown.unwrap_or(1.0) * visitor.node.service.moment(1);
            solution.visits[visitor.chain][visitor.index] = Visits::without_loss(rate, response);
        }
    }
}

fn visits_in_a_round(chain: &Chain, home: usize) -> Vec<f64> {
    let mut given = vec![0.0; chain.nodes.len()];
    given[home] = 1.0;
    let routes = chain
        .routes()
        .filter(|(_, to, _)| Some(*to) != chain.round_ends_at);
    balance(&given, routes.map(|(from, to, chance)| (to, from, chance)))
}

/// A centre with only closed customers, of whom each number is `present` with some chance.
fn queue_of_chances(present: &[f64], service: f64, servers: u64, discipline: Discipline) -> Queue {
    // As many arrivals find a number there as departures leave it behind.
    let departures = (1..)
        .zip(&present[1..])
        .map(|(count, chance)| chance * servers.min(count) as f64);
    let busy: f64 = departures.clone().sum();
    let found: Vec<f64> = departures.map(|rate| rate / busy).collect();
    let queue = Queue::of_chances(present, &found, service, servers);
    if discipline == Discipline::Fcfs {
        queue
    } else {
        queue.in_any_order()
    }
}

/// The population of a station at which nobody waits. The open part of it is Poisson, and independent of the rest.
fn at_delay(mean: f64, open: f64, demands: &[f64], answer: &Answer) -> Spread {
    let pairs = answer.pairs.iter().zip(demands).flat_map(|(row, first)| {
        (row.iter().zip(demands)).map(move |(ratio, second)| ratio * first * second)
    });
    // The mean of `n (n - 1)` is that of the closed part, of the open part, and of pairs with one of each.
    let ordered_pairs = pairs.sum::<f64>() + open * open + 2.0 * open * (mean - open);
    Spread::new(mean, mean + ordered_pairs)
}
