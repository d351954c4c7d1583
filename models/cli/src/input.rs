//! The scenario that a command line names.

use std::path::{Path, PathBuf};

use sojourn::Recipe;
use sojourn_models::rt_app::RtApp;
use sojourn_models::scenario::{Source, read_results};

use crate::arguments::Changes;
use crate::failure::{Failure, warn};
use crate::files::{Files, OutputFile};
use crate::output::has_extension;
use crate::program::{self, registry};

pub(crate) struct Input {
    pub(crate) source: Source,
    /// As saved results had it, if it comes from those.
    earlier: Option<Recipe>,
}

impl Input {
    /// The results of a comparison have several.
    pub(crate) fn open_all(
        path: &Path,
        settings: &[String],
        factors: &[String],
    ) -> Result<Vec<Input>, Failure> {
        let changed = |Input { source, earlier }: Input| {
            let source = factors
                .iter()
                .fold(settings.iter().fold(source, Source::set), Source::vary);
            Input { source, earlier }
        };
        if !is_results(path) || path.is_file() && RtApp::recognizes(path) {
            return Ok(vec![changed(Input {
                source: registry().open(path)?,
                earlier: None,
            })]);
        }
        let results = read_results(path)?;
        if results.recipes().is_empty() {
            return Err(Failure::BadInput(format!(
                "the results in `{}` carry no scenario",
                path.display()
            )));
        }
        if results.version() != env!("CARGO_PKG_VERSION") {
            warn(&format!(
                "`{}` was made by version {}, and this is {}",
                path.display(),
                results.version(),
                env!("CARGO_PKG_VERSION")
            ));
        }
        let recipes = results.recipes().iter();
        recipes
            .map(|recipe| Input::of_recipe(recipe, path).map(changed))
            .collect()
    }

    /// A scenario that was kept in the file at `path`.
    pub(crate) fn of_recipe(recipe: &Recipe, path: &Path) -> Result<Input, Failure> {
        if let lacking @ [_, ..] = registry().lacks(&recipe.needs).as_slice() {
            return Err(Failure::BadInput(format!(
                "`{}` needs the {}, which `{}` does not have: use the program that made it",
                path.display(),
                lacking.join(" and the "),
                program::name(),
            )));
        }
        // The files that it reads may have moved along with that one.
        let mut recipe = recipe.clone();
        if recipe
            .folder
            .as_ref()
            .is_some_and(|folder| !Path::new(folder).is_dir())
        {
            recipe.folder = Some(folder_of(path).display().to_string());
        }
        Ok(Input {
            source: Source::from_recipe(&recipe).using(registry()),
            earlier: Some(recipe),
        })
    }

    pub(crate) fn open(
        path: &Path,
        settings: &[String],
        factors: &[String],
    ) -> Result<Input, Failure> {
        Ok(Input::open_all(path, settings, factors)?.remove(0))
    }

    /// What its results will carry. `inputs` are the other files that it reads.
    pub(crate) fn recipe(&self, inputs: &[PathBuf]) -> Result<Recipe, Failure> {
        let recipe = self.source.recipe(inputs)?;
        if self.earlier.as_ref().is_some_and(|earlier| {
            earlier.text == recipe.text
                && recipe
                    .inputs
                    .iter()
                    .any(|input| !earlier.inputs.contains(input))
        }) {
            warn("a file that the scenario reads has changed since these results were made");
        }
        Ok(recipe)
    }

    /// Carries out `--save`, which may replace the scenario that was `named` but no other file in use.
    pub(crate) fn save(
        &self,
        changes: &Changes,
        named: &Path,
        files: &mut Files,
    ) -> Result<(), Failure> {
        let Some(path) = &changes.save else {
            return Ok(());
        };
        let is_itself = self.earlier.is_none()
            && path
                .canonicalize()
                .is_ok_and(|place| named.canonicalize().is_ok_and(|named| named == place));
        let file = if is_itself {
            OutputFile::new(path)?
        } else {
            files.reserve(path)?
        };
        file.write(&self.source.to_toml(folder_of(path))?)
    }
}

pub(crate) fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(Path::new(""))
}

/// A command for a POSIX shell.
pub(crate) fn command_line<'a>(
    verb: &str,
    scenarios: impl IntoIterator<Item = &'a PathBuf>,
    settings: &[String],
    factors: &[String],
) -> String {
    let scenarios = scenarios
        .into_iter()
        .map(|path| quoted(&path.display().to_string()));
    let options = [("set", settings), ("vary", factors)]
        .into_iter()
        .flat_map(|(flag, values)| {
            values
                .iter()
                .map(move |value| format!("--{flag} {}", quoted(value)))
        });
    [format!("{} {verb}", program::name())]
        .into_iter()
        .chain(scenarios)
        .chain(options)
        .collect::<Vec<String>>()
        .join(" ")
}

fn is_results(path: &Path) -> bool {
    let is_gzipped = has_extension(path, "gz") && has_extension(&path.with_extension(""), "json");
    is_gzipped || has_extension(path, "json")
}

/// One word for a POSIX shell.
pub(crate) fn quoted(word: &str) -> String {
    let is_plain = |character: char| character.is_alphanumeric() || "_-./=,:%+".contains(character);
    if word.chars().all(is_plain) {
        word.to_owned()
    } else {
        format!("'{}'", word.replace('\'', "'\\''"))
    }
}
