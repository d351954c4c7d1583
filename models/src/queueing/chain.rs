//! Where the customers that start in one class can go, with every name resolved.
//!
//! Simulation and theory both work on these graphs. A customer stays in the chain in which it started,
//! whatever class it changes to, so each chain is either open or closed.

use std::collections::HashMap;

use sojourn::{Dist, Span};

use super::class::{Class, Supply};
use super::error::QueueingError;
use super::linear::try_balance;
use super::station::{Route, Station};
use crate::graph_search::reachable;

/// Probabilities that add up to within this of 1 leave nobody over.
const ROUNDING: f64 = 1e-9;
/// The most nodes of a chain. Its equations take memory as the square of this.
const MOST_NODES: usize = 2000;
/// The mean number of tasks that one fork may lead to, with those of later forks.
const MOST_TASKS: f64 = 1e6;

#[derive(Debug)]
pub(super) struct Chain {
    /// The class that the chain's customers start in. `None` for the customers that a station itself declares.
    pub(super) class: Option<usize>,
    /// The nodes that some customer or task can reach.
    pub(super) nodes: Vec<Node>,
    /// The nodes at which customers first appear. A closed chain has one, its home.
    pub(super) entries: Vec<(usize, Supply)>,
    /// The home, if a route that leads a customer there ends its round.
    pub(super) round_ends_at: Option<usize>,
}

/// A station, as customers of one class meet it.
#[derive(Debug)]
pub(super) struct Node {
    pub(super) station: usize,
    pub(super) class: Option<usize>,
    pub(super) service: Dist<Span>,
    pub(super) patience: Option<Dist<Span>>,
    /// The nodes that customers go on to, each with its probability, which is above zero.
    pub(super) next: Vec<(usize, f64)>,
    pub(super) fork: Vec<usize>,
}

impl Node {
    /// The probability of leaving after service here.
    pub(super) fn exit(&self) -> f64 {
        let rest = 1.0 - self.next.iter().map(|(_, chance)| chance).sum::<f64>();
        if rest > ROUNDING { rest } else { 0.0 }
    }

    fn successors(&self) -> impl Iterator<Item = usize> {
        self.next.iter().map(|(to, _)| *to)
    }
}

impl Chain {
    /// The home node and the number of customers, if it is closed.
    pub(super) fn closed(&self) -> Option<(usize, usize)> {
        match self.entries[..] {
            [(home, Supply::Closed(customers))] => Some((home, customers)),
            _ => None,
        }
    }

    /// Every route, as `(from, to, probability)`.
    pub(super) fn routes(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        let nodes = self.nodes.iter().enumerate();
        nodes.flat_map(|(from, node)| {
            node.next
                .iter()
                .map(move |&(to, chance)| (from, to, chance))
        })
    }

    /// The pairs of stations between which its customers and tasks move, returns to the home included.
    pub(super) fn moves(&self) -> impl Iterator<Item = (usize, usize)> {
        let home = self.closed().map(|(home, _)| home);
        self.nodes.iter().flat_map(move |node| {
            let back = home.filter(|_| node.exit() > 0.0);
            let targets = node.successors().chain(node.fork.clone()).chain(back);
            targets.map(|to| (node.station, self.nodes[to].station))
        })
    }

    /// For each node, whether routes lead there from one of `starts`.
    fn reached_from(&self, starts: impl Iterator<Item = usize>) -> Vec<bool> {
        reachable(self.nodes.len(), starts, |at| self.nodes[at].successors())
    }

    /// Whether the tasks that are made at a node, or their own tasks, can come back to it.
    fn has_recursive_fork(&self, at: usize) -> bool {
        let onward = |at: usize| {
            self.nodes[at]
                .successors()
                .chain(self.nodes[at].fork.clone())
        };
        reachable(self.nodes.len(), self.nodes[at].fork.clone(), onward)[at]
    }

    /// For each node, whether routes lead from there to the outside, or to `goal`.
    fn can_leave(&self, goal: Option<usize>) -> Vec<bool> {
        let mut sources = vec![Vec::new(); self.nodes.len()];
        self.routes()
            .for_each(|(from, to, _)| sources[to].push(from));
        let exits = (0..sources.len()).filter(|at| self.nodes[*at].exit() > 0.0);
        reachable(sources.len(), exits.chain(goal), |at| sources[at].clone())
    }
}

/// Makes chains of stations and classes.
pub(super) struct Resolver<'a> {
    stations: &'a [Station],
    classes: &'a [Class],
    station_numbers: HashMap<&'a str, usize>,
    class_numbers: HashMap<&'a str, usize>,
}

impl<'a> Resolver<'a> {
    /// Checks that each name stands for one thing, and that routes are probabilities.
    pub(super) fn new(
        stations: &'a [Station],
        classes: &'a [Class],
    ) -> Result<Self, QueueingError> {
        const TAKEN: &str = "another has the same name";
        let (mut station_numbers, mut class_numbers) = (HashMap::new(), HashMap::new());
        for (number, station) in stations.iter().enumerate() {
            if station_numbers.insert(&*station.name, number).is_some() {
                return Err(station.error(None, TAKEN));
            }
        }
        for (number, class) in classes.iter().enumerate() {
            if class_numbers.insert(&*class.name, number).is_some() {
                return Err(class.error(TAKEN));
            }
        }
        let resolver = Resolver {
            stations,
            classes,
            station_numbers,
            class_numbers,
        };
        stations
            .iter()
            .try_for_each(|station| resolver.check_names(station))?;
        Ok(resolver)
    }

    fn check_names(&self, station: &Station) -> Result<(), QueueingError> {
        let routes = || station.next.0.iter().flat_map(|(_, routes)| routes);
        let targets = routes().map(|route| &route.station);
        if let Some(name) = (targets.chain(&station.fork))
            .find(|name| !self.station_numbers.contains_key(name.as_str()))
        {
            return Err(station.error(None, format!("there is no station `{name}` to go to")));
        }
        let mut classes = (station.service.classes().chain(station.patience.classes()))
            .chain(station.next.classes())
            .chain(routes().filter_map(|route| route.class.as_deref()));
        if let Some(name) = classes.find(|name| !self.class_numbers.contains_key(name)) {
            return Err(station.error(None, format!("there is no class `{name}`")));
        }
        (station.next.0.iter())
            .try_for_each(|(class, routes)| check_probabilities(class.as_deref(), routes))
            .map_err(|why| station.error(None, why))
    }

    /// The chain of the customers that start in a class, if any do.
    pub(super) fn chain_of_class(&self, number: usize) -> Result<Option<Chain>, QueueingError> {
        let class = &self.classes[number];
        let Some((station, supply)) = &class.start else {
            return Ok(None);
        };
        let station = (self.station_numbers.get(station.as_str()))
            .ok_or_else(|| class.error(format!("there is no station `{station}` to start at")))?;
        self.chain(Some(number), vec![(*station, supply.clone())])
            .map(Some)
    }

    /// The chain of the customers of `class` that come to these stations, which all differ.
    pub(super) fn chain(
        &self,
        class: Option<usize>,
        starts: Vec<(usize, Supply)>,
    ) -> Result<Chain, QueueingError> {
        let mut chain = Chain {
            class,
            nodes: self.nodes(
                starts
                    .iter()
                    .map(|(station, _)| (*station, class))
                    .collect(),
            )?,
            entries: starts
                .into_iter()
                .map(|(_, supply)| supply)
                .enumerate()
                .collect(),
            round_ends_at: None,
        };
        if let Some((home, _)) = chain.closed() {
            self.check_home(&chain.nodes[home])?;
            chain.round_ends_at = (class.is_none() || !chain.can_leave(None)[home]).then_some(home);
        }
        self.check_customers(&chain)?;
        self.check_tasks(&chain)?;
        Ok(chain)
    }

    /// The nodes of these pairs of a station and a class, and then of those that they lead to.
    fn nodes(&self, mut pairs: Vec<(usize, Option<usize>)>) -> Result<Vec<Node>, QueueingError> {
        let mut numbers: HashMap<_, _> = pairs.iter().copied().zip(0..).collect();
        let mut nodes = Vec::new();
        while let Some(&(at, class)) = pairs.get(nodes.len()) {
            let (station, name) = (&self.stations[at], self.name_of(class));
            if nodes.len() == MOST_NODES {
                let why = format!(
                    "{} reach over {MOST_NODES} pairs of a station and a class, which is the limit",
                    self.customers_of(pairs[0].1)
                );
                return Err(station.error(None, why));
            }
            let mut number = |station: &str, class: Option<usize>| {
                let pair = (self.station_numbers[station], class);
                *numbers.entry(pair).or_insert_with(|| {
                    pairs.push(pair);
                    pairs.len() - 1
                })
            };
            let routes = station.next.get(name).into_iter().flatten();
            let next = routes.filter(|route| route.probability > 0.0).map(|route| {
                let new_class = route.class.as_deref().map(|name| self.class_numbers[name]);
                (
                    number(&route.station, new_class.or(class)),
                    route.probability,
                )
            });
            let service = station.service.get(name).ok_or_else(|| {
                let whom = name.map_or("customers without a class".to_owned(), |name| {
                    format!("the class `{name}`")
                });
                station.error(
                    Some("service"),
                    format!("there is no service time for {whom}, which can come here"),
                )
            })?;
            nodes.push(Node {
                station: at,
                class,
                service: service.clone(),
                patience: station.patience.get(name).cloned(),
                next: next.collect(),
                fork: station.fork.iter().map(|to| number(to, class)).collect(),
            });
        }
        Ok(nodes)
    }

    fn name_of(&self, class: Option<usize>) -> Option<&'a str> {
        class.map(|class| &*self.classes[class].name)
    }

    fn customers_of(&self, class: Option<usize>) -> String {
        (self.name_of(class)).map_or("customers".to_owned(), |name| {
            format!("customers of `{name}`")
        })
    }

    /// Refuses a home station that can turn customers away, since they would return to it at once, and for ever.
    fn check_home(&self, home: &Node) -> Result<(), QueueingError> {
        let (station, customers) = (&self.stations[home.station], self.customers_of(home.class));
        if station.room().is_some() {
            let why = format!("{customers} return to it, so it cannot have a limited waiting room");
            Err(station.error(None, why))
        } else if station.servers.is_some() && home.patience.is_some() {
            let why =
                format!("{customers} return to it when they give up, so they cannot give up here");
            Err(station.error(Some("patience"), why))
        } else {
            Ok(())
        }
    }

    fn check_customers(&self, chain: &Chain) -> Result<(), QueueingError> {
        let is_reached = chain.reached_from(chain.entries.iter().map(|(at, _)| *at));
        let can_end = chain.can_leave(chain.round_ends_at);
        let Some(trap) = (0..can_end.len()).find(|at| is_reached[*at] && !can_end[*at]) else {
            return Ok(());
        };
        let (trap, customers) = (&chain.nodes[trap], self.customers_of(chain.class));
        let changed = (self
            .name_of(trap.class)
            .filter(|_| trap.class != chain.class))
        .map_or_else(String::new, |name| format!(" as `{name}`"));
        let why = match chain.closed() {
            Some((home, _)) => {
                let home = &self.stations[chain.nodes[home].station].name;
                let own = if changed.is_empty() {
                    ""
                } else {
                    " in their own class"
                };
                format!("{customers} that reach it{changed} never return to `{home}`{own}")
            }
            None => format!("{customers} that reach it{changed} can never leave"),
        };
        Err(self.stations[trap.station].error(None, why))
    }

    fn check_tasks(&self, chain: &Chain) -> Result<(), QueueingError> {
        let forks = || chain.nodes.iter().filter(|node| !node.fork.is_empty());
        let refuse =
            |fork: &Node, why: String| Err(self.stations[fork.station].error(Some("fork"), why));
        let Some(first_fork) = forks().next() else {
            return Ok(());
        };
        let can_leave = chain.can_leave(None);
        let mut has_tasks = vec![false; chain.nodes.len()];
        for fork in forks() {
            for (at, is_reached) in chain
                .reached_from(fork.fork.iter().copied())
                .into_iter()
                .enumerate()
            {
                has_tasks[at] |= is_reached;
                if is_reached && !can_leave[at] {
                    let trap = &self.stations[chain.nodes[at].station].name;
                    return refuse(
                        fork,
                        format!("its tasks can never leave once they reach `{trap}`"),
                    );
                }
            }
        }

        // The mean number of further tasks that a task at each node leads to.
        let forked: Vec<f64> = chain
            .nodes
            .iter()
            .map(|node| node.fork.len() as f64)
            .collect();
        let branches = (chain.nodes.iter().enumerate())
            .flat_map(|(from, node)| node.fork.iter().map(move |to| (from, *to, 1.0)));
        let edges = chain
            .routes()
            .chain(branches)
            .filter(|(from, ..)| has_tasks[*from]);
        let Some(tasks) = try_balance(&forked, edges) else {
            // Tasks can leave, so the loop in which their number does not shrink has a fork in it.
            let fork = (0..chain.nodes.len()).find(|at| chain.has_recursive_fork(*at));
            let why = "its tasks come back and fork again so often that they never all leave";
            return refuse(
                fork.map_or(first_fork, |at| &chain.nodes[at]),
                why.to_owned(),
            );
        };
        for fork in forks() {
            if fork.fork.iter().map(|to| 1.0 + tasks[*to]).sum::<f64>() > MOST_TASKS {
                return refuse(
                    fork,
                    format!("with later forks it makes over {MOST_TASKS} tasks on average"),
                );
            }
        }
        Ok(())
    }
}

fn check_probabilities(class: Option<&str>, routes: &[Route]) -> Result<(), String> {
    let mut chances = routes.iter().map(|route| route.probability);
    let sum: f64 = chances.clone().sum();
    if let Some(chance) = chances.find(|chance| !(0.0..=1.0).contains(chance)) {
        Err(format!("a probability is from 0 to 1, not {chance}"))
    } else if sum > 1.0 + ROUNDING {
        let sum = (sum * 1e10).round() / 1e10;
        let whose = class.map_or_else(String::new, |name| format!(" for `{name}`"));
        Err(format!(
            "its routing probabilities{whose} add up to {sum}, which is above 1"
        ))
    } else {
        Ok(())
    }
}
