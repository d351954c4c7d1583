//! Where a scenario comes from.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use sojourn::{Recipe, Results};

use super::context::Context;
use super::document::{Node, Value};
use super::error::{KeyError, ScenarioError};
use super::reference::{self, Key, Reference};
use super::setting::Setting;
use super::{Registry, Scenario, Study, document, edit, letter_case, sweep};
use crate::input::names::nearest;
use crate::input::text::{CodePage, Text, assumption};
use crate::rt_app::RtApp;

const MOST_MEBIBYTES: usize = 16;
const MOST_RESULT_MEBIBYTES: usize = 2048;

#[derive(Clone, Debug, PartialEq, Eq)]
enum Change {
    Set(String),
    Vary(String),
}

/// The text of a scenario, with any changes to it, not yet checked.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Source {
    name: String,
    text: String,
    /// The folder that the scenario's paths are relative to.
    folder: PathBuf,
    changes: Vec<Change>,
    /// A warning that the file was not UTF-8, so that a code page had to be assumed.
    warning: Option<String>,
    registry: Registry,
}

impl Source {
    /// A scenario in memory. Errors call it `name`, and its paths are relative to the working directory.
    pub fn from_text(name: impl Into<String>, text: impl Into<String>) -> Source {
        Source {
            name: name.into(),
            text: document::with_plain_spaces(text.into()),
            folder: PathBuf::new(),
            changes: Vec::new(),
            warning: None,
            registry: Registry::new(),
        }
    }

    /// One of the [built-in scenarios](super::built_in_names).
    pub fn built_in(name: &str) -> Option<Source> {
        Registry::built_in().source(name)
    }

    /// Lets the scenario ask for the entries of `registry`, and not only for the built-in ones.
    pub fn using(self, registry: &Registry) -> Source {
        let registry = registry.clone();
        Source { registry, ..self }
    }

    /// The file at `path` or, if there is none, the built-in scenario of that name.
    ///
    /// A workload file of rt-app gives a scenario that runs it under `linux`.
    pub fn open(path: impl AsRef<Path>) -> Result<Source, ScenarioError> {
        Registry::built_in().open(path)
    }

    pub(super) fn open_in(registry: &Registry, path: &Path) -> Result<Source, ScenarioError> {
        let name = path.display().to_string();
        if let Some(source) = registry.source(&name).filter(|_| !path.is_file()) {
            return Ok(source);
        }
        if matches!(path.try_exists(), Ok(false)) {
            let help = match nearest(&name, registry.scenarios()) {
                Some(similar) => format!("did you mean `{similar}`?"),
                None => "`sojourn list` shows the built-in scenarios".to_owned(),
            };
            return Err(ScenarioError::plain(
                &format!("there is no file or built-in scenario `{name}`"),
                Some(&help),
            ));
        }
        let folder = path.parent().map(Path::to_owned).unwrap_or_default();
        if let Some(file) = path
            .file_name()
            .filter(|_| path.is_file() && RtApp::recognizes(path))
        {
            let file = toml_edit::Value::from(file.to_string_lossy().as_ref());
            let text =
                format!("model = \"computer\"\nworkload = {file}\n\n[cpu]\npolicy = \"linux\"\n");
            let source = Source::from_text(format!("the scenario of {name}"), text);
            return Ok(Source {
                folder,
                ..source.using(registry)
            });
        }
        let Text { content, assumed } = Text::read(path, MOST_MEBIBYTES, CodePage::Assume)
            .map_err(|why| unreadable(path, why))?;
        // In a comment, the code page does not matter.
        let mut lines = (1..)
            .zip(content.lines())
            .filter(|(number, _)| assumed.binary_search(number).is_ok());
        let doubtful = lines.find(|(_, line)| {
            document::chars_outside_comments(line)
                .any(|(mark, _)| !mark.is_ascii() && !"µ\u{a0}".contains(mark))
        });
        Ok(Source {
            folder,
            warning: doubtful.map(|(number, _)| assumption(number).in_file(path)),
            ..Source::from_text(name, content).using(registry)
        })
    }

    /// The scenario that saved results were made from.
    pub fn from_recipe(recipe: &Recipe) -> Source {
        Source {
            folder: recipe
                .folder
                .as_ref()
                .map(PathBuf::from)
                .unwrap_or_default(),
            ..Source::from_text(&recipe.name, &recipe.text)
        }
    }

    /// Changes one key, given as `KEY=VALUE`.
    ///
    /// The key is a dotted path, in which a number picks an item of a list. The value is TOML, or
    /// else text; an empty one removes the key. A factor of the sweep stays at the value given.
    pub fn set(mut self, setting: impl Into<String>) -> Source {
        self.changes.push(Change::Set(setting.into()));
        self
    }

    /// Adds a factor to the sweep or gives one other values, as `KEY=A,B,C`. A value can be a range: `1..8`, `10..50:10`.
    pub fn vary(mut self, factor: impl Into<String>) -> Source {
        self.changes.push(Change::Vary(factor.into()));
        self
    }

    /// Parses the text and applies the changes. Then calls `read` with the document, and with the
    /// settings that the changes came to.
    fn read<T>(
        &self,
        read: impl FnOnce(Node, Vec<Setting>) -> Result<T, KeyError>,
    ) -> Result<T, ScenarioError> {
        self.registry.check()?;
        let outcome =
            letter_case::parse(&self.text, Registry::built_in().shapes()).and_then(|mut root| {
                let mut done = Vec::new();
                for change in &self.changes {
                    match change {
                        Change::Set(text) => {
                            done.extend(sweep::set(&mut root, Setting::parse(text)?)?)
                        }
                        Change::Vary(text) => {
                            done.push(sweep::vary(&mut root, &Setting::parse_list(text)?)?)
                        }
                    }
                }
                // So far only the built-in keys have been put in lower case.
                if self.registry != *Registry::built_in() {
                    letter_case::lowercase_keys(
                        &mut root,
                        &mut Vec::new(),
                        self.registry.shapes(),
                    )?;
                }
                read(root, done)
            });
        outcome.map_err(|error| {
            ScenarioError::new(&error.or_help(self.warning.clone()), &self.name, &self.text)
        })
    }

    fn context(&self) -> Context {
        let plugins = Arc::clone(self.registry.plugins());
        let mut context = Context::new(self.folder.clone(), plugins);
        context.warnings.extend(self.warning.clone());
        context
    }

    /// Checks the scenario. Its sweep, if it has one, is left aside.
    pub fn load(&self) -> Result<Scenario, ScenarioError> {
        self.read(|root, _| Scenario::read(&root, &self.registry, &self.context()))
    }

    /// Checks the scenario at every point of its sweep.
    pub fn load_study(&self) -> Result<Study, ScenarioError> {
        self.read(|root, _| Study::read(&root, &self.registry, &self.context()))
    }

    /// The keys of the document's model. If that is unknown, those of the registry's first model.
    fn reference(&self, root: &Node) -> Reference<'_> {
        let shape = self.registry.shape_of(&model_of(root));
        Reference::of(shape.unwrap_or(&self.registry.shapes()[0]).keys())
    }

    /// Every key that the scenario sets, in order.
    pub fn keys(&self) -> Result<Vec<Key>, ScenarioError> {
        self.read(|root, _| Ok(self.reference(&root).keys(&root)))
    }

    /// Its text with the changes made and the comments kept, for a file in `folder`.
    ///
    /// If that is not where it came from, the paths in it are made absolute.
    pub fn to_toml(&self, folder: &Path) -> Result<String, ScenarioError> {
        let place = |folder: &Path| Path::new(".").join(folder).canonicalize().ok();
        let mut inputs = Vec::new();
        if place(folder) != place(&self.folder) {
            inputs.extend(self.load().iter().flat_map(Scenario::inputs).cloned());
            inputs.extend(self.load_study().iter().flat_map(Study::inputs));
        }
        self.read(|mut root, mut done| {
            for (segments, node) in reference::values(&root.clone(), Vec::new()) {
                if let Some(value) = self.with_absolute_paths(node, &inputs) {
                    done.push_mut(Setting {
                        segments,
                        origin: node.origin.clone(),
                        value: Some(value),
                    })
                    .apply(&mut root)?;
                }
            }
            Ok(edit::rewrite(&self.text, &done, &root))
        })
    }

    /// `node` with each path to one of `inputs` made absolute. `None` if it has no such path.
    fn with_absolute_paths(&self, node: &Node, inputs: &[PathBuf]) -> Option<Node> {
        let value = match &node.value {
            Value::Text(text) => {
                let path = Some(self.folder.join(text)).filter(|path| inputs.contains(path))?;
                Value::Text(path.canonicalize().ok()?.to_str()?.to_owned())
            }
            Value::List(items) => {
                let changed: Vec<Option<Node>> = items
                    .iter()
                    .map(|item| self.with_absolute_paths(item, inputs))
                    .collect();
                changed.iter().flatten().next()?;
                Value::List(
                    changed
                        .into_iter()
                        .zip(items)
                        .map(|(new, old)| new.unwrap_or_else(|| old.clone()))
                        .collect(),
                )
            }
            _ => return None,
        };
        Some(Node {
            value,
            origin: node.origin.clone(),
        })
    }

    /// Like [`to_toml`](Self::to_toml), with a comment on every key, and a list of those that it does not use.
    pub fn to_commented_toml(&self, folder: &Path) -> Result<String, ScenarioError> {
        let text = self.to_toml(folder)?;
        self.read(|root, _| Ok(edit::annotate(&text, &self.reference(&root), &root)))
    }

    /// What results need to carry to be made again. `inputs` are those of its scenario or study.
    pub fn recipe(&self, inputs: &[PathBuf]) -> Result<Recipe, ScenarioError> {
        let mut recipe = Recipe::default();
        (recipe.name, recipe.text) = (self.name.clone(), self.to_toml(&self.folder)?);
        recipe.model = self.read(|root, _| Ok(model_of(&root)))?;
        for input in inputs {
            recipe.folder = Path::new(".")
                .join(&self.folder)
                .canonicalize()
                .ok()
                .map(|folder| folder.display().to_string());
            recipe
                .add_input(input)
                .map_err(|why| unreadable(input, why))?;
        }
        Ok(recipe)
    }

    /// Text that changes with its keys and with the contents of `inputs`, but not with its comments or layout.
    pub fn fingerprint(&self, inputs: &[PathBuf]) -> Result<String, ScenarioError> {
        let checksums = self.recipe(inputs)?.inputs.join(" ");
        self.read(|root, _| Ok(format!("{} {checksums}", edit::canonical(&root))))
    }
}

fn model_of(root: &Node) -> String {
    match root
        .entries()
        .iter()
        .find(|entry| entry.key == "model")
        .map(|entry| &entry.node.value)
    {
        Some(Value::Text(name)) => name.trim().to_lowercase(),
        _ => String::new(),
    }
}

fn unreadable(path: &Path, why: impl std::fmt::Display) -> ScenarioError {
    ScenarioError::plain(&format!("cannot read `{}`: {why}", path.display()), None)
}

/// Reads saved results, in UTF-8 or UTF-16, plain or gzipped.
pub fn read_results(path: impl AsRef<Path>) -> Result<Results, ScenarioError> {
    let path = path.as_ref();
    let json = Text::read(path, MOST_RESULT_MEBIBYTES, CodePage::Refuse)
        .map_err(|why| unreadable(path, why))?;
    Results::from_json(&json.content).map_err(|why| unreadable(path, why))
}
