//! Which nodes are linked.

use super::routes::Routes;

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
    NoSuchNode { node: usize, nodes: usize },
    /// A link has one node at both ends.
    #[error("node {node} cannot be linked to itself")]
    SelfLink { node: usize },
    /// A link is given twice.
    #[error("nodes {a} and {b} are linked already; a link works in both directions")]
    RepeatedLink { a: usize, b: usize },
    /// The network is in pieces.
    #[error("node {node} cannot be reached from node 0")]
    Unreachable { node: usize },
    /// A route uses a link that does not exist.
    #[error("node {at} has no link to node {via}")]
    NotNeighbours { at: usize, via: usize },
    /// A route is given for a message that has arrived.
    #[error("node {node} needs no route to itself")]
    RouteToSelf { node: usize },
    /// Routes go round in a circle.
    #[error("messages for node {to} would go round in a circle through nodes {circle:?}")]
    Circle { to: usize, circle: Vec<usize> },
}

/// Nodes, numbered from 0, and the links between them.
///
/// ```
/// use sojourn_models::network::Topology;
///
/// let routes = Topology::ring(6).routes()?;
/// assert_eq!(routes.path(1, 5), [1, 0, 5]);
/// # Ok::<(), sojourn_models::network::TopologyError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Topology {
    links: Vec<(usize, usize)>,
    /// For each node its neighbours, in order, with the number of the link to each.
    neighbours: Vec<Vec<(usize, usize)>>,
}

impl Topology {
    /// `nodes` nodes with no links yet.
    pub fn new(nodes: usize) -> Topology {
        Topology {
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

    /// Links `a` and `b`, in both directions.
    pub fn add_link(&mut self, a: usize, b: usize) -> Result<(), TopologyError> {
        self.check_node(a)?;
        self.check_node(b)?;
        if a == b {
            return Err(TopologyError::SelfLink { node: a });
        }
        if self.link_between(a, b).is_some() {
            return Err(TopologyError::RepeatedLink { a, b });
        }
        for (node, neighbour) in [(a, b), (b, a)] {
            let known = &mut self.neighbours[node];
            known.insert(
                known.partition_point(|(other, _)| *other < neighbour),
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

    /// The nodes linked to `node`, lowest first.
    pub fn neighbours(&self, node: usize) -> impl Iterator<Item = usize> {
        self.neighbours[node]
            .iter()
            .map(|(neighbour, _)| *neighbour)
    }

    /// The place in [`links`](Self::links) of the link between `a` and `b`.
    pub fn link_between(&self, a: usize, b: usize) -> Option<usize> {
        let known = self.neighbours.get(a)?;
        let place = known
            .binary_search_by_key(&b, |(neighbour, _)| *neighbour)
            .ok()?;
        Some(known[place].1)
    }

    /// Routes with the fewest hops, through the lowest-numbered neighbour on a tie.
    pub fn routes(self) -> Result<Routes, TopologyError> {
        Routes::fewest_hops(self)
    }
}
