//! A system with every name resolved to a number, which both simulation and theory work from.

use std::sync::Arc;

use super::{Clients, Cluster, Proxy, Service};
use crate::structures::{Design, Id};

/// A cluster with its nodes.
#[derive(Debug)]
pub(super) struct PlacedCluster {
    pub(super) cluster: Cluster,
    pub(super) gate: Id,
    pub(super) servers: Vec<Id>,
}

/// The servers of one cluster that have a service.
#[derive(Debug)]
pub(super) struct Offer {
    pub(super) cluster: usize,
    pub(super) members: Arc<[usize]>,
}

/// Clients with their node, and with numbers for the names that they give.
#[derive(Debug)]
pub(super) struct Source {
    pub(super) clients: Clients,
    pub(super) node: Id,
    pub(super) service: usize,
    pub(super) proxy: Option<usize>,
}

#[derive(Debug)]
pub(super) struct Plan {
    pub(super) design: Design,
    pub(super) services: Vec<Service>,
    /// For each service: those that it calls, the longest chain of calls below it, and who offers it.
    pub(super) calls: Vec<Vec<usize>>,
    pub(super) tiers: Vec<usize>,
    pub(super) offers: Vec<Vec<Offer>>,
    pub(super) clusters: Vec<PlacedCluster>,
    pub(super) proxies: Vec<(Proxy, Id)>,
    pub(super) sources: Vec<Source>,
}

impl Plan {
    /// The indices of the offers of `service` that are the fewest links from the node `from`.
    pub(super) fn nearest(&self, from: Id, service: usize) -> Vec<usize> {
        let gates = self.offers[service]
            .iter()
            .map(|offer| self.clusters[offer.cluster].gate);
        let distances = self.design.distances(from, gates);
        let least = distances.iter().min();
        (0..distances.len())
            .filter(|offer| Some(&distances[*offer]) == least)
            .collect()
    }
}
