//! The real runtime: a process of the operating system for each node, joined by TCP.
//!
//! A node's entities share the calling thread. Its connections have a thread of their own, so that
//! a long computing phase is not taken for death.

mod acceptor;
mod event;
mod follower;
mod frame;
mod host;
mod launch;
mod leader;
mod network;
mod node;
mod transits;

pub use acceptor::send_command;
pub use follower::Follower;
pub use leader::Leader;

use super::error::AppError;

fn run_error(doing: impl std::fmt::Display, cause: impl std::fmt::Display) -> AppError {
    AppError::Run(format!("{doing}: {cause}"))
}
