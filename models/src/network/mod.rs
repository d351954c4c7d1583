//! Topologies, routes and links, shared by every network model.

mod geography;
mod line;
mod link;
mod protocol;
mod routes;
mod topology;
mod wire;

pub use geography::Place;
pub use line::{Line, Side};
pub use link::{Link, LinkSpec};
pub use protocol::{FullDuplex, HalfDuplex, Protocol};
pub use routes::Routes;
pub use topology::{Topology, TopologyError};
pub(crate) use wire::{Sending, TransmissionPlan, Wire};
