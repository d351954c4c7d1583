//! How packets find their way.

mod distance_vector;
mod least_delay;

pub use distance_vector::DistanceVector;
pub use least_delay::LeastDelay;

use super::switch::Switch;

/// A routing algorithm. It gives every switch a [`Router`], and can spawn processes that keep that
/// up to date through [`Switch::send_update`] and [`Switch::next_update`].
///
/// ```
/// use sojourn_models::packet::{Router, Routing, Switch};
///
/// /// Gets rid of a packet by the quickest link, unless its destination is next door.
/// struct HotPotato;
///
/// impl Routing for HotPotato {
///     fn start(&self, switch: Switch) -> Box<dyn Router> {
///         let neighbours: Vec<usize> = switch.routes().topology().neighbours(switch.number()).collect();
///         Box::new(move |to| {
///             let working = neighbours.iter().filter_map(|&via| Some((via != to, switch.delay_to(via)?, via)));
///             working.min().map(|(_, _, via)| via)
///         })
///     }
/// }
/// ```
pub trait Routing: Send + Sync + 'static {
    /// Makes the router of `switch`, as that is built. Other switches may not exist yet.
    fn start(&self, switch: Switch) -> Box<dyn Router>;

    /// Whether its routers look at other switches, so that a run cannot be split into partitions.
    fn sees_whole_network(&self) -> bool {
        false
    }

    /// The size of its smallest update, if that may be below a control packet's. A split run relies on it.
    fn least_update_bytes(&self) -> Option<u32> {
        None
    }
}

/// The part of a [`Routing`] that is in one switch. A closure will do.
pub trait Router {
    /// The neighbour that gets a packet for the switch `to`, which is not this one.
    ///
    /// The packet is aborted if that is `None`, or if no link to the neighbour works.
    fn route(&mut self, to: usize) -> Option<usize>;
}

impl<F: FnMut(usize) -> Option<usize>> Router for F {
    fn route(&mut self, to: usize) -> Option<usize> {
        self(to)
    }
}

/// Follows the [`Routes`](crate::network::Routes) that the network was built from, whatever fails.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FewestHops;

impl Routing for FewestHops {
    fn start(&self, switch: Switch) -> Box<dyn Router> {
        let (routes, at) = (switch.routes(), switch.number());
        Box::new(move |to| routes.next_hop(at, to))
    }
}
