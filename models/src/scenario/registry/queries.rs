//! What a registry can be asked.

use std::path::Path;
use std::sync::Arc;

use super::Registry;
use crate::scenario::built_in::SCENARIOS;
use crate::scenario::declaration::{Declaration, Shape};
use crate::scenario::model::{self, ModelReader};
use crate::scenario::plugins::{Entries, Plugins};
use crate::scenario::reference::Reference;
use crate::scenario::{ScenarioError, Source, schema};

/// An entry of a [`Registry`], as a list shows it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Listing {
    /// `model`, `policy`, `disk policy` or `profile`.
    pub kind: &'static str,
    /// What a scenario calls it.
    pub name: String,
    /// Its line of help.
    pub help: String,
    /// Whether every registry has it.
    pub is_built_in: bool,
}

fn listings<M>(entries: &Entries<M>) -> impl Iterator<Item = Listing> {
    entries.all.iter().map(|entry| Listing {
        kind: entries.kind,
        name: entry.name.clone(),
        help: entry.help.clone(),
        is_built_in: entry.is_built_in,
    })
}

impl Registry {
    /// Fails if a name is registered twice, or a key is declared wrongly or twice in one table.
    pub fn check(&self) -> Result<(), ScenarioError> {
        let clash = || {
            let path = self.shapes().iter().find_map(|model| clash(model.keys()))?;
            Some(format!(
                "the key `{path}` is declared twice, with different meanings"
            ))
        };
        let mistake = self.0.mistake.clone().or_else(clash);
        mistake.map_or(Ok(()), |mistake| Err(ScenarioError::plain(&mistake, None)))
    }

    /// Its models, policies, disk policies and profiles, in that order.
    pub fn entries(&self) -> impl Iterator<Item = Listing> {
        (listings(&self.0.models).chain(listings(&self.plugins().policies)))
            .chain(listings(&self.plugins().disk_policies))
            .chain(listings(&self.plugins().profiles))
    }

    /// The names of its scenarios, the built-in ones first.
    pub fn scenarios(&self) -> impl Iterator<Item = &str> + Clone {
        self.0.scenarios.iter().map(|(name, _)| name.as_str())
    }

    /// The names of the scenarios that are not built in.
    pub fn own_scenarios(&self) -> impl Iterator<Item = &str> {
        self.scenarios().skip(SCENARIOS.len())
    }

    /// Its scenario called `name`.
    pub fn source(&self, name: &str) -> Option<Source> {
        let mut scenarios = self.0.scenarios.iter();
        let (name, text) = scenarios.find(|(known, _)| known.eq_ignore_ascii_case(name))?;
        Some(Source::from_text(name, text).using(self))
    }

    /// The file at `path` or, if there is none, its scenario of that name.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Source, ScenarioError> {
        Source::open_in(self, path.as_ref())
    }

    /// A JSON Schema of its scenarios, with which editors complete, explain and check keys.
    pub fn schema(&self) -> String {
        schema::of_models(self.shapes())
    }

    /// A Markdown table of the keys of `model`. With `None`, of the keys that every scenario has.
    ///
    /// If `tables` are given, such as `cpu`, it has only the keys under them.
    pub fn key_table(&self, model: Option<&str>, tables: &[&str]) -> Result<String, ScenarioError> {
        let keys = match model {
            None => model::common_keys(&self.0.models.names().collect::<Vec<&str>>(), true),
            Some(name) => {
                let entry = self
                    .0
                    .models
                    .all
                    .iter()
                    .find(|entry| entry.name.eq_ignore_ascii_case(name));
                let unknown = || ScenarioError::unknown("model", name, self.0.models.names());
                model::own_keys(entry.ok_or_else(unknown)?, self.plugins())
            }
        };
        let reference = Reference::of(&keys);
        let stray = tables
            .iter()
            .find(|table| reference.markdown(&[table]).is_none());
        let names = keys.iter().map(|key| key.name.as_str());
        (reference.markdown(tables))
            .ok_or_else(|| ScenarioError::unknown("table", stray.unwrap_or(&""), names))
    }

    /// The shape of a whole scenario of each model.
    pub(in crate::scenario) fn shapes(&self) -> &[Shape] {
        let models = self.0.models.all.iter();
        (self.0.shapes).get_or_init(|| {
            models
                .map(|entry| model::shape(entry, self.plugins()))
                .collect()
        })
    }

    pub(in crate::scenario) fn shape_of(&self, model: &str) -> Option<&Shape> {
        self.shapes()
            .get(self.0.models.names().position(|name| name == model)?)
    }

    pub(in crate::scenario) fn models(&self) -> &Entries<ModelReader> {
        &self.0.models
    }

    pub(in crate::scenario) fn plugins(&self) -> &Arc<Plugins> {
        &self.0.plugins
    }

    /// The entries in `needs` that this registry lacks, named as in
    /// [`Scenario::needs`](crate::scenario::Scenario::needs).
    pub fn lacks<'a>(&self, needs: &'a [String]) -> Vec<&'a str> {
        let has = |need: &str| {
            (self.entries()).any(|entry| need == format!("{} {}", entry.kind, entry.name))
        };
        needs
            .iter()
            .map(String::as_str)
            .filter(|need| !has(need))
            .collect()
    }
}

/// The path of a key that is declared twice in `keys`, or in a table under them.
fn clash(keys: &[Declaration]) -> Option<String> {
    keys.iter().enumerate().find_map(|(place, key)| {
        if keys[..place].iter().any(|other| other.name == key.name) {
            return Some(key.name.clone());
        }
        let inner = match &key.shape {
            Shape::Named(value) => clash(value.keys()).map(|path| format!("NAME.{path}")),
            other => clash(other.keys()),
        };
        inner.map(|path| format!("{}.{path}", key.name))
    })
}
