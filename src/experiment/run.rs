//! One run of an experiment, from its warm-up to its reports.

use std::collections::BTreeMap;
use std::sync::{Mutex, OnceLock, RwLock};

use super::error::{ExperimentError, ReplicationError};
use super::inspection::Interim;
use super::launch::Purpose;
use super::plan::{Experiment, Length};
use super::pool::{Lane, Samples};
use super::summary::Summary;
use super::warm_up::{self, Pilot};
use crate::kernel::{RunError, Span, Time};
use crate::parallel::Team;
use crate::stats::{Growth, Report, Warning, WarningKind};

const MOST_PILOTS: u64 = 5;
/// How often in its duration a run tells how far it is.
const PAUSES: u64 = 64;

/// An experiment, with what its runs share.
pub(super) struct Runner<'a> {
    experiment: &'a Experiment<'a>,
    /// Whether `RUST_LOG` may trace it, which it should do for only one of several.
    is_first: bool,
    /// Each pilot is taken out once the warm-up is known, since a sweep keeps all its runners.
    pilots: Vec<OnceLock<Mutex<Option<Pilot>>>>,
    warm_up: OnceLock<(Span, Option<String>)>,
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

    /// Has no reports if the pool stopped wanting it.
    pub(super) fn run(&self, replication: u64, lane: &Lane<'_>) -> Samples {
        let (warm_up, unsettled) = self.warm_up(replication, lane);
        let inspection = &self.experiment.inspection;
        let is_inspected = inspection.covers(replication);
        let purpose = Purpose::Results {
            may_log: self.is_first,
        };
        let outcome = self.experiment.launch(replication, lane, purpose, |team| {
            let interim = inspection.interim.as_ref().filter(|_| is_inspected);
            let mut clock = Clock {
                team,
                lane,
                length: self.experiment.plan.length,
                interim,
                is_wanted: true,
            };
            let mut reports = self.measure(&mut clock, warm_up)?;
            if let Some(report) = reports.last_mut() {
                clock.team.sim.add_recordings(report);
                if !clock.team.is_split() {
                    clock.team.sim.warn_of_deadlock(report);
                }
            }
            Ok(if clock.is_wanted { reports } else { Vec::new() })
        });
        let mut reports = outcome.map_err(|failure| match failure.error {
            RunError::Unsplittable { .. } => ExperimentError::Invalid(failure.error.to_string()),
            _ => failure.into(),
        })?;
        if let Some((name, report)) = unsettled.zip(reports.last_mut()) {
            let text = format!(
                "`{name}` reaches no steady state, so half the run was taken for a warm-up"
            );
            let warning = Warning::new(
                WarningKind::Transient,
                text,
                String::new(),
                "try a longer one",
            );
            report.warnings.push(warning);
        }
        let has_rows = |report: &Report| report.rows.iter().any(|row| row.class.is_some());
        if let [report] = &mut reports[..]
            && self.experiment.plan.has_breakdown
            && !has_rows(report)
        {
            report.warn("there is no breakdown, since no request of a workload was completed");
        }
        Ok(reports)
    }

    /// The report of a plain run that ends at once, or at its proper end.
    pub(super) fn probe(&self, is_whole: bool) -> Result<Report, ReplicationError> {
        let end = match self.experiment.plan.length {
            _ if !is_whole => Some(Time::ZERO),
            Length::Until(end) => Some(end.into()),
            _ => None,
        };
        self.experiment
            .launch(0, &Lane::alone(&RwLock::new(())), Purpose::Probe, |team| {
                if !self.experiment.plan.is_driven {
                    team.advance(end)?;
                }
                team.report()
            })
    }

    fn warm_up(&self, replication: u64, lane: &Lane<'_>) -> (Span, Option<String>) {
        let plan = &self.experiment.plan;
        let (None, Length::Until(duration)) = (plan.warm_up, plan.length) else {
            return (plan.warm_up.unwrap_or_default(), None);
        };
        let pilot = |index: usize| {
            self.pilots[index].get_or_init(|| Mutex::new(self.pilot(index as u64, lane, duration)))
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
        self.warm_up.get_or_init(choose).clone()
    }

    /// `None` if the run fails. The replication of the same number will say why.
    fn pilot(&self, replication: u64, lane: &Lane<'_>, duration: Span) -> Option<Pilot> {
        let run = |may_skip: bool| {
            (self.experiment).launch(replication, lane, Purpose::Pilot, |team| {
                warm_up::observe(team, duration, &self.experiment.plan.metrics, may_skip)
            })
        };
        match run(true) {
            // An `on_report` may have indexed the report with a metric of a skipped source.
            Err(failure) if matches!(failure.error, RunError::Panicked { .. }) => run(false).ok(),
            outcome => outcome.ok(),
        }
    }

    fn measure(&self, clock: &mut Clock<'_, '_>, warm_up: Span) -> Result<Vec<Report>, RunError> {
        let plan = &self.experiment.plan;
        if !warm_up.is_zero() {
            if !clock.advance(warm_up.into())? {
                let mut report = clock.team.report()?;
                report.warn(
                    "the run was stopped before the end of its warm-up, so nothing was left out",
                );
                return Ok(vec![report]);
            }
            clock.team.reset();
        }
        match plan.length {
            Length::Until(end) if plan.is_batched => {
                return self.batches(clock, warm_up, end - warm_up);
            }
            Length::Until(end) => drop(clock.advance(end.into())?),
            Length::UntilIdle if plan.is_driven => {}
            Length::UntilIdle => drop(clock.team.advance(None)?),
        }
        Ok(vec![clock.team.report()?])
    }

    fn batches(
        &self,
        clock: &mut Clock<'_, '_>,
        start: Span,
        measured: Span,
    ) -> Result<Vec<Report>, RunError> {
        let plan = &self.experiment.plan;
        let (least, most) = plan.samples();
        let (mut reports, mut summary) = (Vec::new(), None);
        let mut queues: BTreeMap<String, Growth> = BTreeMap::new();
        for count in 1..=most {
            let end = u128::from(start.as_nanos())
                + u128::from(measured.as_nanos()) * u128::from(count) / u128::from(plan.count);
            let is_whole =
                u64::try_from(end).map_or(Ok(false), |end| clock.advance(Time::from_nanos(end)))?;
            if !is_whole && count > 1 {
                break;
            }
            let mut batch = clock.team.report()?;
            clock.team.reset();
            // Growth is judged over the whole run.
            for row in &batch.rows {
                if let Some(growth) = row.growth {
                    queues
                        .entry(row.name.clone())
                        .and_modify(|known| *known = known.then(growth))
                        .or_insert(growth);
                    batch
                        .warnings
                        .retain(|warning| growth.warning(&row.name).as_ref() != Some(warning));
                }
            }
            if plan.precision.is_some() {
                Summary::add_to(&mut summary, batch.clone(), true);
            }
            reports.push(batch);
            if !is_whole
                || count >= least
                    && summary
                        .as_mut()
                        .is_none_or(|summary| summary.is_precise(plan))
            {
                break;
            }
        }
        let count = reports.len();
        let last = &mut reports[count - 1];
        last.warnings.extend(
            queues
                .iter()
                .filter_map(|(name, growth)| growth.warning(name)),
        );
        if (count as u64) < least {
            last.warn(format!(
                "the run was stopped after {count} of its {least} batches"
            ));
        }
        Ok(reports)
    }
}

/// Runs a simulation with pauses for progress and interim results.
struct Clock<'a, 'b> {
    team: &'a mut Team<'b>,
    lane: &'a Lane<'a>,
    length: Length,
    interim: Option<&'a Interim>,
    is_wanted: bool,
}

impl Clock<'_, '_> {
    /// Says whether it got there: the model or the pool may stop it.
    fn advance(&mut self, to: Time) -> Result<bool, RunError> {
        // Every pause would be a line of a trace.
        let duration = match self.length {
            Length::Until(duration) if !self.team.sim.has_traces() => duration.as_nanos(),
            _ => u64::MAX,
        };
        loop {
            let now = self.team.sim.now().as_nanos();
            let next = |step: u64| Time::from_nanos((now / step + 1).saturating_mul(step));
            let interim = self.interim.map(|(interval, _)| next(interval.as_nanos()));
            let pause = next(duration.div_ceil(PAUSES).max(1))
                .min(interim.unwrap_or(to))
                .min(to)
                .max(self.team.sim.now());
            if self.team.advance(Some(pause))? {
                return Ok(false);
            }
            if let Some((_, take)) = self.interim.filter(|_| interim == Some(pause)) {
                take(pause - Time::ZERO, &self.team.report()?);
            }
            self.is_wanted =
                (self.lane.reach)((pause.as_nanos() as f64 / duration as f64).min(1.0));
            if !self.is_wanted || pause >= to {
                return Ok(self.is_wanted);
            }
        }
    }
}
