//! A table of a document, read and checked as its keys are declared.

use std::fmt::Display;

use super::Field;
use crate::scenario::declaration::{Absence, Declaration, Reader, Setter};
use crate::scenario::document::{Entry, Node};
use crate::scenario::error::KeyError;

/// A field that is a table.
pub(in crate::scenario) struct Table<'a> {
    pub(super) field: Field<'a>,
    pub(super) entries: &'a [Entry],
}

impl<'a> Table<'a> {
    pub(in crate::scenario) fn get(&self, key: &str) -> Option<Field<'a>> {
        let entry = self.entries.iter().find(|entry| entry.key == key)?;
        Some(self.field_for(key, &entry.node))
    }

    /// A field that has `node` as the value of `key`, such as a default.
    pub(in crate::scenario) fn field_for<'n>(&self, key: &str, node: &'n Node) -> Field<'n>
    where
        'a: 'n,
    {
        let parent: &Field<'n> = &self.field;
        parent.child(key, node, parent.shape.entry(key))
    }

    /// The field under `key`, or an error that it is missing.
    pub(in crate::scenario) fn need(&self, key: &str) -> Result<Field<'a>, KeyError> {
        self.get(key).ok_or_else(|| self.missing(key))
    }

    pub(in crate::scenario) fn declares(&self, key: &str) -> bool {
        self.field.shape.entry(key).is_some()
    }

    pub(in crate::scenario) fn missing(&self, key: &str) -> KeyError {
        self.error(format!("`{key}` is missing"))
    }

    /// Refuses a key that is none of `known`.
    pub(in crate::scenario) fn check_names<'n>(
        &self,
        known: impl Iterator<Item = &'n str> + Clone,
    ) -> Result<(), KeyError> {
        let is_stray = |entry: &&Entry| known.clone().all(|name| name != entry.key);
        let Some(stray) = self.entries.iter().find(is_stray) else {
            return Ok(());
        };
        let message = format!(
            "unknown key `{}`",
            self.field_for(&stray.key, &stray.node).path
        );
        Err(KeyError::new(&stray.key_origin, message).suggest(&stray.key, known))
    }

    /// Refuses a value, or a set of keys, that is not as declared.
    pub(in crate::scenario) fn check_values(&self) -> Result<(), KeyError> {
        let declared = self.field.shape.keys();
        let given = || {
            declared
                .iter()
                .filter_map(|key| Some((key, self.get(&key.name)?)))
        };
        for (key, field) in given() {
            if let Some(other) = key.excludes.iter().find(|other| self.get(other).is_some()) {
                return Err(field.error(format!("it cannot be used together with `{other}`")));
            }
        }
        for (key, field) in given() {
            if let Some(other) = key.needs.iter().find(|other| self.get(other).is_none()) {
                return Err(field.error(format!("it needs `{other}` too")));
            } else if let Some(check) = &key.check {
                check(&field)?;
            }
        }
        let mut required = declared
            .iter()
            .filter(|key| matches!(key.absence, Absence::Required));
        required.try_for_each(|key| self.need(&key.name).map(drop))
    }

    /// What `read` makes of the key's value, or else of its default.
    fn given_or_default<T>(
        &self,
        key: &Declaration,
        read: impl FnOnce(&Field<'_>) -> Result<T, KeyError>,
    ) -> Result<Option<T>, KeyError> {
        match (self.get(&key.name), key.default_node()) {
            (Some(field), _) => read(&field).map(Some),
            (_, Some(default)) => read(&self.field_for(&key.name, &default)).map(Some),
            _ => Ok(None),
        }
    }

    /// The value of a key, or else its default, as the type that it is declared with.
    ///
    /// # Panics
    /// Unless the table declares the key with this type, whether it is given or not.
    pub(in crate::scenario) fn maybe<T: 'static>(&self, name: &str) -> Result<Option<T>, KeyError> {
        let key = self.field.shape.keys().iter().find(|key| key.name == name);
        let reader = key.and_then(|key| key.reader.as_ref()?.downcast_ref::<Reader<T>>());
        let Some((key, read)) = key.zip(reader) else {
            panic!(
                "`{name}` is not declared as a {}",
                std::any::type_name::<T>()
            )
        };
        self.given_or_default(key, &**read)
    }

    /// Like [`maybe`](Self::maybe), for a key that must have a value or a default.
    pub(in crate::scenario) fn value<T: 'static>(&self, name: &str) -> Result<T, KeyError> {
        self.maybe(name)?.ok_or_else(|| self.missing(name))
    }

    /// Passes to `builder` the value or default of every key that is declared to set something in a `B`.
    pub(in crate::scenario) fn configure<B: 'static>(&self, builder: B) -> Result<B, KeyError> {
        self.field
            .shape
            .keys()
            .iter()
            .try_fold(builder, |builder, key| {
                let set = (key.setter.as_ref()).and_then(|set| set.downcast_ref::<Setter<B>>());
                match (set, self.get(&key.name), key.default_node()) {
                    (Some(set), Some(field), _) => set(builder, &field),
                    (Some(set), _, Some(default)) => {
                        set(builder, &self.field_for(&key.name, &default))
                    }
                    _ => Ok(builder),
                }
            })
    }

    /// The checked table under `key`. One that is left out counts as empty, so its keys have their defaults.
    pub(in crate::scenario) fn table(&self, key: &str) -> Result<Table<'a>, KeyError> {
        self.get(key).map_or_else(
            || {
                let field = self.field_for(key, self.field.node);
                Ok(Table {
                    field,
                    entries: &[],
                })
            },
            |field| field.table(),
        )
    }

    /// The entries of the table under `key`, whose names are the user's own, as in `[jobs.NAME]`.
    pub(in crate::scenario) fn named(
        &self,
        key: &str,
    ) -> Result<Vec<(&'a str, Field<'a>)>, KeyError> {
        let table = self.optional(key, Field::open_table)?;
        Ok(table.iter().flat_map(Table::fields).collect())
    }

    /// What `read` makes of the field under `key`, if the key is given. Defaults are not used.
    pub(in crate::scenario) fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Field<'a>) -> Result<T, KeyError>,
    ) -> Result<Option<T>, KeyError> {
        self.get(key).as_ref().map(read).transpose()
    }

    /// If `key` is given, reads it and passes the value to a builder's method. This is for keys
    /// declared with `key::raw`, which [`configure`](Self::configure) cannot read.
    pub(in crate::scenario) fn apply<B, T>(
        &self,
        builder: B,
        key: &str,
        read: impl FnOnce(&Field<'a>) -> Result<T, KeyError>,
        set: impl FnOnce(B, T) -> B,
    ) -> Result<B, KeyError> {
        Ok(match self.optional(key, read)? {
            Some(value) => set(builder, value),
            None => builder,
        })
    }

    pub(in crate::scenario) fn error(&self, why: impl Display) -> KeyError {
        self.field.error(why)
    }

    pub(in crate::scenario) fn keys(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        self.entries.iter().map(|entry| entry.key.as_str())
    }

    pub(in crate::scenario) fn fields(&self) -> impl Iterator<Item = (&'a str, Field<'a>)> {
        self.entries
            .iter()
            .map(|entry| (entry.key.as_str(), self.field_for(&entry.key, &entry.node)))
    }
}
