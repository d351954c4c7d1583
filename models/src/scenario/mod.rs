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

// From the bottom up:
// - `document` is a TOML file in which every value knows its line, so that an `error` can point at it.
// - A `key` makes the `declaration` of one key, and a `field` reads a value as it is declared.
// - `topology` and `traces` read the other files that a scenario names.
// - `plugins` are the policies and profiles that can be chosen by name.
// - `batch`, `computer`, `hpc`, `packet`, `phold`, `queueing` and `servers` each declare the keys of one
//   `model`, and read them in a `context`. `phold` is the shortest example.
// - The `registry` lists the models. A `source` applies each `setting` to a document, and loads it as a
//   `Scenario` or, with its sweep, as a `study`.

mod arrivals;
mod batch;
mod built_in;
mod computer;
mod context;
mod declaration;
mod distributions;
mod document;
mod edit;
mod error;
mod field;
mod hpc;
pub mod key;
mod letter_case;
mod measured;
mod model;
mod network;
mod packet;
mod phold;
mod plan;
mod plugins;
mod policy;
mod queueing;
mod ranges;
mod reference;
mod registry;
mod run_size;
mod schema;
mod servers;
mod setting;
mod source;
mod structure;
mod study;
mod sweep;
mod sweep_keys;
mod tables;
mod topology;
mod traces;

use std::collections::BTreeSet;
use std::fmt;
use std::path::PathBuf;

use sojourn::{Experiment, ExperimentError, Report, Span};

pub use built_in::built_in_names;
use context::Context;
use document::Node;
use error::KeyError;
pub use error::ScenarioError;
use field::Field;
use model::{FORMAT, LoadedModel, ModelReader};
use plan::Plan;
pub use reference::Key;
pub use registry::{Listing, Registry};
pub use source::{Source, read_results};
pub use study::Study;

pub use topology::TopologyFile;
pub use traces::samples::{Samples, SamplesBuilder};

use crate::queueing::Unsolvable;

const MOST_STEPS_AT_ONE_INSTANT: u64 = 30_000_000;

/// A JSON Schema of scenario files, with which editors complete, explain and check keys.
pub fn schema() -> String {
    Registry::built_in().schema()
}

/// A checked scenario, ready to run; see [`Source::load`].
#[derive(Clone)]
pub struct Scenario {
    model: String,
    description: Option<String>,
    context: Context,
    plan: Plan,
    loaded: LoadedModel,
}

impl Scenario {
    /// Checks a whole document. `context` brings the folder, and any warnings so far.
    fn read(root: &Node, registry: &Registry, context: &Context) -> Result<Scenario, KeyError> {
        let root = Field::root(root);
        let any_keys = root.open_table()?;
        if let Some(format) = any_keys.get("format")
            && format.whole(1, u64::MAX)? > FORMAT
        {
            return Err(format.error(format!(
                "this version reads formats up to {FORMAT}: upgrade sojourn"
            )));
        }
        let mut context = context.clone();
        if any_keys.get("model").is_none() {
            // `model` may be there but misspelt, and an error about an unknown key then says more.
            let keys = registry.shapes().iter().flat_map(|model| model.keys());
            let names: BTreeSet<&str> = keys.map(|key| key.name.as_str()).collect();
            any_keys.check_names(names.iter().copied())?;
        }
        let model = (registry.models()).chosen(&any_keys.need("model")?, &mut context.needs)?;
        let shape = registry
            .shape_of(&model.name)
            .expect("every model has its keys");
        let root = root.declared_as(shape);
        any_keys.check_names(shape.keys().iter().map(|key| key.name.as_str()))?;
        let measured = distributions::read(&root.open_table()?, &mut context)?;
        let root = root.with_measured(&measured).open_table()?;
        root.optional("sweep", sweep::Design::read)?;
        context.duration = root.table("run")?.maybe("duration")?;
        root.check_values()?;

        let loaded = (ModelReader::of(model).read)(&root, &mut context)?;
        run_size::check_population(&model.name, &root)?;
        context.warnings.extend(distributions::warnings(&measured));
        let own_duration = match &loaded {
            // Reading the model may have set this, from a workload file.
            LoadedModel::Build(_) => context.duration,
            LoadedModel::Experiment(make) => make().end(),
        };
        Ok(Scenario {
            model: model.name.clone(),
            description: root.maybe("description")?,
            plan: Plan::read(&root.table("run")?, own_duration)?,
            loaded,
            context,
        })
    }

    /// The value of `model`.
    pub fn model(&self) -> &str {
        &self.model
    }

    /// The value of `description`.
    pub fn description(&self) -> Option<&str> {
        self.description.as_deref()
    }

    /// What may not be as its author meant, such as jobs that a trace has and the run will skip.
    pub fn warnings(&self) -> &[String] {
        &self.context.warnings
    }

    /// The registry's entries that the scenario uses and that are not built in, such as `policy least-attained`.
    pub fn needs(&self) -> impl Iterator<Item = &str> {
        self.context.needs.iter().map(String::as_str)
    }

    /// The other files that the scenario reads.
    pub fn inputs(&self) -> &[PathBuf] {
        &self.context.inputs
    }

    /// How each input was read: its format, columns, units, counts and first rows, for a user to check.
    pub fn readings(&self) -> &[String] {
        &self.context.readings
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
        self.plan.apply(match self.loaded.clone() {
            LoadedModel::Experiment(make) => make(),
            LoadedModel::Build(build) => Experiment::new(move |sim| {
                sim.set_step_limit(MOST_STEPS_AT_ONE_INSTANT);
                sim.enter(&*build);
            }),
        })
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
