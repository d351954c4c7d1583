//! A scenario at every point of its sweep.

use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;

use sojourn::{ExperimentError, Point, Sweep, SweepReport};

use super::context::Context;
use super::document::Node;
use super::error::KeyError;
use super::field::Field;
use super::sweep::{Design, Level};
use super::{Registry, Scenario};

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
    pub(super) fn read(
        root: &Node,
        registry: &Registry,
        context: &Context,
    ) -> Result<Study, KeyError> {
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
            Scenario::read(&changed, registry, context)
        };
        let blamed = whole.need("sweep")?;
        let points = sweep
            .points()
            .map_err(|error| blamed.error(error))?
            .into_iter();
        let points = points.map(|point| {
            load(&point)
                .map_err(|error| error.at_point(&point))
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

    /// The other files that any point's scenario reads.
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
        let has_same_values = |(own, _): &&(Point, Scenario)| own.values().eq(point.values());
        &self
            .points
            .get(point.number())
            .filter(has_same_values)
            .expect("the point is of this study")
            .1
    }

    /// Runs every point.
    pub fn run(&self) -> Result<SweepReport, ExperimentError> {
        self.sweep.run(|point| self.at(point).experiment())
    }
}
