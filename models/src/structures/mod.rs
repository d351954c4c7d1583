//! Large systems as nodes within nodes, after Kotov's Communicating Structures (1998).
//!
//! [`Item`]s move between [`Node`]s, over the links of [`Net`]s, and wait in each node's [`Memory`].
//! A [`DesignBuilder`] describes all that, and builds a [`Design`], which can be solved, or started
//! as a [`Structure`]. What a node does with an item can be replaced by [`Steps`] of your own.
//!
//! ```
//! use sojourn::prelude::*;
//! use sojourn_models::structures::{Design, Net, NodeSpec, Settings, Traffic};
//!
//! let office = NodeSpec::new().repeat("desk", 4, NodeSpec::new()).net("lan", Net::bus());
//! let firm = NodeSpec::new().child("east", office.clone()).child("west", office);
//! let mail = Traffic::new("mail", Dist::exp(1.secs())).bytes(1000).to("west.*");
//! let design = Design::builder(firm.net("wan", Net::full()))
//!     .links("*", Settings::new().baud(1e7))
//!     .links("wan", Settings::new().baud(64_000))
//!     .traffic("east.*", mail)
//!     .build()?;
//! assert!((design.analyze()?["wan.east-west.utilization"] - 0.5).abs() < 1e-12);
//!
//! let mut sim = Simulation::new();
//! sim.enter(|| design.start());
//! sim.run_for(10.mins())?;
//! println!("{}", sim.report());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// From the bottom up:
// - `settings`, `net`, `memory_spec` and `node_spec` describe a structure.
// - `layout` lists its parts, with a `graph` inside each node, which `routing` searches.
// - `structure`, `part`, `node`, `memory` and `item` run it, with `traffic` and `steps`.
// - `design` is the way in, and `theory` solves a design.

mod design;
mod error;
mod graph;
mod item;
mod layout;
mod memory;
mod memory_spec;
mod net;
mod node;
mod node_spec;
mod part;
mod part_type;
mod pattern;
mod results;
mod routing;
mod settings;
mod steps;
mod structure;
pub(crate) mod theory;
mod traffic;
mod wiring;

pub use design::{Design, DesignBuilder};
pub use error::StructureError;
pub use item::Item;
pub use memory::Memory;
pub use memory_spec::MemorySpec;
pub use net::Net;
pub use node::Node;
pub use node_spec::NodeSpec;
pub use part::Part;
pub use settings::Settings;
pub use steps::Steps;
pub use structure::Structure;
pub use traffic::Traffic;

/// A part's place in the list of all parts, in which it comes after the part that holds it.
pub(crate) type Id = usize;
