//! One run of an experiment, from its warm-up to its reports.

use std::sync::{Mutex, OnceLock, RwLock};

use super::builder::Experiment;
use super::error::{ExperimentError, ReplicationError};
use super::launch::Purpose;
use super::measurement::Measurement;
use super::plan::Length;
use super::pool::{RunContext, RunOutcome};
use super::summary::sum_up_run;
use super::warm_up::{self, Pilot, Skip, WarmUp};
use crate::kernel::{RunError, Span, Time};
use crate::parallel::Team;
use crate::stats::Report;

const MOST_PILOTS: u64 = 5;

/// The one report of a replication, or the report of each batch.
pub(super) type Reports<'a> = &'a mut dyn Iterator<Item = Report>;

/// An experiment, with what its runs share.
pub(super) struct Runner<'a> {
    experiment: &'a Experiment<'a>,
    /// Whether `RUST_LOG` may trace this experiment. Of several, it traces only the first.
    is_first: bool,
    /// Each pilot is taken out once the warm-up is known, since a sweep keeps all its runners.
    pilots: Vec<OnceLock<Mutex<Option<Pilot>>>>,
    warm_up: OnceLock<WarmUp>,
}

impl<'a> Runner<'a> {
    pub(super) fn new(experiment: &'a Experiment<'a>, is_first: bool) -> Runner<'a> {
        let count = if experiment.plan.warm_up.is_none() {
            experiment.plan.runs().0.min(MOST_PILOTS)
        } else {
            0
        };
        Runner {
            experiment,
            is_first,
            pilots: (0..count).map(|_| OnceLock::new()).collect(),
            warm_up: OnceLock::new(),
        }
    }

    pub(super) fn run(&self, replication: u64, context: &RunContext<'_>) -> RunOutcome {
        self.run_with(replication, context, |reports| {
            Ok(sum_up_run(reports, &self.experiment.plan))
        })
    }

    /// Makes a run as `consume` asks for its reports, so that they need not all be kept.
    ///
    /// `consume` is called anew if the run has to start again alone.
    pub(super) fn run_with(
        &self,
        replication: u64,
        context: &RunContext<'_>,
        mut consume: impl FnMut(Reports<'_>) -> RunOutcome,
    ) -> RunOutcome {
        let Experiment {
            plan, inspection, ..
        } = self.experiment;
        let warm_up = self.warm_up(replication, context);
        let interim = (inspection.interim.as_ref()).filter(|_| inspection.covers(replication));
        let purpose = Purpose::Results {
            may_log: self.is_first,
        };
        let outcome = self
            .experiment
            .launch(replication, context, purpose, |team| {
                let mut measurement = Measurement::new(team, plan, warm_up, context, interim);
                let outcome = consume(&mut measurement);
                let is_wanted = measurement.finish()?;
                Ok(if is_wanted { outcome } else { Ok(None) })
            });
        outcome.map_err(|failure| match failure.error {
            RunError::Unsplittable { .. } => ExperimentError::Invalid(failure.error.to_string()),
            _ => failure.into(),
        })?
    }

    /// The report of a plain run that ends at once, or at its proper end.
    pub(super) fn probe(&self, is_whole: bool) -> Result<Report, ReplicationError> {
        let end = match self.experiment.plan.length {
            _ if !is_whole => Some(Time::ZERO),
            Length::Until(end) => Some(end.into()),
            _ => None,
        };
        self.experiment.launch(
            0,
            &RunContext::alone(&RwLock::new(())),
            Purpose::Probe,
            |team| {
                if !self.experiment.plan.is_driven {
                    team.advance(end)?;
                }
                team.report()
            },
        )
    }

    fn warm_up(&self, replication: u64, context: &RunContext<'_>) -> &WarmUp {
        let plan = &self.experiment.plan;
        let (None, Length::Until(duration)) = (plan.warm_up, plan.length) else {
            return self.warm_up.get_or_init(|| WarmUp {
                span: plan.warm_up.unwrap_or_default(),
                unsettled: None,
            });
        };
        let pilot = |index: usize| {
            self.pilots[index]
                .get_or_init(|| Mutex::new(self.pilot(index as u64, context, duration)))
        };
        // Each thread begins with another pilot, so that they run side by side.
        for step in 0..self.pilots.len() {
            pilot((replication as usize + step) % self.pilots.len());
        }
        let choose = || {
            let take = |index: usize| pilot(index).lock().ok()?.take();
            let pilots: Vec<Pilot> = (0..self.pilots.len()).filter_map(take).collect();
            warm_up::choose(duration, &pilots)
        };
        self.warm_up.get_or_init(choose)
    }

    /// Skips as much as the model allows. `None` if the run fails. The replication of the same number will say why.
    fn pilot(&self, replication: u64, context: &RunContext<'_>, duration: Span) -> Option<Pilot> {
        let choice = &self.experiment.plan.metrics;
        for skip in [Skip::ReportsAndResets, Skip::Reports, Skip::Nothing] {
            let observe = |team: &mut Team<'_>| warm_up::observe(team, duration, choice, skip);
            match (self.experiment).launch(replication, context, Purpose::Pilot, observe) {
                Ok(Some(pilot)) => return Some(pilot),
                // An `on_report` panics if it indexes the report with a metric that was skipped.
                Ok(None)
                | Err(ReplicationError {
                    error: RunError::Panicked { .. },
                    ..
                }) => {}
                Err(_) => break,
            }
        }
        None
    }
}
