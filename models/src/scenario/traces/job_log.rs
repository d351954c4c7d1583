//! A cluster's log: the Standard Workload Format, or any table with headings, such as that of Slurm's `sacct`.

use std::collections::BTreeMap;
use std::path::Path;

use sojourn::TimeUnits;

use super::columns::{Choices, listed};
use super::job_rows::{
    COLUMNS, END, ESTIMATE, JobRows, NODES, PROCESSORS, REQUESTED, RUN_TIME, START, SUBMIT, Skip,
};
use super::layout::Layout;
use super::stream::{CONVENTIONS, Pass, TraceFile};
use super::swf::{self, Candidate};
use crate::input::FileError;
use crate::input::reading::{Reading, counted};
use crate::input::row::Row;
use crate::input::table::{Conventions, Head, Header, TableFile};
use crate::scenario::context::Context;
use crate::scenario::error::KeyError;
use crate::scenario::field::Table;

/// A log that has been checked.
pub(in crate::scenario) struct JobLog {
    pub(in crate::scenario) file: TraceFile<JobRows>,
    pub(in crate::scenario) processors: u64,
}

impl JobLog {
    /// Reads the file that the keys `trace` and `columns` of `table` give. Without `processors`, its header must have them.
    pub(in crate::scenario) fn read(
        table: &Table<'_>,
        processors: Option<u64>,
        context: &mut Context,
    ) -> Result<JobLog, KeyError> {
        let field = table.need("trace")?;
        let (path, choices) = (
            context.folder.join(field.text()?),
            Choices::read(table, &COLUMNS)?,
        );
        let blame = |error: FileError| field.error(error.in_file(&path));
        let mut warnings = Vec::new();
        let file = open(&path, &choices, &mut warnings).map_err(blame)?;
        // Jobs are counted by width. Which are too wide is known only afterwards, if the header gives
        // the machine's size.
        let mut jobs: BTreeMap<Result<u64, Skip>, usize> = BTreeMap::new();
        let pass = file.check(|_, job| {
            *jobs.entry(job.map(|job| job.width)).or_default() += 1;
            Ok(())
        });
        let pass = pass.map_err(blame)?;

        let in_header = ["MaxProcs", "MaxNodes"].into_iter().find_map(|key| {
            let count = swf::header_value(pass.rows.comments(), key)?
                .parse::<u64>()
                .ok()?;
            (count > 0).then_some((count, key))
        });
        let (processors, source) = (processors.map(|count| (count, "processors")).or(in_header))
            .ok_or_else(|| table.error("`processors` is missing, and the trace has no `MaxProcs` or `MaxNodes` in its header"))?;
        let mut skipped: BTreeMap<String, usize> = BTreeMap::new();
        for (job, count) in jobs {
            let cause = match job {
                Ok(width) if width <= processors => continue,
                Ok(_) => format!("more than {processors} processors"),
                Err(skip) => skip.cause().to_owned(),
            };
            *skipped.entry(cause).or_default() += count;
        }
        warnings.extend(pass.format.layout.doubts(&pass.rows));
        warnings.extend(
            skipped
                .iter()
                .map(|(cause, count)| format!("{count} of its jobs are skipped for {cause}")),
        );
        let reading = describe(&path, &pass, &skipped).line(
            "Machine",
            format!("{processors} processors, from `{source}`"),
        );
        context.record_input(&path, reading, warnings);
        Ok(JobLog { file, processors })
    }
}

fn open(
    path: &Path,
    choices: &Choices,
    warnings: &mut Vec<String>,
) -> Result<TraceFile<JobRows>, FileError> {
    // A title may well have the word "submitted", but a header also has other words that we know.
    let is_header = |row: &Row<'_>| {
        let others = [START, END, RUN_TIME, PROCESSORS, REQUESTED, NODES, ESTIMATE];
        choices.is_header(&row.cells, &SUBMIT)
            && others
                .iter()
                .any(|other| choices.is_header(&row.cells, other))
    };
    let conventions = Conventions {
        has_semicolon_comments: true,
        ..CONVENTIONS
    };
    let table = TableFile::open(path, conventions, |row, _| {
        is_header(row) || swf::could_be_row(row)
    })?;
    let head = table.head()?;
    let first = head
        .rows()
        .next()
        .ok_or_else(|| FileError::of_file("it has no jobs"))?;
    let header = head
        .header(is_header)
        .or_else(|| head.commented_header(is_header));
    let standard = Candidate::of(&head).filter(|_| choices.0.is_empty());
    // Words above the numbers are headings only if there is one for each field.
    let headings = |log: &Candidate<'_>| {
        log.headings().or(header
            .clone()
            .filter(|header| header.headings.len() == log.fields()))
    };
    let format = match (&standard, &header) {
        (Some(log), _)
            if log.is_certain() && headings(log).is_none_or(|header| log.agrees_with(&header)) =>
        {
            log.format()
        }
        (_, Some(header)) => by_headings(header.clone(), &head, choices, warnings)?,
        (_, None) if choices.numbers(&SUBMIT) => {
            let has_digit = first
                .cells
                .iter()
                .any(|cell| cell.starts_with(|mark: char| mark.is_ascii_digit()));
            let header = if has_digit {
                Header::default()
            } else {
                Header::on(&first, 0)
            };
            by_headings(header, &head, choices, warnings)?
        }
        (Some(log), None) if log.headings().is_none() && log.is_likely() => {
            warnings.push(format!(
                "its rows have {} fields, and are read as the Standard Workload Format, which has {}: if they are not that, give `columns`",
                log.fields(),
                JobRows::STANDARD_FIELDS
            ));
            log.format()
        }
        (Some(log), None) if log.headings().is_none() => return Err(log.refusal()),
        _ => {
            let width = head.rows().last().map_or(0, |row| row.cells.len());
            let is_text = |row: &Row<'_>| {
                row.cells
                    .iter()
                    .all(|cell| !cell.starts_with(|mark: char| mark.is_ascii_digit()))
            };
            let header = head.header(|row| width > 1 && row.cells.len() == width && is_text(row)).ok_or_else(|| {
                let why = "this is not the Standard Workload Format, and no header names its columns: add one such as `submit,run_time,processors`, or number them under `columns`";
                FileError::at(first.line, why)
            })?;
            by_headings(header, &head, choices, warnings)?
        }
    };
    Ok(TraceFile { table, format })
}

fn by_headings(
    header: Header,
    head: &Head,
    choices: &Choices,
    warnings: &mut Vec<String>,
) -> Result<JobRows, FileError> {
    let first = head.rows().next().expect("the file has a row");
    let (line, width) = match header.headings.len() {
        0 => (first.line, first.cells.len()),
        width => (header.line, width),
    };
    let mut sources =
        Layout::find(&COLUMNS, choices, &header).map_err(|why| FileError::at(line, why))?;
    let found: Vec<&str> = sources.iter().map(|source| source.column.name).collect();
    let has = |names: &[&str]| names.iter().all(|name| found.contains(name));
    let has_processors = has(&[PROCESSORS.name]) || has(&[REQUESTED.name]);
    for (is_there, name, what) in [
        (has(&[SUBMIT.name]), SUBMIT.name, "when a job was submitted"),
        (
            has(&[RUN_TIME.name]) || has(&[START.name, END.name]),
            RUN_TIME.name,
            "how long a job ran, or its start and end",
        ),
        (
            has_processors || has(&[NODES.name]),
            PROCESSORS.name,
            "how many processors a job had",
        ),
    ] {
        if !is_there {
            let among = Some(listed(&header.headings)).filter(|names| !names.is_empty());
            let among = among.map_or_else(String::new, |names| format!(" {names}"));
            let why = format!(
                "none of the columns{among} is known to say {what}: add it to the log, or name it, as in `columns = {{ {name} = \"HEADING\" }}`"
            );
            return Err(FileError::at(line, why));
        }
    }
    // Nodes and processors cannot be mixed in one machine.
    sources.retain(|source| source.column.name != NODES.name || !has_processors);
    if !has_processors && !choices.has(NODES.name) {
        warnings
            .push("it gives only the nodes of each job, so `processors` counts nodes".to_owned());
    }
    for source in sources
        .iter_mut()
        .filter(|source| source.heading.stem == "timelimitraw")
    {
        source.unit = source.unit.or(Some(60.secs()));
    }
    Ok(JobRows::new(
        Layout::new(sources, header, width, &head.separator),
        None,
    ))
}

fn describe(path: &Path, pass: &Pass<JobRows>, skipped: &BTreeMap<String, usize>) -> Reading {
    let JobRows {
        layout,
        standard_fields,
        steps,
        parts,
        ..
    } = &pass.format;
    let format = match standard_fields {
        Some(fields) => format!("the Standard Workload Format, in rows of {fields} fields"),
        None => format!("a table of jobs, {}", pass.rows.separator()),
    };
    let left_out = [(*steps, "job step"), (*parts, "further row")]
        .into_iter()
        .filter(|(count, _)| *count > 0);
    let left_out =
        left_out.map(|(count, noun)| format!("{}, within those jobs", counted(count, noun)));
    let instants = &layout
        .source(SUBMIT.name)
        .expect("a log has submit times")
        .instants;
    let first_jobs = pass.first_jobs.iter().map(|(time, job)| match job {
        Ok(job) => {
            let estimate = job
                .estimate
                .map_or_else(String::new, |estimate| format!(", estimate {estimate}"));
            format!(
                "at {time}, {} for {}{estimate}",
                counted(job.width as usize, "processor"),
                job.run_time
            )
        }
        Err(skip) => format!("at {time}, skipped for {}", skip.cause()),
    });
    let jobs = format!("{}, the last at {}", counted(pass.count, "job"), pass.last);
    (layout.describe(Reading::of(path, format)))
        .list("Rows", [jobs].into_iter().chain(left_out))
        .list(
            "Skipped",
            skipped
                .iter()
                .map(|(cause, count)| format!("{} for {cause}", counted(*count, "job"))),
        )
        .list("Other lines", layout.other_lines(&pass.rows))
        .line(
            "Time 0",
            format!("the first submission, {}", instants.show(pass.first)),
        )
        .list("First jobs", first_jobs)
}
