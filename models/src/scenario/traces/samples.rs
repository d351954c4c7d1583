//! A column of measured values.

use std::path::Path;

use sojourn::Span;

use super::columns::{Choice, Column, ColumnRef, Heading, Kind, listed, unit_in};
use super::instants::Instants;
use super::layout::{Layout, Source};
use super::stream::CONVENTIONS;
use super::values::{self, Decimal, SECOND};
use crate::input::reading::{Reading, SHOWN_ROWS, counted};
use crate::input::row::{Row, is_blank, is_missing};
use crate::input::table::{Head, Header, TableFile};
use crate::input::{FileError, quoted};
use crate::scenario::error::ScenarioError;

const MOST_VALUES: usize = 20_000_000;

/// Which column of a file holds [`Samples`], and how to read it.
#[derive(Clone, Debug, Default)]
pub struct SamplesBuilder {
    column: Option<String>,
    unit: Option<String>,
    date_format: Option<String>,
    takes_gaps: bool,
}

impl SamplesBuilder {
    /// The column's heading, or else its number from 1. A file with only one column of numbers needs neither.
    #[must_use]
    pub fn column(mut self, heading: &str) -> SamplesBuilder {
        self.column = Some(heading.trim().to_owned());
        self
    }

    /// The unit of its bare numbers, such as `ms`, where its heading gives none.
    #[must_use]
    pub fn unit(mut self, unit: &str) -> SamplesBuilder {
        self.unit = Some(unit.to_owned());
        self
    }

    /// Reads the column as arrivals or dates, and takes the times between them.
    #[must_use]
    pub fn gaps(mut self) -> SamplesBuilder {
        self.takes_gaps = true;
        self
    }

    /// The layout of its dates, such as `%d/%m/%Y %H:%M`, where that cannot be told from them.
    #[must_use]
    pub fn date_format(mut self, layout: &str) -> SamplesBuilder {
        self.date_format = Some(layout.to_owned());
        self
    }

    /// Reads the file.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Samples, ScenarioError> {
        let (path, plain) = (path.as_ref(), |why: String| {
            ScenarioError::plain(&why, None)
        });
        let unit = self
            .unit
            .as_deref()
            .map(unit_in)
            .transpose()
            .map_err(plain)?;
        let read = |place: Option<ColumnRef>| {
            Samples::read(path, place, unit, self.date_format.clone(), self.takes_gaps)
        };
        let number = self
            .column
            .as_ref()
            .and_then(|column| column.parse().ok())
            .filter(|number| *number > 0);
        let place = number
            .map(ColumnRef::Number)
            .or(self.column.clone().map(ColumnRef::Heading));
        read(place).map_err(|error| plain(error.in_file(path)))
    }
}

/// The values in one column of a file, in its order: times, or plain numbers.
///
/// ```
/// use sojourn::prelude::*;
/// use sojourn_models::scenario::Samples;
///
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("requests.csv");
/// std::fs::write(&path, "Route,CPU (ms)\n/cart,100\n/search,600\n")?;
///
/// let samples = Samples::builder().column("CPU (ms)").read(&path)?;
/// assert_eq!(Dist::empirical(samples.times()).mean(), 350.millis());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Samples {
    /// The values in nanoseconds. A plain number is held as that many seconds.
    values: Vec<i128>,
    has_unit: bool,
    heading: Option<String>,
    number: usize,
    reading: String,
    warnings: Vec<String>,
}

impl Samples {
    /// Starts to say which column to read, and how.
    pub fn builder() -> SamplesBuilder {
        SamplesBuilder::default()
    }

    /// The values as times. Without a unit they are seconds, and beyond 584 years they are the longest span.
    pub fn times(&self) -> impl Iterator<Item = Span> {
        self.values
            .iter()
            .map(|nanos| Span::from_nanos(u64::try_from(*nanos).unwrap_or(u64::MAX)))
    }

    /// The values as numbers, to nine decimals. Times are in seconds.
    pub fn numbers(&self) -> impl Iterator<Item = f64> {
        self.values.iter().map(|nanos| *nanos as f64 / 1e9)
    }

    /// Whether the file or the caller gave a unit of time.
    pub fn has_unit(&self) -> bool {
        self.has_unit
    }

    /// The column's heading, if it has one.
    pub fn heading(&self) -> Option<&str> {
        self.heading.as_deref()
    }

    /// The column's number, from 1.
    pub fn column_number(&self) -> usize {
        self.number
    }

    /// How the file was read, in a few lines for a user to check.
    pub fn reading(&self) -> &str {
        &self.reading
    }

    /// What was left out, or may not be as its author meant.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub(in crate::scenario) fn chosen(
        path: &Path,
        choice: Choice,
        takes_gaps: bool,
    ) -> Result<Samples, FileError> {
        Samples::read(
            path,
            Some(choice.place),
            choice.unit,
            choice.format,
            takes_gaps,
        )
    }

    fn read(
        path: &Path,
        place: Option<ColumnRef>,
        unit: Option<Span>,
        format: Option<String>,
        takes_gaps: bool,
    ) -> Result<Samples, FileError> {
        let heads = |row: &Row<'_>| place.as_ref().is_some_and(|place| place.heads(&row.cells));
        let table = TableFile::open(path, CONVENTIONS, |row, _| heads(row))?;
        let head = table.head()?;
        let first = head
            .rows()
            .next()
            .ok_or_else(|| FileError::of_file("it is empty"))?;
        let header = (head.header(heads).or_else(|| head.commented_header(heads)))
            .unwrap_or_else(|| any_header(&head));
        let line = if header.headings.is_empty() {
            first.line
        } else {
            header.line
        };
        let width = if header.headings.is_empty() {
            first.cells.len()
        } else {
            header.headings.len()
        };
        let index = match &place {
            Some(ColumnRef::Heading(_)) if header.headings.is_empty() => {
                Err("there is no header: give the column's number, from 1".to_owned())
            }
            Some(place) => place.among(&header.headings),
            None => only_column(&head, &header, takes_gaps),
        };
        let index = index.map_err(|why| FileError::at(line, why))?;
        if index >= width {
            return Err(FileError::at(
                line,
                format!("there is no column {}, only {width}", index + 1),
            ));
        }
        let column = if takes_gaps {
            Column::new("gaps", Kind::Instant)
        } else {
            Column::new("values", Kind::Time)
        };
        let mut source = Source::new(
            column,
            index,
            Heading::all(&header.headings)
                .get(index)
                .cloned()
                .unwrap_or_default(),
        );
        if unit
            .zip(source.unit)
            .is_some_and(|(given, own)| given != own)
        {
            return Err(FileError::at(
                line,
                format!(
                    "{} has another unit than the one given",
                    quoted(&header.headings[index])
                ),
            ));
        }
        (source.unit, source.instants.format) = (unit.or(source.unit), format);
        read_rows(
            &table,
            Layout::new(vec![source], header, width, table.separator()),
        )
    }
}

fn is_value(cell: &str) -> bool {
    let cell = cell.replace(',', ".");
    values::time(cell.trim_start_matches('-'), SECOND).is_ok()
        || Instants::default().read(&cell, None).is_ok()
}

/// Guesses the header: the last row of text above the values, passing over a row of units and rows that
/// lack their values.
fn any_header(head: &Head) -> Header {
    let is_units = |row: &Row<'_>| {
        row.cells.iter().all(|cell| {
            is_blank(cell) || values::unit_named(cell.trim_matches(['(', ')', '[', ']'])).is_some()
        })
    };
    let is_words = |row: &Row<'_>| row.cells.iter().all(|cell| !is_value(cell));
    let first_values = head.rows().find(|row| !is_words(row));
    let names_a_value = |row: &Row<'_>| {
        let mut cells = first_values
            .iter()
            .flat_map(|values| values.cells.iter().zip(&row.cells));
        cells.any(|(value, heading)| is_value(value) && !is_missing(heading))
    };
    let last = (head.text_rows().take_while(is_words).enumerate())
        .filter(|(index, row)| *index == 0 || !is_units(row))
        .max_by_key(|(index, row)| (names_a_value(row), *index));
    (last
        .map(|(titles, row)| Header::on(&row, titles))
        .or_else(|| head.commented_header(is_words)))
    .unwrap_or_default()
}

/// The index of the only column that has values in `head`, or an error if there is not exactly one.
fn only_column(head: &Head, header: &Header, takes_gaps: bool) -> Result<usize, String> {
    let is_usable = |cell: &str| {
        is_value(cell) && (takes_gaps || values::time(&cell.replace(',', "."), SECOND).is_ok())
    };
    let width = head.rows().map(|row| row.cells.len()).max().unwrap_or(0);
    let data: Vec<Row<'_>> = head.rows().filter(|row| row.line > header.line).collect();
    let usable: Vec<usize> = (0..width)
        .filter(|index| data.iter().any(|row| is_usable(row.cell(*index))))
        .collect();
    let name = |index: &usize| {
        header
            .headings
            .get(*index)
            .cloned()
            .unwrap_or_else(|| (index + 1).to_string())
    };
    match usable[..] {
        [index] => Ok(index),
        [] if width == 1 => Ok(0),
        [] => Err("no column has numbers or times".to_owned()),
        _ => Err(format!(
            "several columns could be meant, {}: choose one",
            listed(&usable.iter().map(name).collect::<Vec<String>>())
        )),
    }
}

fn read_rows(table: &TableFile, mut layout: Layout) -> Result<Samples, FileError> {
    let (mut rows, mut values, mut blanks, mut bare) = (table.rows()?, Vec::new(), 0, 0);
    let index = layout.sources[0].index;
    let label = layout.label(index);
    while rows.advance()? {
        let row = rows.row();
        let text = row.cell(index);
        if !layout.accept(&row)? {
            continue;
        } else if is_blank(text) {
            blanks += 1;
            continue;
        } else if values.len() == MOST_VALUES {
            return Err(FileError::at(
                row.line,
                format!("the values are over the limit of {MOST_VALUES}"),
            ));
        }
        let source = &mut layout.sources[0];
        let number = layout
            .marks
            .plain(text)
            .ok()
            .and_then(|plain| Decimal::parse(&plain));
        bare += usize::from(number.is_some());
        // A plain number, such as a size, may be larger than any time.
        let plain = number
            .filter(|_| source.unit.is_none() && source.column.kind == Kind::Time)
            .and_then(|number| number.nanos(SECOND));
        let value = plain.map_or_else(|| source.value(text, &mut layout.marks), Ok);
        values.push(value.map_err(|why| {
            FileError::at(row.line, format!("{label} is {}, {why}", quoted(text)))
        })?);
    }
    let source = &layout.sources[0];
    let is_dated = values.first().is_some_and(|first| {
        source.column.kind == Kind::Instant && source.instants.count_from_first(*first)
    });
    let has_unit = source.unit.is_some() || bare < values.len() || is_dated;
    if source.column.kind == Kind::Instant {
        values.sort_unstable();
        values = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    }
    if values.is_empty() {
        return Err(FileError::of_file(format!(
            "{label} has no {}",
            source.column.name
        )));
    }
    let mut warnings = layout.doubts(&rows);
    warnings.extend((blanks > 0).then(|| {
        format!(
            "{label} is empty in {}, which are left out",
            counted(blanks, "row")
        )
    }));
    let mut samples = Samples {
        values,
        has_unit,
        heading: layout
            .header
            .headings
            .get(index)
            .filter(|heading| !heading.is_empty())
            .cloned(),
        number: index + 1,
        reading: String::new(),
        warnings: warnings
            .iter()
            .map(|why| FileError::of_file(why).in_file(table.path()))
            .collect(),
    };
    let first: Vec<String> = match has_unit {
        true => samples
            .times()
            .take(SHOWN_ROWS)
            .map(|time| time.to_string())
            .collect(),
        false => samples
            .numbers()
            .take(SHOWN_ROWS)
            .map(|number| number.to_string())
            .collect(),
    };
    let reading = layout.describe(Reading::of(
        table.path(),
        format!("measured values, {}", table.separator()),
    ));
    samples.reading = (reading.line(
        "Values",
        format!("{}, starting {}", samples.values.len(), first.join(", ")),
    ))
    .list("Other lines", layout.other_lines(&rows))
    .finish();
    Ok(samples)
}
