//! Packet-switched networks, after Ulfers's PACKSIM.
//!
//! [`Host`]s send each other single packets and files. A packet takes a buffer and CPU time at every
//! [`Switch`] that it visits, and a [`Routing`] says where it goes next. The messages come from
//! [`Traffic`], or from any async function that calls [`Host::send_packet`] and [`Host::send_file`].
//!
//! ```
//! use sojourn::prelude::*;
//! use sojourn_models::network::{LinkSpec, Topology};
//! use sojourn_models::packet::{Demand, Network, SwitchSpec, Traffic};
//!
//! let routes = Topology::chain(2).routes()?;
//! let design = Network::builder(routes, LinkSpec::time_each(20.millis()))
//!     .switch(SwitchSpec::default().cpu_time(5.millis()));
//!
//! let mut sim = Simulation::new();
//! sim.enter(|| design.build().add(&Traffic::new(1.secs()).single(Demand::all_pairs(1.0))));
//! sim.run_for(60.secs())?;
//! assert_eq!(sim.report()["packets.delay.mean"], 0.030);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// A switch knows the `Plan`, which never changes, and meets other switches only in
// `journey::frame`. So any set of switches can run without the rest, unless their routing looks
// at other switches.

mod buffers;
mod builder;
mod claims;
mod failure;
mod frame;
mod histogram;
mod host;
mod journey;
mod meters;
mod monitor;
mod network;
mod plan;
mod port;
mod queue;
mod routing;
mod switch;
mod switch_spec;
mod traffic;
mod transfer;

pub use builder::NetworkBuilder;
pub use failure::Failure;
pub use frame::{Kind, Update};
pub use host::Host;
pub use network::Network;
pub use routing::{DistanceVector, FewestHops, LeastDelay, Router, Routing};
pub use switch::Switch;
pub use switch_spec::SwitchSpec;
pub use traffic::{Demand, Traffic};
