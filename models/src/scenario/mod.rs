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
mod edit;
mod error;
mod field;
mod hpc;
mod keys;
mod network;
mod packet;
mod phold;
mod plan;
mod policy;
mod queueing;
mod servers;
mod setting;
mod source;
mod study;
mod tables;
mod topology;
mod traces;

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use sojourn::{Experiment, ExperimentError, Report, Span};

pub use built_in::built_in_names;
use document::Node;
use error::Fault;
pub use error::ScenarioError;
use field::{Field, Table};
pub use keys::{Key, schema};
use plan::Plan;
pub use source::{Source, read_results};
pub use study::Study;
use tables::Tables;
pub use topology::TopologyFile;

use crate::queueing::Unsolvable;

/// The newest version of the file format. A file without `format` is version 1.
const FORMAT: u64 = 1;
const MOST_STEPS_AT_ONE_INSTANT: u64 = 30_000_000;

/// Builds a model in the current simulation.
type Build = Arc<dyn Fn() + Send + Sync>;

/// Solves a model.
type Theory = Arc<dyn Fn() -> Result<Report, Unsolvable> + Send + Sync>;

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
    theory: Option<Theory>,
    tables: Tables,
}

const MODELS: [Model; 7] = [
    computer::MODEL,
    hpc::MODEL,
    packet::MODEL,
    batch::MODEL,
    phold::MODEL,
    queueing::MODEL,
    servers::MODEL,
];

/// A checked scenario, ready to run; see [`Source::load`].
#[derive(Clone)]
pub struct Scenario {
    model: &'static str,
    description: Option<String>,
    context: Context,
    plan: Plan,
    build: Build,
}

impl Scenario {
    /// `context` has the folder, and any warnings so far.
    fn read(root: &Node, context: &Context) -> Result<Scenario, Fault> {
        let root = Field::root(root);
        let any_keys = root.open_table()?;
        if let Some(format) = any_keys.get("format")
            && format.whole(1, u64::MAX)? > FORMAT
        {
            return Err(format.fault(format!(
                "this version reads formats up to {FORMAT}: upgrade sojourn"
            )));
        }
        let common = [
            "format",
            "model",
            "description",
            "run",
            "sweep",
            "distributions",
        ];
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

        root.optional("sweep", study::Design::read)?;

        let plan = Plan::read(&root, model.ends_by_itself)?;
        let mut context = Context {
            duration: plan.duration,
            ..context.clone()
        };
        Ok(Scenario {
            model: model.name,
            description: root.optional("description", |text| text.text().map(str::to_owned))?,
            plan,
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

    /// The other files that it reads.
    pub fn inputs(&self) -> &[PathBuf] {
        &self.context.inputs
    }

    /// The time between interim results: `run.interim`, or a tenth of the duration.
    pub fn interim(&self) -> Option<Span> {
        let tenth = self
            .plan
            .duration
            .map(|end| Span::from_nanos(end.as_nanos().div_ceil(10)));
        self.plan.interim.or(tenth)
    }

    /// The model with its `[run]`, to which threads, traces or a progress report can be added.
    pub fn experiment(&self) -> Experiment<'static> {
        let build = Arc::clone(&self.build);
        self.plan.apply(Experiment::new(move |sim| {
            sim.set_step_limit(MOST_STEPS_AT_ONE_INSTANT);
            sim.enter(&*build);
        }))
    }

    /// Its steady state by queueing theory, under the names that a run gives.
    pub fn analyze(&self) -> Result<Report, Unsolvable> {
        let Some(theory) = &self.context.theory else {
            let why = format!(
                "there are formulas for the models `queueing` and `servers`, but not for `{}`",
                self.model
            );
            return Err(Unsolvable::Beyond(why));
        };
        theory()
    }

    /// Runs its [experiment](Self::experiment).
    pub fn run(&self) -> Result<Report, ExperimentError> {
        self.experiment().run()
    }
}

impl fmt::Debug for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scenario")
            .field("model", &self.model)
            .field("plan", &self.plan)
            .finish_non_exhaustive()
    }
}
