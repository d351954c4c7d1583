//! The `[sweep]` table.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::PathBuf;
use std::sync::LazyLock;

use sojourn::{Chart, ExperimentError, Point, Sweep, SweepReport};

use super::declaration::{Shape, declare};
use super::document::{Node, Value};
use super::error::KeyError;
use super::field::Field;
use super::setting::{self, Setting, dotted};
use super::{Context, Registry, Scenario, key, ranges, reference};

const MOST_FACTORS: usize = 100;

pub(super) static SWEEP: LazyLock<Shape> = LazyLock::new(|| {
    let by_key = || Shape::named(Shape::Any);
    let chart = declare![
        key::text("title", "The heading of a chart on the sweep's page").otherwise(""),
        key::texts("metrics", "What the chart shows"),
        key::text("along", "The factor on its horizontal axis").otherwise(""),
        key::text("lines", "The factor that has a line for each value").otherwise(""),
        key::raw("at", by_key(), "Where another factor stands").otherwise(""),
    ];
    Shape::Table(declare![
        key::raw(
            "vary",
            by_key(),
            "The values that `sojourn sweep` gives this key, or levels of the form { label, set }"
        )
        .otherwise(""),
        key::texts("metrics", "The metrics that a sweep keeps")
            .otherwise("the main ones")
            .sets(Sweep::metrics),
        key::list_of_tables("charts", chart).otherwise(""),
    ])
});

/// A level that sets any number of keys.
static NAMED_LEVEL: LazyLock<Shape> = LazyLock::new(|| {
    Shape::Table(declare![
        key::raw("label", Shape::Any, "What it is called"),
        key::raw("set", Shape::named(Shape::Any), "The keys that it sets").otherwise(""),
    ])
});

/// One value of a factor.
#[derive(Clone)]
struct Level {
    label: String,
    /// As it is written.
    node: Node,
    settings: Vec<Setting>,
}

struct Factor {
    name: String,
    levels: Vec<Level>,
}

#[derive(Default)]
pub(super) struct Design {
    factors: Vec<Factor>,
    sweep: Sweep,
}

fn label(node: &Node) -> String {
    match &node.value {
        Value::Text(text) => text.clone(),
        _ => node.to_string(),
    }
}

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
        let mut steps = [
            above,
            &setting::steps(key).ok_or_else(|| value.error("this is not a dotted path"))?,
        ]
        .concat();
        reference::respell(&mut steps, Registry::built_in().shapes());
        match value.value() {
            Value::Table(_) => found.extend(leaves(&value, &steps)?),
            _ => found.push((steps, value)),
        }
    }
    Ok(found)
}

/// Empty text leaves the key out.
fn setting(steps: Vec<String>, node: &Node) -> Setting {
    let is_empty = matches!(&node.value, Value::Text(text) if text.is_empty());
    Setting {
        steps,
        value: (!is_empty).then(|| node.clone()),
        origin: node.origin.clone(),
    }
}

impl Level {
    fn plain(steps: &[String], node: Node) -> Level {
        Level {
            label: label(&node),
            settings: vec![setting(steps.to_vec(), &node)],
            node,
        }
    }

    fn read(steps: &[String], field: &Field<'_>) -> Result<Level, KeyError> {
        if !is_named(field.node()) {
            return Ok(Level::plain(steps, field.node().clone()));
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
                .map(|(steps, value)| setting(steps, value.node()))
                .collect(),
        })
    }

    /// Passes over a key that is to be left out and is not there. Returns what it did.
    fn apply(&self, root: &mut Node) -> Result<Vec<Setting>, KeyError> {
        let mut done = Vec::new();
        for setting in &self.settings {
            match setting.apply(root) {
                Ok(()) => done.push(setting.clone()),
                Err(fault) if setting.value.is_some() => return Err(fault),
                Err(_) => {}
            }
        }
        Ok(done)
    }
}

impl Factor {
    fn read(steps: &[String], field: &Field<'_>) -> Result<Factor, KeyError> {
        if steps[0] == "sweep" {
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
                    .map(|number| Level::plain(steps, node(number)))
                    .collect()
            }
            None => field
                .list()?
                .iter()
                .map(|level| Level::read(steps, level))
                .collect::<Result<_, KeyError>>()?,
        };
        let mut seen = HashSet::new();
        match levels.iter().find(|level| !seen.insert(&level.label)) {
            Some(twice) => Err(field.error(format!("it has the value `{}` twice", twice.label))),
            None if levels.is_empty() => Err(field.error("it needs at least one value")),
            None => Ok(Factor {
                name: dotted(steps),
                levels,
            }),
        }
    }

    /// The level that `node` names, or else a new one if its levels are plain values.
    fn level_for(&self, steps: &[String], node: &Node) -> Result<Level, KeyError> {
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
            None => Ok(Level::plain(steps, node.clone())),
        }
    }
}

impl Design {
    pub(super) fn read(field: &Field<'_>) -> Result<Design, KeyError> {
        let table = field.clone().declared_as(&SWEEP).table()?;
        let (mut design, mut levels) = (Design::default(), 0);
        for (steps, values) in table
            .optional("vary", |vary| leaves(vary, &[]))?
            .unwrap_or_default()
        {
            let factor = Factor::read(&steps, &values)?;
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

    /// That of a whole scenario. If it has a fault, loading the scenario will say so.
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
            let fault = blamed
                .error(format!("the sweep does not vary `{name}`"))
                .suggest(name, names.clone());
            if names.any(|known| known == name) {
                Ok(name.to_owned())
            } else {
                Err(fault)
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
        fixed.iter().try_fold(chart, |chart, (steps, value)| {
            Ok(chart.at(known(&dotted(steps), value)?, label(value.node())))
        })
    }
}

/// Makes `setting`, whose value is a list, a factor of the sweep. Returns the plain setting that did it.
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
            *item = factor.level_for(&setting.steps, item)?.node;
        }
    }
    let plain = Setting {
        steps: vec!["sweep".to_owned(), "vary".to_owned(), setting.key()],
        value,
        origin: setting.origin.clone(),
    };
    plain.apply(root).map(|()| plain)
}

/// Carries out `setting`. If its key is a factor of the sweep, that stays at this value. Returns the plain settings that did it.
pub(super) fn set(root: &mut Node, setting: Setting) -> Result<Vec<Setting>, KeyError> {
    let factor = Design::of(root)
        .factors
        .into_iter()
        .find(|factor| factor.name == setting.key());
    let Some((factor, value)) = factor.zip(setting.value.clone()) else {
        return setting.apply(root).map(|()| vec![setting]);
    };
    let mut done = factor.level_for(&setting.steps, &value)?.apply(root)?;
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

/// A scenario at every point of its `[sweep]`, each checked; see [`Source::load_study`](super::Source::load_study).
///
/// ```
/// use sojourn_models::scenario::Source;
///
/// let source = Source::built_in("remote-request").unwrap().vary("run.duration=1min,2min");
/// let results = source.load_study()?.run()?;
/// assert_eq!(results.at(&["2min"]).unwrap()["node.0.remote_work"], 30.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Study {
    sweep: Sweep,
    points: Vec<(Point, Scenario)>,
}

impl Study {
    pub(super) fn read(root: &Node, context: &Context) -> Result<Study, KeyError> {
        let whole = Field::root(root).open_table()?;
        let Design { factors, sweep } = whole.optional("sweep", Design::read)?.unwrap_or_default();
        if factors.is_empty() {
            return Err(whole
                .error("there is nothing to vary")
                .help("add `--vary KEY=A,B,C`, or a table `[sweep.vary]`"));
        }
        let mut base = root.clone();
        base.remove(&["sweep".to_owned()], &root.origin)?;
        let by_label = factors.iter().map(|factor| {
            factor
                .levels
                .iter()
                .map(|level| (level.label.as_str(), level))
                .collect()
        });
        let levels: Vec<HashMap<&str, &Level>> = by_label.collect();
        let load = |point: &Point| {
            let mut changed = base.clone();
            for (levels, (_, label)) in levels.iter().zip(point.values()) {
                levels[label].apply(&mut changed)?;
            }
            Scenario::read(&changed, context)
        };
        let blamed = whole.need("sweep")?;
        let points = sweep
            .points()
            .map_err(|error| blamed.error(error))?
            .into_iter();
        let points = points.map(|point| {
            load(&point)
                .map_err(|fault| fault.at_point(&point))
                .map(|scenario| (point, scenario))
        });
        Ok(Study {
            points: points.collect::<Result<_, KeyError>>()?,
            sweep,
        })
    }

    /// Each point with its scenario. There is at least one.
    pub fn points(&self) -> &[(Point, Scenario)] {
        &self.points
    }

    /// The other files that any of them reads.
    pub fn inputs(&self) -> Vec<PathBuf> {
        let inputs: BTreeSet<&PathBuf> = self
            .points
            .iter()
            .flat_map(|(_, scenario)| scenario.inputs())
            .collect();
        inputs.into_iter().cloned().collect()
    }

    /// Its sweep, to which threads, a journal or a progress report can be added.
    pub fn sweep(&self) -> Sweep {
        self.sweep.clone()
    }

    /// The scenario at a point of its sweep.
    ///
    /// # Panics
    /// If the point is of another sweep.
    #[track_caller]
    pub fn at(&self, point: &Point) -> &Scenario {
        let is_it = |(own, _): &&(Point, Scenario)| own.values().eq(point.values());
        &self
            .points
            .get(point.number())
            .filter(is_it)
            .expect("the point is of this study")
            .1
    }

    /// Runs every point.
    pub fn run(&self) -> Result<SweepReport, ExperimentError> {
        self.sweep.run(|point| self.at(point).experiment())
    }
}
