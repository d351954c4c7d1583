//! Models described in TOML files: a thin layer over their Rust API.
//!
//! ```
//! use sojourn_models::scenario::Source;
//!
//! let source = Source::built_in("remote-request").unwrap().set("run.duration=120s");
//! let report = source.load()?.run()?;
//! assert_eq!(report["node.0.remote_work"], 30.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod batch;
mod built_in;
mod computer;
mod document;
mod error;
mod field;
mod hpc;
mod network;
mod source;
mod text;
mod traces;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sojourn::{ReplicationError, Replications, Report, RunError, Simulation, Span, Trace, process};

pub use built_in::built_in_names;
use document::Node;
use error::Fault;
pub use error::ScenarioError;
use field::{Field, Table};
pub use source::Source;

/// The newest version of the file format. A file without `format` is version 1.
const FORMAT: u64 = 1;
const MOST_REPLICATIONS: u64 = 1_000_000;
/// Stops an overloaded model at a few gigabytes.
const MOST_PROCESSES: usize = 4_000_000;
const MOST_STEPS_AT_ONE_INSTANT: u64 = 30_000_000;

/// Builds a model in the current simulation.
type Build = Arc<dyn Fn() + Send + Sync>;

/// A value of the key `model`.
struct Model {
    name: &'static str,
    /// The top-level keys that it adds to the common ones.
    sections: &'static [&'static str],
    /// Whether it needs no `run.duration`.
    ends_by_itself: bool,
    read: fn(&Table<'_>, &mut Context) -> Result<Build, Fault>,
}

/// What reading a model needs, and finds, beside its tables.
#[derive(Clone, Default)]
struct Context {
    /// What paths are relative to.
    folder: PathBuf,
    duration: Option<Span>,
    inputs: Vec<PathBuf>,
    warnings: Vec<String>,
}

const MODELS: [Model; 3] = [computer::MODEL, hpc::MODEL, batch::MODEL];

/// A checked scenario, ready to run; see [`Source::load`].
#[derive(Clone)]
pub struct Scenario {
    model: &'static str,
    description: Option<String>,
    context: Context,
    warmup: Span,
    seed: u64,
    replications: u64,
    max_processes: usize,
    threads: Option<usize>,
    build: Build,
}

impl Scenario {
    fn read(root: &Node, folder: &Path) -> Result<Scenario, Fault> {
        let root = Field::root(root);
        let any_keys = root.open_table()?;
        if let Some(format) = any_keys.get("format")
            && format.whole(1, u64::MAX)? > FORMAT
        {
            return Err(format.fault(format!(
                "this version reads formats up to {FORMAT}: upgrade sojourn"
            )));
        }
        let common = ["format", "model", "description", "run", "distributions"];
        if any_keys.get("model").is_none() {
            // It may only be misspelt.
            let sections = MODELS.iter().flat_map(|model| model.sections);
            root.table(
                &common
                    .iter()
                    .chain(sections)
                    .copied()
                    .collect::<Vec<&str>>(),
            )?;
        }
        let model = any_keys
            .need("model")?
            .choice(&MODELS.each_ref().map(|model| (model.name, model)))?;
        let root = root.table(&[&common, model.sections].concat())?;
        root.check_named_distributions()?;

        let nothing = Node::empty_table();
        let run = match root.get("run") {
            None if model.ends_by_itself => Field::root(&nothing),
            _ => root.need("run")?,
        };
        let run = run.table(&[
            "duration",
            "warmup",
            "replications",
            "seed",
            "max_processes",
        ])?;
        if !model.ends_by_itself {
            run.need("duration")?;
        }
        let duration = run.optional("duration", Field::positive_span)?;
        let warmup = run.optional("warmup", |warmup| match (warmup.span()?, duration) {
            (span, Some(duration)) if span >= duration => Err(warmup.fault(format!(
                "it leaves nothing to measure: `duration` ({duration}) includes it"
            ))),
            (span, _) => Ok(span),
        })?;
        let mut context = Context {
            folder: folder.to_owned(),
            duration,
            ..Context::default()
        };
        Ok(Scenario {
            model: model.name,
            description: root.optional("description", |text| text.text().map(str::to_owned))?,
            warmup: warmup.unwrap_or(Span::ZERO),
            seed: run
                .optional("seed", |seed| seed.whole(0, u64::MAX))?
                .unwrap_or(1),
            replications: run
                .optional("replications", |count| count.whole(1, MOST_REPLICATIONS))?
                .unwrap_or(1),
            max_processes: run
                .optional("max_processes", |limit| limit.whole(1, 1 << 30))?
                .unwrap_or(MOST_PROCESSES),
            threads: None,
            build: (model.read)(&root, &mut context)?,
            context,
        })
    }

    /// The value of `model`.
    pub fn model(&self) -> &str {
        self.model
    }

    /// The value of `description`.
    pub fn description(&self) -> Option<&str> {
        self.description.as_deref()
    }

    /// What may not be as its author meant, such as jobs that a trace has and the run will skip.
    pub fn warnings(&self) -> &[String] {
        &self.context.warnings
    }

    /// The files that it reads as it runs.
    pub fn inputs(&self) -> &[PathBuf] {
        &self.context.inputs
    }

    /// Runs on at most `threads` threads instead of on all cores. The results are the same.
    #[must_use]
    pub fn threads(self, threads: usize) -> Scenario {
        let threads = Some(threads);
        Scenario { threads, ..self }
    }

    /// Runs every replication.
    pub fn run(&self) -> Result<Report, ReplicationError> {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let mut threads = (self.threads.unwrap_or_else(cores)).clamp(1, self.replications as usize);
        // Threads share the limit on processes, so that memory does not grow with the cores. If a
        // share is too small the run starts again on fewer, which changes no result.
        loop {
            let replications = Replications::new(self.replications)
                .seed(self.seed)
                .threads(threads);
            match replications.run(|sim| self.simulate(sim, self.max_processes / threads)) {
                Err(failed)
                    if threads > 1 && matches!(failed.error, RunError::Overcrowded { .. }) =>
                {
                    threads /= 2
                }
                outcome => return outcome,
            }
        }
    }

    /// How many replications [`run`](Self::run) makes.
    pub fn replications(&self) -> u64 {
        self.replications
    }

    /// Runs one replication, counted from 0, and writes `traces` of it.
    pub fn run_traced(&self, replication: u64, traces: Vec<Trace>) -> Result<Report, RunError> {
        let mut sim = Simulation::replication(self.seed, replication);
        traces.into_iter().for_each(|trace| sim.trace(trace));
        self.simulate(&mut sim, self.max_processes)?;
        sim.finish_traces()?;
        Ok(sim.report())
    }

    fn simulate(&self, sim: &mut Simulation, most_processes: usize) -> Result<(), RunError> {
        sim.set_process_limit(most_processes);
        sim.set_step_limit(MOST_STEPS_AT_ONE_INSTANT);
        // In a process, so that whatever goes wrong is an error of the run.
        let build = Arc::clone(&self.build);
        sim.enter(|| process("setup").spawn(async move { build() }));
        if !self.warmup.is_zero() {
            sim.warm_up(self.warmup)?;
        }
        match self.context.duration {
            Some(end) => sim.run_until(end).map(drop),
            None => sim.run().map(drop),
        }
    }
}

impl fmt::Debug for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scenario")
            .field("model", &self.model)
            .field("duration", &self.context.duration)
            .field("replications", &self.replications)
            .finish_non_exhaustive()
    }
}
