//! One run over several partitions, each an ordinary simulation on a thread or an MPI rank.
//!
//! Every partition builds the whole model, so parts have the same numbers in all of them. It then
//! drops the processes of the modules that are not its own.

mod channel;
mod gathered;
mod layout;
mod lookahead;
mod module;
#[cfg(any(test, feature = "mpi"))]
mod pieces;
#[cfg(feature = "mpi")]
mod ranks;
mod rounds;
mod snapshot;
mod split;
mod team;
mod transport;

pub use channel::Channel;
pub use gathered::Gathered;
pub use module::Module;
#[cfg(feature = "mpi")]
pub(crate) use ranks::Ranks;
pub(crate) use team::{Followers, Team, follow};
pub(crate) use transport::{SentError, Threads, Transport};
#[cfg(feature = "mpi")]
pub(crate) use transport::{decode, encode};
