//! A file of arrivals as a stream, in order of time.
//!
//! It is read once when its scenario is loaded, so that a bad row is bad input and not a failed
//! run, and again for every replication.

use std::collections::VecDeque;

use sojourn::{Span, Time, hold_until, process};

use crate::input::FileError;
use crate::input::reading::SHOWN_ROWS;
use crate::input::table::{Conventions, Rows, TableFile};

/// How many rows are read ahead and sorted, so that a file may be slightly out of order.
pub(super) const REORDER_WINDOW: usize = 1000;

pub(super) const CONVENTIONS: Conventions = Conventions {
    longest_line_mebibytes: 1,
    has_semicolon_comments: false,
};

pub(in crate::scenario) struct Arrival<T> {
    /// The time in nanoseconds, from whatever origin the file uses.
    pub(super) time: i128,
    pub(super) line: usize,
    pub(super) job: T,
}

/// A kind of trace file.
pub(in crate::scenario) trait Format: Clone + Send + Sync + 'static {
    type Job;

    /// The next arrival in the order of the file.
    fn next(&mut self, rows: &mut Rows) -> Result<Option<Arrival<Self::Job>>, FileError>;

    /// Whether the run's time zero is the first arrival, which is at `first`.
    fn starts_at_first(&self, first: i128) -> bool;
}

#[derive(Clone)]
pub(in crate::scenario) struct TraceFile<F> {
    pub(super) table: TableFile,
    /// The format's state before the first row, to be cloned for each pass.
    pub(super) format: F,
}

/// What a pass over a whole file found.
pub(super) struct Pass<F: Format> {
    /// The format's state after the last row.
    pub(super) format: F,
    pub(super) rows: Rows,
    pub(super) count: usize,
    /// The first arrival in the file's own time, and the last in the run's.
    pub(super) first: i128,
    pub(super) last: Time,
    pub(super) first_jobs: Vec<(Time, F::Job)>,
}

impl<F: Format> TraceFile<F> {
    /// Reads the whole file, and shows `check` each job.
    pub(super) fn check(
        &self,
        mut check: impl FnMut(Time, &F::Job) -> Result<(), String>,
    ) -> Result<Pass<F>, FileError> {
        let (mut stream, mut count, mut last, mut first_jobs) =
            (self.stream()?, 0, Time::ZERO, Vec::new());
        while let Some((time, arrival)) = stream.next()? {
            check(time, &arrival.job).map_err(|why| FileError::at(arrival.line, why))?;
            first_jobs.extend((count < SHOWN_ROWS).then_some((time, arrival.job)));
            (count, last) = (count + 1, time);
        }
        Ok(Pass {
            first: stream
                .first
                .ok_or_else(|| FileError::of_file("it has no jobs"))?,
            format: stream.format,
            rows: stream.rows,
            count,
            last,
            first_jobs,
        })
    }

    fn stream(&self) -> Result<Stream<F>, FileError> {
        Ok(Stream {
            rows: self.table.rows()?,
            format: self.format.clone(),
            ahead: VecDeque::new(),
            first: None,
            last: i128::MIN,
        })
    }

    /// Starts a process that hands each job to `arrive` at its time.
    pub(in crate::scenario) fn replay(
        &self,
        name: String,
        mut arrive: impl FnMut(F::Job) + 'static,
    ) {
        let file = self.clone();
        process(name).unlisted().spawn(async move {
            let replay = async {
                let mut stream = file.stream()?;
                while let Some((time, arrival)) = stream.next()? {
                    hold_until(time).await;
                    arrive(arrival.job);
                }
                Ok::<(), FileError>(())
            };
            // Only a file that has changed since it was checked can fail here.
            if let Err(error) = replay.await {
                panic!("{}", error.in_file(file.table.path()));
            }
        });
    }
}

/// An arrival with its time in the run.
type Timed<T> = (Time, Arrival<T>);

struct Stream<F: Format> {
    rows: Rows,
    format: F,
    /// Arrivals read ahead, by time and line.
    ahead: VecDeque<Arrival<F::Job>>,
    first: Option<i128>,
    last: i128,
}

impl<F: Format> Stream<F> {
    fn next(&mut self) -> Result<Option<Timed<F::Job>>, FileError> {
        while self.ahead.len() <= REORDER_WINDOW
            && let Some(arrival) = self.format.next(&mut self.rows)?
        {
            let later = self
                .ahead
                .iter()
                .rev()
                .take_while(|other| other.time > arrival.time)
                .count();
            self.ahead.insert(self.ahead.len() - later, arrival);
        }
        let Some(arrival) = self.ahead.pop_front() else {
            return Ok(None);
        };
        if arrival.time < std::mem::replace(&mut self.last, arrival.time) {
            let why = format!(
                "its time is before that of over {REORDER_WINDOW} earlier rows: sort the file"
            );
            return Err(FileError::at(arrival.line, why));
        }
        let first = *self.first.get_or_insert(arrival.time);
        let origin = if self.format.starts_at_first(first) {
            first
        } else {
            0
        };
        let nanos = u64::try_from(arrival.time - origin).map_err(|_| {
            FileError::at(arrival.line, "its time is over 584 years after the start")
        })?;
        Ok(Some((Span::from_nanos(nanos).into(), arrival)))
    }
}
