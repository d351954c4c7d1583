//! Rows of cells, as spreadsheets and people write them.

use std::borrow::Cow;
use std::fmt::Display;
use std::path::Path;

use super::text::Lines;

const MOST_MEBIBYTES: usize = 64;
const MOST_ROWS: usize = 200_000;
const MOST_COLUMNS: usize = 4200;
/// Lines of titles that may stand above a table.
pub(super) const MOST_TITLES: usize = 20;

/// What is wrong with a file, and on which line.
#[derive(Debug)]
pub(super) struct Flaw {
    line: Option<usize>,
    why: String,
}

impl Flaw {
    pub(super) fn at(line: usize, why: impl Display) -> Flaw {
        Flaw {
            line: Some(line),
            why: why.to_string(),
        }
    }

    pub(super) fn of_file(why: impl Display) -> Flaw {
        Flaw {
            line: None,
            why: why.to_string(),
        }
    }

    pub(super) fn hint(self, hint: &str) -> Flaw {
        Flaw {
            why: format!("{}; {hint}", self.why),
            ..self
        }
    }

    pub(super) fn in_file(&self, path: &Path) -> String {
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

/// The start of a user's text, in backticks.
pub(super) fn quoted(text: &str) -> String {
    let mut start: String = text.chars().take(40).collect();
    if start.len() < text.len() {
        start.push('…');
    }
    format!("`{start}`")
}

/// The whole of a topology or a matrix, with line feeds for line ends.
pub(super) fn read(path: &Path) -> Result<String, Flaw> {
    if path.metadata().is_ok_and(|file| !file.is_file()) {
        return Err(Flaw::of_file("it is not a plain file"));
    }
    let (mut lines, mut text) = (Lines::open(path).map_err(Flaw::of_file)?, String::new());
    loop {
        match lines.next_line() {
            Ok(Some(line)) => text.extend([&*line, "\n"]),
            Ok(None) => return Ok(text),
            Err(error) => return Err(Flaw::at(lines.number as usize, error)),
        }
        if text.len() > MOST_MEBIBYTES << 20 {
            return Err(Flaw::of_file(format!(
                "it is over the limit of {MOST_MEBIBYTES} MiB"
            )));
        }
    }
}

/// The lines of a table that are neither empty nor comments. They are cut into cells on demand.
pub(super) struct Grid<'a> {
    lines: Vec<(usize, &'a str)>,
    /// `None` is any run of white space.
    delimiter: Option<char>,
    has_decimal_commas: bool,
}

pub(super) struct Row<'a> {
    pub(super) line: usize,
    pub(super) cells: Vec<Cow<'a, str>>,
    has_decimal_commas: bool,
}

impl<'a> Grid<'a> {
    pub(super) fn new(text: &'a str) -> Result<Grid<'a>, Flaw> {
        let has_content = |(_, line): &(usize, &str)| {
            let content = line.trim_matches(|character: char| {
                character.is_whitespace() || ",;\"\u{1a}".contains(character)
            });
            let is_hint = content.len() <= 5 && content.to_ascii_lowercase().starts_with("sep=");
            !content.is_empty() && !content.starts_with(['#', '%', '`']) && !is_hint
        };
        let lines: Vec<(usize, &str)> = (1..)
            .zip(text.lines())
            .filter(has_content)
            .take(MOST_ROWS + 1)
            .collect();
        if lines.len() > MOST_ROWS {
            return Err(Flaw::of_file(format!(
                "it is over the limit of {MOST_ROWS} rows"
            )));
        }
        if lines.is_empty() {
            return Err(Flaw::of_file("it is empty"));
        }
        // Titles are at the top, so the lower half decides.
        let body = &lines[lines.len() / 2..];
        let is_in = |line: &str, delimiter: char| {
            let before_attributes = line.split('{').next().unwrap_or(line).trim_end();
            before_attributes
                .split('"')
                .step_by(2)
                .any(|bare| bare.contains(delimiter))
        };
        let is_usual = |delimiter: &char| {
            2 * body
                .iter()
                .filter(|(_, line)| is_in(line, *delimiter))
                .count()
                > body.len()
        };
        let delimiter = [';', '\t', '|', ','].into_iter().find(is_usual);
        let has_decimal_commas = delimiter == Some(';')
            && text
                .as_bytes()
                .windows(3)
                .any(|bytes| matches!(bytes, [b'0'..=b'9', b',', b'0'..=b'9']));
        let grid = Grid {
            lines,
            delimiter,
            has_decimal_commas,
        };
        let too_wide = grid.rows().find(|row| row.cells.len() > MOST_COLUMNS);
        match too_wide {
            Some(row) => Err(Flaw::at(
                row.line,
                format!("the row is over the limit of {MOST_COLUMNS} cells"),
            )),
            None => Ok(grid),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.lines.len()
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = Row<'a>> {
        self.rows_from(0)
    }

    pub(super) fn rows_from(&self, first: usize) -> impl Iterator<Item = Row<'a>> {
        (first..self.len()).map(|index| self.row(index))
    }

    pub(super) fn row(&self, index: usize) -> Row<'a> {
        let (line, text) = self.lines[index];
        let mut is_quoted = false;
        let pieces = text.split(|character: char| {
            is_quoted ^= character == '"';
            !is_quoted
                && self
                    .delimiter
                    .map_or(character.is_whitespace(), |delimiter| {
                        character == delimiter
                    })
        });
        let pieces = pieces
            .filter(|piece| self.delimiter.is_some() || !piece.is_empty())
            .map(str::trim);
        let cells = pieces
            .take_while(|piece| !piece.starts_with("# ") && *piece != "#")
            .take(MOST_COLUMNS + 1)
            .map(|piece| {
                match piece
                    .strip_prefix('"')
                    .and_then(|piece| piece.strip_suffix('"'))
                {
                    Some(inside) => Cow::Owned(inside.trim().replace("\"\"", "\"")),
                    None => Cow::Borrowed(piece),
                }
            });
        Row {
            line,
            cells: cells.collect(),
            has_decimal_commas: self.has_decimal_commas,
        }
    }

    /// The first row that names a link's or a flow's two ends, and their columns.
    pub(super) fn header_of_pairs(&self) -> Option<(usize, [usize; 2])> {
        self.rows()
            .take(MOST_TITLES + 1)
            .enumerate()
            .find_map(|(index, row)| {
                let from = row.column(&["source", "from", "src", "origin", "node1", "nodea"])?;
                let to = row.column(&[
                    "target",
                    "to",
                    "dst",
                    "dest",
                    "destination",
                    "node2",
                    "nodeb",
                ])?;
                // A title such as "Links from east to west" has such words too.
                let is_prose = self.delimiter.is_none()
                    && row.filled() > self.row(self.len() - 1).filled() + 1;
                (!is_prose).then_some((index, [from, to]))
            })
    }
}

impl Row<'_> {
    /// The text of a cell, which is empty beyond the end of the row.
    pub(super) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |cell| cell)
    }

    /// How many cells there are, up to the last that is not empty.
    pub(super) fn filled(&self) -> usize {
        self.cells
            .iter()
            .rposition(|cell| !cell.is_empty())
            .map_or(0, |last| last + 1)
    }

    /// The first cell that is one of `headings`, whatever its case and punctuation.
    pub(super) fn column(&self, headings: &[&str]) -> Option<usize> {
        self.cells.iter().position(|cell| {
            let plain = cell
                .to_lowercase()
                .replace(|character: char| !character.is_alphanumeric(), "");
            headings.contains(&plain.as_str())
        })
    }

    /// Whether a cell is meant as a number, though perhaps not one that can be used.
    pub(super) fn is_numeric(&self, column: usize) -> bool {
        let text = self.cell(column);
        is_blank(text)
            || (text.contains(|digit: char| digit.is_ascii_digit())
                && text
                    .replace(
                        |mark: char| mark.is_whitespace() || ",.'".contains(mark),
                        "",
                    )
                    .parse::<f64>()
                    .is_ok())
    }

    /// A number of zero or more, with a decimal point or comma, and perhaps marks of thousands. A blank is zero.
    pub(super) fn amount(&self, column: usize) -> Result<f64, Flaw> {
        let text = self.cell(column);
        if is_blank(text) {
            return Ok(0.0);
        }
        let decimal = text.rfind([',', '.']).unwrap_or(text.len());
        let (whole, fraction) = text.split_at(decimal);
        let is_unexpected = fraction.starts_with(if self.has_decimal_commas { '.' } else { ',' });
        if is_unexpected && fraction.len() == 4 && (1..=3).contains(&whole.len()) && whole != "0" {
            let why = format!(
                "{} could be thousands or a decimal: write it without the mark, or with more digits",
                quoted(text)
            );
            return Err(Flaw::at(self.line, why));
        }
        let is_mark = |mark: char| {
            mark.is_whitespace() || (",.'".contains(mark) && !fraction.starts_with(mark))
        };
        let is_grouped_well = whole.split(is_mark).skip(1).all(|group| group.len() == 3);
        let number = (whole.replace(is_mark, "") + &fraction.replace(',', "."))
            .parse()
            .ok();
        number
            .filter(|number| is_grouped_well && (0.0..=1e30).contains(number))
            .ok_or_else(|| {
                Flaw::at(
                    self.line,
                    format!(
                        "cell {} is {}, not a number from 0 to 1e30",
                        column + 1,
                        quoted(text)
                    ),
                )
            })
    }
}

fn is_blank(text: &str) -> bool {
    matches!(text, "" | "-" | "–" | "—")
}
