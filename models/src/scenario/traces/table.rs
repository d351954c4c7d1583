//! Arrivals and their demands as CSV.

use sojourn::{Span, Time, TimeUnits};

use super::{Format, TraceFile, excerpt, seconds};
use crate::scenario::Context;
use crate::scenario::error::{Fault, nearest};
use crate::scenario::field::Field;

const ARRIVAL: &str = "arrival";
/// A first arrival this late, over three years, is taken for a date in seconds since 1970.
const EPOCH_SECONDS: u32 = 100_000_000;
/// Lines of titles that may stand above the header.
const MOST_TITLES: usize = 20;
const DELIMITERS: [u8; 3] = [b',', b';', b'\t'];

/// A column that a model knows, with the range of its values if they are whole numbers and not times.
pub(in crate::scenario) type Column = (&'static str, Option<(i64, i64)>);

/// A row's cells, by the model's columns. Times are in nanoseconds. An empty cell is left out.
pub(in crate::scenario) struct Cells(Vec<(&'static str, i128)>);

impl Cells {
    /// The value in a column of whole numbers, whose range fits `T`.
    pub(in crate::scenario) fn whole<T: TryFrom<i128>>(&self, column: &str) -> Option<T> {
        let (_, value) = self.0.iter().find(|(name, _)| *name == column)?;
        T::try_from(*value).ok()
    }

    pub(in crate::scenario) fn time(&self, column: &str) -> Option<Span> {
        self.whole(column).map(Span::from_nanos)
    }
}

#[derive(Clone)]
struct Header {
    delimiter: u8,
    /// What each cell is, if the model knows, and the unit of its bare numbers.
    columns: Vec<Option<(Column, Span)>>,
    ignored: Vec<String>,
}

#[derive(Clone)]
pub(in crate::scenario) struct Table {
    /// After `arrival`. A file without a header has the first of these as its second column.
    known: &'static [Column],
    header: Option<Header>,
    titles: usize,
}

impl Table {
    /// Checks the file that `field` names, and warns of what may not be as its author meant.
    pub(in crate::scenario) fn checked(
        field: &Field<'_>,
        context: &mut Context,
        known: &'static [Column],
        mut check: impl FnMut(&Cells) -> Result<(), String>,
    ) -> Result<TraceFile<Table>, Fault> {
        let (format, end) = (
            Table {
                known,
                header: None,
                titles: 0,
            },
            context.duration,
        );
        let mut late = 0_u64;
        let (file, format, first) =
            TraceFile::checked(field, context, format, |time: Time, cells: &Cells| {
                late += u64::from(end.is_some_and(|end| time > end.into()));
                check(cells)
            })?;
        let name = file.path.display();
        for column in format.header.iter().flat_map(|header| &header.ignored) {
            let similar = nearest(column, known.iter().map(|(name, _)| *name));
            let hint = similar.map_or_else(String::new, |similar| {
                format!("; did you mean `{similar}`?")
            });
            context
                .warnings
                .push(format!("{name}: the column `{column}` is not used{hint}"));
        }
        if format.starts_at_first(first) {
            context.warnings.push(format!(
                "{name}: the arrivals look like dates, so they count from the first"
            ));
        }
        if late > 0 {
            context.warnings.push(format!(
                "{name}: {late} of its jobs arrive after `run.duration`"
            ));
        }
        Ok(file)
    }

    /// The column that a heading such as `CPU time (ms)` stands for.
    fn column(&self, heading: &str) -> Option<(Column, Span)> {
        let heading = heading
            .trim()
            .to_lowercase()
            .replace(['(', '[', '-', '_'], " ")
            .replace([')', ']'], "");
        let words: Vec<&str> = heading.split_whitespace().collect();
        let unit = words
            .last()
            .and_then(|unit| format!("1{unit}").parse::<Span>().ok());
        let name = words[..words.len() - usize::from(unit.is_some())].join("_");
        let name = if matches!(name.as_str(), "arrival_time" | "time") {
            ARRIVAL
        } else {
            &name
        };
        let mut columns = [(ARRIVAL, None)]
            .into_iter()
            .chain(self.known.iter().copied());
        Some((
            columns.find(|(known, _)| *known == name)?,
            unit.unwrap_or(1.secs()),
        ))
    }

    /// The header on `line`, if it is one.
    fn header_on(&self, line: &str) -> Result<Option<Header>, String> {
        for delimiter in DELIMITERS {
            let headings = split(line, delimiter);
            let columns: Vec<Option<(Column, Span)>> = headings
                .iter()
                .map(|heading| self.column(heading))
                .collect();
            let names: Vec<&str> = columns
                .iter()
                .flatten()
                .map(|((name, _), _)| *name)
                .collect();
            if !names.contains(&ARRIVAL) {
                continue;
            }
            if let Some(twice) =
                (1..names.len()).find(|index| names[..*index].contains(&names[*index]))
            {
                return Err(format!("two columns mean `{}`", names[twice]));
            }
            let unknown = headings
                .iter()
                .zip(&columns)
                .filter(|(heading, column)| column.is_none() && !heading.trim().is_empty());
            let ignored = unknown
                .map(|(heading, _)| excerpt(heading.trim()))
                .collect();
            return Ok(Some(Header {
                delimiter,
                columns,
                ignored,
            }));
        }
        Ok(None)
    }

    /// The header that a file has if `line` is its first, and holds an arrival and a demand.
    fn implied_header(&self, line: &str) -> Option<Header> {
        let is_data = |delimiter: &u8| {
            let cells = split(line, *delimiter);
            cells.len() == 2
                && cells
                    .iter()
                    .all(|cell| time(cell.trim(), 1.secs(), *delimiter).is_some())
        };
        Some(Header {
            delimiter: DELIMITERS.into_iter().find(is_data)?,
            columns: [(ARRIVAL, None), self.known[0]]
                .map(|column| Some((column, 1.secs())))
                .into(),
            ignored: Vec::new(),
        })
    }
}

impl Format for Table {
    type Row = Cells;

    fn parse(&mut self, line: &str) -> Result<Option<(Span, Cells)>, String> {
        let content = line.trim_matches(|character: char| {
            character.is_whitespace() || ",;\"\u{1a}".contains(character)
        });
        if content.is_empty() || content.starts_with('#') {
            return Ok(None);
        }
        if self.header.is_none() {
            self.header = self.header_on(line)?;
            if self.header.is_some() {
                return Ok(None);
            }
            self.header = self.implied_header(line).filter(|_| self.titles == 0);
        }
        let Some(header) = &self.header else {
            self.titles += 1;
            let is_data = split(line, b',')
                .iter()
                .chain(&split(line, b';'))
                .filter(|cell| seconds(cell.trim()).is_some())
                .count()
                > 1;
            if is_data || self.titles > MOST_TITLES {
                return Err(format!(
                    "no header with a column `{ARRIVAL}` comes before this line"
                ));
            }
            return Ok(None);
        };
        let texts = split(line, header.delimiter);
        let filled = texts
            .iter()
            .rposition(|text| !text.trim().is_empty())
            .map_or(0, |last| last + 1);
        let needed = header
            .columns
            .iter()
            .rposition(Option::is_some)
            .map_or(0, |last| last + 1);
        if filled > header.columns.len() || texts.len() < needed {
            return Err(format!(
                "the row has {} cells, and the header {}",
                texts.len(),
                header.columns.len()
            ));
        }
        let mut cells = Cells(Vec::new());
        for (text, column) in texts.iter().map(|text| text.trim()).zip(&header.columns) {
            if let Some((column, unit)) = column.filter(|_| !text.is_empty()) {
                cells
                    .0
                    .push((column.0, cell(text, column, unit, header.delimiter)?));
            }
        }
        Ok(Some((
            cells.time(ARRIVAL).ok_or("the arrival is missing")?,
            cells,
        )))
    }

    fn starts_at_first(&self, first: Span) -> bool {
        first >= EPOCH_SECONDS.secs()
    }
}

fn split(line: &str, delimiter: u8) -> Vec<String> {
    if !line.contains('"') {
        return line
            .split(char::from(delimiter))
            .map(str::to_owned)
            .collect();
    }
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .buffer_capacity(256)
        .from_reader(line.as_bytes());
    let record = reader
        .records()
        .next()
        .and_then(Result::ok)
        .unwrap_or_default();
    record
        .iter()
        .map(|cell| cell.trim().trim_matches('"').to_owned())
        .collect()
}

/// A time with a unit, or a bare number of `unit`s. Between semicolons a comma is a decimal point.
fn time(text: &str, unit: Span, delimiter: u8) -> Option<Span> {
    let text = if delimiter == b';' {
        &text.replace(',', ".")
    } else {
        text
    };
    match seconds(text) {
        Some(span) if unit == 1.secs() => Some(span),
        _ if text.parse::<f64>().is_ok() => {
            format!("{}ns", text.parse::<f64>().ok()? * unit.as_nanos() as f64)
                .parse()
                .ok()
        }
        _ => text.parse().ok(),
    }
}

fn cell(text: &str, (name, range): Column, unit: Span, delimiter: u8) -> Result<i128, String> {
    let Some((least, most)) = range else {
        let span = time(text, unit, delimiter).map(|span| span.as_nanos().into());
        return span.ok_or_else(|| {
            format!(
                "`{name}` is `{}`, not a time such as `1.5` (seconds) or `250ms`",
                excerpt(text)
            )
        });
    };
    // `2.0` is how some programs write 2, but `2.000` may be two thousand.
    let whole = text
        .strip_suffix(".0")
        .unwrap_or(text)
        .parse::<i64>()
        .ok()
        .filter(|whole| (least..=most).contains(whole));
    whole.map(i128::from).ok_or_else(|| {
        format!(
            "`{name}` is `{}`, not a whole number from {least} to {most}",
            excerpt(text)
        )
    })
}
