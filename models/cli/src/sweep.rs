//! `sojourn sweep`.

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use sojourn::{ExperimentError, Results};

use crate::arguments::Sweep;
use crate::failure::{Failure, note, warn};
use crate::files::{Files, is_device, with_suffix};
use crate::input::{Input, command_line, headed, warn_of};
use crate::output::Destination;
use crate::progress;

pub(crate) fn sweep(arguments: &Sweep) -> Result<(), Failure> {
    let common = &arguments.common;
    let settings = common.settings("sweep");
    let input = Input::open(&arguments.scenario, &settings, &arguments.factors)?;
    let study = input.source.load_study()?;
    warn_of(study.points().iter().map(|(_, scenario)| scenario));
    let (inputs, first) = (study.inputs(), study.points()[0].1.clone());
    let (recipe, fingerprint) = (input.recipe(&inputs)?, input.source.fingerprint(&inputs)?);

    let mut files = Files::reading(inputs.iter().chain([&arguments.scenario]));
    let destination = Destination::new(&common.output, &mut files)?;
    let journal = arguments
        .journal
        .clone()
        .or_else(|| default_journal(arguments, &fingerprint));
    journal.as_ref().map(|path| files.claim(path)).transpose()?;
    input.save(&common.changes, &arguments.scenario, &mut files)?;
    if let Some(path) = journal.as_ref().filter(|path| !is_empty(path)) {
        note(&format!("going on from the journal `{}`", path.display()));
    }

    let outcome = study
        .with(|sweep| {
            let sweep = common
                .measuring
                .threads
                .into_iter()
                .map(usize::from)
                .fold(sweep, sojourn::Sweep::threads);
            journal
                .iter()
                .fold(sweep, |sweep, path| sweep.journal(path, &fingerprint))
                .on_progress(progress::bar(true))
        })
        .run();
    let own_journal = journal.as_ref().filter(|_| arguments.journal.is_none());
    if let Some(path) = own_journal.filter(|path| is_empty(path)) {
        let _ = fs::remove_file(path);
    }
    let report = outcome.map_err(|error| match error {
        ExperimentError::JournalFailed { .. } => Failure::Failed(format!(
            "{error}\nOnce that is put right, the same command goes on."
        )),
        other => other.into(),
    })?;

    let failures = report.failures().count();
    let command = command_line(
        "sweep",
        [&arguments.scenario],
        &settings,
        &arguments.factors,
    );
    destination.write(&headed(
        Results::from(report).made_from(recipe),
        &first,
        command,
    ))?;
    if let Some(path) = own_journal {
        let _ = fs::remove_file(path);
    }
    match failures {
        0 => Ok(()),
        _ => Err(Failure::Failed(format!(
            "{failures} of the runs failed, and the results are over the others"
        ))),
    }
}

fn is_empty(path: &Path) -> bool {
    !path.metadata().is_ok_and(|file| file.len() > 0)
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
    // Only this build needs to find the name again: `--journal` names it for any other.
    let mut hasher = DefaultHasher::new();
    fingerprint.hash(&mut hasher);
    let stem = Path::new(arguments.scenario.file_stem().unwrap_or_default());
    let path = with_suffix(stem, &format!("-{:08x}.journal", hasher.finish() as u32));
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
