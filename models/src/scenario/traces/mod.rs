//! Files of arrivals, read as streams.
//!
//! Each is read once when its scenario is loaded, so that a bad row is bad input and not a failed
//! run, and again for every replication.

mod header;
pub(super) mod swf;
pub(super) mod table;
mod values;

use std::collections::VecDeque;
use std::fmt::Display;
use std::path::PathBuf;

use sojourn::{Span, Time, hold_until, process};

use super::Context;
use super::error::Fault;
use super::field::Field;
use crate::input::Flaw;
use crate::input::text::{CodePage, Lines, check_plain};

/// A row may come up to this many rows later than its time would have it.
const DISORDER: usize = 1000;
const LONGEST_LINE_MEBIBYTES: usize = 1;

/// A kind of trace file.
pub(super) trait Format: Clone + Send + Sync + 'static {
    type Row;

    /// The arrival on a line, if it has one.
    fn parse(&mut self, line: &str) -> Result<Option<(Span, Self::Row)>, String>;

    /// Checks that the file may end here.
    fn finish(&self) -> Result<(), String> {
        Ok(())
    }

    /// Whether times count from the first arrival, given that one's.
    fn starts_at_first(&self, first: Span) -> bool;
}

#[derive(Clone)]
pub(super) struct TraceFile<F> {
    path: PathBuf,
    /// As it is before the first line.
    format: F,
}

impl<F: Format> TraceFile<F> {
    /// Reads the whole file that `field` names, and shows `check` each row.
    ///
    /// Returns the format as it is after the last line too, and the first time as it is written.
    pub(super) fn checked(
        field: &Field<'_>,
        context: &mut Context,
        format: F,
        mut check: impl FnMut(Time, &F::Row) -> Result<(), String>,
    ) -> Result<(TraceFile<F>, F, Span), Fault> {
        let path = context.folder.join(field.text()?);
        context.inputs.push(path.clone());
        let file = TraceFile { path, format };
        let mut rows = file.rows().map_err(|why| field.fault(why))?;
        while let Some((time, line, row)) = rows.next_row().map_err(|why| field.fault(why))? {
            check(time, &row).map_err(|why| field.fault(rows.at(line, why)))?;
        }
        match rows.first {
            Some(first) => Ok((file, rows.format, first)),
            None => Err(field.fault(format!("`{}` has no jobs", file.path.display()))),
        }
    }

    fn rows(&self) -> Result<Rows<F>, String> {
        let lines = check_plain(&self.path)
            .and_then(|()| Lines::open(&self.path, LONGEST_LINE_MEBIBYTES, CodePage::Assume))
            .map_err(|why| format!("cannot read `{}`: {why}", self.path.display()))?;
        Ok(Rows {
            path: self.path.clone(),
            lines,
            format: self.format.clone(),
            ahead: VecDeque::new(),
            first: None,
            last: Span::ZERO,
        })
    }

    /// Starts a process that hands each row to `arrive` at its time.
    pub(super) fn replay(&self, name: String, mut arrive: impl FnMut(F::Row) + 'static) {
        let file = self.clone();
        process(name).unlisted().spawn(async move {
            let mut rows = file.rows().unwrap_or_else(|why| panic!("{why}"));
            while let Some((time, _, row)) = rows.next_row().unwrap_or_else(|why| panic!("{why}")) {
                hold_until(time).await;
                arrive(row);
            }
        });
    }
}

struct Rows<F: Format> {
    path: PathBuf,
    lines: Lines,
    format: F,
    /// Rows read ahead, by time and line.
    ahead: VecDeque<(Span, usize, F::Row)>,
    first: Option<Span>,
    last: Span,
}

impl<F: Format> Rows<F> {
    fn at(&self, line: usize, why: impl Display) -> String {
        Flaw::at(line, why).in_file(&self.path)
    }

    /// The next arrival, and its line.
    fn next_row(&mut self) -> Result<Option<(Time, usize, F::Row)>, String> {
        while self.ahead.len() <= DISORDER {
            let Some(line) = self
                .lines
                .next_line()
                .map_err(|flaw| flaw.in_file(&self.path))?
            else {
                self.format
                    .finish()
                    .map_err(|why| self.at(self.lines.count(), why))?;
                break;
            };
            let (parsed, line) = (self.format.parse(&line.text), line.number);
            if let Some((time, row)) = parsed.map_err(|why| self.at(line, why))? {
                let later = self
                    .ahead
                    .iter()
                    .rev()
                    .take_while(|(other, ..)| *other > time)
                    .count();
                self.ahead
                    .insert(self.ahead.len() - later, (time, line, row));
            }
        }
        let Some((time, line, row)) = self.ahead.pop_front() else {
            return Ok(None);
        };
        if time < self.last {
            return Err(self.at(line, format!("its time, {time}, is before that of over {DISORDER} earlier rows: sort the file")));
        }
        self.last = time;
        let first = *self.first.get_or_insert(time);
        let origin = if self.format.starts_at_first(first) {
            first
        } else {
            Span::ZERO
        };
        Ok(Some(((time - origin).into(), line, row)))
    }
}
