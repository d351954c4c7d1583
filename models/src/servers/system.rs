//! A checked system.

use std::sync::Arc;

use sojourn::Report;

use super::plan::Plan;
use super::{requests, theory};
use crate::queueing::Unsolvable;
use crate::structures::Structure;

/// Services, clusters, proxies and clients at their sites. See the [module](super) for an example.
///
/// It is plain data, and can be started in any number of simulations.
#[derive(Clone, Debug)]
pub struct System(pub(super) Arc<Plan>);

impl System {
    /// The most sites, and likewise services, clusters, proxies and groups of clients.
    pub(crate) const MOST_OF_A_KIND: usize = 1000;

    /// Starts it in the current simulation. Other processes can contend for the parts of its structure.
    pub fn start(&self) -> Structure {
        requests::start(Arc::clone(&self.0))
    }

    /// Derives a network of queues from its topology and traffic, and solves that. A warning names each approximation.
    pub fn analyze(&self) -> Result<Report, Unsolvable> {
        theory::analyze(&self.0)
    }
}
