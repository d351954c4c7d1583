//! The built-in schedulers. They use nothing that a modeller's own cannot.

mod linux;
mod per_core_queues;
mod quotas;
mod ready_queue;
mod shared_queue;
mod system_first;

pub use linux::Linux;
#[cfg(feature = "scenario")]
pub(crate) use linux::weight_of;
pub use per_core_queues::{PerCoreQueues, Placement, Stealing};
pub use quotas::{Quota, Quotas};
pub use shared_queue::SharedQueue;
pub use system_first::SystemFirst;

use super::{Policy, Scheduler};

/// A [`Scheduler`], or a [`Policy`], which becomes a [`SharedQueue`].
///
/// `Kind` only tells the two apart, and is inferred.
pub trait IntoScheduler<Kind> {
    /// The scheduler that it becomes.
    type Scheduler: Scheduler;

    /// Makes it one.
    fn into_scheduler(self) -> Self::Scheduler;
}

/// The `Kind` of a scheduler.
#[derive(Debug)]
pub enum IsScheduler {}

/// The `Kind` of a policy.
#[derive(Debug)]
pub enum IsPolicy {}

impl<S: Scheduler> IntoScheduler<IsScheduler> for S {
    type Scheduler = S;

    fn into_scheduler(self) -> S {
        self
    }
}

impl<P: Policy> IntoScheduler<IsPolicy> for P {
    type Scheduler = SharedQueue<P>;

    fn into_scheduler(self) -> SharedQueue<P> {
        SharedQueue::new(self)
    }
}
