//! Where a file has the columns that a model knows, and how their cells are read.

use sojourn::Span;

use super::columns::{Choices, Column, Heading, Kind, listed};
use super::instants::Instants;
use super::values::{self, Decimal, SECOND, name_of_unit, unit_named};
use crate::input::cells::Separator;
use crate::input::names::{nearest, unused_column};
use crate::input::numbers::Marks;
use crate::input::reading::{Reading, counted};
use crate::input::row::{Row, is_blank};
use crate::input::table::{Header, Rows};
use crate::input::{FileError, quoted};

/// How many unused columns get a warning.
const MOST_NAMED: usize = 50;

/// A column of the file that is read.
#[derive(Clone)]
pub(super) struct Source {
    pub(super) column: Column,
    pub(super) index: usize,
    pub(super) heading: Heading,
    /// The unit of bare numbers, if the scenario or the file gives one.
    pub(super) unit: Option<Span>,
    pub(super) instants: Instants,
    is_chosen: bool,
    has_bare_numbers: bool,
}

impl Source {
    pub(super) fn new(column: Column, index: usize, heading: Heading) -> Source {
        Source {
            column,
            index,
            unit: heading.unit,
            heading,
            instants: Instants::default(),
            is_chosen: false,
            has_bare_numbers: false,
        }
    }

    /// Reads a cell as a time in nanoseconds, or as a whole number. An error completes "the cell is `x`, ...".
    pub(super) fn value(&mut self, text: &str, marks: &mut Marks) -> Result<i128, String> {
        // A date has marks that are not those of a number.
        let is_date =
            self.column.is_time() && (self.instants.format.is_some() || text.contains(':'));
        let plain = if is_date {
            text.into()
        } else {
            marks.plain(text)?
        };
        if self.unit.is_none() && !self.has_bare_numbers && !is_date {
            self.has_bare_numbers = Decimal::parse(&plain).is_some();
        }
        match self.column.kind {
            Kind::Instant => self.instants.read(&plain, self.unit),
            Kind::Whole(least, most) => values::whole(&plain, least, most).map(i128::from),
            Kind::Time | Kind::Text => {
                values::time(&plain, self.unit.unwrap_or(SECOND)).map(|time| time.as_nanos().into())
            }
        }
    }

    fn notation(&self) -> Option<String> {
        let unit = self.unit.or(self.has_bare_numbers.then_some(SECOND));
        let unit = unit.filter(|_| self.column.is_time());
        (self.instants.describe()).or(unit.map(|unit| format!("in {}", name_of_unit(unit))))
    }
}

/// The columns of a file that are read, and what has been learnt of its rows so far.
#[derive(Clone)]
pub(super) struct Layout {
    pub(super) sources: Vec<Source>,
    pub(super) marks: Marks,
    /// The header, which has no headings if the file has none.
    pub(super) header: Header,
    /// How many cells a row has.
    width: usize,
    /// Between spaces an empty cell leaves no trace, so a short row cannot be read.
    needs_every_cell: bool,
    has_choices: bool,
    rows: usize,
    /// How many rows of units, and repeats of the header, have been skipped.
    more_headers: usize,
}

impl Layout {
    /// For a table whose rows have `width` cells.
    pub(super) fn new(
        sources: Vec<Source>,
        header: Header,
        width: usize,
        separator: &Separator,
    ) -> Layout {
        Layout {
            has_choices: sources.iter().any(|source| source.is_chosen),
            sources,
            marks: separator.marks(),
            header,
            width,
            needs_every_cell: *separator == Separator::Spaces,
            rows: 0,
            more_headers: 0,
        }
    }

    /// Finds each of the `known` columns where `choices` say, or else by its heading.
    pub(super) fn find(
        known: &[Column],
        choices: &Choices,
        header: &Header,
    ) -> Result<Vec<Source>, String> {
        let (mut headings, mut sources) = (Heading::all(&header.headings), Vec::new());
        for column in known {
            if let Some((_, choice)) = choices.given().find(|(name, _)| *name == column.name) {
                let index = choice.place.among(&header.headings)?;
                let mut source = Source::new(
                    *column,
                    index,
                    headings.get(index).cloned().unwrap_or_default(),
                );
                if choice
                    .unit
                    .zip(source.unit)
                    .is_some_and(|(chosen, own)| chosen != own)
                {
                    let heading = quoted(&header.headings[index]);
                    return Err(format!(
                        "{heading} has another unit than `columns` gives for `{}`",
                        column.name
                    ));
                }
                source.unit = choice.unit.or(source.unit);
                source.instants.format.clone_from(&choice.format);
                source.is_chosen = true;
                sources.push(source);
            }
        }
        // A column that is chosen for one thing does not also stand for another by its name.
        for source in &sources {
            if let Some(heading) = headings.get_mut(source.index) {
                heading.stem.clear();
            }
        }
        for column in known.iter().filter(|column| !choices.has(column.name)) {
            match column.candidates(&headings)[..] {
                [] => {}
                [index] => sources.push(Source::new(*column, index, headings[index].clone())),
                [first, second, ..] => {
                    let (name, [first, second]) = (
                        column.name,
                        [first, second].map(|index| &header.headings[index]),
                    );
                    return Err(format!(
                        "two columns mean `{name}`, {} and {}: choose one, as in `columns = {{ {name} = {first:?} }}`",
                        quoted(first),
                        quoted(second)
                    ));
                }
            }
        }
        sources.sort_by_key(|source| source.index);
        Ok(sources)
    }

    pub(super) fn source(&self, name: &str) -> Option<&Source> {
        self.sources
            .iter()
            .find(|source| source.column.name == name)
    }

    /// Whether `row` holds data, and not a title, the header or units. Refuses one with too many or too few cells.
    pub(super) fn accept(&mut self, row: &Row<'_>) -> Result<bool, FileError> {
        if row.line <= self.header.line {
            return Ok(false);
        }
        let is_first = self.rows + self.more_headers == 0 && !self.header.headings.is_empty();
        if row.cells == self.header.headings || is_first && self.take_units(row)? {
            self.more_headers += 1;
            return Ok(false);
        }
        let needed = match self.needs_every_cell {
            true => self.width,
            false => self.sources.last().map_or(0, |source| source.index + 1),
        };
        if row.filled() > self.width || row.cells.len() < needed {
            let other = if self.header.headings.is_empty() {
                "the first row"
            } else {
                "the header"
            };
            let why = format!(
                "the row has {} cells, and {other} {}",
                row.cells.len(),
                self.width
            );
            return Err(FileError::at(row.line, why));
        }
        if row.says_total(0) {
            return Err(FileError::at(
                row.line,
                "it seems to be a row of totals: remove it",
            ));
        }
        self.rows += 1;
        Ok(true)
    }

    /// Says whether `row` is one of units, such as `s,ms,-`, and takes them if so.
    fn take_units(&mut self, row: &Row<'_>) -> Result<bool, FileError> {
        let unit =
            |source: &Source| unit_named(row.cell(source.index).trim_matches(['(', ')', '[', ']']));
        let mut times = self.sources.iter().filter(|source| source.column.is_time());
        let has_digit = row
            .cells
            .iter()
            .any(|text| text.contains(|mark: char| mark.is_ascii_digit()));
        if has_digit
            || !times.all(|source| is_blank(row.cell(source.index)) || unit(source).is_some())
        {
            return Ok(false);
        }
        for source in self
            .sources
            .iter_mut()
            .filter(|source| source.column.is_time())
        {
            let given = unit(source);
            if given
                .zip(source.unit)
                .is_some_and(|(given, own)| given != own)
            {
                let (name, given) = (source.column.name, quoted(row.cell(source.index)));
                return Err(FileError::at(
                    row.line,
                    format!("`{name}` has another unit in its heading than {given}"),
                ));
            }
            source.unit = given.or(source.unit);
        }
        Ok(true)
    }

    /// The heading of a column, or else its number.
    pub(super) fn label(&self, index: usize) -> String {
        let heading = self
            .header
            .headings
            .get(index)
            .filter(|heading| !heading.is_empty());
        heading.map_or_else(
            || format!("column {}", index + 1),
            |heading| quoted(heading),
        )
    }

    fn unused(&self) -> Vec<&str> {
        let headings = self.header.headings.iter().enumerate();
        let unused =
            headings.filter(|(index, _)| self.sources.iter().all(|source| source.index != *index));
        unused
            .map(|(_, heading)| heading.as_str())
            .filter(|heading| !heading.is_empty())
            .collect()
    }

    /// A warning for each column that is not used. If the scenario chooses its columns, only for those
    /// that look misspelt.
    pub(super) fn unused_warnings(&self, known: &[Column]) -> Vec<String> {
        let names = || {
            known
                .iter()
                .map(|column| column.name)
                .filter(|name| self.source(name).is_none())
        };
        let unused = self.unused().into_iter().take(MOST_NAMED);
        let notable =
            unused.filter(|heading| !self.has_choices || nearest(heading, names()).is_some());
        notable
            .map(|heading| unused_column(heading, names()))
            .collect()
    }

    /// Warnings of what may have been misread. Call it after the last of `rows`.
    pub(super) fn doubts(&self, rows: &Rows) -> Vec<String> {
        let has_smaller_unit = (self.sources.iter()).any(|source| {
            source.unit.is_none() && source.instants.unit().is_some_and(|unit| unit != SECOND)
        });
        let unitless = self.sources.iter().filter(|source| {
            source.column.kind == Kind::Time
                && source.has_bare_numbers
                && (source.is_chosen || has_smaller_unit)
        });
        let unitless = unitless.map(|source| {
            let label = self.label(source.index);
            format!("{label} has no unit, and is read as seconds: say which it has, as in `{} = {{ column = …, unit = \"s\" }}`", source.column.name)
        });
        // A row that is commented out starts with a time, but a row whose first cell is `#12` does not.
        let is_first_read = self.sources.first().is_some_and(|source| source.index == 0);
        let mut hidden = rows.comments().iter().filter(|(line, comment)| {
            let row = rows.separator().split(*line, comment);
            let is_read = |source: &Source| {
                !source.column.is_time()
                    || source
                        .clone()
                        .value(row.cell(source.index), &mut self.marks.clone())
                        .is_ok()
            };
            *line > self.header.line
                && !is_first_read
                && row.cells.len() == self.width
                && self.sources.iter().all(is_read)
        });
        let hidden = hidden.next().map(|(line, _)| {
            format!("line {line} looks like a row, but starts as a comment does and is left out, as are any others like it")
        });
        let in_days = self
            .sources
            .iter()
            .filter(|source| source.unit.is_none() && source.instants.may_be_days());
        let in_days = in_days.map(|source| {
            format!("{} is read as seconds, but may be a spreadsheet's dates in days: give its `unit`, `s` or `d`", self.label(source.index))
        });
        unitless.chain(in_days).chain(hidden).collect()
    }

    /// Adds the columns to an account of the file.
    pub(super) fn describe(&self, reading: Reading) -> Reading {
        let columns = self.sources.iter().map(|source| {
            let notation = source
                .notation()
                .map_or_else(String::new, |notation| format!(", {notation}"));
            format!(
                "{} from {}{notation}",
                source.column.name,
                self.label(source.index)
            )
        });
        let unused = Some(self.unused()).filter(|unused| !unused.is_empty());
        reading
            .list("Columns", columns)
            .list("Not used", unused.map(|unused| listed(&unused)))
    }

    /// The lines of `rows` that hold no data.
    pub(super) fn other_lines(&self, rows: &Rows) -> Option<String> {
        let counts = [
            (self.header.titles, "title"),
            (self.more_headers, "further header"),
            (rows.comment_count(), "comment"),
        ];
        let counts: Vec<String> = counts
            .into_iter()
            .filter(|(count, _)| *count > 0)
            .map(|(count, noun)| counted(count, noun))
            .collect();
        (!counts.is_empty()).then(|| counts.join(", "))
    }
}
