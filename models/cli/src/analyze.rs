//! `sojourn analyze`.

use sojourn::{Report, Results};
use sojourn_models::scenario::Scenario;

use crate::arguments::Analyze;
use crate::failure::{Failure, warn};
use crate::files::Files;
use crate::input::{Input, command_line};
use crate::output::Destination;

pub(crate) fn analyze(arguments: &Analyze) -> Result<(), Failure> {
    let (named, settings) = (&arguments.scenario, &arguments.changes.settings);
    let input = Input::open(named, settings, &[])?;
    let scenario = input.source.load()?;
    scenario.warnings().iter().for_each(|warning| warn(warning));
    let mut recipe = input.recipe(scenario.inputs())?;
    recipe.needs = scenario.needs().map(str::to_owned).collect();
    let results = Results::from(theory(&scenario)?)
        .made_from(recipe)
        .command(command_line("analyze", [named], settings, &[]));

    let mut files = Files::reading(scenario.inputs().iter().chain([named]));
    let destination = Destination::new(&arguments.output, &mut files)?;
    input.save(&arguments.changes, named, &mut files)?;
    match scenario.description() {
        Some(description) => destination.write(&results.title(description)),
        None => destination.write(&results),
    }
}

pub(crate) fn theory(scenario: &Scenario) -> Result<Report, Failure> {
    scenario
        .analyze()
        .map_err(|why| Failure::BadInput(why.to_string()))
}
