//! A table of arrivals and their demands.

use std::path::Path;

use sojourn::{Span, Time};

use super::columns::{Choices, Column, Heading, Kind, listed};
use super::instants::Instants;
use super::layout::{Layout, Source};
use super::stream::{Arrival, CONVENTIONS, Format, Pass, TraceFile};
use super::values::{SECOND, name_of_unit, time};
use crate::input::names::nearest;
use crate::input::reading::{Reading, counted};
use crate::input::row::{Row, is_blank};
use crate::input::table::{Head, Header, Rows, TableFile};
use crate::input::{FileError, quoted};
use crate::scenario::context::Context;
use crate::scenario::error::KeyError;
use crate::scenario::field::Table;

const ARRIVAL: Column = Column::new("arrival", Kind::Instant).or(&[
    "time",
    "timestamp",
    "@timestamp",
    "datetime",
    "ts",
]);
/// Headings that may be the arrival too. They are not taken for it, but they put a mere `time` in doubt.
const OTHER_TIMES: Column = ARRIVAL.or(&[
    "date",
    "start started startedat begin",
    "submit submitted",
    "created createdat",
    "received receivedat",
    "epoch",
]);

/// A row's cells, by the model's columns. Times are in nanoseconds. An empty cell is left out.
pub(in crate::scenario) struct Cells(Vec<(&'static str, i128)>);

impl Cells {
    /// The value in a column of whole numbers, whose range fits `T`.
    pub(in crate::scenario) fn whole<T: TryFrom<i128>>(&self, column: &str) -> Option<T> {
        let (_, value) = self.0.iter().find(|(name, _)| *name == column)?;
        T::try_from(*value).ok()
    }

    pub(in crate::scenario) fn columns(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| *name)
    }

    pub(in crate::scenario) fn time(&self, column: &str) -> Option<Span> {
        self.whole(column).map(Span::from_nanos)
    }
}

#[derive(Clone)]
pub(in crate::scenario) struct Requests(Layout);

impl Requests {
    /// Checks the file that the keys `trace` and `columns` of `table` give, if any, and shows `check` each row.
    ///
    /// `demands` are the columns beside `arrival`. A file without a header has the first of them as its second column.
    pub(in crate::scenario) fn read(
        table: &Table<'_>,
        context: &mut Context,
        demands: &[Column],
        mut check: impl FnMut(&Cells) -> Result<(), String>,
    ) -> Result<Option<TraceFile<Requests>>, KeyError> {
        let Some(field) = table.get("trace") else {
            return Ok(None);
        };
        let known = [&[ARRIVAL], demands].concat();
        let (path, choices) = (
            context.folder.join(field.text()?),
            Choices::read(table, &known)?,
        );
        let blame = |error: FileError| field.error(error.in_file(&path));
        let file = open(&path, &known, &choices).map_err(blame)?;
        let (mut late, end) = (0_u64, context.duration);
        let pass = file.check(|time: Time, cells: &Cells| {
            late += u64::from(end.is_some_and(|end| time > end.into()));
            check(cells)
        });
        let pass = pass.map_err(blame)?;

        let Requests(layout) = &pass.format;
        let mut warnings = [layout.unused_warnings(&known), layout.doubts(&pass.rows)].concat();
        let instants = pass.format.instants();
        if let Some(unit) = instants
            .unit()
            .filter(|_| instants.count_from_first(pass.first))
        {
            let (unit, first) = (name_of_unit(unit), instants.show(pass.first));
            warnings.push(format!("the arrivals look like dates in {unit} since 1970, so they count from the first, {first}"));
        }
        if late > 0 {
            warnings.push(format!("{late} of its jobs arrive after `run.duration`"));
        }
        context.record_input(&path, describe(&path, &pass), warnings);
        Ok(Some(file))
    }

    fn instants(&self) -> &Instants {
        &self
            .0
            .source(ARRIVAL.name)
            .expect("a trace has arrivals")
            .instants
    }
}

/// Whether `row` is an arrival and a demand, as in a file without a header.
fn is_pair_of_times(row: &Row<'_>) -> bool {
    row.cells.len() == 2
        && (row.cells.iter()).all(|cell| time(&cell.replace(',', "."), SECOND).is_ok())
}

fn open(
    path: &Path,
    known: &[Column],
    choices: &Choices,
) -> Result<TraceFile<Requests>, FileError> {
    let is_header = |row: &Row<'_>| choices.is_header(&row.cells, &ARRIVAL);
    let table = TableFile::open(path, CONVENTIONS, |row, _| is_header(row))?;
    let head = table.head()?;
    let first = head
        .rows()
        .next()
        .ok_or_else(|| FileError::of_file("it has no jobs"))?;
    let header = head
        .header(is_header)
        .or_else(|| head.commented_header(is_header));
    let (sources, header) = match header {
        Some(header) => (
            by_headings(known, choices, &header).map_err(|why| FileError::at(header.line, why))?,
            header,
        ),
        None if choices.numbers(&ARRIVAL) => {
            let has_digit = |cell: &str| cell.contains(|mark: char| mark.is_ascii_digit());
            let arrivals =
                Layout::find(known, choices, &Header::default()).map_err(FileError::of_file)?;
            let is_header = arrivals
                .iter()
                .all(|source| !has_digit(first.cell(source.index)));
            let header = if is_header {
                Header::on(&first, 0)
            } else {
                Header::default()
            };
            (
                Layout::find(known, choices, &header)
                    .map_err(|why| FileError::at(first.line, why))?,
                header,
            )
        }
        None if choices.0.is_empty() && is_pair_of_times(&first) => {
            let source = |index: usize| Source::new(known[index], index, Heading::default());
            (vec![source(0), source(1)], Header::default())
        }
        None => return Err(no_header(&head, choices)),
    };
    let width = if header.headings.is_empty() {
        first.cells.len()
    } else {
        header.headings.len()
    };
    let format = Requests(Layout::new(sources, header, width, table.separator()));
    Ok(TraceFile { table, format })
}

fn by_headings(
    known: &[Column],
    choices: &Choices,
    header: &Header,
) -> Result<Vec<Source>, String> {
    let sources = Layout::find(known, choices, header)?;
    let arrival = sources
        .iter()
        .find(|source| source.column.name == ARRIVAL.name);
    let arrival = arrival.ok_or_else(|| no_arrival(&header.headings))?;
    let headings = Heading::all(&header.headings);
    let is_free = |index: &usize| sources.iter().all(|source| source.index != *index);
    let mut rivals = OTHER_TIMES
        .candidates(&headings)
        .into_iter()
        .chain((0..headings.len()).filter(|index| headings[*index].stem.contains("timestamp")));
    match rivals
        .find(is_free)
        .filter(|_| arrival.heading.stem == "time" && !choices.has(ARRIVAL.name))
    {
        Some(rival) => {
            let [time, rival] = [arrival.index, rival].map(|index| &header.headings[index]);
            Err(format!(
                "both {} and {} could be the arrival: choose one, as in `columns = {{ arrival = {rival:?} }}`",
                quoted(time),
                quoted(rival)
            ))
        }
        None => Ok(sources),
    }
}

fn no_arrival(headings: &[String]) -> String {
    let slip = headings
        .iter()
        .take(1000)
        .find(|heading| nearest(heading, [ARRIVAL.name]).is_some());
    let rival = OTHER_TIMES
        .candidates(&Heading::all(headings))
        .first()
        .map(|index| &headings[*index]);
    let example = slip
        .or(rival)
        .or(headings.iter().find(|heading| !heading.is_empty()))
        .map_or("", String::as_str);
    let hint = slip.map_or_else(String::new, |slip| {
        format!("; by {}, did you mean `arrival`?", quoted(slip))
    });
    format!(
        "there is no header with a column `arrival`, only {}: say which to read, as in `columns = {{ arrival = {example:?} }}`{hint}",
        listed(headings)
    )
}

/// The likeliest header is the first row of text that is as wide as the last row.
fn no_header(head: &Head, choices: &Choices) -> FileError {
    let width = head.rows().last().map_or(0, |row| row.cells.len());
    let is_heading = |cell: &str| !cell.starts_with(|mark: char| mark.is_ascii_digit());
    let likeliest = head
        .text_rows()
        .find(|row| row.cells.len() >= width && row.cells.iter().all(|cell| is_heading(cell)));
    let Some(Header { line, headings, .. }) = likeliest.map(|row| Header::on(&row, 0)) else {
        let why = "there is no header with a column `arrival`: add one, or give the columns by number, as in `columns = { arrival = 1 }`";
        return FileError::at(head.rows().next().map_or(1, |row| row.line), why);
    };
    let missing = choices
        .given()
        .find_map(|(_, choice)| choice.place.among(&headings).err());
    FileError::at(line, missing.unwrap_or_else(|| no_arrival(&headings)))
}

fn describe(path: &Path, pass: &Pass<Requests>) -> Reading {
    let Requests(layout) = &pass.format;
    let instants = pass.format.instants();
    let origin = instants
        .count_from_first(pass.first)
        .then(|| format!("the first arrival, {}", instants.show(pass.first)));
    let first_rows = pass.first_jobs.iter().map(|(time, Cells(cells))| {
        let values = cells.iter().map(|(name, value)| match layout.source(name) {
            Some(source) if source.column.is_time() => {
                format!(", {name} {}", Span::from_nanos(*value as u64))
            }
            _ => format!(", {name} {value}"),
        });
        format!("at {time}{}", values.collect::<String>())
    });
    let reading = Reading::of(
        path,
        format!("a table of requests, {}", pass.rows.separator()),
    );
    (layout.describe(reading))
        .line(
            "Rows",
            format!(
                "{}, the last at {}",
                counted(pass.count, "request"),
                pass.last
            ),
        )
        .list("Other lines", layout.other_lines(&pass.rows))
        .list("Time 0", origin)
        .list("First rows", first_rows)
}

impl Format for Requests {
    type Job = Cells;

    fn next(&mut self, rows: &mut Rows) -> Result<Option<Arrival<Cells>>, FileError> {
        while rows.advance()? {
            let (row, layout) = (rows.row(), &mut self.0);
            if !layout.accept(&row)? {
                continue;
            }
            let (line, mut time, mut cells) = (row.line, None, Vec::new());
            for source in &mut layout.sources {
                let (name, text) = (source.column.name, row.cell(source.index));
                if is_blank(text) {
                    continue;
                }
                let value = source.value(text, &mut layout.marks);
                let value = value.map_err(|why| {
                    FileError::at(line, format!("`{name}` is {}, {why}", quoted(text)))
                })?;
                match source.column.kind {
                    Kind::Instant => time = Some(value),
                    _ => cells.push((name, value)),
                }
            }
            let time = time.ok_or_else(|| FileError::at(line, "the arrival is missing"))?;
            return Ok(Some(Arrival {
                time,
                line,
                job: Cells(cells),
            }));
        }
        Ok(None)
    }

    fn starts_at_first(&self, first: i128) -> bool {
        self.instants().count_from_first(first)
    }
}
