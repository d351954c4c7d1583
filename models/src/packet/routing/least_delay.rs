//! Ideal routing, which knows every queue and failure at once.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Router, Routing};
use crate::packet::switch::Switch;

/// At every hop, takes the path with the least delay as the whole network stands at that instant.
///
/// A hop costs its [`Switch::delay_to`], and a mean CPU time for each task of the switch that it
/// leads to. Ties go to the lowest-numbered neighbour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LeastDelay;

impl Routing for LeastDelay {
    fn sees_whole_network(&self) -> bool {
        true
    }

    fn start(&self, switch: Switch) -> Box<dyn Router> {
        let (plan, network, at) = (switch.plan(), switch.network(), switch.number());
        let cpu_times: Vec<u64> = (0..plan.topology().nodes())
            .map(|node| plan.switch(node).mean_cpu_time().as_nanos())
            .collect();
        let mut search = Search::default();
        Box::new(move |to| {
            search.run(cpu_times.len(), at, Some(to), |node, reach| {
                let switch = network.any_switch(node);
                let wait = cpu_times[node].saturating_mul(switch.tasks() as u64);
                switch.with(|state| {
                    let working = state.ports.iter().filter(|port| port.works());
                    working
                        .for_each(|port| reach(port.neighbour, wait.saturating_add(port.delay())));
                });
            });
            search.best[to].map(|(_, via)| via as usize)
        })
    }
}

/// Dijkstra's algorithm, with its memory kept from one search to the next.
#[derive(Default)]
pub(super) struct Search {
    /// For each node the least cost found, and the first hop of that path.
    pub(super) best: Vec<Option<(u64, u32)>>,
    frontier: BinaryHeap<Reverse<(u64, u32, u32)>>,
}

impl Search {
    /// Searches until `goal` is settled, or else everything. `hops` gives a node's neighbours with their costs.
    pub(super) fn run(
        &mut self,
        nodes: usize,
        from: usize,
        goal: Option<usize>,
        hops: impl Fn(usize, &mut dyn FnMut(usize, u64)),
    ) {
        self.best.clear();
        self.best.resize(nodes, None);
        self.best[from] = Some((0, from as u32));
        self.frontier.clear();
        self.frontier.push(Reverse((0, from as u32, from as u32)));
        while let Some(Reverse((cost, via, node))) = self.frontier.pop() {
            let node = node as usize;
            if Some(node) == goal {
                return;
            }
            if self.best[node] != Some((cost, via)) {
                continue;
            }
            hops(node, &mut |next, more| {
                let path = (
                    cost.saturating_add(more),
                    if node == from { next as u32 } else { via },
                );
                if self.best[next].is_none_or(|known| path < known) {
                    self.best[next] = Some(path);
                    self.frontier.push(Reverse((path.0, path.1, next as u32)));
                }
            });
        }
    }
}
