//! Systems of servers, built on a [structure](crate::structures).
//!
//! [`Clients`] ask for a [`Service`], perhaps through a [`Proxy`] with a cache. The nearest [`Cluster`] that offers it
//! picks a server, and admits the request or rejects it. All of them stand at sites, which nets join.
//!
//! ```
//! use sojourn::prelude::*;
//! use sojourn_models::servers::{Balancing, Clients, Cluster, Service, System};
//!
//! let system = System::builder()
//!     .service(Service::new("pages", Dist::exp(10.millis())))
//!     .cluster(Cluster::new("web", 8).serves("pages").balancing(Balancing::TwoChoices))
//!     .clients(Clients::new("public", "pages", Dist::exp(2.millis())))
//!     .build()?;
//!
//! let mut sim = Simulation::new();
//! sim.enter(|| system.start());
//! sim.run_for(10.secs())?;
//! println!("99% take up to {} s", sim.report()["response.p99"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod balancing;
mod builder;
mod cache;
mod clients;
mod cluster;
mod meters;
mod plan;
mod proxy;
mod requests;
mod service;
mod sessions;
mod system;
mod theory;

pub use balancing::{Balancing, Pool, Request};
pub use builder::SystemBuilder;
pub use cache::{Cache, Eviction};
pub use clients::Clients;
pub use cluster::Cluster;
pub use proxy::Proxy;
pub use service::Service;
pub use system::System;

use std::fmt;
use std::sync::Arc;

/// Makes a policy of the modeller's own afresh for each simulation.
struct Factory<T: ?Sized>(Arc<dyn Fn() -> Box<T> + Send + Sync>);

impl<T: ?Sized> Clone for Factory<T> {
    fn clone(&self) -> Self {
        Factory(Arc::clone(&self.0))
    }
}

impl<T: ?Sized> fmt::Debug for Factory<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Factory")
    }
}
