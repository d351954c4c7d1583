//! Servers behind one balancer.

use std::sync::Arc;

use super::Factory;
use super::balancing::{Balancer, Balancing, Pool, Request};
use crate::structures::Net;

pub(super) type Admission = dyn FnMut(&Request<'_>, &Pool<'_>, usize) -> bool;

/// Like servers, `server0` and so on, with a balancer and admission control at their gate.
///
/// ```
/// use sojourn_models::servers::Cluster;
///
/// // Fills servers in order, so that the last can be switched off, and sheds reports under load.
/// let packed = Cluster::new("web", 8)
///     .serves("pages")
///     .serves_on("reports", [6, 7])
///     .balancer(|_, pool| (0..pool.servers()).find(|server| pool.outstanding(*server) < 3).unwrap_or(0))
///     .admission(|request, pool, server| request.service != "reports" || pool.outstanding(server) == 0);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Cluster {
    pub(super) name: String,
    pub(super) site: Option<String>,
    pub(super) servers: usize,
    pub(super) cores: u64,
    pub(super) speed: f64,
    pub(super) net: Option<Net>,
    /// Each service, and its servers unless those are all.
    pub(super) services: Vec<(String, Option<Vec<usize>>)>,
    pub(super) balancing: Balancing,
    pub(super) balancer: Option<Factory<Balancer>>,
    pub(super) queue_limit: Option<usize>,
    pub(super) session_limit: Option<usize>,
    pub(super) admission: Option<Factory<Admission>>,
}

impl Cluster {
    /// The most servers of a cluster, and the most cores of each.
    pub(crate) const MOST_SERVERS: usize = 100_000;

    /// `servers` servers of one core, which offer nothing yet. They are picked at random, and admit everything.
    pub fn new(name: impl Into<String>, servers: usize) -> Cluster {
        Cluster {
            name: name.into(),
            site: None,
            servers,
            cores: 1,
            speed: 1.0,
            net: None,
            services: Vec::new(),
            balancing: Balancing::default(),
            balancer: None,
            queue_limit: None,
            session_limit: None,
            admission: None,
        }
    }

    /// The site that it stands at, if not at the top.
    pub fn site(mut self, site: impl Into<String>) -> Cluster {
        self.site = Some(site.into());
        self
    }

    /// How many requests each server works on at once. The rest wait there, in order.
    pub fn cores(self, cores: u64) -> Cluster {
        Cluster { cores, ..self }
    }

    /// What the time of all work is divided by.
    pub fn speed(self, speed: f64) -> Cluster {
        Cluster { speed, ..self }
    }

    /// The net between its servers and its gate. With none, that takes no time.
    pub fn net(mut self, net: Net) -> Cluster {
        self.net = Some(net);
        self
    }

    /// Places a service on all of its servers.
    pub fn serves(mut self, service: impl Into<String>) -> Cluster {
        self.services.push((service.into(), None));
        self
    }

    /// Places a service on some of its servers.
    pub fn serves_on(
        mut self,
        service: impl Into<String>,
        servers: impl IntoIterator<Item = usize>,
    ) -> Cluster {
        self.services
            .push((service.into(), Some(servers.into_iter().collect())));
        self
    }

    /// A built-in balancer.
    pub fn balancing(mut self, balancing: Balancing) -> Cluster {
        (self.balancing, self.balancer) = (balancing, None);
        self
    }

    /// A balancer of your own, which picks a server of the pool. Each service gets its own clone.
    pub fn balancer(
        mut self,
        pick: impl FnMut(&Request<'_>, &Pool<'_>) -> usize + Clone + Send + Sync + 'static,
    ) -> Cluster {
        self.balancer = Some(Factory(Arc::new(move || Box::new(pick.clone()))));
        self
    }

    /// Rejects a request if its server has this many outstanding. A rejection ends the session.
    pub fn queue_limit(mut self, requests: usize) -> Cluster {
        self.queue_limit = Some(requests);
        self
    }

    /// Like [`queue_limit`](Self::queue_limit) for the first request of a session only, so that sessions that have
    /// begun can finish.
    pub fn session_limit(mut self, requests: usize) -> Cluster {
        self.session_limit = Some(requests);
        self
    }

    /// Admission control of your own, which is told the server that was picked. It comes after the limits.
    pub fn admission(
        mut self,
        admits: impl FnMut(&Request<'_>, &Pool<'_>, usize) -> bool + Clone + Send + Sync + 'static,
    ) -> Cluster {
        self.admission = Some(Factory(Arc::new(move || Box::new(admits.clone()))));
        self
    }

    pub(super) fn why_invalid(&self) -> Option<String> {
        let (most, numbers) = (
            Cluster::MOST_SERVERS,
            self.services
                .iter()
                .filter_map(|(_, servers)| servers.as_ref()),
        );
        if !(1..=most).contains(&self.servers) || !(1..=most as u64).contains(&self.cores) {
            Some(format!(
                "it can have from 1 to {most} servers, and as many cores in each"
            ))
        } else if !(self.speed.is_finite() && self.speed > 0.0) {
            Some("its speed must be above zero".to_owned())
        } else if numbers.clone().any(Vec::is_empty) {
            Some("a service needs at least one server".to_owned())
        } else {
            let stray = numbers.flatten().find(|number| **number >= self.servers)?;
            Some(format!(
                "it has no server {stray}: its {} are numbered from 0",
                self.servers
            ))
        }
    }
}
