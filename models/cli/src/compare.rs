//! `sojourn compare`.

use std::path::PathBuf;

use sojourn::{Comparison, Recipe, Results};
use sojourn_models::scenario::Scenario;

use crate::arguments::Compare;
use crate::failure::Failure;
use crate::files::Files;
use crate::input::{Input, command_line, headed, warn_of};
use crate::output::Destination;
use crate::progress;

/// With more, some verdicts would be wrong by chance alone, and a sweep serves better.
const MOST_ALTERNATIVES: usize = 100;

pub(crate) fn compare(arguments: &Compare) -> Result<(), Failure> {
    let common = &arguments.common;
    let settings = common.settings("run");
    let mut inputs = Vec::new();
    for path in &arguments.scenarios {
        inputs.extend(Input::open_all(path, &settings, &arguments.factors)?);
    }
    if inputs.len() > 1 && common.changes.save.is_some() {
        return Err(Failure::BadInput("`--save` takes one scenario".to_owned()));
    }
    let (mut alternatives, mut recipes): (Vec<(String, Scenario)>, Vec<Recipe>) =
        (Vec::new(), Vec::new());
    for input in &inputs {
        if inputs.len() == 1 || !arguments.factors.is_empty() {
            let study = input.source.load_study()?;
            let recipe = recipes.push_mut(input.recipe(&study.inputs())?);
            let prefix = if inputs.len() > 1 {
                format!("{}, ", recipe.name)
            } else {
                String::new()
            };
            alternatives.extend(
                study
                    .points()
                    .iter()
                    .map(|(point, scenario)| (format!("{prefix}{point}"), scenario.clone())),
            );
        } else {
            let scenario = input.source.load()?;
            alternatives.push((
                recipes
                    .push_mut(input.recipe(scenario.inputs())?)
                    .name
                    .clone(),
                scenario,
            ));
        }
    }
    if alternatives.len() > MOST_ALTERNATIVES {
        return Err(Failure::BadInput(format!(
            "{} alternatives are over the limit of {MOST_ALTERNATIVES}: use `sojourn sweep`",
            alternatives.len()
        )));
    }
    warn_of(alternatives.iter().map(|(_, scenario)| scenario));

    let read: Vec<&PathBuf> = alternatives
        .iter()
        .flat_map(|(_, scenario)| scenario.inputs())
        .collect();
    let mut files = Files::reading(read.into_iter().chain(&arguments.scenarios));
    let destination = Destination::new(&common.output, &mut files)?;
    inputs[0].save(&common.changes, &arguments.scenarios[0], &mut files)?;

    let ((name, baseline), others) = alternatives.split_first().expect("there is a scenario");
    let comparison = Comparison::new(name, baseline.experiment());
    let comparison = others
        .iter()
        .fold(comparison, |comparison, (name, scenario)| {
            comparison.with(name, scenario.experiment())
        });
    let comparison = common
        .measuring
        .threads
        .into_iter()
        .map(usize::from)
        .fold(comparison, Comparison::threads);
    let report = comparison.on_progress(progress::bar(true)).run()?;

    let results = recipes
        .into_iter()
        .fold(Results::from(report), Results::made_from);
    let command = command_line(
        "compare",
        &arguments.scenarios,
        &settings,
        &arguments.factors,
    );
    destination.write(&if inputs.len() == 1 {
        headed(results, baseline, command)
    } else {
        results.command(command)
    })
}
