//! Many runs of one model: replications, batches, sweeps and comparisons.
//!
//! From the bottom up: a `plan` says how to measure, and a `summary` adds reports up. The `pool` hands runs
//! to threads, and `work` and `spread` put journals, shards and MPI ranks around the pool. One `run` is a
//! `launch` of the model and a `measurement` of it. `execution`, `sweep` and `comparison` join the two sides.

mod builder;
mod comparison;
mod error;
mod execution;
mod goal;
mod inspection;
mod journal;
mod launch;
mod measurement;
mod plan;
mod pool;
#[cfg(feature = "mpi")]
mod remote;
mod run;
mod spread;
mod summary;
mod sweep;
mod warm_up;
mod work;

pub use builder::Experiment;
pub(crate) use comparison::Estimate;
pub use comparison::{Comparison, ComparisonReport, Difference, Verdict};
pub use error::{ExperimentError, ReplicationError};
pub use pool::Progress;
pub use spread::Spread;
pub(crate) use sweep::{Axis, Finding, Outcome};
pub use sweep::{Chart, Point, Sweep, SweepReport};
pub use warm_up::mser5;
