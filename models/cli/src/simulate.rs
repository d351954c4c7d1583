//! `sojourn run`, `sweep`, `compare`, `find` and `merge`.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use sojourn::{ExperimentError, Results, Spread, Trace};

use crate::analyze::theory;
use crate::arguments::{Common, Compare, Find, Merge, Run, Sweep};
use crate::debug_output::{DebugOutput, Window};
use crate::failure::{Failure, note, warn};
use crate::files::{Files, is_device, with_suffix};
use crate::input::{Input, command_line, quoted};
use crate::job::{Invocation, Job, RunOptions, Verb};
use crate::output::{Destination, print};

/// A job, and where its outputs go. On an MPI rank other than 0 it has none.
struct Prepared {
    job: Job,
    run_options: RunOptions,
    files: Files,
    destination: Option<Destination>,
}

fn prepare(
    verb: Verb,
    named: &[PathBuf],
    factors: &[String],
    common: &Common,
    spread: &Spread,
) -> Result<Prepared, Failure> {
    let (word, section) = match verb {
        Verb::Run => ("run", "run"),
        Verb::Sweep => ("sweep", "sweep"),
        Verb::Find => ("find", "sweep"),
        _ => ("compare", "run"),
    };
    let settings = common.settings(section);
    let mut sources = Vec::new();
    for path in named {
        sources.extend(Input::open_all(path, &settings, factors)?);
    }
    let verb = match verb {
        Verb::CompareScenarios if sources.len() == 1 || !factors.is_empty() => Verb::ComparePoints,
        Verb::CompareScenarios => verb,
        _ => {
            sources.truncate(1);
            verb
        }
    };
    if sources.len() > 1 && common.changes.save.is_some() {
        return Err(Failure::BadInput("`--save` takes one scenario".to_owned()));
    }
    let job = Job::load(
        verb,
        &sources,
        command_line(word, named, &settings, factors),
    )?;
    let mut files = Files::reading(job.inputs.iter().chain(named));
    let cores = &common.spreading;
    let mut run_options = RunOptions {
        spread: spread.clone(),
        threads: cores.threads.map(usize::from),
        partitions: cores.partitions.into(),
        ..RunOptions::default()
    };
    let mut destination = None;
    if spread.is_leader() {
        let mut seen = BTreeSet::new();
        job.scenarios
            .iter()
            .flat_map(|(_, scenario)| scenario.warnings())
            .filter(|warning| seen.insert(*warning))
            .for_each(|warning| warn(warning));
        if let Some((number, count)) = cores.shard {
            let path =
                common.output.file.clone().unwrap_or_else(|| {
                    named_after(&named[0], &format!(".{number}-of-{count}.shard"))
                });
            files.claim_journal(&path)?;
            run_options.spread = Spread::shard(number, count, path);
        } else {
            destination = Some(Destination::new(&common.output, &mut files)?);
        }
        sources[0].save(&common.changes, &named[0], &mut files)?;
    }
    Ok(Prepared {
        job,
        run_options,
        files,
        destination,
    })
}

/// In the working directory.
fn named_after(scenario: &Path, suffix: &str) -> PathBuf {
    with_suffix(Path::new(scenario.file_stem().unwrap_or_default()), suffix)
}

/// Writes the results, calls `then`, and only after that fails for any runs that did.
fn finish(
    destination: Option<Destination>,
    outcome: Option<(Results, usize)>,
    then: impl FnOnce(),
) -> Result<(), Failure> {
    let Some((destination, (results, failures))) = destination.zip(outcome) else {
        return Ok(());
    };
    destination.write(&results)?;
    then();
    match failures {
        0 => Ok(()),
        _ => Err(Failure::Failed(format!(
            "{failures} of the runs failed, and the results are over the others"
        ))),
    }
}

pub(crate) fn run(arguments: &Run, spread: &Spread) -> Result<(), Failure> {
    let named = std::slice::from_ref(&arguments.scenario);
    let Prepared {
        job,
        run_options,
        mut files,
        destination,
    } = prepare(Verb::Run, named, &[], &arguments.common, spread)?;
    // On every rank, so that all stop if it fails.
    let theory = arguments
        .theory
        .then(|| theory(&job.scenarios[0].1))
        .transpose()?;
    if destination.is_none() {
        if arguments.debugging.explain.is_some() {
            return Ok(());
        }
        return Ok(job.run(run_options, |experiment| experiment).map(drop)?);
    }
    let mut debug_output = DebugOutput::open(arguments, &job.scenarios[0].1, &mut files)?;
    if let Some(request) = &arguments.debugging.explain {
        let story = debug_output
            .add_to(job.scenarios[0].1.experiment())
            .explain(request);
        let closed = debug_output.close(story.as_ref().err());
        return print(&story?).and(closed);
    }
    let outcome = job.run(
        RunOptions {
            is_quiet: arguments.debugging.trace,
            theory,
            ..run_options
        },
        |experiment| debug_output.add_to(experiment),
    );
    let closed = debug_output.close(outcome.as_ref().err());
    finish(destination, outcome?, || ()).and(closed)
}

pub(crate) fn compare(arguments: &Compare, spread: &Spread) -> Result<(), Failure> {
    let Prepared {
        job,
        run_options,
        destination,
        ..
    } = prepare(
        Verb::CompareScenarios,
        &arguments.scenarios,
        &arguments.factors,
        &arguments.common,
        spread,
    )?;
    let options = &arguments.charting;
    let window = Window::new(options.trace_from, options.trace_to, &options.trace_part)?;
    let outcome = job.run(run_options, |experiment| match options.schedule {
        true => {
            (experiment.inspect(options.trace_replication)).trace(window.apply(Trace::schedule()))
        }
        false => experiment,
    })?;
    finish(destination, outcome, || ())
}

pub(crate) fn find(arguments: &Find, spread: &Spread) -> Result<(), Failure> {
    let named = std::slice::from_ref(&arguments.scenario);
    let factors = arguments.factor.as_slice();
    let mut prepared = prepare(Verb::Find, named, factors, &arguments.common, spread)?;
    // Each point depends on the last, so one rank tries them all.
    if prepared.destination.is_none() {
        return Ok(());
    }
    for goal in &arguments.goals {
        prepared.job.invocation.command += &format!(" --goal {}", quoted(goal));
    }
    prepared.run_options.goals = arguments.goals.clone();
    let outcome = prepared
        .job
        .run(prepared.run_options, |experiment| experiment)?;
    finish(prepared.destination, outcome, || ())
}

pub(crate) fn sweep(arguments: &Sweep, spread: &Spread) -> Result<(), Failure> {
    let named = std::slice::from_ref(&arguments.scenario);
    let Prepared {
        job,
        run_options,
        mut files,
        destination,
    } = prepare(
        Verb::Sweep,
        named,
        &arguments.factors,
        &arguments.common,
        spread,
    )?;
    let journal = destination.as_ref().and_then(|_| {
        arguments
            .journal
            .clone()
            .or_else(|| default_journal(arguments, &job.fingerprint))
    });
    journal
        .as_ref()
        .map(|path| files.claim_journal(path))
        .transpose()?;
    let is_empty = |path: &&PathBuf| !path.metadata().is_ok_and(|file| file.len() > 0);
    if let Some(path) = journal.as_ref().filter(|path| !is_empty(path)) {
        note(&format!("going on from the journal `{}`", path.display()));
    }
    let outcome = job.run(
        RunOptions {
            journal: journal.clone(),
            ..run_options
        },
        |experiment| experiment,
    );
    let own_journal = journal.as_ref().filter(|_| arguments.journal.is_none());
    let remove = |path: Option<&PathBuf>| drop(path.map(fs::remove_file));
    remove(own_journal.filter(is_empty));
    let outcome = outcome.map_err(|error| match error {
        ExperimentError::JournalFailed { .. } => Failure::Failed(format!(
            "{error}\nOnce that is put right, the same command goes on."
        )),
        other => other.into(),
    })?;
    finish(destination, outcome, || remove(own_journal))
}

/// Beside the results or, if those are only printed, in the working directory under a name that fits this sweep alone.
fn default_journal(arguments: &Sweep, fingerprint: &str) -> Option<PathBuf> {
    if arguments.no_journal {
        return None;
    }
    let output = &arguments.common.output;
    if let Some(results) = output
        .file
        .iter()
        .chain(&output.html)
        .find(|path| !is_device(path))
    {
        return Some(with_suffix(results, ".journal"));
    }
    // A later release must find the name again, so the hash is a standard one.
    let hash = crc32fast::hash(fingerprint.as_bytes());
    let path = named_after(&arguments.scenario, &format!("-{hash:08x}.journal"));
    let trial = File::options().append(true).create(true).open(&path);
    trial
        .inspect_err(|why| {
            warn(&format!(
                "there is no journal, as `{}` cannot be written: {why}",
                path.display()
            ))
        })
        .ok()
        .map(|_| path)
}

pub(crate) fn merge(arguments: &Merge) -> Result<(), Failure> {
    let first = &arguments.shards[0];
    let invocation = serde_json::from_str::<Invocation>(&Spread::note_in(first)?)
        .ok()
        .filter(|invocation| !invocation.recipes.is_empty());
    let Invocation {
        verb,
        command,
        recipes,
    } = invocation.ok_or_else(|| {
        Failure::BadInput(format!(
            "the shard `{}` carries no scenario",
            first.display()
        ))
    })?;
    let sources: Vec<Input> = recipes
        .iter()
        .map(|recipe| Input::of_recipe(recipe, first))
        .collect::<Result<_, Failure>>()?;
    let job = Job::load(verb, &sources, command)?;
    let destination = Destination::new(
        &arguments.output,
        &mut Files::reading(job.inputs.iter().chain(&arguments.shards)),
    )?;
    let run_options = RunOptions {
        spread: Spread::merge(&arguments.shards),
        ..RunOptions::default()
    };
    finish(
        Some(destination),
        job.run(run_options, |experiment| experiment)?,
        || (),
    )
}
