//! Threads that run replications in any order, and add them up in the right one.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, RwLock};

use super::error::{ExperimentError, ReplicationError};
use super::plan::Plan;
use super::summary::Summary;
use crate::parallel::Transport;
use crate::stats::Report;

/// How many finished runs may wait in memory for an earlier one, for each thread.
const BACKLOG_PER_THREAD: u64 = 32;
/// As much as a program's main thread usually has, so that a model runs the same on any.
pub(super) const STACK_BYTES: usize = 8 << 20;

/// How far an experiment is, in runs.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Those that are done, and the shares of those under way.
    pub done: f64,
    /// How many there will be. It rises while a precision has not been reached.
    pub total: u64,
}

/// The report of one replication, or the final report of a run in batches.
///
/// There is none if the pool stopped wanting the run, or if a shard has no use for its report.
pub(super) type RunOutcome = Result<Option<Report>, ExperimentError>;

/// The runs that go into one report.
pub(super) struct Task {
    pub(super) plan: Plan,
    pub(super) outlives_failures: bool,
}

#[derive(Default)]
pub(super) struct Finished {
    /// Over the runs that did not fail.
    pub(super) report: Option<Report>,
    pub(super) failures: Vec<ReplicationError>,
}

impl Finished {
    pub(super) fn into_report(self) -> Result<Report, ReplicationError> {
        match self.failures.into_iter().next() {
            Some(failure) => Err(failure),
            None => Ok(self.report.expect("a run that did not fail has a report")),
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct Pool {
    pub(super) threads: Option<usize>,
    pub(super) show: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
}

/// Has other ranks build a replication, with a limit on processes.
type StartPartitions<'a> = &'a dyn Fn(u64, Option<usize>);

/// What a run sees of the pool.
#[derive(Clone, Copy)]
pub(super) struct RunContext<'a> {
    #[cfg_attr(not(feature = "mpi"), expect(dead_code, reason = "it picks a rank"))]
    pub(super) thread: usize,
    /// Where the run's partitions go, if not on threads.
    pub(super) ranks: Option<(&'a dyn Transport, StartPartitions<'a>)>,
    pub(super) threads: usize,
    /// Held shared by a run, and alone by one that needs all the memory.
    pub(super) memory_lock: &'a RwLock<()>,
    /// Takes the share of the run that is done, and says whether the run is still wanted.
    pub(super) on_progress: &'a dyn Fn(f64) -> bool,
}

impl RunContext<'_> {
    /// For a run outside any pool.
    pub(super) fn alone(memory_lock: &RwLock<()>) -> RunContext<'_> {
        RunContext {
            thread: 0,
            ranks: None,
            threads: 1,
            memory_lock,
            on_progress: &|_| true,
        }
    }
}

/// How far the runs of one task are.
#[derive(Default)]
struct TaskState {
    started: u64,
    added: u64,
    /// Runs that ended before an earlier one, by replication.
    waiting: BTreeMap<u64, Result<Option<Report>, ReplicationError>>,
    summary: Option<Box<Summary>>,
    finished: Finished,
    is_done: bool,
}

/// What the threads share, behind one lock.
struct PoolState<'a> {
    tasks: &'a [Task],
    task_states: Vec<TaskState>,
    /// Every task before this index is done.
    first_open: usize,
    progress: Progress,
    /// The share done of each thread's run.
    under_way: Vec<f64>,
    error: Option<ExperimentError>,
    is_abandoned: bool,
}

impl PoolState<'_> {
    fn is_over(&self) -> bool {
        self.is_abandoned || self.error.is_some() || self.first_open == self.tasks.len()
    }

    /// A run that is sure to be needed or, failing that, one that a precision may need.
    fn claim(&mut self) -> Option<(usize, u64)> {
        let backlog = BACKLOG_PER_THREAD * self.under_way.len() as u64;
        let find = |is_speculative: bool| {
            (self.first_open..self.tasks.len()).find(|&index| {
                let (
                    TaskState {
                        started,
                        added,
                        is_done,
                        ..
                    },
                    (least, most),
                ) = (&self.task_states[index], self.tasks[index].plan.runs());
                !is_done
                    && started - added < backlog
                    && (*started < least || started == added || is_speculative && *started < most)
            })
        };
        let index = find(false).or_else(|| find(true))?;
        let replication = self.task_states[index].started;
        self.task_states[index].started += 1;
        self.progress.total += u64::from(replication >= self.tasks[index].plan.runs().0);
        Some((index, replication))
    }

    fn complete(&mut self, index: usize, replication: u64, outcome: RunOutcome) {
        self.progress.done += 1.0;
        let (
            Task {
                plan,
                outlives_failures,
            },
            task,
        ) = (&self.tasks[index], &mut self.task_states[index]);
        match outcome {
            _ if task.is_done => return,
            Ok(report) => task.waiting.insert(replication, Ok(report)),
            Err(ExperimentError::Run(failure)) => task.waiting.insert(replication, Err(failure)),
            Err(error) => return self.error = Some(error),
        };
        while !task.is_done
            && let Some(outcome) = task.waiting.remove(&task.added)
        {
            task.added += 1;
            let mut summary = task.summary.take().map(|summary| *summary);
            match outcome {
                Ok(report) if plan.is_batched => task.finished.report = report,
                Ok(Some(report)) => Summary::add_to(&mut summary, report, false),
                Ok(None) => {}
                Err(failure) => task.finished.failures.push(failure),
            }
            let (least, most) = plan.runs();
            let has_failed = !outlives_failures && !task.finished.failures.is_empty();
            task.is_done = has_failed
                || task.added >= most
                || task.added >= least
                    && summary
                        .as_mut()
                        .is_none_or(|summary| summary.is_precise(plan));
            // A slip in a name should not wait for the end of a long experiment.
            if !outlives_failures && !has_failed && (task.is_done || task.added == least.min(3)) {
                let names = (summary.iter().map(Summary::layout))
                    .chain(&task.finished.report)
                    .flat_map(Report::metrics)
                    .map(|metric| metric.name());
                self.error = self.error.take().or(plan
                    .metrics
                    .unmatched(names)
                    .map(ExperimentError::unknown_metric));
            }
            if task.is_done {
                task.waiting.clear();
                if let Some(summary) = summary {
                    task.finished.report = Some(summary.finish(plan));
                }
            } else {
                task.summary = summary.map(Box::new);
            }
        }
        while self
            .task_states
            .get(self.first_open)
            .is_some_and(|task| task.is_done)
        {
            self.first_open += 1;
        }
    }
}

struct Workers<'a> {
    pool: &'a Pool,
    state: Mutex<PoolState<'a>>,
    changed: Condvar,
    memory_lock: RwLock<()>,
}

impl<'a> Workers<'a> {
    fn state(&self) -> MutexGuard<'_, PoolState<'a>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn show(&self, state: &PoolState<'_>) {
        if let Some(show) = &self.pool.show {
            show(Progress {
                done: state.progress.done + state.under_way.iter().sum::<f64>(),
                ..state.progress
            });
        }
    }

    fn work(
        &self,
        thread: usize,
        run: &(impl Fn(usize, u64, &RunContext<'_>) -> RunOutcome + Sync),
    ) {
        let _guard = PanicGuard(self);
        let mut state = self.state();
        while !state.is_over() {
            let Some((index, replication)) = state.claim() else {
                state = self
                    .changed
                    .wait(state)
                    .unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            let threads = state.under_way.len();
            drop(state);
            let on_progress = |share: f64| {
                let mut state = self.state();
                state.under_way[thread] = share;
                self.show(&state);
                !state.is_over() && !state.task_states[index].is_done
            };
            let outcome = run(
                index,
                replication,
                &RunContext {
                    thread,
                    ranks: None,
                    threads,
                    memory_lock: &self.memory_lock,
                    on_progress: &on_progress,
                },
            );
            state = self.state();
            state.under_way[thread] = 0.0;
            if !state.is_over() {
                state.complete(index, replication, outcome);
                self.show(&state);
            }
            self.changed.notify_all();
        }
    }
}

/// Keeps the other threads from waiting for one that has panicked.
struct PanicGuard<'a, 'b>(&'a Workers<'b>);

impl Drop for PanicGuard<'_, '_> {
    fn drop(&mut self) {
        self.0.state().is_abandoned |= std::thread::panicking();
        self.0.changed.notify_all();
    }
}

impl Pool {
    /// Calls `run` with each task's place and each of its replications.
    pub(super) fn run(
        &self,
        tasks: &[Task],
        run: impl Fn(usize, u64, &RunContext<'_>) -> RunOutcome + Sync,
    ) -> Result<Vec<Finished>, ExperimentError> {
        let sum = |pick: fn((u64, u64)) -> u64| {
            tasks
                .iter()
                .map(|task| pick(task.plan.runs()))
                .fold(0, u64::saturating_add)
        };
        let partitions = tasks
            .iter()
            .map(|task| task.plan.partitions)
            .fold(1, usize::max);
        let cores = || std::thread::available_parallelism().map_or(1, usize::from) / partitions;
        let threads = self
            .threads
            .unwrap_or_else(cores)
            .min(sum(|(_, most)| most) as usize)
            .max(1);
        let workers = Workers {
            pool: self,
            state: Mutex::new(PoolState {
                tasks,
                task_states: tasks.iter().map(|_| TaskState::default()).collect(),
                first_open: 0,
                progress: Progress {
                    done: 0.0,
                    total: sum(|(least, _)| least),
                },
                under_way: vec![0.0; threads],
                error: None,
                is_abandoned: false,
            }),
            changed: Condvar::new(),
            memory_lock: RwLock::new(()),
        };
        std::thread::scope(|scope| {
            let (workers, run) = (&workers, &run);
            for thread in 1..threads {
                // If a thread cannot be had, the others give the same results.
                let _ = std::thread::Builder::new()
                    .stack_size(STACK_BYTES)
                    .spawn_scoped(scope, move || workers.work(thread, run));
            }
            workers.work(0, run);
        });
        let state = workers
            .state
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        match state.error {
            Some(error) => Err(error),
            None => Ok(state
                .task_states
                .into_iter()
                .map(|task| task.finished)
                .collect()),
        }
    }
}
