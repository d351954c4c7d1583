//! The Standard Workload Format of the Parallel Workloads Archive, and how it is told from other rows of numbers.

use super::columns::{Column, Heading};
use super::job_rows::{
    END, ESTIMATE, ID, JobRows, PROCESSORS, REQUESTED, RUN_TIME, START, STATUS, SUBMIT,
    standard_row,
};
use super::layout::{Layout, Source};
use crate::input::FileError;
use crate::input::cells::MOST_TITLES;
use crate::input::numbers::is_number;
use crate::input::row::Row;
use crate::input::table::{Head, Header};

/// The fields that are used, counted from 1.
const FIELDS: [(usize, Column); 7] = [
    (1, ID),
    (2, SUBMIT),
    (4, RUN_TIME),
    (5, PROCESSORS),
    (8, REQUESTED),
    (9, ESTIMATE),
    (11, STATUS),
];
const LEAST_FIELDS: usize = 5;
const HEADER_KEYS: [&str; 7] = [
    "Version",
    "MaxJobs",
    "MaxRecords",
    "MaxProcs",
    "MaxNodes",
    "UnixStartTime",
    "Preemption",
];

/// Whether `row` has enough numbers to be one of the format.
pub(super) fn could_be_row(row: &Row<'_>) -> bool {
    let fields = || {
        row.cells
            .iter()
            .take(JobRows::STANDARD_FIELDS)
            .take_while(|field| !field.starts_with([';', '#']))
    };
    let numbers =
        fields().filter(|field| is_number(field) && !field.ends_with(',') && !field.contains(' '));
    fields().count() >= LEAST_FIELDS
        && 2 * numbers.count() > fields().filter(|field| !field.is_empty()).count()
}

/// The first word after `key` in a comment such as `; MaxProcs: 128`.
pub(super) fn header_value<'a>(comments: &'a [(usize, String)], key: &str) -> Option<&'a str> {
    let is_around = |mark: char| mark.is_whitespace() || ";,\"".contains(mark);
    let mut pairs = comments
        .iter()
        .rev()
        .filter_map(|(_, comment)| comment.split_once(':'));
    let (_, value) =
        pairs.find(|(given, _)| given.trim_matches(is_around).eq_ignore_ascii_case(key))?;
    value.split(is_around).find(|word| !word.is_empty())
}

/// The first rows of a file that may be in the format.
pub(super) struct Candidate<'a> {
    head: &'a Head,
    titles: usize,
    rows: Vec<Row<'a>>,
}

impl<'a> Candidate<'a> {
    pub(super) fn of(head: &'a Head) -> Option<Candidate<'a>> {
        let titles = head
            .rows()
            .take(MOST_TITLES + 1)
            .position(|row| could_be_row(&row))?;
        let rows = head
            .texts()
            .skip(titles)
            .map(|(line, text)| standard_row(&head.separator, line, text));
        Some(Candidate {
            head,
            titles,
            rows: rows.collect(),
        })
    }

    pub(super) fn fields(&self) -> usize {
        self.rows[0].cells.len()
    }

    pub(super) fn line(&self) -> usize {
        self.rows[0].line
    }

    /// Whether the file has a header comment of the format, such as `; MaxProcs`.
    fn is_declared(&self) -> bool {
        HEADER_KEYS
            .iter()
            .any(|key| header_value(&self.head.comments, key).is_some())
    }

    /// Whether the file has the format's header comments, or exactly its fields.
    pub(super) fn is_certain(&self) -> bool {
        self.is_declared() || self.fields() == JobRows::STANDARD_FIELDS && self.has_status_codes()
    }

    fn number(row: &Row<'_>, field: usize) -> f64 {
        row.cell(field - 1)
            .replace(',', ".")
            .parse()
            .unwrap_or(f64::NAN)
    }

    fn has_status_codes(&self) -> bool {
        let is_code = |row: &&Row<'_>| (-1.0..=5.0).contains(&Self::number(row, 11));
        2 * self.rows.iter().filter(is_code).count() > self.rows.len()
    }

    /// Whether rows with more or fewer fields than the standard have show enough of its signs.
    pub(super) fn is_likely(&self) -> bool {
        let all = |holds: fn(&Row<'_>) -> bool| self.rows.iter().all(holds);
        // Many other logs begin with an id and the times of submission, start and end.
        let has_three_instants =
            all(|row| [2, 3, 4].map(|field| Self::number(row, field)).is_sorted())
                && self.rows.iter().any(|row| Self::number(row, 2) > 0.0);
        let has_unknowns = self
            .rows
            .iter()
            .any(|row| row.cells.iter().any(|field| field == "-1"));
        let has_both_widths = all(|row| Self::number(row, 5) == Self::number(row, 8));
        let has_no_other_status = self.fields() < 11 || self.has_status_codes();
        !has_three_instants
            && has_no_other_status
            && (self.fields() == LEAST_FIELDS || has_unknowns || has_both_widths)
    }

    /// Whether each heading that is known stands where the format has that field.
    pub(super) fn agrees_with(&self, header: &Header) -> bool {
        let headings = Heading::all(&header.headings);
        let is_in_place = |(field, column): &(usize, Column)| {
            let found = column.candidates(&headings);
            found.is_empty() || found.contains(&(field - 1))
        };
        FIELDS.iter().all(is_in_place)
            && [START, END]
                .iter()
                .all(|column| column.candidates(&headings).is_empty())
    }

    /// The row above the numbers, if it has a cell for each field.
    pub(super) fn headings(&self) -> Option<Header> {
        let row = self.head.rows().nth(self.titles.checked_sub(1)?)?;
        (row.filled() == self.fields()).then(|| Header::on(&row, self.titles - 1))
    }

    pub(super) fn refusal(&self) -> FileError {
        let why = format!(
            "the row has {} fields, where the Standard Workload Format has {}, and no header says what they are: add one, or number them, as in `columns = {{ submit = 2, run_time = 4, processors = 5 }}`",
            self.fields(),
            JobRows::STANDARD_FIELDS
        );
        FileError::at(self.line(), why)
    }

    pub(super) fn format(&self) -> JobRows {
        let sources = FIELDS
            .iter()
            .map(|(field, column)| Source::new(*column, field - 1, Heading::default()));
        let header = Header {
            line: self.line() - 1,
            headings: Vec::new(),
            titles: self.titles,
        };
        let layout = Layout::new(
            sources.collect(),
            header,
            self.fields(),
            &self.head.separator,
        );
        let mut format = JobRows::new(layout, Some(self.fields().max(LEAST_FIELDS)));
        format.has_summaries = header_value(&self.head.comments, "Preemption")
            .is_some_and(|kind| kind.eq_ignore_ascii_case("double"));
        format
    }
}
