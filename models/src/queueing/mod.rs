//! Open, closed and mixed networks of queues, to simulate and to solve.
//!
//! Both give a [`Report`](sojourn::Report) with the same metrics, so one can be put beside the other.
//! For customers of several kinds, see [`Class`].
//!
//! ```
//! use sojourn::prelude::*;
//! use sojourn_models::queueing::{Network, Station};
//!
//! let network = Network::new([
//!     Station::new("web", Dist::exp(1.secs())).interarrival(Dist::exp(2.secs())).next("db", 0.5),
//!     Station::new("db", Dist::exp(2.secs())),
//! ])?;
//! let theory = network.analyze()?;
//! assert!((theory["response.mean"] - 4.0).abs() < 1e-12);
//!
//! let mut sim = Simulation::new();
//! sim.enter(|| network.start());
//! sim.run_for(1.days())?;
//! println!("{}", sim.report().beside(&theory));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod chain;
mod class;
mod error;
pub(crate) mod formulas;
mod linear;
mod network;
mod simulation;
mod station;
mod theory;
mod verdict;

pub use class::Class;
pub use error::QueueingError;
pub use network::Network;
pub use station::Station;
pub use verdict::Unsolvable;
pub(crate) use verdict::{explain, name_list};
