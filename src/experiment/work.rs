//! The runs of an experiment, a sweep or a comparison: made with a journal, as a shard, or merged from shards.

use std::path::Path;

use super::error::ExperimentError;
use super::journal::{Journal, Shard};
use super::pool::{Finished, Pool, RunContext, RunOutcome, Task};

/// The outcome of each task, and warnings about all.
pub(super) type TaskResults = (Vec<Finished>, Vec<String>);

/// All the runs of an experiment, a sweep or a comparison.
pub(super) struct Work<'a> {
    pub(super) pool: &'a Pool,
    pub(super) tasks: &'a [Task],
    /// Tells this work from any other on the same model.
    pub(super) identity: String,
}

impl Work<'_> {
    pub(super) fn run_with_journal(
        &self,
        pool: &Pool,
        path: Option<&Path>,
        note: &str,
        run: impl Fn(usize, u64, &RunContext<'_>) -> RunOutcome + Sync,
    ) -> Result<TaskResults, ExperimentError> {
        let Some(path) = path else {
            return Ok((pool.run(self.tasks, run)?, Vec::new()));
        };
        let journal = Journal::open(path, &self.identity, None, note)?;
        let finished = pool.run(self.tasks, |task, replication, context| {
            journal.recall_or(task, replication, &self.tasks[task].plan, || {
                run(task, replication, context)
            })
        })?;
        Ok((finished, journal.warnings().into_iter().collect()))
    }

    /// Says which of `count` shards makes a run. Runs take turns, except that a task whose length
    /// is not known beforehand stays whole.
    fn shard_assignment(&self, count: u64) -> impl Fn(usize, u64) -> u64 + Sync {
        let turns = self.tasks.iter().scan(0, |dealt: &mut u64, task| {
            let (least, most) = task.plan.runs();
            let first = std::mem::replace(dealt, *dealt + if least == most { least } else { 1 });
            Some((first, u64::from(least == most)))
        });
        let turns: Vec<(u64, u64)> = turns.collect();
        move |task, replication| 1 + (turns[task].0 + turns[task].1 * replication) % count
    }

    pub(super) fn run_shard(
        &self,
        journal: &Journal,
        (number, count): Shard,
        run: impl Fn(usize, u64, &RunContext<'_>) -> RunOutcome + Sync,
    ) -> Result<(), ExperimentError> {
        let is_open_ended = |task: &Task| task.plan.runs().0 < task.plan.runs().1;
        if count > 1 && matches!(self.tasks, [only] if is_open_ended(only)) {
            return Err(ExperimentError::Invalid(
                "shards cannot know when a precision is reached: give a number of replications"
                    .to_owned(),
            ));
        }
        let tasks: Vec<Task> = self
            .tasks
            .iter()
            .map(|task| Task {
                plan: task.plan.clone(),
                outlives_failures: true,
            })
            .collect();
        let shard_of = self.shard_assignment(count);
        let finished = self.pool.run(&tasks, |task, replication, context| {
            if shard_of(task, replication) != number {
                return Ok(None);
            }
            let report = journal.recall_or(task, replication, &tasks[task].plan, || {
                run(task, replication, context)
            })?;
            Ok(report.filter(|_| is_open_ended(&tasks[task])))
        })?;
        journal.sync()?;
        finished
            .into_iter()
            .flat_map(|task| task.failures)
            .next()
            .map_or(Ok(()), |failure| Err(failure.into()))
    }

    pub(super) fn merge(&self, journals: &[Journal]) -> Result<TaskResults, ExperimentError> {
        let shard_of = self.shard_assignment(journals.len() as u64);
        // One thread asks for no run that a precision turns out not to need.
        let pool = Pool {
            threads: Some(1),
            ..self.pool.clone()
        };
        let finished = pool.run(self.tasks, |task, replication, _| {
            let journal = &journals[shard_of(task, replication) as usize - 1];
            journal.recall_outcome(task, replication, &self.tasks[task].plan)
        })?;
        Ok((
            finished,
            journals
                .iter()
                .find_map(Journal::warnings)
                .into_iter()
                .collect(),
        ))
    }
}
