//! The keys of a model as a flat list: for the comments of a new file, for descriptions, and for the manual.

use super::declaration::{Absence, Declaration, Shape};
use super::document::{Node, Value, dotted};

/// One key. In its path, `*` is a name of the user's and `[]` an item of a list.
pub(super) struct KeyDoc<'a> {
    pub(super) path: String,
    key: &'a Declaration,
    shape: &'a Shape,
}

impl KeyDoc<'_> {
    pub(super) fn help(&self) -> String {
        let help = &self.key.help;
        let values = match self.shape {
            Shape::Choice(names) if names.len() > 1 => format!(" One of {}.", names.join(", ")),
            Shape::DrawnTime { .. } | Shape::DrawnNumber => {
                " A constant or a distribution.".to_owned()
            }
            _ => (self.key.unit.as_ref()).map_or_else(String::new, |unit| format!(" In {unit}.")),
        };
        let default = match &self.key.absence {
            Absence::Default(value) => format!(" The default is {value}."),
            _ => String::new(),
        };
        format!("{help}.{values}{default}")
    }

    fn fits(&self, segments: &[String]) -> bool {
        self.path.split('.').count() == segments.len()
            && self.path.split('.').zip(segments).all(|(known, segment)| {
                known == segment
                    || known == "*"
                    || known == "[]" && segment.parse::<usize>().is_ok()
            })
    }

    fn is_under(&self, table: &str) -> bool {
        (self.path.strip_prefix(table)).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    }

    fn row(&self) -> String {
        let default = match &self.key.absence {
            Absence::Required => "required".to_owned(),
            Absence::Default(value) => format!("`{value}`"),
            Absence::Means(meaning) => meaning.clone(),
            Absence::Inherited => String::new(),
        };
        let mut values = self.shape.describe();
        values.extend(self.key.unit.as_ref().map(|unit| format!(" {unit}")));
        let path = format!("`{}`", self.path.replace('*', "NAME").replace(".[]", "[]"));
        let cells = [&path, &values, &self.key.help, &default].map(|cell| cell.replace('|', "\\|"));
        format!("| {} |\n", cells.join(" | ")).replace("|  |", "| |")
    }
}

/// The keys of one model.
pub(super) struct Reference<'a>(Vec<KeyDoc<'a>>);

impl<'a> Reference<'a> {
    pub(super) fn of(keys: &'a [Declaration]) -> Reference<'a> {
        let mut reference = Reference(Vec::new());
        for key in keys {
            reference.add(key.name.clone(), key, &key.shape);
        }
        reference
    }

    fn add(&mut self, path: String, key: &'a Declaration, shape: &'a Shape) {
        if let Shape::Named(value) = shape {
            return self.add(format!("{path}.*"), key, value);
        }
        // A key without help, as most tables are, gets no line of its own. The keys under it do.
        if !key.help.is_empty() {
            let path = path.clone();
            self.0.push(KeyDoc { path, key, shape });
        }
        let in_items = shape.item().map_or(&[][..], Shape::keys);
        for (segment, keys) in [("", shape.keys()), (".[]", in_items)] {
            for key in keys {
                self.add(format!("{path}{segment}.{}", key.name), key, &key.shape);
            }
        }
    }

    pub(super) fn find(&self, segments: &[String]) -> Option<&KeyDoc<'a>> {
        self.0.iter().find(|line| line.fits(segments))
    }

    /// A Markdown table of the keys under `tables`, or of all keys. Inherited keys are left out. `None`
    /// if one of `tables` has no keys.
    pub(super) fn markdown(&self, tables: &[&str]) -> Option<String> {
        let has_keys = |table: &&str| self.0.iter().any(|line| line.is_under(table));
        let is_wanted = |line: &&KeyDoc<'_>| {
            !matches!(line.key.absence, Absence::Inherited)
                && (tables.is_empty() || tables.iter().any(|table| line.is_under(table)))
        };
        let rows: String = self.0.iter().filter(is_wanted).map(KeyDoc::row).collect();
        (tables.iter().all(has_keys)).then(|| {
            format!("| Key | Value | Meaning | Default |\n| --- | --- | --- | --- |\n{rows}")
        })
    }

    pub(super) fn keys(&self, root: &Node) -> Vec<Key> {
        let key = |(segments, node): (Vec<String>, &Node)| Key {
            path: dotted(&segments),
            value: node.to_string(),
            // An item of a list, or a part of a level, means what the whole does.
            meaning: (1..=segments.len())
                .rev()
                .find_map(|depth| self.find(&segments[..depth]))
                .map(KeyDoc::help)
                .unwrap_or_default(),
        };
        values(root, Vec::new()).into_iter().map(key).collect()
    }

    pub(super) fn unused(&self, root: &Node) -> impl Iterator<Item = &KeyDoc<'a>> {
        let used: Vec<Vec<String>> = values(root, Vec::new())
            .into_iter()
            .map(|(segments, _)| segments)
            .collect();
        self.0
            .iter()
            .filter(|line| !matches!(line.shape, Shape::Table(_)))
            .filter(move |line| !used.iter().any(|segments| line.fits(segments)))
    }
}

/// The leaves under `node`, with their paths: every value that is not a table or a list of tables.
pub(super) fn values(node: &Node, segments: Vec<String>) -> Vec<(Vec<String>, &Node)> {
    let below = |segment: String, child| values(child, [segments.clone(), vec![segment]].concat());
    match &node.value {
        Value::Table(entries) => entries
            .iter()
            .flat_map(|entry| below(entry.key.clone(), &entry.node))
            .collect(),
        Value::List(items) if items.iter().any(|item| !item.entries().is_empty()) => items
            .iter()
            .enumerate()
            .flat_map(|(index, item)| below(index.to_string(), item))
            .collect(),
        _ => vec![(segments, node)],
    }
}

/// A key that a scenario sets; see [`Source::keys`](super::Source::keys).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Key {
    /// The dotted path, as [`Source::set`](super::Source::set) takes it.
    pub path: String,
    /// The value, in TOML.
    pub value: String,
    /// What the key means, in a sentence or two.
    pub meaning: String,
}
