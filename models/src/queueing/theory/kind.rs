//! What kind of queue each station is, and the refusal of those that no formula here covers.

use sojourn::{Dist, Span};

use super::impatience::Patience;
use crate::computer::{
    Fcfs, LcfsPreemptive, Policy, PreemptivePriority, Priority, ProcessorSharing,
};
use crate::graph_search::reachable;
use crate::queueing::class::Supply;
use crate::queueing::network::{Network, Visitor};
use crate::queueing::station::Station;
use crate::queueing::verdict::Unsolvable;

/// The order of service.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Discipline {
    Fcfs,
    /// Service begins at once, and only the mean of its time matters. The name is that of the discipline.
    Symmetric(&'static str),
    Priority {
        is_preemptive: bool,
    },
}

/// A station, less the limits that nobody can meet there.
pub(super) struct Kind<'a> {
    pub(super) station: &'a Station,
    pub(super) visitors: Vec<Visitor<'a>>,
    /// The number of servers. `None` if there are so many that nobody can wait.
    pub(super) servers: Option<u64>,
    pub(super) room: Option<usize>,
    pub(super) patience: Option<Patience>,
    pub(super) discipline: Discipline,
    /// Whether all who come have the same exponential service time.
    pub(super) is_markovian: bool,
    /// How many customers the closed chains that come here have.
    pub(super) closed_customers: usize,
    /// Whether all that leads here is of product form, with Poisson arrivals from outside.
    pub(super) is_fed_regularly: bool,
}

pub(super) fn of_each_station(network: &Network) -> Result<Vec<Kind<'_>>, Unsolvable> {
    // The stations at which arrivals from outside are not Poisson.
    let mut irregular = Vec::new();
    for chain in network.chains.iter() {
        for (entry, supply) in &chain.entries {
            if let Supply::Open(arrivals) = supply
                && !Unsolvable::steady_gap(arrivals)?.is_exponential()
            {
                irregular.push(chain.nodes[*entry].station);
            }
        }
    }
    let mut kinds = Vec::new();
    for (at, visitors) in network.visitors().into_iter().enumerate() {
        let station = &network.stations[at];
        let kind = Kind::of(network, station, visitors, !irregular.contains(&at));
        let refusal = |why| Unsolvable::Beyond(format!("the station `{}` {why}", station.name));
        kinds.push(kind.map_err(refusal)?);
    }

    let mut successors = vec![Vec::new(); kinds.len()];
    for (from, to) in network.moves() {
        successors[from].push(to);
        irregular.extend((!kinds[from].has_product_form()).then_some(to));
    }
    let is_fed_irregularly = reachable(kinds.len(), irregular, |at| successors[at].clone());
    for (kind, is_irregular) in kinds.iter_mut().zip(is_fed_irregularly) {
        kind.is_fed_regularly = !is_irregular;
    }
    Ok(kinds)
}

impl<'a> Kind<'a> {
    /// Classifies `station`. An error says why no formula covers it, and completes "the station ...".
    fn of(
        network: &Network,
        station: &'a Station,
        visitors: Vec<Visitor<'a>>,
        has_poisson_arrivals: bool,
    ) -> Result<Kind<'a>, &'static str> {
        let chains = visitors.chunk_by(|a, b| a.chain == b.chain);
        let closed = chains.map(|nodes| network.chains[nodes[0].chain].closed());
        let closed_customers = closed
            .clone()
            .flatten()
            .map(|(_, customers)| customers)
            .sum();
        let has_open_chain = closed.clone().any(|closed| closed.is_none());
        let can_exceed = |places: usize| has_open_chain || closed_customers > places;
        let servers = station
            .servers
            .filter(|servers| can_exceed(*servers as usize));
        let services = || visitors.iter().map(|visitor| &visitor.node.service);
        let has_one_mean = are_alike(services().map(Dist::mean));
        let mut kind = Kind {
            station,
            servers,
            room: (servers.zip(station.room()))
                .and_then(|(servers, room)| can_exceed(servers as usize + room).then_some(room)),
            patience: None,
            discipline: Discipline::Fcfs,
            is_markovian: has_one_mean && services().all(Dist::is_exponential),
            closed_customers,
            is_fed_regularly: true,
            visitors,
        };
        if !kind.visitors.is_empty() && !station.fork.is_empty() {
            return Err("has a fork");
        } else if servers.is_none() {
            return Ok(kind);
        }
        kind.discipline = kind.find_discipline(network)?;
        if kind.room != Some(0) && !matches!(kind.discipline, Discipline::Symmetric(_)) {
            kind.patience = kind.find_patience()?;
        }
        if closed_customers > 0 {
            kind.check_closed(has_one_mean)?;
        }
        kind.check_losses(has_poisson_arrivals)?;
        Ok(kind)
    }

    fn find_discipline(&self, network: &Network) -> Result<Discipline, &'static str> {
        let station = self.station;
        let shares_freely = |policy: Box<ProcessorSharing>| policy.sharing() == Some(usize::MAX);
        let discipline = if station.policy.is_none() || station.policy_as::<Fcfs>().is_some() {
            Discipline::Fcfs
        } else if station.policy_as().is_some_and(shares_freely) {
            Discipline::Symmetric("processor sharing")
        } else if station.policy_as::<LcfsPreemptive>().is_some() {
            Discipline::Symmetric("preemptive LCFS")
        } else if station.policy_as::<Priority>().is_some() {
            Discipline::Priority {
                is_preemptive: false,
            }
        } else if station.policy_as::<PreemptivePriority>().is_some() {
            Discipline::Priority {
                is_preemptive: true,
            }
        } else {
            return Err(
                "has a policy other than `fcfs`, `processor-sharing`, `lcfs-preemptive`, `priority` and `priority-preemptive`",
            );
        };
        let priorities = self
            .visitors
            .iter()
            .map(|visitor| priority_of(network, visitor));
        let preempts = station.policy_as::<LcfsPreemptive>().is_some()
            || discipline
                == Discipline::Priority {
                    is_preemptive: true,
                };
        match discipline {
            // With no waiting room there is never a choice to make.
            _ if self.room == Some(0) => Ok(Discipline::Fcfs),
            Discipline::Priority { .. } if are_alike(priorities) => Ok(Discipline::Fcfs),
            _ if preempts && self.servers > Some(1) && !self.is_markovian => {
                Err("preempts on several servers, and its service is not one exponential time")
            }
            _ => Ok(discipline),
        }
    }

    fn find_patience(&self) -> Result<Option<Patience>, &'static str> {
        let of = |time: &Dist<Span>| {
            Patience::of(time).ok_or("has a patience that is neither exponential nor constant")
        };
        let each = (self.visitors.iter())
            .map(|visitor| visitor.node.patience.as_ref().map(of).transpose());
        let each: Vec<Option<Patience>> = each.collect::<Result<_, _>>()?;
        match are_alike(each.iter()) {
            true => Ok(each[0]),
            false => Err("has a patience that differs by class"),
        }
    }

    fn check_closed(&self, has_one_mean: bool) -> Result<(), &'static str> {
        match self.discipline {
            _ if self.room.is_some() => Err("can turn customers of a closed network away"),
            _ if self.patience.is_some() => Err("has closed customers and a patience"),
            Discipline::Priority { .. } => Err("has closed customers and priorities"),
            Discipline::Fcfs if !has_one_mean => Err(
                "has closed customers, and serves classes of different mean times in order of arrival; \
                 under `processor-sharing` it has a solution",
            ),
            _ => Ok(()),
        }
    }

    fn check_losses(&self, has_poisson_arrivals: bool) -> Result<(), &'static str> {
        let needs_exponential = self.discipline == Discipline::Fcfs && self.room != Some(0);
        match (self.room, self.patience) {
            (None, None) => Ok(()),
            _ if matches!(self.discipline, Discipline::Priority { .. }) => {
                Err("has priorities, and a waiting room or a patience")
            }
            (Some(_), Some(Patience::Constant(_))) => {
                Err("has a waiting room and a constant patience")
            }
            (Some(_), _) if !has_poisson_arrivals => {
                Err("has a waiting room, and arrivals that are not exponential")
            }
            _ if !has_poisson_arrivals => {
                Err("has a patience, and arrivals that are not exponential")
            }
            _ if self.is_markovian || !needs_exponential => Ok(()),
            (Some(_), _) => Err("has a waiting room, and service that is not one exponential time"),
            _ => Err("has a patience, and service that is not one exponential time"),
        }
    }

    /// Whether an arrival can leave without being served.
    pub(super) fn can_lose(&self) -> bool {
        self.room.is_some() || self.patience.is_some()
    }

    /// Whether it is of one of the types of Baskett, Chandy, Muntz and Palacios.
    pub(super) fn has_product_form(&self) -> bool {
        match self.discipline {
            _ if self.servers.is_none() => true,
            _ if self.can_lose() => false,
            Discipline::Fcfs => self.is_markovian,
            Discipline::Symmetric(_) => true,
            Discipline::Priority { .. } => false,
        }
    }
}

pub(super) fn priority_of(network: &Network, visitor: &Visitor<'_>) -> i32 {
    network
        .class(visitor.node.class)
        .map_or(0, |class| class.priority)
}

fn are_alike<T: PartialEq>(mut values: impl Iterator<Item = T>) -> bool {
    values
        .next()
        .is_none_or(|first| values.all(|value| value == first))
}
