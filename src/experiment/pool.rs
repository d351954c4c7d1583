//! Threads that run replications in any order, and add them up in the right one.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, RwLock};

use super::error::{ExperimentError, ReplicationError};
use super::plan::Plan;
use super::summary::Summary;
use crate::parallel::Transport;
use crate::stats::Report;

/// How many finished runs may wait in memory for an earlier one, for each thread.
const LEAD_PER_THREAD: u64 = 32;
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
type Summon<'a> = &'a dyn Fn(u64, Option<usize>);

/// What a run sees of the pool.
#[derive(Clone, Copy)]
pub(super) struct Lane<'a> {
    #[cfg_attr(not(feature = "mpi"), expect(dead_code, reason = "it picks a rank"))]
    pub(super) thread: usize,
    /// Where its partitions go, if not on threads.
    pub(super) ranks: Option<(&'a dyn Transport, Summon<'a>)>,
    pub(super) threads: usize,
    /// Held shared by a run, and alone by one that needs all the memory.
    pub(super) crowd: &'a RwLock<()>,
    /// Takes the share of the run that is done, and says whether it is still wanted.
    pub(super) reach: &'a dyn Fn(f64) -> bool,
}

impl Lane<'_> {
    /// For a run outside any pool.
    pub(super) fn alone(crowd: &RwLock<()>) -> Lane<'_> {
        Lane {
            thread: 0,
            ranks: None,
            threads: 1,
            crowd,
            reach: &|_| true,
        }
    }
}

#[derive(Default)]
struct Tally {
    started: u64,
    added: u64,
    waiting: BTreeMap<u64, Result<Option<Report>, ReplicationError>>,
    summary: Option<Box<Summary>>,
    finished: Finished,
    is_done: bool,
}

struct Board<'a> {
    tasks: &'a [Task],
    tallies: Vec<Tally>,
    /// Every task before it is done.
    first_open: usize,
    progress: Progress,
    /// The share done of each thread's run.
    under_way: Vec<f64>,
    error: Option<ExperimentError>,
    is_abandoned: bool,
}

impl Board<'_> {
    fn is_over(&self) -> bool {
        self.is_abandoned || self.error.is_some() || self.first_open == self.tasks.len()
    }

    /// A run that is sure to be needed or, failing that, one that a precision may need.
    fn claim(&mut self) -> Option<(usize, u64)> {
        let lead = LEAD_PER_THREAD * self.under_way.len() as u64;
        let find = |is_guess: bool| {
            (self.first_open..self.tasks.len()).find(|&index| {
                let (
                    Tally {
                        started,
                        added,
                        is_done,
                        ..
                    },
                    (least, most),
                ) = (&self.tallies[index], self.tasks[index].plan.runs());
                !is_done
                    && started - added < lead
                    && (*started < least || started == added || is_guess && *started < most)
            })
        };
        let index = find(false).or_else(|| find(true))?;
        let replication = self.tallies[index].started;
        self.tallies[index].started += 1;
        self.progress.total += u64::from(replication >= self.tasks[index].plan.runs().0);
        Some((index, replication))
    }

    fn hand_in(&mut self, index: usize, replication: u64, outcome: RunOutcome) {
        self.progress.done += 1.0;
        let (
            Task {
                plan,
                outlives_failures,
            },
            tally,
        ) = (&self.tasks[index], &mut self.tallies[index]);
        match outcome {
            _ if tally.is_done => return,
            Ok(report) => tally.waiting.insert(replication, Ok(report)),
            Err(ExperimentError::Run(failure)) => tally.waiting.insert(replication, Err(failure)),
            Err(error) => return self.error = Some(error),
        };
        while !tally.is_done
            && let Some(outcome) = tally.waiting.remove(&tally.added)
        {
            tally.added += 1;
            let mut summary = tally.summary.take().map(|summary| *summary);
            match outcome {
                Ok(report) if plan.is_batched => tally.finished.report = report,
                Ok(Some(report)) => Summary::add_to(&mut summary, report, false),
                Ok(None) => {}
                Err(failure) => tally.finished.failures.push(failure),
            }
            let (least, most) = plan.runs();
            let has_failed = !outlives_failures && !tally.finished.failures.is_empty();
            tally.is_done = has_failed
                || tally.added >= most
                || tally.added >= least
                    && summary
                        .as_mut()
                        .is_none_or(|summary| summary.is_precise(plan));
            // A slip in a name should not wait for the end of a long experiment.
            if !outlives_failures && !has_failed && (tally.is_done || tally.added == least.min(3)) {
                let names = (summary.iter().map(Summary::layout))
                    .chain(&tally.finished.report)
                    .flat_map(Report::metrics)
                    .map(|metric| metric.name());
                self.error = self.error.take().or(plan
                    .metrics
                    .unmatched(names)
                    .map(ExperimentError::unknown_metric));
            }
            if tally.is_done {
                tally.waiting.clear();
                if let Some(summary) = summary {
                    tally.finished.report = Some(summary.finish(plan));
                }
            } else {
                tally.summary = summary.map(Box::new);
            }
        }
        while self
            .tallies
            .get(self.first_open)
            .is_some_and(|tally| tally.is_done)
        {
            self.first_open += 1;
        }
    }
}

struct Crew<'a> {
    pool: &'a Pool,
    board: Mutex<Board<'a>>,
    changed: Condvar,
    crowd: RwLock<()>,
}

impl<'a> Crew<'a> {
    fn board(&self) -> MutexGuard<'_, Board<'a>> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn show(&self, board: &Board<'_>) {
        if let Some(show) = &self.pool.show {
            show(Progress {
                done: board.progress.done + board.under_way.iter().sum::<f64>(),
                ..board.progress
            });
        }
    }

    fn work(&self, thread: usize, run: &(impl Fn(usize, u64, &Lane<'_>) -> RunOutcome + Sync)) {
        let _leaving = Leaving(self);
        let mut board = self.board();
        while !board.is_over() {
            let Some((index, replication)) = board.claim() else {
                board = self
                    .changed
                    .wait(board)
                    .unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            let threads = board.under_way.len();
            drop(board);
            let reach = |share: f64| {
                let mut board = self.board();
                board.under_way[thread] = share;
                self.show(&board);
                !board.is_over() && !board.tallies[index].is_done
            };
            let outcome = run(
                index,
                replication,
                &Lane {
                    thread,
                    ranks: None,
                    threads,
                    crowd: &self.crowd,
                    reach: &reach,
                },
            );
            board = self.board();
            board.under_way[thread] = 0.0;
            if !board.is_over() {
                board.hand_in(index, replication, outcome);
                self.show(&board);
            }
            self.changed.notify_all();
        }
    }
}

/// Keeps the other threads from waiting for one that has panicked.
struct Leaving<'a, 'b>(&'a Crew<'b>);

impl Drop for Leaving<'_, '_> {
    fn drop(&mut self) {
        self.0.board().is_abandoned |= std::thread::panicking();
        self.0.changed.notify_all();
    }
}

impl Pool {
    /// Calls `run` with each task's place and each of its replications.
    pub(super) fn run(
        &self,
        tasks: &[Task],
        run: impl Fn(usize, u64, &Lane<'_>) -> RunOutcome + Sync,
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
        let crew = Crew {
            pool: self,
            board: Mutex::new(Board {
                tasks,
                tallies: tasks.iter().map(|_| Tally::default()).collect(),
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
            crowd: RwLock::new(()),
        };
        std::thread::scope(|scope| {
            let (crew, run) = (&crew, &run);
            for thread in 1..threads {
                // If a thread cannot be had, the others give the same results.
                let _ = std::thread::Builder::new()
                    .stack_size(STACK_BYTES)
                    .spawn_scoped(scope, move || crew.work(thread, run));
            }
            crew.work(0, run);
        });
        let board = crew
            .board
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        match board.error {
            Some(error) => Err(error),
            None => Ok(board
                .tallies
                .into_iter()
                .map(|tally| tally.finished)
                .collect()),
        }
    }
}
