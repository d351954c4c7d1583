//! The steady state of a network, from theory.
//!
//! Each station is first told apart by its `kind`. The `open` chains are solved station by station, and
//! then the `closed` ones together, in the capacity that the open ones leave.

mod bounds;
mod closed;
mod convolution;
mod impatience;
mod kind;
mod linearizer;
mod open;
mod priorities;
mod product_form;
mod rows;
mod solution;
mod wide;

use sojourn::Report;

use super::network::Network;
use super::verdict::Unsolvable;

impl Network {
    /// Its steady state, from theory. A note names the method, and a warning any approximation.
    ///
    /// Of the [policies](super::Station::policy), theory knows [`Fcfs`], [`ProcessorSharing`],
    /// [`LcfsPreemptive`], [`Priority`] and [`PreemptivePriority`].
    ///
    /// [`Fcfs`]: crate::computer::Fcfs
    /// [`ProcessorSharing`]: crate::computer::ProcessorSharing
    /// [`LcfsPreemptive`]: crate::computer::LcfsPreemptive
    /// [`Priority`]: crate::computer::Priority
    /// [`PreemptivePriority`]: crate::computer::PreemptivePriority
    pub fn analyze(&self) -> Result<Report, Unsolvable> {
        let kinds = kind::of_each_station(self)?;
        let mut solution = open::solve(self, &kinds)?;
        closed::solve(self, &kinds, &mut solution);
        Ok(rows::report(self, &kinds, &solution))
    }
}
