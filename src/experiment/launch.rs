//! Building the simulations of one run: a plain one, or a partition on each thread or rank.

use std::sync::PoisonError;

use super::builder::Experiment;
use super::error::ReplicationError;
use super::pool::{RunContext, STACK_BYTES};
use crate::kernel::RunError;
use crate::parallel::{Followers, Team, Threads, Transport, follow};
use crate::simulation::Simulation;

/// Each pair of threads has a queue.
const MOST_THREADS: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// `RUST_LOG` may trace only one of several experiments.
    Results {
        may_log: bool,
    },
    Pilot,
    /// A quick look, which is never split.
    Probe,
}

impl Experiment<'_> {
    /// Builds the model and hands it to `drive`: within a share of the limit on processes, or else alone.
    pub(super) fn launch<T>(
        &self,
        replication: u64,
        context: &RunContext<'_>,
        purpose: Purpose,
        mut drive: impl FnMut(&mut Team<'_>) -> Result<T, RunError>,
    ) -> Result<T, ReplicationError> {
        let is_inspected =
            matches!(purpose, Purpose::Results { .. }) && self.inspection.covers(replication);
        let mut attempt = |sharers: usize| {
            let make = if purpose == (Purpose::Results { may_log: true }) {
                Simulation::replication
            } else {
                Simulation::untraced
            };
            let mut sim = make(self.plan.seed, replication);
            if self.plan.has_breakdown {
                sim.enable_breakdown();
            }
            if is_inspected {
                self.inspection
                    .take_traces()
                    .for_each(|trace| sim.trace(trace));
            }
            // A trace is of one simulation, whose results are the same anyway.
            let partitions = if sim.has_traces() || purpose == Purpose::Probe {
                1
            } else {
                self.plan.partitions
            };
            let limit = self.plan.max_processes.map(|limit| limit / sharers);
            let lead = |transport: Option<&dyn Transport>| {
                let followers = transport.map(Followers);
                let outcome = sim.guarded(|sim| {
                    self.build(sim, limit)?;
                    drive(&mut Team::new(sim, followers.as_ref())?)
                })?;
                sim.finish_traces().map(|()| outcome)
            };
            self.with_partitions(partitions, replication, limit, context, lead)
        };
        // What is written of a run cannot be taken back, so that run has the whole limit at once.
        let sharers = if is_inspected || self.plan.max_processes.is_none() {
            1
        } else {
            context.threads
        };
        let shared_lock = context
            .memory_lock
            .read()
            .unwrap_or_else(PoisonError::into_inner);
        let mut outcome = attempt(sharers);
        drop(shared_lock);
        if sharers > 1 && outcome.as_ref().is_err_and(RunError::is_overload) {
            let _alone = context
                .memory_lock
                .write()
                .unwrap_or_else(PoisonError::into_inner);
            outcome = attempt(1);
        }
        outcome.map_err(|error| ReplicationError {
            seed: self.plan.seed,
            replication,
            alternative: None,
            error,
        })
    }

    fn build(&self, sim: &mut Simulation, limit: Option<usize>) -> Result<(), RunError> {
        if let Some(limit) = limit {
            sim.set_process_limit(limit);
        }
        (self.model)(sim)?;
        let Some(limit) = limit else {
            return Ok(());
        };
        sim.set_process_limit(limit);
        if sim.processes() > limit {
            return Err(RunError::Overcrowded {
                process: "setup".to_owned(),
                time: sim.now(),
                limit,
            });
        }
        Ok(())
    }

    /// Runs a partition other than the first. With a `refusal`, it builds no model and fails with that reason.
    pub(super) fn follow(
        &self,
        replication: u64,
        limit: Option<usize>,
        refusal: Option<&str>,
        transport: &dyn Transport,
    ) {
        let build = |sim: &mut Simulation| match refusal {
            Some(why) => Err(RunError::Unsplittable {
                why: why.to_owned(),
            }),
            None => self.build(sim, limit),
        };
        follow(
            &mut Simulation::untraced(self.plan.seed, replication),
            build,
            transport,
        );
    }

    fn with_partitions<T>(
        &self,
        count: usize,
        replication: u64,
        limit: Option<usize>,
        context: &RunContext<'_>,
        lead: impl FnOnce(Option<&dyn Transport>) -> Result<T, RunError>,
    ) -> Result<T, RunError> {
        let refusal = |why: String| RunError::Unsplittable { why };
        match context.ranks {
            _ if count == 1 => return lead(None),
            Some((ranks, start_partitions)) => {
                start_partitions(replication, limit);
                return lead(Some(ranks));
            }
            None if count > MOST_THREADS => {
                return Err(refusal(format!(
                    "more than {MOST_THREADS} partitions need MPI ranks"
                )));
            }
            None => {}
        }
        std::thread::scope(|scope| {
            let mut ends = Threads::network(count).into_iter();
            let first = ends.next().expect("there are partitions");
            for end in ends {
                let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
                let started =
                    thread.spawn_scoped(scope, move || self.follow(replication, limit, None, &end));
                started.map_err(|error| refusal(format!("a thread cannot be started: {error}")))?;
            }
            lead(Some(&first))
        })
    }
}
