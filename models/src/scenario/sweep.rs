//! The `[sweep]` table, and the settings that change a sweep's factors.

use std::collections::HashSet;

use sojourn::{Chart, Sweep};

use super::document::{Node, Value, dotted};
use super::error::KeyError;
use super::field::Field;
use super::setting::{self, Setting};
use super::sweep_keys::{NAMED_LEVEL, SWEEP};
use super::{Registry, letter_case, ranges};

const MOST_FACTORS: usize = 100;

/// One value of a factor.
#[derive(Clone)]
pub(super) struct Level {
    pub(super) label: String,
    /// The level as it is written in the scenario.
    node: Node,
    settings: Vec<Setting>,
}

pub(super) struct Factor {
    name: String,
    pub(super) levels: Vec<Level>,
}

/// The factors of a sweep, with the `Sweep` that runs them.
#[derive(Default)]
pub(super) struct Design {
    pub(super) factors: Vec<Factor>,
    pub(super) sweep: Sweep,
}

fn label(node: &Node) -> String {
    match &node.value {
        Value::Text(text) => text.clone(),
        _ => node.to_string(),
    }
}

/// Whether a level has the form `{ label, set }`, rather than being a plain value.
fn is_named(level: &Node) -> bool {
    level
        .entries()
        .iter()
        .any(|entry| entry.key == "label" || entry.key == "set")
}

/// The values under `field` with their paths, whether a dotted key is in quotes or not.
fn leaves<'a>(
    field: &Field<'a>,
    above: &[String],
) -> Result<Vec<(Vec<String>, Field<'a>)>, KeyError> {
    let mut found = Vec::new();
    for (key, value) in field.open_table()?.fields() {
        let mut segments = [
            above,
            &setting::segments(key).ok_or_else(|| value.error("this is not a dotted path"))?,
        ]
        .concat();
        letter_case::lowercase_path(&mut segments, Registry::built_in().shapes());
        match value.value() {
            Value::Table(_) => found.extend(leaves(&value, &segments)?),
            _ => found.push((segments, value)),
        }
    }
    Ok(found)
}

/// The setting of the key at `segments` to `node`. An empty string removes the key.
fn setting(segments: Vec<String>, node: &Node) -> Setting {
    let is_empty = matches!(&node.value, Value::Text(text) if text.is_empty());
    Setting {
        segments,
        value: (!is_empty).then(|| node.clone()),
        origin: node.origin.clone(),
    }
}

impl Level {
    fn plain(segments: &[String], node: Node) -> Level {
        Level {
            label: label(&node),
            settings: vec![setting(segments.to_vec(), &node)],
            node,
        }
    }

    fn read(segments: &[String], field: &Field<'_>) -> Result<Level, KeyError> {
        if !is_named(field.node()) {
            return Ok(Level::plain(segments, field.node().clone()));
        }
        let table = field.clone().declared_as(&NAMED_LEVEL).table()?;
        let settings = table
            .optional("set", |set| leaves(set, &[]))?
            .unwrap_or_default();
        Ok(Level {
            label: label(table.need("label")?.node()),
            node: field.node().clone(),
            settings: settings
                .into_iter()
                .map(|(segments, value)| setting(segments, value.node()))
                .collect(),
        })
    }

    /// Applies the level's settings, and returns those that changed something. Removing a key that is
    /// not there is no error.
    pub(super) fn apply(&self, root: &mut Node) -> Result<Vec<Setting>, KeyError> {
        let mut done = Vec::new();
        for setting in &self.settings {
            match setting.apply(root) {
                Ok(()) => done.push(setting.clone()),
                Err(error) if setting.value.is_some() => return Err(error),
                Err(_) => {}
            }
        }
        Ok(done)
    }
}

impl Factor {
    fn read(segments: &[String], field: &Field<'_>) -> Result<Factor, KeyError> {
        if segments[0] == "sweep" {
            return Err(field.error("a sweep cannot vary itself"));
        }
        let levels: Vec<Level> = match field.text().ok().and_then(ranges::range) {
            Some(numbers) => {
                let node = |number: i64| Node {
                    value: Value::Whole(number.into()),
                    origin: field.node().origin.clone(),
                };
                numbers
                    .map_err(|why| field.error(why))?
                    .map(|number| Level::plain(segments, node(number)))
                    .collect()
            }
            None => field
                .list()?
                .iter()
                .map(|level| Level::read(segments, level))
                .collect::<Result<_, KeyError>>()?,
        };
        let mut seen = HashSet::new();
        match levels.iter().find(|level| !seen.insert(&level.label)) {
            Some(twice) => Err(field.error(format!("it has the value `{}` twice", twice.label))),
            None if levels.is_empty() => Err(field.error("it needs at least one value")),
            None => Ok(Factor {
                name: dotted(segments),
                levels,
            }),
        }
    }

    /// The level that `node` names, or else a new one if its levels are plain values.
    fn level_for(&self, segments: &[String], node: &Node) -> Result<Level, KeyError> {
        let wanted = label(node);
        match self.levels.iter().find(|level| level.label == wanted) {
            Some(level) => Ok(level.clone()),
            None if self.levels.iter().all(|level| is_named(&level.node)) => {
                let labels = self.levels.iter().map(|level| level.label.as_str());
                Err(KeyError::new(
                    &node.origin,
                    format!("`{}` has no level `{wanted}`", self.name),
                )
                .suggest(&wanted, labels))
            }
            None => Ok(Level::plain(segments, node.clone())),
        }
    }
}

impl Design {
    pub(super) fn read(field: &Field<'_>) -> Result<Design, KeyError> {
        let table = field.clone().declared_as(&SWEEP).table()?;
        let (mut design, mut levels) = (Design::default(), 0);
        for (segments, values) in table
            .optional("vary", |vary| leaves(vary, &[]))?
            .unwrap_or_default()
        {
            let factor = Factor::read(&segments, &values)?;
            // A sweep that is too large can still be narrowed by a setting, but its ranges must fit in memory.
            levels += factor.levels.len();
            if levels > Setting::MOST_VALUES || design.factors.len() == MOST_FACTORS {
                return Err(values.error(format!(
                    "the sweep is over the limit of {} points or {MOST_FACTORS} factors",
                    Sweep::MOST_POINTS
                )));
            }
            design.sweep = design
                .sweep
                .vary(&factor.name, factor.levels.iter().map(|level| &level.label));
            match design
                .factors
                .iter_mut()
                .find(|known| known.name == factor.name)
            {
                Some(known) => *known = factor,
                None => design.factors.push(factor),
            }
        }
        for chart in table.optional("charts", Field::list)?.unwrap_or_default() {
            let chart = design.chart(&chart)?;
            design.sweep = design.sweep.chart(chart);
        }
        design.sweep = table.configure(design.sweep)?;
        Ok(design)
    }

    /// The design in a whole scenario. A mistake in it gives an empty one, and is reported when the scenario is loaded.
    fn of(root: &Node) -> Design {
        let sweep = Field::root(root)
            .open_table()
            .ok()
            .and_then(|root| root.get("sweep"));
        sweep
            .and_then(|sweep| Design::read(&sweep).ok())
            .unwrap_or_default()
    }

    fn chart(&self, field: &Field<'_>) -> Result<Chart, KeyError> {
        let table = field.table()?;
        let known = |name: &str, blamed: &Field<'_>| {
            let mut names = self.factors.iter().map(|factor| factor.name.as_str());
            let error = blamed
                .error(format!("the sweep does not vary `{name}`"))
                .suggest(name, names.clone());
            if names.any(|known| known == name) {
                Ok(name.to_owned())
            } else {
                Err(error)
            }
        };
        let chart = Chart::new(
            table.optional("title", Field::text)?.unwrap_or_default(),
            table.need("metrics")?.texts()?,
        );
        let chart = table.apply(
            chart,
            "along",
            |name| known(name.text()?, name),
            Chart::along,
        )?;
        let chart = table.apply(
            chart,
            "lines",
            |name| known(name.text()?, name),
            Chart::lines,
        )?;
        let fixed = table
            .optional("at", |at| leaves(at, &[]))?
            .unwrap_or_default();
        fixed.iter().try_fold(chart, |chart, (segments, value)| {
            Ok(chart.at(known(&dotted(segments), value)?, label(value.node())))
        })
    }
}

/// Makes `setting`, whose value is a list, a factor of the sweep. Returns the setting under
/// `sweep.vary` that this comes to.
pub(super) fn vary(root: &mut Node, setting: &Setting) -> Result<Setting, KeyError> {
    let mut value = setting.value.clone();
    let factor = Design::of(root)
        .factors
        .into_iter()
        .find(|factor| factor.name == setting.key());
    if let (
        Some(factor),
        Some(Node {
            value: Value::List(items),
            ..
        }),
    ) = (factor, &mut value)
    {
        for item in items {
            *item = factor.level_for(&setting.segments, item)?.node;
        }
    }
    let plain = Setting {
        segments: vec!["sweep".to_owned(), "vary".to_owned(), setting.key()],
        value,
        origin: setting.origin.clone(),
    };
    plain.apply(root).map(|()| plain)
}

/// Applies `setting`. If its key is a factor of the sweep, the factor keeps only this value. Returns
/// the settings that this comes to.
pub(super) fn set(root: &mut Node, setting: Setting) -> Result<Vec<Setting>, KeyError> {
    let factor = Design::of(root)
        .factors
        .into_iter()
        .find(|factor| factor.name == setting.key());
    let Some((factor, value)) = factor.zip(setting.value.clone()) else {
        return setting.apply(root).map(|()| vec![setting]);
    };
    let mut done = factor.level_for(&setting.segments, &value)?.apply(root)?;
    let only = Node {
        origin: value.origin.clone(),
        value: Value::List(vec![value]),
    };
    done.push(vary(
        root,
        &Setting {
            value: Some(only),
            ..setting
        },
    )?);
    Ok(done)
}
