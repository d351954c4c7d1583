//! Errors that point at their cause.

use std::fmt;
use std::ops::Range;
use std::rc::Rc;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::input::names::nearest;

/// Where a key or a value was written, for an error to point at.
#[derive(Clone, Debug)]
pub(super) enum Origin {
    /// These bytes of the file.
    File(Range<usize>),
    /// This `KEY=VALUE` of the command line, or of `Source::set`.
    Setting(Rc<str>),
    WholeFile,
}

/// A mistake in a scenario, and its place. It becomes a [`ScenarioError`] once the text is at hand to quote.
#[derive(Debug)]
pub(super) struct KeyError {
    message: String,
    origin: Origin,
    help: Option<String>,
}

impl KeyError {
    pub(super) fn new(origin: &Origin, message: impl Into<String>) -> KeyError {
        KeyError {
            message: message.into(),
            origin: origin.clone(),
            help: None,
        }
    }

    pub(super) fn message(&self) -> &str {
        &self.message
    }

    pub(super) fn help(self, help: impl Into<String>) -> KeyError {
        let help = Some(help.into());
        KeyError { help, ..self }
    }

    /// Adds `help`, unless the error has some already.
    pub(super) fn or_help(self, help: Option<String>) -> KeyError {
        let help = self.help.or(help);
        KeyError { help, ..self }
    }

    /// Adds the point of a sweep at which the error arose.
    pub(super) fn at_point(self, point: &sojourn::Point) -> KeyError {
        KeyError {
            message: format!("{} (where {point})", self.message),
            ..self
        }
    }

    /// Suggests the name in `known` that is nearest to `given`, or lists them all if none is near.
    pub(super) fn suggest<'a>(
        self,
        given: &str,
        known: impl Iterator<Item = &'a str> + Clone,
    ) -> KeyError {
        if let Some(similar) = nearest(given, known.clone()) {
            return self.help(format!("did you mean `{similar}`?"));
        }
        let known: Vec<String> = known.take(30).map(|name| format!("`{name}`")).collect();
        if known.is_empty() {
            self
        } else {
            self.help(format!("expected one of {}", known.join(", ")))
        }
    }
}

/// Why a scenario cannot be run. It prints as a compiler's error does, with the line at fault.
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[error("{rendered}")]
pub struct ScenarioError {
    rendered: String,
    line: Option<usize>,
}

impl ScenarioError {
    pub(super) fn new(error: &KeyError, name: &str, text: &str) -> ScenarioError {
        let title = || Group::with_title(Level::ERROR.primary_title(error.message.as_str()));
        let (group, line) = match &error.origin {
            Origin::File(span) => {
                // A table's span can cover many lines; its first is enough.
                let start = text.floor_char_boundary(span.start);
                let rest = &text[start..text.floor_char_boundary(span.end).max(start)];
                let end = start + rest.find(['\r', '\n']).unwrap_or(rest.len());
                let snippet = Snippet::source(text)
                    .path(name)
                    .annotation(AnnotationKind::Primary.span(start..end));
                (
                    title().element(snippet),
                    Some(1 + text[..start].matches('\n').count()),
                )
            }
            Origin::Setting(setting) => {
                let note = format!(
                    "{name} was changed by the setting `{}`",
                    setting.replace(char::is_control, " ")
                );
                (title().element(Level::NOTE.message(note)), None)
            }
            Origin::WholeFile => (title().element(annotate_snippets::Origin::path(name)), None),
        };
        let rendered = render(group, error.help.as_deref());
        ScenarioError { rendered, line }
    }

    pub(super) fn plain(message: &str, help: Option<&str>) -> ScenarioError {
        let rendered = render(Group::with_title(Level::ERROR.primary_title(message)), help);
        ScenarioError {
            rendered,
            line: None,
        }
    }

    /// The error that there is no `what` called `name`. It suggests the nearest of `known`.
    pub(super) fn unknown<'a>(
        what: &str,
        name: &str,
        known: impl Iterator<Item = &'a str> + Clone,
    ) -> ScenarioError {
        let error = KeyError::new(&Origin::WholeFile, format!("there is no {what} `{name}`"))
            .suggest(name, known);
        ScenarioError::plain(&error.message, error.help.as_deref())
    }

    /// The line of the file at fault, counted from 1, if there is one.
    pub fn line(&self) -> Option<usize> {
        self.line
    }
}

fn render(group: Group<'_>, help: Option<&str>) -> String {
    // Help can quote the user's names, and only titles are cleaned of control characters.
    let help = help.map(|help| Level::HELP.message(help.replace(char::is_control, " ")));
    Renderer::plain().render(&[group.elements(help)])
}

// `main` and `unwrap` show errors through `Debug`.
impl fmt::Debug for ScenarioError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
