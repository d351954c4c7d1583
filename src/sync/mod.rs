//! The primitives that processes wait on, all built on `wait`.

mod barrier;
mod bin;
mod condition;
mod event;
mod interrupt;
mod line;
mod lock;
mod mailbox;
mod passivate;
mod race;
mod ranked;
mod rendezvous;
mod reply;
mod resource;
mod variable;
mod wait;

pub use barrier::Barrier;
pub use bin::Bin;
pub use condition::Condition;
pub use event::Event;
pub use interrupt::{Finished, interrupted, interruptible};
pub use lock::{Lock, LockGuard};
pub use mailbox::{Delivery, Mailbox};
pub use passivate::passivate;
pub use race::{Either, Race, TimedOut, Timeout, race, timeout};
pub use rendezvous::{Partner, Rendezvous};
pub use reply::{Answer, Reply, Unanswered, reply};
pub use resource::{Acquire, AcquireOrBalk, Full, Guard, Preempted, Resource};
pub use variable::Variable;
