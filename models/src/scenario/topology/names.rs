//! The nodes of a list that names them only where it uses them.

use std::collections::HashMap;

use super::graph::{Element, Graph, Key};
use crate::input::names::{folded, letters};
use crate::input::{FileError, quoted};

/// A node's id, which is the same for every spelling of its name.
pub(super) fn id_of(name: &str) -> String {
    number_in(name).map_or_else(|| folded(name), |number| number.to_string())
}

pub(super) fn number_in(name: &str) -> Option<u64> {
    name.strip_suffix(".0").unwrap_or(name).parse().ok()
}

/// The nodes seen so far, by id: the order, line and spelling of each one's first appearance.
#[derive(Default)]
pub(super) struct Names(HashMap<String, (usize, usize, String)>);

impl Names {
    /// Notes a use of `name`, and returns the node's id.
    pub(super) fn add(&mut self, name: &str, line: usize) -> Result<String, FileError> {
        let count = |marks: [char; 3]| name.matches(marks).count();
        if count(['(', '[', '{']) != count([')', ']', '}']) {
            let why = format!(
                "the brackets of {} do not close: put each name in quotes",
                quoted(name)
            );
            return Err(FileError::at(line, why));
        } else if name.len() > 1 && name.chars().all(|mark| "<-=>".contains(mark)) {
            let why = format!(
                "{} is not a node: give only the two ends of each link",
                quoted(name)
            );
            return Err(FileError::at(line, why));
        }
        let (id, order) = (id_of(name), self.0.len());
        self.0
            .entry(id.clone())
            .or_insert_with(|| (order, line, name.to_owned()));
        Ok(id)
    }

    /// Adds the nodes to `graph`: in numerical order if all are numbers, and otherwise in order of appearance.
    pub(super) fn add_to(self, graph: &mut Graph) -> Result<(), FileError> {
        let are_numbered = self.0.keys().all(|id| number_in(id).is_some());
        let mut nodes: Vec<_> = self.0.into_iter().collect();
        nodes.sort_by_key(|(id, (order, ..))| (number_in(id).filter(|_| are_numbered), *order));
        let mut spellings = HashMap::new();
        for (id, (_, line, name)) in nodes {
            // Punctuation tells `10.1.11` from `10.11.1`, but between words it is likelier a slip.
            if !id.contains(|mark: char| mark.is_ascii_digit())
                && let Some(other) = spellings.insert(letters(&id), quoted(&name))
            {
                let name = quoted(&name);
                graph.warnings.push(format!(
                    "{other} and {name}, on line {line}, are taken for two nodes"
                ));
            }
            let label = if are_numbered { "" } else { &name };
            graph.add_node(Element::at(line).with(Key::Id, &id).with(Key::Label, label))?;
        }
        Ok(())
    }
}
