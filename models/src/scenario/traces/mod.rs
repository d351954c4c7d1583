//! Files of arrivals, read as streams.
//!
//! Each is read once when its scenario is loaded, so that a bad row is bad input and not a failed
//! run, and again for every replication.

mod cells;
pub(super) mod swf;
pub(super) mod table;

use std::collections::VecDeque;
use std::fmt::Display;
use std::path::PathBuf;

use sojourn::{Span, Time, hold_until, process};

use super::Context;
use super::error::Fault;
use super::field::Field;
use super::text::Lines;

/// A row may come up to this many rows later than its time would have it.
const DISORDER: usize = 1000;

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
        if path.metadata().is_ok_and(|file| !file.is_file()) {
            return Err(field.fault(format!(
                "`{}` is not a plain file, which a trace must be",
                path.display()
            )));
        }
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
        let lines = Lines::open(&self.path)
            .map_err(|error| format!("cannot read `{}`: {error}", self.path.display()))?;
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
        process(name).spawn(async move {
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
    ahead: VecDeque<(Span, u64, F::Row)>,
    first: Option<Span>,
    last: Span,
}

impl<F: Format> Rows<F> {
    fn at(&self, line: u64, why: impl Display) -> String {
        format!("{}:{line}: {why}", self.path.display())
    }

    /// The next arrival, and its line.
    fn next_row(&mut self) -> Result<Option<(Time, u64, F::Row)>, String> {
        while self.ahead.len() <= DISORDER {
            let parsed = match self.lines.next_line() {
                Ok(Some(line)) => self.format.parse(&line),
                Ok(None) => {
                    self.format
                        .finish()
                        .map_err(|why| self.at(self.lines.number - 1, why))?;
                    break;
                }
                Err(error) => Err(error.to_string()),
            };
            if let Some((time, row)) = parsed.map_err(|why| self.at(self.lines.number, why))? {
                let later = self
                    .ahead
                    .iter()
                    .rev()
                    .take_while(|(other, ..)| *other > time)
                    .count();
                self.ahead
                    .insert(self.ahead.len() - later, (time, self.lines.number, row));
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

fn seconds(text: &str) -> Option<Span> {
    number_of(text, Span::from_nanos(1_000_000_000))
}

/// A plain number of `unit`s. Decimals down to a nanosecond are exact even in a date, where an `f64` is not.
fn number_of(text: &str, unit: Span) -> Option<Span> {
    exact_decimal(text, unit).or_else(|| {
        let nanos = (text.parse::<f64>().ok()? * unit.as_nanos() as f64).round();
        (0.0..u64::MAX as f64)
            .contains(&nanos)
            .then(|| Span::from_nanos(nanos as u64))
    })
}

/// Takes only digits and a point, and only if the last digit counts whole nanoseconds.
fn exact_decimal(text: &str, unit: Span) -> Option<Span> {
    let (mut digits, mut step, mut is_fraction) = (None::<u64>, unit.as_nanos(), false);
    for byte in text.bytes() {
        match byte {
            b'.' if !is_fraction => is_fraction = true,
            b'0'..=b'9' if !is_fraction || step % 10 == 0 => {
                step = if is_fraction { step / 10 } else { step };
                digits = Some(
                    digits
                        .unwrap_or(0)
                        .checked_mul(10)?
                        .checked_add(u64::from(byte - b'0'))?,
                );
            }
            _ => return None,
        }
    }
    digits?.checked_mul(step).map(Span::from_nanos)
}

/// Like `split_once`, and much quicker on short texts. The marks must be ASCII.
fn cut_at(text: &str, is_mark: impl Fn(u8) -> bool) -> Option<(&str, &str)> {
    let place = text.bytes().position(is_mark)?;
    Some((&text[..place], &text[place + 1..]))
}

/// A cell or field, short enough to quote.
fn excerpt(text: &str) -> String {
    text.chars().take(40).collect()
}
