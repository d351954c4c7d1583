//! The Standard Workload Format of the Parallel Workloads Archive.

use sojourn::Span;

use super::{Format, cut_at, excerpt, seconds};

/// The fields that are used, counted from 1.
const FIELDS: [(usize, &str); 5] = [
    (2, "submit time"),
    (4, "run time"),
    (5, "allocated processors"),
    (8, "requested processors"),
    (9, "requested time"),
];
const LEAST_FIELDS: usize = 5;
const STANDARD_FIELDS: usize = 18;

/// A job. `None` is what the log gives as unknown.
#[derive(Clone, Copy)]
pub(in crate::scenario) struct Record {
    pub(in crate::scenario) run_time: Option<Span>,
    pub(in crate::scenario) width: Option<u64>,
    pub(in crate::scenario) estimate: Option<Span>,
}

#[derive(Clone, Default)]
pub(in crate::scenario) struct Swf {
    /// `MaxProcs` in the header.
    pub(in crate::scenario) processors: Option<u64>,
    /// How many the first row has, which shows up a later one that was cut short.
    fields: Option<usize>,
}

impl Format for Swf {
    type Row = Record;

    fn parse(&mut self, line: &str) -> Result<Option<(Span, Record)>, String> {
        let (data, comment) =
            cut_at(line, |byte| matches!(byte, b';' | b'#')).unwrap_or((line, ""));
        if let Some((key, value)) = comment.split_once(':')
            && key.trim().eq_ignore_ascii_case("MaxProcs")
        {
            self.processors = value
                .split_whitespace()
                .next()
                .and_then(|count| count.parse().ok());
        }
        let (mut values, mut count) = ([None; FIELDS.len()], 0);
        let data = if data.is_ascii() {
            data
        } else {
            &data.replace(char::is_whitespace, " ")
        };
        for text in data.split_ascii_whitespace().take(STANDARD_FIELDS) {
            count += 1;
            if let Some(index) = FIELDS.iter().position(|(place, _)| *place == count) {
                let name = FIELDS[index].1;
                values[index] = value(text).ok_or_else(|| {
                    format!(
                        "field {count}, the {name}, is `{}`, not a number in range",
                        excerpt(text)
                    )
                })?;
            }
        }
        if count == 0 {
            return Ok(None);
        }
        let expected = *self.fields.get_or_insert(count.max(LEAST_FIELDS));
        if count < expected {
            return Err(format!(
                "the row has {count} fields, where {expected} are needed"
            ));
        }
        let [submitted, run_time, allocated, requested, estimate] = values;
        let width = |count: Option<Span>| count.filter(|count| !count.is_zero());
        let width = width(allocated)
            .or(width(requested))
            .map(|count| count.as_secs());
        if width.is_some_and(|width| width.fract() != 0.0) {
            return Err("the number of processors is not whole".to_owned());
        }
        let record = Record {
            run_time,
            width: width.map(|width| width as u64),
            estimate,
        };
        Ok(Some((
            submitted.ok_or("the submit time is unknown")?,
            record,
        )))
    }

    fn starts_at_first(&self, _: Span) -> bool {
        true
    }
}

/// A number, held as that many seconds; `Some(None)` if it is negative, which means unknown.
fn value(text: &str) -> Option<Option<Span>> {
    match text.strip_prefix('-') {
        Some(size) => seconds(size).map(|_| None),
        None => seconds(text).map(Some),
    }
}
