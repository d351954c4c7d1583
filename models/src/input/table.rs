//! The one reader of tables: it finds a file's separator and header, and streams its rows.
//!
//! Each line is a row, a part of one, a comment, or filler that holds nothing.

use std::path::{Path, PathBuf};

use super::FileError;
use super::cells::{self, DELIMITERS, MOST_LINES_IN_A_ROW, MOST_TITLES, Separator};
use super::numbers::is_number;
use super::row::Row;
use super::text::{CodePage, Lines, check_plain};

/// How many rows the separator and the header are told from. Titles end within the upper half.
const SAMPLE_ROWS: usize = 64;
/// How many comments are kept, and how many bytes of each.
const MOST_COMMENTS: usize = 1000;
const LONGEST_COMMENT: usize = 4000;

/// What differs between kinds of file.
#[derive(Clone, Copy)]
pub(crate) struct Conventions {
    pub(crate) longest_line_mebibytes: usize,
    /// Whether `;` starts a comment, as in the Standard Workload Format. `#` and `%` always do.
    pub(crate) has_semicolon_comments: bool,
}

impl Conventions {
    fn comment(self, line: &str) -> Option<&str> {
        let start = line.trim_start().trim_start_matches('"');
        let after_semicolon = start
            .strip_prefix(';')
            .filter(|_| self.has_semicolon_comments);
        after_semicolon.or_else(|| cells::comment(line))
    }
}

/// A file whose separator is known. Its rows can be read any number of times.
#[derive(Clone)]
pub(crate) struct TableFile {
    path: PathBuf,
    conventions: Conventions,
    separator: Separator,
}

impl TableFile {
    /// The separator is the one by which the caller `recognises` a line near the top, as a header or
    /// as data. Failing that, it is the one that most rows have.
    pub(crate) fn open(
        path: &Path,
        conventions: Conventions,
        recognises: impl Fn(&Row<'_>, &Separator) -> bool,
    ) -> Result<TableFile, FileError> {
        let mut file = TableFile {
            path: path.to_owned(),
            conventions,
            separator: Separator::Spaces,
        };
        let (mut lines, mut sample, mut ruled) = (file.lines()?, Vec::new(), None);
        while sample.len() < SAMPLE_ROWS
            && let Some(line) = lines.next_line()?
        {
            if let Some(fixed) = Separator::of_rule(&line.text) {
                ruled = ruled.or(sample.len().checked_sub(1).zip(Some(fixed)));
            }
            if !cells::is_filler(&line.text) && conventions.comment(&line.text).is_none() {
                sample.push(line.text.into_owned());
            }
        }
        let fixed = ruled
            .filter(|(header, fixed)| sample[*header..].iter().all(|text| fixed.fits(text)))
            .map(|(_, fixed)| fixed);
        let top = || sample.iter().take(MOST_TITLES + 1);
        let is_known =
            |text: &str, separator: &Separator| recognises(&separator.split(0, text), separator);
        let by_mark = || {
            top().find_map(|text| {
                // A lone heading has no mark to show, and a comma then catches a row with two cells.
                let present = DELIMITERS
                    .into_iter()
                    .filter(|mark| *mark == ',' || text.contains(*mark));
                present
                    .map(Separator::Mark)
                    .find(|mark| is_known(text, mark))
            })
        };
        // In `Arrival min,Arrival max` the spaces are within the headings, but in `0 2,5` the comma is within a number.
        let usual = commonest(&sample);
        let has_marked_headings = |text: &str| {
            usual != Separator::Spaces
                && usual.has_more_cells(text, 1)
                && !text.contains(|mark: char| mark.is_ascii_digit())
        };
        let by_spaces = || {
            top()
                .any(|text| is_known(text, &Separator::Spaces) && !has_marked_headings(text))
                .then_some(Separator::Spaces)
        };
        let lone_column = || is_one_column_under_words(&sample).then_some(Separator::Mark(','));
        file.separator = (fixed
            .or_else(by_mark)
            .or_else(by_spaces)
            .or_else(lone_column))
        .unwrap_or_else(|| usual.clone());
        Ok(file)
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn separator(&self) -> &Separator {
        &self.separator
    }

    fn lines(&self) -> Result<Lines, FileError> {
        check_plain(&self.path)?;
        Lines::open(
            &self.path,
            self.conventions.longest_line_mebibytes,
            CodePage::Assume,
        )
    }

    pub(crate) fn rows(&self) -> Result<Rows, FileError> {
        Ok(Rows {
            lines: self.lines()?,
            file: self.clone(),
            line: 0,
            text: String::new(),
            comments: Vec::new(),
            comment_count: 0,
        })
    }

    /// The first rows, and the comments among them.
    pub(crate) fn head(&self) -> Result<Head, FileError> {
        let (mut rows, mut texts) = (self.rows()?, Vec::new());
        while texts.len() < SAMPLE_ROWS && rows.advance()? {
            texts.push((rows.line, rows.text.clone()));
        }
        Ok(Head {
            texts,
            comments: rows.comments,
            separator: self.separator.clone(),
        })
    }
}

/// Whether the rows are one cell each, under a heading of several words such as `response time`.
fn is_one_column_under_words(sample: &[String]) -> bool {
    let is_one_cell =
        |text: &&String| text.split_whitespace().count() == 1 && !text.contains(DELIMITERS);
    let cells = sample.iter().rev().take_while(is_one_cell).count();
    let (above, values) = sample.split_at(sample.len() - cells);
    let is_words = |text: &String| {
        let words: Vec<&str> = text.split_whitespace().collect();
        words.len() > 1 && !text.contains(DELIMITERS) && !words.iter().any(|word| is_number(word))
    };
    values.iter().any(|text| is_number(text.trim()))
        && above.len() <= MOST_TITLES + 1
        && above.last().is_some_and(is_words)
}

/// The mark that most rows have outside quotes and brackets, or else spaces. Titles are at the top, so the lower half decides.
fn commonest(sample: &[String]) -> Separator {
    let body = &sample[sample.len() / 2..];
    let has_mark = |text: &str, mark: char| {
        let mut rest = text.split('{').next().unwrap_or(text).trim();
        while let length @ 1.. = cells::bracketed(rest) {
            rest = rest[length..].trim_start_matches(' ');
        }
        rest.split('"').step_by(2).any(|bare| bare.contains(mark))
    };
    let is_usual =
        |mark: &char| 2 * body.iter().filter(|text| has_mark(text, *mark)).count() > body.len();
    DELIMITERS
        .into_iter()
        .find(is_usual)
        .map_or(Separator::Spaces, Separator::Mark)
}

/// Reads a file a row at a time.
pub(crate) struct Rows {
    file: TableFile,
    lines: Lines,
    line: usize,
    text: String,
    comments: Vec<(usize, String)>,
    comment_count: usize,
}

impl Rows {
    /// Moves on to the next row, and says whether there is one.
    pub(crate) fn advance(&mut self) -> Result<bool, FileError> {
        while let Some(line) = self.lines.next_line()? {
            if cells::is_filler(&line.text) {
                continue;
            } else if let Some(comment) = self.file.conventions.comment(&line.text) {
                // The last comment is always kept, since it may be the header.
                self.comments.truncate(MOST_COMMENTS - 1);
                let start = &comment[..comment.floor_char_boundary(LONGEST_COMMENT)];
                self.comments.push((line.number, start.to_owned()));
                self.comment_count += 1;
                continue;
            }
            self.line = line.number;
            self.text.clear();
            self.text.push_str(&line.text);
            if self.file.separator.ends_open(&self.text) {
                self.read_to_closing_quote()?;
            }
            return Ok(true);
        }
        Ok(false)
    }

    fn read_to_closing_quote(&mut self) -> Result<(), FileError> {
        for _ in 1..MOST_LINES_IN_A_ROW {
            let Some(line) = self.lines.next_line()? else {
                break;
            };
            self.text.extend(["\n", &line.text]);
            if cells::closes_quote(&line.text) {
                return Ok(());
            }
        }
        Err(FileError::at(self.line, cells::still_open(&self.text)))
    }

    /// The line of the present row, and the row as it is written.
    pub(crate) fn text(&self) -> (usize, &str) {
        (self.line, &self.text)
    }

    pub(crate) fn row(&self) -> Row<'_> {
        self.file.separator.split(self.line, &self.text)
    }

    pub(crate) fn separator(&self) -> &Separator {
        &self.file.separator
    }

    /// The comments so far with their lines, less some if there are very many.
    pub(crate) fn comments(&self) -> &[(usize, String)] {
        &self.comments
    }

    pub(crate) fn comment_count(&self) -> usize {
        self.comment_count
    }
}

/// The top of a file.
pub(crate) struct Head {
    texts: Vec<(usize, String)>,
    pub(crate) comments: Vec<(usize, String)>,
    pub(crate) separator: Separator,
}

/// The headings of a table.
#[derive(Clone, Default)]
pub(crate) struct Header {
    /// The data come after this line.
    pub(crate) line: usize,
    pub(crate) headings: Vec<String>,
    /// How many rows are above it.
    pub(crate) titles: usize,
}

impl Header {
    pub(crate) fn on(row: &Row<'_>, titles: usize) -> Header {
        Header {
            line: row.line,
            headings: row.cells.iter().map(|cell| cell.to_string()).collect(),
            titles,
        }
    }
}

impl Head {
    pub(crate) fn rows(&self) -> impl Iterator<Item = Row<'_>> + Clone {
        (self.texts.iter()).map(|(line, text)| self.separator.split(*line, text))
    }

    /// The rows as they are written, with their lines.
    pub(crate) fn texts(&self) -> impl Iterator<Item = (usize, &str)> {
        self.texts.iter().map(|(line, text)| (*line, text.as_str()))
    }

    /// The rows that could be titles or the header: those before the first that is mostly numbers.
    pub(crate) fn text_rows(&self) -> impl Iterator<Item = Row<'_>> {
        let is_data = |row: &Row<'_>| {
            let numbers = row.cells.iter().filter(|cell| is_number(cell)).count();
            numbers > 1 && numbers == row.filled()
        };
        self.rows()
            .take(MOST_TITLES + 1)
            .take_while(move |row| !is_data(row))
    }

    /// The first row that `is_header`, unless data come before it.
    pub(crate) fn header(&self, is_header: impl Fn(&Row<'_>) -> bool) -> Option<Header> {
        let (titles, row) = self
            .text_rows()
            .enumerate()
            .find(|(_, row)| is_header(row))?;
        Some(Header::on(&row, titles))
    }

    /// The last comment above the rows that `is_header`, as NumPy writes one, or after a label such as `columns:`.
    pub(crate) fn commented_header(&self, is_header: impl Fn(&Row<'_>) -> bool) -> Option<Header> {
        let first = self.rows().next()?;
        let above = self.comments.iter().filter(|(line, _)| *line < first.line);
        let marks = DELIMITERS.map(Separator::Mark);
        let readings = above.rev().flat_map(|(line, comment)| {
            let unlabelled = comment.split_once(':').map(|(_, rest)| rest);
            let texts = unlabelled.into_iter().chain([comment.as_str()]);
            texts.flat_map(|text| {
                marks
                    .iter()
                    .chain([&Separator::Spaces])
                    .map(|separator| separator.split(*line, text))
            })
        });
        // Prose can have the words of a header too, but seldom as many as a row has cells.
        let is_as_wide =
            |row: &Row<'_>| (first.filled()..=first.cells.len()).contains(&row.filled());
        let row = readings.filter(is_as_wide).find(is_header)?;
        Some(Header::on(&row, 0))
    }
}
