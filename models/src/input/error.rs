//! What is wrong with a file.

use std::fmt::{self, Display};
use std::path::Path;

/// A cause, and its line if it has one.
#[derive(Debug)]
pub(crate) struct FileError {
    line: Option<usize>,
    why: String,
}

impl FileError {
    pub(crate) fn at(line: usize, why: impl Display) -> FileError {
        FileError {
            line: Some(line),
            why: why.to_string(),
        }
    }

    pub(crate) fn of_file(why: impl Display) -> FileError {
        FileError {
            line: None,
            why: why.to_string(),
        }
    }

    pub(crate) fn hint(self, hint: &str) -> FileError {
        FileError {
            why: format!("{}; {hint}", self.why),
            ..self
        }
    }

    pub(crate) fn in_file(&self, path: &Path) -> String {
        let line = self
            .line
            .map_or_else(String::new, |line| format!(":{line}"));
        format!(
            "{}{line}: {}",
            path.display(),
            self.why.replace(char::is_control, " ")
        )
    }
}

/// For a message that has named the file already.
impl Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "line {line}: {}", self.why),
            None => f.write_str(&self.why),
        }
    }
}

impl std::error::Error for FileError {}

/// The start of a user's text, in backticks.
pub(crate) fn quoted(text: &str) -> String {
    let mut start: String = text.chars().take(40).collect();
    if start.len() < text.len() {
        start.push('…');
    }
    format!("`{start}`")
}
