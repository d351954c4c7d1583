//! One row of a table.

use std::borrow::Cow;

use super::names::letters;
use super::numbers::{Marks, is_number};
use super::{FileError, quoted};

const TOTAL: [&str; 3] = ["total", "totals", "grandtotal"];

pub(crate) struct Row<'a> {
    pub(crate) line: usize,
    pub(crate) cells: Vec<Cow<'a, str>>,
}

impl Row<'_> {
    /// The text of a cell, which is empty beyond the end of the row.
    pub(crate) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |cell| cell)
    }

    /// How many cells there are, up to the last that is not empty.
    pub(crate) fn filled(&self) -> usize {
        self.cells
            .iter()
            .rposition(|cell| !cell.is_empty())
            .map_or(0, |last| last + 1)
    }

    /// The first cell that is one of `headings`, whatever its case and punctuation.
    pub(crate) fn column(&self, headings: &[&str]) -> Option<usize> {
        (self.cells.iter()).position(|cell| headings.contains(&letters(cell).as_str()))
    }

    pub(crate) fn is_blank(&self) -> bool {
        self.cells.iter().all(|cell| is_blank(cell))
    }

    pub(crate) fn says_total(&self, column: usize) -> bool {
        // Every row of a long log is asked, and most begin with a digit.
        let cell = self.cell(column);
        !cell.starts_with(|first: char| first.is_ascii_digit())
            && TOTAL.contains(&letters(cell).as_str())
    }

    pub(super) fn is_totals(&self) -> bool {
        self.says_total(0) && (1..self.cells.len()).all(|column| self.is_numeric(column))
    }

    /// Whether a cell is blank or meant as a number.
    pub(crate) fn is_numeric(&self, column: usize) -> bool {
        is_blank(self.cell(column)) || is_number(self.cell(column))
    }

    /// A number of zero or more. A blank is zero.
    pub(crate) fn amount(&self, column: usize, marks: &mut Marks) -> Result<f64, FileError> {
        let text = self.cell(column);
        if is_blank(text) {
            return Ok(0.0);
        }
        let number = marks.plain(text).and_then(|plain| {
            let number = plain
                .parse()
                .ok()
                .filter(|number| (0.0..=1e30).contains(number));
            number.ok_or("not a number from 0 to 1e30")
        });
        number.map_err(|why| {
            FileError::at(
                self.line,
                format!("cell {} is {}, {why}", column + 1, quoted(text)),
            )
        })
    }
}

/// A cell that holds nothing, or a dash that says so.
pub(crate) fn is_blank(cell: &str) -> bool {
    matches!(cell, "" | "-" | "–" | "—")
}

/// What logs write for a value that they lack.
const UNKNOWN: [&str; 9] = [
    "none",
    "unknown",
    "unlimited",
    "partition_limit",
    "invalid",
    "n/a",
    "na",
    "nan",
    "null",
];

/// A cell that is blank, or has a word such as `NaN` in place of a value.
pub(crate) fn is_missing(cell: &str) -> bool {
    is_blank(cell) || UNKNOWN.iter().any(|word| word.eq_ignore_ascii_case(cell))
}
