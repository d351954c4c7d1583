//! Many runs of one model: replications, batches, sweeps and comparisons.

mod comparison;
mod error;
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

pub(crate) use comparison::Estimate;
pub use comparison::{Comparison, ComparisonReport, Difference, Verdict};
pub use error::{ExperimentError, ReplicationError};
pub use plan::Experiment;
pub use pool::Progress;
pub use spread::Spread;
pub(crate) use sweep::{Axis, Finding, Outcome};
pub use sweep::{Chart, Point, Sweep, SweepReport};
pub use warm_up::mser5;
