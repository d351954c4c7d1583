//! The built-in CPU policies. They use nothing that a modeller's own cannot.

mod feedback;
mod ordered;
mod queues;
mod shares;

use std::collections::{BTreeMap, VecDeque};

use super::{Burst, Core};

pub use feedback::Feedback;
pub use ordered::{
    EarliestDeadline, LcfsPreemptive, PreemptivePriority, Priority, RateMonotonic, Sjf, Srpt,
};
pub use queues::{Fcfs, HpcPolicy, ProcessorSharing, RoundRobin};
pub use shares::{Lottery, WeightedFair};

#[track_caller]
fn checked_quantum(quantum: sojourn::Span) -> sojourn::Span {
    assert!(!quantum.is_zero(), "a quantum must be above zero");
    quantum
}

/// Takes out the first burst that may use `core`.
pub(super) fn take_first_for(queue: &mut VecDeque<Burst>, core: Core) -> Option<Burst> {
    queue.remove(queue.iter().position(|burst| burst.may_use(core))?)
}

/// Takes out the burst with the least key that may use `core`.
fn take_least_for<K: Ord + Copy>(queue: &mut BTreeMap<K, Burst>, core: Core) -> Option<(K, Burst)> {
    let (&key, _) = queue.iter().find(|(_, burst)| burst.may_use(core))?;
    queue.remove_entry(&key)
}
