//! An account of how a file was read, for a user to check.

use std::fmt::Display;
use std::path::Path;

/// How many of a file's first rows are shown.
pub(crate) const SHOWN_ROWS: usize = 3;

/// A sentence that names the file and its format, and then labelled lines.
pub(crate) struct Reading(String);

impl Reading {
    /// `format` completes "FILE is read as ...".
    pub(crate) fn of(path: &Path, format: impl Display) -> Reading {
        Reading(format!("{} is read as {format}.\n", path.display()))
    }

    /// Adds a line for each item, with `label` before the first.
    pub(crate) fn list(mut self, label: &str, items: impl IntoIterator<Item: Display>) -> Reading {
        for (index, item) in items.into_iter().enumerate() {
            let label = if index == 0 { label } else { "" };
            let item = item.to_string().replace(char::is_control, " ");
            self.0 += &format!("  {label:12}{item}\n");
        }
        self
    }

    pub(crate) fn line(self, label: &str, item: impl Display) -> Reading {
        self.list(label, [item])
    }

    pub(crate) fn finish(self) -> String {
        self.0
    }
}

/// Such as `1 row` or `3 rows`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
