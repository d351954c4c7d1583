//! A whole table in memory, as spreadsheets and people write them.

use std::ops::Range;
use std::path::Path;

use super::cells::{MOST_TITLES, Separator};
use super::names::nearest;
use super::numbers::Marks;
use super::row::Row;
use super::table::{Conventions, TableFile};
use super::text::{CodePage, Text, check_plain};
use super::{FileError, quoted};

const MOST_MEBIBYTES: usize = 64;
const MOST_ROWS: usize = 200_000;
const MOST_COLUMNS: usize = 4200;
const FROM: [&str; 6] = ["source", "from", "src", "origin", "node1", "nodea"];
const TO: [&str; 7] = [
    "target",
    "to",
    "dst",
    "dest",
    "destination",
    "node2",
    "nodeb",
];

/// The whole of a topology, in any format.
pub(crate) fn read(path: &Path) -> Result<Text, FileError> {
    check_plain(path)?;
    Text::read(path, MOST_MEBIBYTES, CodePage::Assume)
}

/// The rows of a table, less empty ones, comments and totals. They are cut into cells on demand.
#[derive(Clone)]
pub(crate) struct Grid {
    lines: Vec<(usize, String)>,
    pub(crate) separator: Separator,
    /// The comments, each with the number of its line.
    pub(crate) comments: Vec<(usize, String)>,
    /// The line of a last row of totals, which is left out.
    pub(crate) totals: Option<usize>,
}

impl Grid {
    pub(crate) fn read(path: &Path) -> Result<Grid, FileError> {
        let conventions = Conventions {
            longest_line_mebibytes: MOST_MEBIBYTES,
            has_semicolon_comments: false,
        };
        // Between spaces, a title such as "Links from east to west" would pass for a header.
        let file = TableFile::open(path, conventions, |row, separator| {
            *separator != Separator::Spaces && ends_in(row).is_some()
        })?;
        let (mut rows, mut lines, mut bytes) = (file.rows()?, Vec::new(), 0);
        while rows.advance()? {
            let (line, text) = rows.text();
            bytes += text.len();
            if bytes > MOST_MEBIBYTES << 20 {
                let why = format!("it is over the limit of {MOST_MEBIBYTES} MiB");
                return Err(FileError::of_file(why));
            } else if file.separator().has_more_cells(text, MOST_COLUMNS) {
                let why = format!("the row is over the limit of {MOST_COLUMNS} cells");
                return Err(FileError::at(line, why));
            } else if lines.len() == MOST_ROWS {
                let why = format!("it is over the limit of {MOST_ROWS} rows");
                return Err(FileError::of_file(why));
            }
            lines.push((line, text.to_owned()));
        }
        let mut grid = Grid {
            lines,
            separator: file.separator().clone(),
            comments: rows.comments().to_vec(),
            totals: None,
        };
        if grid.len() > 1 && grid.row(grid.len() - 1).is_totals() {
            grid.totals = grid.lines.pop().map(|(line, _)| line);
        }
        match grid.len() {
            0 => Err(FileError::of_file("it is empty")),
            _ => Ok(grid),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.lines.len()
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = Row<'_>> + Clone {
        self.rows_from(0)
    }

    pub(crate) fn rows_from(&self, first: usize) -> impl Iterator<Item = Row<'_>> + Clone {
        (first..self.len()).map(|index| self.row(index))
    }

    /// The cells of a row, without any remark after a `#`.
    pub(crate) fn row(&self, index: usize) -> Row<'_> {
        let (line, text) = &self.lines[index];
        let mut row = self.separator.split(*line, text);
        let remark = (row.cells.iter()).position(|cell| cell.starts_with("# ") || cell == "#");
        row.cells.truncate(remark.unwrap_or(row.cells.len()));
        row
    }

    /// A row as it is written.
    pub(crate) fn text(&self, index: usize) -> &str {
        &self.lines[index].1
    }

    /// What the numbers in `columns` show of their decimal and thousands marks, from the row `first` on.
    pub(crate) fn marks(&self, first: usize, columns: Range<usize>) -> Marks {
        let mut marks = self.separator.marks();
        for row in self.rows_from(first) {
            let cells = row.cells.iter().take(columns.end).skip(columns.start);
            cells.for_each(|cell| marks.observe(cell));
        }
        marks
    }

    /// The first row that names a link's or a flow's two ends, and their columns.
    pub(crate) fn header_of_pairs(&self) -> Option<(usize, [usize; 2])> {
        self.rows()
            .take(MOST_TITLES + 1)
            .enumerate()
            .find_map(|(index, row)| {
                let ends = ends_in(&row)?;
                (!self.is_prose(&row)).then_some((index, ends))
            })
    }

    /// Refuses a row that would be a [header of pairs](Self::header_of_pairs) if one heading were not misspelt.
    pub(crate) fn check_for_half_a_header(&self) -> Result<(), FileError> {
        for row in self
            .rows()
            .take(MOST_TITLES + 1)
            .filter(|row| !self.is_prose(row))
        {
            for (found, lacking) in [(&FROM[..], &TO[..]), (&TO, &FROM)] {
                let slip = row.column(found).and_then(|taken| {
                    let mut others = (0..row.filled()).filter(|column| *column != taken);
                    others.find_map(|column| {
                        Some((
                            row.cell(column),
                            nearest(row.cell(column), lacking.iter().copied())?,
                        ))
                    })
                });
                if let Some((given, meant)) = slip {
                    let why = format!(
                        "the column {} is not known; did you mean `{meant}`?",
                        quoted(given)
                    );
                    return Err(FileError::at(row.line, why));
                }
            }
        }
        Ok(())
    }

    /// Whether `row` is a sentence. A title such as "Links from east to west" has the words of a header too.
    fn is_prose(&self, row: &Row<'_>) -> bool {
        self.separator == Separator::Spaces && row.filled() > self.row(self.len() - 1).filled() + 1
    }
}

/// The columns of a link's or a flow's two ends, if `row` is a header that names them.
pub(crate) fn ends_in(row: &Row<'_>) -> Option<[usize; 2]> {
    Some([row.column(&FROM)?, row.column(&TO)?])
}
