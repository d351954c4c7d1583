//! What `run`, `sweep`, `compare` and `merge` have in common: scenarios in, results out.

use std::collections::BTreeSet;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use sojourn::{Comparison, Experiment, ExperimentError, Point, Recipe, Report, Results, Spread};
use sojourn_models::scenario::{Scenario, Study};

use crate::failure::Failure;
use crate::input::Input;
use crate::progress;

/// With more, some verdicts would be wrong by chance alone, and a sweep serves better.
const MOST_ALTERNATIVES: usize = 100;

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Verb {
    Run,
    Sweep,
    Find,
    /// Of whole scenarios, or of the points of their sweeps.
    CompareScenarios,
    ComparePoints,
}

/// All that a shard keeps, so that it can be merged.
#[derive(Serialize, Deserialize)]
pub(crate) struct Invocation {
    pub(crate) verb: Verb,
    pub(crate) command: String,
    pub(crate) recipes: Vec<Recipe>,
}

/// A command whose scenarios have been checked.
pub(crate) struct Job {
    pub(crate) invocation: Invocation,
    /// Each with the name that it has as an alternative.
    pub(crate) scenarios: Vec<(String, Scenario)>,
    study: Option<Study>,
    /// The other files that they read.
    pub(crate) inputs: Vec<PathBuf>,
    pub(crate) fingerprint: String,
}

/// How to carry a job out.
#[derive(Default)]
pub(crate) struct RunOptions {
    pub(crate) spread: Spread,
    pub(crate) threads: Option<usize>,
    pub(crate) partitions: usize,
    pub(crate) journal: Option<PathBuf>,
    pub(crate) is_quiet: bool,
    /// To put beside the results of a single run.
    pub(crate) theory: Option<Report>,
    /// Of a search.
    pub(crate) goals: Vec<String>,
}

impl Job {
    pub(crate) fn load(verb: Verb, sources: &[Input], command: String) -> Result<Job, Failure> {
        let invocation = Invocation {
            verb,
            command,
            recipes: Vec::new(),
        };
        let mut job = Job {
            invocation,
            scenarios: Vec::new(),
            study: None,
            inputs: Vec::new(),
            fingerprint: String::new(),
        };
        for input in sources {
            let (points, files): (Vec<(Option<String>, Scenario)>, _) =
                if let Verb::Sweep | Verb::Find | Verb::ComparePoints = verb {
                    let study = job.study.insert(input.source.load_study()?);
                    (
                        study
                            .points()
                            .iter()
                            .map(|(point, scenario)| (Some(point.to_string()), scenario.clone()))
                            .collect(),
                        study.inputs(),
                    )
                } else {
                    let scenario = input.source.load()?;
                    (vec![(None, scenario.clone())], scenario.inputs().to_vec())
                };
            let recipe = job.invocation.recipes.push_mut(input.recipe(&files)?);
            let needs: BTreeSet<&str> = points
                .iter()
                .flat_map(|(_, scenario)| scenario.needs())
                .collect();
            recipe.needs = needs.into_iter().map(str::to_owned).collect();
            let name = &recipe.name;
            job.scenarios
                .extend(points.into_iter().map(|(point, scenario)| match point {
                    Some(point) if sources.len() > 1 => (format!("{name}, {point}"), scenario),
                    point => (point.unwrap_or_else(|| name.clone()), scenario),
                }));
            job.fingerprint += &input.source.fingerprint(&files)?;
            job.inputs.extend(files);
        }
        if matches!(verb, Verb::CompareScenarios | Verb::ComparePoints)
            && job.scenarios.len() > MOST_ALTERNATIVES
        {
            return Err(Failure::BadInput(format!(
                "{} alternatives are over the limit of {MOST_ALTERNATIVES}: use `sojourn sweep`",
                job.scenarios.len()
            )));
        }
        Ok(job)
    }

    /// The results, if they are this program's to write, and how many runs of a sweep failed.
    /// `adapt` changes the experiment of a single run, or that of each alternative.
    pub(crate) fn run(
        self,
        options: RunOptions,
        mut adapt: impl FnMut(Experiment<'static>) -> Experiment<'static>,
    ) -> Result<Option<(Results, usize)>, ExperimentError> {
        let Job {
            invocation,
            scenarios,
            study,
            fingerprint,
            ..
        } = self;
        // A shard is merged from its note. A journal has one only to name what it needs.
        let has_needs = invocation
            .recipes
            .iter()
            .any(|recipe| !recipe.needs.is_empty());
        let note = match options.journal {
            Some(_) if !has_needs => String::new(),
            _ => serde_json::to_string(&invocation).expect("an invocation is plain data"),
        };
        let spread = options.spread.model(&fingerprint).note(note);
        let bar = progress::bar(!options.is_quiet && spread.is_leader());
        let experiment = |scenario: &Scenario| scenario.experiment().partitions(options.partitions);
        let ((name, first), others) = scenarios.split_first().expect("there is a scenario");
        let outcome = match (invocation.verb, study) {
            (Verb::Run, _) => {
                let mut experiment = adapt(experiment(first)).on_progress(bar);
                if let Some(threads) = options.threads {
                    experiment = experiment.threads(threads);
                }
                experiment
                    .run_spread(&spread)?
                    .map(|report| match &options.theory {
                        Some(theory) => (Results::from(report.beside(theory)), 0),
                        None => (Results::from(report), 0),
                    })
            }
            (verb @ (Verb::Find | Verb::Sweep), Some(study)) => {
                let mut sweep = study.sweep().on_progress(bar);
                if let Some(threads) = options.threads {
                    sweep = sweep.threads(threads);
                }
                if let Some(path) = &options.journal {
                    sweep = sweep.journal(path, &fingerprint);
                }
                let at = |point: &Point| experiment(study.at(point));
                let report = match verb {
                    Verb::Find => Some(sweep.find(&options.goals, at)?),
                    _ => sweep.run_spread(&spread, at)?,
                };
                report.map(|report| {
                    let failures = report.failures().count();
                    (Results::from(report), failures)
                })
            }
            _ => {
                let mut comparison =
                    Comparison::new(name, adapt(experiment(first))).on_progress(bar);
                for (name, scenario) in others {
                    comparison = comparison.with(name, adapt(experiment(scenario)));
                }
                if let Some(threads) = options.threads {
                    comparison = comparison.threads(threads);
                }
                let report = comparison.run_spread(&spread)?;
                report.map(|report| (Results::from(report), 0))
            }
        };
        let Some((mut results, failures)) = outcome else {
            return Ok(None);
        };
        results = results.command(invocation.command);
        if let Some(title) = first
            .description()
            .filter(|_| invocation.recipes.len() == 1)
        {
            results = results.title(title);
        }
        for recipe in invocation.recipes {
            results = results.made_from(recipe);
        }
        Ok(Some((results, failures)))
    }
}
