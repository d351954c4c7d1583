//! From the lines of a table to its cells.

use std::borrow::Cow;
use std::fmt;

use super::numbers::Marks;
use super::quoted;
use super::row::Row;

/// Lines of titles that may stand above a table.
pub(crate) const MOST_TITLES: usize = 20;
/// The most lines in one row, since a quoted cell may have line breaks.
pub(crate) const MOST_LINES_IN_A_ROW: usize = 100;
/// The marks that can divide cells, in the order in which they are tried. The comma is last, since it
/// may be a decimal mark between any of the others.
pub(crate) const DELIMITERS: [char; 4] = [';', '\t', '|', ','];

/// What divides the cells of a table.
#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Separator {
    /// One of [`DELIMITERS`].
    Mark(char),
    /// Any run of white space, except within quotes or brackets.
    Spaces,
    /// Columns of fixed width, which start at these characters of a line.
    Fixed(Vec<usize>),
}

impl Separator {
    fn delimiter(&self) -> Option<char> {
        match self {
            Separator::Mark(mark) => Some(*mark),
            _ => None,
        }
    }

    /// The columns that a rule such as `----- ---` marks out under a header.
    pub(crate) fn of_rule(line: &str) -> Option<Separator> {
        let is_rule = line.bytes().all(|byte| b"- ".contains(&byte))
            && line.split_whitespace().all(|dashes| dashes.len() > 1);
        let bytes = line.as_bytes();
        let is_start =
            |place: &usize| bytes[*place] == b'-' && bytes[..*place].last() != Some(&b'-');
        let starts: Vec<usize> = (0..line.len())
            .filter(|_| is_rule)
            .filter(is_start)
            .collect();
        (starts.len() > 1).then_some(Separator::Fixed(starts))
    }

    pub(crate) fn split<'a>(&self, line: usize, text: &'a str) -> Row<'a> {
        let mut cells = Vec::with_capacity(20);
        let is_plain = || {
            text.bytes()
                .all(|byte| byte.is_ascii() && !b"\"([{\0".contains(&byte))
        };
        match self {
            Separator::Fixed(starts) if let Some(fixed) = fixed_cells(text, starts) => {
                cells = fixed
            }
            // Logs run to millions of rows, and this is much quicker.
            Separator::Spaces if is_plain() => {
                cells.extend(text.split_ascii_whitespace().map(Cow::Borrowed));
            }
            _ => {
                let has_quotes = text.contains("\"\"");
                cells.extend(
                    Cells::new(text, self.delimiter()).map(|cell| match has_quotes {
                        true => Cow::Owned(cell.replace("\"\"", "\"")),
                        false => Cow::Borrowed(cell),
                    }),
                );
            }
        }
        Row { line, cells }
    }

    /// What to assume of a table's numbers before any is seen. Between semicolons, decimal commas are usual.
    pub(crate) fn marks(&self) -> Marks {
        Marks::new(*self == Separator::Mark(';'))
    }

    /// Whether no word of `text` crosses from one fixed column into the next.
    pub(crate) fn fits(&self, text: &str) -> bool {
        !matches!(self, Separator::Fixed(starts) if fixed_cells(text, starts).is_none())
    }

    pub(crate) fn has_more_cells(&self, text: &str, most: usize) -> bool {
        Cells::new(text, self.delimiter()).nth(most).is_some()
    }

    /// Whether a row ends inside quotes, and so goes on up to a line that [`closes_quote`].
    pub(crate) fn ends_open(&self, text: &str) -> bool {
        if matches!(self, Separator::Fixed(_)) || !text.contains('"') {
            return false;
        }
        let mut cells = Cells::new(text, self.delimiter());
        cells.by_ref().for_each(drop);
        cells.is_open
    }
}

/// Completes "a table ...".
impl fmt::Display for Separator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Separator::Mark(',') => "with commas between cells",
            Separator::Mark(';') => "with semicolons between cells",
            Separator::Mark('|') => "with bars between cells",
            Separator::Mark(_) => "with tabs between cells",
            Separator::Spaces => "with spaces between cells",
            Separator::Fixed(_) => "in columns of fixed width",
        })
    }
}

/// Cuts `text` into columns of fixed width. `None` if a word crosses the start of a column.
fn fixed_cells<'a>(text: &'a str, starts: &[usize]) -> Option<Vec<Cow<'a, str>>> {
    let (mut cells, mut rest, mut taken) = (Vec::with_capacity(starts.len()), text, 0);
    for start in &starts[1..] {
        let end = rest.char_indices().nth(start - taken);
        let (cell, after) = rest.split_at(end.map_or(rest.len(), |(end, _)| end));
        if !after.is_empty() && !cell.ends_with(' ') {
            return None;
        }
        cells.push(trimmed(cell).into());
        (rest, taken) = (after, *start);
    }
    cells.push(trimmed(rest).into());
    Some(cells)
}

/// The cells of a row, without their quotes and the spaces around them. A doubled quote stays doubled.
struct Cells<'a> {
    rest: Option<&'a str>,
    delimiter: Option<char>,
    is_open: bool,
}

impl<'a> Cells<'a> {
    /// `delimiter` is one of [`DELIMITERS`], or `None` for any run of white space.
    fn new(row: &'a str, delimiter: Option<char>) -> Cells<'a> {
        Cells {
            rest: Some(row),
            delimiter,
            is_open: false,
        }
    }
}

impl<'a> Iterator for Cells<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        let rest = match (self.rest.take()?, self.delimiter) {
            (rest, Some(_)) => rest.trim_start_matches([' ', '\u{a0}']),
            (rest, None) => Some(rest.trim_start()).filter(|rest| !rest.is_empty())?,
        };
        // Only at the start of a cell is a quote more than a letter, as in `5" disk`.
        let mut bare = rest;
        while let Some(inside) = bare.strip_prefix('"') {
            let closed = inside.split_once('"');
            self.is_open = closed.is_none();
            bare = closed.map_or("", |(_, after)| after);
        }
        if self.delimiter.is_none() {
            bare = &bare[bracketed(bare)..];
        }
        let end = match self.delimiter {
            // Much quicker than `find` on short texts.
            Some(delimiter) => bare.bytes().position(|byte| char::from(byte) == delimiter),
            None => bare.find(char::is_whitespace),
        };
        self.rest = end.map(|end| &bare[end + usize::from(self.delimiter.is_some())..]);
        let cell = trimmed(&rest[..rest.len() - bare.len() + end.unwrap_or(bare.len())]);
        let inside = cell
            .strip_prefix('"')
            .and_then(|cell| cell.strip_suffix('"'));
        Some(inside.map_or(cell, trimmed))
    }
}

/// The length of the brackets that `text` starts with, as in `(0, 1) 5`; zero unless they close.
pub(super) fn bracketed(text: &str) -> usize {
    /// Keeps a long line of opening brackets from taking quadratic time.
    const LONGEST: usize = 1000;
    let mut depth = 0;
    for (place, byte) in text.bytes().enumerate().take(LONGEST) {
        match byte {
            b'(' | b'[' | b'{' => depth += 1,
            _ if depth == 0 => break,
            b')' | b']' | b'}' if depth == 1 => return place + 1,
            b')' | b']' | b'}' => depth -= 1,
            _ => {}
        }
    }
    0
}

/// `cell` without the white space around it, or the NULs with which some exports pad it.
fn trimmed(cell: &str) -> &str {
    cell.trim_matches(|mark: char| mark.is_whitespace() || mark == '\0')
}

pub(crate) fn closes_quote(line: &str) -> bool {
    line.matches('"').count() % 2 == 1
}

pub(crate) fn still_open(row: &str) -> String {
    let start = quoted(row.lines().next().unwrap_or(row));
    format!("a quote in the row that starts {start} is still open")
}

/// Whether a line holds no data: an empty row, a rule of dashes, Excel's `sep=;`, or a code fence copied from a page.
pub(crate) fn is_filler(line: &str) -> bool {
    let content = line.trim_start_matches(|mark: char| {
        mark.is_whitespace() || mark == '"' || DELIMITERS.contains(&mark)
    });
    let is_hint = content
        .get(..4)
        .is_some_and(|start| start.eq_ignore_ascii_case("sep="));
    let is_rule = content.starts_with(['-', '+', ':'])
        && content.contains("---")
        && content.bytes().all(|byte| b"-+:| \t".contains(&byte));
    content.is_empty() || is_rule || content.starts_with("```") || (is_hint && content.len() <= 6)
}

/// What follows a leading `#` or `%`, unless that starts a spreadsheet's error such as `#N/A` or `#####`.
pub(crate) fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let comment = line.trim_start_matches('"').strip_prefix(['#', '%'])?;
    let cell = comment.split(DELIMITERS).next().unwrap_or(comment);
    let is_error = cell.starts_with(|mark: char| mark == '#' || mark.is_uppercase())
        && !cell.contains(|mark: char| mark == ' ' || mark.is_lowercase())
        && (cell.ends_with(['!', '?', '#']) || matches!(cell, "N/A" | "N/D" | "N/B" | "NV"));
    // A row that is no more than that is a rule or a remark.
    let has_more = !is_filler(&comment[cell.len()..]);
    (!(is_error && has_more)).then_some(comment)
}
