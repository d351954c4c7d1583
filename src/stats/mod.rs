//! Tallies, levels, histograms and the report that collects them.

mod accumulators;
mod counter;
mod histogram;
mod level;
mod queue;
mod registry;
mod report;
mod table;
mod tally;

pub(crate) use accumulators::{Moments, TimeWeighted};
pub use counter::Counter;
pub use histogram::Histogram;
pub use level::Level;
pub(crate) use queue::QueueStats;
pub use queue::{QueueMeter, Ticket};
pub(crate) use registry::{Label, Measured, blockages, may_deadlock, register};
pub use registry::{on_report, report, reset_statistics};
pub use report::{Metric, Report, Row, Unit};
pub use tally::{Observation, Tally};
