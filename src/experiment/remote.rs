//! Runs and partitions on the other ranks of an MPI job.

use std::sync::RwLock;

use serde::{Deserialize, Serialize};

use super::builder::Experiment;
use super::error::{ExperimentError, ReplicationError, SentFailure};
use super::pool::{Pool, RunContext, RunOutcome};
use super::work::{TaskResults, Work};
use crate::checksum::checksum;
use crate::parallel::{Ranks, Transport, decode, encode};
use crate::stats::stored::{Layout, Values};

#[derive(Serialize, Deserialize)]
enum Request {
    Run {
        identity: String,
        task: usize,
        replication: u64,
    },
    /// To be a partition of a run, with this limit on processes.
    Join {
        identity: String,
        replication: u64,
        limit: Option<usize>,
    },
    Leave,
}

#[derive(Serialize, Deserialize)]
enum Answer {
    Report(Option<Box<(Layout, Values)>>),
    Failed(SentFailure),
    Refused(String),
}

const OTHER_EXPERIMENT: &str = "the MPI ranks have different scenarios, inputs or options";

pub(super) struct Job(Ranks);

/// Lets the other ranks go on to whatever follows, when dropped.
pub(super) struct LeaveGuard<'a>(&'a Job);

impl Drop for LeaveGuard<'_> {
    fn drop(&mut self) {
        self.0.broadcast(&Request::Leave);
    }
}

impl Job {
    pub(super) fn start() -> Result<Job, ExperimentError> {
        Ranks::start().map(Job).map_err(ExperimentError::Invalid)
    }

    pub(super) fn is_leader(&self) -> bool {
        self.0.place().0 == 0
    }

    pub(super) fn size(&self) -> usize {
        self.0.place().1
    }

    pub(super) fn leave_guard(&self) -> LeaveGuard<'_> {
        LeaveGuard(self)
    }

    fn broadcast(&self, request: &Request) {
        (1..self.size()).for_each(|rank| self.0.send_job(rank, &encode(request)));
    }

    fn next_request(&self) -> Option<Request> {
        decode(&self.0.receive_job(0))
    }

    pub(super) fn run_remotely(
        &self,
        rank: usize,
        identity: &str,
        task: usize,
        replication: u64,
    ) -> RunOutcome {
        self.0.send_job(
            rank,
            &encode(&Request::Run {
                identity: checksum(identity.as_bytes()),
                task,
                replication,
            }),
        );
        let other_version =
            || ExperimentError::Invalid(format!("rank {rank} runs another version of sojourn"));
        match serde_json::from_slice(&self.0.receive_job(rank)).map_err(|_| other_version())? {
            Answer::Report(stored) => stored
                .map(|stored| stored.1.into_report(&stored.0).ok_or_else(other_version))
                .transpose(),
            Answer::Failed(failure) => Err(ReplicationError::from(failure).into()),
            Answer::Refused(why) => Err(ExperimentError::Invalid(why)),
        }
    }

    pub(super) fn serve_runs(
        &self,
        own: &str,
        run: impl Fn(usize, u64, &RunContext<'_>) -> RunOutcome,
    ) -> Result<(), ExperimentError> {
        let (own, memory_lock) = (checksum(own.as_bytes()), RwLock::new(()));
        while let Some(Request::Run {
            identity,
            task,
            replication,
        }) = self.next_request()
        {
            let outcome = if identity == own {
                run(task, replication, &RunContext::alone(&memory_lock))
            } else {
                Err(ExperimentError::Invalid(OTHER_EXPERIMENT.to_owned()))
            };
            let answer = match outcome {
                Ok(report) => Answer::Report(
                    report.map(|report| Box::new((Layout::of(&report), Values::of(&report)))),
                ),
                Err(ExperimentError::Run(failure)) => Answer::Failed(failure.into()),
                Err(other) => Answer::Refused(other.to_string()),
            };
            self.0.send_job(
                0,
                &serde_json::to_vec(&answer).expect("reports are plain data"),
            );
        }
        Ok(())
    }

    /// Runs `experiment` with a partition on each rank, one replication after the other.
    pub(super) fn split(
        &self,
        experiment: &Experiment<'_>,
        work: &Work<'_>,
        run: impl Fn(usize, u64, &RunContext<'_>) -> RunOutcome + Sync,
    ) -> Result<Option<TaskResults>, ExperimentError> {
        let (partitions, own) = (
            experiment.plan.partitions,
            checksum(work.identity.as_bytes()),
        );
        if !self.is_leader() {
            while let Some(Request::Join {
                identity,
                replication,
                limit,
            }) = self.next_request()
            {
                experiment.follow(
                    replication,
                    limit,
                    (identity != own).then_some(OTHER_EXPERIMENT),
                    &self.0,
                );
            }
            return Ok(None);
        }
        let _guard = self.leave_guard();
        if partitions != self.size() {
            return Err(ExperimentError::Invalid(format!(
                "{partitions} partitions need as many MPI ranks, and there are {}",
                self.size()
            )));
        }
        let start_partitions = |replication: u64, limit: Option<usize>| {
            self.broadcast(&Request::Join {
                identity: own.clone(),
                replication,
                limit,
            })
        };
        let pool = Pool {
            threads: Some(1),
            ..work.pool.clone()
        };
        let finished = pool.run(work.tasks, |task, replication, context| {
            run(
                task,
                replication,
                &RunContext {
                    ranks: Some((&self.0, &start_partitions)),
                    ..*context
                },
            )
        })?;
        Ok(Some((finished, Vec::new())))
    }
}

// Without this, ranks that wait for an experiment which rank 0 never began would keep MPI from ending.
impl Drop for Job {
    fn drop(&mut self) {
        if self.is_leader() {
            self.broadcast(&Request::Leave);
        }
    }
}
