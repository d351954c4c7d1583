//! One thing that a scenario can ask for by name.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::scenario::declaration::{Absence, Declaration, Shape};
use crate::scenario::error::KeyError;
use crate::scenario::field::{Field, Table};
use crate::scenario::key::{self, Parameter, ParameterSet, Parameters, ValuesReader};

/// A named choice with keys of its own. From the values of those keys it makes an `M`.
#[derive(Clone)]
pub(in crate::scenario) struct Entry<M> {
    pub(in crate::scenario) name: String,
    pub(in crate::scenario) help: String,
    pub(in crate::scenario) is_built_in: bool,
    pub(in crate::scenario) keys: Vec<Declaration>,
    pub(in crate::scenario) read: ValuesReader<M>,
}

impl<M: 'static> Entry<M> {
    pub(in crate::scenario) fn new<K: Parameters>(
        name: &str,
        help: &str,
        keys: K,
        make: impl Fn(K::Values) -> M + Send + Sync + 'static,
    ) -> Entry<M> {
        let ParameterSet { keys, read } = keys.into_set();
        Entry {
            name: name.to_owned(),
            help: help.to_owned(),
            is_built_in: false,
            keys,
            read: Arc::new(move |tables| read(tables).map(&make)),
        }
    }
}

/// The entries of one kind.
#[derive(Clone)]
pub(in crate::scenario) struct Entries<M> {
    /// What messages call such an entry, such as "disk policy".
    pub(in crate::scenario) kind: &'static str,
    pub(in crate::scenario) all: Vec<Entry<M>>,
}

impl<M> Entries<M> {
    pub(in crate::scenario) fn built_in(kind: &'static str, mut all: Vec<Entry<M>>) -> Entries<M> {
        for entry in &mut all {
            entry.is_built_in = true;
        }
        Entries { kind, all }
    }

    pub(in crate::scenario) fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.all.iter().map(|entry| entry.name.as_str())
    }

    /// Whether the entry `name` has `key`.
    pub(in crate::scenario) fn takes(&self, name: &str, key: &str) -> bool {
        let entry = self.all.iter().find(|entry| entry.name == name);
        entry.is_some_and(|entry| entry.keys.iter().any(|own| own.name == key))
    }

    /// Declares the key `name`, whose value chooses one of the entries.
    pub(in crate::scenario) fn choice(&self, name: &str, help: &str) -> Parameter<()> {
        let options: Vec<(&str, ())> = self.names().map(|name| (name, ())).collect();
        if options.is_empty() {
            let why = format!(
                "this command has no {}: one must be registered in Rust",
                self.kind
            );
            return Parameter::new(name, Shape::Choice(Vec::new()), help, move |field| {
                Err(field.error(&why))
            });
        }
        key::choice(name, &options, help)
    }

    /// The keys of all the entries. A table accepts and checks them whichever entry is chosen, so that
    /// one `--set` can switch entries.
    pub(in crate::scenario) fn keys(&self) -> Vec<Declaration> {
        let mut keys: Vec<Declaration> = Vec::new();
        for key in self.all.iter().flat_map(|entry| &entry.keys) {
            let is_same = |other: &Declaration| {
                other.name == key.name && other.shape.describe() == key.shape.describe()
            };
            if !keys.iter().any(is_same) {
                let key = keys.push_mut(key.clone());
                if let Absence::Required = key.absence {
                    key.absence = Absence::Means("required where it is used".to_owned());
                }
            }
        }
        keys
    }

    /// The entry that `field` names. Unless it is built in, it is added to the scenario's `needs`.
    pub(in crate::scenario) fn chosen(
        &self,
        field: &Field<'_>,
        needs: &mut BTreeSet<String>,
    ) -> Result<&Entry<M>, KeyError> {
        let entry = &self.all[field.choice(self.names())?];
        if !entry.is_built_in {
            needs.insert(self.label(entry));
        }
        Ok(entry)
    }

    /// Finds the entry that `key` names in the first of `tables` that has the key. Returns its name,
    /// and what it makes of those tables.
    pub(in crate::scenario) fn read(
        &self,
        key: &str,
        tables: &[&Table<'_>],
        needs: &mut BTreeSet<String>,
    ) -> Result<Option<(String, M)>, KeyError> {
        let Some(field) = tables.iter().find_map(|table| table.get(key)) else {
            return Ok(None);
        };
        let entry = self.chosen(&field, needs)?;
        Ok(Some((entry.name.clone(), (entry.read)(tables)?)))
    }

    /// An entry's name as results store it, such as `policy least-attained`.
    pub(in crate::scenario) fn label(&self, entry: &Entry<M>) -> String {
        format!("{} {}", self.kind, entry.name)
    }
}
