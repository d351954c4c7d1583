//! Declared keys may be written in any letter case, and are put in lower case before they are read.
//!
//! Names that the user chooses, such as that of a class of jobs, stay as they are.

use std::collections::HashSet;

use super::declaration::Shape;
use super::document::{self, Entry, Node, Value};
use super::error::KeyError;

/// The most keys in one table. Lookups are linear, so a million would take minutes.
const MOST_KEYS: usize = 20_000;

/// Parses a scenario, with the keys that `models` declare in lower case.
pub(super) fn parse(text: &str, models: &[Shape]) -> Result<Node, KeyError> {
    let mut root = document::parse(text)?;
    lowercase_keys(&mut root, &mut Vec::new(), models)?;
    Ok(root)
}

/// Puts in lower case the declared keys under `node`, whose own path is `segments`. It refuses a table
/// that has too many keys, or one key in two spellings.
pub(super) fn lowercase_keys(
    node: &mut Node,
    segments: &mut Vec<String>,
    models: &[Shape],
) -> Result<(), KeyError> {
    match &mut node.value {
        Value::Table(entries) if entries.len() > MOST_KEYS => {
            let why = format!("the table is over the limit of {MOST_KEYS} keys");
            return Err(KeyError::new(&entries[MOST_KEYS].key_origin, why));
        }
        Value::Table(entries) => {
            let mut seen = HashSet::new();
            for Entry {
                key,
                key_origin,
                node,
            } in entries
            {
                segments.push(std::mem::take(key));
                lowercase_path(segments, models);
                lowercase_keys(node, segments, models)?;
                *key = segments.pop().unwrap_or_default();
                if !seen.insert(&*key) {
                    let why = format!("`{key}` is there already, in another letter case");
                    return Err(KeyError::new(key_origin, why));
                }
            }
        }
        Value::List(items) => {
            segments.push("0".to_owned());
            items
                .iter_mut()
                .try_for_each(|item| lowercase_keys(item, segments, models))?;
            segments.pop();
        }
        _ => {}
    }
    Ok(())
}

/// Puts in lower case each segment of a path that one of the `models` declares as a key.
pub(super) fn lowercase_path(segments: &mut [String], models: &[Shape]) {
    if !segments
        .iter()
        .any(|segment| segment.contains(|letter: char| letter.is_ascii_uppercase()))
    {
        return;
    }
    let mut shapes: Vec<&Shape> = models.iter().collect();
    for segment in segments {
        let mut keys = shapes.iter().flat_map(|shape| shape.keys());
        if keys.any(|key| key.name.eq_ignore_ascii_case(segment)) {
            segment.make_ascii_lowercase();
        }
        let is_index = segment.parse::<usize>().is_ok();
        let below = shapes
            .iter()
            .flat_map(|shape| [shape.entry(segment), shape.item().filter(|_| is_index)]);
        shapes = below.flatten().collect();
    }
}
