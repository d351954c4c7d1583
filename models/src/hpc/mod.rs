//! Networks of Hewlett-Packard Computers, after Krizan's MNSS (1977).
//!
//! Each node has one CPU, on which user processes compute and system processes handle messages.
//! A user process can ask another node to do work for it; the request and the response are stored
//! and forwarded from node to node. It is described by a [`Profile`], or is an async function over
//! a [`User`].
//!
//! ```
//! use sojourn::prelude::*;
//! use sojourn_models::hpc::{Load, Network, Profile};
//! use sojourn_models::network::{LinkSpec, Topology};
//!
//! let server = Profile::new().cpu_time(500.millis());
//! let client = Profile::new().requests(500.millis(), server);
//! let routes = Topology::chain(2).routes()?;
//!
//! let mut sim = Simulation::new();
//! sim.enter(|| {
//!     let network = Network::builder(routes, LinkSpec::baud(8000)).build();
//!     network.add(0, &Load::permanent(1, client));
//! });
//! sim.run_for(60.secs())?;
//! assert_eq!(sim.report()["node.0.remote_work"], 15.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// To read the model, start with `user` and `node`, which `network` joins. Those three need each other: a
// request of a user process starts another on another node. `profile`, `load` and `sources` are
// workloads on top of them.

mod destinations;
mod load;
mod machine;
mod memory;
mod message;
mod meters;
mod network;
mod node;
mod profile;
mod results;
mod sources;
mod user;

pub use load::{Load, Users};
pub use machine::Machine;
pub use message::Service;
pub use network::{Network, NetworkBuilder};
pub use profile::Profile;
pub use sources::Messages;
pub use user::User;
