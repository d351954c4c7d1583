//! The traces that the command line asks for.

use std::fs::File;
use std::path::{Path, PathBuf};

use sojourn::Trace;
use sojourn_models::scenario::Scenario;

use crate::arguments::{Debugging, Run};

/// Checks the options, and only then creates the files.
pub(crate) fn open(run: &Run, scenario: &Scenario) -> Result<Vec<Trace>, String> {
    let options = &run.debugging;
    if let (Some(from), Some(to)) = (options.trace_from, options.trace_to)
        && from > to
    {
        return Err(format!("`--trace-from {from}` is after `--trace-to {to}`"));
    }
    let (wanted, count) = (options.trace_replication, scenario.replications());
    if wanted >= count {
        return Err(format!(
            "there is no replication {wanted} to trace: the {count} are numbered from 0"
        ));
    }
    let inputs = scenario.inputs().iter().chain([&run.scenario]);
    let mut taken: Vec<PathBuf> = inputs
        .filter_map(|input| input.canonicalize().ok())
        .collect();
    for path in options.timeline.iter().chain(&options.log) {
        let place = resolved(path);
        if taken.contains(&place) {
            return Err(format!(
                "`{}` is an input or another output, and would be overwritten",
                path.display()
            ));
        }
        taken.push(place);
    }

    let create = |path: &PathBuf| {
        File::create(path).map_err(|error| format!("cannot create `{}`: {error}", path.display()))
    };
    let timeline = options
        .timeline
        .as_ref()
        .map(create)
        .transpose()?
        .map(Trace::timeline);
    let log = options
        .log
        .as_ref()
        .map(create)
        .transpose()?
        .map(Trace::log);
    let traces = [options.trace.then(Trace::text), timeline, log];
    Ok(traces
        .into_iter()
        .flatten()
        .map(|trace| narrowed(trace, options))
        .collect())
}

/// One name for a file, whether or not it exists yet.
fn resolved(path: &Path) -> PathBuf {
    let in_its_folder = || {
        let folder = std::path::absolute(path)
            .ok()?
            .parent()?
            .canonicalize()
            .ok()?;
        Some(folder.join(path.file_name()?))
    };
    (path.canonicalize().ok().or_else(in_its_folder)).unwrap_or_else(|| path.to_owned())
}

fn narrowed(trace: Trace, options: &Debugging) -> Trace {
    let trace = options.trace_from.into_iter().fold(trace, Trace::from);
    let trace = options.trace_to.into_iter().fold(trace, Trace::to);
    let trace = options.trace_process.iter().fold(trace, Trace::process);
    options.trace_part.iter().fold(trace, Trace::part)
}
