//! Ideal routing, which knows every queue and failure at once.

use super::{Router, Routing};
use crate::graph_search::Dijkstra;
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
        // A path's tag is its first hop.
        let mut dijkstra = Dijkstra::<u32>::default();
        Box::new(move |to| {
            let paths = dijkstra.search(cpu_times.len(), at, Some(to), |node, first_hop, relax| {
                let switch = network.any_switch(node);
                let wait = cpu_times[node].saturating_mul(switch.tasks() as u64);
                switch.with(|state| {
                    for port in state.ports.iter().filter(|port| port.works()) {
                        let next = port.neighbour;
                        let first_hop = if node == at { next as u32 } else { first_hop };
                        relax(next, wait.saturating_add(port.delay()), first_hop);
                    }
                });
            });
            paths[to].map(|(_, first_hop)| first_hop as usize)
        })
    }
}
