//! Routing tables.

use std::sync::Arc;

use super::topology::{Topology, TopologyError};
use crate::graph_search::depths;

const UNREACHED: u32 = u32::MAX;

/// A [`Topology`], and for each node the neighbour through which it reaches every other on its island.
///
/// Clones share their tables.
#[derive(Clone, Debug, PartialEq)]
pub struct Routes {
    topology: Arc<Topology>,
    /// The next hop, by destination and then by node.
    next_hop: Arc<Vec<Vec<u32>>>,
}

impl Topology {
    /// Routes with the fewest hops, through the lowest-numbered neighbour on a tie.
    pub fn routes(self) -> Result<Routes, TopologyError> {
        let routes = self.routes_within_islands();
        let cut_off = (1..routes.topology().nodes()).find(|node| !routes.connects(*node, 0));
        cut_off.map_or(Ok(routes), |node| Err(TopologyError::Unreachable { node }))
    }

    /// Like [`routes`](Self::routes), for a network that may be in pieces.
    pub fn routes_within_islands(self) -> Routes {
        Routes::fewest_hops(self)
    }
}

impl Routes {
    fn fewest_hops(topology: Topology) -> Routes {
        let toward = |to: usize| {
            let hops = depths(topology.nodes(), [to], |node| topology.neighbours(node));
            let nearer = |at: usize| topology.neighbours(at).find(|via| hops[*via] < hops[at]);
            (0..topology.nodes())
                .map(|at| nearer(at).map_or(UNREACHED, |via| via as u32))
                .collect()
        };
        Routes {
            next_hop: Arc::new((0..topology.nodes()).map(toward).collect()),
            topology: Arc::new(topology),
        }
    }

    /// Replaces some or all entries by hand: each `(at, to, via)` makes node `at` send its messages
    /// for node `to` to its neighbour `via`.
    ///
    /// ```
    /// use sojourn_models::network::Topology;
    ///
    /// let routes = Topology::ring(4).routes()?.with_entries([(0, 2, 3)])?;
    /// assert_eq!(routes.path(0, 2), [0, 3, 2]);
    /// # Ok::<(), sojourn_models::network::TopologyError>(())
    /// ```
    pub fn with_entries(
        mut self,
        entries: impl IntoIterator<Item = (usize, usize, usize)>,
    ) -> Result<Routes, TopologyError> {
        let entries: Vec<(usize, usize, usize)> = entries.into_iter().collect();
        for &(at, to, via) in &entries {
            self.check_entry(at, to, via)?;
            Arc::make_mut(&mut self.next_hop)[to][at] = via as u32;
        }
        // The old table had no circle, so a new one goes through a new entry.
        entries
            .iter()
            .try_for_each(|&(at, to, _)| self.check_arrives(at, to))?;
        Ok(self)
    }

    pub(crate) fn check_entry(
        &self,
        at: usize,
        to: usize,
        via: usize,
    ) -> Result<(), TopologyError> {
        [at, to, via]
            .into_iter()
            .try_for_each(|node| self.topology.check_node(node))?;
        if at == to {
            return Err(TopologyError::RouteToSelf { node: at });
        }
        if !self.connects(at, to) {
            return Err(TopologyError::DifferentIslands { at, to });
        }
        let link = self.topology.link_between(at, via);
        link.map(drop)
            .ok_or(TopologyError::NotNeighbours { at, via })
    }

    fn check_arrives(&self, from: usize, to: usize) -> Result<(), TopologyError> {
        // A walk with more steps than there are nodes is inside its circle.
        let Some(inside) = self.walk(from, to).nth(self.topology.nodes()) else {
            return Ok(());
        };
        let mut circle: Vec<usize> = self
            .walk(inside, to)
            .skip(1)
            .take_while(|node| *node != inside)
            .collect();
        circle.insert(0, inside);
        let lowest = (0..circle.len())
            .min_by_key(|place| circle[*place])
            .unwrap_or(0);
        circle.rotate_left(lowest);
        Err(TopologyError::Circle { to, circle })
    }

    fn walk(&self, from: usize, to: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(from), move |at| self.next_hop(*at, to))
    }

    /// The topology.
    pub fn topology(&self) -> &Topology {
        &self.topology
    }

    /// Where node `at` sends a message for node `to`. `None` if it has arrived, or cannot.
    pub fn next_hop(&self, at: usize, to: usize) -> Option<usize> {
        let via = self.next_hop[to][at];
        (via != UNREACHED).then_some(via as usize)
    }

    /// Whether two nodes are on one island.
    pub fn connects(&self, a: usize, b: usize) -> bool {
        a == b || self.next_hop(a, b).is_some()
    }

    /// The nodes that a message passes, both ends included.
    pub fn path(&self, from: usize, to: usize) -> Vec<usize> {
        self.walk(from, to).collect()
    }
}
