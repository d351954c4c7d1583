//! Arrivals and their demands as CSV.

use sojourn::{Span, Time, TimeUnits};

use super::header::{ARRIVAL, Header, split};
use super::{Format, TraceFile};
use crate::input::cells::{self, DELIMITERS, MOST_LINES_IN_A_ROW, MOST_TITLES};
use crate::input::names::{nearest, unused_column};
use crate::input::numbers::is_number;
use crate::input::quoted;
use crate::scenario::Context;
use crate::scenario::error::Fault;
use crate::scenario::field::Field;

/// A first arrival this late, over three years, is taken for a date in seconds since 1970.
const EPOCH_SECONDS: u32 = 100_000_000;
/// How many unused columns get a warning.
const MOST_NAMED: usize = 50;

/// A column that a model knows, with the range of its values if they are whole numbers and not times.
pub(in crate::scenario) type Column = (&'static str, Option<(i64, i64)>);

/// A row's cells, by the model's columns. Times are in nanoseconds. An empty cell is left out.
pub(in crate::scenario) struct Cells(pub(super) Vec<(&'static str, i128)>);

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
pub(in crate::scenario) struct Table {
    /// After `arrival`. A file without a header has the first of these as its second column.
    known: &'static [Column],
    header: Option<Header>,
    /// One in a comment, as NumPy writes it, which serves if no other follows.
    commented_header: Option<Header>,
    titles: usize,
    /// A heading among the titles that may be a slip for `arrival`.
    slip: Option<String>,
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
                slip: None,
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
        let ignored = format.header.iter().flat_map(|header| &header.ignored);
        for column in ignored.take(MOST_NAMED) {
            let warning = unused_column(column, known.iter().map(|(name, _)| *name));
            context.warnings.push(format!("{name}: {warning}"));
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

    /// Takes a line that comes before any header, and says whether it is a row even so.
    fn look_for_header(&mut self, line: &str) -> Result<bool, String> {
        self.header = Header::on(line, self.known)?;
        if self.header.is_some() {
            return Ok(false);
        }
        let implied = Header::implied(line, self.known[0]).filter(|_| self.titles == 0);
        self.header = self.commented_header.take().or(implied);
        if self.header.is_some() {
            return Ok(true);
        }
        self.titles += 1;
        let rows = DELIMITERS.map(|delimiter| split(line, delimiter));
        let headings = rows.iter().flatten().take(1000);
        let slips = headings.filter(|heading| nearest(heading, [ARRIVAL]).is_some());
        self.slip = slips
            .min_by_key(|heading| heading.len())
            .map(|heading| quoted(heading))
            .or(self.slip.take());
        let is_data =
            |cells: &Vec<&str>| cells.len() > 1 && cells.iter().all(|cell| is_number(cell));
        if rows.iter().any(is_data) || self.titles > MOST_TITLES {
            return Err(self.no_header("comes before this line"));
        }
        Ok(false)
    }

    fn no_header(&self, place: &str) -> String {
        let hint = self
            .slip
            .iter()
            .map(|slip| format!("; by {slip}, did you mean `{ARRIVAL}`?"));
        format!("no header with a column `{ARRIVAL}` {place}") + &hint.collect::<String>()
    }

    /// Takes a further line of a row that is inside quotes.
    fn go_on(&mut self, line: &str) -> Result<Option<(Span, Cells)>, String> {
        self.unfinished.push(line.to_owned());
        match &mut self.header {
            Some(header) if cells::closes_quote(line) => {
                header.read(&std::mem::take(&mut self.unfinished).join(" "))
            }
            _ if self.unfinished.len() < MOST_LINES_IN_A_ROW => Ok(None),
            _ => Err(cells::still_open(&self.unfinished[0])),
        }
    }
}

impl Format for Table {
    type Row = Cells;

    fn parse(&mut self, line: &str) -> Result<Option<(Span, Cells)>, String> {
        if !self.unfinished.is_empty() {
            return self.go_on(line);
        }
        if cells::is_filler(line) {
            return Ok(None);
        }
        if let Some(comment) = cells::comment(line) {
            if self.header.is_none()
                && let Ok(Some(header)) = Header::on(comment, self.known)
                && header.known_columns() > 1
            {
                self.commented_header = Some(header);
            }
            return Ok(None);
        }
        let is_row = self.header.is_some() || self.look_for_header(line)?;
        let Some(header) = self.header.as_mut().filter(|_| is_row) else {
            return Ok(None);
        };
        if cells::Cells::new(line, Some(header.delimiter)).ends_open() {
            self.unfinished.push(line.to_owned());
            return Ok(None);
        }
        header.read(line)
    }

    fn finish(&self) -> Result<(), String> {
        match (self.unfinished.first(), &self.header) {
            (Some(line), _) => Err(cells::still_open(line)),
            (None, None) if self.titles > 0 => Err(self.no_header("is in the file")),
            (None, _) => Ok(()),
        }
    }

    fn starts_at_first(&self, first: Span) -> bool {
        first >= EPOCH_SECONDS.secs()
    }
}
