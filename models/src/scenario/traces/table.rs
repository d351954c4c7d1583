//! Arrivals and their demands as CSV.

use sojourn::{Span, Time, TimeUnits};

use super::cells::{Times, refusal, split, whole};
use super::{Format, TraceFile, excerpt, seconds};
use crate::scenario::Context;
use crate::scenario::error::{Fault, nearest};
use crate::scenario::field::Field;

const ARRIVAL: &str = "arrival";
/// A first arrival this late, over three years, is taken for a date in seconds since 1970.
const EPOCH_SECONDS: u32 = 100_000_000;
/// Lines of titles that may stand above the header.
const MOST_TITLES: usize = 20;
/// A quoted cell may have line breaks.
const MOST_LINES_IN_A_ROW: usize = 100;
const DELIMITERS: [char; 4] = [',', ';', '\t', '|'];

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
    delimiter: char,
    /// What each cell is, if the model knows, and the unit of its bare numbers.
    columns: Vec<Option<(Column, Span)>>,
    ignored: Vec<String>,
}

#[derive(Clone)]
pub(in crate::scenario) struct Table {
    /// After `arrival`. A file without a header has the first of these as its second column.
    known: &'static [Column],
    header: Option<Header>,
    /// One in a comment, as NumPy writes it, which serves if no other follows.
    commented_header: Option<Header>,
    titles: usize,
    times: Times,
    /// The lines so far of a row that is inside quotes.
    unfinished: Vec<String>,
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
                commented_header: None,
                titles: 0,
                times: Times::default(),
                unfinished: Vec::new(),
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
        let unit = words.last().and_then(|word| unit_named(word));
        let name = words[..words.len() - usize::from(unit.is_some())].concat();
        let name = if name == "time" { ARRIVAL } else { &name };
        let mut columns = [(ARRIVAL, None)]
            .into_iter()
            .chain(self.known.iter().copied());
        let column = columns.find(|(known, range)| {
            let known = known.replace('_', "");
            name == known || (range.is_none() && name == known + "time")
        })?;
        Some((column, unit.unwrap_or(1.secs())))
    }

    /// The header on `line`, if it is one.
    fn header_on(&self, line: &str) -> Result<Option<Header>, String> {
        for delimiter in DELIMITERS {
            let headings = split(line, delimiter).unwrap_or_default();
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
                .filter(|(heading, column)| column.is_none() && !heading.is_empty());
            let ignored = unknown.map(|(heading, _)| excerpt(heading)).collect();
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
        let is_data = |delimiter: &char| {
            let cells = split(line, *delimiter).unwrap_or_default();
            cells.len() == 2
                && cells
                    .iter()
                    .all(|cell| Times::default().read(cell, 1.secs(), *delimiter).is_ok())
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

impl Table {
    /// Takes a line that comes before any header, and says whether it is a row even so.
    fn look_for_header(&mut self, line: &str) -> Result<bool, String> {
        self.header = self.header_on(line)?;
        if self.header.is_some() {
            return Ok(false);
        }
        let implied = self.implied_header(line).filter(|_| self.titles == 0);
        self.header = self.commented_header.take().or(implied);
        if self.header.is_some() {
            return Ok(true);
        }
        self.titles += 1;
        let mut rows = DELIMITERS
            .into_iter()
            .filter_map(|delimiter| split(line, delimiter));
        let is_data =
            rows.any(|cells| cells.len() > 1 && cells.iter().all(|cell| seconds(cell).is_some()));
        if is_data || self.titles > MOST_TITLES {
            return Err(format!(
                "no header with a column `{ARRIVAL}` comes before this line"
            ));
        }
        Ok(false)
    }
}

impl Header {
    fn read(&self, texts: &[&str], times: &mut Times) -> Result<(Span, Cells), String> {
        let filled = texts.iter().rposition(|text| !text.is_empty());
        let needed = self.columns.iter().rposition(Option::is_some);
        if filled >= Some(self.columns.len()) || Some(texts.len()) <= needed {
            return Err(format!(
                "the row has {} cells, and the header {}",
                texts.len(),
                self.columns.len()
            ));
        }
        let mut cells = Cells(Vec::new());
        for (text, column) in texts.iter().zip(&self.columns) {
            if let Some(((name, range), unit)) = column.filter(|_| !text.is_empty()) {
                let value = match range {
                    Some((least, most)) => whole(text, least, most).map(i128::from),
                    None => times
                        .read(text, unit, self.delimiter)
                        .map(|time| time.as_nanos().into()),
                };
                cells
                    .0
                    .push((name, value.map_err(|why| refusal(name, text, &why))?));
            }
        }
        Ok((cells.time(ARRIVAL).ok_or("the arrival is missing")?, cells))
    }
}

impl Format for Table {
    type Row = Cells;

    fn parse(&mut self, line: &str) -> Result<Option<(Span, Cells)>, String> {
        let row = match self.unfinished.as_slice() {
            [] => line,
            earlier => &(earlier.join(" ") + " " + line),
        };
        let content = row.trim_start_matches(|mark: char| {
            mark.is_whitespace() || mark == '"' || DELIMITERS.contains(&mark)
        });
        if content.is_empty() {
            return Ok(None);
        }
        if let Some(comment) = comment(row) {
            if self.header.is_none()
                && let Ok(Some(header)) = self.header_on(comment)
                && header.columns.iter().flatten().count() > 1
            {
                self.commented_header = Some(header);
            }
            return Ok(None);
        }
        let is_row = self.header.is_some() || self.look_for_header(row)?;
        let Some(header) = self.header.as_ref().filter(|_| is_row) else {
            return Ok(None);
        };
        let Some(texts) = split(row, header.delimiter) else {
            self.unfinished.push(line.to_owned());
            return if self.unfinished.len() < MOST_LINES_IN_A_ROW {
                Ok(None)
            } else {
                self.finish().map(|()| None)
            };
        };
        self.unfinished.clear();
        header.read(&texts, &mut self.times).map(Some)
    }

    fn finish(&self) -> Result<(), String> {
        match (self.unfinished.first(), &self.header) {
            (Some(line), _) => Err(format!(
                "a quote in the row that starts `{}` is still open",
                excerpt(line)
            )),
            (None, None) if self.titles > 0 => {
                Err(format!("the file has no header with a column `{ARRIVAL}`"))
            }
            (None, _) => Ok(()),
        }
    }

    fn starts_at_first(&self, first: Span) -> bool {
        first >= EPOCH_SECONDS.secs()
    }
}

/// What follows a leading `#`, unless that starts a spreadsheet's error such as `#N/A` or `#####`.
fn comment(row: &str) -> Option<&str> {
    let comment = row.trim_start().strip_prefix('#')?;
    let is_error = comment.split_once(DELIMITERS).is_some_and(|(cell, _)| {
        cell.starts_with(|mark: char| mark == '#' || mark.is_uppercase())
            && !cell.contains(|mark: char| mark == ' ' || mark.is_lowercase())
    });
    (!is_error).then_some(comment)
}

/// The unit that ends a heading.
fn unit_named(word: &str) -> Option<Span> {
    let symbol = match word.strip_suffix('s').unwrap_or(word) {
        "nanosecond" | "nsec" => "ns",
        "microsecond" | "usec" => "us",
        "millisecond" | "msec" => "ms",
        "second" | "sec" => "s",
        "minute" | "min" => "min",
        "hour" => "h",
        "day" => "d",
        _ => word,
    };
    symbol
        .starts_with(char::is_alphabetic)
        .then(|| format!("1{symbol}").parse().ok())?
}
