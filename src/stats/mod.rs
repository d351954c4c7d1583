//! Tallies, levels, histograms and the report that collects them.

mod accumulators;
pub(crate) mod basis;
mod bottleneck;
mod choice;
mod counter;
mod diagnosis;
mod diagram;
mod focus;
mod growth;
mod headcount;
mod histogram;
mod history;
mod level;
mod overview;
mod population;
mod queue;
mod registry;
mod report;
mod saved;
pub(crate) mod schedule;
mod shape;
mod slowest;
pub(crate) mod stored;
pub(crate) mod table;
mod tally;
mod theory;
mod warning;

/// The table of where requests spend their time.
pub(crate) const BREAKDOWN: &str = "Time spent";

pub(crate) use accumulators::{Moments, student};
pub(crate) use basis::Basis;
pub(crate) use choice::Choice;
pub use counter::Counter;
pub(crate) use diagnosis::Diagnosis;
pub use diagram::Diagram;
pub(crate) use focus::{Focus, Selection};
pub(crate) use growth::Growth;
pub(crate) use headcount::Headcount;
pub use histogram::Histogram;
pub(crate) use history::{Course, History};
pub use level::Level;
pub(crate) use overview::RESPONSES;
pub(crate) use population::{Expectation, Population, PopulationRecord};
pub(crate) use queue::QueueStats;
pub use queue::{QueueMeter, Ticket};
pub(crate) use registry::{
    Label, Measured, blank_report, blockages, has_stale_reads, may_deadlock, register,
    reset_selected, source_count, sources, sources_in_use, unjudged_report,
};
pub use registry::{on_report, on_reset, report, reset_statistics};
pub use report::{Metric, Report, Row, Unit};
pub(crate) use saved::Saved;
pub(crate) use schedule::Schedule;
pub(crate) use shape::{Bars, Shape, Tail};
pub use slowest::SlowRequest;
pub use tally::{Observation, Tally};
pub(crate) use warning::Warning;
pub use warning::WarningKind;
