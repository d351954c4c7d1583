//! From the rows of a job log to its jobs. A job can have several rows, and a row need not be a job.

use std::collections::VecDeque;

use sojourn::Span;

use super::columns::{Column, Kind};
use super::layout::Layout;
use super::stream::{Arrival, Format, REORDER_WINDOW};
use super::values::{SECOND, nanos_in};
use crate::input::cells::Separator;
use crate::input::row::{Row, is_missing};
use crate::input::table::Rows;
use crate::input::{FileError, quoted};

const COUNT: Kind = Kind::Whole(0, i64::MAX);

pub(super) const ID: Column = Column::new("id", Kind::Text).or(&["jobid jobidraw jobnumber job"]);
pub(super) const SUBMIT: Column = Column::new("submit", Kind::Instant).or(&[
    "submitted submittedat submission sub",
    "arrival",
    "timestamp",
]);
pub(super) const START: Column =
    Column::new("start", Kind::Instant).or(&["started startedat starting begin"]);
pub(super) const END: Column = Column::new("end", Kind::Instant)
    .or(&["ended endedat stop stopped finish finished finishedat completion"]);
pub(super) const RUN_TIME: Column = Column::new("run_time", Kind::Time).or(&[
    "run",
    "elapsedraw elapsed",
    "execution exec",
    "duration",
]);
pub(super) const PROCESSORS: Column = Column::new("processors", COUNT).or(&[
    "alloccpus ncpus numberofallocatedprocessors allocatedprocessors procs nprocs numprocs cpus numcpus",
    "cores ncores numcores",
    "width",
]);
pub(super) const REQUESTED: Column = Column::new("requested_processors", COUNT).or(&[
    "reqcpus reqprocs reqnprocs requestedcpus requestedcores requestednumberofprocessors requestednumberofresources res",
]);
pub(super) const NODES: Column = Column::new("nodes", COUNT).or(&["allocnodes nnodes numnodes"]);
pub(super) const ESTIMATE: Column = Column::new("estimate", Kind::Time)
    .or(&["timelimit timelimitraw requestedtime reqtime limit walltime"]);
pub(super) const STATUS: Column =
    Column::new("status", Kind::Text).or(&["state jobstate finalstate"]);
pub(super) const COLUMNS: [Column; 10] = [
    ID, SUBMIT, START, END, RUN_TIME, PROCESSORS, REQUESTED, NODES, ESTIMATE, STATUS,
];

#[derive(Clone, Copy)]
pub(in crate::scenario) struct LoggedJob {
    pub(in crate::scenario) run_time: Span,
    pub(in crate::scenario) width: u64,
    pub(in crate::scenario) estimate: Option<Span>,
}

/// Why a job cannot be replayed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::scenario) enum Skip {
    Unknown,
    NeverStarted,
    StillRunning,
}

impl Skip {
    /// Completes "the job is skipped for ...".
    pub(super) fn cause(self) -> &'static str {
        match self {
            Skip::Unknown => "an unknown run time or width",
            Skip::NeverStarted => "never having started",
            Skip::StillRunning => "not having ended",
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    /// One of several stretches in which a job ran.
    Partial,
    /// The job was cancelled, perhaps before it started.
    Cancelled,
    Running,
    Ended,
}

impl Status {
    /// From a code of the Standard Workload Format, or a state of Slurm.
    fn of(text: &str) -> Status {
        let starts = |words: &[&str]| {
            words.iter().any(|word| {
                text.get(..word.len())
                    .is_some_and(|start| start.eq_ignore_ascii_case(word))
            })
        };
        match text.parse::<f32>() {
            Ok(2.0 | 3.0 | 4.0) => Status::Partial,
            Ok(5.0) => Status::Cancelled,
            Ok(_) => Status::Ended,
            Err(_) if starts(&["cancel", "pending", "rejected", "revoked"]) => Status::Cancelled,
            Err(_) if starts(&["running", "suspended"]) => Status::Running,
            Err(_) => Status::Ended,
        }
    }
}

/// A row, or a job that may yet get more rows. `None` is unknown.
#[derive(Clone)]
struct Record {
    line: usize,
    id: Option<u64>,
    submit: Option<i128>,
    run_time: Option<Span>,
    width: Option<u64>,
    estimate: Option<Span>,
    status: Status,
}

impl Record {
    fn job(&self) -> Result<LoggedJob, Skip> {
        match (self.status, self.run_time, self.width) {
            (Status::Cancelled, None | Some(Span::ZERO), _) => Err(Skip::NeverStarted),
            (Status::Running, ..) => Err(Skip::StillRunning),
            (_, Some(run_time), Some(width)) => Ok(LoggedJob {
                run_time,
                width,
                estimate: self.estimate,
            }),
            _ => Err(Skip::Unknown),
        }
    }

    /// Takes in a further row of the same job. A summary row counts alone, and without one the parts add up.
    fn merge(&mut self, row: Record) {
        match (self.status, row.status) {
            (Status::Partial, Status::Partial) => {
                self.run_time = self
                    .run_time
                    .zip(row.run_time)
                    .and_then(|(so_far, more)| so_far.as_nanos().checked_add(more.as_nanos()))
                    .map(Span::from_nanos);
                self.width = self.width.max(row.width);
            }
            (Status::Partial, _) => {
                *self = Record {
                    submit: self.submit,
                    line: self.line,
                    ..row
                }
            }
            _ => {}
        }
    }
}

#[derive(Clone)]
pub(in crate::scenario) struct JobRows {
    pub(super) layout: Layout,
    /// How many fields the first row has, if the log is in the Standard Workload Format.
    pub(super) standard_fields: Option<usize>,
    /// Whether every job that ran in parts has a summary row too.
    pub(super) has_summaries: bool,
    /// The latest jobs, which a further row may belong to, and how many of them have only partial rows so far.
    recent: VecDeque<Record>,
    recent_partial: usize,
    last_id: String,
    highest_id: Option<u64>,
    /// How many rows were job steps, and how many were further rows of a job.
    pub(super) steps: usize,
    pub(super) parts: usize,
}

impl JobRows {
    pub(super) const STANDARD_FIELDS: usize = 18;

    pub(super) fn new(layout: Layout, standard_fields: Option<usize>) -> JobRows {
        JobRows {
            layout,
            standard_fields,
            has_summaries: false,
            recent: VecDeque::new(),
            recent_partial: 0,
            last_id: String::new(),
            highest_id: None,
            steps: 0,
            parts: 0,
        }
    }

    fn text<'r>(&self, row: &'r Row<'_>, column: &Column) -> &'r str {
        self.layout
            .source(column.name)
            .map_or("", |source| row.cell(source.index))
    }

    /// The value of `column` in `row`, as nanoseconds or a count. `None` if the log lacks it.
    fn value(&mut self, row: &Row<'_>, column: &Column) -> Result<Option<i128>, FileError> {
        let Layout { sources, marks, .. } = &mut self.layout;
        let Some(source) = sources
            .iter_mut()
            .find(|source| source.column.name == column.name)
        else {
            return Ok(None);
        };
        let (index, text) = (source.index, row.cell(source.index));
        let is_negative = text
            .strip_prefix('-')
            .is_some_and(|size| size.starts_with(|first: char| first.is_ascii_digit()));
        if is_missing(text) || is_negative {
            return Ok(None);
        }
        let is_slurms_minutes = || {
            ["elapsed", "timelimit"].contains(&source.heading.stem.as_str())
                && text.matches(':').count() == 1
        };
        let value = if !column.is_time() {
            let billionths = marks
                .plain(text)
                .map(|plain| nanos_in(&plain, SECOND))
                .map_err(str::to_owned);
            let one = i128::from(SECOND.as_nanos());
            billionths.and_then(|count| {
                count
                    .filter(|count| count % one == 0)
                    .map(|count| count / one)
                    .ok_or("not a whole number".to_owned())
            })
        } else if is_slurms_minutes() {
            source.value(&format!("0:{text}"), marks)
        } else {
            source.value(text, marks)
        };
        value.map(Some).map_err(|why| {
            let name = match self.standard_fields {
                Some(_) => format!(
                    "field {}, the {},",
                    index + 1,
                    column.name.replace('_', " ")
                ),
                None => self.layout.label(index),
            };
            FileError::at(row.line, format!("{name} is {}, {why}", quoted(text)))
        })
    }

    fn record(&mut self, row: &Row<'_>) -> Result<Record, FileError> {
        let span = |nanos: i128| u64::try_from(nanos).ok().map(Span::from_nanos);
        let submit = self.value(row, &SUBMIT)?;
        let mut status = Status::of(self.text(row, &STATUS));
        let mut run_time = self.value(row, &RUN_TIME)?;
        if self.layout.source(START.name).is_some() {
            // A start of zero, in a log of dates, is one that never came.
            let start = self
                .value(row, &START)?
                .filter(|start| *start != 0 || submit <= Some(0));
            if start.is_none() && status == Status::Ended {
                status = Status::Cancelled;
            }
            let end = self
                .value(row, &END)?
                .filter(|end| *end != 0 || start == Some(0));
            if let Some((start, end)) = start.zip(end).filter(|_| run_time.is_none()) {
                if end < start {
                    return Err(FileError::at(row.line, "the job ends before it starts"));
                }
                run_time = Some(end - start);
            }
        }
        let mut width = None;
        for column in [&PROCESSORS, &REQUESTED, &NODES] {
            if width.is_none() {
                width = self.value(row, column)?.filter(|count| *count > 0);
            }
        }
        Ok(Record {
            line: row.line,
            id: self.text(row, &ID).parse().ok(),
            submit,
            run_time: run_time.and_then(span),
            width: width.map(|width| u64::try_from(width).unwrap_or(u64::MAX)),
            estimate: self.value(row, &ESTIMATE)?.and_then(span),
            status,
        })
    }

    /// Whether `row` is a step within a job of Slurm, such as `501.batch` or `501.0`.
    fn is_step(&mut self, row: &Row<'_>) -> Result<bool, FileError> {
        let id = self.text(row, &ID);
        // A spreadsheet may write every job's id as `501.0`.
        let follows_a_job = !self.last_id.is_empty() && !self.last_id.contains('.');
        let is_step = id.split_once('.').is_some_and(|(job, step)| {
            job == self.last_id
                || ["batch", "extern", "interactive"].contains(&step)
                || follows_a_job && self.is_slurms()
        });
        if !is_step && id.ends_with('+') {
            let why = format!(
                "the id {} is cut short, so a job cannot be told from its steps: run `sacct` with `--parsable2`",
                quoted(id)
            );
            return Err(FileError::at(row.line, why));
        } else if !is_step {
            id.clone_into(&mut self.last_id);
        }
        Ok(is_step)
    }

    fn is_slurms(&self) -> bool {
        let has = |heading: &str| {
            self.layout
                .header
                .headings
                .iter()
                .any(|given| given == heading)
        };
        (has("JobID") || has("JobIDRaw")) && has("Submit")
    }

    /// The next row that is a job or a part of one.
    fn next_record(&mut self, rows: &mut Rows) -> Result<Option<Record>, FileError> {
        while rows.advance()? {
            if let Some(first_fields) = self.standard_fields {
                let (line, text) = rows.text();
                if line > self.layout.header.line {
                    let row = standard_row(rows.separator(), line, text);
                    check_fields(&row, first_fields)?;
                    return self.record(&row).map(Some);
                }
                continue;
            }
            let row = rows.row();
            if !self.layout.accept(&row)? {
                continue;
            } else if !self.is_step(&row)? {
                return self.record(&row).map(Some);
            }
            self.steps += 1;
        }
        Ok(None)
    }

    fn add(&mut self, row: Record) -> Result<(), FileError> {
        let is_further = row.status == Status::Partial || row.submit.is_none();
        let is_same_job =
            |job: &&mut Record| job.id == row.id && (is_further || job.status == Status::Partial);
        let may_have_rows = row.id.is_some() && (is_further || self.recent_partial > 0);
        let job = may_have_rows
            .then(|| self.recent.iter_mut().rev().find(is_same_job))
            .flatten();
        if let Some(job) = job {
            let was_partial = job.status == Status::Partial;
            job.merge(row);
            self.recent_partial -= usize::from(was_partial && job.status != Status::Partial);
            self.parts += 1;
            return Ok(());
        }
        let is_old = self.standard_fields.is_some()
            && row.status == Status::Partial
            && row.id.is_some()
            && row.id <= self.highest_id;
        if is_old && self.has_summaries {
            self.parts += 1;
        } else if is_old && self.recent.len() >= REORDER_WINDOW {
            let why = format!(
                "it is a part of a job whose other rows are not among the last {REORDER_WINDOW}: sort the file by job number"
            );
            return Err(FileError::at(row.line, why));
        } else if row.submit.is_none() {
            return Err(FileError::at(row.line, "the submit time is unknown"));
        } else {
            self.highest_id = self.highest_id.max(row.id);
            self.recent_partial += usize::from(row.status == Status::Partial);
            self.recent.push_back(row);
        }
        Ok(())
    }
}

/// The fields of a row of the Standard Workload Format, without any remark after them.
pub(super) fn standard_row<'a>(separator: &Separator, line: usize, text: &'a str) -> Row<'a> {
    let is_divided_by_semicolons = *separator == Separator::Mark(';');
    let remark = memchr::memchr2(
        b'#',
        if is_divided_by_semicolons { b'#' } else { b';' },
        text.as_bytes(),
    );
    let mut row = separator.split(line, &text[..remark.unwrap_or(text.len())]);
    let empty = row.cells.iter().position(|cell| cell.is_empty());
    row.cells.truncate(empty.unwrap_or(row.cells.len()));
    row
}

fn check_fields(row: &Row<'_>, first_fields: usize) -> Result<(), FileError> {
    let (count, needed) = (row.cells.len(), first_fields.min(JobRows::STANDARD_FIELDS));
    if count < needed {
        Err(FileError::at(
            row.line,
            format!("the row has {count} fields, where {needed} are needed"),
        ))
    } else if count >= first_fields + JobRows::STANDARD_FIELDS - 1 {
        Err(FileError::at(
            row.line,
            format!(
                "the row has {count} fields, and the first row {first_fields}: give each job a line of its own"
            ),
        ))
    } else {
        Ok(())
    }
}

impl Format for JobRows {
    type Job = Result<LoggedJob, Skip>;

    fn next(&mut self, rows: &mut Rows) -> Result<Option<Arrival<Self::Job>>, FileError> {
        while self.recent.len() <= REORDER_WINDOW
            && let Some(row) = self.next_record(rows)?
        {
            self.add(row)?;
        }
        let Some(record) = self.recent.pop_front() else {
            return Ok(None);
        };
        self.recent_partial -= usize::from(record.status == Status::Partial);
        Ok(Some(Arrival {
            time: record
                .submit
                .expect("a job without a submit time was refused"),
            line: record.line,
            job: record.job(),
        }))
    }

    fn starts_at_first(&self, _: i128) -> bool {
        true
    }
}
