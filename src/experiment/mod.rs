//! Many runs of one model.

mod replications;
mod summary;

pub use replications::{ReplicationError, Replications};
