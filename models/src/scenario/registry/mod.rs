//! All that a scenario can ask for by name.

mod queries;

use std::fmt;
use std::sync::{Arc, LazyLock, OnceLock};

use futures::FutureExt;
use sojourn::{Draws, Experiment, ProfileOutput};

pub use queries::Listing;

use super::built_in::{MODELS, SCENARIOS};
use super::declaration::{Absence, Declaration, Shape};
use super::document::Node;
use super::field::Field;
use super::key::{ParameterSet, Parameters};
use super::model::{LoadedModel, Model, ModelReader};
use super::plugins::cpu_policies::{self, Scheduling};
use super::plugins::{Entries, Entry, Plugins, disk_policies};
use super::structure;
use crate::computer::{DiskPolicy, Hardware, Policy, Profile, Scheduler};
use crate::structures::{DesignBuilder, Steps};

/// The models, CPU policies, disk policies, job profiles and scenarios that can be asked for by name.
///
/// It starts with the built-in ones. Each entry that is added has a name, one line of help, its
/// [keys](super::key), and a function of their values. Give it to `sojourn_cli::main` for a command
/// that has them all, or load scenarios through it:
///
/// ```
/// use sojourn::prelude::*;
/// use sojourn_models::computer::Hardware;
/// use sojourn_models::scenario::{Registry, Source, key};
///
/// async fn query(work: Dist<Span>, hardware: Hardware, mut rng: Draws) {
///     hardware.cpu().run(rng.draw(&work)).await;
/// }
///
/// let work = key::drawn_time("work", "The CPU time of a query").default("2s");
/// let registry = Registry::new().profile("query", "One burst", work, query);
/// let text = "model = 'computer' \n run.duration = '1min' \n jobs.db = { users = 1, profile = 'query' }";
/// let report = Source::from_text("db", text).using(&registry).load()?.run()?;
/// assert_eq!(report["jobs.db.completed"], 30.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// A mistake, such as a name that is registered twice, is reported by [`check`](Self::check), and by
/// every attempt to load a scenario.
#[derive(Clone)]
#[must_use]
pub struct Registry(Arc<Contents>);

#[derive(Clone)]
struct Contents {
    models: Entries<ModelReader>,
    plugins: Arc<Plugins>,
    /// The name and the text of each scenario.
    scenarios: Vec<(String, String)>,
    /// The shape of a whole scenario of each model, made when first needed.
    shapes: OnceLock<Vec<Shape>>,
    /// The first mistake in a registration, which `check` reports.
    mistake: Option<String>,
}

impl Contents {
    fn plugins_mut(&mut self) -> &mut Plugins {
        Arc::make_mut(&mut self.plugins)
    }
}

impl Default for Registry {
    fn default() -> Registry {
        Registry::new()
    }
}

impl Registry {
    /// The built-in entries.
    pub fn new() -> Registry {
        Registry::built_in().clone()
    }

    pub(super) fn built_in() -> &'static Registry {
        static REGISTRY: LazyLock<Registry> = LazyLock::new(|| {
            let scenarios = SCENARIOS.iter();
            Registry(Arc::new(Contents {
                models: Entries::built_in("model", MODELS.map(Model::into_entry).into()),
                plugins: Arc::new(Plugins::built_in()),
                scenarios: scenarios
                    .map(|(name, text)| ((*name).to_owned(), (*text).to_owned()))
                    .collect(),
                shapes: OnceLock::new(),
                mistake: None,
            }))
        });
        &REGISTRY
    }

    /// Adds a [`Policy`], for `cpu.policy` and for the `policy` of an HPC node. Its keys go beside that one.
    pub fn policy<K: Parameters, P: Policy>(
        self,
        name: &str,
        help: &str,
        keys: K,
        make: impl Fn(K::Values) -> P + Send + Sync + 'static,
    ) -> Registry {
        let entry = cpu_policies::entry(name, help, keys, move |values, _| make(values));
        self.add(|all| &mut all.plugins_mut().policies, entry)
    }

    /// Adds a [`Scheduler`], which is chosen like a [policy](Self::policy).
    pub fn scheduler<K: Parameters, S: Scheduler>(
        self,
        name: &str,
        help: &str,
        keys: K,
        make: impl Fn(K::Values) -> S + Send + Sync + 'static,
    ) -> Registry {
        let make = Arc::new(make);
        let entry = Entry::new(name, help, keys, move |values| {
            let make = Arc::clone(&make);
            Scheduling::Scheduler(Arc::new(move || Box::new(make(values.clone()))))
        });
        self.add(|all| &mut all.plugins_mut().policies, entry)
    }

    /// Adds a [`DiskPolicy`], for `disks.policy` and that of a backing store. Its keys go beside that one.
    pub fn disk_policy<K: Parameters, P: DiskPolicy>(
        self,
        name: &str,
        help: &str,
        keys: K,
        make: impl Fn(K::Values) -> P + Send + Sync + 'static,
    ) -> Registry {
        self.add(
            |all| &mut all.plugins_mut().disk_policies,
            disk_policies::entry(name, help, keys, make),
        )
    }

    /// Adds a job profile, for `jobs.NAME.profile` of the model `computer`. Its keys go beside that one.
    ///
    /// `profile` is called for each request, like that of a [`Workload`](sojourn::Workload).
    pub fn profile<K: Parameters, F: Future<Output: ProfileOutput> + 'static>(
        self,
        name: &str,
        help: &str,
        keys: K,
        profile: impl Fn(K::Values, Hardware, Draws) -> F + Send + Sync + 'static,
    ) -> Registry {
        let profile = Arc::new(profile);
        let entry = Entry::new(name, help, keys, move |values| {
            let profile = Arc::clone(&profile);
            Profile(Arc::new(move |hardware, rng| {
                let outcome =
                    |output: F::Output| output.failure().map_or(Ok(()), |why| Err(why.to_string()));
                profile(values.clone(), hardware, rng)
                    .map(outcome)
                    .boxed_local()
            }))
        });
        self.add(|all| &mut all.plugins_mut().profiles, entry)
    }

    /// Adds a whole model, and a scenario of the same name that has its keys at their defaults.
    ///
    /// Its keys are at the top of a scenario. The experiment keeps its own duration, warm-up and
    /// replications, except where `[run]` or the command line gives others.
    pub fn model<K: Parameters>(
        self,
        name: &str,
        help: &str,
        keys: K,
        make: impl Fn(K::Values) -> Experiment<'static> + Send + Sync + 'static,
    ) -> Registry {
        let (ParameterSet { keys, read }, make) = (keys.into_set(), Arc::new(make));
        let reader = ModelReader::new(false, move |root, _| {
            let (make, values) = (Arc::clone(&make), read(&[root])?);
            Ok(LoadedModel::Experiment(Arc::new(move || {
                make(values.clone())
            })))
        });
        self.add_model(name, help, keys, reader)
    }

    /// Adds a [communicating structure](crate::structures) as a model, with a scenario of the same name.
    ///
    /// Beside its own keys, a scenario has `[nodes.PATTERN]`, `[links.PATTERN]` and
    /// `[memories.PATTERN]`, which add [`Settings`](crate::structures::Settings) to those of `design`.
    /// `steps` is [`Steps::new`] unless some are replaced.
    pub fn structure<K: Parameters>(
        self,
        name: &str,
        help: &str,
        keys: K,
        design: impl Fn(K::Values) -> DesignBuilder + Send + Sync + 'static,
        steps: fn() -> Steps,
    ) -> Registry {
        let ParameterSet { keys, read } = keys.into_set();
        let reader = ModelReader::new(true, move |root, _| {
            structure::read(root, design(read(&[root])?), steps).map(LoadedModel::Build)
        });
        self.add_model(name, help, [keys, structure::keys()].concat(), reader)
    }

    /// Adds a scenario that can be named in place of a file.
    pub fn scenario(mut self, name: &str, text: impl Into<String>) -> Registry {
        let all = self.change();
        if (all.scenarios.iter()).any(|(other, _)| other.eq_ignore_ascii_case(name)) {
            (all.mistake).get_or_insert(format!("the scenario `{name}` is registered twice"));
        }
        all.scenarios.push((name.to_owned(), text.into()));
        self
    }

    fn add_model(
        self,
        name: &str,
        help: &str,
        keys: Vec<Declaration>,
        reader: ModelReader,
    ) -> Registry {
        let [name_text, help_text] = [name, help].map(toml_edit::Value::from);
        let mut text = format!("model = {name_text}\ndescription = {help_text}\n");
        let with_default =
            |key: &Declaration| Some(format!("{} = {}\n", key.name, key.default_node()?));
        text.extend(
            keys.iter()
                .filter(|key| is_plain(&key.name))
                .filter_map(with_default),
        );
        let entry = Entry {
            keys,
            ..Entry::new(name, help, (), move |()| reader.clone())
        };
        self.add(|all| &mut all.models, entry).scenario(name, text)
    }

    fn add<M>(mut self, kind: fn(&mut Contents) -> &mut Entries<M>, entry: Entry<M>) -> Registry {
        let all = self.change();
        let entries = kind(all);
        let what = format!("the {} `{}`", entries.kind, entry.name);
        let mistake = if entries
            .names()
            .any(|other| other.eq_ignore_ascii_case(&entry.name))
        {
            Some(format!("{what} is registered twice"))
        } else if !is_plain(&entry.name) {
            Some(format!("{what} needs a name of {PLAIN}"))
        } else {
            (entry.keys.iter()).find_map(|key| Some(format!("{what}: {}", mistake_in(key)?)))
        };
        entries.all.push(entry);
        all.mistake = all.mistake.take().or(mistake);
        self
    }

    /// The contents, unshared and ready to be changed. The shapes are forgotten, since a new entry can add keys.
    fn change(&mut self) -> &mut Contents {
        let all = Arc::make_mut(&mut self.0);
        all.shapes = OnceLock::new();
        all
    }
}

const PLAIN: &str = "small letters, digits, `-` and `_`";

fn is_plain(name: &str) -> bool {
    let is_allowed = |letter: char| matches!(letter, 'a'..='z' | '0'..='9' | '-' | '_');
    !name.is_empty() && name.chars().all(is_allowed)
}

fn mistake_in(key: &Declaration) -> Option<String> {
    let name = &key.name;
    if !is_plain(name) {
        return Some(format!("its key `{name}` needs a name of {PLAIN}"));
    }
    let Absence::Default(text) = &key.absence else {
        return None;
    };
    let default: Node = key.default_node()?;
    let error = key.check.as_ref()?(&Field::root(&default)).err()?;
    Some(format!(
        "the default of its key `{name}`, `{text}`, will not do: {}",
        error.message()
    ))
}

/// Two registries are equal if one is an unchanged clone of the other.
impl PartialEq for Registry {
    fn eq(&self, other: &Registry) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Registry {}

impl fmt::Debug for Registry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let own = self.entries().filter(|entry| !entry.is_built_in);
        f.debug_list().entries(own.map(|entry| entry.name)).finish()
    }
}
