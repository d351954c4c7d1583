//! The figures that theory has found. Times are in seconds.

use super::kind::Kind;
use crate::queueing::chain::Chain;
use crate::queueing::formulas::{Moments, Queue};
use crate::queueing::linear::balance;
use crate::queueing::network::Visitor;

pub(super) struct Solution {
    pub(super) stations: Vec<Solved>,
    /// For each chain, the visits to each of its nodes.
    pub(super) visits: Vec<Vec<Visits>>,
    /// For each chain, the rate of its arrivals from outside, or of its returns.
    pub(super) rates: Vec<f64>,
    /// Why the closed chains were not solved exactly, if they were too large.
    pub(super) too_large: Option<String>,
}

/// One station.
pub(super) struct Solved {
    pub(super) method: String,
    pub(super) queue: Queue,
    /// The service time of all the station's classes together.
    pub(super) service: Moments,
    pub(super) is_exact: bool,
}

impl Solved {
    pub(super) fn new(method: String, queue: Queue, service: Moments, is_exact: bool) -> Solved {
        Solved {
            method,
            queue: if is_exact { queue } else { queue.means_only() },
            service,
            is_exact,
        }
    }

    /// The share of arrivals that it serves.
    fn served(&self) -> f64 {
        1.0 - self.queue.loss - self.queue.abandoned
    }
}

/// The visits to one node.
#[derive(Clone, Copy, Default)]
pub(super) struct Visits {
    /// The rate of all arrivals, and of those who are served.
    pub(super) offered: f64,
    pub(super) throughput: f64,
    pub(super) response: f64,
    pub(super) population: f64,
}

impl Visits {
    /// The visits to a node at which everybody is served.
    pub(super) fn without_loss(rate: f64, response: f64) -> Visits {
        Visits {
            offered: rate,
            throughput: rate,
            response,
            population: rate * response,
        }
    }
}

/// The stays in the network of one chain's customers, or of several. All are rates or sums, and so add up.
#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    pub(super) arrivals: f64,
    pub(super) throughput: f64,
    pub(super) lost: f64,
    pub(super) abandoned: f64,
    pub(super) population: f64,
    /// The part of the population that is going to get through.
    pub(super) succeeding: f64,
}

impl Totals {
    pub(super) fn plus(self, other: Totals) -> Totals {
        Totals {
            arrivals: self.arrivals + other.arrivals,
            throughput: self.throughput + other.throughput,
            lost: self.lost + other.lost,
            abandoned: self.abandoned + other.abandoned,
            population: self.population + other.population,
            succeeding: self.succeeding + other.succeeding,
        }
    }

    /// The mean response time of the customers who get through.
    pub(super) fn response(self) -> f64 {
        self.succeeding / self.throughput
    }
}

impl Solution {
    pub(super) fn at(&self, visitor: &Visitor<'_>) -> Visits {
        self.visits[visitor.chain][visitor.index]
    }

    /// The mean number of servers that the chosen visitors of a station keep busy.
    pub(super) fn load(&self, kind: &Kind<'_>, is_chosen: impl Fn(&Visitor<'_>) -> bool) -> f64 {
        let chosen = kind.visitors.iter().filter(|visitor| is_chosen(visitor));
        let loads =
            chosen.map(|visitor| self.at(visitor).throughput * visitor.node.service.moment(1));
        loads.fold(0.0, |sum, load| sum + load)
    }

    pub(super) fn totals(&self, number: usize, chain: &Chain) -> Totals {
        let (visits, rate) = (&self.visits[number], self.rates[number]);
        let mut totals = Totals {
            arrivals: rate,
            ..Totals::default()
        };
        if let Some((home, _)) = chain.closed() {
            // The visit with which a round begins is no part of it.
            let first = |at: usize| if at == home { rate } else { 0.0 };
            let stays = visits.iter().enumerate();
            totals.population = stays
                .map(|(at, visits)| (visits.throughput - first(at)) * visits.response)
                .sum();
            (totals.throughput, totals.succeeding) = (rate, totals.population);
            return totals;
        }
        let station = |at: usize| &self.stations[chain.nodes[at].station];
        let exits: Vec<f64> = chain.nodes.iter().map(|node| node.exit()).collect();
        let onward = chain
            .routes()
            .map(|(from, to, chance)| (from, to, chance * station(to).served()));
        let gets_through = balance(&exits, onward);
        for (at, visits) in visits.iter().enumerate() {
            totals.throughput += visits.throughput * exits[at];
            totals.lost += visits.offered * station(at).queue.loss;
            totals.abandoned += visits.offered * station(at).queue.abandoned;
            totals.population += visits.population;
            totals.succeeding += visits.throughput * visits.response * gets_through[at];
        }
        totals
    }
}
