//! Stations and classes, checked and joined.

use std::collections::BTreeSet;
use std::sync::Arc;

use sojourn::Diagram;

use super::chain::{Chain, Node, Resolver};
use super::class::{Class, Supply};
use super::error::{MOST_STATIONS, QueueingError};
use super::station::Station;

/// Stations, and the chances of going from each to the others. See the [module](super) for an example.
///
/// It is plain data, and can be started in any number of simulations.
#[derive(Clone, Debug)]
pub struct Network {
    pub(super) stations: Arc<[Station]>,
    pub(super) classes: Arc<[Class]>,
    pub(super) chains: Arc<[Chain]>,
}

impl Network {
    /// The most stations.
    pub(crate) const MOST_STATIONS: usize = MOST_STATIONS;
    const MOST_CLASSES: usize = 100;

    /// Checks `stations`, and joins them.
    pub fn new(stations: impl IntoIterator<Item = Station>) -> Result<Self, QueueingError> {
        Network::with_classes(stations, [])
    }

    /// Like [`new`](Self::new), with `classes`, which may be open and closed. See [`Class`] for an example.
    pub fn with_classes(
        stations: impl IntoIterator<Item = Station>,
        classes: impl IntoIterator<Item = Class>,
    ) -> Result<Self, QueueingError> {
        let stations: Arc<[Station]> = stations.into_iter().collect();
        let classes: Arc<[Class]> = classes.into_iter().collect();
        if stations.len() > Self::MOST_STATIONS {
            return Err(QueueingError::TooLarge(stations.len()));
        } else if let Some(class) = classes.get(Self::MOST_CLASSES) {
            let why = format!("it is over the limit of {} classes", Self::MOST_CLASSES);
            return Err(class.error(why));
        }
        stations.iter().try_for_each(Station::check)?;
        classes.iter().try_for_each(Class::check)?;

        let (resolver, mut chains) = (Resolver::new(&stations, &classes)?, Vec::new());
        let starts = starts_without_class(&stations)?;
        if !starts.is_empty() {
            chains.push(resolver.chain(None, starts)?);
        }
        for class in 0..classes.len() {
            chains.extend(resolver.chain_of_class(class)?);
        }
        let network = Network {
            chains: chains.into(),
            stations,
            classes,
        };
        let is_empty = |class: &usize| network.nodes().all(|node| node.class != Some(*class));
        if let Some(class) = (0..network.classes.len()).find(is_empty) {
            let why = "it has no `customers` or `interarrival`, and no customer changes to it";
            Err(network.classes[class].error(why))
        } else if network.chains.is_empty() {
            Err(QueueingError::Deserted)
        } else {
            Ok(network)
        }
    }

    /// The names of the stations that nobody ever reaches.
    #[cfg(feature = "scenario")]
    pub(crate) fn unreached(&self) -> impl Iterator<Item = &str> {
        (self.stations.iter().zip(self.visitors()))
            .filter(|(_, visitors)| visitors.is_empty())
            .map(|(station, _)| station.name.as_str())
    }

    pub(super) fn nodes(&self) -> impl Iterator<Item = &Node> {
        self.chains.iter().flat_map(|chain| &chain.nodes)
    }

    /// For each station, the nodes that are at it.
    pub(super) fn visitors(&self) -> Vec<Vec<Visitor<'_>>> {
        let mut visitors = vec![Vec::new(); self.stations.len()];
        for (chain, nodes) in self.chains.iter().map(|chain| &chain.nodes).enumerate() {
            for (index, node) in nodes.iter().enumerate() {
                visitors[node.station].push(Visitor { chain, index, node });
            }
        }
        visitors
    }

    /// The pairs of stations between which anybody moves.
    pub(super) fn moves(&self) -> BTreeSet<(usize, usize)> {
        self.chains.iter().flat_map(Chain::moves).collect()
    }

    pub(super) fn class(&self, number: Option<usize>) -> Option<&Class> {
        number.map(|number| &self.classes[number])
    }

    /// What the metrics of one class at one station begin with.
    pub(super) fn class_at(&self, station: usize, class: usize) -> String {
        format!(
            "{}.{}",
            self.stations[station].part(),
            self.classes[class].part()
        )
    }

    /// Which of the metrics `loss` and `abandoned` the network and its classes have.
    pub(super) fn losses(&self) -> Losses {
        Losses::at(&*self.stations)
    }

    pub(super) fn diagram(&self) -> Diagram {
        let load = |at: usize| format!("{}.utilization", self.stations[at].part());
        let mut diagram = Diagram::new("Stations");
        for (at, station) in self.stations.iter().enumerate() {
            diagram.node(&station.name, load(at));
        }
        for (from, to) in self.moves() {
            diagram.edge(from, to, load(to));
        }
        diagram
    }
}

/// A node at some station, with the number of its chain and its own index in that chain.
#[derive(Clone, Copy)]
pub(super) struct Visitor<'a> {
    pub(super) chain: usize,
    pub(super) index: usize,
    pub(super) node: &'a Node,
}

/// The ways in which customers can leave without being served.
#[derive(Clone, Copy)]
pub(super) struct Losses {
    has_room: bool,
    has_patience: bool,
}

impl Losses {
    pub(super) fn at<'a>(stations: impl IntoIterator<Item = &'a Station> + Clone) -> Losses {
        Losses {
            has_room: (stations.clone().into_iter()).any(|station| station.room().is_some()),
            has_patience: stations.into_iter().any(Station::has_patience),
        }
    }

    /// Those of the metrics `loss` and `abandoned` that apply, each with its value.
    pub(super) fn metrics(
        self,
        loss: f64,
        abandoned: f64,
    ) -> impl Iterator<Item = (&'static str, f64)> {
        let loss = self.has_room.then_some(("loss", loss));
        loss.into_iter()
            .chain(self.has_patience.then_some(("abandoned", abandoned)))
    }
}

/// The stations' own customers, which are all open, or else closed with one home.
fn starts_without_class(stations: &[Station]) -> Result<Vec<(usize, Supply)>, QueueingError> {
    let mut homes = stations
        .iter()
        .filter(|station| station.customers.is_some());
    if let Some(Station { name, .. }) = homes.next() {
        if let Some(open) = stations
            .iter()
            .find(|station| station.interarrival.is_some())
        {
            let why = format!(
                "it has arrivals, but the customers of `{name}` make the network closed; a mixed one needs classes"
            );
            return Err(open.error(None, why));
        } else if let Some(other) = homes.next() {
            let why = format!(
                "only one station can have customers, and `{name}` has; several homes need classes"
            );
            return Err(other.error(None, why));
        }
    }
    let starts = stations.iter().enumerate();
    Ok(starts
        .flat_map(|(at, station)| station.supplies().map(move |supply| (at, supply)))
        .collect())
}
