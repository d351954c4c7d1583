//! What goes wrong, and the exit status that says so.

use std::io::{self, Write};
use std::process::ExitCode;

use sojourn::ExperimentError;
use sojourn_models::scenario::ScenarioError;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error(transparent)]
    BadScenario(#[from] ScenarioError),
    #[error("error: {}", printable(.0))]
    BadInput(String),
    #[error("error: {}", printable(.0))]
    Failed(String),
}

impl Failure {
    pub(crate) fn status(&self) -> ExitCode {
        ExitCode::from(if matches!(self, Failure::Failed(_)) {
            1
        } else {
            2
        })
    }
}

impl From<ExperimentError> for Failure {
    fn from(error: ExperimentError) -> Failure {
        match error {
            ExperimentError::Invalid(_) | ExperimentError::JournalRefused { .. } => {
                Failure::BadInput(error.to_string())
            }
            _ => Failure::Failed(error.to_string()),
        }
    }
}

/// Keeps a user's name from steering the terminal.
pub(crate) fn printable(text: &str) -> String {
    text.replace(
        |character: char| character.is_control() && character != '\n',
        " ",
    )
}

pub(crate) fn note(text: &str) {
    let _ = writeln!(io::stderr(), "{}", printable(text));
}

pub(crate) fn warn(warning: &str) {
    note(&format!("warning: {warning}"));
}
