//! What is written of one replication as it runs.

use std::sync::{Arc, Mutex, PoisonError};

use super::error::ExperimentError;
use super::plan::{Length, Plan};
use crate::kernel::Span;
use crate::stats::Report;
use crate::trace::Trace;

pub(super) type Interim = (Span, Arc<dyn Fn(Span, &Report) + Send + Sync>);

#[derive(Clone, Default)]
pub(super) struct Inspection {
    pub(super) replication: u64,
    /// Each is used up by the first run that takes it.
    traces: Vec<Arc<Mutex<Option<Trace>>>>,
    pub(super) interim: Option<Interim>,
}

impl Inspection {
    pub(super) fn add_trace(&mut self, trace: Trace) {
        self.traces.push(Arc::new(Mutex::new(Some(trace))));
    }

    pub(super) fn take_traces(&self) -> impl Iterator<Item = Trace> {
        self.traces
            .iter()
            .filter_map(|trace| trace.lock().unwrap_or_else(PoisonError::into_inner).take())
    }

    pub(super) fn covers(&self, replication: u64) -> bool {
        replication == self.replication && (self.interim.is_some() || !self.traces.is_empty())
    }

    pub(super) fn check(&self, plan: &Plan) -> Result<(), ExperimentError> {
        let (wanted, (count, _)) = (self.replication, plan.runs());
        if wanted >= count {
            Err(no_such_replication(wanted, count))
        } else if self.interim.is_some() && !matches!(plan.length, Length::Until(_)) {
            let why = "interim results need a duration".to_owned();
            Err(ExperimentError::Invalid(why))
        } else {
            Ok(())
        }
    }
}

pub(super) fn no_such_replication(wanted: u64, count: u64) -> ExperimentError {
    ExperimentError::Invalid(format!(
        "there is no replication {wanted} to trace: the {count} are numbered from 0"
    ))
}
