//! Why an experiment failed.

use std::fmt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::kernel::RunError;
use crate::parallel::SentError;

/// The first replication that failed. [`Simulation::replication`](crate::Simulation::replication) repeats it alone.
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[error("replication {replication} of seed {seed}{} failed: {error}", alternative.as_ref().map_or_else(String::new, |name| format!(" of `{name}`")))]
#[non_exhaustive]
pub struct ReplicationError {
    /// The seed.
    pub seed: u64,
    /// The replication, counted from 0.
    pub replication: u64,
    /// The alternative, in a [`Comparison`](crate::Comparison).
    pub alternative: Option<String>,
    /// What went wrong.
    pub error: RunError,
}

/// A [`ReplicationError`] from another rank or shard.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct SentFailure {
    seed: u64,
    pub(super) replication: u64,
    alternative: Option<String>,
    error: SentError,
}

impl From<ReplicationError> for SentFailure {
    fn from(
        ReplicationError {
            seed,
            replication,
            alternative,
            error,
        }: ReplicationError,
    ) -> SentFailure {
        SentFailure {
            seed,
            replication,
            alternative,
            error: error.into(),
        }
    }
}

impl From<SentFailure> for ReplicationError {
    fn from(
        SentFailure {
            seed,
            replication,
            alternative,
            error,
        }: SentFailure,
    ) -> ReplicationError {
        ReplicationError {
            seed,
            replication,
            alternative,
            error: error.into(),
        }
    }
}

/// Why an [`Experiment`](crate::Experiment), a [`Sweep`](crate::Sweep) or a [`Comparison`](crate::Comparison) has no results.
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ExperimentError {
    /// A run failed.
    #[error(transparent)]
    Run(#[from] ReplicationError),
    /// What was asked for cannot be done: a metric that the model does not have, batches without a duration.
    #[error("{0}")]
    Invalid(String),
    /// The file is not a journal of this sweep, or another program is using it. It was left as it is.
    #[error("cannot use the journal `{}`: {why}", path.display())]
    #[non_exhaustive]
    JournalRefused {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        why: String,
    },
    /// The journal could not be read or written. The runs in it are safe.
    #[error("cannot keep the journal `{}`: {why}", path.display())]
    #[non_exhaustive]
    JournalFailed {
        /// The file.
        path: PathBuf,
        /// What the system said.
        why: String,
    },
}

impl ExperimentError {
    pub(super) fn unknown_metric((pattern, nearest): (String, Option<String>)) -> ExperimentError {
        let hint = nearest.map_or_else(String::new, |name| format!("; did you mean `{name}`?"));
        ExperimentError::Invalid(format!("there is no metric `{pattern}`{hint}"))
    }
}

// `main` and `unwrap` show errors through `Debug`.
impl fmt::Debug for ReplicationError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Debug for ExperimentError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
