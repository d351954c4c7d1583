//! Where the runs of an experiment are made.

use std::fmt;
use std::path::{Path, PathBuf};
#[cfg(feature = "mpi")]
use std::sync::Arc;

use super::error::ExperimentError;
use super::journal::Journal;
#[cfg(feature = "mpi")]
use super::pool::Pool;
use super::pool::{RunContext, RunOutcome};
#[cfg(feature = "mpi")]
use super::remote::Job;
use super::work::{TaskResults, Work};

#[derive(Clone, Default)]
enum Place {
    #[default]
    Here,
    Shard {
        number: u64,
        count: u64,
        path: PathBuf,
    },
    Merge(Vec<PathBuf>),
    #[cfg(feature = "mpi")]
    Ranks(Arc<Job>),
}

/// Where the runs of an [`Experiment`](crate::Experiment), a [`Sweep`](crate::Sweep) or a
/// [`Comparison`](crate::Comparison) are made, for their `run_spread`. The results are the same wherever that is.
///
/// ```
/// use sojourn::{Spread, prelude::*};
///
/// # let folder = tempfile::tempdir()?;
/// # let files = [1, 2].map(|number| folder.path().join(format!("shard-{number}")));
/// let dice = Experiment::new(|sim| sim.enter(|| Tally::new("eyes").record(Stream::new("die").between(1, 6))));
/// let dice = dice.replications(100);
/// // Each of these can be another job, on another machine.
/// dice.run_spread(&Spread::shard(1, 2, &files[0]))?;
/// dice.run_spread(&Spread::shard(2, 2, &files[1]))?;
/// assert_eq!(dice.run_spread(&Spread::merge(&files))?, Some(dice.run()?));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Spread {
    place: Place,
    pub(super) model: String,
    note: String,
}

impl Spread {
    /// On this machine's threads.
    pub fn here() -> Spread {
        Spread::default()
    }

    /// Only the `number`th of `count` shares of the runs, counted from 1, which go into the journal at `path`.
    /// There are no results until all are [merged](Self::merge).
    ///
    /// # Panics
    /// Unless `number` is from 1 to `count`.
    #[track_caller]
    pub fn shard(number: u64, count: u64, path: impl Into<PathBuf>) -> Spread {
        assert!(
            (1..=count).contains(&number),
            "there is no shard {number} of {count}"
        );
        Spread {
            place: Place::Shard {
                number,
                count,
                path: path.into(),
            },
            ..Spread::default()
        }
    }

    /// Nowhere: the runs are those in the journals of all the shards. A shard that is missing,
    /// repeated, unfinished or of another experiment is an error.
    pub fn merge(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Spread {
        Spread {
            place: Place::Merge(paths.into_iter().map(Into::into).collect()),
            ..Spread::default()
        }
    }

    /// On the ranks of the MPI job that this program is part of, all of which must make the same calls.
    /// Only rank 0 gets results. MPI can be started once in a program, and ends with the last clone of this.
    ///
    /// An [`Experiment`](crate::Experiment) with [partitions](crate::Experiment::partitions) has one on each
    /// rank. Otherwise each rank makes one run at a time.
    #[cfg(feature = "mpi")]
    pub fn mpi() -> Result<Spread, ExperimentError> {
        Ok(Spread {
            place: Place::Ranks(Arc::new(Job::start()?)),
            ..Spread::default()
        })
    }

    /// Says which model this is, so that shards and ranks of different ones are not mixed.
    pub fn model(self, model: impl Into<String>) -> Spread {
        Spread {
            model: model.into(),
            ..self
        }
    }

    /// Text to keep in the journal of a shard or a sweep, such as what it takes to merge it.
    pub fn note(self, text: impl Into<String>) -> Spread {
        let note = text.into();
        Spread { note, ..self }
    }

    /// The [note](Self::note) in the journal of a shard.
    pub fn note_in(path: impl AsRef<Path>) -> Result<String, ExperimentError> {
        Ok(Journal::read_shard(path.as_ref())?.note())
    }

    /// Whether it is the one that gets the results: false on every MPI rank but 0.
    pub fn is_leader(&self) -> bool {
        #[cfg(feature = "mpi")]
        if let Place::Ranks(job) = &self.place {
            return job.is_leader();
        }
        true
    }

    /// How many MPI ranks have joined. It is 1 if the MPI library does not know the program's launcher.
    pub fn ranks(&self) -> usize {
        #[cfg(feature = "mpi")]
        if let Place::Ranks(job) = &self.place {
            return job.size();
        }
        1
    }

    #[cfg(feature = "mpi")]
    pub(super) fn job(&self) -> Option<&Job> {
        if let Place::Ranks(job) = &self.place {
            Some(job)
        } else {
            None
        }
    }

    /// Has the pool make, recall or send for each run. `journal` is that of a whole sweep, if it keeps one.
    /// The replication that is `inspected` stays with rank 0, which has the traces.
    #[cfg_attr(
        not(feature = "mpi"),
        expect(unused_variables, reason = "only ranks need `inspected`")
    )]
    pub(super) fn run(
        &self,
        work: &Work<'_>,
        journal: Option<&Path>,
        inspected: u64,
        run: impl Fn(usize, u64, &RunContext<'_>) -> RunOutcome + Sync,
    ) -> Result<Option<TaskResults>, ExperimentError> {
        match &self.place {
            Place::Here => work
                .run_with_journal(work.pool, journal, &self.note, run)
                .map(Some),
            Place::Shard {
                number,
                count,
                path,
            } => {
                let journal =
                    Journal::open(path, &work.identity, Some((*number, *count)), &self.note)?;
                work.run_shard(&journal, (*number, *count), run)
                    .map(|()| None)
            }
            Place::Merge(paths) => work
                .merge(&Journal::read_shards(paths, &work.identity)?)
                .map(Some),
            #[cfg(feature = "mpi")]
            Place::Ranks(job) if !job.is_leader() => {
                job.serve_runs(&work.identity, run).map(|()| None)
            }
            #[cfg(feature = "mpi")]
            Place::Ranks(job) => {
                let (_guard, pool) = (
                    job.leave_guard(),
                    Pool {
                        threads: Some(job.size()),
                        ..work.pool.clone()
                    },
                );
                let run_remotely = |task: usize, replication: u64, context: &RunContext<'_>| {
                    match context.thread {
                        rank if rank > 0 && (task, replication) != (0, inspected) => {
                            job.run_remotely(rank, &work.identity, task, replication)
                        }
                        _ => run(
                            task,
                            replication,
                            &RunContext {
                                threads: 1,
                                ..*context
                            },
                        ),
                    }
                };
                work.run_with_journal(&pool, journal, &self.note, run_remotely)
                    .map(Some)
            }
        }
    }
}

impl fmt::Debug for Spread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Spread")
            .field("is_leader", &self.is_leader())
            .finish_non_exhaustive()
    }
}
