//! `sojourn run`.

use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use sojourn::{Experiment, ExperimentError, Report, Results, RunError, Span, Trace};
use sojourn_models::scenario::Scenario;

use crate::arguments::{Debugging, Run};
use crate::failure::Failure;
use crate::files::{Files, OutputFile};
use crate::input::{Input, command_line, headed, warn_of};
use crate::output::Destination;
use crate::progress;

pub(crate) fn run(arguments: &Run) -> Result<(), Failure> {
    let (common, options) = (&arguments.common, &arguments.debugging);
    let settings = common.settings("run");
    let input = Input::open(&arguments.scenario, &settings, &[])?;
    let scenario = input.source.load()?;
    warn_of([&scenario]);
    let recipe = input.recipe(scenario.inputs())?;
    if let Some((from, to)) = options
        .trace_from
        .zip(options.trace_to)
        .filter(|(from, to)| from > to)
    {
        return Err(Failure::BadInput(format!(
            "`--trace-from {from}` is after `--trace-to {to}`"
        )));
    }

    let mut files = Files::reading(scenario.inputs().iter().chain([&arguments.scenario]));
    let destination = Destination::new(&common.output, &mut files)?;
    let timeline = options
        .timeline
        .as_ref()
        .map(|path| files.reserve(path))
        .transpose()?;
    let log = options
        .log
        .as_ref()
        .map(|path| files.reserve(path))
        .transpose()?;
    options
        .interim
        .as_ref()
        .map(|path| files.reserve(path))
        .transpose()?;
    input.save(&common.changes, &arguments.scenario, &mut files)?;

    let traces = [
        options.trace.then(Trace::text),
        timeline
            .as_ref()
            .map(OutputFile::open)
            .transpose()?
            .map(Trace::timeline),
        log.as_ref()
            .map(OutputFile::open)
            .transpose()?
            .map(Trace::log),
        (options.history || common.output.html.is_some()).then(Trace::history),
    ];
    let experiment = traces
        .into_iter()
        .flatten()
        .map(|trace| narrowed(trace, options))
        .fold(scenario.experiment(), Experiment::trace);
    let experiment = common
        .measuring
        .threads
        .into_iter()
        .map(usize::from)
        .fold(experiment, Experiment::threads);
    let mut experiment = experiment
        .inspect(options.trace_replication)
        .on_progress(progress::bar(!options.trace));
    let interim_error = Arc::new(OnceLock::new());
    if let Some(path) = &options.interim {
        experiment = with_interim(experiment, &scenario, path, Arc::clone(&interim_error))?;
    }
    let outcome = experiment.run();
    drop(experiment);

    // The trace of a failed run is the most wanted of all.
    let are_traces_whole = match &outcome {
        Err(ExperimentError::Run(failure)) => {
            failure.replication >= options.trace_replication
                && !matches!(failure.error, RunError::Trace { .. })
        }
        outcome => outcome.is_ok(),
    };
    let traced = timeline
        .into_iter()
        .chain(log)
        .filter(|_| are_traces_whole)
        .try_for_each(OutputFile::complete);
    let command = command_line("run", [&arguments.scenario], &settings, &[]);
    destination.write(&headed(
        Results::from(outcome?).made_from(recipe),
        &scenario,
        command,
    ))?;
    traced.and(
        interim_error
            .get()
            .cloned()
            .map_or(Ok(()), |why| Err(Failure::Failed(why))),
    )
}

fn narrowed(trace: Trace, options: &Debugging) -> Trace {
    let trace = options.trace_from.into_iter().fold(trace, Trace::from);
    let trace = options.trace_to.into_iter().fold(trace, Trace::to);
    let trace = options.trace_process.iter().fold(trace, Trace::process);
    options.trace_part.iter().fold(trace, Trace::part)
}

/// Interim results are for a run that may not end, so they go straight into their file.
fn with_interim(
    experiment: Experiment<'static>,
    scenario: &Scenario,
    path: &Path,
    error: Arc<OnceLock<String>>,
) -> Result<Experiment<'static>, Failure> {
    let interval = scenario
        .interim()
        .ok_or_else(|| Failure::BadInput("`--interim` needs `run.duration`".to_owned()))?;
    let name = path.display().to_string();
    let describe = move |why: std::io::Error| format!("cannot write `{name}`: {why}");
    let file = File::create(path)
        .and_then(|mut file| file.write_all(b"time,metric,value,unit\n").map(|()| file));
    let file = file.map_err(|why| Failure::Failed(describe(why)))?;
    Ok(
        experiment.interim(interval, move |time: Span, report: &Report| {
            if let Err(why) = (&file).write_all(&interim_rows(time, report)) {
                error.get_or_init(|| describe(why));
            }
        }),
    )
}

/// A user's own name never starts a metric's, so a spreadsheet takes none for a formula.
fn interim_rows(time: Span, report: &Report) -> Vec<u8> {
    let mut csv = csv::Writer::from_writer(Vec::new());
    for metric in report.metrics() {
        let value = metric
            .mean()
            .map_or_else(String::new, |value| value.to_string());
        let row = [
            &time.as_secs().to_string(),
            metric.name(),
            &value,
            metric.unit().symbol(),
        ];
        csv.write_record(row)
            .expect("rows are equally long, and go to memory");
    }
    csv.into_inner().expect("memory takes it all")
}
