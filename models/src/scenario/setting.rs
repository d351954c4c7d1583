//! Changes to a scenario, as a command line gives them.

use sojourn::Sweep;

use super::document::{Node, Value, dotted};
use super::error::{KeyError, Origin};
use super::ranges::{expand_range, range};
use super::{Registry, letter_case};

/// No scenario nests nearly this deep.
const LONGEST_PATH: usize = 16;

/// A change to one key: a new value, or `None` to remove the key.
#[derive(Clone)]
pub(super) struct Setting {
    pub(super) segments: Vec<String>,
    pub(super) value: Option<Node>,
    pub(super) origin: Origin,
}

impl Setting {
    /// The most values that all the factors of a sweep may have together.
    pub(super) const MOST_VALUES: usize = 3 * Sweep::MOST_POINTS;

    /// Reads `KEY=VALUE`.
    pub(super) fn parse(text: &str) -> Result<Setting, KeyError> {
        let origin = Origin::Setting(text.into());
        let (segments, value) = key_and_value(text).ok_or_else(|| {
            KeyError::new(
                &origin,
                "a setting is KEY=VALUE, such as `run.duration=10min`",
            )
        })?;
        Ok(Setting {
            segments,
            value: (!value.is_empty()).then(|| Node::from_text(value, &origin)),
            origin,
        })
    }

    /// Reads `KEY=A,B,C`, whose value becomes a list.
    pub(super) fn parse_list(text: &str) -> Result<Setting, KeyError> {
        let origin = Origin::Setting(text.into());
        let malformed =
            || KeyError::new(&origin, "a factor is KEY=A,B,C, such as `cpu.count=1,2,4`");
        let (segments, values) = key_and_value(text)
            .filter(|(_, values)| !values.is_empty())
            .ok_or_else(malformed)?;
        let mut items = Vec::new();
        for item in split_outside_brackets(values, ',')
            .into_iter()
            .map(str::trim)
        {
            if items.len() > Setting::MOST_VALUES {
                let why = format!("it is over the limit of {} points", Sweep::MOST_POINTS);
                return Err(KeyError::new(&origin, why));
            }
            match range(item) {
                _ if item.is_empty() => {
                    return Err(malformed().help("\"\" is the value that leaves a key out"));
                }
                Some(numbers) => {
                    items.extend(numbers.map_err(|why| KeyError::new(&origin, why))?.map(
                        |number| Node {
                            value: Value::Whole(number.into()),
                            origin: origin.clone(),
                        },
                    ))
                }
                None => match expand_range(item) {
                    Some(values) => {
                        let values = values.map_err(|why| KeyError::new(&origin, why))?;
                        items.extend(values.iter().map(|value| Node::from_text(value, &origin)));
                    }
                    None => items.push(Node::from_text(item, &origin)),
                },
            }
        }
        Ok(Setting {
            segments,
            value: Some(Node {
                value: Value::List(items),
                origin: origin.clone(),
            }),
            origin,
        })
    }

    pub(super) fn key(&self) -> String {
        dotted(&self.segments)
    }

    pub(super) fn apply(&self, root: &mut Node) -> Result<(), KeyError> {
        match &self.value {
            Some(value) => {
                let mut value = value.clone();
                let models = Registry::built_in().shapes();
                letter_case::lowercase_keys(&mut value, &mut self.segments.clone(), models)?;
                root.put(&self.segments, value)
            }
            None => root.remove(&self.segments, &self.origin),
        }
    }
}

fn key_and_value(text: &str) -> Option<(Vec<String>, &str)> {
    let key = split_outside_brackets(text, '=')[0];
    let mut segments = segments(key)?;
    letter_case::lowercase_path(&mut segments, Registry::built_in().shapes());
    Some((segments, text.get(key.len() + 1..)?.trim()))
}

/// The segments of a dotted path. A segment that has a dot in it is written in quotes.
pub(super) fn segments(path: &str) -> Option<Vec<String>> {
    let segment = |segment: &str| match Node::from_text(segment.trim(), &Origin::WholeFile).value {
        Value::Text(text) => Some(text).filter(|text| !text.is_empty()),
        _ => Some(segment.trim().to_owned()),
    };
    let segments: Vec<String> = split_outside_brackets(path, '.')
        .into_iter()
        .map(segment)
        .collect::<Option<_>>()?;
    (segments.len() <= LONGEST_PATH).then_some(segments)
}

/// Splits `text` at each `separator` that is outside brackets and quotes.
fn split_outside_brackets(text: &str, separator: char) -> Vec<&str> {
    let (mut depth, mut is_quoted, mut is_escaped) = (0_usize, false, false);
    let is_cut = |character: char| {
        match character {
            _ if std::mem::take(&mut is_escaped) => {}
            '\\' if is_quoted => is_escaped = true,
            '"' => is_quoted = !is_quoted,
            '(' | '[' | '{' if !is_quoted => depth += 1,
            ')' | ']' | '}' if !is_quoted => depth = depth.saturating_sub(1),
            _ => {}
        }
        character == separator && depth == 0 && !is_quoted
    };
    text.split(is_cut).collect()
}
