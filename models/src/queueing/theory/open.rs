//! Open chains: the theorems of product form where they hold, and each station on its own where they do not.

use std::collections::BTreeMap;

use super::impatience::Patience;
use super::kind::{Discipline, Kind, priority_of};
use super::priorities::{Load, PriorityQueue};
use super::solution::{Solution, Solved, Visits};
use crate::queueing::chain::Chain;
use crate::queueing::formulas::{Moments, Queue, Spread, acceptance};
use crate::queueing::linear::balance;
use crate::queueing::network::Network;
use crate::queueing::verdict::Unsolvable;

const MOST_ROUNDS: usize = 1000;
const SETTLED: f64 = 1e-13;

struct Open<'a> {
    network: &'a Network,
    kinds: &'a [Kind<'a>],
    /// For each station, what its visitors offer it. Closed chains offer nothing.
    loads: Vec<Vec<Load>>,
    /// For each station, the share of arrivals that it serves.
    served: Vec<f64>,
}

/// The network as it would be without its closed chains.
pub(super) fn solve(network: &Network, kinds: &[Kind<'_>]) -> Result<Solution, Unsolvable> {
    let loads = kinds.iter().map(|kind| {
        let load = |visitor| Load {
            priority: priority_of(network, visitor),
            rate: 0.0,
            service: Moments::of(&visitor.node.service),
        };
        kind.visitors.iter().map(load).collect()
    });
    let mut open = Open {
        network,
        kinds,
        loads: loads.collect(),
        served: vec![1.0; kinds.len()],
    };
    let offered = open.find_flows()?;
    open.check()?;

    let rate = |chain: &Chain| outside_rates(chain).iter().sum();
    let mut solution = Solution {
        stations: Vec::new(),
        visits: offered
            .iter()
            .map(|rates| vec![Visits::default(); rates.len()])
            .collect(),
        rates: network.chains.iter().map(rate).collect(),
        too_large: None,
    };
    for (at, variability) in open.arrival_variabilities(&offered).into_iter().enumerate() {
        let (solved, visits) = open.station(at, variability)?;
        for (visitor, visits) in kinds[at].visitors.iter().zip(visits) {
            solution.visits[visitor.chain][visitor.index] = visits;
        }
        solution.stations.push(solved);
    }
    Ok(solution)
}

/// The rate of arrivals from outside at each node.
fn outside_rates(chain: &Chain) -> Vec<f64> {
    let mut rates = vec![0.0; chain.nodes.len()];
    for (entry, supply) in &chain.entries {
        rates[*entry] = supply.gap().map_or(0.0, |gap| 1.0 / gap.moment(1));
    }
    rates
}

impl Open<'_> {
    fn rate(&self, at: usize) -> f64 {
        self.loads[at].iter().fold(0.0, |sum, load| sum + load.rate)
    }

    fn service(&self, at: usize) -> Moments {
        Moments::mixture(self.loads[at].iter().map(|load| (load.rate, load.service)))
    }

    /// The mean number of servers that are busy at a station.
    fn busy(&self, at: usize) -> f64 {
        self.rate(at) * self.served[at] * self.service(at).mean()
    }

    /// Sets `loads` and `served`, and returns the rate of arrivals at each node of each chain.
    fn find_flows(&mut self) -> Result<Vec<Vec<f64>>, Unsolvable> {
        for _ in 0..MOST_ROUNDS {
            let offered: Vec<Vec<f64>> = self
                .network
                .chains
                .iter()
                .map(|chain| self.offered(chain))
                .collect();
            let mut change: f64 = 0.0;
            for (at, kind) in self.kinds.iter().enumerate() {
                for (load, visitor) in self.loads[at].iter_mut().zip(&kind.visitors) {
                    load.rate = offered[visitor.chain][visitor.index];
                }
                let step = self.share_served(at)? - self.served[at];
                change = change.max(step.abs());
                // Half steps, since losses in a loop would otherwise swing to and fro.
                self.served[at] += step / 2.0;
            }
            if change < SETTLED {
                return Ok(offered);
            }
        }
        Err(Unsolvable::Beyond(
            "the losses at its stations do not settle on one solution".to_owned(),
        ))
    }

    fn offered(&self, chain: &Chain) -> Vec<f64> {
        if chain.closed().is_some() {
            return vec![0.0; chain.nodes.len()];
        }
        let served = |from: usize| self.served[chain.nodes[from].station];
        let inflows = chain
            .routes()
            .map(|(from, to, chance)| (to, from, chance * served(from)));
        balance(&outside_rates(chain), inflows)
    }

    fn share_served(&self, at: usize) -> Result<f64, Unsolvable> {
        let (kind, rate) = (&self.kinds[at], self.rate(at));
        Ok(match (kind.servers, kind.room, kind.patience) {
            _ if rate <= 0.0 => 1.0,
            (Some(servers), _, Some(patience)) => {
                self.impatient(at, servers, patience)?.throughput / rate
            }
            (Some(servers), Some(room), None) => {
                acceptance(rate * self.service(at).mean(), servers, room)
            }
            _ => 1.0,
        })
    }

    fn impatient(&self, at: usize, servers: u64, patience: Patience) -> Result<Queue, Unsolvable> {
        let kind = &self.kinds[at];
        let queue = patience.queue(self.rate(at), self.service(at).mean(), servers, kind.room);
        queue.ok_or_else(|| {
            let name = &kind.station.name;
            Unsolvable::Beyond(format!(
                "the station `{name}` has millions who wait before they give up"
            ))
        })
    }

    fn check(&self) -> Result<(), Unsolvable> {
        let endless = || (self.kinds.iter().enumerate()).filter(|(_, kind)| !kind.can_lose());
        let loads = endless().filter_map(|(at, kind)| {
            Some((kind.station.part(), self.busy(at) / kind.servers? as f64))
        });
        Unsolvable::check_loads(loads)?;

        let is_sensitive = |kind: &Kind<'_>| {
            kind.servers.is_some() && !matches!(kind.discipline, Discipline::Symmetric(_))
        };
        let services = endless()
            .filter(|(_, kind)| is_sensitive(kind))
            .map(|(at, _)| (at, self.service(at)));
        match (services.chain(self.gaps())).find(|(_, time)| time.variance().is_infinite()) {
            Some((at, _)) => Err(Unsolvable::Beyond(format!(
                "the station `{}` has a time of infinite variance",
                self.kinds[at].station.name
            ))),
            None => Ok(()),
        }
    }

    /// Each stream of arrivals from outside, as its station and the time between them.
    fn gaps(&self) -> impl Iterator<Item = (usize, Moments)> {
        self.network.chains.iter().flat_map(|chain| {
            let entries = chain.entries.iter();
            entries.filter_map(|(entry, supply)| {
                Some((chain.nodes[*entry].station, Moments::of(supply.gap()?)))
            })
        })
    }

    /// The squared coefficient of variation of the time between arrivals at each station, by the linear
    /// rules for merging, serving and splitting of Whitt's Queueing Network Analyzer.
    fn arrival_variabilities(&self, offered: &[Vec<f64>]) -> Vec<f64> {
        let rates: Vec<f64> = (0..self.kinds.len()).map(|at| self.rate(at)).collect();
        let mut given = vec![0.0; rates.len()];
        for (at, gap) in self.gaps() {
            given[at] += gap.variability() / gap.mean() / rates[at];
        }
        let mut flows: BTreeMap<(usize, usize), f64> = BTreeMap::new();
        for (chain, offered) in self.network.chains.iter().zip(offered) {
            for (from, to, chance) in chain.routes() {
                let stations = (chain.nodes[from].station, chain.nodes[to].station);
                *flows.entry(stations).or_default() +=
                    offered[from] * self.served[stations.0] * chance;
            }
        }
        let departures: Vec<(f64, f64)> = (0..rates.len()).map(|at| self.departures(at)).collect();
        let mut entries = Vec::new();
        for ((from, to), flow) in flows.into_iter().filter(|(_, flow)| *flow > 0.0) {
            let (own, kept) = departures[from];
            let (chance, share) = (flow / (rates[from] * self.served[from]), flow / rates[to]);
            given[to] += share * (chance * own + 1.0 - chance);
            entries.push((to, from, share * chance * kept));
        }
        balance(&given, entries.into_iter())
    }

    /// `(own, kept)`, where departures vary by `own`, plus `kept` times as much as the arrivals.
    fn departures(&self, at: usize) -> (f64, f64) {
        let kind = &self.kinds[at];
        let Some(servers) = kind.servers.map(|servers| servers as f64) else {
            return (0.0, 1.0);
        };
        let busy = (self.busy(at) / servers).powi(2);
        let variability = match self.service(at).variability() {
            // A symmetric queue turns Poisson arrivals into Poisson departures, whatever its service.
            value if value.is_finite() && !matches!(kind.discipline, Discipline::Symmetric(_)) => {
                value
            }
            _ => 1.0,
        };
        (
            busy * (1.0 + (variability - 1.0) / servers.sqrt()),
            1.0 - busy,
        )
    }

    /// The station, and the visits of each of its visitors.
    fn station(&self, at: usize, variability: f64) -> Result<(Solved, Vec<Visits>), Unsolvable> {
        let (kind, loads) = (&self.kinds[at], &self.loads[at]);
        let (rate, service) = (self.rate(at), self.service(at));
        if rate <= 0.0 {
            let queue = Queue::delay(0.0, Spread::new(0.0, 0.0));
            return Ok((
                Solved::new("never visited".to_owned(), queue, service, true),
                Vec::new(),
            ));
        } else if let (Some(servers), Discipline::Priority { is_preemptive }) =
            (kind.servers, kind.discipline)
        {
            let queue = PriorityQueue {
                loads,
                arrival_variability: variability,
                servers,
                is_preemptive,
            };
            return Ok(self.station_with_priorities(at, &queue));
        }

        let (mut method, mut queue, is_exact) = self.queue(at, variability)?;
        let served = queue.throughput / rate;
        let visits = loads.iter().map(|load| {
            // In order of arrival all wait alike. Otherwise each waits in proportion to its own service.
            let own = load.service.mean();
            let factor = if kind.discipline == Discipline::Fcfs {
                1.0
            } else {
                own / service.mean()
            };
            Visits {
                offered: load.rate,
                throughput: load.rate * served,
                response: own + factor * queue.wait.mean,
                population: load.rate * (served * own + factor * queue.length.mean / rate),
            }
        });
        let visits = visits.collect();
        if let Discipline::Symmetric(name) = kind.discipline {
            (method, queue) = (format!("{method} under {name}"), queue.in_any_order());
        }
        Ok((Solved::new(method, queue, service, is_exact), visits))
    }

    /// The method, the queue of all classes together, and whether that is exact.
    fn queue(&self, at: usize, variability: f64) -> Result<(String, Queue, bool), Unsolvable> {
        let (kind, rate, service) = (&self.kinds[at], self.rate(at), self.service(at));
        let Some(servers) = kind.servers else {
            let offered = rate * service.mean();
            let queue = Queue::delay(rate, Spread::new(offered, offered + offered * offered));
            return Ok(("M/G/∞".to_owned(), queue, kind.is_fed_regularly));
        };
        let name = kendall(kind, servers);
        let is_fcfs = kind.discipline == Discipline::Fcfs;
        let (method, queue) = match (kind.patience, kind.room) {
            (Some(patience), _) => (
                format!("{name} with impatience"),
                self.impatient(at, servers, patience)?,
            ),
            (None, Some(room)) => (name, Queue::limited(rate, service.mean(), servers, room)),
            _ if !is_fcfs || kind.is_markovian && kind.is_fed_regularly => {
                (name, Queue::markovian(rate, service.mean(), servers))
            }
            _ if servers == 1 && kind.is_fed_regularly => (name, Queue::single(rate, service)),
            _ => {
                let method = format!("G/G/{servers} by Allen and Cunneen");
                return Ok((
                    method,
                    Queue::general(rate, variability, service, servers),
                    false,
                ));
            }
        };
        Ok((method, queue, kind.is_fed_regularly))
    }

    fn station_with_priorities(
        &self,
        at: usize,
        queue: &PriorityQueue<'_>,
    ) -> (Solved, Vec<Visits>) {
        let (kind, rate, service) = (&self.kinds[at], self.rate(at), self.service(at));
        let visits =
            |load: &Load| Visits::without_loss(load.rate, queue.wait(load) + load.service.mean());
        let visits: Vec<Visits> = queue.loads.iter().map(visits).collect();
        let response = visits.iter().map(|visits| visits.population).sum::<f64>() / rate;
        let manner = if queue.is_preemptive {
            "preemptive "
        } else {
            ""
        };
        let method = format!("{} with {manner}priorities", kendall(kind, queue.servers));
        let is_exact = kind.is_fed_regularly && (queue.servers == 1 || kind.is_markovian);
        let all = Queue::of_mean_wait(rate, response - service.mean(), service.mean());
        (Solved::new(method, all, service, is_exact), visits)
    }
}

/// Kendall's name for a station with Poisson arrivals.
fn kendall(kind: &Kind<'_>, servers: u64) -> String {
    let letter = if kind.is_markovian { 'M' } else { 'G' };
    match kind.room {
        Some(room) => format!("M/{letter}/{servers}/{}", servers as usize + room),
        None => format!("M/{letter}/{servers}"),
    }
}
