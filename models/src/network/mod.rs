//! Topologies, routes and links, shared by every network model.

// From the bottom up: a `wire` is one direction's timing, a `line` adds the queues of both directions,
// a `protocol` drives a line, and a `link` carries typed messages over one. Apart from those, `routes`
// are tables over a `topology`.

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
