//! Which nodes are linked.

use sojourn::{Diagram, on_report};

use super::geography::Place;
use super::line::Side;

use crate::graph_search::BreadthFirst;

/// Why a topology or its routes cannot work.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(
    missing_docs,
    reason = "the message of each variant explains its fields"
)]
pub enum TopologyError {
    /// A node's number is too high.
    #[error("there is no node {node}: the {nodes} nodes are numbered from 0")]
    #[non_exhaustive]
    NoSuchNode { node: usize, nodes: usize },
    /// A link has one node at both ends.
    #[error("node {node} cannot be linked to itself")]
    #[non_exhaustive]
    SelfLink { node: usize },
    /// The network is in pieces.
    #[error("node {node} cannot be reached from node 0")]
    #[non_exhaustive]
    Unreachable { node: usize },
    /// A route is given between islands.
    #[error("nodes {at} and {to} are on different islands")]
    #[non_exhaustive]
    DifferentIslands { at: usize, to: usize },
    /// A route uses a link that does not exist.
    #[error("node {at} has no link to node {via}")]
    #[non_exhaustive]
    NotNeighbours { at: usize, via: usize },
    /// A route is given for a message that has arrived.
    #[error("node {node} needs no route to itself")]
    #[non_exhaustive]
    RouteToSelf { node: usize },
    /// Routes go round in a circle.
    #[error("messages for node {to} would go round in a circle through nodes {circle:?}")]
    #[non_exhaustive]
    Circle { to: usize, circle: Vec<usize> },
}

/// Nodes, numbered from 0, and the links between them. Two nodes can have several links.
///
/// ```
/// use sojourn_models::network::Topology;
///
/// let routes = Topology::ring(6).routes()?;
/// assert_eq!(routes.path(1, 5), [1, 0, 5]);
/// # Ok::<(), sojourn_models::network::TopologyError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Topology {
    labels: Vec<Option<String>>,
    places: Vec<Option<Place>>,
    links: Vec<(usize, usize)>,
    /// For each node, a (neighbour, link) pair for each of its links, in ascending order.
    neighbours: Vec<Vec<(usize, usize)>>,
}

impl Topology {
    /// `nodes` nodes with no links yet.
    pub fn new(nodes: usize) -> Topology {
        Topology {
            labels: vec![None; nodes],
            places: vec![None; nodes],
            links: Vec::new(),
            neighbours: vec![Vec::new(); nodes],
        }
    }

    /// `nodes` nodes with these links.
    pub fn with_links(
        nodes: usize,
        links: impl IntoIterator<Item = (usize, usize)>,
    ) -> Result<Topology, TopologyError> {
        let mut topology = Topology::new(nodes);
        links
            .into_iter()
            .try_for_each(|(a, b)| topology.add_link(a, b))?;
        Ok(topology)
    }

    fn regular(nodes: usize, links: impl Iterator<Item = (usize, usize)>) -> Topology {
        Topology::with_links(nodes, links).expect("a regular shape has valid links")
    }

    /// Node 0 linked to each of the others.
    pub fn star(nodes: usize) -> Topology {
        Topology::regular(nodes, (1..nodes).map(|node| (0, node)))
    }

    /// Each node linked to the next.
    pub fn chain(nodes: usize) -> Topology {
        Topology::regular(nodes, (1..nodes).map(|node| (node - 1, node)))
    }

    /// A chain whose last node is also linked to its first.
    pub fn ring(nodes: usize) -> Topology {
        let closing = (nodes > 2).then(|| (nodes - 1, 0));
        Topology::regular(
            nodes,
            Topology::chain(nodes).links.into_iter().chain(closing),
        )
    }

    /// Every node linked to every other.
    pub fn full(nodes: usize) -> Topology {
        Topology::regular(
            nodes,
            (0..nodes).flat_map(|a| (a + 1..nodes).map(move |b| (a, b))),
        )
    }

    /// Links `a` and `b`, in both directions. Doing so again adds a parallel link.
    pub fn add_link(&mut self, a: usize, b: usize) -> Result<(), TopologyError> {
        self.check_node(a)?;
        self.check_node(b)?;
        if a == b {
            return Err(TopologyError::SelfLink { node: a });
        }
        for (node, neighbour) in [(a, b), (b, a)] {
            let known = &mut self.neighbours[node];
            known.insert(
                known.partition_point(|(other, _)| *other <= neighbour),
                (neighbour, self.links.len()),
            );
        }
        self.links.push((a, b));
        Ok(())
    }

    pub(crate) fn check_node(&self, node: usize) -> Result<(), TopologyError> {
        let nodes = self.nodes();
        if node < nodes {
            Ok(())
        } else {
            Err(TopologyError::NoSuchNode { node, nodes })
        }
    }

    /// How many nodes there are.
    pub fn nodes(&self) -> usize {
        self.neighbours.len()
    }

    /// The ends of each link, in the order in which the links were added.
    pub fn links(&self) -> &[(usize, usize)] {
        &self.links
    }

    /// The nodes linked to `node`, each once, lowest first.
    pub fn neighbours(&self, node: usize) -> impl Iterator<Item = usize> {
        self.neighbours[node]
            .chunk_by(|a, b| a.0 == b.0)
            .map(|links| links[0].0)
    }

    /// The places in [`links`](Self::links) of the links between `a` and `b`, in order.
    pub fn links_between(&self, a: usize, b: usize) -> impl Iterator<Item = usize> + Clone {
        let known = self.neighbours.get(a).map_or(&[][..], Vec::as_slice);
        let first = known.partition_point(|(neighbour, _)| *neighbour < b);
        let parallel = known[first..]
            .iter()
            .take_while(move |(neighbour, _)| *neighbour == b);
        parallel.map(|(_, link)| *link)
    }

    /// Like [`links_between`](Self::links_between), but panics if there is none.
    #[track_caller]
    pub(crate) fn expect_links_between(&self, a: usize, b: usize) -> Vec<usize> {
        let links: Vec<usize> = self.links_between(a, b).collect();
        assert!(!links.is_empty(), "node {a} has no link to node {b}");
        links
    }

    /// The first of the [`links_between`](Self::links_between) `a` and `b`.
    pub fn link_between(&self, a: usize, b: usize) -> Option<usize> {
        self.links_between(a, b).next()
    }

    /// The end of `link` that `node` is at.
    pub(crate) fn side_of(&self, link: usize, node: usize) -> Side {
        if self.links[link].0 == node {
            Side::A
        } else {
            Side::B
        }
    }

    /// What reports call the direction of `link` from `side`: `link.0-1`, and `link.0-1#2` for a parallel one.
    pub(crate) fn direction_name(&self, link: usize, side: Side) -> String {
        let (a, b) = self.links[link];
        let (from, to) = if side == Side::A { (a, b) } else { (b, a) };
        match self
            .links_between(a, b)
            .take_while(|other| *other != link)
            .count()
        {
            0 => format!("link.{from}-{to}"),
            earlier => format!("link.{from}-{to}#{}", earlier + 1),
        }
    }

    /// Gives `node` a name for people to read. Several nodes can have the same.
    pub fn set_label(&mut self, node: usize, label: impl Into<String>) {
        self.labels[node] = Some(label.into());
    }

    /// The label of `node`, if it has one.
    pub fn label(&self, node: usize) -> Option<&str> {
        self.labels[node].as_deref()
    }

    /// The number of `node`, with its label if it has one.
    pub(crate) fn describe(&self, node: usize) -> String {
        match self.label(node) {
            Some(label) => format!("{node} ({label})"),
            None => node.to_string(),
        }
    }

    /// Adds a diagram of the load on CPUs and links to every report, and a note of the nodes' labels.
    pub(crate) fn show_in_reports(&self) {
        let diagram = self.diagram();
        let nodes: Vec<String> = (0..self.nodes()).map(|node| self.describe(node)).collect();
        let lines: Vec<String> = nodes.chunks(5).map(|line| line.join(", ")).collect();
        let labels = self
            .labels
            .iter()
            .any(Option::is_some)
            .then(|| lines.join("\n"));
        on_report(move |report| {
            report.add_diagram(diagram.clone());
            if let Some(labels) = &labels {
                report.add_note("Labels of the nodes", labels);
            }
        });
    }

    fn diagram(&self) -> Diagram {
        let mut diagram = Diagram::new("Network");
        let latitudes = self.places.iter().flatten().map(|place| place.latitude());
        let middle = latitudes.clone().sum::<f64>() / latitudes.count() as f64;
        for node in 0..self.nodes() {
            diagram.node(self.describe(node), format!("node.{node}.cpu.utilization"));
            if let Some(place) = self.place(node) {
                // Degrees of longitude are shorter away from the equator.
                diagram.place(
                    node,
                    place.longitude() * middle.to_radians().cos(),
                    place.latitude(),
                );
            }
        }
        for (link, &(a, b)) in self.links.iter().enumerate() {
            for (from, to, side) in [(a, b, Side::A), (b, a, Side::B)] {
                diagram.edge(from, to, self.direction_name(link, side) + ".utilization");
            }
        }
        diagram
    }

    /// Says where `node` is.
    pub fn set_place(&mut self, node: usize, place: Place) {
        self.places[node] = Some(place);
    }

    /// Where `node` is, if that is known.
    pub fn place(&self, node: usize) -> Option<Place> {
        self.places[node]
    }

    /// The sets of nodes that can reach each other, largest first, and then by their lowest nodes.
    pub fn islands(&self) -> Vec<Vec<usize>> {
        let (mut islands, mut search) = (Vec::new(), BreadthFirst::new(self.nodes()));
        for first in 0..self.nodes() {
            let mut island = search
                .explore([first], |node| self.neighbours(node))
                .to_vec();
            if !island.is_empty() {
                island.sort_unstable();
                islands.push(island);
            }
        }
        islands.sort_by_key(|island| std::cmp::Reverse(island.len()));
        islands
    }

    /// The largest of the [`islands`](Self::islands) alone, with its nodes and links in their order.
    #[must_use]
    pub fn largest_island(&self) -> Topology {
        let kept = self.islands().into_iter().next().unwrap_or_default();
        let number = |node: &usize| kept.binary_search(node).ok();
        let links = self
            .links
            .iter()
            .filter_map(|(a, b)| number(a).zip(number(b)));
        Topology {
            labels: kept.iter().map(|node| self.labels[*node].clone()).collect(),
            places: kept.iter().map(|node| self.places[*node]).collect(),
            ..Topology::regular(kept.len(), links)
        }
    }
}
