//! What the reader of a model is given beside its tables, and what it leaves behind.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sojourn::{Report, Span};

use super::plugins::Plugins;
use super::tables::Tables;
use crate::input::FileError;
use crate::input::reading::Reading;
use crate::queueing::Unsolvable;

/// Builds a model in the current simulation. Reading a model gives one of these.
pub(super) type Build = Arc<dyn Fn() + Send + Sync>;

/// Solves a model by queueing theory.
type Theory = Arc<dyn Fn() -> Result<Report, Unsolvable> + Send + Sync>;

/// The surroundings in which a scenario is read, and what is found on the way.
#[derive(Clone)]
pub(super) struct Context {
    /// The folder that the scenario's paths are relative to.
    pub(super) folder: PathBuf,
    pub(super) plugins: Arc<Plugins>,
    /// The entries that the scenario uses and that are not built in, such as `policy least-attained`.
    pub(super) needs: BTreeSet<String>,
    /// The length of the run, if it is known yet.
    pub(super) duration: Option<Span>,
    /// The other files that the scenario reads.
    pub(super) inputs: Vec<PathBuf>,
    /// For each input, an account of how it was read.
    pub(super) readings: Vec<String>,
    pub(super) warnings: Vec<String>,
    /// Set by the models that theory can solve.
    pub(super) theory: Option<Theory>,
    pub(super) tables: Tables,
}

impl Context {
    pub(super) fn new(folder: PathBuf, plugins: Arc<Plugins>) -> Context {
        Context {
            folder,
            plugins,
            needs: BTreeSet::new(),
            duration: None,
            inputs: Vec::new(),
            readings: Vec::new(),
            warnings: Vec::new(),
            theory: None,
            tables: Tables::default(),
        }
    }

    /// Notes that the file at `path` has been read, how, and with which `warnings`.
    pub(super) fn record_input(&mut self, path: &Path, reading: Reading, warnings: Vec<String>) {
        self.inputs.push(path.to_owned());
        self.readings.push(reading.finish());
        self.warnings.extend(
            warnings
                .iter()
                .map(|why| FileError::of_file(why).in_file(path)),
        );
    }
}
