//! One run of an experiment, from its warm-up to its reports.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{OnceLock, PoisonError, RwLock};

use super::error::ReplicationError;
use super::inspection::Interim;
use super::plan::{Experiment, Length};
use super::pool::{Lane, Samples};
use super::summary::Summary;
use super::warm_up::{self, Pilot, SLICES, slice_start};
use crate::kernel::{Ended, RunError, Span, Time};
use crate::simulation::Simulation;
use crate::stats::{Growth, Report, report, reset_statistics};

const MOST_PILOTS: u64 = 5;
/// How often in its duration a run tells how far it is.
const PAUSES: u64 = 64;

/// An experiment, with what its runs share.
pub(super) struct Runner<'a> {
    experiment: &'a Experiment<'a>,
    /// Whether `RUST_LOG` may trace it, which it should do for only one of several.
    is_first: bool,
    pilots: Vec<OnceLock<Result<Pilot, ReplicationError>>>,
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
        let mut reports = self.simulate(replication, lane, false, |sim| {
            let interim = inspection.interim.as_ref().filter(|_| is_inspected);
            let mut clock = Clock {
                sim,
                lane,
                length: self.experiment.plan.length,
                interim,
                is_wanted: true,
            };
            let mut reports = self.measure(&mut clock, warm_up)?;
            if let Some(report) = reports.last_mut() {
                clock.sim.add_history(report);
            }
            Ok(if clock.is_wanted { reports } else { Vec::new() })
        })?;
        if let Some((name, report)) = unsettled.zip(reports.last_mut()) {
            report.warn(format!("`{name}` reaches no steady state, so half the run was taken for a warm-up: try a longer one"));
        }
        Ok(reports)
    }

    /// The report of a plain run that ends at once, or at its proper end.
    pub(super) fn probe(&self, is_whole: bool) -> Result<Report, ReplicationError> {
        let lane = Lane {
            threads: 1,
            crowd: &RwLock::new(()),
            reach: &|_| true,
        };
        self.simulate(0, &lane, true, |sim| {
            match self.experiment.plan.length {
                _ if !is_whole => sim.run_until(sim.now())?,
                Length::Until(end) => sim.run_until(sim.now().max(end.into()))?,
                _ => sim.run()?,
            };
            Ok(sim.report())
        })
    }

    fn warm_up(&self, replication: u64, lane: &Lane<'_>) -> (Span, Option<String>) {
        let plan = &self.experiment.plan;
        let (None, Length::Until(duration)) = (plan.warm_up, plan.length) else {
            return (plan.warm_up.unwrap_or_default(), None);
        };
        let pilot = |index: usize| {
            self.pilots[index].get_or_init(|| {
                self.simulate(index as u64, lane, true, |sim| self.pilot(sim, duration))
            })
        };
        // Each thread begins with another pilot, so that they run side by side.
        for step in 0..self.pilots.len() {
            let _ = pilot((replication as usize + step) % self.pilots.len());
        }
        // A pilot that fails is left out. Its replication will say why.
        let pilots: Vec<&Pilot> = (0..self.pilots.len()).flat_map(pilot).collect();
        self.warm_up
            .get_or_init(|| warm_up::choose(duration, &pilots))
            .clone()
    }

    fn pilot(&self, sim: &mut Simulation, duration: Span) -> Result<Pilot, RunError> {
        let mut pilot = Pilot::new();
        for slice in 0..SLICES {
            if sim.run_until(sim.now().max(slice_start(duration, slice + 1).into()))?
                == Ended::Stopped
            {
                break;
            }
            for metric in self.experiment.plan.metrics.of(&sim.report()) {
                pilot
                    .entry(metric.name().to_owned())
                    .or_default()
                    .extend(metric.mean().map(|value| (slice, value)));
            }
            sim.enter(reset_statistics);
        }
        Ok(pilot)
    }

    /// Builds the model and hands it to `drive`: within a share of the limit on processes, or else alone.
    fn simulate<T>(
        &self,
        replication: u64,
        lane: &Lane<'_>,
        is_pilot: bool,
        drive: impl Fn(&mut Simulation) -> Result<T, RunError>,
    ) -> Result<T, ReplicationError> {
        let Experiment {
            model,
            plan,
            inspection,
            ..
        } = self.experiment;
        let is_inspected = !is_pilot && inspection.covers(replication);
        let attempt = |sharers: usize| {
            let make = if self.is_first && !is_pilot {
                Simulation::replication
            } else {
                Simulation::untraced
            };
            let mut sim = make(plan.seed, replication);
            plan.max_processes
                .inspect(|limit| sim.set_process_limit(limit / sharers));
            if is_inspected {
                inspection.take_traces().for_each(|trace| sim.trace(trace));
            }
            let outcome = catch_unwind(AssertUnwindSafe(|| {
                model(&mut sim)?;
                drive(&mut sim)
            }));
            let outcome = outcome.unwrap_or_else(|panic| {
                let message = panic
                    .downcast_ref::<&str>()
                    .copied()
                    .or(panic.downcast_ref::<String>().map(String::as_str));
                Err(RunError::Panicked {
                    process: "setup".to_owned(),
                    time: sim.now(),
                    message: message.unwrap_or("no message").to_owned(),
                })
            })?;
            sim.finish_traces().map(|()| outcome)
        };
        // What is written of a run cannot be taken back, so that run has the whole limit at once.
        let sharers = if is_inspected || plan.max_processes.is_none() {
            1
        } else {
            lane.threads
        };
        let among_others = lane.crowd.read().unwrap_or_else(PoisonError::into_inner);
        let mut outcome = attempt(sharers);
        drop(among_others);
        if sharers > 1 && matches!(outcome, Err(RunError::Overcrowded { .. })) {
            let _alone = lane.crowd.write().unwrap_or_else(PoisonError::into_inner);
            outcome = attempt(1);
        }
        outcome.map_err(|error| ReplicationError {
            seed: plan.seed,
            replication,
            alternative: None,
            error,
        })
    }

    fn measure(&self, clock: &mut Clock<'_>, warm_up: Span) -> Result<Vec<Report>, RunError> {
        let plan = &self.experiment.plan;
        if !warm_up.is_zero() {
            if !clock.advance(warm_up.into())? {
                let mut report = clock.sim.enter(report);
                report.warn(
                    "the run was stopped before the end of its warm-up, so nothing was left out",
                );
                return Ok(vec![report]);
            }
            clock.sim.enter(reset_statistics);
        }
        match plan.length {
            Length::Until(end) if plan.is_batched => {
                return self.batches(clock, warm_up, end - warm_up);
            }
            Length::Until(end) => drop(clock.advance(end.into())?),
            Length::UntilIdle => drop(clock.sim.run()?),
            Length::Driven => {}
        }
        Ok(vec![clock.sim.enter(report)])
    }

    fn batches(
        &self,
        clock: &mut Clock<'_>,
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
            let mut batch = clock.sim.enter(report);
            clock.sim.enter(reset_statistics);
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
struct Clock<'a> {
    sim: &'a mut Simulation,
    lane: &'a Lane<'a>,
    length: Length,
    interim: Option<&'a Interim>,
    is_wanted: bool,
}

impl Clock<'_> {
    /// Says whether it got there: the model or the pool may stop it.
    fn advance(&mut self, to: Time) -> Result<bool, RunError> {
        // Every pause would be a line of a trace.
        let duration = match self.length {
            Length::Until(duration) if !self.sim.has_traces() => duration.as_nanos(),
            _ => u64::MAX,
        };
        loop {
            let now = self.sim.now().as_nanos();
            let next = |step: u64| Time::from_nanos((now / step + 1).saturating_mul(step));
            let interim = self.interim.map(|(interval, _)| next(interval.as_nanos()));
            let pause = next(duration.div_ceil(PAUSES).max(1))
                .min(interim.unwrap_or(to))
                .min(to)
                .max(self.sim.now());
            if self.sim.run_until(pause)? == Ended::Stopped {
                return Ok(false);
            }
            if let Some((_, take)) = self.interim.filter(|_| interim == Some(pause)) {
                take(pause - Time::ZERO, &self.sim.enter(report));
            }
            self.is_wanted =
                (self.lane.reach)((pause.as_nanos() as f64 / duration as f64).min(1.0));
            if !self.is_wanted || pause >= to {
                return Ok(self.is_wanted);
            }
        }
    }
}
