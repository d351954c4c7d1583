//! Where a scenario comes from.

use std::path::{Path, PathBuf};

use super::built_in::BUILT_IN;
use super::error::{ScenarioError, nearest};
use super::{Scenario, document, text};

/// The text of a scenario, with any changes to it, not yet checked.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Source {
    name: String,
    text: String,
    /// What its paths are relative to.
    folder: PathBuf,
    /// Each `KEY=VALUE`.
    settings: Vec<String>,
}

impl Source {
    /// A scenario in memory. Errors call it `name`, and its paths are relative to the working directory.
    pub fn from_text(name: impl Into<String>, text: impl Into<String>) -> Source {
        Source {
            name: name.into(),
            text: text.into(),
            folder: PathBuf::new(),
            settings: Vec::new(),
        }
    }

    /// One of the [built-in scenarios](super::built_in_names).
    pub fn built_in(name: &str) -> Option<Source> {
        let (_, text) = BUILT_IN.iter().find(|(known, _)| *known == name)?;
        Some(Source::from_text(name, *text))
    }

    /// The file at `path` or, if there is none, the built-in scenario of that name.
    pub fn open(path: impl AsRef<Path>) -> Result<Source, ScenarioError> {
        let path = path.as_ref();
        let name = path.display().to_string();
        if let Some(source) = Source::built_in(&name).filter(|_| !path.is_file()) {
            return Ok(source);
        }
        if matches!(path.try_exists(), Ok(false)) {
            let help = match nearest(&name, super::built_in_names()) {
                Some(similar) => format!("did you mean `{similar}`?"),
                None => "`sojourn list` shows the built-in scenarios".to_owned(),
            };
            return Err(ScenarioError::plain(
                &format!("there is no file or built-in scenario `{name}`"),
                Some(&help),
            ));
        }
        match text::read(path) {
            Ok(text) => Ok(Source {
                folder: path.parent().map(Path::to_owned).unwrap_or_default(),
                ..Source::from_text(name, text)
            }),
            Err(why) => Err(ScenarioError::plain(
                &format!("cannot read `{name}`: {why}"),
                None,
            )),
        }
    }

    /// Changes one key, given as `KEY=VALUE`.
    ///
    /// The key is a dotted path, in which a number picks an item of a list. The value is TOML, or
    /// else text; an empty one removes the key.
    pub fn set(mut self, setting: impl Into<String>) -> Source {
        self.settings.push(setting.into());
        self
    }

    /// Checks the scenario.
    pub fn load(&self) -> Result<Scenario, ScenarioError> {
        let scenario = document::parse(&self.text).and_then(|mut root| {
            self.settings
                .iter()
                .try_for_each(|setting| root.apply(setting))?;
            Scenario::read(&root, &self.folder)
        });
        scenario.map_err(|fault| ScenarioError::new(&fault, &self.name, &self.text))
    }
}
