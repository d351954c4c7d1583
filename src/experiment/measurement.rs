//! The reports of one run, made one at a time as they are asked for.

use std::collections::{BTreeMap, HashSet};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::thread;

use super::inspection::Interim;
use super::plan::{Length, Plan};
use super::pool::RunContext;
use super::summary::Summary;
use super::warm_up::WarmUp;
use crate::kernel::{RunError, Time};
use crate::parallel::Team;
use crate::stats::{Growth, Report, Warning, WarningKind};

/// How often in its duration a run tells how far it is.
const PAUSES: u64 = 64;

/// An iterator that runs a simulation, and gives its one report or a report for each batch.
pub(super) struct Measurement<'a, 'b> {
    team: &'a mut Team<'b>,
    plan: &'a Plan,
    warm_up: &'a WarmUp,
    context: &'a RunContext<'a>,
    interim: Option<&'a Interim>,
    /// Whether the pool still wanted the run at the latest pause.
    is_wanted: bool,
    stage: Stage,
    /// How many batches have been measured.
    batches: u64,
    /// The growth of each queue over all those batches.
    queues: BTreeMap<String, Growth>,
    /// Of the batches so far, if the plan has a precision.
    summary: Option<Summary>,
}

enum Stage {
    Fresh,
    /// The latest batch is held back, since the last one carries the warnings about the whole run.
    Holding(Box<Report>),
    Done,
    /// By an error or, in `Err`, by a panic.
    Failed(thread::Result<RunError>),
}

impl Iterator for Measurement<'_, '_> {
    type Item = Report;

    fn next(&mut self) -> Option<Report> {
        // A comparison asks from within the run of another alternative, which must not take the blame for a panic.
        self.stage = match catch_unwind(AssertUnwindSafe(|| self.next_report())) {
            Ok(Ok(report)) => return report,
            Ok(Err(error)) => Stage::Failed(Ok(error)),
            Err(panic) => Stage::Failed(Err(panic)),
        };
        None
    }
}

impl<'a, 'b> Measurement<'a, 'b> {
    pub(super) fn new(
        team: &'a mut Team<'b>,
        plan: &'a Plan,
        warm_up: &'a WarmUp,
        context: &'a RunContext<'a>,
        interim: Option<&'a Interim>,
    ) -> Measurement<'a, 'b> {
        Measurement {
            team,
            plan,
            warm_up,
            context,
            interim,
            is_wanted: true,
            stage: Stage::Fresh,
            batches: 0,
            queues: BTreeMap::new(),
            summary: None,
        }
    }

    /// Whether the pool still wants the reports. A panic that ended them goes on from here.
    pub(super) fn finish(self) -> Result<bool, RunError> {
        match self.stage {
            Stage::Failed(failure) => Err(failure.unwrap_or_else(|panic| resume_unwind(panic))),
            _ => Ok(self.is_wanted),
        }
    }

    fn next_report(&mut self) -> Result<Option<Report>, RunError> {
        let (mut report, has_more) = match std::mem::replace(&mut self.stage, Stage::Done) {
            Stage::Fresh => self.first_report()?,
            Stage::Holding(batch) => (*batch, true),
            over => {
                self.stage = over;
                return Ok(None);
            }
        };
        if has_more && self.needs_batch() && self.run_batch()? {
            self.stage = Stage::Holding(Box::new(self.batch_report()?));
        } else {
            self.conclude(&mut report);
        }
        Ok(Some(report))
    }

    /// Also says whether a batch may follow.
    fn first_report(&mut self) -> Result<(Report, bool), RunError> {
        if !self.warm_up.span.is_zero() {
            if !self.advance(self.warm_up.span.into())? {
                let mut report = self.team.report()?;
                report.warn(
                    "the run was stopped before the end of its warm-up, so nothing was left out",
                );
                return Ok((report, false));
            }
            self.team.reset();
        }
        match self.plan.length {
            Length::Until(_) if self.plan.is_batched => {
                let is_whole = self.run_batch()?;
                return Ok((self.batch_report()?, is_whole));
            }
            Length::Until(end) => drop(self.advance(end.into())?),
            Length::UntilIdle if self.plan.is_driven => {}
            Length::UntilIdle => drop(self.team.advance(None)?),
        }
        Ok((self.team.report()?, false))
    }

    fn needs_batch(&mut self) -> bool {
        let (least, most) = self.plan.samples();
        let is_loose = |summary: &mut Summary| !summary.is_precise(self.plan);
        self.batches < least || self.batches < most && self.summary.as_mut().is_some_and(is_loose)
    }

    /// Runs to the end of the next batch, and says whether it got there.
    fn run_batch(&mut self) -> Result<bool, RunError> {
        let (start, Length::Until(end)) = (self.warm_up.span, self.plan.length) else {
            return Ok(false);
        };
        let measured = u128::from((end - start).as_nanos()) * u128::from(self.batches + 1);
        let end = u128::from(start.as_nanos()) + measured / u128::from(self.plan.count);
        u64::try_from(end).map_or(Ok(false), |end| self.advance(Time::from_nanos(end)))
    }

    fn batch_report(&mut self) -> Result<Report, RunError> {
        let mut batch = self.team.report()?;
        self.team.reset();
        self.batches += 1;
        // Growth is judged over the whole run.
        let mut about_growth = HashSet::new();
        for row in &batch.rows {
            if let Some(growth) = row.growth {
                (self.queues.entry(row.name.clone()))
                    .and_modify(|known| *known = known.then(growth))
                    .or_insert(growth);
                about_growth.extend(growth.warning(&row.name).map(|warning| warning.text));
            }
        }
        (batch.warnings).retain(|warning| !about_growth.contains(&warning.text));
        if self.plan.precision.is_some() {
            Summary::add_to(&mut self.summary, batch.clone(), true);
        }
        Ok(batch)
    }

    /// Adds what is known of the whole run to its last report.
    fn conclude(&self, last: &mut Report) {
        let queues = self.queues.iter();
        (last.warnings).extend(queues.filter_map(|(name, growth)| growth.warning(name)));
        let (count, (least, _)) = (self.batches, self.plan.samples());
        if (1..least).contains(&count) {
            last.warn(format!(
                "the run was stopped after {count} of its {least} batches"
            ));
        }
        self.team.sim.add_recordings(last);
        if !self.team.is_split() {
            self.team.sim.warn_of_deadlock(last);
        }
        if let Some(name) = &self.warm_up.unsettled {
            let text = format!(
                "`{name}` reaches no steady state, so half the run was taken for a warm-up"
            );
            let advice = "try a longer one";
            let warning = Warning::new(WarningKind::Transient, text, String::new(), advice);
            last.warnings.push(warning);
        }
        if self.plan.has_breakdown && count <= 1 && last.rows.iter().all(|row| row.class.is_none())
        {
            last.warn("there is no breakdown, since no request of a workload was completed");
        }
    }

    /// Runs to `to`, with pauses for progress and interim results. Says whether it got there: the model or
    /// the pool may stop it.
    fn advance(&mut self, to: Time) -> Result<bool, RunError> {
        // Every pause would be a line of a trace.
        let duration = match self.plan.length {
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
                (self.context.on_progress)((pause.as_nanos() as f64 / duration as f64).min(1.0));
            if !self.is_wanted || pause >= to {
                return Ok(self.is_wanted);
            }
        }
    }
}
