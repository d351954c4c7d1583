//! Reasons to doubt results.

use serde::{Deserialize, Serialize};

use super::report::Report;

/// A kind of warning, which a study can turn off; see [`Experiment::ignore`](crate::Experiment::ignore).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum WarningKind {
    /// A class or a queue grows without bound.
    Overload,
    /// A class is starved, or a figure rests on very few observations.
    Sparse,
    /// The requests that were unfinished at the end would change a mean.
    Unfinished,
    /// The runs are too short for the steady state.
    Transient,
    /// Some processes are deadlocked while others run on.
    Deadlock,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Warning {
    /// The same in every run that has it.
    pub(crate) text: String,
    /// The evidence.
    pub(crate) detail: String,
    /// Whether one run that has it is enough. Otherwise half must.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_decisive: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) kind: Option<WarningKind>,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub(crate) advice: String,
}

impl Warning {
    pub(crate) fn new(kind: WarningKind, text: String, detail: String, advice: &str) -> Warning {
        Warning {
            text,
            detail,
            is_decisive: false,
            kind: Some(kind),
            advice: advice.to_owned(),
        }
    }

    fn in_words(&self) -> String {
        let mut words = self.text.clone();
        if !self.detail.is_empty() {
            words += &format!(" ({})", self.detail);
        }
        if !self.advice.is_empty() {
            words += &format!(": {}", self.advice);
        }
        words
    }
}

impl Report {
    /// Adds a reason to doubt the results. Of several replications, half must give it.
    pub fn warn(&mut self, text: impl Into<String>) {
        self.warnings.push(Warning {
            text: text.into(),
            ..Warning::default()
        });
    }

    /// Reasons to doubt the results, such as a class that is overloaded.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.warnings.iter().map(Warning::in_words)
    }

    /// Whether it has a warning of this kind.
    pub fn warns_of(&self, kind: WarningKind) -> bool {
        (self.warnings.iter()).any(|warning| warning.kind == Some(kind))
    }

    /// Drops its warnings of this kind.
    pub fn ignore(&mut self, kind: WarningKind) {
        self.warnings.retain(|warning| warning.kind != Some(kind));
    }
}
