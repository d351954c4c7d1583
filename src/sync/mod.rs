//! The primitives that processes wait on, all built on `wait`.

mod condition;
mod mailbox;
mod race;
mod ranked;
mod reply;
mod resource;
mod wait;

pub use condition::Condition;
pub use mailbox::Mailbox;
pub use race::{Either, Race, TimedOut, Timeout, race, timeout};
pub use reply::{Answer, Reply, Unanswered, reply};
pub use resource::{Acquire, Guard, Resource};
