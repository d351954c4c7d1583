//! How entities and runs go wrong.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

/// What an entity returns. Any error, or a text turned `.into()` one, makes it fail.
pub type Outcome<R = ()> = Result<R, Box<dyn std::error::Error>>;

/// Why an entity ended without a result, or could not do what it asked for.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("`{entity}` on node {node} failed: {reason}")]
#[non_exhaustive]
pub struct Failure {
    /// The entity's path.
    pub entity: String,
    /// Where it ran.
    pub node: usize,
    /// Its error or panic, or what happened to its node.
    pub reason: String,
}

/// Why a run, or the use of one of its files, failed.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum AppError {
    /// The root entity failed.
    #[error(transparent)]
    Failed(#[from] Failure),
    /// A calibration or recording cannot be read or written.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong, with the line if it is known.
        cause: String,
    },
    /// The run cannot start, or its nodes cannot stay together.
    #[error("{0}")]
    Run(String),
    /// An entity cannot be played back, or does not do what it did.
    #[error("{0}")]
    Playback(String),
}

impl AppError {
    pub(super) fn file(path: &Path, cause: impl fmt::Display) -> AppError {
        AppError::File {
            path: path.to_owned(),
            cause: cause.to_string(),
        }
    }
}

// `main` and `unwrap` show errors through `Debug`.
impl fmt::Debug for AppError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
