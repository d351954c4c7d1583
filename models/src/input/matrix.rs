//! A square matrix in a file, with or without titles and labels.

use super::cells::MOST_TITLES;
use super::grid::Grid;
use super::names::{folded, suggestion};
use super::numbers::is_number;
use super::row::{Row, is_blank};
use super::{FileError, quoted};

/// Columns of totals or remarks to the right of a labelled matrix.
const MOST_MARGINS: usize = 4;

pub(crate) struct Matrix {
    /// The labels, which are the same for rows and columns.
    pub(crate) labels: Option<Vec<String>>,
    pub(crate) rows: Vec<Vec<f64>>,
    /// The line of each row.
    pub(crate) lines: Vec<usize>,
}

/// Where the numbers are, and what stands around them.
struct Layout {
    /// The first row that is not a title.
    top: usize,
    has_header: bool,
    has_side_labels: bool,
}

impl Layout {
    fn of(grid: &Grid) -> Layout {
        let width = grid
            .rows_from(grid.len() / 2)
            .map(|row| row.filled())
            .max()
            .unwrap_or(0);
        let has_text =
            |row: &Row<'_>, from: usize| (from..row.filled()).any(|column| !row.is_numeric(column));
        let is_title = |(index, row): &(usize, Row<'_>)| {
            let cannot_fit =
                row.cells.len() + 1 < width || (row.filled() > width + 1 && has_text(row, 1));
            let is_one_too_many = grid.len() - index > width + 1;
            let next = grid.row(index + 1);
            let is_above_headings =
                next.filled() > 2 && (1..next.filled()).all(|column| !next.is_numeric(column));
            has_text(row, 0)
                && (row.filled() == 1 || cannot_fit || is_one_too_many || is_above_headings)
        };
        let top = grid
            .rows()
            .take(MOST_TITLES.min(grid.len() - 1))
            .enumerate()
            .take_while(is_title)
            .count();

        // Labels that are numbers give themselves away by counting up, or by standing both above and beside.
        let first = grid.row(top);
        let side: Vec<String> = grid
            .rows_from(top + 1)
            .map(|row| row.cell(0).to_owned())
            .collect();
        let headings = &first.cells[..first.filled()];
        let has_corner = first.cell(0).is_empty() || !first.is_numeric(0);
        let above = &headings[usize::from(has_corner).min(headings.len())..];
        let side_numbers = distinct_numbers(&side);
        let counts_up = |numbers: &[u64]| {
            numbers[0] <= 1 && numbers[numbers.len() - 1] - numbers[0] < numbers.len() as u64
        };
        // A symmetric matrix with a blank diagonal also repeats its first row down its side.
        let has_diagonal =
            || (grid.rows_from(top + 1).zip(1..)).any(|(row, column)| !is_blank(row.cell(column)));
        let is_numbered_twice = side.len() > 1
            && width == side.len() + 1
            && side_numbers == distinct_numbers(above)
            && side_numbers.is_some_and(|numbers| {
                numbers_in_order(&side).is_some()
                    || counts_up(&numbers) && numbers.len() > 2
                    || has_diagonal()
            });
        let is_numbered_above = side.len() == width
            && distinct_numbers(headings)
                .is_some_and(|numbers| !numbers.is_empty() && counts_up(&numbers));
        let has_header = is_numbered_twice || is_numbered_above || has_text(&first, 1);
        let body = || {
            grid.rows_from(top + usize::from(has_header))
                .filter(|row| !row.is_blank())
        };
        let is_labelled = body().next().is_some() && body().all(|row| !row.is_numeric(0));
        Layout {
            top,
            has_header,
            has_side_labels: is_numbered_twice || is_labelled,
        }
    }
}

impl Matrix {
    pub(crate) fn read(grid: &Grid) -> Result<Matrix, FileError> {
        let Layout {
            top,
            has_header,
            has_side_labels,
        } = Layout::of(grid);
        let (first, top) = (top + usize::from(has_header), grid.row(top));
        let skip = usize::from(has_side_labels);
        // Among labelled rows, one of dashes only rules off the header.
        let is_rule = |row: &Row<'_>| has_side_labels && row.is_blank();
        let first = first + grid.rows_from(first).take_while(is_rule).count();
        let size = grid.len() - first;
        let is_margin = |column: usize| {
            top.says_total(column) || !grid.rows_from(first).any(|row| is_number(row.cell(column)))
        };
        let margins = size + skip..top.filled();
        let margin = match margins.len() {
            count @ ..=MOST_MARGINS
                if has_header && has_side_labels && margins.clone().all(is_margin) =>
            {
                count
            }
            _ => 0,
        };
        let mut marks = grid.marks(first, skip..size + skip);
        let (mut rows, mut lines, mut side) = (Vec::new(), Vec::new(), Vec::new());
        for row in grid.rows_from(first) {
            if row.cells.len() < size + skip || row.filled() > size + skip + margin {
                if !has_side_labels && row.filled() == size + 1 && !row.is_numeric(size) {
                    let label = quoted(row.cell(size));
                    let why = format!("the row ends in {label}, but labels go in the first column");
                    return Err(FileError::at(row.line, why));
                }
                let found = row.filled().saturating_sub(skip);
                return Err(FileError::at(
                    row.line,
                    format!(
                        "the row has {found} numbers, but the matrix has {size} rows and must be square"
                    ),
                ));
            }
            rows.push(
                (skip..size + skip)
                    .map(|column| row.amount(column, &mut marks))
                    .collect::<Result<Vec<f64>, FileError>>()?,
            );
            lines.push(row.line);
            side.push(row.cell(0).to_owned());
        }
        if rows.is_empty() {
            return Err(FileError::at(
                top.line,
                "no rows of numbers follow this line",
            ));
        }
        let mut matrix = Matrix {
            labels: has_side_labels.then_some(side),
            rows,
            lines,
        };
        if has_header {
            matrix.heed_header(&top, top.filled() - margin)?;
        }
        matrix.sort_by_number();
        Ok(matrix)
    }

    /// Puts the rows and columns in numerical order, if their labels are numbers.
    fn sort_by_number(&mut self) {
        let Some(labels) = self
            .labels
            .as_mut()
            .filter(|labels| distinct_numbers(labels).is_some())
        else {
            return;
        };
        let mut order: Vec<usize> = (0..labels.len()).collect();
        order.sort_by_key(|place| labels[*place].parse::<u64>().ok());
        *labels = order.iter().map(|place| labels[*place].clone()).collect();
        self.lines = order.iter().map(|place| self.lines[*place]).collect();
        self.rows = order
            .iter()
            .map(|row| {
                order
                    .iter()
                    .map(|column| self.rows[*row][*column])
                    .collect()
            })
            .collect();
    }

    /// Takes the labels from the header, or puts its columns in the order of the rows.
    fn heed_header(&mut self, header: &Row<'_>, filled: usize) -> Result<(), FileError> {
        let size = self.rows.len();
        let Some(corner) = filled.checked_sub(size).filter(|corner| *corner <= 1) else {
            return Err(FileError::at(
                header.line,
                format!("the header has {filled} cells, but the matrix has {size} columns"),
            ));
        };
        let headings: Vec<String> = (corner..filled)
            .map(|column| folded(header.cell(column)))
            .collect();
        let Some(labels) = &self.labels else {
            self.labels = Some(
                (corner..filled)
                    .map(|column| header.cell(column).to_owned())
                    .collect(),
            );
            return Ok(());
        };
        let mut unused: Vec<usize> = (0..size).collect();
        let mut order = Vec::new();
        for (label, line) in labels.iter().zip(&self.lines) {
            let wanted = folded(label);
            let Some(place) = unused.iter().position(|column| headings[*column] == wanted) else {
                let hint = suggestion(
                    label,
                    unused.iter().map(|column| header.cell(corner + column)),
                );
                return Err(FileError::at(
                    *line,
                    format!(
                        "no column is headed {}, as this row is{hint}",
                        quoted(label)
                    ),
                ));
            };
            order.push(unused.remove(place));
        }
        for row in &mut self.rows {
            *row = order.iter().map(|column| row[*column]).collect();
        }
        Ok(())
    }
}

/// In rising order, if all of `texts` are whole numbers and no two are the same.
fn distinct_numbers(texts: &[impl AsRef<str>]) -> Option<Vec<u64>> {
    let mut numbers: Vec<u64> = texts
        .iter()
        .map(|text| text.as_ref().parse().ok())
        .collect::<Option<_>>()?;
    numbers.sort_unstable();
    numbers
        .windows(2)
        .all(|pair| pair[0] < pair[1])
        .then_some(numbers)
}

/// The first number, if `texts` count up from 0 or 1.
pub(crate) fn numbers_in_order(texts: &[impl AsRef<str>]) -> Option<usize> {
    [0, 1].into_iter().find(|first| {
        texts
            .iter()
            .zip(*first..)
            .all(|(text, number)| text.as_ref().parse() == Ok(number))
    })
}
