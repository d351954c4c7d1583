//! The built-in CPU policies. They use nothing that a modeller's own cannot.

mod feedback;
mod ordered;
mod queues;
mod shares;

pub use feedback::Feedback;
pub use ordered::{EarliestDeadline, LcfsPreemptive, PreemptivePriority, Priority, Sjf, Srpt};
pub use queues::{Fcfs, HpcPolicy, ProcessorSharing, RoundRobin};
pub use shares::{Lottery, WeightedFair};

#[track_caller]
fn checked_quantum(quantum: sojourn::Span) -> sojourn::Span {
    assert!(!quantum.is_zero(), "a quantum must be above zero");
    quantum
}
