//! Models as entries of the registry, and the keys that every scenario has.

use std::sync::Arc;

use sojourn::Experiment;

use super::context::{Build, Context};
use super::declaration::{Declaration, Shape, declare};
use super::distributions;
use super::error::KeyError;
use super::field::Table;
use super::plugins::{Entry, Plugins};
use super::{key, plan, sweep_keys};

/// The newest version of the file format. A file without `format` is version 1.
pub(super) const FORMAT: u64 = 1;

/// A built-in value of the key `model`.
pub(super) struct Model {
    pub(super) name: &'static str,
    pub(super) help: &'static str,
    /// The top-level keys that the model adds to the common ones.
    pub(super) keys: fn(&Plugins) -> Vec<Declaration>,
    pub(super) needs_duration: bool,
    pub(super) read: fn(&Table<'_>, &mut Context) -> Result<Build, KeyError>,
}

impl Model {
    pub(super) fn into_entry(self) -> Entry<ModelReader> {
        let read = self.read;
        let reader = ModelReader {
            keys: self.keys,
            ..ModelReader::new(self.needs_duration, move |root, context| {
                read(root, context).map(LoadedModel::Build)
            })
        };
        Entry::new(self.name, self.help, (), move |()| reader.clone())
    }
}

/// What reading a model gives: a function that builds it, or a whole experiment.
#[derive(Clone)]
pub(super) enum LoadedModel {
    Build(Build),
    /// A user's experiment, which may set its own duration, warm-up and replications.
    Experiment(Arc<dyn Fn() -> Experiment<'static> + Send + Sync>),
}

type Read = dyn Fn(&Table<'_>, &mut Context) -> Result<LoadedModel, KeyError> + Send + Sync;

/// A model as the registry keeps it, whether built in or a user's.
#[derive(Clone)]
pub(super) struct ModelReader {
    /// The model's keys that depend on the plug-ins, such as a choice of policy.
    keys: fn(&Plugins) -> Vec<Declaration>,
    needs_duration: bool,
    pub(super) read: Arc<Read>,
}

impl ModelReader {
    pub(super) fn new(
        needs_duration: bool,
        read: impl Fn(&Table<'_>, &mut Context) -> Result<LoadedModel, KeyError> + Send + Sync + 'static,
    ) -> ModelReader {
        ModelReader {
            keys: |_| Vec::new(),
            needs_duration,
            read: Arc::new(read),
        }
    }

    pub(super) fn of(entry: &Entry<ModelReader>) -> ModelReader {
        (entry.read)(&[]).expect("a model's keys are read by its reader, not before")
    }
}

/// The keys of every scenario of one of `models`.
pub(super) fn common_keys(models: &[&str], needs_duration: bool) -> Vec<Declaration> {
    let models: Vec<(&str, ())> = models.iter().map(|name| (*name, ())).collect();
    let run = key::table("run", plan::keys(needs_duration));
    declare![
        key::whole("format", 1..=FORMAT, "The version of the file format").default("1"),
        key::choice("model", &models, "The kind of system"),
        key::text("description", "A line that heads the results").otherwise(""),
        if needs_duration {
            run
        } else {
            run.otherwise("")
        },
        key::raw("sweep", sweep_keys::SWEEP.clone(), "").otherwise(""),
        distributions::key(),
    ]
}

pub(super) fn own_keys(model: &Entry<ModelReader>, plugins: &Plugins) -> Vec<Declaration> {
    [(ModelReader::of(model).keys)(plugins), model.keys.clone()].concat()
}

/// The shape of a whole scenario of `model`.
pub(super) fn shape(model: &Entry<ModelReader>, plugins: &Plugins) -> Shape {
    let common = common_keys(&[&model.name], ModelReader::of(model).needs_duration);
    Shape::Table([common, own_keys(model, plugins)].concat())
}
